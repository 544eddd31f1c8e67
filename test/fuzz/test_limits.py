"""Work that is too large is refused, and work that is too long can be stopped."""

import json
import re
import threading
import time
import unittest
from pathlib import Path

import psycopg

from differential.server import connect, scratch_database

BOUNDS = (Path(__file__).parents[2] / "src" / "bounds.h").read_text()
QUERY_CANCELED = "57014"

TOO_WIDE = f"count(append({'wide, ' * 500}))"
ENDLESS = {
    "a join": "count(generate_series(1, 100000).generate_series(1, 100000).generate_series(1, here))",
    "a chain": "count((0::bigint).connect(here + 1))",
    "the output": "generate_series(1, 100000).generate_series(1, 100000):select(n => here, list => [1, 2])",
}


def bound(name):
    [definition] = re.findall(rf"#define {name} (.*)", BOUNDS)
    value = 1
    for factor in re.findall(r"\d+", definition):
        value *= int(factor)
    return value


def doubling(first, twice, steps):
    """Aliases that each use the one before twice."""
    aliases = ", ".join(f"a{n + 1} => {twice.format(f'a{n}')}" for n in range(steps))
    return f"node:define(a0 => {first}, {aliases}).a{steps}"


class LimitsCase(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.database = cls.enterClassContext(scratch_database())
        with connect(cls.database) as connection:
            connection.execute("CREATE TABLE node (id int PRIMARY KEY, parent_id int REFERENCES node);"
                               "INSERT INTO node VALUES (1, NULL), (2, 1)")
            connection.execute(f"CREATE TABLE wide ({', '.join(f'c{n} int' for n in range(1500))})")

    def setUp(self):
        self.connection = self.enterContext(connect(self.database))

    def ask(self, query, params="{}", function="rabbit"):
        return [value for value, in self.connection.execute(f"SELECT {function}(%s, %s)", (query, params))]

    def error_of(self, *question):
        with self.assertRaises(psycopg.Error) as raised:
            self.ask(*question)
        self.assertEqual(self.connection.execute("SELECT 1").fetchone(), (1,))
        return raised.exception


class SizeTest(LimitsCase):
    def assert_exceeds(self, limit, *question):
        """The error is of class 54, and states the limit."""
        error = self.error_of(*question)
        self.assertRegex(error.sqlstate, "^54")
        report = error.diag
        self.assertRegex(f"{report.message_primary} {report.message_detail}", rf"\b{bound(limit)}\b")

    def test_text(self):
        longest = "1".ljust(bound("MAX_QUERY_BYTES"))
        self.assertEqual(self.ask(longest), [1])
        self.assert_exceeds("MAX_QUERY_BYTES", longest + " ")

    def test_depth(self):
        shapes = {
            "brackets": lambda n: "(" * n + "1" + ")" * n,
            "calls": lambda n: "abs(" * n + "1" + ")" * n,
            "pipeline": lambda n: "1" + ":filter(true)" * n,
            "path": lambda n: "(1)" + ".here" * n,
            "sum": lambda n: "1" + " + 0" * n,
            "signs": lambda n: "- - " * (n // 2) + "1",
            "casts": lambda n: "1" + "::int" * n,
        }
        depth = bound("MAX_QUERY_DEPTH")
        for shape, nested in shapes.items():
            with self.subTest(shape):
                self.assertEqual(self.ask(nested(depth - 10)), [1])
                self.assert_exceeds("MAX_QUERY_DEPTH", nested(depth + 10))
                self.assert_exceeds("MAX_QUERY_DEPTH", nested(depth * 50))

    def test_aliases_that_double(self):
        self.assertEqual(self.ask(doubling("id", "{0} + {0}", 8)), [256, 512])
        self.assert_exceeds("MAX_QUERY_NODES", doubling("id", "{0} + {0}", 40))

    def test_functions_that_double(self):
        self.connection.execute("BEGIN; SET LOCAL check_function_bodies = off")
        for n in range(41):
            body = f"f{n - 1} + f{n - 1}" if n else "id"
            self.connection.execute(f"CREATE FUNCTION f{n}(node) RETURNS int LANGUAGE rabbit STABLE AS '{body}'")
        self.connection.execute("COMMIT")
        self.assertEqual(self.ask("node.f8"), [256, 512])
        self.assert_exceeds("MAX_QUERY_NODES", "node.f40")

    def test_functions_that_call_each_other_for_ever(self):
        self.connection.execute("""SET check_function_bodies = off;
            CREATE FUNCTION ping(node) RETURNS int LANGUAGE rabbit STABLE AS 'pong + 1';
            CREATE FUNCTION pong(node) RETURNS int LANGUAGE rabbit STABLE AS 'ping + 1'""")
        self.assertRegex(self.error_of("node.ping").sqlstate, "^54")

    def test_plan_operators(self):
        self.assert_exceeds("MAX_PLAN_OPERATORS", doubling("node_by_parent", "append({0}, {0})", 14))

    def test_plan_columns(self):
        self.assert_exceeds("MAX_PLAN_COLUMNS", TOO_WIDE)

    def test_sql_text(self):
        params = json.dumps({"X": "x" * (bound("MAX_SQL_BYTES") // 10)})
        self.assert_exceeds("MAX_SQL_BYTES", "node.(id" + " || X" * 11 + ")", params, "rabbit_sql")

    def test_definitions(self):
        def names(count):
            return ", ".join(f"d{n} => {n}" for n in range(count))

        most = bound("MAX_DEFINITIONS")
        for shape in ("home:define({}).d1", "d1:given({})"):
            with self.subTest(shape):
                self.assertEqual(self.ask(shape.format(names(most))), [1])
                self.assert_exceeds("MAX_DEFINITIONS", shape.format(names(most + 1)))

    def test_long_list(self):
        self.assertEqual(self.ask(f"node:filter(id in {list(range(2, 10002))}).id"), [2])


class InterruptTest(LimitsCase):
    def test_timeout_stops_a_query(self):
        self.connection.execute("SET statement_timeout = '200ms'")
        for work, query in ENDLESS.items():
            with self.subTest(work):
                self.assertEqual(self.error_of(query).sqlstate, QUERY_CANCELED)

    def test_cancel_stops_a_query(self):
        timer = threading.Timer(0.5, self.connection.cancel)
        timer.start()
        error = self.error_of(ENDLESS["a chain"])
        timer.join()
        self.assertEqual(error.sqlstate, QUERY_CANCELED)
        self.assertIn("user request", error.diag.message_primary)

    def test_timeout_stops_the_compiler(self):
        """Each query ends in an error of its own, which a stage that ignored the timeout would get to."""
        doomed = {
            "parser": "[" + "1," * 500000,
            "checker": f"[{'node.(id + 1), ' * 15000} unknown]",
            "planner": TOO_WIDE,
        }
        for stage, query in doomed.items():
            with self.subTest(stage):
                self.connection.execute("SET statement_timeout = 0")
                quickest = min(self.seconds_to_fail(query) for _ in range(3))
                self.connection.execute(f"SET statement_timeout = {max(1, int(quickest * 1000 / 8))}")
                self.assertEqual(self.error_of(query).sqlstate, QUERY_CANCELED)

    def seconds_to_fail(self, query):
        start = time.monotonic()
        self.assertNotEqual(self.error_of(query).sqlstate, QUERY_CANCELED)
        return time.monotonic() - start
