/*
 * branch.c
 *	  Lowering of "if" and "append", which merge values from several queries.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"

#include "plan/lower/lower.h"

/* The site of a branch that is wanted only where the condition is true. */
static Site
branch_site(const Site *site, Expr *condition)
{
	Site inside = *site;

	inside.guard = lappend(list_copy(site->guard), condition);
	inside.in_branch = true;
	return inside;
}

Value *
lower_if(const Site *site, TypedQuery *query)
{
	Expr *test = bind_expr(site, "chosen", masked_expr(lower_value(site, query_arg(query, 0))));
	Site then_site = branch_site(site, test);
	Site else_site = branch_site(site, make_notclause(make_is_true(list_make1(test))));
	List *leaves = value_leaves(&then_site, lower_value(&then_site, query_arg(query, 1)),
								query->type, LEAVES_UNIFORM);
	List *others = value_leaves(&else_site, lower_value(&else_site, query_arg(query, 2)),
								query->type, LEAVES_UNIFORM);
	ListCell *lc;

	foreach(lc, leaves)
	{
		Leaf *then = lfirst(lc);
		Leaf *otherwise = list_nth(others, foreach_current_index(lc));
		Expr *expr = make_case(list_make1(test), then->expr, otherwise->expr);
		Leaf *merged;

		if (query->type->kind != VALUE_SCALAR)
			expr = bind_expr(site, then->name, expr);
		merged = move_leaf(then, expr, otherwise->nullable);
		merged->unstored |= otherwise->unstored;
		lfirst(lc) = merged;
	}
	return value_from_leaves(site, leaves, query->type, LEAVES_UNIFORM);
}

/*
 * The site for a query inside a branch. A flow takes in the inputs of both
 * branches, so the steps that lead up to a use of it are wanted for all.
 */
Site
site_for_steps(const Site *site, TypedQuery *query)
{
	Site inside = *site;

	if (query_reads_flow(query))
		inside.guard = NIL;
	return inside;
}

/* A branch's leaves, then its place among the branches and each row's place in the branch. */
static List *
branch_leaves(const Site *site, Stream *rows, ValueType *type, int number)
{
	Site inside = rows_site(site, rows);
	List *leaves = value_leaves(&inside, rows->value, type, LEAVES_UNIFORM);
	Leaf place = {.name = "part"};

	leaves = lappend(leaves, move_leaf(&place, make_bigint(number), false));
	place.name = "n";
	if (rows->order == NIL && rows->total)
		return lappend(leaves, move_leaf(&place, make_bigint(1), false));
	return lappend(
		leaves,
		move_leaf(&place, add_row_number(site->plan, &rows->rel, NIL, rows->order)->var, false));
}

/* Gives a UNION the columns of its first branch, and returns them as leaves. */
static List *
add_union_columns(RelPlan *plan, RelOp *all, List *first)
{
	List *leaves = NIL;
	ListCell *lc;

	foreach(lc, first)
	{
		Leaf *leaf = lfirst(lc);
		PlanColumn *column = add_column(all, make_column_like(plan, leaf->name, leaf->expr));

		castNode(Var, column->var)->vartypmod = -1;
		leaves = lappend(leaves, move_leaf(leaf, column->var, false));
	}
	return leaves;
}

/* The rows of each stream in turn. */
static Stream *
append_streams(const Site *site, List *streams, ValueType *type)
{
	RelOp *all = make_rel(site->plan, REL_UNION, NULL);
	List *leaves = NIL;
	ListCell *branch;

	foreach(branch, streams)
	{
		Stream *rows = lfirst(branch);
		List *own = branch_leaves(site, rows, type, foreach_current_index(branch) + 1);
		ListCell *own_cell;
		ListCell *column_cell;
		ListCell *merged_cell;

		if (leaves == NIL)
			leaves = add_union_columns(site->plan, all, own);
		all->branches = lappend(all->branches, rows->rel);
		all->guarded |= spine_leaf(rows->rel)->guarded;
		forthree(own_cell, own, column_cell, all->columns, merged_cell, leaves)
		{
			Leaf *leaf = lfirst(own_cell);
			PlanColumn *column = lfirst(column_cell);
			Leaf *merged = lfirst(merged_cell);

			column->inputs = lappend(column->inputs, leaf->expr);
			column->nullable |= expr_is_nullable(site->plan, leaf->expr);
			merged->nullable |= leaf->nullable;
			merged->unstored |= leaf->unstored;
		}
	}
	return make_stream(all, value_from_leaves(site, leaves, type, LEAVES_UNIFORM),
					   leaf_order(list_copy_tail(leaves, list_length(leaves) - 2), false), true);
}

Stream *
lower_append(const Site *site, TypedQuery *query)
{
	List *streams = NIL;
	ListCell *lc;

	if (query->args == NIL)
		return unit_stream(site, missing_value(query->type));
	foreach(lc, query->args)
		streams = lappend(streams, lower_sequence(site, lfirst(lc)));
	return append_streams(site, streams, query->type);
}

static Stream *
lower_branch(const Site *site, TypedQuery *branch, Expr *condition)
{
	Site inside = branch_site(site, condition);
	Stream *rows = lower_sequence(&inside, branch);

	/* A flow takes in the inputs of both branches. */
	if (flow_crosses(rows->rel))
		filter_stream(site, rows, list_make1(condition));
	else
		gate_rel(site->plan, &rows->rel, list_make1(condition));
	return rows;
}

Stream *
lower_plural_if(const Site *site, TypedQuery *query)
{
	Expr *test = bind_expr(site, "chosen", masked_expr(lower_value(site, query_arg(query, 0))));
	Stream *then = lower_branch(site, query_arg(query, 1), test);
	Stream *otherwise =
		lower_branch(site, query_arg(query, 2), make_notclause(make_is_true(list_make1(test))));
	Stream *rows = append_streams(site, list_make2(then, otherwise), query->type);

	spine_leaf(rows->rel)->guarded = true;
	return rows;
}
