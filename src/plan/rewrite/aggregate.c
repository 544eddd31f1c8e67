/*
 * aggregate.c
 *	  Rewrites that give an aggregate a form that the server runs faster.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_proc.h"
#include "fmgr.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "plan/rewrite/rewrite.h"

/* Below this, a window is as fast as a second scan. */
#define MIN_ROWS_TO_RESCAN 5000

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
RelOp *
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

static bool
is_whole_partition_window(RelPlan *plan, RelOp *window)
{
	ListCell *lc;

	if (window->kind != REL_WINDOW || window->flow->order != NIL)
		return false;
	foreach(lc, window->columns)
	{
		if (((PlanColumn *) lfirst(lc))->call->frame != FRAME_WHOLE)
			return false;
	}
	foreach(lc, window->flow->partition)
	{
		if (expr_is_nullable(plan, lfirst(lc)))
			return false;
	}
	return true;
}

/*
 * R with f(x) OVER (PARTITION BY k) = R JOIN (f(x) FROM R GROUP BY k) USING (k)
 * if k is never NULL, for then the join would lose rows. The window sorts and
 * buffers all of R, so this is faster where R is large and cheap to read twice.
 */
RelOp *
window_to_join(RelPlan *plan, RelOp *rel)
{
	Substitution substitution = {NIL, NIL};
	List *partition;
	List *conditions = NIL;
	Bitmapset *read;
	RelOp *share;
	RelOp *group;
	RelOp *join;
	ListCell *lc;
	int id = -1;

	if (!is_whole_partition_window(plan, rel) || !rel_is_repeatable(rel->input) ||
		!bms_is_empty(free_columns(plan, rel)) || estimate_rows(plan, rel) < MIN_ROWS_TO_RESCAN)
		return rel;
	share = make_rel(plan, REL_SHARE, rel->input);
	share->repeatable = true;
	group = make_rel(plan, REL_GROUP, make_rel(plan, REL_SHARED, NULL));
	group->input->share = share;

	read = own_columns_read(plan, rel);
	while ((id = bms_next_member(read, id)) >= 0)
	{
		PlanColumn *column = list_nth(plan->columns, id - 1);

		substitution.from = lappend(substitution.from, column);
		substitution.to =
			lappend(substitution.to, add_repeated_column(plan, group->input, column)->var);
	}
	partition = list_copy(rel->flow->partition);
	visit_own_exprs(rel, substitute_in_slot, &substitution);
	foreach(lc, rel->columns)
		add_column(group, lfirst(lc))->call->frame = FRAME_NONE;
	foreach(lc, partition)
	{
		List *key = list_make1(list_nth(rel->flow->partition, foreach_current_index(lc)));

		conditions = lappend(
			conditions, make_equality(linitial(partition_group(plan, group, key)), lfirst(lc)));
	}
	join = make_join(plan, REL_JOIN_INNER, share, group, conditions);
	join->keeps_rows = true;
	return join;
}

static void
note_read(Expr **slot, void *vars)
{
	*(List **) vars = list_concat(*(List **) vars, pull_var_clause((Node *) *slot, 0));
}

/*
 * SELECT (SELECT count(*) FROM t) = SELECT count(*) FROM t
 * where the query has no rows of its own, and no other constant reads this one.
 */
void
join_root_constants(RelPlan *plan)
{
	RelOp **leaf = &plan->root;
	List *read = NIL;
	ListCell *lc;

	while ((*leaf)->kind == REL_FILTER || (*leaf)->kind == REL_PROJECT)
		leaf = &(*leaf)->input;
	if ((*leaf)->kind != REL_UNIT)
		return;
	foreach(lc, plan->constants)
		visit_all_exprs(lfirst(lc), note_read, &read);
	foreach(lc, plan->constants)
	{
		RelOp *constant = lfirst(lc);
		bool needed = constant->guarded || !is_plain_aggregate(constant);
		ListCell *cell;

		foreach(cell, constant->columns)
			needed = needed || list_member(read, ((PlanColumn *) lfirst(cell))->var);
		if (needed)
			continue;
		foreach(cell, constant->columns)
			((PlanColumn *) lfirst(cell))->constant = false;
		*leaf = make_join(plan, REL_JOIN_INNER, *leaf, constant, NIL);
		(*leaf)->keeps_rows = true;
		plan->constants = foreach_delete_current(plan->constants, lc);
	}
}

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
RelOp *
reject_defaults(RelPlan *plan, RelOp *rel)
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
