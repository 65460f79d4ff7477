from pathlib import Path

import pytest

from idma.errors import InputError
from idma.settings.page import page
from idma.settings.schema import load_config, read_config

LEAST = {
    "methylation": "b.csv",
    "samples": "s.csv",
    "columns": {"subject": "id", "exposure": "x", "outcome": 2020},
}


def test_defaults_are_filled_and_text_is_coerced():
    given = {"model": {"rank": "2", "intercept": "False"}, "filters": {"site_missing": "1e-3"}}
    config = load_config(LEAST | given | {"holdout": None, "truth": "null"})
    assert config["methylation"] == ["b.csv"] and config["columns"]["outcome"] == "2020"
    assert (config["model"]["rank"], config["model"]["intercept"]) == (2, False)
    assert (config["filters"]["site_missing"], config["holdout"]["splits"]) == (0.001, 20)
    assert config["truth"] is None and load_config(config) == config


def test_all_problems_come_at_once_with_suggestions():
    with pytest.raises(InputError) as caught:
        load_config(LEAST | {"sede": 1, "model": {"method": "publish", "rank": 0}, "samples": None})
    for part in (
        "4 problems",
        "mean 'seed'",
        "mean 'published'",
        "`model.rank`",
        "`samples` is miss",
    ):
        assert part in str(caught.value)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"visits": {"bins": [3, 1]}}, "rising"),
        ({"phenotypes": {"file": "p", "columns": "x", "date": "d"}}, "window_days"),
        ({"columns": LEAST["columns"] | {"covariates": "x"}}, "'x' twice"),
        ({"reading": {"encoding": "klingon"}}, "not known"),
    ],
)
def test_conflicts_between_keys(settings, message):
    with pytest.raises(InputError, match=message):
        load_config(LEAST | settings)


def test_yaml_values_stay_as_typed_and_slips_are_located(tmp_path):
    path = tmp_path / "study.yaml"
    text = "methylation: b\nsamples: s\ncolumns: {subject: 007, exposure: no, outcome: 1.10}\n"
    path.write_text(text)
    columns = read_config(path)["columns"]
    assert (columns["subject"], columns["exposure"], columns["outcome"]) == ("007", "no", "1.10")
    path.write_text(text + "samples: t\n")
    with pytest.raises(InputError, match="line 4.*'samples' is given twice"):
        read_config(path)


def test_the_configuration_page_is_current():
    written = (Path(__file__).parents[2] / "docs" / "reference" / "configuration.md").read_text()
    assert written == page(), "Run: python -m idma.settings.page > docs/reference/configuration.md"


def test_a_folder_keeps_its_capitals_where_a_choice_does_not():
    config = load_config(
        LEAST | {"results": "Results", "values": "Beta", "model": {"rank": "Auto"}}
    )
    assert [config["results"], config["values"], config["model"]["rank"]] == [
        "Results",
        "beta",
        "auto",
    ]
