/*
 * leaves.c
 *	  A value as a flat list of expressions, and back.
 *
 * This is how a value gets through an operator that has its own columns: a
 * group, a union, a recursion, an array or the outer side of a join. Every leaf
 * of a missing value is NULL. Leaves that nothing reads are pruned later.
 *
 *	scalar, stored record	the expression
 *	Void					a flag, true if it is present
 *	built record			a flag, then each field; a plural one is an array
 *	entity					a flag, then each column; or only its key
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "plan/lower/lower.h"

typedef struct LeafReader
{
	const Site *site;
	LeafMode mode;
	List *leaves;
	int next;
} LeafReader;

static Leaf *
make_leaf(const char *name, List *when, Expr *expr, bool nullable)
{
	Leaf *leaf = palloc0(sizeof(Leaf));

	leaf->name = name;
	leaf->expr = make_case(when, expr, NULL);
	leaf->nullable = nullable || when != NIL;
	return leaf;
}

/* The same part of a value, as it is after some operator, which may have made it nullable. */
Leaf *
move_leaf(const Leaf *leaf, Expr *expr, bool nullable)
{
	Leaf *moved = palloc(sizeof(Leaf));

	*moved = *leaf;
	moved->expr = expr;
	moved->nullable |= nullable;
	return moved;
}

static bool
is_ordered(LeafMode mode)
{
	return mode == LEAVES_KEY || mode == LEAVES_GROUP;
}

/* The columns that stand for an entity; NIL if it takes all of them. */
static List *
identifying_columns(EntityClass *class, LeafMode mode, bool stored)
{
	if (mode == LEAVES_GROUP && !stored)
		return NIL;
	if (mode == LEAVES_IDENTITY || (is_ordered(mode) && equal(class->compared, class->identity)))
		return class->identity;
	return NIL;
}

/* A type that lacks the equality that the mode needs travels as text. */
static bool
needs_text(Oid typid, LeafMode mode)
{
	if (is_ordered(mode))
		return !OidIsValid(lookup_type_cache(typid, TYPECACHE_LT_OPR)->lt_opr);
	if (mode == LEAVES_IDENTITY || mode == LEAVES_WHOLE)
		return !OidIsValid(lookup_type_cache(typid, TYPECACHE_HASH_PROC)->hash_proc);
	return false;
}

static Expr *
encode(Expr *expr, Oid typid, LeafMode mode)
{
	return needs_text(typid, mode) ? make_cast(expr, TEXTOID) : expr;
}

static Expr *
decode(Expr *expr, Oid typid, LeafMode mode)
{
	return needs_text(typid, mode) ? make_cast(expr, getBaseType(typid)) : expr;
}

static Leaf *
column_leaf(const Site *site, Value *value, int index, LeafMode mode)
{
	ClassColumn *column = &value->type->class->columns[index];
	bool nullable;
	Expr *expr = entity_column(site, value, index, &nullable);
	Leaf *leaf = make_leaf(suggest_name(site->plan, expr, column->name), value->when,
						   encode(expr, column->typid, mode), nullable);

	leaf->unstored = !value->entity->stored;
	return leaf;
}

static Leaf *
flag_leaf(Value *value)
{
	return make_leaf("present", presence(value), make_true(), false);
}

static List *
entity_leaves(const Site *site, Value *value, LeafMode mode)
{
	EntityClass *class = value->type->class;
	List *identifying = identifying_columns(class, mode, value->entity->stored);
	List *leaves = NIL;
	ListCell *lc;

	if (identifying != NIL)
	{
		foreach(lc, identifying)
			leaves = lappend(leaves, column_leaf(site, value, lfirst_int(lc), mode));
		return leaves;
	}
	leaves = list_make1(flag_leaf(value));
	((Leaf *) linitial(leaves))->unstored = !value->entity->stored;

	/* A key that rows may share still orders them. */
	if (is_ordered(mode))
	{
		foreach(lc, class->compared)
			leaves = lappend(leaves, column_leaf(site, value, lfirst_int(lc), mode));
	}
	for (int i = 0; i < class->ncolumns; i++)
		leaves = lappend(leaves, column_leaf(site, value, i, mode));
	return leaves;
}

static List *
record_leaves(const Site *site, Value *value, ValueType *type, LeafMode mode)
{
	Site inside = value_site(site, value);
	List *leaves = list_make1(flag_leaf(value));
	ListCell *lc;

	foreach(lc, type->fields)
	{
		RecordField *field = lfirst(lc);
		TypedQuery *query = field_query(value->type, foreach_current_index(lc));

		if (field->cardinality == CARDINALITY_PLURAL)
		{
			Packed *packed = pack_query(&inside, query, field->type,
										mode == LEAVES_ALL ? LEAVES_ALL : LEAVES_UNIFORM);
			Leaf *leaf = make_leaf(field->name, value->when, packed->array, true);

			leaf->packed = packed;
			leaves = lappend(leaves, leaf);
		}
		else
		{
			Value *part = restrict_value(lower_value(&inside, query), value->when);
			List *parts = value_leaves(site, part, field->type, mode);
			ListCell *cell;

			if (part->type->kind == VALUE_SCALAR)
				((Leaf *) linitial(parts))->name = field->name;
			foreach(cell, parts)
				((Leaf *) lfirst(cell))->reversed ^= field->descending;
			leaves = list_concat(leaves, parts);
		}
	}
	return leaves;
}

