from contextlib import contextmanager

import duckdb
import pyarrow as pa


class DuckDb:
    dialect = "duckdb"

    def __init__(self, connection):
        self.connection = connection

    def load(self, rows):
        self.connection.execute("DROP TABLE IF EXISTS predictions")
        self.connection.from_arrow(rows).to_table("predictions")

    def run(self, query):
        found = pa.table(self.connection.sql(query))
        return found.column_names, list(zip(*(c.to_pylist() for c in found.columns), strict=True))


@contextmanager
def started():
    with duckdb.connect(config={"threads": 1}) as connection:
        yield DuckDb(connection)
