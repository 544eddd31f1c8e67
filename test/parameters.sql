-- Parameters, from JSON and from the arguments of a function.
BEGIN;
\ir support/library.sql
SELECT * FROM no_plan();

-- A JSON value is typed as the literal would be.
SELECT is(answer(query, params::jsonb), expected::jsonb, query || ' with ' || params) FROM (VALUES
    ('N + 1', '{"N": 1}', '[2]'),
    ('N + 1', '{"N": 2147483648}', '[2147483649]'),
    ('N + 1', '{"N": 0.5}', '[1.5]'),
    ('N + 1', '{"N": "41"}', '[42]'),
    ('N + 1', '{"N": "many"}', '"22P02"'),
    ('N + 1', '{"N": null}', '[]'),
    ('not B', '{"B": true}', '[false]'),
    ('J ->> "k"', '{"J": {"k": "v"}}', '["v"]'),
    ('author:filter(born > D).name', '{"D": "1920-01-01"}', '["Bo"]'),
    ('record(a => X + 1, b => X || "1")', '{"X": "1"}', '[{"a": 2, "b": "11"}]'),
    ('T::char(2)', '{"T": "abc"}', '["ab"]'),
    ('book:take(N).id', '{"N": 1}', '[1]'),
    ('book:take(N).id', '{"N": null}', '[1, 2, 3]')
) AS cases (query, params, expected);

-- An array is plural.
SELECT is(answer(query, params::jsonb), expected::jsonb, query || ' with ' || params) FROM (VALUES
    ('L', '{"L": [3, null, 1.5]}', '[3, 1.5]'),
    ('L', '{"L": [1, "a", true, [2]]}', '[1, "a", true, [2]]'),
    ('count(L)', '{"L": []}', '[0]'),
    ('book:filter(price in L).id', '{"L": [22, 1]}', '[2]'),
    ('book:filter(price in L).id', '{"L": []}', '[]'),
    ('book:filter(binding in L).id', '{"L": ["leather", "cloth"]}', '[1, 3]'),
    ('book:filter(topics && L).id', '{"L": ["sea"]}', '[2]'),
    ('L::integer[]', '{"L": [null]}', '[[null]]')
) AS cases (query, params, expected);

-- Names: an attribute hides a parameter, an exact match beats a case-blind one, and $ always wins.
SELECT is(answer(query, params::jsonb), expected::jsonb, query || ' with ' || params) FROM (VALUES
    ('author:filter(name = NAME).id', '{"NAME": "Bo"}', '[2]'),
    ('author:filter(name = $name).id', '{"name": "Bo"}', '[2]'),
    ('author:filter(name = name).id', '{"name": "Bo"}', '"42P02"'),
    ('$1 + $2', '{"1": 1, "2": 2}', '[3]'),
    ('least', '{"LEAST": 1}', '[1]'),
    ('ab', '{"Ab": 1, "aB": 2}', '"42702"'),
    ('record(a => N:given(N => N + 1), b => N)', '{"N": 1}', '[{"a": 2, "b": 1}]'),
    ('[A, B]:given(A => B, B => A)', '{"A": 1, "B": 2}', '[2, 1]'),
    ('B:given(A => N * 2, B => A + 1)', '{"N": 5}', '[11]')
) AS cases (query, params, expected);

-- A query that runs when a parameter has a value also runs when it is null.
SELECT is(answer(query, '{"N": null}'), expected::jsonb, query) FROM (VALUES
    ('-N', '[]'),
    ('author.(born + N)', '[]'),
    ('author:filter(not exists(N) | born > current_date - N).id', '[1, 2, 3]'),
    ('author:filter(current_date - N < born < current_date)', '[]'),
    ('author:filter(born > coalesce(N, "1920-01-01")).id', '[2]'),
    ('record(a => unnest(N), b => cardinality(N), c => extract("year", N))', '[{"a": [], "b": null, "c": null}]'),
    ('array_append([1], N)', '[[1, null]]'),
    ('author.(name + N)', '"42883"')
) AS cases (query, expected);

SELECT is(answer('if(N ~ "^[0-9]+$", N::integer, 0)', params::jsonb), expected::jsonb, 'if guards a cast of ' || params)
FROM (VALUES ('{"N": "12"}', '[12]'), ('{"N": "many"}', '[0]')) AS cases (params, expected);

SELECT is(answer(format('sum([%s])', string_agg(CASE n % 2 WHEN 0 THEN 'Key' ELSE 'kEY' END || n, ', ')),
                 jsonb_object_agg('Key' || n, n)), '[500500]', 'each of many parameters is found, in either case')
FROM generate_series(1, 1000) n;

-- A value is never read as Rabbit or as SQL.
SELECT is(answer(query, params::jsonb), expected::jsonb, query || ' with ' || params) FROM (VALUES
    ('count(author:filter(name = N))', '{"N": "\" | true | \"'' OR true --"}', '[0]')
) AS cases (query, params, expected);

-- A function's arguments, by name and by number.
CREATE FUNCTION titles(least_price numeric, most_price numeric DEFAULT 20) RETURNS SETOF text
    LANGUAGE rabbit STABLE AS 'book:filter(least_price < price < $2).title';
CREATE FUNCTION among(ids bigint[]) RETURNS jsonb LANGUAGE rabbit STABLE
    AS 'record(names => author:filter(id in ids).name, total => sum(unnest(ids)), n => cardinality(ids))';
CREATE FUNCTION stored_at(spot shelf) RETURNS SETOF integer LANGUAGE rabbit STABLE
    AS 'book:filter(place = spot | place.bay = spot.bay).id';
CREATE FUNCTION works(author, skipped integer) RETURNS SETOF text LANGUAGE rabbit STABLE
    AS 'book:skip(skipped).(title || " by " || $1.name)';
SELECT results_eq('SELECT titles(8)', ARRAY['Moss'], 'a default');
SELECT is_empty('SELECT titles(NULL)', 'a NULL argument is missing');
SELECT is(among('{3,1}'), '{"names": ["Ada", "Cy"], "total": 4, "n": 2}', 'an array');
SELECT results_eq($$SELECT stored_at(('north', 1))$$, ARRAY[2], 'a composite');
SELECT results_eq('SELECT works(author, 1) FROM author', ARRAY['Tides by Ada'], 'a row is the input');

SELECT * FROM finish();
ROLLBACK;
