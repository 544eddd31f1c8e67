-- Links that are found with no set-up, and that hide no older name.
BEGIN;
\ir support/library.sql
SELECT * FROM no_plan();

CREATE TABLE reader (id int PRIMARY KEY, name text NOT NULL, sponsor int REFERENCES reader);
CREATE TABLE loan (reader_id int REFERENCES reader, item int REFERENCES book, due date, PRIMARY KEY (item, reader_id));
CREATE TABLE review (id int PRIMARY KEY, reader_id int REFERENCES reader, author_id int REFERENCES author);
CREATE TABLE follows (fan_id int REFERENCES reader, idol_id int REFERENCES reader, UNIQUE (fan_id, idol_id));
INSERT INTO reader VALUES (1, 'Uma', NULL), (2, 'Vic', 1), (3, 'Wyn', 2);
INSERT INTO loan VALUES (1, 3), (1, 1), (3, 1);
INSERT INTO follows VALUES (1, 3), (1, 2), (2, 3), (NULL, 1);

CREATE TABLE firm (tenant_id int, id int, name text, PRIMARY KEY (tenant_id, id));
CREATE TABLE deal (tenant_id int, buyer_id int NOT NULL, agent int, "GiftUUID" int REFERENCES book, maker_sk int REFERENCES author,
    FOREIGN KEY (tenant_id, buyer_id) REFERENCES firm, FOREIGN KEY (tenant_id, agent) REFERENCES firm);
INSERT INTO firm VALUES (1, 1, 'a'), (2, 1, 'b'), (2, 2, 'c');
INSERT INTO deal VALUES (2, 1, 2, 3, 2);

CREATE TABLE stall (holder int REFERENCES reader REFERENCES author);

CREATE TABLE fee (id int, reader_id int) PARTITION BY RANGE (id);
CREATE TABLE fee_low (reader_id int REFERENCES reader, id int);
ALTER TABLE fee ATTACH PARTITION fee_low FOR VALUES FROM (0) TO (10);
CREATE TABLE fee_high PARTITION OF fee DEFAULT;
INSERT INTO fee VALUES (1, 2), (11, 2), (12, 99);

CREATE VIEW rack AS SELECT b.id AS number, title, b.author_id AS writer_id FROM reader r
    LEFT JOIN loan ON reader_id = r.id LEFT JOIN book b ON b.id = item;
CREATE MATERIALIZED VIEW tally AS WITH s AS (SELECT writer_id FROM rack) SELECT writer_id, count(*) AS n FROM s GROUP BY 1;
CREATE VIEW pupil AS SELECT id, tutor_id FROM author;
CREATE VIEW computed AS SELECT author_id + 0 AS author_id FROM book;
CREATE VIEW merged AS SELECT author_id FROM book UNION ALL SELECT author_id FROM book;
CREATE VIEW either AS SELECT author_id FROM book FULL JOIN review USING (author_id);
CREATE VIEW mixed AS SELECT a.tenant_id, b.buyer_id FROM deal a, deal b;
CREATE VIEW mixed_again AS WITH d AS (TABLE deal) SELECT a.tenant_id, b.buyer_id FROM d a, d b;
CREATE VIEW whole AS SELECT tenant_id, buyer_id FROM deal;
CREATE VIEW loop_a AS SELECT author_id FROM book;
CREATE VIEW loop_b AS TABLE loop_a;
CREATE OR REPLACE VIEW loop_a AS TABLE loop_b;
CREATE SCHEMA aside;
CREATE VIEW aside.stock AS SELECT author_id, title FROM book;
CREATE FUNCTION greet(reader, text) RETURNS text LANGUAGE sql STABLE RETURN $2 || $1.name;

