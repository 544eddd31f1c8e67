"""The employees are sharded over two more servers, which do not have the extension."""

import unittest

from harness import QUESTIONS, TOP, Server, answers, ask, column


def plan_nodes(node):
    yield node
    for child in node.get('Plans', []):
        yield from plan_nodes(child)


class Shards(unittest.TestCase):
    maxDiff = None

    @classmethod
    def setUpClass(cls):
        coordinator = Server(cls.addClassCleanup)
        cls.whole = coordinator.create_city()
        cls.sharded = coordinator.create_database('sharded')
        cls.sharded.execute('CREATE EXTENSION rabbit; CREATE EXTENSION postgres_fdw')

        cls.shards = []
        for name in 'north', 'south':
            server = Server(cls.addClassCleanup)
            shard = server.connect()
            shard.execute('''CREATE TABLE employee (id integer PRIMARY KEY, name text, position text, salary integer,
                                                    department_id integer, manager_id integer)''')
            cls.shards.append(shard)
            cls.sharded.execute(f'''
                CREATE SERVER {name} FOREIGN DATA WRAPPER postgres_fdw
                    OPTIONS (host '127.0.0.1', port '{server.port}', dbname 'postgres', fetch_size '10000');
                CREATE USER MAPPING FOR postgres SERVER {name} OPTIONS (password '{server.password}')''')
        cls.sharded.execute((TOP / 'test/servers/shards.sql').read_text())

        for table in 'department', 'employee':
            rows, = column(cls.whole, f'SELECT json_agg(t)::text FROM {table} t')
            cls.sharded.execute(f'INSERT INTO {table} SELECT * FROM json_populate_recordset(NULL::{table}, %s)', [rows])
        cls.sharded.execute('ANALYZE department, employee, employee_north, employee_south')
        cls.sharded.execute('SET enable_partitionwise_aggregate = on')

    def plan(self, query):
        sql, = column(self.sharded, 'SELECT rabbit_sql(%s)', [query])
        explained, = column(self.sharded, 'EXPLAIN (ANALYZE, VERBOSE, FORMAT JSON) ' + sql)
        return list(plan_nodes(explained[0]['Plan']))

    def remote_sql(self, query):
        return [node['Remote SQL'] for node in self.plan(query) if 'Remote SQL' in node]

    def test_each_shard_has_a_part(self):
        self.assertEqual([column(shard, 'SELECT count(*) FROM employee') for shard in self.shards], [[1109], [891]])

    def test_same_answers(self):
        for query, expected in answers(self.whole).items():
            with self.subTest(query):
                self.assertEqual(ask(self.sharded, query), expected)

    def test_a_view_reaches_the_shards_as_its_owner(self):
        with self.sharded.transaction(force_rollback=True):
            self.sharded.execute("""SELECT rabbit_view('names', 'employee.name'); CREATE ROLE mapless;
                                    GRANT SELECT ON employee TO mapless; ALTER VIEW names OWNER TO mapless""")
            with self.assertRaisesRegex(Exception, 'user mapping not found'):
                self.sharded.execute('TABLE names')

    def test_filters_run_on_the_shards(self):
        north, south = self.remote_sql('employee:filter(salary > 150000).name')
        for remote in north, south:
            self.assertIn('salary > 150000', remote)

    def test_a_filter_on_the_shard_key_asks_one_shard(self):
        self.assertEqual(len(self.remote_sql('employee:filter(department_id = 3).name')), 1)

    def test_aggregates_run_on_the_shards(self):
        for query in ['employee:group(department_id):select(department_id, max(employee.salary))',
                      'department:select(name, max(employee.salary))']:
            with self.subTest(query):
                remotes = self.remote_sql(query)
                self.assertEqual(len(remotes), 2)
                for remote in remotes:
                    self.assertRegex(remote, r'max\(salary\).* GROUP BY')

    def test_kernels_keep_no_work_from_the_shards(self):
        for connection, uses_kernel in (self.whole, True), (self.sharded, False):
            with connection.transaction(force_rollback=True):
                connection.execute('CREATE VIEW staff AS TABLE employee')
                for source in 'employee', 'staff':
                    query = f'{source}:group(department_id).mode({source}.salary)'
                    plan = column(connection, f"EXPLAIN (VERBOSE) SELECT * FROM rabbit('{query}') LIMIT 100")
                    self.assertEqual('rabbit_mode' in str(plan), uses_kernel, query)

    def test_declared_relationships_are_joins(self):
        for query in ['department.employee.name', 'employee.department.name', 'employee.subordinate.name',
                      'employee:filter(salary > manager.salary).name']:
            with self.subTest(query):
                nodes = self.plan(query)
                self.assertTrue(any('Join Type' in node for node in nodes))
                self.assertEqual({node['Actual Loops'] for node in nodes if 'Remote SQL' in node}, {1})

    def test_no_question_asks_a_shard_once_per_employee(self):
        for query in QUESTIONS:
            with self.subTest(query):
                self.assertLess(max(node['Actual Loops'] for node in self.plan(query) if 'Remote SQL' in node), 100)
