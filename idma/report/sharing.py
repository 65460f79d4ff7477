"""The findings without whatever could point to a person, or to the owner's files."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from idma.report.findings import SMALLEST_CELL, Findings
from idma.settings.schema import input_files

# Warnings quote what they take from a table's cells.
_QUOTED = r"""(?<!\w)('([^'\\]|\\.)*'|"([^"\\]|\\.)*")(?!\w)"""
_FEW = rf"(?<![\w.,-])[1-{SMALLEST_CELL - 1}] (?:(subject|array|sample|value|visit|pair)s?\b|of\b)"
_HIDDEN = "(not shown)"


def shareable(findings: Findings, levels: dict[str, list[str]]) -> Findings:
    """`levels` are those of the text covariates. They can be ids, such as a family's."""
    attendance, groups, losses = findings.attendance, findings.subgroups, findings.losses
    rare = attendance.loc[attendance["subjects"] < SMALLEST_CELL, "visit"]
    if groups is not None:
        groups = replace(groups, sizes=_large(groups.sizes), profile=_large(groups.profile))
    files = _file_labels(findings.config)
    terms = {f"{name}={level}": f"{name}={_HIDDEN}" for name in levels for level in levels[name]}
    hidden = terms | {Path(file).name: label for file, label in files.items()} | files
    checksums = findings.summary["checksums"]
    filters = findings.config["filters"]
    kept = {"samples": dict.fromkeys(filters.get("samples", {}), _HIDDEN)}  # They can be ids.
    config = findings.config | {"results": _HIDDEN, "filters": filters | kept}
    summary = findings.summary | {
        "warnings": [*dict.fromkeys(_discreet(w, hidden) for w in findings.summary["warnings"])],
        "config": _relabelled(config, files),
        "checksums": {files.get(file, _HIDDEN): sha for file, sha in checksums.items()},
    }
    return replace(
        findings,
        summary=summary,
        withheld=len(findings.people.warnings) if findings.people else 0,
        people=None,
        subgroups=groups,
        losses=losses.assign(reason=[_replaced(reason, hidden) for reason in losses["reason"]]),
        population=findings.population[~findings.population["visit"].isin(rare)],
        densities=findings.densities[~findings.densities["visit"].isin(rare)],
        residual_bins=_large(findings.residual_bins),
    )


def _large(cells: pd.DataFrame) -> pd.DataFrame:
    return cells[cells["subjects"] >= SMALLEST_CELL]


def _file_labels(config: dict) -> dict[str, str]:
    files = [*input_files(config), *input_files(config["predict"] or {}), config["truth"]]
    return {file: f"file {n}" for n, file in enumerate(dict.fromkeys(filter(None, files)), 1)}


def _relabelled(setting: Any, files: dict[str, str]) -> Any:
    if isinstance(setting, dict):
        return {key: _relabelled(value, files) for key, value in setting.items()}
    if isinstance(setting, list):
        return [_relabelled(item, files) for item in setting]
    return files.get(setting, setting)


def _discreet(warning: str, hidden: dict[str, str]) -> str:
    warning = re.sub(_QUOTED, _HIDDEN, _replaced(warning, hidden))
    few = f"fewer than {SMALLEST_CELL}"
    warning = re.sub(_FEW, lambda found: f"{few} {found[1] + 's' if found[1] else 'of'}", warning)
    return re.sub(r"^(Only )?fewer", "Fewer", warning)


def _replaced(text: str, hidden: dict[str, str]) -> str:
    longest_first = "|".join(map(re.escape, sorted(hidden, key=len, reverse=True)))
    return re.sub(rf"(?<!\w)({longest_first})(?!\w)", lambda found: hidden[found[0]], text)
