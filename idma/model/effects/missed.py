"""How far the split into direct and indirect may be off, for sites that the model left out."""

import numpy as np

from idma.model.discovery.steps import Discovery
from idma.model.effects.joint import LENIENT_Q, Joint


def missed_square(found: Discovery, joint: Joint, through_selected: float) -> float:
    """The mean square of the effect through sites that are more likely mediators than not.

    Each such site has the effect e = αβ with probability 1 - q, which gives
    (Σ (1 - q) e)² + Σ q (1 - q) e². Neighbours repeat one signal, so that is held to the mean
    square of what the joint effect adds. With no site selected, all of that is missed.
    """
    sites, selected = found.sites, found.sites.index.isin(found.outcome.selected)
    unnamed = joint.indirect["estimate"][0] - through_selected
    most = float(unnamed**2 + joint.indirect["se"][0] ** 2)
    if not selected.any():
        return most
    near = sites[~selected & (sites["q_value"] < LENIENT_Q)]
    q, effects = near["q_value"], near["alpha"] * near["beta"]
    return min(float(np.sum((1 - q) * effects) ** 2 + np.sum(q * (1 - q) * effects**2)), most)
