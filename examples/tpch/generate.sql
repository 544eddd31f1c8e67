-- Fills the tables of schema.sql. Scale 1 has 1.5 million orders and about 6 million line items.
-- Every value is a hash of its row's key, so a scale always gives the same rows.

SELECT (:scale * 10000)::int AS suppliers, (:scale * 200000)::int AS parts,
       (:scale * 150000)::int AS customers, (:scale * 1500000)::int AS orders \gset

-- A number from low to high. Different streams give unrelated numbers for one key.
CREATE FUNCTION pg_temp.draw(key bigint, stream int, low int, high int) RETURNS int
IMMUTABLE RETURN low + (hashint8extended(key, stream) & 2147483647) % (high - low + 1);

CREATE FUNCTION pg_temp.pick(key bigint, stream int, choices text[]) RETURNS text
IMMUTABLE RETURN choices[pg_temp.draw(key, stream, 1, cardinality(choices))];

CREATE FUNCTION pg_temp.phone(key bigint, nation int) RETURNS text
IMMUTABLE RETURN (nation + 10)::text || '-' || pg_temp.draw(key, 1, 100, 999)::text
                                     || '-' || pg_temp.draw(key, 2, 1000, 9999)::text;

CREATE FUNCTION pg_temp.address(key bigint) RETURNS text
IMMUTABLE RETURN pg_temp.draw(key, 3, 1, 999)::text || ' '
              || pg_temp.pick(key, 4, '{Mill,Dock,Station,Market,Canal,Quarry}') || ' Road';

CREATE FUNCTION pg_temp.part_price(part int) RETURNS numeric
IMMUTABLE RETURN pg_temp.draw(part, 5, 90000, 210000) * 0.01;

-- Each part has four suppliers, one in each quarter of the list.
CREATE FUNCTION pg_temp.part_supplier(part int, nth int) RETURNS int
IMMUTABLE RETURN nth * (:suppliers / 4) + pg_temp.draw(part * 4 + nth, 6, 1, :suppliers / 4);

CREATE FUNCTION pg_temp.order_date(id int) RETURNS date
IMMUTABLE RETURN date '1992-01-01' + pg_temp.draw(id, 7, 0, 2405);

CREATE TEMP TABLE atlas (region, nations) AS VALUES
    ('AFRICA', '{ALGERIA,ETHIOPIA,KENYA,MOROCCO,MOZAMBIQUE}'::text[]),
    ('AMERICA', '{ARGENTINA,BRAZIL,CANADA,PERU,UNITED STATES}'),
    ('ASIA', '{CHINA,INDIA,INDONESIA,JAPAN,VIETNAM}'),
    ('EUROPE', '{FRANCE,GERMANY,ROMANIA,RUSSIA,UNITED KINGDOM}'),
    ('MIDDLE EAST', '{EGYPT,IRAN,IRAQ,JORDAN,SAUDI ARABIA}');

INSERT INTO region SELECT row_number() OVER (ORDER BY region), region FROM atlas;

INSERT INTO nation
SELECT row_number() OVER (ORDER BY nation COLLATE "C"), nation, region.id
FROM atlas JOIN region ON region.name = atlas.region, unnest(nations) AS nation;

INSERT INTO supplier
SELECT id, 'Supplier#' || lpad(id::text, 9, '0'), pg_temp.address(-id), nation, pg_temp.phone(-id, nation),
       pg_temp.draw(id, 11, -99999, 999999) * 0.01,
       CASE WHEN id % 97 = 0 THEN 'Customer service has had Complaints' ELSE 'In good standing' END
FROM generate_series(1, :suppliers) AS id, pg_temp.draw(id, 10, 1, 25) AS nation;

INSERT INTO customer
SELECT id, 'Customer#' || lpad(id::text, 9, '0'), pg_temp.address(id), nation, pg_temp.phone(id, nation),
       pg_temp.draw(id, 21, -99999, 999999) * 0.01,
       pg_temp.pick(id, 22, '{AUTOMOBILE,BUILDING,FURNITURE,HOUSEHOLD,MACHINERY}'),
       pg_temp.pick(id, 23, '{Pays on time,Prefers a call before delivery,Asks for paper invoices}')
FROM generate_series(1, :customers) AS id, pg_temp.draw(id, 20, 1, 25) AS nation;

