/*
 * call.c
 *	  The aggregate calls that carry out a fold, and the reading of packed arrays.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "catalog/type.h"
#include "plan/lower/lower.h"

/* For a bag that the estimator has not seen. */
#define DEFAULT_BAG_ROWS 10

/* Whether the call itself must see the values in order. */
bool
fold_keeps_order(const Fold *fold)
{
	if (fold->kind != FOLD_AGGREGATE)
		return true;
	return fold->query->aggregate->kind == AGGREGATE_FUNCTION &&
		   fold->query->aggregate->order_matters && !fold->query->aggregate->within_group;
}

/* The rows where "filter" holds. */
static PlanCall *
start_call(const CallPlace *place, Oid function, List *args, List *filter)
{
	PlanCall *call = make_call(function, args);

	call->filter = list_concat_copy(place->frame.filter, filter);
	call->frame = place->frame.frame;
	call->near = place->frame.near;
	call->far = place->frame.far;
	return call;
}

static Expr *
add_call(RelPlan *plan, const CallPlace *place, const char *name, PlanCall *call, Oid typid,
		 Oid collation)
{
	/* A window has its order as a whole. */
	if (place->rel->kind == REL_WINDOW)
		call->order = NIL;
	return add_call_column(plan, place->rel, name, call, typid, collation)->var;
}

static Expr *
count_rows(RelPlan *plan, const CallPlace *place, List *filter)
{
	PlanCall *call = start_call(place, F_COUNT_, NIL, filter);

	/* It ignores the frame, but with one it shares a pass with the running sums beside it. */
	if (call->filter == NIL && call->frame == FRAME_PRECEDING && !call->near && !call->far)
		call->function = F_ROW_NUMBER;
	return add_call(plan, place, "count", call, INT8OID, InvalidOid);
}

static Expr *
has_rows(RelPlan *plan, const CallPlace *place, List *filter)
{
	return make_bigint_operation(">", count_rows(plan, place, filter), make_bigint(0));
}

static Expr *
count_values(const Site *site, const Fold *fold, Value *value, const CallPlace *place)
{
	Leaf *key;
	PlanCall *call;

	if (!fold->distinct)
		return count_rows(site->plan, place, presence(value));
	key = linitial(value_leaves(site, value, value->type, LEAVES_KEY));
	call = start_call(place, F_COUNT_ANY, list_make1(key->expr), NIL);
	call->distinct = true;
	return add_call(site->plan, place, "count", call, INT8OID, InvalidOid);
}

static List *
instantiate_all(const Site *site, List *templates, List *operands)
{
	List *exprs = NIL;
	ListCell *lc;

	foreach(lc, templates)
		exprs = lappend(exprs, instantiate(site, lfirst(lc), operands));
	return exprs;
}

/* corr(p:select(x, y)) takes the fields of a built record as its arguments. */
static Node *
read_fields(Node *node, Site *site)
{
	FieldSelect *field = (FieldSelect *) node;

	if (node == NULL)
		return NULL;
	if (IsA(node, FieldSelect) && IsA(field->arg, Param) &&
		exprType((Node *) field->arg) == RECORDOID)
		return (Node *) operand_expr(
			site, lower_value(site, field_query(site->input->type, field->fieldnum - 1)));
	return expression_tree_mutator(node, read_fields, site);
}

static Value *
call_function(const Site *site, const Fold *fold, Value *value, List *order, const CallPlace *place)
{
	TypedAggregate *aggregate = fold->query->aggregate;
	ValueType *type = fold->query->type;
	Site inside = value_site(site, value);
	List *operands = list_copy(fold->operands);
	List *filter = presence(value);
	List *arguments = aggregate->arguments;
	bool builtin = aggregate->function < FirstNormalObjectId;
	PlanCall *call;
	Expr *result;

	/* sum, max and the like skip NULL themselves, and can use an index only without a FILTER. */
	if (builtin && !aggregate->order_matters && list_length(operands) == 1 && value->expr != NULL &&
		!aggregate->within_group && expr_is_strict(linitial(aggregate->arguments)))
		filter = value->when;
	linitial(operands) = operand_expr(&inside, present_value(value));
	if (value->fields != NIL)
		arguments = (List *) read_fields((Node *) arguments, &inside);
	call = start_call(place, aggregate->function, instantiate_all(&inside, arguments, operands),
					  filter);
	if (call_sees_domains(aggregate->function, type->typid))
		with_domains(site->plan, arguments, call->args);
	call->direct_args = instantiate_all(site, aggregate->direct_arguments, operands);
	call->within_group = aggregate->within_group;
	call->variadic = aggregate->variadic;
	call->can_fail = aggregate_can_fail(aggregate);
	call->order = fold_keeps_order(fold) ? copy_order(order) : NIL;
	result = add_call(site->plan, place, get_func_name(aggregate->function), call,
					  OidIsValid(type->typid) ? type->typid : RECORDOID, type->collation);
	if (aggregate->zero != NULL)
		return value_from_expr(site, type, make_coalesce(result, (Expr *) aggregate->zero), false);

	/* Whatever else it makes of no rows, the result is missing. */
	if (!builtin || aggregate->function == F_REGR_COUNT || aggregate->function == F_COUNT_ANY ||
		aggregate->within_group)
		return restrict_value(value_from_expr(site, type, result, true),
							  list_make1(has_rows(site->plan, place, filter)));
	return value_from_expr(site, type, result, true);
}

