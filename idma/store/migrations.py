"""What turns a record that an earlier release stored into today's, one version at a time.

A migration changes the stored fields in place. They are nested as the dataclasses were, with
dictionaries for dataclasses and references for arrays and tables. `read(fields[name], np.ndarray)`
follows a reference. A migration may put in arrays, tables and dataclasses as they are.

A step needs no migration if it only adds fields with defaults, or later members to a union.
"""

from collections.abc import Callable
from typing import Any

Fields = dict[str, Any]
Reader = Callable[[Any, Any], Any]
Migration = Callable[[Fields, Reader], None]

# By the record's class name and the version that the migration starts from.
MIGRATIONS: dict[tuple[str, int], Migration] = {}


def migrate(name: str, fields: Fields, read: Reader, *, stored: int, wanted: int) -> None:
    for version in range(stored, wanted):
        if (name, version) in MIGRATIONS:
            MIGRATIONS[name, version](fields, read)
