/*
 * statement.c
 *	  Running generated SQL through SPI, while keeping it out of error reports.
 *
 * Rows are taken by a DestReceiver. Fetching them from a cursor would rule out
 * parallel plans, and SPI's own tuple table would hold them all in memory.
 */
#include "postgres.h"

#include "jit/jit.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "tcop/tcopprot.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/memutils.h"
#include "utils/resowner.h"

#include "exec/statement.h"

/* Finding a page in memory takes as long as handling this many rows. */
#define CACHED_PAGE_IN_ROWS 6

typedef struct RowReceiver
{
	DestReceiver base;
	const RowSink *sink;
	MemoryContext row_context;
	SqlRow row;
} RowReceiver;

static void
start_rows(DestReceiver *self, int operation, TupleDesc tupdesc)
{
	RowReceiver *receiver = (RowReceiver *) self;

	if (receiver->sink->start != NULL)
		receiver->sink->start(receiver->sink->state);
	receiver->row_context =
		AllocSetContextCreate(CurrentMemoryContext, "Rabbit row", ALLOCSET_DEFAULT_SIZES);
	receiver->row.ncolumns = tupdesc->natts;
	receiver->row.typids = palloc(tupdesc->natts * sizeof(Oid));
	for (int i = 0; i < tupdesc->natts; i++)
		receiver->row.typids[i] = TupleDescAttr(tupdesc, i)->atttypid;
}

static bool
receive_row(TupleTableSlot *slot, DestReceiver *self)
{
	RowReceiver *receiver = (RowReceiver *) self;
	MemoryContext caller;

	slot_getallattrs(slot);
	receiver->row.datums = slot->tts_values;
	receiver->row.nulls = slot->tts_isnull;

	caller = MemoryContextSwitchTo(receiver->row_context);
	receiver->sink->receive(receiver->sink->state, &receiver->row);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(receiver->row_context);
	return true;
}

/* The receiver's memory goes with that of the executor. */
static void
end_rows(DestReceiver *self)
{
}

/*
 * Removes the line of an error's context that quotes the SQL. Returns whether the error arose in
 * the statement itself, rather than in a function that it called.
 */
static bool
remove_context_line(ErrorData *error, const char *sql)
{
	char *start = error->context != NULL ? strstr(error->context, sql) : NULL;
	char *end;
	bool innermost;

	if (start == NULL)
		return false;

	end = start + strlen(sql);
	end += strcspn(end, "\n");
	while (start > error->context && start[-1] != '\n')
		start--;
	innermost = start == error->context;

	if (*end == '\n')
		memmove(start, end + 1, strlen(end));
	else if (innermost)
		error->context = NULL;
	else
		start[-1] = '\0';
	return innermost;
}

/* For use in PG_CATCH. */
static void
rethrow_without_sql(const char *sql, MemoryContext context)
{
	ErrorData *error;

	MemoryContextSwitchTo(context);
	error = CopyErrorData();
	FlushErrorState();

	if (error->internalquery != NULL && strcmp(error->internalquery, sql) == 0)
	{
		error->internalquery = NULL;
		error->internalpos = 0;
	}
	else if (remove_context_line(error, sql))
	{
		if (error->sqlerrcode == ERRCODE_INVALID_ROW_COUNT_IN_LIMIT_CLAUSE)
			error->message = pstrdup("the count of take must not be negative");
		else if (error->sqlerrcode == ERRCODE_INVALID_ROW_COUNT_IN_RESULT_OFFSET_CLAUSE)
			error->message = pstrdup("the count of skip must not be negative");
	}
	ReThrowError(error);
}

static void
connect_to_spi(void)
{
	if (SPI_connect() != SPI_OK_CONNECT)
		elog(ERROR, "SPI_connect failed");
}

static void
free_plan(void *plan)
{
	SPI_freeplan(plan);
}

Statement *
prepare_statement(const char *sql, int nparams, Oid *param_types)
{
	MemoryContext caller = CurrentMemoryContext;
	Statement *statement = palloc0(sizeof(Statement));

	statement->sql = sql;
	connect_to_spi();
	PG_TRY();
	{
		statement->plan = SPI_prepare_cursor(sql, nparams, param_types, CURSOR_OPT_PARALLEL_OK);
	}
	PG_CATCH();
	{
		rethrow_without_sql(sql, caller);
	}
	PG_END_TRY();
	if (statement->plan == NULL || SPI_keepplan(statement->plan) != 0)
		elog(ERROR, "could not prepare a statement: %s", SPI_result_code_string(SPI_result));

	statement->source = linitial(SPI_plan_get_plan_sources(statement->plan));
	statement->cleanup.func = free_plan;
	statement->cleanup.arg = statement->plan;
	MemoryContextRegisterResetCallback(caller, &statement->cleanup);
	SPI_finish();
	return statement;
}

void
forbid_parallel_plans(Statement *statement)
{
	Assert(statement->source->gplan == NULL);
	statement->source->cursor_options &= ~CURSOR_OPT_PARALLEL_OK;
}

bool
is_serial(const Statement *statement)
{
	return (statement->source->cursor_options & CURSOR_OPT_PARALLEL_OK) == 0;
}

static bool
collect_tables(Node *node, List **relids)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, collect_tables, relids, QTW_EXAMINE_RTES_BEFORE);
	if (!IsA(node, RangeTblEntry))
		return expression_tree_walker(node, collect_tables, relids);
	if (OidIsValid(((RangeTblEntry *) node)->relid))
		*relids = list_append_unique_oid(*relids, ((RangeTblEntry *) node)->relid);
	return false;
}

List *
query_tables(Node *query)
{
	List *relids = NIL;

	collect_tables(query, &relids);
	return relids;
}

