"""The SCAD penalty of Fan and Li (2001), as a function of a non-negative size."""

import numpy as np

SCAD_SHAPE = 3.7


def scad(size: np.ndarray, strength: np.ndarray | float) -> np.ndarray:
    """λt up to λ, then a quadratic that flattens out at aλ."""
    bend = np.clip(size, strength, SCAD_SHAPE * strength) - strength
    return strength * (np.minimum(size, strength) + bend) - bend**2 / (2 * (SCAD_SHAPE - 1))


def scad_derivative(size: np.ndarray, strength: np.ndarray | float) -> np.ndarray:
    """The weight that a local linear approximation at `size` gives to the lasso."""
    return np.clip((SCAD_SHAPE * strength - size) / (SCAD_SHAPE - 1), 0, strength)
