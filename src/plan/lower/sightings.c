/*
 * sightings.c
 *	  Counting the distinct values that the rows of a flow lead to.
 *
 *	   count(unique(before.p)) = sum(before.(the values of p that no earlier row has))
 *
 * That reads each row's values once, not once for every later row. It fails if p
 * reads a parameter that differs from row to row.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/fmgroids.h"

#include "plan/lower/binding.h"
#include "plan/lower/connect.h"
#include "plan/lower/flow.h"
#include "plan/lower/pieces.h"
#include "plan/lower/plural.h"
#include "plan/lower/sightings.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"

static Expr *
add_bigint_call(RelPlan *plan, RelOp *rel, const char *name, Oid function, List *args)
{
	return add_call_column(plan, rel, name, make_call(function, args), INT8OID, InvalidOid)->var;
}

/* Joins to each of the site's rows the number of values that it is the first, or last, to have. */
static Expr *
join_sightings(const Site *site, const Site *detached, const FlowReading *reading, bool last)
{
	RelPlan *plan = site->plan;
	List *segments = linitial_node(OpExpr, reading->same_flow)->args;
	Stream *values = detached->stream;
	List *pieces = stream_pieces(detached, values, values->value->type, PIECES_GROUP);
	RelOp *by_value = make_rel(plan, REL_GROUP, values->rel);
	RelOp *by_row = make_rel(plan, REL_GROUP, by_value);
	Expr *segment = add_computed_column(plan, by_value, "part", linitial(segments))->var;
	Expr *position;
	ListCell *lc;

	foreach(lc, pieces)
		add_computed_column(plan, by_value, ((Piece *) lfirst(lc))->name,
							((Piece *) lfirst(lc))->expr);
	position = add_bigint_call(plan, by_value, "n", last ? F_MAX_INT8 : F_MIN_INT8,
							   list_make1(reading->position));
	segment = add_computed_column(plan, by_row, "part", segment)->var;
	position = add_computed_column(plan, by_row, "n", position)->var;

	site->stream->rel = make_join(plan, REL_JOIN_LEFT, site->stream->rel, by_row,
								  list_make2(make_equality(segment, lsecond(segments)),
											 make_equality(position, reading->own_position)));
	site->stream->rel->keeps_rows = true;
	return add_bigint_call(plan, by_row, "sighted", F_COUNT_, NIL);
}

/* count(query), or NULL if that is no such count. */
Value *
count_first_sightings(const Site *site, TypedQuery *query)
{
	TypedQuery *steps = query->kind == QUERY_UNIQUE ? query_arg(query, 0) : query;
	TypedQuery *flow = path_source(steps, true);
	FlowReading reading;
	Site detached;
	Stream *values;
	PlanCall *sum;
	RelOp *window;

	if (steps == query || flow->kind != QUERY_FLOW || site->alone ||
		!pass_is_on(site->plan, PASS_FIRST_SIGHTINGS) ||
		(site->in_branch && query_can_fail(steps)) ||
		!parameters_agree(site, path_arguments(steps, flow), NULL, true))
		return NULL;

	values = read_flows(site, flow->keys, &reading);
	detached = detached_site(site, values->value);
	keep_present(&detached, values);
	detached.stream = values;
	detached.input = values->value;
	steps =
		replace_source(steps, flow, make_typed(QUERY_HERE, flow->type, CARDINALITY_SINGULAR, NIL));
	join_stream(&detached, lower_sequence(&detached, steps));

	sum =
		make_call(F_SUM_INT8,
				  list_make1(join_sightings(site, &detached, &reading, flow->span == SPAN_AFTER)));
	sum->frame = flow->span == SPAN_AROUND ? FRAME_WHOLE : FRAME_PRECEDING;
	window = make_window(site, reading.partition,
						 flow->span == SPAN_AROUND	 ? 0
						 : flow->span == SPAN_BEFORE ? 1
													 : -1);
	push_window(site, window);
	return scalar_value(make_coalesce(
		make_cast(add_call_column(site->plan, window, "count", sum, NUMERICOID, InvalidOid)->var,
				  INT8OID),
		make_bigint(0)));
}
