"""The demo's time, and that of one fit at 217 subjects x 3 visits x 112 sites on one core."""

import argparse
import statistics
import tempfile
from functools import partial
from pathlib import Path

from measure import cpu_seconds, idma, step_seconds
from threadpoolctl import threadpool_limits

from idma import IDMA
from idma.simulation.studies import simulate


def time_fits(method: str, cohorts: int) -> None:
    panels = [simulate("groups", seed=seed).panel() for seed in range(cohorts + 1)]
    with threadpool_limits(1):
        first, *rest = [cpu_seconds(partial(IDMA(method=method).fit, each))[0] for each in panels]
    print(
        f"`{method}` fit, {cohorts} cohorts: median {statistics.median(rest):.2f} CPU s, slowest "
        f"{max(rest):.2f}; {first:.2f} for the first in a process, which loads code"
    )


def time_demo() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print(f"Demo on two cores: {idma(Path(folder), 'demo', '--cores', 2)}")
        print(f"  seconds by job: {step_seconds(Path(folder, 'results'))}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=10, help="simulated cohorts to fit")
    cohorts = parser.parse_args().cohorts
    time_demo()
    time_fits("published", cohorts)
    time_fits("adjusted", cohorts)
