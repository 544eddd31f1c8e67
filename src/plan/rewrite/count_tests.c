/*
 * count_tests.c
 *	  Not counting rows where the question is only whether there are any, or enough.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "fmgr.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "plan/rewrite/rewrite.h"
#include "plan/scalar.h"

/* Past this many rows, stopping a count would seldom repay the limit. */
#define MAX_ENOUGH_ROWS 100

typedef struct CountTests
{
	RelPlan *plan;
	Bitmapset *counts; /* ids of the joins' counts that one expression reads */
	List *marks;	   /* the columns that are to replace some, each with its count as "origin" */
} CountTests;

static bool
compare_count(OpExpr *comparison, int side, int64 count)
{
	Datum args[2];

	args[side] = Int64GetDatum(count);
	args[1 - side] = list_nth_node(Const, comparison->args, 1 - side)->constvalue;
	return DatumGetBool(OidFunctionCall2(get_opcode(comparison->opno), args[0], args[1]));
}

static bool
compares_with_number(OpExpr *comparison, int side)
{
	Const *bound = list_nth(comparison->args, 1 - side);

	return IsA(bound, Const) && !bound->constisnull && comparison->opno < FirstNormalObjectId &&
		   (bound->consttype == INT4OID || bound->consttype == INT8OID) &&
		   comparison->opresulttype == BOOLOID;
}

/* Whether it compares a count with a number, so that all counts but 0 give one answer. */
static bool
tests_for_rows(OpExpr *comparison, int side)
{
	return compares_with_number(comparison, side) &&
		   compare_count(comparison, side, 0) != compare_count(comparison, side, 1) &&
		   compare_count(comparison, side, 1) == compare_count(comparison, side, 2);
}

/* Numbering a chain copies expressions, so a count's one test can be in several places. */
static PlanColumn *
mark_for(CountTests *tests, PlanColumn *count)
{
	PlanColumn *mark;
	ListCell *lc;

	foreach(lc, tests->marks)
	{
		mark = lfirst(lc);
		if (mark->origin == count)
		{
			mark->uses++;
			return mark;
		}
	}
	mark = make_column(tests->plan, "found", BOOLOID, -1, InvalidOid);
	mark->nullable = false;
	mark->origin = count;
	mark->uses = 1;
	tests->marks = lappend(tests->marks, mark);
	return mark;
}

static Node *
replace_test(Node *node, CountTests *tests)
{
	OpExpr *comparison = (OpExpr *) node;

	if (node == NULL)
		return NULL;
	for (int side = 0; IsA(node, OpExpr) && list_length(comparison->args) == 2 && side < 2; side++)
	{
		PlanColumn *count = column_of(tests->plan, list_nth(comparison->args, side));
		PlanColumn *mark;

		if (count == NULL || !bms_is_member(count->id, tests->counts) ||
			!tests_for_rows(comparison, side))
			continue;
		mark = mark_for(tests, count);
		return (Node *) (compare_count(comparison, side, 1) ? mark->var
															: make_notclause(mark->var));
	}
	return expression_tree_mutator(node, replace_test, tests);
}

static void
replace_tests_at(Expr **ref, void *state)
{
	CountTests *tests = state;

	if (bms_overlap(expr_columns(tests->plan, (Node *) *ref), tests->counts))
		*ref = (Expr *) replace_test((Node *) *ref, tests);
}

static bool
is_lone_count(RelOp *rel)
{
	PlanColumn *count =
		is_plain_aggregate(rel) && list_length(rel->columns) == 1 ? linitial(rel->columns) : NULL;

	return count != NULL && count->call->function == F_COUNT_ && count->uses == 1;
}

static List *
find_lone_counts(List *joins, RelOp *rel)
{
	ListCell *lc;

	if (rel->kind == REL_JOIN && rel->keeps_rows && !rel->seldom && is_lone_count(rel->right))
		joins = lappend(joins, rel);
	foreach(lc, child_refs(rel))
		joins = find_lone_counts(joins, *(RelOp **) lfirst(lc));
	return joins;
}

static List *
plan_roots(RelPlan *plan)
{
	return lappend(list_copy(plan->constants), plan->root);
}

static List *
find_all_lone_counts(RelPlan *plan)
{
	List *joins = NIL;
	ListCell *lc;

	foreach(lc, plan->has_joins ? plan_roots(plan) : NIL)
		joins = find_lone_counts(joins, lfirst(lc));
	return joins;
}

