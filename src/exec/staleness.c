/*
 * staleness.c
 *	  Telling whether a query would still compile as it did.
 *
 * The server tracks what a statement uses. A Rabbit query also depends on keys
 * and grants that left no trace in its SQL, and on the absence of anything that
 * would capture one of its names. So:
 *
 * - A change to a function, operator, cast, schema or role makes every query
 *   stale. Such changes are rare.
 * - Tables, above all temporary ones, change all the time, and each brings two
 *   types. Such a change affects the queries whose compilation read that table
 *   or type, or sought its name.
 *
 * Invalidation callbacks may not read the catalog, so they only take note.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "nodes/value.h"
#include "utils/inval.h"
#include "utils/syscache.h"

#include "catalog/scope.h"
#include "compat.h"
#include "exec/staleness.h"

#define MAX_PENDING_CHANGES 4096

static struct
{
	uint64 count;
	uint64 catalog_version;
	uint64 reported;
	int npending;
	CatalogChange pending[MAX_PENDING_CHANGES];
} changes;

static void
note_catalog_change(Datum arg, int cache_id, uint32 hash)
{
	changes.count++;
	changes.catalog_version++;
}

/* With neither a table nor a hash value, the whole of a cache has been reset. */
static void
note_change(CatalogChange change)
{
	changes.count++;
	if ((OidIsValid(change.relid) || change.type_hash != 0) &&
		changes.npending < MAX_PENDING_CHANGES)
		changes.pending[changes.npending++] = change;
	else
		changes.catalog_version++;
}

static void
note_type_change(Datum arg, int cache_id, uint32 hash)
{
	note_change((CatalogChange){.type_hash = hash});
}

static void
note_table_change(Datum arg, Oid relid)
{
	note_change((CatalogChange){.relid = relid});
}

void
watch_catalog_changes(void)
{
	static const int caches[] = {AGGFNOID, AMOPOPID, AUTHMEMROLEMEM, AUTHOID,  CASTSOURCETARGET,
								 CLAOID,   COLLOID,	 DATABASEOID,	 ENUMOID,  NAMESPACEOID,
								 OPEROID,  PROCOID,	 TSCONFIGOID,	 TSDICTOID};

	for (size_t i = 0; i < lengthof(caches); i++)
		CacheRegisterSyscacheCallback(caches[i], note_catalog_change, 0);
	CacheRegisterSyscacheCallback(TYPEOID, note_type_change, 0);
	CacheRegisterSyscacheCallback(TYPENAMENSP, note_type_change, 0);
	CacheRegisterRelcacheCallback(note_table_change, 0);
}

uint64
count_changes(void)
{
	return changes.count;
}

void
begin_dependencies(Dependencies *dependencies)
{
	dependencies->catalog_version = changes.catalog_version;
	dependencies->changes_reported = changes.reported;
}

void
end_dependencies(Dependencies *dependencies, const CatalogReads *reads, List *tables)
{
	dependencies->reads = reads;
	dependencies->tables = tables;

	/* Compiling can run a domain's check, and that a query, which takes the pending reports. */
	dependencies->missed_changes = dependencies->changes_reported != changes.reported;
}

static const char *
name_to_look_for(Oid relid)
{
	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(relid));
	Form_pg_class class;
	const char *name;

	if (!HeapTupleIsValid(tuple))
		return NULL;
	class = (Form_pg_class) GETSTRUCT(tuple);
	name = isOtherTempNamespace(class->relnamespace) ? NULL : fold_case(NameStr(class->relname));
	ReleaseSysCache(tuple);
	return name;
}

void
report_changes(void (*callback)(const CatalogChange *change))
{
	/* A transaction that already holds its locks would not hear of anything otherwise. */
	AcceptInvalidationMessages();

	/* Reading the catalog can lengthen the list. An error leaves it all for the next call. */
	for (int i = 0; i < changes.npending; i++)
	{
		CatalogChange change = changes.pending[i];

		if (OidIsValid(change.relid))
			change.name = name_to_look_for(change.relid);
		callback(&change);
		changes.reported++;
	}
	changes.npending = 0;
}

bool
is_affected(const Dependencies *dependencies, const CatalogChange *change)
{
	const CatalogReads *reads = dependencies->reads;
	String name = {T_String, (char *) change->name};

	if (reads->every_name)
		return true;
	if (!OidIsValid(change->relid))
		return list_member_oid(reads->type_hashes, change->type_hash);
	return list_member_oid(reads->relations, change->relid) ||
		   list_member_oid(dependencies->tables, change->relid) ||
		   (change->name != NULL && list_member(reads->class_names, &name));
}

/*
 * A statement that the server would analyze again counts as stale too: the names in its SQL were
 * spelled for the catalog as it was.
 */
bool
is_current(const Dependencies *dependencies, CachedPlanSource *statement)
{
	return statement->is_valid && SearchPathMatchesCurrentEnvironment(statement->search_path) &&
		   !dependencies->missed_changes &&
		   dependencies->catalog_version == changes.catalog_version;
}
