"""Figures of the effects: for each site, at each visit, and for each subject."""

import numpy as np
from matplotlib.axes import Axes

from idma.model.tuning import FDR_LEVEL
from idma.report.findings import Findings
from idma.report.kit import canvas
from idma.report.kit.canvas import BLUE, GREY, INK, ORANGE, PALE, Chart
from idma.report.kit.wording import p_equals, site_names, visit_name

_FOREST_ROWS = 20
_INTERVAL_SITES = 2
_INTERVAL_SUBJECTS = 250


def forest(findings: Findings) -> Chart | None:
    selected, names = findings.selected.dropna(subset="lower"), findings.names
    if selected.empty:
        return None
    sites = selected.head(_FOREST_ROWS).sort_values("mean_effect", ascending=False)
    sites = sites.reset_index(drop=True)
    figure, axes = canvas.single(height=max(1.2 + 0.2 * len(sites), 3 if len(sites) > 4 else 2))
    is_mediator = sites["q_value"] < FDR_LEVEL
    for rows, name, edge, face in (
        (sites[is_mediator], "Mediator", BLUE, BLUE),
        (sites[~is_mediator], "Selected, not a mediator", GREY, "white"),
    ):
        if len(rows):
            axes.hlines(rows.index, rows["lower"], rows["upper"], color=edge)
            axes.plot(rows["mean_effect"], rows.index, "o", color=edge, mfc=face, label=name)
    axes.axvline(0, color=GREY, linewidth=0.7, zorder=0)
    canvas.row_axis(axes, site_names(sites))
    figure.supxlabel(canvas.wrapped(f"Average effect ({names.effect_unit})", 64))
    canvas.legend(figure, axes)
    limit = f" These are the {len(sites)} with the strongest evidence." * (
        len(sites) < len(selected)
    )
    return Chart(
        "forest",
        figure,
        f"The effect through each selected {names.site}",
        f"A point is the average over subjects and visits, and its line the 95% interval. To the "
        f"right of zero, the path raises {names.outcome}. The intervals do not allow for the "
        f"{names.site}s having been picked from the same data.{limit}",
    )


def over_visits(findings: Findings) -> Chart | None:
    if not findings.by_visit:
        return None
    figure, axes = canvas.single()
    indirect, direct = findings.leading_effects
    for effect, shift, shade, marker in (
        ("total", -0.14, INK, "s"),
        (indirect, 0, BLUE, "o"),
        (direct, 0.14, ORANGE, "^"),
    ):
        rows = findings.at_visits(effect)
        at = rows["position"] + shift
        axes.vlines(at, rows["lower"], rows["upper"], color=shade)
        axes.plot(
            at, rows["estimate"], marker, color=shade, label=effect.replace("_", " ").capitalize()
        )
    axes.axhline(0, color=GREY, linewidth=0.7, zorder=0)
    canvas.visit_axis(axes, findings.visits)
    axes.set_ylabel(canvas.wrapped(f"Average effect ({findings.names.effect_unit})"))
    canvas.legend(figure, axes)
    return Chart(
        "effects_by_visit",
        figure,
        "The average effects at each visit",
        "Lines are 95% intervals. Each average is over those who attended, so dropout can move it "
        "too.",
    )


def dose(findings: Findings) -> Chart | None:
    bands, names = findings.dose, findings.names
    if len(bands) < 3:  # Two points always lie on a line.
        return None
    figure, axes = canvas.single()
    axes.plot(bands["dose"], bands["dose"], "--", color=GREY, lw=0.9, label="Straight line")
    axes.vlines(bands["dose"], bands["lower"], bands["upper"], color=BLUE)
    axes.plot(bands["dose"], bands["response"], "o", color=BLUE, label="Observed")
    axes.set_xlabel(canvas.wrapped(f"Dose ({names.exposure}, counted from unexposed)", 56))
    axes.set_ylabel("Response (in units of dose)")
    canvas.legend(figure, axes)
    test = p_equals(findings.summary["dose_p"])
    verdict = f"No departure from the line is both clear and large ({test})."
    if findings.summary["curved"]:
        verdict = (
            f"The response is not linear ({test}): the effects in this report are those of the "
            "line, and are too large at some doses and too small at others."
        )
    return Chart(
        "dose",
        figure,
        "The response against the dose",
        f"The {names.site}s that respond most clearly are summed into one score. A point is its "
        f"mean in a band of doses, with the 95% interval. {verdict}",
    )


