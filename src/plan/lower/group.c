/*
 * group.c
 *	  Lowering of group, rollup, cube and unique.
 *
 * A group's members stay behind as a Pool: aggregates over them are added to
 * the GROUP itself, and anything else reads them from an array (see fold.c).
 */
#include "postgres.h"

#include "catalog/pg_type.h"

#include "plan/lower/entity.h"
#include "plan/lower/fold.h"
#include "plan/lower/group.h"
#include "plan/lower/idle_steps.h"
#include "plan/lower/pack.h"
#include "plan/lower/parents.h"
#include "plan/lower/pieces.h"
#include "plan/lower/plural.h"
#include "plan/lower/singular.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"

/* Makes the pieces keys of the group, and returns them as they are above it. */
static List *
add_keys(RelPlan *plan, RelOp *group, List *pieces)
{
	bool totals = group->totals != TOTALS_NONE;
	List *dimension = NIL;
	List *result = NIL;
	ListCell *lc;

	foreach(lc, pieces)
	{
		Piece *piece = lfirst(lc);
		PlanColumn *column;

		/* The server would hash the flag of a record that is always present. */
		if (!totals && lnext(pieces, lc) != NULL && equal(piece->expr, make_true()))
		{
			result = lappend(result, piece);
			continue;
		}
		column = add_computed_column(plan, group, piece->name, piece->expr);
		column->nullable |= totals;
		dimension = lappend(dimension, column);
		result = lappend(result, move_piece(piece, column->var, totals));
	}
	if (totals)
		group->dimensions = lappend(group->dimensions, dimension);
	return result;
}

/* The key's value, taken from its own table if it is an entity whose row has been joined. */
static Value *
lower_key(const Site *site, TypedQuery *query)
{
	Value *value = lower_value(site, query);
	RelOp *scan = value->entity != NULL && value->when == NIL ? joined_scan(site, value) : NULL;
	Value *joined;

	if (scan == NULL || !value->entity->stored ||
		!pass_is_on(site->plan, PASS_GROUP_BY_JOINED_KEYS))
		return value;
	joined = entity_from_scan(value->type, scan);
	joined->witness = value->witness;
	return joined;
}

/* Puts a total after the rows that it sums, including those where the key is missing. */
static void
mark_totals(RelPlan *plan, Stream *groups, Piece *key)
{
	PlanCall *call = make_call(InvalidOid, list_make1(key->expr));
	Binding *is_total = palloc0(sizeof(Binding));
	Expr *mark;

	call->kind = CALL_GROUPING;
	mark = add_call_column(plan, groups->rel, "total", call, INT4OID, InvalidOid)->var;
	groups->order = lappend(groups->order, make_sort_key(mark, false, false));
	is_total->value = scalar_value(make_cast(mark, BOOLOID));
	groups->value->kept = lappend(groups->value->kept, is_total);
}

static Stream *
groups_from_members(const Site *site, TypedQuery *query)
{
	Stream *rows = lower_sequence(site, query_arg(query, 0));
	Site inside = rows_site(site, rows);
	RelOp *group = make_rel(site->plan, REL_GROUP, NULL);
	Stream *groups = make_stream(group, make_value(query->type), NIL, true);
	Binding *members = palloc0(sizeof(Binding));
	ListCell *lc;

	group->totals = query->totals;
	foreach(lc, query->keys)
	{
		TypedKey *key = lfirst(lc);
		RecordField *field = list_nth(query->type->fields, foreach_current_index(lc));
		Binding *binding = palloc0(sizeof(Binding));
		Value *value = lower_key(&inside, key->query);
		List *pieces = value_pieces(&inside, value, field->type, PIECES_GROUP);

		if (field->type->kind == VALUE_SCALAR)
			((Piece *) linitial(pieces))->name = field->name;
		pieces = add_keys(site->plan, group, pieces);
		if (group->totals != TOTALS_NONE)
			mark_totals(site->plan, groups, linitial(pieces));
		groups->order = list_concat(groups->order, piece_order(pieces, key->descending));
		binding->value = value_from_pieces(site, pieces, field->type, PIECES_GROUP);

		/* The server sees that the primary key determines them, and does not compare them. */
		if (value->entity != NULL && value->entity->scan != NULL && value->when == NIL &&
			group->totals == TOTALS_NONE && pass_is_on(site->plan, PASS_CARRY_KEY_COLUMNS))
			carry_columns(site->plan, group, list_make1(value->entity->scan),
						  binding->value->entity);
		groups->value->fields = lappend(groups->value->fields, binding);
	}
	group->input = rows->rel;

	members->members = palloc0(sizeof(Pool));
	members->members->group = group;
	members->members->rows = rows;
	members->members->env = site->env;
	members->members->owner = groups;
	groups->value->fields = lappend(groups->value->fields, members);
	return groups;
}

Stream *
lower_group(const Site *site, TypedQuery *query)
{
	Stream *groups = groups_from_parents(site, query);

	return groups != NULL ? groups : groups_from_members(site, query);
}

/* unique(members.q): the GROUP collects each value once, so its arrays stay small. */
static Stream *
unique_members(const Site *site, TypedQuery *query)
{
	Packed *packed = palloc0(sizeof(Packed));
	Fold fold = {.kind = FOLD_PACK, .packed = packed};
	Stream *rows;
	Site inside;

	packed->type = query->type;
	packed->mode = PIECES_KEY;
	if (fold_distinct_members(site, query, &fold) == NULL)
		return NULL;
	rows = unpack(site, packed);
	inside = rows_site(site, rows);
	rows->order = piece_order(value_pieces(&inside, rows->value, query->type, PIECES_KEY), false);
	rows->tie_free = true;
	return rows;
}

/* Their relation is a GROUP. */
Stream *
distinct_rows(const Site *site, Stream *rows, ValueType *type)
{
	Site inside = rows_site(site, rows);
	List *pieces = value_pieces(&inside, rows->value, type, PIECES_GROUP);
	RelOp *group = make_rel(site->plan, REL_GROUP, rows->rel);

	pieces = add_keys(site->plan, group, pieces);
	return make_stream(group, value_from_pieces(site, pieces, type, PIECES_GROUP),
					   piece_order(pieces, false), true);
}

Stream *
lower_unique(const Site *site, TypedQuery *query)
{
	Stream *rows = is_idle_unique(site, query) ? lower_sequence(site, query_arg(query, 0))
											   : unique_members(site, query);

	if (rows == NULL)
		rows = unique_parents(site, query);
	return rows != NULL
			   ? rows
			   : distinct_rows(site, lower_sequence(site, query_arg(query, 0)), query->type);
}
