"""Orthonormal bases, against SciPy's."""

import numpy as np
import pytest
from scipy.linalg import orth

from idma.numerics.linear import residualise, span


@pytest.mark.parametrize("rows", [3, 50, 2049, 5000])
def test_a_span_ignores_units_copies_and_empty_columns(rows):
    columns = np.random.default_rng(rows).normal(size=(rows, 4))
    basis = span(columns * [1e-9, 1, 1, 1e9], columns[:, 1] - columns[:, 2], np.zeros(rows))
    expected = orth(columns)
    np.testing.assert_allclose(basis.T @ basis, np.eye(expected.shape[1]), atol=1e-12)
    np.testing.assert_allclose(residualise(expected, basis), 0, atol=1e-12)
