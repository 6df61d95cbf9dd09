import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    max_examples=40,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


def pytest_collection_finish():
    """The libraries and the tests stay to the end, so garbage collection can skip them."""
    gc.freeze()


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data files, which are not part of the project."""
    folder = os.environ.get("SIMCONF_TEST_DATA")
    if not folder:
        pytest.skip("SIMCONF_TEST_DATA does not name a folder of real data files")
    return Path(folder)
