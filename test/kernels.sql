-- The aggregates in C, called directly beside the server's own: for many types, on disk, in parallel and misused.
BEGIN;
SELECT no_plan();

CREATE COLLATION any_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE TYPE mood AS ENUM ('sad', 'fine', 'glad');
CREATE TYPE pair AS (a int, b text);
CREATE DOMAIN positive AS int CHECK (VALUE > 0);
CREATE TABLE reading AS
SELECT n AS id, CASE WHEN n % 2 = 0 THEN 0 ELSE n % 41 END AS lot, nullif(n * 7919 % 1009, 3) AS k FROM generate_series(1, 6000) n;
ANALYZE reading;

-- "shown" makes equal values look alike. A tsvector has no hash function.
CREATE TABLE sample (value text, shown text DEFAULT '%s', in_array boolean DEFAULT true);
INSERT INTO sample (value) VALUES
    ('k'), ('k::smallint'), ('k * 5000000000'), ('k % 3 = 0'), ('(k - 500)::money'), ('(k + 1)::positive'),
    ($$ CASE k % 100 WHEN 0 THEN 'NaN' ELSE k / 7.0::float8 END $$), ($$ date '2020-01-01' + k $$), ('md5(k::text)::uuid'),
    ('k::text'), ('(''a long start that all have '' || k) COLLATE "C"'), ('1 + k * 1e-20'),
    ('k::text COLLATE "und-x-icu"'), ('k::text::name'), ('repeat(md5(k::text), k % 9)'), ('k::text::tsvector'),
    ('(enum_range(NULL::mood))[k % 3 + 1]'), ('int4range(k, 2000)'), ('ROW(coalesce(k, 0) % 9, id % 2)::pair');
INSERT INTO sample VALUES
    ('round(k, id % 3)', 'round(%s)', true), ($$ (k || repeat(' ', id % 2))::bpchar $$, '%s::text', true),
    ($$ (k || CASE id % 3 WHEN 0 THEN 'a' ELSE 'A' END) COLLATE any_case $$, 'lower(%s COLLATE "C")', true),
    ($$ k * CASE id % 3 WHEN 0 THEN interval '1 day' ELSE '24 hours' END $$, 'justify_hours(%s)', true),
    ('CASE WHEN id % 3 = 0 THEN -(k % 5)::float8 ELSE k % 5 END', '(%s + 0)', true), ('ARRAY[k, 1]', '%s', false);

CREATE FUNCTION agree(value text, shown text, kernel text, plain text) RETURNS text LANGUAGE sql AS $$
    SELECT results_eq(format(query, format(shown, kernel), value), format(query, format(shown, plain), value),
                      format('%s of %s in %s', kernel, value, current_setting('work_mem')))
    FROM (VALUES ('SELECT lot, (%s)::text COLLATE "C" FROM (SELECT *, %s AS v FROM reading) r GROUP BY ROLLUP (lot) ORDER BY lot')) q (query) $$;

CREATE FUNCTION all_agree() RETURNS SETOF text LANGUAGE sql AS $$
    SELECT agree(value, '%s', 'rabbit_count_distinct(v)', 'count(DISTINCT v)') FROM sample
    UNION ALL
    SELECT agree(value, '%s', 'rabbit_count_distinct(ROW(v, nullif(id % 3, 0)))', 'count(DISTINCT ROW(v, nullif(id % 3, 0)))') FROM sample
    UNION ALL
    SELECT agree(value, shown, 'rabbit_mode(v)', 'mode() WITHIN GROUP (ORDER BY v)') FROM sample
    UNION ALL
    SELECT agree(value, '%s', 'cardinality(rabbit_distinct(v))', 'count(DISTINCT v)') FROM sample WHERE in_array
    UNION ALL
    SELECT agree(value, shown, '(rabbit_percentile_disc(v, ''{1, 0.3, 0}''))[2]', 'percentile_disc(0.3) WITHIN GROUP (ORDER BY v)')
    FROM sample WHERE in_array
    UNION ALL
    SELECT agree(value, '%s', 'rabbit_list(''Da'', v, v, id)', 'array_agg(v ORDER BY v DESC, id)') FROM sample WHERE in_array
    UNION ALL
    SELECT agree(value, '%s', format('rabbit_first(%s, ''ad'', id, v, v, id)', n), format('(array_agg(ROW(id, v) ORDER BY v, id DESC))[:%s]', n))
    FROM sample, unnest('{1, 200}'::int[]) n
    UNION ALL
    SELECT agree(value, '%s', format('rabbit_percentile_cont(v, %L)', fractions),
                 format('percentile_cont(%L::float8[]) WITHIN GROUP (ORDER BY v)', fractions))
    FROM unnest(ARRAY['k / 7.0::float8', 'k * interval ''25 hours''']) value, unnest(ARRAY['{{0.37, NULL}, {1, 0}}', '{}', NULL]) fractions
    UNION ALL
    SELECT agree(value, '%s', 'rabbit_percentile_cont(v, ''{0.37, 0.5, 1}'')::float8[]',
                 'percentile_cont(''{0.37, 0.5, 1}''::float8[]) WITHIN GROUP (ORDER BY v)')
    FROM unnest(ARRAY['id / 7.0', 'id * 1e-300', '1 + id * 1e-18', 'CASE WHEN id % 5 < 3 THEN ''NaN'' ELSE k::numeric END',
                      'CASE WHEN id % 5 < 3 THEN ''Infinity'' ELSE k::numeric END']) value $$;

