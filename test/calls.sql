-- A call is planned with its caller, and that changes nothing but speed.
BEGIN;
\ir support/stores.sql
SELECT * FROM no_plan();

CREATE FUNCTION plan_for(statement text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    line text;
    plan text := '';
BEGIN
    FOR line IN EXECUTE 'EXPLAIN (VERBOSE, COSTS OFF) ' || statement LOOP
        plan := plan || line || ' ';
    END LOOP;
    RETURN plan;
END $$;

-- The rows in order, or the error.
CREATE FUNCTION outcome(statement text, inlining boolean) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    found record;
    rows text[];
    hint text;
BEGIN
    PERFORM set_config('rabbit.enable_inlining', inlining::text, true);
    FOR found IN EXECUTE statement LOOP
        rows := rows || found::text;
    END LOOP;
    SET LOCAL rabbit.enable_inlining = on;
    RETURN coalesce(rows::text, 'nothing');
EXCEPTION WHEN OTHERS THEN
    GET STACKED DIAGNOSTICS hint = PG_EXCEPTION_HINT;
    RETURN concat_ws(' ', SQLSTATE, SQLERRM, hint);
END $$;

CREATE FUNCTION same(statement text, expected text DEFAULT '^\{') RETURNS SETOF text LANGUAGE sql AS $$
    SELECT is(outcome(statement, true), outcome(statement, false), 'same: ' || statement)
    UNION ALL SELECT matches(outcome(statement, true), expected, 'gives: ' || statement) $$;
CREATE FUNCTION inlined(statement text, shows text DEFAULT '') RETURNS SETOF text LANGUAGE sql AS $$
    SELECT doesnt_match(plan_for(statement), 'Function Scan on public|\mfn_\w+\(', 'inlined: ' || statement)
    UNION ALL SELECT matches(plan_for(statement), shows, 'shows ' || shows) WHERE shows <> ''
    UNION ALL SELECT same(statement) $$;
CREATE FUNCTION kept(statement text) RETURNS text LANGUAGE sql AS $$
    SELECT matches(plan_for(statement), 'Function Scan on public|\mfn_\w+\(', 'kept: ' || statement) $$;

-- The caller saves work.
SELECT inlined($$ SELECT * FROM rabbit('clerk:select(name, shop.name)') LIMIT 5 $$, 'clerk_pkey');
SELECT inlined($$ SELECT * FROM rabbit_rows('clerk:select(id, name)') t(id int, name text) WHERE id = 7 $$,
               'Index Cond: \(clerk.id = 7');
SELECT inlined($$ SELECT * FROM rabbit_as(NULL::clerk, 'clerk') WHERE shop_id = 7 $$, 'clerk_shop_id_idx');
SELECT inlined($$ SELECT * FROM rabbit_as(NULL::clerk, 'clerk') ORDER BY shop_id, id LIMIT 3 $$, 'clerk_shop_id_idx');
SELECT inlined($$ SELECT * FROM rabbit(params => jsonb_build_object('n', 3), query => 'shop:take($n).id') $$);
SELECT doesnt_match(plan_for($$ SELECT id FROM rabbit_rows('shop:select(id, staff => clerk.name)') t(id int, staff jsonb) $$),
                    'clerk', 'an unread column is not computed');
SELECT doesnt_match(plan_for($$ SELECT count(*) FROM rabbit_as(NULL::clerk, 'clerk:sort(pay)') $$), 'Sort',
                    'nor an order that cannot be seen');

CREATE FUNCTION fn_teams() RETURNS TABLE (id int, size bigint) LANGUAGE rabbit STABLE
    AS 'clerk:select(id, count(clerk_by_boss))';
CREATE FUNCTION fn_staff(place int, floor int DEFAULT 1800) RETURNS SETOF clerk LANGUAGE rabbit STABLE
    AS 'clerk:filter(shop_id = place & pay > floor):sort(pay:desc)';
CREATE FUNCTION fn_twice(x anyelement) RETURNS SETOF anyelement LANGUAGE rabbit STABLE AS 'append(x, x)';
CREATE FUNCTION fn_bosses(shop) RETURNS TABLE (boss clerk) LANGUAGE rabbit STABLE AS 'clerk:take(2):select(boss)';
CREATE FUNCTION through_sql() RETURNS SETOF clerk LANGUAGE sql STABLE AS $$ SELECT * FROM rabbit_as(NULL::clerk, 'clerk') $$;
SELECT inlined('SELECT * FROM clerk JOIN fn_teams() USING (id) WHERE boss_id = 9 ORDER BY id', '^(?!.*Seq Scan).*boss_id = 9');
SELECT inlined('WITH t AS (SELECT * FROM fn_teams()) SELECT * FROM clerk JOIN t USING (id) WHERE boss_id = 9 ORDER BY id',
               '^(?!.*Seq Scan).*boss_id = 9');
SELECT inlined('SELECT s.id, c FROM shop s, fn_staff(s.id) c WHERE s.id < 4', 'clerk_shop_id_idx');
SELECT inlined('SELECT id, ARRAY(SELECT id FROM fn_staff(floor => s.id + 1850, place => s.id)) FROM shop s WHERE id < 4');
SELECT inlined('SELECT t FROM shop s, fn_twice(s.city) t WHERE s.id < 7');
SELECT inlined('SELECT b.* FROM shop s, fn_bosses(s) b WHERE s.id < 4');
SELECT inlined('SELECT * FROM through_sql() WHERE id = 7', 'Index Cond: \(clerk.id = 7');
SELECT lives_ok('UPDATE shop SET city = c::text FROM fn_staff(3) c WHERE c.id = shop.id RETURNING c', 'a whole row in UPDATE');

-- A column that the statement does not read is left out of the query, with its joins.
CREATE FUNCTION fn_sales() RETURNS TABLE (id int, amount int, seller text) LANGUAGE rabbit STABLE
    AS 'sale:filter(id < 200):select(id, amount, seller => clerk.name)';
CREATE FUNCTION fn_chiefs() RETURNS TABLE (id int, chief text) LANGUAGE rabbit STABLE AS 'clerk:select(id, chief => boss.name)';
CREATE VIEW sold AS SELECT * FROM rabbit_table('sale:select(id, clerk.name)');
SELECT inlined(statement, '^(?!.*public.clerk)') FROM unnest(ARRAY[
    'SELECT count(*) FROM fn_sales()', 'SELECT amount FROM fn_sales() WHERE id < 9', 'SELECT id FROM sold LIMIT 3',
    'SELECT max(id) FROM (SELECT * FROM (SELECT * FROM fn_sales() LIMIT 9) a) b',
    'SELECT s.id, amount FROM shop s JOIN fn_sales() USING (id) ORDER BY 1']) statement;
SELECT inlined('SELECT count(*) FROM fn_chiefs() WHERE id < 99', 'Index Only Scan');
SELECT inlined(statement, 'public.clerk') FROM unnest(ARRAY[
    'SELECT t FROM fn_sales() t', $$ SELECT id FROM fn_sales() WHERE seller LIKE '%1' $$, 'SELECT id FROM fn_sales() ORDER BY seller, id',
    'SELECT (SELECT (SELECT seller)) FROM fn_sales()', 'SELECT n FROM fn_sales(), length(seller) n',
    'SELECT j FROM (shop JOIN fn_sales() USING (id)) j ORDER BY id',
    'SELECT seller FROM fn_sales() FULL JOIN (SELECT city AS seller FROM shop) s USING (seller) ORDER BY 1',
    'SELECT count(*) FROM (SELECT DISTINCT seller FROM fn_sales()) s',
    'SELECT count(*) FROM (SELECT seller FROM fn_sales() UNION SELECT city FROM shop) s',
    'SELECT count(*) FROM (SELECT regexp_split_to_table(seller, $$ $$) FROM fn_sales()) s']) statement;
-- The call in the select list brings the planner back after it has flattened the union.
CREATE FUNCTION sql_sales() RETURNS TABLE (id int, amount int, seller text) LANGUAGE sql STABLE AS 'SELECT * FROM fn_sales()';
SELECT same($$ SELECT u.*, rabbit('1') FROM (SELECT * FROM sql_sales() UNION ALL SELECT 0, 0, 'none') u ORDER BY id $$);

-- So is a page: the query is compiled with the statement's ORDER BY and LIMIT.
CREATE FUNCTION fn_feed() RETURNS TABLE (id int, who text, extra int) LANGUAGE rabbit STABLE
    AS 'append(sale:select(id, who => clerk.name, extra => clerk.bonus), clerk:select(id, who => shop.name, extra => bonus))';
CREATE VIEW feed AS SELECT who, id FROM fn_feed();
SELECT inlined(statement, 'Backward using sale_pkey') FROM unnest(ARRAY[
    'SELECT * FROM fn_feed() ORDER BY id DESC, who LIMIT 3', 'SELECT id FROM feed ORDER BY id DESC LIMIT 3 OFFSET 2999']) statement;
SELECT doesnt_match(plan_for('SELECT * FROM fn_sales() ORDER BY id LIMIT 3'), 'Limit.*Limit', 'unless its plan is cheap as it is');
SET LOCAL rabbit.disabled_passes = weigh_costs;
CREATE TYPE size AS ENUM ('small', 'large');
SELECT inlined('SELECT ' || rest || ' LIMIT 3 OFFSET 1', 'Limit.*Limit') FROM unnest(ARRAY[
    $$ * FROM feed WHERE id > 9 AND who LIKE '%''7' OR who = 'shop 7' ORDER BY id, who $$,
    'id FROM fn_feed() WHERE extra IS NULL AND id NOT IN (4, 8) ORDER BY id', 'id FROM fn_feed() WHERE extra IN (1, 2) ORDER BY id',
    $$ * FROM feed WHERE id % 9 = 0 AND upper(who) LIKE 'S%' AND coalesce(id, 0) IN (9, 18, 27, 36) ORDER BY id, who $$,
    $$ * FROM feed WHERE id > extract(day FROM now() - interval '1 day') AND current_date + id IS NOT NULL ORDER BY id, who $$,
    'id FROM (SELECT extra, id FROM fn_feed() WHERE id > 9) s WHERE extra <> 1 ORDER BY id',
    $$ id FROM rabbit_rows('shop:select(id, k => if(id > 9, "large", "small")::size, big => id > 20, n => name::varchar)')
       t(id int, k size, big boolean, n varchar) WHERE k = 'large' AND NOT big AND n > 'shop 12' ORDER BY id $$]) rest;
CREATE FUNCTION is_odd(int) RETURNS boolean LANGUAGE plpgsql STABLE AS 'BEGIN RETURN $1 % 2 = 1; END';
SELECT doesnt_match(plan_for('SELECT * FROM ' || rest || ' ORDER BY id LIMIT 3'), 'Limit.*Limit', 'not with a condition that ' || reason) FROM (VALUES
    ('feed WHERE random() < id', 'is volatile'), ('feed WHERE is_odd(id)', 'calls a function of the user''s'),
    ('feed WHERE who::varchar(5) <> current_schema', 'asks about the session'),
    ($$ feed WHERE upper(who COLLATE "und-x-icu") > 'D' $$, 'has another collation'),
    ($$ rabbit_rows('[1.0, 1.00, 2]:group(id => here):select(id)') t(id numeric) WHERE scale(id) = 2 $$,
     'can tell equal values apart')) conditions (rest, reason);
CREATE VIEW guarded_feed WITH (security_barrier) AS SELECT * FROM fn_feed() WHERE id > 9;
SELECT doesnt_match(plan_for('SELECT * FROM guarded_feed WHERE extra = 1 ORDER BY id LIMIT 3'), 'Limit.*Limit', 'a barrier stops it');
SELECT inlined('SELECT * FROM fn_sales() ORDER BY id LIMIT 3 OFFSET 100', 'Limit.*Limit.*on public.sale.*on public.clerk');
SELECT inlined('SELECT ' || rest) FROM unnest(ARRAY[
    '* FROM fn_feed() ORDER BY extra, id, who LIMIT 3', '* FROM fn_feed() ORDER BY extra NULLS FIRST, id, who LIMIT 3',
    '* FROM fn_feed() ORDER BY extra DESC NULLS LAST, id, who LIMIT 3',
    '* FROM feed ORDER BY -id, who LIMIT 3', '* FROM feed ORDER BY id, who OFFSET 14998', '* FROM feed ORDER BY id, who LIMIT (SELECT 3)',
    'id FROM feed ORDER BY id FETCH FIRST 1 ROW WITH TIES', 'DISTINCT id FROM feed ORDER BY id LIMIT 3',
    'id, count(*) FROM feed GROUP BY id ORDER BY id LIMIT 3', 'id, count(*) OVER () FROM feed ORDER BY id LIMIT 3',
    'id, generate_series(1, 2) FROM feed ORDER BY id LIMIT 3 OFFSET 2',
    'f.id FROM fn_feed() f, generate_series(1, 2) ORDER BY id LIMIT 3 OFFSET 2',
    $$ * FROM feed WHERE who COLLATE "und-x-icu" > 'D' ORDER BY id, who LIMIT 3 $$,
    'id FROM (SELECT id, -extra AS less FROM fn_feed()) s WHERE less = -2 ORDER BY id LIMIT 3',
    'id FROM (SELECT * FROM feed ORDER BY id DESC LIMIT 9) s ORDER BY id LIMIT 3 OFFSET 1',
    $$ * FROM rabbit_rows('shop:select(x => id / 20, id)') t(x int, id int) ORDER BY x DESC, id LIMIT 3 $$,
    $$ * FROM rabbit_rows('["b", "A", "a", "B"]:select(x => here)') t(x text COLLATE "und-x-icu") ORDER BY x LIMIT 2 $$,
    $$ * FROM rabbit_rows('["b", "A", "a", "B"]:select(x => here)') t(x text) ORDER BY x USING ~>~ LIMIT 2 $$]) rest;
CREATE SEQUENCE ticket;
SELECT results_eq($$ SELECT nextval('ticket') FROM fn_sales() ORDER BY id LIMIT 1 OFFSET 5 $$, 'VALUES (6::bigint)',
                  'a volatile column is computed for the skipped rows too');
SELECT same('SELECT * FROM feed ORDER BY id LIMIT -1', '^2201W');
CREATE FUNCTION page(skipped int) RETURNS SETOF int LANGUAGE plpgsql
    AS $$ BEGIN RETURN QUERY SELECT id FROM fn_sales() ORDER BY id LIMIT 1 OFFSET skipped; END $$;
SELECT results_eq('SELECT page(n % 50) FROM generate_series(0, 99) n', 'SELECT n % 50 + 1 FROM generate_series(0, 99) n',
                  'more pages than are remembered');
RESET rabbit.disabled_passes;

-- Order, where SQL would have kept it.
SELECT inlined($$ SELECT array_agg(v) FROM rabbit('shop:sort(name:desc).id') v WHERE v <> '3' $$);
SELECT inlined($$ SELECT * FROM rabbit_rows('clerk:group(role).role') t(role text), generate_series(1, 2) $$);
SELECT inlined($$ SELECT role, row_number() OVER () FROM rabbit_rows('clerk:group(role).role') t(role text) $$);
SELECT inlined($$ SELECT * FROM (SELECT * FROM rabbit_rows('clerk.role:unique') t(role text) LIMIT 2) s ORDER BY 1 DESC $$);
SELECT inlined($$ SELECT * FROM rabbit_rows('shop:select(id, n => count(before)):take(4)') t(id int, n int) WHERE id > 2 $$);
SELECT inlined($$ SELECT * FROM rabbit_rows('[1.0, 1.00, 2]:group(k => here):select(k, count(items))') t(k numeric, n int)
                  WHERE k::text = '1.0' $$);

-- Types.
CREATE TYPE pair AS (a int, gone int, b text);
ALTER TYPE pair DROP ATTRIBUTE gone;
CREATE DOMAIN present AS text NOT NULL;
CREATE DOMAIN positive_pair AS pair CHECK ((VALUE).a > 0);
SELECT inlined($$ SELECT *, pg_typeof(b) FROM rabbit_rows('shop:take(2):select(id / 3, "2020-01-01", name, clerk.id:take(2),
                      record(id, name), clerk:take(2):select(id, name), clerk:first)')
                  t(a numeric(3, 1), b date, c char(8), d smallint[], e pair, f pair[], g json) $$);
SELECT inlined($$ SELECT t, t.b FROM rabbit_as(NULL::pair, 'shop:take(2):select(id, name)') t $$);
SELECT inlined($$ SELECT * FROM rabbit_rows('["b", "A", "a", "B"]') t(x text COLLATE "und-x-icu") ORDER BY x $$);
SELECT inlined(format('SELECT * FROM rabbit(%L)', 'record(' || string_agg(n::text, ', ') || ')')) FROM generate_series(1, 120) n;
SELECT same($$ SELECT * FROM rabbit_rows('shop.city') t(city varchar(2)) $$, '^22001');
SELECT same($$ SELECT * FROM rabbit_rows('shop:select(city::present)') t(city present) $$, '^23502');
SELECT same($$ SELECT * FROM rabbit_as(NULL::positive_pair, 'record(a => 0, b => "x")') $$, '^23514');

-- Errors are raised if the call is reached, and only then.
SELECT same($$ SELECT * FROM rabbit('shop.nmae') $$, '^42703.*Did you mean name');
SELECT same($$ SELECT * FROM rabbit_rows('shop') t(id int) $$, '^42804');
SELECT same($$ SELECT * FROM rabbit('shop:filter(id = $n)', '{"n": "x"}') $$, '^22P02');
SELECT same($$ SELECT CASE WHEN now() IS NULL THEN (SELECT * FROM rabbit('nothing')) END $$);
SELECT same($$ SELECT * FROM rabbit(NULL) $$, '^nothing');

-- What is kept.
CREATE FUNCTION fn_volatile() RETURNS SETOF int LANGUAGE rabbit AS 'shop.id';
CREATE FUNCTION fn_strict(int) RETURNS SETOF int LANGUAGE rabbit STABLE STRICT AS 'shop.id';
CREATE FUNCTION fn_definer() RETURNS SETOF int LANGUAGE rabbit STABLE SECURITY DEFINER AS 'shop.id';
CREATE FUNCTION fn_setting() RETURNS SETOF int LANGUAGE rabbit STABLE SET work_mem = '1MB' AS 'shop.id';
SELECT kept('SELECT * FROM ' || call) FROM unnest(ARRAY[
    'fn_volatile()', 'fn_strict(1)', 'fn_definer()', 'fn_setting()', 'fn_staff((random() * 9)::int)',
    'fn_staff((SELECT 1))', 'fn_teams() WITH ORDINALITY', 'shop s, rabbit(s.name)',
    $$rabbit('$day::date', '{"day": "today"}')$$, $$rabbit('$t', jsonb_build_object('t', '2020-01-01'::timestamptz))$$]) call;
SET LOCAL rabbit.enable_inlining = off;
SELECT kept($$ SELECT * FROM rabbit('shop') LIMIT 1 $$);
RESET rabbit.enable_inlining;
CREATE FUNCTION fn_above(clerk) RETURNS SETOF int LANGUAGE rabbit STABLE AS 'boss.append(id, fn_above)';
SELECT same('SELECT a FROM clerk c, fn_above(c) a WHERE c.id = 700', '^\{\(140\),\(28\),\(5\),\(1\)\}');

-- Scalar functions that read no table.
CREATE FUNCTION fn_rich(clerk) RETURNS boolean LANGUAGE rabbit STABLE AS 'pay + bonus > 1890';
CREATE FUNCTION fn_filled(clerk) RETURNS int LANGUAGE rabbit STABLE AS 'coalesce(bonus, -1)';
CREATE FUNCTION fn_share(a int, b int) RETURNS numeric LANGUAGE rabbit AS 'if(b = 0, null, a / b)';
CREATE FUNCTION fn_or_zero(int) RETURNS int LANGUAGE rabbit IMMUTABLE STRICT AS 'coalesce($1, 0)';
CREATE FUNCTION fn_total(int) RETURNS int LANGUAGE rabbit STABLE AS 'sum(generate_series(1, $1))';
CREATE FUNCTION fn_size(shop) RETURNS int LANGUAGE rabbit STABLE AS 'count(clerk)';
SELECT inlined('SELECT count(*) FROM clerk c WHERE fn_rich(c)', 'Filter: \(\(c.pay \+ c.bonus\) > 1890');
SELECT inlined('SELECT fn_filled(c) FROM shop s LEFT JOIN clerk c ON c.id = s.id * 200 ORDER BY s.id');
SELECT inlined('SELECT fn_share(pay, bonus), fn_or_zero(bonus), fn_total(bonus) FROM clerk WHERE id < 70 ORDER BY id');
SELECT inlined('SELECT fn_share(pay, 0) FROM clerk WHERE id < 3');
SELECT inlined('SELECT fn_or_zero(bonus) + 1, count(*) FROM clerk GROUP BY fn_or_zero(bonus) ORDER BY 1');
SELECT kept('SELECT fn_total(bonus) FROM clerk GROUP BY 1');
SELECT kept('SELECT fn_size(s) FROM shop s');
SELECT kept('SELECT fn_share(pay, (random() * 9)::int) FROM clerk');
CREATE INDEX by_call ON clerk (fn_or_zero(pay));
SELECT matches(plan_for('SELECT * FROM clerk WHERE fn_or_zero(pay) = 1'), 'by_call', 'an index on a call is still found');

-- Privileges.
CREATE ROLE rabbit_test_caller;
CREATE VIEW by_call_view AS SELECT * FROM rabbit('shop.name');
CREATE VIEW barrier WITH (security_barrier) AS SELECT * FROM rabbit_as(NULL::sale, 'sale') WHERE id = 2;
CREATE FUNCTION leak(int) RETURNS boolean LANGUAGE plpgsql COST 0.001
    AS $$ BEGIN ASSERT $1 <= 3, 'leaked'; RETURN true; END $$;
CREATE FUNCTION is_two(int) RETURNS boolean LANGUAGE plpgsql COST 0.001
    AS $$ BEGIN ASSERT $1 = 2, 'leaked'; RETURN true; END $$;
GRANT SELECT ON by_call_view, barrier, sale TO rabbit_test_caller;
GRANT SELECT (id, name, boss_id) ON clerk TO rabbit_test_caller;
ALTER TABLE sale ENABLE ROW LEVEL SECURITY;
CREATE POLICY few ON sale USING (id + 0 <= 3);
REVOKE EXECUTE ON FUNCTION fn_teams, fn_share FROM PUBLIC;
PREPARE sales AS SELECT count(*) FROM rabbit('sale.id') WHERE true;
SELECT results_eq('sales', 'VALUES (9000::bigint)');
SET LOCAL ROLE rabbit_test_caller;
SELECT results_eq('sales', 'VALUES (3::bigint)', 'a prepared plan follows the role');
SELECT same('SELECT * FROM by_call_view', '^42501.*shop');
SELECT same('SELECT * FROM by_call_view LIMIT 0', '^nothing');
SELECT same($$ SELECT id FROM rabbit_as(NULL::clerk, 'clerk') $$, '^42501.*clerk');
SELECT same($$ SELECT id FROM rabbit_rows('sale:select(id, clerk.pay)') t(id int, pay int) $$, '^42501.*clerk');
SELECT same('SELECT * FROM fn_teams()', '^42501.*fn_teams');
SELECT same('SELECT fn_share(id, id) FROM clerk', '^42501.*fn_share');
SELECT inlined($$ SELECT * FROM rabbit_as(NULL::sale, 'sale') WHERE leak(id) $$);
SELECT inlined('SELECT * FROM barrier WHERE is_two(id)');
RESET ROLE;

-- A cached plan follows all that the compiled query does.
CREATE TABLE box (id int PRIMARY KEY);
CREATE TABLE item (id int PRIMARY KEY, box_id int NOT NULL REFERENCES box ON DELETE CASCADE);
INSERT INTO box VALUES (1), (2);
INSERT INTO item VALUES (1, 1), (2, 2);
CREATE FUNCTION ask(query text) RETURNS jsonb LANGUAGE plpgsql AS $$
BEGIN
    RETURN CASE query
        WHEN 'boxed' THEN (SELECT * FROM rabbit('count(item.box)'))
        WHEN 'epoch' THEN (SELECT * FROM rabbit('extract("epoch", "1970-01-02"::timestamptz)'))
        WHEN 'label' THEN (SELECT * FROM rabbit('item:first.label', '{"label": "parameter"}')) END;
END $$;
CREATE FUNCTION boxed() RETURNS jsonb LANGUAGE plpgsql
    AS $$ BEGIN RETURN (SELECT * FROM rabbit('count(item.box)') LIMIT 1); END $$;
SET LOCAL timezone = 'UTC';
SELECT is(ask('epoch'), '86400');
SET LOCAL timezone = 'Etc/GMT-1';
SELECT is(ask('epoch'), '82800', 'a setting');
SELECT is(ask('label'), '"parameter"');
CREATE FUNCTION label(item) RETURNS text LANGUAGE sql STABLE RETURN 'function';
SELECT is(ask('label'), '"function"', 'a name that was absent');
SELECT is(boxed(), '2');
SELECT results_eq('DELETE FROM box WHERE id = 1 RETURNING boxed()', $$ VALUES ('1'::jsonb) $$, 'a cascade under way');
ALTER TABLE item DROP CONSTRAINT item_box_id_fkey;
INSERT INTO item VALUES (3, 9);
ALTER TABLE item ADD FOREIGN KEY (box_id) REFERENCES box NOT VALID;
SELECT is(boxed(), '1', 'a key that is no longer valid');

PREPARE page(jsonb) AS SELECT * FROM rabbit('clerk:filter(pay > $pay).name', $1) LIMIT 1;
SELECT outcome('EXECUTE page(''{"pay": 5}'')', true) FROM generate_series(1, 8) \g /dev/null
SELECT doesnt_match(plan_for($$ EXECUTE page('{"pay": 5}') $$), 'Function Scan', 'bound parameters keep their custom plan');

DECLARE back SCROLL CURSOR FOR SELECT * FROM rabbit_rows('shop.id') t(id int);
MOVE 5 IN back;
SELECT is(outcome('FETCH BACKWARD 2 FROM back', true), '{(4),(3)}', 'a cursor scrolls');

-- The builders take nothing on trust.
SELECT matches(outcome('SELECT ' || call, true), '^(22023|42804)', call) FROM unnest(ARRAY[
    $$rabbit_build_jsonb('', 1)$$, $$rabbit_build_jsonb(NULL, 1)$$, $$rabbit_build_jsonb('0', 1)$$,
    $$rabbit_build_jsonb('{99:a23,}', 1)$$, $$rabbit_build_jsonb('{1:a23,}', 1, 2)$$, $$rabbit_build_jsonb('[23]', 1)$$,
    $$rabbit_build_jsonb('{1:a{1:b23,},}', 1)$$, $$rabbit_build_jsonb('[[23]]', ARRAY[1])$$,
    $$rabbit_build_jsonb('[{1:a23,}]', ARRAY['x'])$$, $$rabbit_build_jsonb(now()::text, 1)$$,
    $$rabbit_build_nested('23', 1, 1)$$, $$rabbit_build_nested('[23]', NULL::int[], 'x'::text)$$,
    $$rabbit_build_nested('{1:a23,1:b25,}', NULL::pair, 7)$$, $$rabbit_build_nested('{1:a23,1:b25,}', NULL::pair, ROW(1))$$,
    $$rabbit_build_nested('[23]', NULL::int[], ARRAY[point(1, 2)])$$]) call;

SELECT * FROM finish();
ROLLBACK;
