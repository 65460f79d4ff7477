"""What an iterative solver returns."""

from typing import NamedTuple

import numpy as np


class Solution(NamedTuple):
    values: np.ndarray
    converged: bool
    iterations: int
