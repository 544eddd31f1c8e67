"""The sections that measure what Rabbit costs besides running its SQL: calls, compiling, memory and the catalog."""

import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from questions import PAPER, ROOT, Connection, value_of
from results import Figure, Result
from server import connect, loaded, milliseconds
from speed import check, chosen

# The default work_mem. Loading the JIT compiler would add 20 MB to whichever statement first costs enough.
NO_JIT = "-c jit=off"

# Written without ":", which pgbench takes for one of its variables even inside a string.
RABBIT_LOOKUP = "rabbit('select(filter(employee, id = $wanted), name, salary)', jsonb_build_object('wanted', :id::int))"
LOOKUPS = {
    "`rabbit()`": (RABBIT_LOOKUP, "plpgsql_lookup_jsonb(:id)"),
    "a stored function": ("rabbit_lookup(:id)", "plpgsql_lookup(:id)"),
}
PGBENCH_SECONDS = 8

# How many units of work there are in each, and a statement that does {units} of them.
MEMORY_WORKLOADS = {
    "3.2 million rows": (10, "SELECT count(v) FROM rabbit('generate_series(1, {units}).home.employee') v"),
    "a million small calls": (1_000_000, """
        SELECT count(*) FROM (SELECT generate_series(1, {units}) AS n) calls,
        rabbit('employee:filter(id = $n).name', jsonb_build_object('n', n % 1000))"""),
    "100,000 different queries": (100_000, """
        SELECT count(*) FROM (SELECT generate_series(1, {units}) AS n) calls,
        rabbit('employee:filter(id = ' || n || '):select(name, department.name)')"""),
}

COMPILE_AND_PLAN = """
    CREATE FUNCTION pg_temp.compile_and_plan(query text, OUT compiling float8, OUT planning float8) LANGUAGE plpgsql
    AS $$
    DECLARE
        start timestamptz := clock_timestamp();
        written text := rabbit_sql(query);
        plan json;
    BEGIN
        compiling := extract(epoch FROM clock_timestamp() - start) * 1e6;
        EXECUTE 'EXPLAIN (SUMMARY, FORMAT JSON) ' || written INTO plan;
        planning := (plan -> 0 ->> 'Planning Time')::float8 * 1e3;
    END
    $$"""
# The numbered comment defeats any cache.
COMPILE_OFTEN = "SELECT times.* FROM generate_series(1, 51) AS n, pg_temp.compile_and_plan(%s || ' -- ' || n) times"

FIRST_QUERY = "SELECT * FROM rabbit('department:select(name, boss => first(employee).manager.name):take(1)')"
FIRST_QUERY_CONNECTIONS = 41


def medians(rounds: Sequence[Sequence[float]]) -> list[float]:
    return [statistics.median(times) for times in zip(*rounds)]


def pgbench_microseconds(database: str, calls: list[str]) -> list[float]:
    """The median latency of each call, mixed at random in one run."""
    with tempfile.TemporaryDirectory() as directory:
        scripts = [Path(directory, f"{number}.sql") for number in range(len(calls))]
        for script, call in zip(scripts, calls):
            script.write_text(f"\\set id random(1, 320000)\nSELECT * FROM {call};\n")
        subprocess.run(["pgbench", "--no-vacuum", "--protocol=prepared", f"--time={PGBENCH_SECONDS}", "--log",
                        *(f"--file={script}" for script in scripts), database],
                       cwd=directory, stdout=subprocess.DEVNULL, check=True)
        latencies: list[list[int]] = [[] for _ in calls]
        for line in next(Path(directory).glob("pgbench_log.*")).read_text().splitlines():
            _client, _transaction, latency, script_number, *_ = line.split()
            latencies[int(script_number)].append(int(latency))
    # The log is in whole microseconds, which is coarse here, so interpolate.
    return [statistics.median_grouped(values) for values in latencies]


def lookup(_pattern: str) -> Result:
    result = Result(["Through", "Rabbit, µs", "PL/pgSQL, µs", "Ratio"])
    for name, calls in LOOKUPS.items():
        with connect("city") as connection:
            connection.execute((ROOT / "bench/lookup.sql").read_text())
            check(connection, name, *(f"SELECT to_jsonb(f) FROM {call.replace(':id', '7')} f" for call in calls))
        rabbit, plpgsql = pgbench_microseconds(loaded("city"), list(calls))
        result.add_row(name, rabbit, plpgsql, rabbit / plpgsql)
        result.figures.append(Figure(f"A look-up through {name}, against PL/pgSQL",
                                     "jsonb" if RABBIT_LOOKUP in calls else "rows", rabbit / plpgsql))
    return result


def compiling(pattern: str) -> Result:
    result = Result(["Question", "Compiling, µs", "Planning, µs", "Ratio"])
    ratios = []
    with connect("city", NO_JIT) as connection:
        connection.execute(COMPILE_AND_PLAN)
        for question in chosen(PAPER, pattern):
            compile_time, plan_time = medians(connection.execute(COMPILE_OFTEN, [question.rabbit]).fetchall())
            ratios.append(compile_time / plan_time)
            result.add_row(question.title, compile_time, plan_time, ratios[-1])
    result.summarise("Compiling, against planning", "–", ratios)
    return result


def peak_megabytes(connection: Connection, statement: str) -> float:
    """The backend's greatest private memory during a statement, as Linux reports it."""
    status = Path(f"/proc/{connection.info.backend_pid}/status")
    peak = 0
    with ThreadPoolExecutor() as pool:
        running = pool.submit(value_of, connection, statement)
        while not running.done():
            peak = max(peak, int(re.findall(r"RssAnon:\s*(\d+) kB", status.read_text())[0]))
            time.sleep(0.005)
        running.result()
    return peak / 1024


def memory(_pattern: str) -> Result:
    result = Result(["Work", "A tenth, MB", "The whole, MB", "Ratio"])
    for name, (units, statement) in MEMORY_WORKLOADS.items():
        with connect("city", NO_JIT) as connection:
            connection.execute("SET statement_timeout = 0")
            early, late = (peak_megabytes(connection, statement.format(units=share))
                           for share in (units // 10, units))
        result.add_row(name, early, late, late / early)
        result.figures.append(Figure(f"Memory for {name}, against a tenth as many", "jsonb", late / early))
    return result


def first_query_milliseconds(database: str) -> float:
    with connect(database) as connection:
        return milliseconds(connection, FIRST_QUERY)


def catalog(_pattern: str) -> Result:
    rounds = [[first_query_milliseconds(database) for database in ("crowded", "bare")]
              for _ in range(FIRST_QUERY_CONNECTIONS)]
    crowded, bare = medians(rounds)
    result = Result(["Work", "Among 10,000 tables, ms", "Alone, ms", "Ratio"])
    result.add_row("A connection's first query", crowded, bare, crowded / bare)
    result.figures.append(Figure("A first query among 10,000 tables, against none", "jsonb", crowded / bare))
    return result
