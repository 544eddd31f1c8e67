-- Foreign keys as people declare them: the names that they give, and what they prove.
BEGIN;
SELECT no_plan();
\ir schemas/assertions.psql

-- Two keys to one table, and keys in both directions.
CREATE TABLE port (id int PRIMARY KEY, name text NOT NULL, code text NOT NULL UNIQUE, flagship_id int);
CREATE TABLE ship (id int PRIMARY KEY, name text NOT NULL, port_id int NOT NULL REFERENCES port);
CREATE TABLE voyage (id int PRIMARY KEY, origin_id int NOT NULL REFERENCES port, goal_id int REFERENCES port);
INSERT INTO port VALUES (3, 'Cork', 'ORK', NULL), (1, 'Oslo', 'OSL', 20), (2, 'Riga', 'RIX', NULL);
INSERT INTO ship VALUES (30, 'Tern', 2), (10, 'Gull', 1), (20, 'Skua', 2);
INSERT INTO voyage VALUES (1, 1, 2), (2, 1, NULL), (3, 2, 3);
ALTER TABLE port ADD FOREIGN KEY (flagship_id) REFERENCES ship;

SELECT links_are('voyage', '{goal,goal_port,origin,origin_port}', 'two keys to one table are named by their stems');
SELECT links_are('port', '{flagship,flagship_ship,ship,ship_by_port,voyage_by_goal,voyage_by_origin}',
                 'a name that two keys would share is not offered');
SELECT gives('voyage:select(a => origin.name, b => goal.name)',
             '[{"a": "Oslo", "b": "Riga"}, {"a": "Oslo", "b": null}, {"a": "Riga", "b": "Cork"}]',
             'each key leads to its own row');
SELECT gives('port:select(o => voyage_by_origin.id, g => voyage_by_goal.id)',
             '[{"o": [1, 2], "g": []}, {"o": [3], "g": [1]}, {"o": [], "g": [3]}]', 'and back');
SELECT refuses('port.voyage', '42702', 'the shared name is ambiguous');
SELECT gives('port:select(f => flagship.name, s => ship.name)',
             '[{"f": "Skua", "s": ["Gull"]}, {"f": null, "s": ["Skua", "Tern"]}, {"f": null, "s": []}]',
             'keys in both directions stay apart');
SELECT gives('ship.port.name', '["Oslo", "Riga", "Riga"]', 'a stem comes before the name of a referencing table');
SELECT gives('ship.port_by_flagship.name', '["Oslo"]', 'which keeps its long name');

-- Stems.
CREATE TABLE charter (
    id int PRIMARY KEY, "ownerId" int REFERENCES port, "AGENT_ID" int REFERENCES port, "BankID" int REFERENCES port,
    "Last Call ID" int REFERENCES port, refuge_code text REFERENCES port (code));
INSERT INTO charter VALUES (1, 1, 2, 3, 1, 'RIX');
SELECT gives('charter:select(a => owner.id, b => AGENT.id, c => Bank.id, d => `Last Call`.id, e => refuge.id)',
             '[{"a": 1, "b": 2, "c": 3, "d": 1, "e": 2}]', 'each suffix gives a stem');
SELECT gives('port.count(charter_by_refuge)', '[0, 1, 0]', 'a key may reference a unique column that is not the key');
CREATE TABLE lighthouse (id int PRIMARY KEY REFERENCES port);
SELECT links_are('lighthouse', '{id_port,port}', 'a column that is only a suffix has no stem');

-- A column named like a relationship.
CREATE TABLE crane (id int PRIMARY KEY, port int NOT NULL REFERENCES port, ship text, ship_id int REFERENCES ship);
INSERT INTO crane VALUES (1, 2, 'none', 10);
SELECT gives('crane:select(port, ship, p => port_port.name, s => ship_ship.name)',
             '[{"port": 2, "ship": "none", "p": "Riga", "s": "Gull"}]', 'a column hides a link, but not its long name');
CREATE FUNCTION origin(voyage) RETURNS text STABLE LANGUAGE sql RETURN 'a function';
SELECT gives('voyage:first:select(origin, origin_port.name)', '[{"origin": "a function", "name": "Oslo"}]',
             'so does a function on the row');

-- The same key declared twice.
CREATE TABLE buoy (id int PRIMARY KEY, port_id int NOT NULL);
INSERT INTO buoy VALUES (1, 3), (2, 3);
ALTER TABLE buoy ADD FOREIGN KEY (port_id) REFERENCES port NOT VALID;
ALTER TABLE buoy ADD FOREIGN KEY (port_id) REFERENCES port;
SELECT gives('port.count(buoy.port)', '[0, 0, 2]', 'a key declared twice is one relationship');
SELECT member_is('buoy', 'port', 'singular', 'with the stronger guarantee');

-- Composite keys.
CREATE TABLE berth (quay int, slot int, depth int NOT NULL, PRIMARY KEY (quay, slot));
CREATE TABLE mooring (
    id int PRIMARY KEY, q int, s int,
    FOREIGN KEY (s, q) REFERENCES berth (slot, quay), FOREIGN KEY (q, s) REFERENCES berth);
INSERT INTO berth VALUES (2, 1, 21), (1, 2, 12), (1, 1, 11);
INSERT INTO mooring VALUES (1, 1, 2), (2, 2, 1), (3, 1, NULL), (4, NULL, 9), (5, 1, 2);
SELECT links_are('mooring', '{berth,s_q_berth}', 'a composite key is labelled by its columns, once');
SELECT gives('mooring:select(berth.depth)',
             '[{"depth": 12}, {"depth": 21}, {"depth": null}, {"depth": null}, {"depth": 12}]',
             'its columns pair up in any order, and a partly NULL key leads nowhere');
