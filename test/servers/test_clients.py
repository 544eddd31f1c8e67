"""JDBC, ODBC and psycopg see a Rabbit view as an ordinary one, and call Rabbit with bound parameters.

Each driver's class gives `columns(view)`, `describe(sql)` and `query(sql, *params)`, whose rows are lists of strings.
"""

import json
import subprocess
import unittest

import psycopg.types.string
import pyodbc

from harness import TOP, Server, store_objects

# Past the five calls after which a driver prepares a statement, and the five more after which the
# server tries a generic plan.
CALLS = [(department, amount) for department in ('POLICE', 'FIRE', "MAYOR'S OFFICE", 'HEALTH')
         for amount in (60000, 90000, 120000, 150000)]
PAID_OVER = '''SELECT e.name, salary FROM employee e JOIN department d ON d.id = department_id
               WHERE d.name = %s AND salary > %s ORDER BY e.id'''


def setUpModule():
    global server, city
    server = Server(unittest.addModuleCleanup)
    city = server.create_city()
    store_objects(city)


def as_text(rows):
    return [[str(value) for value in row] for row in rows]


class Driver:
    def check_calls(self, sql, make_params, read_row=list):
        for call in CALLS:
            expected = as_text(city.execute(PAID_OVER, call))
            self.assertTrue(expected)
            self.assertEqual([read_row(row) for row in self.query(sql, *make_params(*call))], expected)
        prepared = self.query('SELECT max(generic_plans + custom_plans) FROM pg_prepared_statements')
        self.assertGreater(int(prepared[0][0]), 5)

    def test_lists_the_columns_of_a_view(self):
        self.assertEqual(self.columns('department_summary'),
                         [['id', 'int4'], ['name', 'text'], ['size', 'int8'], ['payroll', 'int8'],
                          ['mean', 'numeric'], ['staffed', 'bool'], ['top', 'jsonb']])

    def test_reads_a_view(self):
        expected = city.execute('''
            SELECT d.name, count(e.id), coalesce(sum(salary), 0),
                   to_jsonb(ARRAY(SELECT name FROM employee WHERE department_id = d.id
                                  ORDER BY salary DESC, id LIMIT 2))::text
            FROM department d LEFT JOIN employee e ON department_id = d.id WHERE d.id > 2 GROUP BY d.id ORDER BY 1''')
        rows = self.query('SELECT name, size, payroll, top FROM department_summary WHERE id > ? ORDER BY 1', 2)
        self.assertEqual(rows, as_text(expected))

    def test_calls_rabbit(self):
        query = 'employee:filter(department.name = $dept & salary > $amount):select(name, salary)'
        self.check_calls('SELECT * FROM rabbit(?, ?::jsonb)',
                         lambda dept, amount: [query, json.dumps({'dept': dept, 'amount': amount})],
                         lambda row: [str(json.loads(row[0])[field]) for field in ('name', 'salary')])

    def test_wraps_a_table(self):
        query = 'employee:filter(department.name = $dept & salary > $amount):select(name, salary)'
        self.check_calls(f"SELECT * FROM (SELECT * FROM rabbit_table('{query}', ?::jsonb)) q LIMIT 5000",
                         lambda dept, amount: [json.dumps({'dept': dept, 'amount': amount})])

    def test_describes_a_table(self):
        self.assertEqual(self.describe("SELECT * FROM rabbit_table('department:select(name, count(employee))')"),
                         [['name', 'text'], ['count', 'int8']])

    def test_calls_a_stored_function(self):
        self.check_calls('SELECT * FROM paid_over(?, ?)', lambda dept, amount: [dept, amount])


class Jdbc(Driver, unittest.TestCase):
    def setUp(self):
        self.java = subprocess.Popen(
            ['java', '--class-path', '/usr/share/java/postgresql.jar', TOP / 'test/servers/JdbcClient.java',
             f'jdbc:postgresql://127.0.0.1:{server.port}/city'],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=server.environment())
        self.addCleanup(self.java.communicate)

    def query(self, *request):
        print(*request, sep='\t', file=self.java.stdin, flush=True)
        rows = []
        while (line := self.java.stdout.readline()) != '\n':
            self.assertTrue(line, 'the JDBC client stopped')
            rows.append(line.rstrip('\n').split('\t'))
        return rows

    def columns(self, view):
        return self.query('columns', view)

    def describe(self, sql):
        return self.query('describe', sql)


class Odbc(Driver, unittest.TestCase):
    def setUp(self):
        connection = pyodbc.connect(driver='PostgreSQL Unicode', server='127.0.0.1', port=server.port,
                                    database='city', uid='postgres', pwd=server.password, autocommit=True)
        self.addCleanup(connection.close)
        self.connection = connection
        self.cursors = {}

    def query(self, sql, *params):
        # A statement stays prepared for as long as its cursor runs no other.
        if sql not in self.cursors:
            self.cursors[sql] = self.connection.cursor()
        return as_text(self.cursors[sql].execute(sql, params))

    def columns(self, view):
        return [[row.column_name, row.type_name] for row in self.connection.cursor().columns(view)]

    def describe(self, sql):
        fields = self.connection.execute(f'SELECT * FROM ({sql}) q WHERE 1 = 0').description
        return [[name, {str: 'text', int: 'int8'}[kind]] for name, kind, *_ in fields]


class Psycopg(Driver, unittest.TestCase):
    def setUp(self):
        self.connection = server.connect('city')
        self.connection.adapters.register_loader('jsonb', psycopg.types.string.TextLoader)

    def query(self, sql, *params):
        return as_text(self.connection.execute(sql.replace('?', '%s'), params))

    def columns(self, view):
        types = self.connection.adapters.types
        return [[field.name, types[field.type_code].name]
                for field in self.connection.execute(f'SELECT * FROM {view} LIMIT 0').description]

    def describe(self, sql):
        self.connection.pgconn.prepare(b'described', sql.encode())
        result = self.connection.pgconn.describe_prepared(b'described')
        return [[result.fname(i).decode(), self.connection.adapters.types[result.ftype(i)].name]
                for i in range(result.nfields)]
