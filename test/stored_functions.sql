-- LANGUAGE rabbit: arguments, results, what CREATE FUNCTION refuses, and re-entry.
BEGIN;
SELECT no_plan();

CREATE TABLE part (id integer PRIMARY KEY, gone text, name text NOT NULL, weight integer,
                   parent_id integer REFERENCES part);
ALTER TABLE part DROP gone;
INSERT INTO part VALUES (1, 'bike', 100, NULL), (2, 'wheel', 20, 1), (3, 'spoke', NULL, 2), (4, 'seat', 5, 1);
CREATE DOMAIN positive AS integer NOT NULL CHECK (VALUE > 0);
CREATE TYPE tag AS (weight bigint, name text);

-- Arguments

CREATE FUNCTION heavier(than integer DEFAULT 10) RETURNS SETOF text LANGUAGE rabbit STABLE
    AS 'part:filter(weight > than).name';
SELECT results_eq('SELECT heavier()', $$ VALUES ('bike'), ('wheel') $$, 'a default');
SELECT results_eq('SELECT * FROM heavier(than => 50)', $$ VALUES ('bike') $$, 'a named argument');
SELECT is_empty('SELECT heavier(NULL)', 'NULL is a missing value');

CREATE FUNCTION minus(integer, positive) RETURNS integer LANGUAGE rabbit IMMUTABLE AS '$1 - $2';
SELECT is(minus(5, 2), 3, 'numbered arguments, one of them a domain');

CREATE FUNCTION named(VARIADIC ids integer[]) RETURNS SETOF text LANGUAGE rabbit STABLE
    AS 'part:filter(id in ids).name';
SELECT results_eq('SELECT named(4, 1)', $$ VALUES ('bike'), ('seat') $$, 'an array');

CREATE FUNCTION parent_name(part, fallback text) RETURNS text LANGUAGE rabbit STABLE
    AS 'coalesce(parent.name, fallback)';
SELECT results_eq($$ SELECT parent_name(p, '-') FROM part p ORDER BY id $$,
                  $$ VALUES ('-'), ('bike'), ('wheel'), ('bike') $$, 'a row as the input');
SELECT is(parent_name(ROW(9, 'new', 1, 2), '-'), 'wheel', 'a row that is in no table');

CREATE FUNCTION doubled(t tag) RETURNS bigint LANGUAGE rabbit IMMUTABLE AS 't.weight * 2';
SELECT is(doubled((4, 'x')), 8::bigint, 'a composite');

CREATE FUNCTION largest(anyarray) RETURNS anyelement LANGUAGE rabbit IMMUTABLE AS 'max(unnest($1))';
SELECT is(largest('{1,3,2}'::integer[]) || largest('{a,c}'::text[]), '3c', 'polymorphism, at two types');

CREATE FUNCTION grown(list integer[]) RETURNS integer[] LANGUAGE rabbit IMMUTABLE
    AS 'array_append(list, 1) || array_append(list, 2)';
SELECT is(grown(array_append('{}', n)), '{7,1,7,2}', 'an expanded array is not changed in place')
FROM generate_series(7, 7) n;

-- Results

CREATE FUNCTION weight_of(n integer) RETURNS positive LANGUAGE rabbit STABLE
    AS 'first(part:filter(id = n)).(weight - 5)';
SELECT is(weight_of(2)::integer, 15, 'a domain');
SELECT throws_ok('SELECT weight_of(4)', '23514', NULL, 'its check');
SELECT throws_ok('SELECT weight_of(3)', '23502', NULL, 'its NOT NULL, for a missing value');

CREATE FUNCTION card(n integer) RETURNS jsonb LANGUAGE rabbit STABLE AS 'first(part:filter(id = n)):select(name)';
SELECT is(card(1), '{"name": "bike"}', 'jsonb is the whole value');
SELECT is(card(9), NULL, 'and NULL if that is missing');

CREATE FUNCTION names() RETURNS SETOF json LANGUAGE rabbit STABLE AS 'part:take(1).name';
SELECT is(names()::text, '"bike"', 'so is json');

CREATE FUNCTION children() RETURNS TABLE (ids jsonb) LANGUAGE rabbit STABLE
    AS 'part:take(1):select(ids => part_by_parent.id)';
SELECT is(children(), '[2, 4]', 'but a lone jsonb column takes a lone field');

CREATE FUNCTION tag_of(n integer) RETURNS tag LANGUAGE rabbit STABLE
    AS 'first(part:filter(id = n)):select(name, weight)';
