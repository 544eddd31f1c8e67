/*
 * first_rows.c
 *	  Letting an index give the first few rows of a sort.
 *
 * Each rewrite adds a LIMIT whose order an index can have, under the one that the
 * query asked for, or under its max or min. That stays, and settles the order of the few rows left.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "plan/choice.h"
#include "plan/rewrite/rewrite.h"
#include "plan/scalar.h"

/* No table has more rows, and two of these can be added. */
#define ALL_ROWS (PG_INT64_MAX / 2)

/* The server takes the rows that pass to be spread evenly over an index; they may all come last. */
#define EARLY_STOP_DOUBT 3.0

static Expr *
at_most_all_rows(Expr *count)
{
	int64 n;

	if (bigint_constant(count, &n))
		return make_bigint(Max(Min(n, ALL_ROWS), 0));
	return make_extreme(list_make2(make_cast(count, INT8OID), make_bigint(ALL_ROWS)), false);
}

/* How many rows of its input a LIMIT reads. If that is negative, it fails before it reads any. */
Expr *
rows_read(const RelOp *limit)
{
	Expr *count = at_most_all_rows(limit->count);
	Expr *offset = limit->offset != NULL ? at_most_all_rows(limit->offset) : NULL;
	int64 taken;
	int64 skipped;

	if (offset == NULL)
		return count;
	if (bigint_constant(count, &taken) && bigint_constant(offset, &skipped))
		return make_bigint(taken + skipped);
	return make_bigint_operation("+", count, offset);
}

bool
takes_first_rows(const RelOp *rel)
{
	return rel->kind == REL_LIMIT && rel->count != NULL && rel->order != NIL &&
		   !expr_can_fail((Node *) list_make2(rel->count, rel->offset));
}

static bool
reads_only(RelPlan *plan, Node *exprs, RelOp *rel, RelOp *limit)
{
	return !bms_overlap(expr_columns(plan, exprs),
						bms_difference(defined_columns(limit), defined_columns(rel)));
}

/* Whether the key puts the rows of each branch before those of the next. */
static bool
orders_branches(RelPlan *plan, const SortKey *key, const RelOp *all)
{
	PlanColumn *column = column_of(plan, key->expr);
	int64 number;
	ListCell *lc;

	if (column == NULL || column->source != all || key->descending)
		return false;
	foreach(lc, column->inputs)
	{
		if (!bigint_constant(lfirst(lc), &number) || number != foreach_current_index(lc) + 1)
			return false;
	}
	return true;
}

/*
 * limit(filter(A UNION B)) = limit(limit(filter(A)) UNION limit(filter(B)))
 *
 * It fails if what is above the union drops rows, or gives a key, that a branch cannot see.
 */
static RelOp *
limit_branch(RelPlan *plan, RelOp *limit)
{
	List *conditions = NIL;
	List *keys = NIL;
	RelOp **place = &limit->input;
	RelOp *all;
	RelOp *below;
	ListCell *branch;
	ListCell *lc;

	check_stack_depth();
	if (!takes_first_rows(limit))
		return limit;
	for (below = *place; below->kind == REL_FILTER || below->kind == REL_PROJECT ||
						 (below->keeps_rows && below->over == NULL);
		 below = *place)
	{
		conditions = list_concat(conditions, below->kind == REL_FILTER ? below->conditions : NIL);
		place = &below->input;
	}
	foreach(lc, limit->order)
		keys = lappend(keys, ((SortKey *) lfirst(lc))->expr);

	/* The branches can read the one row that they are joined to. */
	if (below->kind == REL_JOIN && below->join == REL_JOIN_INNER && below->conditions == NIL &&
		has_one_row(plan, below->input))
		place = &below->right;
	all = *place;
	if (all->kind != REL_UNION ||
		!reads_only(plan, (Node *) list_make2(conditions, keys), below, limit) ||
		expr_can_fail((Node *) list_make2(conditions, keys)))
		return limit;

	foreach(branch, all->branches)
	{
		Substitution inputs = {all->columns, NIL};
		RelOp *filter = make_filter(plan, lfirst(branch), conditions);
		RelOp *own = make_limit(plan, filter, limit->order, NULL, rows_read(limit));

		foreach(lc, all->columns)
			inputs.to = lappend(inputs.to, list_nth(((PlanColumn *) lfirst(lc))->inputs,
													foreach_current_index(branch)));
		if (conditions != NIL)
			visit_own_exprs(filter, substitute_at, &inputs);
		visit_own_exprs(own, substitute_at, &inputs);
		foreach(lc, own->order)
		{
			SortKey *key = lfirst(lc);

			key->nullable &= expr_is_nullable(plan, key->expr);
		}
		lfirst(branch) = limit_branch(plan, own);
	}

	/* As in split_limit(), a later branch then starts only if the earlier have too few. */
	if (orders_branches(plan, linitial(limit->order), all) && runs_only_here(plan, all))
		*place = make_limit(plan, all, NIL, NULL, rows_read(limit));
	return limit;
}

