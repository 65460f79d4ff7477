"""Checks for repeated measures: attendance, densities, and what the leading components follow."""

import numpy as np
import pandas as pd
from scipy.linalg import eigh
from scipy.special import fdtrc

from idma.data.panel import Panel
from idma.data.sites import spaced_sites

_COMPONENTS = 5
_BINS = 60


def quality_tables(
    panel: Panel, batch: pd.Series, variables: list[tuple[str, pd.Series]]
) -> dict[str, pd.DataFrame]:
    values = spaced_sites(panel.sites)
    scores, shares = _components(values)
    components = pd.DataFrame(
        {
            "subject": panel.subjects[panel.subject],
            "visit": panel.visits[panel.visit],
            "batch": batch.astype("str").array,
            **{f"pc{number}": score for number, score in enumerate(scores.T, 1)},
        }
    )
    tests = [
        (number, share, name, *association(score, variable))
        for number, (score, share) in enumerate(zip(scores.T, shares, strict=True), 1)
        for name, variable in variables
        if variable.nunique() > 1
    ]
    names = ["component", "share", "variable", "r_squared", "p_value"]
    return {
        "attendance": attendance(panel),
        "densities": _densities(values, panel),
        "components": components,
        "associations": pd.DataFrame(tests, columns=names),
    }


def attendance(panel: Panel) -> pd.DataFrame:
    """`dropped_out` counts the subjects whose last visit was the one before."""
    count = len(panel.visits)
    last = pd.Series(panel.visit).groupby(panel.subject).max()
    return pd.DataFrame(
        {
            "visit": panel.visits,
            "subjects": np.bincount(panel.visit, minlength=count),
            "dropped_out": np.bincount(last + 1, minlength=count + 1)[:count],
        }
    )


def _components(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Principal component scores of the standardised sites, and their shares of the variance."""
    values = values.astype(float)
    values = np.nan_to_num((values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0))
    count, sites = values.shape
    gram = values @ values.T if count <= sites else values.T @ values
    kept = min(_COMPONENTS, count - 1, sites)
    variances, vectors = eigh(gram, subset_by_index=(len(gram) - kept, len(gram) - 1))
    variances, vectors = np.maximum(variances[::-1], 0), vectors[:, ::-1]
    scores = vectors * np.sqrt(variances) if count <= sites else values @ vectors
    signs = np.sign(scores[np.abs(scores).argmax(axis=0), np.arange(kept)])
    return scores * signs, variances / np.trace(gram)


def association(score: np.ndarray, variable: pd.Series) -> tuple[float, float]:
    """R squared and the F-test's p-value, for a line on a number or for means by level."""
    seen = variable.notna().to_numpy()
    centred, variable = score[seen] - score[seen].mean(), variable[seen]
    if pd.api.types.is_numeric_dtype(variable):
        x = (variable - variable.mean()).to_numpy()
        explained, terms = (x @ centred) ** 2 / (x @ x), 1
    else:
        levels = pd.factorize(variable)[0]
        explained = (np.bincount(levels, centred) ** 2 / np.bincount(levels)).sum()
        terms = levels.max()
    share, freedom = min(explained / max(centred @ centred, 1e-300), 1), len(centred) - terms - 1
    if freedom < 1:
        return share, np.nan
    return share, float(fdtrc(terms, freedom, share / max(1 - share, 1e-16) * freedom / terms))


def _densities(values: np.ndarray, panel: Panel) -> pd.DataFrame:
    low, high = np.nanquantile(values[:, :: values.shape[1] // 500 + 1], [0.001, 0.999]).tolist()
    tables = []
    for position, visit in enumerate(panel.visits):
        seen = values[panel.visit == position]
        seen = seen[~np.isnan(seen)].astype(float)
        counts, edges = np.histogram(seen, _BINS, (low, high))
        density = counts / max(len(seen), 1) / np.diff(edges)
        centres = (edges[1:] + edges[:-1]) / 2
        tables.append(pd.DataFrame({"visit": visit, "value": centres, "density": density}))
    return pd.concat(tables, ignore_index=True)
