"""The SCAD penalty of Fan and Li (2001), as a function of a non-negative size."""

import numpy as np

SCAD_SHAPE = 3.7


def scad_derivative(size: np.ndarray, strength: np.ndarray | float) -> np.ndarray:
    """The weight that a local linear approximation at `size` gives to the lasso."""
    return np.clip((SCAD_SHAPE * strength - size) / (SCAD_SHAPE - 1), 0, strength)
