"""The paper's held-out protocol through the workflow: 217 x 3 x 112, six methods, 100 splits.

python benchmarks/protocol.py [--splits 100] [--cores 2] [--study groups]
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd
from measure import Version


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--splits", type=int, default=100)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--study", default="groups")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        Version().idma(folder, "simulate", arguments.study)
        with (folder / "simulated/study.yaml").open("a") as config:
            config.write(f"holdout: {{splits: {arguments.splits}}}\n")
        cost = Version().idma(folder, "run", "simulated/study.yaml", "--cores", arguments.cores)
        table = pd.read_csv(folder / "simulated/results/comparison.tsv", sep="\t")
    print(table.round(3).to_string(index=False, na_rep=""))
    print(f"{arguments.splits} splits on {arguments.cores} cores, files to report: {cost}")


if __name__ == "__main__":
    main()
