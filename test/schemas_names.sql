-- Names of every shape, and which one wins.
BEGIN;
SELECT no_plan();
\ir schemas/assertions.psql

-- One table name in two schemas.
CREATE SCHEMA "Old";
CREATE TABLE author (id int PRIMARY KEY, name text NOT NULL);
CREATE TABLE "Old".author (id int PRIMARY KEY, name text NOT NULL);
CREATE TABLE "Old".book (id int PRIMARY KEY, author_id int REFERENCES author, ghost_id int REFERENCES "Old".author);
INSERT INTO author VALUES (1, 'new');
INSERT INTO "Old".author VALUES (1, 'old');
INSERT INTO "Old".book VALUES (5, 1, 1);
SELECT gives('home:select(a => author.name, b => Old.author.name, c => OLD.Author.name)',
             '[{"a": ["new"], "b": ["old"], "c": ["old"]}]', 'a schema''s name reaches its table');
SELECT gives('author.book:select(a => author.name, g => ghost.name)', '[{"a": "new", "g": "old"}]',
             'links cross schemas, whatever the search_path');
SELECT refuses('book', '42703', 'a class off the search_path needs its schema');
SET LOCAL search_path = "Old", public;
SELECT gives('author.name', '["old"]', 'the earlier schema wins');
RESET search_path;
CREATE FUNCTION era(author) RETURNS text STABLE LANGUAGE sql RETURN 'new';
CREATE FUNCTION "Old".era(author) RETURNS text STABLE LANGUAGE sql RETURN 'old';
CREATE FUNCTION pg_temp.era(author) RETURNS text STABLE LANGUAGE sql RETURN 'temporary';
SET LOCAL search_path = pg_temp, "Old", public;
SELECT gives('public.author.[era, ERA]', '["old", "old"]', 'for functions on a row too, but never a temporary one');
RESET search_path;

-- Case.
CREATE TABLE "Shelf" ("Id" int PRIMARY KEY, "Row" int, "ROW" int, "Author" text, author_id int REFERENCES author);
INSERT INTO "Shelf" VALUES (1, 2, 3, 'column', 1);
SELECT gives('sHELF:select(id, Row, ROW)', '[{"Id": 1, "Row": 2, "ROW": 3}]', 'case is ignored unless it tells names apart');
SELECT refuses('shelf.row', '42702', 'two columns that differ in case are ambiguous');
SELECT gives('shelf.author.name', '["new"]', 'an exact link beats a case-blind column');
SELECT gives('shelf.AUTHOR', '["column"]', 'among case-blind matches the column wins');
SELECT gives('author.SHELF_BY_AUTHOR.id', '[1]', 'long names ignore case');
CREATE FUNCTION "Label"("Shelf") RETURNS text STABLE LANGUAGE sql RETURN 'label';
SELECT gives('shelf.label', '["label"]', 'so do functions on a row');
CREATE TABLE "SHELF" (id int);
SELECT refuses('shelf', '42702', 'two classes that differ in case are ambiguous');
SELECT gives('count(Shelf)', '[1]', 'but for an exact match');

-- More names with one prefix than the case-blind search reads at once.
SELECT format('CREATE VIEW %I AS SELECT %s AS n', prefix || n, n + shift)
FROM (VALUES ('Volume_', 0), ('vOLUME_', 100)) p(prefix, shift), generate_series(10 + shift / 2, 49 + shift / 2) n \gexec
SELECT gives('append(volume_10.n, volume_49.n, VOLUME_99.n)', '[10, 49, 199]', 'a case-blind class among many like it');

