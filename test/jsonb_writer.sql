-- rabbit() builds jsonb by itself. On seeded random data it must give the very bytes of to_jsonb().
BEGIN;
SELECT no_plan();
SELECT setseed(0.25);

CREATE TYPE mood AS ENUM ('sad', 'fine', 'say "glad"');
CREATE TYPE shade AS ENUM ('dark', 'light');
CREATE FUNCTION shade_json(shade) RETURNS json LANGUAGE sql IMMUTABLE
    AS $$ SELECT CASE $1 WHEN 'dark' THEN '{"z": [1, 2.50], "a": null}' ELSE '7' END::json $$;
CREATE CAST (shade AS json) WITH FUNCTION shade_json(shade);
CREATE DOMAIN tally AS bigint;
CREATE DOMAIN pair AS integer[];
CREATE DOMAIN moment AS timestamptz;
CREATE TYPE place AS (zip integer, gone text, city text, tags text[]);
ALTER TYPE place DROP ATTRIBUTE gone;
CREATE DOMAIN address AS place;
CREATE TYPE nothing AS ();

CREATE FUNCTION pick(VARIADIC choices text[]) RETURNS text LANGUAGE sql
    AS 'SELECT choices[1 + floor(random() * cardinality(choices))::integer]';
CREATE FUNCTION upto(n integer) RETURNS integer LANGUAGE sql AS 'SELECT floor(random() * (n + 1))::integer';
-- Zeros are likely, as numeric drops them by fours.
CREATE FUNCTION digits(n integer) RETURNS text LANGUAGE sql AS $$
    SELECT pick('', '-') || string_agg(pick('0', '0', upto(9)::text), '') FROM generate_series(0, upto(n - 1)) $$;
