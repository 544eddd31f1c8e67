-- The demo's schema, filled to any size: psql -v employees=320000 -f city.sql

\set ON_ERROR_STOP on

\ir draw.sql

SELECT :employees / 900 AS departments \gset

\ir ../demo/schema.sql

-- The police are the largest department, the treasurer's is among the smallest, and the last has no staff.
INSERT INTO department
SELECT id, CASE id WHEN 1 THEN 'POLICE' WHEN 2 THEN 'FIRE' WHEN :departments THEN 'TREASURER' ELSE 'BUREAU ' || id END
FROM generate_series(1, :departments + 1) AS id;

-- Departments are scattered through the table. Each is a tree in which a manager has eight reports.
WITH seated AS (
    SELECT id, department_id,
           row_number() OVER (PARTITION BY department_id ORDER BY pg_temp.draw(id, 2, 1 << 30), id) AS seat
    FROM generate_series(1, :employees) AS id, pg_temp.draw_skewed(id, 1, :departments) AS department_id)
INSERT INTO employee
SELECT e.id,
       pg_temp.word(e.id, 3) || ' ' || pg_temp.word(e.id, 5),
       CASE WHEN e.seat = 1 AND e.department_id = :departments THEN 'CITY TREASURER'
            ELSE 'GRADE ' || 1 + (e.department_id * 37 + pg_temp.draw_skewed(e.id, 7, 60)) % 1000 || ' OFFICER' END,
       30000 + 100 * pg_temp.draw(e.id, 8, 700) + 12000 * greatest(0, 6 - floor(ln(e.seat::float8))::int)
             + CASE e.seat WHEN 1 THEN 50000 ELSE 0 END,
       e.department_id,
       manager.id
FROM seated e
LEFT JOIN seated manager ON manager.department_id = e.department_id AND manager.seat = (e.seat + 6) / 8
ORDER BY e.id;

REINDEX TABLE employee;
VACUUM ANALYZE department, employee;

CREATE FUNCTION subordinate(employee) RETURNS SETOF employee LANGUAGE rabbit STABLE AS 'employee_by_manager';
