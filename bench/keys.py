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
    """A key that is NOT VALID may lack a partner, as a declared link may, and so asks the same question."""
    result = Result(["Question", "Declared, ms", "Valid, ms", "Ratio", "Not valid, ms", "Ratio"])
    to_valid, to_not_valid = [], []
    for question in chosen(TPCH, pattern):
        with connect("tpch") as connection, connection.transaction(force_rollback=True):
            connection.execute("LOAD 'rabbit'")  # else the first statement is planned differently
            statement = rabbit_as_jsonb(connection, question.rabbit)
            valid, = race(connection, [statement])
            keys = strip(connection, ["f"])
            for table, clause in keys:
                connection.execute(f"ALTER TABLE {table} ADD {clause} NOT VALID")
            not_valid, = race(connection, [statement])
            strip(connection, ["f"])
            for key in keys:
                connection.execute("SELECT rabbit_declare(%s, %s)", key)
            time, = race(connection, [statement])
        to_valid.append(time / valid)
        to_not_valid.append(time / not_valid)
        result.add_row(question.title, time, valid, to_valid[-1], not_valid, to_not_valid[-1])
    result.summarise("TPC-H with declared links, against foreign keys", "jsonb", to_valid)
    result.summarise("The same, against keys that are `NOT VALID`", "jsonb", to_not_valid)
    return result
