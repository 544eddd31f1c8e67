-- How the generated statement is run: past work_mem, without JIT, and in parallel.
BEGIN;
SELECT no_plan();

CREATE TABLE reading (id integer PRIMARY KEY, value integer NOT NULL) WITH (parallel_workers = 2);
INSERT INTO reading SELECT n, n % 10 FROM generate_series(1, 20000) n;
ANALYZE reading;

SET LOCAL work_mem = '64kB';
SELECT results_eq($$ SELECT rabbit('reading') $$, 'SELECT to_jsonb(r) FROM reading r ORDER BY id',
                  'a result larger than work_mem');

SET LOCAL jit = on;
SET LOCAL jit_above_cost = 0;
SELECT ok(NOT bool_or(line ~ 'JIT'), 'the plan is not compiled') FROM rabbit_explain('sum(reading.value)') line;
SELECT throws_ok($$ SELECT rabbit('reading.div(1, value)') $$, '22012', NULL, 'and after an error');
SELECT is(current_setting('jit'), 'on', 'the setting is as it was');
SET LOCAL jit = off;

-- With the leader idle, only workers read the table, and they have other process IDs.
CREATE FUNCTION process(integer) RETURNS integer LANGUAGE internal STABLE PARALLEL SAFE AS 'pg_backend_pid';
CREATE FUNCTION read_elsewhere(leader integer) RETURNS bigint LANGUAGE rabbit STABLE
    AS 'count(reading:filter(process(id) != leader))';
SET LOCAL parallel_setup_cost = 0;
SET LOCAL parallel_tuple_cost = 0;
SET LOCAL parallel_leader_participation = off;
SELECT is(v, '20000', 'rabbit() gets a parallel plan')
FROM rabbit('count(reading:filter(process(id) != L))', jsonb_build_object('L', pg_backend_pid())) v;
SELECT is(read_elsewhere(pg_backend_pid()), 20000::bigint, 'so does a stored function');
SELECT ok(bool_or(line ~ 'Gather'), 'and rabbit_explain() shows it') FROM rabbit_explain('sum(reading.value)') line;

CREATE FUNCTION halved(reading) RETURNS jsonb LANGUAGE rabbit STABLE PARALLEL SAFE AS 'record(half => div(value, 2))';
SELECT is(sum((halved(r) -> 'half')::integer), 40000::bigint, 'a function marked safe runs in a worker') FROM reading r;

SELECT * FROM finish();
ROLLBACK;
