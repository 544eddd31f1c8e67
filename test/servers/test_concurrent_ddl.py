"""Clients get right answers or ordinary errors while another alters columns, keys and functions."""

import concurrent.futures
import random
import threading
import unittest

import psycopg

from harness import PATIENCE, QUESTIONS, Server, ask, column, store_objects

CLIENTS = 8
ROUNDS = 4
QUERIES_PER_CHANGE = 12

# No change alters an answer, though some take a name away until the next.  To a statement that
# began before a table was rewritten, the table looks empty, unless the query takes care.
CHANGES = [
    'ALTER TABLE employee RENAME salary TO pay',
    'ALTER TABLE employee RENAME pay TO salary',
    'ALTER TABLE department ADD note text',
    'ALTER TABLE department DROP note',
    'ALTER TABLE employee ALTER name TYPE varchar',
    'ALTER TABLE employee ALTER name TYPE text',
    'ALTER TABLE employee ALTER salary TYPE bigint',
    'ALTER TABLE employee ALTER salary TYPE integer',
    'CREATE TABLE kept AS TABLE employee; TRUNCATE employee; INSERT INTO employee TABLE kept; DROP TABLE kept',
    'ALTER TABLE employee ALTER department_id DROP NOT NULL',
    'ALTER TABLE employee ALTER department_id SET NOT NULL',
    'ALTER TABLE employee DROP CONSTRAINT employee_department_id_fkey',
    'ALTER TABLE employee ADD FOREIGN KEY (department_id) REFERENCES department NOT VALID',
    'ALTER TABLE employee VALIDATE CONSTRAINT employee_department_id_fkey',
    'ALTER TABLE department DROP CONSTRAINT department_name_key',
    'ALTER TABLE department ADD UNIQUE (name)',
    'DROP INDEX employee_department_id_idx',
    'CREATE INDEX ON employee (department_id)',
    'ALTER TABLE department RENAME TO bureau',
    'ALTER TABLE bureau RENAME TO department',
    'ALTER FUNCTION subordinate RENAME TO report',
    'ALTER FUNCTION report RENAME TO subordinate',
    'ALTER FUNCTION payroll SET search_path = public',
    'ALTER FUNCTION payroll RESET ALL',
]
ORDINARY = (psycopg.errors.UndefinedColumn, psycopg.errors.DeadlockDetected)

STATEMENTS = [f'SELECT * FROM rabbit($q${query}$q$)' for query in QUESTIONS + ['department.payroll']]
STATEMENTS += ["SELECT name FROM paid_over('POLICE')", 'SELECT dearest()']


class ConcurrentDdl(unittest.TestCase):
    def set_generation(self, number):
        self.admin.execute('CREATE OR REPLACE FUNCTION generation(clock) RETURNS integer LANGUAGE rabbit '
                           f"STABLE AS '{number}'")
        self.generation = number

    def query_until_done(self, connection, seed):
        choose = random.Random(seed).choice
        right = 0
        while not self.done.is_set():
            statement = choose(STATEMENTS)
            try:
                self.assertEqual(column(connection, statement), self.expected[statement], statement)
                right += 1
            except ORDINARY:
                pass
            committed = self.generation
            self.assertGreaterEqual(ask(connection, 'clock.generation')[0], committed, 'a stale function')
            self.queries_run.release()

        for statement in STATEMENTS:
            self.assertEqual(column(connection, statement), self.expected[statement], statement)
        return right

    def change(self, statement):
        for _ in range(100):
            try:
                return self.admin.execute(statement)
            except psycopg.errors.DeadlockDetected:
                continue
        self.fail(f'always deadlocked: {statement}')

    def make_changes(self):
        for number, statement in enumerate(CHANGES * ROUNDS, start=1):
            self.change(statement)
            self.set_generation(number)
            for _ in range(QUERIES_PER_CHANGE):
                self.assertTrue(self.queries_run.acquire(timeout=PATIENCE), 'the clients are stuck')
                if self.done.is_set():
                    return

    def client_ended(self, _):
        self.done.set()
        self.queries_run.release()

    def test_clients_during_changes(self):
        server = Server(self.addCleanup)
        self.admin = server.create_city()
        store_objects(self.admin)
        self.admin.execute('''DROP VIEW department_summary; DROP MATERIALIZED VIEW team;
                              CREATE TABLE clock AS SELECT 1 AS id;
                              ALTER DATABASE city SET deadlock_timeout = 20; SET deadlock_timeout = 20''')
        self.set_generation(0)
        self.expected = {statement: column(self.admin, statement) for statement in STATEMENTS}
        self.done = threading.Event()
        self.queries_run = threading.Semaphore(0)

        with concurrent.futures.ThreadPoolExecutor(CLIENTS) as pool:
            try:
                clients = [pool.submit(self.query_until_done,
                                       server.connect('city', options=f'-c statement_timeout={PATIENCE}s'), seed)
                           for seed in range(CLIENTS)]
                for client in clients:
                    client.add_done_callback(self.client_ended)
                self.make_changes()
            finally:
                self.done.set()
        right = sum(client.result() for client in clients)
        self.assertGreater(right, len(CHANGES) * ROUNDS, 'errors alone would prove nothing')
