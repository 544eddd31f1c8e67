-- The plan cache in one connection: it is used, it is bounded, and it is never stale.
BEGIN;
SET LOCAL client_min_messages = error;
SELECT no_plan();

CREATE FUNCTION ask(query text, params jsonb DEFAULT '{}') RETURNS text LANGUAGE sql
    AS $$ SELECT string_agg(v #>> '{}', ' ') FROM rabbit(query, params) v $$;

-- The planner folds planned(), so it gives a new number each time that a query is planned.
CREATE SEQUENCE plans;
CREATE FUNCTION planned() RETURNS bigint LANGUAGE plpgsql IMMUTABLE AS $$ BEGIN RETURN nextval('plans'); END $$;
-- From PostgreSQL 18 a SQL function is planned for its arguments, and an inlined call is planned with it.
CREATE FUNCTION survives(query text, change text) RETURNS boolean LANGUAGE plpgsql SET rabbit.enable_inlining = off AS $$
DECLARE
    before text := ask(query);
BEGIN
    EXECUTE change;
    RETURN ask(query) = before;
END $$;

-- The query is run before and after the change, which is then undone.
CREATE FUNCTION notices(query text, change text, before text, after text, params jsonb DEFAULT '{}') RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
    answers text[] := ARRAY[ask(query, params)];
BEGIN
    BEGIN
        EXECUTE change;
        answers := answers || ask(query, params);
        RAISE SQLSTATE 'UNDO0';
    EXCEPTION
        WHEN SQLSTATE 'UNDO0' THEN NULL;
        WHEN OTHERS THEN answers := answers || SQLSTATE;
    END;
    RETURN is(answers || ask(query, params), ARRAY[before, after, before], change);
END $$;

CREATE SCHEMA early;
SET LOCAL search_path = early, public;
CREATE TEMP TABLE makes_the_temporary_schema ();
CREATE TYPE public.mood AS ENUM ('sad', 'glad');
CREATE TYPE public.size AS (width integer);
CREATE TABLE public.crate (id integer PRIMARY KEY, label text NOT NULL, size size);
CREATE TABLE public.apple (id integer PRIMARY KEY, crate_id integer NOT NULL REFERENCES crate);
CREATE TABLE public.pear (id integer PRIMARY KEY, crate_id integer);
CREATE FUNCTION public.twice(numeric) RETURNS numeric LANGUAGE sql IMMUTABLE AS 'SELECT 2 * $1';
CREATE FUNCTION public.apples(crate) RETURNS bigint LANGUAGE rabbit STABLE AS 'count(home.apple)';
INSERT INTO crate VALUES (1, 'one', ROW(3));
INSERT INTO apple VALUES (1, 1), (2, 1);
INSERT INTO pear VALUES (7, 1);

SELECT ok(survives('count(crate) + planned()', change), 'a plan is kept after: ' || change) FROM unnest(ARRAY[
    'SELECT 1',
    'INSERT INTO pear VALUES (8, NULL)',
    'CREATE TEMP TABLE unrelated (id integer PRIMARY KEY, note text)',
    'DROP TABLE unrelated']) change;
SELECT ok(NOT survives('count(crate) + planned()', change), 'a plan is made anew after: ' || change) FROM unnest(ARRAY[
    'CREATE INDEX ON crate (label)',
    'INSERT INTO crate VALUES (2, ''two''); ANALYZE crate; DELETE FROM crate WHERE id = 2',
    'INSERT INTO crate SELECT n, n FROM generate_series(2, 5000) n; DELETE FROM crate WHERE id > 1',
    'DISCARD PLANS',
    'SET LOCAL rabbit.enable_rewrites = off']) change;
RESET rabbit.enable_rewrites;

SELECT notices('crate.label', 'ALTER TABLE crate ALTER label TYPE integer USING 5', 'one', '5');
SELECT notices('crate.label', 'ALTER TABLE crate RENAME label TO title', 'one', '42703');
SELECT notices('crate.label', 'ALTER TABLE crate RENAME TO box', 'one', '42703');
SELECT notices('count(crate.label)', 'ALTER TABLE crate ALTER label DROP NOT NULL; UPDATE crate SET label = NULL',
               '1', '0');
SELECT notices('crate.size', 'ALTER TYPE size RENAME ATTRIBUTE width TO depth', '{"width": 3}', '{"depth": 3}');
SELECT notices('count(apple.crate)', 'ALTER TABLE apple DROP CONSTRAINT apple_crate_id_fkey', '2', '42703');
SELECT notices('count(apple.crate)', 'CREATE TABLE windfall () INHERITS (apple); INSERT INTO windfall VALUES (3, 9)',
               '2', '2');

-- Something new captures a name.
SELECT notices('count(crate)', 'CREATE TABLE early.crate ()', '1', '0');
SELECT notices('count(crate)', 'CREATE TEMP TABLE crate ()', '1', '0');
SELECT notices('count(Crate)', 'CREATE TABLE "Crate" ()', '1', '0');
SELECT notices('count(crate)', 'ALTER TABLE pear SET SCHEMA early; ALTER TABLE pear RENAME TO crate', '1', '2');
SELECT notices('crate.apples', 'CREATE TABLE early.apple ()', '2', '0');
SELECT notices('count(plum)', 'CREATE TABLE plum ()', '1', '0', '{"plum": 1}');
SELECT notices('count(größe)', 'CREATE TABLE größe ()', '1', '0', '{"größe": 1}');
SELECT notices('crate.count(pear)', 'ALTER TABLE pear ADD FOREIGN KEY (crate_id) REFERENCES crate', '3', '1',
               '{"pear": [1, 2, 3]}');
SELECT notices('crate.count(apple)', 'ALTER TABLE apple ADD spare_id integer REFERENCES crate', '2', '42702');
SELECT notices('crate.count(apple)', $$CREATE FUNCTION apple(crate) RETURNS integer LANGUAGE sql STABLE AS 'SELECT 1'$$,
               '2', '1');
SELECT notices('twice(4)', $$CREATE FUNCTION twice(integer) RETURNS integer LANGUAGE sql STABLE AS 'SELECT 0'$$,
               '8', '0');
SELECT notices('crate.(id + 0.5)', 'CREATE FUNCTION pick(integer, numeric) RETURNS numeric STABLE RETURN $2; '
               'CREATE OPERATOR + (LEFTARG = integer, RIGHTARG = numeric, FUNCTION = pick)', '1.5', '0.5');
CREATE TEXT SEARCH CONFIGURATION public.words (COPY = english);
SELECT notices('to_tsvector("words", "cats")', 'CREATE TEXT SEARCH CONFIGURATION early.words (COPY = simple)',
               $$'cat':1$$, $$'cats':1$$);
SELECT notices('"sad"::mood < "glad"', $$CREATE TYPE early.mood AS ENUM ('glad', 'sad')$$, 'true', 'false');
SELECT notices('crate.apples', $$CREATE OR REPLACE FUNCTION public.apples(crate) RETURNS bigint LANGUAGE rabbit AS '0'$$,
               '2', '0');

-- Types.
CREATE DOMAIN public.weight AS integer NOT NULL;
CREATE FUNCTION public.weighed(w weight) RETURNS integer STABLE RETURN coalesce(w, 0);
SELECT notices('count(pear.weighed(crate_id))', 'ALTER DOMAIN weight DROP NOT NULL', '1', '2');
SELECT notices('"{0}"::weight[]', 'ALTER DOMAIN weight ADD CHECK (VALUE > 0)', '[0]', '23514');
SELECT notices('"crate"::regclass::oid = "public.crate"::regclass::oid', 'CREATE TABLE early.crate ()', 'true', 'false');
SELECT notices('"mood"::regtype::oid = "public.mood"::regtype::oid', 'CREATE TYPE early.mood AS ENUM ()', 'true', 'false');
SELECT notices('count(crate)', 'CREATE SEQUENCE early.crate', '1', '42703');
SELECT ok(survives('length("a crate of pear, today"::varchar) + planned()', 'CREATE TEMP TABLE pear ()'),
          'a word in a text is no dependency');
DROP TABLE pg_temp.pear;

-- Settings.
CREATE SCHEMA elsewhere CREATE TABLE crate ();
SELECT notices('count(crate)', 'SET LOCAL search_path = elsewhere, public', '1', '0');
SET LOCAL DateStyle = 'ISO, MDY';
SET LOCAL TimeZone = 'UTC';
SET LOCAL IntervalStyle = 'postgres';
SELECT notices('"01/02/2020"::date', $$SET LOCAL DateStyle = 'German, DMY'$$, '2020-01-02', '2020-02-01');
SELECT notices('date_part("epoch", "1970-01-01 00:00"::timestamptz)', $$SET LOCAL TimeZone = 'Etc/GMT+1'$$, '0', '3600');
SELECT notices('date_part("epoch", "1970-01-01 00:00 IST"::timestamptz)', $$SET LOCAL timezone_abbreviations = 'India'$$,
               '-7200', '-19800');
SELECT notices('date_part("hour", "-1 2:00"::interval)', 'SET LOCAL IntervalStyle = sql_standard', '2', '-2');
SELECT notices('count(unnest("{NULL}"::text[]))', 'SET LOCAL array_nulls = off', '0', '1');
SELECT notices('"0.1234567890123456"::float8 = 0.1234567890123456', 'SET LOCAL extra_float_digits = -9; DISCARD PLANS',
               'true', 'true');
SELECT notices('(1::float8 / 3)::text', 'SET LOCAL extra_float_digits = -12', '0.3333333333333333', '0.333');
SELECT notices('"a"::bytea::text', 'SET LOCAL bytea_output = escape', '\x61', 'a');
SELECT notices('quote_ident("a")', 'SET LOCAL quote_all_identifiers = on', 'a', '"a"');
SELECT notices('length("a\b")', 'SET LOCAL standard_conforming_strings = off; DISCARD PLANS', '3', '3');

SELECT is(ask('X', '{"X": 1}') || ask('X', '{"X": "a"}') || ask('X', '{"X": [2, 3]}') || ask('X', '{"X": 1.5}'),
          '1a2 31.5', 'parameters of other types compile anew');

-- Bounds.
CREATE VIEW cached AS
    SELECT count(*) AS queries, sum(total_bytes) AS bytes FROM pg_backend_memory_contexts
    WHERE name = 'Rabbit query'
      AND level = (SELECT level + 1 FROM pg_backend_memory_contexts WHERE name = 'Rabbit cache');
CREATE FUNCTION churn(n integer) RETURNS bigint LANGUAGE sql STABLE
    AS $$ SELECT count(*) FROM generate_series(1, n) i, rabbit(i::text) $$;
SELECT is(churn(700), 700::bigint, 'many queries run');
SELECT is(queries, 512::bigint, 'and only so many are kept') FROM cached;
SELECT is(count(*), 40::bigint, 'long queries run')
FROM generate_series(1, 40) n, rabbit(format('length("%s") + %s', repeat('x', 500000), n));
SELECT cmp_ok(bytes, '<', 32.0 * 1024 * 1024, 'and only so much is kept') FROM cached;

CREATE TABLE part (id integer, v text) PARTITION BY HASH (id);
SELECT format('CREATE TABLE part_%s PARTITION OF part FOR VALUES WITH (MODULUS 100, REMAINDER %1$s)', n)
FROM generate_series(0, 99) n \gexec
SELECT is(count(*), 250::bigint, 'queries with large plans run')
FROM generate_series(1, 250) n, rabbit(format('count(part:filter(v = "%s"))', n));
SELECT cmp_ok(sum(total_bytes), '<', 34.0 * 1024 * 1024, 'and their plans count too') FROM pg_backend_memory_contexts
WHERE name ~ '^(Rabbit|CachedPlan|SPI Plan)';

SELECT is(ask('apple:select(id, n => churn(600 + id))'), '{"n": 601, "id": 1} {"n": 602, "id": 2}',
          'a query outlives its eviction');
CREATE FUNCTION discard_plans() RETURNS void LANGUAGE plpgsql AS $$ BEGIN DISCARD PLANS; END $$;
CREATE FUNCTION disrupt(n integer) RETURNS text LANGUAGE plpgsql STABLE AS $$
BEGIN
    PERFORM discard_plans();
    RETURN CASE WHEN n > 0 THEN ask('apple.disrupt(N + 0 * id)', '{"N": 0}') ELSE 'x' END;
END $$;
SELECT is(ask('apple.disrupt(N + 0 * id)', '{"N": 1}'), 'x x x x', 'and being compiled anew while it runs');

DO $$
BEGIN
    FOR n IN 1..600 LOOP
        BEGIN
            PERFORM rabbit(format('crate.div(%s, id - 1)', n));
        EXCEPTION WHEN division_by_zero THEN
        END;
    END LOOP;
END $$;
SELECT is(queries, 512::bigint, 'queries that fail are let go') FROM cached;

SELECT * FROM finish();
ROLLBACK;
