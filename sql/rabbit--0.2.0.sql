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
