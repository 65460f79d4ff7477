"""Sample and phenotype tables in other shapes than one row per array with all its columns."""

import numpy as np
import pandas as pd
import pytest

from idma.errors import InputError
from idma.prepare.samples.wide import visit_columns
from idma.read.formats.sheet import Reading
from idma.read.samples import read_sample_frame
from idma.read.split import split_columns
from idma.steps import prepare


def widened(study):
    study.samples["visit"] = np.tile(["bl", "m06", "m12"], 12)
    wide = study.samples.pivot(index="subject", columns="visit", values=["x", "y"])
    wide.columns = [f"{name}_{visit.replace('06', '6').upper()}" for name, visit in wide.columns]
    return wide.reset_index()


def test_each_array_takes_its_own_visits_column(study, same_study):
    wide = widened(study)
    expected = study.run()
    study.samples = study.samples.drop(columns=["x", "y"])
    table = {"file": study.save("wide.csv", wide), "columns": ["x", "y"]}
    same_study(expected, study.run(phenotypes=[table]))
    study.samples = study.samples.merge(wide)
    same_study(expected, study.run())
    assert "x_BL is one visit's column" in study.run(columns={"exposure": "x_BL"}).warnings


def test_a_sample_table_with_one_row_per_subject(study, same_study):
    wide = widened(study)
    ids = study.samples.pivot(index="subject", columns="visit", values="sample")
    people = (
        study.samples.groupby("subject")[["age", "sex"]].first().join(ids.add_prefix("sample."))
    )
    people.loc["p0", "sample.bl"], study.samples = None, study.samples[1:]
    expected = study.run()
    study.samples = wide.join(people, on="subject")
    same_study(expected, study.run())


@pytest.mark.parametrize(
    ("names", "visits", "marks"),
    [
        (["gds.1", "gds.2", "gds.10"], ["V1", "V2", "V10"], {}),
        (["r1gds", "r2gds"], ["1", "2"], {}),
        (["gds_baseline", "GDS month 12"], ["bl", "m12"], {}),
        (["gds_bl", "gds_m12"], ["1", "2"], {"1": "bl", "2": "m12"}),
        (["gds_0", "gds_1", "gds_2"], ["1", "2", "3"], {"1": "0", "2": "1", "3": "2"}),
    ],
)
def test_columns_pair_with_visits(names, visits, marks):
    others = [*names, "gds_total_1", "gds15_bl"]
    assert visit_columns(others, "gds", visits, marks, "t") == dict(zip(visits, names, strict=True))
    if marks:
        with pytest.raises(InputError, match="is wide.*visits.wide"):
            visit_columns(others, "gds", visits, {}, "t")


@pytest.mark.parametrize("key", ["sample", "subject"])
def test_subject_and_visit_come_from_a_table_joined_by_sample(study, same_study, key):
    expected = study.run()
    full = study.samples.assign(tube=[f"T{n}" for n in range(36)])
    study.samples = full[["sample", "tube"]]
    file = study.save("clinic.csv", full.drop(columns="sample")[::-1])
    table = {"file": file, key: "tube", "columns": ["subject", "visit", "x", "y", "age", "sex"]}
    same_study(expected, study.run(phenotypes=[table]))


def test_a_visit_inside_the_subjects_id_is_noticed_and_cut_out(study, same_study):
    expected = study.run()
    study.samples["subject"] += "_v" + study.samples["visit"].astype(str)
    assert "3 visits, but no subject has more than one" in study.run().warnings
    study.samples = study.samples.drop(columns="visit")
    same_study(expected, study.run(columns={"split": {"subject": "{subject}_v{visit}"}}))


def test_an_id_is_cut_in_one_way_or_not_at_all(tmp_path):
    (tmp_path / "t.csv").write_text("id,age\nA-01-m6.x,1\ncontrol,2\n")
    frame = read_sample_frame(tmp_path / "t.csv", reading := Reading())
    with pytest.raises(InputError, match="'A-01-m6.x' in two ways"):
        split_columns(frame, {"id": "{who}-{when}"})
    cut = split_columns(frame, {"id": "{who:4}-{when}.*"})
    assert cut.cells.to_numpy()[:, 2:].tolist() == [["A-01", "m6"], ["", ""]]
    assert "'control'" in reading.notes.private_warnings[0]


def test_a_second_tissue_is_noticed_and_filtered_out(study, same_study):
    profile = np.linspace(0, 0.8, 20)[:, None]
    study.betas = study.betas / 5 + profile
    expected, blood = study.run(), study.samples.assign(kind="blood", plate="A")
    saliva = blood.assign(sample=blood["sample"] + "s", kind="saliva", plate="B")
    study.samples = pd.concat([blood, saliva])
    study.betas = study.betas.join((1 - study.betas).add_suffix("s"))
    warnings = study.run().warnings
    assert "differ in kind ('blood', 'saliva')" in warnings and "in plate" not in warnings
    assert "In 36 of 36 pairs" in warnings
    kept = study.run(filters={"samples": {"kind": "Blood"}})
    same_study(expected, kept)
    assert len(kept.reasons) == 36 and "replicates" not in kept.warnings


def test_new_people_need_not_be_in_the_studys_phenotype_tables(study):
    people = study.samples[:3].assign(subject="new").drop(columns="y")
    table = {"file": study.save("xy.csv", study.samples), "columns": ["x", "y"], "visit": "visit"}
    study.samples = study.samples.drop(columns=["x", "y"])
    files = {"samples": study.save("new.csv", people), "methylation": study.folder / "betas.csv"}
    study.run(phenotypes=[table])
    config = study.config(phenotypes=[table], predict=files)
    panel = prepare.new_people(config, study.folder / "results/work")
    assert list(panel.subjects) == ["new"] and list(panel.exposure) == list(people["x"])
