-- Literals, lists, operators, logic, "in" and casts.
BEGIN;
\ir support/library.sql
SELECT * FROM no_plan();

-- Division is exact, and div truncates.
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('7 / 2', '[3.5]'),
    ('7 ÷ 2', '[3]'),
    ('div(-7, 2)', '[-3]'),
    ('7.9 ÷ 2', '[3]'),
    ('book.(weight ÷ 0.5)', '[0, 1]'),
    ('book.(pages / 2)', '[60, 152.5]'),
    ('book.(pages / "2")', '[60, 152.5]'),
    ('book.(loan / 7)', '["1 day", "2 days"]'),
    ('-7 % 4', '[-3]'),
    ('1 / 0', '"22012"'),
    ('2147483647 + 1', '"22003"'),
    ('2147483648 + 1', '[2147483649]')
) AS cases (query, expected);

-- A missing operand gives a missing result, but logic has three values.
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('null + 1', '[]'),
    ('book.(pages + 1)', '[121, 306]'),
    ('book:select(n => pages + 1).n', '[121, 306]'),
    ('null | true', '[true]'),
    ('null & false', '[false]'),
    ('null & true', '[]'),
    ('not null', '[]'),
    ('count(book.(notes ->> "n"))', '[1]'),
    ('count(book.lower(int4range(id, 3)))', '[2]'),
    ('count("infinity"::timestamp::time)', '[0]')
) AS cases (query, expected);

-- One operand may be plural.
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('book.price * 2', '[21, 44, 14.5]'),
    ('author.sum(book.price + id)', '[34.5, 9.25, 0]'),
    ('100 < book.pages < 200', '[true, false]'),
    ('1 < 2 <= book.id < 3', '[false, true, false]'),
    ('book:filter(10 < price <= 22).id', '[1, 2]')
) AS cases (query, expected);

-- Text takes the type that its context needs, also through an alias, a parameter or a list.
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('author:filter(born < "1920-01-01").name', '["Ada"]'),
    ('book:filter(binding > "paper").id', '[1, 3]'),
    ('author:define(day => "1920-01-01"):filter(born > day).name', '["Bo"]'),
    ('author:filter(born > DAY).name:given(DAY => "1920-01-01")', '["Bo"]'),
    ('record(a => X + 1, b => X || "1"):given(X => "1")', '[{"a": 2, "b": "11"}]'),
    ('author:filter(any(born = ["1950-12-31", "2000-01-01"])).name', '["Bo"]'),
    ('author.if(id = 3, "2000-01-02", born)', '["1901-03-04", "1950-12-31", "2000-01-02"]'),
    ('"today"::date = current_date', '[true]')
) AS cases (query, expected);

-- Lists.
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('[1, 2.5, "3"]', '[1, 2.5, 3]'),
    ('[]', '[]'),
    ('[1, null, 2]', '[1, 2]'),
    ('author.[id, tutor_id]', '[1, 2, 1, 3, 2]'),
    ('[author.name, "Di"]', '["Ada", "Bo", "Cy", "Di"]'),
    ('author:last.[tutor, here].name', '["Bo", "Cy"]'),
    ('book:first.[topics, topics]', '[["plants", "rain"], ["plants", "rain"]]'),
    ('[1, 2]::bigint[]', '[[1, 2]]'),
    ('book:filter(topics @> ["rain"]).id', '[1]'),
    ('book:filter(topics && ["sea", "rain"]).id', '[1, 2]')
) AS cases (query, expected);

-- in
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('book:filter(title in ["Salt", "Moss"]).id', '[1, 3]'),
    ('book:filter(price in [22, 7]).id', '[2]'),
    ('book:filter(binding in ["cloth"]).id', '[1]'),
    ('book:select(found => pages in [120, null])', '[{"found": true}, {"found": false}, {"found": null}]'),
    ('book.("sea" in topics)', '[false, true, false]'),
    ('author.(id in [])', '[false, false, false]'),
    ('author:filter(not here in home.book.author).name', '["Cy"]'),
    ('author.id in book.author_id', '[true, true, false]')
) AS cases (query, expected);

-- Entities and records are compared whole.
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('author:filter(tutor = home.author:first).name', '["Bo"]'),
    ('author:filter(tutor != home.author:first).name', '["Cy"]'),
    ('author.(tutor = null)', '[]'),
    ('book.(place = "(east,2)")', '[true, false]'),
    ('book.(place = record(bay => 1, room => "west"))', '[false, true]')
) AS cases (query, expected);

-- Casts.
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('"12"::integer + 1', '[13]'),
    ('book.price::integer', '[11, 22, 7]'),
    ('book.title::varchar(2)', '["Mo", "Ti", "Sa"]'),
    ('"1.25"::pg_catalog.numeric(3, 1)', '[1.3]'),
    ('("(north,4)"::shelf).bay', '[4]'),
    ('book.((notes ->> "n")::integer)', '[3]'),
    ('0::page_count', '"23514"'),
    ('null::date', '[]')
) AS cases (query, expected);

-- A missing value never meets a domain that forbids NULL, and a derived value need not fit its start.
CREATE DOMAIN required AS integer NOT NULL;
CREATE FUNCTION doubled(required) RETURNS required IMMUTABLE RETURN $1 * 2;
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('[1::required, null]', '[1]'),
    ('null::required', '[]'),
    ('author:select(t => tutor_id::required)', '[{"t": null}, {"t": 1}, {"t": 2}]'),
    ('author.doubled(tutor_id)', '[2, 4]'),
    ('author.doubled(doubled(tutor_id::required))', '[4, 8]'),
    ('nullif(1::required, 1)', '[]'),
    ('1::required.connect(if(here < 3, here + 1))', '[2, 3]'),
    ('1::numeric(2, 1).connect(if(here > 0.3, here / 2))', '[0.5, 0.25]')
) AS cases (query, expected);

