"""The exposure, the outcome and the covariates as numbers for the model."""

import re

import numpy as np
import pandas as pd

from idma.errors import InputError
from idma.prepare.samples.visits import one_spelling
from idma.read.cells import NUMBER
from idma.read.ids import fold, number_key
from idma.text.labels import suggestion
from idma.text.notes import Notes, examples

# Snakemake's YAML reader turns `no` and `off` into False.
_SYNONYMS = {"no": "false", "off": "false", "yes": "true", "on": "true"}
BASE_WORDS = ("control", "healthy", "normal", "none", "negative", "absent")
NO_ANSWER = re.compile(
    r"(-?\d+\W+)?(unk(n|nown)?|missing|miss|refus(ed|al)|declined?|skip(ped)?|blank|void|invalid"
    r"|(don.?t|do not|does not|doesn.?t|can.?t|cannot) (know|remember|say|tell|answer|wish).*"
    r"|(prefer(s|red)?|rather|chose) not.*|(no|non)[ _-]?(answer|response|data|information|reply)"
    r"|not[ _-]?(known|available|applicable|answered|asked|assessed|reported|recorded|stated|done"
    r"|collected|measured|specified|provided|sure|given|ascertained|determined)|inapplicable"
    r"|un(sure|specified|available|answered|reported|determined)|dk|d/k|nk|n/k|nr|n/?\.?d\.?"
    r"|n\.a\.?|k\.a\.?|keine angabe|unbekannt|onbekend|inconnu|desconocido|\?+|-+|\.[a-z_]"
    r"|#[a-z/0]+[!?])"
)
_MOST_NUMBERED_LEVELS = 4


def is_text(values: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(values)


def code_exposure(values: pd.Series, settings: dict, where: str, fitted: bool) -> pd.Series:
    """Zero means unexposed. `fitted` is for new people, who need not have every level."""
    unexposed = settings["unexposed"]
    if is_text(values) or len(unexposed) > 1 or settings["binary"] or settings["exposed"]:
        if settings["transform"] != "none":
            raise InputError(f"{where} has levels, not amounts. Remove `exposure.transform`.")
        text = values if is_text(values) else values.map("{:.12g}".format, na_action="ignore")
        exposure = _exposed(text, unexposed, where, fitted)
        return _only(exposure, text, settings["exposed"], where, fitted)
    exposure = transformed(values, settings["transform"], where, "exposure")
    if not unexposed:
        return exposure
    word = {"false": "0", "true": "1"}.get(_level_key(unexposed[0]), unexposed[0])
    if not re.fullmatch(r"[+-]?\d*\.?\d+([eE][+-]?\d+)?", word):
        raise InputError(f"{where} holds numbers, so `exposure.unexposed` cannot be {word!r}.")
    zero = transformed(pd.Series([float(word)]), settings["transform"], "`unexposed`", "exposure")
    return exposure - zero[0]


def exposed_levels(values: pd.Series, exposure: pd.Series) -> list[str]:
    return sorted(one_spelling(values)[exposure == 1].unique()) if is_text(values) else []


def code_outcome(
    values: pd.Series, settings: dict, where: str
) -> tuple[pd.Series, list[str] | None]:
    """The outcome, and for one of two words, the words for 0 and 1."""
    if not is_text(values):
        return transformed(values, settings["transform"], where, "outcome"), None
    words = one_spelling(values).dropna().unique()
    levels = sorted(words, key=lambda word: (fold(word) not in BASE_WORDS, fold(word)))
    if len(levels) != 2:
        raise InputError(
            f"{where} holds the words {examples(levels, 6)}. An outcome is a number or one of "
            "two words. Recode it, or list words for no answer under `reading.missing`. For a "
            "diagnosis, set `outcome.kind` and `outcome.cases`."
        )
    if settings["transform"] != "none":
        raise InputError(f"{where} has levels, not amounts. Remove `outcome.transform`.")
    codes = {fold(level): float(code) for code, level in enumerate(levels)}
    return values.map(fold, na_action="ignore").map(codes).astype(float), levels


def transformed(values: pd.Series, transform: str, where: str, role: str) -> pd.Series:
    if transform == "none":
        return values
    if values.min() <= (0 if transform == "log" else -1):
        other = "Use log1p" if values.min() == 0 else "If it means missing, use `columns.missing`"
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
            f"{where} has the levels {examples(levels, 8)}. Say which of them count as "
            "unexposed in `exposure.unexposed`. If they are amounts, save them as numbers."
        )
    if not fitted:
        require_levels(text, unexposed, where, "exposure.unexposed")
    return (~is_among(text, unexposed)).astype(float).mask(text.isna())


