"""Reference fits, which notice any change in the numbers.

After a change that is meant to move them: python tests/model/test_frozen.py
"""

from pathlib import Path

import pandas as pd
import pytest

from idma import IDMA
from idma.simulation.studies import simulate

FROZEN = Path(__file__).parent / "frozen"
# Name: the estimator's options, the study, and the study's options.
FITS = {
    "adjusted-common": ({}, "common", {"n": 150, "p": 60, "missed": 0.1}),
    "adjusted-visit": ({}, "visit", {"p": 60}),
    "adjusted-individual": ({}, "groups", {"n": 150, "p": 60, "confounder": True}),
    "adjusted-sparse": ({}, "few", {"p": 600}),
    "adjusted-no-intercept": ({"intercept": False}, "setting1", {"n": 50, "p": 30}),
    "published": ({"method": "published"}, "groups", {"n": 150, "p": 60, "missed": 0.1}),
    "published-no-intercept": (
        {"method": "published", "intercept": False},
        "setting1",
        {"n": 50, "p": 30},
    ),
}


def numbers(name):
    """A fit's leading rows from every table, as one labelled column."""
    options, study, variation = FITS[name]
    result = IDMA(permutations=199, **options).fit(simulate(study, seed=0, **variation).panel())
    selected = result.mediators()["selected"]
    tables = {
        "mediators": result.mediators()[selected],
        "paths": result.paths()[selected | (selected.index < 3)],
        "effects": result.effects().head(4),
        "individuals": result.individuals().head(4),
        "population": result.population().query("effect != 'mediator'"),
    }
    values = pd.concat({key: table.select_dtypes(float).stack() for key, table in tables.items()})
    values.index = [" ".join(map(str, labels)) for labels in values.index]
    values[f"{result.kind} {result.rank}"] = result.heterogeneity_p
    return values.dropna().rename("value").rename_axis("name")


@pytest.mark.parametrize("name", FITS)
def test_the_fit_has_not_moved(name):
    frozen = pd.read_csv(FROZEN / f"{name}.csv", index_col="name")["value"]
    pd.testing.assert_series_equal(numbers(name), frozen, rtol=2e-3, atol=1e-5)


if __name__ == "__main__":
    for name in FITS:
        numbers(name).to_csv(FROZEN / f"{name}.csv", float_format="%.7g")
