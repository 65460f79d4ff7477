import os
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

BESIDE_CHECKOUT = Path(__file__).resolve().parents[2] / "shared" / "data"
SHARED_DATA = Path(os.environ.get("IDMA_TEST_DATA", BESIDE_CHECKOUT)).resolve()


@pytest.fixture(scope="session")
def shared_data():
    """Public data that is not part of the repository."""
    if not SHARED_DATA.is_dir():
        pytest.skip("set IDMA_TEST_DATA to the public data of docs/contributing.md")
    return SHARED_DATA


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """Tests run in parallel processes, which threaded linear algebra would only slow down."""
    with threadpool_limits(1):
        yield
