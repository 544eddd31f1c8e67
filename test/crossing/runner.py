"""Runs cases both ways."""

import json
from collections.abc import Iterable, Iterator
from contextlib import closing
from decimal import Decimal
from random import Random
from typing import Any

import psycopg

from differential.server import Sandbox

from .cases import SCHEMA, Case, all_cases


def sample(seed: int, count: int) -> list[Case]:
    cases = list(all_cases())
    return Random(f"crossing {seed}").sample(cases, min(count, len(cases)))


def _rows(sandbox: Sandbox, statement: str, *arguments: str) -> list[Any]:
    return [json.loads(row[0], parse_float=Decimal) for row in sandbox.connection.execute(statement, arguments or None)]


def _by_function(sandbox: Sandbox, case: Case) -> list[Any]:
    return _rows(sandbox, "SELECT value::text FROM rabbit(%s, %s) value", case.query, case.params)


def _by_sql(sandbox: Sandbox, case: Case) -> list[Any]:
    [(text,)] = sandbox.connection.execute("SELECT rabbit_sql(%s, %s)", (case.query, case.params))
    return _rows(sandbox, f"SELECT to_jsonb(result)::text FROM ({text}) result")


def differences(database: str, cases: Iterable[Case]) -> Iterator[str]:
    with closing(Sandbox(database, f"CREATE EXTENSION citext; {SCHEMA}")) as sandbox:
        for case in cases:
            expected = _rows(sandbox, f"SELECT to_jsonb(result)::text FROM ({case.sql}) result")
            for route in _by_function, _by_sql:
                found: object
                try:
                    with sandbox.attempt():
                        found = route(sandbox, case)
                except psycopg.Error as error:
                    found = f"{error.sqlstate} {error.diag.message_primary}"
                if found != expected:
                    yield f"{case.query}  {case.params}\n    expected {expected}\n       found {found}"
                    break
