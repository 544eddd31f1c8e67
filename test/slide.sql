-- Aggregates of the flow between any two bounds: the kernel beside a subquery, and the queries that use it.
BEGIN;
SET LOCAL client_min_messages = error;
SELECT no_plan();
LOAD 'rabbit';
\ir support/stores.sql
\ir support/uses.sql

-- The hours go past the ends of three months, and over a change of the clocks.
SET LOCAL timezone = 'America/New_York';
CREATE TABLE visit (id int PRIMARY KEY, at timestamptz, local timestamp, size int, cost numeric, note text, shop_id int);
INSERT INTO visit
SELECT n, at, at, nullif(n * 37 % 101, 5), CASE n WHEN 40 THEN 'NaN' WHEN 200 THEN 'Infinity' ELSE round(n * 7 % 50 / 8.0, n % 3) END,
       nullif(md5(n::text), md5('9')), nullif(n % 3, 0)
FROM generate_series(1, 300) n,
     LATERAL (SELECT CASE WHEN n % 50 > 0 THEN timestamptz '2024-01-25' + n * 7 % 290 * interval '390 minutes' END) moment (at);

CREATE FUNCTION slides(aggregate text, value text, direction text DEFAULT 'a', span text DEFAULT NULL,
                       low text DEFAULT $$ at - interval '1 month' $$) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    sorted CONSTANT text := format('at %s NULLS %s, id', CASE lower(direction) WHEN 'd' THEN 'DESC' END,
                                   CASE direction WHEN lower(direction) THEN 'LAST' ELSE 'FIRST' END);
    result text;
BEGIN
    EXECUTE format('SELECT pg_typeof(%s(%s)) FROM visit', aggregate, value) INTO result;
    RETURN results_eq(
        format($q$ SELECT rabbit_slide(NULL::%s, %L, %L, %L, %s, at, %s, at + interval '2 days') OVER (ORDER BY %s)::text FROM visit ORDER BY id $q$,
               result, aggregate, direction, concat_ws(', ', '>', '<=', span), value, low, sorted),
        format($q$ WITH v AS (SELECT *, %s AS low, row_number() OVER (ORDER BY %s) AS n FROM visit)
                   SELECT (SELECT %s(%s) FROM v WHERE at > own.low AND at <= own.at + interval '2 days' AND %s)::text FROM v own ORDER BY id $q$,
               low, sorted, aggregate, value, CASE span WHEN 'before' THEN 'n <= own.n' WHEN 'after' THEN 'n >= own.n' ELSE 'true' END),
        concat_ws(' ', aggregate, value, direction, span, low, current_setting('work_mem')));
END $$;

SELECT slides(aggregate, value, low => low)
FROM (VALUES ('count', 'size'), ('sum', 'size'), ('sum', 'size::bigint'), ('sum', 'cost'), ('avg', 'cost'), ('sum', 'size::float8'),
             ('avg', 'size::float8'), ('sum', 'size::money'), ('sum', $$ size * interval '1 hour' $$), ('stddev', 'size'), ('max', 'size'),
             ('min', 'note'), ('max', 'size / 50'), ('bool_and', 'size > 0'), ('bit_xor', 'size')) calls (aggregate, value),
     unnest(ARRAY[$$ at - interval '1 month' $$, $$ at - (size - 10) * interval '5 hours' $$]) low;
SELECT slides('sum', 'size', direction, span) FROM unnest('{a, A, d, D}'::text[]) direction, unnest('{NULL, before, after}'::text[]) span;
SET LOCAL work_mem = '64kB';
SELECT slides('max', 'repeat(note, id % 7 * 30)', low => low)
FROM unnest(ARRAY[$$ at - interval '1 month' $$, $$ at - size * interval '1 hour' $$]) low;
SELECT is(count(*) FILTER (WHERE n = least(id, 2500)), 6000::bigint, 'more rows than fit in memory')
FROM (SELECT id, rabbit_slide(NULL::bigint, 'count', 'a', '>, before', name, id, id - 2500) OVER (ORDER BY id) FROM clerk) slid (id, n);
RESET work_mem;

