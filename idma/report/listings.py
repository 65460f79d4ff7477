"""Tables as the page shows them: of the sites, the subgroups and the checks."""

import numpy as np
import pandas as pd

from idma.model.tuning import FDR_LEVEL
from idma.report.findings import Findings, Subgroups
from idma.report.kit.tables import Column, Table, figures, text
from idma.report.kit.wording import ANNOTATION, interval, number, p_value, site_names, within

MOST_SITE_ROWS = 2000
_MODEL_KINDS = {
    "common": "One effect for everyone",
    "visit": "An effect for each visit",
    "individual": "Individual effects",
}


def sites(findings: Findings) -> Table:
    """The selected sites, and then those that respond most clearly to the exposure."""
    names, everything = findings.names, findings.mediators
    p_values = everything["p_exposure"][~everything["selected"]]
    rest = everything.loc[p_values.fillna(1).nsmallest(MOST_SITE_ROWS).index]
    rows = pd.concat([findings.selected, rest]).head(max(MOST_SITE_ROWS, len(findings.selected)))
    is_mediator = rows["q_value"] < FDR_LEVEL
    status = np.select([is_mediator, rows["selected"]], ["Mediator", "Selected only"], "")
    estimates = rows[["mean_effect", "lower", "upper"]].where(rows["selected"])
    width = (estimates["upper"] - estimates["lower"]).min()
    effects = [within(effect, width) for effect in estimates["mean_effect"]]
    bounds = [interval(lower, upper, width) for _, lower, upper in estimates.to_numpy()]
    columns = [
        text(names.site_title, rows["mediator"]),
        *(text(name.capitalize(), rows[name]) for name in ANNOTATION if name in rows),
        text("Status", status),
        Column("Average effect", effects, keys=_keys(estimates["mean_effect"])),
        Column("95% CI", bounds, keys=_keys(rows["lower"])),
        _p_values("q", rows["q_value"]),
        _path("Exposure path (SE)", rows["alpha"], rows["alpha_se"]),
        _p_values("p, exposure path", rows["p_exposure"]),
        _path("Outcome path (SE)", rows["beta"], rows["beta_se"]),
        _p_values("p, outcome path", rows["p_outcome"]),
    ]
    filled = [column for column in columns if set(column.cells) - {"", "–"}]
    return Table("", filled, _sites_note(findings, len(rows)), list(is_mediator))


def _sites_note(findings: Findings, shown: int) -> str:
    names, total = findings.names, len(findings.mediators)
    note = (
        f"Effects are in {names.effect_unit}. Only {names.site}s selected for the outcome model "
        "have one, and their intervals do not allow for that selection. The exposure path is in "
        f"{names.scale} {names.per}, and the outcome path in {names.outcome_unit} per "
        f"{names.scale}. An outcome path is given where it was tested, beside the selected "
        f"{names.site}s. The p-values are not corrected for the number of tests; q is the false "
        "discovery rate for both paths together."
    )
    if shown < total:
        note += (
            f" This table holds the {shown:,} {names.site}s that were selected or have the "
            f"smallest exposure p-values. mediators.tsv has all {total:,}."
        )
    return note


def group_profile(findings: Findings, groups: Subgroups) -> Table | None:
    if groups.profile.empty or groups.count < 2:
        return None
    profile = groups.profile
    is_share = profile["level"] != ""
    pairs = profile[["mean", "sd"]].to_numpy()
    means = pd.Series([f"{within(m, sd)} ({within(sd, sd)})" for m, sd in pairs], profile.index)
    profile = profile.assign(
        row=profile["variable"].where(~is_share, profile["variable"] + ": " + profile["level"]),
        cell=means.where(~is_share, profile["mean"].map("{:.0%}".format)),
    )
    cells = profile.pivot_table("cell", "row", "group", aggfunc="first", sort=False).fillna("–")
    ever = profile.groupby("group")["subjects"].max()
    columns = [
        text("", ["Subjects" + " (at any visit)" * (len(findings.visits) > 1), *cells.index])
    ]
    columns += [Column(f"Group {group}", [f"{ever[group]:,}", *cells[group]]) for group in cells]
    note = (
        f"Mean (SD) or share, over a group's samples. Effects are in {findings.names.effect_unit}."
    )
    return Table("Who is in each group", columns, note)


