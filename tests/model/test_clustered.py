"""Clustered variances, against their definitions written out in full."""

import numpy as np
import pytest
from scipy.linalg import block_diag, fractional_matrix_power

from idma.data.visit_grid import VisitGrid
from idma.numerics.clustered import Clustered
from idma.numerics.slopes import Slopes


@pytest.mark.parametrize("clusters", [25, 6])
def test_variance_and_freedom_are_bell_and_mccaffreys(clusters):
    rng = np.random.default_rng(0)
    subject, visit = np.nonzero((rng.random((25, 3)) < 0.7) | (np.arange(3) == 0))
    x, z, y = np.exp(rng.normal(size=(3, len(subject), 1)))
    design = np.hstack([x, z, np.ones_like(x)])
    contrast = np.linalg.pinv(design)[0]
    maker = np.eye(len(x)) - design @ np.linalg.pinv(design)
    cluster = np.arange(25) * clusters // 25
    people = [cluster[subject] == each for each in range(clusters)]
    inflation = block_diag(*(fractional_matrix_power(maker[np.ix_(i, i)], -0.5) for i in people))
    shares = (np.array(people) * (inflation @ contrast)) @ maker
    sizes = np.linalg.eigvalsh(shares @ shares.T)

    line = Slopes(x, design[:, 1:], VisitGrid(subject, visit, 3, cluster), 1)
    found = line.estimate(y)
    assert found.value.item() == pytest.approx((contrast @ y).item())
    assert found.variance.item() == pytest.approx(np.sum((shares @ y) ** 2))
    assert found.freedom.item() == pytest.approx(sizes.sum() ** 2 / np.sum(sizes**2))

    noise = z[:, 0]
    sizes = np.linalg.eigvalsh(shares * noise @ shares.T)
    freedom = Clustered(line.basis, line.visit_grid.clusters).freedom(contrast[:, None], noise)
    assert freedom.item() == pytest.approx(sizes.sum() ** 2 / np.sum(sizes**2))


def test_intervals_cover_with_a_log_normal_exposure():
    rng = np.random.default_rng(0)
    x, first = np.exp(1.5 * rng.normal(size=(40, 1))), np.zeros(40, int)
    line = Slopes(x, np.ones_like(x), VisitGrid(np.arange(40), first, 1), 1)
    assert np.mean(line.estimate(rng.normal(size=(40, 4000))).columns()["p_value"] < 0.05) < 0.06
