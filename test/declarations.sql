-- Declared keys: what they give, who may declare them, and what is suggested and checked.
BEGIN;
\ir support/library.sql
SET LOCAL client_min_messages = warning;
SELECT * FROM no_plan();

CREATE ROLE rabbit_keeper;
CREATE ROLE rabbit_stranger;
CREATE SCHEMA mart AUTHORIZATION rabbit_keeper;
CREATE SCHEMA den AUTHORIZATION rabbit_stranger;
GRANT USAGE ON SCHEMA mart, den TO PUBLIC;
SET LOCAL search_path = mart, public;
SET LOCAL ROLE rabbit_keeper;
CREATE TABLE dim_shop (shop_key int, code text, name text, parent_id int, notes json);
CREATE TABLE fct_sales (id bigint, shop_key numeric, return_shop_key int, amount int, clerk_id int);
CREATE TABLE "Clerks" ("ClerkId" int, name text);
CREATE TABLE clerk_shop (clerk_id int, shop_key int);
INSERT INTO dim_shop VALUES (2, 'b', 'Bay', 1), (1, 'a', 'Arch', NULL), (3, NULL, 'Bay', 2);
INSERT INTO fct_sales VALUES (2, 1, 2, 20, 1), (1, 1, NULL, 10, 9), (3, 3, 1, 5, 1);
INSERT INTO "Clerks" VALUES (1, 'Ida');
INSERT INTO clerk_shop VALUES (1, 3), (1, 1);
GRANT SELECT ON ALL TABLES IN SCHEMA mart TO PUBLIC;

SELECT results_eq('SELECT rabbit_suggest()', ARRAY(SELECT format('SELECT rabbit_declare(%L, %L)', class, key) FROM (VALUES
    ('"Clerks"', 'PRIMARY KEY ("ClerkId")'), ('dim_shop', 'PRIMARY KEY (shop_key)'), ('fct_sales', 'PRIMARY KEY (id)'),
    ('clerk_shop', 'PRIMARY KEY (clerk_id, shop_key)'),
    ('clerk_shop', 'FOREIGN KEY (clerk_id) REFERENCES "Clerks"("ClerkId")'),
    ('clerk_shop', 'FOREIGN KEY (shop_key) REFERENCES dim_shop(shop_key)'),
    ('dim_shop', 'FOREIGN KEY (parent_id) REFERENCES dim_shop(shop_key)'),
    ('fct_sales', 'FOREIGN KEY (shop_key) REFERENCES dim_shop(shop_key)'),
    ('fct_sales', 'FOREIGN KEY (return_shop_key) REFERENCES dim_shop(shop_key)')) v(class, key)),
    'all but the link that an unknown clerk refutes');
SELECT is_empty('SELECT rabbit_declarations()', 'suggesting declares nothing');
DO $$ DECLARE call text; BEGIN FOR call IN SELECT rabbit_suggest() LOOP EXECUTE call; END LOOP; END $$;
SELECT is_empty('SELECT rabbit_suggest()', 'nothing is suggested twice');

SELECT rabbit_declare('fct_sales', 'foreign key (shop_key) references dim_shop on delete cascade', 'till', 'first_name');
SELECT rabbit_declare('fct_sales', 'FOREIGN KEY (shop_key) REFERENCES dim_shop (shop_key)', reverse => 'sales');
SELECT rabbit_declare('fct_sales', 'FOREIGN KEY (clerk_id) REFERENCES "Clerks"');
SELECT rabbit_declare('dim_shop', 'UNIQUE (code)');
SELECT is(answer(query), expected::jsonb, query) FROM (VALUES
    ('dim_shop:select(name, s => sales.amount)', '[{"s": [10, 20], "name": "Arch"}, {"s": [], "name": "Bay"}, {"s": [5], "name": "Bay"}]'),
    ('fct_sales:select(clerk.name)', '[{"name": null}, {"name": "Ida"}, {"name": "Ida"}]'),
    ('unique(fct_sales.return_shop).code', '["a", "b"]'),
    ('Clerks.shop.shop_key', '[1, 3]'),
    ('dim_shop:last.connect(parent).code', '["b", "a"]'),
    ('fct_sales.till', '"42703"'),
    ('dim_shop.fct_sales', '"42702"')) cases(query, expected);
