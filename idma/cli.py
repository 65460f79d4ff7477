"""The `idma` command. Each subcommand imports what it needs, so that `--help` is instant."""

import argparse
import io
import shlex
import sys
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path

from idma.errors import InputError
from idma.runner.ending import clear_errors

_OPTIONS_HELP = "Any further options go to Snakemake, such as --cores 4, --dry-run or --profile."


def main(argv: Sequence[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # The terminal may lack the letters of a name.
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = _parser()
    arguments, options = parser.parse_known_args(argv)
    if options and arguments.command not in (_demo, _run):
        parser.error(f"unrecognized arguments: {' '.join(options)}")
    arguments.options = options
    try:
        with clear_errors():
            arguments.command(arguments)
    except KeyboardInterrupt:
        sys.exit(130)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="idma", description="Mediation analysis of longitudinal DNA methylation studies."
    )
    parser.add_argument("--version", action="version", version=f"idma {version('idma')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(command: Callable, epilog: str | None = None) -> argparse.ArgumentParser:
        name, text = command.__name__.lstrip("_"), command.__doc__
        subparser = commands.add_parser(
            name, help=text, description=text, epilog=epilog, allow_abbrev=False
        )
        subparser.set_defaults(command=command)
        return subparser

    add(_demo, _OPTIONS_HELP)

    init = add(_init, "With no files named, it looks for them in the current folder.")
    init.add_argument("--methylation", type=Path, nargs="+", metavar="FILE", help="the matrix")
    init.add_argument("--samples", type=Path, metavar="FILE", help="the sample table")
    init.add_argument(
        "--output", type=Path, default="study.yaml", metavar="FILE", help="default: study.yaml"
    )

    for subparser in add(_check), add(_run, _OPTIONS_HELP):
        subparser.add_argument("config", type=Path, help="the study's config, such as study.yaml")

    pool = add(_pool, "It reads no individual's data: only summary.json and three tables.")
    pool.add_argument("folders", type=Path, nargs="+", metavar="FOLDER", help="a study's results")
    pool.add_argument(
        "--output", type=Path, default="pooled", metavar="DIR", help="default: pooled"
    )
    pool.add_argument(
        "--same-scale",
        action="store_true",
        help="vouch that variables of other names, levels or spreads are the same",
    )

    simulate = add(_simulate, "Sizes that are not given are the study's own.")
    simulate.add_argument("study", nargs="?", default="groups", help="default: groups")
    simulate.add_argument(
        "--output", type=Path, default="simulated", metavar="FOLDER", help="default: simulated"
    )
    simulate.add_argument("--subjects", type=int, metavar="N")
    simulate.add_argument("--visits", type=int, metavar="T")
    simulate.add_argument("--sites", type=int, metavar="P")
    simulate.add_argument("--effect", type=float, default=1.0, help="scales the mediated effects")
    simulate.add_argument("--noise", help="for the paper's settings: per-site or printed")
    simulate.add_argument("--seed", type=int, default=1)
    return parser


def _demo(arguments: argparse.Namespace) -> None:
    """Analyse a simulated cohort, with the results in ./results."""
    from idma.runner.launch import launch

    launch(arguments.options)


def _init(arguments: argparse.Namespace) -> None:
    """Look at your files and write a config for them."""
    from idma.steps import init

    methylation, samples = arguments.methylation, arguments.samples
    if not methylation and not samples:
        methylation, samples = init.find(Path())
    elif not methylation or not samples:
        raise InputError("Name both --methylation and --samples, or neither.")
    print(init.run(methylation, samples, arguments.output))


def _check(arguments: argparse.Namespace) -> None:
    """Say what would be analysed, what would be dropped, and what is wrong."""
    from idma.settings.schema import read_config
    from idma.steps import check

    print(check.run_all(read_config(arguments.config)))


def _run(arguments: argparse.Namespace) -> None:
    """Analyse a study, or resume or update its analysis."""
    from idma.runner.launch import launch

    launch(arguments.options, arguments.config)


def _pool(arguments: argparse.Namespace) -> None:
    """Combine the results of several cohorts in a meta-analysis."""
    from idma.steps import pool

    print(pool.run(arguments.folders, arguments.output, arguments.same_scale))


def _simulate(arguments: argparse.Namespace) -> None:
    """Write a simulated study as input files, with its truth and a config."""
    from idma.steps import simulate

    config = simulate.run(
        arguments.study,
        arguments.output,
        n=arguments.subjects,
        visits=arguments.visits,
        p=arguments.sites,
        effect=arguments.effect,
        seed=arguments.seed,
        **({"noise": arguments.noise} if arguments.noise else {}),
    )
    print(f"Wrote a simulated study. To analyse it: idma run {shlex.quote(str(config))}")
