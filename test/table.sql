-- rabbit_table() gives a query's own columns.
BEGIN;
\ir support/library.sql
SELECT * FROM no_plan();

CREATE FUNCTION columns_of(relation regclass) RETURNS text LANGUAGE sql AS $$
    SELECT string_agg(attname || ' ' || format_type(atttypid, atttypmod), ', ' ORDER BY attnum)
    FROM pg_attribute WHERE attrelid = relation AND attnum > 0 $$;

CREATE TABLE copied AS SELECT * FROM rabbit_table('book:select(title, pages, price, topics, author, n => 1 + 1)');
SELECT is(columns_of('copied'),
          'title character varying(40), pages page_count, price numeric(6,2), topics character varying[], author jsonb, n integer');
CREATE VIEW names AS SELECT * FROM rabbit_table('author:filter(id < $n).name', '{"n": 3}');
SELECT results_eq('SELECT name FROM names', ARRAY['Ada', 'Bo']);
CREATE TABLE long_names AS SELECT * FROM rabbit_table(
    'record(aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaax => 1,
            aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaay => 2)');
SELECT results_eq('TABLE long_names', 'VALUES (1, 2)', 'names that are the same when cut');

SELECT results_eq(statement, expected, statement) FROM (VALUES
    ($$ SELECT * FROM (SELECT * FROM rabbit_table('author:select(id, name)')) q LIMIT 1 $$, $$ VALUES (1, 'Ada') $$),
    ($$ WITH t AS (SELECT * FROM rabbit_table('author.id')) TABLE t ORDER BY 1 DESC $$, 'VALUES (3), (2), (1)'),
    ($$ SELECT to_jsonb(t) FROM rabbit_table('record(a => 1)') t $$, $$ VALUES ('{"a": 1}'::jsonb) $$),
    ($$ SELECT rabbit_table.*, b.* FROM rabbit_table('1'), rabbit_table(params => '{"x": 2}', query => 'x') b $$, 'VALUES (1, 2)'),
    ($$ SELECT * FROM rabbit_table('"a"') WITH ORDINALITY $$, $$ VALUES ('a', 1::bigint) $$),
    ($$ SELECT (SELECT * FROM rabbit_table('max(author.name)')) $$, $$ VALUES ('Cy') $$),
    ($$ SELECT * FROM rabbit_table('record(1, 2)') UNION ALL SELECT * FROM rabbit_table('record(3, 4)') $$, 'VALUES (1, 2), (3, 4)'),
    ($$ INSERT INTO author SELECT * FROM rabbit_table('record(4, "Di")') RETURNING name $$, $$ VALUES ('Di') $$)
) AS cases (statement, expected);

PREPARE dearer(jsonb) AS SELECT * FROM rabbit_table('book:filter(price > $price):select(id, weight)', $1);
SELECT results_eq($$ EXECUTE dearer('{"price": 20.5}') $$, 'VALUES (2, 0.75::float8)', 'parameters that come later');
PREPARE echo(jsonb) AS SELECT * FROM rabbit_table('coalesce($x, 0)', $1);
SELECT throws_like($$ EXECUTE echo('{"x": 1.5}') $$, '%numeric and not integer', 'and are not rounded to fit a guess');

CREATE FUNCTION first_author() RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    found jsonb;
BEGIN
    SELECT to_jsonb(t) INTO found FROM rabbit_table('author:first') t;
    RETURN found;
END $$;
SELECT is(first_author() -> 'name', '"Ada"');
ALTER TABLE author ADD rating int DEFAULT 5;
SELECT is(first_author() -> 'rating', '5', 'a cached statement sees a new column');

SELECT throws_ok($$ SELECT * FROM rabbit_table('author.nmae') $$, '42703');
SELECT throws_ok($$ SELECT * FROM rabbit_table('home') $$, '42804');
SELECT throws_ok(statement, '0A000', NULL, statement) FROM unnest(ARRAY[
    $$ SELECT rabbit_table('author') $$, $$ SELECT * FROM rabbit_table('auth' || 'or') $$,
    $$ SELECT * FROM author a, rabbit_table(a.name) $$, $$ SELECT * FROM rabbit_table(NULL) $$,
    $$ DO $do$ BEGIN ASSERT EXISTS (SELECT FROM rabbit_table('author')); END $do$ $$]) statement;

SELECT * FROM finish();
ROLLBACK;
