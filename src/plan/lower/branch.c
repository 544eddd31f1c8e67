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
 * The site for a query inside a branch. A flow takes in the inputs of both branches, so the steps
 * that lead up to a use of it are wanted for all.
 */
Site
site_for_steps(const Site *site, TypedQuery *query)
{
	return !site->alone && query_reads_flow(query) ? flow_site(site) : *site;
}

/* One input of a UNION. After its value's leaves come its number and each row's place in it. */
typedef struct Part
{
	RelOp *rel;
	List *leaves;
} Part;

static Part *
make_part(const Site *site, Stream *rows, ValueType *type, int number)
{
	Site inside = rows_site(site, rows);
	Part *part = palloc(sizeof(Part));
	Leaf place = {.name = "part"};
	Expr *position = make_bigint(1);

	part->leaves = value_leaves(&inside, rows->value, type, LEAVES_UNIFORM);
	part->leaves = lappend(part->leaves, move_leaf(&place, make_bigint(number), false));
	if (rows->order != NIL || !rows->total)
		position = add_row_number(site->plan, &rows->rel, NIL, rows->order)->var;
	place.name = "n";
	part->leaves = lappend(part->leaves, move_leaf(&place, position, false));
	part->rel = rows->rel;
	return part;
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

/* The rows of each part in turn. */
static Stream *
append_parts(const Site *site, List *parts, ValueType *type)
{
	RelOp *all = make_rel(site->plan, REL_UNION, NULL);
	List *leaves = NIL;
	ListCell *branch;

	foreach(branch, parts)
	{
		Part *part = lfirst(branch);
		List *own = part->leaves;
		ListCell *own_cell;
		ListCell *column_cell;
		ListCell *merged_cell;

		if (leaves == NIL)
			leaves = add_union_columns(site->plan, all, own);
		all->branches = lappend(all->branches, part->rel);
		all->guarded |= spine_leaf(part->rel)->guarded;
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
	List *parts = NIL;
	ListCell *lc;

	if (query->args == NIL)
		return unit_stream(site, missing_value(query->type));
	foreach(lc, query->args)
		parts = lappend(parts, make_part(site, lower_sequence(site, lfirst(lc)), query->type,
										 foreach_current_index(lc) + 1));
	return append_parts(site, parts, query->type);
}

/* Argument "number" of an "if". */
static Part *
lower_branch(const Site *site, TypedQuery *query, int number, Expr *condition)
{
	Site inside = branch_site(site, condition);
	List *conditions = list_make1(condition);
	Stream *rows = lower_sequence(&inside, query_arg(query, number));
	Part *part;
	ListCell *lc;

	/* A flow takes in the inputs of both branches. */
	if (flow_crosses(rows->rel))
	{
		filter_stream(site, rows, conditions);
		return make_part(&inside, rows, query->type, number);
	}

	part = make_part(&inside, rows, query->type, number);
	foreach(lc, part->leaves)
		((Leaf *) lfirst(lc))->expr = guard_expr(((Leaf *) lfirst(lc))->expr, conditions);
	part->rel = guard_rel(site->plan, part->rel, conditions);
	gate_rel(site->plan, &part->rel, conditions);
	return part;
}

Stream *
lower_plural_if(const Site *site, TypedQuery *query)
{
	Expr *test = bind_expr(site, "chosen", masked_expr(lower_value(site, query_arg(query, 0))));
	Part *then = lower_branch(site, query, 1, test);
	Part *otherwise = lower_branch(site, query, 2, make_notclause(make_is_true(list_make1(test))));
	Stream *rows = append_parts(site, list_make2(then, otherwise), query->type);

	rows->rel->guarded = true;
	return rows;
}
