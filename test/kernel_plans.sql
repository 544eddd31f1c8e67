-- Where queries use the aggregates in C, and for each condition of those rewrites, a query that must not.
BEGIN;
SET LOCAL client_min_messages = error;
SELECT no_plan();
LOAD 'rabbit';
\ir support/stores.sql
\ir support/uses.sql

-- As the prices have it.
SELECT uses('hierarchy', 'clerk.count(connect(clerk_by_boss))', 'a whole hierarchy');
SELECT uses('', 'clerk:filter(id = 900).count(connect(boss))', 'a walk from one row keeps to the index');
SELECT uses('', 'clerk:filter(id = 900).count(connect(clerk_by_boss))', 'in either direction');
SET LOCAL work_mem = '64kB';
SELECT uses('', 'clerk.count(connect(boss))', 'a hierarchy should fit in memory');
SELECT uses('', 'mode(clerk.name)', 'and so should a tally');
SELECT uses('mode', 'mode(clerk.role)', 'as one of few values does');
SET LOCAL rabbit.disabled_passes = 'weigh_costs, pull_up, push_down';
SELECT uses('hierarchy', 'clerk:select(count(connect(boss)), top => connect(boss):last.name)', 'one that does not fit falls back on walks');
RESET work_mem;

-- Numerics are selected as they are.
SELECT uses('percentile_cont', 'clerk:group(role).median(clerk.(pay / 7.0))', 'the median of numerics');
SELECT matches(explained($$ SELECT * FROM rabbit('median(clerk.(pay / 7.0))') LIMIT 1 $$), '\[1\]\)::double precision', 'is converted afterward');
SELECT uses('percentile_cont', 'percentile_cont(clerk.(id / 7.0), "{0.5, 0.7}"::float8[])', 'unless an array of them is wanted');

-- The first members of a group.
SELECT uses('first', 'clerk:group(role).(clerk:filter(bonus > 1):sort(-pay):skip(1):take(2)).id', 'after a filter, a computed key and a skip');
SELECT uses('first', 'clerk:group(role).count(clerk:take(2))', 'with nothing read of them');
SELECT uses('first', 'clerk:group(role).(clerk:sort(collate(name, "C"), collate(role, "POSIX")):first.id)', 'by two collations');
SELECT uses('', 'clerk:group(role).(clerk:sort(shop.name):take(2)).id', 'the keys read only the member');
SELECT uses('', 'clerk:group(role).(clerk:filter(shop.city = "city 1"):take(2)).id', 'and so do the conditions');
SELECT uses('', 'clerk:group(shop_id).(clerk:take(shop_id % 3)).id', 'the count is the same for all groups');
SELECT uses('', 'clerk:group(bonus):filter(bonus > 0).(clerk:sort(pay ÷ bonus):take(2)).id', 'a key cannot fail');
SELECT uses('distinct', 'clerk:group(role).(unique(clerk.pay):take(2))', 'the members are not made distinct');
SELECT uses('', 'clerk:group(role).(clerk:skip(850)).id', 'there is a count');

-- The first rows of each partition.
CREATE DOMAIN label AS varchar(9) NOT NULL;
CREATE TABLE badge (id int PRIMARY KEY, kind label, worth numeric NOT NULL);
INSERT INTO badge VALUES (1, 'a', 1.0), (2, 'b', 1.00), (3, 'c', 1);
SET LOCAL rabbit.disabled_passes = weigh_costs;
SELECT uses('first', 'shop.(clerk:sort(pay):skip(1):take(2)).name', 'of each parent');
SELECT uses('first', 'badge:filter(row_number(id, by => worth) <= 2)', 'with a domain, and keys that are equal but not the same');
SELECT uses('', 'shop.(clerk:sort(pay):take(1001)).name', 'the rows are few');
SELECT uses('', 'clerk:filter(row_number(pay, by => role) > 2).id', 'their number has a bound');
SELECT uses('', 'clerk:filter(rank(pay, by => role) <= 2).id', 'ties are not kept');
SELECT uses('', 'clerk:filter(row_number(pay) <= 2).id', 'there are partitions');
SELECT uses('', 'badge:group(kind):filter(row_number(kind, by => count(badge)) <= 2).kind', 'a domain is certain to be one');

