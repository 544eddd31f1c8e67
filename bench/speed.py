"""The sections that time questions in Rabbit against the same questions in SQL."""

import functools
import math
from dataclasses import dataclass
from pathlib import Path

import psycopg

from questions import (CITY, PAPER, ROOT, TPCH, Connection, Question, answer, column_types, difference,
                       rabbit_as_jsonb, read_questions, sql_as_jsonb, value_of, with_values)
from results import Result
from server import DEFAULTS, TUNED, connect, drained, milliseconds, race

LARGE_RESULT = 100_000
JSONB = psycopg.postgres.types["jsonb"].oid


@dataclass(frozen=True)
class Timing:
    rabbit: float
    sql: float

    @property
    def ratio(self) -> float:
        return self.rabbit / self.sql


def chosen(path: Path, pattern: str) -> list[Question]:
    return [question for question in read_questions(path) if pattern.lower() in question.title.lower()]


def check(connection: Connection, title: str, subject: str, reference: str) -> str:
    """Returns the answer of two statements, or ends the run: the time of a wrong answer means nothing."""
    expected = answer(connection, reference)
    if problem := difference(answer(connection, subject), expected):
        raise SystemExit(f"{title}: {problem}")
    return expected


def contenders(connection: Connection, rabbit: str, sql: str) -> list[str]:
    return [rabbit_as_jsonb(connection, rabbit), sql_as_jsonb(connection, sql)]


@functools.cache
def checked_entities(database: str, question: Question) -> int:
    """Checks Rabbit's answer, which also warms the server's buffers, and counts the entities in it."""
    with connect(database) as connection:
        return check(connection, question.title, *contenders(connection, question.rabbit, question.sql)).count('"id":')


@functools.cache
def time_as_jsonb(database: str, question: Question, settings: str) -> Timing:
    checked_entities(database, question)
    with connect(database, settings) as connection:
        return Timing(*race(connection, contenders(connection, question.rabbit, question.sql)))


def sql_only_ratio(database: str, question: Question) -> float | None:
    """Compares the SQL that Rabbit writes with plain SQL, unless a nested field would have only one side build JSON."""
    with connect(database) as connection:
        written = value_of(connection, "SELECT rabbit_sql(%s)", question.rabbit)
        if JSONB in column_types(connection, written):
            return None
        return Timing(*race(connection, [written, question.sql])).ratio


def compare(name: str, database: str, questions: list[Question]) -> Result:
    result = Result(["Question", "Rabbit, ms", "SQL, ms", "Ratio", "With defaults", "SQL only"])
    tuned, defaults, sql_only = {}, {}, {}
    for question in questions:
        timing = time_as_jsonb(database, question, TUNED)
        tuned[question.title] = timing.ratio
        defaults[question.title] = time_as_jsonb(database, question, DEFAULTS).ratio
        if ratio := sql_only_ratio(database, question):
            sql_only[question.title] = ratio
        result.add_row(question.title, timing.rabbit, timing.sql, timing.ratio, defaults[question.title], ratio)
    result.series = {name: tuned, f"{name}, with defaults": defaults, f"{name}, SQL only": sql_only}
    result.summarise(name, "jsonb", list(tuned.values()))
    result.summarise(f"{name}, with defaults", "jsonb", list(defaults.values()))
    result.summarise(f"{name}, SQL only", "rows", list(sql_only.values()))
    return result


def paper(pattern: str) -> Result:
    return compare("The paper's examples", "city", chosen(PAPER, pattern))


def composed(pattern: str) -> Result:
    return compare("Composed questions", "city", chosen(CITY, pattern))


def tpch(pattern: str) -> Result:
    return compare("TPC-H", "tpch", chosen(TPCH, pattern))


def large(pattern: str) -> Result:
    result = Result(["Question", "Entities", "Rabbit, ms", "SQL, ms", "Ratio", "With defaults"])
    ratios = []
    for question in chosen(PAPER, pattern) + chosen(CITY, pattern):
        if (entities := checked_entities("city", question)) >= LARGE_RESULT:
            timing = time_as_jsonb("city", question, TUNED)
            ratios.append(timing.ratio)
            result.add_row(question.title, entities, timing.rabbit, timing.sql, timing.ratio,
                           time_as_jsonb("city", question, DEFAULTS).ratio)
    result.summarise(f"Results of {LARGE_RESULT:,} entities or more", "jsonb", ratios)
    return result