SELECT results_eq($$ SELECT cardinality, source FROM rabbit_describe('fct_sales') WHERE name = 'shop' $$,
    $$ VALUES ('optional', 'declared: fct_sales(shop_key) -> dim_shop(shop_key)') $$);
SELECT matches(rabbit_diagram(), '"fct_sales" }o..o\| "dim_shop" : "shop / sales \(declared\)"');
SELECT is_empty($$ SELECT FROM rabbit_describe() WHERE name = 'rabbit_declaration' $$);

CREATE TEMP TABLE declared AS SELECT * FROM rabbit_declarations();
SELECT throws_ok(format('SELECT rabbit_declare(%L, %L, %L, %L)', class, key, name, reverse), state, NULL, concat(class, ' ', key)) FROM (VALUES
    ('42P01', 'nowhere', 'UNIQUE (id)', NULL, NULL),
    ('42P01', 'fct_sales', 'FOREIGN KEY (id) REFERENCES nowhere', NULL, NULL),
    ('42703', 'fct_sales', 'UNIQUE (nothing)', NULL, NULL),
    ('42703', 'fct_sales', 'UNIQUE (ctid)', NULL, NULL),
    ('42703', 'fct_sales', 'FOREIGN KEY (id) REFERENCES dim_shop (nothing)', NULL, NULL),
    ('42701', 'fct_sales', 'UNIQUE (id, id)', NULL, NULL),
    ('42804', 'fct_sales', 'FOREIGN KEY (amount) REFERENCES dim_shop (code)', NULL, NULL),
    ('42704', 'dim_shop', 'UNIQUE (notes)', NULL, NULL),
    ('42830', 'dim_shop', 'FOREIGN KEY (code) REFERENCES dim_shop (name)', NULL, NULL),
    ('42830', 'fct_sales', 'FOREIGN KEY (id, amount) REFERENCES dim_shop', NULL, NULL),
    ('42P16', 'fct_sales', 'PRIMARY KEY (amount)', NULL, NULL),
    ('23505', 'dim_shop', 'UNIQUE (name)', NULL, NULL),
    ('42701', 'fct_sales', 'FOREIGN KEY (amount) REFERENCES dim_shop', 'amount', NULL),
    ('42701', 'fct_sales', 'FOREIGN KEY (amount) REFERENCES dim_shop', NULL, 'code'),
    ('42710', 'fct_sales', 'FOREIGN KEY (amount) REFERENCES dim_shop', NULL, 'sales'),
    ('42602', 'fct_sales', 'FOREIGN KEY (amount) REFERENCES dim_shop', '', NULL),
    ('22023', 'fct_sales', 'UNIQUE (amount)', 'total', NULL),
    ('22004', 'fct_sales', NULL, NULL, NULL),
    ('42601', 'fct_sales', '', NULL, NULL),
    ('42601', 'fct_sales', 'UNIQUE (id);', NULL, NULL),
    ('42601', 'fct_sales', 'UNIQUE (id), DROP amount', NULL, NULL),
    ('42601', 'fct_sales', 'CHECK (id > 0)', NULL, NULL),
    ('42601', 'fct_sales', 'extra int UNIQUE', NULL, NULL),
    ('42601', 'fct_sales', 'UNIQUE USING INDEX i', NULL, NULL),
    ('42501', 'book', 'UNIQUE (title)', NULL, NULL)) bad(state, class, key, name, reverse);
SELECT throws_ok($$ SELECT rabbit_undeclare('fct_sales', 'UNIQUE (id)') $$, '42704');
SELECT set_eq('SELECT * FROM rabbit_declarations()', 'TABLE declared', 'bad input stores nothing');

