"""Regions, from positions and correlation to tables, against planted truths."""

import numpy as np
import pandas as pd
import pytest

from idma.analysis.regions.forming import close_runs, form_regions
from idma.data.sites import InMemory
from idma.settings.schema import load_config
from idma.steps import infer, ingest, model, prepare

ROWS = 600


def test_regions_need_both_closeness_and_correlation(tmp_path):
    rng = np.random.default_rng(0)
    one, other = rng.normal(size=(2, ROWS))
    sites = [
        ("2", 1000, one),
        ("2", 1100, 0),  # A noisy probe is passed over.
        ("2", 1200, one),
        ("2", 1700, -one),  # exactly at the gap, and the other way round
        ("2", 2201, one),  # just beyond it
        ("10", 2202, one),  # on another chromosome
        ("10", 9000, other),
        ("10", 9010, other),
        ("10", None, other),
        (None, 9020, other),
    ]
    values = np.column_stack([shared + 0.5 * rng.normal(size=ROWS) for *_, shared in sites])
    places = pd.DataFrame([site[:2] for site in sites], columns=["chromosome", "position"])
    order = rng.permutation(len(sites))
    runs, level = close_runs(places.iloc[order], 500), np.full((ROWS, 1), ROWS**-0.5)
    regions = form_regions(InMemory(values[:, order]), level, runs, 500, tmp_path / "scores")
    assert order[regions.site].tolist() == [0, 2, 3, 6, 7]
    assert regions.region.tolist() == [0, 0, 0, 1, 1]
    standard = values / values.std(axis=0)
    means = [standard[:, [0, 2, 3]] @ [1, 1, -1] / 3, standard[:, 6:8].mean(axis=1)]
    np.testing.assert_allclose(regions.scores.read(slice(None)).T, means, atol=1e-5)


@pytest.fixture(scope="module")
def analyse(tmp_path_factory):
    """Of three runs of four sites, the first mediates, the second only responds, and the third
    is idle. Half of the first run is turned over. Site 12 mediates alone, beside the second run.
    """
    folder, rng = tmp_path_factory.mktemp("regions"), np.random.default_rng(0)
    x, y = rng.normal(size=(2, ROWS))
    m = rng.normal(size=(ROWS, 80))
    m[:, :12] = 0.6 * m[:, :12] + 0.8 * np.repeat(rng.normal(size=(ROWS, 3)), 4, axis=1)
    m[:, 12] += m[:, 4:8].mean(axis=1)
    m[:, [*range(8), 12]] += 0.5 * x[:, None]
    y += 0.6 * m[:, :4].mean(axis=1) + 0.5 * m[:, 12]
    m[:, :2] *= -1
    names, ids = [f"site{k:02d}" for k in range(80)], [f"s{row}" for row in range(ROWS)]
    pd.DataFrame(3 * m.T, names, ids).to_csv(folder / "m.csv")
    table = pd.DataFrame({"sample": ids, "subject": ids, "x": 2 * x, "y": 10 * y})
    table.assign(case=(y > 0.5) * 1).to_csv(folder / "samples.csv", index=False)
    sites = np.arange(80)
    position = np.where(sites < 12, 10_000 * (1 + sites // 4) + 50 * (sites % 4), 10_000 * sites)
    genes = ["A;B", "B", None, "C", *[None] * 76]
    pd.DataFrame({"site": names, "chr": "chr7", "pos": position, "gene": genes}).to_csv(
        folder / "annotation.csv", index=False
    )

    def run(name, outcome_column="y", **settings):
        files = {"methylation": folder / "m.csv", "samples": folder / "samples.csv"}
        files |= {"annotation": folder / "annotation.csv", "values": "m"}
        columns = {"subject": "subject", "exposure": "x", "outcome": outcome_column}
        config = load_config(files | {"columns": columns} | settings)
        for step in ingest.run, prepare.run, model.rank, model.fit, infer.run:
            step(config, folder / name / "work")
        return folder / name

    return run


@pytest.fixture(scope="module")
def results(analyse):
    return analyse("usual")


def read(results, name):
    return pd.read_csv(results / f"{name}.tsv", sep="\t")


def test_the_mediating_region_is_found_with_its_effect_in_the_users_units(results):
    regions = read(results, "regions")
    assert regions["sites"].tolist() == [4, 4, 4]
    assert (regions["q_value"] < 0.05).tolist() == [True, False, False]
    first = regions.iloc[0]
    assert first[:6].tolist() == ["chr7:10000-10150", 7, 10000, 10150, 4, "A;B;C"]
    assert first["lower"] < 0.5 * 0.6 * 10 / 2 < first["upper"] < 2 * first["lower"]
    members = read(results, "region_sites")[:4]
    assert members["sign"].tolist() in ([1, 1, -1, -1], [-1, -1, 1, 1])
    # A site's slope on the run's mean is 0.73.
    np.testing.assert_allclose(members["beta"], np.array([-1, -1, 1, 1]) * 1.46, atol=0.45)


def test_the_bed_file_counts_from_zero(results):
    note, *lines = (results / "mediators.bed").read_text().splitlines()
    assert note.startswith("#") and "build" in note
    assert {"chr7\t9999\t10150\tchr7:10000-10150", "chr7\t119999\t120000\tsite12"} <= set(lines)
    assert len(lines) == 1 + (read(results, "mediators")["q_value"] < 0.05).sum()


def test_without_positions_there_are_no_regions_and_the_sites_are_the_same(analyse, results):
    bare = analyse("bare", annotation=None)
    assert read(bare, "regions").empty
    assert list(read(bare, "regions")) == list(read(results, "regions"))
    assert len((bare / "mediators.bed").read_text().splitlines()) == 1
    sites = read(bare, "mediators")
    pd.testing.assert_frame_equal(sites, read(results, "mediators")[sites.columns])


def test_regions_take_the_sites_outcome_family(analyse):
    regions = read(analyse("binary", "case", outcome={"kind": "binary"}), "regions")
    assert regions["q_value"][0] < 0.05 < regions["q_value"][2]
    # The latent effect is 0.15 noise SDs for each unit of x, and a logit is about 1.7 probits.
    assert regions["lower"][0] < 1.7 * 0.15 < regions["upper"][0]
