/*
 * cache.h
 *	  The backend's cache of compiled and prepared queries.
 */
#ifndef RABBIT_CACHE_H
#define RABBIT_CACHE_H

#include "lib/ilist.h"

#include "check/check.h"
#include "exec/forms.h"
#include "exec/growth.h"
#include "exec/staleness.h"

typedef struct CachedQuery
{
	CheckedQuery *checked;
	Forms *forms;
	List *children; /* the partitions and other children of its tables, which it locks as it runs */
	List *new_files;	/* see snapshot.h */
	uint32 serial;		/* tells it from every other compilation, and is not 0 */
	bool wants_amounts; /* it is better compiled with fixed_amounts */

	/* The rest is private to the cache. */
	MemoryContext context;

	TableSizes table_sizes;
	TableSizes child_sizes;
	StringInfoData key;
	uint64 hash;
	Size bytes;
	int plan_weighed; /* the generation of the server's plans that those include */
	int users;		  /* executions in progress */
	bool listed;	  /* it can be found; if not, its last user frees it */
	dlist_node recency;
	Dependencies dependencies;
} CachedQuery;

/*
 * Returns the query as it compiles now, with its tables locked. It stays intact, whatever becomes
 * of the cache, until release_query(), which must be called even after an error. "nargs" is the
 * length of source->arg_types.
 */
extern CachedQuery *acquire_query(const RabbitSource *source, int nargs);
extern void release_query(CachedQuery *query);

/* Likewise, or NULL unless that compilation is what acquire_query() would give again. */
extern CachedQuery *reacquire_query(uint32 serial);

/* Whether a query of text and parameters last ran without planning. It is a hint, and takes no
 * lock. */
extern bool keeps_cheap_plan(const RabbitSource *source);

/* To be called after it has run, since only then are its children locked. */
extern void note_execution(CachedQuery *query);

#endif /* RABBIT_CACHE_H */
