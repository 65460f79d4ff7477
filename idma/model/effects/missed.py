"""How far the split into direct and indirect may be off, for sites that the model left out."""

import numpy as np

from idma.model.effects.joint import LENIENT_Q, Joint
from idma.model.outcome.discovery import Discovery


def missed_square(found: Discovery, joint: Joint) -> float:
    """The mean square of the effect through sites that are more likely mediators than not.

    Each such site has the effect e = αβ with probability 1 - q, which gives
    (Σ (1 - q) e)² + Σ q (1 - q) e². With no site in the model, all of the joint effect is missed.
    """
    if not len(found.outcome.selected):
        return float(joint.indirect["estimate"][0] ** 2 + joint.indirect["se"][0] ** 2)
    near = found.sites[found.sites["q_value"] < LENIENT_Q]
    near = near[~near.index.isin(found.outcome.selected)]
    q, effects = near["q_value"], near["alpha"] * near["beta"]
    return float(np.sum((1 - q) * effects) ** 2 + np.sum(q * (1 - q) * effects**2))
