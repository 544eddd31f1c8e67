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

static void
plan_joins(RelPlan *plan, bool rewrite)
{
	if (rewrite)
	{
		rewrite_bottom_up(plan, drop_idle_parent);
		rewrite_bottom_up(plan, sink_operator);
		rewrite_bottom_up(plan, sink_subquery);
	}
	unnest_plan(plan, rewrite);
	if (rewrite)
	{
		rewrite_bottom_up(plan, sink_operator);
		rewrite_bottom_up(plan, reject_defaults);
	}
}

RelPlan *
plan_query(TypedQuery *query, const char *scalar_name, SqlTarget target, bool rewrite)
{
	RelPlan *plan = palloc0(sizeof(RelPlan));
	int noperators;

	plan->target = target;
	lower_query(plan, query, scalar_name, rewrite);

	/* The other passes go by what is read, so this one comes first. */
	prune_plan(plan);
	noperators = plan->noperators;
	rewrite_bottom_up(plan, number_chain);
	if (plan->has_joins)
		plan_joins(plan, rewrite);
	if (rewrite)
	{
		join_root_constants(plan);
		rewrite_bottom_up(plan, split_distinct);
		rewrite_bottom_up(plan, window_to_join);
		pack_sort_keys(plan);
	}
	if (plan->has_joins || plan->noperators > noperators)
		prune_plan(plan);
	return plan;
}
