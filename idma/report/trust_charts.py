"""The study's causal diagram, and how much confounding each mediator can bear."""

from idma.report.findings import Findings
from idma.report.kit import canvas
from idma.report.kit.canvas import BLUE, GREY, INK, ORANGE, PALE, Chart
from idma.report.kit.wording import count, listed
from idma.report.trust import checked_sites

_MOST_ROWS = 20
_NAMED = 3


def diagram(findings: Findings) -> Chart:
    names, study = findings.names, findings.study
    figure, axes = canvas.single()
    axes.set(xlim=(0, 1), ylim=(0, 1))
    axes.set_axis_off()
    own = {path: study.get(f"{path}_covariates") or [] for path in ("mediator", "outcome")}
    covariates = [
        canvas.label(name, 16) for name in [*names.covariates, *own["mediator"], *own["outcome"]]
    ]
    sites = count(findings.summary["mediators"], names.site)
    boxes = {
        "exposure": (0.14, 0.42, canvas.wrapped(names.exposure, 17), INK),
        "sites": (0.5, 0.7, f"{sites}\n({count(len(findings.significant), 'mediator')})", BLUE),
        "outcome": (0.86, 0.42, canvas.wrapped(names.outcome, 17), INK),
        "hidden": (0.86, 0.93, "Hidden cause?", ORANGE),
    }
    arrows = [
        *(("exposure", "sites", BLUE), ("sites", "outcome", BLUE), ("exposure", "outcome", INK)),
        *(("hidden", "sites", ORANGE), ("hidden", "outcome", ORANGE)),
    ]
    if covariates:
        boxes["covariates"] = (
            0.5,
            0.08,
            canvas.wrapped(listed([*dict.fromkeys(covariates)], _NAMED), 36),
            GREY,
        )
        arrows += [("covariates", end, PALE) for end in ("exposure", "sites", "outcome")]
    drawn = {}
    for key, (across, up, words, shade) in boxes.items():
        frame = {"boxstyle": "round,pad=0.45", "fc": "white", "ec": shade, "ls": _line(shade)}
        drawn[key] = axes.text(across, up, words, ha="center", va="center", bbox=frame, size=8.5)
    for start, end, shade in arrows:
        style = {"arrowstyle": "-|>", "color": shade, "ls": _line(shade), "shrinkB": 3}
        ends = {"patchA": drawn[start].get_bbox_patch(), "patchB": drawn[end].get_bbox_patch()}
        at = drawn[end].get_position(), drawn[start].get_position()
        axes.annotate("", *at, arrowprops=style | ends, zorder=4 - 0.5 * (shade == PALE))
    return Chart(
        "diagram",
        figure,
        "What the analysis assumes",
        "Blue is the indirect effect and black the direct one. "
        + ("The covariates, in grey, are adjusted for. " if covariates else "")
        + "A hidden cause of a site and the outcome, dashed, would pass for mediation.",
    )


def _line(shade: str) -> str:
    return "--" if shade == ORANGE else "-"


def sensitivity(findings: Findings) -> Chart | None:
    checked = checked_sites(findings)
    if checked.empty or checked["robustness"].isna().all():
        return None
    sites = checked.head(_MOST_ROWS)
    figure, axes = canvas.single(height=max(1.2 + 0.2 * len(sites), 3))
    axes.hlines(sites.index, 0, sites["robustness"], color=PALE)
    axes.plot(sites["robustness"], sites.index, "o", color=BLUE, label="Needed")
    caption = (
        "The share of the unexplained variance of both the site and the outcome that a hidden "
        "cause must account for to bring the effect to zero. Further right is safer."
    )
    if sites["covariate"].notna().any():
        strength, name = sites["covariate_strength"], "Strongest covariate"
        axes.plot(strength, sites.index, "D", color=ORANGE, label=name, clip_on=False)
        caption += " Orange is the strongest measured covariate, on the same scale."
    if len(sites) < len(checked):
        caption += f" These are the {len(sites)} mediators with the strongest evidence."
    canvas.row_axis(axes, sites["label"].tolist())
    axes.set_xlim(left=0)
    axes.tick_params(axis="y", pad=7)
    axes.xaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    figure.supxlabel("Strength of a confounder")
    canvas.legend(figure, axes)
    return Chart("sensitivity", figure, "The confounding that would remove each effect", caption)
