/*
 * neighbourhood.c
 *	  Reading conditions on the flow as bounds on how far a key is from the current row's.
 *
 * A frame's ends only move forward, so K - d must not go back as K goes on. A month
 * before 31 March at one o'clock is earlier than a month before 30 March at two, and
 * days do the same where the clocks change.
 */
#include "postgres.h"

#include <math.h>

#include "access/nbtree.h"
#include "access/transam.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "pgtime.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/numeric.h"
#include "utils/timestamp.h"
#include "utils/typcache.h"

#include "plan/lower/aggregate.h"
#include "plan/lower/binding.h"
#include "plan/lower/neighbourhood.h"
#include "plan/lower/singular.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"

/* Distances up to these can be added without overflow. */
#define MAX_NUMBER 1e9
#define MAX_DAYS 1000000
#define MAX_DISTANCE (PG_INT64_MAX / 4)

/* An end of a frame: "key STRATEGY the current row's key + distance". */
typedef struct Bound
{
	int strategy;
	KeyUnit unit;
	int64 distance;
} Bound;

/* An expression as it was before it was given a column, if it was. */
static Expr *
own_expr(const Site *site, Expr *expr)
{
	PlanColumn *column = column_of(site->plan, expr);

	return column != NULL && is_projected_under(site->stream->rel, column) ? column->expr : expr;
}

bool
is_same_key(const Site *site, Expr *a, Expr *b)
{
	return equal(own_expr(site, a), own_expr(site, b));
}

bool
flow_follows_key(const Site *site, Expr *key)
{
	List *order = site->stream->order;

	return !site->crosses && order != NIL &&
		   is_same_key(site, ((SortKey *) linitial(order))->expr, key);
}

bool
read_filtered_flow(const Site *site, TypedQuery *query, const Fold *fold, FilteredFlow *rows)
{
	TypedQuery *filters = query;
	List *conditions;
	ListCell *lc;

	*rows = (FilteredFlow){path_source(query, false)};
	if (rows->flow->kind != QUERY_FLOW || site->alone || fold_keeps_order(fold) ||
		fold->query->aggregate->within_group ||
		!bms_is_empty(expr_columns(site->plan, (Node *) fold->operands)))
		return false;
	while (strip_filters(filters, &conditions) != rows->flow)
		filters = step_source(filters, false);
	foreach(lc, conditions)
	{
		if (parameters_agree(site, list_make1(lfirst(lc)), NULL, true))
			continue;
		rows->conditions = lappend(rows->conditions, lfirst(lc));
		conditions = foreach_delete_current(conditions, lc);
	}

	/* The steps now run for every row, though it may be near no other. */
	rows->steps = replace_source(query, filters, apply_filters(rows->flow, conditions));
	return !query_can_fail(rows->steps) &&
		   parameters_agree(site, path_arguments(rows->steps, rows->flow), NULL, true);
}

static bool
days_have_one_length(const Site *site, Oid typid)
{
	long offset;

	/* A session's zone is part of the key of its cached queries, but SQL text may go anywhere. */
	return typid != TIMESTAMPTZOID || (site->plan->target == SQL_TO_EXECUTE &&
									   pg_get_timezone_offset(session_timezone, &offset));
}

static bool
measure_time(Const *amount, bool days_are_fixed, int64 *distance)
{
	int64 days;

	if (amount->consttype == INT4OID)
	{
		days = DatumGetInt32(amount->constvalue);
		*distance = 0;
	}
	else if (amount->consttype == INTERVALOID && DatumGetIntervalP(amount->constvalue)->month == 0)
	{
		days = DatumGetIntervalP(amount->constvalue)->day;
		*distance = DatumGetIntervalP(amount->constvalue)->time;
	}
	else
		return false;
	if (days < -MAX_DAYS || days > MAX_DAYS || *distance < -MAX_DISTANCE ||
		*distance > MAX_DISTANCE || (days != 0 && !days_are_fixed))
		return false;
	*distance += days * USECS_PER_DAY;
	return true;
}

