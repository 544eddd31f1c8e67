/*
 * search.c
 *	  Searches of the system catalogs that no system cache offers.
 *
 * All go through an index, so their cost does not grow with the database.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_class.h"
#include "catalog/pg_depend.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/rel.h"

#include "catalog/internal.h"

/* About as many index entries as can be read for the price of another descent. */
#define ROWS_PER_PROBE 16

typedef struct NameSearch
{
	Relation catalog;
	Oid index;
	AttrNumber attnum;
	const char *name;
	char prefix[NAMEDATALEN];
	List *spellings;
} NameSearch;

static void
add_spelling(NameSearch *search, const char *spelling)
{
	ListCell *cell;

	foreach(cell, search->spellings)
	{
		if (strcmp(lfirst(cell), spelling) == 0)
			return;
	}
	search->spellings = lappend(search->spellings, pstrdup(spelling));
}

/* Collects the matches that begin with the prefix. With "probe", gives up if many names do. */
static bool
scan_prefix(NameSearch *search, int length, bool probe)
{
	NameData low = {{0}};
	NameData high = {{0}};
	ScanKeyData keys[2];
	SysScanDesc scan;
	HeapTuple tuple;
	int rows = 0;

	memset(NameStr(high), 0xFF, NAMEDATALEN - 1);
	memcpy(NameStr(high), search->prefix, length);
	memcpy(NameStr(low), search->prefix, length);
	ScanKeyInit(&keys[0], search->attnum, BTGreaterEqualStrategyNumber, F_NAMEGE,
				NameGetDatum(&low));
	ScanKeyInit(&keys[1], search->attnum, BTLessEqualStrategyNumber, F_NAMELE, NameGetDatum(&high));

	scan = systable_beginscan(search->catalog, search->index, true, NULL, 2, keys);
	while (HeapTupleIsValid(tuple = systable_getnext(scan)) && (!probe || rows++ < ROWS_PER_PROBE))
	{
		bool isnull;
		Datum found =
			heap_getattr(tuple, search->attnum, RelationGetDescr(search->catalog), &isnull);

		CHECK_FOR_INTERRUPTS();
		if (names_match(NameStr(*DatumGetName(found)), search->name, MATCH_CASE_BLIND))
			add_spelling(search, NameStr(*DatumGetName(found)));
	}
	systable_endscan(scan);
	return !HeapTupleIsValid(tuple);
}

/* Narrows the prefix by both cases of the next letter, until few names are left. */
static void
search_prefix(NameSearch *search, int length)
{
	unsigned char next = search->name[length];
	bool can_narrow = next != '\0' && !IS_HIGHBIT_SET(next) && length < NAMEDATALEN - 1;

	if ((length > 0 || !can_narrow) && scan_prefix(search, length, can_narrow))
		return;

	search->prefix[length] = (char) pg_ascii_toupper(next);
	search_prefix(search, length + 1);
	if (pg_ascii_tolower(next) != pg_ascii_toupper(next))
	{
		search->prefix[length] = (char) pg_ascii_tolower(next);
		search_prefix(search, length + 1);
	}
}

List *
find_spellings(Oid catalog_id, const char *name, NameMatch match)
{
	NameSearch search = {.name = name};

	if (match == MATCH_EXACT)
		return strlen(name) < NAMEDATALEN ? list_make1(pstrdup(name)) : NIL;

	switch (catalog_id)
	{
		case RelationRelationId:
			search.index = ClassNameNspIndexId;
			search.attnum = Anum_pg_class_relname;
			break;
		case NamespaceRelationId:
			search.index = NamespaceNameIndexId;
			search.attnum = Anum_pg_namespace_nspname;
			break;
		case ProcedureRelationId:
			search.index = ProcedureNameArgsNspIndexId;
			search.attnum = Anum_pg_proc_proname;
			break;
		default:
			elog(ERROR, "cannot search catalog %u by name", catalog_id);
	}
	search.catalog = table_open(catalog_id, AccessShareLock);
	search_prefix(&search, 0);
	table_close(search.catalog, AccessShareLock);
	return search.spellings;
}

List *
find_dependents(Oid object_class, Oid object, Oid dependent_class)
{
	Relation depend = table_open(DependRelationId, AccessShareLock);
	List *dependents = NIL;
	ScanKeyData keys[2];
	SysScanDesc scan;
	HeapTuple tuple;

	ScanKeyInit(&keys[0], Anum_pg_depend_refclassid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(object_class));
	ScanKeyInit(&keys[1], Anum_pg_depend_refobjid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(object));
	scan = systable_beginscan(depend, DependReferenceIndexId, true, NULL, 2, keys);
	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
	{
		Form_pg_depend dependency = (Form_pg_depend) GETSTRUCT(tuple);

		if (dependency->classid == dependent_class)
			dependents = lappend_oid(dependents, dependency->objid);
	}
	systable_endscan(scan);
	table_close(depend, AccessShareLock);

	list_sort(dependents, list_oid_cmp);
	list_deduplicate_oid(dependents);
	return dependents;
}

List *
catalog_rows(Oid catalog_id, Oid index, AttrNumber column, Oid value, Snapshot snapshot)
{
	Relation catalog = table_open(catalog_id, AccessShareLock);
	List *rows = NIL;
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple tuple;

	CHECK_FOR_INTERRUPTS();
	ScanKeyInit(&key, column, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(value));
	scan = systable_beginscan(catalog, index, true, snapshot, 1, &key);
	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
		rows = lappend(rows, heap_copytuple(tuple));
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return rows;
}
