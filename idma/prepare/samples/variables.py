"""Each variable of the analysis, looked up, doubted and coded. `study` is for its new people."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from idma.errors import InputError
from idma.prepare.samples import categories, coding, doubts, events
from idma.prepare.samples.phenotypes import Phenotypes
from idma.prepare.samples.visits import one_spelling
from idma.read.cells import NUMBER
from idma.read.ids import fold
from idma.read.table import Column
from idma.text.notes import Notes, examples


def read_exposure(
    phenotypes: Phenotypes, study: dict | None
) -> tuple[pd.Series, pd.Series, list[str]]:
    name, settings = phenotypes.config["columns"]["exposure"], phenotypes.config["exposure"]
    read: Callable = partial(_exposure_values, named=settings["unexposed"] + settings["exposed"])
    if is_listed := categories.is_listed(name, phenotypes.config["columns"]):
        read = Column.categories
    values, notes = phenotypes.values(name, "columns.exposure", read), phenotypes.reading.notes
    doubts.warn_of_values(values, name, notes, is_exposure=True)
    if not is_listed:
        coding.refuse_numbers_as_levels(values, phenotypes.source(name))
    exposure = coding.code_exposure(values, settings, phenotypes.source(name), bool(study))
    exposed = coding.exposed_levels(values, exposure) or settings["exposed"]
    if study:
        _refuse_new_levels(exposed, study["exposed"], phenotypes.source(name))
    else:
        phenotypes.warn_of_one_visit(name)
        doubts.warn_of_exposure(values, exposure, name, notes)
    return values, exposure, exposed


def read_outcome(phenotypes: Phenotypes) -> tuple[pd.Series, pd.Series, list[str] | None]:
    name, settings = phenotypes.config["columns"]["outcome"], phenotypes.config["outcome"]
    notes = phenotypes.reading.notes
    if settings["kind"] != "continuous":
        read = partial(events.case_values, cases=settings["cases"])
        values = phenotypes.values(name, "columns.outcome", read)
        # A level may occur only at visits without an array.
        dated = phenotypes.dated_rows(name, read)
        known = values if dated is None else pd.concat([values, dated[0]["value"]])
        cases, words = events.code_cases(known, phenotypes.config, phenotypes.source(name), notes)
        return values, cases.iloc[: len(values)], words
    values = phenotypes.values(name, "columns.outcome", _outcome_values)
    doubts.warn_of_values(values, name, notes)
    coding.refuse_numbers_as_levels(values, phenotypes.source(name))
    outcome, levels = coding.code_outcome(values, settings, phenotypes.source(name))
    phenotypes.warn_of_one_visit(name)
    doubts.warn_of_outcome(outcome, levels, name, notes)
    return values, outcome, levels


def read_batch(phenotypes: Phenotypes) -> tuple[pd.Series | float, str | None]:
    names = phenotypes.table.frame.names
    name = phenotypes.config["columns"]["batch"] or categories.usual_batch(names)
    if name is None:
        return np.nan, None
    batches = one_spelling(phenotypes.values(name, "columns.batch", Column.categories))
    return batches, name if batches.notna().any() else None


def read_covariate(phenotypes: Phenotypes, name: str, study: dict | None) -> pd.Series:
    notes, levels = phenotypes.reading.notes, study["levels"].get(name) if study else None
    is_listed = categories.is_listed(name, phenotypes.config["columns"])

    def read(column: Column) -> pd.Series:
        if study or is_listed or categories.is_declared(column):
            return column.values() if study and not levels else column.categories()
        if categories.looks_like_labels(column):
            notes.warn(
                f"The numbers in {name} were taken as labels, with an indicator for each. To "
                "confirm that, list it under `columns.categorical`. If they are amounts, rename it."
            )
            return column.categories()
        return column.values()

    key = "modifiers" if name in phenotypes.config["columns"]["modifiers"] else "covariates"
    values = phenotypes.values(name, f"columns.{key}", read)
    doubts.warn_of_values(values, name, notes)
    if not coding.is_text(values):
        return values
    if study:
        _refuse_new_levels(values.dropna().unique(), levels or [], phenotypes.source(name))
    elif not is_listed:
        coding.refuse_numbers_as_levels(values, phenotypes.source(name))
    return one_spelling(values)


def read_imputations(phenotypes: Phenotypes, names: list[str], study: dict | None) -> list:
    """The covariates in each of the imputations that the tables stack."""
    quiet = replace(phenotypes, reading=replace(phenotypes.reading, notes=Notes()), joins=[])
    return [
        pd.DataFrame({name: read_covariate(quiet.completed(number), name, study) for name in names})
        for number in phenotypes.imputations()
    ]


def _exposure_values(column: Column, named: list[str]) -> pd.Series:
    """Of a column with value labels, the numbers where they are named or begin at zero."""
    numbers = _answered_numbers(column)
    if numbers is None:
        return _levels_or_amounts(column)
    are_named = all(NUMBER.fullmatch(word) and word not in column.levels for word in named)
    has_zero = 0 in column.declared.numbers.values()
    return numbers if are_named and (named or has_zero) else column.values()


def _outcome_values(column: Column) -> pd.Series:
    """Of a column with value labels, the numbers, unless they are two other than 0 and 1."""
    numbers = _answered_numbers(column)
    if numbers is None or (numbers.nunique() == 2 and set(numbers.dropna()) != {0, 1}):
        return _levels_or_amounts(column)
    return numbers


def _levels_or_amounts(column: Column) -> pd.Series:
    """An unordered factor's numbers are levels, unless they are 0 and 1, which serve as both."""
    is_factor = categories.is_declared(column) and not column.declared.is_ordered
    has_levels = is_factor and not set(column.categories().dropna()) <= {"0", "1"}
    return column.categories() if has_levels else column.values()


def _answered_numbers(column: Column) -> pd.Series | None:
    numbers = column.numbered()
    blanks = [label for label in column.levels if coding.NO_ANSWER.fullmatch(fold(label))]
    return None if numbers is None else numbers.mask(column.cells.isin(blanks))


def _refuse_new_levels(found: list[str], known: list[str], where: str) -> None:
    if new := sorted(level for level in found if fold(level) not in map(fold, known)):
        raise InputError(
            f"{where} has {examples(new)}, which the fitted study did not. Recode or remove "
            "those rows."
        )
