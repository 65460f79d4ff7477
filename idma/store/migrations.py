"""What turns a record that an earlier release stored into today's, one version at a time.

A migration changes the stored fields in place. They are nested as the dataclasses were, with
dictionaries for dataclasses and references for arrays and tables. `read(fields[name], np.ndarray)`
follows a reference. A migration may put in arrays, tables and dataclasses as they are.

A step needs no migration if it only adds fields with defaults, or later members to a union.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

Fields = dict[str, Any]
Reader = Callable[[Any, Any], Any]
Migration = Callable[[Fields, Reader], None]


def _name_outcome_blocks(fields: Fields, read: Reader) -> None:
    """Version 1 kept the outcome's coefficients in one row, and a field for each estimator."""
    first, second = fields["exposure_path"], fields["outcome_path"]
    posterior, fusion = first.pop("posterior"), first.pop("fusion")
    design, rank = read(first["offset"], np.ndarray).shape
    visits = len(read(fields["visits"], pd.Index))
    nothing = {"scores": np.empty((rank, 0)), "visits": np.empty((visits, 0))}
    first["nuisance"] = _trim_rule(posterior) if posterior else nothing
    member = "PosteriorRule" if posterior else "FusionRule"
    first["rule"] = {"union member": member, "value": posterior or fusion}

    background = read(first["nuisance"]["scores"], np.ndarray).shape[1]
    ends = np.cumsum([design, rank, background])
    parts = np.split(read(second.pop("adjustments"), np.ndarray), ends)
    second["coefficients"] = {
        "sites": read(second.pop("loadings"), np.ndarray).ravel(),
        "direct": second.pop("direct"),
    } | dict(zip(("design", "factors", "background", "visit_slopes"), parts, strict=True))
    second["form"] = {"second_path": True, "direct": True}


def _drop_nuisance(fields: Fields, read: Reader) -> None:
    """The fit now works out the background itself."""
    if fields["rule"]:
        _trim_rule(fields["rule"])


def _trim_rule(rule: Fields) -> Fields:
    """Takes out the background, which it returns, and a field that only the fitting read."""
    if rule["sparse"]:
        del rule["sparse"]["shares"]
    return rule.pop("nuisance")


# By the record's class name and the version that the migration starts from.
MIGRATIONS: dict[tuple[str, int], Migration] = {
    ("Result", 1): _name_outcome_blocks,
    ("Selection", 1): _drop_nuisance,
}


def migrate(name: str, fields: Fields, read: Reader, *, stored: int, wanted: int) -> None:
    for version in range(stored, wanted):
        if (name, version) in MIGRATIONS:
            MIGRATIONS[name, version](fields, read)
