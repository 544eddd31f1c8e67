/*
 * range.c
 *	  Aggregates over the part of the flow whose key is near the current one's.
 *
 *	   f(around:filter(K - d <= k <= K)):given(K => k)
 *		 = f OVER (ORDER BY k RANGE BETWEEN d PRECEDING AND CURRENT ROW)
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "plan/lower/aggregate.h"
#include "plan/lower/binding.h"
#include "plan/lower/flow.h"
#include "plan/lower/neighbourhood.h"
#include "plan/lower/range.h"
#include "plan/lower/singular.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"
#include "plan/lower/window.h"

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

/* The keys that are not the current row's: those below it, and those above. */
static List *
fold_both_sides(const Site *site, Fold *fold, Value *value, List *partition, Neighbourhood near)
{
	Value *below;

	near.range = (KeyRange){UNIT_DISTINCT_KEYS, PG_INT64_MIN, -1};
	below = fold_frame(site, fold, value, partition, near);
	near.range = (KeyRange){UNIT_DISTINCT_KEYS, 1, PG_INT64_MAX};
	return list_make2(masked_expr(below),
					  masked_expr(fold_frame(site, fold, value, partition, near)));
}

/* "before" and "after" end at the current row, among its ties: the other keys, and those ties. */
static List *
fold_keys_and_ties(const Site *site, Fold *fold, Value *value, List *partition, Neighbourhood near)
{
	Site inside = flow_site(site);
	CallPlace place = {.frame = {.frame = FRAME_PRECEDING, .filter = keys_that_count(&near)}};
	Value *others;
	Value *ties;

	if (near.range.end == 0)
		near.range.end = -1;
	else
		near.range.start = 1;
	near.strict = true;
	others = fold_frame(site, fold, value, partition, near);
	place.rel = make_window(site, lappend(list_copy(partition), near.key),
							near.span == SPAN_BEFORE ? 1 : -1);
	ties = fold_values(&inside, fold, value, NIL, &place);
	push_window(site, place.rel);
	return list_make2(masked_expr(others), masked_expr(ties));
}

static List *
fold_in_two_parts(const Site *site, Fold *fold, Value *value, List *partition, Neighbourhood near)
{
	return (near.unlike != NULL ? fold_both_sides : fold_keys_and_ties)(site, fold, value,
																		partition, near);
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
vary_fold(const Fold *fold, Oid function, List *arguments)
{
	Fold *varied = memcpy(palloc(sizeof(Fold)), fold, sizeof(Fold));

	varied->query =
		with_aggregate(fold->query, (TypedAggregate){AGGREGATE_FUNCTION, function, arguments},
					   get_func_rettype(function));
	return varied;
}

/* Returns NULL if the aggregate is no mean of numbers. */
static Expr *
mean_of_parts(const Site *site, Fold *fold, Value *value, List *partition, Neighbourhood near)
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
	total = add_parts(
		fold_in_two_parts(site, vary_fold(fold, sum, arguments), value, partition, near), typid);
	count = add_parts(
		fold_in_two_parts(site, vary_fold(fold, F_COUNT_ANY, arguments), value, partition, near),
		INT8OID);
	return make_mean(total, count, typid);
}

/* Returns NULL if the aggregate's results for two parts do not give that for the whole. */
static Value *
fold_by_parts(const Site *site, Fold *fold, Value *value, List *partition, Neighbourhood near)
{
	TypedAggregate *aggregate = fold->query->aggregate;
	ValueType *type = fold->query->type;
	bool greatest;
	List *parts;
	Expr *whole;

	if (near.range.start == near.range.end || near.range.unit == UNIT_MILLIONTHS)
		return NULL;
	if (aggregate->kind == AGGREGATE_FUNCTION &&
		(aggregate->zero == NULL || aggregate->function >= FirstGenbkiObjectId))
	{
		whole = is_extreme(aggregate->function, type->typid, &greatest)
					? make_extreme(fold_in_two_parts(site, fold, value, partition, near), greatest)
					: mean_of_parts(site, fold, value, partition, near);
		return whole != NULL ? value_from_expr(site, type, whole, true) : NULL;
	}
	parts = fold_in_two_parts(site, fold, value, partition, near);
	if (type->typid == BOOLOID)
		whole = makeBoolExpr(aggregate->kind == AGGREGATE_ALL ? AND_EXPR : OR_EXPR, parts, -1);
	else
		whole = make_builtin_operation("+", type->typid, linitial(parts), lsecond(parts));
	return value_from_expr(site, type, whole, false);
}

static bool
is_distance(int64 end)
{
	return end != 0 && end != PG_INT64_MIN && end != PG_INT64_MAX;
}

/*
 * Cuts the range off at the current key, where "before" or "after" ends. Returns false unless the
 * flow is in the order of the key.
 */
static bool
keep_to_one_side(const Site *site, Neighbourhood *near)
{
	if (!flow_follows_key(site, near->key))
		return false;
	if ((near->span == SPAN_BEFORE) != ((SortKey *) linitial(site->stream->order))->descending)
		near->range.end = Min(near->range.end, 0);
	else
		near->range.start = Max(near->range.start, 0);
	if (!near->strict && !is_distance(near->range.start) && !is_distance(near->range.end))
		near->range.unit = UNIT_DISTINCT_KEYS;
	return true;
}

/* An end is left out by moving it, which takes a least step, and an infinite key does not move. */
static bool
is_frame(const Neighbourhood *near)
{
	const KeyRange *range = &near->range;

	return range->start <= range->end && !(near->strict && range->unit == UNIT_MILLIONTHS) &&
		   !(near->strict && range->unit == UNIT_MICROSECONDS &&
			 (range->start == PG_INT64_MIN || range->end == PG_INT64_MAX));
}

/* Returns NULL if the fold is no such thing. */
Value *
fold_range(const Site *site, TypedQuery *query, Fold *fold)
{
	Site inside = flow_site(site);
	Neighbourhood near = {.range = {UNIT_DISTINCT_KEYS, PG_INT64_MIN, PG_INT64_MAX}};
	FilteredFlow rows;
	List *partition;
	List *order = NIL;
	Value *value;
	ListCell *lc;

	if (!pass_is_on(site->plan, PASS_RANGE_FRAMES) || !read_filtered_flow(site, query, fold, &rows))
		return NULL;
	foreach(lc, rows.conditions)
	{
		if (!note_condition(&inside, &near, lfirst(lc)) &&
			!note_inequality(&inside, &near, lfirst(lc)))
			return NULL;
	}
	near.span = rows.flow->span;
	if (near.unlike != NULL && (near.key != NULL || near.span != SPAN_AROUND))
		return NULL;
	near.key = near.unlike != NULL ? near.unlike : near.key;
	if (near.key == NULL || (near.span != SPAN_AROUND && !keep_to_one_side(site, &near)) ||
		!is_frame(&near))
		return NULL;

	partition = list_concat(flow_partition(&inside, rows.flow->keys), near.same);
	if (near.filter != NIL)
		partition = lappend(partition, make_is_true(near.filter));
	value = walk_flow_steps(&inside, rows.steps, rows.flow, &order);
	if (near.unlike != NULL ||
		(near.span != SPAN_AROUND && (near.range.start == 0 || near.range.end == 0) &&
		 !(site->stream->tie_free && list_length(site->stream->order) == 1)))
		return fold_by_parts(site, fold, value, partition, near);
	return fold_frame(site, fold, value, partition, near);
}
