/*
 * reads.c
 *	  Recording what a compilation reads of the catalog.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/namespace.h"
#include "nodes/value.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "catalog/internal.h"
#include "catalog/type.h"

CatalogReads *
catalog_reads(Catalog *catalog)
{
	return &catalog->reads;
}

void
depend_on_class_name(Catalog *catalog, const char *name)
{
	List **names = &catalog->reads.class_names;

	*names = list_append_unique(*names, makeString(fold_case(name)));
}

void
depend_on_type(Catalog *catalog, Oid typid)
{
	CatalogReads *reads = &catalog->reads;
	Oid relid;
	ListCell *cell;

	if (typid < FirstGenbkiObjectId || list_member_oid(reads->types, typid))
		return;
	reads->types = lappend_oid(reads->types, typid);
	reads->type_hashes =
		lappend_oid(reads->type_hashes, GetSysCacheHashValue1(TYPEOID, ObjectIdGetDatum(typid)));

	relid = get_typ_typrelid(typid);
	if (OidIsValid(relid))
		depend_on_relation(catalog, relid);
	foreach(cell, type_parts(typid))
		depend_on_type(catalog, lfirst_oid(cell));
}

static void
depend_on_type_in(CatalogReads *reads, const char *name, Oid schema)
{
	reads->type_hashes = list_append_unique_oid(
		reads->type_hashes,
		GetSysCacheHashValue2(TYPENAMENSP, CStringGetDatum(name), ObjectIdGetDatum(schema)));
}

void
depend_on_type_name(Catalog *catalog, const char *name)
{
	Oid temporary;
	Oid toast;
	ListCell *cell;

	if (strlen(name) >= NAMEDATALEN)
		return;
	GetTempNamespaceState(&temporary, &toast);
	if (OidIsValid(temporary))
		depend_on_type_in(&catalog->reads, name, temporary);
	foreach(cell, function_search_path())
		depend_on_type_in(&catalog->reads, name, lfirst_oid(cell));
}

void
depend_on_every_name(Catalog *catalog)
{
	catalog->reads.every_name = true;
}