SELECT gives('berth:select(mooring.id)', '[{"id": []}, {"id": [1, 5]}, {"id": [2]}]', 'in reverse too');
SELECT gives('count(mooring.berth)', '[3]', 'and is not counted');

-- Keys whose columns differ in type or collation.
CREATE TABLE tariff (rate numeric PRIMARY KEY, zone varchar(5) COLLATE "C" UNIQUE, class char(3) UNIQUE);
CREATE TABLE bill (
    id int PRIMARY KEY, whole_rate int UNIQUE REFERENCES tariff, exact_rate numeric REFERENCES tariff,
    near_zone text COLLATE "POSIX" REFERENCES tariff (zone), fee_class text UNIQUE REFERENCES tariff (class));
INSERT INTO tariff VALUES (1.00, 'north', 'a');
INSERT INTO bill VALUES (1, 1, 1.0, 'north', 'a'), (2, NULL, NULL, NULL, 'a ');
SELECT gives('bill.(whole.rate::text)', '["1.00"]', 'an integer may reference a numeric');
SELECT gives('bill.(exact.rate::text)', '["1.00"]', 'the referenced value is read, not an equal one');
SELECT gives('bill.near.zone', '["north"]', 'the two columns may have different collations');
SELECT member_is('tariff', 'bill_by_whole', 'optional', 'a unique integer references each numeric once');
SELECT gives('tariff:select(bill_by_fee.id)', '[{"id": [1, 2]}]', 'unique text can reference one char(n) twice');

-- One to one, and indexes that only look like it.
CREATE TABLE hull (ship_id int PRIMARY KEY REFERENCES ship, steel boolean NOT NULL);
INSERT INTO hull VALUES (20, true);
SELECT gives('ship:select(hull.steel)', '[{"steel": null}, {"steel": true}, {"steel": null}]',
             'a one-to-one link is optional');
CREATE TABLE bollard (quay int, slot int, note text, FOREIGN KEY (quay, slot) REFERENCES berth);
CREATE UNIQUE INDEX ON bollard (slot) INCLUDE (note);
SELECT member_is('berth', 'bollard', 'optional', 'a unique index on part of the key is enough');

CREATE TABLE flag (id int PRIMARY KEY, ship_id int REFERENCES ship, flown boolean);
INSERT INTO flag VALUES (1, 10, true), (2, 10, false);
CREATE UNIQUE INDEX ON flag (ship_id) WHERE flown;
CREATE UNIQUE INDEX ON flag (ship_id, (id + 0));
CREATE UNIQUE INDEX ON flag (ship_id, flown);
SELECT gives('ship:first:select(flag.id)', '[{"id": [1, 2]}]', 'partial, expression and wider indexes prove nothing');

CREATE TABLE master (id int PRIMARY KEY, ship_id int REFERENCES ship UNIQUE DEFERRABLE INITIALLY DEFERRED);
INSERT INTO master VALUES (1, 10), (2, 10);
SELECT gives('ship:first:select(master.id)', '[{"id": [1, 2]}]', 'nor does a deferrable one');

CREATE TABLE logbook (ship_id int REFERENCES ship) PARTITION BY LIST (ship_id);
CREATE TABLE logbook_rest PARTITION OF logbook DEFAULT;
INSERT INTO logbook VALUES (10), (10);
CREATE UNIQUE INDEX ON ONLY logbook (ship_id);
SELECT gives('ship:first:select(logbook.ship_id)', '[{"ship_id": [10, 10]}]', 'nor an invalid one');

CREATE COLLATION blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE TABLE signal (word text COLLATE blind PRIMARY KEY);
CREATE TABLE call (id int PRIMARY KEY, signal_word text COLLATE blind REFERENCES signal);
CREATE UNIQUE INDEX ON call (signal_word COLLATE "C");
INSERT INTO signal VALUES ('Mayday');
INSERT INTO call VALUES (1, 'MAYDAY'), (2, 'mayday');
SELECT gives('signal:select(call.id)', '[{"id": [1, 2]}]', 'nor one under a stricter collation');
SELECT gives('call.signal.word', '["Mayday", "Mayday"]', 'where equal words can differ');

CREATE TABLE ticket (id int PRIMARY KEY DEFERRABLE INITIALLY DEFERRED, port_id int REFERENCES port);
INSERT INTO ticket VALUES (1, 2), (1, 2);
SELECT gives('ticket.count(port.ship)', '[2, 2]', 'a deferrable primary key does not merge rows');

-- Keys that may have orphans.
CREATE TABLE wreck (id int PRIMARY KEY, port_id int NOT NULL);
INSERT INTO wreck VALUES (1, 1), (2, 99);
ALTER TABLE wreck ADD FOREIGN KEY (port_id) REFERENCES port NOT VALID;
CREATE TABLE booking (id int PRIMARY KEY, port_id int NOT NULL REFERENCES port DEFERRABLE INITIALLY DEFERRED);
INSERT INTO booking TABLE wreck;
CREATE TABLE import (id int PRIMARY KEY, port_id int NOT NULL REFERENCES port);
ALTER TABLE import DISABLE TRIGGER ALL;
INSERT INTO import TABLE wreck;
SELECT gives(format('home:select(rows => %s:select(port.name), ids => %1$s.port.id, n => count(port.%1$s))', class),
             '[{"rows": [{"name": "Oslo"}, {"name": null}], "ids": [1], "n": 1}]', 'an orphan under ' || what)
FROM (VALUES ('wreck', 'a NOT VALID key'), ('booking', 'a deferred key'), ('import', 'disabled triggers')) t(class, what);

SELECT finish();
ROLLBACK;
