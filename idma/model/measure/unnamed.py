"""Sites that may mediate but are not named, where the exposure moves them by way of the background.

That part of a site's first path, d, is often most of it. But a site that merely marks the cell mix
seems to act as well. So only a named site's d β counts as mediated. Any other's counts as the
background's, and each site adds (d β)² to the variance of that split, times the chance that it is
on the wrong side.
"""

from dataclasses import replace

import numpy as np

from idma.data.site_products import read_sites
from idma.data.sites import strongest
from idma.model.discovery.steps import Discovery
from idma.model.measure.quantity import Effects
from idma.model.measure.sample import Sample
from idma.model.measure.signature import MOST_APART
from idma.model.tuning import FDR_LEVEL, SLABS
from idma.numerics.linear import residualise, span

_SIGNS = {
    "joint_indirect": 1,
    "all_sites_indirect": 1,
    "joint_direct": -1,
    "background_indirect": -1,
}


def unnamed_parts(
    sample: Sample, found: Discovery, background: np.ndarray
) -> tuple[np.ndarray, float]:
    """What the background gives each selected site that is not named, (N, s), and the added SD."""
    selected, root = found.outcome.selected, np.sqrt(sample.rows.weights)[:, None]
    if not background.size:
        return np.zeros((len(root), len(selected))), 0
    chances = found.sites["probability"].fillna(0).to_numpy(copy=True)
    named = found.signals[found.signals["q_value"] < FDR_LEVEL]
    of_signal = named.groupby("signal")["probability"].transform
    chances[named.index] = (1 - of_signal("sum")).clip(0) / of_signal("size")
    likely = np.sort(strongest(chances, MOST_APART))
    known = span(root * np.column_stack([sample.panel.exposure, sample.design.first_path]))
    inverse = np.linalg.pinv(residualise(root * background, known), 1e-8) * root.T
    of_likely, of_selected = (
        inverse @ read_sites(sample.panel.sites, k) for k in (likely, selected)
    )
    # A mediator that was missed has too small an estimate, so it gets the prior's least size.
    paths = np.maximum(found.sites["beta"].abs(), SLABS[0][0] * found.sites["beta_se"])
    effects = sample.first_paths(background).value @ of_likely * paths.to_numpy()[likely]
    spread = np.sqrt(np.nansum(chances[likely] * effects**2))
    return background @ of_selected * ~np.isin(selected, named.index), float(spread)


def with_spread(effects: Effects, spread: float) -> Effects:
    """As one more row of influence. For risks it is scaled as their errors are."""
    shifts = {name: sign * spread for name, sign in _SIGNS.items()}
    if "risk_indirect" in effects:
        ratio = effects["risk_indirect"].variance / (effects["joint_indirect"].variance + 1e-300)
        shifts |= {
            "risk_indirect": spread * ratio[0] ** 0.5,
            "risk_direct": -spread * ratio[0] ** 0.5,
        }
    return {
        name: replace(
            each, influence=np.vstack([each.influence, np.full(len(each), shifts.get(name, 0))])
        )
        for name, each in effects.items()
    }
