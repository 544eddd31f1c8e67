/*
 * lone_rank.c
 *	  Finding the rank of one row by counting, where a window would sort and rank them all.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/fmgroids.h"

#include "plan/rewrite/rewrite.h"

/* Whether it is a window that only ranks the rows of one table. */
static bool
ranks_table(RelPlan *plan, RelOp *window)
{
	Oid function;

	if (window->kind != REL_WINDOW || window->over->crosses || window->over->order == NIL ||
		list_length(window->columns) != 1 || filtered_scan(window->input) == NULL)
		return false;
	function = ((PlanColumn *) linitial(window->columns))->call->function;
	return function == F_RANK_ ||
		   (function == F_ROW_NUMBER &&
			order_has_identity(plan, window->over->order, filtered_scan(window->input)));
}

/*
 * rank() = 1 + count(the partition's rows that come before this one)
 *
 * It holds for row_number() if the order has no ties. For many rows it would be quadratic.
 */
static RelOp *
count_rank(RelPlan *plan, RelOp *filter)
{
	RelOp **place = &filter->input;
	RelOp *window;
	RelOp *earlier;
	RelOp *join;
	PlanColumn *rank;
	PlanColumn *count;

	if (filter->kind != REL_FILTER)
		return filter;
	while ((*place)->kind == REL_PROJECT || (*place)->kind == REL_FILTER || is_fetch(*place))
		place = &(*place)->input;
	window = *place;
	if (!ranks_table(plan, window) ||
		!has_one_row(
			plan, &(RelOp){REL_FILTER, .input = window->input, .conditions = filter->conditions}))
		return filter;

	earlier = rows_before(plan, window->input, window->over->partition, window->over->order);
	join = make_join(plan, REL_JOIN_INNER, window->input, make_rel(plan, REL_GROUP, earlier), NIL);
	join->keeps_rows = true;
	count = add_call_column(plan, join->right, "earlier", make_call(F_COUNT_, NIL), INT8OID,
							InvalidOid);

	*place = make_rel(plan, REL_PROJECT, join);
	rank = add_column(*place, linitial(window->columns));
	rank->call = NULL;
	rank->expr = make_bigint_operation("+", count->var, make_bigint(1));
	return filter;
}

void
count_lone_ranks(RelPlan *plan)
{
	rewrite_and_prune(plan, count_rank);
}
