/*
 * planner.c
 *	  The two ways from the server's planner to the inlining of calls.
 *
 * The planner hook sees the whole statement before anything else does. It exists
 * only once the library is loaded, so rabbit() and its siblings also have a support
 * function, which the planner loads the library for. That one also finds the calls
 * that come to light when the server inlines an SQL function.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "nodes/supportnodes.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/planner.h"
#include "parser/parsetree.h"
#include "tcop/utility.h"
#include "utils/guc.h"

#include "compat.h"
#include "exec/price.h"
#include "inlining/inliner.h"
#include "inlining/inlining.h"

SQL_FUNCTION(rabbit_support);

/* A plan must cost as much as planning so many times, to be compared with that of a view's SQL. */
#define WORTHWHILE_PLANNINGS 4

/* What the server itself starts a Memoize with, if it has no estimate. */
#define FEW_CACHE_ENTRIES 1024

/* Beside the bit for each CalleeKind. */
#define FOUND_RECURSION 0x10000

bool rabbit_enable_inlining = true;

static planner_hook_type next_planner = NULL;
static ProcessUtility_hook_type next_utility = NULL;

/* EXPLAIN is to show the plan of a call, even one that would keep its plan to itself. */
static bool explaining = false;

/* A statement with calls, on its way through the hook. */
typedef struct Planning
{
	const char *text;
	int options;
	ParamListInfo params;
	Query *original;
	bool reads_all;
	bool has_sql_sets;
	bool has_recursion; /* of its own */
	bool keeps_views;
	Inliner inliner; /* of the latest attempt */
} Planning;

static Planning *innermost_planning = NULL;

static PlannedStmt *
plan_as_usual(Query *query, const char *text, int options, ParamListInfo params)
{
	return (next_planner != NULL ? next_planner : standard_planner)(query, text, options, params);
}

/* Every statement pays for this walk. */
static bool
find_calls(Node *node, bits32 *kinds)
{
	if (node == NULL || IsA(node, Var) || IsA(node, Const))
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, find_calls, kinds,
								 QTW_IGNORE_JOINALIASES | QTW_EXAMINE_RTES_BEFORE);
	if (IsA(node, RangeTblEntry))
	{
		*kinds |= ((RangeTblEntry *) node)->self_reference ? FOUND_RECURSION : 0;
		*kinds |= may_be_rabbit_view((RangeTblEntry *) node) << CALLEE_VIEW;
		return false;
	}
	if (IsA(node, FuncExpr))
		*kinds |= 1 << callee_kind(((FuncExpr *) node)->funcid);
	return expression_tree_walker(node, find_calls, kinds);
}

static bool
has_calls(bits32 kinds)
{
	return (kinds & ~(1 << CALLEE_OTHER | FOUND_RECURSION)) != 0;
}

static bool
subquery_has_calls(RangeTblEntry *entry)
{
	bits32 kinds = 0;

	range_table_entry_walker(entry, find_calls, &kinds, QTW_EXAMINE_RTES_BEFORE);
	return has_calls(kinds);
}

/* Whether the statement does nothing but read all the rows of one call. */
static bool
reads_one_call_whole(const Query *query)
{
	const FromExpr *from = query->jointree;
	const RangeTblEntry *entry;

	check_stack_depth();
	if (from == NULL || list_length(from->fromlist) != 1 ||
		!IsA(linitial(from->fromlist), RangeTblRef) || from->quals != NULL ||
		query->limitCount != NULL || query->hasSubLinks || query->cteList != NIL)
		return false;
	entry = rt_fetch(linitial_node(RangeTblRef, from->fromlist)->rtindex, query->rtable);
	return entry->rtekind == RTE_FUNCTION || may_be_rabbit_view(entry) ||
		   (entry->rtekind == RTE_SUBQUERY && reads_one_call_whole(entry->subquery));
}

static void inline_in_query(Inliner *inliner, Query *query, OrderUse use, const Reading *reading);

static bool
inline_in_sublinks(Node *node, Inliner *inliner)
{
	if (node != NULL && IsA(node, SubLink))
	{
		SubLink *link = (SubLink *) node;
		bool is_test = link->subLinkType == EXISTS_SUBLINK || link->subLinkType == ANY_SUBLINK ||
					   link->subLinkType == ALL_SUBLINK;

		inline_in_query(inliner, (Query *) link->subselect, is_test ? ORDER_UNSEEN : ORDER_SEEN,
						&(Reading){0});
	}
	return expression_tree_walker(node, inline_in_sublinks, inliner);
}

static OrderUse
cte_order_use(Query *query, const CommonTableExpr *cte, OrderUse use)
{
	ListCell *cell;

	foreach(cell, cte->cterefcount == 1 ? query->rtable : NIL)
	{
		RangeTblEntry *entry = lfirst(cell);

		if (entry->rtekind == RTE_CTE && entry->ctelevelsup == 0 &&
			strcmp(entry->ctename, cte->ctename) == 0)
			return input_order_use(query, foreach_current_index(cell) + 1, use);
	}
	return ORDER_SEEN;
}

