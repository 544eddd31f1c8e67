-- outer, let, *, sets, ranks and SQL's spellings, where the differential tester does not reach.
BEGIN;
\ir support/library.sql
SELECT * FROM no_plan();

SELECT is(answer(query, '{"day": "1940-01-01", "none": [], "no": false}'), expected::jsonb, query) FROM (VALUES
    ('author.(book:filter(id > outer.id).id)', '[2, 3]'),
    ('author.count(book:filter(exists(author.book:filter(author != outer.outer))))', '[0, 0, 0]'),
    ('author.(book:filter(record(author_id, id) > record(outer.id, outer.id)).id)', '[2, 3]'),
    ('author.(book:define(gap => id - outer.id):filter(gap > 0).gap)', '[1, 1]'),
    ('author.sum(book.(home.author:filter(id < outer.id)).id)', '[1, 3, 0]'),
    ('author.sum((book.(id + N):given(N => count(before(home)))):frame)', '[5, 4, 0]'),
    ('author.outer', '"42703"'),
    ('author.book:filter(id = outer.id)', '"42703"'),
    ('author.(book:filter(id = outer.outer.id))', '"42703"'),

    ('book:let(n => id * $N):given(N => count(author)).n', '[3, 6, 9]'),
    ('book:let(n => row_number):reverse:select(n, p => previous.n):last', '[{"n": 1, "p": 2}]'),
    ('book:let(n => row_number()):unique(author).n', '[1, 3]'),
    ('book:let(n => row_number()):first:select(*):without(topics, place, notes).id', '[1]'),
    ('book:let(n => row_number()):unique.n', '"42703"'),
    ('book:let(n => row_number()).if(true, here).n', '"42703"'),
    ('book:rollup(binding):define(me => here).if(true, here).count(me.book)', '[1, 1, 1, 3]'),

    ('author:first:select(*, NAME => 1, tutor.id)', '[{"id": 1, "NAME": 1, "born": "1901-03-04", "tutor_id": null, "tutor_id_2": null}]'),
    ('author:select(*, *)', '"42701"'),
    ('[1]:select(*)', '"42804"'),
    ('author:without(book)', '"42703"'),
    ('record(a => 1):without(a)', '"42804"'),

    ('if(false, 1 / 0, false, 2)', '[]'),
    ('if(true, 1, 1 / 0 = 1, 2)', '[1]'),
    ('if($no, "2020-1-1", true, "2020-1-2") = date "2020-01-02"', '[true]'),

    ('author:filter(record(born, id) > record($day, 0)).id', '[2]'),
    ('record(b => 1, a => 2) < record(a => 1, b => 3)', '[true]'),
    ('[record(2, 1), record(1, 1)] > record(1, null)', '[true]'),
    ('book:first.(place < record("east", 3))', '[true]'),
    ('author between author:first and author:skip(1):first', '[true, true, false]'),
    ('author:first < book:first', '"42883"'),
    ('record(1) < record(1, 2)', '"42883"'),

    ('union([3, 1], [2.5], $none)', '[1, 2.5, 3]'),
    ('intersect(book:select(pages), record(pages => null))', '[{"pages": null}]'),
    ('except(book.binding, ["cloth"])', '["paper", "leather"]'),
    ('author:first:last(2).id', '[1]'),
    ('book:last(-1)', '"2201W"'),

    ('book.ntile(count(home.author) - 1)', '[1, 1, 2]'),
    ('book.ntile(0)', '"22014"'),
    ('book.percent_rank(author_id, title)', '[0, 0.5, 1]'),
    ('book:group(binding).grouping(binding)', '[false, false, false]'),
    ('book:rollup(binding):select(binding).grouping(binding)', '"42803"'),
    ('median(book.loan)', '["10 days 12:00:00"]'),
    ('median(book.title)', '"42883"'),
    ('year($day) + quarter(date "2020-05-01") + hour(time "03:00") + minute(interval "61 min")', '[1946]'),
    ('hour(current_date)', '"42883"'),

    ('max(collate(["b", "A", "a", "B"], "und-x-icu"))', '["B"]'),
    ('collate("a", "und-x-icu") || "" < "B"', '[true]'),
    ('collate("a", "C") < collate("B", "und-x-icu")', '"42P21"'),
    ('collate(1, "C")', '"42804"'),
    ('collate("a", "none")', '"42704"'),

    ('author:filter(id not in (1, null)).id', '[]'),
    ('author:filter(id not in [1, null]).id', '[2, 3]'),
    ('author:filter(id > 1 is null).id', '[]'),
    ('author:filter(tutor is distinct from home.author:first).id', '[1, 3]'),
    ('author.id is distinct from 2', '[true, false, true]'),
    ('numeric(3, 1) "1.25" + double precision "1"', '[2.3]'),
    ('interval "1" day', '["1 day"]'),
    ('author:select(born "x")', '"42704"')
) AS cases (query, expected);

-- What an earlier release ran keeps its meaning.
CREATE TABLE word ("Outer" int, "Row_Number" int, "like" int, "between" int, "is" int, "from" date, "date" int);
INSERT INTO word VALUES (1, 2, 3, 4, 5, '2020-02-01', 6);
CREATE FUNCTION year(text) RETURNS int LANGUAGE sql IMMUTABLE RETURN 7;
CREATE FUNCTION "without"(jsonb, text) RETURNS jsonb LANGUAGE sql IMMUTABLE RETURN $1 - $2;
CREATE FUNCTION let(a int, b int) RETURNS int LANGUAGE sql IMMUTABLE RETURN a - b;
CREATE AGGREGATE median(numeric) (sfunc = numeric_add, stype = numeric);
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('word:filter(outer = 1 & like < between).(row_number + is + date + extract(month from from))', '[15]'),
    ('author.(book:filter(id = outer).id):given(OUTER => 3)', '[3]'),
    ('author:first.(year(name) + year(born))', '[1908]'),
    ('book:first.without(notes, "lang")', '[{"n": 3}]'),
    ('author:first:without(born, name)', '[{"id": 1, "tutor_id": null}]'),
    ('let(5, b => 2) + author:let(b => id):last.b', '[6]'),
    ('median(book.price)', '[39.75]'),
    ('percent_rank(book.price, 11)', '[0.6666666666666666]')
) AS cases (query, expected);

-- The SQL is what one would write.
CREATE INDEX by_title ON book (title, pages, id);
SET LOCAL enable_seqscan = off;
SELECT matches(string_agg(line, ' '), shape, query) FROM (VALUES
    ('book:filter(record(title, pages, id) > record("M", 1, 2)):sort(title, pages):first', 'Index Cond: \(ROW'),
    ('count(book:filter(title is not distinct from "Moss"))', 'Index Cond: \(title')
) AS cases (query, shape), rabbit_explain(query) AS line GROUP BY query, shape;
SELECT is(rabbit_sql('author.count(home.book:filter(price > outer.id))'),
          rabbit_sql('author.count(home.book:filter(price > O.id):given(O => here))'), 'outer is given');
SELECT doesnt_match(rabbit_sql('book.if(id = 1, 1, id = 2, 4, 9)'), 'CASE.*CASE', 'one CASE for many branches');

SELECT * FROM finish();
ROLLBACK;
