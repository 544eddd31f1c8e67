/*
 * estimate.c
 *	  Rough sizes and costs, for choosing between equivalent plans.
 *
 * When in doubt a filter is taken to be selective: a subquery run for too many
 * rows costs a small factor, but a table grouped for too few costs a large one.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/array.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "plan/estimate.h"
#include "plan/scalar.h"

#define PROBE_COST 20.0		 /* descending an index */
#define INDEXED_ROW_COST 2.0 /* each row found there */
#define COVERED_ROW_COST 0.6 /* or, if the index has all that is read of it */
#define GROUPED_ROW_COST 0.5 /* each row of a large hash aggregation */
#define SORTED_ROW_COST 3.0	 /* each row of a large sort */
#define RECURSION_COST 200.0 /* starting a recursive query */
#define RECURSION_DEPTH 5.0	 /* its rounds */
#define UNKNOWN_ROWS 10.0	 /* of a function or an array */
#define UNKNOWN_DISTINCT 200.0
#define UNKNOWN_SELECTIVITY 0.2
#define NARROW_RANGE 0.002
#define LESSER_CONDITION_WEIGHT 0.7
#define MOST_ROWS 1e15

static double conditions_selectivity(RelPlan *plan, List *conditions);

/* The table column that an expression only passes on, or NULL. */
static PlanColumn *
table_column(RelPlan *plan, Expr *expr)
{
	for (;;)
	{
		PlanColumn *column;

		while (IsA(expr, RelabelType))
			expr = ((RelabelType *) expr)->arg;
		column = column_of(plan, expr);
		if (column == NULL || column->source->kind == REL_SCAN)
			return column;
		if (column->origin != NULL)
			expr = column->origin->var;
		else if (column->expr != NULL)
			expr = column->expr;
		else
			return NULL;
	}
}

/* 0 if it is not known. */
static double
known_distinct(RelPlan *plan, Expr *expr)
{
	PlanColumn *column = table_column(plan, expr);

	check_stack_depth();
	if (column != NULL)
		return column_distinct_estimate(column->source->class, column->index);
	column = column_of(plan, expr);
	while (column != NULL && column->origin != NULL)
		column = column->origin;
	if (column == NULL || column->call == NULL)
		return 0;
	if (column->call->kind == CALL_SEGMENT)
		return estimate_distinct(plan, column->source->over->partition, MOST_ROWS);
	if (column->call->function == F_ROW_NUMBER)
		return estimate_rows(plan, column->source);
	return 0;
}

/* The combinations that the expressions take in so many rows. */
double
estimate_distinct(RelPlan *plan, List *exprs, double rows)
{
	double product = 1;
	ListCell *lc;

	foreach(lc, exprs)
	{
		double distinct = IsA(lfirst(lc), Const) ? 1 : known_distinct(plan, lfirst(lc));

		product = Min(rows, product * (distinct > 0 ? distinct : UNKNOWN_DISTINCT));
	}
	return product;
}

static double
equality_selectivity(RelPlan *plan, Expr *left, Expr *right)
{
	double a = known_distinct(plan, left);
	double b = known_distinct(plan, right);

	return 1 / (Max(a, b) > 0 ? Max(a, b) : UNKNOWN_DISTINCT);
}

static bool
is_equality(Oid opno)
{
	return get_oprrest(opno) == F_EQSEL;
}

static double
comparison_selectivity(RelPlan *plan, OpExpr *comparison)
{
	for (int side = 0; side < 2; side++)
	{
		PlanColumn *column = table_column(plan, list_nth(comparison->args, side));
		Const *other = list_nth(comparison->args, 1 - side);
		double share;

		if (column == NULL || !IsA(other, Const) || other->constisnull)
			continue;
		share = column_selectivity(column->source->class, column->index, comparison->opno,
								   other->constvalue, side == 0);
		if (share >= 0)
			return share;
	}
	if (is_equality(comparison->opno))
		return equality_selectivity(plan, linitial(comparison->args), lsecond(comparison->args));
	return get_oprrest(comparison->opno) == F_NEQSEL ? 1 : UNKNOWN_SELECTIVITY;
}

static double
selectivity(RelPlan *plan, Expr *condition)
{
	double share = 0;
	ListCell *lc;

	check_stack_depth();
	if (is_andclause(condition))
		return conditions_selectivity(plan, ((BoolExpr *) condition)->args);
	if (is_orclause(condition))
	{
		foreach(lc, ((BoolExpr *) condition)->args)
			share += selectivity(plan, lfirst(lc));
		return Min(share, 1);
	}
	if (is_notclause(condition))
		return 1 - selectivity(plan, get_notclausearg(condition));
	if (IsA(condition, NullTest) && ((NullTest *) condition)->nulltesttype == IS_NOT_NULL)
		return 1;
	if (is_opclause(condition) && list_length(((OpExpr *) condition)->args) == 2)
		return comparison_selectivity(plan, (OpExpr *) condition);
	if (IsA(condition, ScalarArrayOpExpr))
	{
		List *args = ((ScalarArrayOpExpr *) condition)->args;
		Const *array = lsecond(args);
		double length = UNKNOWN_ROWS;

		if (IsA(array, Const) && !array->constisnull)
		{
			ArrayType *elements = DatumGetArrayTypeP(array->constvalue);

			length = ArrayGetNItems(ARR_NDIM(elements), ARR_DIMS(elements));
		}
		share = length * equality_selectivity(plan, linitial(args), lsecond(args));
		return Min(share, 1);
	}
	return UNKNOWN_SELECTIVITY;
}

