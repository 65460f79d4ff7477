"""Values, filters, several files, cell fractions and quality checks."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from idma.data import sites as site_blocks
from idma.errors import InputError
from idma.prepare.sites import filters as filters_module
from idma.store import site_file
from idma.store.prepared import read_panel


def logit(betas):
    return np.log2(betas / (1 - betas))


@pytest.mark.parametrize(
    ("kind", "stored", "analysed"),
    [
        ("beta", lambda b: b, logit),
        ("percent", lambda b: 100 * b, logit),
        ("m", logit, logit),
        ("intensity", lambda b: 1e4 * b, lambda b: np.log2(1e4 * b)),
    ],
)
def test_the_kind_of_values_is_detected(study, kind, stored, analysed):
    expected, study.betas = analysed(study.betas), stored(study.betas)
    result = study.run()
    assert result.study["values"] == kind
    np.testing.assert_allclose(result.values, expected.T.loc[result.values.index], atol=1e-5)


def test_exact_zero_and_one_stay_finite(study):
    study.betas.iloc[0, :2] = [0, 1]
    assert study.run().values.iloc[:2, 0].tolist() == pytest.approx([-13.29, 13.29], abs=0.01)


def test_values_that_could_be_several_things_need_a_setting(study):
    study.betas = 5 + 10 * study.betas
    with pytest.raises(InputError, match="Set `values`"):
        study.run()
    assert study.run(values="as_is").values.iloc[0, 0] == pytest.approx(study.betas.iloc[0, 0])


def test_a_stray_value_is_not_taken_for_another_kind(study):
    study.betas.iloc[2, 4] = 45.3
    with pytest.raises(InputError, match="45.3 at site 'cg00000002' of sample 'a04'"):
        study.run()
    study.betas.iloc[2] = -1
    with pytest.raises(InputError, match="value -1.*reading.missing"):
        study.run()


def test_phenotypes_beside_the_sites_do_not_change_their_kind(study):
    betas = study.betas.rename(index=lambda site: f"m{site[-2:]}").T.reset_index(drop=True)
    path = study.save("all.csv", study.samples.assign(age=study.samples["age"] * 12).join(betas))
    result = study.run(methylation=path, samples=path)
    assert result.study["values"] == "beta" and list(result.values) == list(betas)
    path = study.save("more.csv", study.samples[["sample"]].assign(height=170.5).join(betas))
    with pytest.raises(InputError, match="170.5 at site 'height'"):
        study.run(methylation=path)


def test_every_filter_lists_what_it_drops(study, monkeypatch):
    monkeypatch.setattr(filters_module, "map_blocks", partial(site_blocks.map_blocks, min_sites=3))
    monkeypatch.setattr(site_blocks, "BLOCK_CELLS", 1)
    names = list(study.betas.index)
    study.betas.iloc[0, :10], study.betas.iloc[1], study.betas.iloc[8:, 35] = np.nan, 0.3, np.nan
    study.betas.iloc[7] = 0.5 + study.betas.iloc[7] / 100
    study.betas.index = [*names[:2], "rs12", "ch.1.23F", *names[4:]]
    manifest = pd.DataFrame({"Name": names, "CHR": ["1"] * 4 + ["X"] + ["2"] * 15, "Gene": names})
    filters = {
        "masks": study.save("mask.txt", pd.Series(names[5:6]), header=False),
        "keep": study.save("keep.txt", study.betas.index.to_series().drop(names[6])),
        "most_variable": 12,
    }
    result = study.run(annotation=study.save("manifest.csv", manifest), filters=filters)
    assert result.reasons == {
        "a35": "over 20% of sites missing",
        names[0]: "missing in over 20% of samples",
        names[1]: "constant",
        "rs12": "genotype (rs) probe",
        "ch.1.23F": "non-CpG (ch.) probe",
        names[4]: "on chromosome X or Y",
        names[5]: "masked by mask.txt",
        names[6]: "not in keep.txt",
        names[7]: "not among the 12 most variable",
    }
    assert list(result.annotation["gene"]) == list(result.panel.mediators) == names[8:]
    np.testing.assert_allclose(result.values, logit(study.betas.iloc[8:, :35]).T, atol=1e-5)
    listed = pd.read_csv(study.folder / "results/excluded.tsv", sep="\t")
    assert set(listed["id"]) == set(result.reasons)


def test_a_failed_run_leaves_no_prepared_study(study):
    study.betas[:] = np.linspace(0.1, 0.9, 20)[:, None]
    with pytest.raises(InputError, match=r"No site .* passes.*constant \(20\)"):
        study.run()
    assert [path.name for path in (study.folder / "results/work").iterdir()] == ["imported"]


def test_epic_v2_replicates_are_averaged_under_the_bare_id(study):
    study.betas.iloc[1, 0] = np.nan
    study.betas.index = ["cg7_TC11", "cg7_TC12", "cg7_BC110", *(study.betas.index[3:] + "_BO21")]
    result = study.run()
    assert list(result.values)[:2] == ["cg7", "cg00000003"]
    np.testing.assert_allclose(result.values["cg7"], logit(study.betas.iloc[:3].mean()), atol=1e-5)


def test_several_files_join_on_shared_sites(study, monkeypatch):
    monkeypatch.setattr(site_file, "_TILE_CELLS", 70)
    first = study.samples["sample"][study.samples["visit"] == 1]
    files = [
        study.save("450k.csv", study.betas[first].iloc[:15].T, index=True),
        study.save("epic.csv", logit(study.betas.drop(columns=first)).iloc[:2:-1], index=True),
    ]
    result = study.run(methylation=files)
    np.testing.assert_allclose(result.values, logit(study.betas.iloc[3:15]).T, atol=1e-5)
    assert list(result.reasons.values()) == ["not in every matrix file"] * 8
    assert "Visit and matrix file largely coincide" in result.warnings
    with pytest.raises(InputError, match="is in both"):
        study.run(methylation=[files[0], study.folder / "betas.csv"])


def test_visit_and_plate_coincide_only_when_they_do(study):
    study.samples["plate"] = np.arange(36) // 9
    assert "coincide" not in study.run().warnings
    study.samples["plate"] = study.samples["visit"] * 2 + np.arange(36) // 18
    assert "Visit and plate largely coincide" in study.run().warnings


def test_components_and_their_associations(study):
    study.samples["plate"] = np.arange(36) // 9
    study.betas = study.betas * 0.5 + 0.15 * study.samples["plate"].to_numpy()
    result = study.run()
    left, singular, _ = np.linalg.svd(stats.zscore(result.values.to_numpy(float)))
    score, tests = result.components["pc1"], result.associations.query("component == 1")
    tests = tests.set_index("variable")
    np.testing.assert_allclose(score.abs(), np.abs(left[:, 0]) * singular[0], atol=1e-8)
    assert tests["share"].iloc[0] == pytest.approx(singular[0] ** 2 / (singular**2).sum())
    anova = stats.f_oneway(*score.to_numpy().reshape(4, 9))
    assert tests.loc["plate", "p_value"] == pytest.approx(anova.pvalue, rel=1e-6, abs=0)
    assert tests.loc["x", "p_value"] == pytest.approx(stats.pearsonr(score, study.samples["x"])[1])


def test_attendance_counts_dropouts_but_not_gaps(study):
    study.samples = study.samples.drop([1, 4, 5, 8])
    assert study.run().attendance.to_numpy().tolist() == [["1", 12, 0], ["2", 10, 1], ["3", 10, 1]]


@pytest.mark.parametrize("prefix", ["rs", "cg9"])
def test_swapped_arrays_are_found_by_genotype(study, prefix):
    rng = np.random.default_rng(1)
    genotypes = np.repeat(rng.binomial(2, 0.5, (50, 12)), 3, axis=1)
    betas = 0.08 + 0.42 * genotypes + rng.normal(0, 0.02, genotypes.shape)
    snps = pd.DataFrame(betas, [f"{prefix}{n}" for n in range(50)], study.betas.columns)
    study.betas = pd.concat([study.betas, snps])
    assert "swapped" not in study.run().warnings
    study.betas = study.betas.rename(columns={"a01": "a20", "a20": "a01"})
    result = study.run()
    assert (
        "2 arrays resembled another subject's" in result.warnings and "a01" not in result.warnings
    )
    assert result.study["private_warnings"] == [
        "Likely swaps: a01 (subject p0) matches subject p6; a20 (subject p6) matches subject p0."
    ]


def test_cell_fractions_come_from_unfiltered_sites_and_become_covariates(study):
    rng = np.random.default_rng(2)
    reference = pd.DataFrame(rng.random((20, 3)), study.betas.index, ["B", "Gran", "T"])
    mix = rng.dirichlet([2, 9, 3], 36)
    study.betas[:] = reference.to_numpy() @ mix.T
    path = study.save("reference.csv", reference, index=True)
    result = study.run(cell_reference=path, filters={"most_variable": 2})
    assert list(result.panel.covariate_names) == ["age", "sex=M", "B fraction", "T fraction"]
    np.testing.assert_allclose(result.panel.covariates[:, 2:], mix[:, [0, 2]], atol=1e-5)


def test_stored_sites_are_read_in_any_order_and_damage_is_noticed(study):
    result = study.run()
    picked = np.array([5, 6, 7, 2, 2, 19])
    np.testing.assert_array_equal(result.panel.sites.read(picked), result.values.iloc[:, picked])
    folder = study.folder / "results/work/prepared"
    (folder / "values.f32").write_bytes(b"1234")
    with pytest.raises(InputError, match="cut short"):
        read_panel(folder).sites.read(slice(None))
