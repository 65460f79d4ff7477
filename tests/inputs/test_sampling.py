"""Clusters and weights, from the sample table."""

import numpy as np
import pytest

from idma.errors import InputError
from idma.steps import check

COLUMNS = {"cluster": "family", "weight": "w"}


@pytest.fixture
def study(study):
    person = np.arange(36) // 3
    study.samples = study.samples.assign(family=person // 2 + 1.0, w=person + 0.0)
    return study


def test_each_subject_gets_the_value_that_any_of_their_rows_gives(study):
    study.samples.loc[study.samples["visit"] != 2, ["family", "w"]] = np.nan
    study.samples.loc[30:, "family"] = np.nan
    prepared = study.run(columns=COLUMNS)
    assert prepared.reasons["a00"] == "no sampling weight, or one of 0"
    assert prepared.panel.weight.tolist() == list(range(1, 12))
    assert np.bincount(prepared.panel.cluster)[prepared.panel.cluster].tolist() == [
        1,
        *[2] * 8,
        1,
        1,
    ]
    assert "family is empty for 2 subjects" in prepared.warnings
    assert "7 by family, of 1 to 2 subjects" in check.run(study.config(columns=COLUMNS))


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [("family", 9, "differs between the rows of subjects 'p1'"), ("w", -9, "numbers from 0")],
)
def test_unusable_values_are_named(study, column, value, message):
    study.samples.loc[4, column] = value
    with pytest.raises(InputError, match=message):
        study.run(columns=COLUMNS)
