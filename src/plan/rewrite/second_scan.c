/*
 * second_scan.c
 *	  Reading a table's rows again, to compare each with the others.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/typcache.h"

#include "plan/rewrite/rewrite.h"

/* The SCAN that the rows come from, if nothing but filters is above it; else NULL. */
RelOp *
filtered_scan(RelOp *rows)
{
	while (rows->kind == REL_FILTER)
		rows = rows->input;
	return rows->kind == REL_SCAN ? rows : NULL;
}

/* A copy of a scan and its filters. Adds the way from its columns to the copy's to *to_copy. */
RelOp *
repeat_scan(RelPlan *plan, RelOp *rows, Substitution *to_copy)
{
	RelOp *copy;
	ListCell *lc;

	check_stack_depth();
	if (rows->kind == REL_FILTER)
	{
		copy = make_filter(plan, repeat_scan(plan, rows->input, to_copy), rows->conditions);
		visit_own_exprs(copy, substitute_at, to_copy);
		return copy;
	}
	copy = make_scan(plan, rows->class);
	copy->link = rows->link;
	copy->only = rows->only;
	copy->nullable = rows->nullable;
	foreach(lc, rows->columns)
	{
		PlanColumn *column = lfirst(lc);

		to_copy->from = lappend(to_copy->from, column);
		to_copy->to = lappend(to_copy->to, scan_column(plan, copy, column->index)->var);
	}
	return copy;
}

/* The conditions under which each key is the same for a row and the copy's, or missing for both. */
List *
equal_in_copy(RelPlan *plan, List *keys, Substitution *to_copy)
{
	List *conditions = NIL;
	ListCell *lc;

	foreach(lc, keys)
	{
		Expr *own = lfirst(lc);
		Expr *other = own;

		substitute_at(&other, to_copy);
		conditions = lappend(conditions, expr_is_nullable(plan, own) ? make_not_distinct(other, own)
																	 : make_equality(other, own));
	}
	return conditions;
}

/* Whether the key puts the copy's row before the original's. */
static Expr *
precedes_by(RelPlan *plan, const SortKey *key, Substitution *to_copy)
{
	TypeCacheEntry *type =
		lookup_type_cache(exprType((Node *) key->expr), TYPECACHE_LT_OPR | TYPECACHE_GT_OPR);
	Expr *own = key->expr;
	Expr *other = own;
	Expr *test;

	substitute_at(&other, to_copy);
	test = make_operation(key->descending ? type->gt_opr : type->lt_opr, other, own);
	if (!expr_is_nullable(plan, own))
		return test;
	return make_orclause(list_make2(
		test, make_andclause(list_make2(make_is_null(key->nulls_first ? other : own),
										make_not_null(key->nulls_first ? own : other)))));
}

static Expr *
precedes(RelPlan *plan, List *order, Substitution *to_copy)
{
	List *ways = NIL;
	List *tied = NIL;
	ListCell *lc;

	foreach(lc, order)
	{
		ways = lappend(ways, make_ands_explicit(lappend(equal_in_copy(plan, tied, to_copy),
														precedes_by(plan, lfirst(lc), to_copy))));
		tied = lappend(tied, ((SortKey *) lfirst(lc))->expr);
	}
	return list_length(ways) > 1 ? make_orclause(ways) : linitial(ways);
}

/* For one of "rows", those of its partition that come before it. */
RelOp *
rows_before(RelPlan *plan, RelOp *rows, List *partition, List *order)
{
	Substitution to_copy = {NIL};
	RelOp *copy = repeat_scan(plan, rows, &to_copy);

	return bound_keyset(plan, make_filter(plan, copy,
										  lappend(equal_in_copy(plan, partition, &to_copy),
												  precedes(plan, order, &to_copy))));
}

/* The rows for which "others" has a row, or those for which it has none. */
RelOp *
keep_matched(RelPlan *plan, RelOp *rows, RelOp *others, bool matched)
{
	RelOp *join = make_join(plan, REL_JOIN_MARK, rows, others, NIL);
	PlanColumn *found = add_column(join, make_column(plan, "found", BOOLOID, -1, InvalidOid));

	join->keeps_rows = true;
	found->nullable = false;
	return make_filter(plan, join, list_make1(matched ? found->var : make_notclause(found->var)));
}

/* Whether no two of the scan's rows tie in the order. A stored view may outlive the key. */
bool
order_has_identity(RelPlan *plan, List *order, const RelOp *scan)
{
	List *keys = NIL;
	ListCell *lc;

	foreach(lc, order)
	{
		PlanColumn *key = column_of(plan, ((SortKey *) lfirst(lc))->expr);

		if (key != NULL)
			keys = lappend(keys, key);
	}
	return plan->target != SQL_TO_STORE && identifies_row(keys, scan);
}

/* Whether the scan's identity is among these columns. */
bool
identifies_row(List *columns, const RelOp *scan)
{
	List *missing = scan->class->identity;
	ListCell *lc;

	foreach(lc, columns)
	{
		PlanColumn *column = lfirst(lc);

		if (column->source == scan)
			missing = list_difference_int(missing, list_make1_int(column->index));
	}
	return scan->class->identity != NIL && missing == NIL;
}
