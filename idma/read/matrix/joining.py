"""Files that hold the same samples: other sites of theirs, or their detection p-values."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from idma.errors import InputError
from idma.read.formats.sheet import Reading
from idma.read.ids import positions_in, site_keys
from idma.read.matrix.stored import Matrix
from idma.store.site_file import SiteFile, write_sites

_BLOCK_CELLS = 2**22
# Nearly all of an array's probes are detected, while about half of its sites are methylated.
_SMALL_P, _MOST = 0.05, 0.8
_ENOUGH_SITES = 5
_MANY_FAILED = 0.05  # On a sound array, about one value in a thousand fails.


def join_files(matrices: list[Matrix], reading: Reading) -> list[Matrix]:
    """Matrices of which no two share a sample."""
    p_values = [matrix for matrix in matrices if _is_detection(matrix, matrices)]
    rest = [matrix for matrix in matrices if not any(matrix is other for other in p_values)]
    joined = [_stacked(group, reading) for group in _by_samples(rest)]
    if p_values:
        tests = [_stacked(group, reading) for group in _by_samples(p_values)]
        joined = [_detected(matrix, tests, reading) for matrix in joined]
        for test in tests:
            test.values.path.unlink()
    return joined


def holds_p_values(matrix: Matrix) -> bool:
    """They have the shape and the range of beta values, and are easily named instead."""
    values = _some_values(matrix)
    values = values[np.isfinite(values)]
    are_fractions = len(values) and values.min() >= 0 and values.max() <= 1
    return bool(are_fractions and (values < _SMALL_P).mean() > _MOST)


def _some_values(matrix: Matrix) -> np.ndarray:
    sites = np.flatnonzero(matrix.sites != "")
    some = sites[:: len(sites) * len(matrix.samples) // 2**18 + 1]
    return matrix.values.read(some)[np.array(matrix.samples) != ""]


def _shared_samples(first: Matrix, second: Matrix) -> set[str]:
    return (set(first.samples) & set(second.samples)) - {""}


def _is_detection(matrix: Matrix, matrices: list[Matrix]) -> bool:
    """Whether it looks like p-values, and another file has other values for the same cells."""
    others = [m for m in matrices if m is not matrix and _shared_samples(matrix, m)]
    if not others or not holds_p_values(matrix):
        return False
    is_partial = matrix.total_sites > len(matrix.sites)  # The shared sites may come later.
    return any(
        (is_partial or (_site_rows(other, matrix) >= 0).any()) and not holds_p_values(other)
        for other in others
    )


def _by_samples(matrices: list[Matrix]) -> list[list[Matrix]]:
    """Groups of matrices that are linked by shared samples, in the order given."""
    groups = np.arange(len(matrices))
    for first, second in itertools.combinations(range(len(matrices)), 2):
        if _shared_samples(matrices[first], matrices[second]):
            groups[groups == groups[second]] = groups[first]
    return [[matrices[n] for n in np.flatnonzero(groups == group)] for group in pd.unique(groups)]


def _stacked(parts: list[Matrix], reading: Reading) -> Matrix:
    if len(parts) == 1:
        return parts[0]
    sites = pd.concat([part.sites for part in parts], keys=range(len(parts)))
    _refuse_overlap(parts, sites[sites != ""])
    _refuse_mixed_scales(parts)
    samples = sorted({sample for part in parts for sample in part.samples} - {""})

    def blocks() -> Iterator[np.ndarray]:
        for part in parts:
            rows = positions_in(pd.Index(samples), pd.Index(part.samples))
            if lacking := int((rows < 0).sum()):
                reading.notes.warn(
                    f"{Path(part.source).name} lacks {lacking:,} of the {len(samples):,} samples "
                    "in the files of other sites. Their values there are missing."
                )
            for piece in _pieces(part):
                yield np.where(rows >= 0, part.values.read(piece).T[:, rows], np.nan)
            part.values.path.unlink()

    target = parts[0].values.path.with_suffix(".stacked")
    write_sites(target, blocks())
    return Matrix(
        [file for part in parts for file in part.files],
        SiteFile(target, (len(samples), len(sites))),
        samples,
        sites.reset_index(drop=True),
        sum(part.total_sites for part in parts),
        all(part.sites_in_rows for part in parts),
    )


def _refuse_overlap(parts: list[Matrix], sites: pd.Series) -> None:
    repeated = sites[sites.duplicated()]
    if repeated.empty:
        return
    holders = [parts[n] for n, _ in sites.index[sites == repeated.iloc[0]]]
    pairs = itertools.combinations([*holders, *parts], 2)
    first, second = next((a, b) for a, b in pairs if a is not b and _shared_samples(a, b))
    raise InputError(
        f"The sample {min(_shared_samples(first, second))!r} is in both {first.source} and "
        f"{second.source}, and the site {repeated.iloc[0]!r} is in two files. Each file must hold "
        "other samples, other sites, or detection p-values. Give replicates ids of their own."
    )


def _refuse_mixed_scales(parts: list[Matrix]) -> None:
    """Stacked, beta values among M-values or percentages could no longer be told."""
    # The share outside 0 to 1, in each file with too many sites for them all to be small by chance.
    judged = {
        part.source: _some_values(part) for part in parts if part.total_sites >= _ENOUGH_SITES
    }
    outside = pd.Series({name: ((v < 0) | (v > 1)).mean() for name, v in judged.items()})
    if len(outside) and outside.min() == 0 and outside.max() > 0.5:
        raise InputError(
            f"{outside.idxmin()} has values within 0 to 1, and {outside.idxmax()} does not. Put "
            "all files on one scale."
        )


def _detected(matrix: Matrix, tests: list[Matrix], reading: Reading) -> Matrix:
    """With NaN where a detection p-value is above the threshold."""
    tests = [test for test in tests if _shared_samples(matrix, test)]
    names, is_site = pd.Index(matrix.samples), (matrix.sites != "").to_numpy()
    places = [(_site_rows(matrix, t), positions_in(names, pd.Index(t.samples))) for t in tests]
    tested = failed = 0

    def blocks() -> Iterator[np.ndarray]:
        nonlocal tested, failed
        for piece in _pieces(matrix):
            values = matrix.values.read(piece).T
            for test, (sites, samples) in zip(tests, places, strict=True):
                cells = np.outer(sites[piece] >= 0, (samples >= 0) & (names != ""))
                p = test.values.read(np.maximum(sites[piece], 0)).T[:, samples]
                fails = cells & (p > np.float32(reading.detection_p))
                values[fails] = np.nan
                tested, failed = tested + cells.sum(), failed + fails.sum()
            yield values

    target = matrix.values.path.with_suffix(".detected")
    write_sites(target, blocks())
    matrix.values.path.unlink()
    name, cells = Path(matrix.source).name, is_site.sum() * (names != "").sum()
    if tested < cells and matrix.total_sites == len(matrix.sites):
        reading.notes.warn(f"{name}: {cells - tested:,} values have no detection p, and were kept.")
    if failed > _MANY_FAILED * tested:
        reading.notes.warn(
            f"{name}: {failed / tested:.0%} of the values have a detection p above "
            f"{reading.detection_p:g}, and were taken as missing. `reading.detection_p` sets that."
        )
    files = [*matrix.files, *(file for test in tests for file in test.files)]
    return replace(matrix, files=files, values=replace(matrix.values, path=target))


def _site_rows(matrix: Matrix, other: Matrix) -> np.ndarray:
    """Where `other` has each of the matrix's sites, or -1."""
    rows = positions_in(matrix.sites, other.sites)
    if (rows < 0).any():
        rows = np.where(rows >= 0, rows, positions_in(*map(site_keys, (matrix.sites, other.sites))))
    return np.where(matrix.sites != "", rows, -1)


def _pieces(matrix: Matrix) -> list[slice]:
    step = _BLOCK_CELLS // len(matrix.samples) + 1
    return [slice(start, start + step) for start in range(0, len(matrix.sites), step)]