-- Reserved and non-ASCII names, and names that need quoting everywhere.
CREATE TABLE "select" (
    "from" int PRIMARY KEY, "in" int, "null" int, "a`b" int, "a""b\" int, U&"two\000Alines" int, "$1" int, "%s" int);
CREATE TABLE "Überweisung" ("金額" int PRIMARY KEY, "select_from" int REFERENCES "select");
INSERT INTO "select" VALUES (1, 2, 3, 4, 5, 6, 7, 8);
INSERT INTO "Überweisung" VALUES (9, 1);
SELECT gives(E'select.[from, `in`, `null`, `a``b`, `a"b\\`, `two\nlines`, `$1`, `%s`, sum(Überweisung.金額)]',
             '[1, 2, 3, 4, 5, 6, 7, 8, 9]', 'any name can be written');
SELECT gives('Überweisung.select', jsonb_build_array(to_jsonb(s)), 'and comes out as it is') FROM "select" s;
SELECT gives('ÜBERWEISUNG.金額', '[9]', 'ASCII letters ignore case beside others');

-- Names of 63 bytes, which is the longest that the server keeps.
SELECT repeat('t', 63) AS t, repeat('c', 60) AS c, repeat('é', 31) || 'x' AS e, repeat('s', 63) AS s \gset
SELECT format('CREATE SCHEMA %I; CREATE TABLE %I (%I int PRIMARY KEY, %I int REFERENCES author); CREATE TABLE %1$I.x ()',
              :'s', :'t', :'e', :'c' || '_id') \gexec
INSERT INTO :t VALUES (4, 1);
SELECT gives(format('author.%s_by_%s.%s', :'t', :'c', :'e'), '[4]', 'a long name may pass 63 bytes');
SELECT gives(format('%s:select(a => count(%s.%1$s), b => %2$s.%1$s.%3$s)', :'t', :'c', :'e'), '[{"a": 1, "b": [4]}]',
             'a table with such a name can be read twice');
SELECT refuses(query, '42703', 'a longer name is not cut down to match a ' || what)
FROM (VALUES (:'t' || 't', 'class'), (upper(:'t') || 'T', 'class of another case'), (:'t' || '.' || :'e' || 'x', 'column'),
             (:'s' || 's.x', 'schema')) q(query, what);
SELECT gives(format('author:select(%sa => id, %1$sb => name):sort(%1$sb):take(1)', :'t'),
             jsonb_build_array(jsonb_build_object(:'t' || 'a', 1, :'t' || 'b', 'new')),
             'two tags may share their first 63 bytes');

-- Tables and columns named like everything that the compiler names in one query's SQL.
CREATE TABLE topic (id int PRIMARY KEY, parent_id int REFERENCES topic);
INSERT INTO topic VALUES (1, NULL), (2, 1), (3, 2), (4, 2);
\set query '%s:filter(count(before) > 1):group(n => count(connect(parent))):select(n, ids => %1$s:take(2).id)'
CREATE SCHEMA clash;
CREATE TEMP TABLE word AS
SELECT DISTINCT m[1] AS word FROM regexp_matches(rabbit_sql(format(:'query', 'topic')), '(?:AS|RECURSIVE|\)) ([a-z]\w*)', 'g') m
WHERE m[1] NOT IN ('id', 'parent', 'parent_id', 'before', 'n');
SELECT cmp_ok(count(*), '>', 3::bigint, 'the SQL has names of its own') FROM word;
SELECT format('CREATE TABLE clash.%I (id int PRIMARY KEY, parent_id int REFERENCES clash.%1$I, %s); INSERT INTO clash.%1$I TABLE topic',
              word, (SELECT string_agg(format('%I int', word), ', ') FROM word)) FROM word \gexec
SET LOCAL search_path = clash, public;
SELECT gives(format(:'query', word), '[{"n": 1, "ids": [2]}, {"n": 2, "ids": [3, 4]}]', 'a table named ' || word) FROM word;
RESET search_path;

-- Tables of one name that reference one table are told apart by their schemas.
CREATE TABLE book (id int PRIMARY KEY, author_id int REFERENCES author);
INSERT INTO book VALUES (6, 1);
SELECT refuses('author.book', '42702', 'two reverse links of one name are a tie');
SELECT gives('author:select(a => public.book.id, b => old.Book_by_author.id)', '[{"a": [6], "b": [5]}]',
             'a schema chooses between them');
SELECT refuses('author.public.topic', '42703', 'a schema does not bring its other tables into scope');

SELECT finish();
ROLLBACK;
