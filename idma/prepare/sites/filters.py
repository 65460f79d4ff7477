"""Which samples and sites are kept, decided in passes over blocks of sites."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from idma.data.sites import Columns, map_blocks, spread
from idma.errors import InputError
from idma.prepare.sites import lending
from idma.prepare.sites.arrays import Arrays, mean_of_runs
from idma.prepare.sites.gaps import find_blocks
from idma.read.annotation import read_site_list, require_overlap
from idma.read.formats.sheet import Reading
from idma.read.ids import is_among
from idma.store.site_file import SiteFile, write_sites
from idma.text.notes import Notes, examples

_SPREAD_SAMPLES = 48
_SPREAD_SITES = 1_500
# How the keys of other probes begin, on the EPIC v2, Methylation Screening and mouse arrays.
_OTHER_PROBES = {
    "genotype (rs) probe": r"rs\d",
    "non-CpG (ch.) probe": r"ch[.\d]",
    "somatic mutation (nv) probe": r"nv[._\d]",
    "control (ctl) probe": r"ctl",
    "probe of several places (mu)": r"mu\d",
    "probe of a repeat (rp)": r"rp\d",
    "probe of no known place (uk)": r"uk\d",
}


@dataclass(frozen=True)
class Visits:
    """Some sites on the scale of the analysis, with one row for each subject and visit."""

    arrays: Arrays
    sites: np.ndarray  # positions in `arrays.sites`
    samples: np.ndarray  # positions in `arrays.samples`, with replicates side by side
    starts: np.ndarray  # where each visit's arrays begin in `samples`

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.starts), len(self.sites)

    def checksum(self) -> str:
        """Within one import, it is the same only if the values are."""
        digest = hashlib.sha256(repr([self.shape, self.arrays.kinds]).encode())
        digest.update("\n".join(self.arrays.sites.tolist()).encode())
        for positions in self.sites, self.samples, self.starts:
            digest.update(positions.tobytes())
        return digest.hexdigest()

    def read(self, columns: Columns) -> np.ndarray:
        values = self.arrays.read_analysed(self.sites[columns]).T.take(self.samples, axis=1)
        if len(self.starts) < len(self.samples):
            values = mean_of_runs(values, self.starts, axis=1)
        return values.T


def survey(arrays: Arrays, samples: np.ndarray, notes: Notes | None = None) -> tuple:
    """Each sample's share of missing values; each site's rough SD, and whether a block lacks it.

    Blocks are sought if there are `notes` to tell of them. A site that a block or most samples
    lack says nothing about any of them, so it is not counted.
    """
    sites = spread(arrays.shape[1], _SPREAD_SITES)
    blocks = find_blocks(np.isnan(arrays.read(sites)[samples])) if notes else []
    some = samples[spread(len(samples), _SPREAD_SAMPLES)]

    def count(_: slice, values: np.ndarray) -> tuple:
        gaps, in_block = np.isnan(values.T), np.zeros(values.shape[1], bool)
        has_gaps = gaps.any(axis=1)
        gaps = gaps[has_gaps].take(samples, axis=1)
        for block in blocks:
            in_block[has_gaps] |= gaps[:, block].all(axis=1)
        uncounted = in_block[has_gaps] | (np.count_nonzero(gaps, axis=1) > len(samples) / 2)
        deviations = _deviations(values.T.take(some, axis=1))[1]
        return gaps[~uncounted].sum(axis=0), len(in_block) - uncounted.sum(), deviations, in_block

    parts = map_blocks(count, arrays, "counting missing values")
    missing, counted, deviations, in_blocks = zip(*parts, strict=True)
    in_block = np.concatenate(in_blocks)
    if notes and blocks:
        lacking = arrays.samples[samples[np.any(blocks, axis=0)]]
        notes.exclude("site", arrays.sites[in_block], "lacking in a whole group of arrays")
        notes.warn(
            f"The same {len(lacking):,} arrays lack {in_block.sum():,} sites, as when two types of "
            "array are joined. Those sites were dropped, as filling them in would shrink their "
            "effects. To analyse them, leave those arrays out with `filters.samples`.",
            f"The arrays that lack those sites are {examples(lacking, 20)}.",
        )
    return np.sum(missing, axis=0) / max(sum(counted), 1), np.concatenate(deviations), in_block


def listed_sites(
    arrays: Arrays, annotation: pd.DataFrame, filters: dict, reading: Reading
) -> np.ndarray:
    """The positions of the sites that pass the filters which go by a site's id."""
    kept = np.ones(len(arrays.sites), bool)
    for reason, dropped in _lists(arrays, annotation, filters, reading):
        dropped = dropped.to_numpy(bool) & kept
        reading.notes.exclude("site", arrays.sites[dropped], reason)
        kept &= ~dropped
    return np.flatnonzero(kept)


