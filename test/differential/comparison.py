"""Asks the extension a query in each of its ways, and compares the answers with the interpreter's."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from random import Random
from typing import Any

import psycopg
from psycopg import sql

from .checker import PARAMETERS, Scope, check
from .interpreter import interpret
from .model import Bag, Query, Type, Unspecified, bare, only, require
from .schemas import Schema
from .server import Connection, Sandbox, optional_passes
from .syntax import Node

PARAMETERS_JSON = json.dumps(PARAMETERS, default=float)
NUMERIC_OVERFLOW, TIMED_OUT = "22003", "57014"

Path = tuple[str, ...]  # field names, from the top of a result


@dataclass(frozen=True)
class Difference:
    route: str
    kind: str  # "wrong result", "lost connection" or a SQLSTATE
    detail: str


class Answer:
    """What the interpreter gives for a query, as JSON."""

    def __init__(self, node: Node, schema: Schema) -> None:
        self.node = node
        self.query = check(node, Scope(schema))
        require(not self.query.free_parameters())  # an alias, reached through another, that outlived its `given`
        self.unordered: set[Path] = set()
        self.values = self._sequence(interpret(self.query), self.query.type, ())

    def _sequence(self, outputs: list[Any], value_type: Type, path: Path) -> list[Any]:
        if isinstance(outputs, Bag):
            self.unordered.add(path)
        return [self._value(value, value_type, path) for value in outputs]

    def _value(self, value: Any, value_type: Type, path: Path) -> Any:
        value = bare(value)
        if value is None:
            return None
        if value_type.kind == "jsonb":
            return self._value(value, value_type.fields[0].type, path)
        if value_type.kind == "entity":
            return {column: self._value(value.cells[column], column_type, path)
                    for column, column_type in value.table.columns.items()}
        if value_type.kind in ("record", "void"):
            return {each.name: self._sequence(outputs, each.type, (*path, each.name)) if each.plural
                    else self._value(only(outputs), each.type, (*path, each.name))
                    for each, outputs in zip(value_type.fields, value.fields)}
        return str(value) if isinstance(value, date) else value


def _canonical(value: Any, unordered: set[Path], path: Path = ()) -> str:
    """Text that is equal for equal results."""
    if isinstance(value, dict):
        items = [f"{key}: {_canonical(value[key], unordered, (*path, key))}" for key in sorted(value)]
        return "{" + ", ".join(items) + "}"
    if isinstance(value, (list, tuple)):
        items = [_canonical(item, unordered, path) for item in value]
        return "[" + ", ".join(sorted(items) if path in unordered else items) + "]"
    if isinstance(value, (int, Decimal)) and not isinstance(value, bool):
        # 1 and 1.0 are one key, either may stand for it, and their quotients end at different places.
        return f"{Decimal(value) + 0:.10f}".rstrip("0").rstrip(".")
    return json.dumps(value)


def _json_rows(connection: Connection, statement: str, *arguments: str) -> list[Any]:
    return [json.loads(row[0], parse_float=Decimal) for row in connection.execute(statement, arguments or None)]


def _table_rows(connection: Connection, relation: str, query: Query) -> list[Any]:
    rows = _json_rows(connection, f"SELECT to_jsonb(result.*)::text FROM {relation} result")
    if query.type.kind in ("entity", "record"):
        return rows
    return [value for row in rows for value in row.values() or [row]]


def _by_function(connection: Connection, answer: Answer) -> list[Any]:
    return _json_rows(connection, "SELECT coalesce(value::text, '\"SQL NULL\"') FROM rabbit(%s, %s) value",
                      str(answer.node), PARAMETERS_JSON)


def _by_kept_call(connection: Connection, answer: Answer) -> list[Any]:
    connection.execute("SET rabbit.enable_inlining = off")
    return _by_function(connection, answer)


def _by_table(connection: Connection, answer: Answer) -> list[Any]:
    """Under a LIMIT, so that the call is always inlined."""
    call = sql.SQL("(SELECT * FROM rabbit_table({}, {}) LIMIT 1000000)").format(str(answer.node), PARAMETERS_JSON)
    return _table_rows(connection, call.as_string(connection), answer.query)


def _some_fields(answer: Answer, route: str) -> list[str]:
    """The query alone decides which. Those of a page are plain values, since they are sorted."""
    names = answer.values[0] if answer.values else ()
    random = Random(str(answer.node))
    if route == "two pages":
        return [name for name in names if any(isinstance(row[name], (int, Decimal, str)) for row in answer.values)
                and random.random() < 0.7]
    return [name for name in names if random.random() < 0.4]


def _forces_rewrites(answer: Answer) -> bool:
    """On the routes that read a part of the result."""
    return Random(str(answer.node)).random() < 0.7


def _select_fields(connection: Connection, answer: Answer, fields: list[str]) -> str:
    connection.execute(sql.SQL("CREATE VIEW asked AS SELECT * FROM rabbit_table({}, {})")
                       .format(str(answer.node), PARAMETERS_JSON))
    if _forces_rewrites(answer):
        connection.execute("SET rabbit.disabled_passes = weigh_costs; SET statement_timeout = '3s'")
    return f"SELECT {sql.SQL(', ').join(map(sql.Identifier, fields)).as_string(connection)} FROM asked"


def _by_some_columns(connection: Connection, answer: Answer) -> list[Any]:
    select = _select_fields(connection, answer, _some_fields(answer, "some columns"))
    return _table_rows(connection, f"({select} LIMIT 1000000)", answer.query)


def _by_two_pages(connection: Connection, answer: Answer) -> list[Any]:
    """A page from the inlined call, and the rows around it from the server's own filter and sort."""
    random = Random(str(answer.node))
    fields = _some_fields(answer, "two pages")
    keys = [f"{n + 1} {random.choice(('', 'DESC'))} {random.choice(('', 'NULLS FIRST', 'NULLS LAST'))}"
            for n in random.sample(range(len(fields)), len(fields))]
    tested = random.choice(fields)
    test = sql.SQL(random.choice(("true", "{0} IS NOT NULL", "{0} >= {1}", "{0} = {1} OR {0} IS NULL",
                                  "coalesce({0}, {1}) <= {1}", "num_nulls({0}, now()) = 0"))).format(
        sql.Identifier(tested), next(str(row[tested]) for row in answer.values if row[tested] is not None)
    ).as_string(connection)
    source = _select_fields(connection, answer, fields)
    select = f"{source} WHERE {test} ORDER BY {', '.join(keys)}"
    offset, count = random.choice((0, 0, 1, 3)), random.choice((1, 2, 5))
    page = _table_rows(connection, f"({select} LIMIT {count} OFFSET {offset})", answer.query)
    connection.execute("SET rabbit.enable_inlining = off")
    rows = _table_rows(connection, f"({select})", answer.query)
    others = _table_rows(connection, f"({source} WHERE ({test}) IS NOT TRUE)", answer.query)
    return rows[:offset] + page + rows[offset + count:] + others


