"""pooled.tsv and report.html, from the results of several cohorts."""

import os
from collections.abc import Sequence
from pathlib import Path

from idma.analysis.cohorts import Cohort
from idma.analysis.comparable import check_comparable
from idma.analysis.pooling import pool
from idma.errors import InputError
from idma.report.pooled import render
from idma.store.atomic import atomic
from idma.store.tables import write_tsv


def run(folders: Sequence[Path], output: Path, same_scale: bool = False) -> str:
    """Returns what to tell the user."""
    if len(folders) < 2:
        raise InputError("Pooling needs the results of two studies or more. Name their folders.")
    _refuse_to_overwrite(output)
    cohorts = [Cohort.read(*pair) for pair in zip(_names(folders), folders, strict=True)]
    cautions = check_comparable(cohorts, same_scale)
    pooled, estimates = pool(cohorts)
    if not (pooled.loc[pooled["kind"] != "overall", "studies"] > 1).any():
        cautions.append("No site or hypothesis has estimates in two of the studies.")
    page = render(cohorts, pooled, estimates, cautions)
    write_tsv(pooled[pooled["studies"] > 0], output / "pooled.tsv")
    with atomic(output / "report.html") as partial:
        partial.write_text(page, encoding="utf-8")
    lines = [f"Warning: {caution}" for caution in cautions]
    return "\n".join([*lines, f"The report is {(output / 'report.html').absolute()}"])


def _refuse_to_overwrite(output: Path) -> None:
    if output.exists() and not output.is_dir():
        raise InputError(f"{output} is a file. Name a folder with --output.")
    has_page = (output / "report.html").exists() and not (output / "pooled.tsv").exists()
    if has_page or (output / "summary.json").exists():
        raise InputError(f"Pooling would replace the report in {output}. Name another --output.")


def _names(folders: Sequence[Path]) -> list[str]:
    """The ends of the paths that tell them apart: `leeds/results` is called `leeds`."""
    paths = [Path(os.path.abspath(folder)).parts for folder in folders]
    for folder, path in zip(folders, paths, strict=True):
        if paths.count(path) > 1:
            raise InputError(f"{folder} is named twice. Its people would count double.")
    paths = [
        path[:-1] if path[-1] == "results" and path[:-1] not in paths else path for path in paths
    ]
    length = 1
    while len({path[-length:] for path in paths}) < len(paths):
        length += 1
    return [str(Path(*path[-length:])) for path in paths]
