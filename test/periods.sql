-- A test of a moment's day, month or other period reaches an index, and finds the same rows in any time zone.
BEGIN;
SELECT no_plan();

-- Around midnights that came twice or never, days that did, and the longest months and years.
CREATE TABLE change (zone text, at timestamptz);
INSERT INTO change VALUES
    ('America/Havana', '2023-11-05 05:00+00'), ('America/Sao_Paulo', '2018-11-04 03:00+00'),
    ('America/St_Johns', '2006-10-29 02:31+00'), ('America/Juneau', '1867-10-19 00:31+00'),
    ('Pacific/Apia', '2011-12-30 10:00+00'), ('Australia/Lord_Howe', '2023-04-01 15:00+00'),
    ('Europe/Berlin', '2021-10-31 23:00+00'), ('Pacific/Kiritimati', '1994-12-31 10:00+00'),
    ('Africa/Sao_Tome', '2019-01-01 01:00+00'), ('UTC', '2025-01-01 00:00+00');
CREATE TABLE tick (id serial PRIMARY KEY, zoned timestamptz, plain timestamp, loose timestamptz,
                   dated date GENERATED ALWAYS AS (plain::date) STORED);
INSERT INTO tick (zoned, plain, loose)
SELECT moment, moment AT TIME ZONE 'UTC', moment
FROM (SELECT at + n * interval '25 minutes' FROM change, generate_series(-120, 120) n
      UNION ALL VALUES ('infinity'::timestamptz), ('-infinity'), (NULL)) moments (moment);
CREATE INDEX ON tick (zoned);
CREATE INDEX ON tick (plain);
CREATE INDEX ON tick (dated);
ANALYZE tick;

-- The comparisons of a period with values near the change for which Rabbit and SQL count different rows.
CREATE FUNCTION wrong_comparisons(change change, period text) RETURNS SETOF text LANGUAGE plpgsql SET timezone = 'UTC' AS $$
DECLARE
    type text;
    operator text;
    value text;
    expected jsonb;
