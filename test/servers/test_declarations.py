"""Declared keys across transactions, connections, a standby and a dump."""

import unittest

import psycopg

from harness import Server, ask, catch_up, column

SETUP = """
    CREATE EXTENSION rabbit;
    CREATE TABLE shop AS SELECT 1 AS id;
    CREATE VIEW sale AS SELECT 1 AS shop_id FROM generate_series(1, 3);
    CREATE TABLE gone (id int);
    SELECT rabbit_declare('shop', 'PRIMARY KEY (id)'), rabbit_declare('gone', 'UNIQUE (id)');
    DROP TABLE gone"""
LINK = "SELECT rabbit_declare('sale', 'FOREIGN KEY (shop_id) REFERENCES shop', reverse => 'sold')"
QUERY = 'shop.count(sold)'


class Declarations(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.server = Server(cls.addClassCleanup)
        cls.server.connect().execute("CREATE ROLE keeper; CREATE ROLE heir")

    def owned_database(self, name, owner):
        connection = self.server.create_database(name)
        connection.execute(f'ALTER DATABASE {name} OWNER TO {owner}; SET ROLE {owner}')
        return connection

    def warehouse(self, name):
        connection = self.owned_database(name, 'keeper')
        connection.execute(SETUP)
        return connection

    def assert_unlinked(self, connection):
        with self.assertRaises(psycopg.errors.UndefinedColumn):
            ask(connection, QUERY)

    def test_transactions_and_other_connections(self):
        writer, reader = self.warehouse('shared'), self.server.connect('shared')
        with writer.transaction(force_rollback=True):
            writer.execute(LINK)
            self.assertEqual(ask(writer, QUERY), [3])
            self.assert_unlinked(reader)
        self.assert_unlinked(writer)
        writer.execute(LINK)
        reader.execute(f"PREPARE inlined AS SELECT * FROM rabbit('{QUERY}')")
        for _ in range(7):
            self.assertEqual(ask(reader, QUERY) + column(reader, 'EXECUTE inlined'), [3, 3])
        writer.execute("SELECT rabbit_undeclare('sale')")
        self.assert_unlinked(reader)
        with self.assertRaises(psycopg.errors.UndefinedColumn):
            reader.execute('EXECUTE inlined')

    def test_standby(self):
        writer = self.warehouse('replicated')
        reader = Server(self.addCleanup, primary=self.server).connect('replicated')
        writer.execute(LINK)
        catch_up(writer, reader)
        self.assertEqual(ask(reader, QUERY), [3])
        self.assertEqual(len(column(reader, 'SELECT rabbit_check()')), 1)
        with self.assertRaises(psycopg.errors.ReadOnlySqlTransaction):
            reader.execute(LINK)
        writer.execute("SELECT rabbit_undeclare('sale')")
        catch_up(writer, reader)
        self.assert_unlinked(reader)

    def test_dump_and_restore(self):
        source = self.warehouse('dumped')
        source.execute(LINK)
        source.execute("CREATE MATERIALIZED VIEW totals AS SELECT * FROM rabbit('public.shop.count(sold)')")
        self.server.client('dumped', 'pg_dump', '--role=keeper', '--format=custom', '--file=dump')
        for name, owner, options in (('by_superuser', 'keeper', []), ('by_owner', 'keeper', ['--role=keeper']),
                                     ('by_heir', 'heir', ['--role=heir', '--no-owner'])):
            with self.subTest(name):
                restored = self.owned_database(name, owner)
                self.server.client(name, 'pg_restore', f'--dbname={name}', '--exit-on-error', *options, 'dump')
                self.assertEqual(ask(restored, QUERY) + column(restored, 'TABLE totals'), [3, 3])
                self.assertEqual(*(column(each, 'SELECT rabbit_declarations()') for each in (restored, source)))

    def test_the_extension_in_other_schemas(self):
        for schema in 'pg_catalog', 'public':
            with self.subTest(schema):
                connection = self.server.create_database(f'in_{schema}')
                connection.execute(SETUP.replace('rabbit;', f"rabbit SCHEMA {schema} VERSION '0.1.0';"
                                                            ' ALTER EXTENSION rabbit UPDATE;') + ';' + LINK)
                self.assertEqual(ask(connection, QUERY), [3])
        connection.execute('CREATE SCHEMA moved; ALTER EXTENSION rabbit SET SCHEMA moved')
        self.assertEqual(column(connection, f"SELECT * FROM moved.rabbit('{QUERY}')"), [3])

    def test_a_forged_table_is_ignored_before_the_update(self):
        connection = self.owned_database('older', 'keeper')
        connection.execute("""
            CREATE EXTENSION rabbit VERSION '0.1.0';
            CREATE TABLE shop AS SELECT generate_series(2, 1, -1) AS id;
            CREATE TABLE rabbit_declaration AS
            SELECT name 'public' a, name 'shop' b, 'PRIMARY KEY' c, '{id}'::name[] d, NULL::name e, NULL::name f,
                   NULL::name[] g, NULL h, NULL i, 'keeper'::regrole j""")
        self.assertNotIn('ORDER BY', column(connection, "SELECT rabbit_sql('shop.id')")[0])

    def test_suggesting_can_be_cancelled(self):
        connection = self.warehouse('slow')
        connection.execute('CREATE VIEW nap AS SELECT 1 AS id FROM pg_sleep(600); SET statement_timeout = 500')
        with self.assertRaises(psycopg.errors.QueryCanceled):
            connection.execute('SELECT rabbit_suggest()')
