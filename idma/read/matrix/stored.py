"""A user's matrix once it has been copied into a file of sites."""

from dataclasses import dataclass

import pandas as pd

from idma.store.site_file import SiteFile
from idma.text.notes import counted


@dataclass(frozen=True)
class Matrix:
    """The values of some of the study's samples."""

    files: list[str]  # those that it was read from
    values: SiteFile
    samples: list[str]  # the sample table's ids; empty for a sample that it does not list
    sites: pd.Series  # the file's ids, in its order; empty for a row that is no site
    total_sites: int  # more than were stored if the reading was cut short, and then approximate
    sites_in_rows: bool = True  # Otherwise a phenotype could stand among the sites.

    @property
    def source(self) -> str:
        """Its name in messages."""
        first, *others = self.files
        return f"{first} (with {counted(len(others), 'other file')})" if others else first
