"""Times to an event, from a log hazard that changes at each visit."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.optimize import brentq

JITTER = 0.2  # years by which a yearly visit is early or late
DROP_OUT = 0.1  # a year


@dataclass(frozen=True)
class FollowUp:
    times: np.ndarray  # (n, T) in years since the first visit
    end: np.ndarray  # (n,)
    event: np.ndarray  # (n,)
    hazards: np.ndarray  # (n, T), true, from each visit until the next

    def risk_per_log_hazard(self, horizon: float) -> float:
        """The mean slope of the risk within the horizon, at the first visit's values."""
        cumulative = horizon * self.hazards[:, 0]
        return float(np.mean(cumulative * np.exp(-cumulative)))


def draw_follow_up(rng: Generator, log_hazards: np.ndarray, share: float) -> FollowUp:
    """The study ends a year after the last visit is due. About `share` have the event."""
    n, visits = log_hazards.shape
    times = np.arange(visits) + rng.uniform(-JITTER, JITTER, (n, visits))
    times[:, 0] = 0
    censored = np.minimum(rng.exponential(1 / DROP_OUT, n), visits)
    lengths = np.diff(np.minimum(times, censored[:, None]), append=censored[:, None])
    total = np.sum(lengths * np.exp(log_hazards), axis=1)
    level = brentq(lambda level: np.mean(-np.expm1(-np.exp(level) * total)) - share, -50, 50)
    hazards = np.exp(level + log_hazards)
    # The event comes once the cumulative hazard has used up an exponential draw.
    left = rng.exponential(size=(n, 1)) - (np.cumsum(lengths * hazards, axis=1) - lengths * hazards)
    event = left[:, 0] < np.exp(level) * total
    end = np.where(event, np.clip(left / hazards, 0, lengths).sum(axis=1), censored)
    return FollowUp(times, end, event * 1.0, hazards)
