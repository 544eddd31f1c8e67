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
 * - Tables, above all temporary ones, change all the time. One affects the queries
 *   that use it and those that contain its name, as every name that it can give to
 *   a class or to a neighbour's relationship does.
 * - Each table brings a type, so a change to a type affects only queries with a cast.
 *
 * Invalidation callbacks may not read the catalog, so they only take note.
 */
#include "postgres.h"

#include <ctype.h>

#include "access/htup_details.h"
#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_proc.h"
#include "utils/builtins.h"
#include "utils/formatting.h"
#include "utils/inval.h"
#include "utils/syscache.h"

#include "compat.h"
#include "exec/staleness.h"

#define MAX_PENDING_TABLES 1024

static struct
{
	uint64 count;
	uint64 catalog_version;
	uint64 types_version;
	uint64 tables_reported;
	int npending;
	Oid pending[MAX_PENDING_TABLES];
} changes;

static void
note_catalog_change(Datum arg, int cache_id, uint32 hash)
{
	changes.count++;
	if (cache_id == TYPEOID && hash != 0)
		changes.types_version++;
	else
		changes.catalog_version++;
}

static void
note_table_change(Datum arg, Oid relid)
{
	changes.count++;
	if (OidIsValid(relid) && changes.npending < MAX_PENDING_TABLES)
		changes.pending[changes.npending++] = relid;
	else
		changes.catalog_version++;
}

void
watch_catalog_changes(void)
{
	static const int caches[] = {AMOPOPID, AUTHMEMROLEMEM, AUTHOID,	  CASTSOURCETARGET, CLAOID,
								 COLLOID,  DATABASEOID,	   ENUMOID,	  NAMESPACEOID,		OPEROID,
								 PROCOID,  TSCONFIGOID,	   TSDICTOID, TYPEOID};

	for (size_t i = 0; i < lengthof(caches); i++)
		CacheRegisterSyscacheCallback(caches[i], note_catalog_change, 0);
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
	dependencies->types_version = changes.types_version;
	dependencies->tables_reported = changes.tables_reported;
	dependencies->transaction_start = GetCurrentTransactionStartTimestamp();
}

static void
append_function_body(StringInfo out, Oid function)
{
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
	bool isnull;

	/* If it has just been dropped, the query is stale anyway. */
	if (!HeapTupleIsValid(tuple))
		return;
	appendStringInfo(
		out, "\n%s",
		TextDatumGetCString(SysCacheGetAttr(PROCOID, tuple, Anum_pg_proc_prosrc, &isnull)));
	ReleaseSysCache(tuple);
}

static bool
contains_word(const char *text, const char *word)
{
	for (const char *at = strstr(text, word); at != NULL; at = strstr(at + 1, word))
	{
		if ((at == text || !isalpha((unsigned char) at[-1])) &&
			!isalpha((unsigned char) at[strlen(word)]))
			return true;
	}
	return false;
}

void
end_dependencies(Dependencies *dependencies, const char *text, const CheckedQuery *checked,
				 List *tables_read)
{
	static const char *const moving_dates[] = {"now", "today", "tomorrow", "yesterday"};
	StringInfoData whole;
	ListCell *cell;

	initStringInfo(&whole);
	appendStringInfoString(&whole, text);
	foreach(cell, checked->functions)
		append_function_body(&whole, lfirst_oid(cell));
	dependencies->text = asc_tolower(whole.data, whole.len);
	pfree(whole.data);

	dependencies->relations = list_concat_copy(checked->relations, tables_read);
	dependencies->names_a_type = strstr(dependencies->text, "::") != NULL;
	for (size_t i = 0; i < lengthof(moving_dates); i++)
		dependencies->reads_the_clock |= contains_word(dependencies->text, moving_dates[i]);

	/* Compiling can run a domain's check, and that a query, which takes the pending reports. */
	dependencies->missed_changes = dependencies->tables_reported != changes.tables_reported;
}

/* Whether a query would have to spell the name as it is, but for the case of ASCII letters. */
static bool
has_one_spelling(const char *name)
{
	for (; *name != '\0'; name++)
	{
		if (IS_HIGHBIT_SET(*name) || *name == '`')
			return false;
	}
	return true;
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
	name = NameStr(class->relname);
	if (class->relkind == RELKIND_INDEX || class->relkind == RELKIND_TOASTVALUE ||
		isOtherTempNamespace(class->relnamespace))
		name = NULL;
	else if (class->relkind == RELKIND_COMPOSITE_TYPE || !has_one_spelling(name))
		name = "";
	else
		name = asc_tolower(name, strlen(name));
	ReleaseSysCache(tuple);
	return name;
}

void
report_changed_tables(void (*callback)(const ChangedTable *table))
{
	/* A transaction that already holds its locks would not hear of anything otherwise. */
	AcceptInvalidationMessages();

	/* Reading the catalog can lengthen the list. An error leaves it all for the next call. */
	for (int i = 0; i < changes.npending; i++)
	{
		ChangedTable table = {changes.pending[i], name_to_look_for(changes.pending[i])};

		callback(&table);
		changes.tables_reported++;
	}
	changes.npending = 0;
}

bool
depends_on_table(const Dependencies *dependencies, const ChangedTable *table)
{
	return list_member_oid(dependencies->relations, table->relid) ||
		   (table->name != NULL && strstr(dependencies->text, table->name) != NULL);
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
		   dependencies->catalog_version == changes.catalog_version &&
		   (!dependencies->names_a_type || dependencies->types_version == changes.types_version) &&
		   (!dependencies->reads_the_clock ||
			dependencies->transaction_start == GetCurrentTransactionStartTimestamp());
}
