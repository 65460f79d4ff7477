from dataclasses import replace

from idma.report import regions
from idma.report.answer import answer


def test_the_demos_region_is_listed_drawn_and_tied_to_its_site(simulated):
    run = simulated("groups", neighbours=4)
    (region,) = run.table("regions.tsv").itertuples()
    assert region.sites == 5 and region.q_value < 0.05
    page, findings = run.page, run.findings()
    assert f"{region.region} ({region.gene})" in page.answer
    assert "Both paths along the leading region" in page.figures
    sites, places, _ = regions.ties_table(findings).columns
    true = set(findings.truth_mediators["mediator"]) & set(findings.region_sites["mediator"])
    assert [cell.split()[0] for cell in sites.cells] == list(true)
    assert places.cells == [region.region]

    alone = replace(findings, mediators=findings.mediators.assign(q_value=1.0))
    assert answer(alone).headline.endswith("through 1 region, but no single CpG site")
