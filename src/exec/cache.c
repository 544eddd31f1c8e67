/*
 * cache.c
 *	  The backend's cache of compiled and prepared queries.
 *
 * The key holds everything about the session that can change how a text compiles.
 * Changes to the database are left to staleness.c. The least recently used entries
 * make way once there are too many, or they are too large.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_inherits.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "pgtime.h"
#include "storage/lmgr.h"
#include "utils/builtins.h"
#include "utils/bytea.h"
#include "utils/float.h"
#include "utils/guc.h"
#include "utils/hsearch.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rls.h"
#include "utils/xml.h"

#include "catalog/type.h"
#include "compat.h"
#include "compile.h"
#include "exec/cache.h"
#include "exec/snapshot.h"
#include "plan/plan.h"

#define MAX_CACHED_QUERIES 512
#define MAX_CACHED_BYTES ((Size) 32 * 1024 * 1024)

/* The fixed-length start of a key. */
typedef struct KeyHeader
{
	Oid role;
	bool row_security;
	bool owner_bypasses_policies;
	PassSet disabled_passes;
	bool trust_keys;

	/* These decide how a literal is read. */
	bool array_nulls;
	int date_order;
	int interval_style;
	int xml_option;
	const pg_tz *time_zone; /* a zone is loaded once, and never freed */

	/* These change the results of functions that the planner evaluates as immutable. */
	int extra_float_digits;
	int bytea_output;
	bool quote_all_identifiers;
} KeyHeader;

typedef struct CacheSlot
{
	uint64 hash; /* of the whole key; two keys with one hash displace each other */
	CachedQuery *query;
} CacheSlot;

static struct
{
	MemoryContext context;
	HTAB *slots;
	dlist_head queries; /* most recently used first */
	Size bytes;
	uint32 last_serial;
} cache;

