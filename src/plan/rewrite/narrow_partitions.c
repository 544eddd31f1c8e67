/*
 * narrow_partitions.c
 *	  Computing a window only for the partitions in which some row passes a later test.
 *
 *		filter(c, window by k (R)) = filter(c, window by k (R where k in (k of filter(c, T))))
 *
 * T is the table of R that has k, and c reads nothing else. It would lose the rows that lack k.
 * And c now sees rows of T that are not in R, so it must not be able to fail.
 */
#include "postgres.h"

#include "plan/choice.h"
#include "plan/rewrite/rewrite.h"

/* Those of the window's keys that are never missing and are columns of one table, set in *scan. */
static List *
table_keys(RelPlan *plan, RelOp *window, RelOp **scan)
{
	List *keys = NIL;
	ListCell *lc;

	foreach(lc, window->kind == REL_WINDOW ? window->over->partition : NIL)
	{
		PlanColumn *key = column_of(plan, lfirst(lc));

		if (key == NULL || key->source->kind != REL_SCAN || key->nullable ||
			(keys != NIL && key->source != *scan))
			continue;
		*scan = key->source;
		keys = lappend(keys, key->var);
	}
	return keys;
}

/* The server itself makes a test of the keys alone before the window. */
static List *
tests_of_table(RelPlan *plan, List *conditions, RelOp *scan, List *keys)
{
	List *tests = NIL;
	ListCell *lc;

	foreach(lc, conditions)
	{
		Bitmapset *read = expr_columns(plan, lfirst(lc));

		if (bms_is_subset(read, defined_columns(scan)) &&
			!bms_is_subset(read, expr_columns(plan, (Node *) keys)) && !expr_can_fail(lfirst(lc)))
			tests = lappend(tests, lfirst(lc));
	}
	return tests;
}

static RelOp *
narrow_window(RelPlan *plan, RelOp *filter)
{
	Substitution to_copy = {NIL};
	RelOp *window = filter;
	RelOp *scan = NULL;
	RelOp *passing;
	List *keys;
	List *tests;

	if (filter->kind != REL_FILTER)
		return filter;
	while (window->kind == REL_FILTER || window->kind == REL_PROJECT || is_fetch(window))
		window = window->input;
	if ((keys = table_keys(plan, window, &scan)) == NIL ||
		(tests = tests_of_table(plan, filter->conditions, scan, keys)) == NIL ||
		!choose_rewrite(plan, PASS_NARROW_PARTITIONS, filter->id, false))
		return filter;
	while (window->input->kind == REL_WINDOW &&
		   list_difference(keys, window->input->over->partition) == NIL)
		window = window->input;

	passing = repeat_scan(plan, make_filter(plan, scan, tests), &to_copy);
	passing->conditions = list_concat(passing->conditions, equal_in_copy(plan, keys, &to_copy));
	window->input = keep_matched(plan, window->input, passing, true);
	return filter;
}

void
narrow_partitions(RelPlan *plan)
{
	rewrite_and_prune(plan, narrow_window);
}
