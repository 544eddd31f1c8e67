-- rabbit_rows() and rabbit_as(): fitting a query's outputs to declared columns.
BEGIN;
SELECT no_plan();

CREATE TABLE shelf (id integer PRIMARY KEY, gone text, "Label" text NOT NULL, width numeric);
ALTER TABLE shelf DROP gone;
CREATE TABLE book (id integer PRIMARY KEY, shelf_id integer REFERENCES shelf, title text NOT NULL, tags text[]);
INSERT INTO shelf VALUES (1, 'top', 1.256), (2, 'empty', NULL);
INSERT INTO book VALUES (1, 1, 'Emma', '{a,b}'), (2, 1, 'Kim', '{c}'), (3, NULL, 'Lost', NULL);

CREATE DOMAIN positive AS integer CHECK (VALUE > 0);
CREATE DOMAIN required AS numeric NOT NULL;
CREATE TABLE gauge AS SELECT 1::required AS width;
CREATE DOMAIN some_ids AS integer[] CHECK (cardinality(VALUE) > 0);
CREATE DOMAIN jsonb_record AS jsonb CHECK (jsonb_typeof(VALUE) = 'object');
CREATE TYPE entry AS (title varchar(4), id bigint);
CREATE TYPE listing AS (label text, entries entry[]);
CREATE DOMAIN first_entry AS entry CHECK ((VALUE).id = 1);

CREATE TYPE loose_entry AS (id text, title text);
CREATE TABLE loan AS SELECT ('Kim', 2)::entry AS entry;

