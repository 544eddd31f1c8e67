-- The schema of Evans and Simonov's "Query Combinators".

CREATE TABLE department (
    id   integer PRIMARY KEY,
    name text NOT NULL UNIQUE
);

CREATE TABLE employee (
    id            integer PRIMARY KEY,
    name          text NOT NULL,
    position      text NOT NULL,
    salary        integer NOT NULL,
    department_id integer NOT NULL REFERENCES department,
    manager_id    integer REFERENCES employee
);

CREATE INDEX ON employee (department_id);
CREATE INDEX ON employee (manager_id);