SELECT throws_ok(format('SELECT rabbit_slide(%s) OVER (ORDER BY id) FROM visit', arguments), state, NULL, arguments) FROM (VALUES
    ($$ NULL::bigint, NULL, 'a', '<', id, id, id $$, '22023'), ($$ NULL::bigint, 'sum', '', '<', id, id, id $$, '22023'),
    ($$ NULL::bigint, 'sum', 'a', '=', id, id, id $$, '22023'), ($$ NULL::bigint, 'sum', 'a', '<, >', id, id, id $$, '22023'),
    ($$ NULL::bigint, 'sum', 'a', '<,,', id, id, id $$, '22023'), ($$ NULL::text, 'sum', 'a', '<', id, id, id $$, '42883'),
    ($$ NULL::int, 'abs', 'a', '<', id, id, id $$, '42883'), ($$ NULL::int[], 'array_agg', 'a', '<', id, id, id $$, '42883'),
    ($$ NULL::bigint, 'sum', 'a', '<', id, id, note $$, '42883'), ($$ NULL::bigint, 'sum', 'a', '<', id, point(1, 1), point(1, 1) $$, '42883'),
    ($$ NULL::bigint, 'sum', 'a', '<', id, id, VARIADIC ARRAY[1] $$, '42883'),
    ($$ NULL::bigint, 'sum', 'a', 'near>', id, id, id, id $$, '22023'), ($$ NULL::bigint, 'sum', 'a', 'ahead<', id, id, id $$, '22023'),
    ($$ NULL::bigint, 'sum', 'a', 'far<', id, id, id $$, '22023'), ($$ NULL::bigint, 'sum', 'a', 'near<', id, note, note, id $$, '22023'),
    ($$ NULL::bigint, 'sum', 'a', 'behind<', id, at, at, id $$, '42883'),
    ($$ NULL::bigint, 'count', 'a', '<', 'untyped', id, id $$, '42804')) misuse (arguments, state);
SET LOCAL work_mem = '64kB';
SELECT is(count(*), 6000::bigint, 'values that change as they are read, in no order, do no harm')
FROM (SELECT rabbit_slide(NULL::numeric, 'sum', 'd', '<, >', nullif(floor(random() * 3), 0)::numeric, id % 50, pay % 60, pay % 7) OVER ()
      FROM clerk OFFSET 0) slid (total) WHERE coalesce(total, 0) IS NOT NULL;
RESET work_mem;

SELECT uses('slide', 'visit.sum(around:filter(outer.at - interval "1 month" < at <= outer.at).cost)', 'a month');
SELECT uses('slide', 'visit:sort(at).mean(before:filter(at >= outer.at - interval "7 days").size)', 'days where the clocks change');
SELECT uses('slide', 'visit:sort(at):reverse.max(after(shop_id):filter(at >= outer.at - interval "1 month").note)', 'a flow that runs backward');
SELECT uses('slide', 'visit.count(around:filter(outer.cost - 0.5 < cost < outer.cost))', 'fractions, without the ends');
SELECT uses('slide', 'visit.any(around:filter(outer.size * 0.9 <= size < outer.size & shop_id = outer.shop_id).id > 99)',
            'an integer key with a fraction of itself, among those alike');
SELECT uses('slide', 'visit.count(around:filter(size = outer.id))', 'a bound from another column');
SELECT uses('slide', 'visit.sum(2 * around:filter(size < outer.id).size)', 'under an operator');
SELECT uses('slide', format('visit:sort(size%s).sum(%s:filter(%s).id)', direction, flow, test), concat_ws(', ', direction, flow, test))
FROM unnest(ARRAY['outer.size - size <= outer.id % 9', 'size - outer.id > 5', 'abs(size - outer.size) < outer.id % 9 - 1',
                  'outer.size - size = outer.shop_id']) test, (VALUES ('', 'around'), (':desc', 'before')) flows (direction, flow);
SELECT uses('slide', 'visit.count(around:filter(outer.at - at <= interval "1 month" & at <= outer.at))', 'a gap of time');
SELECT uses('slide', 'visit.count(around:filter(abs(cost - outer.cost) < 0.5))', 'a gap of numbers, some of which are none');
SELECT uses('slide', 'visit.count(around:filter(abs(cost - outer.cost) < 1 * 2))', 'within a computed integer');
SELECT uses('slide', 'visit:select(x => cost::float8 / 3).count(around:filter(abs(x - outer.x) <= 0.125))', 'a rounded gap');
CREATE TABLE reading (id int PRIMARY KEY, exact numeric, wide float8, narrow float4, fixed numeric(4, 2), other numeric);
INSERT INTO reading
SELECT n, x, x, x, CASE WHEN abs(x) <> 'Infinity' THEN x END, CASE n % 7 WHEN 0 THEN numeric 'NaN' ELSE n % 5 END
FROM generate_series(1, 120) n,
     LATERAL (SELECT CASE n % 20 WHEN 0 THEN 'NaN' WHEN 1 THEN 'Infinity' WHEN 2 THEN '-Infinity' WHEN 3 THEN NULL ELSE n * 7 % 50 / 10.0 END) v (x);
