"""The sections that measure calls inside other SQL, and what the hooks cost a statement that has none."""

import os
import re
import statistics
import subprocess
import time

from questions import Connection
from results import Figure, Result
from server import connect, loaded, race
from speed import check

FUNCTIONS = """
    CREATE FUNCTION pg_temp.teams() RETURNS TABLE (id int, size bigint) LANGUAGE rabbit STABLE
    AS 'employee:select(id, count(employee_by_manager))';
    CREATE FUNCTION pg_temp.is_senior(employee) RETURNS boolean LANGUAGE rabbit STABLE
    AS 'salary > 90000 & exists(manager_id)'"""

# Each statement with a call, and without.
WRAPPED = {
    "WHERE outside rabbit_rows": (
        "SELECT * FROM rabbit_rows('employee:select(id, name, manager_id)') t(id int, name text, boss int)"
        " WHERE boss = 70",
        "SELECT id, name, manager_id AS boss FROM employee WHERE manager_id = 70 ORDER BY id"),
    "LIMIT outside rabbit_table": (
        "SELECT * FROM rabbit_table('employee:filter(salary > 50000):select(id, name)') LIMIT 100",
        "SELECT id, name FROM employee WHERE salary > 50000 ORDER BY id LIMIT 100"),
    "A join to a stored function": (
        "SELECT id, size FROM employee JOIN pg_temp.teams() USING (id) WHERE manager_id = 70 ORDER BY id",
        "SELECT id, (SELECT count(*) FROM employee WHERE manager_id = e.id) AS size FROM employee e"
        " WHERE manager_id = 70 ORDER BY id"),
    "A scalar function for each row": (
        "SELECT count(*) FROM employee e WHERE pg_temp.is_senior(e)",
        "SELECT count(*) FROM employee WHERE salary > 90000 AND manager_id IS NOT NULL"),
}

MILLION = """CREATE TEMP TABLE reading AS SELECT id, md5(id::text) AS note FROM generate_series(1, 1000000) id;
             ALTER TABLE reading ADD PRIMARY KEY (id); ANALYZE reading"""

HOOK_ROUNDS = 15
HOOK_TRANSACTIONS = 10_000


def cursor_milliseconds(connection: Connection, rows: str) -> float:
    start = time.perf_counter()
    connection.execute(f"BEGIN; DECLARE c CURSOR FOR SELECT * FROM rabbit('reading'); MOVE {rows} IN c; COMMIT")
    return (time.perf_counter() - start) * 1000


def calls(_pattern: str) -> Result:
    result = Result(["Statement", "Rabbit, ms", "SQL, ms", "Ratio"])
    ratios = []
    with connect("city") as connection:
        connection.execute(FUNCTIONS)
        for title, statements in WRAPPED.items():
            check(connection, title, *(f"SELECT to_jsonb(s) FROM ({statement}) s" for statement in statements))
            rabbit, sql = race(connection, list(statements))
            ratios.append(rabbit / sql)
            result.add_row(title, rabbit, sql, ratios[-1])
        connection.execute(MILLION)
        few, whole = (min(cursor_milliseconds(connection, rows) for _ in range(3)) for rows in ("10", "ALL"))
    result.summarise("Calls inside other SQL", "rows", ratios)
    result.figures.append(Figure("A cursor's first ten rows of a million, in % of all", "rows", 100 * few / whole))
    return result


def select_only_latency(database: str, libraries: str) -> float:
    report = subprocess.run(["pgbench", "--no-vacuum", "--select-only", "-t", str(HOOK_TRANSACTIONS), database],
                            env={**os.environ, "PGOPTIONS": f"-c session_preload_libraries={libraries}"},
                            capture_output=True, text=True, check=True).stdout
    return 1e6 / float(re.findall(r"tps = ([\d.]+)", report)[0])


def hooks(_pattern: str) -> Result:
    database = loaded("bare")
    subprocess.run(["pgbench", "--initialize", "--quiet", database], capture_output=True, check=True)
    rounds = [[select_only_latency(database, libraries) for libraries in ("rabbit", "plpgsql")]
              for _ in range(HOOK_ROUNDS)]
    ratio = statistics.median(hooked / plain for hooked, plain in rounds)
    result = Result(["Work", "With the library, µs", "Without, µs", "Ratio"])
    result.add_row("pgbench --select-only", *(statistics.median(times) for times in zip(*rounds)), ratio)
    result.figures.append(Figure("Other statements, with the library loaded against without", "rows", ratio))
    return result
