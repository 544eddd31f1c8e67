-- One of each kind of object that users store, on top of the demo city.

CREATE FUNCTION paid_over(dept text, amount integer DEFAULT 150000) RETURNS TABLE (name text, salary integer)
LANGUAGE rabbit STABLE
AS $$ employee:filter(department.name = dept & salary > amount):select(name, salary) $$;

CREATE FUNCTION payroll(department) RETURNS bigint LANGUAGE rabbit STABLE AS 'sum(employee.salary)';

-- A dump lists this before the function that it uses.
CREATE FUNCTION dearest() RETURNS text LANGUAGE rabbit STABLE SET search_path = public
AS 'department:sort(payroll:desc):first.name';

SELECT rabbit_view('department_summary', $$
    department:select(id, name, size => count(employee), payroll, mean(employee.salary),
                      staffed => exists(employee), top => employee:sort(salary:desc):take(2).name)
$$);
SELECT rabbit_view('team', 'employee:filter(exists(subordinate)):select(id, size => count(subordinate))',
                   materialized => true);

CREATE VIEW over_rabbit AS SELECT * FROM rabbit('department.name');
CREATE MATERIALIZED VIEW over_qualified_rabbit AS
    SELECT * FROM rabbit('public.department:select(name, count(employee))');
CREATE MATERIALIZED VIEW over_function AS SELECT dearest();
