"""Expressions in Rabbit, each with the same in SQL.

A case is a column type, a context that takes one operand, a way to write that operand, and a place for the whole.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

Value = str | int | float | bool


@dataclass(frozen=True)
class ColumnType:
    name: str
    declared: str
    stored: tuple[Value, ...]
    asked: tuple[Value, ...]  # some equal a stored value only by the type's own rules, or sort otherwise as text
    base: str = ""

    @property
    def plain(self) -> str:
        return self.base or self.declared


UUIDS = tuple(f"0000000{n}-aaaa-0000-0000-000000000000" for n in range(3))
TYPES = (
    ColumnType("small", "smallint", (1, 2, 10), (10, 2, 7)),
    ColumnType("large", "bigint", (1, 2, 10), (10, 2, 7)),
    ColumnType("exact", "numeric(4, 1)", (0.5, 2, 10), (10, 0.5, 7), "numeric"),
    ColumnType("single", "real", (0.1, 0.5, 0.7), (0.7, 0.1, 0.3)),
    ColumnType("truth", "boolean", (True, False, True), (True, False, True)),
    ColumnType("words", "text", ("a", "B", "it's, {x}"), ("it's, {x}", "a", "b")),
    ColumnType("short", "varchar(3)", ("a", "abc", "B"), ("abcd", "a", "b"), "varchar"),
    ColumnType("padded", "char(3)", ("a", "bc", "def"), ("bc ", "a", "defg"), "bpchar"),
    ColumnType("caseless", "citext", ("Ann", "bob", "CY"), ("cy", "ANN", "Bob")),
    ColumnType("feeling", "mood", ("sad", "fine", "glad"), ("glad", "sad", "fine")),
    ColumnType("counted", "positive", (1, 2, 10), (10, 2, 7), "integer"),
    ColumnType("addressed", "address", ("Ann", "bob", "CY"), ("cy", "ANN", "Bob"), "citext"),
    ColumnType("dated", "date", ("2024-02-01", "2024-10-01", "2023-12-31"), ("2024-10-1", "2024-2-1", "2024-3-9")),
    ColumnType("lasting", "interval", ("1 day", "9 hours", "10 hours"), ("24 hours", "9:00", "2 days")),
    ColumnType("unique_id", "uuid", UUIDS, (UUIDS[2].upper(), UUIDS[0], UUIDS[1].replace("-", ""))),
    ColumnType("document", "jsonb", ('{"a": 1}', "[1, 2]", "[]"), ("[1,2]", '{"a":1}', '{"b": 2}')),
)


def sql_text(value: Value) -> str:
    return "'" + str(value).replace("'", "''") + "'"


def sql_array(values: tuple[Value | None, ...], element: str) -> str:
    return f"ARRAY[{', '.join('NULL' if each is None else sql_text(each) for each in values)}]::{element}[]"


def table_sql(kind: ColumnType) -> str:
    first, second, third = kind.stored
    rows = [(sql_text(first), sql_array((first, second), kind.declared)),
            (sql_text(second), sql_array((third, None), kind.declared)),
            (sql_text(third), "'{}'"), ("NULL", "NULL")]
    values = ", ".join(f"({key}, {value}, {array})" for key, (value, array) in enumerate(rows, 1))
    number = kind.plain.replace("smallint", "integer")  # SQL passes no integer for a smallint
    return f"""
        CREATE TABLE {kind.name} (id int PRIMARY KEY, v {kind.declared}, a {kind.declared}[], grid {kind.plain}[],
                                  doc jsonb DEFAULT {sql_text(json.dumps(kind.asked))});
        INSERT INTO {kind.name} VALUES {values};
        UPDATE {kind.name} SET grid = ARRAY[{sql_array(kind.asked, kind.plain)}, {sql_array(kind.asked, kind.plain)}];
        CREATE FUNCTION {kind.name}_same(a {number}, b {number}) RETURNS boolean STABLE RETURN a = b;
        CREATE FUNCTION {kind.name}_place(a {kind.plain}, b {kind.plain}[]) RETURNS int STABLE
            RETURN array_position(b, a);
        CREATE FUNCTION {kind.name}_among(a {kind.plain}, VARIADIC b {kind.plain}[]) RETURNS boolean STABLE
            RETURN coalesce(a = ANY (b), false);"""


SCHEMA = """CREATE TYPE mood AS ENUM ('sad', 'fine', 'glad');
    CREATE DOMAIN positive AS integer CHECK (VALUE > 0);
    CREATE DOMAIN address AS citext;""" + "".join(map(table_sql, TYPES))


@dataclass(frozen=True)
class Operand:
    rabbit: str
    sql: str
    given: Any = None  # as the parameter P; NONE is null
    literal: tuple[Value | None, ...] | None = None  # the items of a list, if they are just as written


def literal(value: Value | None) -> str:
    return '"' + value.replace('"', '""') + '"' if isinstance(value, str) else json.dumps(value)


def single_operands(kind: ColumnType) -> Iterator[Operand]:
    first, second, _ = kind.asked

    def typed(value: Value) -> str:
        """Numbers have a type of their own, as in SQL."""
        return f"{sql_text(value)}::{kind.plain}" if isinstance(value, str) else json.dumps(value)

    one, two = literal(first), literal(second)
    yield Operand(one, typed(first))
    yield Operand("$P", typed(second), second)
    yield Operand("$NONE", f"NULL::{kind.plain}")
    yield Operand(f"coalesce($NONE, {one})", typed(first))
    yield Operand(f"coalesce($P, {one})", typed(second), second)
    yield Operand(f"if(id = 1, {two}, {one})", f"CASE id WHEN 1 THEN {typed(second)} ELSE {typed(first)} END")
    yield Operand(f"if(id = 2, $P, coalesce(null, {one}))",
                  f"CASE id WHEN 2 THEN {typed(second)} ELSE {typed(first)} END", second)
    yield Operand(f"[{one}, {two}]:first", typed(first))
    yield Operand("$P:skip(1):first", typed(second), kind.asked)
    yield Operand("$P:first", f"NULL::{kind.plain}", [])
    yield Operand("max($P)", f"NULL::{kind.plain}", [])
    yield Operand("max($NONE)", f"NULL::{kind.plain}")
    ordered = f"(SELECT x FROM (VALUES {', '.join(f'({typed(each)})' for each in kind.asked)}) t (x) ORDER BY x"
    yield Operand("$P:unique:first", f"{ordered} LIMIT 1)", kind.asked)
    yield Operand("max($P)", f"{ordered} DESC LIMIT 1)", kind.asked)


def list_operands(kind: ColumnType) -> Iterator[Operand]:
    """The SQL is an array of the plain type."""
    def as_written(values: tuple[Value | None, ...]) -> Iterator[Operand]:
        yield Operand(f"[{', '.join(map(literal, values))}]", sql_array(values, kind.plain), literal=values)
        yield Operand("$P", sql_array(values, kind.plain), values, values)

    for values in kind.asked, kind.asked[1:2], (kind.asked[1], None), ():
        yield from as_written(values)
    whole, nothing = sql_array(kind.asked, kind.plain), sql_array((), kind.plain)
    yield Operand("$NONE", f"NULL::{kind.plain}[]")
    yield Operand("$P:take(2)", sql_array(kind.asked[:2], kind.plain), kind.asked)
    yield Operand("$P:take(2)", nothing, [])
    yield Operand("$P:unique", f"ARRAY(SELECT DISTINCT unnest({whole}) ORDER BY 1)", kind.asked)
    yield Operand("coalesce($P, [])", whole, kind.asked)
    yield Operand("coalesce($NONE, [])", nothing)
    yield Operand("if(id < 3, $P, [])", f"CASE WHEN id < 3 THEN {whole} ELSE {nothing} END", kind.asked)


# {x} is the operand, and {t} the table's name. In SQL, b is v as the plain type, and {c} is {x} as the type of a.
SINGLE_CONTEXTS = {
    "v = {x}": "v = {x}",
    "{x} != v": "{x} <> v",
    "v < {x}": "v < {x}",
    "coalesce(v, {x})": "coalesce(b, {x})",
    "if(id = 1, v, {x})": "CASE WHEN id = 1 THEN b ELSE {x} END",
    "if(id < 3, v >= {x})": "CASE WHEN id < 3 THEN v >= {x} END",
    "greatest(v, {x})": "greatest(b, {x})",
    "nullif(v, {x})": "nullif(b, {x})",
    "{x} in a": "CASE WHEN {x} IS NOT NULL THEN coalesce({x} = ANY (a), false) END",
    "v in {x}": "CASE WHEN v IS NOT NULL THEN coalesce(v = {x}, false) END",
    "{t}_same(v, {x})": "{t}_same(v, {x})",
    "{t}_same(b => {x}, a => v)": "{t}_same(v, {x})",
}
LIST_CONTEXTS = {
    "v in {x}": "CASE WHEN v IS NOT NULL THEN coalesce(v = ANY ({x}), false) END",
    "if(id < 3, v not in {x})": "CASE WHEN id < 3 THEN NOT coalesce(v = ANY ({x}), false) END",
    "array_position({x}, v)": "array_position({x}, b)",
    "a && {x}": "a && {c}",
    "{x} <@ a": "{c} <@ a",
    "a = {x}": "a = {c}",
    "a || {x}": "a || {c}",
    "array_cat(a, {x})": "array_cat(a, {c})",
    "coalesce(a, {x})": "coalesce(a, {c})",
    "if(id = 1, a, {x})": "CASE WHEN id = 1 THEN a ELSE {c} END",
    "{t}_place(v, {x})": "{t}_place(v, {x})",
    "{t}_among(v, {x})": "{t}_among(v, VARIADIC {x})",
    "v <= coalesce(max({x}), v)":
        "v <= coalesce((SELECT x FROM unnest({x}) x WHERE x IS NOT NULL ORDER BY x DESC LIMIT 1), b)",
}

# {e} is the expression. The SQL gives the same rows, as a column named r.
PLACES = {
    "{t}:select(r => {e})": "SELECT {e} AS r FROM {rows} ORDER BY id",
    "{t}:sort(id:desc):take(3):select(r => if(id != 3, {e}))":
        "SELECT CASE WHEN id <> 3 THEN {e} END AS r FROM {rows} WHERE id > 1 ORDER BY id DESC",
    "{t}:group(k => id % 2).({t}:take(2):select(r => {e}))": "SELECT {e} AS r FROM {rows} ORDER BY id % 2, id",
    "append({t}:skip(2), {t}:take(1)):select(r => {e})":
        "SELECT {e} AS r FROM {rows} WHERE id <> 2 ORDER BY id = 1, id",
}
FILTER = "{t}:filter({e}):select(r => id)", "SELECT id AS r FROM {rows} WHERE {e} ORDER BY id"


@dataclass(frozen=True)
class Case:
    query: str
    params: str
    sql: str


def _case(kind: ColumnType, place: tuple[str, str], context: tuple[str, str], operand: Operand) -> Case:
    # No text is cut to fit a column's length.
    element = kind.plain if "(" in kind.declared else kind.declared
    expression = context[1].format(t=kind.name, x=f"({operand.sql})", c=f"({operand.sql})::{element}[]")
    rows = f"(SELECT *, v::{kind.plain} AS b FROM {kind.name}) t"
    return Case(place[0].format(t=kind.name, e=context[0].format(t=kind.name, x=operand.rabbit)),
                json.dumps({"P": operand.given, "NONE": None}), place[1].format(e=expression, rows=rows))


def _whole_cases(kind: ColumnType) -> Iterator[Case]:
    """Lists as JSON values, and lists of lists."""
    field = next(iter(PLACES.items()))
    for operand in list_operands(kind):
        if operand.literal is not None:
            document = replace(operand, sql=f"{sql_text(json.dumps(operand.literal))}::jsonb")
            for test in "doc @> {x}", "{x} = doc", "doc || {x} <> doc":
                yield _case(kind, FILTER, (test, test), document)

    items = f"[{', '.join(map(literal, kind.asked))}]"
    row = sql_array(kind.asked, kind.plain)
    for rabbit, given in (f"[{items}, {items}]", None), ("$P", [kind.asked] * 2), ("[$P, $P]", kind.asked):
        for test in "grid = {x}", "array_cat(grid, {x})", "coalesce(grid, {x})", "array_ndims({x})":
            if kind.plain != "jsonb" or rabbit != "$P":  # there an array in a parameter is one element
                yield _case(kind, field, (test, test), Operand(rabbit, f"ARRAY[{row}, {row}]", given))
    rows = [kind.stored[:2], [], kind.asked[1:2]]
    search = "CASE WHEN a IS NOT NULL THEN id IN (1, 3) END"
    for rabbit in "$P", json.dumps(rows).replace('\\"', '""'):
        yield _case(kind, field, ("a in {x}", search), Operand(rabbit, "", rows))


def _is_comparable(context: str, operand: Operand) -> bool:
    """What is left of a list after a step stays plural wherever its items fit."""
    stepped = ":take" in operand.rabbit or ":unique" in operand.rabbit
    return not (stepped and "||" in context)


def all_cases() -> Iterator[Case]:
    for kind in TYPES:
        for contexts, operands in (SINGLE_CONTEXTS, single_operands), (LIST_CONTEXTS, list_operands):
            for place, context, operand in product(PLACES.items(), contexts.items(), operands(kind)):
                if _is_comparable(context[0], operand):
                    yield _case(kind, place, context, operand)
        yield from _whole_cases(kind)
