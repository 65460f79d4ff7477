"""Columns that follow any common response to the dose, steps and plateaus included."""

import numpy as np

from idma.model.tuning import MOST_BANDS, SUBJECTS_PER_BAND


def dose_bands(exposure: np.ndarray, subjects: int, most: int = MOST_BANDS) -> np.ndarray:
    """Numbers bands of about equal size, from the lowest dose up. Equal doses share a band."""
    count = np.clip(subjects // SUBJECTS_PER_BAND, 2, most)
    ordered = np.sort(exposure)
    middle = (np.searchsorted(ordered, exposure) + np.searchsorted(ordered, exposure, "right")) / 2
    return np.unique(middle * count // len(exposure), return_inverse=True)[1]


def dose_curve(exposure: np.ndarray, subjects: int, most: int = MOST_BANDS) -> np.ndarray:
    """A line of its own in each band, (N, 2 · bands)."""
    band = dose_bands(exposure, subjects, most)
    members = np.eye(band.max() + 1)[band]
    return np.hstack([members, members * exposure[:, None]])