static void
create_cache(void)
{
	HASHCTL options = {.keysize = sizeof(uint64), .entrysize = sizeof(CacheSlot)};

	cache.context = AllocSetContextCreate(TopMemoryContext, "Rabbit cache", ALLOCSET_SMALL_SIZES);
	dlist_init(&cache.queries);
	options.hcxt = cache.context;
	cache.slots = hash_create("Rabbit cache slots", MAX_CACHED_QUERIES, &options,
							  HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
}

static void
append_key_string(StringInfo key, const char *string)
{
	appendBinaryStringInfo(key, string, (int) strlen(string) + 1);
}

/* The part that comes from the session. */
static void
begin_key(StringInfo key)
{
	KeyHeader header;

	memset(&header, 0, sizeof(header)); /* the padding is compared too */
	header.role = GetUserId();
	header.row_security = row_security;
	header.owner_bypasses_policies = InNoForceRLSOperation();
	header.disabled_passes = disabled_passes();
	header.trust_keys = rabbit_trust_keys;
	header.array_nulls = Array_nulls;
	header.date_order = DateOrder;
	header.interval_style = IntervalStyle;
	header.xml_option = xmloption;
	header.time_zone = session_timezone;
	header.extra_float_digits = extra_float_digits;
	header.bytea_output = bytea_output;
	header.quote_all_identifiers = quote_all_identifiers;

	initStringInfo(key);
	appendBinaryStringInfo(key, (char *) &header, sizeof(header));
	append_key_string(key, namespace_search_path);
	append_key_string(key, GetConfigOption("lc_monetary", false, false));
	append_key_string(key, GetConfigOption("timezone_abbreviations", false, false));
}

/* The key's cursor is left at the end of the session's part. */
static void
build_key(StringInfo key, const RabbitSource *source, int nargs)
{
	ListCell *cell;

	begin_key(key);
	key->cursor = key->len;
	appendBinaryStringInfo(key, (const char *) &source->function, sizeof(Oid));
	appendStringInfoChar(key, (char) source->quiet);
	append_key_string(key, source->text);
	if (source->params != NULL)
		append_key_string(key, parameter_signature(source->params));
	if (source->params != NULL && source->fixed_amounts)
		appendBinaryStringInfo(key, (char *) source->params, (int) VARSIZE(source->params));
	if (source->arg_types != NULL)
		appendBinaryStringInfo(key, (char *) source->arg_types, nargs * (int) sizeof(Oid));
	foreach(cell, source->doubts)
		appendStringInfo(key, " %u.%d", ((Guarantee *) lfirst(cell))->subject,
						 ((Guarantee *) lfirst(cell))->attnum);
}

static void
unlist_query(CachedQuery *query)
{
	hash_search(cache.slots, &query->hash, HASH_REMOVE, NULL);
	dlist_delete(&query->recency);
	cache.bytes -= query->bytes;
	query->listed = false;
	if (query->users == 0)
		MemoryContextDelete(query->context);
}

static CachedQuery *
find_query(uint64 hash)
{
	CacheSlot *slot = hash_search(cache.slots, &hash, HASH_FIND, NULL);

	return slot != NULL ? slot->query : NULL;
}

static void
shrink_cache(void)
{
	while (hash_get_num_entries(cache.slots) > MAX_CACHED_QUERIES || cache.bytes > MAX_CACHED_BYTES)
		unlist_query(dlist_tail_element(CachedQuery, recency, &cache.queries));
}

/* The query is in use, so it survives even if it is too large to be kept. */
static void
weigh_query(CachedQuery *query)
{
	cache.bytes -= query->bytes;
	query->bytes = MemoryContextMemAllocated(query->context, true) + forms_bytes(query->forms);
	cache.bytes += query->bytes;
	if (query->bytes > MAX_CACHED_BYTES)
		unlist_query(query);
	shrink_cache();
}

static void
list_query(CachedQuery *query)
{
	CachedQuery *displaced = find_query(query->hash);
	CacheSlot *slot;

	if (displaced != NULL)
		unlist_query(displaced);
	slot = hash_search(cache.slots, &query->hash, HASH_ENTER, NULL);
	slot->query = query;
	dlist_push_head(&cache.queries, &query->recency);
	query->listed = true;
	MemoryContextSetParent(query->context, cache.context);
	weigh_query(query);
}

static void
unlist_affected_queries(const CatalogChange *change)
{
	dlist_mutable_iter iterator;

	dlist_foreach_modify(iterator, &cache.queries)
	{
		CachedQuery *query = dlist_container(CachedQuery, recency, iterator.cur);

		if (is_affected(&query->dependencies, change))
			unlist_query(query);
	}
}

static CachedQuery *
find_current_query(const StringInfoData *key, uint64 hash)
{
	CachedQuery *query;

	report_changes(unlist_affected_queries);
	query = find_query(hash);
	if (query == NULL || query->key.len != key->len ||
		memcmp(query->key.data, key->data, key->len) != 0)
		return NULL;
	return is_current(&query->dependencies, usual_statement(query->forms)->source) ? query : NULL;
}

/*
 * Whoever is altering a table holds a lock on it, and we hear of the change only once we have
 * waited for ours. So a query is known to be current only if it still is with its tables locked.
 */
static CachedQuery *
find_and_lock_query(const StringInfoData *key, uint64 hash)
{
	CachedQuery *query = find_current_query(key, hash);
	uint64 changes = count_changes();
	ListCell *cell;

	if (query == NULL)
		return NULL;
	foreach(cell, query->table_sizes.tables)
		LockRelationOid(lfirst_oid(cell), AccessShareLock);
	if (count_changes() != changes)
		query = find_current_query(key, hash);
	return query == NULL || tables_have_grown(&query->table_sizes) ? NULL : query;
}

static List *
children_of(List *tables)
{
	List *children = NIL;
	ListCell *cell;

	foreach(cell, tables)
	{
		if (has_subclass(lfirst_oid(cell)))
			children = list_concat(
				children, list_delete_first(find_all_inheritors(lfirst_oid(cell), NoLock, NULL)));
	}
	return children;
}

/* Until it is listed, the entry is in the caller's memory, where an error disposes of it. */
static CachedQuery *
build_query(const RabbitSource *source, const StringInfoData *key, uint64 hash)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "Rabbit query", ALLOCSET_START_SMALL_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	CachedQuery *query = palloc0(sizeof(CachedQuery));
	RabbitSource kept = *source;
	CompiledQuery compiled;
	List *tables;

	query->context = context;
	query->hash = hash;
	query->serial = cache.last_serial = cache.last_serial % PG_UINT32_MAX + 1;
	query->key = *key;
	query->key.data = memcpy(palloc(key->len), key->data, key->len);
	kept.text = pstrdup(source->text);
	MemoryContextSetIdentifier(context, kept.text);

	begin_dependencies(&query->dependencies);
	compiled = compile_query(&kept, SQL_TO_EXECUTE);
	query->checked = compiled.checked;
	query->wants_amounts = compiled.wants_amounts;
	query->forms = prepare_forms(&compiled);
	tables = statement_tables(usual_statement(query->forms));
	query->children = children_of(tables);
	record_sizes(&query->table_sizes, tables);
	record_sizes(&query->child_sizes, query->children);
	tables = list_concat_copy(tables, query->children);
	end_dependencies(&query->dependencies, query->checked->reads, tables);
	query->new_files = find_new_files(tables);

	MemoryContextSwitchTo(caller);
	return query;
}

