"""Columns of codes with value labels, as SPSS, Stata, SAS and R's haven keep them."""

import re
from collections.abc import Mapping

import pandas as pd
import pyarrow as pa

from idma.read.formats.sheet import Levels

_NO_ANSWER = re.compile(
    r"(?i)missing|refus|declin|unknown|(not|n.?t) know|no (answer|response|data)|"
    r"not (answered|applicable|asked|assessed|available|done|measured|recorded)|prefer not|"
    r"skipped|inapplicable|^(n/?a|dk)$"
)


def apply_labels(cells: pa.Array, labels: Mapping) -> tuple[pa.Array, Levels]:
    """The labels if every value has one.

    Otherwise the column is a measurement with some values explained, such as the ends of a scale.
    It keeps its numbers, apart from those whose label says that there was no answer.
    """
    values = cells.to_pandas()
    is_text = not pd.api.types.is_numeric_dtype(values)
    # Stata also labels its kinds of missing value, which are letters.
    named = {
        code: text.strip() for code, text in labels.items() if isinstance(code, str) == is_text
    }
    named = {code: text for code, text in sorted(named.items()) if text and code == code}
    seen = set(values.dropna()) - {""}
    unanswered = [code for code, text in named.items() if _NO_ANSWER.search(text)]
    if seen <= named.keys() and seen - set(unanswered):
        numbers = {} if is_text else {text: float(code) for code, text in named.items()}
        order = [] if is_text else list(numbers)
        words = pa.array(values.map(named), pa.large_string(), from_pandas=True)
        return words, Levels(order, False, numbers, is_category=True)
    return pa.array(values.mask(values.isin(unanswered)), cells.type, from_pandas=True), Levels()
