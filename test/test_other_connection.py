"""A query beside another connection: the cache keeps up with its changes, and snapshots and locks are those of SQL."""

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

    def test_no_error_comes_from_the_snapshot_that_is_given_up(self):
        self.writer.execute("CREATE TABLE log (id integer) PARTITION BY LIST (id);"
                            "CREATE TABLE any_log PARTITION OF log DEFAULT;"
                            "INSERT INTO log VALUES (1), (2); ANALYZE log")
        reload = "TRUNCATE any_log; INSERT INTO any_log VALUES (1), (2)"
        for _ in "compiled now", "cached":
            self.assertEqual(self.during(reload, "SELECT rabbit('100 / count(log)')"), [50])
            self.assertEqual(self.ask("100 / count(log)"), [50])

    def test_table_emptied_into_another_while_the_reader_waits(self):
        move = "CREATE TEMP TABLE moved AS TABLE fruit; TRUNCATE fruit; INSERT INTO tree SELECT id + 9, '' FROM moved"
        self.assertEqual(self.during(move, "SELECT rabbit('count(tree) + count(fruit)')"), [5])

    def test_snapshot_is_kept_across_a_rewrite_that_keeps_old_rows(self):
        self.writer.execute("CREATE TABLE tally (n integer); CREATE TABLE blank (n integer);"
                            "INSERT INTO tally VALUES (100);"
                            "CREATE FUNCTION top() RETURNS integer LANGUAGE rabbit STABLE"
                            "  AS 'max(tally.n) + count(blank)'")
        with self.reader.transaction():
            self.reader.execute("DECLARE tops CURSOR FOR SELECT top() FROM generate_series(1, 2)")
            self.writer.execute("VACUUM FULL tally, blank")
            for _ in range(2):
                self.writer.execute("UPDATE tally SET n = n + 1; INSERT INTO blank VALUES (1)")
                self.assertEqual(self.column("FETCH tops"), [100])

    def test_constraints_newer_than_the_snapshot(self):
        self.writer.execute("CREATE TABLE nest (id integer PRIMARY KEY, tree_id integer NOT NULL, eggs integer);"
                            "INSERT INTO nest VALUES (1, 1, 2), (2, 1, NULL), (3, 9, 2);"
                            "ALTER TABLE nest ADD CONSTRAINT sits FOREIGN KEY (tree_id) REFERENCES tree NOT VALID;"
                            "CREATE FUNCTION nests() RETURNS bigint LANGUAGE rabbit VOLATILE AS 'count(nest.tree)'")
        with self.reader.transaction():
            self.reader.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SELECT 1")
            self.writer.execute("DELETE FROM nest WHERE id > 1; CREATE UNIQUE INDEX ON nest (tree_id);"
                                "ALTER TABLE nest VALIDATE CONSTRAINT sits, ALTER eggs SET NOT NULL")
            self.assertEqual(self.ask("count(nest.tree)"), [2])
            self.assertEqual(self.column("SELECT nests()"), [2])
            self.assertEqual(self.ask("tree.count(nest)"), [2, 0])
            self.assertEqual(self.ask("count(nest.eggs)"), [2])
        self.assertEqual(self.ask("tree:select(nest.eggs)"), [{"eggs": 2}, {"eggs": None}])

    def test_key_validated_under_an_older_snapshot(self):
        self.writer.execute("CREATE TABLE nest AS SELECT 9 AS tree_id;"
                            "ALTER TABLE nest ADD CONSTRAINT sits FOREIGN KEY (tree_id) REFERENCES tree NOT VALID")
        with self.reader.transaction():
            self.reader.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SELECT 1")
            self.writer.execute("DELETE FROM nest")
            self.reader.execute("ALTER TABLE nest VALIDATE CONSTRAINT sits")
            self.assertEqual(self.ask("count(nest.tree)"), [0])

    def test_no_wait_for_a_partition_that_is_not_read(self):
        self.writer.execute("CREATE TABLE visit (id integer, tree_id integer REFERENCES tree) PARTITION BY LIST (id);"
                            "CREATE TABLE first_visit PARTITION OF visit FOR VALUES IN (1);"
                            "CREATE TABLE other_visit PARTITION OF visit DEFAULT; INSERT INTO visit VALUES (1, 1)")
        self.reader.execute("SET lock_timeout = '10s'")
        with self.writer.transaction():
            self.writer.execute("LOCK other_visit")
            for _ in "compiled now", "cached":
                self.assertEqual(self.ask("visit:filter(id = 1).count(tree.fruit)"), [2])

    def test_no_wait_for_a_table_that_is_only_named(self):
        self.reader.execute("SET lock_timeout = '10s'")
        self.assertEqual(self.ask('"fruit"::regclass'), ["fruit"])
        with self.writer.transaction():
            self.writer.execute("LOCK fruit")
            self.assertEqual(self.ask('"fruit"::regclass'), ["fruit"])

    def test_tables_that_have_grown_are_planned_anew(self):
        self.writer.execute("ALTER TABLE tree SET (autovacuum_enabled = off); CREATE INDEX ON fruit (tree_id);"
                            "ALTER TABLE fruit SET (autovacuum_enabled = off); ANALYZE tree, fruit")
        query = "tree:take(2).sum(fruit.id)"
        rows_read = ("SELECT (seq_tup_read + idx_tup_fetch)::integer FROM pg_stat_xact_user_tables "
                     "WHERE relid = 'fruit'::regclass")
        self.assertEqual(self.ask(query), [3, 3])
        self.writer.execute("INSERT INTO tree SELECT n, '' FROM generate_series(3, 10000) n;"
                            "INSERT INTO fruit SELECT n, 3 + n % 9000 FROM generate_series(4, 50000) n")
        with self.reader.transaction():
            [before] = self.column(rows_read)
            self.assertEqual(self.ask(query), [3, 3])
            self.assertLess(self.column(rows_read)[0] - before, 100)

    def test_temporary_tables_of_others_leave_the_plan_alone(self):
        self.writer.execute("CREATE TEMP TABLE makes_the_temporary_schema ()")
        before = self.ask("count(tree) + planned()")
        self.writer.execute("CREATE TEMP TABLE tree (id integer PRIMARY KEY, kind text)")
        self.assertEqual(self.ask("count(tree) + planned()"), before)

    def test_now_is_read_in_a_field_of_a_literal(self):
        self.writer.execute("CREATE TYPE visit AS (at timestamptz)")
        self.assertEqual([self.ask('("(now)"::visit).at = now()') for _ in range(3)], [[True]] * 3)

    def test_now_is_read_in_each_transaction(self):
        statement = """SELECT now() = moment FROM rabbit_as(NULL::timestamptz, '"now"::timestamptz') moment"""
        self.assertEqual([self.column(statement) for _ in range(3)], [[True]] * 3)
