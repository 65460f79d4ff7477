"""Tables of SPSS, Stata and SAS. Values that they declare missing arrive as missing."""

import io
import warnings
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyreadstat

from idma.data.limits import check_memory
from idma.errors import InputError
from idma.read.formats.columnar import InMemory
from idma.read.formats.labelled import apply_labels
from idma.read.formats.sheet import Levels, Reading
from idma.read.formats.streams import opened, sizes

_READERS: dict[str, Any] = {
    "SPSS": pyreadstat.read_sav,
    "SPSS portable": pyreadstat.read_por,
    "Stata": pyreadstat.read_dta,
    "SAS": pyreadstat.read_sas7bdat,
    "SAS transport": pyreadstat.read_xport,
}


def open_statistical(path: Path, reading: Reading, kind: str) -> InMemory:
    frame, about = _load(path, reading, kind)
    columns, labelled = [], {}
    for field, name in enumerate(frame.columns):
        cells = pa.array(frame.iloc[:, field], from_pandas=True)
        if about.readstat_variable_types.get(name) == "float" and cells.type == pa.float64():
            cells = cells.cast(pa.float32())  # Stata's 13.6 would become 13.600000381.
        labels = about.variable_value_labels.get(name)
        if labels and not pa.types.is_temporal(cells.type):
            cells, labelled[field] = apply_labels(cells, labels)
        elif about.variable_measure.get(name) == "nominal":
            # SPSS calls any variable of few values nominal, so it may well be a score.
            labelled[field] = Levels(is_ordered=True, is_category=True)
        columns.append(cells)
    return InMemory(path, reading, pa.table(columns, list(frame.columns)), labelled)


def _load(path: Path, reading: Reading, kind: str) -> tuple[Any, Any]:
    check_memory(sizes(path)[1], path, "Export it as CSV, which is read piece by piece.")
    with opened(path) as (file, _):
        content = file.read()
    attempts: list[dict] = [{}] if kind == "SPSS portable" else [{}, {"encoding": reading.encoding}]
    for options in attempts:
        try:
            with warnings.catch_warnings(action="ignore"):
                frame, about = _READERS[kind](io.BytesIO(content), **options)
                if kind == "SAS":
                    about.variable_value_labels = _catalog_labels(path, about)
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError):
            continue
        if options:
            reading.notes.warn(
                f"{path.name} was read as {reading.encoding}. If names look wrong, set "
                "`reading.encoding`."
            )
        if about.number_rows in (None, len(frame)):
            return frame, about
    raise InputError(
        f"{path} is a {kind} file that is cut short, damaged or protected by a password. Copy it "
        "again, or export it as CSV."
    )


def _catalog_labels(path: Path, about: Any) -> dict[str, dict]:
    """SAS keeps the labels in a catalog, named like the table or `formats`, beside it."""
    for catalog in path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat"):
        if catalog.is_file():
            formats = pyreadstat.read_sas7bcat(str(catalog))[1].value_labels
            return {name: formats.get(form, {}) for name, form in about.variable_to_label.items()}
    return {}