static bool
measure_integer(Const *amount, int64 *distance)
{
	if (amount->consttype != INT4OID && amount->consttype != INT8OID)
		return false;
	*distance = amount->consttype == INT4OID ? DatumGetInt32(amount->constvalue)
											 : DatumGetInt64(amount->constvalue);
	return *distance >= -MAX_DISTANCE && *distance <= MAX_DISTANCE;
}

/* Returns false unless it is exactly some millionths. */
static bool
measure_fraction(Const *amount, int64 *distance)
{
	double number;

	if (amount->consttype != NUMERICOID && amount->consttype != FLOAT8OID)
		return false;
	number =
		DatumGetFloat8(amount->consttype == NUMERICOID
						   ? DirectFunctionCall1(numeric_float8_no_overflow, amount->constvalue)
						   : amount->constvalue);
	if (!(fabs(number) <= MAX_NUMBER))
		return false;
	*distance = llrint(number * MILLIONTHS);
	if (amount->consttype == FLOAT8OID)
		return (double) *distance / MILLIONTHS == number;
	return DatumGetBool(DirectFunctionCall2(
		numeric_eq, amount->constvalue,
		DirectFunctionCall2(numeric_div, NumericGetDatum(int64_to_numeric(*distance)),
							NumericGetDatum(int64_to_numeric(MILLIONTHS)))));
}

/* Sets the bound's distance, for keys of this type. Returns false unless it has a fixed size. */
static bool
measure(Const *amount, Oid typid, bool days_are_fixed, Bound *bound)
{
	if (!IsA(amount, Const) || amount->constisnull)
		return false;
	switch (typid)
	{
		case DATEOID:
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			bound->unit = UNIT_MICROSECONDS;
			return measure_time(amount, days_are_fixed, &bound->distance);
		case INT2OID:
		case INT4OID:
		case INT8OID:
			bound->unit = UNIT_INTEGERS;
			return measure_integer(amount, &bound->distance);
		case NUMERICOID:
		case FLOAT8OID:
			bound->unit = UNIT_MILLIONTHS;
			return measure_fraction(amount, &bound->distance);
		default:
			return false;
	}
}

static bool
has_parameter(Node *node, void *context)
{
	return node != NULL && (IsA(node, Param) ? ((Param *) node)->paramkind == PARAM_EXTERN
											 : expression_tree_walker(node, has_parameter, NULL));
}

/* A part of the query's template, as a constant if it can be worked out now. */
static Const *
known_amount(const Site *site, TypedQuery *query, Node *amount)
{
	TypedQuery *operand = template_operand_query(query, amount);

	if (operand != NULL && operand->kind == QUERY_SCALAR && operand->args == NIL)
		amount = (Node *) operand->template;
	site->plan->wants_amounts |= has_parameter(amount, NULL);
	return (Const *) (expr_can_fail(amount) ? amount : eval_const_expressions(NULL, amount));
}

/* The operands of a query that is this built-in operator, or NIL. */
static List *
operands_of(TypedQuery *query, const char *name)
{
	OpExpr *operation =
		query != NULL && query->kind == QUERY_SCALAR ? (OpExpr *) query->template : NULL;

	return is_opclause(operation) && operation->opno < FirstGenbkiObjectId &&
				   list_length(operation->args) == 2 &&
				   strcmp(get_opname(operation->opno), name) == 0
			   ? operation->args
			   : NIL;
}

static int
strategy_for(Oid opno, const TypedQuery *operand)
{
	return get_op_opfamily_strategy(
		opno, lookup_type_cache(operand->type->typid, TYPECACHE_BTREE_OPFAMILY)->btree_opf);
}

