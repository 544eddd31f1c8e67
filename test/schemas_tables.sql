-- Every kind of relation as a class.
BEGIN;
SELECT no_plan();
\ir schemas/assertions.psql

-- Partitions, two levels deep, on either side of a key.
CREATE TABLE farm (id int PRIMARY KEY, name text NOT NULL) PARTITION BY RANGE (id);
CREATE TABLE farm_low PARTITION OF farm FOR VALUES FROM (0) TO (3) PARTITION BY LIST (id);
CREATE TABLE farm_one PARTITION OF farm_low FOR VALUES IN (1);
CREATE TABLE farm_two PARTITION OF farm_low DEFAULT;
CREATE TABLE farm_high PARTITION OF farm DEFAULT;
CREATE TABLE cow (id int PRIMARY KEY, farm_id int NOT NULL REFERENCES farm, dam_id int REFERENCES cow)
    PARTITION BY RANGE (id);
CREATE TABLE cow_old PARTITION OF cow FOR VALUES FROM (0) TO (3);
CREATE TABLE cow_young (dam_id int, farm_id int NOT NULL, id int NOT NULL);
ALTER TABLE cow ATTACH PARTITION cow_young DEFAULT;
INSERT INTO farm VALUES (3, 'Hill'), (2, 'Dale'), (1, 'Moor');
INSERT INTO cow VALUES (1, 3, NULL), (2, 1, 1), (4, 1, 3), (3, 3, 2);

SELECT links_are('farm', '{cow,cow_by_farm}', 'partitions add no reverse links');
SELECT links_are('cow', '{cow_by_dam,dam,dam_cow,farm,farm_farm}', 'and no forward ones');
SELECT member_is('cow', 'farm', 'singular', 'a key between partitioned tables is mandatory');
SELECT gives('farm:select(cow.id)', '[{"id": [2, 4]}, {"id": []}, {"id": [1, 3]}]', 'a link crosses partitions');
SELECT gives('cow:last.connect(dam).id', '[3, 2, 1]', 'and so does a chain');
SELECT gives('cow_young.farm.name', '["Hill", "Moor"]', 'a partition has its parent''s keys');
SELECT gives('farm_one.cow.id', '[2, 4]', 'in reverse too');
SELECT gives('count(farm_one.cow)', '[2]', 'for its own rows only');

-- Inheritance: the parent's constraints do not bind a child's rows.
CREATE TABLE barn (id int PRIMARY KEY, name text NOT NULL);
CREATE TABLE shed () INHERITS (barn);
CREATE TABLE tool (id int PRIMARY KEY, barn_id int NOT NULL UNIQUE REFERENCES barn);
CREATE TABLE spare_tool () INHERITS (tool);
INSERT INTO barn VALUES (1, 'Red');
INSERT INTO shed VALUES (1, 'Tin'), (2, 'Wood');
INSERT INTO tool VALUES (1, 1);
INSERT INTO spare_tool VALUES (1, 1), (3, 99);
SELECT gives('sort(barn.name)', '["Red", "Tin", "Wood"]', 'a class includes its children''s rows');
SELECT gives('tool:select(barn.name)', '[{"name": "Red"}, {"name": "Red"}, {"name": null}]',
             'a key references the parent''s own row, and a child''s row may be an orphan');
SELECT gives('barn:filter(name = "Red"):select(tool.id)', '[{"id": [1, 1]}]', 'a unique index does not cover children');
SELECT gives('tool.count(home.barn)', '[3, 3, 3]', 'rows that share a primary key stay apart');

-- Views.
CREATE VIEW herd AS SELECT farm_id, count(*) AS size FROM cow GROUP BY 1;
CREATE MATERIALIZED VIEW census AS TABLE herd;
CREATE UNIQUE INDEX ON census (farm_id);
SELECT gives(class || ':sort(farm_id)', '[{"farm_id": 1, "size": 2}, {"farm_id": 3, "size": 2}]', what)
FROM (VALUES ('herd', 'a view is a class'), ('census', 'so is a materialized view')) t(class, what);
CREATE FUNCTION farm(herd) RETURNS farm STABLE LANGUAGE sql AS 'SELECT * FROM farm WHERE id = $1.farm_id';
SELECT gives('herd:sort(farm_id).farm:select(name, count(cow))', '[{"name": "Moor", "count": 2}, {"name": "Hill", "count": 2}]',
             'a function gives a view a relationship');
