"""Starts Snakemake on the packaged workflow, from any folder."""

import logging
import sys
from collections.abc import Sequence
from pathlib import Path

from snakemake import cli
from snakemake.exceptions import CliException, WorkflowError
from snakemake.logging import LogEvent, logger
from snakemake.utils import available_cpu_count

from idma.errors import InputError
from idma.runner.plan import Plan
from idma.settings.schema import workflow_directory
from idma.settings.sources import read_settings

_NOT_A_PLAIN_RUN = (
    "dryrun",
    "targets",
    "until",
    "directory",
    "report",
    "dag",
    "rulegraph",
    "summary",
)
_ROUTINE_EVENTS = LogEvent.WORKFLOW_STARTED, LogEvent.JOB_INFO, LogEvent.JOB_FINISHED


def launch(options: Sequence[str], config: Path | None = None) -> None:
    if sys.platform == "win32":
        raise InputError("The workflow's jobs need bash. On Windows, install and run idma in WSL.")
    own = ["--snakefile", str(workflow_directory() / "Snakefile")]
    if config:
        read_settings(config)  # Snakemake's own message for a broken file gives no line.
        own = ["--configfile", str(config.absolute()), *own]
    try:
        parser, arguments = cli.parse_args([*own, *map(_packaged_profile, options)])
        overrides = cli.parse_config(arguments.config)
        if not (arguments.cores or arguments.jobs or arguments.executor):
            arguments.cores = available_cpu_count()
        if not (arguments.jobs or arguments.executor):
            arguments.max_jobs_per_timespan = None  # Its timer outlasts the run by a second.
        if not (arguments.dryrun or arguments.verbose):
            logger.addFilter(_is_news)
        if not cli.args_to_api(arguments, parser):
            sys.exit(1)
    except (ValueError, CliException, WorkflowError) as error:
        raise InputError(f"Snakemake refuses these options: {error}") from None
    if not any(getattr(arguments, name) for name in _NOT_A_PLAIN_RUN):
        plan = Plan(arguments.configfile or [], overrides)
        name = "report.html" if plan.has_study else "simulation/tables.md"
        if (report := Path(plan.config["results"], name)).exists():
            print(f"\nThe report is {report.absolute()}")
        if plan.analyses and (page := report.with_name("analyses.html")).exists():
            print(f"The analyses are beside each other in {page.absolute()}")


def _is_news(entry: logging.LogRecord) -> bool:
    """The steps tell their own progress. Snakemake's --quiet would also hide why a job failed."""
    routine = str(entry.msg).startswith(("Select jobs", "Execute ", "Assuming unrestricted"))
    return not routine and getattr(entry, "event", None) not in _ROUTINE_EVENTS


def _packaged_profile(option: str) -> str:
    """`--profile workflow/profiles/slurm` means the same outside a checkout as inside one."""
    name = option.removeprefix("--profile=")
    if name.startswith("workflow/profiles/") and not Path(name).exists():
        return option.replace(name, str(workflow_directory().parent / name))
    return option
