/*
 * window.c
 *	  Aggregates over the flow as windows, which keeps them from taking quadratic time.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/fmgroids.h"

#include "plan/lower/lower.h"

/* flow:reverse:skip(m):take(n), where each of the three steps may be left out. */
typedef struct FlowSlice
{
	TypedQuery *flow;
	bool reversed;
	int64 skipped;
	TypedQuery *take;
} FlowSlice;

static bool
is_fixed_count(TypedQuery *count)
{
	return count->kind == QUERY_SCALAR && query_ignores_input(count) &&
		   !query_has_subqueries(count);
}

/* Whether the query is a run of the flow that a window frame can describe. */
static bool
match_slice(const Site *site, TypedQuery *query, FlowSlice *slice)
{
	bool cut = query->kind == QUERY_TAKE || query->kind == QUERY_SKIP;

	if (query->kind == QUERY_TAKE)
	{
		TypedQuery *count = query_arg(query, 1);

		if (!is_fixed_count(count) || !parameters_agree(site, list_make1(count), NULL, false))
			return false;
		slice->take = query;
		query = query_arg(query, 0);
	}
	if (query->kind == QUERY_SKIP)
	{
		if (query_arg(query, 1)->kind != QUERY_SCALAR ||
			!bigint_constant(query_arg(query, 1)->template, &slice->skipped) ||
			slice->skipped > PG_INT32_MAX)
			return false;
		query = query_arg(query, 0);
	}
	if (query->kind == QUERY_REVERSE)
	{
		slice->reversed = true;
		query = query_arg(query, 0);
	}
	slice->flow = query;
	if (query->kind != QUERY_FLOW)
		return false;

	/* A frame is counted from the current row. */
	return !cut || query->span == (slice->reversed ? SPAN_BEFORE : SPAN_AFTER);
}

/* Sets the frame's ends, as distances from the current row. */
static void
bound_frame(const Site *site, const FlowSlice *slice, PlanCall *frame)
{
	Expr *count;
	int64 n;

	if (slice->skipped > 0)
		frame->near = make_bigint(slice->skipped);
	if (slice->take == NULL)
		return;
	count = masked_expr(lower_value(site, query_arg(slice->take, 1)));
	if (bigint_constant(count, &n) && n > 0)
	{
		frame->far = make_bigint(slice->skipped + Min(n, PG_INT64_MAX / 4) - 1);
		return;
	}

	/* A frame cannot be shorter than a row, so a count of 0 filters; a negative one fails. */
	count = make_coalesce(count, make_bigint(PG_INT32_MAX));
	frame->filter = list_make1(make_bigint_operation(">", count, make_bigint(0)));
	frame->far =
		make_case(frame->filter, make_bigint_operation("+", count, make_bigint(slice->skipped - 1)),
				  make_case(list_make1(make_bigint_operation("=", count, make_bigint(0))),
							make_bigint(slice->skipped), count));
}

/* Chooses the window's direction, and the side of the current row that its frame is on. */
static int
orient_frame(const FlowSlice *slice, bool keeps_order, PlanCall *frame)
{
	FlowSpan span = slice->flow->span;
	int direction = 1;

	if (keeps_order)
		direction = slice->reversed ? -1 : 1;
	else if (span == SPAN_AROUND)
		direction = 0;
	else if (span == SPAN_AFTER && slice->take == NULL)
		direction = -1; /* a frame that only grows is never recomputed */

	if (span == SPAN_AROUND)
		frame->frame = FRAME_WHOLE;
	else
		frame->frame = (span == SPAN_BEFORE) == (direction > 0) ? FRAME_PRECEDING : FRAME_FOLLOWING;
	return direction;
}

static bool
steps_reorder(TypedQuery *query, TypedQuery *source)
{
	for (; query != source; query = step_source(query, false))
	{
		if (query->kind == QUERY_SORT || query->kind == QUERY_REVERSE)
			return true;
	}
	return false;
}

/*
 * Finds the run of the flow that the query's steps start from, and returns it.
 *
 * f(flow.steps) = f(steps) OVER (...), if the steps are the same for every row.
 * It fails for count(around:filter(score > S)):given(S => score), where each row
 * asks another question of the others.
 */
