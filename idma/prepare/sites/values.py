"""What kind of values a matrix holds, and their passage to the scale of the analysis."""

import math

import numpy as np

from idma.errors import InputError

SCALES = {
    "beta": "M-value",
    "percent": "M-value",
    "m": "M-value",
    "intensity": "log2 intensity",
    "as_is": "value as given",
}
# Normalisation can leave a beta value slightly outside 0 to 1.
RANGES = {"beta": (-0.1, 1.1), "percent": (-10, 110), "m": (-100, 100), "intensity": (0, np.inf)}
DESCRIPTIONS = {
    "beta": "beta values",
    "percent": "percentages",
    "m": "M-values",
    "intensity": "intensities",
    "as_is": "values to take as they are",
}
_BETA_FLOOR = 1e-4  # Keeps the M-values of exact 0 and 1 finite, at about 13.3.
_LARGEST_M = float(np.log2(1 / _BETA_FLOOR - 1))
_MOST_CODES = 5
_SITES_TO_JUDGE = 20  # Fewer values say too little about a sample.


def detect_kind(values: np.ndarray, setting: str, are_probes: bool, source: str) -> str:
    """The kind of a sample of a file's values. `setting` is the config's `values`."""
    values = values[np.isfinite(values)]
    if not len(values):
        raise InputError(
            f"{source}: every value is missing. Check the file, `reading.missing` and "
            "`reading.detection_p`."
        )
    low, high = np.quantile(values, [0.005, 0.995])
    if setting != "auto":
        return "percent" if setting == "beta" and np.quantile(values, 0.9) > 2 else setting
    _refuse_codes(values, source)
    # If a few large values stand among fractions, reading them as beta values will name them.
    if low >= -0.1 and (high <= 1.1 or _are_fractions(values)) and (values < 0).mean() < 0.1:
        return "beta"
    if low < 0:
        return "m" if are_probes and max(-low, high) < 30 else "as_is"
    if high > 110 or (high > 100 and not are_probes):
        return "intensity"
    if high > 20 if are_probes else (low < 10 and high > 90):
        return "percent"
    raise InputError(
        f"{source} has values from {values.min():.3g} to {values.max():.3g}, which could be "
        "percentages, intensities or logarithms. Set `values` to beta, intensity or as_is."
    )


def _are_fractions(values: np.ndarray) -> bool:
    return bool(((values > 0) & (values < 1)).sum() > 0.75 * np.isfinite(values).sum())


def are_concentrations(values: np.ndarray) -> bool:
    """Whether (sites, samples) are mostly fractions, yet positive and at some sites far above 1."""
    is_large = (values > RANGES["beta"][1]).sum(axis=1) > np.isfinite(values).sum(axis=1) / 2
    return _are_fractions(values) and is_large.any() and not (values < 0).any()


def _refuse_codes(values: np.ndarray, source: str) -> None:
    """A code such as -1 among beta values would make them look like M-values."""
    for outside in values[values < 0], values[(values < 0) | (values > 1)]:
        codes = np.unique(outside)
        if 0 < len(codes) <= _MOST_CODES and (codes % 1 == 0).all() and len(np.unique(values)) > 20:
            raise InputError(
                f"{source} has the value {' and '.join(map('{:g}'.format, codes))}, far from all "
                "others. Correct that, or list it under `reading.missing` if it means missing. If "
                "it is right, set `values`."
            )


def odd_samples(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of (sites, samples): the samples that have one value only, and others within 0 to 1."""
    judged = np.isfinite(values).sum(axis=0) >= _SITES_TO_JUDGE
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    return judged & (low == high), judged & (low < high) & (low >= 0) & (high <= 1)


def mark_missing(values: np.ndarray, kind: str) -> None:
    """In place: infinities are missing, except as M-values."""
    infinite = np.isinf(values)
    if infinite.any():
        values[infinite] = np.sign(values[infinite]) * _LARGEST_M if kind == "m" else np.nan


def to_beta(values: np.ndarray, kind: str) -> np.ndarray:
    """Beta values for methylation. Other kinds have none, and stay as they are."""
    if kind == "m":
        return 1 / (1 + np.exp2(-values))
    return values / 100 if kind == "percent" else values


def to_analysed(values: np.ndarray, kind: str) -> np.ndarray:
    if kind in ("beta", "percent"):
        beta = np.clip(to_beta(values, kind), _BETA_FLOOR, 1 - _BETA_FLOOR)
        beta /= 1 - beta
        np.log(beta, out=beta)  # Twice as quick as log2.
        return np.multiply(beta, 1 / math.log(2), out=beta)
    with np.errstate(divide="ignore"):
        return np.log2(values) if kind == "intensity" else values
