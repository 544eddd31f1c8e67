/*
 * range.c
 *	  Aggregates over the part of the flow whose key is near the current one's.
 *
 *	   f(around:filter(K - d <= k <= K)):given(K => k)
 *		 = f OVER (ORDER BY k RANGE BETWEEN d PRECEDING AND CURRENT ROW)
 *
 * A frame's ends only move forward, so it fails where K - d can go back as K goes
 * on. A month before 31 March at one o'clock is earlier than a month before 30
 * March at two, and days do the same where the clocks change.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "access/transam.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "pgtime.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"
#include "utils/typcache.h"

#include "plan/lower/aggregate.h"
#include "plan/lower/binding.h"
#include "plan/lower/flow.h"
#include "plan/lower/range.h"
#include "plan/lower/singular.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"
#include "plan/lower/window.h"
#include "plan/passes.h"

/* Distances up to these can be added without overflow. */
#define MAX_DAYS 1000000
#define MAX_DISTANCE (PG_INT64_MAX / 4)

/* What the conditions that read the current row ask of the others. */
typedef struct Neighbourhood
{
	List *same; /* keys that must equal the current row's */
	Expr *key;	/* the one that must be near it */
	KeyRange range;
	bool strict;  /* an end has been moved by one unit, to leave it out */
	List *filter; /* a missing key is near nothing */
} Neighbourhood;

/* An expression as it was before it was given a column, if it was. */
static Expr *
own_expr(const Site *site, Expr *expr)
{
	PlanColumn *column = column_of(site->plan, expr);

	return column != NULL && is_projected_under(site->stream->rel, column) ? column->expr : expr;
}

static bool
days_have_one_length(const Site *site, Oid typid)
{
	long offset;

	/* A session's zone is part of the key of its cached queries, but SQL text may go anywhere. */
	return typid != TIMESTAMPTZOID || (site->plan->target == SQL_TO_EXECUTE &&
									   pg_get_timezone_offset(session_timezone, &offset));
}

