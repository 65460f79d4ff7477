"""The study's matrix files as one matrix of arrays by sites."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from idma.data.sites import Columns, spread
from idma.errors import InputError
from idma.prepare.sites import gaps
from idma.prepare.sites import values as kinds
from idma.read.ids import bare_sites, mostly_probes, positions_in, site_keys
from idma.read.matrix.loci import are_loci
from idma.read.matrix.stored import Matrix
from idma.text.notes import Notes, counted, examples

_DETECTION_CELLS = 2**20


class Arrays:
    """The sites that all files share, sorted by id, with EPIC v2's replicate probes averaged."""

    def __init__(
        self, matrices: list[Matrix], setting: str, notes: Notes, phenotypes: Collection[str] = ()
    ) -> None:
        """`setting` is the config's `values`. `phenotypes` are names that are no sites."""
        matrices = [_without(matrix, phenotypes, notes) for matrix in matrices]
        bare = [bare_sites(matrix.sites) for matrix in matrices]
        self.sites, self.sites_before = _shared_sites(matrices, bare, notes)
        self.keys = site_keys(self.sites)
        labels = self.sites.iloc[spread(len(self.sites), 500)].tolist()
        self.are_loci = are_loci(labels)
        self.are_probes = self.are_loci or mostly_probes(labels)
        self._files = [_File.of(m, ids, self.sites) for m, ids in zip(matrices, bare, strict=True)]
        self.samples = pd.Index([name for file in self._files for name in file.samples])
        self.sources = np.array([file.matrix.source for file in self._files for _ in file.samples])
        some = spread(len(self.sites), _DETECTION_CELLS // len(self.samples) + 1)
        self.kinds, self.zeros = [], []  # for each file; its zeros are missing, low or kept
        self.blank: list[str] = []  # samples with one value at every site, as a failed array has
        for file in self._files:
            values = file.matrix.values.read(file.rows[file.starts[some]]).T[:, file.listed]
            kind = self._kind(values, file.matrix, setting, notes)
            self.kinds.append(kind)
            blank, fractional = kinds.odd_samples(values)
            names = np.array(file.samples)
            self.blank += names[blank].tolist()
            if setting == "auto" and kind in ("m", "percent") and fractional.any():
                raise InputError(
                    f"{file.matrix.source} has {kinds.DESCRIPTIONS[kind]}, but the samples "
                    f"{examples(names[fractional])} lie within 0 to 1, like beta values. Put all "
                    "samples on one scale. If they are, set `values`."
                )
            name, are_arrays = Path(file.matrix.source).name, self.are_probes and not self.are_loci
            self.zeros.append(gaps.judge_zeros(values[:, ~blank], kind, are_arrays, name, notes))
        self.scale = kinds.SCALES[self.kinds[0]]
        if any(kinds.SCALES[kind] != self.scale for kind in self.kinds):
            found = [
                f"{m.source} has {kinds.DESCRIPTIONS[k]}"
                for m, k in zip(matrices, self.kinds, strict=True)
            ]
            raise InputError(f"{', and '.join(found)}. Give files of one kind, or set `values`.")

    def _kind(self, values: np.ndarray, matrix: Matrix, setting: str, notes: Notes) -> str:
        if setting == "auto" and not self.are_probes and kinds.are_concentrations(values):
            if not matrix.sites_in_rows:
                site = np.nanargmax(np.fmax.reduce(values, axis=1))
                name = self.sites.iloc[spread(len(self.sites), len(values))[site]]
                raise InputError(
                    f"{matrix.source} has values mostly within 0 to 1, but "
                    f"{np.nanmax(values):g} at site {name!r}. If that column is no site, remove "
                    "it. If all are concentrations, set `values` to intensity."
                )
            notes.warn(
                "Most values lie within 0 to 1, but some sites lie above, so all were taken as "
                "concentrations. If they are beta values, remove those sites."
            )
            return "intensity"
        return kinds.detect_kind(values, setting, self.are_probes, matrix.source)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.samples), len(self.sites)

    @property
    def is_methylation(self) -> bool:
        return self.scale == kinds.SCALES["beta"]

    def read(self, columns: Columns) -> np.ndarray:
        """(samples, sites), as beta values if they are methylation, or else as given."""
        return self._read(columns, kinds.to_beta)

    def read_as_given(self, columns: Columns) -> np.ndarray:
        return self._read(columns, lambda values, _: values)

    def read_analysed(self, columns: Columns) -> np.ndarray:
        return self._read(columns, kinds.to_analysed)

    def _read(self, columns: Columns, convert: Callable) -> np.ndarray:
        sites = (
            np.arange(*columns.indices(self.shape[1])) if isinstance(columns, slice) else columns
        )
        parts = [
            convert(file.read(sites, kind, zeros), kind)
            for file, kind, zeros in zip(self._files, self.kinds, self.zeros, strict=True)
        ]
        return (np.hstack(parts) if len(parts) > 1 else parts[0]).T


