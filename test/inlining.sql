-- A Rabbit function of one row is compiled into its caller, and behaves as a call would.
BEGIN;
\ir support/library.sql
SELECT * FROM no_plan();

CREATE FUNCTION spent(author) RETURNS integer LANGUAGE rabbit STABLE STRICT AS 'sum(book.price)';
CREATE FUNCTION elders(me author) RETURNS SETOF author LANGUAGE rabbit STABLE
    AS 'home.author:define(gap => me.id - id):filter(gap > 0)';
CREATE FUNCTION guide(author) RETURNS SETOF author LANGUAGE rabbit STABLE AS 'tutor';
CREATE FUNCTION peers(author) RETURNS bigint LANGUAGE rabbit STABLE AS 'count(around)';
CREATE FUNCTION epoch(author) RETURNS date LANGUAGE rabbit STABLE AS '"1900-01-01"';
CREATE FUNCTION works(author) RETURNS TABLE (what text, price integer) LANGUAGE rabbit STABLE
    AS 'book:select(price, title)';
CREATE FUNCTION card(author) RETURNS jsonb LANGUAGE rabbit STABLE AS 'record(name, ids => book.id)';
CREATE FUNCTION guarded(author) RETURNS bigint LANGUAGE rabbit STABLE SECURITY DEFINER AS 'count(book)';
CREATE FUNCTION settled(author) RETURNS text LANGUAGE rabbit STABLE SET work_mem = '7MB'
    AS 'current_setting("work_mem")';
CREATE FUNCTION depth(author) RETURNS integer LANGUAGE rabbit STABLE AS 'coalesce(tutor.depth, 0) + 1';
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('author.spent', '[33, 7, 0]'),
    ('author.spent(tutor)', '[33, 7]'),
    ('author:spent', '[33, 7, 0]'),
    ('author:last.elders.elders.name', '["Ada"]'),
    ('author.elders.gap', '"42703"'),
    ('author:select(guide.id)', '[{"id": []}, {"id": [1]}, {"id": [2]}]'),
    ('author.peers', '[1, 1, 1]'),
    ('author.(born - epoch)', '[427, 18626]'),
    ('author:first.works', '[{"what": "Moss", "price": 11}, {"what": "Tides", "price": 22}]'),
    ('author:first.card', '[{"name": "Ada", "ids": [1, 2]}]'),
    ('author.guarded', '[2, 1, 0]'),
    ('author:first.settled', '["7MB"]'),
    ('author.depth', '[1, 2, 3]')
) AS cases (query, expected);

SELECT doesnt_match(rabbit_sql('author.' || name), name || '\(', name || ' is compiled in')
FROM unnest(ARRAY['spent', 'elders', 'guide', 'peers', 'epoch', 'works']) AS name;
SELECT matches(rabbit_sql('author.' || name), name || '"?\(', name || ' is called')
FROM unnest(ARRAY['card', 'guarded', 'settled', 'depth']) AS name;

-- A body sees its own argument, not the parameters of its caller.
SET LOCAL check_function_bodies = off;
CREATE FUNCTION nosy(author) RETURNS integer LANGUAGE rabbit STABLE AS '$N';
SELECT is(answer('author.nosy:given(N => 1)', '{"N": 1}'), '"42P02"', 'parameters stay outside');

CREATE ROLE rabbit_test_borrower;
GRANT SELECT ON author, book TO rabbit_test_borrower;
REVOKE EXECUTE ON FUNCTION spent FROM PUBLIC;
SET LOCAL ROLE rabbit_test_borrower;
SELECT is(answer('author.spent'), '"42501"', 'compiling a function in needs EXECUTE');
RESET ROLE;

SELECT * FROM finish();
ROLLBACK;