def _by_stored_function(connection: Connection, answer: Answer) -> list[Any]:
    connection.execute(sql.SQL("CREATE FUNCTION asked() RETURNS SETOF jsonb LANGUAGE rabbit STABLE AS {}")
                       .format(str(answer.node)))
    return _json_rows(connection, "SELECT value::text FROM asked() value LIMIT 1000000")


def _without_rewrites(connection: Connection, answer: Answer) -> list[Any]:
    connection.execute("SET rabbit.enable_rewrites = off; SET statement_timeout = '3s'")
    return _by_function(connection, answer)


def _without_some_passes(connection: Connection, answer: Answer) -> list[Any]:
    """The query alone decides which, so that a difference can be repeated."""
    random = Random(str(answer.node))
    share = random.choice((0.1, 0.3, 0.6))
    disabled = ", ".join(name for name in optional_passes() if random.random() < share)
    connection.execute(f"SET rabbit.disabled_passes = '{disabled}'; SET statement_timeout = '3s'")
    return _by_function(connection, answer)


def _with_every_rewrite(connection: Connection, answer: Answer) -> list[Any]:
    """Half of the time through indexes, which the server would not use on tables so small."""
    connection.execute("SET rabbit.disabled_passes = weigh_costs; SET statement_timeout = '3s'")
    if Random(str(answer.node)).random() < 0.5:
        connection.execute("SET enable_seqscan = off; SET enable_bitmapscan = off")
    return _by_function(connection, answer)


