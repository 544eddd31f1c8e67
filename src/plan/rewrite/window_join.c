/*
 * window_join.c
 *	  Computing a window over whole partitions without sorting.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_proc.h"
#include "fmgr.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "plan/choice.h"
#include "utils/lsyscache.h"

#include "plan/rewrite/rewrite.h"

static bool
is_whole_partition_window(RelPlan *plan, RelOp *window)
{
	ListCell *lc;

	if (window->kind != REL_WINDOW || window->over->order != NIL)
		return false;
	foreach(lc, window->columns)
	{
		if (((PlanColumn *) lfirst(lc))->call->frame != FRAME_WHOLE)
			return false;
	}
	foreach(lc, window->over->partition)
	{
		if (expr_is_nullable(plan, lfirst(lc)))
			return false;
	}
	return true;
}

/*
 * R with f(x) OVER (PARTITION BY k) = R JOIN (f(x) FROM R GROUP BY k) USING (k)
 * if k is never NULL, for then the join would lose rows. The window sorts and
 * buffers all of R, so this is faster where R is large and cheap to read twice.
 */
static RelOp *
window_to_join(RelPlan *plan, RelOp *rel)
{
	Substitution substitution = {NIL, NIL};
	List *partition;
	List *conditions = NIL;
	Bitmapset *read;
	RelOp *share;
	RelOp *group;
	RelOp *join;
	ListCell *lc;
	int id = -1;

	if (!is_whole_partition_window(plan, rel) || !rel_is_repeatable(rel->input) ||
		!bms_is_empty(free_columns(plan, rel)) ||
		!choose_rewrite(plan, PASS_WINDOWS_TO_JOINS, rel->id, false))
		return rel;
	share = make_rel(plan, REL_SHARE, rel->input);
	share->repeatable = true;
	group = make_rel(plan, REL_GROUP, make_rel(plan, REL_SHARED, NULL));
	group->input->share = share;

	read = own_columns_read(plan, rel);
	while ((id = bms_next_member(read, id)) >= 0)
	{
		PlanColumn *column = list_nth(plan->columns, id - 1);

		substitution.from = lappend(substitution.from, column);
		substitution.to =
			lappend(substitution.to, add_repeated_column(plan, group->input, column)->var);
	}
	partition = list_copy(rel->over->partition);
	visit_own_exprs(rel, substitute_at, &substitution);
	foreach(lc, rel->columns)
		add_column(group, lfirst(lc))->call->frame = FRAME_NONE;
	foreach(lc, partition)
	{
		List *key = list_make1(list_nth(rel->over->partition, foreach_current_index(lc)));

		conditions = lappend(
			conditions, make_equality(linitial(partition_group(plan, group, key)), lfirst(lc)));
	}
	join = make_join(plan, REL_JOIN_INNER, share, group, conditions);
	join->keeps_rows = true;
	return join;
}

void
windows_to_joins(RelPlan *plan)
{
	rewrite_bottom_up(plan, window_to_join);
}
