\pset format unaligned
\pset tuples_only on
\pset fieldsep '  gives  '
CREATE TABLE item (id int PRIMARY KEY, name text NOT NULL, "Unit Price" int, "in" boolean);
INSERT INTO item VALUES (1, 'nut', 5, true), (2, 'bolt', 7, false), (3, 'O''Ring', NULL, NULL);
CREATE FUNCTION answers(VARIADIC queries text[]) RETURNS TABLE (query text, answer text) LANGUAGE sql
AS $$ SELECT q, (SELECT string_agg(v::text, ', ') FROM rabbit(q) v) FROM unnest(queries) q $$;

-- Binding and grouping.
SELECT * FROM answers(
    '1 + 2 * 3', '10 - 3 - 2', '(1 + 2) * 3', '7 % 4 * 2', '7 ÷ 2 * 2', '2 * 3 ^ 2', '2 * (3 ^ 2)',
    '"a" || 1 + 2', '"a" || "b" = "ab"', '~1 + 1', '-5:abs', '(-5):abs',
    'true | true & false', 'true OR true And false', 'not 1 = 2', '!true = false', 'not true & false',
    '1 < 2 <= 2 != 3', '1 < 3 < 2', '1 == 1 & 1 <> 2', '1 + 1 in [2, 3]', '1 not in [2, 3]',
    'item:take(2).name', 'item.(id:take(1))', 'item.id:max + 1', 'item:first.id::text:length');

-- Operators need no spaces, and the server's own stay whole.
SELECT * FROM answers(
    '1<-1', '2*-3', '1- -1', '1!=-1', '5%-3', 'true&!false', 'false|!!true', 'record(x=>-1)',
    '"[1, 2]"::jsonb->-1', '"{""a"": 1}"::jsonb#-"{a}"', 'int4range(1, 2)-|-int4range(2, 3)', '2*/* c */3');

-- Numbers, and the dots around them.
SELECT * FROM answers('1.50', '.5', '1. + 1', '1e3', '25E-1', '1.here', '2.(here * 3)', 'item.1', 'item.0.5');
SELECT q, rabbit_type(q) FROM unnest(ARRAY['-2147483648', '2147483648', '9223372036854775808', '1.']) q;

-- Text, names, comments and optional punctuation.
SELECT * FROM answers(
    $$'it''s'$$, $$"say ""hi"""$$, $$"it's"$$, $$"a\"$$, $$""$$, $$"-- /* text"$$, $$"“as is”"$$,
    'item.`Unit Price`', 'item.`in`', 'item:first:select(`a``b` => id, c$1 => id)', '[TRUE, False, Null]',
    '1 /* a /* nested */ comment */ + 1', '1 --1', '[1, 2,]', 'item:take(1,).id;', 'item : take (1) . id ; -- done');
SELECT rabbit('$a + $`b c`', '{"a": 1, "b c": 2}');

-- Type names.
SELECT * FROM answers(
    '1.256::numeric(10,2)', '1256::numeric(2, -2)', '"{1,2}"::int[]', '"{{1}}"::pg_catalog.int4[1][]',
    '"1.5"::double precision + 1', '"abc"::character varying(2)', '"abc"::"char"', '"abc"::`char`',
    '"2020-01-01 10:00:00.6"::timestamp(0) without time zone', '"2020-01-01"::timestamp with time zone::date',
    '"1 day 2:30"::interval day to hour::text', '"1"::int in [1]');

-- Pasted text.
SELECT * FROM answers(
    'item:ﬁlter(name ≠ “nut” & 2 ≤ id & 9 ≥ id):select(n ⇒ id × 2 − 1)', '‘O’’Ring’ in item.name', '„it’s“', '5 – 3');
SELECT answer FROM answers(U&'\FEFFitem\000D\000A\0009:take(\00A01\202F) -- one\000D.\200Bname\000D\000A');

-- The limits, and just inside them. A chain of "|" is flat, however long.
SELECT answer FROM answers(
    repeat('(', 1000) || '1' || repeat(')', 1000), 'false' || repeat(' | false', 2000), rpad('1', 1024 * 1024));
\set VERBOSITY sqlstate
SELECT rabbit(repeat('(', 1001) || '1' || repeat(')', 1001));
SELECT rabbit(repeat('[', 100000));
SELECT rabbit(repeat('- ', 100000));
SELECT rabbit(repeat('not ', 100000));
SELECT rabbit('1' || repeat(' + 1', 1001));
SELECT rabbit('item' || repeat(':first', 1001));
SELECT rabbit('1' || repeat('::int', 1001));
SELECT rabbit(rpad('1', 1024 * 1024 + 1));

DROP FUNCTION answers;
DROP TABLE item;
