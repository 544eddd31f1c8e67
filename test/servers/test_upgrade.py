"""Each version updates to exactly what a fresh install gives, and what a release stored still opens."""

import unittest

import psycopg

from harness import TOP, Server, answers, ask, column, read_objects, store_objects

MEMBERS = '''
    SELECT pg_describe_object(classid, objid, 0),
           obj_description(objid, classid::regclass::name),
           CASE classid
               WHEN 'pg_proc'::regclass THEN
                   (SELECT concat(CASE WHEN prokind <> 'a' THEN pg_get_functiondef(oid) END, proparallel, proacl,
                                  (SELECT a::text FROM pg_aggregate a WHERE aggfnoid = objid))
                    FROM pg_proc WHERE oid = objid)
               WHEN 'pg_language'::regclass THEN
                   (SELECT (lanpltrusted, lanplcallfoid::regproc, laninline::regproc, lanvalidator::regproc,
                            lanacl)::text FROM pg_language WHERE oid = objid)
               WHEN 'pg_type'::regclass THEN
                   (SELECT (typtype, typlen, typinput, typoutput, typreceive, typacl,
                            (SELECT array_agg((attname, atttypid::regtype, attnotnull) ORDER BY attnum)
                             FROM pg_attribute WHERE attrelid = typrelid))::text FROM pg_type WHERE oid = objid)
               WHEN 'pg_class'::regclass THEN
                   (SELECT (relacl, relreplident, objid = ANY (extconfig),
                            ARRAY(SELECT (attname, atttypid::regtype, attnotnull) FROM pg_attribute
                                  WHERE attrelid = objid ORDER BY attnum),
                            ARRAY(SELECT pg_get_indexdef(indexrelid) FROM pg_index WHERE indrelid = objid ORDER BY 1),
                            ARRAY(SELECT pg_get_triggerdef(oid) FROM pg_trigger WHERE tgrelid = objid ORDER BY 1)
                           )::text FROM pg_class WHERE oid = objid)
               WHEN 'pg_cast'::regclass THEN (SELECT (castcontext, castmethod)::text FROM pg_cast WHERE oid = objid)
           END
    FROM pg_depend JOIN pg_extension e ON refclassid = e.tableoid AND refobjid = e.oid
    WHERE extname = 'rabbit' AND deptype = 'e'
    ORDER BY 1'''


def members(connection):
    return connection.execute(MEMBERS).fetchall()


class Upgrade(unittest.TestCase):
    maxDiff = None

    @classmethod
    def setUpClass(cls):
        cls.server = Server(cls.addClassCleanup)
        cls.fresh = cls.server.create_city('fresh')
        store_objects(cls.fresh)

    def test_every_version(self):
        versions = [script.stem.split('--')[1] for script in TOP.glob('sql/rabbit--*.sql')]
        self.assertTrue(versions)
        for version in sorted(set(versions)):
            with self.subTest(version):
                updated = self.server.create_city(f'from {version}', version)
                store_objects(updated)
                self.assertEqual(read_objects(updated), read_objects(self.fresh), 'before the update')
                self.assertEqual(answers(updated), answers(self.fresh), 'before the update')
                updated.execute('ALTER EXTENSION rabbit UPDATE')
                self.assertEqual(members(updated), members(self.fresh))
                self.assertEqual(read_objects(updated), read_objects(self.fresh))
                self.assertEqual(answers(updated), answers(self.fresh))

    def assert_recorded_answers(self, connection):
        recorded = connection.execute('SELECT source, answer::text FROM recorded').fetchall()
        self.assertTrue(recorded)
        for view in column(connection, 'SELECT matviewname FROM pg_matviews'):
            connection.execute(f'REFRESH MATERIALIZED VIEW {view}')
        for source, answer in recorded:
            found = column(connection, f'SELECT jsonb_agg(s ORDER BY to_jsonb(s))::text FROM {source} s')
            self.assertEqual(found, [answer], source)

    def restore(self, dump, database, version=None):
        connection = self.server.create_database(database)
        if version:
            connection.execute(f"CREATE EXTENSION rabbit VERSION '{version}'")
        self.server.client(database, 'psql', '-Xq', '-v', 'ON_ERROR_STOP=1', '-f', dump)
        return connection

    def test_dumps_of_releases(self):
        dumps = sorted(TOP.glob('test/servers/released/*.dump'))
        self.assertTrue(dumps)
        for dump in dumps:
            with self.subTest(dump.stem):
                self.assert_recorded_answers(self.restore(dump, f'restored from {dump.stem}'))

                old = self.restore(dump, f'still at {dump.stem}', dump.stem)
                self.assert_recorded_answers(old)
                old.execute('ALTER EXTENSION rabbit UPDATE')
                self.assert_recorded_answers(old)
                self.assertEqual(members(old), members(self.fresh))

    def test_the_comparison_sees_what_an_update_could_forget(self):
        before = members(self.fresh)
        self.assertEqual([name for name, _, definition in before if not definition], [], 'MEMBERS must describe these')
        for change in ['ALTER FUNCTION rabbit_sql VOLATILE', "COMMENT ON FUNCTION rabbit_sql IS 'old'",
                       'REVOKE ALL ON LANGUAGE rabbit FROM PUBLIC', 'ALTER EXTENSION rabbit DROP FUNCTION rabbit_sql']:
            with self.subTest(change), self.fresh.transaction(force_rollback=True):
                self.fresh.execute(change)
                self.assertNotEqual(members(self.fresh), before)

    def test_a_database_owner_installs_it_into_any_schema(self):
        owner = self.server.create_database('owned')
        owner.execute('CREATE ROLE owner; ALTER DATABASE owned OWNER TO owner; CREATE ROLE guest; SET ROLE guest')
        with self.assertRaises(psycopg.errors.InsufficientPrivilege):
            owner.execute('CREATE EXTENSION rabbit')

        owner.execute('''SET ROLE owner; CREATE SCHEMA "Odd Place"; CREATE EXTENSION rabbit SCHEMA "Odd Place";
                         CREATE FUNCTION seven() RETURNS integer LANGUAGE rabbit AS '3 + 4' ''')
        self.assertEqual(column(owner, 'SELECT * FROM "Odd Place".rabbit($$2 + 2$$)'), [4])

        owner.execute('RESET ROLE; ALTER EXTENSION rabbit SET SCHEMA public; SET ROLE owner')
        self.assertEqual(ask(owner, '2 + 2'), [4])
        self.assertEqual(column(owner, 'SELECT seven()'), [7])
