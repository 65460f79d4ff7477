"""Matrices with several columns for each sample: signals, beta values and detection p-values."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from idma.errors import InputError
from idma.read.ids import loose_key, match_ids

_GAP = r"[\s._:-]"
_SIGNAL = rf"({_GAP}*(signals?|intensity|intensities))?"
_MEASURES = {
    "unmethylated": rf"(signal{_GAP}*)?(un|non){_GAP}?meth(yl(ated)?)?{_SIGNAL}|signal{_GAP}*a|u",
    "methylated": rf"(signal{_GAP}*)?meth(yl(ated)?)?{_SIGNAL}|signal{_GAP}*b|m",
    "detection": rf"det(ection)?({_GAP}*p({_GAP}*val(ue)?s?)?)?|p{_GAP}*val(ue)?s?|poobah",
    "value": rf"((avg|ave|average){_GAP}*)?beta({_GAP}*values?)?",
}
_ANY = "|".join(f"(?P<{measure}>{form})" for measure, form in _MEASURES.items())
_FORMS = [
    re.compile(rf"(?P<sample>)(?:{_ANY})((\.+|_)\d+(?<!\d{{5}}))?", re.IGNORECASE),
    re.compile(rf"(?P<sample>.+?)(?:{_GAP}+|(?<=\d))(?:{_ANY})", re.IGNORECASE),
    re.compile(rf"(?:{_ANY}){_GAP}+(?P<sample>.+)", re.IGNORECASE),
]


def split_label(label: str) -> tuple[str, str]:
    """The sample and the measure in a name such as `S1.AVG_Beta`. The sample may be empty."""
    for form in _FORMS:
        if found := form.fullmatch(label):
            measure = next(name for name in _MEASURES if found[name])
            if found["sample"] or measure == "detection":
                return found["sample"], measure
    return label, "value"


def sample_columns(
    names: Sequence[str], ids: Collection[str], path: Path
) -> tuple[list[str], dict[str, np.ndarray]]:
    """The sample table's samples that the header names, and each measure's columns for them."""
    keys = set(map(loose_key, ids))
    labels: list[tuple[str, str]] = []
    for name in names:
        sample, measure = (name, "value") if loose_key(name) in keys else split_label(name)
        if not sample and measure == "detection" and labels:
            # A bare `Detection Pval` belongs to the sample on its left.
            sample = labels[-1][0]
        labels.append((sample, measure))
    matches = match_ids((sample for sample, _ in labels), ids, path)
    columns: dict[str, dict[str, int]] = {measure: {} for measure in _MEASURES}
    for column, (sample, measure) in enumerate(labels):
        if sample in matches and columns[measure].setdefault(matches[sample], column) != column:
            raise InputError(
                f"{path}: the sample {sample!r} occurs twice, in columns "
                f"{columns[measure][matches[sample]] + 1} and {column + 1}. Remove one, or give "
                "replicates ids of their own."
            )
    samples = sorted(matches.values())
    needed = ["value"] if columns["value"] else ["methylated", "unmethylated"]
    if _has_detection(columns["detection"], names, samples):
        needed.append("detection")
    for measure in needed:
        for sample in sorted(set(samples) - columns[measure].keys())[:1]:
            raise InputError(
                f"{path}: the sample {sample!r} has no {measure} column. Each sample needs a "
                "beta column, or a methylated and an unmethylated one, and a detection p-value "
                "if any other has one."
            )
    return samples, {m: np.array([columns[m][sample] for sample in samples]) for m in needed}


def _has_detection(columns: dict[str, int], names: Sequence[str], samples: list[str]) -> bool:
    """A lone `p.value` after the last sample is a statistic of the site, not a detection p."""
    is_lone = len(columns) == 1 < len(samples) and not split_label(names[min(columns.values())])[0]
    return bool(columns) and not is_lone


def combine(measures: dict[str, np.ndarray], detection_p: float) -> np.ndarray:
    """One value for each sample and site: the value given, or M / (M + U + 100)."""
    values = measures.get("value")
    if values is None:
        # Background correction can leave a signal below zero, which Illumina counts as none.
        methylated = np.maximum(measures["methylated"], 0)
        values = methylated / (methylated + np.maximum(measures["unmethylated"], 0) + 100)
    if "detection" in measures:
        values = np.where(measures["detection"] > detection_p, np.nan, values)
    return values
