"""Regions from distance and correlation alone, so that choosing them costs no test.

Along the genome, a site joins a region just before it if it correlates with that region's sites on
average. Linking to one site alone would chain densely sequenced sites into regions that share
nothing. A region's score is the mean of its standardised sites, with those that run against the
others turned over.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from idma.analysis.regions import LEAST_CORRELATION
from idma.data.sites import BLOCK_CELLS, InMemory, Sites
from idma.data.threads import in_order
from idma.numerics.compiled import compiled_on_first_call
from idma.store.site_file import SiteFile, write_sites
from idma.text.labels import natural_key

PREDECESSORS = 3  # A region passes over up to two noisy probes.
LONGEST_RUN = 2000  # Sequenced sites can follow closely for ever, and a run is read at once.


@dataclass(frozen=True)
class Regions:
    """One entry for each site that is in a region, along the genome."""

    site: np.ndarray  # its position in the panel
    region: np.ndarray  # its region's column in `scores`
    weight: np.ndarray  # its part in that score
    scores: Sites


def close_runs(annotation: pd.DataFrame, gap: int) -> pd.DataFrame:
    """site, position and run, along the genome, of the sites with a neighbour within `gap`."""
    placed = annotation.reset_index(drop=True).reindex(columns=["chromosome", "position"]).dropna()
    codes, names = pd.factorize(placed["chromosome"])
    ranks = pd.Index(sorted(names, key=natural_key)).get_indexer(names)
    order = np.lexsort((placed["position"].to_numpy(int), ranks[codes]))
    chromosome, position = codes[order], placed["position"].to_numpy(int)[order]
    opens = (np.diff(chromosome, prepend=-1) != 0) | (np.diff(position, prepend=0) > gap)
    opens |= pd.Series(opens).groupby(opens.cumsum()).cumcount().to_numpy() % LONGEST_RUN == 0
    runs = pd.DataFrame({"site": placed.index[order], "position": position, "run": opens.cumsum()})
    return runs[runs["run"].duplicated(keep=False)].reset_index(drop=True)


def form_regions(
    sites: Sites, design: np.ndarray, runs: pd.DataFrame, gap: int, path: Path
) -> Regions:
    """Correlations are given the orthonormal `design`. The scores are written to `path`."""
    members: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
    parts, count = _whole_runs(runs, max(BLOCK_CELLS // sites.shape[0], 256)), 0

    def scores() -> Iterator[np.ndarray]:
        nonlocal count
        for found in in_order(partial(_regions_among, sites, design, gap), parts):
            members.append((found.site, count + found.region, found.weight))
            count += found.scores.shape[1]
            yield found.scores.read(slice(None)).T

    write_sites(path, scores())
    site, region, weight = map(np.concatenate, zip(*members, strict=True))
    return Regions(site, region, weight, SiteFile(path, (sites.shape[0], count)))


def _regions_among(sites: Sites, design: np.ndarray, gap: int, runs: pd.DataFrame) -> Regions:
    values = sites.read(runs["site"].to_numpy()).T
    basis = design.astype(values.dtype)
    own = np.ascontiguousarray(values - values @ basis @ basis.T)
    lengths = np.sqrt(np.einsum("kn,kn->k", own, own))
    # Rounding is all that is left of a site which the design explains.
    lengths[lengths <= 1e-4 * np.sqrt(np.einsum("kn,kn->k", values, values))] = np.inf
    inside, region, sign = _joined(own / lengths[:, None], runs, gap)
    weight = sign * np.sqrt(len(design)) / lengths[inside] / np.bincount(region)[region]
    scores = weighted_sums(values[inside], region, weight.astype(values.dtype))
    return Regions(runs["site"].to_numpy()[inside], region, weight, InMemory(scores.T))


def weighted_sums(rows: np.ndarray, region: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """From a row for each site to one for each region."""
    shape = region.max(initial=-1) + 1, len(region)
    return csr_array((weight, (region, np.arange(len(region)))), shape) @ rows


def _whole_runs(runs: pd.DataFrame, width: int) -> Iterator[pd.DataFrame]:
    first = runs["run"].searchsorted(runs["run"])
    return (part for _, part in runs.groupby(first // width))


def _joined(
    unit: np.ndarray, part: pd.DataFrame, gap: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which of these rows of length 1 are in a region, and the region and the sign of those."""
    first, sign = _average_linkage(unit, np.array(part["position"]), np.array(part["run"]), gap)
    inside = np.bincount(first)[first] > 1
    region = np.unique(first[inside], return_inverse=True)[1]
    majority = np.where(np.bincount(region, sign[inside]) < 0, -1, 1)
    return inside, region, sign[inside] * majority[region]


@compiled_on_first_call
def _average_linkage(
    unit: np.ndarray, position: np.ndarray, run: np.ndarray, gap: int
) -> tuple[np.ndarray, np.ndarray]:
    """The first site of each site's region, and its sign against that one."""
    first, sign = np.arange(len(unit)), np.ones(len(unit))
    sums, sizes = unit.copy(), np.ones(len(unit))
    for site in range(len(unit)):
        best = LEAST_CORRELATION
        for other in range(max(site - PREDECESSORS, 0), site):
            if run[other] == run[site] and position[site] - position[other] <= gap:
                correlation = unit[site] @ sums[first[other]] / sizes[first[other]]
                if abs(correlation) >= best:
                    best = abs(correlation)
                    first[site], sign[site] = first[other], np.sign(correlation)
        if first[site] != site:
            sums[first[site]] += sign[site] * unit[site]
            sizes[first[site]] += 1
    return first, sign
