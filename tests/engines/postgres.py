"""A throwaway PostgreSQL cluster on loopback."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pyarrow as pa
from psycopg import sql

from tests.engines.install import postgres_programs

TYPES = {
    pa.bool_(): "boolean",
    pa.int64(): "bigint",
    pa.float32(): "real",
    pa.float64(): "double precision",
    pa.string(): "text",
    pa.large_string(): "text",
    pa.timestamp("us"): "timestamp",
    pa.timestamp("us", "UTC"): "timestamptz",
}


class Postgres:
    dialect = "postgres"

    def __init__(self, connection):
        self.connection = connection

    def load(self, rows):
        columns = sql.SQL(", ").join(
            sql.SQL("{} {}").format(sql.Identifier(field.name), sql.SQL(TYPES[field.type]))
            for field in rows.schema
        )
        self.connection.execute("DROP TABLE IF EXISTS predictions")
        self.connection.execute(sql.SQL("CREATE TABLE predictions ({})").format(columns))
        with self.connection.cursor().copy("COPY predictions FROM STDIN") as copy:
            for row in rows.to_pylist():
                copy.write_row(list(row.values()))

    def run(self, query):
        # In binary, a single-precision value comes back as it is stored.
        cursor = self.connection.execute(query, binary=True)
        return [column.name for column in cursor.description], cursor.fetchall()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def started():
    programs = postgres_programs()
    assert programs, "PostgreSQL is not installed. Run `make test-engines`."
    owner = "nobody" if os.name == "posix" and os.geteuid() == 0 else None  # It refuses root.
    port, password = free_port(), secrets.token_hex()
    with tempfile.TemporaryDirectory(prefix="simconf-postgres-") as folder:

        def call(program, *arguments):
            command = [programs / program, "--pgdata=data", *arguments]
            subprocess.run(command, cwd=folder, user=owner, check=True, timeout=120)

        Path(folder, "password").write_text(password, encoding="utf-8")
        if owner:
            shutil.chown(folder, owner)
            shutil.chown(Path(folder, "password"), owner)
        access = ["--username=simconf", "--pwfile=password", "--auth=scram-sha-256"]
        call("initdb", *access, "--encoding=UTF8", "--no-locale", "--no-sync")
        Path(folder, "data", "postgresql.conf").write_text(
            f"listen_addresses = '127.0.0.1'\nport = {port}\n"
            "unix_socket_directories = ''\nfsync = off\n",
            encoding="utf-8",
        )
        call("pg_ctl", "start", "--wait")
        try:
            address = f"postgresql://simconf:{password}@127.0.0.1:{port}/postgres"
            with psycopg.connect(address, autocommit=True, prepare_threshold=None) as connection:
                yield Postgres(connection)
        finally:
            call("pg_ctl", "stop", "--mode=immediate")
