-- The server's functions and aggregates, and those of extensions.
BEGIN;
\ir support/library.sql
SELECT * FROM no_plan();

-- Functions.
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('author.upper(name)', '["ADA", "BO", "CY"]'),
    ('author.name:LEFT(1)', '["A", "B", "C"]'),
    ('author.pg_catalog.length(name)', '[3, 2, 2]'),
    ('author.concat(name, "/", tutor_id)', '["Ada/", "Bo/1", "Cy/2"]'),
    ('book.jsonb_extract_path_text(notes, "lang")', '["en", "fr"]'),
    ('make_interval(hours => 2, days => 1)', '["1 day 02:00:00"]'),
    ('to_jsonb("a")', '["a"]'),
    ('date("2020-02-29") + 1', '["2020-03-01"]'),
    ('array_to_string(["a", "b"], "+")', '["a+b"]'),
    ('upper(["a", "b"])', '["A", "B"]'),
    ('author.reverse(name)', '["adA", "oB", "yC"]'),
    ('author.name:reverse', '["Cy", "Bo", "Ada"]'),
    ('author:first.(to_jsonb(here) ->> "name")', '["Ada"]')
) AS cases (query, expected);

-- Those that SQL has in its grammar.
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('book.coalesce(pages, 0)', '[120, 305, 0]'),
    ('author.coalesce(tutor.tutor, tutor, here).name', '["Ada", "Ada", "Ada"]'),
    ('book.nullif(author_id, 1)', '[2]'),
    ('author.nullif(tutor, home.author:first).name', '["Bo"]'),
    ('book.greatest(pages, 200.5)', '[200.5, 305, 200.5]'),
    ('book.least(pages, 200)', '[120, 200, 200]'),
    ('author.extract("year", born)', '[1901, 1950]'),
    ('trim("  a ") || trim("xbx", "x")', '["ab"]'),
    ('position("d" in "Ada")', '[2]'),
    ('substring("Tides", 2, 3)', '["ide"]'),
    ('current_timestamp = now()', '[true]')
) AS cases (query, expected);

-- if
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('book.if(pages > 200, "long", "short")', '["short", "long", "short"]'),
    ('book.if(id > 1, 10 ÷ (id - 1))', '[10, 5]'),
    ('author.if(id = 1, book.price, 0)', '[10.5, 22, 0, 0]'),
    ('author:take(2).if(id = 1, record(a => 1, b => null), record(b => name, a => 2.5))',
     '[{"a": 1, "b": null}, {"a": 2.5, "b": "Bo"}]')
) AS cases (query, expected);

-- Sets, and OUT parameters.
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('generate_series(5, 1, -2)', '[5, 3, 1]'),
    ('book.unnest(topics)', '["plants", "rain", "sea"]'),
    ('book:first.jsonb_each_text(notes)', '[{"key": "n", "value": "3"}, {"key": "lang", "value": "en"}]'),
    ('pg_identify_object("pg_class"::regclass, "book"::regclass, 0).name', '["book"]')
) AS cases (query, expected);

-- Aggregates.
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('sum(book.pages)', '[425]'),
    ('author.sum(book.loan)', '["21 days", "00:00:00", "00:00:00"]'),
    ('author.sum(book.weight)', '[1, 0, 0]'),
    ('author.mean(book.pages)', '[212.5]'),
    ('sum([])', '[0]'),
    ('max(book.binding)', '["leather"]'),
    ('max(book.(price > 20))', '[true]'),
    ('min(book.place)', '[{"room": "east", "bay": 2}]'),
    ('max(book.author).name', '["Bo"]'),
    ('string_agg(book:sort(price).title, "<")', '["Salt<Moss<Tides"]'),
    ('author.string_agg(book.title, name)', '["MossAdaTides", "Salt"]'),
    ('array_agg(book.id:reverse)', '[[3, 2, 1]]'),
    ('percentile_cont(book.pages, 0.5)', '[212.5]'),
    ('percentile_disc(book.title, [0, 1])', '[["Moss", "Tides"]]'),
    ('mode(book.author_id)', '[1]'),
    ('percent_rank([1, 2, 3, 4], 2.5)', '[0.5]'),
    ('regr_slope(book:select(3 * id, id))', '[3]'),
    ('jsonb_object_agg(author:select(name, count(book)))', '[{"Ada": 2, "Bo": 1, "Cy": 0}]')
) AS cases (query, expected);

-- A function of a row is an attribute; one that gives rows is a relationship.
CREATE FUNCTION initial(author) RETURNS text LANGUAGE sql STABLE AS 'SELECT left($1.name, 1)';
CREATE FUNCTION dearer_than(least_price numeric DEFAULT 10) RETURNS SETOF book LANGUAGE sql STABLE
    AS 'SELECT * FROM book WHERE price > least_price ORDER BY id DESC';
CREATE FUNCTION careless(author) RETURNS integer LANGUAGE sql AS 'SELECT 1';
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('book.author.initial', '["A", "A", "B"]'),
    ('dearer_than().title', '["Tides", "Moss"]'),
    ('dearer_than(20).author.name', '["Ada"]'),
    ('author.careless', '"0A000"')
) AS cases (query, expected);

-- An extension's types, operators and aggregates.
CREATE EXTENSION citext;
CREATE SCHEMA fuzzy;
CREATE EXTENSION pg_trgm SCHEMA fuzzy;
CREATE TABLE reader (id integer PRIMARY KEY, login citext NOT NULL);
INSERT INTO reader VALUES (1, 'Zed'), (2, 'amy'), (3, 'ZED');
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('reader:filter(login = "zed").id', '[1, 3]'),
    ('reader:filter(login in ["AMY"]).id', '[2]'),
    ('min(reader.login)', '["amy"]'),
    ('count(unique(reader.login))', '[2]'),
    ('book:filter(fuzzy.similarity(title, "Tide") > 0.5).id', '[2]'),
    ('book:filter(title % "Tide")', '"42883"')
) AS cases (query, expected);

-- A view keeps its meaning for a reader whose search_path has neither extension.
SET LOCAL search_path = public, fuzzy;
SELECT ok(rabbit_view('alike', 'book:filter(title % "Tide"):select(id)') IS NOT NULL, 'a view over pg_trgm');
SELECT ok(rabbit_view('zed', 'reader:filter(login = "zed"):select(id)') IS NOT NULL, 'a view over citext');
SET LOCAL search_path = '';
CREATE TEMP TABLE seen AS
SELECT ARRAY(SELECT id FROM public.alike) AS alike, ARRAY(SELECT id FROM public.zed ORDER BY id) AS zed;
SET LOCAL search_path = public;
SELECT is(alike, '{2}', 'the operator of pg_trgm, off the path') FROM seen;
SELECT is(zed, '{1,3}', 'the equality of citext, off the path') FROM seen;

-- A function earlier on the path cannot stand in for sum or max.
CREATE SCHEMA early;
CREATE AGGREGATE early.sum(integer) (sfunc = int4mul, stype = integer);
CREATE AGGREGATE early.max(varchar) (sfunc = text_smaller, stype = text);
SET LOCAL search_path = early, pg_catalog, public;
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('sum(book.author_id)', '[4]'),
    ('max(book.title)', '["Tides"]')
) AS cases (query, expected);

SELECT * FROM finish();
ROLLBACK;
