-- Tables large enough for the planner to have choices, and ways to look at what it chose.

CREATE TABLE shop (id int PRIMARY KEY, name text NOT NULL, city text);
CREATE TABLE clerk (
    id int PRIMARY KEY, name text NOT NULL, role text NOT NULL, pay int NOT NULL, bonus int,
    shop_id int NOT NULL REFERENCES shop, boss_id int REFERENCES clerk);
CREATE TABLE sale (id int PRIMARY KEY, amount int NOT NULL, clerk_id int NOT NULL REFERENCES clerk);
CREATE TABLE rumour (id int PRIMARY KEY, shop_id int NOT NULL);
INSERT INTO shop SELECT n, 'shop ' || n, nullif('city ' || n % 5, 'city 0') FROM generate_series(1, 61) n;
INSERT INTO clerk
SELECT n, 'clerk ' || n, 'role ' || n % 7, 1000 + n * 37 % 900, CASE WHEN n % 60 = 1 THEN 0 ELSE nullif(n % 4, 0) END,
       1 + n % 60, nullif(n / 5, 0)
FROM generate_series(1, 6000) n;
INSERT INTO sale SELECT n, n % 90, 1 + n * 7 % 5000 FROM generate_series(1, 9000) n;
INSERT INTO rumour VALUES (1, 2), (2, 99);
ALTER TABLE rumour ADD FOREIGN KEY (shop_id) REFERENCES shop NOT VALID;
CREATE INDEX ON clerk (shop_id);
CREATE INDEX ON clerk (boss_id);
ANALYZE shop, clerk, sale, rumour;

-- The SQL gives its one column, v, in order.
CREATE FUNCTION answers(query text, plain text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    RETURN results_eq(format('SELECT * FROM rabbit(%L)', query), format('SELECT to_jsonb(v) FROM (%s) plain', plain), query);
END $$;
CREATE FUNCTION plan_of(query text) RETURNS text LANGUAGE sql AS $$
    SELECT string_agg(line, ' ') FROM rabbit_explain(query) line $$;
CREATE FUNCTION scans(query text, "table" text) RETURNS int LANGUAGE sql AS $$
    SELECT count(*)::int FROM regexp_matches(plan_of(query), 'Scan (?:[a-zA-Z_ ]* )?on ' || "table" || ' ', 'g') $$;
CREATE FUNCTION sql_of(query text) RETURNS text LANGUAGE sql AS $$
    SELECT regexp_replace(rabbit_sql(query), '\s+', ' ', 'g') $$;
CREATE FUNCTION explained(statement text, OUT plan text) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE 'EXPLAIN (VERBOSE, FORMAT JSON) ' || statement INTO plan;
END $$;
-- The kernels in the plan, in order of name. A caller's LIMIT has any call inlined.
CREATE FUNCTION kernels_of(query text) RETURNS text LANGUAGE sql AS $$
    SELECT coalesce(string_agg(DISTINCT name[1], ' '), '')
    FROM regexp_matches(explained(format('SELECT * FROM rabbit(%L) LIMIT 1000000', query)), '\mrabbit_(?!build|measure)(\w+)\(', 'g') name $$;
