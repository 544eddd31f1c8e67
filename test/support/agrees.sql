-- agrees(): the query's outputs are the one column of the SQL, by rabbit() and by rabbit_sql().

CREATE FUNCTION agrees(query text, plain text, params jsonb DEFAULT '{}') RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    collect CONSTANT text := 'SELECT coalesce(jsonb_agg(v), ''[]'') FROM (%s) AS t (v)';
    expected jsonb;
    called jsonb;
    written jsonb;
BEGIN
    EXECUTE format(collect, plain) INTO expected;
    BEGIN
        EXECUTE format(collect, 'SELECT * FROM rabbit($1, $2)') USING query, params INTO called;
        EXECUTE format(collect, rabbit_sql(query, params)) INTO written;
    EXCEPTION WHEN OTHERS THEN
        RETURN fail(query) || E'\n' || diag(SQLSTATE || ': ' || SQLERRM);
    END;
    RETURN is(ARRAY[called, written], ARRAY[expected, expected], query || ' with ' || params::text);
END $$;
