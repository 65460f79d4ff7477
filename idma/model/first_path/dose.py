"""Columns that follow any common response to the dose, steps and plateaus included."""

import numpy as np


def dose_bands(exposure: np.ndarray, count: int) -> np.ndarray:
    """Numbers bands of about equal size, from the lowest dose up. Equal doses share a band."""
    ordered = np.sort(exposure)
    middle = (np.searchsorted(ordered, exposure) + np.searchsorted(ordered, exposure, "right")) / 2
    return np.unique(middle * count // len(exposure), return_inverse=True)[1]


def band_count(subjects: int) -> int:
    """Sturges' rule for a histogram: 9 bands for 200 people, and 19 for 200,000."""
    return int(np.ceil(np.log2(subjects))) + 1


def dose_curve(exposure: np.ndarray, subjects: int) -> np.ndarray:
    """A line of its own in each band, (N, 2 · bands)."""
    band = dose_bands(exposure, band_count(subjects))
    members = np.eye(band.max() + 1)[band]
    return np.hstack([members, members * exposure[:, None]])
