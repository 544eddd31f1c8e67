"""What users store comes back whole from pg_dump, on another server."""

import re
import unittest

import psycopg

from harness import Server, answers, column, read_objects, store_objects


def definitions(server, database):
    dump = server.client(database, 'pg_dump', '--schema-only')
    # The key after \restrict is random.
    return re.sub(r'(?m)^\\(un)?restrict .*$', '', dump)


class DumpAndRestore(unittest.TestCase):
    maxDiff = None

    @classmethod
    def setUpClass(cls):
        cls.source = Server(cls.addClassCleanup)
        cls.target = Server(cls.addClassCleanup)
        cls.city = cls.source.create_city()
        store_objects(cls.city)
        cls.city.execute("CREATE VIEW over_table AS SELECT * FROM rabbit_table('department:select(id, employee.id)')")
        cls.city.execute('GRANT SELECT ON department_summary, team TO pg_monitor')

    def round_trip(self, database, dump_options, restore_command):
        dump = self.source.directory / database
        self.source.client('city', 'pg_dump', f'--file={dump}', *dump_options)
        restored = self.target.create_database(database)
        self.target.client(database, restore_command[0], f'--dbname={database}', *restore_command[1:], dump)

        self.assertEqual(definitions(self.target, database), definitions(self.source, 'city'))
        self.assertEqual(read_objects(restored), read_objects(self.city))
        self.assertEqual(answers(restored), answers(self.city))
        self.assertEqual(restored.execute('TABLE over_table').fetchall(),
                         self.city.execute('TABLE over_table').fetchall())

    def test_script(self):
        self.round_trip('script', [], ['psql', '-X', '--set=ON_ERROR_STOP=1', '--file'])

    def test_archive(self):
        self.round_trip('archive', ['--format=custom'], ['pg_restore', '--single-transaction'])

    def test_parallel(self):
        self.round_trip('parallel', ['--format=directory', '--jobs=4'], ['pg_restore', '--jobs=4'])

    def test_views_restore_without_the_extension(self):
        restored = self.target.create_database('bare')
        tables = [f'--table={name}' for name in ('department', 'employee', 'department_summary', 'team')]
        self.source.client('city', 'pg_dump', f'--file={self.target.directory}/bare', *tables)
        self.target.client('bare', 'psql', '-X', '--set=ON_ERROR_STOP=1', '--file=bare')
        for view in 'department_summary', 'team':
            rows = f'SELECT to_jsonb(v) FROM {view} v ORDER BY 1'
            self.assertEqual(column(restored, rows), column(self.city, rows))

    def test_refresh_under_an_empty_path_names_the_cure(self):
        self.city.execute('CREATE FUNCTION headcount() RETURNS bigint LANGUAGE rabbit STABLE AS $$count(employee)$$')
        self.addCleanup(self.city.execute, 'DROP FUNCTION headcount')
        for source in "rabbit('count(employee)')", 'headcount()':
            with self.subTest(source), self.city.transaction(force_rollback=True):
                self.city.execute(f'CREATE MATERIALIZED VIEW unqualified AS SELECT * FROM {source} WITH NO DATA')
                self.city.execute("SET LOCAL search_path = ''")
                with self.assertRaises(psycopg.errors.UndefinedColumn) as caught:
                    self.city.execute('REFRESH MATERIALIZED VIEW public.unqualified')
                self.assertIn('SET search_path', caught.exception.diag.message_hint)
