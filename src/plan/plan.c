/*
 * plan.c
 *	  The order of the planner's passes.
 */
#include "postgres.h"

#include "plan/lower/lower.h"
#include "plan/rewrite/rewrite.h"

/* Returns what is to stand in the operator's place. */
typedef RelOp *(*LocalRewrite)(RelPlan *plan, RelOp *rel);

static void
rewrite_subtree(RelPlan *plan, RelOp **slot, LocalRewrite rewrite)
{
	List *children = child_slots(*slot);
	ListCell *lc;

	foreach(lc, children)
		rewrite_subtree(plan, lfirst(lc), rewrite);
	list_free(children);
	*slot = rewrite(plan, *slot);
}

static void
rewrite_bottom_up(RelPlan *plan, LocalRewrite rewrite)
{
	ListCell *lc;

	foreach(lc, plan->constants)
		rewrite_subtree(plan, (RelOp **) &lfirst(lc), rewrite);
	rewrite_subtree(plan, &plan->root, rewrite);
}

RelPlan *
plan_query(TypedQuery *query, const char *scalar_name, SqlTarget target, bool rewrite)
{
	RelPlan *plan = palloc0(sizeof(RelPlan));

	plan->target = target;
	lower_query(plan, query, scalar_name, rewrite);

	/* The other passes go by what is read, so this one comes first. */
	prune_plan(plan);
	rewrite_bottom_up(plan, number_chain);
	if (rewrite)
	{
		rewrite_bottom_up(plan, drop_idle_parent);
		rewrite_bottom_up(plan, sink_operator);
		rewrite_bottom_up(plan, sink_subquery);
		join_root_constants(plan);
	}
	unnest_plan(plan, rewrite);
	if (rewrite)
	{
		rewrite_bottom_up(plan, sink_operator);
		rewrite_bottom_up(plan, reject_defaults);
		rewrite_bottom_up(plan, split_distinct);
		rewrite_bottom_up(plan, window_to_join);
		pack_sort_keys(plan);
	}
	prune_plan(plan);
	return plan;
}
