"""Signals: a site that acts, with the correlated sites that could take its place."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from idma.model.discovery.site_model import Posterior
from idma.model.tuning import FDR_LEVEL, LEAST_RIVAL, RIVAL_CORRELATION


class Signal(NamedTuple):
    sites: np.ndarray  # positions, the likeliest mediator first
    mediates: float  # the probability that one of them does


def find_signals(posterior: Posterior) -> list[Signal]:
    """Those that are more likely to act on the outcome than not. No site is in two."""
    acts, weights, acting = posterior.acts, posterior.weights, posterior.acting
    mediates, free, signals = posterior.probability[posterior.sites], acts > 0, []
    for lead in np.argsort(-acts.round(9), kind="stable"):
        if not free[lead] or acts[lead] < FDR_LEVEL:
            continue
        members = sorted([lead, *_rivals(posterior, lead, free)], key=lambda k: -mediates[k])
        any_acts, any_mediates = acts[lead], mediates[members[0]]
        if len(members) > 1:
            none = np.prod(1 - acting[:, members] * mediates[members] / acts[members], axis=1)
            any_acts = weights @ acting[:, members].any(axis=1)
            any_mediates = max(1 - weights @ none, any_mediates)
        if max(any_acts, any_mediates) > 0.5:
            free[members] = False
            signals.append(Signal(posterior.sites[members], float(any_mediates)))
    return signals


def _rivals(posterior: Posterior, lead: int, free: np.ndarray) -> list[int]:
    """Correlated sites that act where it does not; none if naming it alone is safe enough."""
    near = np.flatnonzero(free & (np.abs(posterior.correlations[lead]) > RIVAL_CORRELATION))
    absent, rivals, replaced = posterior.weights * ~posterior.acting[:, lead], [], 0.0
    while len(near):
        in_its_place = absent @ posterior.acting[:, near]
        if in_its_place.max() < LEAST_RIVAL:
            break
        rivals.append(int(near[in_its_place.argmax()]))
        replaced += in_its_place.max()
        absent = absent * ~posterior.acting[:, rivals[-1]]
    return rivals if replaced > FDR_LEVEL else []


def with_q_values(
    probability: np.ndarray, signals: list[Signal], p_values: np.ndarray
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each site, and one for each site of a signal that more likely mediates than not.

    A signal's q-value is the expected share of false ones among it and all likelier signals, or
    among the single sites of those if that is larger. A site that is a signal by itself has the
    same. Any other has its own chance of being false, so certain findings never carry it along.
    No site's is below its `p_values`, from ordinary tests that an outlying array cannot sway.
    """
    signals = sorted((s for s in signals if s.mediates > 0.5), key=lambda s: -s.mediates)
    sizes = np.array([len(signal.sites) for signal in signals], int)
    false, alone = _complement(np.array([signal.mediates for signal in signals])), sizes == 1
    q = _running_mean(false)
    q[alone] = np.maximum(q[alone], _running_mean(false[alone]))
    members = np.concatenate([np.empty(0, int), *(signal.sites for signal in signals)])
    table = pd.DataFrame(
        {
            "signal": np.repeat(np.arange(1, len(signals) + 1), sizes),
            "probability": probability[members],
            "q_value": np.repeat(np.maximum.accumulate(q), sizes),
        },
        index=members,
    )
    q, single = _complement(probability), members[np.repeat(alone, sizes)]
    q[single] = table.loc[single, "q_value"]
    sites = pd.DataFrame({"q_value": np.maximum(q, p_values), "probability": probability})
    table.loc[single, "q_value"] = sites.loc[single, "q_value"]
    return sites.assign(signal=table["signal"].astype("Int64")), table


def _complement(probability: np.ndarray) -> np.ndarray:
    return np.maximum(1 - probability, np.finfo(float).eps)


def _running_mean(values: np.ndarray) -> np.ndarray:
    return np.cumsum(values) / np.arange(1, len(values) + 1)
