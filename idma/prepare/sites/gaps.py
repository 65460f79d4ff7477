"""Gaps that are not random: blocks that some arrays lack, and zeros in the place of values."""

import numpy as np

from idma.text.notes import Notes

_FEWEST_ARRAYS, _LEAST_ARRAYS = 5, 0.05  # Fewer are better dropped themselves.
_FEWEST_SITES, _LEAST_SITES = 3, 0.02  # EPIC lacks 7% of the sites of its predecessor.
_MOST_SITES = 0.7  # 450K lacks 58% of EPIC v2's sites. An array that lacks more has failed.
_ALIKE = 0.7  # The share of two sites' gaps that they have in common
_MOST_TRIED = 10
_FAR_BETA = 0.2
_MANY_FAR = 0.2  # About half of all sites are methylated, and true zeros are at the others.
_OF_INTENSITY = {
    "low": "Among counts, they were taken as below the limit of detection, at half their site's "
    "smallest count. If they mean missing, write them as NA.",
    "missing": "They were taken as missing. If they mean too low to detect, that biases effects: "
    "replace them by half their site's smallest value.",
}


def find_blocks(gaps: np.ndarray) -> list[np.ndarray]:
    """In (arrays, sites): masks of the arrays that lack the same sites, and are otherwise whole."""
    counts, blocks = gaps.sum(axis=0), []
    fewest = max(_FEWEST_ARRAYS, _LEAST_ARRAYS * len(gaps))
    enough = max(_FEWEST_SITES, _LEAST_SITES * gaps.shape[1])
    # A site that most arrays lack is never held against an array, and is dropped by itself.
    some = gaps[:, (counts >= fewest) & (counts <= len(gaps) / 2)].astype(np.float32)
    both = some.T @ some
    alike = both >= _ALIKE * (both.diagonal() + both.diagonal()[:, None] - both)
    for _ in range(_MOST_TRIED):
        if alike.sum(axis=1).max(initial=0) < enough:
            break
        sites = alike[alike.sum(axis=1).argmax()].copy()
        alike[:, sites] = False
        arrays = some[:, sites].mean(axis=1) > 0.95
        absent = gaps[arrays].all(axis=0)
        if arrays.sum() >= fewest and absent.mean() < _MOST_SITES:
            elsewhere = gaps[:, ~absent].mean(axis=1)
            if np.median(elsewhere[arrays]) < np.median(elsewhere) + _LEAST_SITES:
                blocks.append(arrays)
    return blocks


def judge_zeros(values: np.ndarray, kind: str, are_arrays: bool, name: str, notes: Notes) -> str:
    """Whether the zeros in (sites, arrays) are `missing`, `low`, or `kept` as they are."""
    if kind == "intensity":
        meaning = "low" if (values % 1 > 0).mean() < 0.1 else "missing"
        if (values == 0).any():
            notes.warn(f"{name} has zeros, which have no logarithm. {_OF_INTENSITY[meaning]}")
        return meaning
    if not _stand_apart(values, kind):
        return "kept"
    is_sure = are_arrays and kind != "as_is"  # Sequencing and scores can have such zeros.
    done = "taken as missing" if is_sure else "kept: if they mean missing, write them as NA"
    notes.warn(f"{name} has zeros at sites whose other values are far from zero. They were {done}.")
    return "missing" if is_sure else "kept"


def _stand_apart(values: np.ndarray, kind: str) -> bool:
    """Whether many zeros are at sites whose other values are far from zero."""
    values = values[(values == 0).any(axis=1) & (np.abs(values) > 0).any(axis=1)]
    others = np.where(values == 0, np.nan, np.abs(values))
    gap = {"beta": _FAR_BETA, "percent": 100 * _FAR_BETA}.get(kind) or 2 * np.nanstd(others, axis=1)
    zeros = (values == 0).sum(axis=1)
    is_far = np.fmin.reduce(others, axis=1, initial=np.inf) > gap
    if kind not in ("beta", "percent"):  # A score of 0 or 1 has no spread beside its zeros.
        is_far &= (gap > 0) & (zeros < values.shape[1] / 2)
    return bool(zeros[is_far].sum() > _MANY_FAR * zeros.sum())


def below_detection(values: np.ndarray) -> np.ndarray:
    """(sites, arrays), with each zero at half of its site's smallest value."""
    smallest = np.fmin.reduce(np.where(values > 0, values, np.nan), axis=1, keepdims=True)
    return np.where(values == 0, smallest / 2, values)