/* The column that a condition bounds from one side, or NULL. */
static PlanColumn *
bounded_column(RelPlan *plan, Expr *condition, bool *from_below)
{
	OpExpr *comparison = (OpExpr *) condition;
	Oid estimator;

	if (!is_opclause(condition) || list_length(comparison->args) != 2)
		return NULL;
	estimator = get_oprrest(comparison->opno);
	*from_below = estimator == F_SCALARGTSEL || estimator == F_SCALARGESEL;
	if (!*from_below && estimator != F_SCALARLTSEL && estimator != F_SCALARLESEL)
		return NULL;
	if (table_column(plan, linitial(comparison->args)) != NULL)
		return table_column(plan, linitial(comparison->args));
	*from_below = !*from_below;
	return table_column(plan, lsecond(comparison->args));
}

/*
 * Two bounds on a column count as one range. Other conditions are rarely
 * independent, so only the most selective counts in full.
 */
static double
conditions_selectivity(RelPlan *plan, List *conditions)
{
	double *shares = palloc(sizeof(double) * (list_length(conditions) + 1));
	PlanColumn *open = NULL;
	bool open_from_below = false;
	double least = 1;
	double product = 1;
	int opened = 0;
	int count = 0;
	ListCell *lc;

	foreach(lc, conditions)
	{
		bool from_below = false;
		PlanColumn *column = bounded_column(plan, lfirst(lc), &from_below);
		double share = selectivity(plan, lfirst(lc));

		if (column != NULL && column == open && from_below != open_from_below)
		{
			shares[opened] = Max(shares[opened] + share - 1, NARROW_RANGE);
			open = NULL;
			continue;
		}
		if (column != NULL)
		{
			open = column;
			open_from_below = from_below;
			opened = count;
		}
		shares[count++] = share;
	}
	for (int i = 0; i < count; i++)
	{
		least = Min(least, shares[i]);
		product *= shares[i];
	}
	pfree(shares);
	return least > 0 ? least * pow(product / least, LESSER_CONDITION_WEIGHT) : 0;
}

/* Whether an index on one of the tables in "rel" can find the rows that pass the condition. */
static bool
can_use_index(RelPlan *plan, RelOp *rel, Expr *condition)
{
	List *args;
	Oid opno;

	if (is_opclause(condition) && list_length(((OpExpr *) condition)->args) == 2)
	{
		args = ((OpExpr *) condition)->args;
		opno = ((OpExpr *) condition)->opno;
	}
	else if (IsA(condition, ScalarArrayOpExpr))
	{
		args = ((ScalarArrayOpExpr *) condition)->args;
		opno = ((ScalarArrayOpExpr *) condition)->opno;
	}
	else
		return false;
	if (get_oprrest(opno) == F_NEQSEL)
		return false;
	for (int side = 0; side < 2; side++)
	{
		PlanColumn *column = table_column(plan, list_nth(args, side));
		Bitmapset *defined;

		if (column == NULL || !column_is_indexed(column->source->class, column->index))
			continue;
		defined = defined_columns(rel);
		if (bms_is_member(column->id, defined) &&
			!bms_overlap(expr_columns(plan, list_nth(args, 1 - side)), defined))
			return true;
	}
	return false;
}

static double
indexed_row_cost(RelOp *rel)
{
	if (rel->kind == REL_JOIN)
		return PROBE_COST;
	if (rel->kind != REL_SCAN || list_length(rel->columns) > 1)
		return INDEXED_ROW_COST;
	return INDEXED_ROW_COST -
		   (INDEXED_ROW_COST - COVERED_ROW_COST) * class_visible_share(rel->class);
}

static Estimate
apply_conditions(RelPlan *plan, Estimate estimate, RelOp *rel, List *conditions)
{
	double all = estimate.rows;
	double share = conditions_selectivity(plan, conditions);
	ListCell *lc;

	estimate.rows *= share;
	if (conditions == NIL || !rel_is_flat(rel))
		return estimate;
	estimate.touched *= share;
	foreach(lc, conditions)
	{
		if (can_use_index(plan, rel, lfirst(lc)))
		{
			double found = all * selectivity(plan, lfirst(lc));

			estimate.cost = Min(estimate.cost, PROBE_COST + found * indexed_row_cost(rel));
			estimate.indexed = true;
		}
	}
	return estimate;
}

