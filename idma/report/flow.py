"""The flow diagram: how many subjects, samples and sites came in, and why some were left out."""

from matplotlib.axes import Axes

from idma.report.findings import Findings
from idma.report.kit import canvas
from idma.report.kit.canvas import GREY, PALE, Chart
from idma.report.kit.wording import count
from idma.report.mediators import mediators_of

_MOST_REASONS = 5
_LINE = 0.16  # inches


def flow_diagram(findings: Findings) -> Chart:
    summary, counts, site = findings.summary, findings.study["counts"], findings.names.site
    samples = [
        _of_subjects(counts["samples_before"], findings.study.get("subjects_before")),
        _left_out(findings, "sample"),
        f"{_of_subjects(summary['samples'], summary['subjects'])} analysed",
        f"{summary['outcomes']:,} with an outcome",
    ]
    if "events" in counts:
        samples[-1] = f"{findings.headcount(counts['events'], 'subject')} with the event"
    sites = [
        count(counts["sites_before"], site),
        _left_out(findings, "site"),
        f"{count(summary['mediators'], site)} analysed",
        f"{count(len(mediators_of(findings)), 'mediator')} found",
    ]
    gap = 0.55 + _LINE * max(column[1].count("\n") + 1 for column in (samples, sites))
    figure = canvas.blank(canvas.WIDE, gap + 1.25, layout=None)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, canvas.WIDE), ylim=(gap + 1.25, 0))
    axes.set_axis_off()
    for left, column in (0.15, samples), (canvas.WIDE / 2 + 0.15, sites):
        _column(axes, left, gap, column)
    caption = "The table of what was left out has every reason, and excluded.tsv each case."
    return Chart("flow", figure, "From the files to the analysis", caption)


def _of_subjects(samples: int, subjects: int | None) -> str:
    return count(samples, "sample") + (f" of {count(subjects, 'subject')}" if subjects else "")


def _left_out(findings: Findings, kind: str) -> str:
    rows = findings.rows("losses", kind=kind)
    reasons = [] if rows.empty else [*zip(rows["count"], rows["reason"], strict=True)]
    if kind == "sample" and (averaged := findings.study["counts"]["replicates"]):
        reasons.append((averaged, "averaged with a replicate"))
    reasons.sort(reverse=True)
    if len(reasons) > _MOST_REASONS:
        others = sum(amount for amount, _ in reasons[_MOST_REASONS - 1 :])
        reasons[_MOST_REASONS - 1 :] = [(others, "other reasons")]
    show = findings.headcount if kind == "sample" else "{:,}".format
    lines = [f"{show(amount)}: {canvas.label(why.replace('`', ''), 48)}" for amount, why in reasons]
    return "\n".join(["Left out", *lines]) if lines else "None left out"


def _column(axes: Axes, left: float, gap: float, texts: list[str]) -> None:
    frame = {"boxstyle": "round,pad=0.5", "fc": canvas.WASH, "ec": PALE}
    top, side, middle, bottom = 0.25, 0.25 + gap / 2, 0.25 + gap, 0.95 + gap
    for words, at in zip(texts, (top, side, middle, bottom), strict=True):
        aside = at == side
        box = frame | {"fc": "white"} if aside else frame
        axes.text(left + 0.75 * aside, at, words, va="center", bbox=box, size=9 - 0.5 * aside)
    stem, arrow = left + 0.3, {"arrowstyle": "-|>", "color": GREY, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", (stem, middle - 0.14), (stem, top + 0.14), arrowprops=arrow)
    axes.annotate("", (stem, bottom - 0.14), (stem, middle + 0.14), arrowprops=arrow)
    axes.annotate("", (left + 0.68, side), (stem, side), arrowprops=arrow)
