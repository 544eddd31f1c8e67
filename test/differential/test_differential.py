"""The extension agrees with the interpreter, on a seeded run and on each query where it once did not."""

import unittest
from collections import Counter
from pathlib import Path

from differential.checker import GROUPINGS, KEEP_NAME, NEIGHBOURS, SET_OPERATIONS, SPANS
from differential.functions import AGGREGATES
from differential.model import RANKS
from differential.runner import replay, run_seed
from differential.server import scratch_database
from differential.syntax import BINDINGS, parse

SEEDS = range(1, 31)


def regressions():
    lines = Path(__file__).with_name("regressions.txt").read_text(encoding="utf-8").splitlines()
    cases = [line.split(" ", 1) for line in lines if line and not line.startswith("#")]
    return [(int(seed), parse(query)) for seed, query in cases]


class DifferentialTest(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.database = cls.enterClassContext(scratch_database())

    def assert_agrees(self, report):
        self.assertFalse(bool(report.failures), "".join(f"\n{failure}" for failure in report.failures))

    def test_generated_queries(self):
        uses = Counter()
        for seed in SEEDS:
            with self.subTest(seed=seed):
                report = run_seed(self.database, seed)
                uses += report.uses
                self.assert_agrees(report)
        language = {*BINDINGS, *AGGREGATES, *KEEP_NAME, *GROUPINGS, *SPANS, *NEIGHBOURS, *RANKS, "count", "exists",
                    "connect", "record", "if", "append", "list", "chain", "unnest", "generate_series", "here", "home",
                    *SET_OPERATIONS, "outer", "*", "grouping", "among", "typed", "extract", "day"}
        self.assertEqual(language - uses.keys(), set())

    def test_regressions_on_their_own_schemas(self):
        for seed, query in regressions():
            with self.subTest(seed=seed, query=str(query)):
                report = replay(self.database, seed, [query])
                self.assertEqual(report.compared, 1)
                self.assert_agrees(report)

    def test_regressions_on_other_schemas(self):
        queries = [query for _, query in regressions()]
        for seed in SEEDS[:5]:
            with self.subTest(seed=seed):
                self.assert_agrees(replay(self.database, seed, queries))
