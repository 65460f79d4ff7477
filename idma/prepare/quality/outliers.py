"""The warning about arrays that lie far from all the others."""

import pandas as pd

from idma.data.panel import Panel
from idma.data.sites import spaced_sites
from idma.model.tuning import OUTLYING_TIMES
from idma.numerics.outlying import outlying_arrays
from idma.text.notes import Notes, counted

_MOST_NAMED = 50


def warn_of_outlying_arrays(panel: Panel, samples: pd.Series, notes: Notes) -> None:
    """`samples` names the panel's rows."""
    times = outlying_arrays(spaced_sites(panel.sites), panel.exposure)
    if times.empty:
        return
    named = [f"{samples.iloc[row]} ({far:.1f})" for row, far in times.head(_MOST_NAMED).items()]
    more = f" and {len(times) - _MOST_NAMED:,} more" if len(times) > _MOST_NAMED else ""
    notes.warn(
        f"{counted(len(times), 'array')} lay over {OUTLYING_TIMES} times as far from the typical "
        "array as is usual, as a failed array or another tissue would. They stay in the data: "
        "compare with a run whose sample table leaves outlying arrays out.",
        f"Outlying arrays, with distances in multiples of the usual: {', '.join(named)}{more}.",
    )