/* Notes the bound, if "anchor" is the current row's key. */
static bool
note_bound(const Site *site, Neighbourhood *near, TypedQuery *key, TypedQuery *anchor, Bound bound)
{
	Value *value;
	Expr *expr;

	if (key == NULL || anchor == NULL || bound.strategy == 0 || !query_ignores_input(anchor) ||
		!parameters_agree(site, list_make1(key), NULL, true) || key->type->kind != VALUE_SCALAR ||
		anchor->type->kind != VALUE_SCALAR)
		return false;
	value = settle_value(site, lower_value(site, key));
	expr = masked_expr(value);
	if (!is_same_key(site, expr, masked_expr(lower_value(site, anchor))) ||
		bms_is_empty(expr_columns(site->plan, (Node *) expr)))
		return false;

	near->filter = list_concat_unique(near->filter, presence(value));
	if (bound.strategy == BTEqualStrategyNumber && bound.distance == 0)
	{
		near->same = lappend(near->same, expr);
		return true;
	}
	if (near->key != NULL && !is_same_key(site, near->key, expr))
		return false;
	near->key = near->key != NULL ? near->key : expr;
	if (bound.distance != 0)
		near->range.unit = bound.unit;
	if (bound.strategy <= BTEqualStrategyNumber)
		near->range.end =
			Min(near->range.end, bound.distance - (bound.strategy == BTLessStrategyNumber));
	if (bound.strategy >= BTEqualStrategyNumber)
		near->range.start =
			Max(near->range.start, bound.distance + (bound.strategy == BTGreaterStrategyNumber));
	near->strict |=
		bound.strategy == BTLessStrategyNumber || bound.strategy == BTGreaterStrategyNumber;
	return true;
}

/* "k op K", "k op K + d" or "k op K - d". */
static bool
note_comparison(const Site *site, Neighbourhood *near, Oid opno, TypedQuery *key, TypedQuery *end)
{
	List *added = operands_of(end, "+");
	List *operands = added != NIL ? added : operands_of(end, "-");
	TypedQuery *anchor = operands != NIL ? template_operand_query(end, linitial(operands)) : NULL;
	Bound bound = {0};

	if (key == NULL)
		return false;
	if (anchor == NULL || !measure(known_amount(site, end, lsecond(operands)), anchor->type->typid,
								   days_have_one_length(site, anchor->type->typid), &bound))
		return note_bound(site, near, key, end, (Bound){strategy_for(opno, key)});
	bound.strategy = strategy_for(opno, key);
	bound.distance *= added != NIL ? 1 : -1;
	return note_bound(site, near, key, anchor, bound);
}

static Bound
mirror(Bound bound)
{
	return (Bound){BTCommuteStrategyNumber(bound.strategy), bound.unit, -bound.distance};
}

bool
read_gap(TypedQuery *query, Gap *gap)
{
	FuncExpr *function =
		query != NULL && query->kind == QUERY_SCALAR ? (FuncExpr *) query->template : NULL;
	bool absolute = is_funcclause(function) && function->funcid < FirstGenbkiObjectId &&
					strcmp(get_func_name(function->funcid), "abs") == 0;
	TypedQuery *difference =
		absolute ? template_operand_query(query, linitial(function->args)) : query;
	List *operands = operands_of(difference, "-");
	TypedQuery *left =
		operands != NIL ? template_operand_query(difference, linitial(operands)) : NULL;
	TypedQuery *right = left != NULL ? template_operand_query(difference, lsecond(operands)) : NULL;

	if (right == NULL)
		return false;
	*gap = query_ignores_input(left) ? (Gap){right, left, absolute, true}
									 : (Gap){left, right, absolute, false};
	return true;
}

/* The days of a difference have one length. That of floating-point numbers is rounded, and that of
 * two infinities is no number. */
