\echo Use "ALTER EXTENSION rabbit UPDATE TO '0.2.0'" to load this file. \quit

-- Inlining

CREATE FUNCTION rabbit_support(internal) RETURNS internal
    LANGUAGE c STRICT AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_support(internal) IS 'planner support for the functions that run a Rabbit query';

ALTER FUNCTION rabbit(text, jsonb) SUPPORT rabbit_support;
ALTER FUNCTION rabbit_rows(text, jsonb) SUPPORT rabbit_support;
ALTER FUNCTION rabbit_as(anyelement, text, jsonb) SUPPORT rabbit_support;

CREATE FUNCTION rabbit_build_jsonb(type text, VARIADIC "any") RETURNS jsonb
    LANGUAGE c STABLE PARALLEL SAFE COST 10 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_build_jsonb(text, "any") IS 'for Rabbit''s own plans: an output as jsonb';

CREATE FUNCTION rabbit_build_nested(type text, result anyelement, value "any") RETURNS anyelement
    LANGUAGE c STABLE PARALLEL SAFE COST 10 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_build_nested(text, anyelement, "any") IS 'for Rabbit''s own plans: a nested field as declared';

-- rabbit_table

CREATE TYPE rabbit_query;
CREATE FUNCTION rabbit_query_in(cstring) RETURNS rabbit_query
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_query_in(cstring) IS 'I/O';
CREATE FUNCTION rabbit_query_out(rabbit_query) RETURNS cstring
    LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE AS 'textout';
COMMENT ON FUNCTION rabbit_query_out(rabbit_query) IS 'I/O';
CREATE FUNCTION rabbit_query_recv(internal) RETURNS rabbit_query
    LANGUAGE internal STABLE STRICT PARALLEL SAFE AS 'textrecv';
COMMENT ON FUNCTION rabbit_query_recv(internal) IS 'I/O';
CREATE TYPE rabbit_query (
    INPUT = rabbit_query_in, OUTPUT = rabbit_query_out, RECEIVE = rabbit_query_recv, LIKE = pg_catalog.text);
COMMENT ON TYPE rabbit_query IS 'the literal query of rabbit_table';

-- With these, a query that is not a literal gets the error of rabbit_table, which says what to do.
CREATE CAST (text AS rabbit_query) WITHOUT FUNCTION AS IMPLICIT;
CREATE CAST (varchar AS rabbit_query) WITHOUT FUNCTION AS IMPLICIT;

CREATE TYPE rabbit_columns AS (not_known_yet integer);
COMMENT ON TYPE rabbit_columns IS 'stands for the columns of rabbit_table until its query is compiled';

CREATE FUNCTION rabbit_table(query rabbit_query, params jsonb DEFAULT '{}') RETURNS SETOF rabbit_columns
    LANGUAGE c STABLE PARALLEL UNSAFE COST 100 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_table(rabbit_query, jsonb) IS 'run a literal Rabbit query, giving its own columns';

CREATE FUNCTION rabbit_table_rows(query text, params jsonb) RETURNS SETOF record
    LANGUAGE c STABLE STRICT PARALLEL UNSAFE COST 100 SUPPORT rabbit_support AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_table_rows(text, jsonb) IS 'what rabbit_table becomes if its parameters are not a literal';
