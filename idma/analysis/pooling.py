"""Meta-analysis of cohorts' results, by inverse variance with fixed and with random effects.

A mediator's two paths are pooled apart, and then multiplied. Pooling the cohorts' products would
favour the small ones, since a product's standard error grows with it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd
from scipy import stats

from idma.analysis.cohorts import Cohort
from idma.numerics.clustered import CONFIDENCE
from idma.numerics.wald import q_values

# `direct` and `indirect` go by each cohort's own choice of sites, so they do not compare.
OVERALL = ["total", "joint_indirect", "joint_direct", "all_sites_indirect"]
NAMED_SITE = "named site"
_KEY = ["kind", "name"]
_NEWTON_STEPS = 100
_ANGLES = np.linspace(0, 2 * np.pi, 120, endpoint=False)  # They include both axes.


@dataclass(frozen=True)
class Combined:
    """Of each row's studies. With infinite `freedom`, the interval is a normal one."""

    estimate: np.ndarray
    se: np.ndarray
    freedom: np.ndarray

    @property
    def margin(self) -> np.ndarray:
        freedom, positions = np.unique(self.freedom, return_inverse=True)
        return self.se * stats.t.isf((1 - CONFIDENCE) / 2, freedom)[positions]

    @property
    def p_value(self) -> np.ndarray:
        return 2 * stats.t.sf(np.abs(self.estimate / self.se), self.freedom)


@dataclass(frozen=True)
class Meta:
    fixed: Combined
    random: Combined
    tau2: np.ndarray  # the variance between studies
    q: np.ndarray  # Cochran's
    studies: np.ndarray

    @property
    def i2(self) -> np.ndarray:
        excess = self.q - (self.studies - 1)
        share = np.divide(excess, self.q, out=np.zeros(len(excess)), where=excess > 0)
        return np.where(self.studies > 1, share, np.nan)


def combine(estimates: np.ndarray, errors: np.ndarray) -> Meta:
    """Each row of (rows, studies), with NaN where a study has no estimate.

    Random effects take Paule and Mandel's tau², which makes the weighted sum of squares equal its
    degrees of freedom, and Student's t on those, as few studies say little about tau².
    """
    known = np.isfinite(estimates) & (errors > 0) & np.isfinite(errors)
    values, variances = np.where(known, estimates, 0), np.where(known, errors**2, np.inf)
    studies = known.sum(axis=1)
    mean, se, q, _ = _weighted(values, variances)
    tau2, open_rows = np.zeros(len(q)), np.flatnonzero((studies > 1) & (q > studies - 1))
    for _ in range(_NEWTON_STEPS):  # The sum is convex in tau², so no step overshoots.
        *_, squares, slope = _weighted(
            values[open_rows], variances[open_rows] + tau2[open_rows, None]
        )
        excess = squares - (studies[open_rows] - 1)
        tau2[open_rows] += excess / slope
        open_rows = open_rows[excess > 1e-9]
    wide_mean, wide_se, *_ = _weighted(values, variances + tau2[:, None])
    fixed = Combined(mean, se, np.full(len(q), np.inf))
    return Meta(fixed, Combined(wide_mean, wide_se, np.maximum(studies - 1, 0)), tau2, q, studies)


def _weighted(values: np.ndarray, variances: np.ndarray) -> tuple[np.ndarray, ...]:
    """The mean, its error, the sum of squares about it, and how fast that falls with tau²."""
    weights = 1 / variances
    total = np.where(weights.any(axis=1), weights.sum(axis=1), np.nan)
    mean = np.vecdot(weights, values) / total
    squares = weights * (values - mean[:, None]) ** 2
    return mean, total**-0.5, squares.sum(axis=1), np.vecdot(weights, squares)


