-- rabbit_view(): real columns, plans that reach the indexes, and replacing without loss.
BEGIN;
SELECT no_plan();
\ir ../demo/city.sql

CREATE FUNCTION plan_of(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    plan json;
BEGIN
    EXECUTE 'EXPLAIN (COSTS OFF, FORMAT JSON) ' || query INTO plan;
    RETURN plan;
END $$;
CREATE FUNCTION columns_of(regclass) RETURNS text LANGUAGE sql AS $$
    SELECT string_agg(attname || ' ' || format_type(atttypid, atttypmod), ', ' ORDER BY attnum)
    FROM pg_attribute WHERE attrelid = $1 AND attnum > 0 $$;

SELECT is(rabbit_view('staff', 'employee:select(id, name, department.name)')::text, 'staff', 'gives the view');
SELECT is(columns_of('staff'), 'id integer, name text, department_name text', 'with real column types');
SELECT is(obj_description('staff'::regclass), 'employee:select(id, name, department.name)', 'and its source');
SELECT set_eq('TABLE staff', 'SELECT e.id, e.name, d.name n FROM employee e JOIN department d ON d.id = department_id',
              'and the right rows');

SELECT matches(plan_of('SELECT * FROM staff WHERE id = 7'), '"Index Cond": "\(id = 7\)"', 'a filter reaches the index');
SELECT matches(plan_of('SELECT * FROM generate_series(1, 2) n JOIN staff ON id = n'), '"Index Cond": "\(id = n',
               'so does a join');
SELECT doesnt_match(plan_of('SELECT * FROM staff ORDER BY id LIMIT 3'), '"Sort"', 'and ORDER BY with LIMIT');
SELECT doesnt_match(plan_of('SELECT * FROM staff LIMIT 3'), '"Sort"', 'an unsorted query sorts nothing');

SELECT rabbit_view('best_paid', 'employee:sort(salary:desc):select(id)') \gset
SELECT results_eq('TABLE best_paid', 'SELECT id FROM employee ORDER BY salary DESC, id', 'a sorted one keeps its order');

CREATE SCHEMA "Odd schema";
SELECT is(rabbit_view('"Odd schema"."a; b"', 'department:select(id, ids => employee.id)')::text, '"Odd schema"."a; b"',
          'the name is read as in SQL');
SELECT is(columns_of('"Odd schema"."a; b"'), 'id integer, ids jsonb', 'a nested field is jsonb');
SELECT throws_ok($$ SELECT rabbit_view('v AS SELECT 1 --', '1') $$, '42602', NULL, 'and must be one');

SET LOCAL client_min_messages = warning;
CREATE TEMP TABLE scratch (n integer);
SELECT matches((pg_identify_object('pg_class'::regclass, rabbit_view('of_scratch', 'scratch'), 0)).schema, '^pg_temp',
               'a view of a temporary table is temporary');

-- Replacing

CREATE ROLE regress_rabbit_owner;
CREATE ROLE regress_rabbit_reader;
CREATE ROLE regress_rabbit_other;
GRANT CREATE ON SCHEMA public TO regress_rabbit_owner;
GRANT SELECT ON employee, department TO regress_rabbit_owner;

CREATE FUNCTION setup_of(regclass) RETURNS text LANGUAGE sql AS $$
    SELECT concat_ws(' | ', relowner::regrole, reloptions,
        ARRAY(SELECT unnest(relacl)::text ORDER BY 1),
        (SELECT ROW(attacl, col_description($1, attnum)) FROM pg_attribute WHERE attrelid = $1 AND attname = 'name'),
        ARRAY(SELECT ROW(pg_get_indexdef(indexrelid), indisclustered, obj_description(indexrelid, 'pg_class'))
              FROM pg_index WHERE indrelid = $1 ORDER BY 1))
    FROM pg_class WHERE oid = $1 $$;
CREATE FUNCTION replace_view(name text, query text, materialized boolean, columns text) RETURNS SETOF text
LANGUAGE plpgsql AS $$
DECLARE
    before text := setup_of(name);
    replaced regclass := rabbit_view(name, query, materialized);
BEGIN
    RETURN NEXT is(columns_of(replaced), columns, format('%s becomes %s', name, query));
    RETURN NEXT is(setup_of(replaced), before, 'and keeps what was set up on it');
END $$;

SELECT rabbit_view('stored', 'department', materialized => true) \gset
ALTER VIEW staff SET (security_barrier, security_invoker);
ALTER MATERIALIZED VIEW stored SET (fillfactor = 70);
CREATE UNIQUE INDEX stored_name ON stored (lower(name));
COMMENT ON INDEX stored_name IS 'it''s unique';
ALTER MATERIALIZED VIEW stored CLUSTER ON stored_name;
ALTER VIEW staff OWNER TO regress_rabbit_owner;
ALTER MATERIALIZED VIEW stored OWNER TO regress_rabbit_owner;
GRANT SELECT ON staff, stored TO regress_rabbit_reader WITH GRANT OPTION;
GRANT SELECT (name) ON staff, stored TO PUBLIC;
REVOKE DELETE ON staff, stored FROM regress_rabbit_owner;
COMMENT ON COLUMN staff.name IS 'who';
ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO regress_rabbit_other;

SELECT replace_view('staff', 'employee:select(id, name, department.name, salary)', false,
                    'id integer, name text, department_name text, salary integer');
SELECT replace_view('staff', 'employee:select(name, pay => salary / 12)', false, 'name text, pay numeric');
SELECT replace_view('stored', 'department:select(name, count(employee))', true, 'name text, count bigint');
SELECT results_eq('SELECT sum(count)::bigint FROM stored', 'SELECT count(*) FROM employee', 'and is filled');

SELECT rabbit_view('best_paid', 'employee:take(2):select(id)', true) \gset
SELECT has_materialized_view('best_paid', 'a view can become materialized');
SELECT rabbit_view('best_paid', 'employee:take(2):select(id)') \gset
SELECT has_view('best_paid', 'and ordinary again');

CREATE VIEW on_staff AS SELECT name FROM staff;
SELECT lives_ok($$ SELECT rabbit_view('staff', 'employee:take(1):select(name, pay => salary / 6)') $$,
                'a view that others read is replaced in place');
SELECT throws_ok($$ SELECT rabbit_view('staff', 'employee:select(name)') $$, '2BP01', NULL, 'but is not dropped');
SELECT throws_ok($$ SELECT rabbit_view('staff', 'on_staff:select(name, pay => 1.0)') $$, '42P17', NULL,
                 'nor made to read itself');
DROP VIEW on_staff;

CREATE FUNCTION refuses_after(setup text, name text, materialized boolean) RETURNS text LANGUAGE sql AS $$
    SELECT throws_ok(format('%s; SELECT rabbit_view(%L, %L, %L)', setup, name, 'department:select(name)', materialized),
                     '2BP01', NULL, 'nothing is lost after: ' || setup) $$;
SELECT refuses_after('CREATE RULE quiet AS ON DELETE TO staff DO INSTEAD NOTHING', 'staff', false);
SELECT refuses_after($$ALTER VIEW staff ALTER name SET DEFAULT 'x'$$, 'staff', false);
SELECT refuses_after('CREATE TRIGGER t INSTEAD OF UPDATE ON staff FOR EACH ROW '
                     'EXECUTE FUNCTION suppress_redundant_updates_trigger()', 'staff', false);
SELECT refuses_after('CREATE TABLE holder (s staff[])', 'staff', false);
SELECT refuses_after('SET ROLE regress_rabbit_reader; GRANT SELECT ON staff TO regress_rabbit_other; RESET ROLE',
                     'staff', false);
SELECT refuses_after('ALTER VIEW staff SET (security_barrier)', 'staff', true);
SELECT refuses_after('ALTER MATERIALIZED VIEW stored ALTER name SET STATISTICS 7', 'stored', true);
SELECT refuses_after('ALTER MATERIALIZED VIEW stored RESET (fillfactor)', 'stored', false);
SELECT throws_ok($$ SELECT rabbit_view('stored', 'department.id', true) $$, '42703', NULL, 'nor is an index');
SELECT throws_ok($$ SELECT rabbit_view('employee', '1') $$, '42809', NULL, 'a table is never replaced');

SET ROLE regress_rabbit_other;
SELECT throws_ok($$ SELECT rabbit_view('mine', '1') $$, '42501', NULL, 'creating needs CREATE on the schema');
RESET ROLE;
GRANT CREATE ON SCHEMA public TO regress_rabbit_other;
SET ROLE regress_rabbit_other;
SELECT throws_ok($$ SELECT rabbit_view('staff', '1') $$, '42501', NULL, 'replacing needs ownership');
SET ROLE regress_rabbit_owner;
SELECT lives_ok($$ SELECT rabbit_view('stored', 'department:select(name)', true) $$, 'and no more');
RESET ROLE;

SET LOCAL search_path = '';
REFRESH MATERIALIZED VIEW public.stored;
RESET search_path;
SELECT results_eq('SELECT count(*) FROM stored', 'SELECT count(*) FROM department', 'a refresh needs no search_path');

SELECT * FROM finish();
ROLLBACK;
