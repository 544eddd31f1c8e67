-- One cached query takes the form and the plan that suit each call's values, and rabbit_explain shows them.
BEGIN;
SELECT no_plan();
\ir support/stores.sql

-- The plan after several calls, which are enough for the server to settle on a generic one.
CREATE FUNCTION plan_after_calls(query text, params jsonb) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    PERFORM (SELECT count(*) FROM rabbit(query, params) WHERE n > 0) FROM generate_series(1, 7) n;
    RETURN (SELECT string_agg(line, ' ') FROM rabbit_explain(query, params) line);
END $$;

\set q 'clerk:filter(id <= $last).sum(clerk_by_boss.pay)'
SELECT doesnt_match(plan_after_calls(:'q', '{"last": 6000}'), 'SubPlan', 'a wide value groups');
SELECT matches(plan_after_calls(:'q', '{"last": 3}'), 'SubPlan.*Index Cond: \(boss_id = ', 'a narrow one then probes');
SELECT doesnt_match(plan_after_calls(:'q', '{"last": 5999}'), 'SubPlan', 'and a wide one groups again');
SELECT is((SELECT sum(v::int) FROM rabbit(:'q', jsonb_build_object('last', last)) v),
          (SELECT sum(pay) FROM clerk WHERE boss_id <= last), 'with the right answer for ' || last)
FROM unnest(ARRAY[3, 6000, 4]) last;

\set q 'clerk:filter(id <= $last).sum(clerk_by_boss.(pay / id))'
SELECT doesnt_match(plan_after_calls(:'q', '{"last": 6000}'), 'SubPlan', 'an aggregate that can fail is grouped too');
SELECT matches(plan_after_calls(:'q', '{"last": 3}'), 'SubPlan|Nested Loop', 'where that pays');

\set q 'count(sale:filter(not exists($ids) | id in $ids))'
SELECT matches(plan_after_calls(:'q', '{"ids": []}'), 'Seq Scan', 'an optional filter that is left out');
SELECT doesnt_match(plan_after_calls(:'q', '{"ids": [7, 9]}'), 'Seq Scan', 'uses the index when it is given');

SELECT matches(plan_after_calls('clerk:filter(id = $id).name', '{"id": 7}'), 'id = \$1', 'a look-up keeps one plan');

\set q 'shop.count(around:filter(outer.id - $n <= id <= outer.id)):last'
SELECT matches(plan_after_calls(:'q', '{"n": 5}'), 'WindowAgg', 'a length that is a parameter makes a frame');
SELECT doesnt_match(plan_after_calls(:'q', '{"n": 5}'), 'SubPlan|Join|Loop', 'and nothing more');
SELECT results_eq(format($$ SELECT v::int FROM unnest('{5, 9, -1}'::int[]) n, rabbit(%L, jsonb_build_object('n', n)) v $$, :'q'),
                  'VALUES (6), (10), (0)', 'of the length in each call');

SELECT doesnt_match(sql_of(query), 'WITH', query || ' is a frame') FROM unnest(ARRAY[
    'clerk:sort(pay).count(after:filter(pay <= outer.pay + 5))', 'clerk:sort(pay:desc).mean(before:filter(pay <= outer.pay + 5).id)',
    'clerk.count(around:filter(abs(pay - outer.pay) < 5))',
    'clerk:select(x => pay / 7).count(around:filter(x >= outer.x - 0.5))']) query;

SELECT matches(plan_of(format('clerk:sort(boss.shop_id%s):take(3).id', direction)), 'Append.*?clerk_shop_id_idx.*?Left Join',
               'the first rows by an optional link come from its target''s index') FROM unnest('{"", :desc}'::text[]) direction;
SELECT matches(sql_of('clerk:select(pay, shop.name):sort(pay):take(3)'), 'LIMIT 3 \) AS taken JOIN', 'only the first rows of a sort are joined');
SELECT doesnt_match(plan_of('sale:sort(id:desc):take(90).clerk.name'), 'Hash', 'and a page is joined by probes');
CREATE TABLE scan_code AS SELECT n AS id, 1 + n % 60 AS clerk_id FROM generate_series(1, 60000) n;
ALTER TABLE scan_code ADD FOREIGN KEY (clerk_id) REFERENCES clerk;
ANALYZE scan_code;
SELECT matches(sql_of('clerk:filter(id < 9).count(connect(clerk_by_boss).scan_code)'), 'GROUP BY scan_code.clerk_id',
               'a large table is grouped before it is joined to a walk');