def _by_sql(connection: Connection, answer: Answer) -> list[Any]:
    [(text,)] = connection.execute("SELECT rabbit_sql(%s, %s)", (str(answer.node), PARAMETERS_JSON))
    connection.execute("SET search_path = ''")
    return _table_rows(connection, f"({text})", answer.query)


def _by_inlined_view(connection: Connection, answer: Answer) -> list[Any]:
    connection.execute("SELECT rabbit_view('asked', %s)", (str(answer.node),))
    return _table_rows(connection, "asked", answer.query)


def _by_view(connection: Connection, answer: Answer) -> list[Any]:
    connection.execute("SET rabbit.enable_inlining = off")
    return _by_inlined_view(connection, answer)


ROUTES: dict[str, Callable[[Connection, Answer], list[Any]]] = {
    "rabbit": _by_function, "no rewrites": _without_rewrites, "some passes": _without_some_passes,
    "every rewrite": _with_every_rewrite, "rabbit_sql": _by_sql, "rabbit_view": _by_view,
    "kept call": _by_kept_call, "rabbit_table": _by_table, "stored function": _by_stored_function,
    "inlined view": _by_inlined_view, "some columns": _by_some_columns, "two pages": _by_two_pages}
VIEW_ROUTES = ("rabbit_view", "inlined view")
PARTIAL_ROUTES = ("some columns", "two pages")
RARE_ROUTES = (*VIEW_ROUTES, *PARTIAL_ROUTES, "rabbit_table", "stored function")


def _ends_sorted(node: Node) -> bool:
    return node.op == "sort" or (node.op in ("select", "filter", "take", "skip") and _ends_sorted(node.args[0]))


def compare(sandbox: Sandbox, answer: Answer, route: str) -> Difference | None:
    unordered, wanted = answer.unordered, answer.values
    if route in (*VIEW_ROUTES, "stored function") and any(
            each.op == "name" and each.value.removeprefix("$") in PARAMETERS for each in answer.node.walk()):
        return None  # they have no JSON parameters
    if route == "rabbit_table" and answer.query.type.kind == "void":
        return None  # a column list cannot be empty
    if route in PARTIAL_ROUTES:
        if answer.query.type.kind not in ("entity", "record"):
            return None
        fields = _some_fields(answer, route)
        if route == "two pages" and not fields:
            return None
        wanted = [{name: row[name] for name in fields} for row in wanted]
    if route == "two pages" or (route in VIEW_ROUTES and not _ends_sorted(answer.node)):
        unordered = unordered | {()}
    try:
        with sandbox.attempt() as connection:
            values = ROUTES[route](connection, answer)
    except psycopg.Error as error:
        if error.sqlstate == NUMERIC_OVERFLOW:
            raise Unspecified("the interpreter's integers have no bounds") from error
        if error.sqlstate == TIMED_OUT and (route in ("no rewrites", "some passes", "every rewrite")
                                            or (route in PARTIAL_ROUTES and _forces_rewrites(answer))):
            return None  # nested flows multiply their costs until the rewrites make them windows
        return Difference(route, error.sqlstate or "lost connection", error.diag.message_primary or str(error))
    expected, found = _canonical(wanted, unordered), _canonical(values, unordered)
    return None if expected == found else Difference(route, "wrong result", f"expected {expected}\n   found {found}")
