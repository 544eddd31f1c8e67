/*
 * group.c
 *	  Lowering of group, rollup, cube and unique.
 *
 * A group's members stay behind as a Pool: aggregates over them are added to
 * the GROUP itself, and anything else reads them from an array (see fold.c).
 */
#include "postgres.h"

#include "catalog/pg_type.h"

#include "plan/lower/lower.h"

/* Makes the leaves keys of the group, and returns them as they are above it. */
static List *
add_keys(RelPlan *plan, RelOp *group, List *leaves)
{
	bool totals = group->totals != TOTALS_NONE;
	List *dimension = NIL;
	List *result = NIL;
	ListCell *lc;

	foreach(lc, leaves)
	{
		Leaf *leaf = lfirst(lc);
		PlanColumn *column = add_computed_column(plan, group, leaf->name, leaf->expr);

		column->nullable |= totals;
		dimension = lappend(dimension, column);
		result = lappend(result, move_leaf(leaf, column->var, totals));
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

	if (scan == NULL || !value->entity->stored || !site->lowering->rewrite)
		return value;
	joined = entity_from_scan(value->type, scan);
	joined->witness = value->witness;
	return joined;
}

/*
 * GROUP BY t.key, then JOIN t again = GROUP BY t.key, t.column. The server sees
 * that the primary key determines the column, and does not compare it. It still
 * asks that it could: json, for one, is fetched again.
 */
static void
carry_key_columns(RelPlan *plan, RelOp *group, RelOp *scan, Entity *key)
{
	for (int i = 0; i < scan->class->ncolumns; i++)
	{
		ClassColumn *stored = &scan->class->columns[i];
		PlanColumn *column;

		if (key->columns[i] != NULL || !can_be_grouped(stored->typid))
			continue;
		column = add_computed_column(plan, group, stored->name, scan_column(plan, scan, i)->var);
		column->passenger = true;
		key->columns[i] = column->var;
	}
}

/* Puts a total after the rows that it sums, including those where the key is missing. */
static SortKey *
totals_last(RelPlan *plan, RelOp *group, Leaf *key)
{
	PlanCall *call = make_call(InvalidOid, list_make1(key->expr));

	call->kind = CALL_GROUPING;
	return make_sort_key(add_call_column(plan, group, "total", call, INT4OID, InvalidOid)->var,
						 false, false);
}

Stream *
lower_group(const Site *site, TypedQuery *query)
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
		List *leaves = value_leaves(&inside, value, field->type, LEAVES_GROUP);

		if (field->type->kind == VALUE_SCALAR)
			((Leaf *) linitial(leaves))->name = field->name;
		leaves = add_keys(site->plan, group, leaves);
		if (group->totals != TOTALS_NONE)
			groups->order =
				lappend(groups->order, totals_last(site->plan, group, linitial(leaves)));
		groups->order = list_concat(groups->order, leaf_order(leaves, key->descending));
		binding->value = value_from_leaves(site, leaves, field->type, LEAVES_GROUP);
		if (value->entity != NULL && value->entity->scan != NULL && value->when == NIL &&
			group->totals == TOTALS_NONE && site->lowering->rewrite)
			carry_key_columns(site->plan, group, value->entity->scan, binding->value->entity);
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

/* unique(members.q): the GROUP collects each value once, so its arrays stay small. */
static Stream *
unique_members(const Site *site, TypedQuery *query)
{
	Packed *packed = palloc0(sizeof(Packed));
	Fold fold = {.kind = FOLD_PACK, .packed = packed};
	Stream *rows;
	Site inside;

	packed->type = query->type;
	packed->mode = LEAVES_KEY;
	if (fold_distinct_members(site, query, &fold) == NULL)
		return NULL;
	rows = unpack(site, packed);
	inside = rows_site(site, rows);
	rows->order = leaf_order(value_leaves(&inside, rows->value, query->type, LEAVES_KEY), false);
	rows->total = true;
	return rows;
}

Stream *
lower_unique(const Site *site, TypedQuery *query)
{
	Stream *rows = unique_members(site, query);
	Site inside;
	RelOp *group;
	List *leaves;

	if (rows != NULL)
		return rows;
	rows = lower_sequence(site, query_arg(query, 0));
	inside = rows_site(site, rows);
	leaves = value_leaves(&inside, rows->value, query->type, LEAVES_GROUP);
	group = make_rel(site->plan, REL_GROUP, rows->rel);
	leaves = add_keys(site->plan, group, leaves);
	return make_stream(group, value_from_leaves(site, leaves, query->type, LEAVES_GROUP),
					   leaf_order(leaves, false), true);
}
