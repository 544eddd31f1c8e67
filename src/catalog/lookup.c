/*
 * lookup.c
 *	  Finding and listing classes and schemas by name.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_namespace.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"

#include "catalog/internal.h"
#include "compat.h"

bool
schema_is_usable(Oid schema)
{
	return object_aclcheck(NamespaceRelationId, schema, GetUserId(), ACL_USAGE) == ACLCHECK_OK;
}

/* A NULL schema means the search_path. */
static List *
find_classes_by_name(Catalog *catalog, char *schema, const char *name, NameMatch match)
{
	List *classes = NIL;
	ListCell *cell;

	depend_on_class_name(catalog, name);
	foreach(cell, find_spellings(RelationRelationId, name, match))
	{
		/* This looks again if the table was dropped or renamed while it waited for the lock. */
		Oid relid = RangeVarGetRelid(makeRangeVar(schema, lfirst(cell), -1), AccessShareLock, true);
		EntityClass *class = OidIsValid(relid) ? class_by_relid(catalog, relid) : NULL;

		if (class != NULL)
			classes = lappend(classes, class);
	}
	return classes;
}

List *
find_classes(Catalog *catalog, const char *name, NameMatch match)
{
	return find_classes_by_name(catalog, NULL, name, match);
}

List *
find_classes_in_schema(Catalog *catalog, Oid schema, const char *name, NameMatch match)
{
	char *schema_name = get_namespace_name_or_temp(schema);

	if (schema_name == NULL)
		return NIL;
	if (!schema_is_usable(schema))
		aclcheck_error(ACLCHECK_NO_PRIV, OBJECT_SCHEMA, schema_name);
	return find_classes_by_name(catalog, schema_name, name, match);
}

List *
find_schemas(const char *name, NameMatch match)
{
	List *schemas = NIL;
	ListCell *cell;

	foreach(cell, names_match(name, "pg_temp", match)
					  ? list_make1("pg_temp")
					  : find_spellings(NamespaceRelationId, name, match))
	{
		Oid schema = LookupNamespaceNoError(lfirst(cell));

		if (OidIsValid(schema))
			schemas = lappend_oid(schemas, schema);
	}
	return schemas;
}

static int
compare_class_names(const ListCell *a, const ListCell *b)
{
	const ClassName *left = lfirst(a);
	const ClassName *right = lfirst(b);
	int order = strcmp(left->name, right->name);

	return order != 0 ? order : strcmp(left->schema, right->schema);
}

static bool
is_system_schema(Oid schema, const char *name)
{
	return schema == PG_CATALOG_NAMESPACE || strcmp(name, "information_schema") == 0;
}

/* The classes of one schema or of all, and of one name or of any. */
static List *
scan_classes(Oid schema, const char *name)
{
	Relation pg_class = table_open(RelationRelationId, AccessShareLock);
	SysScanDesc scan = systable_beginscan(pg_class, InvalidOid, false, NULL, 0, NULL);
	Oid declarations = declarations_table();
	List *classes = NIL;
	HeapTuple tuple;

	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
	{
		Form_pg_class form = (Form_pg_class) GETSTRUCT(tuple);
		ClassName *class;
		char *schema_name;

		CHECK_FOR_INTERRUPTS();
		if (!is_class_kind(form->relkind) || form->relispartition || form->oid == declarations ||
			(OidIsValid(schema) && form->relnamespace != schema) ||
			(name != NULL && !names_match(NameStr(form->relname), name, MATCH_CASE_BLIND)))
			continue;
		schema_name = get_namespace_name_or_temp(form->relnamespace);
		if (schema_name == NULL || isOtherTempNamespace(form->relnamespace) ||
			!schema_is_usable(form->relnamespace) ||
			(!OidIsValid(schema) && is_system_schema(form->relnamespace, schema_name)))
			continue;

		class = palloc(sizeof(ClassName));
		*class = (ClassName){.relid = form->oid,
							 .relkind = form->relkind,
							 .name = pstrdup(NameStr(form->relname)),
							 .schema = schema_name};
		classes = lappend(classes, class);
	}
	systable_endscan(scan);
	table_close(pg_class, AccessShareLock);

	list_sort(classes, compare_class_names);
	return classes;
}

static List *
filter_by_visibility(List *classes, bool visible)
{
	List *kept = NIL;
	ListCell *cell;

	foreach(cell, classes)
	{
		ClassName *class = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if ((RelnameGetRelid(class->name) == class->relid) == visible)
			kept = lappend(kept, class);
	}
	return kept;
}

List *
list_classes(Oid schema)
{
	List *classes = scan_classes(schema, NULL);

	return OidIsValid(schema) ? classes : filter_by_visibility(classes, true);
}

List *
list_classes_off_path(const char *name)
{
	return filter_by_visibility(scan_classes(InvalidOid, name), false);
}
