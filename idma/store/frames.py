"""Tables as Parquet bytes, with the labels that Parquet cannot hold kept beside them as JSON."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

# What pandas calls a column of intervals or of several types.
_BEYOND_PARQUET = ("interval", "mixed", "unknown-array")


def pack_frame(frame: pd.DataFrame) -> tuple[np.ndarray, dict[str, Any]]:
    """The bytes, in which such a column holds positions, and each such column's labels."""
    labels = {}
    for name in frame.columns:
        could_be_mixed = frame[name].dtype.kind == "O" and frame[name].dtype != "str"
        present = list(frame[name].dropna().unique()) if could_be_mixed else []
        if pd.api.types.infer_dtype(present).startswith(_BEYOND_PARQUET):
            positions, distinct = pd.factorize(frame[name].to_numpy(object))
            labels[name] = [_to_json(label) for label in distinct]
            frame = frame.assign(**{name: positions})
    return np.frombuffer(frame.to_parquet(index=False, use_dictionary=False), np.uint8), labels


def unpack_frame(content: np.ndarray, labels: dict[str, Any]) -> pd.DataFrame:
    frame = pq.ParquetFile(pa.BufferReader(content.data)).read().to_pandas()
    for name, stored in labels.items():
        distinct = pd.Index([_from_json(label) for label in stored], tupleize_cols=False)
        frame[name] = distinct.array.take(frame[name].to_numpy(), allow_fill=True)
    return frame


def _to_json(label: Any) -> Any:
    """A label of a type that is not named here becomes its text."""
    if isinstance(label, pd.Interval):
        return {"interval": [_to_json(label.left), _to_json(label.right), label.closed]}
    if isinstance(label, pd.Timestamp):
        return {"time": label.isoformat()}
    if isinstance(label, pd.Timedelta):
        return {"duration": label.isoformat()}
    if isinstance(label, tuple):
        return [_to_json(part) for part in label]
    return np.asarray(label).item() if isinstance(label, Real) else str(label)


def _from_json(stored: Any) -> Any:
    match stored:
        case {"interval": [left, right, closed]}:
            return pd.Interval(_from_json(left), _from_json(right), closed)
        case {"time": text}:
            return pd.Timestamp(text)
        case {"duration": text}:
            return pd.Timedelta(text)
        case list():
            return tuple(_from_json(part) for part in stored)
    return stored