INSERT INTO part
SELECT id,
       pg_temp.pick(id, 31, '{alpine,arctic,autumn,canyon,coastal,desert,dusk,forest,glacier,harbour,island,jungle,
                              lagoon,meadow,midnight,ocean,polar,prairie,river,spring,storm,summer,tundra,winter}')
       || ' ' || pg_temp.pick(id, 32, '{amber,black,blue,brown,cream,cyan,gold,green,grey,indigo,ivory,olive,orange,
                                        pink,purple,red,white,yellow}'),
       'Manufacturer#' || maker,
       'Brand#' || maker || pg_temp.draw(id, 33, 1, 5),
       concat_ws(' ', pg_temp.pick(id, 34, '{STANDARD,SMALL,MEDIUM,LARGE,ECONOMY,PROMO}'),
                      pg_temp.pick(id, 35, '{ANODIZED,BURNISHED,PLATED,POLISHED,BRUSHED}'),
                      pg_temp.pick(id, 36, '{TIN,NICKEL,BRASS,STEEL,COPPER}')),
       pg_temp.draw(id, 37, 1, 50),
       pg_temp.pick(id, 38, '{SM,MED,LG,JUMBO,WRAP}') || ' '
       || pg_temp.pick(id, 39, '{CASE,BOX,BAG,JAR,PKG,PACK,CAN,DRUM}'),
       pg_temp.part_price(id)
FROM generate_series(1, :parts) AS id, pg_temp.draw(id, 30, 1, 5) AS maker;

INSERT INTO partsupp
SELECT part, pg_temp.part_supplier(part, nth),
       pg_temp.draw(part * 4 + nth, 40, 1, 9999), pg_temp.draw(part * 4 + nth, 41, 100, 100000) * 0.01
FROM generate_series(1, :parts) AS part, generate_series(0, 3) AS nth
ORDER BY 1, 2;

-- The books were closed on 1995-06-17: what ships or arrives later is still open.
INSERT INTO lineitem
SELECT id, line, part, pg_temp.part_supplier(part, pg_temp.draw(key, 55, 0, 3)),
       quantity, quantity * pg_temp.part_price(part),
       pg_temp.draw(key, 56, 0, 10) * 0.01, pg_temp.draw(key, 57, 0, 8) * 0.01,
       CASE WHEN shipped + transit > '1995-06-17' THEN 'N' ELSE pg_temp.pick(key, 58, '{R,A}') END,
       CASE WHEN shipped > '1995-06-17' THEN 'O' ELSE 'F' END,
       shipped, pg_temp.order_date(id) + pg_temp.draw(key, 59, 30, 90), shipped + transit,
       pg_temp.pick(key, 60, '{DELIVER IN PERSON,COLLECT COD,TAKE BACK RETURN,NONE}'),
       pg_temp.pick(key, 61, '{AIR,REG AIR,RAIL,SHIP,TRUCK,MAIL,FOB}')
FROM generate_series(1, :orders) AS id,
     generate_series(1, pg_temp.draw(id, 50, 1, 7)) AS line,
     LATERAL (SELECT id * 8::bigint + line AS key) AS item,
     LATERAL (SELECT pg_temp.draw(key, 51, 1, :parts) AS part,
                     pg_temp.draw(key, 52, 1, 50) AS quantity,
                     pg_temp.order_date(id) + pg_temp.draw(key, 53, 1, 121) AS shipped,
                     pg_temp.draw(key, 54, 1, 30) AS transit) AS drawn;

-- Every third customer has never ordered.
INSERT INTO orders
SELECT order_id, 3 * pg_temp.draw(order_id, 70, 1, :customers / 3) - pg_temp.draw(order_id, 71, 1, 2),
       CASE WHEN min(status) = max(status) THEN min(status) ELSE 'P' END,
       sum(price * (1 - discount) * (1 + tax)),
       pg_temp.order_date(order_id),
       pg_temp.pick(order_id, 72, '{1-URGENT,2-HIGH,3-MEDIUM,4-NOT SPECIFIED,5-LOW}'),
       0,
       pg_temp.pick(order_id, 73, '{Note the,Confirm the,No,Call about the}') || ' '
       || pg_temp.pick(order_id, 74, '{special,usual,late,new,open,earlier,weekly,export}') || ' '
       || pg_temp.pick(order_id, 75, '{requests,pallets,invoices,labels,terms,samples,forms,rates}')
FROM lineitem
GROUP BY order_id
ORDER BY order_id;