-- The first rows of all.
SELECT uses('first', 'clerk:filter(shop.city = "city 1"):sort(bonus:desc, name):skip(2):take(3):select(name, boss.pay, count(sale))', 'of a join');
SELECT uses('first', 'clerk:sort(pay):take(9):filter(pay > mean(around.pay)):select(id, n => count(clerk_by_boss:take(2)))', 'that are read twice');
SELECT uses('', 'clerk:sort(shop_id):take(3).id', 'no index has the key');
SELECT uses('', 'clerk:sort(pay):skip(98):take(3).id', 'they are few');
SELECT uses('', 'clerk:sort(pay):take(max(rumour.id)).id', 'their number is known');
SELECT uses('', 'clerk:filter(id = 3):sort(pay):take(3).id', 'there may be several');
SELECT uses('', 'shop:select(low => clerk:sort(pay):take(2).id)', 'they are not those of each parent') FROM set_config('rabbit.disabled_passes', 'weigh_costs, pull_up, push_down', true);
RESET rabbit.disabled_passes;
SELECT uses('', 'shop:sort(name):take(3).id', 'the table is large');
SET LOCAL rabbit.disabled_passes = weigh_costs;

-- Distinct records, and groups, that are only counted.
SELECT uses('count_distinct', 'clerk:group(role).count(clerk:select(bonus, boss):unique)', 'records, some with every field missing');
SELECT uses('count_distinct', 'clerk:group(role).count(clerk:group(bonus))', 'the group of a missing key counts');
SELECT uses('count_distinct', 'clerk:group(role).count(clerk:filter(bonus > 0):unique(shop, pay ÷ bonus))', 'a filter comes before a key that can fail');
SELECT uses('count_distinct', 'shop.count(clerk.(boss:select(bonus)):unique)', 'a missing record does not count');
SELECT uses('', 'clerk:group(role).count(clerk:rollup(bonus))', 'there are no totals');
SELECT uses('', 'shop.count(clerk.shop:unique.city)', 'what is counted is the records themselves');
SET LOCAL rabbit.disabled_passes = 'weigh_costs, tally_distinct';
SELECT unnest(ARRAY[doesnt_match(explained(format('SELECT * FROM rabbit(%L) LIMIT 99', query)), 'DISTINCT|unnest', 'two levels group by the fields'),
                    ok(outputs(query, 'on') = outputs(query, 'off'), query)])
FROM unnest(ARRAY['clerk:group(role).count(clerk:group(bonus, boss))', 'clerk:group(role).count(clerk:filter(pay > 1500):group(bonus, boss))',
                  'clerk:group(role).count(clerk:filter(id < 0):select(a => 1, b => 2):unique)']) query;
SET LOCAL rabbit.disabled_passes = weigh_costs;
SELECT doesnt_match(sql_of('clerk:select(role, bonus):unique'), 'true', 'a record that is always there is grouped by its fields alone');
SELECT answers('count(clerk:filter(id < 0):select(a => true):unique.a)', 'SELECT 0 AS v');
SELECT answers('count(clerk:rollup(record(role)))', 'SELECT 8 AS v');

-- Statistics and lists.
SELECT uses('percentile_disc', 'record(a => percentile_disc(clerk.name, 0.2), b => percentile_disc(clerk:filter(pay > 1500).name, 0.9))',
            'percentiles of different rows');
SELECT uses('', 'shop.percentile_disc(clerk.pay, id / 61.0)', 'a fraction reads no row');
SELECT uses('', 'percentile_disc(clerk.string_to_array(name, " "), 0.5)', 'the values fit in an array');
SELECT throws_ok($$ SELECT rabbit('percentile_cont(clerk:filter(id < 0).pay, 2)') $$, '22003', NULL, 'a bad fraction fails with no rows too');
SELECT uses('', 'record(names => clerk:sort(pay).name)', 'a lone list is left to the server');
SELECT uses('list', 'clerk:group(role).string_agg(clerk:sort(pay).name::varchar, ", ")', 'texts are listed, and then joined');
SELECT uses('list', 'clerk:group(role):select(names => string_agg(clerk:sort(pay).nullif(role, "role 1"), ", "))', 'where none is there, so is no text');
SELECT uses('', 'clerk:group(role).string_agg(clerk:sort(pay).name, role)', 'the separator is a constant');
SELECT uses('', 'clerk:group(role):select(names => string_agg(clerk:sort(pay).name, null))', 'and is not missing');
CREATE TABLE word (id int PRIMARY KEY, kind int, spelling text COLLATE "C", stem text COLLATE "POSIX", note text);
INSERT INTO word VALUES (1, 1, 'a', 'x', 'p'), (2, 2, 'B', 'x', 'q'), (3, 1, 'a', 'y', 'r'), (4, 2, 'B', 'y', 's');
SELECT uses('', 'word:group(kind):select(kind, all => array_agg(word:sort(stem).spelling)):sort(all)', 'a key lends no collation to a list');
SELECT uses('list', 'word:group(kind).array_agg(word:sort(spelling, note).spelling)', 'as its own or the default does not');
SELECT uses('list', 'word:group(kind).array_agg(word:sort(stem).id)', 'and numbers take none');