void
limit_branches(RelPlan *plan)
{
	rewrite_bottom_up(plan, limit_branch);
}

/*
 * ORDER BY a DESC NULLS LAST = ORDER BY a DESC, where a condition has dropped the rows with no a
 *
 * Only the second is an ordinary index read backward.
 */
static RelOp *
trust_tested_key(RelPlan *plan, RelOp *limit)
{
	ListCell *lc;

	foreach(lc, limit->order)
	{
		SortKey *key = lfirst(lc);

		if (key->nullable && IsA(key->expr, Var) && rejects_null(limit->input, key->expr))
			key->nullable = false;
	}
	return limit;
}

void
trust_tested_keys(RelPlan *plan)
{
	rewrite_bottom_up(plan, trust_tested_key);
}

/* Whether some kind of index can give rows in the order of this operator's results. */
static bool
is_distance(Oid opno)
{
	CatCList *uses = SearchSysCacheList1(AMOPOPID, ObjectIdGetDatum(opno));
	bool found = false;

	for (int i = 0; i < uses->n_members; i++)
		found |= ((Form_pg_amop) GETSTRUCT(&uses->members[i]->tuple))->amoppurpose == AMOP_ORDER;
	ReleaseSysCacheList(uses);
	return found;
}

/* The operation that a key is, or that it is a column for. */
static OpExpr *
key_operation(RelPlan *plan, RelOp *limit, Expr *key)
{
	PlanColumn *column = column_of(plan, key);

	if (column != NULL && is_projected_under(limit, column))
		key = column->expr;
	return is_opclause(key) ? (OpExpr *) key : NULL;
}

/*
 * limit(R by d, k) = limit(limit with ties(R by d) by d, k)
 *
 * A search for nearest neighbours has no order but the distance. Without the ties, any of the rows
 * at the last distance might be kept.
 */
static RelOp *
take_with_tie(RelPlan *plan, RelOp *limit)
{
	SortKey *key = takes_first_rows(limit) ? linitial(limit->order) : NULL;
	OpExpr *distance = key != NULL ? key_operation(plan, limit, key->expr) : NULL;
	bool indexed = false;
	ListCell *lc;

	if (distance == NULL || key->descending || list_length(limit->order) == 1 ||
		!is_distance(distance->opno))
		return limit;
	foreach(lc, distance->args)
	{
		PlanColumn *column = scanned_column(plan, lfirst(lc));

		indexed |=
			column != NULL && bms_is_member(column->index, column->source->class->indexed_columns);
	}
	if (!indexed || !choose_rewrite(plan, PASS_TAKE_WITH_TIES, limit->id, true))
		return limit;
	limit->input = make_limit(plan, limit->input, list_make1(key), NULL, rows_read(limit));
	limit->input->with_ties = true;
	return limit;
}

void
take_with_ties(RelPlan *plan)
{
	rewrite_bottom_up(plan, take_with_tie);
}

/* Where it is run for each of many rows, some would read the whole index. */
static bool
may_stop_join_early(RelPlan *plan, RelOp *group, PlanColumn *column)
{
	RelOp *join = group->input;

	while (join->kind == REL_FILTER || join->kind == REL_PROJECT)
		join = join->input;
	return join->kind == REL_JOIN && column != NULL &&
		   bms_is_member(column->index, column->source->class->leading_columns) &&
		   bms_is_empty(free_columns(plan, group));
}

/*
 * max(x) of R = max(x) of limit 1 (R with an x, by x DESC)
 *
 * The server knows this for a table, but not for a join or a correlated union. It fails beside
 * another aggregate, which needs all the rows.
 */
static RelOp *
limit_extreme(RelPlan *plan, RelOp *group)
{
	Choice choice = {PASS_LIMIT_EXTREMES, group->id, OPTION(false) | OPTION(true), false};
	PlanCall *call = is_plain_aggregate(group) && list_length(group->columns) == 1
						 ? ((PlanColumn *) linitial(group->columns))->call
						 : NULL;
	Expr *value = call != NULL && call->args != NIL ? linitial(call->args) : NULL;
	bool greatest;
	RelOp *rows;

	if (value == NULL || !is_extreme(call->function, exprType((Node *) value), &greatest))
		return group;
	if (may_stop_join_early(plan, group, scanned_column(plan, value)))
		choice.doubts[true] = EARLY_STOP_DOUBT;
	else if (spine_leaf(group)->kind != REL_UNION || column_of(plan, value) == NULL)
		return group;
	if (!choose_option(plan, choice))
		return group;
	rows = make_filter(plan, group->input, lappend(list_copy(call->filter), make_not_null(value)));
	group->input =
		limit_branch(plan, make_limit(plan, rows, list_make1(make_sort_key(value, greatest, false)),
									  NULL, make_bigint(1)));
	call->filter = NIL;
	return group;
}

void
limit_extremes(RelPlan *plan)
{
	rewrite_bottom_up(plan, limit_extreme);
}