SELECT matches(sql_of(query), '^WITH once AS MATERIALIZED', 'the server charges once for a constant in ' || query) FROM unnest(ARRAY[
    'shop:select(share => sum(clerk.pay) / sum(home.clerk.pay)):sort(share)', 'shop:take(2).count(clerk:filter(id > count(home.sale)))']) query;
SELECT doesnt_match(sql_of('clerk:group(role).mean(clerk.sale.amount)'), 'unnest', 'a mean of the members'' children needs no array of members');
SELECT matches(sql_of('clerk.sum(around:filter(outer.id - 5 <= id <= outer.id).sale.amount)'), 'RANGE BETWEEN', 'and a frame can add up children');
SELECT matches(sql_of('clerk:select(shop, n => count(before(shop))):filter(shop.name = "shop 3").n'), 'PARTITION BY [^()]*\) AS n FROM public.clerk JOIN public.shop',
               'a window sees only the wanted partitions');
SELECT doesnt_match(sql_of('count(clerk:filter(sum(clerk_by_boss.pay) > mean(shop.clerk.pay)))'), 'WHERE COALESCE\(\( SELECT',
                    'a subquery in the test of a join is charged for each row');
SELECT matches(sql_of('count(clerk:filter(pay > 1500)) > 0'), 'LIMIT 1 ', 'a count of a whole class stops early too');
SELECT matches(sql_of('clerk:sort(id:desc):unique(shop).name'), 'EXISTS', 'the first of each parent can come from an index');

-- A view lets a condition through to the indexes.
SELECT rabbit_view('pay_slip', 'clerk:select(id, usual => mean(shop.clerk.pay), reports => count(clerk_by_boss))');
CREATE FUNCTION plan_of_sql(statement text) RETURNS SETOF text LANGUAGE plpgsql AS
    $$ BEGIN RETURN QUERY EXECUTE 'EXPLAIN ' || statement; END $$;
SELECT is_empty($$ SELECT * FROM plan_of_sql('SELECT * FROM pay_slip WHERE id = 7') line WHERE line ~ 'Seq Scan on clerk' $$,
                'one row of a view reads no table whole');
SELECT isnt_empty($$ SELECT * FROM plan_of_sql('TABLE pay_slip') line WHERE line ~ 'Memoize' $$,
                  'and all of it computes what rows share once');

SELECT doesnt_match(sql_of('shop:filter(id < 9):select(id, name, n => sum(clerk.pay))' || steps), 'OFFSET 0', reason) FROM (VALUES
    (':filter(n > 9):sort(id):take(2)', 'an index may still give the order of tested rows'),
    (':sort(name, n):take(2)', 'and rows that are not tested may be sorted first')) sorts (steps, reason);

LOAD 'rabbit';
CREATE FUNCTION frontier(statement text) RETURNS text LANGUAGE sql AS $$
    SELECT string_agg(substring(line, 'WorkTable Scan.* rows=(\d+)'), ' ') FROM plan_of_sql(statement) line $$;
\set q 'clerk:filter(id = 9).connect(boss).id'
SELECT matches(plan_of(:'q'), 'WorkTable Scan[^)]* rows=1 ', 'a walk is expected to stay as narrow as it starts');
SELECT is(frontier(format('SELECT * FROM rabbit(%L) LIMIT 5', :'q')), '1', 'also when it is inlined');
SELECT is(frontier(format($$ WITH RECURSIVE own (n) AS (SELECT 1 UNION SELECT n FROM own) SELECT * FROM own, rabbit(%L) $$, :'q')), '10 10',
          'but not beside a recursion of the caller''s');
SET LOCAL recursive_worktable_factor = 7;
SELECT is(frontier(format('SELECT * FROM rabbit(%L) LIMIT 5', :'q')), '7', 'nor against the session''s setting');
RESET recursive_worktable_factor;

SELECT matches(sql_of('clerk:group(pay):select(pay, unique(clerk.shop).name)'), '^WITH inputs', 'the arrays of all groups are joined to a table at once');
SELECT matches(sql_of('clerk:group(pay):select(pay, unique(clerk.bonus))'), '^SELECT', 'and are left alone if there is no table');

CREATE TABLE receipt AS SELECT n AS id, 1 + n % 6010 AS clerk_id FROM generate_series(1, 60000) n;
CREATE INDEX ON receipt (clerk_id);
CREATE INDEX ON clerk (pay);
ANALYZE receipt, clerk;
SELECT rabbit_declare('receipt', 'FOREIGN KEY (clerk_id) REFERENCES clerk'),
       rabbit_view('takings', 'receipt:group(clerk):select(clerk.id, clerk.pay, n => count(receipt))');
