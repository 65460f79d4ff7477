"""CPU time of each baseline on one visit of 217 subjects, for several numbers of sites.

python benchmarks/hima.py [--sites 112 10000 100000]
"""

import argparse
from functools import partial

import numpy as np
from measure import cpu_seconds
from threadpoolctl import threadpool_limits

from idma.baselines import ghima, hima, hima2
from idma.simulation.studies import simulate

METHODS = {
    "HIMA-MCP": hima,
    "HIMA-SCAD": partial(hima, penalty="scad"),
    "HIMA2": hima2,
    "gHIMA-style": ghima,
}
REPEATS = 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, nargs="+", default=[112, 10_000, 100_000])
    print(f"CPU seconds, the median of {REPEATS} simulated `common` cohorts with one covariate")
    for p in parser.parse_args().sites:
        seconds = {name: [] for name in METHODS}
        for seed in range(REPEATS):
            study = simulate("common", seed=seed, visits=1, p=p, confounder=True)
            arrays = [values[:, 0].astype(float) for values in (study.x, study.m, study.y, study.z)]
            for name, method in METHODS.items():
                seconds[name].append(cpu_seconds(partial(method, *arrays))[0])
        medians = ", ".join(f"{name} {np.median(times):.3f}" for name, times in seconds.items())
        print(f"{p:,} sites: {medians}")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
