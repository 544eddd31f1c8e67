-- A small library, and answer(), for the suites that check values.

CREATE TYPE binding AS ENUM ('paper', 'cloth', 'leather');
CREATE TYPE shelf AS (room text, bay integer);
CREATE DOMAIN page_count AS integer CHECK (VALUE > 0);

CREATE TABLE author (
    id       integer PRIMARY KEY,
    name     text NOT NULL,
    born     date,
    tutor_id integer REFERENCES author
);

CREATE TABLE book (
    id        integer PRIMARY KEY,
    author_id integer NOT NULL REFERENCES author,
    title     varchar(40) NOT NULL,
    pages     page_count,
    price     numeric(6, 2) NOT NULL,
    weight    double precision,
    binding   binding,
    topics    varchar[],
    place     shelf,
    loan      interval,
    notes     jsonb
);

INSERT INTO author VALUES (1, 'Ada', '1901-03-04', NULL), (2, 'Bo', '1950-12-31', 1), (3, 'Cy', NULL, 2);
INSERT INTO book VALUES
    (1, 1, 'Moss',  120,  10.50, 0.25, 'cloth',   '{plants,rain}', ('east', 2), '7 days',  '{"lang": "en", "n": 3}'),
    (2, 1, 'Tides', 305,  22.00, 0.75, 'paper',   '{sea,NULL}',    ('west', 1), '14 days', '{"lang": "fr"}'),
    (3, 2, 'Salt',  NULL, 7.25,  NULL, 'leather', '{}',            NULL,        NULL,      NULL);

-- A query's outputs as one array or, if it fails, its SQLSTATE as a JSON string.
CREATE FUNCTION answer(query text, params jsonb DEFAULT '{}') RETURNS jsonb LANGUAGE plpgsql AS $$
BEGIN
    RETURN (SELECT coalesce(jsonb_agg(value ORDER BY n), '[]')
            FROM rabbit(query, params) WITH ORDINALITY AS output (value, n));
EXCEPTION WHEN OTHERS THEN
    RETURN to_jsonb(SQLSTATE);
END $$;
