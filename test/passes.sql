-- Every optional pass has a case here: a shape that the SQL has only while the pass is on, and an answer that it has
-- either way.
BEGIN;
SELECT no_plan();
\ir support/stores.sql

CREATE TABLE memo (id int PRIMARY KEY, due int, labels text[], spot point);
INSERT INTO memo SELECT n, nullif(n % 5000, 0), ARRAY[n::text], point(n % 100, n / 100) FROM generate_series(1, 20000) n;
CREATE INDEX ON memo (due);
CREATE INDEX ON memo USING gin (labels);
CREATE INDEX ON memo USING gist (spot);
CREATE TABLE note AS SELECT id, id % 77 AS length FROM memo;
ALTER TABLE note ADD PRIMARY KEY (id);
CREATE TABLE visit AS SELECT id, timestamp '2024-01-01' + id * interval '1 hour' AS at FROM memo;
ALTER TABLE visit ADD PRIMARY KEY (id), ADD UNIQUE (at);
ANALYZE memo, note, visit;
SELECT rabbit_declare('memo', 'FOREIGN KEY (due) REFERENCES shop', 'shop');

CREATE TABLE pass_case (pass text NOT NULL, query text NOT NULL, shape text NOT NULL, also_disabled text DEFAULT '');
INSERT INTO pass_case VALUES
    ('weigh_costs', 'clerk:filter(id = 8).count(clerk_by_boss)', '^(?!.*GROUP BY)'),
    ('lift_givens', 'shop.sum(around:filter(outer.id - 2 <= id <= outer.id).id)', 'RANGE BETWEEN'),
    ('keys_for_rows', 'clerk.shop.id', '^(?!.*public.shop)'),
    ('aggregate_members', 'clerk:group(role).max(clerk.pay)', '^(?!.*unnest)'),
    ('distinct_records', 'clerk:group(role):select(n => count(clerk:group(bonus)), m => count(clerk:group(pay, name)))', '-- count_distinct$'),
    ('distinct_members', 'clerk:group(role).count(unique(clerk.pay))', '^(?!.*unnest)'),
    ('share_scans', 'sum(clerk.pay) + sum(clerk.bonus)', '^(?!.*public.clerk.*public.clerk)'),
    ('widen_scans', 'count(clerk:filter(pay < 1200)) * count(clerk:filter(pay > 1800))', '^(?!.*public.clerk.*public.clerk)'),
    ('two_step_folds', 'clerk:take(300):group(role).sum(clerk.sale.amount)', '^(?!.*unnest)'),
    ('flow_windows', 'shop.sum(before.id)', 'sum\(shop.id\) OVER'),
    ('group_by_joined_keys', 'sale:filter(clerk.pay > 1800):group(clerk).clerk.name', 'GROUP BY clerk.id'),
    ('carry_key_columns', 'clerk:filter(id < 9):group(here).here.name', '^(?!.*public.clerk.*public.clerk)'),
    ('carry_walked_columns', 'sum(clerk:filter(id = 9).connect(clerk_by_boss).pay)', 'SELECT clerk_3.id, clerk_3.pay FROM walk'),
    ('stop_walks_at_start', 'clerk:filter(id = 9).connect(clerk_by_boss).id', 'UNION ALL'),
    ('search_backward', 'count(clerk:filter(any(connect(boss).name = "clerk 9")))', 'boss_id = walk.id'),
    ('measure_from_roots', 'sum(clerk.count(connect(boss)))', 'boss_id = walk\w*.id'),
    ('drop_idle_parents', 'shop.clerk.name', '^(?!.*public.shop)'),
    ('sink_fetches', 'clerk:select(n => count(sale), city => shop.city):filter(n > 1):sort(city):take(3)', 'JOIN public.shop.*GROUP BY'),
    ('sink_filters', 'clerk:select(id, n => count(sale)):filter(n > 0):filter(id = 8).n', '^(?!.*GROUP BY)'),
    ('test_keys_first', 'clerk:group(boss):filter(boss.shop.name = "shop 3").count(clerk)', '''shop 3''.*GROUP BY'),
    ('sink_limits', 'clerk.count(clerk_by_boss):take(5)', 'LIMIT 5 \) AS'),
    ('count_lone_ranks', 'clerk:select(id, r => rank(pay)):filter(id = 7)', '^(?!.* OVER )'),
    ('pull_up', 'clerk:filter(id > 0).sum(sale.amount)', '^SELECT.*GROUP BY sale.clerk_id'),
    ('push_down', 'clerk:take(20).sum(sale.amount)', '^WITH inputs'),
    ('sink_filters_again', 'clerk:take(20).sum(sale:filter(amount > A).amount):given(A => 3)', 'JOIN public.sale ON'),
    ('reject_defaults', 'clerk:filter(sum(sale.amount) > 100).id', '^(?!.*COALESCE)'),
    ('join_root_constants', 'count(clerk)', '^SELECT count'),
    ('split_distinct', 'clerk:group(role).count(unique(clerk.bonus))', 'GROUP BY.*GROUP BY'),
    ('windows_to_joins', 'clerk:filter(pay = max(around(role).pay)).id', 'GROUP BY'),
    ('round_means', 'clerk:filter(pay > mean(around.pay)).id', 'floor\(avg'),
    ('pack_sort_keys', 'clerk:sort(pay).id', '4294967296'),
    ('expect_cached_pages', 'clerk:filter(id < 300).sum(clerk_by_boss.pay)', '^(?!.*GROUP BY)'),
    ('remember_results', 'clerk:filter(id < 4).max(shop.clerk.pay)', 'LEFT JOIN LATERAL'),
    ('extremes_for_firsts', 'shop:select(clerk:sort(pay:desc):first.pay)', 'max\('),
    ('range_frames', 'clerk:take(300).(count(around:filter(P - 5 < pay <= P)):given(P => pay))', 'RANGE BETWEEN 4 PRECEDING'),
    ('sliding_bounds', 'clerk:take(300).count(around:filter(pay < outer.pay * 0.9))', '-- slide$'),
    ('count_in_indexes', 'shop:filter(id = 3).count(clerk)', '-- count$'),
    ('return_to_parents', 'shop.rumour.shop.id', '^(?!.*LEFT JOIN)'),
    ('open_loose_links', 'memo:filter(shop.(not exists(city) & initcap(name) != "a")).id', '^(?!.*CASE)'),
    ('sort_after_tests', 'shop:select(name, n => sum(clerk.pay)):filter(n > 9):filter(name < "shop 11"):sort(name):take(2)', 'OFFSET 0'),
    ('first_sightings', 'shop.count(unique(before.clerk.pay))', 'min\(input.n\)'),
    ('start_walks_at_input', 'count(clerk:filter(id = 99).connect(boss.connect(boss)))', '^(?!(.*RECURSIVE){3})'),
    ('carry_branch_keys', 'append(shop.name, clerk.name)', '^(?!.*row_number)'),
    ('search_sets', 'except(shop, clerk.shop).id', 'NOT EXISTS'),
    ('drop_idle_steps', 'max(unique(clerk.pay))', '^(?!.*GROUP BY)'),
    ('bound_periods', 'visit:filter(at::date = "2024-02-03").id', 'visit.at >= '),
    ('hide_coarse_keys', 'visit:group(m => month(at)).count(visit)', '-- 200 groups'),
    ('count_elements', 'exists(unnest(string_to_array("a", ",")))', 'num_nonnulls'),
    ('counts_to_searches', 'clerk:filter(count(sale) = 0).id', 'NOT EXISTS'),
    ('search_arrays', 'memo:filter("7" in labels).id', '@>'),
    ('bound_keysets', 'clerk:filter(shop_id > 59 | shop_id = 59 & id > 99).id', 'ROW\(clerk.shop_id, clerk.id\) >'),
    ('limit_branches', 'append(shop.id, clerk.id):sort:take(3)', 'LIMIT 3 \) UNION ALL'),
    ('trust_tested_keys', 'clerk:filter(boss_id > 0):sort(boss_id:desc):take(3).id', 'boss_id DESC, clerk.id LIMIT'),
    ('split_missing_keys', 'memo:sort(due:desc):take(3).id', 'IS NOT NULL.*UNION ALL.*IS NULL'),
    ('take_with_ties', 'memo:sort(spot <-> point(5, 5)):take(3).id', 'WITH TIES'),
    ('carry_known_keys', 'shop:filter(id = 3).(clerk:sort(pay):take(2)).id', 'shop_id = 3'),
    ('limit_counts', 'shop:filter(id < 3):select(busy => count(clerk) > 5)', 'LIMIT 6'),
    ('narrow_extremes', 'shop:filter(max(clerk.pay) > 1898).id', 'clerk.pay > 1898'),
    ('first_of_members', 'clerk:group(role).(clerk:sort(pay):take(2)).id', '-- first$'),
    ('first_of_partitions', 'clerk:filter(row_number(pay, by => role) <= 2).id', '-- first$'),
    ('first_of_all', 'note:sort(length):take(3).id', '-- first$'),
    ('tally_distinct', 'clerk:group(role):select(a => count(unique(clerk.pay)), b => count(unique(clerk.bonus)))', '-- count_distinct$'),
    ('order_statistics', 'clerk:group(role):select(median(clerk.pay), mode(clerk.bonus))', '-- mode percentile_cont$'),
    ('gather_lists', 'clerk:group(role):select(clerk.id)', '-- list$'),
    ('whole_hierarchies', 'sum(clerk.count(connect(clerk_by_boss)))', '-- hierarchy$');

-- These pay only on larger tables.
INSERT INTO pass_case VALUES
    ('sink_subqueries', 'shop:filter(id < 3).clerk:filter(pay = max(shop.clerk.pay)).id', 'ON shop.id = clerk_summary', 'weigh_costs,'),
    ('pool_distinct', 'record(a => count(unique(clerk.pay)), b => count(unique(clerk.bonus)))', '-- count_distinct$', 'weigh_costs,'),
    ('aggregate_early', 'shop.sum(clerk.sale.amount)', 'GROUP BY sale.clerk_id', 'weigh_costs,'),
    ('totals_of_subtotals', 'clerk:cube(role, shop_id).mean(clerk.pay)', 'GROUP BY.*GROUP BY CUBE', 'weigh_costs,'),
    ('limit_extremes', 'max(clerk:filter(shop.city = "city 1").boss_id)', 'boss_id DESC LIMIT 1', 'weigh_costs,'),
    ('windows_for_peers', 'shop.count(home.shop:filter(id < outer.id))', ' OVER ', 'weigh_costs,'),
    ('probe_for_rows', 'shop:filter(any(clerk.pay > 0)).id', 'OFFSET 0', 'weigh_costs,'),
    ('unions_for_ors', 'clerk:filter(id = 7 | shop.name = "shop 3").id', 'UNION ALL', 'weigh_costs,'),
    ('parents_for_firsts', 'clerk:filter(row_number(id:desc, by => shop) <= 2).id', 'FROM public.shop', 'weigh_costs,'),
    ('probe_candidates', 'shop.(clerk:sort(pay):first):filter(role = "role 1").id', 'EXISTS', 'weigh_costs, pull_up, push_down,'),
    ('narrow_partitions', 'clerk:select(id, n => count(before(role))):filter(id < 3)', 'EXISTS', 'weigh_costs,'),
    ('keys_from_owners', 'clerk:unique(role):filter(role != "a").id', 'HAVING clerk.role', ''),
    ('split_childless', 'clerk:sort(count(sale):desc):take(3).id', 'Sort Key: taken', 'weigh_costs,'),
    ('split_orphans', 'clerk:group(boss):sort(boss.shop_id):take(2).count(clerk)', 'EXISTS.*UNION ALL', 'weigh_costs,'),
    ('parents_for_groups', 'clerk:group(shop):select(shop.name, clerk:take(2).id)', 'WHERE EXISTS', 'weigh_costs,');

-- Packed sort keys and kernels are only in the SQL that rabbit() runs, which shows in its plan.
CREATE FUNCTION with_disabled(passes text, query text, OUT sql text, OUT answer jsonb) LANGUAGE plpgsql
SET rabbit.disabled_passes = '' AS $$
BEGIN
    PERFORM set_config('rabbit.disabled_passes', passes, true);
    sql := sql_of(query) || ' -- ' || coalesce(substring(plan_of(query), 'Sort Key: [^,]*'), '')
           || coalesce(' -- ' || substring(plan_of(query), 'Aggregate[^)]* rows=(\d+)') || ' groups', '') || ' -- ' || kernels_of(query);
    SELECT jsonb_agg(output) INTO answer FROM rabbit(query) output;
END $$;

SELECT unnest(ARRAY[
    matches(enabled.sql, shape, pass || ' shapes the SQL'),
    doesnt_match(disabled.sql, shape, pass || ' can be switched off'),
    ok(enabled.answer = disabled.answer, pass || ' leaves the answer as it is')])
FROM pass_case, with_disabled(rtrim(also_disabled, ','), query) enabled, with_disabled(also_disabled || pass, query) disabled;

CREATE FUNCTION refusal(setting text, OUT detail text, OUT hint text) LANGUAGE plpgsql AS $$
BEGIN
    PERFORM set_config('rabbit.disabled_passes', setting, true);
EXCEPTION WHEN invalid_parameter_value THEN
    GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL, hint = PG_EXCEPTION_HINT;
END $$;

SELECT set_eq('SELECT pass FROM pass_case',
              $$ SELECT string_to_table(substring(hint, ': (.*)\.$'), ', ') FROM refusal('none') $$,
              'every pass that the hint lists has a case');
SELECT is((refusal('pull_up, pul_up')).detail, 'There is no pass named "pul_up".');
SELECT is((refusal('prune')).detail, 'No query can do without the pass "prune".');
SELECT is((refusal('pull_up,,')).detail, 'List syntax is invalid.');
SELECT doesnt_match((with_disabled(' Pull_Up,push_down ', 'clerk.sum(sale.amount)')).sql, 'GROUP BY', 'a list names several');

SELECT set_config('rabbit.disabled_passes', string_agg(pass, ','), true) AS everything FROM pass_case \gset
CREATE TABLE unimproved AS SELECT query, sql_of(query) AS sql FROM pass_case;
RESET rabbit.disabled_passes;
SET LOCAL rabbit.enable_rewrites = off;
SELECT results_eq('SELECT sql_of(query) FROM unimproved', 'SELECT sql FROM unimproved', 'enable_rewrites = off disables them all');

SELECT * FROM finish();
ROLLBACK;
