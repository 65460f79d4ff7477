"""The comparison of methods on held-out subjects: who wins, and what each one finds."""

import pandas as pd

from idma.comparison.holdout.names import METHOD_NAMES
from idma.model.tuning import FDR_LEVEL
from idma.report.findings import Findings
from idma.report.kit import canvas
from idma.report.kit.canvas import BLUE, GREY, PALE, Chart
from idma.report.kit.tables import Column, Table, text
from idma.report.kit.wording import count, listed
from idma.text.outcome_words import SCALES

TITLE = "Comparison with other methods"
_PLAIN = "no_mediators"
_TIE = 0.005  # Errors are shown to two decimals.
_MOST_SITES = 20
_MOST_FOUND = 60


def content(findings: Findings) -> dict | None:
    if _ranked(findings).empty:
        return None
    return {
        "verdict": verdict(findings),
        "charts": [_errors_chart(findings), _stability_chart(findings)],
        "tables": [_errors_table(findings), _found_table(findings)],
        "remarks": _remarks(findings),
    }


def verdict(findings: Findings) -> str:
    """Says so plainly where a rival, or no mediators at all, predicts better."""
    rows, outcome = _ranked(findings), findings.names.outcome
    best, own = rows.iloc[0], rows[rows["method"] == findings.summary["method"]]
    plain = rows[rows["method"] == _PLAIN]
    sentence = (
        f"In {count(rows['splits'].max(), 'random split')}, each method was fitted to 80% of the "
        f"subjects and predicted {outcome} in the rest. "
    )
    if len(plain) and plain["pmse_y"].iloc[0] <= best["pmse_y"] + _TIE:
        return sentence + (
            f"No method beat the model with no mediators, whose error was "
            f"{plain['pmse_y'].iloc[0]:.2f}."
        )
    sentence += f"{best['name']} had the lowest error, {best['pmse_y']:.2f}"
    if len(own) and best["method"] != findings.summary["method"]:
        sentence += f", ahead of this report's method at {own['pmse_y'].iloc[0]:.2f}"
    if len(plain):
        gain = plain["pmse_y"].iloc[0] - best["pmse_y"]
        sentence += f". With no mediators it was {plain['pmse_y'].iloc[0]:.2f}"
        if gain < best["pmse_y_sd"]:
            sentence += ", a gap smaller than the variation between splits"
    return f"{sentence}. A good prediction is not evidence of mediation: it needs only one path."


def mediators_add_nothing(findings: Findings) -> bool:
    errors = _ranked(findings).groupby("method")["pmse_y"].min()
    own, plain = errors.reindex([findings.summary["method"], _PLAIN])
    return bool(own + _TIE >= plain)


def _errors_chart(findings: Findings) -> Chart:
    rows = _ranked(findings)
    figure, axes = canvas.single()
    own = rows["method"] == findings.summary["method"]
    for part, shade in (rows[own], BLUE), (rows[~own], GREY):
        spread = part["pmse_y_sd"].fillna(0)
        axes.hlines(part.index, part["pmse_y"] - spread, part["pmse_y"] + spread, color=shade)
        axes.plot(part["pmse_y"], part.index, "o", color=shade)
    for error in rows.loc[rows["method"] == _PLAIN, "pmse_y"]:
        axes.axvline(error, color=GREY, linestyle="--", linewidth=0.8, zorder=0)
    canvas.row_axis(axes, rows["name"], 32)
    figure.supxlabel(canvas.wrapped(f"Held-out error ({_loss(findings)})", 64))
    return Chart(
        "comparison",
        figure,
        "How well each method predicts new people",
        "Further left is better, and left of the dashed line beats having no mediators. Blue is "
        "this report's method. Lines span one standard deviation between splits either way.",
    )


def _stability_chart(findings: Findings) -> Chart | None:
    method = findings.summary["method"]
    if method not in set(_ranked(findings)["method"]):
        return None
    shares = findings["stability"][findings["stability"]["method"] == method].set_index("mediator")
    mediators = pd.Index(findings.named["mediator"])
    shares = shares["share"].reindex(shares.index.union(mediators), fill_value=0)
    shares = shares.sort_values(ascending=False, kind="stable").head(_MOST_SITES)
    if shares.empty:
        return None
    figure, axes = canvas.single(height=max(1.2 + 0.18 * len(shares), 3))
    reported = shares.index.isin(mediators)
    at = pd.RangeIndex(len(shares))
    for rows, name, shade in (reported, "Mediator", BLUE), (~reported, "Not a mediator", PALE):
        if rows.any():
            axes.barh(at[rows], 100 * shares[rows], 0.6, color=shade, label=name)
    canvas.row_axis(axes, findings.site_names(shares.index))
    axes.set_ylim(bottom=max(len(shares), 5) - 0.4)
    axes.set(xlim=(0, 100), xlabel="Splits in which it was found (%)")
    canvas.legend(figure, axes)
    return Chart(
        "stability",
        figure,
        "How often each finding recurs",
        f"The share of splits in which {METHOD_NAMES[method]} found the {findings.names.site} to "
        "be a mediator, using 80% of the subjects. A short bar marks a fragile finding. The splits "
        "overlap, so a long bar is not a replication.",
    )


