/*
 * value.c
 *	  Values: the expressions that stand for one output, and when it is present.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "plan/lower/entity.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"

/* An expression of this many nodes is repeated wherever it is used. */
#define REPEATED_NODES 8

/* So is a larger one that reads no row, since the server can then fold it or use an index. */
#define REPEATED_CONSTANT_NODES 64

Value *
make_value(ValueType *type)
{
	Value *value = palloc0(sizeof(Value));

	value->type = type;
	return value;
}

Value *
copy_value(const Value *value)
{
	Value *copy = palloc(sizeof(Value));

	*copy = *value;
	return copy;
}

/* A value that lowering makes for its own use. */
Value *
scalar_value(Expr *expr)
{
	Value *value = make_value(palloc0(sizeof(ValueType)));

	value->type->kind = VALUE_SCALAR;
	value->type->typid = exprType((Node *) expr);
	value->type->typmod = -1;
	value->expr = expr;
	return value;
}

/* From one SQL value: a scalar, or a composite for an entity or a record. */
Value *
value_from_expr(const Site *site, ValueType *type, Expr *expr, bool nullable)
{
	Value *value;

	if (type->kind == VALUE_ENTITY)
	{
		value = make_entity(type, false);
		value->entity->row = expr = bind_expr(site, type->class->name, expr);
	}
	else
	{
		value = make_value(type);
		value->expr = expr;
	}
	value->witness = nullable ? expr : NULL;
	return value;
}

Value *
missing_value(ValueType *type)
{
	Value *value;
	ListCell *lc;

	check_stack_depth();
	if (type->kind == VALUE_ENTITY)
	{
		value = make_entity(type, false);
		value->witness = value->entity->row = (Expr *) makeNullConst(type->typid, -1, InvalidOid);
		return value;
	}
	value = make_value(type);
	if (type->kind != VALUE_VOID && OidIsValid(type->typid))
	{
		/* A domain may refuse NULL. */
		value->witness = value->expr =
			(Expr *) makeNullConst(getBaseType(type->typid), -1, type->collation);
		return value;
	}
	value->witness = (Expr *) makeNullConst(BOOLOID, -1, InvalidOid);
	foreach(lc, type->fields)
	{
		Binding *field = palloc0(sizeof(Binding));

		field->value = missing_value(((RecordField *) lfirst(lc))->type);
		value->fields = lappend(value->fields, field);
	}
	return value;
}

/* The same value, missing unless the conditions hold. */
Value *
restrict_value(Value *value, List *conditions)
{
	if (conditions == NIL)
		return value;
	value = copy_value(value);
	value->when = list_union(conditions, value->when);
	return value;
}

/* The same value, for rows where it is known to be present. */
Value *
present_value(Value *value)
{
	if (!may_be_missing(value))
		return value;
	value = copy_value(value);
	value->when = NIL;
	value->witness = NULL;
	return value;
}

/* The conditions under which it is present. */
List *
presence(const Value *value)
{
	if (value->witness == NULL)
		return value->when;
	return list_append_unique(list_copy(value->when), make_not_null(value->witness));
}

/* A scalar or a stored record as an expression that is NULL where it is missing. */
Expr *
masked_expr(const Value *value)
{
	return make_case(value->when, value->expr, NULL);
}

bool
may_be_missing(const Value *value)
{
	return value->when != NIL || value->witness != NULL;
}

static bool
same_entity(const Entity *a, const Entity *b)
{
	ListCell *lc;

	if (a == b || (a->scan != NULL && a->scan == b->scan))
		return true;
	if (a->lookup == NIL || !equal(a->lookup, b->lookup))
		return false;
	foreach(lc, a->lookup)
	{
		if (!equal(a->columns[lfirst_int(lc)], b->columns[lfirst_int(lc)]))
			return false;
	}
	return true;
}

/* Whether two inputs are sure to be the same, wherever both are present. */
bool
same_value(const Value *a, const Value *b)
{
	if (a->type->kind != b->type->kind || a->type->typid != b->type->typid || a->kept != b->kept)
		return false;
	if (a->entity != NULL)
		return same_entity(a->entity, b->entity);
	return a->fields == b->fields && equal(a->expr, b->expr);
}

/*
 * Returns an expression that can be used many times, by giving a large one a
 * column. Otherwise each step of a pipeline could double the size of the plan.
 */
Expr *
bind_expr(const Site *site, const char *name, Expr *expr)
{
	Stream *stream = site->stream;

	if ((IsA(expr, Var) && !node_can_fail((Node *) expr)) || IsA(expr, Const))
		return expr;
	if ((site->present != NIL || site->guard != NIL) && expr_can_fail((Node *) expr))
		expr = make_case(wanted_rows(site), expr, NULL);
	if (expr_is_within(expr, REPEATED_NODES) ||
		(expr_is_within(expr, REPEATED_CONSTANT_NODES) &&
		 bms_is_empty(expr_columns(site->plan, (Node *) expr))))
		return expr;
	if (stream->rel->kind != REL_PROJECT)
		stream->rel = make_rel(site->plan, REL_PROJECT, stream->rel);
	return add_computed_column(site->plan, stream->rel, name, expr)->var;
}

/* The same value, in a form that can be used many times. */
Value *
settle_value(const Site *site, Value *value)
{
	Site inside = *site;
	Expr *expr;

	if (value->expr == NULL)
		return value;
	inside.present = list_union(site->present, value->when);
	expr = bind_expr(&inside, "value", value->expr);
	if (expr == value->expr)
		return value;
	value = copy_value(value);
	value->expr = expr;
	if (value->witness != NULL)
		value->witness = expr;
	return value;
}