SET LOCAL work_mem = '64MB';
SELECT all_agree();
SET LOCAL work_mem = '64kB';
SELECT all_agree();

CREATE FUNCTION run(query text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) ' || query INTO plan;
    RETURN plan -> 0 -> 'Plan';
END $$;

-- With two groups the server has none to put off.
SET LOCAL enable_sort = off;
SELECT ok((plan ->> 'Peak Memory Usage')::int < 400 AND (plan ->> 'Temp Written Blocks')::int > 0, kernel || ' spills')
FROM unnest(ARRAY['rabbit_mode(v)', 'rabbit_percentile_disc(v, ''{0.5}'')', 'rabbit_list(''a'', v, id)', 'rabbit_first(5000, ''a'', v, id)']) kernel,
     run(format('SELECT %s FROM reading, repeat(md5(id::text), 9) v GROUP BY id %% 2 = 0', kernel)) plan;
SELECT throws_ok($$ SELECT rabbit_mode(id + 1 / (6000 - id)) FROM reading $$, '22012', NULL, 'an error after a spill');
SELECT is(rabbit_count_distinct(id), 6000::bigint, 'leaves the next one working') FROM reading;
RESET work_mem;

-- A hash aggregate that is read again gives its results again.
SET LOCAL enable_material = off;
SET LOCAL enable_hashjoin = off;
SELECT results_eq($$ SELECT count(DISTINCT g::text) FROM generate_series(1, 3) n LEFT JOIN (
                         SELECT rabbit_first(3, 'd', id, id), rabbit_list('d', id, id), rabbit_mode(k), rabbit_percentile_disc(k, '{0.5}')
                         FROM reading GROUP BY id % 2) g ON true $$, 'VALUES (2::bigint)', 'a result can be asked for twice');
RESET enable_hashjoin;
RESET enable_sort;

CREATE TABLE essay (id int, body text);
ALTER TABLE essay ALTER body SET STORAGE EXTERNAL;
INSERT INTO essay SELECT n, repeat((n % 3)::text, 9000) FROM generate_series(1, 7) n;
ALTER TABLE essay ALTER body SET STORAGE EXTENDED;
INSERT INTO essay SELECT n, repeat((n % 3)::text, 9000) FROM generate_series(8, 9) n;
SELECT ok(ROW(rabbit_count_distinct(body), rabbit_list('a', body, id), rabbit_first(1, 'da', body, array_append('{}', id), body, id))::text =
          ROW(3, array_agg(body ORDER BY id), ARRAY[ROW(max(body), '{2}'::text)])::text, 'values that are out of line, compressed or expanded')
FROM essay;

SET LOCAL parallel_setup_cost = 0;
SET LOCAL parallel_tuple_cost = 0;
SET LOCAL min_parallel_table_scan_size = 0;
CREATE VIEW firsts AS SELECT lot, rabbit_first(3, 'Da', id, k::text, k::text COLLATE "und-x-icu", id)::text FROM reading GROUP BY lot;
SELECT matches(run('TABLE firsts')::text, '"Partial Mode": "Partial"', 'the first rows are found in parallel');
CREATE TABLE found_in_parallel AS TABLE firsts;
SELECT set_eq('TABLE found_in_parallel',
              'SELECT lot, (array_agg(ROW(id, k::text) ORDER BY k::text COLLATE "und-x-icu" DESC, id))[:3]::text FROM reading GROUP BY lot');
SET LOCAL max_parallel_workers_per_gather = 0;

-- A tree, a cycle with a tail, a node that is its own parent, and an orphan.
CREATE TABLE node (id int, parent int);
INSERT INTO node VALUES (1, NULL), (2, 1), (3, 2), (4, 2), (10, 11), (11, 12), (12, 10), (13, 11), (14, 13), (20, 20), (30, 99);
CREATE FUNCTION measures(measure text) RETURNS text LANGUAGE sql AS $$
    SELECT string_agg(rabbit_measure((SELECT rabbit_hierarchy(measure, id::bigint, id, parent) FROM node), id)::text, ' ' ORDER BY id) FROM node $$;