/* The amount, in the unit of keys of this type. Returns false if it has no fixed size. */
static bool
measure(const Site *site, Const *amount, Oid typid, KeyUnit *unit, int64 *distance)
{
	bool in_time = typid == DATEOID || typid == TIMESTAMPOID || typid == TIMESTAMPTZOID;
	int64 days = 0;

	*unit = in_time ? UNIT_MICROSECONDS : UNIT_INTEGERS;
	*distance = 0;
	if (!IsA(amount, Const) || amount->constisnull ||
		(!in_time && typid != INT2OID && typid != INT4OID && typid != INT8OID))
		return false;

	if (amount->consttype == INTERVALOID && DatumGetIntervalP(amount->constvalue)->month == 0)
	{
		days = DatumGetIntervalP(amount->constvalue)->day;
		*distance = DatumGetIntervalP(amount->constvalue)->time;
	}
	else if (amount->consttype == INT4OID)
		*(in_time ? &days : distance) = DatumGetInt32(amount->constvalue);
	else if (amount->consttype == INT8OID)
		*distance = DatumGetInt64(amount->constvalue);
	else
		return false;

	if (days < -MAX_DAYS || days > MAX_DAYS || *distance < -MAX_DISTANCE ||
		*distance > MAX_DISTANCE || (days != 0 && !days_have_one_length(site, typid)))
		return false;
	*distance += days * USECS_PER_DAY;
	return true;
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

/* Takes "+ d" or "- d" off a bound, and returns what is left. */
static TypedQuery *
strip_distance(const Site *site, TypedQuery *bound, KeyUnit *unit, int64 *distance)
{
	OpExpr *sum = bound->kind == QUERY_SCALAR && IsA(bound->template, OpExpr)
					  ? (OpExpr *) bound->template
					  : NULL;
	const char *name = sum != NULL && sum->opno < FirstGenbkiObjectId && list_length(sum->args) == 2
						   ? get_opname(sum->opno)
						   : "";
	TypedQuery *start = strcmp(name, "+") == 0 || strcmp(name, "-") == 0
							? template_operand_query(bound, linitial(sum->args))
							: NULL;

	if (start != NULL && measure(site, known_amount(site, bound, lsecond(sum->args)),
								 start->type->typid, unit, distance))
	{
		*distance *= name[0] == '-' ? -1 : 1;
		return start;
	}
	*unit = UNIT_DISTINCT_KEYS;
	*distance = 0;
	return bound;
}

/* Notes "key op bound", if the bound is the current row's key, perhaps moved by a distance. */
static bool
note_comparison(const Site *site, Neighbourhood *near, Oid opno, TypedQuery *key, TypedQuery *bound)
{
	KeyUnit unit;
	int64 distance;
	int strategy;
	Value *value;
	Expr *expr;

	if (key == NULL || bound == NULL || !query_ignores_input(bound) ||
		!parameters_agree(site, list_make1(key), NULL, true))
		return false;
	bound = strip_distance(site, bound, &unit, &distance);
	strategy = get_op_opfamily_strategy(
		opno, lookup_type_cache(key->type->typid, TYPECACHE_BTREE_OPFAMILY)->btree_opf);
	if (strategy == 0 || key->type->kind != VALUE_SCALAR || bound->type->kind != VALUE_SCALAR)
		return false;
	value = settle_value(site, lower_value(site, key));
	expr = masked_expr(value);
	if (!equal(own_expr(site, expr), own_expr(site, masked_expr(lower_value(site, bound)))) ||
		bms_is_empty(expr_columns(site->plan, (Node *) expr)))
		return false;

	near->filter = list_concat_unique(near->filter, presence(value));
	if (strategy == BTEqualStrategyNumber && distance == 0)
	{
		near->same = lappend(near->same, expr);
		return true;
	}
	if (near->key != NULL && !equal(own_expr(site, near->key), own_expr(site, expr)))
		return false;
	near->key = near->key != NULL ? near->key : expr;
	if (distance != 0)
		near->range.unit = unit;
	if (strategy <= BTEqualStrategyNumber)
		near->range.end = Min(near->range.end, distance - (strategy == BTLessStrategyNumber));
	if (strategy >= BTEqualStrategyNumber)
		near->range.start =
			Max(near->range.start, distance + (strategy == BTGreaterStrategyNumber));
	near->strict |= strategy == BTLessStrategyNumber || strategy == BTGreaterStrategyNumber;
	return true;
}

static bool
note_condition(const Site *site, Neighbourhood *near, TypedQuery *condition)
{
	OpExpr *comparison = (OpExpr *) condition->template;
	TypedQuery *left;
	TypedQuery *right;

	if (condition->kind != QUERY_SCALAR || !IsA(comparison, OpExpr) ||
		list_length(comparison->args) != 2)
		return false;
	left = template_operand_query(condition, linitial(comparison->args));
	right = template_operand_query(condition, lsecond(comparison->args));
	return note_comparison(site, near, comparison->opno, left, right) ||
		   note_comparison(site, near, get_commutator(comparison->opno), right, left);
}

/* Infinity is at no distance from itself, so moving an end does not leave it out. */
static List *
keys_that_count(const Neighbourhood *near)
{
	Oid typid = getBaseType(exprType((Node *) near->key));
	Oid is_finite = typid == DATEOID		? F_ISFINITE_DATE
					: typid == TIMESTAMPOID ? F_ISFINITE_TIMESTAMP
											: F_ISFINITE_TIMESTAMPTZ;

	if (!near->strict || near->range.unit != UNIT_MICROSECONDS)
		return near->filter;
	return lappend(list_copy(near->filter),
				   make_function(is_finite, BOOLOID, list_make1(near->key)));
}

static Value *
fold_frame(const Site *site, Fold *fold, Value *value, List *partition, Neighbourhood near)
{
	Site inside = flow_site(site);
	bool descending = near.range.end == PG_INT64_MAX;
	CallPlace place = {
		make_window(site, partition, 0),
		{.frame = FRAME_BY_KEY, .range = near.range, .filter = keys_that_count(&near)}};

	/* A frame that only grows is never recomputed. */
	if (descending)
		place.frame.range = (KeyRange){near.range.unit, PG_INT64_MIN, -near.range.start};

	place.rel->over->order = list_make1(make_sort_key(near.key, descending, false));
	value = fold_values(&inside, fold, value, NIL, &place);
	push_window(site, place.rel);
	return value;
}

/* "before" ends at the current row, not at its last tie: so the earlier keys, and the ties so far.
 */
static List *
fold_in_two_parts(const Site *site, Fold *fold, Value *value, List *partition, Neighbourhood near)
{
	Site inside = flow_site(site);
	CallPlace place = {.frame = {.frame = FRAME_PRECEDING, .filter = keys_that_count(&near)}};
	Value *earlier;
	Value *ties;

	near.range.end = -1;
	near.strict = true;
	earlier = fold_frame(site, fold, value, partition, near);
	place.rel = make_window(site, lappend(list_copy(partition), near.key), 1);
	ties = fold_values(&inside, fold, value, NIL, &place);
	push_window(site, place.rel);
	return list_make2(masked_expr(earlier), masked_expr(ties));
}

static Expr *
add_parts(List *parts, Oid typid)
{
	Expr *zero = make_bigint(0);

	return make_builtin_operation(
		"+", typid, make_coalesce(make_cast(linitial(parts), typid), make_cast(zero, typid)),
		make_coalesce(make_cast(lsecond(parts), typid), make_cast(zero, typid)));
}

/* The same fold, by another aggregate. */
static Fold *
vary_fold(const Fold *fold, AggregateKind kind, Oid function, List *arguments)
{
	Fold *varied = memcpy(palloc(sizeof(Fold)), fold, sizeof(Fold));
	ValueType *type = palloc(sizeof(ValueType));

	*type = (ValueType){VALUE_SCALAR, get_func_rettype(function), -1};
	varied->query = make_typed(QUERY_AGGREGATE, type, CARDINALITY_OPTIONAL, fold->query->args);
	varied->query->aggregate = palloc(sizeof(TypedAggregate));
	*varied->query->aggregate = (TypedAggregate){kind, function, arguments};
	return varied;
}

/* Returns NULL if the aggregate is no mean of numbers. */
static Expr *
mean_up_to_row(const Site *site, Fold *fold, Value *value, List *partition, Neighbourhood near)
{
	const TypedAggregate *mean = fold->query->aggregate;
	Oid typid = fold->query->type->typid;
	Oid sum = mean->function == F_AVG_FLOAT4 || mean->function == F_AVG_FLOAT8
				  ? F_SUM_FLOAT8
				  : sum_behind_mean(mean->function);
	List *arguments = mean->arguments;
	Expr *total;
	Expr *count;

	if (!OidIsValid(sum))
		return NULL;
	if (sum == F_SUM_FLOAT8)
		arguments = list_make1(make_cast(linitial(arguments), FLOAT8OID));
	total = add_parts(fold_in_two_parts(site, vary_fold(fold, AGGREGATE_FUNCTION, sum, arguments),
										value, partition, near),
					  typid);
	count = add_parts(fold_in_two_parts(site,
										vary_fold(fold, AGGREGATE_FUNCTION, F_COUNT_ANY, arguments),
										value, partition, near),
					  INT8OID);
	return make_case(list_make1(make_bigint_operation(">", count, make_bigint(0))),
					 make_builtin_operation("/", typid, total, make_cast(count, typid)), NULL);
}

static Expr *
make_extreme(List *parts, const ValueType *type, bool greatest)
{
	MinMaxExpr *extreme = makeNode(MinMaxExpr);

	extreme->minmaxtype = type->typid;
	extreme->minmaxcollid = extreme->inputcollid = type->collation;
	extreme->op = greatest ? IS_GREATEST : IS_LEAST;
	extreme->args = parts;
	return (Expr *) extreme;
}

/* Returns NULL if the aggregate's results for two parts do not give that for the whole. */
static Value *
fold_up_to_row(const Site *site, Fold *fold, Value *value, List *partition, Neighbourhood near)
{
	TypedAggregate *aggregate = fold->query->aggregate;
	ValueType *type = fold->query->type;
	bool greatest;
	List *parts;
	Expr *whole;

	if (near.range.start >= 0)
		return NULL;
	if (aggregate->kind == AGGREGATE_FUNCTION &&
		(aggregate->zero == NULL || aggregate->function >= FirstGenbkiObjectId))
	{
		whole = is_extreme(aggregate->function, type->typid, &greatest)
					? make_extreme(fold_in_two_parts(site, fold, value, partition, near), type,
								   greatest)
					: mean_up_to_row(site, fold, value, partition, near);
		return whole != NULL ? value_from_expr(site, type, whole, true) : NULL;
	}
	parts = fold_in_two_parts(site, fold, value, partition, near);
	if (type->typid == BOOLOID)
		whole = makeBoolExpr(aggregate->kind == AGGREGATE_ALL ? AND_EXPR : OR_EXPR, parts, -1);
	else
		whole = make_builtin_operation("+", type->typid, linitial(parts), lsecond(parts));
	return value_from_expr(site, type, whole, false);
}

/* Whether the rows before the current one are those with a lesser key, and some of its ties. */
static bool
flow_ascends_by(const Site *site, Expr *key)
{
	SortKey *first = site->stream->order != NIL ? linitial(site->stream->order) : NULL;

	return !site->crosses && first != NULL && !first->descending &&
		   equal(own_expr(site, first->expr), own_expr(site, key));
}

/* Returns NULL if the fold is no such thing. */
Value *
fold_range(const Site *site, TypedQuery *query, Fold *fold)
{
	Site inside = flow_site(site);
	Neighbourhood near = {.range = {UNIT_DISTINCT_KEYS, PG_INT64_MIN, PG_INT64_MAX}};
	TypedQuery *flow = path_source(query, false);
	TypedQuery *filters = query;
	List *conditions;
	List *partition;
	List *order = NIL;
	Value *value;
	ListCell *lc;

	if (flow->kind != QUERY_FLOW || flow->span == SPAN_AFTER || site->alone ||
		!pass_is_on(site->plan, PASS_RANGE_FRAMES) || fold_keeps_order(fold) ||
		fold->query->aggregate->within_group ||
		!bms_is_empty(expr_columns(site->plan, (Node *) fold->operands)))
		return NULL;
	while (strip_filters(filters, &conditions) != flow)
		filters = step_source(filters, false);
	foreach(lc, conditions)
	{
		if (parameters_agree(site, list_make1(lfirst(lc)), NULL, true))
			continue;
		if (!note_condition(&inside, &near, lfirst(lc)))
			return NULL;
		conditions = foreach_delete_current(conditions, lc);
	}

	/* The steps now run for every row, though it may be near no other. */
	query = replace_source(query, filters, apply_filters(flow, conditions));
	if (near.key == NULL || query_can_fail(query) ||
		!parameters_agree(site, path_arguments(query, flow), NULL, true))
		return NULL;
	if (flow->span == SPAN_BEFORE)
	{
		if (!flow_ascends_by(site, near.key))
			return NULL;
		near.range.end = Min(near.range.end, 0);
	}
	if (near.range.start > near.range.end ||
		(near.strict && near.range.unit == UNIT_MICROSECONDS &&
		 (near.range.start == PG_INT64_MIN || near.range.end == PG_INT64_MAX)))
		return NULL;

	partition = list_concat(flow_partition(&inside, flow->keys), near.same);
	if (near.filter != NIL)
		partition = lappend(partition, make_is_true(near.filter));
	value = walk_flow_steps(&inside, query, flow, &order);
	if (flow->span == SPAN_BEFORE && near.range.end == 0 &&
		!(site->stream->tie_free && list_length(site->stream->order) == 1))
		return fold_up_to_row(site, fold, value, partition, near);
	return fold_frame(site, fold, value, partition, near);
}
