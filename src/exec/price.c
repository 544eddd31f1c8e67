/*
 * price.c
 *	  What the server's plan for a statement is likely to cost.
 *
 * The rows and the costs are the server's. But it takes an entry of a hash table
 * to be as cheap as a comparison, which is fair between two plans that both have
 * one, and not between a grouped form and a correlated one.
 */
#include "postgres.h"

#include <math.h>

#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/float.h"

#include "compat.h"
#include "exec/price.h"
#include "exec/kernel_price.h"

/* A plan that costs at most this many times its planning is not worth improving. */
#define CHEAP_PLAN 8

/* These take as long as handling so many rows. */
#define PLANNING_IN_ROWS 1000 /* for each table or subquery */
#define HASHED_ROW_IN_ROWS 3
#define SORTED_ROW_IN_ROWS 3
#define GROUP_IN_ROWS 15
#define STATE_BYTE_IN_ROWS 0.2 /* of what a group's aggregates allocate */

/* The rival of small groups is a probe for each, whose start the server prices too high. */
#define SMALL_GROUP 16
#define SMALL_GROUP_STATE_BYTE_IN_ROWS 0.75

/* A hash table of so many stays in the processor's cache. */
#define FEW_GROUPS 1000

List *
plan_children(const Plan *plan)
{
	switch (nodeTag(plan))
	{
		case T_Append:
			return ((const Append *) plan)->appendplans;
		case T_MergeAppend:
			return ((const MergeAppend *) plan)->mergeplans;
		case T_SubqueryScan:
			return list_make1(((const SubqueryScan *) plan)->subplan);
		default:
			return list_make2(plan->lefttree, plan->righttree);
	}
}

/*
 * If the plan is a LIMIT over branches, of which the first is a LIMIT with enough rows, that
 * branch. The others should never start, though the server charges for a share of them all.
 */
static const Plan *
sufficient_branch(const Plan *plan)
{
	const Plan *first;

	if (!IsA(plan, Limit) || ((const Limit *) plan)->limitOffset != NULL ||
		!IsA(plan->lefttree, Append) || ((const Append *) plan->lefttree)->appendplans == NIL)
		return NULL;
	first = linitial(((const Append *) plan->lefttree)->appendplans);
	if (IsA(first, SubqueryScan))
		first = ((const SubqueryScan *) first)->subplan;
	return IsA(first, Limit) && first->plan_rows >= plan->plan_rows ? first : NULL;
}

/* In rows, for one grouping set of an aggregation. */
static double
hashed_groups_surcharge(const Agg *aggregation, const Agg *set)
{
	double rows = aggregation->plan.lefttree->plan_rows;
	double groups = (double) set->numGroups;
	bool small = rows < SMALL_GROUP * groups && !DO_AGGSPLIT_COMBINE(aggregation->aggsplit);
	double state = (small ? SMALL_GROUP_STATE_BYTE_IN_ROWS : STATE_BYTE_IN_ROWS) *
				   (double) set->transitionSpace;

	if (set->aggstrategy != AGG_HASHED && set->aggstrategy != AGG_MIXED)
		return 0;
	return (groups <= FEW_GROUPS ? 1 : HASHED_ROW_IN_ROWS) * rows +
		   (GROUP_IN_ROWS + state) * groups;
}

/* In rows. */
static double
hashing_surcharge(const Plan *plan, List *rtable)
{
	const Agg *groups = (const Agg *) plan;
	double rows = 0;
	ListCell *lc;

	check_stack_depth();
	if (plan == NULL)
		return 0;
	if (sufficient_branch(plan) != NULL)
		return hashing_surcharge(sufficient_branch(plan), rtable);
	if (IsA(plan, Hash))
		rows = HASHED_ROW_IN_ROWS * plan->plan_rows;
	else if (IsA(plan, Agg))
	{
		rows = kernel_surcharge(groups, rtable) + hashed_groups_surcharge(groups, groups);
		foreach(lc, groups->chain)
			rows += hashed_groups_surcharge(groups, lfirst(lc));
	}
	foreach(lc, plan_children(plan))
		rows += hashing_surcharge(lfirst(lc), rtable);
	return rows;
}

/* Of the work under a LIMIT. */
static double
share_read(const Plan *limit)
{
	return limit->total_cost < limit->lefttree->total_cost
			   ? limit->total_cost / limit->lefttree->total_cost
			   : 1;
}

/* In rows. If a hash join's inner keys are unique, the server charges it for hardly any tests. */
static double
join_test_surcharge(const Join *join)
{
	QualCost tests;

	if (!join->inner_unique || !contain_subplans((Node *) join->joinqual))
		return 0;
	cost_qual_eval(&tests, join->joinqual, NULL);
	return join->plan.plan_rows * tests.per_tuple / cpu_tuple_cost;
}

