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
	bool pages_cached; /* it is planned as if no page had to be read */
	MemoryContextCallback cleanup;
} Statement;

typedef void (*RowCallback)(void *state, const SqlRow *row);

/* Where a statement's rows go. */
typedef struct RowSink
{
	void (*start)(void *state); /* if set, is called with all tables locked and no row computed */
	RowCallback receive;		/* runs in a memory context that is reset after each row */
	void *state;
} RowSink;

extern Statement *prepare_statement(const char *sql, int nparams, Oid *param_types);

/* Before it first runs. */
extern void forbid_parallel_plans(Statement *statement);

extern bool is_serial(const Statement *statement);

/* A copy of its analyzed and rewritten form, with the tables locked. */
extern Query *statement_query(const Statement *statement);

/* The server's own copy of that, which lasts until the statement is next used. */
extern const Query *statement_tree(const Statement *statement);

/* Sets the costs that "pages_cached" stands for, within the caller's GUC nest level. */
extern void set_cached_page_costs(void);

/* Likewise for what is expected of a recursion, unless the session has its own setting. */
extern void expect_narrow_walks(void);

/* The plan for any values, which it keeps. Release it from the current resource owner. */
extern CachedPlan *get_generic_plan(const Statement *statement);

/* A plan for these values, which it does not keep. */
extern PlannedStmt *make_custom_plan(const Statement *statement, ParamListInfo params);

/* Which of those it is to run. */
extern void use_generic_plan(Statement *statement, bool generic);
extern bool uses_generic_plan(const Statement *statement);

/* OIDs of the tables and views that it names, and of those behind the views. */
extern List *statement_tables(const Statement *statement);
extern List *query_tables(Node *query);

/* The memory that the server holds for it. */
extern Size statement_bytes(const Statement *statement);

/*
 * "sink" is NULL if there are no rows. A read-only statement uses the caller's snapshot; any other
 * takes a new one.
 */
extern void run_statement(const Statement *statement, ParamListInfo params, bool read_only,
						  const RowSink *sink);

/* Runs one whose only column is text that is never NULL, under a new snapshot. */
extern List *collect_texts(const Statement *statement, ParamListInfo params);

/* Prepares and runs a statement that has no parameters and returns no rows. */
extern void run_command(const char *sql);

#endif /* RABBIT_STATEMENT_H */
