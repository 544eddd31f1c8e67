-- A very small city among many other tables, each with a primary and a foreign key:
-- psql -v tables=10000 -f crowd.sql

\set employees 2700
\ir city.sql

SELECT format('CREATE TABLE other_%s (id int PRIMARY KEY, name text, parent_id int REFERENCES other_%s)', n, (n + 1) / 2)
FROM generate_series(1, :tables) AS n \gexec

VACUUM ANALYZE pg_class, pg_attribute, pg_constraint, pg_index, pg_type;