BEGIN
    PERFORM set_config('timezone', change.zone, true);
    FOR type, operator IN SELECT * FROM unnest('{date, timestamp, timestamptz}'::text[]) types, unnest('{<=, =, >}'::text[]) operators LOOP
        FOR value IN EXECUTE format('SELECT v::%1$s FROM (SELECT %2$s FROM tick WHERE zoned = ''infinity''
                                         OR zoned BETWEEN $1 - interval ''40 minutes'' AND $1 + interval ''40 minutes'') periods (v)
                                     UNION SELECT ($1::date + days)::%1$s FROM generate_series(-2, 1) days', type, period)
                     USING change.at LOOP
            EXECUTE format('SELECT to_jsonb(count(*)) FROM tick WHERE %s %s %L::%s', period, operator, value, type) INTO expected;
            IF (SELECT rabbit(format('count(tick:filter(%s %s $v::%s))', replace(period, '''', '"'), operator, type),
                              jsonb_build_object('v', value))) <> expected THEN
                RETURN NEXT concat_ws(' ', period, operator, type, value);
            END IF;
        END LOOP;
    END LOOP;
END $$;

SELECT is_empty(format('SELECT wrong_comparisons(%L, %L)', change, period), period || ' in ' || zone)
FROM change, unnest('{zoned, plain}'::text[]) name,
     LATERAL (SELECT name || '::date' UNION ALL
              SELECT format('date_trunc(%L, %s)', unit, name) FROM unnest('{minute, hour, day, week, month, quarter, year}'::text[]) unit
     ) periods (period);

CREATE FUNCTION is_bounded(query text) RETURNS boolean LANGUAGE sql
    RETURN rabbit_sql(query) ~ '(zoned|plain|loose|dated) [<>]= ';
SET LOCAL timezone = 'UTC';
SELECT matches(string_agg(line, ' '), 'Index Cond: \(\(zoned >= .* AND \(zoned <= ', 'a day is a range of the index')
FROM rabbit_explain('tick:filter(id > 0 & zoned::date = "2025-01-01").id') line;
SELECT ok(is_bounded(query), query) FROM unnest(ARRAY[
    'tick:filter(date "2025-01-01" < plain::date).id', 'tick:filter(date_trunc("month", zoned) < now()).id',
    'tick:filter(zoned::date = max(home.tick.loose)::date).id',
    'tick:group(day => zoned::date):filter(day = "2025-01-01").count(tick)']) query;
SELECT results_eq($$ SELECT v::bigint FROM rabbit('count(tick:filter(date "2025-01-01" < plain::date))') v $$,
                  $$ SELECT count(*) FROM tick WHERE plain >= '2025-01-02' $$, 'the period can be on the right');
SELECT ok(NOT is_bounded(query), reason) FROM (VALUES
    ('tick:filter(loose::date = "2025-01-01").id', 'the column has an index'),
    ('tick:filter(zoned::date != "2025-01-01").id', 'the test is of order'),
    ('tick:filter(date_trunc("decade", zoned) = "2020-01-01").id', 'the unit is known'),
    ('tick:filter(date_trunc("day", zoned, "Asia/Tokyo") = "2025-01-01").id', 'and of the session''s zone'),
    ('tick:filter(zoned::date = loose::date).id', 'the value is the same for all rows'),
    ('tick:filter(zoned::date = make_date(2025, 1, 1)).id', 'and cannot fail'),
    ('tick:filter(plain::date = now()).id', 'and has no zone that the column lacks'),
    ('tick:rollup(day => zoned::date):filter(day = "2025-01-01").count(tick)', 'no total sees the rows'),
    ('tick:group(day => zoned::date):take(9):filter(day = "2025-01-01").count(tick)', 'nor does a limit'),
    ('tick:group(day => zoned::date):select(day, n => count(before)):filter(day = "2025-01-01")', 'nor a flow')) AS unbounded (query, reason);

-- Periods named by their numbers. An infinite moment has no whole number for its year.
DELETE FROM tick WHERE NOT isfinite(zoned);
INSERT INTO tick (zoned, plain)
SELECT moment, moment FROM unnest('{0001-06-01 BC, 0001-01-01, 9999-12-31, 10000-01-01, 20000-02-02}'::timestamp[]) moment;

-- The tests, with T for the column, for which Rabbit and SQL count different rows.
CREATE FUNCTION wrong_tests(zone text, tests text[]) RETURNS SETOF text LANGUAGE plpgsql SET timezone = 'UTC' AS $$
DECLARE
    test text;
    expected jsonb;
BEGIN
    PERFORM set_config('timezone', zone, true);
    FOR test IN SELECT replace(form, 'T', name) FROM unnest(tests) form, unnest('{zoned, plain, dated}'::text[]) name LOOP
        EXECUTE 'SELECT to_jsonb(count(*)) FROM tick WHERE '
            || replace(regexp_replace(test, '(year|quarter|month|day)\(', 'extract(\1 from ', 'g'), '&', 'AND') INTO expected;
        IF (SELECT rabbit(format('count(tick:filter(%s))', test))) <> expected THEN
            RETURN NEXT test;
        END IF;
    END LOOP;
END $$;

SELECT is_empty(format('SELECT wrong_tests(%L, %L)', zone, array_agg(DISTINCT test)), 'numbered periods in ' || zone)
FROM change, generate_series(-1, 1) days,
     LATERAL (SELECT extract(year from d), extract(quarter from d), extract(month from d), extract(day from d)
              FROM (VALUES (at::date + days)) day (d)) parts (y, q, m, d),
     LATERAL (SELECT format('year(T) %s %s', operator, y) FROM unnest('{<, <=, =, >=, >}'::text[]) operator UNION ALL
              VALUES (format('%s > year(T)', y)), (format('year(T) = %s & quarter(T) = %s', y, q)),
                     (format('month(T) = %s & year(T) = %s', m, y)),
                     (format('year(T) = %s & month(T) = %s & day(T) = %s', y, m, d))) tests (test)
GROUP BY zone;
SELECT is_empty(format('SELECT wrong_tests(%L, %L)', 'UTC', array_agg(format(form, operator, year))), 'a year of ' || year)
FROM unnest('{-1, 0, 1, 9999, 10000, 20000, 2147483647, 9223372036854775807, 2024.4, 2024.6, 1e400}'::text[]) year,
     unnest('{<, <=, =, >=, >}'::text[]) operator,
     unnest(ARRAY['year(T) %s %s', 'extract(year from T) %s %s + 0']) form
GROUP BY year;
SELECT is_empty(format('SELECT wrong_tests(%L, ARRAY[%L])', 'UTC', test), reason) FROM (VALUES
    ('year(T) = 2025 & month(T) = 2147483647', 'a month can have any number'),
    ('year(T) = 2021 & month(T) >= 10', 'only one month narrows a year'),
    ('year(T) = 2021 & day(T) = 30', 'a day needs its month'),
    ('year(T) = 2024 & month(T) = 12 & quarter(T) = 4', 'a quarter adds nothing to a month'),
    ('year(T) = 2024 & month(loose) = 12', 'the month of a column without an index bounds nothing'),
    ('year(T) = 2024 & month(T) = month(loose)', 'nor does one that differs among rows')) AS narrowed (test, reason);
SELECT is_empty($$ SELECT wrong_tests('Asia/Tokyo', '{year(plain) = 2024 & month(zoned) = 1}') $$, 'nor does that of another column');

SELECT matches(string_agg(line, ' '), 'Index Cond: \(\(plain >= .* AND \(plain <= ',
               'parameters can name a range of the index')
FROM rabbit_explain('tick:filter(year(plain) = $y & month(plain) = $m & day(plain) = $d).id', '{"y": 2021, "m": 11, "d": 2}') line;
SELECT matches(rabbit_sql(format('tick:filter(%s).id', test)), bounds, test) FROM (VALUES
    ('year(dated) = 2024 & quarter(dated) = 2', 'dated >= ''2024-04-01 .*dated <= ''2024-07-01 '),
    ('2020 < year(plain) < 2024', 'plain >= ''2021-01-01 .*plain <= ''2024-01-01 '),
    ('year(plain) > 2020 & month(plain) = 3', 'plain >= ''2021-01-01 '),
    ('extract(year from plain) >= 2020', 'plain >= ''2020-01-01 ')) AS numbered (test, bounds);
SELECT ok(is_bounded(query), query) FROM unnest(ARRAY[
    'tick:filter(year(zoned) = year(current_date) - 1).id',
    'tick:group(y => year(zoned), m => month(zoned)):filter(y = 2025 & m = 1).count(tick)']) query;
SELECT ok(NOT is_bounded(query), reason) FROM (VALUES
    ('tick:filter(year(loose) = 2025).id', 'the year is of a column with an index'),
    ('tick:filter("2025"::xid = year(zoned)).id', 'and is compared with a number'),
    ('tick:filter(month(zoned) = 1).id', 'a month needs its year'),
    ('tick:filter(extract(isoyear from zoned) = 2025).id', 'which starts in January')) AS unbounded (query, reason);

SELECT * FROM finish();
ROLLBACK;