SELECT matches(string_agg(line, ' '), 'Anti Join[^(]*\([^)]*\) \(never executed', 'a page of groups does not look for children with no parent')
FROM rabbit_explain('receipt:group(clerk):sort(clerk.pay:desc):take(3).count(receipt)', '{}', true) line;
SELECT matches(explained('SELECT * FROM takings ORDER BY pay, id LIMIT 3'), 'clerk_pay_idx.*"Anti"', 'a view''s page starts from the parents too');
CREATE TABLE highest AS SELECT id, n FROM takings ORDER BY pay DESC, id LIMIT 2;
SELECT results_eq('TABLE highest',
                  '(SELECT NULL::int, count(*) FROM receipt WHERE clerk_id > 6000) UNION ALL
                   (SELECT min(id), 10 FROM clerk WHERE pay = (SELECT max(pay) FROM clerk))',
                  'but has those children first if missing values are');
SELECT doesnt_match(sql_of('append(shop.id, clerk.id):take(3)'), 'LIMIT 3.*LIMIT 3.*LIMIT 3.*LIMIT 3', 'SQL that is shown does not count on the order of a union');
SELECT matches(string_agg(line, ' '), 'on clerk[^(]*\([^)]*\) \(never executed', 'a part of an append that comes after the page is not read')
FROM rabbit_explain('append(shop.id, clerk.id):take(3)', '{}', true) line;

CREATE TABLE visit AS SELECT id, timestamp '2024-01-01' + id * interval '7 minutes' AS at, clerk_id FROM receipt;
ANALYZE visit;
SELECT matches(plan_of(query), 'HashAggregate[^)]* rows=200 ', query) FROM unnest(ARRAY[
    'visit:group(d => at::date).count(visit)', 'visit:group(m => date_trunc("month", at)):select(median(visit.id))',
    'visit:group(h => hour(at)).count(unique(visit.clerk_id))', 'clerk:group(n => count(connect(clerk_by_boss))).count(clerk)']) query;
SELECT doesnt_match(plan_of('visit:group(m => date_trunc("minute", at)).count(visit)'), 'rows=200 ', 'but there may be as many minutes as rows');
SELECT doesnt_match(sql_of('visit:group(d => at::date).count(visit)'), 'OFFSET', 'and SQL that is shown stays plain');

CREATE TABLE refund AS SELECT n AS id, 1 + n * n % 300 AS receipt_id FROM generate_series(1, 400) n;
ALTER TABLE receipt ADD PRIMARY KEY (id);
ALTER TABLE refund ADD FOREIGN KEY (receipt_id) REFERENCES receipt;
ANALYZE refund;
SELECT matches(string_agg(line, ' '), 'Index[^(]* on receipt.*Seq Scan on receipt[^(]*\([^)]*\) \(never executed',
               'the first parents by a count of few children are fetched, and the others are not read')
FROM rabbit_explain('receipt:sort(count(refund):desc):take(3).id', '{}', true) line;
SELECT matches(plan_of('clerk:sort(count(sale):desc):take(3).id'), 'Append', 'and a part that should never start adds nothing to the price');

CREATE TABLE footfall AS SELECT n AS id, shop.id AS shop_id, n / 7 AS minute, (n % 90)::numeric AS weight
FROM generate_series(1, 60000) n JOIN shop ON shop.id = 1 + n % 20;
ALTER TABLE footfall ADD PRIMARY KEY (id), ALTER shop_id SET NOT NULL, ALTER minute SET NOT NULL, ADD FOREIGN KEY (shop_id) REFERENCES shop;
CREATE INDEX ON footfall (shop_id, minute);
ANALYZE footfall;
SELECT matches(plan_of(query), 'Backward using footfall_shop_id_minute_idx', 'the latest of each is a probe: ' || query) FROM unnest(ARRAY[
    'footfall:sort(minute:desc):unique(shop_id).id', 'footfall:group(shop.id).max(footfall.minute)',
    'footfall:filter(row_number(minute:desc, by => shop_id) = 1).id', 'footfall:filter(minute = max(shop.footfall.minute)).id',
    'footfall:filter(rank(minute:desc, by => shop) = 1).id', 'footfall:filter(row_number(minute:desc, by => shop) = 2).id',
    'footfall:select(id, n => row_number(minute:desc, by => shop)):filter(n <= 3)',
    'shop:filter(id > 2).footfall:sort(minute:desc):unique(shop).id', 'shop:filter(id > 2).footfall:filter(rank(minute:desc, by => shop) = 1).id',
    'shop:select(f => footfall:filter(row_number(minute:desc, by => shop) = 1).id)']) query;
