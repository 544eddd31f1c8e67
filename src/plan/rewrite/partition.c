/*
 * partition.c
 *	  Making an operator work on many outer rows at once.
 *
 * Both ways of unnesting a join leave its right side with "keys": expressions
 * that tell which outer row each inner row belongs to.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "utils/fmgroids.h"

#include "plan/rewrite/rewrite.h"

/* Groups by the keys as well, and returns them as they are above the group. */
List *
partition_group(RelPlan *plan, RelOp *group, List *keys)
{
	List *own = group->columns;
	List *result = NIL;
	ListCell *lc;

	group->columns = NIL;
	foreach(lc, keys)
		result = lappend(result, add_computed_column(
									 plan, group, suggest_name(plan, lfirst(lc), "key"), lfirst(lc))
									 ->var);
	group->columns = list_concat(group->columns, own);
	return result;
}

/* LIMIT and OFFSET in each partition, as a filter on row numbers. */
RelOp *
partition_limit(RelPlan *plan, RelOp *limit, List *keys)
{
	RelOp *rel = limit->input;
	Expr *number = add_row_number(plan, &rel, keys, limit->order)->var;
	Expr *zero = make_bigint(0);
	List *conditions = NIL;
	List *negative = NIL;
	PlanColumn *refusal;

	if (limit->offset != NULL && limit->count != NULL && !may_be_negative(limit->offset) &&
		!may_be_negative(limit->count))
		return make_filter(plan, rel,
						   list_make2(make_bigint_operation(">", number, limit->offset),
									  make_bigint_operation("<=", number, rows_read(limit))));
	if (limit->offset != NULL)
	{
		Expr *offset = limit->offset;

		if (may_be_negative(offset))
		{
			negative = lappend(negative, make_bigint_operation("<", offset, zero));
			offset = make_coalesce(offset, zero);
		}
		conditions = list_make1(make_bigint_operation(">", number, offset));
		number = make_bigint_operation("-", number, offset);
	}
	if (limit->count != NULL)
	{
		Expr *count = limit->count;

		if (may_be_negative(count))
		{
			negative = lappend(negative, make_bigint_operation("<", count, zero));
			count = make_coalesce(count, make_bigint(PG_INT64_MAX));
		}
		conditions = lappend(conditions, make_bigint_operation("<=", number, count));
	}
	if (negative == NIL)
		return make_filter(plan, rel, conditions);

	/* The original LIMIT, over nothing, still raises the error for a negative count. */
	limit->input = make_rel(plan, REL_UNIT, NULL);
	limit->order = NIL;
	rel = make_join(plan, REL_JOIN_MARK, rel, limit, NIL);
	rel->keeps_rows = true;
	rel->guarded = true;
	refusal = add_column(rel, make_column(plan, "refused", BOOLOID, -1, InvalidOid));
	return make_filter(
		plan, rel,
		list_make1(
			make_case(list_length(negative) > 1 ? list_make1(make_orclause(negative)) : negative,
					  refusal->var, make_ands_explicit(conditions))));
}

/* What a call gives for no rows, unless that is NULL. */
static Expr *
empty_result(PlanCall *call)
{
	if (call->kind == CALL_GROUPING)
		return make_integer(1);
	if (call->function == F_COUNT_ || call->function == F_COUNT_ANY)
		return make_bigint(0);
	return NULL;
}

/*
 * A partition with no rows has no group, where the original had a grand total.
 * Given an outer join to the group, makes its unmatched rows that total.
 */
RelOp *
fill_empty_groups(RelPlan *plan, RelOp *group, RelOp *outer_join)
{
	RelOp *project = make_rel(plan, REL_PROJECT, outer_join);
	ListCell *lc;

	foreach(lc, group->columns)
	{
		PlanColumn *column = lfirst(lc);
		Expr *empty = column->call != NULL ? empty_result(column->call) : NULL;
		PlanColumn *found;

		if (empty == NULL)
			continue;
		found = make_column_like(plan, column->name, column->var);
		found->call = column->call;
		found->source = group;
		found->uses = 1;
		lfirst(lc) = found;
		column->call = NULL;
		column->expr = make_coalesce(found->var, empty);
		add_column(project, column);
	}
	return project;
}

/* A GROUP with exactly one row. */
bool
is_plain_aggregate(RelOp *rel)
{
	return rel->kind == REL_GROUP && !group_has_keys(rel);
}

static Expr *
correlation_condition(const Correlation *tie)
{
	if (tie->inner == NULL)
		return tie->outer;
	if (!OidIsValid(tie->opno))
		return make_equality(tie->inner, tie->outer);
	return tie->inner_first ? make_operation(tie->opno, tie->inner, tie->outer)
							: make_operation(tie->opno, tie->outer, tie->inner);
}

/*
 * Completes a join whose right side is no longer correlated. With "aggregate",
 * that side was a plain aggregate. A Correlation with no inner expression is a
 * condition on the outer row alone.
 */
RelOp *
join_partitions(RelPlan *plan, RelOp *join, bool aggregate, List *correlations)
{
	PlanColumn *mark = join->join == REL_JOIN_MARK ? linitial(join->columns) : NULL;
	Expr *key = NULL;
	ListCell *lc;

	Assert(correlations != NIL);
	Assert(mark == NULL || (!aggregate && list_length(join->columns) == 1));
	if (mark != NULL)
		join->right = make_rel(plan, REL_GROUP, join->right);
	foreach(lc, correlations)
	{
		Correlation *tie = lfirst(lc);

		if (mark != NULL && tie->inner != NULL)
			key = tie->inner = linitial(partition_group(plan, join->right, list_make1(tie->inner)));
		join->conditions = lappend(join->conditions, correlation_condition(tie));
	}
	join->over = NULL;
	if (aggregate)
	{
		join->join = REL_JOIN_LEFT;
		return fill_empty_groups(plan, join->right, join);
	}
	if (mark == NULL)
		return join;
	join->join = REL_JOIN_LEFT;
	join->columns = NIL;
	mark->expr = make_not_null(key);
	join = make_rel(plan, REL_PROJECT, join);
	add_column(join, mark);
	return join;
}