/* The inside comes first, so that what has been inlined is not searched in its turn. */
static void
inline_in_query(Inliner *inliner, Query *query, OrderUse use, const Reading *reading)
{
	ListCell *cell;

	check_stack_depth();
	if (query->hasSubLinks)
		query_tree_walker(query, inline_in_sublinks, inliner,
						  QTW_IGNORE_RC_SUBQUERIES | QTW_IGNORE_JOINALIASES);
	foreach(cell, query->cteList)
		inline_in_query(inliner, (Query *) lfirst_node(CommonTableExpr, cell)->ctequery,
						cte_order_use(query, lfirst(cell), use), &(Reading){0});
	foreach(cell, query->rtable)
	{
		RangeTblEntry *entry = lfirst(cell);
		OrderUse own_use;
		Reading own_reading;

		if (entry->rtekind != RTE_SUBQUERY || !subquery_has_calls(entry))
			continue;
		own_use = input_order_use(query, foreach_current_index(cell) + 1, use);
		own_reading = input_reading(inliner, query, foreach_current_index(cell) + 1, reading);
		if (!inline_view(inliner, entry, own_use, &own_reading))
			inline_in_query(inliner, entry->subquery, own_use, &own_reading);
	}
	inline_from_list(inliner, query, use, reading);
	inline_expressions(inliner, query);
}

static void
inline_in_statement(Planning *planning, Query *query, bool for_whole_results, Price price)
{
	PlannerInfo *root = makeNode(PlannerInfo);
	PassSet disabled = disabled_passes();

	root->parse = query;
	root->glob = makeNode(PlannerGlobal);
	root->glob->boundParams = planning->params;
	root->glob->parallelModeOK = true;
	planning->inliner =
		(Inliner){root, for_whole_results, price,
				  planning->reads_all && !explaining && planning->inliner.forms == NIL,
				  .keeps_views = planning->keeps_views};

	/* Each page is a compilation of its own, which only a dear plan repays. */
	planning->inliner.takes_pages = for_whole_results || has_pass(&disabled, PASS_WEIGH_COSTS);
	inline_in_query(&planning->inliner, query, ORDER_SEEN, &(Reading){0});
}

/*
 * The server sizes a Memoize for all the rows, whatever LIMIT is above it, and clearing that table
 * can take longer than the rest of the query. It grows if it must.
 */
static void
start_caches_small(Plan *plan, bool limited)
{
	ListCell *cell;

	check_stack_depth();
	if (plan == NULL)
		return;
	if (limited && IsA(plan, Memoize))
		((Memoize *) plan)->est_entries = Min(((Memoize *) plan)->est_entries, FEW_CACHE_ENTRIES);
	foreach(cell, plan_children(plan))
		start_caches_small(lfirst(cell), limited || IsA(plan, Limit));
}

static PlannedStmt *
plan_inlined(Planning *planning, Query *query)
{
	const PlannerGlobal *noted = planning->inliner.root->glob;
	int options =
		noted->parallelModeOK ? planning->options : planning->options & ~CURSOR_OPT_PARALLEL_OK;
	int nest_level = NewGUCNestLevel();
	PlannedStmt *plan;

	/* The costs are not to reach any table that the caller reads itself. */
	if (planning->inliner.pages_cached && planning->reads_all)
		set_cached_page_costs();
	if (planning->inliner.forms != NIL && (planning->reads_all || !planning->has_recursion))
		expect_narrow_walks();
	plan = plan_as_usual(query, planning->text, options, planning->params);
	AtEOXact_GUC(true, nest_level);
	if (planning->inliner.forms != NIL)
		start_caches_small(plan->planTree, false);
	plan->invalItems = list_concat(plan->invalItems, noted->invalItems);
	plan->dependsOnRole |= noted->dependsOnRole;
	return plan;
}

/*
 * The caller may turn out to need most of what its calls give. If its plan is dear, their best
 * forms for a whole result are tried as well.
 */
static PlannedStmt *
try_other_forms(Planning *planning, PlannedStmt *first)
{
	Inliner tried = planning->inliner;
	Price price = price_plan(first);
	Query *query;
	PlannedStmt *second;

	if (is_cheap(price) || isinf(price.running) || (planning->options & CURSOR_OPT_FAST_PLAN) != 0)
		return first;
	query = copyObject(planning->original);
	inline_in_statement(planning, query, true, planning->reads_all ? price : (Price){0});
	if (equal(planning->inliner.forms, tried.forms) &&
		(planning->inliner.pages_cached == tried.pages_cached || !planning->reads_all))
		return first;
	second = plan_inlined(planning, query);
	return planning->reads_all || price_plan(second).running < price.running ? second : first;
}

