"""Runs of many queries. Each seed gives a schema, and a series of queries to ask of it."""

from collections import Counter
from contextlib import closing
from dataclasses import dataclass, field
from random import Random

from .comparison import RARE_ROUTES, ROUTES, TIMED_OUT, Answer, Difference, compare
from .generator import generate
from .model import IllTyped, Unspecified
from .schemas import Schema
from .server import Sandbox
from .shrinker import shrink
from .syntax import Node

QUERIES_PER_SEED = 100
MAX_FAILURES_PER_SEED = 3
DATA_ERROR = "22"
RARE_SHARE = 0.25  # of the queries, that take each of the slower routes
EMPTY_SHARE = 0.2  # of the queries with no outputs, which show little


@dataclass(frozen=True)
class Failure:
    seed: int
    query: Node
    difference: Difference

    def __str__(self) -> str:
        """The first line is one for regressions.txt."""
        difference = self.difference
        detail = "\n".join(f"    {line[:400]}" for line in difference.detail.splitlines())
        return f"{self.seed} {self.query}\n    {difference.route}: {difference.kind}\n{detail}"


@dataclass
class Report:
    compared: int = 0
    uses: Counter[str] = field(default_factory=Counter)  # queries that have each combinator or name
    failures: list[Failure] = field(default_factory=list)


def run_seed(database: str, seed: int) -> Report:
    schema, random, report = Schema(seed), Random(f"queries {seed}"), Report()
    with closing(Sandbox(database, schema.sql)) as sandbox:
        while report.compared < QUERIES_PER_SEED and len(report.failures) < MAX_FAILURES_PER_SEED:
            query = generate(schema, random)
            routes = [route for route in ROUTES if route not in RARE_ROUTES or random.random() < RARE_SHARE]
            try:
                answer = Answer(query, schema)
                if not answer.values and random.random() > EMPTY_SHARE:
                    continue
                difference = first_difference(sandbox, answer, routes)
            except (IllTyped, Unspecified, MemoryError):
                continue
            report.compared += 1
            report.uses.update({node.value if node.op == "name" else node.op for node in query.walk()})
            if difference:
                report.failures.append(shrunk(sandbox, schema, Failure(seed, query, difference)))
    return report


def first_difference(sandbox: Sandbox, answer: Answer, routes: list[str]) -> Difference | None:
    return next(filter(None, (compare(sandbox, answer, route) for route in routes)), None)


def _unguarded(node: Node) -> int:
    """How many parts that could fail are in no branch of an `if`."""
    args = node.args[:1] if node.op == "if" else node.args
    return (node.op in ("÷", "%", "/", "div", "take", "skip")) + sum(map(_unguarded, args))


def shrunk(sandbox: Sandbox, schema: Schema, failure: Failure) -> Failure:
    route, kind = failure.difference.route, failure.difference.kind
    if kind == TIMED_OUT:
        return failure  # each try could take as long again
    differences = {failure.query: failure.difference}

    def fails(query: Node) -> bool:
        if kind.startswith(DATA_ERROR) and _unguarded(query) > _unguarded(failure.query):
            return False  # outside a branch, what is never needed may fail
        try:
            difference = compare(sandbox, Answer(query, schema), route)
        except (IllTyped, Unspecified):
            return False
        if difference is None or difference.kind != kind:
            return False
        differences[query] = difference
        return True

    query = shrink(failure.query, fails)
    return Failure(failure.seed, query, differences[query])


def replay(database: str, seed: int, queries: list[Node]) -> Report:
    """Compares those of the queries that have an answer on the seed's schema."""
    schema, report = Schema(seed), Report()
    with closing(Sandbox(database, schema.sql)) as sandbox:
        for query in queries:
            try:
                difference = first_difference(sandbox, Answer(query, schema), list(ROUTES))
            except (IllTyped, Unspecified):
                continue
            report.compared += 1
            if difference:
                report.failures.append(Failure(seed, query, difference))
    return report
