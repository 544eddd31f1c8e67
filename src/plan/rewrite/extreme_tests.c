/*
 * extreme_tests.c
 *	  Leaving out of a max or min the rows that could not make it pass its test.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "plan/rewrite/rewrite.h"

/* Whether the group's rows reach the filter one by one, and nothing compares or counts them. */
static bool
feeds_directly(RelOp *group, RelOp *filter)
{
	for (RelOp *rel = filter->input; rel != group; rel = rel->input)
	{
		if (rel->kind == REL_JOIN && rel->right == group)
			return rel->over == NULL;
		if ((rel->kind != REL_FILTER && rel->kind != REL_PROJECT && rel->kind != REL_JOIN) ||
			rel->over != NULL)
			return false;
	}
	return true;
}

static bool
is_only_call(const PlanColumn *column)
{
	ListCell *lc;

	foreach(lc, column->source->columns)
	{
		if (lfirst(lc) != column && ((PlanColumn *) lfirst(lc))->call != NULL)
			return false;
	}
	return column->call != NULL && column->call->args != NIL;
}

/* Whether it asks for a maximum above a bound, or for a minimum below one. */
static bool
is_outward_test(const OpExpr *test, int side, const PlanColumn *extreme)
{
	Node *value = linitial(extreme->call->args);
	bool greatest;
	int strategy;

	if (exprType(value) != exprType((Node *) extreme->var) ||
		exprCollation(value) != test->inputcollid ||
		!is_extreme(extreme->call->function, exprType(value), &greatest))
		return false;
	strategy = get_op_opfamily_strategy(
		test->opno, lookup_type_cache(exprType(value), TYPECACHE_BTREE_OPFAMILY)->btree_opf);
	return strategy != 0 && strategy != BTEqualStrategyNumber &&
		   (strategy > BTEqualStrategyNumber) == (greatest == (side == 0));
}

/*
 * filter(max(x) > c) over R = filter(max(x) > c) over filter(x > c) of R
 *
 * A maximum that passes is unchanged, and an index can find the few rows. It fails for max(x) < c,
 * and beside another aggregate, which needs all the rows.
 */
static void
narrow_by_test(RelPlan *plan, RelOp *filter, OpExpr *test, int side)
{
	PlanColumn *extreme = column_of(plan, list_nth(test->args, side));
	Node *bound = list_nth(test->args, 1 - side);
	OpExpr *narrower;

	if (extreme == NULL || extreme->source->kind != REL_GROUP || !is_only_call(extreme) ||
		scanned_column(plan, linitial(extreme->call->args)) == NULL ||
		!is_outward_test(test, side, extreme) || !bms_is_empty(expr_columns(plan, bound)) ||
		expr_can_fail(bound) || !feeds_directly(extreme->source, filter))
		return;
	narrower = copyObject(test);
	lfirst(list_nth_cell(narrower->args, side)) = linitial(extreme->call->args);
	extreme->source->input = make_filter(plan, extreme->source->input, list_make1(narrower));
}

static RelOp *
narrow_under_filter(RelPlan *plan, RelOp *rel)
{
	ListCell *lc;

	foreach(lc, rel->kind == REL_FILTER ? rel->conditions : NIL)
	{
		OpExpr *test = lfirst(lc);

		for (int side = 0; is_opclause(test) && list_length(test->args) == 2 && side < 2; side++)
			narrow_by_test(plan, rel, test, side);
	}
	return rel;
}

void
narrow_extremes(RelPlan *plan)
{
	rewrite_bottom_up(plan, narrow_under_filter);
}
