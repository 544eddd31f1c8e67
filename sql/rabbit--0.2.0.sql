\echo Use "CREATE EXTENSION rabbit" to load this file. \quit

-- A query may call any function that is not volatile, even one that is unsafe in parallel mode, so
-- the functions that compile or run one are PARALLEL UNSAFE. That restricts only the calling
-- statement: the query inside gets a parallel plan of its own.

CREATE FUNCTION rabbit(query text, params jsonb DEFAULT '{}') RETURNS SETOF jsonb
    LANGUAGE c STABLE STRICT PARALLEL UNSAFE COST 100 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit(text, jsonb) IS 'run a Rabbit query, giving each output as jsonb';

CREATE FUNCTION rabbit_rows(query text, params jsonb DEFAULT '{}') RETURNS SETOF record
    LANGUAGE c STABLE STRICT PARALLEL UNSAFE COST 100 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_rows(text, jsonb) IS 'run a Rabbit query, giving the columns listed after AS';

CREATE FUNCTION rabbit_as(shape anyelement, query text, params jsonb DEFAULT '{}') RETURNS SETOF anyelement
    LANGUAGE c STABLE PARALLEL UNSAFE COST 100 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_as(anyelement, text, jsonb) IS 'run a Rabbit query, giving values of the type of shape';

CREATE FUNCTION rabbit_sql(query text, params jsonb DEFAULT '{}') RETURNS text
    LANGUAGE c STABLE STRICT PARALLEL UNSAFE COST 100 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_sql(text, jsonb) IS 'translate a Rabbit query to a SELECT that stands alone';

CREATE FUNCTION rabbit_type(query text, params jsonb DEFAULT '{}') RETURNS text
    LANGUAGE c STABLE STRICT PARALLEL UNSAFE COST 100 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_type(text, jsonb) IS 'show the type and cardinality of a Rabbit query';

CREATE FUNCTION rabbit_explain(query text, params jsonb DEFAULT '{}', "analyze" boolean DEFAULT false)
    RETURNS SETOF text
    LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE COST 100 ROWS 20 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_explain(text, jsonb, boolean) IS 'show the execution plan of a Rabbit query';

CREATE FUNCTION rabbit_describe(query text DEFAULT 'home')
    RETURNS TABLE (name text, type text, cardinality text, source text)
    LANGUAGE c STABLE STRICT PARALLEL UNSAFE COST 100 ROWS 20 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_describe(text) IS 'list the names in scope after a Rabbit query';

CREATE FUNCTION rabbit_diagram(schema name DEFAULT current_schema) RETURNS text
    LANGUAGE c STABLE STRICT PARALLEL RESTRICTED COST 100 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_diagram(name) IS 'draw the classes and relationships of a schema as Mermaid text';

CREATE FUNCTION rabbit_view(name text, query text, materialized boolean DEFAULT false) RETURNS regclass
    LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_view(text, text, boolean) IS 'create or replace a view over a Rabbit query';

CREATE FUNCTION rabbit_call_handler() RETURNS language_handler
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_call_handler() IS 'call handler of LANGUAGE rabbit';

CREATE FUNCTION rabbit_validator(oid) RETURNS void
    LANGUAGE c STRICT AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_validator(oid) IS 'validator of LANGUAGE rabbit';

CREATE TRUSTED LANGUAGE rabbit HANDLER rabbit_call_handler VALIDATOR rabbit_validator;
COMMENT ON LANGUAGE rabbit IS 'Rabbit, a combinator query language';

-- Whoever installs the extension decides who may use the language.
ALTER LANGUAGE rabbit OWNER TO @extowner@;

-- The extension may be in pg_catalog, where it could not otherwise create a table or a row type.
SELECT pg_catalog.set_config('allow_system_table_mods', 'on', true) WHERE current_schema = 'pg_catalog';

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

-- Declared keys

CREATE TABLE rabbit_declaration (
    schema name NOT NULL,
    class name NOT NULL,
    kind text NOT NULL,
    columns name[] NOT NULL,
    target_schema name,
    target name,
    target_columns name[],
    name text,
    reverse text,
    declarer regrole NOT NULL) USING heap;
COMMENT ON TABLE rabbit_declaration IS 'what rabbit_declare stores';
CREATE INDEX ON rabbit_declaration (class);
CREATE INDEX ON rabbit_declaration (target);
ALTER TABLE rabbit_declaration REPLICA IDENTITY FULL;
SELECT pg_catalog.pg_extension_config_dump('rabbit_declaration', '');
GRANT SELECT, INSERT ON rabbit_declaration TO PUBLIC;

