"""Runs replicates of studies in parallel and prints Markdown tables of their measures."""

import argparse
import sys
import zlib
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

MEASUREMENTS = Path(__file__).resolve().parents[1] / "docs" / "measurements.md"


def parser(description):
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("--data", type=Path, help="the folder of real data")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", default="", help="parts of labels or table names, joined by ';'")
    parser.add_argument("--share", type=float, default=1, help="of the usual replicates")
    parser.add_argument("--cores", type=int, default=2)
    return parser


def run(studies, summarise, options):
    """`studies` yields a table's name, a label, a function of the seed, and how often to call it.

    A smaller share takes the first of the same seeds.
    """
    tables = {}
    with ProcessPoolExecutor(options.cores, initializer=threadpool_limits, initargs=(1,)) as pool:
        for table, label, replicate, count in studies:
            if any(part in f"{table}: {label}." for part in options.only.split(";")):
                entropy = np.random.SeedSequence([options.seed, zlib.crc32(label.encode())])
                seeds = entropy.generate_state(max(round(count * options.share), 2)).tolist()
                frame = pd.DataFrame(pool.map(replicate, seeds))
                row = {"replicates": len(frame)} | summarise(frame.dropna(axis=1, how="all"))
                tables.setdefault(table, []).append({"study": label} | row)
                print(table, label, row, file=sys.stderr)
    for table, rows in tables.items():
        print(f"\n## {table}\n\n{pd.DataFrame(rows).fillna('').to_markdown(index=False)}")


def means(frame):
    """Each column's mean, with its Monte Carlo standard error."""
    return {name: f"{values.mean():.3f} ({values.sem():.3f})" for name, values in frame.items()}


def publish(name, text):
    """Puts `text` in place of this section of docs/measurements.md, or adds it."""
    opening, closing = f"<!-- {name} -->\n", f"<!-- end of {name} -->\n"
    before, found, rest = MEASUREMENTS.read_text().partition(opening)
    after = rest.partition(closing)[2]
    before += "" if found else "\n"
    MEASUREMENTS.write_text(f"{before}{opening}{text.strip()}\n{closing}{after}")
