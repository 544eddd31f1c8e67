-- An invented retail warehouse as a star schema: psql -v sales=1000000 -f star.sql

\set ON_ERROR_STOP on
\ir draw.sql

CREATE TABLE dim_date AS
SELECT to_char(day, 'YYYYMMDD')::int AS date_key, day::date
FROM generate_series(date '2024-01-01', date '2025-12-31', '1 day') day;

CREATE TABLE dim_categories AS SELECT n AS category_key, pg_temp.word(n, 1) AS name FROM generate_series(1, 40) n;

CREATE TABLE dim_product AS
SELECT n AS product_key, pg_temp.word(n, 3) AS name, 1 + pg_temp.draw(n, 5, 40) AS category_key
FROM generate_series(1, 5000) n;

CREATE TABLE dim_customer AS
SELECT n AS customer_key, pg_temp.word(n, 6) AS name FROM generate_series(1, :sales / 20) n;

CREATE TABLE dim_employee AS
SELECT n AS employee_key, pg_temp.word(n, 8) AS name, nullif(n / 10, 0) AS manager_key FROM generate_series(1, 500) n;

CREATE TABLE fct_sales AS
SELECT n AS id, to_char(ordered, 'YYYYMMDD')::int AS order_date_key,
       to_char(ordered + pg_temp.draw(n, 11, 9), 'YYYYMMDD')::int AS ship_date_key,
       pg_temp.draw_skewed(n, 12, 5000) AS product_key, 1 + pg_temp.draw(n, 13, :sales / 20) AS customer_key,
       1 + pg_temp.draw(n, 14, 500) AS employee_key, 1 + pg_temp.draw(n, 15, 900) AS amount
FROM generate_series(1, :sales) n, LATERAL (SELECT date '2024-01-01' + pg_temp.draw(n, 10, 720)) day (ordered);

ALTER TABLE dim_date ADD PRIMARY KEY (date_key);
ALTER TABLE dim_categories ADD PRIMARY KEY (category_key);
ALTER TABLE dim_product ADD PRIMARY KEY (product_key), ADD FOREIGN KEY (category_key) REFERENCES dim_categories;
ALTER TABLE dim_customer ADD PRIMARY KEY (customer_key);
ALTER TABLE dim_employee ADD PRIMARY KEY (employee_key), ADD FOREIGN KEY (manager_key) REFERENCES dim_employee;
ALTER TABLE fct_sales ADD PRIMARY KEY (id),
    ADD FOREIGN KEY (order_date_key) REFERENCES dim_date,
    ADD FOREIGN KEY (ship_date_key) REFERENCES dim_date,
    ADD FOREIGN KEY (product_key) REFERENCES dim_product,
    ADD FOREIGN KEY (customer_key) REFERENCES dim_customer,
    ADD FOREIGN KEY (employee_key) REFERENCES dim_employee;

VACUUM ANALYZE;
