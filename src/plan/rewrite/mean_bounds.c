/*
 * mean_bounds.c
 *	  Comparing integers with a mean without converting each of them to numeric.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "plan/rewrite/rewrite.h"

/* What the expression converts to numeric, if that is an integer. */
static Expr *
converted_integer(Expr *expr)
{
	FuncExpr *cast = (FuncExpr *) expr;

	return IsA(expr, FuncExpr) && (cast->funcid == F_NUMERIC_INT2 ||
								   cast->funcid == F_NUMERIC_INT4 || cast->funcid == F_NUMERIC_INT8)
			   ? linitial(cast->args)
			   : NULL;
}

/* A window's mean would be rounded for each row. */
static bool
is_mean_of_integers(const PlanColumn *column)
{
	return column != NULL && column->call != NULL && column->source->kind == REL_GROUP &&
		   (column->call->function == F_AVG_INT2 || column->call->function == F_AVG_INT4 ||
			column->call->function == F_AVG_INT8);
}

/* The rounding of m that leaves "n op m" as it is for any integer n. */
static Oid
rounding_for(Oid opno)
{
	switch (get_opcode(opno))
	{
		case F_NUMERIC_GT:
		case F_NUMERIC_LE:
			return F_FLOOR_NUMERIC;
		case F_NUMERIC_GE:
		case F_NUMERIC_LT:
			return F_CEIL_NUMERIC;
		default:
			return InvalidOid;
	}
}

static Expr *
add_rounded_mean(RelPlan *plan, PlanColumn *mean, Oid rounding)
{
	PlanCall *call = make_call(mean->call->function, list_copy(mean->call->args));
	PlanColumn *bound = add_call_column(plan, mean->source, "bound", call, INT8OID, InvalidOid);

	call->filter = list_copy(mean->call->filter);
	call->distinct = mean->call->distinct;
	call->rounding = rounding;
	bound->constant = mean->constant;
	return bound->var;
}

/*
 * n > avg(x) = n > floor(avg(x))::bigint
 *
 * It fails for "=", and for a mean of other numbers than integers, which may not fit. Returns NULL
 * if it does not apply.
 */
static Expr *
compare_with_bound(RelPlan *plan, Oid opno, Expr *left, Expr *right)
{
	Expr *integer = converted_integer(left);
	PlanColumn *mean = column_of(plan, right);

	if (integer == NULL || !is_mean_of_integers(mean) || !OidIsValid(rounding_for(opno)))
		return NULL;
	return make_operation(
		OpernameGetOprid(list_make2(makeString("pg_catalog"), makeString(get_opname(opno))),
						 getBaseType(exprType((Node *) integer)), INT8OID),
		integer, add_rounded_mean(plan, mean, rounding_for(opno)));
}

static RelOp *
round_in_conditions(RelPlan *plan, RelOp *rel)
{
	ListCell *lc;

	foreach(lc, rel->conditions)
	{
		OpExpr *test = lfirst(lc);
		Expr *better;

		if (!is_opclause(test) || list_length(test->args) != 2)
			continue;
		better = compare_with_bound(plan, test->opno, linitial(test->args), lsecond(test->args));
		if (better == NULL)
			better = compare_with_bound(plan, get_commutator(test->opno), lsecond(test->args),
										linitial(test->args));
		if (better != NULL)
			lfirst(lc) = better;
	}
	return rel;
}

void
round_means(RelPlan *plan)
{
	rewrite_and_prune(plan, round_in_conditions);
}
