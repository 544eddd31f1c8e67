"""Servers on loopback for the tests in this directory, made with the programs on the PATH."""

import os
import pathlib
import pwd
import secrets
import shutil
import socket
import subprocess
import tempfile
import time

import psycopg

TOP = pathlib.Path(__file__).resolve().parents[2]
PATIENCE = 120  # seconds; reached only when something hangs

# Between them these reach each kind of plan.  Each fixes its order, so that it has one answer on
# tables without keys too.
QUESTIONS = [
    'count(employee)',
    'department:select(name, size => count(employee)):sort(size:desc, name)',
    'employee:filter(department.name = "FIRE"):sort(salary:desc, id):take(5)',
    'employee:filter(salary > manager.salary):sort(id):select(name, manager.name)',
    'employee:filter(count(subordinate) > 8):sort(id).name',
    'employee:group(position):select(position, count(employee), max(employee.salary))',
    'employee:rollup(department.name, position):select(name, position, sum(employee.salary))',
    'employee:filter(salary > 1.1 * mean(around(position).salary)):sort(id).name',
    'employee:filter(any(connect(manager).position = "CITY TREASURER")):sort(id).name',
    'department:sort(id):select(name, top => employee:sort(salary:desc, id):take(2):select(name, salary))',
    'employee:group(position):select(median(employee.salary), mode(employee.salary), employee:first.id)',
]


def column(connection, sql, params=None):
    return [row[0] for row in connection.execute(sql, params)]


def ask(connection, query):
    return column(connection, 'SELECT * FROM rabbit(%s)', [query])


def answers(connection):
    found = {query: ask(connection, query) for query in QUESTIONS}
    assert all(found.values()), 'an empty answer would prove nothing'
    return found


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError
        time.sleep(0.02)


def catch_up(primary, standby):
    written, = column(primary, 'SELECT pg_current_wal_flush_lsn()')
    wait_until(lambda: column(standby, 'SELECT pg_last_wal_replay_lsn() >= %s::pg_lsn', [written])[0])


def run(*command, **options):
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, **options)
    if done.returncode != 0:
        raise RuntimeError(f'{command[0]} failed:\n{done.stdout}{done.stderr}')
    return done.stdout


class Server:
    """A new cluster, or a standby of `primary`.  `add_cleanup` is given the job of removing it."""

    def __init__(self, add_cleanup, primary=None, settings=''):
        self.settings = settings
        self.directory = pathlib.Path(tempfile.mkdtemp(prefix='rabbit.'))
        add_cleanup(shutil.rmtree, self.directory)
        self.add_cleanup = add_cleanup
        self.password = primary.password if primary else secrets.token_hex()
        self.account = {}
        if os.geteuid() == 0:
            nobody = pwd.getpwnam('nobody')
            self.account = {'user': nobody.pw_uid, 'group': nobody.pw_gid, 'extra_groups': []}
            os.chown(self.directory, nobody.pw_uid, -1)

        if primary:
            self._as_server('pg_basebackup', '--write-recovery-conf', '--checkpoint=fast', '--no-sync',
                            env=primary.environment())
        else:
            password_file = self.directory / 'password'
            password_file.write_text(self.password)
            password_file.chmod(0o644)
            self._as_server('initdb', '--no-sync', '--username=postgres', '--auth=scram-sha-256',
                            '--pwfile=password', '--encoding=UTF8', '--locale=C')
        self._start()
        add_cleanup(self._stop)

    def _as_server(self, program, *arguments, **options):
        run(program, '--pgdata=data', *arguments, cwd=self.directory, **self.account, **options)

    def _log(self):
        return (self.directory / 'log').read_text(errors='replace')

    def _start(self):
        # Another process can take the port between our finding it and the server's binding it.
        for _ in range(3):
            with socket.socket() as probe:
                probe.bind(('127.0.0.1', 0))
                self.port = probe.getsockname()[1]
            try:
                return self._as_server(
                    'pg_ctl', 'start', '--log=log', f'--timeout={PATIENCE}',
                    f'--options=-p {self.port} -h 127.0.0.1 -c unix_socket_directories= -c fsync=off '
                    f'-c rabbit.debug_verify_plans=on {self.settings}')
            except RuntimeError:
                continue
        raise RuntimeError(f'the server did not start:\n{self._log()}')

    def _stop(self):
        log = self._log()
        self._as_server('pg_ctl', 'stop', '--mode=immediate')
        assert 'was terminated by signal' not in log, log[-4000:]

    def environment(self, database='postgres'):
        return {'PATH': os.environ['PATH'], 'PGHOST': '127.0.0.1', 'PGPORT': str(self.port),
                'PGUSER': 'postgres', 'PGPASSWORD': self.password, 'PGDATABASE': database}

    def client(self, database, *command):
        return run(*command, env=self.environment(database), cwd=self.directory)

    def connect(self, database='postgres', **options):
        connection = psycopg.connect(host='127.0.0.1', port=self.port, user='postgres', password=self.password,
                                     dbname=database, autocommit=True, **options)
        self.add_cleanup(connection.close)
        return connection

    def create_database(self, database):
        self.client(database, 'createdb')
        return self.connect(database)

    def create_city(self, database='city', version=None):
        connection = self.create_database(database)
        connection.execute('CREATE EXTENSION rabbit' + (f" VERSION '{version}'" if version else ''))
        self.client(database, 'psql', '-Xq', '-v', 'ON_ERROR_STOP=1', '-f', TOP / 'demo/city.sql')
        return connection


def store_objects(connection):
    connection.execute((TOP / 'test/servers/stored.sql').read_text())


def read_objects(connection):
    """The rows of everything in stored.sql."""
    sources = ["paid_over('POLICE')", 'dearest()', 'department_summary', 'team', 'over_rabbit',
               'over_qualified_rabbit', 'over_function', '(SELECT payroll(d) FROM department d)']
    found = {source: column(connection, f'SELECT to_jsonb(s) FROM {source} s ORDER BY 1') for source in sources}
    assert all(found.values()), 'an empty answer would prove nothing'
    return found