def _only(
    exposure: pd.Series, text: pd.Series, exposed: list[str], where: str, fitted: bool
) -> pd.Series:
    """Missing for a level that is neither unexposed nor among these."""
    if not exposed:
        return exposure
    if not fitted:
        require_levels(text, exposed, where, "exposure.exposed")
    is_named = is_among(text, exposed)
    for level in text[is_named & (exposure == 0)]:
        raise InputError(f"`exposure` has {level!r} as both exposed and unexposed. Keep one.")
    return exposure.where(is_named | (exposure == 0))


def require_levels(text: pd.Series, named: list[str], where: str, key: str) -> None:
    levels = sorted(one_spelling(text).dropna().unique())
    for word in named:
        if _level_key(word) not in map(_level_key, levels):
            raise InputError(
                f"{where} has no level {word!r}, which `{key}` names. Its levels are "
                f"{examples(levels, 8)}.{suggestion(word, levels)}"
            )


def is_among(text: pd.Series, levels: list[str]) -> pd.Series:
    return text.map(_level_key, na_action="ignore").isin([_level_key(word) for word in levels])


def learn_coding(covariates: pd.DataFrame, rows: pd.DataFrame, notes: Notes) -> list[list]:
    """The model's columns, each as [covariate, level], with None as a number's level.

    A column is left out if the visits, the exposure and the columns before it determine it.
    """
    visits = pd.get_dummies(rows["visit"].cat.remove_unused_categories(), dtype=float)
    basis = np.linalg.qr(np.column_stack([visits, rows["exposure"]]))[0]
    coding, subjects = [], rows["subject"].nunique()
    for name, values in covariates.items():
        if values.nunique() == 1:
            notes.exclude("covariate", [name], "constant")
            notes.warn(f"The covariate {name} is constant, and was dropped.")
            continue
        if is_text(values) and values.nunique() > subjects / 2:
            raise InputError(
                f"The covariate {name!r} has {values.nunique()} different words, such as "
                f"{examples(values.unique())}: too many to adjust for. Recode or remove it."
            )
        for level in _levels(values):
            column = _column(values, level)
            column = np.nan_to_num(column - np.nanmean(column))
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


def learn_by_path(
    covariates: pd.DataFrame, own: dict[str, list[str]], rows: pd.DataFrame, notes: Notes
) -> tuple[list[list], np.ndarray | None]:
    """The columns, and the path of each, where the mediator or outcome model has its `own`.

    Each model is coded alone, as one's covariate may well repeat the other's.
    """
    shared = [name for name in covariates if not any(name in names for names in own.values())]
    if len(shared) == covariates.shape[1]:
        return learn_coding(covariates, rows, notes), None
    first, second = (learn_coding(covariates[shared + own[path]], rows, notes) for path in own)
    terms = first + [term for term in second if term not in first]
    paths = ["outcome" if t not in first else "both" if t in second else "mediator" for t in terms]
    return terms, np.array(paths, str)


def apply_coding(covariates: pd.DataFrame, coding: list[list]) -> tuple[np.ndarray, pd.Index]:
    columns = [_column(covariates[name], level) for name, level in coding]
    names = pd.Index([_name(name, level) for name, level in coding], dtype="str")
    return np.column_stack([np.empty((len(covariates), 0)), *columns]), names


def _levels(values: pd.Series) -> list:
    return sorted(values.dropna().unique(), key=_order)[1:] if is_text(values) else [None]


def _order(level: str) -> tuple:
    return int(level) if level.isdecimal() else np.inf, fold(level)


def _column(values: pd.Series, level: str | None) -> np.ndarray:
    column = values if level is None else values.map(fold, na_action="ignore") == fold(level)
    return column.astype(float).mask(values.isna()).to_numpy()


def _name(name: str, level: str | None) -> str:
    return name if level is None else f"{name}={level}"


def refuse_numbers_as_levels(values: pd.Series, where: str) -> None:
    """Amounts among which one word, such as `<LOD` or `unknown`, fills most of the cells."""
    levels = sorted(values.dropna().unique()) if is_text(values) else []
    words = [level for level in levels if not NUMBER.fullmatch(level)]
    numbers = len(levels) - len(words)
    are_blanks = all(NO_ANSWER.fullmatch(fold(word)) for word in words)
    if words and numbers > max(0 if are_blanks else len(words), _MOST_NUMBERED_LEVELS):
        raise InputError(
            f"{where} has {examples(words)} among its numbers. Correct that, or list it under "
            "`reading.missing` if it means missing. If the numbers are labels, list the column "
            "under `columns.categorical`."
        )
