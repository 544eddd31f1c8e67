/*
 * flow.c
 *	  Lowering of around, before, after, previous, next and the ranks.
 *
 * The flow is the site's stream, so most uses of it are windows. Any other use
 * joins the stream to itself.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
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

/* Every input counts in the flow of the others, whichever branch of an "if" it takes. */
static Site
flow_site(const Site *site)
{
	Site inside = *site;

	inside.guard = NIL;
	return inside;
}

/* The rows that have an input, divided by the keys. */
static List *
flow_partition(const Site *site, List *keys)
{
	List *order = key_order(site, keys);
	List *partition = site->present != NIL ? list_make1(make_is_true(site->present)) : NIL;
	ListCell *lc;

	foreach(lc, order)
		partition = lappend(partition, ((SortKey *) lfirst(lc))->expr);
	return partition;
}

/* A WINDOW in the flow's order, its reverse, or none. Call push_window() when it is complete. */
static RelOp *
make_window(const Site *site, List *partition, int direction)
{
	RelOp *window = make_rel(site->plan, REL_WINDOW, NULL);
	List *order = NIL;

	if (direction != 0)
	{
		make_total(site, site->stream);
		order = direction > 0 ? site->stream->order : reverse_order(site->stream->order);
	}
	window->flow = make_flow(partition, order);
	window->flow->crosses = site->crosses;
	window->flow->direction = direction;
	return window;
}

static void
push_window(const Site *site, RelOp *window)
{
	window->input = site->stream->rel;
	site->stream->rel = window;
}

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
 * fold(flow.steps) = fold(steps) OVER (...), if the steps and the fold's other
 * operands are the same for every row. It fails for count(around:filter(score >
 * S)):given(S => score), where each row asks another question of the others.
 */
Value *
fold_flow(const Site *site, TypedQuery *query, Fold *fold)
{
	Site inside = flow_site(site);
	TypedQuery *source = query;
	FlowSlice slice = {0};
	Sink sink = {0};
	List *order = NIL;
	Value *result;

	if (site->alone || !site->lowering->rewrite || !query_reads_flow(query))
		return NULL;
	while (!match_slice(site, source, &slice))
	{
		slice = (FlowSlice){0};
		source = step_source(source, false);
		if (source == NULL)
			return NULL;
	}
	if ((fold->kind == FOLD_AGGREGATE && fold->query->aggregate->within_group) ||
		(fold_keeps_order(fold) && steps_reorder(query, source)) ||
		!bms_is_empty(expr_columns(site->plan, (Node *) fold->operands)) ||
		!parameters_agree(site, path_arguments(query, source), NULL, true))
		return NULL;

	bound_frame(&inside, &slice, &sink.frame);
	sink.rel = make_window(site, flow_partition(&inside, slice.flow->keys),
						   orient_frame(&slice, fold_keeps_order(fold), &sink.frame));
	result = walk_steps(&inside, query, source, &order);

	/* The rows without an input have a partition of their own, where nothing may fail. */
	if (site->present != NIL && query != source)
		result = restrict_value(result, site->present);
	result = fold_values(&inside, fold, result, NIL, &sink);
	push_window(site, sink.rel);
	return result;
}

static PlanColumn *
add_flow_number(const Site *site, List *partition, CallKind kind)
{
	RelOp *window = make_window(site, partition, kind == CALL_SEGMENT ? 0 : 1);
	PlanCall *call = make_call(kind == CALL_SEGMENT ? F_DENSE_RANK_ : F_ROW_NUMBER, NIL);
	PlanColumn *column = add_call_column(site->plan, window, kind == CALL_SEGMENT ? "part" : "n",
										 call, INT8OID, InvalidOid);

	call->kind = kind;
	column->nullable = false;
	push_window(site, window);
	return column;
}

/* The flow as rows: those of the site's stream that are in the current row's segment. */
Stream *
lower_flow(const Site *site, TypedQuery *query)
{
	RelPlan *plan = site->plan;
	Site inside = flow_site(site);
	List *leaves;
	List *partition;
	PlanColumn *position;
	PlanColumn *segment;
	RelOp *carried;
	RelOp *shared;
	Expr *other_position;
	List *conditions;
	ListCell *lc;

	if (site->alone)
		return unit_stream(site, site->input);
	leaves =
		value_leaves(&inside, restrict_value(site->input, site->present), query->type, LEAVES_ALL);
	partition = flow_partition(&inside, query->keys);
	position = add_flow_number(site, partition, CALL_FUNCTION);
	segment = add_flow_number(site, partition, CALL_SEGMENT);

	carried = make_rel(plan, REL_PROJECT, site->stream->rel);
	site->stream->rel = make_rel(plan, REL_SHARE, carried);
	shared = make_rel(plan, REL_SHARED, NULL);
	shared->share = site->stream->rel;
	foreach(lc, leaves)
	{
		Leaf *leaf = lfirst(lc);
		PlanColumn *origin = add_computed_column(plan, carried, leaf->name, leaf->expr);

		lfirst(lc) = move_leaf(leaf, add_repeated_column(plan, shared, origin)->var, false);
	}
	other_position = add_repeated_column(plan, shared, position)->var;
	conditions =
		list_make1(make_equality(add_repeated_column(plan, shared, segment)->var, segment->var));
	if (query->span != SPAN_AROUND)
		conditions =
			lappend(conditions, make_bigint_operation(query->span == SPAN_BEFORE ? "<=" : ">=",
													  other_position, position->var));
	return make_stream(make_filter(plan, shared, conditions),
					   value_from_leaves(site, leaves, query->type, LEAVES_ALL),
					   list_make1(make_sort_key(other_position, false, false)), true);
}

Value *
lower_neighbour(const Site *site, TypedQuery *query)
{
	Site inside = flow_site(site);
	Oid function = query->span == SPAN_BEFORE ? F_LAG_ANYELEMENT : F_LEAD_ANYELEMENT;
	List *leaves;
	RelOp *window;
	ListCell *lc;

	if (site->alone)
		return missing_value(query->type);
	leaves =
		value_leaves(&inside, restrict_value(site->input, site->present), query->type, LEAVES_ALL);
	window = make_window(site, flow_partition(&inside, query->keys), 1);
	foreach(lc, leaves)
	{
		Leaf *leaf = lfirst(lc);
		PlanColumn *column = add_call_column(
			site->plan, window, leaf->name, make_call(function, list_make1(leaf->expr)),
			exprType((Node *) leaf->expr), exprCollation((Node *) leaf->expr));

		lfirst(lc) = move_leaf(leaf, column->var, true);
	}
	push_window(site, window);
	return value_from_leaves(site, leaves, query->type, LEAVES_ALL);
}

Value *
lower_rank(const Site *site, TypedQuery *query)
{
	Site inside = flow_site(site);
	PlanCall *call = make_call(query->dense ? F_DENSE_RANK_ : F_RANK_, NIL);
	List *order;
	RelOp *window;

	if (site->alone)
		return value_from_expr(site, query->type, make_bigint(1), false);
	order = key_order(&inside, query->keys);
	window = make_window(site, flow_partition(&inside, NIL), 0);
	window->flow->order = copy_order(order);
	push_window(site, window);
	return value_from_expr(
		site, query->type,
		add_call_column(site->plan, window, "rank", call, INT8OID, InvalidOid)->var, false);
}
