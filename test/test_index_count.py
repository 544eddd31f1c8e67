"""A count that is taken inside an index or a scan sees the rows, and takes the locks, that count(*) would."""

import unittest

import psycopg

SCHEMA = """
    CREATE SCHEMA apiary;
    CREATE ROLE regress_rabbit_keeper;
    GRANT USAGE ON SCHEMA apiary TO regress_rabbit_keeper;
    SET search_path = apiary, public;
    CREATE TABLE hive (id integer PRIMARY KEY);
    CREATE TABLE bee (id integer PRIMARY KEY, hive_id integer REFERENCES hive, age integer)
        WITH (autovacuum_enabled = off);
    CREATE INDEX ON bee (hive_id);
    INSERT INTO hive SELECT generate_series(1, 9);
    INSERT INTO bee SELECT n, nullif(n % 9, 0), n % 30 FROM generate_series(1, 9000) n;
    GRANT SELECT ON hive TO regress_rabbit_keeper;
"""
SETTINGS = "SET search_path = apiary, public; LOAD 'rabbit'; SET enable_seqscan = off; SET enable_bitmapscan = off"
COUNTS = "hive.count(bee)"
PLAIN = "SELECT (SELECT count(*) FROM bee WHERE hive_id = hive.id) FROM hive ORDER BY id"


def column(connection, statement, *values):
    return [value for value, in connection.execute(statement, values or None)]


def ask(connection, query):
    return column(connection, "SELECT * FROM rabbit(%s)", query)


def counts_in_index(connection, query):
    return "Rabbit Count" in "".join(column(connection, "SELECT * FROM rabbit_explain(%s)", query))


