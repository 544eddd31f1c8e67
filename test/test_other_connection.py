"""The plan cache keeps up with what other connections change, and with the passing of transactions."""

import threading
import time
import unittest

import psycopg

SCHEMA = """
    CREATE SCHEMA early;
    CREATE SCHEMA orchard;
    CREATE ROLE regress_rabbit_picker;
    GRANT USAGE ON SCHEMA early, orchard TO regress_rabbit_picker;
    SET search_path = orchard, public;
    CREATE TABLE tree (id integer PRIMARY KEY, kind text NOT NULL);
    CREATE TABLE fruit (id integer PRIMARY KEY, tree_id integer NOT NULL REFERENCES tree);
    INSERT INTO tree VALUES (1, 'plum'), (2, 'pear');
    INSERT INTO fruit VALUES (1, 1), (2, 1), (3, 2);
    GRANT SELECT ON tree, fruit TO regress_rabbit_picker;
    CREATE FUNCTION crop(tree) RETURNS bigint LANGUAGE rabbit STABLE AS 'count(fruit)';
    CREATE FUNCTION trees() RETURNS SETOF jsonb LANGUAGE rabbit STABLE AS 'tree';
    CREATE SEQUENCE plans;
    CREATE FUNCTION planned() RETURNS bigint LANGUAGE plpgsql IMMUTABLE AS $$ BEGIN RETURN nextval('plans'); END $$;
"""


