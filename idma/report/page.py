"""The report as one HTML file that needs nothing else."""

from pathlib import Path

import jinja2
import matplotlib.style
import yaml

from idma.report import (
    check_charts,
    effect_charts,
    effect_tables,
    group_charts,
    listings,
    regions,
    rivals,
    site_charts,
    trust,
    trust_charts,
)
from idma.report.answer import answer
from idma.report.explorer import explorer_data
from idma.report.findings import Findings
from idma.report.kit import canvas, wording
from idma.report.kit.canvas import Chart
from idma.report.kit.gallery import Gallery
from idma.report.methods import methods


def render(findings: Findings, figures: Path) -> str:
    """The page. Each of its figures is also written to `figures` as a PDF."""
    # Starting from the defaults keeps a user's own matplotlib settings out of the report.
    with matplotlib.style.context(["default", canvas.STYLE]):
        gallery = Gallery(supplementary=True)
        pictures = {k: [gallery.add(c) for c in v if c] for k, v in _charts(findings).items()}
        gallery.write(figures)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("idma.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["count"] = wording.count
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("report.html").render(
        findings=findings,
        summary=findings.summary,
        names=findings.names,
        answer=answer(findings),
        verdict=rivals.verdict(findings),
        remarks=rivals.remarks(findings),
        regions_overview=regions.overview(findings),
        proportion=effect_tables.proportion(findings),
        total_within=trust.total_within(findings),
        explorer=explorer_data(findings),
        methods=methods(findings),
        settings=yaml.safe_dump(
            findings.config, sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
        pictures=pictures,
        tables=_tables(findings),
    )


def _charts(findings: Findings) -> dict[str, list[Chart | None]]:
    groups = findings.subgroups
    return {
        "effects": [effect_charts.forest(findings), effect_charts.over_visits(findings)],
        "exposure": [
            site_charts.manhattan(findings),
            site_charts.quantiles(findings),
            effect_charts.dose(findings),
        ],
        "regions": [regions.along_genome(findings)],
        "individuals": [effect_charts.individual_intervals(findings)],
        "factors": [group_charts.factors(findings, groups) if groups else None],
        "paths": [
            draw(findings, groups)
            for draw in (group_charts.paths, group_charts.paths_by_visit)
            if groups
        ],
        "trust": [trust_charts.diagram(findings), trust_charts.sensitivity(findings)],
        "contest": [rivals.errors_chart(findings), rivals.stability_chart(findings)],
        "truth": [effect_charts.against_truth(findings)],
        "data": [
            check_charts.densities(findings),
            check_charts.associations(findings),
            check_charts.components(findings),
        ],
        "model": [
            check_charts.scree(findings),
            check_charts.permutation(findings),
            check_charts.residuals(findings),
        ],
    }


def _tables(findings: Findings) -> dict[str, listings.Table | None]:
    groups = findings.subgroups
    return {
        "overall": effect_tables.overall(findings),
        "sites": listings.sites(findings),
        "regions": regions.mediating_table(findings),
        "region_ties": regions.ties_table(findings),
        "profile": listings.group_profile(findings, groups) if groups else None,
        "transitions": listings.group_transitions(findings, groups) if groups else None,
        "tests": listings.group_tests(findings, groups) if groups else None,
        "verdicts": trust.verdicts(findings),
        "moderators": trust.moderators(findings),
        "errors": rivals.errors_table(findings),
        "found": rivals.found_table(findings),
        "truth": listings.truth(findings),
        "losses": listings.losses(findings),
        "attendance": listings.attendance(findings),
        "models": listings.models(findings),
    }
