"""Each array's exposure, outcome and covariates, from the sample table or a table joined to it."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from idma.errors import InputError
from idma.prepare.samples import matching, wide
from idma.read.formats.sheet import Reading
from idma.read.ids import fold, name_key
from idma.read.samples import SAMPLE_NAMES, SampleTable, read_sample_frame
from idma.read.table import Column, Frame
from idma.text.labels import suggestion
from idma.text.notes import Problems


@dataclass
class Phenotypes:
    """Looks up columns by name, and returns them indexed like the sample table."""

    table: SampleTable
    config: dict
    reading: Reading
    are_new: bool = False  # new people, whom the study's other tables need not list
    rows_are: str = "arrays"  # for messages
    imputation: str | None = None  # the one to read, where tables stack several
    joins: list[dict] = field(default_factory=list)
    _frames: dict[int, Frame] = field(default_factory=dict)

    def values(
        self, name: str, key: str, read: Callable[[Column], pd.Series] = Column.values
    ) -> pd.Series:
        """Numbers, or text where the column holds words. `key` is the setting that names it."""
        number = self._owner(name)
        frame, codes = self.table.frame, self._codes(name, number)
        if number is not None:
            frame, key = self._frame(number), f"phenotypes[{number + 1}].columns"
        by_visit = self._visit_columns(frame, name)
        if number is None and self.config["phenotypes"] and not by_visit and not self.has(name):
            taken = [other for spec in self.config["phenotypes"] for other in spec["columns"]]
            raise InputError(
                f"`{key}` names {name!r}, which is not in {frame.sheet.path} or among the "
                f"`columns` of `phenotypes`.{suggestion(name, [*frame.names, *taken])}"
            )
        columns = [frame.column(other, key, codes) for other in by_visit.values() or [name]]
        columns = [_with_labelled_codes(column) for column in columns]
        parts = [read(column) for column in columns]
        if not all(map(pd.api.types.is_numeric_dtype, parts)):
            parts = [
                column.text() if pd.api.types.is_numeric_dtype(part) else part
                for column, part in zip(columns, parts, strict=True)
            ]
        if number is not None:
            return self._join(number, name, parts, list(by_visit))
        if not by_visit:
            return parts[0]
        visits = self.own("visit").text()
        own = [part[visits == visit] for visit, part in zip(by_visit, parts, strict=True)]
        return pd.concat(own).reindex(visits.index)

    def has(self, name: str) -> bool:
        return self._owner(name) is not None or self.table.frame.has(name)

    def imputations(self) -> list[str]:
        """The numbers of those that all stacked tables have, unless one has been chosen."""
        frames = [self.table.frame, *self._frames.values()]
        stacks = [
            frame.imputations for frame in frames if frame.imputations and not self.imputation
        ]
        return [n for stack in stacks[:1] for n in stack if all(n in other for other in stacks)]

    def completed(self, imputation: str) -> "Phenotypes":
        table = replace(self.table, frame=self.table.frame.completed(imputation))
        return replace(self, table=table, imputation=imputation)

    def is_wide(self, name: str) -> bool:
        return not self._home(name).has(name)

    def listed_visits(self, name: str) -> pd.DataFrame | None:
        """The subject and the visit of each row of the variable's table, if joined by visit."""
        number = self._owner(name)
        if number is None or not self._spec(number)["visit"]:
            return None
        key = f"phenotypes[{number + 1}].visit"
        visits = self._frame(number).column(self._spec(number)["visit"], key).text()
        return pd.DataFrame({"subject": self._matched_ids(number)[1], "visit": visits})

    def dated_rows(
        self, name: str, read: Callable[[Column], pd.Series]
    ) -> tuple[pd.DataFrame, float] | None:
        """If its table is joined by date: subject, row_day and value, and the window in days."""
        number = self._owner(name)
        if number is None or not self._spec(number)["date"]:
            return None
        key = f"phenotypes[{number + 1}].columns"
        column = self._frame(number).column(name, key, self._codes(name, number))
        rows = self._keys(number)[1].assign(value=read(_with_labelled_codes(column)))
        return rows.dropna(), self._spec(number)["window_days"]

    def source(self, name: str) -> str:
        """The file and the column, for a message."""
        return f"{self._home(name).sheet.path}, column {name!r}"

    def own(self, role: str) -> Column:
        """The column for `columns.<role>`, from the sample table if it is there."""
        name = self.config["columns"][role] or self.config["columns"]["visit"]
        number = None if self.table.frame.has(name) else self._owner(name)
        frame = self.table.frame if number is None else self._frame(number)
        coded = frame.column(name, f"columns.{role}", self._codes(name, number))
        # A code such as -1 or 99 can be a real subject or time, but never a date.
        is_date = role == "date" or (role == "visit" and coded.codes and coded.holds_dates())
        column = coded if is_date or role in ("time", "event_time") else replace(coded, codes=())
        if number is None:
            return column
        if role != "subject" and column.holds_dates():
            column.dates()  # Any error names the line of the table that has it.
        return replace(column, cells=self._join(number, name, [column.text()], []).fillna(""))

    def warn_of_one_visit(self, name: str) -> None:
        """Where `name` is `gds_bl` in a wide table, and `gds` may have been meant."""
        if visits := self._visits():
            frame = self._home(name)
            column = next((n for n in frame.names if name_key(n) == name_key(name)), "")
            if variable := wide.variable_of(frame.names, column, visits):
                self.reading.notes.warn(
                    f"{name} is one visit's column in a wide table, and gives all of a subject's "
                    f"visits that value. To give each visit its own, write {variable} in its place."
                )

    def _spec(self, number: int) -> dict:
        return self.config["phenotypes"][number]

    def _owner(self, name: str) -> int | None:
        tables = enumerate(self.config["phenotypes"])
        owners = [number for number, spec in tables if fold(name) in map(fold, spec["columns"])]
        if len(owners) > 1:
            raise InputError(f"`phenotypes` takes {name!r} from two tables. Keep it in one.")
        if owners and self.are_new and self.table.frame.has(name):
            try:
                self._matched_ids(owners[0])
            except InputError:
                return None
        return owners[0] if owners else None

    def _home(self, name: str) -> Frame:
        number = self._owner(name)
        return self.table.frame if number is None else self._frame(number)

    def _frame(self, number: int) -> Frame:
        if number not in self._frames:
            spec = self._spec(number)
            key = spec["sample"] or spec["subject"] or self.config["columns"]["subject"]
            wanted = [*spec["columns"], key]
            self._frames[number] = read_sample_frame(spec["file"], self.reading, wanted, False)
        return self._frames[number].completed(self.imputation)

    def _codes(self, name: str, number: int | None) -> list[str]:
        of_table = [] if number is None else self._spec(number)["missing"]
        return [*self.reading.missing, *of_table, *self.config["columns"]["missing"].get(name, [])]

    def _visits(self) -> list[str]:
        """As they are written. A fault in their column is reported where they are assigned."""
        with contextlib.suppress(InputError):
            if self.config["columns"]["visit"]:
                return sorted(self.own("visit").text().dropna().unique())
        return []

    def _visit_columns(self, frame: Frame, name: str) -> dict[str, str]:
        if frame.has(name):
            return {}
        marks = self.config["visits"]["wide"]
        return wide.visit_columns(frame.names, name, self._visits(), marks, frame.sheet.path)

    def _join(self, number: int, name: str, parts: list[pd.Series], visits: list[str]) -> pd.Series:
        """`parts` has one column's values, or those of a column for each of `visits`."""
        spec = self._spec(number)
        arrays, rows = self._keys(number)
        stacked = [rows.assign(value=part) for part in parts]
        if visits:
            arrays["column"] = self.own("visit").text()
            stacked = [s.assign(column=visit) for s, visit in zip(stacked, visits, strict=True)]
        pairs = arrays.reset_index(names="line").merge(
            pd.concat(stacked).dropna(), on=[key for key in arrays if key != "day"]
        )
        if spec["date"]:
            matching.warn_of_undated(pd.concat(stacked), spec, name, self.reading.notes)
            pairs = matching.nearest(pairs, spec["window_days"])
        joined = matching.agreed(pairs, spec, name, self.reading.notes).reindex(arrays.index)
        self._report(spec, name, joined, pairs)
        return joined

    def _keys(self, number: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        """What the arrays and the table's rows are matched by, spelled as in the sample table."""
        spec, frame, problems = self._spec(number), self._frame(number), Problems()
        key = f"phenotypes[{number + 1}]"
        arrays, rows = {}, {}
        with problems.gather():
            arrays["subject"], rows["subject"] = self._matched_ids(number)
        if spec["visit"] and not self._supplies(number, "visit"):
            with problems.gather():
                visits = frame.column(spec["visit"], f"{key}.visit")
                arrays["visit"], rows["visit"] = matching.matched(
                    self.own("visit"), visits, "visit"
                )
        if spec["date"]:
            with problems.gather():
                dates = frame.column(spec["date"], f"{key}.date", self._codes("", number))
                rows["row_day"] = dates.dates()
            with problems.gather():
                if self._supplies(number, "date" if self.config["columns"]["date"] else "visit"):
                    raise InputError(f"`{key}` supplies the arrays' dates. Join it by `sample`.")
                arrays["day"] = self.own("date").dates()
        problems.raise_any()
        return pd.DataFrame(arrays), pd.DataFrame(rows)

    def _supplies(self, number: int, role: str) -> bool:
        name = self.config["columns"][role] or ""
        is_listed = fold(name) in map(fold, self._spec(number)["columns"])
        return is_listed and not self.table.frame.has(name)

    def _matched_ids(self, number: int) -> tuple[pd.Series, pd.Series]:
        """By subject, or by sample where that is asked for or the table says whose a sample is."""
        spec, frame, own = self._spec(number), self._frame(number), self.table.frame
        key = f"phenotypes[{number + 1}]"
        if not (spec["sample"] or any(self._supplies(number, r) for r in ("subject", "visit"))):
            name = spec["subject"] or self.config["columns"]["subject"]
            return matching.matched(
                self.own("subject"), frame.column(name, f"{key}.subject"), "subject"
            )
        usual = [self.config["columns"]["sample"] or "", *SAMPLE_NAMES]
        name = spec["sample"] or spec["subject"] or next((n for n in usual if frame.has(n)), "")
        if not name:
            raise InputError(f"Name the column of samples in {spec['file']} under `{key}.sample`.")
        theirs, problems = frame.column(name, f"{key}.sample"), Problems()
        options = [own.column(other, key) for other in (name,) if own.has(other)]
        options.append(Column("ids", self.table.ids, own.sheet))
        options += [own.column(other, key) for other in SAMPLE_NAMES if own.has(other)]
        for ours in options:
            with problems.gather():
                return matching.matched(ours, theirs, "sample")
        raise InputError(problems.messages[0])

    def _report(self, spec: dict, name: str, joined: pd.Series, pairs: pd.DataFrame) -> None:
        file, matched = Path(spec["file"]).name, int(joined.notna().sum())
        gaps = pairs.groupby("line")["gap"].first() if spec["date"] else pd.Series([np.nan])
        self.joins[:] = [join for join in self.joins if join["column"] != name]
        self.joins.append(
            {
                "file": file,
                "column": name,
                "matched": matched,
                "samples": len(joined),
                "rows_are": self.rows_are,
                "median_gap_days": gaps.median(),
                "max_gap_days": gaps.max(),
            }
        )
        window = f" within {spec['window_days']:g} days" if spec["date"] else ""
        if matched < len(joined):
            self.reading.notes.warn(
                f"{file} has no {name}{window} for {len(joined) - matched} of {len(joined)} "
                f"{self.rows_are}."
            )


def _with_labelled_codes(column: Column) -> Column:
    """A code for missing also stands for its value label."""
    numbers = column.declared.numbers or {}
    labels = [label for label, number in numbers.items() if f"{number:g}" in column.codes]
    return replace(column, codes=[*column.codes, *labels])
