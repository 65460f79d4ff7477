import numpy as np
import pandas as pd
import pytest
import yaml

from idma.errors import InputError
from idma.read.formats import delimited
from idma.settings.schema import read_config
from idma.steps import check, init


def test_check_says_what_is_analysed_and_dropped(study):
    study.betas.iloc[0] = 0.5
    study.samples.loc[2, "x"] = np.nan
    summary = check.run(study.config())
    for line in "Arrays:     35 of 36", "Sites:      19 of 20", "1 sample: no exposure (x): 'a02'":
        assert line in summary
    assert not (study.folder / "results").exists()


def test_check_tries_a_named_score(study):
    weights = study.betas.iloc[:3, 0].rename_axis("site").reset_index(name="weight")
    config = study.config(hypotheses={"scores": [study.save("clock.csv", weights)]})
    assert "No problems found" in check.run(config)


def test_check_shows_each_variables_range_or_levels(study):
    study.samples = study.samples.assign(x=np.resize([0, 2], 36), y=np.arange(36) ** 2)
    summary = check.run(study.config())
    for line in "x: 0 to 2, as 0 (18), 2 (18)", "y: 0 to 1225, median 306.5", "sex: 'F' (18), 'M'":
        assert line in summary


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: s[:30:3], "10 outcomes are too few for 3"),
        (lambda s: s.assign(age=2 * s["y"]), "column 'y': the outcome is constant, or is fixed"),
        (lambda s: s.assign(y=s["x"] + s["age"]), "exact function of the exposure"),
    ],
)
def test_check_refuses_what_the_fit_would(study, change, message):
    study.samples = change(study.samples)
    with pytest.raises(InputError, match=message):
        check.run(study.config())


def test_check_refuses_options_that_the_estimator_would(study):
    with pytest.raises(InputError, match="published"):
        check.run(study.config(model={"dynamics": "tensor"}))


def test_check_lists_all_problems_at_once(study):
    study.samples["age"] = study.samples["age"].astype(object).mask(study.samples.index == 3, "old")
    study.betas.index = ["cg1"] * 20
    config = study.config(columns={"subject": "subjct"}, filters={"masks": "absent.txt"})
    with pytest.raises(InputError) as caught:
        check.run(config)
    for part in "4 problems", "Did you mean 'subject'", "'old'", "occurs again", "absent.txt":
        assert part in str(caught.value)


@pytest.mark.parametrize("form", ["csv", "parquet", "turned"])
def test_check_reads_only_the_start_of_a_large_matrix(study, monkeypatch, form):
    monkeypatch.setattr(check, "CELL_LIMIT", 1)
    monkeypatch.setattr(delimited, "CHUNK_BYTES", 2**14)
    monkeypatch.setattr(delimited, "WIDE_COLUMNS", 100)
    values = np.random.default_rng(0).uniform(0.1, 0.9, (1000, 36)).round(3)
    betas = pd.DataFrame(values, [f"cg{n}" for n in range(1000, 2000)], study.betas.columns)
    path = study.folder / "large"
    if form == "parquet":
        betas.to_parquet(path)
    else:
        betas = betas.astype(object)
        betas.iloc[-1, -1] = "unread"
        (betas.T if form == "turned" else betas).to_csv(path)
    summary = check.run(study.config(methylation=path))
    assert "Subjects:   12" in summary and "Only the first sites were read" in summary
    assert 950 < int(summary.split("there are about ")[1].split()[0].replace(",", "")) < 1050


def test_init_finds_the_files_and_writes_a_config_that_runs(study, run, monkeypatch):
    study.samples = study.samples.rename(columns={"sample": "no", "x": "a: #b", "subject": "RID"})
    study.config()
    (study.folder / "notes.txt").write_text("Remember the plates.")
    monkeypatch.chdir(study.folder)
    matrices, samples = init.find(study.folder)
    assert ([path.name for path in matrices], samples.name) == (["betas.csv"], "samples.csv")
    output = study.folder / "study.yaml"
    assert "Fill in exposure, outcome" in init.run(matrices, samples, output)
    assert '"a: #b"' in output.read_text() and "beta values, for 36 of" in output.read_text()
    with pytest.raises(InputError, match="`columns.exposure` is missing"):
        read_config(output)
    raw = yaml.safe_load(output.read_text())
    raw["columns"] |= {"exposure": "a: #b", "outcome": "y"}
    assert raw["columns"]["sample"] == "no" and len(run(raw).panel.subjects) == 12
    with pytest.raises(InputError, match="exists already"):
        init.run(matrices, samples, output)


def test_init_explains_a_folder_of_idat_files(tmp_path):
    (tmp_path / "1_Grn.idat").write_bytes(b"IDAT\x03\0\0\0")
    with pytest.raises(InputError, match="sesame"):
        init.find(tmp_path)


def initialised(folder):
    """The config that init writes for a folder, as settings and as text."""
    init.run(*init.find(folder), folder / "new.yaml")
    text = (folder / "new.yaml").read_text()
    return yaml.safe_load(text), text


def test_p_values_are_not_taken_for_the_matrix(study):
    study.config()
    file = study.save("a.csv", study.betas / 97, index=True)
    assert [path.name for path in init.find(study.folder)[0]] == ["betas.csv"]
    assert "as detection p-values are" in check.run(study.config(methylation=file))
    (study.folder / "betas.csv").unlink()
    assert "To be settled" in (text := initialised(study.folder)[1]) and "matrix holds" not in text


def test_init_asks_where_two_files_fit(study):
    study.config()
    study.save("samples_old.csv", study.samples[1:])
    with pytest.raises(InputError, match="Which is the sample table.*'samples_old.csv'"):
        init.find(study.folder)
    (study.folder / "samples_old.csv").unlink()
    study.save("m.csv", np.log2(study.betas / (1 - study.betas)), index=True)
    with pytest.raises(InputError, match="Which is the matrix.*'betas.csv', 'm.csv'"):
        init.find(study.folder)


def test_init_joins_the_laboratorys_sheet_to_the_clinics_table(study, run, same_study):
    expected, names = study.run(), [f"tube {n}" for n in range(36)]
    study.save("clinic.csv", study.samples.drop(columns="sample").assign(Sample_Name=names))
    study.samples = pd.DataFrame({"Sample_Name": names, "barcode": study.samples["sample"]})
    study.config()
    raw, _ = initialised(study.folder)
    raw["columns"] |= {"exposure": "x", "outcome": "y", "covariates": ["age", "sex"]}
    same_study(expected, run(raw))


def test_init_takes_all_parts_of_a_matrix(study):
    study.save("samples.csv", study.samples)
    parts = [study.save(f"chr{c}.csv", study.betas[n::2], index=True) for n, c in enumerate("1X")]
    assert init.find(study.folder)[0] == parts


def test_init_does_not_call_concentrations_beta_values(study):
    study.betas.index = [f"lipid {n}" for n in range(20)]
    study.betas.iloc[:2] *= 200
    study.config()
    raw, text = initialised(study.folder)
    assert raw["values"] == "intensity" and "beta values" not in text
