-- A wholesaler's database in the shape of TPC-H, with plain column names.
-- Rabbit reads its relationships from the foreign keys. The rows are loaded before those keys are
-- declared, because checking them all at once is much faster.
--
--     psql -v scale=0.1 -f schema.sql

\set ON_ERROR_STOP on
\if :{?scale} \else \set scale 0.02 \endif

CREATE TABLE region (
    id int PRIMARY KEY,
    name text NOT NULL UNIQUE
);

CREATE TABLE nation (
    id int PRIMARY KEY,
    name text NOT NULL UNIQUE,
    region_id int NOT NULL
);

CREATE TABLE supplier (
    id int PRIMARY KEY,
    name text NOT NULL,
    address text NOT NULL,
    nation_id int NOT NULL,
    phone text NOT NULL,
    balance numeric(12, 2) NOT NULL,
    comment text NOT NULL
);

CREATE TABLE customer (
    id int PRIMARY KEY,
    name text NOT NULL,
    address text NOT NULL,
    nation_id int NOT NULL,
    phone text NOT NULL,
    balance numeric(12, 2) NOT NULL,
    segment text NOT NULL,
    comment text NOT NULL
);

CREATE TABLE part (
    id int PRIMARY KEY,
    name text NOT NULL,
    maker text NOT NULL,
    brand text NOT NULL,
    type text NOT NULL,
    size int NOT NULL,
    container text NOT NULL,
    price numeric(12, 2) NOT NULL
);

-- What each supplier has in stock.
CREATE TABLE partsupp (
    part_id int,
    supplier_id int,
    available int NOT NULL,
    cost numeric(12, 2) NOT NULL,
    PRIMARY KEY (part_id, supplier_id)
);

CREATE TABLE orders (
    id int PRIMARY KEY,
    customer_id int NOT NULL,
    status char(1) NOT NULL,        -- F fulfilled, O open, P partly fulfilled
    total numeric(12, 2) NOT NULL,
    date date NOT NULL,
    priority text NOT NULL,
    ship_priority int NOT NULL,
    comment text NOT NULL
);

CREATE TABLE lineitem (
    order_id int,
    line int,
    part_id int NOT NULL,
    supplier_id int NOT NULL,
    quantity numeric(12, 2) NOT NULL,
    price numeric(12, 2) NOT NULL,  -- of the whole quantity, before discount and tax
    discount numeric(12, 2) NOT NULL,
    tax numeric(12, 2) NOT NULL,
    return_flag char(1) NOT NULL,   -- R returned, A accepted, N not yet received
    status char(1) NOT NULL,
    ship_date date NOT NULL,
    commit_date date NOT NULL,
    receipt_date date NOT NULL,
    instructions text NOT NULL,
    ship_mode text NOT NULL,
    PRIMARY KEY (order_id, line)
);

\ir generate.sql

ALTER TABLE nation ADD FOREIGN KEY (region_id) REFERENCES region;
ALTER TABLE supplier ADD FOREIGN KEY (nation_id) REFERENCES nation;
ALTER TABLE customer ADD FOREIGN KEY (nation_id) REFERENCES nation;
ALTER TABLE orders ADD FOREIGN KEY (customer_id) REFERENCES customer;
ALTER TABLE partsupp
    ADD FOREIGN KEY (part_id) REFERENCES part,
    ADD FOREIGN KEY (supplier_id) REFERENCES supplier;
ALTER TABLE lineitem
    ADD FOREIGN KEY (order_id) REFERENCES orders,
    ADD FOREIGN KEY (part_id) REFERENCES part,
    ADD FOREIGN KEY (supplier_id) REFERENCES supplier,
    ADD FOREIGN KEY (part_id, supplier_id) REFERENCES partsupp;

CREATE INDEX ON supplier (nation_id);
CREATE INDEX ON customer (nation_id);
CREATE INDEX ON orders (customer_id);
CREATE INDEX ON partsupp (supplier_id);
CREATE INDEX ON lineitem (part_id, supplier_id);
CREATE INDEX ON lineitem (supplier_id);

VACUUM ANALYZE region, nation, supplier, customer, part, partsupp, orders, lineitem;
