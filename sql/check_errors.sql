-- The checker's errors: each has its SQLSTATE, a caret and a way out.
\set ECHO none
BEGIN;
\set ON_ERROR_ROLLBACK on
\i test/support/library.sql
CREATE TABLE swap (id integer PRIMARY KEY, given_id integer REFERENCES book, taken_id integer REFERENCES book,
                   receipt json);
CREATE SCHEMA cellar;
CREATE TABLE cellar.crate (id integer);
CREATE FUNCTION cellar.dust(book) RETURNS integer LANGUAGE rabbit AS 'id';
SET check_function_bodies = off;
CREATE FUNCTION broken(author) RETURNS text LANGUAGE rabbit AS 'tutor.nmae';

CREATE TABLE mistake (state text, query text, n serial);
INSERT INTO mistake VALUES
    -- Names.
    ('42703', 'books'),
    ('42703', 'max(price)'),
    ('42703', 'crate'),
    ('42703', 'cellar.crates'),
    ('42703', 'book.dust'),
    ('42703', 'book.titel'),
    ('42703', 'book.count'),
    ('42703', 'book.author_id.title'),
    ('42703', 'book.title.length'),
    ('42703', 'book.notes.lang'),
    ('42703', 'book.price:filter(price > 1)'),
    ('42703', 'book:filter(book.price > 1)'),
    ('42703', 'book:filter(name = "Ada")'),
    ('42703', 'book:filter(title = Moss)'),
    ('42703', 'author:select(name, count(swap))'),
    ('42703', 'book:select(title):sort(price)'),
    ('42703', 'book:group(binding):select(binding, max(price))'),
    ('42703', 'book:select(tax => price / 5, price + tax)'),
    ('42703', 'book:define(cost => price * K):given(K => 2).cost'),
    ('42703', 'author:define(year => born).book:filter(exists(year))'),
    ('42703', 'author.broken'),
    ('42702', 'book.swap'),
    ('42701', 'book:select(a => id, a => title)'),
    ('42701', 'A:given(A => 1, A => 2)'),
    ('42P02', 'book:filter(price > PRICE)'),
    ('42P02', 'book:filter(price > $least)'),
    ('42P02', 'book:take($limt):given(limit => 1)'),
    -- Habits from other languages.
    ('42601', 'book:filter(price => 10)'),
    ('42601', 'book |> take(1)'),
    ('42601', 'book:define(price * 2)'),
    ('42883', 'book:where(price > 1)'),
    ('42883', 'book(price > 1)'),
    ('42883', 'book:title'),
    ('42883', 'author:name'),
    ('42883', 'book.filter(price > 1)'),
    ('42883', 'author:filter(born > 1920-01-01)'),
    ('42809', 'book.lag(price)'),
    -- Calls and operators.
    ('42883', 'book:fitler(price > 1)'),
    ('42883', 'book:max(price)'),
    ('42883', 'book:filter(price > 1, id > 1)'),
    ('42883', 'book.(title + "!")'),
    ('42883', 'book:filter(author = "Ada")'),
    ('42883', 'book:filter(topics = title)'),
    ('42883', 'book.(loan ÷ 2)'),
    ('42883', 'sum(book)'),
    ('42883', 'sum(book.(price > 1))'),
    ('42883', 'book.initcap(id)'),
    ('42883', 'swap:group(receipt)'),
    ('42725', 'current_date + "1 day"'),
    ('0A000', 'book:sort(random())'),
    -- Types and cardinalities.
    ('42804', 'author:filter(book.price > 1)'),
    ('42804', 'author:filter(tutor)'),
    ('42804', 'book:filter(title = "Moss" | "Salt")'),
    ('42804', 'author:sort(book.price)'),
    ('42804', 'author:select(book):unique'),
    ('42804', 'book.price * book.id'),
    ('42804', 'corr(book.price, book.id)'),
    ('42804', 'if(book.price > 1, 1, 0)'),
    ('42804', 'book.if(price > 1, title, id)'),
    ('42804', 'append(book, author)'),
    ('42804', 'book:sort(price + id:desc)'),
    ('42804', 'book:sort(price):desc'),
    ('42804', 'book:take(count(book) / 2)'),
    ('42804', 'book.connect(author)'),
    ('42846', 'book::integer'),
    ('42704', 'book.price::decimel'),
    -- Data.
    ('22P02', 'book:filter(id in [1, "two"])'),
    ('22003', '70000::smallint'),
    ('2201W', 'book:take(-1)'),
    ('2201X', 'book:skip(-1)');

SELECT format('SELECT rabbit_type(%L)', query) FROM mistake ORDER BY n \gexec

\set ECHO all
SELECT query, state, answer(query) FROM mistake WHERE answer(query) <> to_jsonb(state);
SELECT rabbit_type('book', '[1]');

-- These run, with a warning.
SELECT answer('book:filter(price > mean(price))');
SELECT answer('book.sort(price)');
SELECT answer('count(book.price > 10)');
SELECT answer('exists(book.price > 100)');
SELECT answer('book:sort("price").id');
SELECT answer('book:filter(title = "Moss" || title = "Salt")');
SELECT answer('book:select(id, price:desc):sort(price).id');
SELECT answer('book:select(price:desc, id):sort.id');
ROLLBACK;
