/*
 * candidates.c
 *	  Asking whether a few rows lead their families, instead of finding the leaders of every family.
 *
 *		limit n (R) = filter(fewer than n rows of R come before it, R)
 *
 * The server can then start from the rows that pass another test, as for the customers whose latest
 * order is on hold, or read an index until it has enough, as for the ten who ordered last. It fails
 * if the order has ties, since all the tied rows would pass. And what comes later may now see rows
 * that do not lead, so whatever can raise an error is kept behind a fence.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "catalog/pg_opfamily.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "catalog/type.h"
#include "plan/choice.h"
#include "plan/rewrite/rewrite.h"

/* A row is more likely to be in a large family than the server thinks. */
#define CANDIDATES_DOUBT 1.0

/* The way into an operator that can fail, and so is to see only the rows that lead. */
typedef struct Fence
{
	RelOp *rows; /* NULL if no fence can stand there */
	bool needed;
} Fence;

/* What becomes of an operator's rows, as far as each is treated alone. */
typedef struct Above
{
	List *tests;
	RelOp *limit;
	Fence *fence;
} Above;

static void probe_under(RelPlan *plan, RelOp **ref, Above above);

/* The table's column that the first key is, or that it only renames; else NULL. */
static PlanColumn *
first_key_column(RelPlan *plan, List *order)
{
	PlanColumn *column = column_of(plan, ((SortKey *) linitial(order))->expr);

	while (column != NULL && column->source->kind == REL_PROJECT)
		column = column_of(plan, column->expr);
	return column;
}

/* Whether the limit takes its rows from the end at which the leaders are. */
static bool
meets_leaders_first(RelPlan *plan, const RelOp *limit, List *order)
{
	return limit != NULL && first_key_column(plan, order) != NULL &&
		   first_key_column(plan, limit->order) == first_key_column(plan, order) &&
		   ((SortKey *) linitial(limit->order))->descending ==
			   ((SortKey *) linitial(order))->descending;
}

/* IS NOT NULL only asks that a parent have a child. */
static bool
has_selective_test(List *tests)
{
	ListCell *lc;

	foreach(lc, tests)
	{
		if (!IsA(lfirst(lc), NullTest) || lfirst_node(NullTest, lc)->nulltesttype == IS_NULL)
			return true;
	}
	return false;
}

/* A fence computes each column, wanted or not, and would hide shared rows from their readers. */
static bool
can_stand(const Fence *fence)
{
	return fence->rows != NULL && !rel_can_fail(fence->rows, IN_CONDITIONS | IN_RESULTS) &&
		   !has_operator(fence->rows, REL_SHARE);
}

/*
 * Whether to probe for each of "rows". The server takes leaders to be spread evenly, so a limit in
 * any other order of theirs is kept from stopping early: they may all come last.
 */
static bool
choose_probes(RelPlan *plan, RelOp *place, RelOp *rows, List *order, Above above)
{
	Choice choice = {PASS_PROBE_CANDIDATES, place->id, OPTION(false) | OPTION(true), false,
					 .doubts[true] = CANDIDATES_DOUBT};
	RelOp *scan = filtered_scan(rows);
	PlanColumn *key;

	if (scan == NULL || !order_has_identity(plan, order, scan) ||
		!(has_selective_test(above.tests) || meets_leaders_first(plan, above.limit, order)) ||
		(above.fence != NULL && !can_stand(above.fence)) || !choose_option(plan, choice))
		return false;
	if (above.fence != NULL)
		above.fence->needed = true;
	if (above.limit != NULL && !meets_leaders_first(plan, above.limit, order))
	{
		key = first_key_column(plan, above.limit->order);
		above.limit->sorts_last |= key == NULL || key->source == scan;
	}
	return true;
}

/* Whether one can stand for the other wherever they are equal. */
static bool
are_alike(const Var *a, const Var *b)
{
	return a->vartype == b->vartype && a->vartypmod == b->vartypmod &&
		   a->varcollid == b->varcollid &&
		   equal_values_are_identical(a->vartype, a->vartypmod, a->varcollid);
}

