/*
 * recheck.c
 *	  Checking a plan with inlined calls each time that it starts.
 *
 * A compiled query depends on more than the server tracks for a plan: on settings, on
 * names that are absent, and on constraints holding under the snapshot. So the plan
 * lists its compilations, and carries the statement that it was made from. If one of
 * them no longer holds, that statement is planned again on the spot, and the cached
 * plan is invalidated.
 *
 * PlannedStmt has no field for an extension's data. The lists go among the items
 * that invalidate it, under cache numbers that no cache has, and the statement into
 * an entry of the range table that no node refers to.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "tcop/tcopprot.h"
#include "utils/guc.h"
#include "utils/inval.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "exec/run.h"
#include "inlining/inliner.h"
#include "inlining/inlining.h"

#define COMPILATION_ITEM (-0x5242)
#define CURSOR_OPTIONS_ITEM (-0x5243)

static ExecutorStart_hook_type next_executor_start = NULL;

static List *
add_item(List *items, int cache, uint32 value)
{
	PlanInvalItem *item = makeNode(PlanInvalItem);

	item->cacheId = cache;
	item->hashValue = value;
	return lappend(items, item);
}

static const PlanInvalItem *
find_item(const PlannedStmt *plan, int cache)
{
	ListCell *cell;

	foreach(cell, plan->invalItems)
	{
		if (lfirst_node(PlanInvalItem, cell)->cacheId == cache)
			return lfirst(cell);
	}
	return NULL;
}

/*
 * To the server it also depends on a type, whose invalidation is a way to discard just this plan.
 */
void
depend_on_compilation(PlannerGlobal *glob, uint32 serial)
{
	glob->invalItems =
		add_item(add_item(glob->invalItems, COMPILATION_ITEM, serial), TYPEOID, serial);
	glob->dependsOnRole = true;
}

void
keep_for_replanning(PlannedStmt *plan, Query *original, int cursor_options)
{
	RangeTblEntry *entry = makeNode(RangeTblEntry);

	entry->rtekind = RTE_SUBQUERY;
	entry->subquery = original;
	entry->eref = makeAlias("*RABBIT*", NIL);
	plan->rtable = lappend(plan->rtable, entry);
	plan->invalItems = add_item(plan->invalItems, CURSOR_OPTIONS_ITEM, cursor_options);
}

/* Another hook may have added entries since. */
static Query *
original_statement(const PlannedStmt *plan)
{
	for (int i = list_length(plan->rtable) - 1; i >= 0; i--)
	{
		RangeTblEntry *entry = list_nth(plan->rtable, i);

		if (entry->subquery != NULL && strcmp(entry->eref->aliasname, "*RABBIT*") == 0)
			return entry->subquery;
	}
	return NULL;
}

static bool
compilations_hold(const PlannedStmt *plan)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "Rabbit recheck", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);
	bool hold = rabbit_enable_inlining;
	ListCell *cell;

	foreach(cell, plan->invalItems)
	{
		const PlanInvalItem *item = lfirst(cell);

		hold = hold && (item->cacheId != COMPILATION_ITEM || query_still_holds(item->hashValue));
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
	return hold;
}

static PlannedStmt *
plan_again(const QueryDesc *desc, int eflags)
{
	Query *original = original_statement(desc->plannedstmt);
	int options = (int) find_item(desc->plannedstmt, CURSOR_OPTIONS_ITEM)->hashValue;
	PlannedStmt *plan;
	int nest_level;

	/* A cursor may have been made scrollable because the old plan happened to be. */
	if (eflags & EXEC_FLAG_BACKWARD)
		options |= CURSOR_OPT_SCROLL;
	plan = pg_plan_query(copyObject(original), desc->sourceText, options, desc->params);
	if (compilations_hold(plan))
		return plan;

	nest_level = NewGUCNestLevel();
	set_config_option("rabbit.enable_inlining", "off", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE,
					  true, 0, false);
	plan = pg_plan_query(copyObject(original), desc->sourceText, options, desc->params);
	AtEOXact_GUC(true, nest_level);
	return plan;
}

/* A plan without its statement was made as the library was loaded, and serves only this once. */
static void
recheck_plan(QueryDesc *desc, int eflags, uint32 serial)
{
	bool can_replan = original_statement(desc->plannedstmt) != NULL;

	if (!can_replan || !compilations_hold(desc->plannedstmt))
	{
		CallSyscacheCallbacks(TYPEOID, serial);
		if (can_replan)
			desc->plannedstmt = plan_again(desc, eflags);
	}

	/* For the reason that begin_planning() gives. */
	desc->plannedstmt->jitFlags = 0;
}

static void
start_executor(QueryDesc *desc, int eflags)
{
	const PlanInvalItem *compilation = find_item(desc->plannedstmt, COMPILATION_ITEM);

	if (compilation != NULL)
		recheck_plan(desc, eflags, compilation->hashValue);
	(next_executor_start != NULL ? next_executor_start : standard_ExecutorStart)(desc, eflags);
}

void
install_executor_hook(void)
{
	next_executor_start = ExecutorStart_hook;
	ExecutorStart_hook = start_executor;
}
