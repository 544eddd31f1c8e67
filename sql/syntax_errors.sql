-- Nothing, or too much.
SELECT rabbit(' -- nothing');
SELECT rabbit('item; item');
SELECT rabbit('item, part');
SELECT rabbit('1 +');
SELECT rabbit('item:');
SELECT rabbit(':take(3)');

-- Brackets.
SELECT rabbit('item:filter(count(part) > (1 + 2):select(name)');
SELECT rabbit('[1, 2;');
SELECT rabbit('count(item))');
SELECT rabbit('count([1, 2)');
SELECT rabbit('item.()');
SELECT rabbit('item:select(a,, b)');
SELECT rabbit('item{name}');
SELECT rabbit('item.tags[1]');

-- Quotes and comments.
SELECT rabbit('name = "nut');
SELECT rabbit('name = “nut"');
SELECT rabbit('name = "a \"b\" c"');
SELECT rabbit('item.`Unit Price');
SELECT rabbit('item.``');
SELECT rabbit('item /* a /* b */');
SELECT rabbit(E'```\nitem\n```');

-- Words and characters.
SELECT rabbit('item.Unit Price');
SELECT rabbit('item.2nd');
SELECT rabbit('item.in');
SELECT rabbit('exists(item):not');
SELECT rabbit('item:take(1) sort(name)');
SELECT rabbit('id = $');
SELECT rabbit('"größe" — note');
SELECT rabbit('1 ' || repeat('@', 64) || ' 2');
SELECT rabbit('1 ' || repeat('é', 40));

-- Tags, comparisons and types.
SELECT rabbit('size => count(item)');
SELECT rabbit('item:select("Full Name" => name)');
SELECT rabbit('item:select(size: 1)');
SELECT rabbit('1 in [1] = true');
SELECT rabbit('1::');
SELECT rabbit('1::numeric(1 + 1)');

-- Habits from SQL.
SELECT rabbit('SELECT * FROM item');
SELECT rabbit('with t as (select 1) table t');
SELECT rabbit('item where id = 1');
SELECT rabbit('count(*)');
SELECT rabbit('count(distinct item.name)');
SELECT rabbit('item:sort(name desc)');
SELECT rabbit('item:select(name as title)');
SELECT rabbit('item:filter(name is "n")');
SELECT rabbit('item:filter(id between 1)');

-- The caret finds its line.
SELECT rabbit(E'item\n  :filter(name = "ünï")\n  :take(1 2)');

-- The end-of-file mark of old Windows editors.
\set VERBOSITY terse
SELECT rabbit(E'item\x1A');
