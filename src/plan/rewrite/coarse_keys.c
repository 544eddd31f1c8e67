/*
 * coarse_keys.c
 *	  Letting the server hash the groups of a computed key that has few values.
 *
 * It takes an expression to have as many values as the columns in it, so it expects a month for
 * each moment, and sorts all the rows. A key from a subquery that it does not merge gets its small
 * default instead. If that is too small, the hash table spills.
 */
#include "postgres.h"

#include "datatype/timestamp.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"

#include "plan/choice.h"
#include "plan/rewrite/rewrite.h"

/* The call whose result an expression is, perhaps converted or with a fallback; or NULL. */
static FuncExpr *
leading_call(RelPlan *plan, Expr *expr)
{
	for (;;)
	{
		PlanColumn *column = column_of(plan, expr = strip_relabel(expr));

		if (column != NULL && column->source->kind == REL_PROJECT)
			expr = column->expr;
		else if (IsA(expr, CoalesceExpr))
			expr = linitial(((CoalesceExpr *) expr)->args);
		else if (IsA(expr, FuncExpr) && ((FuncExpr *) expr)->funcid == F_INT4_NUMERIC)
			expr = linitial(((FuncExpr *) expr)->args);
		else
			return IsA(expr, FuncExpr) ? (FuncExpr *) expr : NULL;
	}
}

static bool
is_calendar_call(const FuncExpr *call)
{
	switch (call->funcid)
	{
		case F_DATE_TIMESTAMP:
		case F_DATE_TIMESTAMPTZ:
			return true;
		case F_DATE_TRUNC_TEXT_TIMESTAMP:
		case F_DATE_TRUNC_TEXT_TIMESTAMPTZ:
			return period_length(linitial(call->args)) >= USECS_PER_DAY;
		case F_EXTRACT_TEXT_DATE:
		case F_EXTRACT_TEXT_TIMESTAMP:
		case F_EXTRACT_TEXT_TIMESTAMPTZ:
			return period_length(linitial(call->args)) > 0;
		default:
			return false;
	}
}

/*
 * The subquery keeps a caller's conditions from the table, so it is left to the price. But that of
 * a whole hierarchy would lose to a walk's before this came to be tried.
 */
static RelOp *
hide_coarse_key(RelPlan *plan, RelOp *group)
{
	bool by_calendar = false;
	bool by_measure = false;
	ListCell *lc;

	foreach(lc, group->kind == REL_GROUP && group->totals == TOTALS_NONE ? group->columns : NIL)
	{
		Expr *key = ((PlanColumn *) lfirst(lc))->expr;
		FuncExpr *call = key != NULL ? leading_call(plan, key) : NULL;

		by_calendar |= call != NULL && is_calendar_call(call);
		by_measure |= call != NULL && kernel_of_function(call->funcid) == KERNEL_MEASURE;
	}
	if ((by_calendar || by_measure) && runs_only_here(plan, group))
		group->hides_keys = choose_rewrite(plan, PASS_HIDE_COARSE_KEYS, group->id, by_measure);
	return group;
}

void
hide_coarse_keys(RelPlan *plan)
{
	rewrite_bottom_up(plan, hide_coarse_key);
}
