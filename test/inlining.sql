-- A Rabbit function is compiled into its caller, and behaves as a call would.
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

-- Other arguments. Each function has a twin that has to be called.
SELECT format('CREATE FUNCTION %s%s%s LANGUAGE rabbit STABLE %s AS %L', name, suffix, signature, clause, body)
FROM (VALUES
    ('dearer', '(author, floor numeric) RETURNS SETOF book', 'book:filter(price > floor)'),
    ('plus', '(a int, b int) RETURNS int', 'coalesce(a, 100) + b'),
    ('plus_strictly', '(a int, b int) RETURNS int STRICT', 'coalesce(a, 100) + b'),
    ('by_id', '(n bigint) RETURNS TABLE (title text, place bigint)', 'book:filter(id <= n):select(title, count(before))'),
    ('earlier', '(a text, b text) RETURNS boolean', 'a < b'),
    ('first_topic', '(varchar[]) RETURNS text', 'unnest($1):first')
) AS functions (name, signature, body), (VALUES ('', ''), ('_called', 'SECURITY DEFINER')) AS twins (suffix, clause) \gexec
ALTER TABLE author ADD nickname text COLLATE "und-x-icu" DEFAULT 'a';
SELECT unnest(ARRAY[is(answer(format(query, '')), answer(format(query, '_called')), query),
                    is(jsonb_typeof(answer(format(query, ''))), 'array'),
                    doesnt_match(rabbit_sql(format(query, '')), 'public\.\w+\(')])
FROM unnest(ARRAY[
    'author.dearer%s(here, 11).title', 'author.dearer%s(tutor, id * 5).title', 'dearer%s(author, "8").id',
    'author.plus%s(tutor_id, id)', 'author.plus_strictly%s(tutor_id, id)', 'author.plus%s(b => count(before)::int, a => 1)',
    'author.plus%s(book.pages, id)', 'plus_strictly%s([1, 2], 3)', 'plus%1$s(plus%1$s(null, 1), 2)', 'author.by_id%s(id)',
    'author.earlier%s(nickname, "B")', 'book.first_topic%s(topics)']) AS query;

-- Twenty levels of two calls each would be a million copies.
CREATE FUNCTION doubled_0(n int) RETURNS int LANGUAGE rabbit STABLE AS 'n';
SELECT format($$ CREATE FUNCTION doubled_%s(n int) RETURNS int LANGUAGE rabbit STABLE
                 AS 'if(n = 0, doubled_%2$s(n), doubled_%2$s(n + 1))' $$, n, n - 1) FROM generate_series(1, 20) n \gexec
SELECT is(answer('doubled_20(1)'), '[21]', 'past a size, they are called');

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