def mean_of_runs(values: np.ndarray, starts: np.ndarray, axis: int) -> np.ndarray:
    """The mean of the observed values in each run that begins at one of `starts`."""
    means = values.take(starts, axis)
    lengths = np.diff(starts, append=values.shape[axis])
    if (lengths == 1).all():
        return means
    # Few runs are longer than one, and only those are worth the arithmetic.
    long = np.flatnonzero(lengths > 1)
    members = values.compress(np.repeat(lengths > 1, lengths), axis)
    firsts = np.cumsum(lengths[long]) - lengths[long]
    seen = ~np.isnan(members)
    sums = np.add.reduceat(np.where(seen, members, 0), firsts, axis, dtype=float)
    with np.errstate(invalid="ignore"):
        averaged = sums / np.add.reduceat(seen, firsts, axis, dtype=int)
    np.moveaxis(means, axis, 0)[long] = np.moveaxis(averaged, axis, 0)
    return means


@dataclass(frozen=True)
class _File:
    matrix: Matrix
    rows: np.ndarray  # the stored rows of the shared sites, in the order of those sites
    starts: np.ndarray  # where each site's rows begin in `rows`, and at last their end
    listed: np.ndarray | slice  # the stored samples that the sample table lists
    samples: list[str]

    @classmethod
    def of(cls, matrix: Matrix, bare: pd.Series, sites: pd.Series) -> "_File":
        positions = positions_in(bare, sites)
        rows = np.flatnonzero(positions >= 0)
        rows = rows[np.argsort(positions[rows], kind="stable")]
        starts = np.searchsorted(positions[rows], np.arange(len(sites) + 1))
        listed = [position for position, name in enumerate(matrix.samples) if name]
        samples = [matrix.samples[position] for position in listed]
        return cls(
            matrix, rows, starts, slice(None) if all(matrix.samples) else np.array(listed), samples
        )

    def read(self, sites: np.ndarray, kind: str, zeros: str) -> np.ndarray:
        """(sites, samples), as given."""
        lengths = self.starts[sites + 1] - self.starts[sites]
        firsts = np.cumsum(lengths) - lengths
        rows = self.rows[np.repeat(self.starts[sites] - firsts, lengths) + np.arange(lengths.sum())]
        values = self.matrix.values.read(rows).T[:, self.listed]
        kinds.mark_missing(values, kind)
        self._check_range(values, rows, kind)
        if zeros != "kept":
            values = (
                gaps.below_detection(values) if zeros == "low" else np.where(values, values, np.nan)
            )
        return values if len(rows) == len(sites) else mean_of_runs(values, firsts, 0)

    def _check_range(self, values: np.ndarray, rows: np.ndarray, kind: str) -> None:
        low, high = kinds.RANGES.get(kind, (-np.inf, np.inf))
        outside = (values < low) | (values > high)
        if outside.any():
            row, sample = np.argwhere(outside)[0]
            raise InputError(
                f"{self.matrix.source} is read as {kinds.DESCRIPTIONS[kind]}, but has "
                f"{values[row, sample]:g} at site {self.matrix.sites[rows[row]]!r} of sample "
                f"{self.samples[sample]!r}. Correct it, list it under `reading.missing`, or set "
                "`values`."
            )


def _without(matrix: Matrix, names: Collection[str], notes: Notes) -> Matrix:
    named = matrix.sites.isin(set(names) - {""})
    notes.exclude("column", matrix.sites[named], "a column of the sample table")
    return replace(matrix, sites=matrix.sites.mask(named, ""))


def _shared_sites(
    matrices: list[Matrix], bare: list[pd.Series], notes: Notes
) -> tuple[pd.Series, int]:
    """The sites in every file, sorted, and the number of sites in any."""
    distinct = [ids[ids != ""].drop_duplicates() for ids in bare]
    for matrix, ids in zip(matrices, distinct, strict=True):
        if extra := int((matrix.sites != "").sum()) - len(ids):
            notes.warn(
                f"{Path(matrix.source).name}: {counted(extra, 'replicate probe')} averaged with "
                "the other probes of the same site."
            )
    sites, total = distinct[0], len(distinct[0])
    if len(distinct) > 1:
        counts = pd.concat(distinct).value_counts()
        notes.exclude("site", counts.index[counts < len(distinct)], "not in every matrix file")
        sites, total = counts.index[counts == len(distinct)].to_series(), len(counts)
    for matrix in (m for m, ids in zip(matrices, distinct, strict=True) if ids.empty):
        raise InputError(f"`columns` names every site of {matrix.source}. Leave some as mediators.")
    if sites.empty:
        found = [f"{m.source} has {examples(m.sites, 2)}" for m in matrices]
        raise InputError(f"The matrix files share no site: {'; '.join(found)}. Use the same ids.")
    # By length first, which puts m2 before m10.
    table = pd.DataFrame({"length": sites.str.len().array, "site": sites.array})
    return table.sort_values(["length", "site"], ignore_index=True)["site"], total
