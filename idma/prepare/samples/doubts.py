"""Warnings on variables that can be analysed, but hardly mean what they would be taken for."""

import re

import numpy as np
import pandas as pd

from idma.prepare.samples.coding import NO_ANSWER, is_text
from idma.prepare.samples.visits import one_spelling
from idma.read.ids import fold
from idma.text.notes import Notes, counted, examples

# What questionnaires write for no answer: 9, 97, 888, 9998, 99.9 and the like.
_CODE = re.compile(r"[789]|9+[4-9]|6{2,}|7{2,}|8{2,}|9+\.9+")
_MOST_CODES = 4  # such as refused, don't know, not asked and lost
_MOST_CATEGORIES = 5
_THIN_VISIT = 5
_MOST_FAR_CODES = 6


def warn_of_values(values: pd.Series, name: str, notes: Notes, is_exposure: bool = False) -> None:
    """Codes and words for no answer, in a column as it was written."""
    if is_text(values):
        return _warn_of_words(values, name, notes)
    counts = values.value_counts().sort_index()
    codes: list[float] = []
    for find in _far_codes, _negative_codes, _far_codes, _top_codes:  # One may hide another.
        codes += [code for code in find(counts.drop(codes)) if code or not is_exposure]
    rest = counts.drop(codes)
    codes += [-code for code in _top_codes(rest.set_axis(-rest.index).sort_index())]
    if not is_exposure and _has_stray_zeros(counts.drop(codes)):
        codes.append(0.0)
    if listed := [f"{code:.7g}" for code in sorted(codes)]:
        notes.warn(
            f"{name} has {counted(int(values.isin(codes).sum()), 'value')} of "
            f"{' and '.join(listed)}, far from the rest or of another sign. {_remedy(name, listed)}"
        )


def warn_of_exposure(values: pd.Series, exposure: pd.Series, name: str, notes: Notes) -> None:
    """Where zero is not the unexposed, or one not the exposed. `values` are as written."""
    coded = exposure.groupby(values).first().dropna()
    if len(coded) < 2 or set(coded) <= {0, 1}:
        return
    is_dose = not is_text(values) and coded.index[0] == 0 == coded.iloc[0]
    are_codes = (coded.index % 1 == 0).all() and len(coded) <= _MOST_CATEGORIES
    if are_codes and not is_dose and (len(coded) == 2 or coded.max() == 0):
        places = ", ".join(f"{code:g} is at {place:g}" for code, place in coded.items())
        notes.warn(
            f"{name} looks like numbered answers, but is taken as an amount: {places}. Effects "
            "are per unit of that, so their sign and size need not be those of exposed against "
            "unexposed. For that, set `exposure.binary` to true, and name the code for no in "
            "`exposure.unexposed`."
        )
    if exposure.abs().min() > 1.5 * exposure.std() and exposure.min() * exposure.max() > 0:
        notes.warn(
            f"{name} is never near zero, yet the model takes zero as unexposed. Name a reference "
            "value in `exposure.unexposed`."
        )


def warn_of_outcome(outcome: pd.Series, levels: list[str] | None, name: str, notes: Notes) -> None:
    if outcome.nunique() != 2:
        return
    low, high = outcome.min(), outcome.max()
    meaning = f" ({levels[0]} is 0 and {levels[1]} is 1)" if levels else ""
    if (low, high) != (0, 1):
        meaning = f" (effects are in its own units, rising from {low:g} to {high:g})"
    notes.warn(
        f"{name} has two values{meaning}. It is fitted as a linear probability. For a diagnosis, "
        "set `outcome.kind: binary`, which fits a logistic model."
    )


def warn_of_odd_values(values: pd.Series, samples: pd.Series, name: str, notes: Notes) -> None:
    """Values far from the rest, such as grams among kilograms or kilograms among grams."""
    seen = values.dropna()
    if is_text(values) or len(seen) < 10:
        return
    distance = (seen - seen.median()).abs()
    usual, small = distance[distance > 0].quantile(0.95, "lower"), seen.quantile(0.05, "higher")
    far = (distance > 8 * usual) & ~seen.between(
        -1e-6, 1
    ).all()  # A rare cell type has such a tail.
    # A fraction may thin out towards zero, where another unit leaves a gap.
    if small > seen.median() / 10 and not seen.between(small / 50, small / 4).any():
        far |= (seen > 0) & (seen < small / 50) & (seen > small / 5_000) & (seen.max() > 1)
    amounts = np.unique(seen[seen > 0])
    if far.any():
        notes.warn(
            f"{name} has {counted(int(far.sum()), 'value')} far from the rest. Check the units, "
            "or list a code for missing under `columns.missing`.",
            f"{name} is far from the rest in samples {examples(samples[far[far].index], 20)}.",
        )
    elif len(amounts) > 2 * _MOST_CATEGORIES:
        low, high = np.split(amounts, [np.diff(np.log(amounts)).argmax() + 1])
        is_apart = high[0] > 4 * low[-1] and 50 < np.median(high) / np.median(low) < 2_000
        if is_apart and min(len(low), len(high)) >= _MOST_CATEGORIES and low[-1] < 100 * low[0]:
            notes.warn(
                f"{name} has values up to {low[-1]:.3g} and from {high[0]:.3g}, and none between. "
                "If these are two units, such as fractions and percentages, convert one."
            )


