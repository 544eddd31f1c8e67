-- Past a stated limit comes a quick error. Below it, large queries compile.
\set VERBOSITY sqlstate
\pset tuples_only on
\pset format unaligned
CREATE TABLE item (id integer PRIMARY KEY);

-- Aliases, records and functions that each double the last.
SELECT rabbit_type('item:define(a0 => id' || string_agg(format(', a%s => a%s + a%2$s', n, n - 1), '' ORDER BY n) || ').a40')
FROM generate_series(1, 40) AS n;
SELECT rabbit_type('item' || repeat(':select(a => here, b => here)', 40));
SELECT rabbit_type('item.' || repeat('nullif(', 40) || 'id' || repeat(', 1)', 40));

SET check_function_bodies = off;
DO $$
BEGIN
    FOR n IN 0..40 LOOP
        EXECUTE format('CREATE FUNCTION f%s(item) RETURNS integer LANGUAGE rabbit AS %L',
                       n, CASE WHEN n = 0 THEN 'id' ELSE format('f%s + f%1$s', n - 1) END);
    END LOOP;
END $$;
SELECT rabbit_type('item.f10');
SELECT rabbit_type('item.f40');

-- Functions that call each other are not written out at all.
CREATE FUNCTION ping(item) RETURNS integer LANGUAGE rabbit AS 'pong + pong';
CREATE FUNCTION pong(item) RETURNS integer LANGUAGE rabbit AS 'ping + ping';
SELECT rabbit_type('item.ping');

-- Names in scope, keys of a cube, and arguments.
SELECT rabbit_type('item:define(' || string_agg(format('a%s => id', n), ', ') || ').a1') FROM generate_series(1, 2000) AS n;
SELECT rabbit_type('item:define(' || string_agg(format('a%s => id', n), ', ') || ').a1') FROM generate_series(1, 2001) AS n;
SELECT rabbit_type('1:given(' || string_agg(format('a%s => 1', n), ', ') || ')') FROM generate_series(1, 2001) AS n;
SELECT rabbit_type('count(item:cube(id' || repeat(', id', 11) || '))');
SELECT rabbit_type('count(item:cube(id' || repeat(', id', 12) || '))');
SELECT rabbit_type('concat(1' || repeat(', 1', 100) || ')');

-- Long pipelines and lists.
SELECT rabbit_type('item' || repeat(':filter(id > 0)', 200));
SELECT rabbit_type('item:filter(id in [' || string_agg(n::text, ', ') || '])') FROM generate_series(1, 10000) AS n;
SELECT rabbit_type('item:filter(id in L)', jsonb_build_object('L', jsonb_agg(n))) FROM generate_series(1, 200000) AS n;
SELECT rabbit_type('[1' || repeat(',1', 100000) || ']');

SET client_min_messages = warning;
DROP TABLE item CASCADE;
