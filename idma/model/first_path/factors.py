"""What either estimator knows of the factors, in the form that later steps share."""

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Factors:
    values: np.ndarray  # (N, r)
    covariance: np.ndarray  # (n, T, r, T, r)
    slopes: np.ndarray  # W (K, r): how the scores respond to x f
    rest: np.ndarray  # (N, K): the scores less their mean and x W f

    @classmethod
    def without_background(cls, values: np.ndarray, covariance: np.ndarray) -> "Factors":
        """For the paper's model, whose scores are x f itself."""
        return cls(values, covariance, np.eye(values.shape[1]), np.zeros_like(values))

    def moved_to(self, values: np.ndarray, exposure: np.ndarray) -> "Factors":
        """Other factors for the same scores."""
        shift = exposure[:, None] * (self.values - values)
        return replace(self, values=values, rest=self.rest + shift @ self.slopes.T)

    def rotated(self, rotation: np.ndarray) -> "Factors":
        """The same fit in terms of the factors R f."""
        return replace(
            self,
            values=self.values @ rotation.T,
            covariance=_rotated_covariance(self.covariance, rotation),
            slopes=self.slopes @ np.linalg.inv(rotation),
        )

    def aligned_with(self, other: "Factors") -> "Factors":
        """Rotated to undo any rotation that separates it from a nearby fit."""
        reference, identity = other.values, np.eye(other.values.shape[1])
        gram = reference.T @ reference + 1e-6 * len(reference) * identity
        drift = np.linalg.solve(gram, reference.T @ (self.values - reference))
        return self.rotated(np.linalg.inv(identity + drift).T)


def standard_rotation(mean: np.ndarray, second: np.ndarray, metric: np.ndarray) -> np.ndarray:
    """Factors are defined up to rotation. This one gives them mean square 1 and a mean of at
    least 0, and orders them by their effect on the mediators, whose Gram matrix is `metric`.
    """
    sizes, axes = np.linalg.eigh(second)
    root = axes * np.sqrt(np.maximum(sizes, 1e-8 * sizes[-1]))
    order = np.linalg.eigh(root.T @ metric @ root)[1][:, ::-1]
    rotation = np.linalg.inv(root @ order)
    return rotation * np.where(rotation @ mean < 0, -1, 1)[:, None]


def _rotated_covariance(covariance: np.ndarray, rotation: np.ndarray) -> np.ndarray:
    if len(rotation) == 1:  # `@` is slow for many tiny matrices.
        return covariance * rotation**2
    return np.einsum("ab,ntbuc->ntauc", rotation, np.tensordot(covariance, rotation.T, 1))
