-- Schemas of which the role sees only a part.
BEGIN;
SELECT no_plan();
\ir schemas/assertions.psql

CREATE ROLE regress_schema_reader;
CREATE SCHEMA vault;
CREATE TABLE ward (id int PRIMARY KEY, name text NOT NULL);
CREATE TABLE vault.insurer (id int PRIMARY KEY);
CREATE TABLE doctor (id int PRIMARY KEY, name text NOT NULL, pay int NOT NULL, ward_id int NOT NULL REFERENCES ward);
CREATE TABLE patient (
    id int PRIMARY KEY, ward_id int NOT NULL REFERENCES ward, doctor_id int NOT NULL REFERENCES doctor,
    insurer_id int NOT NULL REFERENCES vault.insurer);
INSERT INTO ward VALUES (1, 'open'), (2, 'closed');
INSERT INTO vault.insurer VALUES (1);
INSERT INTO doctor VALUES (1, 'Same', 10, 1), (2, 'Same', 20, 1), (3, 'Other', 30, 2);
INSERT INTO patient VALUES (1, 1, 1, 1), (2, 2, 3, 1);

ALTER TABLE ward ENABLE ROW LEVEL SECURITY;
CREATE POLICY only_open ON ward USING (name = 'open');
GRANT SELECT ON ward, patient, vault.insurer TO regress_schema_reader;
GRANT SELECT (name, ward_id) ON doctor TO regress_schema_reader;

-- An operator that the planner would try on the column's statistics, were the role allowed to see them.
CREATE FUNCTION leaks(int, int) RETURNS boolean STABLE LANGUAGE plpgsql AS $$ BEGIN RAISE 'saw %', $1; END $$;
CREATE OPERATOR <<< (LEFTARG = int, RIGHTARG = int, FUNCTION = leaks, RESTRICT = scalarltsel);
CREATE OPERATOR === (LEFTARG = int, RIGHTARG = int, FUNCTION = leaks, RESTRICT = eqsel);
CREATE TABLE dose (patient_id int REFERENCES patient, amount int);
INSERT INTO dose SELECT 1, 42 FROM generate_series(1, 10);
ANALYZE dose;

SELECT gives('patient.ward.name', '["open", "closed"]', 'the owner sees past the policy');
SET LOCAL ROLE regress_schema_reader;

SELECT member_is('patient', 'ward', 'optional', 'row security makes a mandatory parent optional');
SELECT gives('patient:select(id, ward.name)', '[{"id": 1, "name": "open"}, {"id": 2, "name": null}]',
             'a hidden parent is missing, and its child stays');
SELECT gives('home:select(ids => patient.ward.id, up => count(patient.ward), down => count(ward.patient))',
             '[{"ids": [1], "up": 1, "down": 1}]', 'the key does not stand in for a hidden row');

SELECT gives('sort(doctor.name)', '["Other", "Same", "Same"]', 'a granted column needs no grant on the key');
SELECT gives('doctor:sort(name):select(name, n => count(ward.patient))',
             '[{"name": "Other", "n": 0}, {"name": "Same", "n": 1}, {"name": "Same", "n": 1}]',
             'rows that look alike stay apart');
SELECT gives('ward:select(doctor.name)', '[{"name": ["Same", "Same"]}]', 'a link needs only its own columns');
SELECT gives('doctor:group(name).count(doctor)', '[1, 2]', 'a group needs only its key');
SELECT refuses('doctor.pay', '42501', 'another column is refused');
SELECT refuses('doctor', '42501', 'so is the whole row');
SELECT refuses('patient.doctor.id', '42501', 'and a link to a key that may not be read');

SELECT refuses('vault.insurer', '42501', 'a schema needs USAGE');
SELECT refuses('patient.insurer.id', '42501', 'through a link too');

SELECT lives_ok($$ SELECT rabbit_sql('dose:filter(amount <<< 1 & amount === 1).count(patient.dose)') $$,
                'compiling shows no function the statistics of a column that may not be read');

RESET ROLE;
SELECT finish();
ROLLBACK;