CREATE FUNCTION rabbit_guard_declarations() RETURNS trigger
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_guard_declarations() IS 'lets only the owner of a class declare for it';
CREATE TRIGGER guard_before_insert BEFORE INSERT ON rabbit_declaration
    FOR EACH ROW EXECUTE FUNCTION rabbit_guard_declarations();
CREATE TRIGGER guard_after_insert AFTER INSERT ON rabbit_declaration
    FOR EACH ROW EXECUTE FUNCTION rabbit_guard_declarations();
CREATE TRIGGER guard_change BEFORE UPDATE OR DELETE OR TRUNCATE ON rabbit_declaration
    FOR EACH STATEMENT EXECUTE FUNCTION rabbit_guard_declarations();

CREATE FUNCTION rabbit_declare(class text, key text, name text DEFAULT NULL, reverse text DEFAULT NULL) RETURNS void
    LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_declare(text, text, text, text) IS 'declare a key that the server does not know';

CREATE FUNCTION rabbit_undeclare(class text, key text DEFAULT NULL) RETURNS void
    LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_undeclare(text, text) IS 'remove one or all of the declared keys of a class';

CREATE FUNCTION rabbit_declarations() RETURNS TABLE (class text, key text, name text, reverse text)
    LANGUAGE c STABLE PARALLEL RESTRICTED AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_declarations() IS 'list the declared keys';

CREATE FUNCTION rabbit_suggest(schema name DEFAULT current_schema) RETURNS SETOF text
    LANGUAGE c VOLATILE STRICT PARALLEL UNSAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_suggest(name) IS 'propose declarations that names suggest and the data bears out';

CREATE FUNCTION rabbit_check() RETURNS TABLE (object text, problem text)
    LANGUAGE c VOLATILE PARALLEL UNSAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_check() IS 'list the Rabbit functions, views and declarations that are broken';

-- Kernels

CREATE FUNCTION rabbit_first_step(internal, bigint, text, VARIADIC "any") RETURNS internal
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_first_step IS 'aggregate support';
CREATE FUNCTION rabbit_first_combine(internal, internal) RETURNS internal
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_first_combine IS 'aggregate support';
CREATE FUNCTION rabbit_first_send(internal) RETURNS bytea
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_first_send IS 'aggregate support';
CREATE FUNCTION rabbit_first_receive(bytea, internal) RETURNS internal
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_first_receive IS 'aggregate support';
CREATE FUNCTION rabbit_first_final(internal) RETURNS record[]
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_first_final IS 'aggregate support';
CREATE AGGREGATE rabbit_first(bigint, text, VARIADIC "any") (
    STYPE = internal, SSPACE = 256, SFUNC = rabbit_first_step, FINALFUNC = rabbit_first_final, PARALLEL = SAFE,
    COMBINEFUNC = rabbit_first_combine, SERIALFUNC = rabbit_first_send, DESERIALFUNC = rabbit_first_receive);
COMMENT ON AGGREGATE rabbit_first(bigint, text, VARIADIC "any") IS 'for Rabbit''s own plans: the first rows in an order';

CREATE FUNCTION rabbit_list_step(internal, text, anynonarray, VARIADIC "any") RETURNS internal
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_list_step IS 'aggregate support';
CREATE FUNCTION rabbit_list_final(internal, text, anynonarray, VARIADIC "any") RETURNS anyarray
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_list_final IS 'aggregate support';
CREATE AGGREGATE rabbit_list(text, anynonarray, VARIADIC "any") (
    STYPE = internal, SSPACE = 256, PARALLEL = SAFE,
    SFUNC = rabbit_list_step, FINALFUNC = rabbit_list_final, FINALFUNC_EXTRA);
COMMENT ON AGGREGATE rabbit_list(text, anynonarray, VARIADIC "any") IS 'for Rabbit''s own plans: the values in an order';

CREATE FUNCTION rabbit_tally_step(internal, anyelement) RETURNS internal
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_tally_step IS 'aggregate support';
CREATE FUNCTION rabbit_count_distinct_final(internal) RETURNS bigint
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_count_distinct_final IS 'aggregate support';
CREATE FUNCTION rabbit_distinct_final(internal, anyelement) RETURNS anyarray
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_distinct_final IS 'aggregate support';
CREATE FUNCTION rabbit_mode_final(internal, anyelement) RETURNS anyelement
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_mode_final IS 'aggregate support';
CREATE AGGREGATE rabbit_count_distinct(anyelement) (
    STYPE = internal, SSPACE = 256, PARALLEL = SAFE,
    SFUNC = rabbit_tally_step, FINALFUNC = rabbit_count_distinct_final);
