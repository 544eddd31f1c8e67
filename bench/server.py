"""The benchmark's databases, and timing statements in them."""

import subprocess
import time

import psycopg

from questions import ROOT, Connection

TUNED = "-c work_mem=64MB -c jit=off"
DEFAULTS = ""

# The script that fills each database, and its psql variable.
DATABASES = {
    "city": ("bench/city.sql", "employees=320000"),
    "metropolis": ("bench/city.sql", "employees=3200000"),
    "town": ("bench/city.sql", "employees=32000"),
    "tpch": ("examples/tpch/schema.sql", "scale=0.101"),
    "shop": ("bench/shop.sql", "baskets=150000"),
    "star": ("bench/star.sql", "sales=1000000"),
    "bare": ("bench/crowd.sql", "tables=0"),
    "crowded": ("bench/crowd.sql", "tables=10000"),
}

MIN_ROUNDS = 3
MAX_ROUNDS = 101
SECONDS_PER_COMPARISON = 0.4


def load(database: str, script: str, *variables: str) -> None:
    """Replaces a database with one that has the extension and whatever a psql script makes."""
    with psycopg.connect(autocommit=True) as connection:
        connection.execute(f"DROP DATABASE IF EXISTS {database}")
        connection.execute(f"CREATE DATABASE {database}")
    subprocess.run(["psql", "-Xq", "-d", database, *(f"--set={variable}" for variable in variables),
                    "--set=ON_ERROR_STOP=on", "-c", "CREATE EXTENSION rabbit", "-f", ROOT / script], check=True)


def loaded(name: str) -> str:
    """Loads one of DATABASES unless an earlier run has left it on the server, and returns its full name."""
    database = f"rabbit_bench_{name}"
    with psycopg.connect(autocommit=True) as connection:
        if not connection.execute("SELECT 1 FROM pg_database WHERE datname = %s", [database]).fetchall():
            # Renamed last, so that an interrupted load is not taken for a whole one.
            load(f"{database}_loading", *DATABASES[name])
            connection.execute(f"ALTER DATABASE {database}_loading RENAME TO {database}")
            connection.execute("CHECKPOINT")
    return database


def connect(name: str, settings: str = TUNED) -> Connection:
    connection = psycopg.connect(dbname=loaded(name), options=f"{settings} -c statement_timeout=60s",
                                 autocommit=True, prepare_threshold=None)
    connection.add_notice_handler(lambda notice: print(f"{notice.severity}: {notice.message_primary}"))
    return connection


def milliseconds(connection: Connection, statement: str) -> float:
    start = time.perf_counter()
    connection.execute(statement)
    return (time.perf_counter() - start) * 1000


def drained(select: str) -> str:
    """A statement that computes all of a query's rows, in order, but sends none, so that the client costs nothing."""
    return f"SELECT count(result.*) FROM (SELECT * FROM ({select}) rows OFFSET 0) result"


def race(connection: Connection, selects: list[str]) -> list[float]:
    """The best time of each query. They take turns, so that a change in the machine's load falls on all."""
    statements = [drained(select) for select in selects]
    rounds: list[list[float]] = []
    deadline = time.monotonic() + SECONDS_PER_COMPARISON
    while len(rounds) < MIN_ROUNDS or (len(rounds) < MAX_ROUNDS and time.monotonic() < deadline):
        rounds.append([milliseconds(connection, statement) for statement in statements])
    return [min(times) for times in zip(*rounds)]
