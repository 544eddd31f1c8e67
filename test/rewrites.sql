-- Each rewrite: its result against plain SQL, the shape of its plan, and a case where it must not apply.
BEGIN;
SELECT no_plan();
\ir support/stores.sql

-- A proven key stands for its row, and a path is joined once.
\set q 'clerk.shop.id'
SELECT answers(:'q', 'SELECT shop_id v FROM clerk ORDER BY id');
SELECT is(scans(:'q', 'shop'), 0, 'a key that is at hand is not fetched');
SELECT answers('rumour.shop.id', 'SELECT 2 v');
\set q 'clerk:filter(shop.city = "city 1"):sort(shop.name).shop.name'
SELECT answers(:'q', $$ SELECT s.name v FROM clerk JOIN shop s ON s.id = shop_id WHERE city = 'city 1' ORDER BY 1 $$);
SELECT is(scans(:'q', 'shop'), 1, 'one join for a path used three times');

-- An idle parent.
\set q 'shop.clerk.name'
SELECT answers(:'q', 'SELECT name v FROM clerk ORDER BY shop_id, id');
SELECT is(scans(:'q', 'shop'), 0, 'a parent that adds nothing is dropped');
SELECT answers('shop.rumour.id', 'SELECT 1 v');

-- Pruning.
SELECT is(scans('shop:select(name, n => count(clerk)).name', 'clerk'), 0, 'an unread field is not computed');
SELECT doesnt_match(plan_of('count(clerk:sort(pay))'), 'Sort', 'nor is an order that nothing observes');
SELECT doesnt_match(plan_of('clerk:sort(id:desc):take(3)'), 'Sort', 'a key that is never missing matches its index');

