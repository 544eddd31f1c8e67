/*
 * cache.h
 *	  The backend's cache of compiled and prepared queries.
 */
#ifndef RABBIT_CACHE_H
#define RABBIT_CACHE_H

#include "lib/ilist.h"

#include "check/check.h"
#include "exec/staleness.h"
#include "exec/statement.h"

typedef struct CachedQuery
{
	CheckedQuery *checked;
	Statement *statement;
	List *tables;	 /* all that the statement may read */
	List *rewriters; /* see snapshot.h */

	/* The rest is private to the cache. */
	MemoryContext context;
	StringInfoData key;
	uint64 hash;
	Size bytes;
	int users;	 /* executions in progress */
	bool listed; /* it can be found; if not, its last user frees it */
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

#endif /* RABBIT_CACHE_H */
