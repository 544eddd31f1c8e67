-- What the checker resolved is what runs: defaults, overloads, object names, and types that cannot be named.
BEGIN;
\ir support/library.sql
\ir support/agrees.sql
SELECT * FROM no_plan();

-- A default is left to the server.
CREATE FUNCTION defaulted(type text, expression text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    DROP FUNCTION IF EXISTS shown;
    EXECUTE format('CREATE FUNCTION shown(d %s DEFAULT %s, n int DEFAULT 0) RETURNS text STABLE RETURN concat(d, n)',
                   type, expression);
    RETURN agrees('author.shown(n => id)', 'SELECT shown(n => id) FROM author ORDER BY id');
END $$;
SET LOCAL client_min_messages = warning;
SELECT defaulted(type, expression) FROM (VALUES
    ('timestamptz', 'current_timestamp(0)'), ('time', 'localtime(2)'), ('name', 'user'),
    ('boolean', '1 <> ALL (ARRAY[1, 2])'), ('boolean', '(1, 2) < (1, 3)'), ('boolean', '1 IS DISTINCT FROM NULL'),
    ('int', 'nullif(1, 2)'), ('int', 'CASE 1 WHEN 1 THEN 5 END'), ('int', '(ARRAY[4, 5])[2]'),
    ('interval', 'make_interval(days => 3)')
) AS cases (type, expression);

CREATE FUNCTION diced(a int, b float8 DEFAULT 6 * random(), c int DEFAULT 0) RETURNS float8 STABLE RETURN b;
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('diced(1)', '"0A000"'), ('diced(1, c => 2)', '"0A000"'), ('diced(1, b => 2)', '[2]')
) AS cases (query, expected);

-- Overloads.
CREATE FUNCTION total(a int DEFAULT 1, b int DEFAULT 2) RETURNS int STABLE RETURN a + b;
CREATE FUNCTION total(x int, y int, z int DEFAULT 3) RETURNS int STABLE RETURN 0;
SELECT agrees('total(b => 5)', 'SELECT total(b => 5)');

CREATE DOMAIN rating AS int NOT NULL;
ALTER TABLE book ADD stars rating DEFAULT 3;
CREATE FUNCTION kind(rating) RETURNS text STABLE RETURN 'rating';
CREATE FUNCTION kind(int) RETURNS text STABLE RETURN 'integer';
SELECT agrees(query, $$SELECT 'rating' FROM book$$) FROM unnest(ARRAY[
    'book.kind(stars)', 'book.kind(previous.stars)', 'book.kind(if(id = 1, stars, stars))',
    'book:group(author).(book:take(5).kind(stars))', 'append(book:take(1), book:skip(1)).kind(stars)']) query;

-- Names of objects.
SELECT agrees('"abs(int4)"::regprocedure::regproc::oid', $$SELECT 'abs(int4)'::regprocedure::oid$$);
SELECT agrees('"+(int4,int4)"::regoperator::regoper::oid', $$SELECT '+(int4,int4)'::regoperator::oid$$);
SELECT agrees('["abs(int4)"::regprocedure::regproc]::oid', $$SELECT 'abs(int4)'::regprocedure::oid$$);

-- A user's aggregate, whose support functions are volatile by default.
CREATE FUNCTION times(numeric, numeric) RETURNS numeric LANGUAGE sql STRICT AS 'SELECT $1 * $2';
CREATE AGGREGATE product(numeric) (SFUNC = times, STYPE = numeric);
SELECT agrees('product(book.price)', 'SELECT product(price) FROM book');

-- Text is never cut to fit.
CREATE DOMAIN initials AS varchar(2);
CREATE TYPE label AS (mark initials, marks varchar(2)[]);
CREATE FUNCTION marked(type text, body text) RETURNS jsonb LANGUAGE plpgsql AS $$
BEGIN
    DROP FUNCTION IF EXISTS mark;
    SET LOCAL check_function_bodies = off;
    EXECUTE format('CREATE FUNCTION mark(book) RETURNS %s LANGUAGE rabbit STABLE AS %L', type, body);
    RETURN answer('book:first.mark');