def warn_of_thin_visits(visits: pd.Series, notes: Notes) -> None:
    sizes = visits.value_counts(sort=False)
    if thin := sizes.index[sizes.between(1, _THIN_VISIT - 1)].tolist():
        notes.warn(
            f"Fewer than {_THIN_VISIT} subjects have visit {', '.join(thin)}: little is known "
            "there."
        )


def _remedy(name: str, codes: list[str]) -> str:
    """For this variable alone: elsewhere, 0 or 99 may be a real value."""
    return f"If that means missing, set `columns.missing: {{{name}: [{', '.join(codes)}]}}`."


def _far_codes(counts: pd.Series) -> list[float]:
    """Any few numbers, such as 255, that recur and lie far outside all the others."""
    values, total = counts.index.to_numpy(), len(counts)
    for number in range(min(_MOST_FAR_CODES, total - 2), 0, -1):
        for low in range(number + 1):
            kept = slice(low, total - number + low)
            rest, codes, times = values[kept], np.delete(values, kept), np.delete(counts, kept)
            gap = np.maximum(rest[0] - codes, codes - rest[-1]).min()
            is_far = gap > (3 if len(rest) >= _MOST_CATEGORIES else 20) * np.ptp(rest)
            are_whole = number < len(rest) and ((codes % 1 == 0) | (times > 2)).all()
            if is_far and times.sum() > 2 and (are_whole or times.min() > 2):
                return codes.tolist()
    return []


def _negative_codes(counts: pd.Series) -> list[float]:
    """A few whole negative numbers, unless they are the lower half of a scale such as -2 to 2."""
    values = counts.index.to_numpy()
    negative = values[values < 0][::-1]
    if not 0 < len(negative) < min(len(values), _MOST_FAR_CODES + 1):
        return []
    is_long_tail = len(negative) > _MOST_CODES and negative[-1] >= -len(negative) - 1
    if is_long_tail or not all(code % 1 == 0 or _is_code(-code) for code in negative):
        return []
    is_scale = not (values % 1).any() and negative[-1] == -len(negative)
    is_tail = len(negative) > 1 and counts[values <= 0].is_monotonic_increasing and 0 in values
    is_scale = is_scale and (is_tail or values[-1] <= len(negative) ** 2)
    is_mirrored = set(values) == set(-values)
    is_common = counts[negative].sum() >= counts.sum() / 5
    return [] if is_common and (is_scale or is_mirrored) else negative.tolist()


def _top_codes(counts: pd.Series) -> list[float]:
    """The highest values, if they look like codes and stand apart. `counts` is by rising value."""
    values = counts.index.to_numpy()
    for split in range(max(len(values) - _MOST_CODES, 1), len(values)):
        if all(map(_is_code, values[split:])) and _stand_apart(counts, split):
            return values[split:].tolist()
    return []


def _stand_apart(counts: pd.Series, split: int) -> bool:
    rest, codes = counts.iloc[:split], counts.iloc[split:]
    code, spread = codes.index[0], rest.index[-1] - rest.index[0]
    gap = code - rest.index[-1]
    if rest.index[0] < -code / 2:  # The other side reaches as far, so this is a tail.
        return False
    if code == 7 and codes.sum() == 1 or gap < 2:  # A count can jump so far by chance.
        return False
    if code < 10:
        # A scale of answers ends abruptly, where the tail of a count thins out.
        is_scale = (np.diff(rest.index) == 1).all() or list(rest.index) == [1, 5]
        ends_abruptly = is_scale and len(rest) > 1 and rest.iloc[-1] > 2 and gap >= 3
        return ends_abruptly or (len(rest) > _MOST_CATEGORIES and gap > spread * 0.75)
    if codes.index[-1] < 97 or codes.sum() == 1:  # 77 may be an age, and one value an outlier.
        return gap > max(spread, 10)
    is_heap = len(rest) > _MOST_CATEGORIES and codes.max() > max(2 * rest.max(), 4)
    return is_heap or gap > max(spread / 3, 5, 1.5 * np.diff(rest.index).max(initial=0))


def _is_code(value: float) -> bool:
    return bool(_CODE.fullmatch(f"{value:.7g}"))


def _has_stray_zeros(counts: pd.Series) -> bool:
    """Zeros far below all other values, as among ages or body masses."""
    values = counts.index
    is_amount = len(values) > 2 * _MOST_CATEGORIES and values[0] == 0
    return is_amount and values[1] > (values[-1] - values[1]) / 2


def _warn_of_words(values: pd.Series, name: str, notes: Notes) -> None:
    levels = sorted(one_spelling(values).dropna().unique())
    words = [level for level in levels if not level.lstrip("-").isdigit()]
    blanks = [level for level in words if NO_ANSWER.fullmatch(fold(level))]
    if len(levels) - len(words) <= _MOST_CODES:
        numbers = [level for level in levels if level not in words and len(level) > 1]
        blanks += [n for n in numbers if n.startswith("-") or _CODE.fullmatch(n)]
    if blanks:
        notes.warn(
            f"{name} has the level {examples(blanks, 6)}, which counts as an answer. "
            + _remedy(name, list(map(repr, blanks)))
        )
    for letter in (level for level in levels if len(level) == 1 and level.isalpha()):
        words = [word for word in levels if word.isalpha() and (word[2:] or fold(word) == "no")]
        if alike := [word for word in words if fold(word).startswith(fold(letter))]:
            notes.warn(
                f"{name} has both {letter!r} and {examples(alike)}, which count as different "
                "levels. If they are one, spell it in one way."
            )