/* From each outer column that a filter makes the same as one of the scan's, to that one. */
static Substitution
to_own_references(RelPlan *plan, RelOp *rows)
{
	Substitution to_own = {NIL};
	List *conditions = NIL;
	ListCell *lc;

	for (; rows->kind == REL_FILTER; rows = rows->input)
		conditions = list_concat(conditions, rows->conditions);
	foreach(lc, conditions)
	{
		List *sides = is_opclause(lfirst(lc)) ? lfirst_node(OpExpr, lc)->args : NIL;
		PlanColumn *outer = sides != NIL ? scanned_column(plan, linitial(sides)) : NULL;
		PlanColumn *own = outer != NULL ? scanned_column(plan, llast(sides)) : NULL;

		if (own == NULL || own->source != rows || outer->source == rows ||
			!are_alike(castNode(Var, outer->var), castNode(Var, own->var)) ||
			!equal(lfirst(lc), make_equality(outer->var, own->var)))
			continue;
		to_own.from = lappend(to_own.from, outer);
		to_own.to = lappend(to_own.to, own->var);
	}
	return to_own;
}

/* A probe that reads the row alone can be made before the row is joined to its parent. */
static RelOp *
keep_leaders(RelPlan *plan, RelOp *rows, List *partition, List *order, int64 count)
{
	RelOp *earlier = rows_before(plan, rows, partition, order);
	Substitution to_own = to_own_references(plan, rows);

	visit_all_exprs(earlier, substitute_at, &to_own);
	if (count > 1)
		earlier = make_limit(plan, earlier, NIL, make_bigint(count - 1), NULL);
	return keep_matched(plan, rows, earlier, false);
}

static bool
drops_unmatched_rows(RelPlan *plan, RelOp *join, List *tests)
{
	Bitmapset *columns = defined_columns(join->right);
	int id = -1;

	while ((id = bms_next_member(columns, id)) >= 0)
	{
		if (condition_rejects_null(make_ands_explicit(tests),
								   ((PlanColumn *) list_nth(plan->columns, id - 1))->var))
			return true;
	}
	return false;
}

/* For the first children of each left row. An outer join must be one that the tests make inner. */
static void
probe_children(RelPlan *plan, RelOp *join, Above above)
{
	RelOp **place = &join->right;
	RelOp *limit;
	RelOp *rows;
	int64 count;

	while ((*place)->kind == REL_PROJECT)
		place = &(*place)->input;
	limit = *place;
	rows = limit->input;
	if (join->join == REL_JOIN_MARK || !takes_first_rows(limit) || limit->offset != NULL ||
		!bigint_constant(limit->count, &count) || count < 1 ||
		(join->join == REL_JOIN_LEFT && !drops_unmatched_rows(plan, join, above.tests)) ||
		has_one_row(plan, join->input) || !is_served_by_indexes(plan, rows) ||
		!choose_probes(plan, join, rows, limit->order, above))
		return;
	*place = keep_leaders(plan, rows, NIL, limit->order, count);
	join->join = REL_JOIN_INNER;
	join->keeps_rows = join->once = false;
}

/* Whether it only numbers rows, for one reader, in partitions that an index leads to. */
static bool
numbers_indexed_partitions(RelPlan *plan, RelOp *window)
{
	PlanColumn *number = list_length(window->columns) == 1 ? linitial(window->columns) : NULL;
	bool indexed = false;
	ListCell *lc;

	if (window->kind != REL_WINDOW || window->over->crosses || number == NULL ||
		number->call->function != F_ROW_NUMBER || number->uses != 1)
		return false;
	foreach(lc, window->over->partition)
	{
		PlanColumn *key = scanned_column(plan, lfirst(lc));

		if (expr_is_nullable(plan, lfirst(lc)))
			return false;
		indexed |= key != NULL && bms_is_member(key->index, key->source->class->leading_columns);
	}
	return indexed;
}

/* The n of a test that passes the numbers from 1 to n alone; else less than 1. */
static int64
numbers_passed(OpExpr *test, PlanColumn *number)
{
	int64 bound = highest_number(list_make1(test), number);

	if (bound < 1)
		return 0;
	switch (get_op_opfamily_strategy(test->opno, INTEGER_BTREE_FAM_OID))
	{
		case BTLessStrategyNumber:
			return bound - 1;
		case BTEqualStrategyNumber:
			return bound == 1;
		default:
			return bound;
	}
}

