/*
 * view.c
 *	  rabbit_view(): an ordinary or materialized view over a query's SQL.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "commands/comment.h"
#include "miscadmin.h"
#include "tcop/utility.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/varlena.h"

#include "api/view_setup.h"
#include "compat.h"
#include "compile.h"
#include "exec/search.h"
#include "exec/statement.h"

SQL_FUNCTION(rabbit_view);

typedef struct NewView
{
	Oid schema;
	const char *name;
	const char *qualified_name;
	bool materialized;
	Statement *select;
} NewView;

static const char *
view_keyword(bool materialized)
{
	return materialized ? "MATERIALIZED VIEW" : "VIEW";
}

static bool
reads_temporary_table(const Statement *select)
{
	ListCell *cell;

	foreach(cell, select->source->relationOids)
	{
		if (get_rel_persistence(lfirst_oid(cell)) == RELPERSISTENCE_TEMP)
			return true;
	}
	return false;
}

/* CREATE OR REPLACE VIEW can only add columns at the end. */
static bool
extends_columns(Oid view, TupleDesc new_columns)
{
	Relation relation = relation_open(view, NoLock);
	TupleDesc old_columns = RelationGetDescr(relation);
	bool extends = new_columns->natts >= old_columns->natts;

	for (int i = 0; extends && i < old_columns->natts; i++)
	{
		Form_pg_attribute before = TupleDescAttr(old_columns, i);
		Form_pg_attribute after = TupleDescAttr(new_columns, i);

		extends = strcmp(NameStr(before->attname), NameStr(after->attname)) == 0 &&
				  before->atttypid == after->atttypid && before->atttypmod == after->atttypmod &&
				  before->attcollation == after->attcollation;
	}
	relation_close(relation, NoLock);
	return extends;
}

static void
check_replaceable(Oid old, const NewView *view)
{
	if (get_rel_relkind(old) != RELKIND_VIEW && get_rel_relkind(old) != RELKIND_MATVIEW)
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("\"%s\" already exists, and is not a view", view->name));
	if (list_member_oid(view->select->source->relationOids, old))
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				errmsg("view \"%s\" cannot be replaced by a query that reads it", view->name));
}

/* The new view is made empty, so that its query first runs as the old one's owner. */
static void
recreate_view(Oid old, const NewView *view)
{
	const char *keyword = view_keyword(view->materialized);
	bool was_materialized = get_rel_relkind(old) == RELKIND_MATVIEW;
	const char *storage = was_materialized == view->materialized ? view_storage_clauses(old) : "";
	List *setup = save_view_setup(old, view->select->source->resultDesc, view->materialized);
	int nest_level = NewGUCNestLevel();

	/* What was in the database's own tablespace stays there. */
	if (was_materialized)
		set_config_option("default_tablespace", "", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE,
						  true, 0, false);
	run_command(psprintf("DROP %s %s", view_keyword(was_materialized), view->qualified_name));
	run_command(psprintf("CREATE %s %s %s AS %s%s", keyword, view->qualified_name, storage,
						 view->select->sql, view->materialized ? " WITH NO DATA" : ""));
	restore_view_setup(get_relname_relid(view->name, view->schema), setup);
	AtEOXact_GUC(true, nest_level);
	if (view->materialized)
		run_command(psprintf("REFRESH MATERIALIZED VIEW %s", view->qualified_name));
}

static void
replace_view(Oid old, const NewView *view)
{
	check_replaceable(old, view);
	if (!view->materialized && get_rel_relkind(old) == RELKIND_VIEW &&
		extends_columns(old, view->select->source->resultDesc))
		run_command(psprintf("CREATE OR REPLACE VIEW %s %s AS %s", view->qualified_name,
							 view_storage_clauses(old), view->select->sql));
	else
		recreate_view(old, view);
}

Datum
rabbit_view(PG_FUNCTION_ARGS)
{
	RangeVar *name = makeRangeVarFromNameList(textToQualifiedNameList(PG_GETARG_TEXT_PP(0)));
	RabbitSource source = {.text = text_to_cstring(PG_GETARG_TEXT_PP(1))};
	NewView view = {.name = name->relname, .materialized = PG_GETARG_BOOL(2)};
	CompiledQuery query;
	Oid relid;

	PreventCommandIfReadOnly("rabbit_view()");

	/*
	 * A materialized view is computed whole. Any other must also suit a reader who wants one row.
	 */
	query = compile_query(&source, SQL_TO_STORE);
	view.select = prepare_statement(view.materialized ? cheapest_sql(&query) : query.sql, 0, NULL);

	/* As with CREATE VIEW, a view of a temporary table is temporary. */
	if (!view.materialized && reads_temporary_table(view.select))
		name->relpersistence = RELPERSISTENCE_TEMP;

	/* This also checks that the user owns what is there, before locking it. */
	view.schema = RangeVarGetAndCheckCreationNamespace(name, AccessExclusiveLock, &relid);
	view.qualified_name = quote_qualified_identifier(get_namespace_name(view.schema), view.name);

	if (OidIsValid(relid))
		replace_view(relid, &view);
	else
		run_command(psprintf("CREATE %s %s AS %s", view_keyword(view.materialized),
							 view.qualified_name, view.select->sql));

	relid = get_relname_relid(view.name, view.schema);
	CreateComments(relid, RelationRelationId, 0, source.text);
	CommandCounterIncrement();
	PG_RETURN_OID(relid);
}
