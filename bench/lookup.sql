-- One look-up by key, as columns and as jsonb, in Rabbit and in PL/pgSQL.

CREATE OR REPLACE FUNCTION rabbit_lookup(wanted int) RETURNS TABLE (name text, salary int) LANGUAGE rabbit STABLE
AS 'employee:filter(id = wanted):select(name, salary)';

CREATE OR REPLACE FUNCTION plpgsql_lookup(wanted int) RETURNS TABLE (name text, salary int) LANGUAGE plpgsql STABLE
AS $$
BEGIN
    RETURN QUERY SELECT e.name, e.salary FROM employee e WHERE e.id = wanted;
END
$$;

CREATE OR REPLACE FUNCTION plpgsql_lookup_jsonb(wanted int) RETURNS SETOF jsonb LANGUAGE plpgsql STABLE
AS $$
BEGIN
    RETURN QUERY SELECT jsonb_build_object('name', name, 'salary', salary) FROM employee WHERE id = wanted;
END
$$;