static CachedQuery *
use_query(CachedQuery *query)
{
	dlist_move_head(&cache.queries, &query->recency);
	query->users++;
	return query;
}

bool
keeps_cheap_plan(const RabbitSource *source)
{
	StringInfoData key;
	const CachedQuery *query;

	if (cache.slots == NULL || !JB_ROOT_IS_OBJECT(source->params))
		return false;
	build_key(&key, source, 0);
	query = find_query(hash_bytes_extended((unsigned char *) key.data, key.len, 0));
	return query != NULL && runs_without_planning(query->forms);
}

CachedQuery *
acquire_query(const RabbitSource *source, int nargs)
{
	StringInfoData key;
	uint64 hash;
	CachedQuery *query;

	if (cache.slots == NULL)
		create_cache();

	build_key(&key, source, nargs);
	hash = hash_bytes_extended((unsigned char *) key.data, key.len, 0);
	query = find_and_lock_query(&key, hash);
	if (query == NULL || rabbit_debug_print_trees)
	{
		query = build_query(source, &key, hash);
		query->users++;
		list_query(query);
		return query;
	}
	return use_query(query);
}

CachedQuery *
reacquire_query(uint32 serial)
{
	dlist_iter iterator;

	dlist_foreach(iterator, &cache.queries)
	{
		CachedQuery *query = dlist_container(CachedQuery, recency, iterator.cur);
		StringInfoData key;

		if (query->serial != serial)
			continue;
		begin_key(&key);
		appendBinaryStringInfo(&key, query->key.data + query->key.cursor,
							   query->key.len - query->key.cursor);
		query = find_and_lock_query(&key, query->hash);
		return query != NULL && query->serial == serial ? use_query(query) : NULL;
	}
	return NULL;
}

void
release_query(CachedQuery *query)
{
	/* Even a run that failed may have left a plan behind. */
	if (query->listed && query->plan_weighed != forms_generation(query->forms))
	{
		query->plan_weighed = forms_generation(query->forms);
		weigh_query(query);
	}
	if (--query->users == 0 && !query->listed)
		MemoryContextDelete(query->context);
}

void
note_execution(CachedQuery *query)
{
	if (query->listed && query->children != NIL && tables_have_grown(&query->child_sizes))
		unlist_query(query);
}