CREATE SEQUENCE counter;
SELECT refuses('counter', '42703', 'a sequence is not a class');
SELECT refuses('barn_pkey', '42703', 'nor is an index');

-- Foreign tables, whose constraints are only promises.
CREATE EXTENSION file_fdw;
CREATE SERVER files FOREIGN DATA WRAPPER file_fdw;
CREATE FOREIGN TABLE weighing (cow_id int, kilos int NOT NULL) SERVER files
    OPTIONS (program 'echo 1,500; echo 2,', format 'csv');
SELECT member_is('weighing', 'kilos', 'optional', 'a foreign table''s NOT NULL is not relied on');
CREATE TABLE weight (cow_id int, kilos int NOT NULL) PARTITION BY LIST (cow_id);
SELECT member_is('weight', 'kilos', 'singular', 'a partitioned table''s NOT NULL holds');
ALTER TABLE weight ATTACH PARTITION weighing DEFAULT;
SELECT member_is('weight', 'kilos', 'optional', 'until it has a foreign partition');

-- Temporary tables.
CREATE TEMP TABLE pen (id int PRIMARY KEY);
CREATE TEMP TABLE barn (id int PRIMARY KEY, pen_id int REFERENCES pen);
INSERT INTO pen VALUES (7);
INSERT INTO barn VALUES (8, 7);
SELECT gives('barn.pen.id', '[7]', 'a temporary table hides a permanent one, as in SQL');
SELECT gives('count(public.barn)', '[3]', 'which its schema still reaches');
SELECT gives('pg_temp.pen.barn.id', '[8]', 'pg_temp is the session''s own schema');

-- No key, and duplicate rows.
CREATE TABLE milking (farm_id int REFERENCES farm, litres int);
INSERT INTO milking VALUES (1, 5), (1, 5), (NULL, NULL), (NULL, NULL), (3, 7);
SELECT gives('farm.sum(milking.litres)', '[10, 0, 7]', 'duplicate rows are each summed');
SELECT gives('sort(milking.count(farm.cow))', '[0, 0, 2, 2, 2]', 'each has its own aggregate');
SELECT gives('milking:filter(litres = 5):select(farm.cow.id)', '[{"id": [2, 4]}, {"id": [2, 4]}]', 'and its own list');
SELECT gives('count(unique(milking))', '[3]', 'they compare by their columns');
SELECT gives('milking:sort(litres).count(before)', '[1, 2, 3, 4, 5]', 'but have their own places in the flow');

-- No columns.
CREATE TABLE tally ();
INSERT INTO tally SELECT FROM generate_series(1, 2);
SELECT gives('tally', '[{}, {}]', 'a table may have no columns');
SELECT gives('home:select(tally, n => count(tally), u => count(unique(tally)))', '[{"tally": [{}, {}], "n": 2, "u": 1}]',
             'nested too');
SELECT gives('tally.count(before)', '[1, 2]', 'and in a flow');

-- Width, up to the most that a table can have.
SELECT format('CREATE TABLE wide_%s (id int PRIMARY KEY, farm_id int REFERENCES farm, %s); INSERT INTO wide_%1$s VALUES (1, 2)',
              width, string_agg(format('c%s smallint DEFAULT %1$s', n), ', '))
FROM unnest('{140,1600}'::int[]) width, generate_series(3, width) n GROUP BY width \gexec
SELECT gives(format(query, class), expected, format(what, class))
FROM (SELECT 'wide_140', to_jsonb(w) FROM wide_140 w UNION ALL SELECT 'wide_1600', to_jsonb(w) FROM wide_1600 w) t(class, whole),
LATERAL (VALUES
    ('%s', jsonb_build_array(whole), 'all of %s'),
    ('farm:filter(id = 2):select(w => %s)', format('[{"w": [%s]}]', whole)::jsonb, '%s nested'),
    ('%s:group(c3):select(w => %1$s:take(1))', format('[{"w": [%s]}]', whole)::jsonb, '%s as members'),
    ('%s:filter(c140 >= mean(around.c139)):take(1):sort(c5)', jsonb_build_array(whole), '%s through a flow')
) q(query, expected, what);

SELECT finish();
ROLLBACK;
