"""Matrices with several columns for each sample: signals, counts, values and detection p-values."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from idma.errors import InputError
from idma.read.ids import loose_key, match_ids

_GAP = r"[\s._:-]"
_READS = r"counts?|reads?"
_AMOUNT = rf"({_GAP}*(signals?|intensity|intensities|{_READS})){{0,2}}"
_LEAD = rf"((signal|{_READS}|num|n){_GAP}*)?"
_P = rf"p({_GAP}*val(ue)?s?)?"
_MEASURES = {
    "unmethylated": rf"{_LEAD}(un|non){_GAP}?meth(yl(ated)?)?{_AMOUNT}( \(u\))?|signal{_GAP}*a|"
    rf"u({_GAP}*({_READS}))?|num{_GAP}?ts?",
    "methylated": rf"{_LEAD}meth(yl(ated)?)?{_AMOUNT}( \(m\))?|signal{_GAP}*b|"
    rf"m({_GAP}*({_READS}))?|num{_GAP}?cs?|x",
    "total": rf"{_LEAD}(cov(erage)?|(read{_GAP}*)?depth|total)({_GAP}*({_READS}))?|n",
    # Public files spell it in many ways, among them `DectionPvalue`.
    "detection": rf"de[ct][a-z]{{0,8}}{_GAP}*{_P}|det(ection)?|p{_GAP}*val(ue)?s?|poobah",
    "value": rf"((avg|ave|average){_GAP}*)?betas?({_GAP}*values?)?",
}
# Alone in a header, these name the values too. After a sample's id they may be something else.
_OTHER_VALUES = (
    rf"(m{_GAP}*)?val(ue)?s?|freq{_GAP}?c|intensity|abundance|concentration|fraction|ratio|"
    rf"meth(ylation)?{_GAP}*(level|value|fraction|ratio|percent(age)?)|methylation"
)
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


def bare_measure(name: str) -> str:
    """The measure in a name that has no sample in it, or nothing."""
    if found := re.fullmatch(_ANY, name, re.IGNORECASE):
        return next(measure for measure in _MEASURES if found[measure])
    return "value" if re.fullmatch(_OTHER_VALUES, name, re.IGNORECASE) else ""


def needed_measures(found: Collection[str]) -> list[str]:
    """Those of the measures found, and any lacking, that make up a value."""
    if "value" in found:
        needed = ["value", "total"] if "total" in found else ["value"]
    else:
        is_total = "total" in found and "unmethylated" not in found
        needed = ["methylated", "total" if is_total else "unmethylated"]
    return [*needed, "detection"] if "detection" in found else needed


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
    if not _has_detection(columns["detection"], names, samples):
        columns["detection"] = {}
    if [measure for measure in columns if columns[measure]] == ["detection"]:
        columns["value"], columns["detection"] = columns["detection"], {}  # a file of its own
    depths = [column for column in columns["total"].values() if is_depth(names[column])]
    if columns["value"] and len(depths) < len(samples):
        columns["total"] = {}
    needed = needed_measures([measure for measure in columns if columns[measure]])
    for measure in needed:
        for sample in sorted(set(samples) - columns[measure].keys())[:1]:
            raise InputError(
                f"{path}: the sample {sample!r} has no {measure} column. Each sample needs a "
                "beta column, or a methylated and an unmethylated or total one, and a detection "
                "p-value if any other has one."
            )
    return samples, {m: np.array([columns[m][sample] for sample in samples]) for m in needed}


def _has_detection(columns: dict[str, int], names: Sequence[str], samples: list[str]) -> bool:
    """A lone `p.value` after the last sample is a statistic of the site, not a detection p."""
    is_lone = len(columns) == 1 < len(samples) and not split_label(names[min(columns.values())])[0]
    return bool(columns) and not is_lone


def is_depth(name: str) -> bool:
    """Beside values, `S1_N` may be normal tissue, and `S1_total` an intensity."""
    return bool(re.search("(?i)cov|depth|reads", name))
