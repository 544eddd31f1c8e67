-- A view of rabbit_view() is planned as its Rabbit query, and only where that changes nothing but speed.
BEGIN;
SET LOCAL client_min_messages = warning;
SELECT no_plan();
\ir support/stores.sql
CREATE INDEX ON sale (clerk_id);
CREATE INDEX ON clerk (pay);

SELECT rabbit_view('takings', 'sale:group(clerk):select(clerk.id, clerk.pay, total => sum(sale.amount))') a,
       rabbit_view('sales', 'sale:select(id, amount, clerk.pay)') b,
       rabbit_view('teams', 'shop:select(id, payroll => sum(clerk.pay))') c,
       rabbit_view('nested', 'shop:sort(name:desc):select(name, staff => clerk:take(2):select(name, boss))') d,
       rabbit_view('employers', 'clerk:select(id, employer => shop.id)') e \gset

-- Only the query relies on the foreign key, and so leaves the shops out.
CREATE FUNCTION is_inlined(statement text DEFAULT 'TABLE employers') RETURNS boolean LANGUAGE sql AS $$
    SELECT explained(statement) !~ '"Relation Name": "shop"' $$;
CREATE FUNCTION inlined_rows(statement text, OUT result jsonb) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('SELECT jsonb_agg(s) FROM (%s) s', statement) INTO result;
END $$;
CREATE FUNCTION stored_rows(statement text) RETURNS jsonb LANGUAGE sql SET rabbit.enable_inlining = off
    RETURN inlined_rows(statement);

SELECT ok(is_inlined(), 'a view is inlined');
SELECT ok(is_inlined('SELECT (SELECT max(employer) FROM employers)'), 'also in a subquery');
SELECT matches(explained(format('SELECT * FROM %s ORDER BY pay DESC, id LIMIT 5', view)), 'clerk_pay_idx',
               'the first rows of ' || view || ' come from the index of a parent')
FROM unnest(ARRAY['takings', 'sales']) view;
SELECT matches(explained('SELECT * FROM teams WHERE id = 7'), 'clerk_shop_id_idx', 'one row takes an index');
SELECT matches(explained('SELECT * FROM teams ORDER BY payroll LIMIT 3'), 'Group Key', 'and all rows are grouped');
SELECT doesnt_match(explained('SELECT amount FROM sales WHERE id = 7'), '"clerk"', 'an unread column takes no join');
SELECT doesnt_match(explained('WITH s AS (TABLE sales) SELECT sum(amount) FROM s'), '"clerk"',
                    'the stored SQL runs where only the server can tell that');
DECLARE page CURSOR FOR SELECT * FROM sales ORDER BY id LIMIT 5;
MOVE page;
SELECT cmp_ok(max(total_bytes), '<', 100000::bigint, 'a cache under a limit starts small')
FROM pg_backend_memory_contexts WHERE name = 'MemoizeHashTable';
CLOSE page;
SELECT is(inlined_rows(statement), stored_rows(statement), statement) FROM unnest(ARRAY[
    'SELECT * FROM takings ORDER BY pay DESC, id LIMIT 5', 'SELECT t FROM teams t ORDER BY id', 'TABLE nested',
    'SELECT pg_typeof(staff), name FROM nested LIMIT 2',
    'SELECT id, payroll FROM generate_series(60, 63) id LEFT JOIN teams USING (id) ORDER BY id']) statement;

-- The change is undone, and then what was found out about the view.
CREATE FUNCTION after(change text, OUT inlined boolean, OUT same boolean) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE change;
    inlined := is_inlined();
    same := inlined_rows('TABLE employers ORDER BY id') = stored_rows('TABLE employers ORDER BY id');
    RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
    ALTER VIEW employers RESET (security_barrier);
END $$;
CREATE ROLE regress_rabbit_owner;
CREATE ROLE regress_rabbit_reader;
GRANT SELECT ON shop, clerk TO regress_rabbit_owner;
ALTER VIEW employers OWNER TO regress_rabbit_owner;
GRANT SELECT ON employers TO regress_rabbit_reader;

SELECT is(after(change)::text, '(f,t)', 'the stored SQL runs if ' || reason) FROM (VALUES
    ('SET LOCAL rabbit.enable_inlining = off', 'inlining is off'),
    ('ALTER TABLE clerk DROP CONSTRAINT clerk_shop_id_fkey; UPDATE clerk SET shop_id = 99 WHERE id = 1', 'the key is gone'),
    ('COMMENT ON VIEW employers IS NULL', 'the comment is gone'),
    ('COMMENT ON VIEW employers IS $$Who works where$$', 'it is not Rabbit'),
    ('COMMENT ON VIEW employers IS $$clerk:select(id, employer => pay)$$', 'it is another query'),
    ('CREATE OR REPLACE VIEW employers AS SELECT c.id, s.id + 1 AS employer FROM clerk c JOIN shop s ON s.id = shop_id',
     'the view has been replaced'),
    ('CREATE TEMP TABLE clerk (id int PRIMARY KEY, shop public.shop)', 'a name now means something else'),
    ('ALTER VIEW employers SET (security_barrier)', 'it is a security barrier'),
    ('ALTER TABLE shop ENABLE ROW LEVEL SECURITY; CREATE POLICY most ON shop USING (id > 1)',
     'its owner sees other rows than its reader'),
    ('SET LOCAL ROLE regress_rabbit_reader', 'its reader may not read the tables')) cases (change, reason);
SELECT is(after('SET LOCAL rabbit.trust_keys = off')::text, '(f,t)', 'the join stays if keys are not trusted');
SELECT is(after('GRANT SELECT ON shop, clerk TO regress_rabbit_reader; SET LOCAL ROLE regress_rabbit_reader')::text, '(t,t)',
          'a reader who may read the tables too gets the query');

CREATE FUNCTION read_after(change text) RETURNS jsonb LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE change;
    RETURN inlined_rows('TABLE employers');
END $$;
SELECT throws_ok($$ SELECT read_after('GRANT SELECT ON shop, clerk TO regress_rabbit_reader;
                        REVOKE SELECT ON employers FROM regress_rabbit_reader; SET LOCAL ROLE regress_rabbit_reader') $$,
                 '42501', 'permission denied for view employers', 'the reader needs the view');
SELECT throws_ok($$ SELECT read_after('REVOKE SELECT ON shop FROM regress_rabbit_owner') $$,
                 '42501', 'permission denied for table shop', 'and the owner its tables');

SELECT rabbit_view('first_clerks', 'clerk:filter(id < 3):select(id, pay)') \gset
SELECT matches(explained('SELECT * FROM first_clerks FOR UPDATE'), 'LockRows', 'rows are locked through the stored SQL');
CREATE TABLE log (id int);
CREATE RULE logged AS ON DELETE TO first_clerks DO INSTEAD INSERT INTO log SELECT old.id + 10;
DELETE FROM first_clerks;
SELECT results_eq('TABLE log ORDER BY id', 'VALUES (11), (12)', 'the action of a rule is not taken for the view');

PREPARE strays AS SELECT count(*) FROM employers WHERE employer IS NULL;
SELECT results_eq('strays', 'VALUES (0::bigint)', 'a kept plan relies on the key');
ALTER TABLE shop DISABLE TRIGGER ALL;
DELETE FROM shop WHERE id = 1;
SELECT results_eq('strays', 'VALUES (100::bigint)', 'only while it holds');

SELECT * FROM finish();
ROLLBACK;
