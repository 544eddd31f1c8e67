/*
 * statement.h
 *	  Running generated SQL through SPI, while keeping it out of error reports.
 */
#ifndef RABBIT_STATEMENT_H
#define RABBIT_STATEMENT_H

#include "executor/spi.h"
#include "utils/plancache.h"

#include "exec/nested.h"

/* A prepared statement. It lasts as long as the memory context that it was prepared in. */
typedef struct Statement
{
	const char *sql;
	SPIPlanPtr plan;
	CachedPlanSource *source;
	MemoryContextCallback cleanup;
} Statement;

typedef void (*RowCallback)(void *state, const SqlRow *row);

extern Statement *prepare_statement(const char *sql, int nparams, Oid *param_types);

/*
 * Streams the rows, if any, to the callback, which runs in a memory context that is reset after
 * each one. A read-only statement uses the caller's snapshot; any other takes a new one.
 */
extern void run_statement(const Statement *statement, ParamListInfo params, bool read_only,
						  RowCallback callback, void *state);

/* Prepares and runs a statement that has no parameters and returns no rows. */
extern void run_command(const char *sql);

#endif /* RABBIT_STATEMENT_H */
