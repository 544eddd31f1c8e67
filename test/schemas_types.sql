-- Column types as values, as keys, and as passengers.
BEGIN;
SELECT no_plan();
\ir schemas/assertions.psql

CREATE TYPE ripeness AS ENUM ('green', 'ripe', 'brown');
CREATE TYPE box_size AS (width int, unit text);
CREATE DOMAIN grade AS int CHECK (VALUE BETWEEN 1 AND 5);
CREATE DOMAIN packing AS box_size;
CREATE TABLE crate (
    id int PRIMARY KEY, under_id int REFERENCES crate, mark char(4), state ripeness, grade grade, weights int[],
    size box_size, packing packing, season int4range, label text COLLATE "en-x-icu", raw json, spot point);
INSERT INTO crate VALUES
    (1, NULL, 'ab', 'brown', 5, '{1,2,3}', (2, 'm'), (9, 'ft'), '[3,6)', 'b', '{"n": 1}', '(1,1)'),
    (2, 1, 'ab  ', 'green', 1, '{4}', (NULL, NULL), NULL, '[1,4)', 'C', '[2]', '(2,2)'),
    (3, 2, 'c', 'green', NULL, '{}', NULL, NULL, 'empty', 'A', NULL, NULL);

SELECT gives('crate', jsonb_agg(c ORDER BY id), 'every type comes out as to_jsonb gives it') FROM crate c;
SELECT gives('crate:filter(mark = "ab").id', '[1, 2]', 'char(n) ignores its padding');
SELECT gives('crate:group(mark):select(mark, crate.id)', '[{"mark": "ab  ", "id": [1, 2]}, {"mark": "c   ", "id": [3]}]',
             'and keeps it');
SELECT gives('unique(crate.state)', '["green", "brown"]', 'an enum sorts as declared');
SELECT gives('home:select(n => count(crate:filter(state < "ripe")), top => max(crate.state))', '[{"n": 2, "top": "brown"}]',
             'and compares so');
SELECT gives('crate.(grade * 10)', '[50, 10]', 'arithmetic leaves a domain');
SELECT gives('count(crate:filter(grade < "9"))', '[2]', 'and a literal beside one need not be in it');

SELECT gives('home:select(crate.weights)', '[{"weights": [[1, 2, 3], [4], []]}]', 'a list of arrays of unequal length');
SELECT gives('crate:group(state):select(crate.weights)', '[{"weights": [[4], []]}, {"weights": [[1, 2, 3]]}]',
             'also in a group');
SELECT gives('crate:sort(weights).id', '[3, 1, 2]', 'arrays sort');

SELECT gives('crate.size', '[{"width": 2, "unit": "m"}, {"width": null, "unit": null}]',
             'a composite of NULLs is present, a NULL one missing');
SELECT gives('crate:select(size.width, packing.unit):first', '[{"width": 2, "unit": "ft"}]',
             'a composite is a record, under a domain too');
SELECT gives('crate:sort(size:desc):last.id', '[3]', 'a missing composite sorts last');

SELECT gives('crate:filter(season @> 3):sort(season).lower(season)', '[1, 3]', 'ranges have their operators and order');
SELECT gives('sort(crate.label)', '["A", "b", "C"]', 'text sorts by its column''s collation');
SELECT gives('crate:group(label):sort(label:desc):take(2).label', '["C", "b"]', 'which a key keeps');
SELECT gives('home:select(top => max(crate.label), n => count(crate:filter(label < "c")))', '[{"top": "C", "n": 2}]',
             'and aggregates and comparisons use');

-- json and point have no equality.
SELECT gives('crate:group(state):select(crate:select(raw, spot))',
             '[{"crate": [{"raw": [2], "spot": "(2,2)"}, {"raw": null, "spot": null}]},
               {"crate": [{"raw": {"n": 1}, "spot": "(1,1)"}]}]', 'such values ride through group');
SELECT gives('crate:last.connect(under):select(raw, spot)', '[{"raw": [2], "spot": "(2,2)"}, {"raw": {"n": 1}, "spot": "(1,1)"}]',
             'through a chain');
SELECT gives('crate:first.connect(crate_by_under).spot', '["(2,2)"]', 'through a plural connect');
SELECT gives('crate:select(before.raw, previous.spot):last', '[{"raw": [{"n": 1}, [2]], "spot": "(2,2)"}]', 'through the flow');
SELECT gives('crate.raw.count(around)', '[2, 2]', 'as the flow itself');
SELECT gives('unique(crate.under).raw', '[{"n": 1}, [2]]', 'and through unique entities');
CREATE TABLE reading (crate_id int REFERENCES crate, raw json);
INSERT INTO reading VALUES (1, '7'), (1, '7');
SELECT gives('reading:select(raw, crate.crate_by_under.id)', '[{"raw": 7, "id": [2]}, {"raw": 7, "id": [2]}]',
             'in a table with no key too');

SELECT refuses(query, '42883', query || ' is refused')
FROM unnest(ARRAY['crate:group(raw)', 'crate:sort(spot)', 'unique(crate.raw)', 'crate.count(around(spot))',
                  'crate:select(raw):unique', 'unique(reading)']) query;
SELECT throws_like($$ SELECT rabbit('crate:group(raw)') $$, '%json%', 'the error names the type that cannot be a key');

SELECT finish();
ROLLBACK;