/* "type" is the value's own, or the common type of the branches that it is one of. */
List *
value_leaves(const Site *site, Value *value, ValueType *type, LeafMode mode)
{
	check_stack_depth();
	if (type->kind == VALUE_ENTITY)
		return entity_leaves(site, value, mode);
	if (type->kind == VALUE_VOID || !OidIsValid(type->typid))
		return record_leaves(site, settle_value(site, value), type, mode);
	return list_make1(make_leaf(suggest_name(site->plan, value->expr, "value"), value->when,
								encode(value->expr, type->typid, mode), value->witness != NULL));
}

static Leaf *
next_leaf(LeafReader *reader)
{
	return list_nth(reader->leaves, reader->next++);
}

static Expr *
leaf_witness(Leaf *leaf)
{
	return leaf->nullable ? leaf->expr : NULL;
}

static Value *
read_entity(LeafReader *reader, ValueType *type)
{
	EntityClass *class = type->class;
	Leaf *first = list_nth(reader->leaves, reader->next);
	List *identifying = identifying_columns(class, reader->mode, !first->unstored);
	Value *value = make_entity(type, !first->unstored);
	Expr **columns = value->entity->columns;
	ListCell *lc;

	value->witness = leaf_witness(first);
	if (identifying != NIL)
	{
		value->entity->lookup = identifying;
		foreach(lc, identifying)
			columns[lfirst_int(lc)] =
				decode(next_leaf(reader)->expr, class->columns[lfirst_int(lc)].typid, reader->mode);
		return value;
	}
	reader->next += 1 + (is_ordered(reader->mode) ? list_length(class->compared) : 0);
	for (int i = 0; i < class->ncolumns; i++)
		columns[i] = decode(next_leaf(reader)->expr, class->columns[i].typid, reader->mode);

	/* The key is likely to be read anyway, and then the flag can be pruned. */
	if (value->witness != NULL && value->entity->stored && class->key != NIL)
		value->witness = columns[linitial_int(class->key)];
	return value;
}

static Value *
read_value(LeafReader *reader, ValueType *type)
{
	Value *value;
	Leaf *leaf;
	ListCell *lc;

	check_stack_depth();
	if (type->kind == VALUE_ENTITY)
		return read_entity(reader, type);
	leaf = next_leaf(reader);
	if (type->kind != VALUE_VOID && OidIsValid(type->typid))
		return value_from_expr(reader->site, type, decode(leaf->expr, type->typid, reader->mode),
							   leaf->nullable);
	value = make_value(type);
	value->witness = leaf_witness(leaf);
	foreach(lc, type->fields)
	{
		RecordField *field = lfirst(lc);
		Binding *binding = palloc0(sizeof(Binding));

		if (field->cardinality == CARDINALITY_PLURAL)
		{
			leaf = next_leaf(reader);
			binding->packed = palloc(sizeof(Packed));
			*binding->packed = *leaf->packed;
			binding->packed->array = leaf->expr;
		}
		else
			binding->value = read_value(reader, field->type);
		value->fields = lappend(value->fields, binding);
	}
	return value;
}

Value *
value_from_leaves(const Site *site, List *leaves, ValueType *type, LeafMode mode)
{
	LeafReader reader = {site, mode, leaves, 0};

	return read_value(&reader, type);
}

List *
leaf_order(List *leaves, bool descending)
{
	List *order = NIL;
	ListCell *lc;

	foreach(lc, leaves)
	{
		Leaf *leaf = lfirst(lc);

		order =
			lappend(order, make_sort_key(leaf->expr, descending != leaf->reversed, leaf->nullable));
	}
	return order;
}

/* The order that a list of TypedKeys puts the site's inputs in. */
List *
key_order(const Site *site, List *keys)
{
	List *order = NIL;
	ListCell *lc;

	foreach(lc, keys)
	{
		TypedKey *key = lfirst(lc);
		Value *value = settle_value(site, lower_value(site, key->query));

		order = list_concat(
			order, leaf_order(value_leaves(site, value, value->type, LEAVES_KEY), key->descending));
	}
	return order;
}

/* The conditions under which two values that are present are equal. */
List *
leaves_equal(List *a, List *b)
{
	List *conditions = NIL;
	ListCell *la;
	ListCell *lb;

	forboth(la, a, lb, b)
	{
		Leaf *left = lfirst(la);
		Leaf *right = lfirst(lb);

		if (left->nullable && right->nullable)
			conditions = lappend(conditions, make_not_distinct(left->expr, right->expr));
		else if (!equal(left->expr, make_true()) || !equal(right->expr, make_true()))
			conditions = lappend(conditions, make_equality(left->expr, right->expr));
	}
	return conditions;
}