/* The server's own list also has each table that a regclass constant names. */
List *
statement_tables(const Statement *statement)
{
	return query_tables((Node *) statement->source->query_list);
}

Size
statement_bytes(const Statement *statement)
{
	const CachedPlanSource *source = statement->source;
	Size bytes = MemoryContextMemAllocated(source->context, true) +
				 MemoryContextMemAllocated(GetMemoryChunkContext(statement->plan), true);

	return source->gplan != NULL ? bytes + MemoryContextMemAllocated(source->gplan->context, true)
								 : bytes;
}

void
use_generic_plan(Statement *statement, bool generic)
{
	statement->source->cursor_options &= ~(CURSOR_OPT_GENERIC_PLAN | CURSOR_OPT_CUSTOM_PLAN);
	statement->source->cursor_options |= generic ? CURSOR_OPT_GENERIC_PLAN : CURSOR_OPT_CUSTOM_PLAN;
}

bool
uses_generic_plan(const Statement *statement)
{
	if (plan_cache_mode != PLAN_CACHE_MODE_AUTO && statement->source->num_params > 0)
		return plan_cache_mode == PLAN_CACHE_MODE_FORCE_GENERIC_PLAN;
	return statement->source->num_params == 0 ||
		   (statement->source->cursor_options & CURSOR_OPT_GENERIC_PLAN) != 0;
}

static void
set_for_planning(const char *name, const char *value)
{
	set_config_option(name, value, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
}

void
set_cached_page_costs(void)
{
	const char *cost = psprintf("%g", Min(CACHED_PAGE_IN_ROWS * cpu_tuple_cost, seq_page_cost));

	set_for_planning("seq_page_cost", cost);
	set_for_planning("random_page_cost", cost);
}

/*
 * The server expects each step of a recursion to start from ten times as many rows as the first
 * did. That makes it read the whole table for a walk from a few rows, which can cost a thousand
 * times more, where probing an index for a wide walk costs only a few times more.
 */
void
expect_narrow_walks(void)
{
	if (recursive_worktable_factor == DEFAULT_RECURSIVE_WORKTABLE_FACTOR)
		set_for_planning("recursive_worktable_factor", "1");
}

/*
 * Returns the nest level at which to restore the settings.
 *
 * The planner turns JIT on by estimated cost, and each level of nesting, recursion or set-returning
 * function multiplies the error in that estimate. Compiling then takes many times as long as the
 * query.
 */
static int
begin_planning(const Statement *statement)
{
	int nest_level = NewGUCNestLevel();

	if (jit_enabled)
		set_for_planning("jit", "off");
	expect_narrow_walks();
	if (statement->pages_cached)
		set_cached_page_costs();
	return nest_level;
}

CachedPlan *
get_generic_plan(const Statement *statement)
{
	int nest_level = begin_planning(statement);
	CachedPlan *plan = GetCachedPlan(statement->source, NULL, CurrentResourceOwner, NULL);

	AtEOXact_GUC(true, nest_level);
	return plan;
}

const Query *
statement_tree(const Statement *statement)
{
	/* This takes the locks, and analyzes the text again if it must. */
	CachedPlanGetTargetList(statement->source, NULL);
	return linitial_node(Query, statement->source->query_list);
}

Query *
statement_query(const Statement *statement)
{
	return copyObjectImpl(statement_tree(statement));
}

PlannedStmt *
make_custom_plan(const Statement *statement, ParamListInfo params)
{
	int nest_level = begin_planning(statement);
	PlannedStmt *plan = pg_plan_query(statement_query(statement), statement->sql,
									  statement->source->cursor_options, params);

	AtEOXact_GUC(true, nest_level);
	return plan;
}

static bool
is_planned(const Statement *statement)
{
	return uses_generic_plan(statement) && statement->source->gplan != NULL &&
		   statement->source->gplan->is_valid;
}

void
run_statement(const Statement *statement, ParamListInfo params, bool read_only, const RowSink *sink)
{
	MemoryContext caller = CurrentMemoryContext;
	RowReceiver receiver = {.base = {receive_row, start_rows, end_rows, end_rows, DestTuplestore},
							.sink = sink};
	SPIExecuteOptions options = {.read_only = read_only};
	int nest_level = is_planned(statement) ? 0 : begin_planning(statement);

	/* Given even an empty list, the server would plan the first few executions afresh. */
	if (params != NULL && params->numParams > 0)
		options.params = params;
	if (sink != NULL)
		options.dest = &receiver.base;

	connect_to_spi();
	PG_TRY();
	{
		int status = SPI_execute_plan_extended(statement->plan, &options);

		if (status < 0)
			elog(ERROR, "could not run a statement: %s", SPI_result_code_string(status));
	}
	PG_CATCH();
	{
		rethrow_without_sql(statement->sql, caller);
	}
	PG_END_TRY();
	SPI_finish();
	if (nest_level > 0)
		AtEOXact_GUC(true, nest_level);
}

void
run_command(const char *sql)
{
	run_statement(prepare_statement(sql, 0, NULL), NULL, false, NULL);
}

typedef struct TextList
{
	MemoryContext context;
	List *texts;
} TextList;

static void
collect_text(void *state, const SqlRow *row)
{
	TextList *list = state;
	MemoryContext caller = MemoryContextSwitchTo(list->context);

	list->texts = lappend(list->texts, TextDatumGetCString(row->datums[0]));
	MemoryContextSwitchTo(caller);
}

List *
collect_texts(const Statement *statement, ParamListInfo params)
{
	TextList list = {CurrentMemoryContext, NIL};

	run_statement(statement, params, false, &(RowSink){NULL, collect_text, &list});
	return list.texts;
}
