-- What must survive the planner whichever forms it chooses: rows that functions make, collations, and guards.
BEGIN;
SELECT no_plan();

CREATE TABLE room (id int PRIMARY KEY, open boolean NOT NULL);
CREATE TABLE guest (
    id int PRIMARY KEY, name text COLLATE "und-x-icu" NOT NULL, nights int NOT NULL, leaves timestamptz NOT NULL,
    room_id int REFERENCES room, host_id int REFERENCES guest);
INSERT INTO room SELECT n, n <> 2 FROM generate_series(1, 50) n;
INSERT INTO guest VALUES
    (1, 'a', 5, '2020-01-02 00:00Z', 1, NULL), (2, 'B', 2, '2020-01-03 00:00Z', 1, 1),
    (3, 'c', 0, 'infinity', 2, 2), (4, 'd', 0, 'infinity', NULL, NULL);
ANALYZE room, guest;
CREATE FUNCTION extended() RETURNS SETOF guest LANGUAGE sql STABLE
    AS 'SELECT id, name, 99, leaves, room_id, host_id FROM guest WHERE id < 3';
CREATE FUNCTION extended_host(g guest) RETURNS SETOF guest LANGUAGE sql STABLE
    AS 'SELECT * FROM extended() WHERE id = g.host_id';

CREATE FUNCTION answer(query text, rewrites boolean) RETURNS jsonb LANGUAGE plpgsql AS $$
BEGIN
    PERFORM set_config('rabbit.enable_rewrites', rewrites::text, true);
    RETURN (SELECT coalesce(jsonb_agg(value), '[]') FROM rabbit(query) value);
END $$;

SELECT is(answer(query, rewrites), expected::jsonb, format('%s, rewrites %s', query, rewrites)) FROM (VALUES
    -- A row that a function made is not fetched again from its table, but still compares by its key.
    ('extended():unique.nights', '[99, 99]'),
    ('extended():group(e => here).e.nights', '[99, 99]'),
    ('guest:filter(id = 3).connect(extended_host).nights', '[99, 99]'),
    ('room:take(2).array_agg(record(id)).connect(here)', '[[{"id": 1}], [{"id": 2}]]'),
    ('room:take(2).record(r => array_agg(record(id))).all(connect(here).r = r)', '[true, true]'),
    ('room:take(2).array_agg(record(id, note => "1"::json)).connect(here)', '[[{"id": 1, "note": 1}], [{"id": 2, "note": 1}]]'),
    ('guest:filter(here in home.extended()).id', '[1, 2]'),
    -- A collation goes through an array inside an array.
    ('room:take(1):select(k => 1, names => guest.name):group(k).(room:take(5).max(names))', '["B"]'),
    -- Nothing fails for a row that no one asked about.
    ('room:filter(open).sum(guest.(10 ÷ nights)):sum', '[7]'),
    ('room:filter(open).count(guest:filter(10 ÷ nights > 2)):sum', '[1]'),
    ('guest:filter(room.open):filter(10 ÷ nights > 2).id', '[2]'),
    ('guest:filter(room.open & 10 ÷ nights > 2).id', '[2]'),
    ('room:take(2).if(id > 5, count(guest:take(N)), 0):given(N => 1 - 2)', '[0, 0]'),
    ('room:take(2).if(id > 5, count(guest.(host.guest_by_host:take(N))), 0):given(N => 1 - 2)', '[0, 0]'),
    ('room.if(open, max(guest.(leaves - "2020-01-01 00:00Z"::timestamptz))):count', '[1]'),
    ('room:filter(open).jsonb_object_agg(guest:select(k => if(nights > 0, name), nights))', '[{"a": 5, "B": 2}]')
) AS cases (query, expected), (VALUES (true), (false)) AS modes (rewrites);

SET LOCAL array_nulls = off;
SELECT is(answer('["a", null]', true), '["a"]', 'a null in a list is missing whatever array_nulls says');

SELECT * FROM finish();
ROLLBACK;