static TypedQuery *
find_slice(const Site *site, TypedQuery *query, FlowSlice *slice)
{
	if (site->alone || !site->lowering->rewrite || !query_reads_flow(query))
		return NULL;
	for (TypedQuery *source = query; source != NULL; source = step_source(source, false))
	{
		*slice = (FlowSlice){0};
		if (match_slice(site, source, slice))
			return parameters_agree(site, path_arguments(query, source), NULL, true) ? source
																					 : NULL;
	}
	return NULL;
}

/* The rows without an input have a partition of their own, where nothing may fail. */
static Value *
walk_flow_steps(const Site *site, TypedQuery *query, TypedQuery *source, List **order)
{
	Value *value = walk_steps(site, query, source, order);

	return query != source ? restrict_value(value, site->present) : value;
}

/* Keeps only each value's first row in the flow, so that counting rows counts values. */
static Value *
first_occurrences(const Site *site, List *partition, Value *value, int direction)
{
	List *keys = value_leaves(site, settle_value(site, value), value->type, LEAVES_KEY);
	RelOp *window;
	PlanColumn *number;
	ListCell *lc;

	partition = list_copy(partition);
	foreach(lc, keys)
		partition = lappend(partition, ((Leaf *) lfirst(lc))->expr);
	window = make_window(site, partition, direction);
	number =
		add_call_column(site->plan, window, "n", make_call(F_ROW_NUMBER, NIL), INT8OID, InvalidOid);
	push_window(site, window);
	return restrict_value(value,
						  list_make1(make_bigint_operation("=", number->var, make_bigint(1))));
}

/* Returns NULL if the fold cannot be a window. */
Value *
fold_flow(const Site *site, TypedQuery *query, Fold *fold)
{
	Site inside = flow_site(site);
	bool distinct = query->kind == QUERY_UNIQUE && fold->kind == FOLD_AGGREGATE &&
					fold->query->aggregate->kind == AGGREGATE_COUNT;
	TypedQuery *source;
	FlowSlice slice;
	Sink sink = {0};
	List *order = NIL;
	List *partition;
	Value *value;
	int direction;

	if (distinct)
		query = query_arg(query, 0);
	source = find_slice(site, query, &slice);
	if (source == NULL || (distinct && (slice.take != NULL || slice.skipped > 0)) ||
		(fold->kind == FOLD_AGGREGATE && fold->query->aggregate->within_group) ||
		(fold_keeps_order(fold) && steps_reorder(query, source)) ||
		!bms_is_empty(expr_columns(site->plan, (Node *) fold->operands)))
		return NULL;

	bound_frame(&inside, &slice, &sink.frame);
	direction = orient_frame(&slice, fold_keeps_order(fold), &sink.frame);
	partition = flow_partition(&inside, slice.flow->keys);
	value = walk_flow_steps(&inside, query, source, &order);
	if (distinct)
		value = first_occurrences(&inside, partition, value, direction);
	sink.rel = make_window(site, partition, direction);
	value = fold_values(&inside, fold, value, NIL, &sink);
	push_window(site, sink.rel);
	return value;
}

/*
 * first(before.steps): numbers all rows in the order that the steps give them,
 * takes the least number in each row's frame, and looks that row up. Returns
 * NULL for anything else; "around" needs no frame, so unnesting serves it well.
 */
