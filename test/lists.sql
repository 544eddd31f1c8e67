-- Lists, parameters and null take the type that their context needs. test/crossing has the common cases.
BEGIN;
\ir support/library.sql
SELECT * FROM no_plan();

CREATE FUNCTION how_many(VARIADIC ids bigint[]) RETURNS int STABLE RETURN cardinality(ids);
CREATE FUNCTION last_of(VARIADIC items anyarray) RETURNS anyelement LANGUAGE sql STABLE
    AS 'SELECT items[cardinality(items)]';
CREATE FUNCTION pair(author) RETURNS int[] LANGUAGE rabbit STABLE AS '[id, 0]';

SELECT is(answer(query, jsonb_build_object('X', x::jsonb)), expected::jsonb, query || ' with ' || x) FROM (VALUES
    -- VARIADIC.
    ('how_many(X)', '[1, 2, 3]', '[3]'),
    ('how_many(X)', '[]', '[0]'),
    ('how_many(ids => X)', '[1, 2]', '[2]'),
    ('how_many(1, X)', '[1, 2]', '[2, 2]'),
    ('how_many(array_agg(book.id))', 'null', '[3]'),
    ('last_of(X)', '["a", "b"]', '["b"]'),
    ('book:first.last_of(topics)', 'null', '["rain"]'),
    ('book:first.jsonb_extract_path(notes, X)', '["lang"]', '["en"]'),
    ('concat("n", X)', '[1, 2]', '["n1", "n2"]'),
    -- One JSON value, unless the items fit and the context can take many.
    ('book:filter(to_jsonb(topics) @> X).id', '["rain"]', '[1]'),
    ('book:filter(jsonb_build_array(notes) @> X).id', '[{"lang": "fr"}]', '[2]'),
    ('book:filter(any(notes @> X)).id', '[{"lang": "fr"}, {"n": 3}]', '[1, 2]'),
    ('book:filter(any(notes @> X)).id', '["{\"n\": 3}"]', '[1]'),
    ('book:filter(any(notes @> X)).id', '[]', '[]'),
    ('book:last.coalesce(notes, X)', '[1, "a"]', '[1, "a"]'),
    ('book:last.coalesce(notes, X)', '[1]', '[[1]]'),
    ('jsonb_array_length(X)', '[{"a": 1}]', '[1]'),
    ('jsonb_array_length(X)', '[[1], [1, 2]]', '[1, 2]'),
    ('[1, [2, null]]::jsonb', 'null', '[[1, [2, null]]]'),
    -- Mixed kinds stay jsonb, where that fits.
    ('X', '["007", 7]', '["007", 7]'),
    ('book:filter(id in X).id', '[1, "2"]', '[1, 2]'),
    ('sum(X)', '[1, "2"]', '[3]'),
    -- Arrays of arrays.
    ('[[1, 2], [3]]', 'null', '[1, 2, 3]'),
    ('X::int[]', '[[1, 2], [3, 4]]', '[[[1, 2], [3, 4]]]'),
    ('X::int[]', '[[1, 2], [3]]', '"2202E"'),
    ('X::int[]', '[[1], 2]', '"22023"'),
    ('[[1], 2]::int[]', 'null', '"42804"'),
    -- A number is never rounded to fit an array.
    ('array_agg(book.id) @> X', '[1.5]', '"22P02"'),
    ('array_agg(book.id) @> [1.5]', 'null', '"22P02"'),
    ('array_position(X, 2)', '[1.5, 2]', '[2]'),
    ('coalesce(null::int[], X)', '[1.5]', '[[1.5]]'),
    -- Two lists, and a list where one value is wanted.
    ('book:filter(X = [] | id in X).id', '[]', '[1, 2, 3]'),
    ('book:filter(X = [] | id in X).id', '[2]', '[2]'),
    ('book:filter(title = X)', '["Moss"]', '"42804"'),
    ('book:filter(X = ["a"])', '"a"', '"42804"'),
    ('author.pair', 'null', '[[1, 0], [2, 0], [3, 0]]'),
    -- A list stays plural beside a sequence.
    ('author:first.if(id = 1, book.topics, [])', 'null', '[["plants", "rain"], ["sea", null]]'),
    -- Beside "||" a choice is text, unless it is spelled as an array or as JSON.
    ('book:first.(topics || if(id = 1, "x", "y"))', 'null', '[["plants", "rain", "x"]]'),
    ('book:first.(notes || coalesce(X, "{}"))', 'null', '[{"lang": "en", "n": 3}]'),
    ('author:filter(born > nullif(X, "")).id', '"1920-01-01"', '[2]'),
    ('author:filter(born in X:filter(here != "")).id', '["", "1950-12-31"]', '[2]'),
    -- take and skip need a whole number, of any type.
    ('book.id:take(sum(author.count(book)) - 1)', 'null', '[1, 2]'),
    ('book.id:skip(N):given(N => ceil(max(author.count(book)) / 3) * 2)', 'null', '[3]'),
    ('book.id:take(sum(book.price))', 'null', '"42804"'),
    ('book.id:take(sum(author.count(book)) / 2)', 'null', '"42804"')
) AS cases (query, x, expected);
SELECT is(pair(author), '{1,0}', 'a list is the array that a function returns') FROM author WHERE id = 1;

-- What runs for a list of numbers runs for none.
SELECT is(jsonb_typeof(answer(query, jsonb_build_object('X', x))), 'array', query || ' with ' || x)
FROM unnest(ARRAY[
    'coalesce(sum(X), 0) % 2', 'book:take(sum(X))', 'coalesce(mean(X), 0) + 1', 'coalesce(min(X) + 1, 0) % 2',
    'X.(here + 1)', 'X.abs(here) % 2', 'coalesce(abs(first(X)), 0) % 2', 'coalesce(avg(X), 0)', 'stddev(X) > 1',
    'coalesce(percentile_cont(X, 0.5), 0)', 'unnest(X) + 1', 'X:group(here % 2).sum(X)', 'X.(here - previous)',
    'book:filter(id > coalesce(last(X), 0))', 'array_agg(X)', 'coalesce(array_length(X, 1), 0)',
    'X.round(here / 2, 1)', 'X.(current_date - here) < current_date', 'div(max(X), min(X))', 'coalesce(X, [5])',
    'array_cat(X, X) && array_agg(book.id)', 'X.connect(if(here > 1, here - 1))', 'book:sort(array_position(X, id))'
]) query, unnest(ARRAY['[1, 2]', '[]', 'null']::jsonb[]) x;

SELECT * FROM finish();
ROLLBACK;
