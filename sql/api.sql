-- The functions as psql shows them: tables, carets and contexts.
\set SHOW_CONTEXT always
CREATE TABLE pond (id integer PRIMARY KEY, name text NOT NULL, depth integer);
INSERT INTO pond VALUES (1, 'mill', 3), (2, 'dew', -1);

-- With echo on, \gexec would print the generated SQL.
\set ECHO none
\i rabbit.psql
:rabbit 'pond:select(name, depth)' :show
:rabbit 'pond:filter(depth > D).name', '{"D": 0}' :show;
\set ECHO all

SELECT rabbit_type('pond:select(name, depth)');
SELECT name, type, cardinality FROM rabbit_describe('pond') WHERE name IN ('id', 'depth') ORDER BY name;
SELECT count(*) FILTER (WHERE line ~ 'Scan.* on pond') AS scans, bool_or(line ~ 'actual') AS ran
FROM unnest('{false, true}'::boolean[]) run, rabbit_explain('pond:filter(id = N)', '{"N": 1}', run) line
GROUP BY run ORDER BY run;

-- The caret is in the Rabbit text: in the call, in CREATE FUNCTION, and in a stored body.
SELECT rabbit('pond
    :filter("é" = nmae)');
CREATE FUNCTION names() RETURNS SETOF text LANGUAGE rabbit
AS 'pond:filter(name != ''x'').nmae';
CREATE FUNCTION names() RETURNS SETOF text LANGUAGE rabbit STABLE AS 'pond.name';
ALTER TABLE pond RENAME name TO nmae;
SELECT names();
ALTER TABLE pond RENAME nmae TO name;

-- Errors at run time do not quote the generated SQL.
SELECT rabbit('pond.div(depth, id - 1)');
SELECT rabbit('pond:take(N)', '{"N": -1}');
SELECT rabbit('pond:skip(N)', '{"N": -1}');
SELECT rabbit('pond:take(min(pond.depth))');
CREATE FUNCTION ratio(n integer) RETURNS integer LANGUAGE rabbit STABLE SECURITY DEFINER AS 'div(count(pond), n)';
DO $$ BEGIN PERFORM rabbit('pond.ratio(id - 1)'); END $$;

-- Results that do not fit.
SELECT * FROM rabbit_rows('pond:select(name, all => home.pond)') AS t(name text);
SELECT * FROM rabbit_rows('pond.name') AS t(name date);
SELECT * FROM rabbit_rows('pond:select(id, name)') AS t(id jsonb, name text);
SELECT * FROM rabbit_rows('record(pond.id)') AS t(id integer);
SELECT * FROM rabbit_rows('pond:select(name, id + 1):sort(name):take(2)') AS t(name text, day date);
CREATE FUNCTION misfit() RETURNS TABLE (id date, name text) LANGUAGE rabbit AS 'pond:select(name, id)';
CREATE FUNCTION one_name() RETURNS text LANGUAGE rabbit AS 'pond.name';

-- pg_restore runs with an empty search_path, and so does REFRESH from version 17 on.
CREATE MATERIALIZED VIEW by_call AS SELECT rabbit('count(pond)') WITH NO DATA;
CREATE MATERIALIZED VIEW by_function AS SELECT names() WITH NO DATA;
CREATE MATERIALIZED VIEW qualified AS SELECT rabbit('count(public.pond)') WITH NO DATA;
ALTER FUNCTION names SET search_path = public;
SET search_path = '';
REFRESH MATERIALIZED VIEW public.by_call;
REFRESH MATERIALIZED VIEW public.by_function;
REFRESH MATERIALIZED VIEW public.qualified;
RESET search_path;
SELECT * FROM by_function, qualified;

-- A position in a parameter's value is not one in the statement.
SELECT rabbit('$t::regtype', '{"t": "a b c"}');

-- Every function has a comment, and says what it may do.
SELECT proname, provolatile, proparallel, obj_description(oid, 'pg_proc') IS NOT NULL AS commented
FROM pg_proc WHERE probin = '$libdir/rabbit' ORDER BY proname COLLATE "C";

DROP MATERIALIZED VIEW by_call, by_function, qualified;
DROP FUNCTION names, ratio;
DROP TABLE pond;
