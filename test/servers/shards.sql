-- The city with its employees on two other servers, north and south.  A partitioned table with
-- foreign partitions can have no keys, so functions declare its relationships.

CREATE TABLE department (id integer PRIMARY KEY, name text NOT NULL UNIQUE);

CREATE TABLE employee (
    id            integer NOT NULL,
    name          text NOT NULL,
    position      text NOT NULL,
    salary        integer NOT NULL,
    department_id integer NOT NULL,
    manager_id    integer
) PARTITION BY RANGE (department_id);

CREATE FOREIGN TABLE employee_north PARTITION OF employee FOR VALUES FROM (MINVALUE) TO (3)
    SERVER north OPTIONS (table_name 'employee');
CREATE FOREIGN TABLE employee_south PARTITION OF employee FOR VALUES FROM (3) TO (MAXVALUE)
    SERVER south OPTIONS (table_name 'employee');

CREATE FUNCTION employee(department) RETURNS SETOF employee LANGUAGE rabbit STABLE
AS 'home.employee:filter(department_id = $key):given(key => id)';

CREATE FUNCTION department(employee) RETURNS department LANGUAGE rabbit STABLE
AS 'home.department:filter(id = $key):first:given(key => department_id)';

CREATE FUNCTION subordinate(employee) RETURNS SETOF employee LANGUAGE rabbit STABLE
AS 'home.employee:filter(manager_id = $key):given(key => id)';

CREATE FUNCTION manager(employee) RETURNS employee LANGUAGE rabbit STABLE
AS 'home.employee:filter(id = $key):first:given(key => manager_id)';
