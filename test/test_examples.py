"""Every question under examples/ gets the same, non-empty answer from Rabbit as from its plain SQL."""

import sys
import unittest
from pathlib import Path

import psycopg

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "bench"))

import questions  # noqa: E402
import server  # noqa: E402

DATABASE = "rabbit_examples"


def tearDownModule():
    with psycopg.connect(autocommit=True) as connection:
        connection.execute(f"DROP DATABASE IF EXISTS {DATABASE}")


class Examples(unittest.TestCase):
    def check_page(self, page, script, count):
        asked = questions.read_questions(page)
        self.assertEqual(len(asked), count)
        server.load(DATABASE, script)
        with psycopg.connect(dbname=DATABASE, autocommit=True) as connection:
            connection.execute("SET statement_timeout = '60s'")
            warnings = []
            connection.add_notice_handler(lambda notice: warnings.append(notice.message_primary))
            for question in asked:
                with self.subTest(question.title):
                    got = questions.answer(connection, questions.rabbit_as_jsonb(connection, question.rabbit))
                    expected = questions.answer(connection, questions.sql_as_jsonb(connection, question.sql))
                    self.assertIsNone(questions.difference(got, expected))
            self.assertEqual(warnings, [])

    def test_paper(self):
        self.check_page(questions.PAPER, "demo/city.sql", 37)

    def test_city(self):
        self.check_page(questions.CITY, "demo/city.sql", 23)

    def test_tpch(self):
        self.check_page(questions.TPCH, "examples/tpch/schema.sql", 22)


class Comparison(unittest.TestCase):
    def test_tells_answers_apart(self):
        for got, expected in [("[1, 2]", "[2, 1]"), ("[1]", "[1, 1]"), ("[true]", "[1]"), ("[1.001]", "[1.002]"),
                              ('[{"a": [1]}]', '[{"a": []}]'), ('[{"a": 1}]', '[{"b": 1}]'),
                              ("[]", "[]"), ("[null]", "[null]")]:
            with self.subTest(got=got, expected=expected):
                self.assertIsNotNone(questions.difference(got, expected))

    def test_ignores_the_last_digits_of_a_fraction(self):
        self.assertIsNone(questions.difference("[0.33333333333333333333, 2.0]", "[0.333333333333333, 2]"))