-- A column that holds a table's row is a record, until it is cast.
CREATE TABLE snapshot AS SELECT author AS was FROM author WHERE id = 2;
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('snapshot.was.tutor', '"42703"'),
    ('snapshot.(was::author).tutor.name', '["Ada"]')
) AS cases (query, expected);

-- A built record becomes a composite value: its fields are matched by name, then by position.
CREATE TYPE loan AS (gone integer, what book, "from" shelf, days page_count);
ALTER TYPE loan DROP ATTRIBUTE gone;
CREATE DOMAIN low_shelf AS shelf CHECK ((VALUE).bay < 3);
CREATE FUNCTION bay_of(shelf) RETURNS integer IMMUTABLE RETURN $1.bay;
CREATE FUNCTION same_bay(shelf, integer) RETURNS boolean IMMUTABLE RETURN $1.bay = $2;
CREATE OPERATOR @= (FUNCTION = same_bay, LEFTARG = shelf, RIGHTARG = integer);
CREATE FUNCTION add_bay(integer, shelf) RETURNS integer IMMUTABLE RETURN $1 + $2.bay;
CREATE FUNCTION desk(author) RETURNS shelf LANGUAGE rabbit AS 'record(name, id)';
CREATE AGGREGATE bays(shelf) (SFUNC = add_bay, STYPE = integer, INITCOND = 0);
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('record(bay => 1, "east")::shelf', '[{"room": "east", "bay": 1}]'),
    ('record("east", "12")::shelf.bay + 1', '[13]'),
    ('record(null, null)::shelf', '[{"room": null, "bay": null}]'),
    ('author:select(s => tutor:select(name, id)::shelf::text)', '[{"s": null}, {"s": "(Ada,1)"}, {"s": "(Bo,2)"}]'),
    ('record(book:last, record("x", 2), 3)::loan.[what.id, from.bay, days]', '[3, 2, 3]'),
    ('record(2, "Bo", null, 1)::author.tutor.name', '["Ada"]'),
    ('author.bay_of(record(name, count(book)))', '[2, 1, 0]'),
    ('author:select(name, id) @= 2', '[false, true, false]'),
    ('author:filter(desk > "(Bo,1)").id', '[2, 3]'),
    ('array_agg(author.desk):unnest.bay', '[1, 2, 3]'),
    ('book.coalesce(place, "(hall,0)").room', '["east", "west", "hall"]'),
    ('bays(author:select(name, id))', '[6]'),
    ('record("x", 2)::low_shelf.bay', '[2]'),
    ('record("x", 3)::low_shelf', '"23514"'),
    ('record("x")::shelf', '"42804"'),
    ('record("x", [1, 2])::shelf', '"42804"'),
    ('record("x", current_date)::shelf', '"42846"'),
    ('array_agg(author:take(2):select(name))', '[[{"name": "Ada"}, {"name": "Bo"}]]')
) AS cases (query, expected);

-- A list is an array only for an operator that has no use for its items.
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('book:filter(notes ?| ["n", "x"]).id', '[1]'),
    ('book:filter(notes ?& [lower("N"), "lang"]).id', '[1]'),
    ('book.(notes #>> ["lang"])', '["en", "fr"]'),
    ('[1, 2] @> [2]', '[true]'),
    ('book:first.(notes ->> ["n", "lang"])', '["3", "en"]'),
    ('book.(title = [1, 2])', '"42883"')
) AS cases (query, expected);

-- A choice among text literals is text, unless only another type fits.
CREATE DOMAIN cover AS binding;
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('author:filter(born > if(id = 1, "1900-01-01", "2000-01-01")).id', '[1]'),
    ('book:filter(binding in append("paper", "leather")).id', '[2, 3]'),
    ('book:filter(coalesce(null, "cloth") = binding).id', '[1]'),
    ('isfinite(coalesce(null, "2024-01-01"))', '"42725"'),
    ('make_date(coalesce(null, "2024"), 1, 2)', '["2024-01-02"]'),
    ('book:filter(binding::cover = "cloth" | binding::cover in ["paper"]).id', '[1, 2]'),
    ('if(true, "10", "x") < "9"', '[true]'),
    ('if(true, "1", "2")::text = 1', '"42883"')
) AS cases (query, expected);

-- A count may be a rounded number. A constant fails only in the branch that is chosen.
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('book:take(ceil(count(book) / 2)).id', '[1, 2]'),
    ('book:take(count(book) / 2).id', '"42804"'),
    ('author.if(id > 0, 1, 100000::smallint)', '[1, 1, 1]'),
    ('author.if(id > 1, 1, 100000::smallint)', '"22003"'),
    ('if(true, 1, count(book:take(-1)))', '[1]'),
    ('if(false, 1, count(book:take(-1)))', '"2201W"')
) AS cases (query, expected);

-- Text of two collations can be listed, but not ordered.
CREATE TABLE word (a text COLLATE "C", b text COLLATE "POSIX");
INSERT INTO word VALUES ('y', 'x');
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('word.append(a, b)', '["y", "x"]'),
    ('word.append(a, "x"):sort', '["x", "y"]'),
    ('word.if(a = "y", a, b):sort', '"42P22"')
) AS cases (query, expected);

SELECT * FROM finish();
ROLLBACK;
