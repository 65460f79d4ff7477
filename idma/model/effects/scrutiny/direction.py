"""Whether a site could follow the outcome, and not lead it.

If the exposure moves the outcome and the outcome moves the site, the site no longer follows the
exposure once the outcome is held fixed (Millstein et al. 2009). A mediator still does.
"""

import numpy as np
import pandas as pd

from idma.model.effects.scrutiny.cohort import Cohort

# Stricter than 0.05: a site is checked only after its response has stood out, partly by luck.
DIRECTION_LEVEL = 0.01


def direction(cohort: Cohort) -> pd.DataFrame:
    held = [cohort.second_design, cohort.whole_background, cohort.outcome]
    line = cohort.slopes([cohort.exposure], held)
    p_values: np.ndarray = line.estimate(cohort.values[:, cohort.named]).columns()["p_value"][0]
    return pd.DataFrame(
        {"p_given_outcome": p_values, "reverse_possible": p_values >= DIRECTION_LEVEL}
    )
