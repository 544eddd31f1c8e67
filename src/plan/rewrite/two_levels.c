/*
 * two_levels.c
 *	  Grouping twice, so that most rows go through one plain hash aggregate, which can be parallel.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "plan/choice.h"
#include "plan/rewrite/rewrite.h"

typedef struct Levels
{
	RelOp *inner;
	RelOp *outer;
	RelOp *results; /* a PROJECT that defines the columns of the calls that were split */
} Levels;

typedef enum TotalsForm
{
	TOTALS_OF_ROWS,
	TOTALS_OF_SUBTOTALS,

	/* The server expects as many months as there are moments; but this form cannot be parallel. */
	TOTALS_OF_HIDDEN_SUBTOTALS
} TotalsForm;

static bool
counts_rows(const PlanCall *call)
{
	return call->function == F_COUNT_ANY && IsA(linitial(call->args), RowExpr);
}

/*
 * Keys that tell a DISTINCT call's values apart. Where its filter fails, the first is NULL. The
 * server cannot hash ROW(...), so its fields are keys of their own.
 */
static List *
distinct_keys(const PlanCall *call)
{
	Expr *argument = linitial(call->args);
	List *keys = NIL;
	ListCell *lc;

	if (!counts_rows(call))
		return list_make1(make_case(call->filter, argument, NULL));
	if (call->filter != NIL)
		keys = list_make1(make_case(call->filter, make_true(), NULL));
	foreach(lc, ((RowExpr *) argument)->args)
		keys = lappend(keys, make_case(call->filter, lfirst(lc), NULL));
	return keys;
}

/* Those of all the group's DISTINCT calls, if its other calls can be done in two steps. */
static List *
common_distinct_keys(RelOp *group)
{
	List *common = NIL;
	ListCell *lc;

	foreach(lc, group->columns)
	{
		PlanColumn *column = lfirst(lc);
		List *keys;
		Oid typid = InvalidOid;

		if (column->call == NULL)
			continue;
		if (!column->call->distinct)
		{
			if (!OidIsValid(combining_function(column->call->function, &typid)))
				return NIL;
			continue;
		}
		keys = distinct_keys(column->call);
		if (common != NIL && !equal(common, keys))
			return NIL;
		common = keys;
	}
	return common;
}

