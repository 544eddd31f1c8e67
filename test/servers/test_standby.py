"""A Rabbit query only reads, so it runs wherever a SELECT does."""

import unittest

import psycopg

from harness import QUESTIONS, Server, answers, ask, catch_up, column, read_objects, store_objects


def use_everything(connection):
    for function in 'rabbit_sql', 'rabbit_type', 'rabbit_explain', 'rabbit_describe':
        assert column(connection, f'SELECT * FROM {function}(%s)', [QUESTIONS[1]])
    return (answers(connection), read_objects(connection),
            column(connection, "SELECT * FROM rabbit_rows('department.name') AS (name text)"),
            column(connection, "SELECT name FROM rabbit_as(NULL::employee, 'employee:take(3)')"))


class ReadOnly(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.primary = Server(cls.addClassCleanup)
        cls.writer = cls.primary.create_city()
        store_objects(cls.writer)
        cls.expected = use_everything(cls.writer)
        cls.standby = Server(cls.addClassCleanup, primary=cls.primary)
        cls.reader = cls.standby.connect('city')

    def replicate(self, statement):
        self.writer.execute(statement)
        catch_up(self.writer, self.reader)

    def test_read_only_transaction(self):
        connection = self.primary.connect('city')
        connection.execute('SET default_transaction_read_only = on')
        self.assertEqual(use_everything(connection), self.expected)

    def test_no_transaction_id(self):
        connection = self.primary.connect('city')
        with connection.transaction():
            self.assertEqual(use_everything(connection), self.expected)
            self.assertEqual(column(connection, 'SELECT pg_current_xact_id_if_assigned()'), [None])

    def test_standby(self):
        self.assertEqual(column(self.reader, 'SELECT pg_is_in_recovery()'), [True])
        self.assertEqual(use_everything(self.reader), self.expected)

    def test_standby_refuses_to_create_a_view(self):
        with self.assertRaises(psycopg.errors.ReadOnlySqlTransaction):
            self.reader.execute("SELECT rabbit_view('names', 'department.name')")

    def test_standby_follows_a_replaced_function(self):
        for factor in 1, 2:
            self.replicate('CREATE OR REPLACE FUNCTION code(department) RETURNS integer LANGUAGE rabbit STABLE '
                           f"AS 'id * {factor}'")
            self.assertEqual(ask(self.reader, 'max(department.code)'), [9 * factor])

    def test_standby_follows_a_changed_key(self):
        self.replicate('''CREATE TABLE floor (id integer PRIMARY KEY);
                          CREATE TABLE desk (id integer PRIMARY KEY, floor_id integer NOT NULL REFERENCES floor);
                          INSERT INTO floor VALUES (1); INSERT INTO desk VALUES (1, 1), (2, 1)''')
        self.assertEqual(ask(self.reader, 'count(desk.floor)'), [2])
        self.replicate('''ALTER TABLE desk DROP CONSTRAINT desk_floor_id_fkey;
                          UPDATE desk SET floor_id = 7 WHERE id = 2;
                          ALTER TABLE desk ADD FOREIGN KEY (floor_id) REFERENCES floor NOT VALID''')
        self.assertEqual(ask(self.reader, 'count(desk.floor)'), [1])
