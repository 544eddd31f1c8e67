-- Rabbit reads exactly what the role could read in SQL, whatever is cached or compiled into the query.
BEGIN;
SELECT no_plan();

CREATE ROLE regress_rabbit_clerk;
CREATE ROLE regress_rabbit_auditors;
CREATE TABLE branch (id integer PRIMARY KEY, city text NOT NULL, code text);
CREATE TABLE account (id integer PRIMARY KEY, branch_id integer NOT NULL REFERENCES branch, balance integer NOT NULL);
INSERT INTO branch VALUES (1, 'Leeds', 'l'), (2, 'York', 'y');
INSERT INTO account VALUES (1, 1, 10), (2, 2, 20), (3, 2, 40);
GRANT SELECT ON branch, account TO regress_rabbit_clerk;

CREATE FUNCTION funds(branch) RETURNS bigint LANGUAGE rabbit STABLE AS 'sum(account.balance)';
CREATE FUNCTION audited(branch) RETURNS bigint LANGUAGE rabbit STABLE SECURITY DEFINER SET search_path = public
    AS 'sum(account.balance)';
CREATE FUNCTION everything() RETURNS bigint LANGUAGE rabbit STABLE AS 'sum(account.balance)';
CREATE SCHEMA vault;
CREATE TABLE vault.gold AS SELECT 5 AS bars;
GRANT USAGE ON SCHEMA vault TO regress_rabbit_clerk;
GRANT SELECT ON vault.gold TO regress_rabbit_clerk;