SELECT is(tag_of(2), (20, 'wheel')::tag, 'a composite');
SELECT is(tag_of(9)::text, NULL, 'a missing one');

CREATE FUNCTION parents() RETURNS TABLE (parent tag) LANGUAGE rabbit STABLE
    AS 'part:take(2):select(parent:select(name, weight))';
SELECT results_eq('SELECT parents()::text', $$ VALUES ('(,)'), ('(100,bike)') $$, 'a lone composite column');

CREATE FUNCTION span(OUT low integer, INOUT scale integer, OUT high integer) LANGUAGE rabbit STABLE
    AS 'record(high => max(part.weight) * scale, low => min(part.weight) * scale, scale)';
SELECT is(span(2)::text, '(10,2,200)', 'OUT parameters');

CREATE FUNCTION roots() RETURNS SETOF part LANGUAGE rabbit STABLE AS 'part:filter(!exists(parent))';
SELECT results_eq('SELECT * FROM roots()', 'SELECT * FROM part WHERE id = 1', 'rows of a table with a dropped column');
ALTER TABLE part ADD colour text DEFAULT 'red';
SELECT results_eq('SELECT colour FROM roots()', $$ VALUES ('red') $$, 'and with a new one');

CREATE FUNCTION pairs() RETURNS SETOF record LANGUAGE rabbit STABLE AS 'part:take(1):select(id, name)';
CREATE FUNCTION pair() RETURNS record LANGUAGE rabbit STABLE AS 'first(part):select(id, name)';
SELECT results_eq(format('SELECT * FROM %s() AS t(id int, name text)', f), $$ VALUES (1, 'bike') $$, f || ': right list')
       || E'\n' || throws_ok(format('SELECT * FROM %s() AS t(id date, name text)', f), '42804', NULL, f || ': wrong type')
       || E'\n' || throws_ok(format('SELECT * FROM %s() AS t(id int)', f), '42804', NULL, f || ': short list')
       || E'\n' || results_eq(format('SELECT %s()::text', f), $$ VALUES ('(1,bike)') $$, f || ': no list')
       || E'\n' || results_eq(format('SELECT * FROM %s() AS t(name text, id text)', f), $$ VALUES ('bike', '1') $$,
                              f || ': another list')
FROM unnest('{pairs, pair}'::text[]) f;

-- What CREATE refuses

SELECT throws_ok(format('CREATE %s LANGUAGE rabbit AS %L', head, body), state, NULL, head || ' AS ' || body)
FROM (VALUES
    ('FUNCTION f() RETURNS trigger', '1', '0A000'),
    ('FUNCTION f() RETURNS event_trigger', '1', '0A000'),
    ('FUNCTION f() RETURNS void', '1', '0A000'),
    ('FUNCTION f() RETURNS cstring', '1', '0A000'),
    ('FUNCTION f(internal) RETURNS int', '1', '0A000'),
    ('FUNCTION f(record) RETURNS int', '1', '0A000'),
    ('FUNCTION f("any") RETURNS int', '1', '0A000'),
    ('FUNCTION f() RETURNS int WINDOW', '1', '0A000'),
    ('PROCEDURE p()', '1', '0A000'),
    ('FUNCTION f() RETURNS int', '1 +', '42601'),
    ('FUNCTION f(anyelement) RETURNS int', '1 +', '42601'),
    ('FUNCTION f() RETURNS int', 'count(prat)', '42703'),
    ('FUNCTION f(int) RETURNS int', '$2', '42P02'),
    ('FUNCTION f() RETURNS int', 'part.id', '42804'),
    ('FUNCTION f() RETURNS jsonb', 'part', '42804'),
    ('FUNCTION f() RETURNS SETOF date', 'part.id', '42804'),
    ('FUNCTION f() RETURNS SETOF tag', 'part', '42804')
) cases(head, body, state);
SELECT throws_ok('SELECT rabbit_call_handler()', '0A000', NULL, 'the handler is not a function to call');
SELECT throws_ok($$ SELECT rabbit_validator('abs(int)'::regprocedure) $$, '42501', NULL,
                 'the validator takes only its own language');

SET LOCAL check_function_bodies = off;
CREATE FUNCTION early() RETURNS bigint LANGUAGE rabbit AS 'count(late)';
CREATE FUNCTION misdeclared() RETURNS integer LANGUAGE rabbit AS 'part.id';
RESET check_function_bodies;
SELECT throws_ok('SELECT early()', '42703', NULL, 'an unchecked body is checked when it is called');
SELECT throws_ok('SELECT misdeclared()', '42804', NULL, 'as is its result');
CREATE TABLE late ();
SELECT is(early(), 0::bigint, 'and runs once it can');

