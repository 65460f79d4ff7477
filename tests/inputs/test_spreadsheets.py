"""What spreadsheets and REDCap do to a table."""

import os
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
import yaml

from idma.errors import InputError
from idma.prepare.guess.columns import guess_columns

DAYS = pd.Series(pd.Timestamp("2015-01-03") + pd.to_timedelta(41 * np.arange(36), unit="D"))


@pytest.mark.parametrize(("form", "as_day_numbers"), [("%d/%m/%Y", False), ("%m/%d/%y", True)])
def test_dates_that_excel_has_half_swapped_are_put_back(study, form, as_day_numbers):
    swapped = pd.to_datetime(DAYS.dt.strftime("%Y-%d-%m"), format="%Y-%m-%d", errors="coerce")
    cells = (swapped - pd.Timestamp("1899-12-30")).dt.days if as_day_numbers else swapped
    study.samples["visit"] = cells.astype(object).where(swapped.notna(), DAYS.dt.strftime(form))
    study.samples.to_excel(path := study.folder / "samples.xlsx", index=False)
    result = study.run(samples=path, visits={"bins": [0, 41, 42, 83]})
    assert "swapped back" in result.warnings and len(result.reasons) == 0
    assert list(result.samples["sample"]) == list(study.samples["sample"])


def test_two_formats_of_dates_are_not_taken_for_a_swap(study):
    study.samples["visit"] = DAYS.dt.strftime("%d/%m/%Y").where(DAYS.index < 18, DAYS.astype(str))
    result = study.run()
    assert "swap" not in result.warnings
    assert list(result.samples["sample"]) == list(study.samples["sample"])


POINTS = np.linspace(0, 35, 36) * 1.1
FORMS = {
    "text": lambda p: f"{p:.1f}%",
    "french": lambda p: f"{p:.1f}\u00a0%".replace(".", ","),
    "points": lambda p: p,
    "fraction": lambda p: p / 100,
    "0.0%": lambda p: p / 100,
    '0.0"%"': lambda p: p,
}


@pytest.mark.parametrize(
    "forms",
    [["text"], ["french"], ["0.0%"], ['0.0"%"'], ["0.0%", "points"], ["text", "0.0%", "fraction"]],
)
def test_percentages_in_any_form_are_points(study, forms):
    study.samples.to_excel(path := study.folder / "samples.xlsx", index=False)
    book = openpyxl.load_workbook(path)
    for row, (points, form) in enumerate(zip(POINTS, np.resize(forms, 36), strict=True)):
        cell = book.active.cell(row + 2, 4, FORMS[form](float(points)))
        cell.number_format = str(form) if "%" in form else "General"
    book.save(path)
    result = study.run(samples=path)
    np.testing.assert_allclose(result.panel.exposure, POINTS)
    assert ("bare numbers" in result.warnings) == (len(forms) > 1)


def test_percent_signs_in_a_matrix(study):
    clean = study.run()
    study.betas = study.betas.map("{:.2%}".format)
    np.testing.assert_allclose(study.run().values, clean.values, atol=1e-5)


@pytest.mark.parametrize(
    ("events", "arm"),
    [
        (["baseline", "month_6", "month_12"], "_arm_{}"),
        (["Week 0", "Week 4", "Week 12"], " (Arm {}: A)"),
    ],
)
def test_redcaps_arms_share_their_visits(study, same_study, events, arm):
    clean, arms = study.run(), (np.arange(36) // 3 % 2 + 1).tolist()
    visits = study.samples.pop("visit") - 1
    study.samples["redcap_event_name"] = [
        events[v] + arm.format(a) for v, a in zip(visits, arms, strict=True)
    ]
    study.samples = study.samples.rename(columns={"subject": "record_id"})
    study.config()
    guess = guess_columns([study.folder / "betas.csv"], study.folder / "samples.csv", [])
    study.columns |= {role: guess.columns[role] for role in ("subject", "visit")}
    scores = study.samples[["record_id"]].assign(
        y=study.samples.pop("y"), at=np.array(events)[visits]
    )
    joined = [{"file": study.save("scores.csv", scores), "visit": "at", "columns": ["y"]}]
    same_study(result := study.run(phenotypes=joined), clean)
    assert list(result.panel.visits) == events


def test_arms_that_one_person_passes_through_stay_apart(study):
    order = ["start_arm_1", "end_arm_1", "start_arm_2"]
    study.samples["visit"] = np.resize(order, 36)
    with pytest.raises(InputError, match="`visits.order`"):
        study.run()
    assert list(study.run(visits={"order": order}).panel.visits) == order


def test_check_prints_any_name_in_an_ascii_terminal(study):
    study.samples["sex"] = study.samples["sex"].replace("M", "männlich")
    (path := study.folder / "study.yaml").write_text(yaml.safe_dump(study.config()))
    command = [sys.executable, "-c", "from idma.cli import main; main()", "check", path]
    ended = subprocess.run(
        command, env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True
    )
    assert rb"sex=m\xe4nnlich" in ended.stdout
