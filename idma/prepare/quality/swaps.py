"""Likely sample swaps, found by sites whose methylation reflects a genotype."""

import numpy as np
import pandas as pd

from idma.prepare.sites.arrays import Arrays
from idma.text.notes import Notes, counted

_FEWEST_SITES = 15
_MOST_SITES = 300
_CANDIDATES = 2_000
_MISMATCH = 0.25  # Two people differ at about half of such sites, one person's arrays at few.


def warn_of_swaps(
    arrays: Arrays, samples: np.ndarray, rows: pd.DataFrame, deviations: np.ndarray, notes: Notes
) -> int:
    """Returns the number of genotype-like sites compared, which is 0 if there are too few."""
    subjects = pd.factorize(rows["subject"])[0]
    if not arrays.is_methylation or subjects.max() + 1 == len(subjects):
        return 0
    calls = _genotypes(arrays, samples, deviations)
    if calls.shape[1] < _FEWEST_SITES:
        return 0
    own, other, nearest = _closest(calls, subjects)
    suspects = np.flatnonzero(np.isfinite(own) & (own > _MISMATCH) & (other < own))
    names, people = rows["sample"].to_numpy(), rows["subject"].to_numpy()
    details = [
        f"{names[row]} (subject {people[row]})"
        + (f" matches subject {people[nearest[row]]}" if other[row] < _MISMATCH / 2 else "")
        for row in suspects[:50]
    ]
    if details:
        notes.warn(
            f"Samples may have been swapped: by {calls.shape[1]} genotype-like sites, "
            f"{counted(len(suspects), 'array')} resembled another subject's more than their own "
            "subject's. They were kept.",
            f"Likely swaps: {'; '.join(details)}.",
        )
    return calls.shape[1]


def _genotypes(arrays: Arrays, samples: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """Calls of 0, 1 or 2, or -1 if unclear, at sites whose betas fall in three clear groups."""
    is_snp = arrays.keys.str.fullmatch(r"rs\d+").to_numpy()
    score = deviations + is_snp
    sites = np.argsort(-score, kind="stable")[:_CANDIDATES]
    sites = sites[score[sites] > 0.15]
    betas = arrays.read(sites)[samples]
    groups = [betas < 0.22, (betas > 0.33) & (betas < 0.67), betas > 0.78]
    shares = np.array([group.mean(axis=0) for group in groups])
    clear = (shares.sum(axis=0) > 0.93) & (shares[1] > 0.15) & (shares[1] < 0.7)
    clear &= (shares.min(axis=0) > 0.02) | is_snp[sites]
    return np.select(groups, [0, 1, 2], -1)[:, np.flatnonzero(clear)[:_MOST_SITES]]


def _closest(calls: np.ndarray, subjects: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each array's least mismatch within its subject and outside it, and that outside array."""
    indicators = np.hstack([calls == genotype for genotype in range(3)]).astype(np.float32)
    called = (calls >= 0).astype(np.float32)
    results = []
    for rows in np.array_split(np.arange(len(calls)), len(calls) ** 2 // 2**22 + 1):
        compared = called[rows] @ called.T
        mismatch = 1 - indicators[rows] @ indicators.T / np.maximum(compared, 1)
        mismatch[compared < _FEWEST_SITES / 2] = np.inf
        mismatch[np.arange(len(rows)), rows] = np.inf
        same = subjects[rows, None] == subjects
        others = np.where(same, np.inf, mismatch)
        own = np.where(same, mismatch, np.inf).min(axis=1)
        results.append((own, others.min(axis=1), others.argmin(axis=1)))
    return tuple(np.concatenate(part) for part in zip(*results, strict=True))