SELECT matches(string_agg(line, ' '), 'Backward using footfall_shop_id_minute_idx', 'also up to a parameter')
FROM rabbit_explain('footfall:filter(row_number(minute:desc, by => shop) <= $n).id', '{"n": 3}') line;
SELECT doesnt_match(sql_of('footfall:group(shop_id).sum(footfall.weight)'), 'public.shop', 'but a total of each needs no parents');
SELECT matches(plan_of(query), 'Cond: \((shop_)?id = ', 'a later test of the key is made first: ' || query) FROM unnest(ARRAY[
    'footfall:sort(weight):unique(shop_id, minute):filter(shop_id = 3).id', 'shop.(footfall:sort(weight):take(2)):filter(shop_id in (3, 4)).id']) query;
ALTER TABLE footfall ALTER shop_id DROP NOT NULL;
SELECT matches(plan_of(query), 'Backward using footfall_shop_id_minute_idx', 'also by an optional link: ' || query)
FROM unnest(ARRAY['footfall:sort(minute:desc):unique(shop_id).id', 'footfall:filter(minute = max(shop.footfall.minute)).id']) query;

CREATE TABLE parcel AS SELECT n AS id, 1 + n * 7919 % 2000 AS round, 1 + n / 2 AS receipt_id, n % 90 * 0.5 AS weight, n % 3 AS size
FROM generate_series(1, 100000) n;
ALTER TABLE parcel ADD PRIMARY KEY (id), ADD FOREIGN KEY (receipt_id) REFERENCES receipt;
CREATE INDEX ON parcel (round);
CREATE INDEX ON parcel (receipt_id);
ANALYZE parcel;
SET LOCAL work_mem = '64MB';
SELECT matches(plan_of('parcel:group(round).median(parcel.id)'), 'HashAggregate', 'the states of large groups are cheap to hash');
SELECT doesnt_match(plan_of('receipt:filter(id < 20000).sum(parcel.weight)'), 'HashAggregate', 'and those of small ones are not');
SELECT is(sql_of(format('parcel:group(%s).count(unique(parcel.%s))', key, value)) ~ 'DISTINCT', sorted, reason) FROM (VALUES
    ('receipt_id', 'round', true, 'a distinct count of small groups is sorted'), ('weight', 'id', false, 'but not of large ones'),
    ('round', 'size', false, 'nor of values that repeat')) cases (key, value, sorted, reason);
SELECT doesnt_match(plan_of('receipt.count(unique(parcel.round))'), 'Group Key.*Group Key', 'also where they are each parent''s children');
RESET work_mem;

CREATE TABLE ticket AS SELECT n AS id, 1 + n % 6000 AS clerk_id, n / 3 AS opened, n % 500 AS state FROM generate_series(1, 60000) n;
ALTER TABLE ticket ADD PRIMARY KEY (id), ALTER clerk_id SET NOT NULL, ALTER opened SET NOT NULL, ADD FOREIGN KEY (clerk_id) REFERENCES clerk;
CREATE INDEX ON ticket (clerk_id, opened);
CREATE INDEX ON ticket (opened);
CREATE INDEX ON ticket (state);
ANALYZE ticket;
SELECT unnest(ARRAY[
    matches(plan_of(latest || ':filter(state = 7).id'), 'Cond: \(state = 7', 'the few rows that pass are asked whether they lead: ' || latest),
    doesnt_match(plan_of(latest || ':filter(state != 7).id'), 'Anti|SubPlan', 'but many are not'),
    matches(plan_of(latest || ':sort(opened:desc):take(5).id'), 'Backward using ticket_opened_idx', 'and the newest leaders come from an index')])
FROM unnest(ARRAY['clerk.(ticket:sort(opened):last)', 'ticket:sort(opened:desc):unique(clerk)', 'ticket:sort(opened:desc):unique(clerk_id)',
                  'ticket:filter(row_number(opened:desc, by => clerk) <= 2)']) latest;
SELECT matches(plan_of('ticket:sort(opened:desc):unique(clerk):filter(state = 7):select(id, n => sum(clerk.ticket.opened))'), 'Cond: \(state = 7',
               'also beside an aggregate that is best not grouped');
SELECT matches(plan_of('ticket:select(id, state, n => sum(before(clerk_id).opened)):filter(state = 7)'), 'WindowAgg.*Cond: \(state = 7',
               'a window reads only the partitions of the few rows that pass');

SELECT cmp_ok(length(rabbit_sql('clerk.' || repeat('connect(boss.', 8) || 'boss' || repeat(')', 8))), '<',
              4 * length(rabbit_sql('clerk.' || repeat('connect(boss.', 4) || 'boss' || repeat(')', 4))),
              'the SQL of nested walks does not double with each level');

SELECT * FROM finish();
ROLLBACK;