CREATE FUNCTION clerk_gets(query text) RETURNS text LANGUAGE plpgsql SET role = regress_rabbit_clerk AS $$
BEGIN
    RETURN (SELECT string_agg(v #>> '{}', ' ') FROM rabbit(query) v);
EXCEPTION WHEN insufficient_privilege THEN
    RETURN 'denied';
END $$;

-- The clerk runs the query, so that it is cached, and again after a change, which is then undone.
CREATE FUNCTION after_change(change text, query text, before text, after text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    answers text[] := ARRAY[clerk_gets(query)];
BEGIN
    BEGIN
        EXECUTE replace(change, 'clerk', 'regress_rabbit_clerk');
        PERFORM rabbit(query);
        answers := answers || clerk_gets(query);
        RAISE SQLSTATE 'UNDO0';
    EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
    END;
    RETURN is(answers, ARRAY[before, after], query || ' after ' || change);
END $$;

SELECT after_change('REVOKE SELECT ON account FROM clerk', query, before, after) FROM (VALUES
    ('count(account)', '3', 'denied'),
    ('branch.count(account)', '1 2', 'denied'),
    ('branch.funds', '10 60', 'denied'),
    ('everything()', '70', 'denied'),
    ('branch.audited', '10 60', '10 60')) cases(query, before, after);

-- The key proves that each account has a branch, but the clerk may not learn that.
SELECT after_change('REVOKE SELECT ON branch FROM clerk', query, before, after) FROM (VALUES
    ('count(account.branch)', '3', 'denied'),
    ('account.branch.id', '1 2 2', 'denied'),
    ('account.branch_id', '1 2 2', '1 2 2')) cases(query, before, after);

SELECT after_change('REVOKE SELECT ON branch FROM clerk; GRANT SELECT (id, city) ON branch TO clerk', query, before, after)
FROM (VALUES
    ('account.branch.city', 'Leeds York York', 'Leeds York York'),
    ('branch.code', 'l y', 'denied'),
    ('count(branch:filter(code = "l"))', '1', 'denied'),
    ('first(branch)', '{"id": 1, "city": "Leeds", "code": "l"}', 'denied'),
    ('branch.funds', '10 60', '10 60')) cases(query, before, after);
SELECT after_change('REVOKE SELECT ON branch FROM clerk; GRANT SELECT (city) ON branch TO clerk',
                    'branch.city:sort', 'Leeds York', 'Leeds York');

SELECT after_change('REVOKE USAGE ON SCHEMA vault FROM clerk', 'vault.gold.bars', '5', 'denied');
SELECT after_change('REVOKE EXECUTE ON FUNCTION funds FROM PUBLIC', 'branch.funds', '10 60', 'denied');
SELECT after_change('REVOKE EXECUTE ON FUNCTION audited FROM PUBLIC', 'branch.audited', '10 60', 'denied');
SELECT after_change('REVOKE EXECUTE ON FUNCTION upper(text) FROM PUBLIC', 'branch.upper(code)', 'L Y', 'denied');

SELECT after_change('ALTER TABLE branch ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON branch USING (id = 1)',
                    query, before, after)
FROM (VALUES
    ('branch.city', 'Leeds York', 'Leeds'),
    ('count(account.branch)', '3', '1'),
    ('account.branch.id', '1 2 2', '1'),
    ('account.exists(branch)', 'true true true', 'true false false'),
    ('sum(branch.account.balance)', '70', '10')) cases(query, before, after);
SELECT after_change('ALTER TABLE account ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON account USING (id < 3)',
                    query, before, after)
FROM (VALUES
    ('branch.funds', '10 60', '10 20'),
    ('everything()', '70', '30'),
    ('branch.audited', '10 60', '10 60')) cases(query, before, after);

ALTER TABLE branch ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON branch USING (id = 1);
CREATE POLICY audit ON branch TO regress_rabbit_auditors USING (true);
SELECT after_change(change, 'count(account.branch)', '1', after) FROM (VALUES
    ('GRANT regress_rabbit_auditors TO clerk', '3'),
    ('ALTER ROLE clerk BYPASSRLS', '3'),
    ('ALTER POLICY own ON branch USING (id = 2)', '2'),
    ('SET LOCAL row_security = off', 'denied')) cases(change, after);

GRANT regress_rabbit_auditors TO regress_rabbit_clerk;
GRANT SELECT ON account TO regress_rabbit_auditors;
REVOKE SELECT ON account FROM regress_rabbit_clerk;
SELECT after_change('REVOKE regress_rabbit_auditors FROM clerk', 'count(account)', '3', 'denied');
REVOKE regress_rabbit_auditors FROM regress_rabbit_clerk;

-- A cheap function must not be shown the rows that a barrier or a policy hides.
CREATE VIEW small_account WITH (security_barrier) AS SELECT * FROM account WHERE balance::text::integer < 30;
GRANT SELECT ON small_account TO regress_rabbit_clerk;
CREATE FUNCTION fails_on(value integer, hidden integer) RETURNS boolean LANGUAGE plpgsql STABLE COST 0.0001 AS $$
BEGIN
    ASSERT value <> hidden, 'a hidden row was shown';
    RETURN true;
END $$;
SELECT is(clerk_gets('count(small_account:filter(fails_on(balance, 40)))'), '2', 'a security barrier holds');
SELECT is(clerk_gets('count(branch:filter(fails_on(id, 2)))'), '1', 'so does a policy');

SET ROLE regress_rabbit_clerk;
SELECT throws_ok($$ SELECT rabbit_explain('account') $$, '42501', NULL, 'a plan is shown only to a reader');
RESET ROLE;
REVOKE USAGE ON LANGUAGE rabbit FROM PUBLIC;
SET ROLE regress_rabbit_clerk;
SELECT throws_ok($$ CREATE FUNCTION pg_temp.f() RETURNS integer LANGUAGE rabbit AS '1' $$, '42501',
                 'permission denied for language rabbit', 'the language can be withheld');
RESET ROLE;

-- Objects that come first on the path do not change what the compiler itself writes.
CREATE SCHEMA decoy;
CREATE FUNCTION decoy.never(integer, integer) RETURNS boolean LANGUAGE sql IMMUTABLE AS 'SELECT false';
CREATE OPERATOR decoy.= (LEFTARG = integer, RIGHTARG = integer, FUNCTION = decoy.never);
CREATE OPERATOR decoy.<= (LEFTARG = integer, RIGHTARG = integer, FUNCTION = decoy.never);
CREATE AGGREGATE decoy.count(*) (SFUNC = int8dec, STYPE = bigint, INITCOND = '0');
CREATE AGGREGATE decoy.array_agg(integer) (SFUNC = array_remove, STYPE = integer[], INITCOND = '{-1}');
CREATE FUNCTION decoy.row_number() RETURNS bigint LANGUAGE sql AS 'SELECT 0';
CREATE TEMP TABLE account ();
CREATE TEMP TABLE int8 ();
CREATE TEMP TABLE text ();
SET LOCAL search_path = decoy, public, pg_catalog;
SELECT pg_catalog.jsonb_agg(v) AS answer FROM rabbit(
    'public.branch:select(n => count(account), ids => account.id, top => account:take(1).id, label => "x")') v \gset
RESET search_path;
DROP TABLE pg_temp.text;
SELECT is(:'answer'::jsonb,
          '[{"n": 1, "ids": [1], "top": [1], "label": "x"}, {"n": 2, "ids": [2, 3], "top": [2], "label": "x"}]',
          'same-named operators, functions, types and temporary tables change nothing');

CREATE TABLE vault (id integer PRIMARY KEY);
CREATE TABLE deposit (id integer PRIMARY KEY, vault_id integer REFERENCES vault);
CREATE INDEX ON deposit (vault_id);
INSERT INTO vault VALUES (7);
INSERT INTO deposit VALUES (1, 7);
GRANT SELECT ON deposit TO regress_rabbit_clerk;
SET LOCAL rabbit.disabled_passes = weigh_costs;
SET ROLE regress_rabbit_clerk;
SELECT is(v, '7', 'the values of a key''s column need no privilege on what it refers to') FROM rabbit('unique(deposit.vault_id)') v;
RESET ROLE;
GRANT SELECT ON vault TO regress_rabbit_clerk;
ALTER TABLE vault ENABLE ROW LEVEL SECURITY;
SET ROLE regress_rabbit_clerk;
SELECT is((SELECT rabbit('unique(deposit.vault_id)')), '7', 'and no policy there hides them');
RESET ROLE;

SELECT * FROM finish();
ROLLBACK;