-- Re-entry

SELECT results_eq('SELECT heavier(1), heavier(50)', $$ VALUES ('bike', 'bike'), ('wheel', NULL), ('seat', NULL) $$,
                  'two calls in one statement');

CREATE FUNCTION total(part) RETURNS bigint LANGUAGE rabbit STABLE
    AS 'coalesce(weight, 0) + sum(part_by_parent.total)';
SELECT results_eq('SELECT p.total::integer FROM part p ORDER BY id', 'VALUES (125), (20), (0), (5)', 'recursion');

CREATE FUNCTION endless(n integer) RETURNS integer LANGUAGE rabbit STABLE AS 'endless(n + 1)';
SELECT throws_ok('SELECT endless(0)', '54001', NULL, 'endless recursion runs out of stack');

CREATE VIEW heavy AS SELECT name FROM heavier(10) name;
CREATE FUNCTION count_heavy() RETURNS bigint LANGUAGE rabbit STABLE AS 'count(heavy) + count(heavier(1))';
SELECT is(count_heavy(), 5::bigint, 'through a view');

-- depth(n) calls itself through PL/pgSQL, which catches the division by zero at the bottom.
CREATE FUNCTION guarded(n integer) RETURNS integer LANGUAGE plpgsql STABLE AS $$
BEGIN
    RETURN depth(n);
EXCEPTION WHEN division_by_zero THEN
    RETURN 100;
END $$;
CREATE FUNCTION depth(n integer) RETURNS integer LANGUAGE rabbit STABLE AS 'if(n > 0, guarded(n - 1) + 1, div(1, n))';
SELECT results_eq('SELECT depth(n) FROM generate_series(1, 8) n', 'SELECT generate_series(101, 108)',
                  'through PL/pgSQL, after an error inside it');

-- The cast runs while the writer is halfway through a value of the same query.
CREATE TYPE level AS ENUM ('outer', 'inner');
CREATE FUNCTION wrap(l level) RETURNS jsonb LANGUAGE rabbit STABLE AS 'record(a => l::text, b => l, c => l::text)';
CREATE FUNCTION level_json(level) RETURNS json LANGUAGE sql STABLE
    AS $$ SELECT CASE $1 WHEN 'outer' THEN wrap('inner')::json ELSE '0' END $$;
CREATE CAST (level AS json) WITH FUNCTION level_json(level);
SELECT is(wrap('outer'), '{"a": "outer", "b": {"a": "inner", "b": 0, "c": "inner"}, "c": "outer"}',
          'through a cast to json');

-- Snapshots

CREATE TABLE log (n bigint);
CREATE FUNCTION seen_stable() RETURNS bigint LANGUAGE rabbit STABLE AS 'count(log)';
CREATE FUNCTION seen_volatile() RETURNS bigint LANGUAGE rabbit VOLATILE AS 'count(log)';
SELECT results_eq('INSERT INTO log SELECT seen_volatile() FROM generate_series(1, 3) RETURNING n::integer',
                  'VALUES (0), (1), (2)', 'a volatile function sees its statement''s changes');
SELECT results_eq('INSERT INTO log SELECT seen_stable() FROM generate_series(1, 3) RETURNING n::integer',
                  'VALUES (3), (3), (3)', 'a stable one does not');
SELECT results_eq($$ INSERT INTO log SELECT rabbit('count(log) + N', jsonb_build_object('N', n))::integer
                     FROM generate_series(1, 3) n RETURNING n::integer $$, 'VALUES (7), (8), (9)', 'nor does rabbit()');

-- One call site follows the definition as it changes between the rows of a statement.
CREATE FUNCTION edition() RETURNS TABLE (n integer, label text) LANGUAGE rabbit AS 'record(0, "first")';
CREATE FUNCTION revise(n integer) RETURNS integer LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE OR REPLACE FUNCTION edition() RETURNS TABLE (n integer, label text) LANGUAGE rabbit AS %L',
                   format('record(%s, "revised")', n));
    RETURN n;
END $$;
SELECT results_eq('SELECT edition()::text FROM (SELECT revise(n) FROM generate_series(1, 2) n OFFSET 0) revisions',
                  ARRAY['(1,revised)', '(2,revised)'], 'a function that is replaced in mid-statement');

SELECT * FROM finish();
ROLLBACK;
