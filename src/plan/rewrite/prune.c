/*
 * prune.c
 *	  Dropping what nothing reads, and counting the uses of the rest.
 *
 * Lowering defines every column that might be needed, and this pass makes that
 * free. It is also what lets a role query the columns that it was granted. An
 * operator is visited after everything that can read it: from the top down, and
 * from right to left.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"

#include "plan/rewrite/rewrite.h"

static RelOp *prune_rel(RelPlan *plan, RelOp *rel);

static bool
count_uses(Node *node, RelPlan *plan)
{
	if (node == NULL)
		return false;
	if (IsA(node, Var))
	{
		column_of(plan, (Expr *) node)->uses++;
		return false;
	}
	return expression_tree_walker(node, count_uses, plan);
}

static void
count_uses_at(Expr **ref, void *plan)
{
	count_uses((Node *) *ref, plan);
}

static bool
any_column_is_read(RelOp *rel)
{
	ListCell *lc;

	for (; rel != NULL; rel = rel->input)
	{
		check_stack_depth();
		foreach(lc, rel->columns)
		{
			if (((PlanColumn *) lfirst(lc))->uses > 0)
				return true;
		}
		if (rel->right != NULL && any_column_is_read(rel->right))
			return true;
	}
	return false;
}

/* A group's keys and a closure's columns decide which rows there are, read or not. */
static bool
is_needed(RelOp *rel, PlanColumn *column)
{
	if (column->uses > 0 || column->passenger)
		return column->uses > 0;
	return (rel->kind == REL_GROUP && column->expr != NULL) ||
		   (rel->kind == REL_CLOSURE && column->inputs != NIL) || rel->kind == REL_FRONTIER;
}

static void
prune_pack(RelPlan *plan, PlanCall *call)
{
	ListCell *slot;
	ListCell *arg;

	Assert(list_length(call->layout->slots) == list_length(call->args));
	forboth(slot, call->layout->slots, arg, call->args)
	{
		if (!slot_is_kept(plan, call->layout, lfirst(slot)))
			lfirst(arg) = NULL;
	}
}

static void
prune_columns(RelPlan *plan, RelOp *rel)
{
	ListCell *lc;

	/* A projection may read its own earlier columns. */
	if (rel->kind == REL_PROJECT)
	{
		for (int i = list_length(rel->columns) - 1; i >= 0; i--)
		{
			PlanColumn *column = list_nth(rel->columns, i);

			if (column->uses > 0)
				count_uses((Node *) column->expr, plan);
		}
	}
	foreach(lc, rel->columns)
	{
		PlanColumn *column = lfirst(lc);

		if (!is_needed(rel, column))
		{
			if (rel->kind == REL_SCAN)
				rel->scanned[column->index] = NULL;
			if (rel->position == column)
				rel->position = NULL;
			rel->columns = foreach_delete_current(rel->columns, lc);
		}
		else if (column->slot != NULL)
			column->slot->pruning = plan->pruning;
		else if (rel->kind == REL_SHARED)
			column->origin->uses++;
		else if (column->call != NULL && column->call->kind == CALL_PACK)
			prune_pack(plan, column->call);
	}
}

static RelOp *
prune_join(RelPlan *plan, RelOp *join)
{
	WindowSpec *over = join->over;

	if (join->keeps_rows && join->columns == NIL && !any_column_is_read(join->right))
		return prune_rel(plan, join->input);
	count_uses((Node *) join->conditions, plan);
	join->right = prune_rel(plan, join->right);
	if (over != NULL && !flow_crosses(join->right))
		join->over = NULL;
	else if (over != NULL)
		visit_own_exprs(join, count_uses_at, plan);
	join->input = prune_rel(plan, join->input);
	return join;
}

/* Writes out a condition that was given a column in vain, so that the rewrites can see into it. */
static void
expose_conditions(RelPlan *plan, RelOp *filter)
{
	List *conditions = NIL;
	ListCell *lc;

	foreach(lc, filter->conditions)
	{
		PlanColumn *column = column_of(plan, lfirst(lc));

		if (column != NULL && column->uses == 0 && is_projected_under(filter, column))
			conditions = list_concat(conditions, append_conditions(NIL, column->expr));
		else
			conditions = lappend(conditions, lfirst(lc));
	}
	filter->conditions = conditions;
}

static bool
is_idle(RelPlan *plan, RelOp *rel)
{
	switch (rel->kind)
	{
		case REL_PROJECT:
		case REL_WINDOW:
			return rel->columns == NIL;
		case REL_FILTER:
			return rel->conditions == NIL;
		case REL_SHARE:
			return rel->pruning != plan->pruning;
		default:
			return false;
	}
}

static RelOp *
prune_rel(RelPlan *plan, RelOp *rel)
{
	List *children = child_refs(rel);

	prune_columns(plan, rel);
	if (rel->kind == REL_JOIN)
		return prune_join(plan, rel);
	if (rel->kind == REL_FILTER)
		expose_conditions(plan, rel);
	if (is_idle(plan, rel))
		return prune_rel(plan, rel->input);
	if (rel->kind == REL_SHARED)
	{
		if (rel->share->pruning != plan->pruning)
			rel->share->readers = NIL;
		rel->share->pruning = plan->pruning;
		rel->share->readers = lappend(rel->share->readers, rel);
	}
	if (rel->kind != REL_PROJECT)
		visit_own_exprs(rel, count_uses_at, plan);
	for (int i = list_length(children) - 1; i >= 0; i--)
	{
		RelOp **child = list_nth(children, i);

		*child = prune_rel(plan, *child);
	}
	return rel;
}

void
prune_plan(RelPlan *plan)
{
	ListCell *lc;

	plan->pruning++;
	plan->noperators_pruned = plan->noperators;
	foreach(lc, plan->columns)
		((PlanColumn *) lfirst(lc))->uses = 0;
	visit_result_exprs(plan, count_uses_at, plan);
	plan->root = prune_rel(plan, plan->root);
	for (int i = list_length(plan->constants) - 1; i >= 0; i--)
	{
		ListCell *constant = list_nth_cell(plan->constants, i);

		if (any_column_is_read(lfirst(constant)))
			lfirst(constant) = prune_rel(plan, lfirst(constant));
		else
			plan->constants = list_delete_cell(plan->constants, constant);
	}
}

/* Without joins, a rewrite that changes what is read also adds an operator. */
void
prune_if_changed(RelPlan *plan)
{
	if (plan->has_joins || plan->noperators > plan->noperators_pruned)
		prune_plan(plan);
}

/* For a rewrite that adds columns wherever it applies, and leaves others unread. */
void
rewrite_and_prune(RelPlan *plan, LocalRewrite rewrite)
{
	int ncolumns = list_length(plan->columns);

	rewrite_bottom_up(plan, rewrite);
	if (list_length(plan->columns) > ncolumns)
		prune_plan(plan);
}
