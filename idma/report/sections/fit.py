"""Checks of the model: how it was chosen, whether the response is linear, and its residuals."""

import numpy as np
from matplotlib.ticker import LogLocator

from idma.report.findings import Findings
from idma.report.kit import canvas
from idma.report.kit.canvas import BLUE, GREY, ORANGE, PALE, Chart
from idma.report.kit.tables import Table, figures, text
from idma.report.kit.wording import count, p_equals

TITLE = "Checks of the model"
KINDS = {
    "common": "one effect for everyone",
    "visit": "an effect for each visit",
    "individual": "individual effects",
}
_MOST_COMPONENTS = _MOST_SITES = 15


def content(findings: Findings) -> dict:
    return {
        "choice": _choice(findings),
        "table": _models(findings),
        "charts": [
            draw(findings) for draw in (_sensitivity, _dose, _residuals, _scree, _permutation)
        ],
    }


def _choice(findings: Findings) -> str:
    summary = findings.summary
    said = f"The model has {KINDS[summary['kind']]}, with {count(summary['rank'], 'factor')}."
    if summary["heterogeneity_p"] is not None:
        said += (
            " Individual effects need both a better fit, by BIC, and a permutation test which "
            "shows that the sites spread out as the exposure rises "
            f"({p_equals(summary['heterogeneity_p'])}). "
        ) + ("They had both." if summary["heterogeneous"] else "They did not have both.")
    return f"{said} The fit {'converged' if summary['converged'] else 'did not converge'}."


def _models(findings: Findings) -> Table | None:
    rows = findings["models"]
    if len(rows) < 2:
        return None
    columns = [
        text(
            "Model",
            rows["kind"].map(KINDS).str.capitalize() + np.where(rows["chosen"], " (chosen)", ""),
        ),
        figures("Factors", rows["rank"], str),
        figures("BIC above the lowest", rows["bic"] - rows["bic"].min(), "{:,.1f}".format),
    ]
    note = "A lower BIC is a better balance of fit and simplicity."
    return Table("The models that were compared", columns, note, list(rows["chosen"]))


def _sensitivity(findings: Findings) -> Chart | None:
    checks = findings["checks"]
    if checks.empty or (checks := checks.dropna(subset="robustness")).empty:
        return None
    sites = checks.nlargest(_MOST_SITES, "robustness").reset_index()
    figure, axes = canvas.single(height=max(1.2 + 0.2 * len(sites), 3))
    axes.hlines(sites.index, 0, 100 * sites["robustness"], color=PALE)
    axes.plot(100 * sites["robustness"], sites.index, "o", color=BLUE, label="Needed")
    if sites["covariate"].notna().any():
        strength, name = 100 * sites["covariate_strength"].astype(float), "Strongest covariate"
        axes.plot(strength, sites.index, "D", color=ORANGE, label=name)
    canvas.row_axis(axes, findings.site_names(sites["mediator"]))
    figure.supxlabel("Strength of a confounder (%)")
    canvas.legend(figure, axes)
    caption = (
        "The share of the unexplained variance of both the site and the outcome that a hidden "
        "cause must account for to bring the effect to zero. Further right is safer."
    )
    return Chart("sensitivity", figure, "The confounding that would remove each effect", caption)


def _dose(findings: Findings) -> Chart | None:
    bands, names = findings["dose"], findings.names
    if len(bands) < 3:  # Two points always lie on a line.
        return None
    figure, axes = canvas.single()
    axes.plot(bands["dose"], bands["dose"], "--", color=GREY, lw=0.9, label="Straight line")
    axes.vlines(bands["dose"], bands["lower"], bands["upper"], color=BLUE)
    axes.plot(bands["dose"], bands["response"], "o", color=BLUE, label="Observed")
    axes.set_xlabel(canvas.wrapped(f"{names.exposure}, counted from the unexposed", 56))
    axes.set_ylabel("Response, on the exposure's scale")
    canvas.legend(figure, axes)
    test = p_equals(findings.summary["dose_p"])
    verdict = f"No departure from the line is both clear and large ({test})."
    if findings.summary["curved"]:
        verdict = (
            f"The response is not linear ({test}): the effects in this report are those of the "
            "line, and are too large at some exposures and too small at others."
        )
    return Chart(
        "dose",
        figure,
        "The response against the exposure",
        f"The {names.site}s that respond most clearly are summed into one score. A point is its "
        f"mean in a band of the exposure, with the 95% interval. {verdict}",
    )


def _residuals(findings: Findings) -> Chart | None:
    bins, unit = findings["residual_bins"], findings.names.amount
    if bins.empty:
        return None
    advice = (
        "level and equally long. A curve or a funnel suggests that the outcome needs a transform."
    )
    if (kind := findings.outcome_kind) != "continuous":
        unit = "probability" if kind == "binary" else "expected events"
        advice = (
            "near zero. Events lie above zero and the rest below, so the points form two bands."
        )
    figure, axes = canvas.single()
    if len(points := findings["residuals"]):
        many = len(points) > canvas.MOST_VECTOR_POINTS
        axes.plot("fitted", "residual", "o", data=points, color=PALE, ms=3, mew=0, rasterized=many)
    axes.axhline(0, color=GREY, linewidth=0.7)
    axes.errorbar(bins["fitted"], bins["mean"], bins["sd"], fmt="o", color=BLUE)
    axes.set_xlabel(canvas.wrapped(f"Fitted value ({unit})", 56))
    axes.set_ylabel(canvas.wrapped(f"Observed minus fitted ({unit})"))
    return Chart(
        "residuals",
        figure,
        "What the outcome model leaves unexplained",
        "Blue marks the mean and one standard deviation in bins of equal size. They should stay "
        + advice,
    )


def _scree(findings: Findings) -> Chart | None:
    rows = findings["scree"][findings["scree"]["eigenvalue"] > 1e-6].head(_MOST_COMPONENTS)
    if len(rows) < 2:
        return None
    figure, axes = canvas.single()
    axes.plot("component", "eigenvalue", "o-", data=rows, color=BLUE, label="Eigenvalue")
    axes.plot("component", "threshold", "--", data=rows, color=GREY, lw=0.9, label="Noise level")
    axes.set(xlabel="Component", ylabel="Eigenvalue (multiples of the noise level)")
    axes.set_yscale("log")
    axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}")
    axes.minorticks_off()
    axes.locator_params(axis="x", integer=True)
    canvas.legend(figure, axes)
    return Chart(
        "scree",
        figure,
        "How many patterns stand above the noise",
        "Components above the dashed line are shared patterns in the data. They need not be due "
        "to the exposure.",
    )


def _permutation(findings: Findings) -> Chart | None:
    statistic, observed = findings["permutation"]["statistic"], findings["permutation"]["observed"]
    if statistic.nunique() < 2:
        return None
    figure, axes = canvas.single()
    counts, edges = np.histogram(statistic[~observed], bins=30)
    axes.stairs(counts, edges, fill=True, color=PALE, label="Exposure shuffled")
    axes.axvline(statistic[observed].iloc[0], color=ORANGE, linewidth=1.8, label="This study")
    axes.set(xlabel="Test statistic (no unit)", ylabel="Shuffles")
    canvas.legend(figure, axes)
    return Chart(
        "permutation",
        figure,
        "The test for a spread that grows with the exposure",
        f"Grey shows what chance gives: the exposure histories were shuffled between subjects "
        f"{counts.sum():,} times. Individual effects need the line to lie in or beyond the right "
        f"tail. Here {p_equals(findings.summary['heterogeneity_p'])}. An exposure that only makes "
        "the values more variable would pass too.",
    )