/* For a filter that sets a bound on row_number(). Returns what is to stand in its place. */
static RelOp *
probe_partitions(RelPlan *plan, RelOp *filter, Above above)
{
	RelOp **place = &filter->input;
	RelOp *window;
	ListCell *lc;

	above.tests = list_concat_copy(above.tests, filter->conditions);
	for (; (*place)->kind == REL_PROJECT || (*place)->kind == REL_FILTER; place = &(*place)->input)
		above.tests = list_concat(above.tests, (*place)->conditions);
	window = *place;
	if (!numbers_indexed_partitions(plan, window) ||
		rel_can_fail(filter, IN_CONDITIONS | IN_RESULTS))
		return filter;
	foreach(lc, filter->conditions)
	{
		OpExpr *test = lfirst(lc);
		int64 count = numbers_passed(test, linitial(window->columns));

		if (count < 1)
			continue;
		above.tests = list_delete_ptr(above.tests, test);
		if (!choose_probes(plan, window, window->input, window->over->order, above))
			break;
		*place =
			keep_leaders(plan, window->input, window->over->partition, window->over->order, count);
		return make_filter(plan, filter->input, list_delete_cell(filter->conditions, lc));
	}
	return filter;
}

/* Returns whether it put a fence at *ref, with the tests, which cannot fail, inside it. */
static bool
probe_behind_fence(RelPlan *plan, RelOp **ref, List *tests)
{
	Fence fence = {make_filter(plan, *ref, tests)};

	probe_under(plan, &fence.rows, (Above){.fence = &fence});
	if (fence.needed)
		*ref = make_fence(plan, fence.rows, NIL);
	else
		*ref = tests != NIL ? fence.rows->input : fence.rows;
	return fence.needed;
}

/* A count that is negative fails whatever the rows are. */
static bool
can_fail_for_row(RelOp *rel)
{
	bool has_right = rel->kind == REL_JOIN || rel->kind == REL_CLOSURE;

	return expr_can_fail((Node *) rel->conditions) || operator_can_fail(rel, IN_RESULTS) ||
		   (has_right && rel_can_fail(rel->right, IN_CONDITIONS | IN_RESULTS));
}

static void
probe_under_fallible(RelPlan *plan, RelOp *rel)
{
	List *tests = NIL;
	ListCell *lc;

	foreach(lc, rel->kind == REL_FILTER ? rel->conditions : NIL)
	{
		if (!expr_can_fail(lfirst(lc)))
			tests = lappend(tests, lfirst(lc));
	}
	foreach(lc, child_refs(rel))
	{
		if (lfirst(lc) != &rel->input)
			probe_under(plan, lfirst(lc), (Above){.fence = &(Fence){NULL}});
		else if (probe_behind_fence(plan, &rel->input, tests))
			rel->conditions = list_difference_ptr(rel->conditions, tests);
	}
}

/* Whether the server does nothing that follows it any earlier. */
static bool
acts_as_fence(RelOp *rel)
{
	return rel->kind == REL_LIMIT || (rel->kind == REL_GROUP && !group_has_keys(rel));
}

static void
probe_under(RelPlan *plan, RelOp **ref, Above above)
{
	RelOp *rel;
	ListCell *lc;

	check_stack_depth();
	if (can_fail_for_row(*ref))
	{
		probe_under_fallible(plan, *ref);
		return;
	}
	if ((*ref)->kind == REL_FILTER)
		*ref = probe_partitions(plan, *ref, above);
	rel = *ref;
	if (rel->kind == REL_FILTER)
		above.tests = list_concat_copy(above.tests, rel->conditions);
	else if (rel->kind == REL_JOIN && rel->over == NULL)
		probe_children(plan, rel, above);
	else if (rel->kind != REL_PROJECT)
		above = (Above){NIL, takes_first_rows(rel) ? rel : NULL,
						acts_as_fence(rel) ? NULL : above.fence};
	foreach(lc, child_refs(rel))
		probe_under(plan, lfirst(lc), above);
}

void
probe_candidates(RelPlan *plan)
{
	int ncolumns = list_length(plan->columns);
	ListCell *lc;

	foreach(lc, plan->constants)
		probe_under(plan, (RelOp **) &lfirst(lc), (Above){NIL});
	probe_under(plan, &plan->root, (Above){NIL});
	if (list_length(plan->columns) > ncolumns)
		prune_plan(plan);
}
