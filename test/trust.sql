-- A key is relied on only while it holds.
BEGIN;
SELECT * FROM no_plan();

CREATE TABLE box (id int PRIMARY KEY);
CREATE TABLE item (id int PRIMARY KEY, box_id int NOT NULL REFERENCES box ON DELETE CASCADE);
CREATE TABLE hall (id int PRIMARY KEY) PARTITION BY HASH (id);
CREATE TABLE only_hall PARTITION OF hall FOR VALUES WITH (MODULUS 1, REMAINDER 0);
CREATE TABLE seat (id int PRIMARY KEY, hall_id int NOT NULL REFERENCES hall ON DELETE CASCADE) PARTITION BY RANGE (id);
CREATE TABLE any_seat PARTITION OF seat DEFAULT PARTITION BY HASH (id);
CREATE TABLE only_seat PARTITION OF any_seat FOR VALUES WITH (MODULUS 1, REMAINDER 0);
INSERT INTO box VALUES (1), (2);
INSERT INTO item VALUES (1, 1), (2, 2);
INSERT INTO hall VALUES (1), (2);
INSERT INTO seat VALUES (1, 1), (2, 2);

CREATE FUNCTION by_rabbit() RETURNS int[] LANGUAGE rabbit VOLATILE AS '[count(item.box), count(seat.hall)]::int[]';
CREATE FUNCTION by_sql() RETURNS int[] LANGUAGE sql VOLATILE AS $$
    SELECT ARRAY[(SELECT count(*) FROM item JOIN box ON box.id = box_id),
                 (SELECT count(*) FROM seat JOIN hall ON hall.id = hall_id)]::int[] $$;
CREATE FUNCTION is_joined(query text) RETURNS boolean LANGUAGE sql RETURN rabbit_sql(query) ~ 'JOIN';

-- Runs a change that ends in a query for both counts, and undoes it. The first call fills the cache.
CREATE FUNCTION counts_agree(change text, expected int[]) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    found record;
BEGIN
    BEGIN
        PERFORM by_rabbit();
        EXECUTE change INTO found;
        RAISE SQLSTATE 'UNDO0';
    EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
    END;
    RETURN is(ARRAY[found.by_rabbit, found.by_sql], ARRAY[expected, expected], change);
END $$;

SELECT counts_agree('DELETE FROM box WHERE id = 1 RETURNING by_rabbit(), by_sql()', '{1,2}');
SELECT counts_agree('DELETE FROM only_hall WHERE id = 1 RETURNING by_rabbit(), by_sql()', '{2,1}');
SELECT counts_agree('WITH added AS (INSERT INTO item VALUES (3, 3) RETURNING by_rabbit(), by_sql()),
                          later AS (INSERT INTO box SELECT 3 FROM added) TABLE added', '{2,2}');
SELECT counts_agree('ALTER TABLE only_seat DISABLE TRIGGER ALL; INSERT INTO seat VALUES (3, 9);
                     SELECT by_rabbit(), by_sql()', '{2,2}');
SELECT counts_agree('ALTER TABLE only_hall DISABLE TRIGGER ALL; DELETE FROM hall WHERE id = 1;
                     SELECT by_rabbit(), by_sql()', '{2,1}');
SELECT counts_agree('SET LOCAL session_replication_role = replica; DELETE FROM box WHERE id = 1;
                     SET LOCAL rabbit.trust_keys = off; SELECT by_rabbit(), by_sql()', '{1,2}');

CREATE TABLE seen (by_rabbit int[], by_sql int[]);
CREATE FUNCTION look() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO seen SELECT ARRAY[n::int, (SELECT count(*)::int FROM seat)], by_sql() FROM rabbit('count(item.box)') n;
    RETURN OLD;
END $$;
CREATE TRIGGER look BEFORE DELETE ON item FOR EACH ROW EXECUTE FUNCTION look();
SELECT counts_agree('DELETE FROM box WHERE id = 1; TABLE seen', '{1,2}');

SELECT ok(NOT is_joined('count(item.box)') AND NOT is_joined('count(seat.hall)'), 'between statements, keys hold again');
SET LOCAL rabbit.trust_keys = off;
SELECT ok(is_joined('count(item.box)') AND is_joined('count(box.item)'), 'unless they are not trusted');
SELECT is(rabbit_type('item:select(box.id)'), 'Void -> Seq{<id: Opt{integer}>}', 'and a target may then be absent');
RESET rabbit.trust_keys;

-- A cursor keeps a snapshot from before the constraint.
CREATE TABLE lid (id int PRIMARY KEY, box_id int NOT NULL, size int);
INSERT INTO lid VALUES (1, 1, 5), (2, 1, NULL), (3, 9, 5);
ALTER TABLE lid ADD CONSTRAINT fits FOREIGN KEY (box_id) REFERENCES box NOT VALID;
CREATE FUNCTION next_of(c refcursor) RETURNS jsonb LANGUAGE plpgsql
    AS 'DECLARE r jsonb; BEGIN FETCH c INTO r; RETURN r; END';
\set q '[count(lid.box), sum(box.count(lid)), count(lid.size)]::int[]'
DECLARE earlier CURSOR FOR SELECT rabbit(:'q');
DELETE FROM lid WHERE id > 1;
ALTER TABLE lid VALIDATE CONSTRAINT fits, ALTER size SET NOT NULL;
CREATE UNIQUE INDEX ON lid (box_id);
SELECT is(rabbit(:'q'), '[1, 1, 1]', 'a new snapshot has the constraints');
SELECT is(next_of('earlier'), '[2, 2, 2]', 'an older one does not');

-- With no primary key, entities are compared by a unique one.
CREATE TABLE page (body json, slug text UNIQUE NOT NULL);
CREATE TABLE hit (id int PRIMARY KEY, page_slug text NOT NULL REFERENCES page (slug), from_slug text REFERENCES page (slug));
INSERT INTO page VALUES ('{}', 'b'), ('[1]', 'a');
INSERT INTO hit VALUES (1, 'b', 'b'), (2, 'a', 'b'), (3, 'b', NULL);
SELECT is((SELECT jsonb_agg(v) FROM rabbit(query) v), expected::jsonb, query) FROM (VALUES
    ('hit:group(page):select(page.slug, count(hit))', '[{"slug": "a", "count": 1}, {"slug": "b", "count": 2}]'),
    ('hit:filter(page = from).id', '[1]'),
    ('hit.page:unique.body', '[[1], {}]'),
    ('page:desc:sort.slug', '["b", "a"]'),
    ('hit:filter(page in home.hit.from).id', '[1, 3]')
) AS cases (query, expected);

SELECT * FROM finish();
ROLLBACK;
