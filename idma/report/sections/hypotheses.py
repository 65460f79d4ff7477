"""The sites, scores, sets and cell fractions that were named before the analysis."""

import pandas as pd

from idma.model.tuning import FDR_LEVEL
from idma.report.adding_up import Sum
from idma.report.findings import Findings
from idma.report.kit.tables import Table, figures, filled, intervals, slopes, text
from idma.report.kit.wording import capital, listed, p_value, sentences

TITLE, SHORT_TITLE = "What was named beforehand", "Hypotheses"
_MOST_ROWS = 12
_KINDS = {"site": "Site", "score": "Score", "set": "Set", "column": "Column", "cells": "Cells"}


def content(findings: Findings) -> dict | None:
    if findings["hypotheses"].empty:
        return None
    table = _table(findings)
    return {
        "results": [sentences(_passed(findings), _replicated(findings)), _cells(findings)],
        "paper_tables": [table],
        "table": table,
    }


def _passed(findings: Findings) -> str:
    tested, passed = len(findings["hypotheses"]), findings.passing("hypotheses")
    said = (
        f"Of {tested:,} {'hypothesis' if tested == 1 else 'hypotheses'} named beforehand, "
        f"{len(passed) or 'none'} showed evidence for both paths (q < {FDR_LEVEL})"
    )
    named = [findings.names.column(name) for name in passed["name"]]
    return f"{said}: {listed(named, 6)}." if named else f"{said}."


def _replicated(findings: Findings) -> str:
    tried = findings["hypotheses"].get("replicated", pd.Series()).dropna()
    if tried.empty:
        return ""
    return (
        f"Of another study's {len(tried):,} findings, {int(tried.sum()):,} replicated, with the "
        "same sign in both paths."
    )


def _cells(findings: Findings) -> str:
    if findings["cells"].empty:
        return ""
    parts = findings["cells"].set_index("part")[["estimate", "lower", "upper"]]
    whole, scale = Sum.of(findings), 100 if findings.has("risk_total") else 1
    said = {part: whole.in_words(scale * row) for part, row in parts.iterrows()}
    total = whole.size(scale * parts.loc["total"])
    why = "These parts differ from those of Figure 1, which does not set the cells apart."
    if total != whole.size(whole.total):
        why = "This total differs from that of Figure 1, which adjusts for the cell fractions."
    return (
        f"Of the total of {total}, {said['cells']} ran through the cell fractions, "
        f"{said['sites']} through {findings.names.site}s beyond them, and {said['rest']} through "
        f"neither. {why}"
    )


def _table(findings: Findings) -> Table:
    everything, names = findings["hypotheses"], findings.names
    order = everything.sort_values(["q_value", "p_value"], kind="stable")
    rows = order.head(_MOST_ROWS)
    replicated = rows.get("replicated", pd.Series(index=rows.index))
    columns = [
        text("Hypothesis", map(names.column, rows["name"])),
        text("Kind", rows["kind"].map(_KINDS)),
        slopes("First path (SE)", rows["alpha"], rows["alpha_se"]),
        slopes("Second path (SE)", rows["beta"], rows["beta_se"]),
        intervals("Effect (95% CI)", rows, "effect"),
        figures("q", rows["q_value"], p_value),
        text("Replicated", replicated.map({True: "yes", False: "no"})),
    ]
    note = (
        f"Effects are in {names.effect_unit}, and paths in each hypothesis's own unit. Each was "
        "estimated by itself, so effects can overlap, and differ from a site's effect beside the "
        "others. q corrects only for the hypotheses of the same kind."
    )
    for remark, noted in rows.groupby("note", sort=False):
        note += f" {capital(listed([*map(names.column, noted['name'])], 4))}: {remark}" * bool(
            remark
        )
    if len(rows) < len(everything):
        note += f" These are the strongest {len(rows)}. hypotheses.tsv has all {len(everything):,}."
    return Table("The hypotheses", filled(columns), note, list(rows["q_value"] < FDR_LEVEL))
