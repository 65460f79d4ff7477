"""Each array's exposure, outcome and covariates, from the sample table or a table joined to it."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from idma.errors import InputError
from idma.labels import suggestion
from idma.notes import Problems, counted, examples
from idma.read.formats.sheet import Reading
from idma.read.ids import fold, match_ids, name_key
from idma.read.samples import SampleTable, read_sample_frame
from idma.read.table import Column, Frame

_MOST_CONFLICTS = 0.25  # Above this share, the table is being joined by too little.


@dataclass
class Phenotypes:
    """Looks up columns by name, and returns them indexed like the sample table."""

    table: SampleTable
    config: dict
    reading: Reading
    joins: list[dict] = field(default_factory=list)
    _frames: dict[int, Frame] = field(default_factory=dict)

    def values(self, name: str, key: str, as_text: bool = False) -> pd.Series:
        """Numbers, or text where the column holds words. `key` is the setting that names it."""
        number = self._owner(name)
        if number is None and self.config["phenotypes"] and not self.has(name):
            taken = [other for spec in self.config["phenotypes"] for other in spec["columns"]]
            hint = suggestion(name, [*self.table.frame.names, *taken])
            raise InputError(
                f"`{key}` names {name!r}, which is not in {self.table.frame.sheet.path} or among "
                f"the `columns` of `phenotypes`.{hint}"
            )
        if number is None:
            column = self.table.frame.column(name, key, self.reading.missing)
            return column.text() if as_text else column.values()
        column = self._column(number, name, "columns", coded=True)
        return self._join(number, column, column.text() if as_text else column.values())

    def has(self, name: str) -> bool:
        own = map(name_key, self.table.frame.names)
        return self._owner(name) is not None or name_key(name) in own

    def source(self, name: str) -> str:
        """The file and the column, for a message."""
        number = self._owner(name)
        path = self.table.frame.sheet.path if number is None else self._spec(number)["file"]
        return f"{path}, column {name!r}"

    def own(self, role: str) -> Column:
        """The sample table's column for `columns.<role>`."""
        name = self.config["columns"][role] or self.config["columns"]["visit"]
        coded = self.table.frame.column(name, f"columns.{role}", self.reading.missing)
        # A code such as -1 or 99 can be a real subject or time, but never a date.
        is_date = role == "date" or (role == "visit" and coded.codes and coded.holds_dates())
        return coded if is_date else replace(coded, codes=())

    def _spec(self, number: int) -> dict:
        return self.config["phenotypes"][number]

    def _owner(self, name: str) -> int | None:
        tables = enumerate(self.config["phenotypes"])
        owners = [number for number, spec in tables if fold(name) in map(fold, spec["columns"])]
        if len(owners) > 1:
            raise InputError(f"`phenotypes` takes {name!r} from two tables. Keep it in one.")
        return owners[0] if owners else None

    def _column(self, number: int, name: str, key: str, coded: bool = False) -> Column:
        spec = self._spec(number)
        if number not in self._frames:
            wanted = [*spec["columns"], spec["subject"] or self.config["columns"]["subject"]]
            self._frames[number] = read_sample_frame(spec["file"], self.reading, wanted, False)
        codes = [*self.reading.missing, *spec["missing"]] if coded else []
        return self._frames[number].column(name, f"phenotypes[{number + 1}].{key}", codes)

    def _join(self, number: int, column: Column, values: pd.Series) -> pd.Series:
        spec = self._spec(number)
        arrays, rows = self._keys(number)
        rows = rows.assign(value=values).dropna()
        pairs = arrays.reset_index(names="line").merge(
            rows, on=[key for key in arrays if key != "day"]
        )
        if spec["date"]:
            pairs = _nearest(pairs, spec["window_days"])
        joined = self._agreed(pairs, spec, column.name).reindex(arrays.index)
        self._report(spec, column.name, joined, pairs)
        return joined

    def _keys(self, number: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        """What the arrays and the table's rows are matched by, spelled as in the sample table."""
        spec, problems = self._spec(number), Problems()
        arrays, rows = {}, {}
        names = {"subject": spec["subject"] or self.config["columns"]["subject"]}
        for role, name in (names | ({"visit": spec["visit"]} if spec["visit"] else {})).items():
            with problems.gather():
                arrays[role], rows[role] = _matched(
                    self.own(role), self._column(number, name, role), role
                )
        if spec["date"]:
            with problems.gather():
                rows["row_day"] = self._column(number, spec["date"], "date", coded=True).dates()
            with problems.gather():
                arrays["day"] = self.own("date").dates()
        problems.raise_any()
        return pd.DataFrame(arrays), pd.DataFrame(rows)

    def _agreed(self, pairs: pd.DataFrame, spec: dict, name: str) -> pd.Series:
        """Each array's value. Rows that disagree leave it missing."""
        values = pairs["value"]
        forms = values if pd.api.types.is_numeric_dtype(values) else values.map(fold)
        disagree = forms.groupby(pairs["line"]).nunique() > 1
        subjects = sorted(set(pairs["subject"][pairs["line"].isin(disagree.index[disagree])]))
        if len(subjects) > max(_MOST_CONFLICTS * pairs["subject"].nunique(), 2):
            raise InputError(
                f"{spec['file']}, column {name!r}: several rows with different values fit the "
                f"same array, as for subjects {examples(subjects)}. Join this table by `visit` or "
                "`date`, or remove the extra rows."
            )
        if subjects:
            self.reading.notes.warn(
                f"{Path(spec['file']).name} has rows that disagree on {name} for "
                f"{counted(len(subjects), 'subject')}. Those values were taken as missing.",
                f"Rows disagree on {name} for subjects {examples(subjects, 20)}.",
            )
        return values.groupby(pairs["line"]).min().mask(disagree)

    def _report(self, spec: dict, name: str, joined: pd.Series, pairs: pd.DataFrame) -> None:
        file, matched = Path(spec["file"]).name, int(joined.notna().sum())
        gaps = pairs.groupby("line")["gap"].first() if spec["date"] else pd.Series([np.nan])
        self.joins.append(
            {
                "file": file,
                "column": name,
                "matched": matched,
                "samples": len(joined),
                "median_gap_days": gaps.median(),
                "max_gap_days": gaps.max(),
            }
        )
        window = f" within {spec['window_days']:g} days" if spec["date"] else ""
        if matched < len(joined):
            self.reading.notes.warn(
                f"{file} has no {name}{window} for {len(joined) - matched} of {len(joined)} arrays."
            )


def _matched(own: Column, other: Column, role: str) -> tuple[pd.Series, pd.Series]:
    if role == "visit" and own.holds_dates() and other.holds_dates():
        return own.dates(), other.dates()
    known, labels = own.text(), other.text()
    if role == "visit":  # m6 and m06 are one visit.
        known, labels = (
            codes.str.lower().str.replace(r"([a-z][ _-]?)0+(\d)", r"\1\2", regex=True)
            for codes in (known, labels)
        )
    matches = match_ids(labels.dropna(), known.dropna(), other.sheet.path, one_to_one=False)
    if not matches:
        raise InputError(
            f"{other.sheet.path}, column {other.name!r}: none of its values, such as "
            f"{examples(other.text().dropna().unique())}, are in the sample table's {own.name!r}, "
            f"which has {examples(own.text().dropna().unique())}. Name the right columns to join "
            "by."
        )
    return known, labels.map(matches).astype("str")


def _nearest(pairs: pd.DataFrame, window: float) -> pd.DataFrame:
    """For each array, the rows of the nearest day in the window; of two such days, the earlier."""
    pairs = pairs.assign(gap=(pairs["row_day"] - pairs["day"]).dt.days.abs())
    pairs = pairs[pairs["gap"] <= window].sort_values(["gap", "row_day"])
    return pairs[pairs["row_day"] == pairs.groupby("line")["row_day"].transform("first")]
