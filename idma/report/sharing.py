"""The findings without whatever could point to a person, or to the owner's files."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from idma.report.averages import MOST_LEVELS
from idma.report.findings import SMALLEST_CELL, Findings
from idma.settings.schema import input_files
from idma.store.catalogue import TABLES

# A table is left out unless the catalogue or this list says that it holds only averages.
_AVERAGES = (
    *("attendance", "densities", "associations"),
    *("losses", "baseline", "factor_means", "residual_bins", "spreads"),
    *("group_paths", "group_tests"),
)
_SENTENCES = "who", "grade_sentence", "attrition_sentence"
# Warnings quote what they take from a table's cells.
_QUOTED = r"""(?<!\w)('([^'\\]|\\.)*'|"([^"\\]|\\.)*")(?!\w)"""
_COUNTED = "subject|array|sample|value|visit|pair|cluster"
_FEW = rf"(?<![\w.,-])[1-{SMALLEST_CELL - 1}] (?:({_COUNTED})s?\b|(?:person|people|of)\b)"
_HIDDEN = "(not shown)"


def shareable(findings: Findings) -> Findings:
    summary, study = findings.summary, findings.study
    files = _file_labels(findings)
    paths = {Path(file).name: label for file, label in files.items()} | files
    levels = study["levels"]
    rare = _rare_levels(findings["samples"], levels)
    hidden = _terms(levels) | paths
    filters = findings.config["filters"]
    kept = {"samples": dict.fromkeys(filters.get("samples", {}), _HIDDEN)}  # They can be ids.
    config = findings.config | {"results": _HIDDEN, "filters": filters | kept}
    ids = _terms(rare) | {level: _HIDDEN for name in rare for level in rare[name] if level[1:]}
    summary = summary | {
        "warnings": [*dict.fromkeys(_discreet(w, hidden) for w in summary["warnings"])],
        "config": _relabelled(config, files),
        "checksums": {files[file]: sha for file, sha in summary["checksums"].items()},
        **{key: _without_few(_replaced(summary.get(key) or "", ids)) for key in _SENTENCES},
    }
    public = [*(name for name, table in TABLES.items() if not table.private), *_AVERAGES]
    tables = {name: _without_small_cells(findings, name, rare) for name in public}
    losses = tables["losses"]
    tables["losses"] = losses.assign(reason=[_replaced(why, hidden) for why in losses["reason"]])
    common = {
        name: [
            _HIDDEN if level in rare.get(name, levels[name]) else level for level in levels[name]
        ]
        for name in levels
    }
    return replace(
        findings,
        summary=summary,
        study=study | {"private_warnings": [], "levels": common, "coding": [], "checksums": {}},
        tables=tables,
        shows_individuals=False,
        withheld=len(study["private_warnings"]),
    )


def _without_small_cells(findings: Findings, name: str, rare: dict[str, list]) -> pd.DataFrame:
    """Without the rows that describe a few subjects, be it a visit, a group or a level."""
    rows = findings[name]
    if rows.empty or name in ("attendance", "mediators"):
        return rows
    if name == "leavers" and findings["attrition"]["left"].sum() < SMALLEST_CELL:
        return rows.iloc[:0]
    visits, groups = (
        _small(findings["attendance"], "visit"),
        _small(findings["group_sizes"], "group"),
    )
    left_out = dict.fromkeys(["group", "group_a", "group_b"], groups) | {"visit": visits}
    left_out |= dict.fromkeys(["covariate", "variable"], [*_terms(rare | {"visit": visits})])
    left_out["stratum"] = [level for levels in rare.values() for level in levels]
    if name == "checks":  # Its rows are about sites, and only mention a covariate.
        return rows.assign(covariate=rows["covariate"].replace(_terms(rare)))
    for column in rows.columns.intersection(list(left_out)):
        rows = rows[~rows[column].isin(left_out[column])]
    for column in rows.columns.intersection(["subjects", "samples", "arrays"]):
        rows = rows[~rows[column].between(1, SMALLEST_CELL - 1)]
    return rows


def _small(cells: pd.DataFrame, column: str) -> list:
    return [] if cells.empty else list(cells[column][cells["subjects"] < SMALLEST_CELL].dropna())


def _rare_levels(samples: pd.DataFrame, levels: dict[str, list[str]]) -> dict[str, list]:
    """Those that few subjects hold, and all those of a covariate that may be an id."""
    rare = {}
    for name in levels.keys() & set(samples):
        holders = samples.groupby(name)["subject"].nunique()
        rare[name] = [*holders.index[(holders < SMALLEST_CELL) | (len(holders) > MOST_LEVELS)]]
    return rare


def _terms(levels: dict[str, list[str]]) -> dict[str, str]:
    return {f"{name}={level}": f"{name}={_HIDDEN}" for name in levels for level in levels[name]}


def _file_labels(findings: Findings) -> dict[str, str]:
    config, named = findings.config, findings.config.get("hypotheses") or {}
    files = [*input_files(config), *input_files(config["predict"] or {}), config["truth"]]
    files += [file for kind in ("sites", "scores", "sets") for file in named.get(kind, [])]
    files += findings.summary["checksums"]
    return {file: f"file {n}" for n, file in enumerate(dict.fromkeys(filter(None, files)), 1)}


def _relabelled(setting: Any, files: dict[str, str]) -> Any:
    if isinstance(setting, dict):
        return {key: _relabelled(value, files) for key, value in setting.items()}
    if isinstance(setting, list):
        return [_relabelled(item, files) for item in setting]
    return files.get(setting, setting)


def _discreet(warning: str, hidden: dict[str, str]) -> str:
    return _without_few(re.sub(_QUOTED, _HIDDEN, _replaced(warning, hidden)))


def _without_few(text: str) -> str:
    def few(found: re.Match) -> str:
        noun = f"{found[1]}s" if found[1] else "of" if found[0].endswith("of") else "people"
        return f"fewer than {SMALLEST_CELL} {noun}"

    return re.sub(r"^(Only )?fewer", "Fewer", re.sub(_FEW, few, text))


def _replaced(text: str, hidden: dict[str, str]) -> str:
    longest_first = "|".join(map(re.escape, sorted(hidden, key=len, reverse=True))) or "(?!)"
    return re.sub(rf"(?<!\w)({longest_first})(?!\w)", lambda found: hidden[found[0]], text)
