/*
 * distinct.c
 *	  Giving a DISTINCT aggregate a form that the server can hash.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_proc.h"
#include "fmgr.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "plan/rewrite/rewrite.h"

/* What all the group's DISTINCT calls take, if its other calls can be done in two steps. */
static Expr *
common_distinct_argument(RelOp *group)
{
	Expr *common = NULL;
	ListCell *lc;

	foreach(lc, group->columns)
	{
		PlanColumn *column = lfirst(lc);
		Expr *argument;
		Oid typid = InvalidOid;

		if (column->call == NULL)
			continue;
		if (!column->call->distinct)
		{
			if (!OidIsValid(combining_function(column->call->function, &typid)))
				return NULL;
			continue;
		}
		argument = make_case(column->call->filter, linitial(column->call->args), NULL);
		if (common != NULL && !equal(common, argument))
			return NULL;
		common = argument;
	}
	return common;
}

bool
can_split_distinct(RelOp *group)
{
	return !group_has_grand_total(group) && common_distinct_argument(group) != NULL;
}

static bool
has_distinct_call(RelOp *group)
{
	ListCell *lc;

	foreach(lc, group->columns)
	{
		PlanCall *call = ((PlanColumn *) lfirst(lc))->call;

		if (call != NULL && call->distinct)
			return true;
	}
	return false;
}

/*
 * count(DISTINCT x), sum(y) GROUP BY k
 *		= count(x), sum(s) GROUP BY k over (sum(y) AS s GROUP BY k, x)
 * The server sorts for DISTINCT, but can hash both of these, in parallel. It
 * fails for two different x, and for an aggregate such as the median.
 */
static RelOp *
split_distinct(RelPlan *plan, RelOp *rel)
{
	RelOp *inner;
	RelOp *casts;
	Expr *argument;
	ListCell *lc;

	if (rel->kind != REL_GROUP || group_has_grand_total(rel) || !has_distinct_call(rel) ||
		(argument = common_distinct_argument(rel)) == NULL)
		return rel;
	inner = rel->input = make_rel(plan, REL_GROUP, rel->input);
	casts = make_rel(plan, REL_PROJECT, rel);
	argument = linitial(partition_group(plan, inner, list_make1(argument)));
	foreach(lc, rel->columns)
	{
		PlanColumn *column = lfirst(lc);
		PlanCall *call = column->call;
		Var *var = castNode(Var, column->var);
		PlanColumn *combined;
		Oid function;
		Oid typid = var->vartype;

		if (call == NULL)
		{
			column->expr = add_computed_column(plan, inner, column->name, column->expr)->var;
			continue;
		}
		if (call->distinct)
		{
			call->distinct = false;
			call->args = list_make1(argument);
			call->filter = call->filter != NIL ? list_make1(make_not_null(argument)) : NIL;
			continue;
		}
		function = combining_function(call->function, &typid);
		combined = make_column(plan, column->name, typid, -1, var->varcollid);
		combined->source = rel;
		combined->call =
			make_call(function, list_make1(add_call_column(plan, inner, column->name, call,
														   var->vartype, var->varcollid)
											   ->var));
		lfirst(lc) = combined;
		column->call = NULL;
		column->expr = make_cast(combined->var, var->vartype);
		add_column(casts, column);
	}
	return casts;
}

void
split_distincts(RelPlan *plan)
{
	rewrite_bottom_up(plan, split_distinct);
}