static bool
note_difference(const Site *site, Neighbourhood *near, Oid opno, TypedQuery *left,
				TypedQuery *condition, Node *amount)
{
	Gap gap;
	Bound bound = {read_gap(left, &gap) ? strategy_for(opno, left) : 0};

	if (bound.strategy == 0 ||
		!measure(known_amount(site, condition, amount), gap.key->type->typid, true, &bound) ||
		(gap.absolute && bound.strategy >= BTEqualStrategyNumber) ||
		(bound.unit == UNIT_MILLIONTHS && (!gap.absolute || gap.key->type->typid != NUMERICOID)))
		return false;
	if (gap.behind)
		bound = mirror(bound);
	if (!note_bound(site, near, gap.key, gap.anchor, bound) ||
		(gap.absolute && !note_bound(site, near, gap.key, gap.anchor, mirror(bound))))
		return false;
	if (bound.unit == UNIT_MILLIONTHS)
		near->filter =
			lappend(near->filter,
					make_equality(make_builtin_operation("-", NUMERICOID, near->key, near->key),
								  make_cast(make_bigint(0), NUMERICOID)));
	return true;
}

bool
note_condition(const Site *site, Neighbourhood *near, TypedQuery *condition)
{
	OpExpr *comparison = (OpExpr *) condition->template;

	if (condition->kind != QUERY_SCALAR || !IsA(comparison, OpExpr) ||
		list_length(comparison->args) != 2)
		return false;
	for (int side = 0; side < 2; side++)
	{
		Oid opno = side == 0 ? comparison->opno : get_commutator(comparison->opno);
		TypedQuery *left = template_operand_query(condition, list_nth(comparison->args, side));
		Node *right = list_nth(comparison->args, 1 - side);

		if (note_comparison(site, near, opno, left, template_operand_query(condition, right)) ||
			note_difference(site, near, opno, left, condition, right))
			return true;
	}
	return false;
}

/* For a stored entity that compares by one column, that column. Anything else is as it was. */
static TypedQuery *
compared_part(const Site *site, TypedQuery *query, const TypedQuery *key)
{
	const EntityClass *class = query->type->class;
	const ClassColumn *column;
	ValueType *type;
	TypedQuery *step;

	if (query->type->kind != VALUE_ENTITY || list_length(class->compared) != 1 ||
		!(key->kind == QUERY_LINK || (key->kind == QUERY_HERE && site->input->entity->stored)))
		return query;
	column = &class->columns[linitial_int(class->compared)];
	type = palloc(sizeof(ValueType));
	*type = (ValueType){VALUE_SCALAR, column->typid, column->typmod, column->collation};
	step = make_typed(QUERY_COLUMN, type, CARDINALITY_SINGULAR, NIL);
	step->index = linitial_int(class->compared);
	return make_typed(QUERY_COMPOSE, type, query->cardinality, list_make2(query, step));
}

/* The operands of "a != b", under the equality that a window would take for them; or NIL. */
static List *
unequal_operands(TypedQuery *condition)
{
	OpExpr *comparison = condition->kind == QUERY_SCALAR ? (OpExpr *) condition->template : NULL;
	TypedQuery *left;
	TypedQuery *right;

	if (is_notclause(comparison))
	{
		TypedQuery *same = template_operand_query(condition, (Node *) get_notclausearg(comparison));

		return same != NULL && same->kind == QUERY_SAME ? same->args : NIL;
	}
	if (!is_opclause(comparison) || list_length(comparison->args) != 2)
		return NIL;
	left = template_operand_query(condition, linitial(comparison->args));
	right = template_operand_query(condition, lsecond(comparison->args));
	return left != NULL && right != NULL &&
				   strategy_for(get_negator(comparison->opno), left) == BTEqualStrategyNumber
			   ? list_make2(left, right)
			   : NIL;
}

bool
note_inequality(const Site *site, Neighbourhood *near, TypedQuery *condition)
{
	List *operands = near->unlike == NULL ? unequal_operands(condition) : NIL;

	for (int side = 0; side < list_length(operands); side++)
	{
		TypedQuery *key = list_nth(operands, side);
		Neighbourhood alike = {0};

		if (!note_bound(site, &alike, compared_part(site, key, key),
						compared_part(site, list_nth(operands, 1 - side), key),
						(Bound){BTEqualStrategyNumber}))
			continue;
		near->unlike = linitial(alike.same);
		near->filter = list_concat_unique(near->filter, alike.filter);
		return true;
	}
	return false;
}