def individual_intervals(findings: Findings) -> Chart | None:
    """The paper's figure of individual effects, for the leading mediators."""
    sites = findings.significant.head(_INTERVAL_SITES)
    if findings.people is None or not findings.summary["heterogeneous"] or sites.empty:
        return None
    visits = [findings.visits[at] for at in canvas.spaced(len(findings.visits), canvas.MOST_PANELS)]
    figure = canvas.blank(canvas.WIDE, max(0.7 + 1.6 * len(sites), 2.8))
    grid = figure.subplots(len(sites), len(visits), sharey="row", squeeze=False)
    effects = findings.people.own_effects
    for panels, site, name in zip(grid, sites["mediator"], site_names(sites), strict=True):
        own = effects[effects["mediator"] == site].sort_values("effect")
        for axes, visit in zip(panels, visits, strict=True):
            _caterpillar(axes, own.loc[own["visit"] == visit, ["effect", "lower", "upper"]].values)
        panels[0].set_ylabel(canvas.label(name, 36).replace(" (", "\n("), fontweight="bold")
    if len(findings.visits) > 1:
        for axes, visit in zip(grid[0], visits, strict=True):
            axes.set_title(canvas.label(visit_name(visit), 20))
    figure.supxlabel("Subjects, in order of their effect")
    unit = f"Effect ({findings.names.effect_unit})"
    figure.supylabel(canvas.wrapped(unit, round(14 * figure.get_figheight())))
    caption = (
        "The dark curve joins the subjects' estimates, and each vertical line is one subject's 95% "
        "interval: blue if it excludes zero, grey if not. The intervals cover the truth for 95% of "
        "subjects on average, and not for each one."
    )
    if len(findings.people.exposed) < findings.summary["subjects"]:
        caption += (
            " Subjects who were never exposed have no estimate of their own and are left out."
        )
    if len(visits) < len(findings.visits):
        caption += f" {len(visits)} of the {len(findings.visits)} visits are drawn."
    if findings.attendance["subjects"].max() > _INTERVAL_SUBJECTS:
        caption += f" A panel has at most {_INTERVAL_SUBJECTS} subjects, evenly spaced in order."
    title = "Each subject's effect through the leading mediators"
    return Chart("individual_intervals", figure, title, caption)


def _caterpillar(axes: Axes, intervals: np.ndarray) -> None:
    effect, lower, upper = intervals[canvas.spaced(len(intervals), _INTERVAL_SUBJECTS)].T
    at = np.arange(len(effect))
    clear = (lower > 0) | (upper < 0)
    for rows, shade in (clear, canvas.SKY), (~clear, PALE):
        # One broken line is far quicker to draw than a line for each subject.
        ends = np.column_stack([lower[rows], upper[rows], np.full(rows.sum(), np.nan)])
        axes.plot(at[rows].repeat(3), ends.ravel(), color=shade, linewidth=0.7)
    axes.axhline(0, color=GREY, linewidth=0.7)
    axes.plot(at, effect, color=INK, linewidth=1.1)
    axes.set_xticks([])
    axes.locator_params(axis="y", nbins=4)


def against_truth(findings: Findings) -> Chart | None:
    if findings.truth_mediators.empty:
        return None
    sites = findings.mediators[["mediator", "mean_effect", "q_value"]]
    is_true = sites["mediator"].isin(findings.truth_mediators["mediator"])
    sites = sites[sites["mean_effect"].ne(0) | is_true]
    sites = sites.merge(findings.truth_mediators, how="left").fillna({"true_effect": 0})
    if sites.empty:
        return None
    figure, axes = canvas.single()
    axes.axline((0, 0), slope=1, color=PALE, linewidth=1)
    is_mediator = sites["q_value"] < FDR_LEVEL
    for rows, name, edge, face in (
        (sites[is_mediator], "Reported as a mediator", BLUE, BLUE),
        (sites[~is_mediator], "Not reported", GREY, "white"),
    ):
        if len(rows):
            axes.plot("true_effect", "mean_effect", "o", data=rows, mec=edge, mfc=face, label=name)
    axes.set_xlabel(canvas.wrapped(f"True effect ({findings.names.effect_unit})", 56))
    axes.set_ylabel("Estimated effect (same unit)")
    canvas.legend(figure, axes)
    return Chart(
        "truth",
        figure,
        "Estimated against true average effects, in the simulated study",
        f"Each point is a {findings.names.site} with a true or an estimated effect. A perfect "
        "estimate would lie on the diagonal.",
    )
