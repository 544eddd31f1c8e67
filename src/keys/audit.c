/*
 * audit.c
 *	  rabbit_check(): the stored functions, views and declarations that a migration broke.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/objectaddress.h"
#include "catalog/pg_class.h"
#include "catalog/pg_language.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_proc.h"
#include "commands/comment.h"
#include "commands/proclang.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "compat.h"
#include "keys/keys.h"

SQL_FUNCTION(rabbit_check);

typedef struct Subject
{
	Oid oid;
	const Declaration *declaration;
	const char *problem;
} Subject;

/* OIDs of the rows of a catalog that match, ascending. */
static List *
find_objects(Oid catalog_id, AttrNumber attnum, RegProcedure equality, Datum value)
{
	Relation catalog = table_open(catalog_id, AccessShareLock);
	List *oids = NIL;
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple tuple;

	ScanKeyInit(&key, attnum, BTEqualStrategyNumber, equality, value);
	scan = systable_beginscan(catalog, InvalidOid, false, NULL, 1, &key);
	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
		oids = lappend_oid(oids, *(Oid *) GETSTRUCT(tuple));
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	list_sort(oids, list_oid_cmp);
	return oids;
}

/* As CREATE FUNCTION would, under the search_path that the function sets, if it does. */
static void
check_function(void *arg)
{
	const Subject *subject = arg;
	HeapTuple function = SearchSysCacheCopy1(PROCOID, ObjectIdGetDatum(subject->oid));
	HeapTuple language = SearchSysCacheCopy1(LANGNAME, CStringGetDatum("rabbit"));
	Datum settings;
	bool isnull;

	if (!HeapTupleIsValid(function) || !HeapTupleIsValid(language) ||
		object_aclcheck(NamespaceRelationId, get_func_namespace(subject->oid), GetUserId(),
						ACL_USAGE) != ACLCHECK_OK)
		return;
	settings = SysCacheGetAttr(PROCOID, function, Anum_pg_proc_proconfig, &isnull);
	for (int i = 1; !isnull && i <= ArrayGetNItems(1, ARR_DIMS(DatumGetArrayTypeP(settings))); i++)
	{
		bool missing;
		char *name;
		char *value;

		ParseLongOption(TextDatumGetCString(array_get_element(settings, 1, &i, -1, -1, false,
															  TYPALIGN_INT, &missing)),
						&name, &value);
		if (strcmp(name, "search_path") == 0)
			set_config_option(name, value, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_LOCAL, true, 0,
							  false);
	}
	set_config_option("check_function_bodies", "on", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_LOCAL,
					  true, 0, false);
	OidFunctionCall1(((Form_pg_language) GETSTRUCT(language))->lanvalidator,
					 ObjectIdGetDatum(subject->oid));
}

static void
check_view(void *arg)
{
	Subject *subject = arg;
	char *query = GetComment(subject->oid, RelationRelationId, 0);

	if (query != NULL && may_read_columns(subject->oid, NIL) &&
		pg_class_aclcheck(subject->oid, GetUserId(), ACL_SELECT) == ACLCHECK_OK)
		subject->problem = find_lost_key(subject->oid, query);
}

static void
check_declaration(void *arg)
{
	Subject *subject = arg;
	const Declaration *declaration = subject->declaration;
	Catalog *catalog = create_catalog(NIL);
	Obstacle *obstacle = find_obstacle(catalog, declaration);

	if (obstacle != NULL)
		subject->problem = psprintf("it does not apply: %s", obstacle->message);
	else if (declaration->kind == CONSTR_FOREIGN)
		obstacle = find_name_clash(catalog, declaration);
	else if (may_read_columns(class_named(declaration->schema, declaration->class),
							  declaration->columns))
		obstacle = find_breach_of_key(declaration);
	if (obstacle != NULL && subject->problem == NULL)
		subject->problem = obstacle->message;
}

/* What the caller has no right to examine is not reported as broken. */
static void
examine(FunctionCallInfo fcinfo, void (*check)(void *arg), Oid catalog_id, Subject subject)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "Rabbit check", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);
	ErrorData *error = attempt(check, &subject);
	const Declaration *declaration = subject.declaration;

	if (error != NULL && error->sqlerrcode != ERRCODE_INSUFFICIENT_PRIVILEGE)
		subject.problem = error->message;
	if (subject.problem != NULL)
		return_texts(
			fcinfo,
			(const char *[]){
				declaration != NULL
					? psprintf("declaration %s for %s", format_declaration(declaration),
							   format_class_name(declaration->schema, declaration->class))
					: getObjectDescription(&(ObjectAddress){catalog_id, subject.oid, 0}, true),
				subject.problem});
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
	CHECK_FOR_INTERRUPTS();
}

Datum
rabbit_check(PG_FUNCTION_ARGS)
{
	const char view_kinds[] = {RELKIND_VIEW, RELKIND_MATVIEW};
	ListCell *cell;

	InitMaterializedSRF(fcinfo, 0);
	foreach(cell, find_objects(ProcedureRelationId, Anum_pg_proc_prolang, F_OIDEQ,
							   ObjectIdGetDatum(get_language_oid("rabbit", false))))
		examine(fcinfo, check_function, ProcedureRelationId, (Subject){lfirst_oid(cell)});
	for (size_t i = 0; i < lengthof(view_kinds); i++)
	{
		foreach(cell, find_objects(RelationRelationId, Anum_pg_class_relkind, F_CHAREQ,
								   CharGetDatum(view_kinds[i])))
			examine(fcinfo, check_view, RelationRelationId, (Subject){lfirst_oid(cell)});
	}
	foreach(cell, sorted_declarations())
		examine(fcinfo, check_declaration, InvalidOid, (Subject){.declaration = lfirst(cell)});
	return 0;
}