CREATE FUNCTION word() RETURNS text LANGUAGE sql AS $$
    SELECT coalesce(string_agg(pick('a', 'Z', ' ', '"', '\', E'\n', 'é', '語', '🐇'), ''), '')
    FROM generate_series(1, upto(9)) $$;
CREATE FUNCTION document(depth integer) RETURNS jsonb LANGUAGE plpgsql AS $$
BEGIN
    RETURN CASE upto(CASE WHEN depth > 0 THEN 5 ELSE 3 END)
        WHEN 0 THEN 'null' WHEN 1 THEN to_jsonb(random() < 0.5) WHEN 2 THEN to_jsonb(word())
        WHEN 3 THEN to_jsonb(digits(9)::numeric / 8)
        WHEN 4 THEN (SELECT coalesce(jsonb_agg(document(depth - 1)), '[]') FROM generate_series(1, upto(4)))
        ELSE (SELECT coalesce(jsonb_object_agg(word(), document(depth - 1)), '{}') FROM generate_series(1, upto(4)))
    END;
END $$;

CREATE TEMP TABLE generator (type text, value text);
INSERT INTO generator VALUES
    ('boolean', $$random() < 0.5$$),
    ('smallint', $$pick(digits(4), '-32768', '32767')$$),
    ('integer', $$pick(digits(9), digits(9), '-2147483648', '2147483647')$$),
    ('bigint', $$pick(digits(18), digits(18), digits(18), '-9223372036854775808', '9223372036854775807')$$),
    ('numeric', $$pick(digits(40) || 'e' || upto(200) - 100, digits(5), '1e300', '0.000', 'NaN', 'inf', '-inf')$$),
    ('numeric(12,3)', $$digits(8)::numeric / 7$$),
    ('real', $$pick(digits(9) || 'e' || upto(40) - 20, '-0', 'NaN', '-inf')$$),
    ('double precision', $$pick(digits(18) || 'e' || upto(400) - 200, '-0', 'NaN', 'inf')$$),
    ('text', $$pick(word(), word(), word(), repeat(word(), 600))$$),
    ('varchar(20)', $$word()$$),
    ('char(12)', $$word()$$),
    ('name', $$word()$$),
    ('"char"', $$pick('a', '')$$),
    ('bytea', $$convert_to(word(), 'UTF8')$$),
    ('date', $$pick((date '2000-01-01' - upto(900000))::text, 'infinity')$$),
    ('timestamp', $$pick((timestamp '2030-01-01' - random() * interval '3000 years')::text, '-infinity')$$),
    ('timestamptz', $$timestamptz '2030-01-01' - random() * interval '200 years'$$),
    ('time', $$time '0:00' + random() * interval '1 day'$$),
    ('timetz', $$timetz '0:00+03' + random() * interval '1 day'$$),
    ('interval', $$random() * interval '-1 year 40 days'$$),
    ('uuid', $$md5(word())$$),
    ('oid', $$upto(100000)$$),
    ('money', $$upto(100000)$$),
    ('inet', $$'10.0.0.' || upto(255)$$),
    ('varbit', $$upto(255)::bit(8)$$),
    ('point', $$point(random(), upto(9))$$),
    ('box', $$box(point(random(), upto(9)))$$),
    ('int4range', $$int4range(0, upto(9))$$),
    ('tsvector', $$to_tsvector('simple', word())$$),
    ('jsonb', $$document(3)$$),
    ('json', $$pick(document(3)::text, '{"b": 1, "a": 1e2, "b": 2}')$$),
    ('mood', $$pick('sad', 'say "glad"')$$),
    ('shade', $$pick('dark', 'light')$$),
    ('tally', $$digits(18)$$),
    ('pair', $$ARRAY[upto(9), upto(9)]$$),
    ('moment', $$timestamptz '2030-01-01' - random() * interval '9 years'$$),
    ('place', $$ROW(nullif(upto(2), 0), nullif(word(), ''), CASE WHEN random() < 0.5 THEN ARRAY[word()] END)$$),
    ('address', $$ROW(upto(9), word(), '{}')::place$$),
    ('nothing', $$'()'$$);

CREATE FUNCTION differences(query text, answer text) RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
    RETURN QUERY EXECUTE format($sql$
        SELECT format('%%s row %%s: %%s is not %%s', $1, n, left(got::text, 200), left(want::text, 200))
        FROM ROWS FROM (rabbit($1), unnest(ARRAY(%s))) WITH ORDINALITY AS t(got, want, n)
        WHERE got IS NULL OR want IS NULL OR NOT record_image_eq(ROW(got), ROW(want)) LIMIT 1 $sql$, answer)
    USING query;
END $$;

-- Unlike array_agg, it takes a domain over an array as an element.
CREATE AGGREGATE collect(anycompatible) (SFUNC = array_append, STYPE = anycompatiblearray, INITCOND = '{}');

CREATE TABLE owner (id integer PRIMARY KEY);
INSERT INTO owner VALUES (1), (2), (3);

-- Each type alone, in arrays of one to three dimensions, and in every place that a result can hold it.
CREATE FUNCTION try_type(type text, value text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    maybe text := format('(CASE WHEN random() < 0.9 THEN (%s)::%2$s END)::%2$s', value, type);
BEGIN
    EXECUTE format('CREATE TABLE sample (id integer PRIMARY KEY, owner_id integer REFERENCES owner, pad text,
                                         v %1$s, list %1$s[], grid %1$s[])', type);
    EXECUTE format($sql$
        INSERT INTO sample
        SELECT id, 1 + (id > 5)::integer, word(), %1$s,
               (SELECT collect(x.v)
                FROM (SELECT %1$s FROM generate_series(1, CASE id WHEN 1 THEN 70 ELSE upto(3) END)) x(v))
        FROM generate_series(1, 40) id $sql$, maybe);
    UPDATE sample SET grid = CASE id % 2 WHEN 0 THEN ARRAY[list, list] ELSE ARRAY[[list], [list]] END WHERE id < 9;

    RETURN QUERY
    SELECT * FROM differences('sample', 'SELECT to_jsonb(s) FROM sample s ORDER BY id')
    UNION ALL SELECT * FROM differences('sample.v',
        'SELECT to_jsonb(v) FROM sample WHERE num_nonnulls(v) = 1 ORDER BY id')
    UNION ALL SELECT * FROM differences('sample.grid',
        'SELECT to_jsonb(grid) FROM sample WHERE grid IS NOT NULL ORDER BY id')
    UNION ALL SELECT * FROM differences(
        'owner:select(sample, vs => sample.v, lists => sample.list, one => first(sample):select(pad, v))', $sql$
        SELECT jsonb_build_object(
            'sample', coalesce(jsonb_agg(s ORDER BY s.id) FILTER (WHERE s.id > 0), '[]'),
            'vs', coalesce(jsonb_agg(v ORDER BY s.id) FILTER (WHERE num_nonnulls(v) = 1), '[]'),
            'lists', coalesce(jsonb_agg(list ORDER BY s.id) FILTER (WHERE s.id > 0), '[]'),
            'one', jsonb_agg(jsonb_build_object('pad', pad, 'v', v) ORDER BY s.id) FILTER (WHERE s.id > 0) -> 0)
        FROM owner o LEFT JOIN sample s ON s.owner_id = o.id GROUP BY o.id ORDER BY o.id $sql$);
    DROP TABLE sample;
END $$;

SET LOCAL TimeZone = 'Asia/Kathmandu';
SET LOCAL DateStyle = 'German';
SELECT is_empty(format('SELECT try_type(%L, %L)', type, value), type) FROM generator;

-- jsonb stores every 32nd offset, and sorts keys by length and then by bytes.
CREATE FUNCTION try_width(width integer) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    columns text := (
        SELECT string_agg(format(', (%s)::%s AS %I', g.value, g.type, word() || n), '')
        FROM generate_series(2, width) n,
             LATERAL (SELECT * FROM generator WHERE width < 200 OR type IN ('boolean', 'smallint', 'integer')
                      ORDER BY random() + n LIMIT 1) g);
BEGIN
    EXECUTE format('CREATE TABLE wide AS SELECT id %s FROM generate_series(1, 2) id', columns);
    ALTER TABLE wide ADD PRIMARY KEY (id);
    RETURN QUERY
    SELECT * FROM differences('wide', 'SELECT to_jsonb(w) FROM wide w ORDER BY id')
    UNION ALL SELECT * FROM differences('record(x => "y", wide)',
        $sql$ SELECT jsonb_build_object('x', 'y', 'wide', jsonb_agg(w ORDER BY id)) FROM wide w $sql$);
    DROP TABLE wide;
END $$;

SELECT is_empty(format('SELECT try_width(%s)', width), width || ' columns')
FROM unnest('{1, 2, 15, 16, 17, 31, 32, 33, 64, 65, 140, 1600}'::integer[]) width;

CREATE TABLE unusual AS SELECT '1 2'::int2vector a, '3'::oidvector b, '[5:6][0:0]={{1},{NULL}}'::integer[] c;
SELECT is_empty($$ SELECT differences('unusual', 'SELECT to_jsonb(u) FROM unusual u') $$, 'unusual arrays');
SELECT is_empty($$ SELECT differences('record(n => generate_series(-20000, 20000) * 50)',
    'SELECT jsonb_build_object(''n'', jsonb_agg(n * 50)) FROM generate_series(-20000, 20000) n') $$, 'a long list');
SELECT results_eq($$ SELECT rabbit('home') $$, $$ VALUES ('{}'::jsonb) $$, 'Void is an empty object');
SELECT is((SELECT rabbit(format('record(%1$s1 => 1, %1$s2 => 2)', repeat('k', 70)))),
          jsonb_build_object(repeat('k', 70) || 1, 1, repeat('k', 70) || 2, 2), 'keys may be longer than names');

-- Each object repeats its key, so this is small until it becomes jsonb.
SELECT throws_ok(
    format($$ SELECT count(v) FROM rabbit('record(list => generate_series(1, 27000):select(%s => 1))') v $$,
           repeat('k', 10000)),
    '54000', 'a value of the result exceeds jsonb''s maximum of 268435455 bytes', 'the size limit is an error');

SELECT * FROM finish();
ROLLBACK;
