/*
 * run.h
 *	  Running a query under the snapshot that plain SQL would have had.
 */
#ifndef RABBIT_RUN_H
#define RABBIT_RUN_H

#include "exec/cache.h"

/* Sets up what becomes of the query's rows, and calls run_query(). */
typedef void (*QueryUser)(CachedQuery *query, void *state);

/*
 * Calls "use" with the query compiled for the constraints that hold at this moment. "nargs" is the
 * length of source->arg_types.
 */
extern void with_query(const RabbitSource *source, int nargs, bool read_only, QueryUser use,
					   void *state);

/* Whether the compilation with this serial number can run as it is, under the active snapshot. */
extern bool query_still_holds(uint32 serial);

/* "serial" is as for pick_statement(). */
extern void run_query(CachedQuery *query, ParamListInfo params, bool serial, bool read_only,
					  RowCallback receive, void *state);

#endif /* RABBIT_RUN_H */
