"""config/adni.yaml, unchanged, on simulated files in ADNI's layout."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from idma.errors import InputError
from idma.settings.schema import read_config
from idma.steps import check

CONFIG = Path(__file__).parents[2] / "config" / "adni.yaml"


@pytest.fixture
def truth(tmp_path, monkeypatch):
    """Writes the files, and returns what each subject and visit should come to."""
    monkeypatch.chdir(tmp_path)
    folder, rng = tmp_path / "adni", np.random.default_rng(0)
    folder.mkdir()
    person, year = np.divmod(np.arange(120), 3)
    days = rng.integers(0, 400, 40)[person] + 365 * year + rng.integers(-20, 20, 120)
    truth = pd.DataFrame(
        {
            "RID": 2 + 37 * person,
            "day": pd.Timestamp("2010-09-01") + pd.to_timedelta(days, unit="D"),
            "GDTOTAL": rng.poisson(2, 120),
            "AGE": rng.uniform(60, 85, 40).round(1)[person],
            "APOE4": rng.integers(0, 3, 40)[person],
            "PTGENDER": rng.integers(1, 3, 40)[person],
            "PTEDUCAT": rng.integers(8, 21, 40)[person],
        }
    )
    m_values = rng.normal(size=(120, 30))
    m_values[:, :3] += 0.8 * truth[["GDTOTAL"]].to_numpy()
    truth["TOTAL13"] = (15 + 2 * m_values[:, :3].sum(axis=1) + rng.normal(size=120)).round(2)
    write_arrays(folder, truth, m_values)
    write_tables(folder, truth, year)
    return truth


def write_arrays(folder, truth, m_values):
    rows = np.array([*range(120), 0, 50])  # Two technical replicates
    slide, array = 200223270000 + np.arange(122) // 8, [f"R0{n % 8 + 1}C01" for n in range(122)]
    barcodes = [f"{number}_{position}" for number, position in zip(slide, array, strict=True)]
    annotation = {"barcodes": barcodes, "RID": truth["RID"].to_numpy()[rows], "Phase": "ADNI2"}
    annotation |= {"Edate": pd.Timestamp("2015-01-01"), "DateDrawn": truth["day"].to_numpy()[rows]}
    annotation |= {"PlateNumber": np.arange(122) // 32 + 1, "Array": array, "Slide": slide}
    path = folder / "ADNI_DNA_Methylation_SampleAnnotation.xlsx"
    pd.DataFrame(annotation).sample(frac=1, random_state=0).to_excel(path, index=False)
    betas = 1 / (1 + 2 ** -m_values[rows].T)
    sites, names = [f"cg{n:08d}" for n in range(30)], [f"X{barcode}" for barcode in barcodes]
    pd.DataFrame(betas, sites, names).to_csv(folder / "betas.csv.gz")


def write_tables(folder, truth, year):
    def dated(days):
        return (truth["day"] + pd.to_timedelta(days, unit="D")).dt.strftime("%Y-%m-%d")

    keys = truth[["RID"]].assign(
        VISCODE2=np.array(["bl", "m12", "m24"])[year], USERDATE="2016-01-01"
    )
    gds = keys.replace("bl", "sc").assign(VISDATE=dated(np.where(year == 0, -45, 2)))
    gds["GDTOTAL"] = truth["GDTOTAL"].mask(truth.index == 7, -1)
    between = keys.assign(VISCODE2="m06", VISDATE=dated(np.full(120, 180)), GDTOTAL=15)
    undated = keys[:2].assign(VISDATE="-4", GDTOTAL=15)
    pd.concat([between, gds, undated]).to_csv(folder / "GDSCALE.csv", index=False)
    adas = keys.assign(
        VISDATE=dated(np.zeros(120)), TOTAL13=truth["TOTAL13"].mask(truth.index == 8, -4)
    )
    adas.to_csv(folder / "ADAS.csv", index=False)
    truth[["RID", "AGE", "APOE4"]].to_csv(folder / "ADNIMERGE.csv", index=False)
    people = truth[["RID", "PTGENDER", "PTEDUCAT"]].copy()
    people.loc[year == 1, ["PTGENDER", "PTEDUCAT"]] = -4
    people.assign(RID=people["RID"].map("{:04d}".format)).to_csv(
        folder / "PTDEMOG.csv", index=False
    )


def test_every_value_reaches_the_panel(truth, run):
    result = run(read_config(CONFIG))
    truth.loc[8, "TOTAL13"] = np.nan
    truth = truth.drop(7)
    np.testing.assert_array_equal(result.samples["subject"], truth["RID"].astype(str))
    np.testing.assert_array_equal(result.panel.visit, truth.index % 3)
    np.testing.assert_array_equal(result.panel.exposure, truth["GDTOTAL"])
    np.testing.assert_allclose(result.panel.outcome, truth["TOTAL13"])
    np.testing.assert_allclose(
        result.panel.covariates, truth[["AGE", "PTGENDER", "PTEDUCAT", "APOE4"]]
    )
    assert result.study["counts"]["replicates"] == 2
    assert list(result.reasons.values()) == ["no exposure (GDTOTAL)"]


def test_check_reports_the_gaps(truth):
    summary = check.run(read_config(CONFIG))
    assert "GDTOTAL from GDSCALE.csv: 121 of 122 arrays; median gap 2 days, longest 45" in summary


def test_undated_scores_are_explained_and_the_manuals_recipe_dates_them(truth, run, same_study):
    config = read_config(CONFIG)
    dated, adas = run(config), pd.read_csv("adni/ADAS.csv").rename(columns={"VISCODE2": "VISCODE"})
    gds = pd.read_csv("adni/GDSCALE.csv").rename(columns={"VISCODE2": "VISCODE"})[120:240]
    gds = gds.assign(VISCODE=gds["VISCODE"].replace({"m12": "v10", "m24": "v20"}))
    registry = pd.concat([adas, gds])[["RID", "VISCODE", "VISDATE"]]
    registry.rename(columns={"VISDATE": "EXAMDATE"}).to_csv("adni/REGISTRY.csv")
    for name, table in ("ADAS", adas), ("GDSCALE", gds):
        table.drop(columns="VISDATE").assign(EXAMDATE=None).to_csv(f"adni/{name}.csv")
    for table in config["phenotypes"][:2]:
        table["date"] = "EXAMDATE"
    with pytest.raises(InputError, match="no EXAMDATE in 100% .* REGISTRY") as refusal:
        run(config)
    assert "columns.subject" not in str(refusal.value)
    page = (CONFIG.parents[1] / "docs" / "how-to" / "adni.md").read_text(encoding="utf-8")
    exec(page.split("```py")[1].split("```")[0])
    for table in config["phenotypes"][:2]:
        table["file"] = table["file"].replace(".csv", "-dated.csv")
    same_study(run(config), dated)


def test_the_workflow_runs_from_these_files_to_a_report_without_participants(truth, tmp_path):
    command = [Path(sys.executable).with_name("idma"), "run", CONFIG, "--cores", "1"]
    ended = subprocess.run(
        [*command, "--config", "holdout={splits: 0}"], capture_output=True, text=True
    )
    assert ended.returncode == 0, ended.stdout + ended.stderr
    mediators = pd.read_csv(tmp_path / "results-adni/mediators.tsv", sep="\t")
    np.testing.assert_allclose(mediators["alpha"][:3], 0.8, atol=0.2)
    assert (mediators["p_exposure"] < 1e-6).tolist() == [True] * 3 + [False] * 27
    assert (mediators["q_value"] < 0.05).tolist() == [True] * 3 + [False] * 27
    report = (tmp_path / "results-adni/report.html").read_text(encoding="utf-8")
    assert "GDTOTAL" in report and "_R08C01" not in report


def test_conversion_is_the_first_diagnosis_also_after_the_last_array(truth, run):
    person, year = np.divmod(np.arange(240), 6)
    first = truth.iloc[3 * person].reset_index(drop=True)
    drawn = truth["day"].to_numpy()[3 * person + np.minimum(year, 2)]
    # Each examination is ten days after its blood draw, and they go on for three more years.
    days = drawn + pd.to_timedelta(10 + 365 * np.maximum(year - 2, 0), unit="D")
    onset = np.arange(40) % 8  # The year of the diagnosis. Years 6 and 7 are never seen.
    merged = first[["RID", "AGE", "APOE4"]].assign(
        EXAMDATE=days, DX=np.where(year >= onset[person], "Dementia", np.where(year, "MCI", "CN"))
    )
    merged.to_csv("adni/ADNIMERGE.csv", index=False)
    result = run(read_config(CONFIG.with_name("adni-conversion.yaml")))

    panel, at_risk = result.panel, np.flatnonzero(onset > 0)
    assert list(panel.subjects) == [str(2 + 37 * number) for number in at_risk]
    last = np.diff(panel.subject, append=-1) != 0
    ends = (days - first["day"]).dt.days[6 * at_risk + np.minimum(onset[at_risk], 5)] / 365.25
    np.testing.assert_allclose(panel.spans[last, 1], ends)
    np.testing.assert_array_equal(panel.outcome[last], onset[at_risk] < 6)
    np.testing.assert_array_equal(
        panel.visit[last], np.minimum(onset[at_risk] - 1, 2) - (at_risk == 2)
    )
    assert "taken at or after the event" in result.reasons.values()