ANALYZE reading;
SELECT uses('slide', format('reading:select(id, x => %s):sort(x%s).sum(%s:filter(%s).id)', key, direction, flow, test),
            concat_ws(', ', key, direction, flow, test))
FROM unnest('{exact, wide, narrow, fixed}'::text[]) key,
     unnest(ARRAY['outer.x - x <= 0.5', 'outer.x - x > 1', 'outer.x - x = 1', '0 <= outer.x - x < 0.7', 'outer.x - x < 1 & x <= outer.x',
                  'x - outer.x < -0.5', 'x - outer.x >= -1']) test,
     (VALUES ('', 'around'), ('', 'before'), (':desc', 'after')) flows (direction, flow);
SELECT uses('', 'reading.count(around:filter(outer.exact - exact > 0.5 & exact > outer.other))', 'the gap to NaN is out of order for another test');
SELECT uses('', 'reading:sort(exact).count(after:filter(outer.exact - exact > -1))', 'or in a flow that goes up to it');
SELECT uses('', 'reading:sort(exact).count(before:filter(outer.other - exact > 1))', 'or down from it, with another anchor');
SELECT uses('', 'reading.count(around:filter(0.5 < outer.fixed - fixed <= outer.other))', 'or below an amount that may be NaN');
SELECT uses('', 'visit:select(x => -cost).count(around:filter(abs(x - outer.x) <= "Infinity"))', 'and so is that between infinities');
SELECT uses('', 'visit.count(around:filter(abs(size - outer.size) > outer.id))', 'the rows that are far lie on two sides');
SELECT uses('', 'visit.count(around:filter(size < outer.id & id > outer.size))', 'there is one key');
SELECT uses('', 'visit.count(before:filter(size < outer.id))', '"before" is in its order');
SELECT uses('', 'visit.count(around:filter(size != outer.id))', 'the tests are of order');
SELECT uses('', 'visit.count(around:filter(size + outer.size < outer.id))', 'the key reads nothing of the current row');
SELECT uses('', 'visit.count(around:filter(size < outer.id - id))', 'and the bound nothing of the other');
SELECT uses('', 'visit.count(around:filter(local < outer.at))', 'the comparison agrees with that order');
SELECT uses('', 'visit.count(around:filter(collate(note, "C") < outer.note || "5"))', 'whatever the collation');
SELECT uses('', 'visit.count(around:filter(id < 0):filter(size < 100 ÷ (outer.id - 7)))', 'a bound cannot fail');
SELECT uses('', 'visit.count(around:filter(id != 7):filter(100 ÷ (id - 7) < outer.id))', 'nor can a key');
SELECT uses('', 'visit.if(id < 3, count(around:filter(to_char(at, "YYYY") < outer.note)))', 'least of all in a branch');
SELECT uses('slide', 'visit:define(day => date_trunc("day", at, "UTC")::date).count(around:filter(outer.day - interval "1 month" <= day <= outer.day))',
            'but what no filter would guard may');
SELECT uses('', 'visit.corr(around:filter(size < outer.id):select(id, size))', 'the aggregate has one argument');
SELECT uses('', 'visit.max(around:filter(size < outer.id).string_to_array(note, "a"))', 'of a fixed type');
SELECT doesnt_match(rabbit_sql('visit.count(around:filter(size < outer.id))'), 'rabbit_', 'rabbit_sql shows no kernel');

CREATE FUNCTION recent(days int) RETURNS SETOF bigint LANGUAGE rabbit STABLE AS
    'visit.count(around:filter(outer.at - interval "1 day" * $days <= at <= outer.at))';
SELECT matches(explained('SELECT * FROM recent(3) LIMIT 999'), 'rabbit_slide', 'a length that is an argument');
SELECT results_eq(format('SELECT * FROM recent(%s)', days),
                  format($$ SELECT (SELECT count(*) FROM visit WHERE at BETWEEN v.at - interval '1 day' * %s AND v.at) FROM visit v ORDER BY id $$, days))
FROM unnest('{3, -1, NULL::int}'::text[]) days;

SELECT * FROM finish();
ROLLBACK;