class OtherConnection(unittest.TestCase):
    def setUp(self):
        self.reader = self.enterContext(psycopg.connect(autocommit=True))
        self.writer = self.enterContext(psycopg.connect(autocommit=True))
        self.writer.execute(SCHEMA)
        self.addCleanup(self.writer.execute, "DROP SCHEMA early, orchard CASCADE; DROP ROLE regress_rabbit_picker")
        self.addCleanup(self.reader.close)
        self.reader.execute("SET search_path = early, orchard, public")

    def column(self, statement, *params):
        return [value for value, in self.reader.execute(statement, params)]

    def ask(self, query):
        return self.column("SELECT rabbit(%s)", query)

    def wait_until_blocked(self, pid):
        for _ in range(2000):
            if self.writer.execute("SELECT pg_blocking_pids(%s) <> '{}'", [pid]).fetchone()[0]:
                return
            time.sleep(0.01)
        self.fail("the reader never waited for a lock")

    def during(self, change, statement):
        """The answer to a statement that has to wait for the change to commit."""
        answers = []
        thread = threading.Thread(target=lambda: answers.extend(self.column(statement)))
        pid = self.reader.info.backend_pid
        with self.writer.transaction():
            self.writer.execute(change)
            thread.start()
            self.wait_until_blocked(pid)
        thread.join()
        return answers

    def test_replaced_function(self):
        def both_ways():
            return self.ask("tree.crop"), self.column("SELECT crop(t) FROM tree t ORDER BY id")

        self.assertEqual(both_ways(), ([2, 1], [2, 1]))
        self.writer.execute("CREATE OR REPLACE FUNCTION crop(tree) RETURNS bigint LANGUAGE rabbit STABLE AS 'id * 10'")
        self.assertEqual(both_ways(), ([10, 20], [10, 20]))

    def test_altered_table(self):
        self.assertEqual(self.column("SELECT trees()")[0], {"id": 1, "kind": "plum"})
        self.writer.execute("ALTER TABLE tree DROP kind, ADD age numeric DEFAULT 1.5")
        self.assertEqual(self.column("SELECT trees()")[0], {"id": 1, "age": 1.5})

    def test_shadowing_table_inside_a_transaction(self):
        with self.reader.transaction():
            self.assertEqual(self.ask("count(tree)"), [2])
            self.writer.execute("CREATE TABLE early.tree ()")
            self.assertEqual(self.ask("count(tree)"), [0])

    def test_new_key_on_a_neighbour(self):
        self.assertEqual(self.ask("tree.count(fruit)"), [2, 1])
        self.writer.execute("ALTER TABLE fruit ADD graft_id integer REFERENCES tree")
        self.assertRaises(psycopg.errors.AmbiguousColumn, self.ask, "tree.count(fruit)")

    def test_policy_and_grant_on_a_table_that_the_plan_does_not_read(self):
        self.reader.execute("SET ROLE regress_rabbit_picker")
        self.assertEqual(self.ask("count(fruit.tree)"), [3])
        self.writer.execute("ALTER TABLE tree ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON tree USING (id = 2)")
        self.assertEqual(self.ask("count(fruit.tree)"), [1])
        self.writer.execute("ALTER TABLE tree DISABLE ROW LEVEL SECURITY")
        self.assertEqual(self.ask("count(fruit.tree)"), [3])
        self.writer.execute("REVOKE SELECT ON tree FROM regress_rabbit_picker")
        self.assertRaises(psycopg.errors.InsufficientPrivilege, self.ask, "count(fruit.tree)")

    def test_change_that_commits_while_the_reader_waits_for_its_lock(self):
        self.assertEqual(self.ask("first(tree)"), [{"id": 1, "kind": "plum"}])
        self.assertEqual(self.during("ALTER TABLE tree ADD age integer DEFAULT 4", "SELECT rabbit('first(tree)')"),
                         [{"id": 1, "kind": "plum", "age": 4}])

    def test_table_rewritten_while_the_reader_waits(self):
        twice = "SELECT rabbit('count(fruit)') FROM generate_series(1, 2)"
        self.assertEqual(self.during("ALTER TABLE fruit ALTER id TYPE bigint", twice), [3, 3])
        self.assertEqual(self.during("TRUNCATE fruit; INSERT INTO fruit VALUES (9, 1)", twice), [1, 1])

    def test_partitions_reloaded_while_the_reader_waits(self):
        self.writer.execute("CREATE TABLE seed (id integer) PARTITION BY LIST (id);"
                            "CREATE TABLE any_seed PARTITION OF seed DEFAULT")
        self.assertEqual(self.ask("count(seed)"), [0])
        self.assertEqual(self.during("TRUNCATE seed; INSERT INTO seed VALUES (1)", "SELECT rabbit('count(seed)')"), [1])

    def test_one_partition_reloaded_while_the_reader_waits(self):
        self.writer.execute("CREATE TABLE seed (id integer) PARTITION BY LIST (id);"
                            "CREATE TABLE first_seed PARTITION OF seed FOR VALUES IN (1);"
                            "CREATE TABLE any_seed PARTITION OF seed DEFAULT;"
                            "INSERT INTO seed VALUES (1), (2);"
                            "CREATE FUNCTION top_seed() RETURNS integer LANGUAGE rabbit STABLE AS 'max(seed.id)'")
        reload = "TRUNCATE any_seed; INSERT INTO any_seed VALUES ({})".format
        self.assertEqual(self.during(reload(3), "SELECT rabbit('seed.id:sort')"), [1, 3])
        self.assertEqual(self.during(reload(4), "SELECT rabbit('seed.id:sort')"), [1, 4])
        self.assertEqual(self.during(reload(5), "SELECT top_seed()"), [5])

    def test_snapshot_is_kept_unless_a_table_is_rewritten(self):
        change = "LOCK fruit; GRANT SELECT ON fruit TO PUBLIC; DELETE FROM fruit"
        self.assertEqual(self.during(change, "SELECT rabbit('count(fruit)')"), [3])

    def test_temporary_tables_of_others_leave_the_plan_alone(self):
        self.writer.execute("CREATE TEMP TABLE makes_the_temporary_schema ()")
        before = self.ask("count(tree) + planned()")
        self.writer.execute("CREATE TEMP TABLE tree (id integer PRIMARY KEY, kind text)")
        self.assertEqual(self.ask("count(tree) + planned()"), before)

    def test_now_is_read_in_each_transaction(self):
        statement = """SELECT now() = moment FROM rabbit_as(NULL::timestamptz, '"now"::timestamptz') moment"""
        self.assertEqual([self.column(statement) for _ in range(3)], [[True]] * 3)