CREATE FUNCTION rows_of(query text, columns text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result text;
BEGIN
    EXECUTE format('SELECT string_agg(t::text, '' '') FROM rabbit_rows($1) AS t(%s)', columns) INTO result USING query;
    RETURN result;
END $$;

SELECT is(rows_of(query, columns), answer, what) FROM (VALUES
    ('by position', 'shelf:select(id, label)', 'a int, b text', '(1,top) (2,empty)'),
    ('by name', 'shelf:select(id, n => count(book))', 'n int, id int', '(2,1) (0,2)'),
    ('by name, then the rest in order', 'record(a => 1, b => 2, c => 3)', 'x int, y int, a int', '(2,3,1)'),
    ('by name ignoring case', 'shelf:select(Label, id)', 'n int, label text', '(1,top) (2,empty)'),
    ('an exact name first', 'record(A => 1, a => 2)', 'a int, b int', '(2,1)'),
    ('a name that SQL cuts short', format('record(b => 1, %s => 2)', repeat('a', 70)),
        repeat('a', 63) || ' int, c int', '(2,1)'),
    ('an entity gives its columns', 'shelf', 'id int, label text, width numeric', '(1,top,1.256) (2,empty,)'),
    ('a scalar gives one column', 'book.title', 'x text', '(Emma) (Kim) (Lost)'),
    ('a missing output gives no row', 'shelf.width', 'x numeric', '(1.256)'),
    ('assignment casts', 'first(shelf):select(width, id)', 'width int, id text', '(1,1)'),
    ('type modifiers', 'first(shelf):select(width, label)', 'width numeric(3,1), label char(5)', '(1.3,"top  ")'),
    ('a text literal is read as the column''s type', 'record(d => "2020-02-29", n => null, e => "(Kim,2)")',
        'd date, n int, e entry', '(2020-02-29,,"(Kim,2)")'),
    ('a list fills an array', 'shelf:select(book.id)', 'ids text[]', '("{1,2}") ({})'),
    ('a list of literals', 'record(["1", "02"])', 'ids int[]', '("{1,2}")'),
    ('a list fills jsonb', 'shelf:select(book.id)', 'ids jsonb', '("[1, 2]") ([])'),
    ('a list of arrays fills json', 'shelf:select(book.tags)', 'tags json', '("[[""a"", ""b""], [""c""]]") ([])'),
    ('a stored array is a scalar', 'book:select(tags)', 'tags varchar[]', '("{a,b}") ({c}) ()'),
    ('a missing record is NULL', 'book:skip(1):select(shelf:select(id))', 's jsonb_record', '("{""id"": 1}") ()'),
    ('an entity fills its row type', 'book:skip(1):select(shelf)', 's shelf', '("(1,top,1.256)") ()'),
    ('a composite column fills jsonb', 'loan', 'e jsonb', '("{""id"": 2, ""title"": ""Kim""}")'),
    ('or another composite', 'loan', 'e loose_entry', '("(2,Kim)")'),
    ('a record of missing fields is not NULL', 'record(record(title => null, id => null))', 'e entry', '("(,)")'),
    ('records fill an array of jsonb', 'first(shelf):select(book:take(1):select(id))', 'b jsonb[]',
        '("{""{\\""id\\"": 1}""}")')
) cases(what, query, columns, answer);

SELECT is(l, ROW('top', ARRAY[('Emma', 1), ('Kim', 2)]::entry[])::listing, 'arrays of composites, by name')
FROM rabbit_rows('first(shelf):select(record(label, book:select(id, title)))') AS t(l listing);

SELECT throws_ok(format('SELECT rows_of(%L, %L)', query, columns), state, NULL, what) FROM (VALUES
    ('too few columns', 'shelf:take(0)', 'id int', '42804'),
    ('too many columns', 'shelf:take(0).id', 'id int, n int', '42804'),
    ('no assignment cast, even with no rows', 'book:take(0).title', 'title int', '42804'),
    ('a list into a scalar', 'shelf:take(0):select(book.id)', 'id int', '42804'),
    ('a list into a composite', 'shelf:take(0):select(book:select(title, id))', 'e entry', '42804'),
    ('a list of arrays into an array', 'shelf:take(0):select(book.tags)', 'tags int[]', '42804'),
    ('a record into an array', 'book:take(0):select(shelf)', 's shelf[]', '42804'),
    ('a record into text', 'book:take(0):select(shelf)', 's text', '42804'),
    ('a nested record of another width', 'book:take(0):select(shelf)', 'e entry', '42804'),
    ('a value too long', 'book.title', 'title varchar(3)', '22001'),
    ('an element too long', 'shelf:select(book.title)', 'titles varchar(3)[]', '22001'),
    ('a number out of range', '100000', 'n smallint', '22003'),
    ('a bad literal', '"soon"', 'd date', '22007'),
    ('a domain''s check', 'shelf.count(book)', 'n positive', '23514'),
    ('a domain''s NOT NULL', 'shelf:select(width)', 'w required', '23502'),
    ('a missing value of that domain', 'shelf:select(if(id < 0, 1::required))', 'w required', '23502'),
    ('a missing row with a column of it', 'gauge:select(previous.width)', 'w required', '23502'),
    ('a domain''s check on an element', 'record([1, 0])', 'n positive[]', '23514'),
    ('a domain over an array', 'shelf:select(book.id)', 'ids some_ids', '23514'),
    ('a domain over jsonb', 'shelf:select(book.id)', 'ids jsonb_record', '23514'),
    ('a domain over a composite', 'book:select(record(id, title))', 'e first_entry', '23514')
) cases(what, query, columns, state);

SELECT results_eq($$ SELECT * FROM rabbit_as(NULL::shelf, 'shelf') $$, 'SELECT * FROM shelf ORDER BY id',
                  'a table type with a dropped column');
SELECT results_eq($$ SELECT rabbit_as(NULL::entry, 'book:filter(id = N):select(id, title)', '{"N": 2}') $$,
                  $$ SELECT ('Kim', 2)::entry $$, 'in a select list, with parameters');
SELECT results_eq($$ SELECT * FROM rabbit_as(NULL::smallint, 'shelf.count(book)') $$,
                  'VALUES (2::smallint), (0::smallint)', 'a scalar shape');
SELECT results_eq($$ SELECT id FROM rabbit_as(NULL::first_entry, 'first(book):select(id, title)') $$,
                  'VALUES (1::bigint)', 'a domain over a composite as the shape');
SELECT throws_ok($$ SELECT * FROM rabbit_as(NULL::first_entry, 'book:select(id, title)') $$, '23514', NULL,
                 'and its check');
SELECT is_empty('SELECT * FROM rabbit_as(NULL::shelf, NULL)', 'a NULL query gives nothing in FROM');
SELECT is_empty($$ SELECT rabbit_as(NULL::shelf, 'shelf', NULL) $$, 'as do NULL parameters in a select list');

SELECT results_eq($$ SELECT to_jsonb(rabbit_rows('first(shelf):select(label, ids => book.id)')) $$,
                  $$ VALUES ('{"Label": "top", "ids": [1, 2]}'::jsonb) $$, 'with no column list, the fields as they are');
SELECT throws_ok($$ SELECT rabbit_rows(q) FROM unnest('{shelf.id, book.title}'::text[]) q $$, '42804',
                 'the query''s fields differ from one call to the next', 'which must not change within a statement');

SELECT * FROM finish();
ROLLBACK;
