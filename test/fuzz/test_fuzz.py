"""A short seeded run of the fuzzer."""

import unittest
from collections import Counter

from differential.server import scratch_database
from fuzz.runner import run_seed

SEEDS = range(1, 5)


class FuzzTest(unittest.TestCase):
    def test_damaged_queries_get_an_answer_or_a_proper_error(self):
        outcomes = Counter()
        with scratch_database() as database:
            for seed in SEEDS:
                with self.subTest(seed=seed):
                    report = run_seed(database, seed)
                    outcomes += report.outcomes
                    self.assertFalse(bool(report.failures), "\n" + "\n".join(report.failures))
        # The damage has to be mild enough to reach every stage: an answer, and faults of syntax, names and types.
        self.assertLessEqual({"00000", "42601", "42703", "42883", "42804"}, outcomes.keys())
