"""One value for each site and sample, from signals or read counts, and their quality."""

import re
from collections.abc import Sequence

import numpy as np

from idma.errors import InputError
from idma.read.formats.sheet import Sheet
from idma.read.ids import mostly_probes
from idma.read.matrix.loci import are_loci

_ARRAY_OFFSET = 100  # Illumina's, which steadies the ratio of two weak signals.
_LEAST_SIGNAL = 500  # An array's two signals sum to thousands, and reads at a site to tens.
_MANY = 0.2  # The share of values from which their loss, or their extremes, get a warning.


class Combiner:
    """`names` are those of the measures' columns, and `sites` some ids of the file."""

    def __init__(self, sheet: Sheet, names: Sequence[str], sites: Sequence[str]) -> None:
        self._path, self._reading = sheet.path, sheet.reading
        self._names, self._sites = " ".join(names[:30]).lower(), sites
        self._kind = ""  # what the methylated column holds, as the first values show
        self._whole = 1  # or 100, once a value shows that they are percentages

    def __call__(self, measures: dict[str, np.ndarray]) -> np.ndarray:
        values, depth = measures.get("value"), measures.get("total")
        if values is None:
            self._kind = self._kind or self._find_kind(measures)
            if self._kind == "counts":
                values, depth = self._from_counts(measures)
            else:
                values = _beta(measures) if self._kind == "signals" else measures["methylated"]
        if depth is not None:
            values = self._deep_enough(self._drawn_in(values, depth), depth)
        if "detection" in measures:
            values = np.where(measures["detection"] > self._reading.detection_p, np.nan, values)
        return values

    def _find_kind(self, measures: dict[str, np.ndarray]) -> str:
        if "total" in measures:
            return "fractions" if (measures["methylated"] % 1 > 0).any() else "counts"
        return "counts" if self._are_counts(measures) else "signals"

    def _are_counts(self, measures: dict[str, np.ndarray]) -> bool:
        if re.search(r"count|reads?\b|num[ct]s", self._names):
            return True
        if "detection" in measures or re.search("signal|intensit", self._names):
            return False
        if are_loci(self._sites):
            return True
        sums = measures["methylated"] + measures["unmethylated"]
        sums = sums[np.isfinite(sums)]
        is_bright = mostly_probes(self._sites) and (sums >= _LEAST_SIGNAL).sum() > len(sums) / 2
        return not is_bright and bool((sums % 1 == 0).all())

    def _from_counts(self, measures: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """M / (M + U), and the depth M + U."""
        methylated, depth = measures["methylated"], measures.get("total")
        depth = methylated + measures["unmethylated"] if depth is None else depth
        is_wrong = (methylated < 0) | (methylated > depth)
        if "total" in measures:
            is_wrong |= methylated % 1 > 0
        if is_wrong.any():
            raise InputError(
                f"{self._path} is read as counts, but has {methylated[is_wrong][0]:g} methylated "
                f"reads of {depth[is_wrong][0]:g}. Correct it, or list it under `reading.missing`. "
                "Name columns of fractions or percentages like `S1_beta`."
            )
        with np.errstate(invalid="ignore"):
            return methylated / depth, depth

    def _drawn_in(self, values: np.ndarray, depth: np.ndarray) -> np.ndarray:
        """(M + a) / (M + U + 2a), with a the pseudocount, on the scale that the file has."""
        kept, extra = values[depth >= self._reading.min_depth], self._reading.pseudocount
        self._whole = 100 if (kept > 1).any() or "freqc" in self._names else self._whole
        if (kept < 0).any():  # M-values, beside their depth
            return values
        if not extra and np.isin(kept, [0, self._whole]).sum() > _MANY * len(kept):
            self._reading.notes.warn(
                "Many methylated fractions are exactly 0 or 1, and their M-values of ±13 outweigh "
                "all others. Set `reading.pseudocount` to 1 to draw them in."
            )
        return (values * depth + extra * self._whole) / (depth + 2 * extra) if extra else values

    def _deep_enough(self, values: np.ndarray, depth: np.ndarray) -> np.ndarray:
        least = self._reading.min_depth
        if ((depth > 0) & (depth < least)).sum() > _MANY * (depth > 0).sum():
            self._reading.notes.warn(
                f"Many values come from fewer than {least} reads, and were taken as missing. "
                "`reading.min_depth` sets that number."
            )
        return np.where(depth >= least, values, np.nan)


def _beta(measures: dict[str, np.ndarray]) -> np.ndarray:
    # Background correction can leave a signal below zero, which Illumina counts as none.
    methylated = np.maximum(measures["methylated"], 0)
    return methylated / (methylated + np.maximum(measures["unmethylated"], 0) + _ARRAY_OFFSET)