def group_transitions(findings: Findings, groups: Subgroups) -> Table | None:
    if groups.transitions.empty or groups.count < 2:
        return None
    labels = range(1, groups.count + 1)
    moves = groups.transitions.pivot_table("subjects", "from_group", "to_group", aggfunc="sum")
    moves = moves.reindex(index=labels, columns=labels).fillna(0).astype(int)
    totals = moves.sum(axis=1).clip(lower=1)
    thin = moves.map(findings.hides).any(axis=1)  # Shares would give a hidden count away.
    columns = [text("From", [f"Group {group}" for group in labels])]
    for group in labels:
        cells = [
            findings.headcount(n) if is_thin else f"{n:,} ({n / total:.0%})"
            for n, total, is_thin in zip(moves[group], totals, thin, strict=True)
        ]
        columns.append(Column(f"To group {group}", cells))
    return Table(
        "Moves between groups",
        columns,
        "Each step from one attended visit to the next counts once, and the diagonal holds those "
        "who stayed. A subject near a boundary can change group through noise alone.",
    )


def group_tests(findings: Findings, groups: Subgroups) -> Table | None:
    mediators = findings.significant
    rows = mediators.drop(columns="p_value").merge(groups.tests, on="mediator")
    if rows.empty:
        return None
    tests = rows.set_index(["mediator", "group_a", "group_b", "path"])[["z", "p_value"]]
    pairs = rows.drop_duplicates(["mediator", "group_a", "group_b"])
    tests = tests.unstack().reindex(pd.MultiIndex.from_frame(pairs[tests.index.names[:3]]))
    columns = [
        text("Mediator", site_names(pairs)),
        text("Groups", [f"{a} against {b}" for a, b in pairs[["group_a", "group_b"]].to_numpy()]),
    ]
    for path in tests["z"]:
        columns.append(figures(f"Z, {path} path", tests["z", path]))
        columns.append(figures("p", tests["p_value", path], p_value))
    return Table(
        "Z-tests of both paths between groups (descriptive)",
        columns,
        "The groups were formed from the same data that these tests use, so the p-values are too "
        "small and confirm nothing. Groups of fewer than 10 subjects are left out.",
    )


def truth(findings: Findings) -> Table | None:
    rows = findings.truth
    if rows.empty:
        return None
    values = figures("Value", rows["value"], lambda v: f"{v:,.0f}" if v % 1 == 0 else number(v))
    note = f"Effects are in {findings.names.effect_unit}."
    return Table("The result beside the simulated truth", [text("", rows["measure"]), values], note)


def losses(findings: Findings) -> Table | None:
    rows = findings.losses
    if rows.empty:
        return None
    counts = [
        f"{amount:,}" if kind in ("site", "covariate") else findings.headcount(amount)
        for kind, amount in zip(rows["kind"], rows["count"], strict=True)
    ]
    columns = [
        text("Left out", rows["kind"].str.capitalize() + "s"),
        text("Reason", rows["reason"]),
        Column("Count", counts),
    ]
    return Table("What was left out", columns, "excluded.tsv lists each one.")


def attendance(findings: Findings) -> Table | None:
    rows = findings.attendance
    if (rows["subjects"] == findings.summary["subjects"]).all():
        return None
    columns = [text("Visit", ["Subjects seen", "Dropped out"])]
    columns += [
        Column(visit, [findings.headcount(seen), findings.headcount(gone)])
        for visit, seen, gone in zip(
            rows["visit"], rows["subjects"], rows["dropped_out"], strict=True
        )
    ]
    note = "If those who drop out differ from those who stay, later visits describe other people."
    return Table("Attendance", columns, note)


def models(findings: Findings) -> Table | None:
    rows = findings.models
    if len(rows) < 2:
        return None
    columns = [
        text("Model", rows["kind"].map(_MODEL_KINDS) + np.where(rows["chosen"], " (chosen)", "")),
        figures("Factors", rows["rank"], str),
        figures("BIC above the lowest", rows["bic"] - rows["bic"].min(), "{:,.1f}".format),
    ]
    note = (
        "A lower BIC is a better balance of fit and simplicity. Individual effects must also pass "
        "the permutation test."
    )
    return Table("The models that were compared", columns, note, list(rows["chosen"]))


def _path(heading: str, slopes: pd.Series, errors: pd.Series) -> Column:
    cells = [
        "–" if pd.isna(error) else f"{within(slope, error)} ({within(error, error)})"
        for slope, error in zip(slopes, errors, strict=True)
    ]
    return Column(heading, cells, keys=_keys(slopes.where(errors.notna())))


def _p_values(heading: str, values: pd.Series) -> Column:
    return Column(heading, [p_value(value) for value in values], keys=_keys(values))


def _keys(values: pd.Series) -> list[str]:
    return ["" if pd.isna(value) else f"{value:.6g}" for value in values]
