"""rabbit.debug_print_trees reports every stage, even for a query that is in the cache."""

import unittest

import psycopg


class DebugPrint(unittest.TestCase):
    def test_each_stage_is_printed(self):
        notices = []
        with psycopg.connect() as connection:
            connection.add_notice_handler(lambda notice: notices.append(notice.message_primary))
            connection.execute("SELECT rabbit('12345')")
            self.assertEqual(notices, [])
            connection.execute("SET rabbit.debug_print_trees = on; SELECT rabbit('12345')")
        self.assertEqual([notice.split(":")[0] for notice in notices], ["syntax tree", "typed query", "plan", "SQL"])
        self.assertIn("12345", notices[0])
        self.assertIn("12345", notices[-1])
