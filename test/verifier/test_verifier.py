"""The plan verifier refuses each kind of broken plan, and is on in these tests."""

import pathlib
import subprocess
import tempfile
import unittest

import psycopg

TOP = pathlib.Path(__file__).resolve().parents[2]

FAULTS = {
    "left reads right": "Project: a column is read where it is not defined: b.",
    "read above a group": "Result: a column is read where it is not defined: b.",
    "read above a mark": "Result: a column is read where it is not defined: b.",
    "shared operator": "Unit: an operator has two parents: Unit.",
    "shared column": "Project: a column has two sources: a.",
    "definition of another type": "Project: an expression has the wrong type: a.",
    "condition of another type": "Join: an expression has the wrong type: a condition.",
    "key with no order": "Result: an order key has a type with no order: an expression.",
    "stray frontier": "Frontier: rows are read again before they are defined: Frontier.",
}


class Verifier(unittest.TestCase):
    def test_broken_plans_are_refused(self):
        directory = pathlib.Path(self.enterContext(tempfile.TemporaryDirectory()))
        directory.chmod(0o755)
        library = directory / "broken_plans.so"
        subprocess.run(["make", "-s", "-C", TOP, library], check=True)
        connection = self.enterContext(psycopg.connect(autocommit=True))
        connection.execute(f"CREATE FUNCTION pg_temp.verify_with_fault(text) RETURNS void LANGUAGE c AS '{library}'")

        connection.execute("SELECT pg_temp.verify_with_fault('none')")
        for fault, detail in FAULTS.items():
            with self.subTest(fault):
                with self.assertRaises(psycopg.errors.InternalError_) as raised:
                    connection.execute("SELECT pg_temp.verify_with_fault(%s)", [fault])
                self.assertEqual(raised.exception.diag.message_primary, 'pass "vandal" left an invalid plan')
                self.assertEqual(raised.exception.diag.message_detail, detail)

    def test_it_is_on(self):
        with psycopg.connect() as connection:
            connection.execute("SELECT rabbit('1')")
            setting = connection.execute("SELECT setting FROM pg_settings WHERE name = 'rabbit.debug_verify_plans'")
            self.assertEqual(setting.fetchall(), [("on",)])