COMMENT ON AGGREGATE rabbit_count_distinct(anyelement) IS 'for Rabbit''s own plans: the number of distinct values';
CREATE AGGREGATE rabbit_distinct(anyelement) (
    STYPE = internal, SSPACE = 256, PARALLEL = SAFE,
    SFUNC = rabbit_tally_step, FINALFUNC = rabbit_distinct_final, FINALFUNC_EXTRA);
COMMENT ON AGGREGATE rabbit_distinct(anyelement) IS 'for Rabbit''s own plans: the distinct values';
CREATE AGGREGATE rabbit_mode(anyelement) (
    STYPE = internal, SSPACE = 256, PARALLEL = SAFE,
    SFUNC = rabbit_tally_step, FINALFUNC = rabbit_mode_final, FINALFUNC_EXTRA);
COMMENT ON AGGREGATE rabbit_mode(anyelement) IS 'for Rabbit''s own plans: the commonest value';

CREATE FUNCTION rabbit_percentile_step(internal, anyelement, float8[]) RETURNS internal
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_percentile_step IS 'aggregate support';
CREATE FUNCTION rabbit_percentile_cont_final(internal, anyelement, float8[]) RETURNS anyarray
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_percentile_cont_final IS 'aggregate support';
CREATE FUNCTION rabbit_percentile_disc_final(internal, anyelement, float8[]) RETURNS anyarray
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_percentile_disc_final IS 'aggregate support';
CREATE AGGREGATE rabbit_percentile_cont(anyelement, float8[]) (
    STYPE = internal, SSPACE = 256, PARALLEL = SAFE,
    SFUNC = rabbit_percentile_step, FINALFUNC = rabbit_percentile_cont_final, FINALFUNC_EXTRA);
COMMENT ON AGGREGATE rabbit_percentile_cont(anyelement, float8[]) IS 'for Rabbit''s own plans: continuous percentiles';
CREATE AGGREGATE rabbit_percentile_disc(anyelement, float8[]) (
    STYPE = internal, SSPACE = 256, PARALLEL = SAFE,
    SFUNC = rabbit_percentile_step, FINALFUNC = rabbit_percentile_disc_final, FINALFUNC_EXTRA);
COMMENT ON AGGREGATE rabbit_percentile_disc(anyelement, float8[]) IS 'for Rabbit''s own plans: discrete percentiles';

CREATE FUNCTION rabbit_hierarchy_step(internal, text, "any", VARIADIC "any") RETURNS internal
    LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_hierarchy_step IS 'aggregate support';
CREATE FUNCTION rabbit_hierarchy_final(internal) RETURNS bytea
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_hierarchy_final IS 'aggregate support';
CREATE AGGREGATE rabbit_hierarchy(text, "any", VARIADIC "any") (
    STYPE = internal, PARALLEL = SAFE, SFUNC = rabbit_hierarchy_step, FINALFUNC = rabbit_hierarchy_final);
COMMENT ON AGGREGATE rabbit_hierarchy(text, "any", VARIADIC "any") IS 'for Rabbit''s own plans: a measure of each node of a hierarchy';
CREATE FUNCTION rabbit_measure(bytea, VARIADIC "any") RETURNS bigint
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_measure IS 'for Rabbit''s own plans: the measure of one node';
CREATE FUNCTION rabbit_measure_text(bytea, VARIADIC "any") RETURNS text
    LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_measure_text IS 'for Rabbit''s own plans: the measure of one node, as text';

CREATE AGGREGATE rabbit_count(*) (
    STYPE = bigint, INITCOND = '0', PARALLEL = SAFE, SFUNC = pg_catalog.int8inc, COMBINEFUNC = pg_catalog.int8pl);
COMMENT ON AGGREGATE rabbit_count(*) IS 'for Rabbit''s own plans: the number of rows, from an index where it can be';

CREATE FUNCTION rabbit_slide(anyelement, text, text, text, "any", "any", VARIADIC "any") RETURNS anyelement
    LANGUAGE c WINDOW STABLE PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION rabbit_slide IS 'for Rabbit''s own plans: an aggregate of the rows whose keys are within bounds';

SET LOCAL allow_system_table_mods TO DEFAULT;