class IndexCount(unittest.TestCase):
    def setUp(self):
        self.reader = self.enterContext(psycopg.connect(autocommit=True))
        self.writer = self.enterContext(psycopg.connect(autocommit=True))
        self.writer.execute(SCHEMA)
        self.addCleanup(self.drop_schema)
        self.writer.execute("VACUUM ANALYZE hive, bee")
        for connection in self.reader, self.writer:
            connection.execute(SETTINGS)

    def drop_schema(self):
        for connection in self.reader, self.writer:
            connection.rollback()
        self.writer.execute("DROP SCHEMA apiary CASCADE; DROP ROLE regress_rabbit_keeper")

    def assert_counts(self, first):
        self.assertTrue(counts_in_index(self.reader, COUNTS))
        self.assertEqual(ask(self.reader, COUNTS), column(self.reader, PLAIN))
        self.assertEqual(ask(self.reader, COUNTS)[0], first)

    def test_it_sees_what_its_snapshot_does(self):
        self.assert_counts(1000)
        self.writer.execute("BEGIN; DELETE FROM bee WHERE id BETWEEN 901 AND 1800")
        self.writer.execute("UPDATE bee SET age = 1 WHERE id > 8000; INSERT INTO bee VALUES (9001, 1), (9002, 9)")
        self.reader.execute("BEGIN ISOLATION LEVEL REPEATABLE READ")
        self.assert_counts(1000)
        self.writer.execute("COMMIT")
        self.writer.execute("VACUUM bee")
        self.assert_counts(1000)
        self.reader.execute("COMMIT")
        self.assert_counts(901)

    def test_a_table_is_counted_by_pages(self):
        self.reader.execute("RESET enable_seqscan; SET enable_indexonlyscan = off")
        self.writer.execute("BEGIN; DELETE FROM bee WHERE id <= 900 OR id % 100 = 0; INSERT INTO bee VALUES (9001)")
        self.reader.execute("BEGIN ISOLATION LEVEL REPEATABLE READ")
        self.assertTrue(counts_in_index(self.reader, "count(bee)"))
        self.assertFalse(counts_in_index(self.reader, "count(bee:filter(id % 2 = 0))"))
        self.assertEqual(ask(self.reader, "count(bee)"), [9000])
        self.writer.execute("COMMIT")
        self.assertEqual(ask(self.reader, "count(bee)"), [9000])
        self.reader.execute("COMMIT; BEGIN")
        read = "SELECT pg_stat_get_xact_tuples_returned('bee'::regclass)"
        before, = column(self.reader, read)
        self.assertEqual(ask(self.reader, "count(bee)"), [8020])
        self.assertEqual(column(self.reader, read), [before + 8020])
        self.assertEqual(column(self.reader, """SELECT (SELECT rabbit_count(*) + h.id FROM bee)
                                                FROM hive h ORDER BY id LIMIT 2"""), [8021, 8022])
        self.reader.execute("DELETE FROM bee")
        self.assertEqual(ask(self.reader, "count(bee)"), [0])

    def test_a_serializable_count_conflicts_with_a_delete(self):
        for connection in self.reader, self.writer:
            connection.execute("BEGIN ISOLATION LEVEL SERIALIZABLE")
        self.assertTrue(counts_in_index(self.reader, "count(bee:filter(hive_id = 1))"))
        ask(self.reader, "count(bee:filter(hive_id = 1))")
        self.writer.execute("SELECT FROM hive WHERE id = 10")
        self.reader.execute("INSERT INTO hive VALUES (10)")
        self.reader.execute("COMMIT")
        with self.assertRaises(psycopg.errors.SerializationFailure):
            self.writer.execute("DELETE FROM bee WHERE id = 4501; COMMIT")

    def test_it_has_the_scans_privileges(self):
        self.reader.execute("SET ROLE regress_rabbit_keeper")
        with self.assertRaises(psycopg.errors.InsufficientPrivilege):
            ask(self.reader, COUNTS)
        self.writer.execute("""GRANT SELECT ON bee TO regress_rabbit_keeper; ALTER TABLE bee ENABLE ROW LEVEL SECURITY;
                               CREATE POLICY even ON bee USING (hive_id % 2 = 0)""")
        self.assertEqual(ask(self.reader, COUNTS), [0, 1000] * 4 + [0])

    def test_it_needs_nothing_but_the_entries(self):
        for query, in_index, answer in [
                ("count(bee:filter(hive_id > 6))", True, [2000]),
                ("count(bee)", True, [9000]),
                ("count(bee:filter(hive_id in (1, 3, 77)))", True, [2000]),
                ("count(bee:filter(not exists(hive_id)))", True, [1000]),
                ("hive:filter(count(bee) + id > 1007).id", True, [8]),
                ("count(bee:filter(hive_id = 1 & age = 1))", False, [100]),
                ("count(bee:filter(hive_id > 6 & hive_id % 2 = 0))", False, [1000]),
                ("hive:filter(id = 1).(count(bee) + sum(bee.hive_id))", False, [2000]),
                ("bee:filter(hive_id > 6):group(hive_id).count(bee)", False, [1000, 1000])]:
            with self.subTest(query):
                self.assertEqual((counts_in_index(self.reader, query), ask(self.reader, query)), (in_index, answer))

    def test_sql_may_call_it_in_any_way(self):
        for statement in [
                "SELECT {}(*) FROM bee WHERE hive_id = 1 HAVING {}(*) > 1000",
                "SELECT {}(*) * 2 FROM bee WHERE hive_id = 1 HAVING {}(*) > (SELECT 5)",
                "SELECT {}(*) FILTER (WHERE hive_id = 8) FROM bee WHERE hive_id > 6",
                "SELECT {}(*) FROM bee WHERE hive_id = 1 AND (SELECT false)",
                "SELECT {}(*) FROM bee WHERE hive_id > 6 GROUP BY GROUPING SETS ((), ())",
                "SELECT {}(*) OVER (ORDER BY id) FROM hive",
                "SELECT sum({}(*)) OVER () FROM bee WHERE hive_id = 1",
                "SELECT n FROM hive h, LATERAL (SELECT {}(*) FROM bee WHERE hive_id <= h.id) c (n) FOR UPDATE OF h"]:
            with self.subTest(statement):
                self.assertEqual(column(self.reader, statement.replace("{}", "rabbit_count")),
                                 column(self.reader, statement.replace("{}", "count")))