/* Where the server alone can tell that a column is unread, it drops the view's outer join for it,
 * but not the query's inner one. */
static PlannedStmt *
try_stored_views(Planning *planning, PlannedStmt *first)
{
	Price price = price_plan(first);
	Query *query;
	PlannedStmt *second;

	if (price.running <= WORTHWHILE_PLANNINGS * price.planning)
		return first;
	query = copyObject(planning->original);
	planning->keeps_views = true;
	planning->reads_all = false;
	inline_in_statement(planning, query, false, (Price){0});
	second = plan_inlined(planning, query);
	return price_plan(second).running < price.running ? second : first;
}

static PlannedStmt *
plan_with_calls(Planning *planning, Query *query)
{
	PlannedStmt *plan;
	bool awaits_values;

	planning->original = copyObject(query);
	planning->reads_all =
		(planning->options & CURSOR_OPT_FAST_PLAN) == 0 && reads_one_call_whole(query);
	inline_in_statement(planning, query, planning->reads_all, (Price){0});
	plan = plan_inlined(planning, query);
	awaits_values = planning->inliner.awaits_values;
	if (planning->inliner.forms != NIL)
	{
		plan = try_other_forms(planning, plan);
		if (planning->inliner.has_views)
			plan = try_stored_views(planning, plan);
		keep_for_replanning(plan, planning->original, planning->options);
	}

	/* A kept call looks cheap, and the plan cache would prefer it to the plans that inline it. */
	if (awaits_values && !planning->reads_all)
		plan->planTree->total_cost += disable_cost;
	return plan;
}

static PlannedStmt *
plan_statement(Query *query, const char *text, int options, ParamListInfo params)
{
	Planning *outer = innermost_planning;
	Planning planning = {text, options, params};
	PlannedStmt *volatile plan = NULL;
	bits32 kinds = 0;

	/* Without FROM it may be an expression of PL/pgSQL, which never starts the executor. */
	if (rabbit_enable_inlining && (query->rtable != NIL || query->hasSubLinks))
		find_calls((Node *) query, &kinds);
	if (!has_calls(kinds))
		return plan_as_usual(query, text, options, params);

	planning.has_sql_sets = (kinds & (1 << CALLEE_SQL_SET)) != 0;
	planning.has_recursion = (kinds & FOUND_RECURSION) != 0;
	innermost_planning = &planning;
	PG_TRY();
	{
		plan = plan_with_calls(&planning, query);
	}
	PG_FINALLY();
	{
		innermost_planning = outer;
	}
	PG_END_TRY();
	return plan;
}

static void
run_utility(PlannedStmt *statement, const char *text, bool read_only_tree,
			ProcessUtilityContext context, ParamListInfo params, QueryEnvironment *environment,
			DestReceiver *dest, QueryCompletion *completion)
{
	bool outer = explaining;

	explaining = IsA(statement->utilityStmt, ExplainStmt);
	PG_TRY();
	{
		(next_utility != NULL ? next_utility : standard_ProcessUtility)(
			statement, text, read_only_tree, context, params, environment, dest, completion);
	}
	PG_FINALLY();
	{
		explaining = outer;
	}
	PG_END_TRY();
}

void
install_planner_hooks(void)
{
	next_planner = planner_hook;
	planner_hook = plan_statement;
	next_utility = ProcessUtility_hook;
	ProcessUtility_hook = run_utility;
}

/*
 * There is no request for replacing a call in FROM, but preprocess_function_rtes() asks for each to
 * be simplified just before it would inline an SQL function. The request does not say which entry
 * it is for, so all are tried. Once there are relations to plan, it is too late.
 */
Datum
rabbit_support(PG_FUNCTION_ARGS)
{
	Node *request = (Node *) PG_GETARG_POINTER(0);
	PlannerInfo *root =
		IsA(request, SupportRequestSimplify) ? ((SupportRequestSimplify *) request)->root : NULL;
	Planning *planning = innermost_planning;
	Inliner inliner = {root, .unchecked = true};

	if (!rabbit_enable_inlining || root == NULL || root->parse == NULL ||
		root->simple_rel_array != NULL || (planning != NULL && !planning->has_sql_sets))
		PG_RETURN_POINTER(NULL);

	if (planning != NULL)
	{
		inliner = planning->inliner;
		inliner.root = root;
	}
	else
		inliner.for_whole_results = reads_one_call_whole(root->parse);
	inliner.takes_pages = false;
	inline_from_list(&inliner, root->parse, ORDER_SEEN, &(Reading){0});
	if (planning != NULL)
		planning->inliner.forms = inliner.forms;
	PG_RETURN_POINTER(NULL);
}
