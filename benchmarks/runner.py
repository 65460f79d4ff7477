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
                frame = pd.DataFrame(pool.map(replicate, _seeds(label, count, options)))
                row = {"replicates": len(frame)} | summarise(frame.dropna(axis=1, how="all"))
                tables.setdefault(table, []).append({"study": label} | row)
                print(table, label, row, file=sys.stderr)
    for table, rows in tables.items():
        print(f"\n## {table}\n\n{pd.DataFrame(rows).fillna('').to_markdown(index=False)}")


def means(frame):
    """Each column's mean, with its Monte Carlo standard error if it has several values."""
    return {
        name: f"{values.mean():.3f}" + f" ({values.sem():.3f})" * int(values.count() > 1)
        for name, values in frame.items()
    }


def publish(name, text):
    """Puts `text` in place of this section of docs/measurements.md, or adds it."""
    opening, closing = f"<!-- {name} -->\n", f"<!-- end of {name} -->\n"
    before, found, rest = MEASUREMENTS.read_text().partition(opening)
    after = rest.partition(closing)[2]
    before += "" if found else "\n"
    MEASUREMENTS.write_text(f"{before}{opening}{text.strip()}\n{closing}{after}")


def replicates(studies, options):
    """For each label, function of the seed and count that is wanted: a row for each replicate."""
    frames = {}
    with ProcessPoolExecutor(options.cores, initializer=threadpool_limits, initargs=(1,)) as pool:
        for label, replicate, count in studies:
            if any(part in f"{label}." for part in options.only.split(";")):
                frames[label] = pd.DataFrame(pool.map(replicate, _seeds(label, count, options)))
                print(
                    label,
                    len(frames[label]),
                    frames[label].mean().round(3).to_dict(),
                    file=sys.stderr,
                )
    return frames


def percents(frames, headings, with_errors=()):
    """A row for each study, with the mean of each measure that `headings` names."""

    def cell(values, with_error):
        if values.isna().all():
            return ""
        return f"{100 * values.mean():.1f}" + f" ({100 * values.sem():.1f})" * with_error

    rows = [
        [
            label,
            *(
                cell(v, name in with_errors)
                for name, v in frame.reindex(columns=list(headings)).items()
            ),
        ]
        for label, frame in frames.items()
    ]
    return pd.DataFrame(rows, columns=["Study", *headings.values()])


def markdown(table):
    rows = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def _seeds(label, count, options):
    entropy = np.random.SeedSequence([options.seed, zlib.crc32(label.encode())])
    return entropy.generate_state(max(round(count * options.share), 2)).tolist()
