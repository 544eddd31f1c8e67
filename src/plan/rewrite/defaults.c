/*
 * defaults.c
 *	  Dropping an aggregate's default from a condition that it cannot pass.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_proc.h"
#include "fmgr.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "plan/rewrite/rewrite.h"

/* The expression that a COALESCE stands in for, if the condition is false of its default. */
static Expr *
without_default(RelPlan *plan, RelOp *rel, OpExpr *comparison)
{
	PlanColumn *column = column_of(plan, linitial(comparison->args));
	CoalesceExpr *value = linitial(comparison->args);
	Const *bound = lsecond(comparison->args);
	Const *fallback;

	if (column != NULL && is_projected_under(rel, column))
		value = (CoalesceExpr *) column->expr;
	if (!IsA(value, CoalesceExpr) || list_length(value->args) != 2 || !IsA(bound, Const))
		return NULL;
	fallback = lsecond(value->args);
	if (!IsA(fallback, Const) || fallback->constisnull || bound->constisnull ||
		!IsA(linitial(value->args), Var) || OidIsValid(comparison->inputcollid) ||
		comparison->opno >= FirstNormalObjectId || expr_can_fail((Node *) comparison) ||
		func_volatile(get_opcode(comparison->opno)) != PROVOLATILE_IMMUTABLE ||
		DatumGetBool(OidFunctionCall2(get_opcode(comparison->opno), fallback->constvalue,
									  bound->constvalue)))
		return NULL;
	return linitial(value->args);
}

/*
 * COALESCE(total, 0) > 300 = total > 300 as a condition, since 0 > 300 is false.
 * The server can then make an outer join inner, and the condition its HAVING.
 */
static RelOp *
reject_default(RelPlan *plan, RelOp *rel)
{
	ListCell *lc;

	foreach(lc, rel->conditions)
	{
		OpExpr *comparison = lfirst(lc);
		Expr *value;

		if (!is_opclause(comparison) || list_length(comparison->args) != 2 ||
			(value = without_default(plan, rel, comparison)) == NULL)
			continue;
		comparison = copyObject(comparison);
		linitial(comparison->args) = value;
		lfirst(lc) = comparison;
	}
	return rel;
}

void
reject_defaults(RelPlan *plan)
{
	rewrite_bottom_up(plan, reject_default);
}
