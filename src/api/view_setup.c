/*
 * view_setup.c
 *	  Carrying what was set up on a view over to its replacement.
 *
 * A materialized view, or a view whose columns change, can only be replaced by
 * dropping it. Like pg_dump, we read what hangs on it from the catalog as SQL
 * commands, which the server then checks as it would the user's own.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"

#include "api/view_setup.h"
#include "compat.h"
#include "exec/statement.h"

/* Each query gets the view as $1, and gives one column of text. */
#define VIEW_AND_GRANTS                                                                            \
	"WITH view AS (SELECT oid::regclass AS name, * FROM pg_class WHERE oid = $1),"                 \
	" grants AS ("                                                                                 \
	"  SELECT NULL::name AS attname, g.*"                                                          \
	"  FROM view, aclexplode(coalesce(relacl, acldefault('r', relowner))) g"                       \
	"  UNION ALL SELECT attname, g.* FROM pg_attribute, aclexplode(attacl) g"                      \
	"  WHERE attrelid = $1) "

#define GRANTEE "CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END"

static const char storage_query[] =
	"SELECT concat_ws(' ',"
	" (SELECT 'USING ' || quote_ident(amname) FROM pg_am WHERE oid = c.relam),"
	" (SELECT 'WITH (' || string_agg(format('%s%I = %L', prefix, option_name, option_value), ', ')"
	"         || ')'"
	"  FROM (SELECT '', c.reloptions"
	"        UNION ALL SELECT 'toast.', reloptions FROM pg_class WHERE oid = c.reltoastrelid"
	"       ) o(prefix, options), pg_options_to_table(options)),"
	" (SELECT 'TABLESPACE ' || quote_ident(spcname) FROM pg_tablespace"
	"  WHERE oid = c.reltablespace))"
	" FROM pg_class c WHERE oid = $1";

/* $2 is the new view's column names, and $3 says whether it is materialized. */
static const char losses_query[] = VIEW_AND_GRANTS
	"SELECT pg_describe_object(classid, objid, objsubid)"
	" FROM view, pg_type t, pg_depend"
	" WHERE t.oid = reltype AND deptype <> 'i'"
	"  AND (refclassid, refobjid) IN (('pg_class'::regclass, $1),"
	"   ('pg_type'::regclass, t.oid), ('pg_type'::regclass, t.typarray))"
	"  AND (classid, objid) NOT IN ("
	"   SELECT tableoid, oid FROM pg_rewrite WHERE ev_class = $1 AND ev_type = '1'"
	"   UNION ALL SELECT 'pg_class'::regclass, indexrelid FROM pg_index"
	"   WHERE indrelid = $1 AND $3)"
	" UNION SELECT 'a dependency on ' || pg_describe_object(refclassid, refobjid, 0)"
	" FROM pg_depend WHERE deptype = 'x' AND classid = 'pg_class'::regclass"
	"  AND objid IN (SELECT $1 UNION ALL SELECT indexrelid FROM pg_index WHERE indrelid = $1)"
	" UNION SELECT 'the comment or grants on its type' FROM view JOIN pg_type t ON t.oid = reltype"
	" WHERE typacl IS NOT NULL OR obj_description(t.oid, 'pg_type') IS NOT NULL"
	"  OR obj_description(t.typarray, 'pg_type') IS NOT NULL"
	" UNION SELECT 'the comment on its rule' FROM pg_rewrite"
	" WHERE ev_class = $1 AND obj_description(oid, 'pg_rewrite') IS NOT NULL"
	" UNION SELECT 'a grant by ' || grantor::regrole FROM view, grants WHERE grantor <> relowner"
	" UNION SELECT 'a security label' FROM pg_seclabel"
	"  WHERE classoid = 'pg_class'::regclass AND objoid = $1"
	" UNION SELECT format('the settings of column %I', attname)"
	"  FROM pg_attribute JOIN pg_type t ON t.oid = atttypid"
	"  WHERE attrelid = $1 AND attname = ANY ($2) AND (attstattarget >= 0"
	"   OR attstorage <> typstorage OR attcompression <> '' "
	"   OR attoptions::text ~ 'n_distinct')"
	" UNION SELECT 'the option ' || option FROM view, unnest(reloptions) option"
	"  WHERE (relkind = 'm') <> $3"
	" ORDER BY 1";

static const char owner_query[] =
	"SELECT format('ALTER TABLE %s OWNER TO %s', oid::regclass, relowner::regrole)"
	" FROM pg_class WHERE oid = $1";

