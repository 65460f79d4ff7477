from idma.runner.ending import clear_errors, expect_failure, succeed
from idma.runner.plan import STEP, Plan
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

step, size = plan.step, plan.size

RESULTS = plan.results
WORK = plan.work
LOGS = RESULTS / "logs"
ENVIRONMENT = "../../envs/idma.yaml"

# The settings that turn files into a panel, for the study and for new people alike.
PREPARATION = [
    "cell_reference",
    "columns",
    "exposure",
    "filters",
    "lags",
    "outcome",
    "phenotypes",
    "reading",
    "values",
    "visits",
]


def shown(path, holds, private=True, category="Results"):
    """Marks a result for `snakemake --report`, unless that is to be free of individual rows."""
    if private and not config["report"]["individuals"]:
        return path
    return report(path, category=category, labels={"file": path.name, "holds": holds})


def tables(rule):
    """The files of the tables that the catalogue gives to a rule."""
    own = {name: catalogue.TABLES[name] for name in catalogue.written_by(rule)}
    return [WORK / f"tables/{name}.parquet" for name in own] + [
        shown(RESULTS / f"{name}.tsv", table.holds, table.private)
        for name, table in own.items()
        if table.holds
    ]
