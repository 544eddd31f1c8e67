/*
 * branch.c
 *	  Lowering of "if" and "append", which merge values from several queries.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "plan/lower/branch.h"
#include "plan/lower/flow.h"
#include "plan/lower/guard.h"
#include "plan/lower/pieces.h"
#include "plan/lower/plural.h"
#include "plan/lower/singular.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"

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
	List *pieces = value_pieces(&then_site, lower_value(&then_site, query_arg(query, 1)),
								query->type, PIECES_UNIFORM);
	List *others = value_pieces(&else_site, lower_value(&else_site, query_arg(query, 2)),
								query->type, PIECES_UNIFORM);
	ListCell *lc;

	foreach(lc, pieces)
	{
		Piece *then = lfirst(lc);
		Piece *otherwise = list_nth(others, foreach_current_index(lc));
		Expr *expr = make_case(list_make1(test), then->expr, otherwise->expr);
		Piece *merged;

		if (query->type->kind != VALUE_SCALAR)
			expr = bind_expr(site, then->name, expr);
		merged = move_piece(then, expr, otherwise->nullable);
		merged->unstored |= otherwise->unstored;
		lfirst(lc) = merged;
	}
	return value_from_pieces(site, pieces, query->type, PIECES_UNIFORM);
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

/* One input of a UNION. After its value's pieces comes its number. */
typedef struct Part
{
	RelOp *rel;
	List *pieces;
	List *order;
	bool tie_free;
} Part;

/* A branch with a longer order is numbered, so that nested unions do not grow ever wider. */
#define MAX_CARRIED_KEYS 6

/* The other branches need a NULL of each key's type, which they must be able to name. */
static bool
can_carry_order(const Site *site, List *order)
{
	ListCell *lc;

	foreach(lc, order)
	{
		Node *key = (Node *) ((SortKey *) lfirst(lc))->expr;

		if (exprType(key) >= FirstGenbkiObjectId || get_typtype(exprType(key)) != TYPTYPE_BASE ||
			type_is_array(exprType(key)) || expr_can_fail(key))
			return false;
	}
	return order == NIL || (list_length(order) <= MAX_CARRIED_KEYS &&
							pass_is_on(site->plan, PASS_CARRY_BRANCH_KEYS));
}

/* Numbering a branch would keep filters and limits from its indexes. */
static Part *
make_part(const Site *site, Stream *rows, ValueType *type, int number)
{
	Site inside = rows_site(site, rows);
	Part *part = palloc(sizeof(Part));
	Piece place = {.name = "part"};

	part->pieces = value_pieces(&inside, rows->value, type, PIECES_UNIFORM);
	part->pieces = lappend(part->pieces, move_piece(&place, make_bigint(number), false));
	part->order = rows->order;
	part->tie_free = rows->tie_free;
	if (!can_carry_order(site, rows->order))
	{
		part->order = list_make1(make_sort_key(
			add_row_number(site->plan, &rows->rel, NIL, rows->order)->var, false, false));
		part->tie_free = true;
	}
	part->rel = rows->rel;
	return part;
}

static bool
sorts_alike(const SortKey *a, const SortKey *b)
{
	return exprType((Node *) a->expr) == exprType((Node *) b->expr) &&
		   exprCollation((Node *) a->expr) == exprCollation((Node *) b->expr) &&
		   a->descending == b->descending && a->nulls_first == b->nulls_first;
}

/* Adds columns to a union that has all its branches, and returns the order that they give. */
static List *
carry_orders(RelPlan *plan, RelOp *all, List *parts)
{
	List *order = NIL;
	ListCell *part;
	ListCell *lc;

	foreach(part, parts)
	{
		int next = 0;

		foreach(lc, ((Part *) lfirst(part))->order)
		{
			SortKey *own = lfirst(lc);
			SortKey *merged;

			/* Rows of different branches are never compared by these, so they can share columns. */
			while (next < list_length(order) && !sorts_alike(own, list_nth(order, next)))
				next++;
			if (next == list_length(order))
			{
				Oid typid = exprType((Node *) own->expr);
				Oid collation = exprCollation((Node *) own->expr);
				PlanColumn *column =
					add_column(all, make_column(plan, "key", typid, -1, collation));

				for (int i = 0; i < list_length(parts); i++)
					column->inputs = lappend(column->inputs, makeNullConst(typid, -1, collation));
				order = list_concat(order, copy_order(list_make1(own)));
				((SortKey *) llast(order))->expr = column->var;
			}
			merged = list_nth(order, next++);
			merged->nullable |= own->nullable;
			lfirst(list_nth_cell(column_of(plan, merged->expr)->inputs,
								 foreach_current_index(part))) = own->expr;
		}
	}
	return order;
}

/* Gives a UNION the columns of its first branch, and returns them as pieces. */
static List *
add_union_columns(RelPlan *plan, RelOp *all, List *first)
{
	List *pieces = NIL;
	ListCell *lc;

	foreach(lc, first)
	{
		Piece *piece = lfirst(lc);
		PlanColumn *column = add_column(all, make_column_like(plan, piece->name, piece->expr));

		castNode(Var, column->var)->vartypmod = -1;
		pieces = lappend(pieces, move_piece(piece, column->var, false));
	}
	return pieces;
}

/* The rows of each part in turn. */
static Stream *
append_parts(const Site *site, List *parts, ValueType *type)
{
	RelOp *all = make_rel(site->plan, REL_UNION, NULL);
	List *pieces = NIL;
	bool tie_free = true;
	ListCell *branch;

	foreach(branch, parts)
	{
		Part *part = lfirst(branch);
		List *own = part->pieces;
		ListCell *own_cell;
		ListCell *column_cell;
		ListCell *merged_cell;

		if (pieces == NIL)
			pieces = add_union_columns(site->plan, all, own);
		Assert(list_length(own) == list_length(pieces));
		all->branches = lappend(all->branches, part->rel);
		all->guarded |= spine_leaf(part->rel)->guarded;
		tie_free &= part->tie_free;
		forthree(own_cell, own, column_cell, all->columns, merged_cell, pieces)
		{
			Piece *piece = lfirst(own_cell);
			PlanColumn *column = lfirst(column_cell);
			Piece *merged = lfirst(merged_cell);

			column->inputs = lappend(column->inputs, piece->expr);
			column->nullable |= expr_is_nullable(site->plan, piece->expr);
			merged->nullable |= piece->nullable;
			merged->unstored |= piece->unstored;
		}
	}
	return make_stream(
		all, value_from_pieces(site, pieces, type, PIECES_UNIFORM),
		list_concat(piece_order(list_copy_tail(pieces, list_length(pieces) - 1), false),
					carry_orders(site->plan, all, parts)),
		tie_free);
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

/* Which argument, from 1, each row of an append is from. */
Expr *
part_number(const Stream *appended)
{
	return ((SortKey *) linitial(appended->order))->expr;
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
	foreach(lc, part->pieces)
		((Piece *) lfirst(lc))->expr = guard_expr(((Piece *) lfirst(lc))->expr, conditions);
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
