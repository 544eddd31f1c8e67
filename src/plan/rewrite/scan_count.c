/*
 * scan_count.c
 *	  Letting a count be taken inside a scan.
 */
#include "postgres.h"

#include "utils/fmgroids.h"

#include "plan/choice.h"
#include "plan/rewrite/rewrite.h"

/* Whether it is one table, of which nothing is read but what its indexes have. */
static bool
may_be_counted_in_place(RelOp *rel)
{
	ListCell *lc;

	if (!rel_is_repeatable(rel))
		return false;
	rel = spine_leaf(rel);
	foreach(lc, rel->columns)
	{
		if (!bms_is_member(((PlanColumn *) lfirst(lc))->index, rel->class->indexed_columns))
			return false;
	}
	return true;
}

/*
 * count(*) = rabbit_count(*), for which the server has one more plan to choose from; see
 * kernels/count.c. That plan is for a query with no keys and no other aggregate.
 */
static RelOp *
count_in_scan(RelPlan *plan, RelOp *rel)
{
	PlanCall *call = is_plain_aggregate(rel) && list_length(rel->columns) == 1
						 ? ((PlanColumn *) linitial(rel->columns))->call
						 : NULL;
	Oid kernel;

	if (call != NULL && call->function == F_COUNT_ && call->filter == NIL &&
		may_be_counted_in_place(rel->input) &&
		OidIsValid(kernel = kernel_for(plan, KERNEL_COUNT, rel)))
		call->function = kernel;
	return rel;
}

void
count_in_indexes(RelPlan *plan)
{
	rewrite_bottom_up(plan, count_in_scan);
}
