-- uses(): the query's plan has just these kernels, and its answer is that with no rewrites. It needs stores.sql.

CREATE FUNCTION outputs(query text, rewrites text) RETURNS text LANGUAGE plpgsql SET rabbit.enable_rewrites = on AS $$
BEGIN
    PERFORM set_config('rabbit.enable_rewrites', rewrites, true);
    RETURN (SELECT md5(jsonb_agg(output)::text) FROM rabbit(query) output);
END $$;

CREATE FUNCTION uses(kernels text, query text, reason text) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT is(kernels_of(query), kernels, reason)
    UNION ALL
    SELECT ok(outputs(query, 'on') = outputs(query, 'off'), reason || ': the answer') $$;
