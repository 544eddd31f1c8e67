"""Inlining on a connection's first statement, and beside the hooks of other extensions."""

import unittest

import psycopg

from harness import Server, column

BY_KEY = "SELECT * FROM rabbit_rows('employee:select(id, name)') t(id int, name text) WHERE id = 7"
TABLE = "SELECT * FROM rabbit_table('department:take(2):select(id, name)')"


def plan(connection, statement):
    return '\n'.join(column(connection, f'EXPLAIN {statement}'))


class Inlining(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.server = Server(cls.addClassCleanup, settings='-c shared_preload_libraries=pg_stat_statements')
        cls.city = cls.server.create_city()
        cls.city.execute("""CREATE EXTENSION pg_stat_statements; ANALYZE;
            CREATE FUNCTION staff() RETURNS SETOF employee LANGUAGE rabbit STABLE AS 'employee'""")

    def test_first_statement(self):
        for statement in BY_KEY, f'SELECT * FROM ({BY_KEY}) s LIMIT 1', f'SELECT EXISTS ({BY_KEY} OFFSET 0)':
            with self.subTest(statement):
                self.assertIn('Index Cond: (id = 7)', plan(self.server.connect('city'), statement))
        endless = "SELECT * FROM rabbit(%s) LIMIT 2"
        self.assertEqual(column(self.server.connect('city'), endless, ['employee.div(1, 3 - id)']), [0, 1])

    def test_a_first_statement_takes_the_form_for_its_values(self):
        self.city.execute("""
            CREATE TABLE shelf (id int PRIMARY KEY, room int NOT NULL);
            CREATE TABLE box (id int PRIMARY KEY, weight int, shelf_id int NOT NULL REFERENCES shelf);
            INSERT INTO shelf SELECT n, CASE WHEN n > 10000 THEN 0 ELSE n END FROM generate_series(1, 29000) n;
            INSERT INTO box SELECT n, n, n % 29000 + 1 FROM generate_series(1, 58000) n;
            CREATE INDEX ON shelf (room); CREATE INDEX ON box (shelf_id); ANALYZE shelf, box""")
        statement = """SELECT * FROM rabbit('shelf:filter(room = $r).sum(box.weight)', '{"r": %d}')"""
        self.assertNotIn('Group Key', plan(self.server.connect('city'), statement % 7))
        self.assertIn('Group Key', plan(self.server.connect('city'), statement % 0))

    def test_a_first_plan_is_not_kept(self):
        connection = self.server.connect('city', options='-c timezone=UTC')
        connection.execute("""PREPARE epoch AS SELECT * FROM rabbit('extract("epoch", "1970-01-02"::timestamptz)')""")
        self.assertEqual(column(connection, 'EXECUTE epoch'), [86400])
        connection.execute("SET timezone = 'Etc/GMT-1'")
        self.assertEqual(column(connection, 'EXECUTE epoch'), [82800])

    def test_a_stored_function_needs_the_library(self):
        statement = 'SELECT * FROM staff() WHERE id = 7'
        self.assertIn('Function Scan', plan(self.server.connect('city'), statement))
        self.assertIn('Index Cond', plan(self.server.connect('city', options='-c session_preload_libraries=rabbit'),
                                         statement))

    def test_a_view_needs_the_library_and_warns_only_when_it_is_made(self):
        self.city.execute("SELECT rabbit_view('slip', 'employee:select(id, d => department.id, n => count(id > 1))')")
        self.assertIn('department', plan(self.server.connect('city'), 'TABLE slip'))
        connection = self.server.connect('city', options='-c session_preload_libraries=rabbit')
        notices = []
        connection.add_notice_handler(lambda notice: notices.append(notice.message_primary))
        self.assertNotIn('department', plan(connection, 'TABLE slip'))
        self.assertEqual(notices, [])
        connection.execute("SELECT rabbit_view('slip', obj_description('slip'::regclass))")
        self.assertEqual(len(notices), 1)

    def test_table_through_psql_and_copy(self):
        def psql(command):
            return self.server.client('city', 'psql', '-XA', '-c', command)

        self.assertEqual(psql(TABLE), "id|name\n1|MAYOR'S OFFICE\n2|POLICE\n(2 rows)\n")
        self.assertEqual(psql(f'COPY ({TABLE}) TO STDOUT (FORMAT csv, HEADER)'),
                         "id,name\n1,MAYOR'S OFFICE\n2,POLICE\n")

    def test_naming_a_column_of_table(self):
        connection = self.server.connect('city')
        with self.assertRaises(psycopg.errors.UndefinedColumn) as caught:
            connection.execute(f'{TABLE} WHERE id = 1')
        self.assertIn('rabbit_rows', caught.exception.diag.message_hint)
        with self.assertRaises(psycopg.errors.UndefinedColumn) as caught:
            connection.execute('SELECT nothing')
        self.assertIsNone(caught.exception.diag.message_hint)

    def test_other_hooks(self):
        for libraries in 'rabbit,auto_explain', 'auto_explain,rabbit':
            with self.subTest(libraries):
                connection = self.server.connect('city', options=(
                    f'-c session_preload_libraries={libraries} -c auto_explain.log_min_duration=0 '
                    '-c auto_explain.log_level=notice -c pg_stat_statements.track_planning=on'))
                connection.execute('SELECT pg_stat_statements_reset()')
                notices = []
                connection.add_notice_handler(lambda notice: notices.append(notice.message_primary))
                self.assertEqual(column(connection, BY_KEY), [7])
                self.assertIn('employee_pkey', notices[-1])
                self.assertEqual(column(connection, TABLE), [1, 2])
                connection.execute('SHOW work_mem')
                recorded = connection.execute(r"""
                    SELECT calls, rows, plans > 0 FROM pg_stat_statements
                    WHERE query ~ '^SELECT \* FROM rabbit_|^SHOW' ORDER BY query""").fetchall()
                self.assertEqual(recorded, [(1, 1, True), (1, 2, True), (1, 0, False)])