static Value *
call_aggregate(const Site *site, const Fold *fold, Value *value, List *order,
			   const CallPlace *place)
{
	RelPlan *plan = site->plan;
	Expr *result = NULL;

	switch (fold->query->aggregate->kind)
	{
		case AGGREGATE_COUNT:
			result = count_values(site, fold, value, place);
			break;
		case AGGREGATE_EXISTS:
			result = has_rows(plan, place, presence(value));
			break;
		case AGGREGATE_ANY:
			result = has_rows(plan, place, append_conditions(value->when, value->expr));
			break;
		case AGGREGATE_ALL:
			result = make_notclause(
				has_rows(plan, place, append_conditions(value->when, make_notclause(value->expr))));
			break;
		case AGGREGATE_FUNCTION:
			return call_function(site, fold, value, order, place);
	}
	return value_from_expr(site, fold->query->type, result, false);
}

/* A nested list, for the result. */
static Expr *
collect(const Site *site, const Fold *fold, Value *value, List *order, const CallPlace *place)
{
	Site inside = value_site(site, value);
	bool as_jsonb = fold->kind == FOLD_JSONB;
	Expr *element = render_value(&inside, present_value(value), as_jsonb);
	PlanCall *call;

	if (!as_jsonb && !fits_in_array(exprType((Node *) element)))
		element = make_row(list_make1(element), RECORDOID);
	call = start_call(place, as_jsonb ? F_JSONB_AGG : F_ARRAY_AGG_ANYNONARRAY, list_make1(element),
					  presence(value));
	call->order = copy_order(order);
	call->is_list = !as_jsonb;
	return add_call(site->plan, place, "items", call,
					as_jsonb ? JSONBOID : get_array_type(exprType((Node *) element)), InvalidOid);
}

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
	BagSlot *slot = palloc0(sizeof(BagSlot));

	if (!call->distinct)
		expr = with_nameable_type(plan, expr, &slot->field);
	slot->column =
		make_column(plan, name, exprType((Node *) expr), -1, exprCollation((Node *) expr));
	slot->column->nullable = call->bag->keep_all || expr_is_nullable(plan, expr);
	call->bag->slots = lappend(call->bag->slots, slot);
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
static Expr *
pack(const Site *site, const Fold *fold, Value *value, List *order, const CallPlace *place)
{
	Site inside = value_site(site, value);
	Packed *packed = fold->packed;
	PlanCall *call = start_call(place, InvalidOid, NIL, presence(value));
	ListCell *lc;

	call->kind = CALL_PACK;
	call->distinct = fold->distinct;
	call->bag = packed->bag = palloc0(sizeof(Bag));
	call->bag->keep_all = packed->mode != LEAVES_ALL;
	call->bag->rows = DEFAULT_BAG_ROWS;
	packed->leaves = value_leaves(&inside, present_value(value), packed->type, packed->mode);
	foreach(lc, packed->leaves)
	{
		Leaf *leaf = lfirst(lc);

		add_slot(site->plan, call, leaf->name, with_certain_type(leaf->expr));
		if (leaf->packed != NULL)
			((BagSlot *) llast(call->bag->slots))->nested = leaf->packed->bag;
		if (packed->mode == LEAVES_UNIFORM)
		{
			/* The layout also serves the other branches. */
			leaf->nullable = true;
			leaf->unstored = true;
		}
	}
	packed->ordered = packed->mode == LEAVES_UNIFORM || place->rel->kind == REL_WINDOW;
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

/* Folds the values that the site's rows have, taken in "order". */
Value *
fold_values(const Site *site, Fold *fold, Value *value, List *order, CallPlace *place)
{
	if (may_be_missing(value))
		value = settle_value(site, value);
	if (fold->kind == FOLD_AGGREGATE)
		return call_aggregate(site, fold, value, order, place);
	return scalar_value(fold->kind == FOLD_PACK ? pack(site, fold, value, order, place)
												: collect(site, fold, value, order, place));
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
	List *leaves = NIL;
	List *order = copy_order(packed->order);
	Value *value;
	ListCell *lc;
	ListCell *lc2;

	rel->expr = packed->array;
	rel->bag = packed->bag;
	foreach(lc, packed->bag->slots)
	{
		BagSlot *slot = lfirst(lc);

		add_column(rel, make_column_like(site->plan, slot->column->name, slot->column->var))->slot =
			slot;
	}
	forboth(lc, packed->leaves, lc2, rel->columns)
		leaves = lappend(leaves, move_leaf(lfirst(lc), slot_value(lfirst(lc2)), false));
	forboth(lc, order, lc2, packed->order_slots)
		((SortKey *) lfirst(lc))->expr = slot_value(list_nth(rel->columns, lfirst_int(lc2)));
	if (packed->ordered)
	{
		rel->position = add_column(rel, make_column(site->plan, "n", INT8OID, -1, InvalidOid));
		rel->position->nullable = false;
		order = list_make1(make_sort_key(rel->position->var, false, false));
	}
	value = present_value(value_from_leaves(site, leaves, packed->type, packed->mode));
	return make_stream(rel, value, order, packed->ordered || packed->total);
}
