-- The city with its employees on two other servers, north and south.  A partitioned table with
-- foreign partitions can have no keys, so they are declared.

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

SELECT rabbit_declare('employee', 'PRIMARY KEY (id)');
SELECT rabbit_declare('employee', 'FOREIGN KEY (department_id) REFERENCES department');
SELECT rabbit_declare('employee', 'FOREIGN KEY (manager_id) REFERENCES employee', reverse => 'subordinate');
