from idma.runner.ending import clear_errors, expect_failure, succeed
from idma.runner.plan import STEP, Plan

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
TABLES = WORK / "tables"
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


def shown(path, category, has_individuals=False):
    """Marks a result for `snakemake --report`, unless that is to be free of individual rows."""
    if has_individuals and not config["report"]["individuals"]:
        return path
    caption = f"../report/{path.stem}.rst"
    return report(path, caption, category, labels={"file": path.name})


def tables(*names):
    return [TABLES / f"{name}.parquet" for name in names]
