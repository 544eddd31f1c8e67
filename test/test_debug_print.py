"""rabbit.debug_print_trees reports every stage, even for a query that is in the cache."""

import unittest

import psycopg


class DebugPrint(unittest.TestCase):
    def setUp(self):
        self.notices = []
        self.connection = psycopg.connect()
        self.addCleanup(self.connection.close)
        self.connection.add_notice_handler(lambda notice: self.notices.append(notice.message_primary))

    def printed(self, query):
        self.connection.execute("SET rabbit.debug_print_trees = on")
        self.connection.execute("SELECT rabbit(%s)", [query])
        return dict(notice.split(":\n", 1) for notice in self.notices)

    def test_each_stage_is_printed(self):
        self.connection.execute("SELECT rabbit('12345')")
        self.assertEqual(self.notices, [])
        printed = self.printed("12345")
        self.assertEqual(list(printed), ["syntax tree", "typed query", "plan after lower", "SQL"])
        for stage in ("syntax tree", "plan after lower", "SQL"):
            self.assertIn("12345", printed[stage])

    def test_a_plan_is_printed_after_each_pass_that_changed_it(self):
        self.connection.execute("CREATE TABLE tree (id int PRIMARY KEY, height int);"
                                "CREATE TABLE leaf (id int PRIMARY KEY, tree_id int NOT NULL REFERENCES tree, x int)")
        printed = self.printed("tree.leaf:filter(x * 2 > 7).id")
        self.assertIn("Scan tree", printed["plan after lower"])
        self.assertNotIn("Scan tree", printed["plan after drop_idle_parents"])
        self.assertIn("leaf.x * 2 > 7", printed["plan after drop_idle_parents"])
        self.assertNotIn("plan after sink_limits", printed)
