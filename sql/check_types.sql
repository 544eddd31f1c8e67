-- Types, cardinalities and the names of fields, as rabbit_type shows them.
\set ECHO none
BEGIN;
\i test/support/library.sql
\pset format unaligned
\pset tuples_only on
\pset fieldsep '\n    '

\echo -- Types
SELECT query, rabbit_type(query) FROM unnest(ARRAY[
    'home',
    'null',
    'record(1, 3000000000, 1.5, "a", true)',
    'book:select(title, pages, price, topics, place)',
    'book:select(a => id / 2, b => id ÷ 2, c => price ÷ 2, d => weight / 2, e => pages + 1)',
    'record(count(book), sum(book.id), sum(book.loan), mean(book.id), max(book.binding), min(book))',
    'record(a => [1, 2.5], b => ["a"], c => [1]::bigint[], d => [author, author])',
    'append(author:select(name, id), book:select(price, name => title))',
    'jsonb_each("{}")']) AS query;

\echo -- Cardinalities
SELECT query, rabbit_type(query) FROM unnest(ARRAY[
    'author:select(tutor, book, book.author, n => tutor.name)',
    'book:select(a => author:filter(true), b => author:take(1), c => author:sort(id), d => author:first)',
    'book:select(a => coalesce(pages, 0), b => coalesce(pages, pages), c => concat(pages), d => notes -> "k")',
    'book:select(a => if(true, id, 0), b => if(true, id), c => if(true, id, author.book.id), d => pages in [1])',
    'book:select(around, previous, rank(id), frame(id), author.connect(tutor))',
    'book:group(author, pages)',
    'book:rollup(author)',
    'book:first:group(id)']) AS query;

\echo -- Field names
SELECT query, rabbit_type(query) FROM unnest(ARRAY[
    'BOOK:Select(TITLE, Author.NAME, id + 1, UPPER(title), id::text, here)',
    'author:select(name, tutor.name, tutor.tutor.name, max(book.id), max(book.price))',
    'author:select(name => id, name, tutor.name, `A b` => 1)',
    'author:select(book:sort(id):take(1):select(id), unique(book.title), tutor:filter(true))',
    'author:select(1, column1 => 2)',
    'book:group(book => id)',
    '[1, 2]:group(items => here % 2)',
    'book:group(price:desc, author.name)']) AS query;

\echo -- Where an alias is seen
SELECT query, rabbit_type(query) FROM unnest(ARRAY[
    'book:define(n => id, n => n * 1.5).n',
    'book:define(title => length(title)):filter(true):sort(id):take(1).title',
    'book:define(n => id).around.n',
    'book:define(n => id):group(author).book.n',
    'author:select(b => book:define(n => id)).b.n',
    'book:define(price => K):given(K => "a").price',
    'book:define(n => id * K:given(K => id)).n',
    'book:define(before => 1):select(a => before, b => before())',
    'book:define(Title => 1):select(title, Title)']) AS query;
ROLLBACK;
