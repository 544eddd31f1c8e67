-- An invented city.
-- Every value follows from arithmetic, so each load gives the same rows.

\ir schema.sql

INSERT INTO department VALUES
    (1, 'MAYOR''S OFFICE'), (2, 'POLICE'), (3, 'FIRE'), (4, 'WATER'), (5, 'STREETS'),
    (6, 'LIBRARY'), (7, 'ARCHIVES'), (8, 'HEALTH'), (9, 'TREASURER');

-- The mayor and the treasurer are elected and report to no one.  ARCHIVES has no staff.
WITH job (id, department_id, position, headcount, base_salary, reports_to) AS (VALUES
    (10, 1, 'MAYOR',                 1, 210000, NULL),
    (11, 1, 'CHIEF OF STAFF',        1, 174000, 10),
    (12, 1, 'ANALYST',               4,  78000, 11),
    (13, 1, 'CLERK',                 3,  42000, 11),
    (20, 2, 'SUPERINTENDENT',        1, 240000, 10),
    (21, 2, 'COMMANDER',             4, 156000, 20),
    (22, 2, 'CAPTAIN',              12, 126000, 21),
    (23, 2, 'LIEUTENANT',           36, 108000, 22),
    (24, 2, 'SERGEANT',            108,  93000, 23),
    (25, 2, 'POLICE OFFICER',      820,  72000, 24),
    (26, 2, 'DETECTIVE',            70,  90000, 24),
    (27, 2, 'ANALYST',              14,  75000, 22),
    (28, 2, 'CLERK',                35,  39000, 23),
    (30, 3, 'FIRE COMMISSIONER',     1, 198000, 10),
    (31, 3, 'BATTALION CHIEF',       5, 147000, 30),
    (32, 3, 'CAPTAIN',              15, 123000, 31),
    (33, 3, 'LIEUTENANT',           40, 105000, 32),
    (34, 3, 'FIREFIGHTER',         270,  78000, 33),
    (35, 3, 'PARAMEDIC',            80,  75000, 33),
    (36, 3, 'CLERK',                 9,  39000, 31),
    (40, 4, 'COMMISSIONER',          1, 168000, 11),
    (41, 4, 'ENGINEER',             12, 102000, 40),
    (42, 4, 'FOREMAN',              16,  84000, 41),
    (43, 4, 'PLUMBER',              60,  81000, 42),
    (44, 4, 'LABORER',              85,  57000, 42),
    (45, 4, 'CLERK',                 6,  39000, 40),
    (50, 5, 'COMMISSIONER',          1, 156000, 11),
    (51, 5, 'ENGINEER',              5,  99000, 50),
    (52, 5, 'FOREMAN',              12,  81000, 51),
    (53, 5, 'DRIVER',               52,  63000, 52),
    (54, 5, 'LABORER',              70,  54000, 52),
    (60, 6, 'COMMISSIONER',          1, 144000, 11),
    (61, 6, 'BRANCH MANAGER',        8,  84000, 60),
    (62, 6, 'LIBRARIAN',            41,  63000, 61),
    (63, 6, 'CLERK',                30,  36000, 62),
    (80, 8, 'COMMISSIONER',          1, 162000, 11),
    (81, 8, 'PHYSICIAN',             6, 153000, 80),
    (82, 8, 'NURSE',                32,  81000, 81),
    (83, 8, 'INSPECTOR',             8,  66000, 80),
    (84, 8, 'ANALYST',               3,  72000, 80),
    (90, 9, 'CITY TREASURER',        1, 135000, NULL),
    (91, 9, 'DEPUTY TREASURER',      2, 126000, 90),
    (92, 9, 'ACCOUNTANT',            8,  78000, 91),
    (93, 9, 'ANALYST',               4,  75000, 91),
    (94, 9, 'CLERK',                 6,  42000, 92)
),
-- Ids are scattered, so that key order is neither department order nor rank order.
post AS (
    SELECT job.*, seat,
           row_number() OVER (ORDER BY (job.id * 1000 + seat) * 7919 % 100003)::integer AS employee_id
    FROM job, generate_series(0, headcount - 1) AS seat
),
-- The lengths of the lists are coprime, so no two employees get the same name.
names (given, family) AS (
    SELECT string_to_array('ADA BEN CARLA DEV ELENA FEMI GRACE HUGO IRIS JAMAL KIM LUIS MAYA NOEL OLGA '
                           'PAVEL QUINN ROSA SAM TARA UMAR VERA WEI XENIA YUSUF ZOE ARLO BRUNA CYRUS '
                           'DORA EMIL FAYE GIL HANA IVAN JUNE KOFI LENA MILO NINA OMAR', ' '),
           string_to_array('ALDER BIRCH CEDAR DALE ELM FIELD GLEN HEATH IVY JUNIPER KNOLL LAKE MARSH '
                           'NETTLE OAK PINE QUARRY REED STONE THORN UPLAND VALE WILLOW YEW ASH BROOK '
                           'CLIFF DUNE FERN GROVE HAZEL ISLE LARCH MOSS NORTH ORCHARD POND RIDGE SAGE '
                           'TARN WELLS BAY COVE DELL FORD GORSE HILL LINDEN MAPLE RIVERS SHORE WEST '
                           'WOODS', ' ')
)
INSERT INTO employee
SELECT post.employee_id,
       given[1 + post.employee_id % cardinality(given)] || ' '
           || family[1 + post.employee_id * 7 % cardinality(family)],
       post.position,
       post.base_salary + 1500 * (post.employee_id * post.employee_id % 101 % 9),
       post.department_id,
       manager.employee_id
FROM names, post
LEFT JOIN post AS manager ON manager.id = post.reports_to AND manager.seat = post.seat % manager.headcount
ORDER BY 1;

ANALYZE department, employee;

-- The other direction of employee.manager, under the name that the paper gives it.
CREATE FUNCTION subordinate(employee) RETURNS SETOF employee LANGUAGE rabbit STABLE
AS 'employee_by_manager';
