/*
 * flow.c
 *	  Lowering of around, before, after, previous, next and the ranks.
 *
 * The flow is the site's stream, so most uses of it are windows (see also
 * window.c). Any other use joins the stream to itself.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"

#include "plan/lower/flow.h"
#include "plan/lower/pieces.h"
#include "plan/lower/singular.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"

/* Every input counts in the flow of the others, whichever branch of an "if" it takes. */
Site
flow_site(const Site *site)
{
	Site inside = *site;

	inside.guard = NIL;
	return inside;
}

/* The rows that have an input, divided by the keys. */
List *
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
RelOp *
make_window(const Site *site, List *partition, int direction)
{
	RelOp *window = make_rel(site->plan, REL_WINDOW, NULL);
	List *order = NIL;

	if (direction != 0)
	{
		break_ties(site, site->stream);
		order = direction > 0 ? site->stream->order : reverse_order(site->stream->order);
	}
	window->over = make_window_spec(partition, order);
	window->over->crosses = site->crosses;
	window->over->direction = direction;
	return window;
}

void
push_window(const Site *site, RelOp *window)
{
	Assert(window->kind == REL_WINDOW && window->input == NULL);
	window->input = site->stream->rel;
	site->stream->rel = window;
}

/* Numbers each partition's rows in "order", or in that of the flow if it is NIL. */
PlanColumn *
number_flow(const Site *site, List *partition, List *order)
{
	RelOp *window = make_window(site, partition, order == NIL ? 1 : 0);

	if (order != NIL)
		window->over->order = copy_order(order);
	push_window(site, window);
	return add_call_column(site->plan, window, "n", make_call(F_ROW_NUMBER, NIL), INT8OID,
						   InvalidOid);
}

/* The flow's order as keys, which a window can put after keys of its own. */
List *
flow_order(const Site *site, List *partition)
{
	if (site->crosses)
		return list_make1(make_sort_key(number_flow(site, partition, NIL)->var, false, false));
	break_ties(site, site->stream);
	return copy_order(site->stream->order);
}

/*
 * Starts a second reading of the site's rows. *pieces become those of the row
 * that is read, and *conditions get the test that it is in the current row's partition.
 */
RelOp *
reread_flow(const Site *site, List *partition, List **pieces, List **conditions)
{
	RelPlan *plan = site->plan;
	RelOp *window = make_window(site, partition, 0);
	RelOp *carried = make_rel(plan, REL_PROJECT, window);
	RelOp *shared = make_rel(plan, REL_SHARED, NULL);
	PlanColumn *segment =
		add_call_column(plan, window, "part", make_call(F_DENSE_RANK_, NIL), INT8OID, InvalidOid);
	ListCell *lc;

	segment->call->kind = CALL_SEGMENT;
	segment->nullable = false;
	push_window(site, window);
	shared->share = site->stream->rel = make_rel(plan, REL_SHARE, carried);
	foreach(lc, *pieces)
	{
		Piece *piece = lfirst(lc);
		PlanColumn *origin = add_computed_column(plan, carried, piece->name, piece->expr);

		lfirst(lc) = move_piece(piece, add_repeated_column(plan, shared, origin)->var, false);
	}
	*conditions =
		list_make1(make_equality(add_repeated_column(plan, shared, segment)->var, segment->var));
	return shared;
}

/* The input as pieces, which are NULL in the rows that have none. */
static List *
input_pieces(const Site *site, ValueType *type)
{
	return value_pieces(site, restrict_value(site->input, site->present), type, PIECES_ALL);
}

/* All rows of the flows again. */
Stream *
read_flows(const Site *site, List *keys, FlowReading *reading)
{
	Site inside = flow_site(site);
	List *pieces = input_pieces(&inside, site->input->type);
	PlanColumn *position;
	RelOp *shared;

	reading->partition = flow_partition(&inside, keys);
	position = number_flow(site, reading->partition, NIL);
	shared = reread_flow(site, reading->partition, &pieces, &reading->same_flow);
	reading->own_position = position->var;
	reading->position = add_repeated_column(site->plan, shared, position)->var;
	return make_stream(shared, value_from_pieces(site, pieces, site->input->type, PIECES_ALL),
					   list_make1(make_sort_key(reading->position, false, false)), true);
}

