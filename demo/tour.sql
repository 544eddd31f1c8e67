-- The three largest departments.
SELECT * FROM rabbit('department:select(name, size => count(employee)):sort(size:desc):take(3)');
-- Foreign keys are names to follow, in both directions.  Who is paid most above their manager?
SELECT * FROM rabbit_rows($$
    employee:define(gap => salary - manager.salary):sort(gap:desc):take(3)
    :select(name, position, manager.position, gap)
$$) AS (name text, position text, reports_to text, gap integer);
-- Results nest: the two best paid in each small department.
SELECT * FROM rabbit($$
    department:filter(count(employee) < 30)
    :select(name, top => employee:sort(salary:desc):take(2).name)
$$);
-- How many people are at each level of the chain of command?
SELECT * FROM rabbit_rows($$
    employee:group(level => count(connect(manager))):select(level, count(employee))
$$) AS (level bigint, employees bigint);
-- Which positions in a department, passed as a parameter, are paid above its mean?
SELECT * FROM rabbit($$
    employee:filter(department.name = $dept):filter(salary > mean(around.salary)).position:unique
$$, '{"dept": "TREASURER"}');
-- Each query is compiled to one SELECT.
SELECT rabbit_sql('employee:group(position):select(position, count(employee), max(employee.salary))');
