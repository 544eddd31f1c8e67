/*
 * late_sort.c
 *	  Testing each row's aggregate before a sort for the first rows, and not after it.
 */
#include "postgres.h"

#include "plan/rewrite/rewrite.h"

static bool
tests_aggregate_for_each_row(RelPlan *plan, RelOp *rel)
{
	Bitmapset *tested = NULL;

	for (; rel->kind == REL_FILTER || rel->kind == REL_PROJECT || rel->kind == REL_JOIN;
		 rel = rel->input)
	{
		if (rel->kind == REL_FILTER)
			tested = bms_join(tested, own_columns_read(plan, rel));
		else if (rel->kind == REL_JOIN && is_plain_aggregate(rel->right) && !rel->once &&
				 bms_overlap(tested, defined_columns(rel->right)))
			return true;
	}
	return false;
}

/*
 * The server takes such a test to pass always, so it sorts all the rows and then tests them until
 * it has enough. If few pass, that visits every row's children out of their stored order, at
 * several times the cost. An index that gives the order is worth that risk, since it can spare all
 * the work.
 */
static RelOp *
sort_after_test(RelPlan *plan, RelOp *rel)
{
	if (sorts_all_rows(plan, rel))
		rel->sorts_last |= tests_aggregate_for_each_row(plan, rel->input);
	return rel;
}

void
sort_after_tests(RelPlan *plan)
{
	rewrite_bottom_up(plan, sort_after_test);
}