/* The flow as rows. */
Stream *
lower_flow(const Site *site, TypedQuery *query)
{
	FlowReading reading;
	List *conditions;
	Stream *rows;

	if (site->alone)
		return unit_stream(site, site->input);
	rows = read_flows(site, query->keys, &reading);
	conditions = reading.same_flow;
	if (query->span != SPAN_AROUND)
		conditions =
			lappend(conditions, make_bigint_operation(query->span == SPAN_BEFORE ? "<=" : ">=",
													  reading.position, reading.own_position));
	rows->rel = make_filter(site->plan, rows->rel, conditions);
	return rows;
}

/* The value that a window function such as lag() finds, given the pieces that each row has. */
Value *
value_over_window(const Site *site, RelOp *window, Oid function, List *pieces, ValueType *type)
{
	ListCell *lc;

	foreach(lc, pieces)
	{
		Piece *piece = lfirst(lc);
		PlanColumn *column = add_call_column(
			site->plan, window, piece->name, make_call(function, list_make1(piece->expr)),
			exprType((Node *) piece->expr), exprCollation((Node *) piece->expr));

		lfirst(lc) = move_piece(piece, column->var, true);
	}
	push_window(site, window);
	return value_from_pieces(site, pieces, type, PIECES_ALL);
}

Value *
lower_neighbour(const Site *site, TypedQuery *query)
{
	Site inside = flow_site(site);
	Oid function = query->span == SPAN_BEFORE ? F_LAG_ANYELEMENT : F_LEAD_ANYELEMENT;
	List *pieces;

	if (site->alone)
		return missing_value(query->type);
	pieces = input_pieces(&inside, query->type);
	return value_over_window(site, make_window(site, flow_partition(&inside, query->keys), 1),
							 function, pieces, query->type);
}

/* The rank of an input that is alone in its flow. */
static Expr *
only_rank(const TypedQuery *query)
{
	return make_cast(make_bigint(query->rank == RANK_PERCENT ? 0 : 1), query->type->typid);
}

Value *
lower_rank(const Site *site, TypedQuery *query)
{
	static const Oid functions[] = {
		[RANK_PLAIN] = F_RANK_,			  [RANK_DENSE] = F_DENSE_RANK_,
		[RANK_ROW_NUMBER] = F_ROW_NUMBER, [RANK_PERCENT] = F_PERCENT_RANK_,
		[RANK_CUMULATIVE] = F_CUME_DIST_, [RANK_TILE] = F_NTILE};
	Site inside = flow_site(site);
	List *keys = list_copy_tail(query->keys, query->index);
	Value *count = query->args != NIL
					   ? settle_value(&inside, lower_value(&inside, query_arg(query, 0)))
					   : NULL;
	PlanCall *call = make_call(
		functions[query->rank],
		count != NULL ? list_make1(make_case(site->present, masked_expr(count), NULL)) : NIL);
	List *partition;
	List *order;
	RelOp *window;

	StaticAssertStmt(lengthof(functions) == NUM_RANK_KINDS, "a function for each RankKind");
	if (site->alone)
		return restrict_value(value_from_expr(site, query->type, only_rank(query), false),
							  count != NULL ? presence(count) : NIL);

	partition = flow_partition(&inside, list_truncate(list_copy(query->keys), query->index));
	order = key_order(&inside, keys);
	if (keys != NIL && (query->rank == RANK_ROW_NUMBER || query->rank == RANK_TILE))
		order = list_concat(order, flow_order(site, partition));
	window = make_window(site, partition, keys == NIL ? 1 : 0);
	if (keys != NIL)
		window->over->order = copy_order(order);
	push_window(site, window);
	return value_from_expr(
		site, query->type,
		add_call_column(site->plan, window, "rank", call, query->type->typid, InvalidOid)->var,
		count != NULL && may_be_missing(count));
}