Value *
first_of_flow(const Site *site, TypedQuery *query)
{
	RelPlan *plan = site->plan;
	Site inside = flow_site(site);
	FlowSlice slice;
	TypedQuery *source = find_slice(site, query, &slice);
	PlanCall *least = make_call(F_MIN_INT8, NIL);
	List *partition;
	List *order;
	List *leaves;
	List *conditions;
	PlanColumn *place;
	Value *value;
	RelOp *rel;
	Expr *best;
	ListCell *lc;

	if (source == NULL || slice.flow->span == SPAN_AROUND)
		return NULL;
	partition = flow_partition(&inside, slice.flow->keys);
	order =
		list_make1(make_sort_key(number_flow(site, partition, NIL)->var, slice.reversed, false));
	value = settle_value(&inside, walk_flow_steps(&inside, query, source, &order));
	leaves = value_leaves(&inside, restrict_value(value, site->present), query->type, LEAVES_ALL);
	place = number_flow(site, partition, order);

	bound_frame(&inside, &slice, least);
	least->args = list_make1(place->var);
	least->filter = list_concat_copy(least->filter, presence(value));
	rel = make_window(site, partition, orient_frame(&slice, false, least));
	best = add_call_column(plan, rel, "first", least, INT8OID, InvalidOid)->var;
	push_window(site, rel);

	rel = reread_flow(site, partition, &leaves, &conditions);
	conditions =
		lappend(conditions, make_equality(add_repeated_column(plan, rel, place)->var, best));
	foreach(lc, rel->columns)
		((PlanColumn *) lfirst(lc))->nullable = true;
	foreach(lc, leaves)
		((Leaf *) lfirst(lc))->nullable = true;
	site->stream->rel = make_join(plan, REL_JOIN_LEFT, site->stream->rel, rel, conditions);
	site->stream->rel->keeps_rows = true;
	return value_from_leaves(site, leaves, query->type, LEAVES_ALL);
}

/* The aggregate that combines the results of this one over parts of a sequence, or NULL. */
static TypedAggregate *
combining_aggregate(TypedQuery *query, Oid *typid)
{
	TypedAggregate *aggregate = query->aggregate;
	TypedAggregate *combining = palloc0(sizeof(TypedAggregate));

	*typid = query->type->typid;
	combining->kind = aggregate->kind == AGGREGATE_ALL ? AGGREGATE_ALL : AGGREGATE_ANY;
	if (aggregate->kind != AGGREGATE_COUNT && aggregate->kind != AGGREGATE_FUNCTION)
		return combining;
	combining->kind = AGGREGATE_FUNCTION;
	combining->function = combining_function(
		aggregate->kind == AGGREGATE_COUNT ? F_COUNT_ : aggregate->function, typid);
	combining->arguments = list_make1(make_placeholder(0, query->type));
	return OidIsValid(combining->function) ? combining : NULL;
}

/*
 * sum(before.p) = sum(before.sum(p)), which is a window where p is plural. It
 * holds for aggregates that can be done in two steps, and fails for the mean.
 * Returns NULL if it does not apply.
 */
Value *
fold_flow_in_two_steps(const Site *site, TypedQuery *query)
{
	TypedQuery *values = query_arg(query, 0);
	TypedQuery *fork = NULL;
	TypedQuery *inner = palloc(sizeof(TypedQuery));
	TypedQuery *outer;
	ValueType *type = palloc(sizeof(ValueType));
	FlowSlice slice;
	Value *result;
	Expr *zero;

	if (!query_reads_flow(values) || list_length(query->args) > 1)
		return NULL;
	for (TypedQuery *step = values; step_source(step, true) != NULL; step = step_source(step, true))
	{
		if (step_source(step, false) == NULL)
			fork = step;
	}
	if (fork == NULL)
		return NULL;
	*inner = *query;
	inner->facts = NULL;
	inner->args = list_make1(replace_source(values, fork, query_arg(fork, 1)));
	values = make_typed(QUERY_COMPOSE, query->type, CARDINALITY_PLURAL,
						list_make2(query_arg(fork, 0), inner));
	*type = *query->type;
	outer = make_typed(QUERY_AGGREGATE, type, query->cardinality, list_make1(values));
	outer->aggregate = combining_aggregate(query, &type->typid);
	if (outer->aggregate == NULL || find_slice(site, values, &slice) == NULL)
		return NULL;

	result = lower_value(site, outer);
	zero = query->aggregate->kind == AGGREGATE_COUNT ? make_bigint(0)
													 : (Expr *) query->aggregate->zero;
	if (outer->aggregate->kind != AGGREGATE_FUNCTION || zero == NULL)
		return result;
	return value_from_expr(site, query->type,
						   make_coalesce(make_cast(result->expr, query->type->typid), zero), false);
}
