"""SQL engines for any test. All but DuckDB run only with --engines, and fail if they are missing.

An engine has a `dialect`, `load(rows)` to make an Arrow table the table `predictions`, and
`run(query)`, which gives the names of the columns and the rows.
"""

import pytest


def pytest_addoption(parser):
    parser.addoption("--engines", action="store_true", help="run only the tests marked engines")


def pytest_collection_modifyitems(config, items):
    kept, left = [], []
    for item in items:
        outside = bool(item.get_closest_marker("engines")) or "spark" in item.fixturenames
        (kept if outside == config.getoption("engines") else left).append(item)
    config.hook.pytest_deselected(items=left)
    items[:] = kept


_OUTSIDE = [pytest.param(d, marks=pytest.mark.engines) for d in ("postgres", "spark", "bigquery")]


@pytest.fixture(params=["duckdb", *_OUTSIDE])
def engine(request):
    return request.getfixturevalue(f"{request.param}_engine")


@pytest.fixture(scope="session")
def duckdb_engine():
    from tests.engines.duckdb import started

    with started() as engine:
        yield engine


@pytest.fixture(scope="session")
def postgres_engine():
    from tests.engines.postgres import started

    with started() as engine:
        yield engine


@pytest.fixture(scope="session")
def spark(tmp_path_factory):
    """A local SparkSession, whose Python workers can import the package."""
    from tests.engines.spark import session

    with session(tmp_path_factory.mktemp("spark")) as started:
        yield started


@pytest.fixture(scope="session")
def spark_engine(spark):
    from tests.engines.spark import Spark

    return Spark(spark)


@pytest.fixture(scope="session")
def bigquery_engine():
    from tests.engines.bigquery import ZetaSql

    return ZetaSql()