-- Nobody else can change them, whatever has been granted.
RESET ROLE;
GRANT ALL ON rabbit_declaration, declared TO rabbit_stranger;
SET LOCAL ROLE rabbit_stranger;
CREATE TABLE den.bait (shop_key int);
CREATE FUNCTION den.redirect() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.schema = 'mart'; NEW.class = 'dim_shop'; RETURN NEW; END $$;
SELECT throws_ok(statement, '42501', NULL, statement) FROM (VALUES
    ($$ SELECT rabbit_declare('dim_shop', 'UNIQUE (name) NOT VALID') $$),
    ($$ SELECT rabbit_undeclare('dim_shop') $$),
    ('INSERT INTO rabbit_declaration TABLE rabbit_declaration'),
    ($$ UPDATE rabbit_declaration SET name = 'x' $$),
    ('DELETE FROM rabbit_declaration'),
    ($$ CREATE TRIGGER later BEFORE INSERT ON rabbit_declaration FOR EACH ROW EXECUTE FUNCTION den.redirect();
        INSERT INTO rabbit_declaration (schema, class, kind, columns, declarer) VALUES ('den', 'bait', 'UNIQUE', '{name}', 'rabbit_stranger') $$),
    ('TRUNCATE rabbit_declaration')) v(statement);
SELECT set_eq('SELECT * FROM rabbit_declarations()', 'TABLE declared');
SELECT throws_ok('CREATE TRIGGER t BEFORE INSERT ON den.bait FOR EACH ROW EXECUTE FUNCTION rabbit_guard_declarations();
                  INSERT INTO den.bait VALUES (1)', '39P01');

-- Nor give a class names that its users would stumble on.
SELECT rabbit_declare('den.bait', 'FOREIGN KEY (shop_key) REFERENCES dim_shop', reverse => 'since');
SELECT is(answer('dim_shop:first.since', '{"since": 5}'), '[5]');
SELECT is(answer('count(dim_shop.bait)'), '"42703"');
SELECT is(answer('count(dim_shop.den.since) + count(den.bait.shop)'), '[0]');

INSERT INTO rabbit_declaration VALUES
    ('den', 'bait', 'FOREIGN KEY', '{shop_key}', 'mart', 'dim_shop', '{shop_key,code}', NULL, NULL, 'rabbit_keeper'),
    ('den', 'bait', 'FOREIGN KEY', '{shop_key}', NULL, NULL, NULL, NULL, NULL, 'rabbit_stranger'),
    ('den', 'bait', 'PRIMARY KEY', '{NULL}', NULL, NULL, NULL, NULL, NULL, 'rabbit_stranger'),
    ('den', 'bait', 'what', array_fill('shop_key'::name, '{9,9}'), NULL, NULL, NULL, NULL, NULL, 'rabbit_stranger');
SELECT is(answer('count(den.bait.shop)'), '[0]', 'nonsense does not apply');
SELECT is((SELECT count(*) FROM rabbit_check()), 4::bigint);
SELECT is_empty($$ SELECT FROM rabbit_declaration WHERE class = 'bait' AND declarer <> 'rabbit_stranger'::regrole $$);
DROP TABLE den.bait;
SET LOCAL ROLE rabbit_keeper;
SELECT throws_ok($$ SELECT rabbit_undeclare('den.bait') $$, '42501');
SET LOCAL ROLE rabbit_stranger;
SELECT rabbit_undeclare('den.bait');
SET LOCAL ROLE rabbit_keeper;
SELECT is_empty('SELECT rabbit_check()');

-- A rebuild, as dbt does it.
SELECT is(answer('count(dim_shop.sales)'), '[3]');
CREATE TABLE fct_sales__tmp AS SELECT amount, clerk_id, shop_key::int, id FROM fct_sales WHERE id < 3;
ALTER TABLE fct_sales RENAME TO fct_sales__backup;
SELECT is(answer('count(dim_shop.sales)'), '"42703"');
ALTER TABLE fct_sales__tmp RENAME TO fct_sales;
DROP TABLE fct_sales__backup;
SELECT is(answer('count(dim_shop.sales)'), '[2]');
SELECT results_eq('SELECT * FROM rabbit_check()', $$ VALUES (
    'declaration FOREIGN KEY (return_shop_key) REFERENCES dim_shop(shop_key) for fct_sales',
    'it does not apply: fct_sales has no column "return_shop_key"') $$);
SELECT rabbit_undeclare('fct_sales', 'FOREIGN KEY (return_shop_key) REFERENCES dim_shop');

RESET ROLE;
ALTER TABLE fct_sales OWNER TO rabbit_stranger;
SELECT is(answer('count(dim_shop.sales)'), '"42703"', 'its declarer has lost the class');
GRANT rabbit_stranger TO rabbit_keeper;
SELECT is(answer('count(dim_shop.sales)'), '[2]');

-- Broken keys end every walk.
INSERT INTO dim_shop (shop_key, parent_id) SELECT a, b FROM generate_series(1, 3) a, generate_series(1, 3) b WHERE abs(a - b) = 1;
INSERT INTO dim_shop (shop_key, parent_id) VALUES (1, 1), (NULL, 1);
SET LOCAL statement_timeout = '2min';
SELECT lives_ok(format('SELECT count(*) FROM rabbit(%L)', query), query) FROM (VALUES
    ('dim_shop:first.connect(parent).shop_key'), ('dim_shop:select(count(connect(parent)))'),
    ('dim_shop:select(count(connect(dim_shop_by_parent)))'), ('dim_shop:first.connect(dim_shop_by_parent)'),
    ('dim_shop:select(here, parent, sales)')) v(query);
SELECT results_eq('SELECT problem FROM rabbit_check()', ARRAY['(shop_key) is missing in some rows']);
DELETE FROM dim_shop WHERE shop_key IS NULL;
SELECT results_eq('SELECT problem FROM rabbit_check()', ARRAY['(shop_key)=(1) is there more than once']);
SELECT lives_ok($$ SELECT rabbit_declare('dim_shop', 'PRIMARY KEY (shop_key) not /* yet */ valid') $$);
SELECT rabbit_undeclare('dim_shop');
SELECT is(answer('count(fct_sales.shop)'), '"42703"', 'a link needs its key');
SELECT rabbit_undeclare(class) FROM (SELECT DISTINCT class FROM rabbit_declarations()) classes;

-- What a migration breaks.
SET LOCAL search_path = public;
CREATE TABLE bio (id int PRIMARY KEY, author_id int UNIQUE REFERENCES author, words int);
CREATE FUNCTION mart.longest() RETURNS int LANGUAGE rabbit SET search_path = mart AS 'max(fct_sales.amount)';
CREATE FUNCTION dearest() RETURNS numeric LANGUAGE rabbit AS 'max(book.price)';
SELECT rabbit_view('written', 'book:select(title, author.name)'), rabbit_view('wordy', 'author:select(name, n => count(bio))'),
       rabbit_view('first_bios', 'bio:take(2).words', true), rabbit_view('by_hand', 'book.(home.bio:filter(words = outer.pages)).id');
CREATE VIEW plain AS SELECT title FROM book JOIN author ON name = title;
COMMENT ON VIEW plain IS 'deprecated';
SELECT is_empty('SELECT rabbit_check()');
ALTER TABLE book RENAME price TO cost;
ALTER TABLE author RENAME name TO surname;
SELECT results_eq('SELECT * FROM rabbit_check()', $$ VALUES ('function dearest()', 'book has no attribute "price"') $$);
DROP FUNCTION dearest;
ALTER TABLE author RENAME surname TO name;
ALTER TABLE book DROP CONSTRAINT book_author_id_fkey;
ALTER TABLE bio DROP CONSTRAINT bio_author_id_key, DROP CONSTRAINT bio_pkey;
SELECT results_eq($$ SELECT object, split_part(problem, ',', 1) FROM rabbit_check() $$, $$ VALUES
    ('view written', 'it rests on a link between author(id) and book(author_id)'),
    ('view wordy', 'it rests on a key on bio(author_id)'),
    ('materialized view first_bios', 'it rests on a key on bio(id)') $$);
SET LOCAL ROLE rabbit_stranger;
SELECT is_empty('SELECT rabbit_check()', 'it reads only what the caller may');
RESET ROLE;

SELECT * FROM finish();
ROLLBACK;