SELECT is(answer(query, '{"idol": 7}'), expected::jsonb, query) FROM (VALUES
    ('reader:select(b => book.id)', '[{"b": [1, 3]}, {"b": []}, {"b": [1]}]'),
    ('book.count(READER)', '[2, 0, 1]'),
    ('reader:skip(2).fan.name', '["Uma", "Vic"]'),
    ('reader:first.idol', '[7]'),
    ('reader.author', '"42703"'),
    ('reader.reader', '"42703"'),

    ('deal.[buyer.name, buyer_firm.name, agent_firm.name, tenant_id_buyer_id_firm.name]', '["b", "b", "c", "b"]'),
    ('firm.(count(deal_by_buyer) + 10 * count(deal_by_agent))', '[0, 1, 10]'),
    ('deal.[gift.id, GiftUU.id, maker.id]', '[3, 3, 2]'),
    ('author.count(deal_by_maker)', '[0, 1, 0]'),

    ('reader:select(sponsor, sponsor.name)', '[{"name": null, "sponsor": null}, {"name": "Uma", "sponsor": 1}, {"name": "Vic", "sponsor": 2}]'),
    ('reader.sponsor.sponsor.name', '["Uma"]'),
    ('reader:last.connect(sponsor).name', '["Vic", "Uma"]'),
    ('reader.sponsor:reverse:take(1).name', '["Vic"]'),
    ('reader.sponsor.(name || count(book))', '["Uma2", "Vic0"]'),
    ('loan:group(item):select(item.title, n => count(loan))', '[{"n": 2, "title": "Moss"}, {"n": 1, "title": "Salt"}]'),
    ('reader.count(home.reader:filter(sponsor = outer))', '[1, 1, 0]'),
    ('reader.coalesce(sponsor, here).name', '["Uma", "Uma", "Vic"]'),
    ('reader.greet(sponsor, "Hi ")', '["Hi Uma", "Hi Vic"]'),
    ('reader.(sponsor + 0).name', '"42703"'),
    ('reader.append(sponsor, id).name', '"42703"'),
    ('reader.sponsor.title', '"42703"'),
    ('deal.buyer_id.name', '"42703"'),
    ('stall.holder.name', '"42702"'),

    ('fee:sort(id):select(reader.name)', '[{"name": "Vic"}, {"name": "Vic"}, {"name": null}]'),
    ('reader.count(fee)', '[0, 2, 0]'),

    ('rack:sort(number).[writer.id, author.id, book.id]', '[1, 1, 1, 1, 1, 1, 2, 2, 3]'),
    ('author.[count(rack), count(rack_by_writer), sum(tally.n)]', '[2, 2, 2, 1, 1, 1, 0, 0, 0]'),
    ('book.count(rack)', '[2, 0, 1]'),
    ('pupil:sort(id).author.id', '[1, 2, 3]'),
    ('count(pupil.tutor) = count(author.tutor)', '[true]'),
    ('whole.buyer.name', '["b"]'),
    ('computed.author', '"42703"'),
    ('merged.author', '"42703"'),
    ('either.author', '"42703"'),
    ('mixed.buyer', '"42703"'),
    ('mixed_again.buyer', '"42703"'),
    ('loop_a.author', '"42703"'),
    ('aside.stock:sort(title).author.id', '[1, 2, 1]'),
    ('author.count(stock)', '"42703"'),
    ('author.count(aside.stock)', '[2, 1, 0]')) cases(query, expected);

SELECT is(rabbit_sql('reader.sponsor.name'), rabbit_sql('reader.sponsor_reader.name'), 'a step through a key is its link');
SELECT is(rabbit_type('deal.buyer'), 'Void -> Seq{firm}');
SELECT results_eq($$ SELECT name, cardinality, source FROM rabbit_describe('reader') WHERE name IN ('book', 'fee', 'idol') ORDER BY 1 $$,
    $$ VALUES ('book', 'plural', 'junction: loan(item) -> book(id)'),
              ('fee', 'plural', 'key of a partition: fee(reader_id) -> reader(id)'),
              ('idol', 'plural', 'junction: follows(idol_id) -> reader(id)') $$);
SELECT results_eq($$ SELECT name, cardinality, source FROM rabbit_describe('rack') WHERE name IN ('book', 'writer') ORDER BY 1 $$,
    $$ VALUES ('book', 'optional', 'row under the view: rack(number) -> book(id)'),
              ('writer', 'optional', 'key under the view: rack(writer_id) -> author(id)') $$);
SELECT results_eq($$ SELECT trim(line) FROM string_to_table(rabbit_diagram(), E'\n') line WHERE line ~ 'junction' $$,
    $$ VALUES ('"reader" }o..o{ "book" : "book / reader (junction loan)"'),
              ('"reader" }o..o{ "reader (again)" : "idol / fan (junction follows)"') $$);

-- A cached query follows the catalog.
SELECT is(answer('count(author.tally)'), '[2]');
CREATE TABLE aside.tally (author_id int REFERENCES author);
SELECT is(answer('count(author.tally)'), '[0]', 'a real key comes first');
SELECT is(answer('count(reader.book)'), '[3]');
ALTER TABLE loan DROP CONSTRAINT loan_pkey;
SELECT is(answer('count(reader.book)'), '"42703"', 'no junction without its key');

CREATE ROLE rabbit_visitor;
GRANT SELECT ON rack TO rabbit_visitor;
SET LOCAL ROLE rabbit_visitor;
SELECT is(answer('count(rack.writer)'), '"42501"', 'a view gives no right to what it links to');
RESET ROLE;

SELECT * FROM finish();
ROLLBACK;
