import numpy as np
import pytest


@pytest.fixture
def one_visit():
    """Makes x, m, y and z, with mediators at the given columns."""

    def make(n=120, p=30, mediators=(3, 17), seed=0):
        rng = np.random.default_rng(seed)
        x, z, m = rng.normal(1, 1, n), rng.normal(size=(n, 2)), rng.normal(size=(n, p))
        m[:, list(mediators)] += 0.8 * x[:, None]
        y = 3 + 0.3 * x + z[:, 0] + m[:, list(mediators)].sum(axis=1) + rng.normal(size=n)
        return x, m, y, z

    return make
