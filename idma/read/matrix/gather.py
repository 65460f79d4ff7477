"""A matrix from rows that each give one site of one sample, in any order and any files."""

from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd

from idma.data.limits import check_limit
from idma.errors import InputError
from idma.read.formats.sheet import Block, Sheet
from idma.read.ids import loose_key, match_ids, positions_in
from idma.read.matrix.measures import Combiner
from idma.read.matrix.records import Records, sample_of_file
from idma.read.matrix.stored import Matrix
from idma.store.site_file import SiteFile, transpose
from idma.text.notes import Notes, examples

_RECORD = np.dtype([("sample", "<i4"), ("site", "<i4"), ("value", "<f4")])
_UNSET = np.uint32(0xFFFFFFFF)  # As a float it is a NaN, but not the one that reading gives.
_AT_ONCE = 2**22


class Gatherer:
    """A site that a sample lacks is missing there. With `site_limit`, later sites are left out."""

    def __init__(self, target: Path, ids: Collection[str], site_limit: int | None) -> None:
        self.files: list[str] = []
        self._target, self._spill = target, target.with_suffix(".records")
        self._ids, self._by_key = ids, {loose_key(name): name for name in ids}
        self._limit, self._total = site_limit, 0
        self._sites = pd.Series([], dtype="str")
        self._labels = pd.Series([], dtype="str")  # the samples, as the files name them

    def add(self, sheet: Sheet, records: Records) -> None:
        self.files.append(str(sheet.path))
        sample = None if records.samples else sample_of_file(sheet.path, self._by_key)
        if not (records.samples or sample):
            self._labels = _extended(self._labels, pd.Series([sheet.path.name], dtype="str"))
            return
        header, columns = records.header, list(records.measures.values())
        text = [*records.sites.columns, *(records.samples.columns if records.samples else [])]
        text += [records.only[0]] if records.only else []
        combine, is_cut = None, False
        for block in sheet.blocks(header, text, columns):
            if records.only:
                is_cpg = block.text[records.only[0]].str.fullmatch(records.only[1]).to_numpy()
                block = Block(block.text[is_cpg], block.numbers[is_cpg])
            sites = records.sites.of(block.text)
            names = [header.cells[column] for column in columns]
            combine = combine or Combiner(sheet, names, sites[:500].tolist())
            values = combine(dict(zip(records.measures, block.numbers.T, strict=True)))
            labels = records.samples.of(block.text) if records.samples else None
            is_cut |= self._store(sheet, sites, sample if labels is None else labels, values)
            if is_cut and sample:
                break
        if is_cut:
            sites_per_sample = sheet.count_rows() // (1 if sample else len(self._labels))
            self._total = max(self._total, sites_per_sample, len(self._sites) + 1)

    def finish(self, notes: Notes) -> Matrix:
        matches = match_ids(self._labels, self._ids, self.files[0])
        if not matches:
            raise InputError(
                f"{self.files[0]} has one value in a row, and its samples, such as "
                f"{examples(self._labels)}, match none of the table's: {examples(self._ids)}. Name "
                "the table's column of matching ids in `columns.sample`. The name of a file of "
                "one sample must hold that id."
            )
        if self._sites.empty:
            raise InputError(f"{self.files[0]} has no value. Check it, and `reading.min_depth`.")
        is_listed = self._labels.isin(list(matches)).to_numpy()
        notes.exclude("row", self._labels[~is_listed], "not a sample in the sample table")
        samples = [matches[label] for label in self._labels[is_listed]]
        shape, turned = (len(samples), len(self._sites)), self._target.with_suffix(".turned")
        self._scatter(turned, np.where(is_listed, np.cumsum(is_listed) - 1, -1), samples)
        transpose(turned, self._target, *shape)
        turned.unlink()
        self._spill.unlink()
        total = max(self._total, shape[1])
        return Matrix(self.files, SiteFile(self._target, shape), samples, self._sites, total)

    def _store(
        self, sheet: Sheet, sites: pd.Series, labels: pd.Series | str | None, values: np.ndarray
    ) -> bool:
        """Whether the limit has left out a site, while others were stored."""
        labels = pd.Series(labels, sites.index, dtype="str")
        self._labels = _extended(self._labels, labels)
        # Most sites of a sequencing file have too few reads, and need no place at all.
        is_used = (sites != "").to_numpy() & ~np.isnan(values)
        self._sites = _extended(self._sites, sites[is_used])[: self._limit]
        check_limit("sites", len(self._sites), sheet.path, "Raise `reading.min_depth`, or filter.")
        rows = np.empty(is_used.sum(), _RECORD)
        rows["sample"] = positions_in(labels[is_used], self._labels)
        rows["site"], rows["value"] = positions_in(sites[is_used], self._sites), values[is_used]
        is_kept = rows["site"] >= 0
        with self._spill.open("ab") as file:
            file.write(rows[is_kept].tobytes())
        return bool(is_kept.any() and not is_kept.all())

    def _scatter(self, path: Path, places: np.ndarray, samples: list[str]) -> None:
        """Writes one sample after another. `places` has each label's row, or -1."""
        width, size = len(self._sites), len(samples) * len(self._sites)
        with path.open("wb") as file:  # Written in full, so that a full disk gives an error.
            for start in range(0, size, _AT_ONCE):
                file.write(np.full(min(_AT_ONCE, size - start), _UNSET).data)
        with self._spill.open("rb") as spill:
            while len(rows := np.frombuffer(spill.read(_AT_ONCE * _RECORD.itemsize), _RECORD)):
                rows = rows[places[rows["sample"]] >= 0]
                cells = places[rows["sample"]] * width + rows["site"]
                grid = np.memmap(path, "<u4", "r+")  # anew each time, to free its pages
                is_repeated = (grid[cells] != _UNSET) | pd.Index(cells).duplicated()
                if is_repeated.any():
                    sample, site = divmod(cells[is_repeated][0], width)
                    raise InputError(
                        f"The sample {samples[sample]!r} has two values for the site "
                        f"{self._sites[site]!r}, in {examples(self.files)}. Remove one, or give "
                        "replicates ids of their own."
                    )
                grid.view("<f4")[cells] = rows["value"]


def _extended(known: pd.Series, labels: pd.Series) -> pd.Series:
    distinct = labels.drop_duplicates()
    return pd.concat([known, distinct[positions_in(distinct, known) < 0]], ignore_index=True)