SELECT is(measures('above'), '0 1 3 3 33 33 33 33 46 20 0');
SELECT is(measures('below'), '9 7 0 0 60 60 60 14 0 20 0');
SELECT is(measures('top'), '1 1 1 1 10 11 12 10 10 20 30');
SELECT is(rabbit_measure_text(rabbit_hierarchy('below', id / 4.0, 'a'::text, id::text, 'a'::text, parent::text), 'a'::text, '1'::text)::numeric,
          2.25, 'a key of two columns, and numeric weights') FROM node;
SELECT is(rabbit_measure(rabbit_hierarchy('above', 1::bigint, id, parent), 5), NULL, 'an unknown key has no measure') FROM node;
SELECT is(rabbit_measure(rabbit_hierarchy('above', 1::bigint, id * 4096, (id - 1) * 4096), 6000 * 4096), 5999::bigint, 'a long chain') FROM reading;
SELECT is(rabbit_hierarchy('above', 1::bigint, id / 2, parent), NULL, 'a repeated key gives no table') FROM node;
SET LOCAL work_mem = '64kB';
SELECT is(rabbit_hierarchy('above', 1::bigint, id, id - 1), NULL, 'nor does one that outgrows its memory') FROM reading;
RESET work_mem;

SELECT throws_ok(format('SELECT %s FROM node', call), state, NULL, call) FROM (VALUES
    ($$ rabbit_first(1, 'x', id, id) $$, '22023'), ($$ rabbit_first(1, 'aa', id, id) $$, '22023'),
    ($$ rabbit_first(1, NULL, id) $$, '22023'), ($$ rabbit_first(1, repeat('a', id % 2), id, id) $$, '22023'),
    ($$ rabbit_first(1, 'a', id, point(1, 1)) $$, '42883'), ($$ rabbit_first(1, 'a', 'untyped', id) $$, '42804'),
    ($$ rabbit_first(1, 'a', id, id) OVER () $$, '0A000'), ($$ rabbit_mode(id) OVER () $$, '0A000'),
    ($$ rabbit_list('', id, id) $$, '22023'), ($$ rabbit_mode('{}'::json) $$, '42883'), ($$ rabbit_mode(textout('a')) $$, '42804'),
    ($$ rabbit_percentile_cont(id, '{0.5}') $$, '42804'), ($$ rabbit_percentile_disc(id, '{2}') $$, '22003'),
    ($$ rabbit_percentile_disc(id, '{NaN}') $$, '22003'),
    ($$ rabbit_hierarchy('beside', 1::bigint, id, parent) $$, '22023'), ($$ rabbit_hierarchy('above', 'a'::text, id, parent) $$, '22023'),
    ($$ rabbit_hierarchy('above', 1::bigint, id) $$, '22023'), ($$ rabbit_hierarchy('below', 9000000000000000000, id, parent) $$, '22003'),
    ($$ rabbit_measure('', id) $$, '22023'), ($$ rabbit_measure('\xffffffff', id) $$, '22023'),
    ($$ rabbit_measure('\x00000000', id) $$, '22023')) misuse (call, state);
SELECT is(ARRAY[cardinality(rabbit_first(-1, '', id)), cardinality(rabbit_first(NULL, '', id)), cardinality(rabbit_first(2, '', VARIADIC ARRAY[1]))],
          '{0, 11, 2}', 'odd counts, and an explicit array') FROM node;
SELECT is(ROW(rabbit_first(1, '', id), rabbit_list('a', id, id), rabbit_mode(id), rabbit_count_distinct(id), rabbit_percentile_disc(id, '{1}'))::text,
          '(,,,0,)', 'no rows') FROM node WHERE false;

CREATE FUNCTION survives(damaged bytea) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    PERFORM rabbit_measure_text(damaged, id) FROM node;
    RETURN true;
EXCEPTION WHEN invalid_parameter_value OR character_not_in_repertoire THEN
    RETURN false;
END $$;
SELECT set_eq($$ SELECT DISTINCT survives(set_byte(whole, place, byte))
                 FROM (SELECT rabbit_hierarchy('top', id::text, id, parent) FROM node) h (whole),
                      generate_series(0, length(whole) - 1) place, unnest('{0, 9, 255}'::int[]) byte $$,
              ARRAY[true, false], 'a table with any byte changed gives an answer or an error');

SELECT * FROM finish();
ROLLBACK;
