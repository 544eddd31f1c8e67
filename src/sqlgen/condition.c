/*
 * condition.c
 *	  Printing conditions so that the server does not miss their correlation.
 *
 * The server makes a bound on a rank the run condition of its window, and then forgets that the
 * plan depends on what the bound reads. So a stored or hashed result above the window would be kept
 * for the next outer row. It does this only for a bare column.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"

#include "plan/scalar.h"
#include "sqlgen/generator.h"

typedef struct Hiding
{
	Generator *gen;
	const Block *block;
	bool found;
} Hiding;

/* The server pushes a condition down through any of these. */
static bool
repeats_rank(RelPlan *plan, const PlanColumn *column)
{
	ListCell *lc;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (column->call != NULL)
		return column->source->kind == REL_WINDOW && may_have_run_condition(column->call->function);
	if (column->origin != NULL)
		return repeats_rank(plan, column->origin);
	foreach(lc, column->source->kind == REL_UNION ? column->inputs : list_make1(column->expr))
	{
		Expr *input = lfirst(lc) != NULL ? strip_relabel(lfirst(lc)) : NULL;

		if (input != NULL && IsA(input, Var) && repeats_rank(plan, column_of(plan, input)))
			return true;
	}
	return false;
}

static Node *
hide_ranks(Node *node, Hiding *hiding)
{
	PlanColumn *column;

	if (node == NULL || !IsA(node, Var))
		return expression_tree_mutator(node, hide_ranks, hiding);
	column = column_of(hiding->gen->plan, (Expr *) node);
	if (!repeats_rank(hiding->gen->plan, column) ||
		!bms_overlap(column_fragment(hiding->gen, column).items, hiding->block->items))
		return node;
	hiding->found = true;
	return (Node *) make_opaque((Expr *) node);
}

/* As Fragments, for a clause of the block. */
List *
print_conditions(Generator *gen, const Block *block, List *conditions)
{
	List *fragments = NIL;
	ListCell *lc;

	foreach(lc, conditions)
	{
		Fragment text = print_expr(gen, lfirst(lc));
		Hiding hiding = {gen, block};
		Node *hidden = NULL;

		if (!bms_is_subset(text.items, block->items) || (text.flags & HAS_SUBQUERY) != 0)
			hidden = hide_ranks(lfirst(lc), &hiding);
		fragments = lappend(fragments,
							copy_fragment(hiding.found ? print_expr(gen, (Expr *) hidden) : text));
	}
	return fragments;
}
