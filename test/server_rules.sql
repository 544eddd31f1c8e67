-- A query obeys the rules that the server sets for SQL: parallel mode, statistics, locks and limits.
BEGIN;
SELECT * FROM no_plan();

CREATE TABLE clerk (id int PRIMARY KEY, role text NOT NULL, boss_id int REFERENCES clerk);
INSERT INTO clerk SELECT n, CASE WHEN n > 1 THEN 'teller' ELSE 'chief' END, nullif(n / 5, 0) FROM generate_series(1, 5000) n;
CREATE INDEX ON clerk (boss_id);
ANALYZE clerk;

-- The text of a query tells nothing of the values in a column that the role may not read.
CREATE VIEW texts AS
    SELECT count(DISTINCT replace(rabbit_sql(format('clerk:filter(role = "%s").sum(clerk_by_boss.id)', job)), job, '')) AS forms
    FROM unnest(ARRAY['teller', 'nobody']) job;
CREATE ROLE regress_rabbit_auditor;
GRANT SELECT (id, boss_id) ON clerk TO regress_rabbit_auditor;
GRANT SELECT ON texts TO regress_rabbit_auditor;
SELECT is(forms, 2::bigint, 'statistics decide the form') FROM texts;
SET LOCAL ROLE regress_rabbit_auditor;
SELECT is(forms, 1::bigint, 'but not those of a hidden column') FROM texts;
RESET ROLE;

-- A bound on a rank that differs for each outer row. Of n - 1 rows, n(n - 1) / 2 are at or after one another.
CREATE FUNCTION pairs_below(n int) RETURNS SETOF int LANGUAGE rabbit STABLE AS 'clerk:filter(row_number() < $n).after.id';
SELECT results_eq('SELECT count(*)::int FROM generate_series(2, 5) n, pairs_below(n) GROUP BY n ORDER BY n', ARRAY[1, 3, 6, 10],
                  'a bound is an argument');
SELECT results_eq(format('SELECT v::int FROM rabbit(%L) v', format('clerk:filter(2 <= id <= 5).count(%s.after:frame)', bounded)),
                  ARRAY[1, 3, 6, 10], bounded)
FROM unnest(ARRAY['(home.clerk:filter(row_number() < N):given(N => id))',
                  '(home.clerk:filter(not (count(before) >= N)):given(N => id))',
                  '(append(home.clerk:select(r => rank(id)), home.clerk:take(0):select(r => rank(id))):filter(r < N):given(N => id))',
                  '(home.clerk:filter(row_number() < count(home.clerk:filter(id <= N))):given(N => id))']) bounded;
SELECT matches(string_agg(line, ''), 'Run Condition', 'one that is the same for all stops the window')
FROM rabbit_explain('clerk:filter(rank(id) < $n).after.id', '{"n": 3}') line;

-- A block with an exception handler cannot run in parallel mode.
CREATE TYPE band AS ENUM ('low', 'high');
CREATE FUNCTION is_high(n int) RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL UNSAFE AS $$
BEGIN
    PERFORM txid_current();
    RETURN n > 0;
EXCEPTION WHEN data_exception THEN
    RETURN NULL;
END $$;
CREATE FUNCTION to_band(n int) RETURNS band STABLE RETURN CASE WHEN is_high(n) THEN 'high'::band END;
CREATE CAST (int AS band) WITH FUNCTION to_band AS ASSIGNMENT;
CREATE DOMAIN high AS int CHECK (is_high(VALUE));
CREATE FUNCTION height(clerk) RETURNS high LANGUAGE rabbit STABLE AS 'id';
SET LOCAL parallel_setup_cost = 0;
SET LOCAL parallel_tuple_cost = 0;
SET LOCAL min_parallel_table_scan_size = 0;
SELECT matches(string_agg(line, ' '), 'Gather', 'the query can run in parallel') FROM rabbit_explain('max(clerk.(id + 1))') line;
SELECT is(top, 'high', 'not if its result has an unsafe cast') FROM rabbit_rows('max(clerk.(id + 1))') t (top band);
SELECT is(top::int, 5001, 'or an unsafe domain') FROM rabbit_rows('max(clerk.(id + 1))') t (top high);
SELECT is(tops::int[], '{5001}', 'at any depth') FROM rabbit_rows('record([max(clerk.(id + 1))])') t (tops high[]);
SELECT is(rabbit('max(clerk.(height + 1))'), '5001', 'nor if a function that is compiled in has one');

-- jsonb.
SELECT throws_ok($$SELECT rabbit('array_fill(true, [34000000])')$$, '54000', NULL, 'no array is longer than the server allows');

-- Replacing a materialized view.
SELECT rabbit_view('roster', 'clerk:select(id, role)', true);
CREATE INDEX roster_lower ON roster (lower(role));
ALTER INDEX roster_lower ALTER 1 SET STATISTICS 500;
SELECT rabbit_view('roster', 'clerk:select(id, role, boss_id)', true);
SELECT is(attstattarget::int, 500, 'an index keeps its statistics target') FROM pg_attribute WHERE attrelid = 'roster_lower'::regclass;
SELECT throws_ok(change || $$; SELECT rabbit_view('roster', 'clerk:select(id, role)', true)$$, '2BP01', NULL, change)
FROM unnest(ARRAY['ALTER INDEX roster_lower DEPENDS ON EXTENSION rabbit', $$COMMENT ON TYPE roster IS 'kept'$$,
                  'REVOKE USAGE ON TYPE roster FROM PUBLIC', $$COMMENT ON RULE "_RETURN" ON roster IS 'kept'$$]) change;

SELECT * FROM finish();
ROLLBACK;
