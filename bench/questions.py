"""Questions written in several languages: reading them from Markdown, asking them, and comparing the answers."""

import json
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psycopg
from psycopg.sql import Literal

ROOT = Path(__file__).resolve().parent.parent
PAPER = ROOT / "examples/paper.md"
CITY = ROOT / "examples/city.md"
TPCH = ROOT / "examples/tpch/questions.md"

Connection = psycopg.Connection[tuple[Any, ...]]


@dataclass(frozen=True)
class Question:
    """A second-level heading, and the language and text of each code block under it."""
    title: str
    blocks: tuple[tuple[str, str], ...]

    def forms(self, language: str) -> list[str]:
        return [text for tag, text in self.blocks if tag == language]

    @property
    def rabbit(self) -> str:
        return self.forms("rabbit")[0]

    @property
    def sql(self) -> str:
        return self.forms("sql")[0]


def read_questions(path: Path) -> list[Question]:
    parts = re.split(r"^## ", path.read_text(encoding="utf-8"), flags=re.M)[1:]
    return [Question(part.partition("\n")[0], tuple(re.findall(r"^```(\w+)\n(.*?)\n```", part, re.M | re.S)))
            for part in parts]


def value_of(connection: Connection, statement: str, *arguments: object) -> Any:
    return connection.execute(statement, arguments or None).fetchall()[0][0]


def column_types(connection: Connection, select: str) -> list[int]:
    description = connection.execute(f"SELECT * FROM ({select}) result LIMIT 0").description
    return [column.type_code for column in description or []]


def rabbit_as_jsonb(connection: Connection, query: str, params: str = "{}") -> str:
    return f"SELECT * FROM rabbit({Literal(query).as_string(connection)}, {Literal(params).as_string(connection)})"


def with_values(connection: Connection, select: str, params: str) -> str:
    """Writes a literal for each $name."""
    return re.sub(r"\$(\w+)", lambda name: Literal(json.loads(params)[name[1]]).as_string(connection), select)


def sql_as_jsonb(connection: Connection, select: str) -> str:
    """Gives each row as rabbit() would: a lone column as its value, several as an object."""
    if len(column_types(connection, select)) == 1:
        return f"SELECT to_jsonb(value) FROM ({select}) result (value)"
    return f"SELECT to_jsonb(result) FROM ({select}) result"


def answer(connection: Connection, statement: str) -> str:
    """The values of a statement with one jsonb column, in order, as the text of a JSON array."""
    gather = f"SELECT concat('[', string_agg(coalesce(value::text, 'null'), ','), ']') FROM ({statement}) rows (value)"
    return str(value_of(connection, gather))


def same(got: object, expected: object) -> bool:
    """Equality, but for the last digits of a fraction."""
    if isinstance(got, dict) and isinstance(expected, dict):
        return got.keys() == expected.keys() and all(same(got[key], expected[key]) for key in got)
    if isinstance(got, list) and isinstance(expected, list):
        return len(got) == len(expected) and all(map(same, got, expected))
    if isinstance(got, float) and isinstance(expected, float):
        return math.isclose(got, expected, rel_tol=1e-13)
    return got == expected and isinstance(got, bool) == isinstance(expected, bool)


def difference(got: str, expected: str) -> str | None:
    """Describes the first difference between two answers. An empty answer proves nothing, so it counts as one."""
    if expected in ("[]", "[null]"):
        return "the SQL gives nothing"
    if got == expected:
        return None
    got_rows, expected_rows = json.loads(got), json.loads(expected)
    for number, (got_row, expected_row) in enumerate(zip(got_rows, expected_rows), 1):
        if not same(got_row, expected_row):
            return f"row {number} is {got_row!s:.300} but should be {expected_row!s:.300}"
    if len(got_rows) != len(expected_rows):
        return f"there are {len(got_rows)} rows but should be {len(expected_rows)}"
    return None