END $$;
SELECT is(marked(type, body), expected::jsonb, body || ' as ' || type) FROM (VALUES
    ('initials', 'if(id = 1, "abc", "de")', '"22001"'),
    ('initials', 'if(id = 2, "abc", "de  ")', '["de"]'),
    ('initials', 'title', '"22001"'),
    ('TABLE (id int, m initials)', 'record(id, m => "abc")', '"22001"'),
    ('SETOF initials', '["a", "abc"]', '"22001"'),
    ('initials[]', 'topics', '"22001"'),
    ('initials[]', 'array_remove(topics, "plants") || ["ab"]', '"22001"'),
    ('initials[]', 'array_agg("ab  "::text)', '[["ab"]]'),
    ('label', 'record(mark => "a", marks => topics)', '"22001"')
) AS cases (type, body, expected);
CREATE FUNCTION echo(initials[]) RETURNS text STABLE RETURN $1::text;
SELECT is(answer(query), '"22001"', query) FROM unnest(ARRAY['echo(["abc"])', 'book.echo(topics)']) query;
SELECT agrees('author:first.if(id = 1, "abc"::varchar(2))', $$SELECT 'abc'::varchar(2)$$);

-- A function's result has the collation of its type, also when the function is compiled in.
CREATE TABLE word (id int PRIMARY KEY, spelling text COLLATE "und-x-icu", plain text COLLATE "C");
INSERT INTO word VALUES (1, 'a', 'B'), (2, 'B', 'a');
CREATE FUNCTION spelled(word) RETURNS text LANGUAGE rabbit STABLE AS 'spelling';
CREATE FUNCTION both_ways(word) RETURNS TABLE (s text, n int) LANGUAGE rabbit STABLE AS 'record(spelling, id)';
SELECT agrees('sort(word.spelled)', 'SELECT spelled(word) FROM word ORDER BY 1');
SELECT agrees('sort(word.both_ways.s)', 'SELECT s FROM word, both_ways(word) ORDER BY 1');
SELECT agrees('word.(spelled < plain)', 'SELECT spelled(word) < plain FROM word ORDER BY id');
SELECT doesnt_match(rabbit_sql('word.spelled'), 'spelled\(', 'and it is still compiled in');

-- Types in a schema that the role may not use.
CREATE SCHEMA vault;
CREATE TYPE vault.state AS ENUM ('open', 'shut');
CREATE TYPE vault.spot AS (x int, y text);
CREATE DOMAIN vault.floor AS int CHECK (VALUE > 0);
CREATE TABLE door (id int PRIMARY KEY, state vault.state, history vault.state[], floor vault.floor, at vault.spot);
INSERT INTO door VALUES (1, 'shut', '{open}', 1, (1, 'a')), (2, 'open', '{}', 2, NULL), (3, NULL, NULL, NULL, NULL);
CREATE FUNCTION is_open(vault.state) RETURNS boolean STABLE RETURN $1 = 'open';
CREATE ROLE regress_rabbit_porter;
GRANT SELECT ON door TO regress_rabbit_porter;
SET LOCAL ROLE regress_rabbit_porter;
SELECT agrees(query, plain, '{"S": "open", "SS": ["shut"], "NONE": null}') FROM (VALUES
    ('door:filter(state = "open").id', 'SELECT 2'),
    ('door:filter(state = S).id', 'SELECT 2'),
    ('door:filter(state = NONE).id', 'SELECT 2 WHERE false'),
    ('door:filter(state in SS).id', 'SELECT 1'),
    ('door:filter(state in SS:unique).id', 'SELECT 1'),
    ('door:filter(history && ["open"]).id', 'SELECT 1'),
    ('door:filter(floor + 1 = 3).id', 'SELECT 2'),
    ('door:filter(at = "(1,a)").id', 'SELECT 1'),
    ('door.coalesce(state, "open")', $$VALUES ('shut'), ('open'), ('open')$$),
    ('door.if(id = 1, state = S)', 'SELECT false'),
    ('door:first.append(state, "open")', $$VALUES ('shut'), ('open')$$),
    ('door:group(1).(door:sort(state):take(2).(state::text || id))', $$VALUES ('open2'), ('shut1')$$),
    ('is_open("open")', 'SELECT true')
) AS cases (query, plain);
RESET ROLE;

SELECT * FROM finish();
ROLLBACK;