-- Hierarchies.
UPDATE clerk SET boss_id = 700 WHERE id = 1;
SELECT uses('hierarchy', 'clerk:filter(id < 9):select(up => sum(connect(boss).pay), down => sum(connect(clerk_by_boss).pay), top => connect(boss):last.id)',
            'with a cycle');
SELECT uses('', 'clerk:filter(id = 5).sum(connect(boss).(pay::float8 / 3))', 'a sum is exact');
SELECT uses('', 'clerk:filter(id = 999).sum(connect(clerk_by_boss).(1 ÷ (id - 7)))', 'a weight cannot fail');
SELECT uses('', 'clerk:filter(id < 9).count(connect(clerk_by_boss:filter(not exists(next))))', 'a step does not read its flow');
SELECT uses('', 'clerk:filter(id = 5).count(connect(shop.clerk))', 'a row has one parent');
SELECT uses('', 'clerk:filter(id = 5).(count(connect(boss):filter(pay > P)):given(P => pay))', 'the weights are the same for all inputs');
SELECT uses('first', 'clerk:filter(id = 900).(connect(clerk_by_boss):last.id)', 'a top is found by going up');
SELECT uses('hierarchy', 'clerk:filter(id in [1, 2, 5, 40, 700]):select(id, root => connect(boss:filter(id > 1)):filter(not exists(boss:filter(id > 1)) & pay > 0).name:first)',
            'a root is the top');
SELECT uses('hierarchy', 'clerk:filter(id < 9):select(root => connect(boss):filter(not exists(boss)):first.id)', 'unless that is on a cycle');
SELECT uses('first', 'clerk:filter(id = 999).(connect(boss):filter(not exists(bonus)):first.id)', 'a root is a row with no parent');
SELECT uses('first', 'clerk:filter(id = 400).(connect(clerk_by_boss):filter(not exists(clerk_by_boss)):first.id)', 'a leaf is not');
SELECT uses('first', 'clerk:filter(id = 10).(connect(boss):filter(not exists(boss)).sale:first.id)', 'one value is read of it');

-- An inlined call sorts rows that have their keys in front.
SELECT matches(plan, '"Output": \["clerk.pay", "clerk.id", "clerk.name"', 'later sort keys come first in a row')
FROM explained($$ SELECT * FROM rabbit('clerk:sort(name, pay).name') LIMIT 9000 $$) plan;

-- Where only plain SQL will do.
\set asked 'clerk:group(role).mode(clerk.pay)'
SELECT doesnt_match(rabbit_sql(:'asked'), 'rabbit_', 'rabbit_sql shows no kernel');
SELECT rabbit_view('modes', :'asked');
SELECT doesnt_match(pg_get_viewdef('modes'), 'rabbit_', 'and a view stores none');

CREATE ROLE rabbit_kernel_user;
GRANT SELECT ON clerk TO rabbit_kernel_user;
REVOKE EXECUTE ON FUNCTION rabbit_mode FROM PUBLIC;
SET LOCAL ROLE rabbit_kernel_user;
SELECT uses('', :'asked', 'the role may call the kernel');
RESET ROLE;
SELECT uses('mode', :'asked', 'as a superuser may');
CREATE FUNCTION rabbit_mode(int) RETURNS int LANGUAGE sql AS 'SELECT 0';
SELECT uses('', :'asked', 'no namesake could capture the call');

SELECT * FROM finish();
ROLLBACK;
