"""The exposure, the outcome and the covariates as numbers for the model."""

import re

import numpy as np
import pandas as pd

from idma.errors import InputError
from idma.labels import suggestion
from idma.notes import Notes, counted, examples
from idma.prepare.samples.visits import one_spelling
from idma.read.cells import NUMBER
from idma.read.ids import fold, number_key

# Snakemake's YAML reader turns `no` and `off` into False.
_SYNONYMS = {"no": "false", "off": "false", "yes": "true", "on": "true"}
_BASE_WORDS = ("control", "healthy", "normal", "none", "negative", "absent")
_USUAL_CODES = (-1, -2, -3, -4, -7, -8, -9, -77, -88, -99, -999, -9999)
_NO_ANSWER = r"unk(nown)?|missing|refused|declined|(don.?t|do not) know|not (known|available)|\?+"
_MOST_NUMBERED_LEVELS = 4


def is_text(values: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(values)


def code_exposure(values: pd.Series, settings: dict, where: str, fitted: bool) -> pd.Series:
    """Zero means unexposed. `fitted` is for new people, who need not have every level."""
    unexposed = settings["unexposed"]
    if is_text(values) or len(unexposed) > 1:
        if settings["transform"] != "none":
            raise InputError(f"{where} has levels, not amounts. Remove `exposure.transform`.")
        text = values if is_text(values) else values.map("{:.12g}".format, na_action="ignore")
        return _exposed(text, unexposed, where, fitted)
    exposure = transformed(values, settings["transform"], where, "exposure")
    if not unexposed:
        return exposure
    word = {"false": "0", "true": "1"}.get(_level_key(unexposed[0]), unexposed[0])
    if not re.fullmatch(r"[+-]?\d*\.?\d+([eE][+-]?\d+)?", word):
        raise InputError(f"{where} holds numbers, so `exposure.unexposed` cannot be {word!r}.")
    zero = pd.Series([float(word)])
    return (
        exposure - transformed(zero, settings["transform"], "`exposure.unexposed`", "exposure")[0]
    )


def exposed_levels(values: pd.Series, exposure: pd.Series) -> list[str]:
    return sorted(one_spelling(values)[exposure == 1].unique()) if is_text(values) else []


def code_outcome(
    values: pd.Series, settings: dict, where: str, levels: list[str] | None
) -> tuple[pd.Series, list[str] | None]:
    """The outcome, and for one of two words, the words for 0 and 1, unless `levels` has them."""
    if not is_text(values):
        return transformed(values, settings["transform"], where, "outcome"), None
    words = one_spelling(values).dropna().unique()
    levels = levels or sorted(words, key=lambda word: (fold(word) not in _BASE_WORDS, fold(word)))
    if len(levels) != 2:
        raise InputError(
            f"{where} holds the words {examples(levels, 6)}. An outcome is a number or one of "
            "two words. Recode it."
        )
    if settings["transform"] != "none":
        raise InputError(f"{where} has levels, not amounts. Remove `outcome.transform`.")
    codes = {fold(level): float(code) for code, level in enumerate(levels)}
    return values.map(fold, na_action="ignore").map(codes).astype(float), levels


def transformed(values: pd.Series, transform: str, where: str, role: str) -> pd.Series:
    if transform == "none":
        return values
    if values.min() <= (0 if transform == "log" else -1):
        other = "Use log1p" if values.min() == 0 else "If it means missing, use `reading.missing`"
        raise InputError(
            f"{where} has the value {values.min():g}, which `{role}.transform: {transform}` "
            f"cannot take. {other}, or remove the transform."
        )
    return np.log(values) if transform == "log" else np.log1p(values)


def _level_key(word: str) -> str:
    return _SYNONYMS.get(fold(word), number_key(word))


def _exposed(text: pd.Series, unexposed: list[str], where: str, fitted: bool) -> pd.Series:
    levels = sorted(one_spelling(text).dropna().unique())
    if not unexposed:
        raise InputError(
            f"{where} holds the words {examples(levels, 8)}. Say which of them count as "
            "unexposed in `exposure.unexposed`."
        )
    for word in unexposed:
        if not fitted and _level_key(word) not in map(_level_key, levels):
            raise InputError(
                f"{where} has no level {word!r}, which `exposure.unexposed` names. Its levels "
                f"are {examples(levels, 8)}.{suggestion(word, levels)}"
            )
    keys = text.map(_level_key, na_action="ignore")
    return (~keys.isin([_level_key(word) for word in unexposed])).astype(float).mask(text.isna())


def learn_coding(
    covariates: pd.DataFrame, visits: pd.Series, exposure: pd.Series, notes: Notes
) -> list[list]:
    """The model's columns, each as [covariate, level], with None as a number's level.

    A column is left out if the visits, the exposure and the columns before it determine it.
    """
    basis = np.linalg.qr(np.column_stack([pd.get_dummies(visits, dtype=float), exposure]))[0]
    coding = []
    for name, values in covariates.items():
        if values.nunique() == 1:
            notes.exclude("covariate", [name], "constant")
            notes.warn(f"The covariate {name} is constant, and was dropped.")
            continue
        for level in _levels(values):
            column = _column(values, level)
            column = column - column.mean()
            rest = column - basis @ (basis.T @ column)
            if np.linalg.norm(rest) > 1e-5 * np.linalg.norm(column):
                basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
                coding.append([name, level])
            else:
                notes.exclude("covariate", [_name(name, level)], "collinear")
                notes.warn(
                    f"The covariate {_name(name, level)} follows from the visit, the exposure or "
                    "other covariates, and was dropped."
                )
    return coding


def apply_coding(covariates: pd.DataFrame, coding: list[list]) -> tuple[np.ndarray, pd.Index]:
    columns = [_column(covariates[name], level) for name, level in coding]
    names = pd.Index([_name(name, level) for name, level in coding], dtype="str")
    return np.column_stack([np.empty((len(covariates), 0)), *columns]), names


def _levels(values: pd.Series) -> list:
    return sorted(values.unique(), key=fold)[1:] if is_text(values) else [None]


def _column(values: pd.Series, level: str | None) -> np.ndarray:
    return (values if level is None else values.map(fold) == fold(level)).to_numpy(float)


def _name(name: str, level: str | None) -> str:
    return name if level is None else f"{name}={level}"


def warn_of_odd_values(values: pd.Series, samples: pd.Series, name: str, notes: Notes) -> None:
    """Values far from the rest, such as grams among kilograms or kilograms among grams."""
    seen = values.dropna()
    if is_text(values) or len(seen) < 10:
        return
    distance = (seen - seen.median()).abs()
    usual, small = distance[distance > 0].quantile(0.95, "lower"), seen.quantile(0.05, "higher")
    far = distance > 8 * usual
    far |= (seen > 0) & (seen < small / 50) & (small > seen.median() / 10)
    if far.any():
        notes.warn(
            f"{name} has {counted(int(far.sum()), 'value')} far from the rest. Check the units.",
            f"{name} is far from the rest in samples {examples(samples[far[far].index], 20)}.",
        )


def warn_of_codes(values: pd.Series, name: str, notes: Notes) -> None:
    if is_text(values):
        return
    negative = values[values < 0]
    if len(negative) and negative.isin(_USUAL_CODES).all() and len(negative) < values.count() / 5:
        codes = " and ".join(f"{code:g}" for code in sorted(negative.unique(), reverse=True))
        notes.warn(
            f"{name} has no negative values but {codes}. If that means missing, list it under "
            "`reading.missing`."
        )


def warn_of_levels(values: pd.Series, name: str, notes: Notes) -> None:
    """Words that count as levels of their own, though they were hardly meant to."""
    if not is_text(values):
        return
    levels = sorted(one_spelling(values).dropna().unique())
    if blanks := [level for level in levels if re.fullmatch(_NO_ANSWER, fold(level))]:
        notes.warn(
            f"{name} has the level {examples(blanks)}, which counts as an answer. If it means "
            "missing, list it under `reading.missing`."
        )
    for letter in (level for level in levels if len(level) == 1 and level.isalpha()):
        words = [word for word in levels if word.isalpha() and len(word) > 2]
        if alike := [word for word in words if fold(word).startswith(fold(letter))]:
            notes.warn(
                f"{name} has both {letter!r} and {examples(alike)}, which count as different "
                "levels. If they are one, spell it in one way."
            )


def refuse_numbers_as_levels(values: pd.Series, where: str) -> None:
    """Amounts among which one word, such as `<LOD` or `unknown`, fills most of the cells."""
    levels = sorted(values.dropna().unique())
    words = [level for level in levels if not NUMBER.fullmatch(level)]
    if len(levels) - len(words) > max(len(words), _MOST_NUMBERED_LEVELS):
        raise InputError(
            f"{where} has {examples(words)} among its numbers. Correct that, or list it under "
            "`reading.missing` if it means missing."
        )
