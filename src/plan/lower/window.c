/*
 * window.c
 *	  Aggregates over the flow as windows, which keeps them from taking quadratic time.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/fmgroids.h"

#include "plan/lower/aggregate.h"
#include "plan/lower/binding.h"
#include "plan/lower/flow.h"
#include "plan/lower/fold.h"
#include "plan/lower/pieces.h"
#include "plan/lower/singular.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"
#include "plan/lower/window.h"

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
	if (site->alone || !pass_is_on(site->plan, PASS_FLOW_WINDOWS) || !query_reads_flow(query))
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

/* Whether the query is the flow and steps that can be taken in the site's own rows. */
bool
flow_is_at_hand(const Site *site, TypedQuery *query)
{
	FlowSlice slice;

	return find_slice(site, query, &slice) != NULL;
}

/* The rows without an input have a partition of their own, where nothing may fail. */
Value *
walk_flow_steps(const Site *site, TypedQuery *query, TypedQuery *source, List **order)
{
	Value *value = walk_steps(site, query, source, order);

	return query != source ? restrict_value(value, site->present) : value;
}

/* Keeps only each value's first row in the flow, so that counting rows counts values. */
static Value *
first_occurrences(const Site *site, List *partition, Value *value, int direction)
{
	List *keys = value_pieces(site, settle_value(site, value), value->type, PIECES_KEY);
	RelOp *window;
	PlanColumn *number;
	ListCell *lc;

	partition = list_copy(partition);
	foreach(lc, keys)
		partition = lappend(partition, ((Piece *) lfirst(lc))->expr);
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
	CallPlace place = {0};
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

	bound_frame(&inside, &slice, &place.frame);
	direction = orient_frame(&slice, fold_keeps_order(fold), &place.frame);
	partition = flow_partition(&inside, slice.flow->keys);
	value = walk_flow_steps(&inside, query, source, &order);
	if (distinct)
		value = first_occurrences(&inside, partition, value, direction);
	place.rel = make_window(site, partition, direction);
	value = fold_values(&inside, fold, value, NIL, &place);
	push_window(site, place.rel);
	return value;
}

/*
 * Numbers all rows in "order", takes the least number among the present values in
 * each row's frame, and looks that row up.
 */
static Value *
first_in_frame(const Site *site, const FlowSlice *slice, List *partition, List *order, Value *value,
			   List *pieces, ValueType *type)
{
	RelPlan *plan = site->plan;
	PlanColumn *place = number_flow(site, partition, order);
	PlanCall *least = make_call(F_MIN_INT8, list_make1(place->var));
	List *conditions;
	RelOp *rel;
	Expr *best;
	ListCell *lc;

	bound_frame(site, slice, least);
	least->filter = list_concat_copy(least->filter, presence(value));
	rel = make_window(site, partition, orient_frame(slice, false, least));
	best = add_call_column(plan, rel, "first", least, INT8OID, InvalidOid)->var;
	push_window(site, rel);

	rel = reread_flow(site, partition, &pieces, &conditions);
	conditions =
		lappend(conditions, make_equality(add_repeated_column(plan, rel, place)->var, best));
	foreach(lc, rel->columns)
		((PlanColumn *) lfirst(lc))->nullable = true;
	foreach(lc, pieces)
		((Piece *) lfirst(lc))->nullable = true;
	site->stream->rel = make_join(plan, REL_JOIN_LEFT, site->stream->rel, rel, conditions);
	site->stream->rel->keeps_rows = true;
	return value_from_pieces(site, pieces, type, PIECES_ALL);
}

/* first(flow.steps), or NULL if it cannot be done with windows. */
Value *
first_of_flow(const Site *site, TypedQuery *query)
{
	Site inside = flow_site(site);
	FlowSlice slice;
	TypedQuery *source = find_slice(site, query, &slice);
	List *partition;
	List *order;
	List *pieces;
	Value *value;
	RelOp *window;
	bool from_far_end;

	if (source == NULL)
		return NULL;
	partition = flow_partition(&inside, slice.flow->keys);
	order = flow_order(site, partition);
	if (slice.reversed)
		order = reverse_order(order);
	value = settle_value(&inside, walk_flow_steps(&inside, query, source, &order));
	pieces = value_pieces(&inside, restrict_value(value, site->present), query->type, PIECES_ALL);

	/* first_value() serves if the first of the whole partition is in every row's frame. */
	from_far_end = slice.flow->span == (slice.reversed ? SPAN_AFTER : SPAN_BEFORE) &&
				   !steps_reorder(query, source) && !may_be_missing(value);
	if (slice.flow->span != SPAN_AROUND && !from_far_end)
		return first_in_frame(&inside, &slice, partition, order, value, pieces, query->type);
	if (may_be_missing(value))
		order = lcons(make_sort_key(make_is_true(presence(value)), true, false), order);
	window = make_window(site, partition, 0);
	window->over->order = copy_order(order);
	return value_over_window(site, window, F_FIRST_VALUE, pieces, query->type);
}