def product_interval(
    alpha: np.ndarray, alpha_margin: np.ndarray, beta: np.ndarray, beta_margin: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By profile likelihood: the product's range over the ellipse of the two paths' margins.

    It leaves out zero exactly when both paths' intervals do.
    """
    lower, upper = alpha * beta, alpha * beta
    for angle in _ANGLES:
        product = (alpha + alpha_margin * np.cos(angle)) * (beta + beta_margin * np.sin(angle))
        lower, upper = np.minimum(lower, product), np.maximum(upper, product)
    return lower, upper


def pool(cohorts: Sequence[Cohort]) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    """The pooled table, and each cohort's estimates in the same rows."""
    named = _named_by_all(cohorts)
    tables = [_estimates(cohort, named) for cohort in cohorts]
    keys = pd.concat([table.index.to_frame(index=False) for table in tables]).drop_duplicates()
    tables = [table.reindex(pd.MultiIndex.from_frame(keys)) for table in tables]

    def meta(column: str, error: str) -> Meta:
        return combine(*(np.column_stack([t[name] for t in tables]) for name in (column, error)))

    alpha, beta, effect = meta("alpha", "alpha_se"), meta("beta", "beta_se"), meta("effect", "se")
    # An overall effect, or that of a set of sites, has no single pair of paths.
    has_paths = (alpha.studies > 0) & (beta.studies > 0)
    pooled = pd.concat([_products(alpha, beta)[has_paths], _plain(effect)[~has_paths]]).sort_index()
    for column, path in ("alpha", alpha), ("beta", beta):
        pooled[column], pooled[f"{column}_se"] = path.fixed.estimate, path.fixed.se
    pooled = keys.reset_index(drop=True).join(pooled)
    # Some fits give a second path only to promising sites. The others were looked at all the same.
    is_tested = pooled["studies"] > 1
    family = pooled["kind"][(is_tested | (alpha.studies > 1)) & (pooled["kind"] != "overall")]
    for model in "", "random_":
        p_values = pooled[f"{model}p_value"].where(is_tested, 1)[family.index]
        pooled[f"{model}q_value"] = p_values.groupby(family).transform(q_values).where(is_tested)
    for column in "gene", "caution":
        first, *others = (table[column].reset_index(drop=True) for table in tables)
        pooled[column] = reduce(pd.Series.fillna, others, first)
    return pooled[COLUMNS], [table.reset_index() for table in tables]


COLUMNS = [
    *("name", "studies", "alpha", "beta", "effect", "lower", "upper", "p_value", "q_value", "i2"),
    *("kind", "gene", "alpha_se", "beta_se", "p_heterogeneity"),
    *(f"random_{name}" for name in ("effect", "lower", "upper", "p_value", "q_value")),
    "caution",
]


def _plain(meta: Meta) -> pd.DataFrame:
    columns = _heterogeneity(meta)
    for model, each in ("", meta.fixed), ("random_", meta.random):
        bounds = each.estimate - each.margin, each.estimate + each.margin
        columns |= _columns(model, each.estimate, bounds, each.p_value)
    return pd.DataFrame(columns)


def _products(alpha: Meta, beta: Meta) -> pd.DataFrame:
    """A mediator needs both paths, so its p-value is the larger one."""
    columns = _heterogeneity(alpha, beta)
    for model, a, b in ("", alpha.fixed, beta.fixed), ("random_", alpha.random, beta.random):
        bounds = product_interval(a.estimate, a.margin, b.estimate, b.margin)
        columns |= _columns(
            model, a.estimate * b.estimate, bounds, np.maximum(a.p_value, b.p_value)
        )
    return pd.DataFrame(columns)


def _columns(model: str, effect: np.ndarray, bounds: tuple, p_value: np.ndarray) -> dict:
    names = (model + name for name in ("effect", "lower", "upper", "p_value"))
    return dict(zip(names, (effect, *bounds, p_value), strict=True))


def _heterogeneity(*paths: Meta) -> dict[str, np.ndarray]:
    freedom = sum(path.studies - 1 for path in paths)
    return {
        "studies": np.min([path.studies for path in paths], axis=0),
        "i2": np.max([path.i2 for path in paths], axis=0),
        "p_heterogeneity": stats.chi2.sf(sum(path.q for path in paths), freedom),
    }


def _named_by_all(cohorts: Sequence[Cohort]) -> set[str]:
    """Sites that were chosen beforehand, which one cohort's findings were not."""
    lists = (c.hypotheses.query("kind == 'site' and replicated.isna()") for c in cohorts)
    return set.intersection(*(set(listed["name"]) for listed in lists))


def _estimates(cohort: Cohort, named: set[str]) -> pd.DataFrame:
    """A site that the cohort both scanned and named counts once, with its estimates as named."""
    overall = cohort.overall.set_index("name").reindex(OVERALL).dropna(subset="effect")
    own, sites = cohort.hypotheses.dropna(subset="effect"), cohort.sites
    own = own.assign(
        kind=own["kind"].mask((own["kind"] == "site") & own["name"].isin(named), NAMED_SITE)
    )
    is_site = own["kind"].isin(["site", NAMED_SITE])
    also_named = sites["name"].isin(own["name"][is_site])
    remarks = sites[also_named].set_index("name")[["gene", "caution"]]
    own = own.drop(columns=remarks.columns).join(remarks, on="name")
    return pd.concat([overall.reset_index(), own, sites[~also_named]]).set_index(_KEY)
