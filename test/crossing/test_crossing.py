"""A seeded sample of the crossings of types, contexts and operands."""

import unittest
from dataclasses import replace

from crossing.runner import differences, sample
from differential.server import scratch_database


class CrossingTest(unittest.TestCase):
    def test_expressions_give_what_sql_gives(self):
        with scratch_database() as database:
            found = list(differences(database, sample(seed=1, count=5000)))
        self.assertFalse(bool(found), "\n" + "\n".join(found[:20]))

    def test_a_difference_is_seen(self):
        [case] = sample(seed=1, count=1)
        with scratch_database() as database:
            self.assertEqual(len(list(differences(database, [replace(case, sql="SELECT 'other' AS r")]))), 1)
