"""CPU time of a fit to a whole array in memory, for events and for a continuous outcome."""

import argparse
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from measure import cpu_seconds

from idma import IDMA
from idma.data.sites import InMemory
from idma.simulation.field import field_study


def widened(panel, sites):
    """With further sites of pure noise."""
    values = np.random.default_rng(0).standard_normal((sites, len(panel.subject)), np.float32).T
    values[:, : len(panel.mediators)] = panel.sites.read(slice(None))
    return replace(panel, sites=InMemory(values), mediators=pd.RangeIndex(sites))


def main(sites):
    IDMA().fit(field_study("plain", seed=1).panel())  # Loads the compiled code.
    for kind in "binary", "survival":
        study = field_study(kind, seed=1)
        panel = widened(study.panel(), sites)
        mediators = panel.sites.read(study.mediators)
        paths = 0.3 * np.sign((panel.exposure - panel.exposure.mean()) @ mediators)
        noise = np.random.default_rng(1).normal(size=len(mediators))
        continuous = replace(panel, outcome=mediators @ paths + noise, spans=None)
        before = cpu_seconds(partial(IDMA().fit, continuous))[0]
        after = cpu_seconds(partial(IDMA(outcome=kind).fit, panel))[0]
        print(f"{panel}: continuous {before:.1f} s, {kind} {after:.1f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=865_000)
    main(parser.parse_args().sites)
