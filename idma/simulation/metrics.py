"""The paper's measures of accuracy, computed on the few sites where an effect is not zero."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from idma.simulation.studies import Study

TREND_THRESHOLD = 0.1


@dataclass(frozen=True)
class Effects:
    """Estimated mediated effects. They are zero at every site that is not listed."""

    sites: np.ndarray  # (s,) positions
    values: np.ndarray  # (n, T, s)

    @classmethod
    def from_frame(cls, effects: pd.DataFrame, study: Study) -> "Effects":
        """From `Result.effects()` of a fit to `study.panel()`, whose labels are positions."""
        subject, visit, site = effects[["subject", "visit", "mediator"]].to_numpy(int).T
        sites, column = np.unique(site, return_inverse=True)
        values = np.zeros((*study.x.shape, len(sites)))
        values[subject, visit, column] = effects["effect"]
        return cls(sites, values)


def accuracy(estimate: Effects, study: Study) -> dict[str, float]:
    """RMSE, ME, FN and FP over the observed visits, and `size`: the RMSE of answering zero.

    A ratio with nothing to count, such as false negatives in a null study, is NaN.
    """
    sites = np.union1d(estimate.sites, study.mediators)
    true = study.effects(sites)
    fitted = np.zeros_like(true)
    fitted[..., np.searchsorted(sites, estimate.sites)] = estimate.values
    seen, p = ~np.isnan(study.x), study.m.shape[2]
    steps = seen[:, 1:] & seen[:, :-1]
    mismatch = (_trend(fitted) - _trend(true))[steps]
    true, fitted = true[seen], fitted[seen]
    cells = len(true) * p
    fn_avg, fp_avg = _error_ratios(fitted.any(axis=0), true.any(axis=0), p)
    fn_all, fp_all = _error_ratios(fitted != 0, true != 0, cells)
    return {
        "rmse": _ratio(((fitted - true) ** 2).sum(), cells) ** 0.5,
        "me": _ratio((mismatch**2).sum(), steps.sum() * p) ** 0.5,
        "fn_avg": fn_avg,
        "fp_avg": fp_avg,
        "fn_all": fn_all,
        "fp_all": fp_all,
        "size": _ratio((true**2).sum(), cells) ** 0.5,
    }


def discoveries(found: np.ndarray, study: Study) -> dict[str, float]:
    """The share of true mediators that are claimed, that of claims that are false, and if any."""
    right = np.isin(found, study.mediators).sum()
    return {
        "power": _ratio(right, len(study.mediators)),
        "fdr": float((len(found) - right) / max(len(found), 1)),
        "any_found": float(len(found) > 0),
    }


def _trend(effects: np.ndarray) -> np.ndarray:
    change = np.diff(effects, axis=1)
    return np.sign(change) * (np.abs(change) > TREND_THRESHOLD)


def _error_ratios(found: np.ndarray, real: np.ndarray, total: int) -> tuple[float, float]:
    """False negative and false positive ratios among `total` entries, the unlisted being zero."""
    missed, invented = (real & ~found).sum(), (found & ~real).sum()
    return _ratio(missed, real.sum()), _ratio(invented, total - real.sum())


def _ratio(part: float, whole: float) -> float:
    return float(part / whole) if whole else np.nan