def store_sites(
    visits: Visits, path: Path, filters: dict, notes: Notes, lender: Path | None = None
) -> tuple[np.ndarray, float]:
    """Writes the sites that pass. Returns their positions, and the share of values missing.

    `lender` is a folder that was prepared from the same import, with the same filters.
    """
    count, total = visits.shape
    missing, deviation, key = np.zeros(total), np.zeros(total), visits.checksum()

    def passing(columns: slice, block: np.ndarray) -> np.ndarray:
        seen, deviation[columns] = _deviations(block.T)
        missing[columns] = (count - seen) / count
        bad = (missing[columns] > filters["site_missing"]) | (deviation[columns] == 0)
        return block.T[~bad] if bad.any() else block.T

    if lent := lending.borrow(lender, path, key):
        missing, deviation = lent["missing"], lent["deviation"]
    else:
        write_sites(path, map_blocks(passing, visits, "filtering sites"))
        lending.offer(path, key, missing=missing, deviation=deviation)
    sparse = missing > filters["site_missing"]
    constant = ~sparse & (deviation == 0)
    names = visits.arrays.sites.iloc[visits.sites]
    notes.exclude(
        "site", names[sparse], f"missing in over {filters['site_missing']:.0%} of samples"
    )
    notes.exclude("site", names[constant], "constant")
    kept = np.flatnonzero(~sparse & ~constant)
    if not len(kept):
        raise InputError(
            f"No site of {visits.arrays.sources[0]} passes the filters.{notes.losses('site')} "
            "Loosen `filters`."
        )
    if (most := filters["most_variable"]) and most < len(kept):
        chosen = np.sort(np.argsort(-deviation[kept], kind="stable")[:most])
        reason = f"not among the {most:,} most variable"
        notes.exclude("site", names.iloc[np.delete(kept, chosen)], reason)
        if not lent:
            _keep_only(SiteFile(path, (count, len(kept))), chosen)
        kept = kept[chosen]
    return visits.sites[kept], float(missing[kept].mean())


def _lists(
    arrays: Arrays, annotation: pd.DataFrame, filters: dict, reading: Reading
) -> Iterator[tuple[str, pd.Series]]:
    keys = arrays.keys
    if filters["keep"]:
        listed = read_site_list(filters["keep"], reading, keys)
        require_overlap(filters["keep"], listed, keys)
        yield f"not in {Path(filters['keep']).name}", ~is_among(keys, listed)
    if filters["non_cpg"]:
        yield "genotype (rs) probe", keys.str.fullmatch(r"rs\d+")
        yield "non-CpG (ch.) probe", keys.str.match(r"ch\.(\d+|x|y)\.")
    if filters["non_cpg"] and keys.str.match(r"cg\d").any():  # A metabolite may be called mu2.
        yield from ((reason, keys.str.match(start)) for reason, start in _OTHER_PROBES.items())
    if filters["sex_chromosomes"] and "chromosome" in annotation:
        yield "on chromosome X or Y", annotation["chromosome"].isin(["X", "Y"])
    elif filters["sex_chromosomes"] and arrays.are_probes:
        reading.notes.warn("No annotation gives chromosomes, so any sites on X and Y were kept.")
    for mask in filters["masks"]:
        masked = is_among(keys, read_site_list(mask, reading, keys))
        if not masked.any():
            reading.notes.warn(f"The mask {Path(mask).name} lists none of the sites read.")
        yield f"masked by {Path(mask).name}", masked


def _deviations(block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The count and the SD of each row's observed values. A constant's SD is exactly 0."""
    centred = block - np.fmax.reduce(block, axis=1, keepdims=True)
    gaps = np.isnan(centred)
    seen = np.full(len(block), block.shape[1])
    if gaps.any():
        centred[gaps] = 0
        seen -= gaps.sum(axis=1, dtype=np.int32)
    count = np.maximum(seen, 1)
    mean = centred.sum(axis=1).astype(float) / count
    with np.errstate(over="ignore"):
        squares = np.vecdot(centred, centred) / count
    return seen, np.sqrt(np.maximum(squares - mean**2, 0))


def _keep_only(stored: SiteFile, sites: np.ndarray) -> None:
    shorter = stored.path.with_suffix(".kept")
    pieces = np.array_split(sites, len(sites) * stored.shape[0] // 2**22 + 1)
    write_sites(shorter, (stored.read(piece).T for piece in pieces))
    shorter.replace(stored.path)