def _errors_table(findings: Findings) -> Table:
    rows = _with_names(findings["comparison"]).dropna(subset="pmse_y")
    columns = [text("Method", rows["name"])]
    for key, heading in (
        ("rmse_y", "Outcome, fitted"),
        ("pmse_y", "Outcome, held out"),
        ("rmse_m", "Mediators, fitted"),
        ("pmse_m", "Mediators, held out*"),
        ("mediators", f"{findings.names.site_title}s in the model"),
    ):
        digits = 1 if key == "mediators" else 2
        cells = [_mean_and_sd(mean, sd, digits) for mean, sd in rows[[key, f"{key}_sd"]].to_numpy()]
        columns.append(Column(heading, cells))
    return Table(
        "Errors of each method: mean (SD) over the splits",
        columns,
        f"Lower is better. Outcome: {_loss(findings)}. Mediators: root mean square errors in "
        "standard deviations. IDMA predicts a new "
        "person's factors by a random forest or by the model itself (posterior). *This is a "
        "reconstruction error and not a prediction: IDMA and gHIMA-style read the held-out "
        "mediators to place each person, so a low value is no evidence of mediation.",
        strong=list(rows["method"] == findings.summary["method"]),
    )


def _remarks(findings: Findings) -> list[str]:
    """Why a method has no row, or what trouble it ran with."""
    return [
        f"{listed(list(rows['name']), len(rows))}: {note}"
        for note, rows in _with_names(findings["comparison"]).groupby("note", sort=False)
        if note
    ]


def _found_table(findings: Findings) -> Table | None:
    """A row for each site that any method reports from the whole study."""
    found, own = findings["found"], findings.summary["method"]
    if found.empty:
        return None
    if own in set(findings["comparison"]["method"]):  # The comparison may have used a shortlist.
        named = findings["mediators"].loc[
            findings["mediators"]["q_value"] < FDR_LEVEL, ["mediator"]
        ]
        found = pd.concat([named.assign(method=own), found[found["method"] != own]])
    votes = found.assign(own=found["method"] == own).groupby("mediator")["own"]
    ranked = votes.agg(["any", "size"]).sort_values(["any", "size"], ascending=False, kind="stable")
    sites = ranked.index[:_MOST_FOUND]
    columns = [text(findings.names.site_title, findings.site_names(sites))]
    if findings.summary["simulated"]:
        true = sites.isin(findings["truth_mediators"]["mediator"])
        columns.append(Column("True mediator", ["yes" if real else "no" for real in true]))
    ran = set(findings["comparison"].dropna(subset="pmse_y")["method"]) | set(found["method"])
    for method in (method for method in METHOD_NAMES if method in ran - {_PLAIN}):
        claims = found.loc[found["method"] == method, "mediator"]
        cells = ["●" if claimed else "·" for claimed in sites.isin(claims)]
        columns.append(Column(f"{METHOD_NAMES[method]} ({len(claims):,})", cells))
    shown = f" These are {len(sites)} of {len(ranked):,} rows." * (len(sites) < len(ranked))
    return Table(
        "Which mediators each method finds in the whole study",
        columns,
        "● marks a finding, and each heading counts them. "
        f"Criteria differ: IDMA needs q < {FDR_LEVEL}; "
        "HIMA needs significance at any one visit, with no allowance for the number of visits; "
        f"gHIMA-style has no test.{shown}",
    )


def _loss(findings: Findings) -> str:
    scale = SCALES[findings.outcome_kind]
    return scale.loss if scale.unit else f"{scale.loss} in SDs of {findings.names.outcome}"


def _ranked(findings: Findings) -> pd.DataFrame:
    rows = _with_names(findings["comparison"]).dropna(subset="pmse_y")
    return rows.sort_values("pmse_y", kind="stable", ignore_index=True)


def _with_names(comparison: pd.DataFrame) -> pd.DataFrame:
    pairs = zip(comparison["method"], comparison["predictor"].fillna(""), strict=True)
    names = [METHOD_NAMES[method] + f" ({how})" * bool(how) for method, how in pairs]
    return comparison.assign(name=names)


def _mean_and_sd(mean: float, sd: float, digits: int) -> str:
    if pd.isna(mean):
        return "–"
    return f"{mean:.{digits}f}" + ("" if pd.isna(sd) else f" ({sd:.{digits}f})")