def fastest_form(connection: Connection, forms: list[str]) -> str:
    """The wrong form can take minutes, so each gets a second to show itself."""
    def trial(select: str) -> float:
        try:
            with connection.transaction(force_rollback=True):
                connection.execute("SET LOCAL statement_timeout = '1s'")
                return min(milliseconds(connection, drained(select)) for _ in range(2))
        except psycopg.errors.QueryCanceled:
            return math.inf

    return min(forms, key=trial) if len(forms) > 1 else forms[0]


def time_with_indexes(question: Question, settings: str, indexed: bool) -> Timing:
    with connect("city", settings) as connection, connection.transaction(force_rollback=True):
        if not indexed:
            connection.execute("DROP INDEX employee_department_id_idx, employee_manager_id_idx")
        statements = contenders(connection, question.rabbit, fastest_form(connection, question.forms("sql")))
        check(connection, question.title, *statements)
        return Timing(*race(connection, statements))


def parents(pattern: str) -> Result:
    name = "One parent, a few, or all"
    result = Result(["Question", "Rabbit, ms", "SQL, ms", "Ratio", "With defaults"])
    tuned, defaults = {}, {}
    for question in chosen(ROOT / "bench/parents.md", pattern):
        for indexed in True, False:
            title = question.title if indexed else f"{question.title}, no index"
            timing = time_with_indexes(question, TUNED, indexed)
            tuned[title] = timing.ratio
            defaults[title] = time_with_indexes(question, DEFAULTS, indexed).ratio
            result.add_row(title, timing.rabbit, timing.sql, timing.ratio, defaults[title])
    result.series = {name: tuned, f"{name}, with defaults": defaults}
    for label, ratios in result.series.items():
        result.summarise(label, "jsonb", list(ratios.values()))
    return result


def time_for_values(question: Question, settings: str) -> list[Timing]:
    """The values are checked in one order and timed in the other, so that each is asked after the other."""
    with connect("shop", f"{settings} -c timezone=UTC") as connection:
        pairs = []
        for params in question.forms("json") or ["{}"]:
            forms = [with_values(connection, form, params) for form in question.forms("sql")]
            pairs.append([rabbit_as_jsonb(connection, question.rabbit, params),
                          sql_as_jsonb(connection, fastest_form(connection, forms))])
        for pair in reversed(pairs):
            check(connection, question.title, *pair)
        return [Timing(*race(connection, pair)) for pair in pairs]


def shop(pattern: str) -> Result:
    name = "A shop"
    result = Result(["Question", "Rabbit, ms", "SQL, ms", "Ratio", "With defaults"])
    tuned, defaults = {}, {}
    for question in chosen(ROOT / "bench/shop.md", pattern):
        labels = [", narrow", ", wide"] if question.forms("json") else [""]
        for label, timing, plain in zip(labels, time_for_values(question, TUNED), time_for_values(question, DEFAULTS)):
            title = question.title + label
            tuned[title], defaults[title] = timing.ratio, plain.ratio
            result.add_row(title, timing.rabbit, timing.sql, timing.ratio, plain.ratio)
    result.series = {name: tuned, f"{name}, with defaults": defaults}
    for label, ratios in result.series.items():
        result.summarise(label, "jsonb", list(ratios.values()))
    return result


def growth(pattern: str) -> Result:
    result = Result(["Question", "Rabbit grows by", "SQL grows by", "Ratio"])
    ratios = []
    for question in chosen(PAPER, pattern) + chosen(CITY, pattern):
        small, big = (time_as_jsonb(database, question, TUNED) for database in ("town", "city"))
        ratios.append(big.ratio / small.ratio)
        result.add_row(question.title, big.rabbit / small.rabbit, big.sql / small.sql, ratios[-1])
    result.summarise("Growth with ten times the data", "jsonb", ratios)
    return result