bool
can_split_distinct(RelOp *group)
{
	return !group_has_grand_total(group) && common_distinct_keys(group) != NIL;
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

/* Puts a new GROUP by the same keys under this one. */
static Levels
add_inner_level(RelPlan *plan, RelOp *group)
{
	Levels levels = {make_rel(plan, REL_GROUP, group->input), group,
					 make_rel(plan, REL_PROJECT, group)};
	ListCell *lc;

	group->input = levels.inner;
	foreach(lc, group->columns)
	{
		PlanColumn *column = lfirst(lc);

		if (column->call == NULL)
			column->expr = add_computed_column(plan, levels.inner, column->name, column->expr)->var;
	}
	return levels;
}

/* Makes the call in the inner level, and combines its results in the outer one. */
static Expr *
split_call(RelPlan *plan, Levels *levels, const char *name, PlanCall *call, Oid typid,
		   Oid collation)
{
	Expr *part = add_call_column(plan, levels->inner, name, call, typid, collation)->var;
	Oid function = combining_function(call->function, &typid);

	return add_call_column(plan, levels->outer, name, make_call(function, list_make1(part)), typid,
						   collation)
		->var;
}

static Expr *
split_column(RelPlan *plan, Levels *levels, PlanColumn *column)
{
	Var *var = castNode(Var, column->var);

	return make_cast(
		split_call(plan, levels, column->name, column->call, var->vartype, var->varcollid),
		var->vartype);
}

static void
redefine_as_result(Levels *levels, PlanColumn *column, Expr *result)
{
	levels->outer->columns = list_delete_ptr(levels->outer->columns, column);
	column->call = NULL;
	column->expr = result;
	add_column(levels->results, column);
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
	Levels levels;
	List *keys;
	Expr *argument;
	ListCell *lc;

	if (rel->kind != REL_GROUP || group_has_grand_total(rel) || !has_distinct_call(rel) ||
		(keys = common_distinct_keys(rel)) == NIL ||
		!choose_rewrite(plan, PASS_SPLIT_DISTINCT, rel->id, true))
		return rel;
	levels = add_inner_level(plan, rel);
	argument = linitial(partition_group(plan, levels.inner, keys));
	foreach(lc, list_copy(rel->columns))
	{
		PlanColumn *column = lfirst(lc);
		PlanCall *call = column->call;

		if (call != NULL && call->distinct)
		{
			call->distinct = false;
			if (counts_rows(call))
				call->function = F_COUNT_;
			call->args = call->function != F_COUNT_ ? list_make1(argument) : NIL;
			call->filter = call->filter != NIL ? list_make1(make_not_null(argument)) : NIL;
		}
		else if (call != NULL)
			redefine_as_result(&levels, column, split_column(plan, &levels, column));
	}
	return levels.results;
}

void
split_distincts(RelPlan *plan)
{
	rewrite_bottom_up(plan, split_distinct);
}

static Expr *
split_mean(RelPlan *plan, Levels *levels, const PlanCall *mean)
{
	PlanCall *sum = make_call(sum_behind_mean(mean->function), list_copy(mean->args));
	PlanCall *count = make_call(F_COUNT_ANY, list_copy(mean->args));
	Expr *total;

	sum->filter = list_copy(mean->filter);
	count->filter = list_copy(mean->filter);
	total = split_call(plan, levels, "sum", sum, get_func_rettype(sum->function), InvalidOid);
	return make_builtin_operation("/", NUMERICOID, total,
								  split_call(plan, levels, "count", count, INT8OID, InvalidOid));
}

static bool
can_total_subtotals(RelOp *group)
{
	ListCell *lc;

	foreach(lc, group->columns)
	{
		PlanCall *call = ((PlanColumn *) lfirst(lc))->call;
		Oid typid = InvalidOid;

		if (call != NULL && call->kind != CALL_GROUPING &&
			(call->distinct || is_rounded_sum(call->function) ||
			 (!OidIsValid(sum_behind_mean(call->function)) &&
			  !OidIsValid(combining_function(call->function, &typid)))))
			return false;
	}
	return true;
}

/*
 * sum(y) GROUP BY CUBE (j, k) = sum(s) GROUP BY CUBE (j, k) over (sum(y) AS s GROUP BY j, k)
 *
 * The server puts each row into every grouping set, in one process. It fails for DISTINCT, for the
 * median, and for sums that are rounded as they go. The grand total of no rows has a count, though
 * it has no counts to add up.
 */
static RelOp *
total_subtotals(RelPlan *plan, RelOp *rel)
{
	Choice choice = {PASS_TOTALS_OF_SUBTOTALS, rel->id,
					 OPTION(TOTALS_OF_ROWS) | OPTION(TOTALS_OF_SUBTOTALS) |
						 OPTION(TOTALS_OF_HIDDEN_SUBTOTALS),
					 TOTALS_OF_ROWS};
	TotalsForm form;
	Levels levels;
	ListCell *lc;

	if (rel->kind != REL_GROUP || rel->dimensions == NIL || !can_total_subtotals(rel) ||
		!pass_is_on(plan, PASS_TOTALS_OF_SUBTOTALS) ||
		(form = choose_option(plan, choice)) == TOTALS_OF_ROWS)
		return rel;
	levels = add_inner_level(plan, rel);
	levels.inner->hides_keys = form == TOTALS_OF_HIDDEN_SUBTOTALS;
	foreach(lc, list_copy(rel->columns))
	{
		PlanColumn *column = lfirst(lc);
		PlanCall *call = column->call;
		Expr *result;

		if (call == NULL || call->kind == CALL_GROUPING)
			continue;
		result = OidIsValid(sum_behind_mean(call->function)) ? split_mean(plan, &levels, call)
															 : split_column(plan, &levels, column);
		if (call->function == F_COUNT_ || call->function == F_COUNT_ANY)
			result = make_coalesce(result, make_bigint(0));
		redefine_as_result(&levels, column, result);
	}
	return levels.results;
}

void
totals_of_subtotals(RelPlan *plan)
{
	rewrite_bottom_up(plan, total_subtotals);
}