static Estimate
estimate_join(RelPlan *plan, RelOp *join)
{
	Estimate result = estimate_rel(plan, join->input);
	Estimate right =
		apply_conditions(plan, estimate_rel(plan, join->right), join->right, join->conditions);
	double each = result.rows * right.cost;
	double once = right.whole * (1 + right.weight) + result.rows * (1 + right.touched);

	result.cost += Min(each, once);
	result.touched += result.rows * right.touched;
	result.whole += right.whole;
	if (!join->keeps_rows)
		result.rows = Min(result.rows * right.rows, MOST_ROWS);
	return result;
}

static Estimate
estimate_group(RelPlan *plan, RelOp *group)
{
	Estimate result = estimate_rel(plan, group->input);
	double members = result.rows;
	List *keys = NIL;
	bool sorts = false;
	ListCell *lc;

	foreach(lc, group->columns)
	{
		PlanColumn *column = lfirst(lc);

		if (column->expr != NULL && !column->passenger)
			keys = lappend(keys, column->expr);
	}
	result.rows = estimate_distinct(plan, keys, Max(members, 1));
	foreach(lc, group->columns)
	{
		PlanCall *call = ((PlanColumn *) lfirst(lc))->call;

		if (call != NULL && call->layout != NULL)
			call->layout->rows = members / result.rows;
		sorts |= call != NULL && call->order != NIL;
	}
	result.weight += sorts ? SORTED_ROW_COST : GROUPED_ROW_COST;
	return result;
}

static Estimate
estimate_closure(RelPlan *plan, RelOp *closure)
{
	Estimate result = estimate_rel(plan, closure->input);
	Estimate step = estimate_rel(plan, closure->right);
	double each;

	result.rows *= RECURSION_DEPTH;
	each = result.rows * step.cost;
	result.cost += RECURSION_COST + Min(each, RECURSION_DEPTH * step.whole + result.rows);
	result.touched += result.rows;
	result.whole += RECURSION_DEPTH * step.whole;
	return result;
}

static Estimate
estimate_leaf(double rows, double whole)
{
	return (Estimate){.rows = rows, .cost = rows, .touched = rows, .whole = whole};
}

static double
shared_rows(RelPlan *plan, RelOp *share)
{
	if (share->rows <= 0)
	{
		double rows = estimate_rows(plan, share->input);

		share->rows = Max(rows, 1);
	}
	return share->rows;
}

Estimate
estimate_rel(RelPlan *plan, RelOp *rel)
{
	Estimate result = {0};
	ListCell *lc;
	int64 count;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	switch (rel->kind)
	{
		case REL_UNIT:
		case REL_FRONTIER:
			return estimate_leaf(1, 0);
		case REL_SCAN:
			return estimate_leaf(class_row_estimate(rel->class), class_row_estimate(rel->class));
		case REL_FUNCTION:
			return estimate_leaf(UNKNOWN_ROWS, 0);
		case REL_UNPACK:
			return estimate_leaf(rel->layout->rows, 0);
		case REL_SHARED:
			return estimate_leaf(shared_rows(plan, rel->share), shared_rows(plan, rel->share));
		case REL_UNION:
			foreach(lc, rel->branches)
			{
				Estimate branch = estimate_rel(plan, lfirst(lc));

				result.rows += branch.rows;
				result.cost += branch.cost;
				result.touched += branch.touched;
				result.whole += branch.whole;
			}
			return result;
		case REL_FILTER:
			return apply_conditions(plan, estimate_rel(plan, rel->input), rel->input,
									rel->conditions);
		case REL_JOIN:
			return estimate_join(plan, rel);
		case REL_GROUP:
			return estimate_group(plan, rel);
		case REL_CLOSURE:
			return estimate_closure(plan, rel);
		case REL_LIMIT:
			result = estimate_rel(plan, rel->input);
			if (rel->count != NULL)
				result.rows = Min(result.rows, bigint_constant(rel->count, &count) ? (double) count
																				   : UNKNOWN_ROWS);
			result.weight += SORTED_ROW_COST;
			return result;
		case REL_PROJECT:
		case REL_WINDOW:
		case REL_SHARE:
			break;
	}
	return estimate_rel(plan, rel->input);
}

/* As estimate_rel(), skipping the subqueries on top that cannot change the number. */
double
estimate_rows(RelPlan *plan, RelOp *rel)
{
	double share = 1;

	for (;; rel = rel->input)
	{
		if (rel->kind == REL_FILTER)
			share *= conditions_selectivity(plan, rel->conditions);
		else if (!rel->keeps_rows && rel->kind != REL_PROJECT && rel->kind != REL_WINDOW &&
				 rel->kind != REL_SHARE)
			return share * estimate_rel(plan, rel).rows;
	}
}