-- Once for each parent, or once for all.
\set q 'shop.sum(clerk.pay)'
SELECT answers(:'q', 'SELECT (SELECT coalesce(sum(pay), 0) FROM clerk WHERE shop_id = s.id) v FROM shop s ORDER BY id');
SELECT doesnt_match(plan_of(:'q'), 'SubPlan', 'all parents: grouped, then joined');
\set q 'shop:filter(count(clerk) > 1 & name = "shop 3").sum(clerk.pay)'
SELECT answers(:'q', 'SELECT sum(pay) v FROM clerk WHERE shop_id = 3');
SELECT matches(plan_of(:'q'), 'Index Cond: \(shop_id = shop.id\)', 'one parent: through the index');
\set q 'clerk.count(clerk_by_boss):take(5)'
SELECT answers(:'q', 'SELECT (SELECT count(*) FROM clerk WHERE boss_id = c.id) v FROM clerk c ORDER BY id LIMIT 5');
SELECT matches(plan_of(:'q'), 'Index Cond: \(boss_id = ', 'and so for the first few');
\set q 'clerk:take(20).sum(sale.amount)'
SELECT answers(:'q', 'SELECT (SELECT coalesce(sum(amount), 0) FROM sale WHERE clerk_id = c.id) v FROM clerk c ORDER BY id LIMIT 20');
SELECT doesnt_match(plan_of(:'q'), 'SubPlan', 'without an index, the children are read once');
SELECT matches(sql_of(:'q'), '^WITH inputs', 'and only those of the few parents are grouped');
\set q 'clerk.max(shop.clerk.pay)'
SELECT answers(:'q', 'SELECT max(pay) OVER (PARTITION BY shop_id) v FROM clerk ORDER BY id');
SELECT doesnt_match(plan_of(:'q'), 'SubPlan', 'an aggregate through a singular link: once for each target');
\set q 'shop:filter(id < 3).clerk:filter(pay = max(shop.clerk.pay)).id'
SELECT answers(:'q', 'SELECT id v FROM clerk c WHERE shop_id < 3 AND pay = (SELECT max(pay) FROM clerk WHERE shop_id = c.shop_id)
                      ORDER BY shop_id, id');
\set q 'clerk.(count(home.clerk:filter(pay = P)):given(P => pay))'
SELECT answers(:'q', 'SELECT count(*) OVER (PARTITION BY pay) v FROM clerk ORDER BY id');
SELECT doesnt_match(plan_of(:'q'), 'SubPlan', 'an equality with a parameter is a join');
\set q 'clerk.(sale:sort(amount:desc):first.id)'
SELECT answers(:'q', 'SELECT DISTINCT ON (clerk_id) id v FROM sale ORDER BY clerk_id, amount DESC, id');
SELECT matches(plan_of(:'q'), 'WindowAgg', 'a take with no index is a ranked window');
SELECT throws_ok($$ SELECT rabbit('clerk.count(sale:take(N))', '{"N": -1}') $$, '2201W', NULL, 'which still refuses a negative count');
SELECT answers('shop:filter(id != 2).sum(clerk.(12 ÷ bonus))',
               'SELECT (SELECT coalesce(sum(12 / bonus), 0) FROM clerk WHERE shop_id = s.id) v FROM shop s WHERE id <> 2 ORDER BY id');
SELECT answers('shop.if(id != 2, count(clerk:filter(12 ÷ bonus > 5)), -1)',
               'SELECT CASE WHEN id <> 2 THEN (SELECT count(*) FROM clerk WHERE shop_id = s.id AND 12 / bonus > 5) ELSE -1 END v
                FROM shop s ORDER BY id');
\set q 'clerk:filter(sum(sale.amount) > 100).id'
SELECT answers(:'q', 'SELECT clerk_id v FROM sale GROUP BY 1 HAVING sum(amount) > 100 ORDER BY 1');
SELECT matches(plan_of(:'q'), 'Filter: \(sum\(sale.amount\) > 100\)', 'a test that no empty parent passes is a HAVING');
SELECT answers('count(clerk:filter(sum(sale.amount) < 1))',
               'SELECT count(*) v FROM clerk c WHERE NOT EXISTS (SELECT FROM sale WHERE clerk_id = c.id AND amount > 0)');

SELECT doesnt_match(plan_of('shop.count(clerk)'), 'SubPlan', 'a count is grouped too');
UPDATE pg_class SET relallvisible = relpages WHERE oid = 'clerk'::regclass;
SELECT answers('shop.count(clerk)', 'SELECT count(c.id) v FROM shop s LEFT JOIN clerk c ON shop_id = s.id GROUP BY s.id ORDER BY s.id');
SELECT matches(plan_of('shop.count(clerk)'), 'SubPlan.*Index Only Scan', 'unless the index alone can give it');
UPDATE pg_class SET relallvisible = 0 WHERE oid = 'clerk'::regclass;

-- Semi-joins.
\set q 'clerk:filter(all(sale.amount < 80)).id'
SELECT answers(:'q', 'SELECT id v FROM clerk WHERE id NOT IN (SELECT clerk_id FROM sale WHERE amount >= 80) ORDER BY 1');
SELECT matches(plan_of(:'q'), 'Anti Join', 'all is an anti-join');
SELECT doesnt_match(plan_of('clerk:filter(any(sale.amount > 80))'), 'SubPlan', 'any is a join');

-- One scan for several aggregates.
\set q 'shop.(count(clerk:filter(pay < 1200)) + 1000 * count(clerk:filter(pay > 1800)) + sum(clerk.bonus))'
SELECT answers(:'q', 'SELECT count(*) FILTER (WHERE pay < 1200) + 1000 * count(*) FILTER (WHERE pay > 1800) + coalesce(sum(bonus), 0) v
                      FROM shop s LEFT JOIN clerk ON shop_id = s.id GROUP BY s.id ORDER BY s.id');
SELECT is(scans(:'q', 'clerk'), 1, 'aggregates over one link share a scan');
\set q 'sum(clerk:filter(id = 1).pay) + sum(clerk:filter(id = 2).pay)'
SELECT answers(:'q', 'SELECT sum(pay) v FROM clerk WHERE id IN (1, 2)');
SELECT doesnt_match(plan_of(:'q'), 'Seq Scan', 'but not at the price of an index');

-- Members.
\set q 'clerk:group(role).(count(clerk:filter(pay > 1500)) + max(clerk.bonus))'
SELECT answers(:'q', 'SELECT count(*) FILTER (WHERE pay > 1500) + max(bonus) v FROM clerk GROUP BY role ORDER BY role');
SELECT doesnt_match(plan_of(:'q'), 'Function Scan', 'aggregates over members are in the GROUP BY');
SELECT answers('clerk:group(shop):filter(min(clerk.bonus) > 0).sum(clerk.(12 ÷ bonus))',
               'SELECT sum(12 / bonus) v FROM clerk WHERE shop_id <> 2 GROUP BY shop_id HAVING min(bonus) > 0 ORDER BY shop_id');
\set q 'clerk:group(role).(count(unique(clerk.bonus)) + 10 * count(clerk))'
SELECT answers(:'q', 'SELECT count(DISTINCT bonus) + 10 * count(*) v FROM clerk GROUP BY role ORDER BY role');
SELECT matches(sql_of(:'q'), 'GROUP BY.*GROUP BY', 'a distinct count is two groupings');
\set q 'clerk:group(role).(count(unique(clerk.bonus)) + 10 * count(unique(clerk.pay)))'
SELECT answers(:'q', 'SELECT count(DISTINCT bonus) + 10 * count(DISTINCT pay) v FROM clerk GROUP BY role ORDER BY role');
SELECT matches(sql_of(:'q'), 'count\(DISTINCT', 'two are DISTINCT calls');
\set q 'sale:filter(clerk.pay > 1800):group(clerk).clerk.name'
SELECT answers(:'q', 'SELECT name v FROM clerk WHERE pay > 1800 AND id IN (SELECT clerk_id FROM sale) ORDER BY id');
SELECT is(scans(:'q', 'clerk'), 1, 'a key that has been joined is not joined again');
\set q 'clerk:group(role).sum(clerk.sale.amount)'
SELECT answers(:'q', 'SELECT sum(amount) v FROM clerk c JOIN sale ON clerk_id = c.id GROUP BY role ORDER BY role');
SELECT doesnt_match(plan_of(:'q'), 'Function Scan|SubPlan', 'a sum over a plural step of the members is a sum of sums');
\set q 'clerk:rollup(role).count(clerk)'
SELECT answers(:'q', 'SELECT count(*) v FROM clerk GROUP BY ROLLUP (role) ORDER BY role');
SELECT is(scans(:'q', 'clerk'), 1, 'a rollup is grouping sets');

-- The flow.
\set q 'clerk.mean(before(shop):reverse:take(3).pay)'
SELECT answers(:'q', 'SELECT avg(pay) OVER (PARTITION BY shop_id ORDER BY id ROWS 2 PRECEDING) v FROM clerk ORDER BY id');
SELECT matches(sql_of(:'q'), 'ROWS 2 PRECEDING', 'a moving aggregate is a frame');
\set q 'shop.sum(before.clerk.pay)'
SELECT answers(:'q', 'SELECT (SELECT sum(pay) FROM clerk WHERE shop_id <= s.id) v FROM shop s ORDER BY id');
SELECT matches(sql_of(:'q'), '^SELECT.* OVER ', 'a sum over a plural step of the flow is a window of sums');
SELECT answers('shop:take(5).mean(before.clerk.pay)',
               'SELECT (SELECT avg(pay) FROM clerk WHERE shop_id <= n) v FROM generate_series(1, 5) n');
\set q 'clerk:take(300).count(unique(before.shop))'
SELECT answers(:'q', 'SELECT least(n, 60) v FROM generate_series(1, 300) n');
SELECT doesnt_match(plan_of(:'q'), 'SubPlan|Join', 'a running distinct count is two windows');
\set q 'clerk:take(300).(before:sort(pay:desc):first.id)'
SELECT answers(:'q', 'SELECT (SELECT id FROM clerk WHERE id <= n ORDER BY pay DESC, id LIMIT 1) v FROM generate_series(1, 300) n');
SELECT doesnt_match(sql_of(:'q'), 'LIMIT 1\M', 'the best so far is found by its number');
\set q 'clerk.(around(shop):sort(pay:desc):first.id)'
SELECT answers(:'q', 'SELECT first_value(id) OVER (PARTITION BY shop_id ORDER BY pay DESC, id) v FROM clerk ORDER BY id');
SELECT doesnt_match(plan_of(:'q'), 'SubPlan|Join', 'the best of a partition is one window');
\set q 'clerk:filter(pay = max(around(role).pay)).id'
SELECT answers(:'q', 'SELECT id v FROM clerk WHERE (role, pay) IN (SELECT role, max(pay) FROM clerk GROUP BY 1) ORDER BY 1');
SELECT doesnt_match(plan_of(:'q'), 'WindowAgg', 'a large table is grouped and joined rather than sorted');
\set q 'clerk.count(around(bonus))'
SELECT answers(:'q', 'SELECT count(*) OVER (PARTITION BY bonus) v FROM clerk ORDER BY id');
SELECT matches(plan_of(:'q'), 'WindowAgg', 'unless the key can be missing');

-- connect.
\set below 'WITH RECURSIVE b AS (SELECT id FROM clerk WHERE boss_id = 9 UNION SELECT c.id FROM b JOIN clerk c ON boss_id = b.id) SELECT id v FROM b ORDER BY 1'
\set q 'clerk:filter(any(connect(boss).name = "clerk 9")).id'
SELECT answers(:'q', :'below');
SELECT matches(sql_of(:'q'), 'boss_id = walk.id', 'for every clerk, connect walks down from the goal');
\set q 'clerk:filter(9 in connect(boss).id).id'
SELECT answers(:'q', :'below');
SELECT matches(sql_of(:'q'), 'boss_id = walk.id', 'also for "in"');
\set q 'clerk:filter(id = 230).any(connect(boss).name = "clerk 9")'
SELECT answers(:'q', 'SELECT true v');
SELECT matches(sql_of(:'q'), 'id = walk.boss_id', 'for one clerk, it walks up');
\set q 'clerk.count(connect(boss))'
SELECT answers(:'q', 'SELECT (SELECT count(*) FROM generate_series(1, 6) n WHERE id >= 5 ^ n) v FROM clerk ORDER BY id');
SELECT matches(sql_of(:'q'), 'boss_id = walk\w*.id', 'every depth comes from one walk down from the roots');
UPDATE clerk SET boss_id = 125 WHERE id = 5;
SELECT answers('clerk:select(id, n => count(connect(boss))):filter(id + n * 0 in [1, 5, 26, 30]).n', 'SELECT unnest(ARRAY[0, 3, 3, 2]) v');
UPDATE clerk SET boss_id = 1 WHERE id = 5;
\set q 'clerk.max(connect(boss).pay)'
SELECT answers(:'q', 'SELECT max(b.pay) v FROM clerk c, generate_series(1, 6) n, clerk b WHERE b.id = div(c.id, 5::numeric ^ n)
                      GROUP BY c.id ORDER BY c.id');
SELECT doesnt_match(plan_of(:'q'), 'SubPlan', 'other chains are walked all at once');
\set q 'sum(clerk:filter(id = 9).connect(clerk_by_boss).pay)'
SELECT answers(:'q', format('SELECT sum(pay) v FROM clerk WHERE id IN (%s)', :'below'));
SELECT is(scans(:'q', 'clerk'), 3, 'a walk down carries the columns that are read');
SELECT matches(sql_of(:'q'), 'UNION ALL', 'and need not remember where it has been');
UPDATE clerk SET boss_id = 1150 WHERE id = 9;
SELECT answers('clerk:filter(id = 9).connect(clerk_by_boss).id', :'below');

-- Two integer sort keys as one.
UPDATE clerk SET pay = 2147483647, bonus = -2147483648 WHERE id = 7;
INSERT INTO clerk VALUES (-2147483648, 'least', '', -2147483648, -2147483648, 1), (2147483647, 'most', '', -2147483648, NULL, 1);
SELECT answers('clerk:sort(pay).id', 'SELECT id v FROM clerk ORDER BY pay, id');
SELECT answers('clerk:sort(pay:desc).id', 'SELECT id v FROM clerk ORDER BY pay DESC, id');
SELECT answers('clerk:sort(bonus:desc):reverse.id', 'SELECT id v FROM clerk ORDER BY bonus NULLS FIRST, id DESC');
SELECT matches(plan_of('clerk:sort(pay)'), 'Sort Key: [^,]*4294967296', 'a large sort compares one number');
SELECT doesnt_match(plan_of('clerk:sort(shop_id)'), '4294967296', 'unless an index has the first key');

-- The last values of a key that may be missing.
CREATE TABLE parcel (id int PRIMARY KEY, sent int, code varchar(9));
INSERT INTO parcel SELECT n, nullif(n % 2000, 0), nullif(n % 2000, 0) FROM generate_series(1, 20000) n;
CREATE INDEX ON parcel (sent);
CREATE INDEX ON parcel (code);
ANALYZE parcel;
SELECT doesnt_match(sql_of(format('parcel:filter(%s):sort(%s:desc):take(3).id', test, key)), 'NULLS LAST, parcel|UNION', 'none is missing after ' || test)
FROM (VALUES ('sent < 900 | sent = 900 & id < 7', 'sent'), ('sent < 9 | id > 7 & sent > 900', 'sent'), ('code < "900"', 'code')) tests (test, key);
CREATE TABLE scan (id int PRIMARY KEY, parcel_id int NOT NULL REFERENCES parcel);
INSERT INTO scan SELECT n, 1 + n % 20000 FROM generate_series(1, 30000) n;
CREATE INDEX ON scan (parcel_id);
ANALYZE scan;
SELECT matches(plan_of(format('parcel:filter(%s):sort(sent:desc):take(3).id', test)), 'Backward using parcel_sent_idx', 'also after ' || test)
FROM unnest(ARRAY['any(scan.id > 9)', 'sum(scan.id) > 9']) test;
SELECT matches((SELECT string_agg(line, ' ') FROM rabbit_explain(
                    format('parcel:filter(not exists($at) | sent > $at | sent = $at & id %s 7):sort(sent):take(3).id', op), '{"at": 900}') line),
               'Index Cond: [^:]*sent', 'an optional page starts in the index, with ' || op) FROM unnest('{<, >}'::text[]) op;
SELECT matches((SELECT string_agg(line, ' ') FROM rabbit_explain('parcel:sort(sent:desc):take(3).id', "analyze" => true) line),
               'never executed', 'missing keys are not looked for while there are others');
SELECT answers('parcel:filter(id > 19997):sort(sent:desc):take(3).id', 'SELECT unnest(ARRAY[19999, 19998, 20000]) v');

-- An OR across tables.
CREATE TABLE refund (id int PRIMARY KEY, sale_id int REFERENCES sale, shop_id int REFERENCES shop);
INSERT INTO refund SELECT n, 1 + n % 9000, 1 + n % 61 FROM generate_series(1, 100000) n;
CREATE INDEX ON refund (sale_id);
CREATE TABLE appeal (id int PRIMARY KEY, refund_id int NOT NULL REFERENCES refund);
INSERT INTO appeal VALUES (1, 1), (2, 2);
ANALYZE refund, appeal;
SELECT matches(plan_of('refund:filter(sale_id = 7 | any(appeal.id = 2)):sort(id:desc):take(5000).id'), 'Append',
               'a limit is not trusted to stop an OR across tables early');

-- Parallel plans.
CREATE FUNCTION workers_for(query text, setup_cost int) RETURNS boolean LANGUAGE sql
SET parallel_tuple_cost = 0 SET min_parallel_table_scan_size = 0 SET parallel_setup_cost = 0 AS $$
    SELECT set_config('parallel_setup_cost', setup_cost::text, true);
    SELECT plan_of(query) ~ 'Gather' $$;
SELECT ok(NOT workers_for('count(refund:filter(sale.clerk_id = 7 | shop.name = "none"))', 500), 'a small search for the arms of an OR starts no workers');
SELECT ok(workers_for('count(refund:filter(sale.clerk_id = 8 | shop.name = "none"))', 50), 'unless it costs much more than they do');
SELECT ok(workers_for('count(refund:filter(shop.name = "none"))', 500), 'and other queries are left to the server');
SET LOCAL parallel_setup_cost = 0;
SET LOCAL parallel_tuple_cost = 0;
SET LOCAL min_parallel_table_scan_size = 0;
SELECT matches(plan_of('shop:select(name, mean(clerk.pay))'), 'Partial \w*Aggregate', 'a grouped child is aggregated in parallel');

SELECT * FROM finish();
ROLLBACK;