/*
 * count(p) > 0 = exists(p), and count(p) = 0 = not exists(p)
 *
 * These stop at the first row, and can be semi-joins. It fails if the count is read again, or is
 * compared with a bound that 1 and 2 are on either side of.
 */
void
counts_to_searches(RelPlan *plan)
{
	CountTests tests = {plan};
	List *joins = find_all_lone_counts(plan);
	ListCell *lc;
	ListCell *cell;

	if (joins == NIL)
		return;
	foreach(lc, joins)
		tests.counts = bms_add_member(
			tests.counts, ((PlanColumn *) linitial(((RelOp *) lfirst(lc))->right->columns))->id);
	visit_result_exprs(plan, replace_tests_at, &tests);
	foreach(lc, plan_roots(plan))
		visit_all_exprs(lfirst(lc), replace_tests_at, &tests);

	foreach(lc, tests.marks)
	{
		PlanColumn *mark = lfirst(lc);

		foreach(cell, joins)
		{
			RelOp *join = lfirst(cell);

			if (join->right != mark->origin->source)
				continue;
			join->join = REL_JOIN_MARK;
			join->right = make_filter(plan, join->right->input, mark->origin->call->filter);
			add_column(join, mark);
		}
		mark->origin = NULL;
	}
}

typedef struct CountBound
{
	Expr *count;
	int64 enough; /* all counts from this one up compare alike; 0 if there is none */
} CountBound;

static bool
find_bound(Node *node, CountBound *bound)
{
	OpExpr *comparison = (OpExpr *) node;

	if (node == NULL)
		return false;
	for (int side = 0; IsA(node, OpExpr) && list_length(comparison->args) == 2 && side < 2; side++)
	{
		Const *number = list_nth(comparison->args, 1 - side);

		if (equal(list_nth(comparison->args, side), bound->count) &&
			compares_with_number(comparison, side))
			bound->enough = 1 + Min(MAX_ENOUGH_ROWS, number->consttype == INT4OID
														 ? DatumGetInt32(number->constvalue)
														 : DatumGetInt64(number->constvalue));
	}
	return expression_tree_walker(node, find_bound, bound);
}

static void
find_bound_at(Expr **ref, void *bound)
{
	find_bound((Node *) *ref, bound);
}

/* Those of joins, and those that are constants. */
static List *
find_counting_groups(RelPlan *plan)
{
	List *groups = NIL;
	ListCell *lc;

	foreach(lc, find_all_lone_counts(plan))
		groups = lappend(groups, ((RelOp *) lfirst(lc))->right);
	foreach(lc, plan->constants)
	{
		if (is_lone_count(lfirst(lc)))
			groups = lappend(groups, lfirst(lc));
	}
	return groups;
}

/* How many rows the group need count; 0 for all. */
static int64
enough_rows(RelPlan *plan, RelOp *group)
{
	CountBound bound = {((PlanColumn *) linitial(group->columns))->var};
	ListCell *lc;

	visit_result_exprs(plan, find_bound_at, &bound);
	foreach(lc, plan_roots(plan))
		visit_all_exprs(lfirst(lc), find_bound_at, &bound);
	return bound.enough < 1 || bound.enough > MAX_ENOUGH_ROWS ? 0 : bound.enough;
}

/*
 * count(p) > n = count(p:take(n + 1)) > n, and likewise for any comparison
 *
 * It fails if the count is read again. One that has been unnested is left to count them all.
 */
void
limit_counts(RelPlan *plan)
{
	bool any = false;
	ListCell *lc;

	foreach(lc, find_counting_groups(plan))
		any = any || enough_rows(plan, lfirst(lc)) > 0;
	if (!any)
		return;

	/* The uses are counted again, since the passes before may have copied a test. */
	prune_plan(plan);
	foreach(lc, find_counting_groups(plan))
	{
		RelOp *group = lfirst(lc);
		PlanCall *count = ((PlanColumn *) linitial(group->columns))->call;
		int64 enough = enough_rows(plan, group);

		if (enough == 0)
			continue;
		group->input = make_limit(plan, make_filter(plan, group->input, count->filter), NIL, NULL,
								  make_bigint(enough));
		count->filter = NIL;
	}
}