/*
 * In rows, for what depends on how often a node is run. A sort for the first few rows is priced by
 * its comparisons, which are few, though it copies every row. That adds up where it is run for each
 * row of a join.
 */
static double
repetition_surcharge(const Plan *plan, double runs)
{
	double rows = 0;
	ListCell *lc;

	check_stack_depth();
	if (plan == NULL)
		return 0;
	if (IsA(plan, NestLoop) && ((const NestLoop *) plan)->nestParams != NIL &&
		!IsA(plan->righttree, Memoize))
		return repetition_surcharge(plan->lefttree, runs) +
			   repetition_surcharge(plan->righttree, runs * plan->lefttree->plan_rows);
	if (IsA(plan, Limit) && IsA(plan->lefttree, Sort) && runs > 1)
		rows = SORTED_ROW_IN_ROWS * runs * plan->lefttree->plan_rows;
	else if (IsA(plan, HashJoin))
		rows = runs * join_test_surcharge((const Join *) plan);
	foreach(lc, plan_children(plan))
		rows += repetition_surcharge(lfirst(lc), IsA(plan, Limit) ? runs * share_read(plan) : runs);
	return rows;
}

/* Whether an OR among them reads more than one table. */
static bool
has_wide_or(List *conditions, bool joined)
{
	ListCell *lc;

	foreach(lc, conditions)
	{
		if (is_orclause(lfirst(lc)) && (joined || contain_subplans(lfirst(lc))))
			return true;
	}
	return false;
}

static bool
has_guessed_tests(const Plan *plan)
{
	ListCell *lc;

	check_stack_depth();
	if (plan == NULL)
		return false;
	foreach(lc, plan_children(plan))
	{
		if (has_guessed_tests(lfirst(lc)))
			return true;
	}
	if (IsA(plan, NestLoop) || IsA(plan, HashJoin) || IsA(plan, MergeJoin))
		return has_wide_or(list_concat_copy(plan->qual, ((const Join *) plan)->joinqual), true);
	return IsA(plan, Agg) ? plan->qual != NIL : has_wide_or(plan->qual, false);
}

/*
 * The server can only guess how many rows pass a test of an aggregate, or an OR across tables,
 * and so how soon a LIMIT above it will stop. Such a limit is priced midway, by ratio, between that
 * guess and reading to the end.
 */
static Cost
limit_surcharge(const Plan *plan)
{
	Cost cost = 0;
	const Plan *branch;
	ListCell *lc;

	check_stack_depth();
	if (plan == NULL)
		return 0;
	if ((branch = sufficient_branch(plan)) != NULL)
		return branch->total_cost + limit_surcharge(branch) - plan->total_cost;
	if (IsA(plan, Limit) && has_guessed_tests(plan))
		return sqrt(plan->total_cost * plan->lefttree->total_cost) - plan->total_cost;
	foreach(lc, plan_children(plan))
		cost += limit_surcharge(lfirst(lc));

	/* A node that stops early was not charged for all that is now taken off. */
	return cost > -plan->total_cost ? cost : 0;
}

static int
count_small_sorts(const Plan *plan, List *rtable)
{
	int count;
	ListCell *lc;

	check_stack_depth();
	if (plan == NULL)
		return 0;
	count = IsA(plan, Agg) && sorts_few_values((const Agg *) plan, rtable);
	foreach(lc, plan_children(plan))
		count += count_small_sorts(lfirst(lc), rtable);
	return count;
}

Price
price_plan(const PlannedStmt *plan)
{
	double surcharge =
		hashing_surcharge(plan->planTree, plan->rtable) + repetition_surcharge(plan->planTree, 1);
	ListCell *lc;

	/* An estimate tells of the values in a column, and the role can see which form it leads to. */
	if (!plan_is_permitted(plan))
		return (Price){get_float8_infinity(), 0};
	foreach(lc, plan->subplans)
		surcharge += hashing_surcharge(lfirst(lc), plan->rtable);
	return (Price){plan->planTree->total_cost + limit_surcharge(plan->planTree) +
					   surcharge * cpu_tuple_cost,
				   PLANNING_IN_ROWS * cpu_tuple_cost * (list_length(plan->rtable) + 1),
				   count_small_sorts(plan->planTree, plan->rtable)};
}

bool
is_cheap(Price price)
{
	return price.running <= CHEAP_PLAN * price.planning;
}

static bool
has_limit(const Plan *plan, bool under_join)
{
	ListCell *lc;

	check_stack_depth();
	if (plan == NULL)
		return false;
	foreach(lc, plan_children(plan))
	{
		if (has_limit(lfirst(lc), under_join || IsA(plan, HashJoin) || IsA(plan, MergeJoin)))
			return true;
	}
	return under_join && IsA(plan, Limit);
}

bool
joins_page_in_bulk(const Plan *plan)
{
	return has_limit(plan, false);
}
