-- The branch of "if" that is not chosen never fails, whatever is done in it.
BEGIN;
\ir support/library.sql
SELECT * FROM no_plan();

CREATE FUNCTION picky(n bigint) RETURNS SETOF int LANGUAGE plpgsql STABLE
    AS 'BEGIN RETURN NEXT 6 / coalesce(n, 0); END';

-- N is 2, 1 and 0 for the three authors.
CREATE FUNCTION guarded(branch text, rewrites boolean) RETURNS jsonb LANGUAGE plpgsql AS $$
BEGIN
    PERFORM set_config('rabbit.enable_rewrites', rewrites::text, true);
    RETURN answer(format('author.(if(N > 0, %s):given(N => count(book)))', branch));
END $$;
SELECT is(guarded(branch, rewrites), expected::jsonb, format('%s, rewrites %s', branch, rewrites)) FROM (VALUES
    ('home.book:skip(1):filter(6 ÷ N = 3).id', '[2, 3]'),
    ('home.book:group(author).(6 ÷ N)', '[3, 3, 6, 6]'),
    ('append(book, book):filter(6 ÷ N > 3).id', '[3, 3]'),
    ('connect(tutor):filter(6 ÷ N > 3).id', '[1]'),
    ('count(connect(home.author:filter(id = 2 ÷ N)))', '[1, 1]'),
    ('home.book:take(1):select(share => 6 ÷ N)', '[{"share": 3}, {"share": 6}]'),
    ('home.book.id:take(N - 1)', '[1]'),
    ('picky(N)', '[3, 6]'),
    ('percentile_disc(home.book.id, 2 - N * 0.5 - 0.5)', '[2, 3]'),
    ('home.book:filter(id = 2 ÷ N):first.author.name', '["Ada", "Ada"]')
) AS cases (branch, expected), (VALUES (true), (false)) AS modes (rewrites);

-- No row chooses these. The server would evaluate them while it plans, or once for all rows.
SELECT is(answer(format('author.if(id > 5, %s)', branch), '{"ZERO": 0, "WORD": "many", "WORDS": ["many"]}'), '[]', branch)
FROM unnest(ARRAY[
    '6 ÷ ZERO', 'book:select(share => 6 ÷ ZERO)', 'append(0, 1).(6 ÷ here)', 'book:group(k => 0).(6 ÷ k)',
    '6 ÷ coalesce(0, id)', '6 ÷ if(false, id, 0)', 'WORD + 1', 'id in WORDS', 'repeat("x", 9)::varchar(9)::int',
    'home.book:filter(6 ÷ (id - 1) > 0):first.author.name', 'count(home.book:filter(id = 6 ÷ ZERO))',
    'frame(home.book.sum(before:reverse:take(ZERO - 1).id))', 'jsonb_object_agg(book:select(notes ->> "no", id))'
]) branch;
SELECT is(answer(query, '{"OPEN": "("}'), '[]', 'nor does a malformed pattern in ' || query) FROM unnest(ARRAY[
    'author.if(id > 5, name ~ OPEN)', 'author.if(id > 5, count(book:filter(title ~ OPEN)))', 'author.if(id < 5, null, "x" ~ OPEN)',
    'author:define(m => "x" ~ OPEN).if(id > 5, m)', 'author:define(m => home.book:filter(title ~ OPEN):first).if(id > 5, m.author.name)']) query;
SELECT is(answer('book:group(author).if(count(book) > 5, percentile_disc(book.id, 2))'), '[]',
          'nor does an aggregate of the members');
SELECT is(answer('author.(if(N > 0, sum(if(true, home.book:take(N), book.after(home)).(6 ÷ N))):given(N => id - 1))'), '[6, 6]',
          'nor a step that comes after a flow');
CREATE FUNCTION parity(n int, OUT half int, OUT odd boolean) LANGUAGE sql IMMUTABLE AS 'SELECT n / 2, n % 2 = 1';
SET LOCAL rabbit.enable_rewrites = on;
SET LOCAL rabbit.disabled_passes = weigh_costs;
SELECT lives_ok($$ SELECT rabbit('author:select(if(tutor_id > 9, parity(1 ÷ 0)), around(here))') $$,
                'nor a constant, where the condition is missing');
RESET rabbit.disabled_passes;

SELECT is(answer('author.if(id > 1, 6 ÷ ZERO)', '{"ZERO": 0}'), '"22012"', 'the chosen branch does fail');

SELECT * FROM finish();
ROLLBACK;