static const char setup_query[] = VIEW_AND_GRANTS
	"SELECT command FROM ("
	" SELECT 1, format('GRANT %s %s ON %s TO %s %s', privilege_type,"
	"   '(' || quote_ident(attname) || ')', name, " GRANTEE ","
	"   CASE WHEN is_grantable THEN 'WITH GRANT OPTION' END)"
	"  FROM view, grants WHERE attname IS NULL OR attname = ANY ($2)"
	" UNION ALL SELECT 2, pg_get_indexdef(indexrelid) FROM pg_index WHERE indrelid = $1"
	" UNION ALL SELECT 3, format('ALTER INDEX %s SET TABLESPACE %I', i.oid::regclass, spcname)"
	"  FROM pg_index JOIN pg_class i ON i.oid = indexrelid"
	"  JOIN pg_tablespace s ON s.oid = i.reltablespace WHERE indrelid = $1"
	" UNION ALL SELECT 3, format('ALTER INDEX %s ALTER %s SET STATISTICS %s',"
	"   indexrelid::regclass, attnum, attstattarget)"
	"  FROM pg_index JOIN pg_attribute ON attrelid = indexrelid"
	"  WHERE indrelid = $1 AND attstattarget >= 0"
	" UNION ALL SELECT 3, format('ALTER TABLE %s CLUSTER ON %I', name, i.relname)"
	"  FROM view, pg_index JOIN pg_class i ON i.oid = indexrelid"
	"  WHERE indrelid = $1 AND indisclustered"
	" UNION ALL SELECT 3, format('COMMENT ON INDEX %s IS %L', indexrelid::regclass, comment)"
	"  FROM pg_index, obj_description(indexrelid, 'pg_class') comment"
	"  WHERE indrelid = $1 AND comment IS NOT NULL"
	" UNION ALL SELECT 3, format('COMMENT ON COLUMN %s.%I IS %L', name, attname, comment)"
	"  FROM view, pg_attribute, col_description(attrelid, attnum) comment"
	"  WHERE attrelid = $1 AND attname = ANY ($2) AND comment IS NOT NULL"
	") commands(step, command) ORDER BY step";

/* The new view starts with its owner's privileges, and any defaults. */
static const char revoke_query[] = VIEW_AND_GRANTS
	"SELECT DISTINCT format('REVOKE ALL ON %s FROM %s', name, " GRANTEE ") FROM view, grants";

/* No object of the user's may stand in for one of the catalog's, and names print in full. */
static int
restrict_search_path(void)
{
	int nest_level = NewGUCNestLevel();

	set_config_option("search_path", "pg_catalog, pg_temp", PGC_USERSET, PGC_S_SESSION,
					  GUC_ACTION_SAVE, true, 0, false);
	return nest_level;
}

static List *
query_catalog(const char *sql, int nparams, const Datum *values)
{
	Oid types[] = {OIDOID, NAMEARRAYOID, BOOLOID};
	ParamListInfo params = makeParamList(nparams);
	int nest_level = restrict_search_path();
	List *texts;

	for (int i = 0; i < nparams; i++)
		params->params[i] = (ParamExternData){values[i], false, PARAM_FLAG_CONST, types[i]};
	texts = collect_texts(prepare_statement(sql, nparams, types), params);
	AtEOXact_GUC(true, nest_level);
	return texts;
}

static List *
query_about(Oid view, const char *sql)
{
	Datum relid = ObjectIdGetDatum(view);

	return query_catalog(sql, 1, &relid);
}

const char *
view_storage_clauses(Oid view)
{
	return linitial(query_about(view, storage_query));
}

static Datum
column_names(TupleDesc columns)
{
	Datum *names = palloc(columns->natts * sizeof(Datum));

	for (int i = 0; i < columns->natts; i++)
		names[i] = NameGetDatum(&TupleDescAttr(columns, i)->attname);
	return PointerGetDatum(
		construct_array(names, columns->natts, NAMEOID, NAMEDATALEN, false, TYPALIGN_CHAR));
}

static void
report_losses(Oid view, List *losses)
{
	StringInfoData listed;
	ListCell *cell;

	initStringInfo(&listed);
	foreach(cell, losses)
		appendStringInfo(&listed, "%s%s", listed.len > 0 ? "; " : "", (char *) lfirst(cell));
	ereport(
		ERROR, errcode(ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST),
		errmsg("cannot replace view \"%s\" without losing what depends on it", get_rel_name(view)),
		errdetail("It would have to be dropped, and with it: %s.", listed.data),
		errhint("An ordinary view is replaced in place if its columns stay as they are, and "
				"new ones come last. Otherwise remove those first."));
}

List *
save_view_setup(Oid view, TupleDesc new_columns, bool materialized)
{
	Datum params[] = {ObjectIdGetDatum(view), column_names(new_columns),
					  BoolGetDatum(materialized)};
	List *losses = query_catalog(losses_query, 3, params);

	if (losses != NIL)
		report_losses(view, losses);
	return list_concat(query_about(view, owner_query), query_catalog(setup_query, 2, params));
}

static void
name_command_in_error(void *command)
{
	errcontext("while keeping what was set up on the old view: %s", (char *) command);
}

static void
run_setup_command(char *command)
{
	ErrorContextCallback callback = {error_context_stack, name_command_in_error, command};

	error_context_stack = &callback;
	run_command(command);
	error_context_stack = callback.previous;
}

/* The first command sets the owner. */
void
restore_view_setup(Oid view, List *commands)
{
	int nest_level = restrict_search_path();
	ListCell *cell;

	run_setup_command(linitial(commands));
	commands = list_concat(query_about(view, revoke_query), list_delete_first(commands));
	foreach(cell, commands)
		run_setup_command(lfirst(cell));
	AtEOXact_GUC(true, nest_level);
}
