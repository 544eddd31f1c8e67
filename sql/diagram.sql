\pset format unaligned
\pset tuples_only on
SET client_min_messages = warning;
CREATE SCHEMA library;
CREATE SCHEMA outside;
SET search_path = library, public;

-- A schema with no classes.
SELECT rabbit_diagram();

-- Each cardinality, the shortest name that works, and classes that no key touches.
CREATE TABLE reader (id int PRIMARY KEY, sponsor_id int REFERENCES reader);
CREATE TABLE card (reader_id int PRIMARY KEY REFERENCES reader);
CREATE TABLE loan (id int PRIMARY KEY, lender_id int NOT NULL REFERENCES reader, borrower_id int REFERENCES reader)
    PARTITION BY RANGE (id);
CREATE TABLE loan_rest PARTITION OF loan DEFAULT;
CREATE VIEW debtor AS SELECT borrower_id FROM loan;
CREATE FUNCTION loans(debtor) RETURNS SETOF loan STABLE LANGUAGE sql
    AS 'SELECT * FROM loan WHERE borrower_id = $1.borrower_id';
CREATE FUNCTION sponsored(reader) RETURNS SETOF reader STABLE LANGUAGE rabbit AS 'reader_by_sponsor';
CREATE FUNCTION is_new(reader) RETURNS boolean STABLE LANGUAGE sql RETURN $1.id > 100;
SELECT rabbit_diagram();

-- Keys that cross the schema's edge, either way; the two from "fine" cannot be told apart in reverse.
CREATE TABLE outside.town (id int PRIMARY KEY);
CREATE TABLE outside.fine (town_id int REFERENCES outside.town, card_id int REFERENCES card);
CREATE TABLE fine (town_id int REFERENCES outside.town);
SELECT rabbit_diagram('outside');

-- Names that would be markup.
DROP TABLE outside.fine, outside.town CASCADE;
CREATE TABLE outside."<b>""x""</b>" (id int PRIMARY KEY);
CREATE TABLE outside."direction TB" ("*a* %%_id" int REFERENCES outside."<b>""x""</b>");
CREATE TABLE outside."Größe 2" ();
CREATE TABLE outside.U&"_two\000Alines_" ();
SELECT rabbit_diagram('outside');

SELECT rabbit_diagram('nowhere');
CREATE ROLE regress_diagram_reader;
SET ROLE regress_diagram_reader;
SELECT rabbit_diagram('library');
RESET ROLE;

DROP ROLE regress_diagram_reader;
DROP SCHEMA library, outside CASCADE;
