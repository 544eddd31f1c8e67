/*
 * aggregate.c
 *	  The aggregate calls that carry out a fold.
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
#include "plan/lower/binding.h"
#include "plan/lower/fold.h"
#include "plan/lower/operator.h"
#include "plan/lower/output.h"
#include "plan/lower/pack.h"
#include "plan/lower/pieces.h"
#include "plan/lower/singular.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"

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
PlanCall *
start_call(const CallPlace *place, Oid function, List *args, List *filter)
{
	PlanCall *call = make_call(function, args);

	call->filter = list_concat_copy(place->frame.filter, filter);
	call->frame = place->frame.frame;
	call->near = place->frame.near;
	call->far = place->frame.far;
	call->range = place->frame.range;
	return call;
}

Expr *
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

/* What a GROUP would compare, never NULL. The first piece only says that the record is present. */
static Expr *
record_as_key(const Site *site, Value *value)
{
	List *pieces = value_pieces(site, value, value->type, PIECES_GROUP);
	List *fields = NIL;
	ListCell *lc;

	if (list_length(pieces) == 2 && !((Piece *) lsecond(pieces))->nullable)
		return ((Piece *) lsecond(pieces))->expr;
	for_each_from(lc, pieces, 1)
		fields = lappend(fields, ((Piece *) lfirst(lc))->expr);
	return make_row(fields, RECORDOID);
}

static Expr *
count_values(const Site *site, const Fold *fold, Value *value, const CallPlace *place)
{
	PlanCall *call;

	if (!fold->distinct)
		return count_rows(site->plan, place, presence(value));
	if (value->type->kind == VALUE_RECORD)
		call =
			start_call(place, F_COUNT_ANY, list_make1(record_as_key(site, value)), presence(value));
	else
	{
		Piece *key = linitial(value_pieces(site, value, value->type, PIECES_KEY));

		call = start_call(place, F_COUNT_ANY, list_make1(key->expr), NIL);
	}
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
