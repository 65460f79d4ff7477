"""A table whose cells are already in words, for a page or a document."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from idma.report.kit.wording import number, signed, with_interval, within


@dataclass(frozen=True)
class Column:
    heading: str
    cells: Sequence[str]
    is_text: bool = False
    keys: Sequence[str] = ()  # the numbers to sort by


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[Column]
    note: str = ""
    strong: Sequence[bool] = ()  # the rows to stress
    indented: Sequence[bool] = ()  # the rows that are a part of the one above

    @property
    def length(self) -> int:
        return len(self.columns[0].cells)


def text(heading: str, values: Iterable) -> Column:
    return Column(heading, ["" if pd.isna(value) else str(value) for value in values], True)


def figures(heading: str, values: Iterable, show: Callable[[float], str] = number) -> Column:
    values = list(values)
    return Column(heading, [show(value) for value in values], keys=sort_keys(values))


def intervals(heading: str, rows: pd.DataFrame, estimate: str = "estimate") -> Column:
    """Each row's estimate with its `lower` and `upper` bound."""
    numbers = rows[[estimate, "lower", "upper"]].to_numpy(float)
    return Column(heading, [with_interval(*row) for row in numbers], keys=sort_keys(numbers[:, 0]))


def slopes(heading: str, estimates: pd.Series, errors: pd.Series) -> Column:
    """Each estimate with its standard error."""
    cells = [
        "–" if pd.isna(error) else f"{signed(estimate, error)} ({within(error, error)})"
        for estimate, error in zip(estimates, errors, strict=True)
    ]
    return Column(heading, cells, keys=sort_keys(estimates.where(errors.notna())))


def filled(columns: Iterable[Column]) -> list[Column]:
    """Without the columns that have nothing in them."""
    return [column for column in columns if set(column.cells) - {"", "–"}]


def sort_keys(values: Iterable) -> list[str]:
    return ["" if pd.isna(value) else f"{value:.6g}" for value in values]
