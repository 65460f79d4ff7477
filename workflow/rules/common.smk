from idma.runner.ending import clear_errors, expect_failure, succeed
from idma.runner.plan import STEP, Plan
from idma.runner.study import IMPORT, PREPARATION, Study
from idma.store import catalogue

with clear_errors():
    given, module = workflow.config_settings, workflow.modifier
    files, overrides = given.configfiles, given.config if given.configfiles else config
    if module.is_main_snakefile():
        plan = Plan(files, overrides)
        config.clear()
        config.update(plan.config)
    else:
        files, overrides = ([], config) if config else (files, overrides)
        plan = Plan(files, overrides, module.path_modifier.replace_prefix)
        config = plan.config  # The one given belongs to the other workflow.

step, size, here = plan.step, plan.size, plan.here

RESULTS = plan.results
WORK = here("work")
LOGS = here("logs")
THREADS = size.threads_among(len(plan.studies), workflow.resource_settings.cores)
ENVIRONMENT = "../../envs/idma.yaml"


wildcard_constraints:
    analysis=plan.wildcard,


def shown(path, holds, private=True, category="Results"):
    """Marks a result for `snakemake --report`, unless that is to be free of individual rows."""
    if private and not all(each.config["report"]["individuals"] for each in plan.studies):
        return path
    return report(path, category=category, labels={"file": path.name, "holds": holds})


def tables(rule):
    """The files of the tables that the catalogue gives to a rule."""
    own = {name: catalogue.TABLES[name] for name in catalogue.written_by(rule)}
    return [WORK / f"tables/{name}.parquet" for name in own] + [
        shown(here(f"{name}.tsv"), table.holds, table.private)
        for name, table in own.items()
        if table.holds
    ]


def tested_hypotheses(wildcards):
    study = plan.study(wildcards)
    return expand(rules.hypotheses.output, analysis=study.prefix) if study.has_hypotheses() else []


def results_of(study):
    """Every step is asked for by name, or Snakemake would not make a missing file again."""
    steps = [rules.prepare, rules.rank, rules.fit, rules.infer, rules.cluster, rules.compare]
    steps += [rules.summary, rules.report] + ([rules.predict] if study.new_files() else [])
    steps += [rules.hypotheses] if study.has_hypotheses() else []
    files = [file for each in steps for file in each.output]
    return expand(files, analysis=study.prefix) + study.split_files()
