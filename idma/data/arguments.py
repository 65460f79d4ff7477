"""Checks and converts the arrays and frames from which users build a panel."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from idma.errors import InputError
from idma.text.labels import suggestion


def as_numbers(values: ArrayLike, name: str) -> np.ndarray:
    try:
        if isinstance(values, pd.Series | pd.DataFrame):
            values = values.to_numpy(dtype=float, na_value=np.nan)
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers only: {error}.") from None
    if np.isinf(numbers).any():
        raise InputError(f"{name} must not hold infinite values. Is there a logarithm of zero?")
    return numbers


def shaped(values: ArrayLike, name: str, shape: tuple[int, ...], last: str = "") -> np.ndarray:
    numbers = as_numbers(values, name)
    if numbers.shape[: len(shape)] != shape or numbers.ndim != len(shape) + bool(last):
        wanted = ", ".join(map(str, (*shape, last) if last else shape))
        raise InputError(f"{name} must have shape ({wanted}) to match x, not {numbers.shape}.")
    return numbers


def on_rows(
    values: ArrayLike | None, name: str, subjects: pd.Index, subject: np.ndarray
) -> pd.Series | None:
    if values is None:
        return None
    if (shape := np.shape(values)) != subjects.shape:
        raise InputError(f"{name} must have shape ({len(subjects)},) to match x, not {shape}.")
    return pd.Series(np.asarray(values, object)[subject])


def subject_clusters(
    labels: pd.Series | None, subject: np.ndarray, subjects: pd.Index
) -> np.ndarray | None:
    if labels is None:
        return None
    codes = pd.factorize(labels)[0]
    remedy = "Give someone without relatives a label of their own."
    return _of_subjects(np.where(codes < 0, np.nan, codes), "cluster", subject, subjects, remedy)


def subject_weights(
    values: pd.Series | None, subject: np.ndarray, subjects: pd.Index
) -> np.ndarray | None:
    if values is None:
        return None
    weights = as_numbers(values, "weight")
    for row in np.flatnonzero(weights <= 0)[:1]:
        raise InputError(
            f"weight must be above 0, and is {weights[row]:g} for subject "
            f"{subjects[subject[row]]}. Leave out those who do not count."
        )
    return _of_subjects(weights, "weight", subject, subjects, "Fill it in, or leave them out.")


def _of_subjects(
    values: np.ndarray, name: str, subject: np.ndarray, subjects: pd.Index, remedy: str
) -> np.ndarray:
    """Each subject's one value, which any of its rows may give."""
    least, most = pd.Series(values).groupby(subject).agg(["min", "max"]).T.to_numpy()
    attending = np.unique(subject)
    for wrong, fault in (
        (np.isnan(least), f"has no {name}. {remedy}"),
        (least < most, f"has more than one {name}. Give the same at every visit."),
    ):
        if wrong.any():
            raise InputError(f"Subject {subjects[attending[wrong][0]]} {fault}")
    each = np.zeros(len(subjects))
    each[attending] = least
    return each.astype(int) if name == "cluster" else each


def check_columns(frame: pd.DataFrame, names: list[Hashable]) -> None:
    for name in names:
        if name not in frame.columns:
            raise InputError(f"The frame has no column {name!r}.{suggestion(name, frame.columns)}")
    for labels in pd.Index(names), frame.columns[frame.columns.isin(names)]:
        if labels.has_duplicates:
            twice = labels[labels.duplicated()][0]
            raise InputError(f"Column {twice!r} occurs twice. Give each column one role.")


def check_keys(frame: pd.DataFrame, subject: Hashable, visit: Hashable) -> None:
    for key in subject, visit:
        if frame[key].isna().any():
            raise InputError(f"Column {key!r} has missing values. Fill or drop those rows.")
    repeated = frame[frame.duplicated([subject, visit])]
    if len(repeated):
        raise InputError(
            f"Subject {repeated[subject].iloc[0]} has several rows for visit "
            f"{repeated[visit].iloc[0]}. Average replicates first."
        )


def as_indicators(covariates: pd.DataFrame) -> pd.DataFrame:
    """Numeric columns as they are; any other as one indicator per level after the first."""
    parts = [covariates.iloc[:, :0]]
    for name, column in covariates.items():
        if pd.api.types.is_numeric_dtype(column):
            parts.append(column.to_frame())
        else:
            levels = pd.get_dummies(column, str(name), "=", drop_first=True, dtype=float)
            parts.append(levels.mask(column.isna(), axis=0))
    return pd.concat(parts, axis=1)
