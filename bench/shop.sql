-- An invented bookshop with a year of trade, 2025: psql -v baskets=150000 -f shop.sql

\set ON_ERROR_STOP on
\ir draw.sql
SET timezone = 'UTC';

SELECT :baskets / 10 AS readers, :baskets / 25 AS books \gset

CREATE TABLE genre AS
SELECT id, 'genre ' || id AS name, nullif((id - 1) / 5, 0) AS parent_id FROM generate_series(1, 400) id;

CREATE TABLE publisher AS SELECT id, pg_temp.word(id, 1) || ' PRESS ' || id AS name FROM generate_series(1, 120) id;

CREATE TABLE book AS
SELECT id, pg_temp.word(id, 3) || ' ' || pg_temp.word(id, 5) AS title, 'B' || id AS code,
       80 + pg_temp.draw(id, 7, 320) AS genre_id, pg_temp.draw_skewed(id, 8, 120) AS publisher_id,
       ARRAY['shelf ' || pg_temp.draw(id, 9, 500), 'print'] AS labels
FROM generate_series(1, :books) id;

CREATE TABLE tariff AS
SELECT id AS book_id, date '2024-12-01' + month * 30 + id % 20 AS starts, (500 + pg_temp.draw(id * 16 + month, 10, 2500)) * 0.01 AS price
FROM generate_series(1, :books) id, generate_series(0, 12) month;

CREATE TABLE reader AS
SELECT id, pg_temp.word(id, 11) || ' ' || pg_temp.word(id, 13) AS name, 'reader' || id || '@example.org' AS email,
       'town ' || pg_temp.draw_skewed(id, 15, 300) AS town,
       CASE WHEN id > 20 AND id % 3 = 0 THEN 1 + pg_temp.draw(id, 16, id - 1) END AS sponsor_id
FROM generate_series(1, :readers) id;

CREATE TABLE basket AS
SELECT id, pg_temp.draw_skewed(id, 17, :readers) AS reader_id, ordered, state,
       CASE state WHEN 'sent' THEN ordered + pg_temp.draw(id, 20, 5000) * interval '1 minute' END AS sent
FROM (SELECT id, timestamptz '2025-01-01' + (id - 1 + pg_temp.draw(id, 18, 40)) * (interval '364 days' / :baskets) AS ordered,
             CASE WHEN pg_temp.draw(id, 19, 400) = 0 THEN 'held' WHEN pg_temp.draw(id, 19, 400) < 20 THEN 'dropped' ELSE 'sent' END AS state
      FROM generate_series(1, :baskets) id) drawn;

CREATE TABLE item AS
SELECT basket_id, place, pg_temp.draw_skewed(basket_id * 8 + place, 22, :books * 19 / 20) AS book_id,
       pg_temp.draw_skewed(basket_id * 8 + place, 23, 4) AS copies,
       (500 + pg_temp.draw(basket_id * 8 + place, 24, 2500)) * 0.01 AS price
FROM (SELECT id AS basket_id, generate_series(1, 1 + pg_temp.draw(id, 21, 5)) AS place FROM generate_series(1, :baskets) id) drawn;

CREATE TABLE rating AS
SELECT row_number() OVER (ORDER BY basket_id, place)::int AS id, book_id, reader_id,
       6 - pg_temp.draw_skewed(basket_id * 8 + place, 26, 5) AS score, ordered + interval '9 days' AS given
FROM item JOIN basket ON id = basket_id WHERE pg_temp.draw(basket_id * 8 + place, 25, 10) = 0;

ALTER TABLE genre ADD PRIMARY KEY (id), ALTER name SET NOT NULL, ADD FOREIGN KEY (parent_id) REFERENCES genre;
ALTER TABLE publisher ADD PRIMARY KEY (id), ALTER name SET NOT NULL;
ALTER TABLE book ADD PRIMARY KEY (id), ADD UNIQUE (code), ALTER title SET NOT NULL,
    ALTER genre_id SET NOT NULL, ADD FOREIGN KEY (genre_id) REFERENCES genre,
    ALTER publisher_id SET NOT NULL, ADD FOREIGN KEY (publisher_id) REFERENCES publisher;
ALTER TABLE tariff ADD PRIMARY KEY (book_id, starts), ALTER price SET NOT NULL, ADD FOREIGN KEY (book_id) REFERENCES book;
ALTER TABLE reader ADD PRIMARY KEY (id), ADD UNIQUE (email), ALTER name SET NOT NULL, ALTER town SET NOT NULL,
    ADD FOREIGN KEY (sponsor_id) REFERENCES reader;
ALTER TABLE basket ADD PRIMARY KEY (id), ALTER ordered SET NOT NULL, ALTER state SET NOT NULL,
    ALTER reader_id SET NOT NULL, ADD FOREIGN KEY (reader_id) REFERENCES reader;
ALTER TABLE item ADD PRIMARY KEY (basket_id, place), ALTER copies SET NOT NULL, ALTER price SET NOT NULL,
    ADD FOREIGN KEY (basket_id) REFERENCES basket, ALTER book_id SET NOT NULL, ADD FOREIGN KEY (book_id) REFERENCES book;
ALTER TABLE rating ADD PRIMARY KEY (id), ALTER score SET NOT NULL, ALTER given SET NOT NULL,
    ALTER book_id SET NOT NULL, ADD FOREIGN KEY (book_id) REFERENCES book,
    ALTER reader_id SET NOT NULL, ADD FOREIGN KEY (reader_id) REFERENCES reader;

-- As in real schemas, one foreign key has no index: rating.reader_id.
CREATE INDEX ON genre (parent_id);
CREATE INDEX ON book (genre_id);
CREATE INDEX ON book (publisher_id);
CREATE INDEX ON book USING gin (labels);
CREATE INDEX ON reader (sponsor_id);
CREATE INDEX ON reader (town);
CREATE INDEX ON basket (reader_id, ordered);
CREATE INDEX ON basket (ordered);
CREATE INDEX ON basket (sent);
CREATE INDEX ON basket (state) WHERE state = 'held';
CREATE INDEX ON item (book_id);
CREATE INDEX ON rating (book_id);
CREATE INDEX ON rating (given);

VACUUM ANALYZE;
