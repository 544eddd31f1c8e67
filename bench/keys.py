"""The sections that measure keys which are suggested and declared, on schemas stripped of their real ones."""

from collections.abc import Iterable, Sequence

from questions import TPCH, Connection, rabbit_as_jsonb
from results import Result
from server import connect, milliseconds, race
from speed import chosen

CONSTRAINTS = """
    SELECT conrelid::regclass::text, quote_ident(conname), pg_get_constraintdef(oid) FROM pg_constraint
    WHERE connamespace = 'public'::regnamespace AND contype::text = ANY (%s) ORDER BY contype, oid"""


def strip(connection: Connection, kinds: list[str]) -> list[tuple[str, str]]:
    """Drops the constraints of these kinds, and returns the table and clause of each."""
    constraints = connection.execute(CONSTRAINTS, [kinds]).fetchall()
    for table, name, _ in constraints:
        connection.execute(f"ALTER TABLE {table} DROP CONSTRAINT {name}")
    return [(table, clause) for table, _, clause in constraints]


def described(keys: Iterable[Sequence[str]]) -> set[str]:
    return {f"{table} {clause}".replace("public.", "").replace(" (", "(") for table, clause in keys}


def suggest(_pattern: str) -> Result:
    result = Result(["Schema", "Real keys", "Found", "Others", "Time, ms"])
    for title, database in ("TPC-H", "tpch"), ("A star", "star"):
        with connect(database) as connection, connection.transaction(force_rollback=True):
            connection.execute("SET LOCAL client_min_messages = warning")
            real = described(strip(connection, ["f", "p"]))
            time = milliseconds(connection, "CREATE TEMP TABLE proposal AS SELECT rabbit_suggest()")
            for statement, in connection.execute("TABLE proposal").fetchall():
                connection.execute(statement)
            found = described(connection.execute("SELECT class, key FROM rabbit_declarations()").fetchall())
        result.add_row(title, str(len(real)), str(len(real & found)), str(len(found - real)), time)
        for label, keys in ("not found", real - found), ("other", found - real):
            for key in sorted(keys):
                print(f"    {label}: {key}")
    return result


def declared(pattern: str) -> Result:
    result = Result(["Question", "Declared, ms", "Real, ms", "Ratio"])
    ratios = []
    for question in chosen(TPCH, pattern):
        with connect("tpch") as connection, connection.transaction(force_rollback=True):
            connection.execute("LOAD 'rabbit'")  # else the first statement is planned differently
            statement = rabbit_as_jsonb(connection, question.rabbit)
            real, = race(connection, [statement])
            for key in strip(connection, ["f"]):
                connection.execute("SELECT rabbit_declare(%s, %s)", key)
            time, = race(connection, [statement])
        ratios.append(time / real)
        result.add_row(question.title, time, real, ratios[-1])
    result.summarise("TPC-H with declared links, against foreign keys", "jsonb", ratios)
    return result
