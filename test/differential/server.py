"""The server that the PG* variables name."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import psycopg

Connection = psycopg.Connection[tuple[Any, ...]]


@contextmanager
def scratch_database() -> Iterator[str]:
    """A database with the extension, in which text sorts as it does in Python."""
    database = f"rabbit_scratch_{os.getpid()}"
    with connect() as connection:
        connection.execute(f"CREATE DATABASE {database} TEMPLATE template0 ENCODING 'UTF8' LOCALE 'C'")
    try:
        with connect(database) as connection:
            connection.execute("CREATE EXTENSION rabbit")
        yield database
    finally:
        with connect() as connection:
            connection.execute(f"DROP DATABASE {database} WITH (FORCE)")


def connect(database: str | None = None) -> Connection:
    """Waits for a server that is recovering from a crash."""
    attempts_left = 60
    while True:
        try:
            # The tables may claim to be huge, and then JIT would take most of the time.
            return psycopg.connect(dbname=database, autocommit=True, prepare_threshold=None, client_encoding="UTF8",
                                   options="-c jit=off -c statement_timeout=20s -c rabbit.debug_verify_plans=on")
        except psycopg.OperationalError as error:
            attempts_left -= 1
            if not attempts_left or "the database system is" not in str(error):
                raise
            time.sleep(0.5)


@cache
def optional_passes() -> list[str]:
    """As the hint for an unknown one lists them."""
    with connect() as connection:
        try:
            connection.execute("LOAD 'rabbit'; SET rabbit.disabled_passes = unknown")
        except psycopg.errors.InvalidParameterValue as error:
            return str(error.diag.message_hint).split(": ")[1].rstrip(".").split(", ")
    raise AssertionError("an unknown pass was accepted")


class Sandbox:
    """A session with a schema of its own. All that it does is in one transaction, which is never committed."""

    def __init__(self, database: str, setup: str) -> None:
        self.database = database
        self.setup = setup
        self.connection = self._open()

    def _open(self) -> Connection:
        connection = connect(self.database)
        schema = f"sandbox_{connection.info.backend_pid}"
        connection.execute(f"BEGIN; CREATE SCHEMA {schema}; SET search_path = {schema}, public;"
                           f"{self.setup}; SAVEPOINT ready")
        return connection

    @contextmanager
    def attempt(self) -> Iterator[Connection]:
        """Undoes what is done inside, even if that is to crash the server."""
        try:
            yield self.connection
        finally:
            if self.connection.closed:
                self.connection = self._open()
            else:
                self.connection.execute("ROLLBACK TO ready")

    def close(self) -> None:
        self.connection.close()
