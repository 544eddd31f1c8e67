"""Feeds damaged queries to the extension, and judges the errors."""

from collections import Counter
from contextlib import closing
from dataclasses import dataclass, field
from random import Random

import psycopg

from differential.schemas import Schema
from differential.server import Sandbox

from .defaults import FUNCTIONS
from .mutation import TOKEN, Mutator

QUERIES_PER_SEED = 500

# Each is tried on a query that the one before has accepted.
COMPILE = "SELECT rabbit_type(%(query)s, %(params)s)"
STATEMENTS = (COMPILE, "SELECT rabbit_sql(%(query)s, %(params)s)", "SELECT count(*) FROM rabbit(%(query)s, %(params)s)")

# How the names of their source files start.
SQL_STAGES = ("scan.l", "gram.y", "analyze", "parse_", "plan", "initsplan", "prep", "exec", "node")

HARMLESS_FUNCTIONS = """SELECT DISTINCT proname FROM pg_proc
    WHERE pronamespace = 'pg_catalog'::regnamespace AND provolatile = 'i' ORDER BY 1"""


@dataclass
class Report:
    outcomes: Counter[str] = field(default_factory=Counter)  # by SQLSTATE
    failures: list[str] = field(default_factory=list)


def run_seed(database: str, seed: int) -> Report:
    schema, report = Schema(seed), Report()
    with closing(Sandbox(database, f"{schema.sql} {FUNCTIONS} SET statement_timeout = '3s'")) as sandbox:
        functions = [row[0] for row in sandbox.connection.execute(HARMLESS_FUNCTIONS)]
        mutator = Mutator(schema, Random(f"fuzz {seed}"), functions)
        for _ in range(QUERIES_PER_SEED):
            query, params = mutator.query(), mutator.parameters()
            sqlstate, fault = attempt(sandbox, query, params)
            report.outcomes[sqlstate] += 1
            if fault:
                report.failures.append(f"{fault}\n    seed {seed}: {_shrunk(sandbox, query, params, fault)!r}\n"
                                       f"    params: {params}")
    return report


def attempt(sandbox: Sandbox, query: str, params: str) -> tuple[str, str | None]:
    """The SQLSTATE that the query ends with, and what is wrong with that, if anything."""
    for statement in STATEMENTS:
        try:
            with sandbox.attempt() as connection:
                connection.execute(statement, {"query": query, "params": params})
        except psycopg.Error as error:
            fault = fault_of(error, query, compiling=statement == COMPILE and params.startswith("{"))
            return error.sqlstate or "", fault and f"{fault}: {error.sqlstate} {error.diag.message_primary}"
    return "00000", None


def fault_of(error: psycopg.Error, query: str, compiling: bool) -> str | None:
    report = error.diag
    if error.sqlstate is None:
        return "lost connection"
    if error.sqlstate.startswith("XX"):
        return "internal error"
    if report.internal_query not in (None, query) or 'SQL statement "' in (report.context or ""):
        return "generated SQL shown"
    if not compiling:
        # Some functions raise these for their arguments, but the parser, planner and executor should not.
        refused = error.sqlstate.startswith(("42", "0A")) and (report.source_file or "").startswith(SQL_STAGES)
        # A value of regtype is read by the server's parser too.
        in_value = any(words in (report.context or "") for words in ("invalid type name", 'parameter "'))
        return "generated SQL refused" if refused and not in_value else None
    if not error.sqlstate.startswith("54") and not 1 <= int(report.internal_position or 0) <= len(query) + 1:
        return "no position"
    return None


def _shrunk(sandbox: Sandbox, query: str, params: str, fault: str) -> str:
    tokens = TOKEN.findall(query)
    for width in (32, 16, 8, 5, 4, 3, 2, 1):
        for start in range(len(tokens) - width, -1, -1):
            shorter = tokens[:start] + tokens[start + width:]
            if len(shorter) < len(tokens) and attempt(sandbox, "".join(shorter), params)[1] == fault:
                tokens = shorter
    return "".join(tokens)
