/*
 * pack.c
 *	  Packing a sequence into one array, and reading it back as rows.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "catalog/type.h"
#include "plan/lower/aggregate.h"
#include "plan/lower/fold.h"
#include "plan/lower/pack.h"
#include "plan/lower/pieces.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"

/*
 * A column definition list must match exactly, and SQL loses a domain in places
 * that are hard to foresee, as does an array that is then made of its values.
 */
static Expr *
with_certain_type(Expr *expr)
{
	Oid typid = getBaseType(exprType((Node *) expr));
	Oid element = get_element_type(typid);

	if (typid == exprType((Node *) expr) &&
		(!OidIsValid(element) || getBaseType(element) == element))
		return expr;
	return (Expr *) makeRelabelType(expr, typid, -1, exprCollation((Node *) expr),
									COERCE_EXPLICIT_CAST);
}

/*
 * A column definition list names each type. A value whose type the role may not name travels in a
 * row of a table that has such a column. Sets *field to that column's number.
 */
static Expr *
with_nameable_type(RelPlan *plan, Expr *expr, int *field)
{
	Oid typid = exprType((Node *) expr);
	ListCell *lc;

	foreach(lc, type_can_be_named(typid) ? NIL : scanned_classes(plan))
	{
		EntityClass *class = lfirst(lc);
		Expr *no_row = (Expr *) makeNullConst(class->rowtype, -1, InvalidOid);
		List *fields = NIL;

		for (int i = 0; i < class->ncolumns; i++)
		{
			bool carries = *field == 0 && getBaseType(class->columns[i].typid) == typid;

			fields = lappend(fields, carries ? expr : make_field_select(no_row, i));
			*field = carries ? i + 1 : *field;
		}
		if (*field > 0)
			return make_row(fields, class->rowtype);
	}
	return expr;
}

static int
add_slot(RelPlan *plan, PlanCall *call, const char *name, Expr *expr)
{
	PackSlot *slot = palloc0(sizeof(PackSlot));

	if (!call->distinct)
		expr = with_nameable_type(plan, expr, &slot->field);
	slot->column =
		make_column(plan, name, exprType((Node *) expr), -1, exprCollation((Node *) expr));
	slot->column->nullable = call->layout->keep_all || expr_is_nullable(plan, expr);
	call->layout->slots = lappend(call->layout->slots, slot);
	call->args = lappend(call->args, expr);
	return list_length(call->args) - 1;
}

static int
find_or_add_slot(RelPlan *plan, PlanCall *call, Expr *expr)
{
	ListCell *lc;

	foreach(lc, call->args)
	{
		if (equal(lfirst(lc), expr))
			return foreach_current_index(lc);
	}
	return add_slot(plan, call, suggest_name(plan, expr, "key"), expr);
}

/* Sorting each array would rule out hash aggregation, so the keys go into it where they can. */
Expr *
pack(const Site *site, const Fold *fold, Value *value, List *order, const CallPlace *place)
{
	Site inside = value_site(site, value);
	Packed *packed = fold->packed;
	PlanCall *call = start_call(place, InvalidOid, NIL, presence(value));
	ListCell *lc;

	call->kind = CALL_PACK;
	call->distinct = fold->distinct;
	call->layout = packed->layout = palloc0(sizeof(PackLayout));
	call->layout->keep_all = packed->mode != PIECES_ALL;

	packed->pieces = value_pieces(&inside, present_value(value), packed->type, packed->mode);
	foreach(lc, packed->pieces)
	{
		Piece *piece = lfirst(lc);

		add_slot(site->plan, call, piece->name, with_certain_type(piece->expr));
		if (piece->packed != NULL)
			((PackSlot *) llast(call->layout->slots))->nested = piece->packed->layout;
		if (packed->mode == PIECES_UNIFORM)
		{
			/* The layout also serves the other branches. */
			piece->nullable = true;
			piece->unstored = true;
		}
	}
	packed->ordered = packed->mode == PIECES_UNIFORM || place->rel->kind == REL_WINDOW;
	if (packed->ordered)
		call->order = copy_order(order);
	else if (!fold->distinct)
	{
		packed->order = order;
		foreach(lc, order)
			packed->order_slots =
				lappend_int(packed->order_slots,
							find_or_add_slot(site->plan, call,
											 with_certain_type(((SortKey *) lfirst(lc))->expr)));
	}
	packed->array = add_call(site->plan, place, "items", call, RECORDARRAYOID, InvalidOid);
	return packed->array;
}

static Expr *
slot_value(PlanColumn *column)
{
	return column->slot->field > 0 ? make_field_select(column->var, column->slot->field - 1)
								   : column->var;
}

Stream *
unpack(const Site *site, const Packed *packed)
{
	RelOp *rel = make_rel(site->plan, REL_UNPACK, NULL);
	List *pieces = NIL;
	List *order = copy_order(packed->order);
	Value *value;
	ListCell *lc;
	ListCell *lc2;

	rel->expr = packed->array;
	rel->layout = packed->layout;
	foreach(lc, packed->layout->slots)
	{
		PackSlot *slot = lfirst(lc);

		add_column(rel, make_column_like(site->plan, slot->column->name, slot->column->var))->slot =
			slot;
	}
	forboth(lc, packed->pieces, lc2, rel->columns)
		pieces = lappend(pieces, move_piece(lfirst(lc), slot_value(lfirst(lc2)), false));
	forboth(lc, order, lc2, packed->order_slots)
		((SortKey *) lfirst(lc))->expr = slot_value(list_nth(rel->columns, lfirst_int(lc2)));
	if (packed->ordered)
	{
		rel->position = add_column(rel, make_column(site->plan, "n", INT8OID, -1, InvalidOid));
		rel->position->nullable = false;
		order = list_make1(make_sort_key(rel->position->var, false, false));
	}
	value = present_value(value_from_pieces(site, pieces, packed->type, packed->mode));
	return make_stream(rel, value, order, packed->ordered || packed->tie_free);
}
