"""The named analyses of one study beside each other, corrected for their number."""

from collections.abc import Sequence

import pandas as pd

from idma.analysis.cohorts import Cohort
from idma.model.tuning import FDR_LEVEL
from idma.numerics.wald import q_values

COLUMNS = ["analysis", "effect", "estimate", "lower", "upper", "p_value", "q_value"]
COLUMNS += ["subjects", "exposure", "outcome"]


def overall_effects(analyses: Sequence[Cohort]) -> pd.DataFrame:
    """Each effect's `q_value` is corrected over the analyses, by Benjamini and Hochberg."""
    table = pd.concat(
        [
            each.overall.rename(columns={"name": "effect", "effect": "estimate"}).assign(
                analysis=each.name,
                subjects=each.fact("subjects"),
                exposure=each.exposure,
                outcome=each.outcome,
            )
            for each in analyses
        ],
        ignore_index=True,
    )
    table["q_value"] = (
        table.dropna(subset="p_value").groupby("effect")["p_value"].transform(q_values)
    )
    return table[COLUMNS]


def findings(analyses: Sequence[Cohort]) -> pd.DataFrame:
    """What any analysis found among its sites or its hypotheses, with every analysis's estimate.

    Each analysis gets an equal share of the false discovery rate: `q_across` is its q-value times
    their number. That holds however much they overlap.
    """
    tables = {
        each.name: pd.concat([each.hypotheses.assign(named=True), each.sites.assign(named=False)])
        for each in analyses
    }
    found = pd.concat(
        [t.loc[t["q_value"] < FDR_LEVEL, ["named", "kind", "name"]] for t in tables.values()]
    )
    found = found.drop_duplicates()
    table = pd.concat([t.merge(found).assign(analysis=name) for name, t in tables.items()])
    table["q_across"] = (table["q_value"] * len(analyses)).clip(upper=1)
    return table.sort_values(["q_across", "p_value"], kind="stable", ignore_index=True)
