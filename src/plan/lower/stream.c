/*
 * stream.c
 *	  Streams, the sites on them, and the ways to join one to another.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "plan/lower/guard.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"

/* Each plural step adds keys. Past this they become one number, to keep long paths linear. */
#define MAX_ORDER_KEYS 12

Stream *
make_stream(RelOp *rel, Value *value, List *order, bool tie_free)
{
	Stream *stream = palloc0(sizeof(Stream));

	stream->rel = rel;
	stream->value = value;
	stream->order = order;
	stream->tie_free = tie_free;
	return stream;
}

Stream *
unit_stream(const Site *site, Value *value)
{
	return make_stream(make_rel(site->plan, REL_UNIT, NULL), value, NIL, true);
}

/* The conditions under which a row of the site's stream wants a result. */
List *
wanted_rows(const Site *site)
{
	return list_concat_copy(site->guard, site->present);
}

/* The site whose input is a settled value, in the same rows. */
Site
value_site(const Site *site, Value *value)
{
	Site inside = *site;

	inside.input = value;
	if (may_be_missing(value))
		inside.present = list_union(site->present, presence(value));
	if (value->when != NIL)
	{
		inside.input = copy_value(value);
		inside.input->when = NIL;
	}
	return inside;
}

/* The site whose input is each value of a stream that was lowered at "site". */
Site
rows_site(const Site *site, Stream *rows)
{
	Site inside = *site;

	inside.stream = rows;
	inside.present = NIL;
	inside.guard = NIL;
	inside.alone = false;
	inside.crosses = !site->alone;
	inside.outer = site;
	inside.input = rows->value = settle_value(&inside, rows->value);
	return inside;
}

void
filter_stream(const Site *site, Stream *stream, List *conditions)
{
	if (conditions == NIL)
		return;
	stream->rel = make_filter(site->plan, stream->rel, conditions);
	stream->narrowings++;
}

/* Breaks ties in the stream's order, so that all that depends on the order agrees on it. */
void
break_ties(const Site *site, Stream *stream)
{
	PlanColumn *number;

	if (stream->tie_free)
		return;
	number = add_row_number(site->plan, &stream->rel, NIL, NIL);
	stream->order = lappend(list_copy(stream->order), make_sort_key(number->var, false, false));
	stream->tie_free = true;
}

/*
 * Makes a correlated relation empty unless conditions on the outer row hold.
 * The filter goes to the leaves, where it keeps the other rows from being
 * computed and out of any flow.
 */
void
gate_rel(RelPlan *plan, RelOp **rel, List *conditions)
{
	ListCell *lc;

	check_stack_depth();
	if (conditions == NIL)
		return;
	while ((*rel)->input != NULL)
	{
		RelOp *above = *rel;

		if (above->kind == REL_GROUP && group_has_grand_total(above))
			*rel = make_filter(plan, above, conditions);
		rel = &above->input;
	}
	if ((*rel)->kind != REL_UNION)
		*rel = make_filter(plan, *rel, conditions);
	else
	{
		foreach(lc, (*rel)->branches)
			gate_rel(plan, (RelOp **) &lfirst(lc), conditions);
	}
}

/*
 * left JOIN LATERAL op(leaf) = op(left JOIN leaf), where op is flat. The
 * conditions that tie the leaf to other rows become those of the join.
 */
static RelOp *
graft(RelPlan *plan, RelOp *left, RelOp *right)
{
	RelOp **ref = &right;
	RelOp *filter = NULL;
	Bitmapset *own;
	List *local = NIL;
	ListCell *lc;

	while ((*ref)->input != NULL && filter == NULL)
	{
		if ((*ref)->kind == REL_FILTER && (*ref)->input->input == NULL)
			filter = *ref;
		ref = &(*ref)->input;
	}
	if ((*ref)->kind == REL_UNIT)
	{
		*ref = left;
		return right;
	}
	own = defined_columns(*ref);
	*ref = make_join(plan, REL_JOIN_INNER, left, *ref, NIL);
	if (filter == NULL)
		return right;
	foreach(lc, filter->conditions)
	{
		if (bms_is_subset(expr_columns(plan, lfirst(lc)), own))
			local = lappend(local, lfirst(lc));
		else
			(*ref)->conditions = lappend((*ref)->conditions, lfirst(lc));
	}
	filter->conditions = local;
	return right;
}

/* The inner join to a correlated relation, in which no flow crosses. */
RelOp *
join_rels(RelPlan *plan, RelOp *left, RelOp *right)
{
	Assert(!flow_crosses(right) || left->kind == REL_UNIT);
	if (left->kind == REL_UNIT)
		return right;
	if (rel_is_flat(right))
		return graft(plan, left, right);
	return make_join(plan, REL_JOIN_INNER, left, right, NIL);
}

static RelOp *
join_correlated(const Site *site, RelJoinKind kind, RelOp *right)
{
	Stream *stream = site->stream;
	WindowSpec *over = NULL;

	if (flow_crosses(right))
	{
		break_ties(site, stream);
		over = make_window_spec(NIL, stream->order);
		over->crosses = site->crosses;
		over->direction = 1;
	}
	stream->rel = make_join(site->plan, kind, stream->rel, right, NIL);
	stream->rel->over = over;
	return stream->rel;
}

/* Replaces each row of the site's stream with the rows that were lowered for it. */
void
join_stream(const Site *site, Stream *rows)
{
	Stream *stream = site->stream;

	break_ties(site, stream);
	if (list_length(stream->order) > MAX_ORDER_KEYS)
		stream->order = list_make1(make_sort_key(
			add_row_number(site->plan, &stream->rel, NIL, stream->order)->var, false, false));
	if (flow_crosses(rows->rel))
		join_correlated(site, REL_JOIN_INNER, rows->rel);
	else
		stream->rel = join_rels(site->plan, stream->rel, rows->rel);

	stream->value = rows->value;
	stream->order = list_concat_copy(stream->order, rows->order);
	stream->tie_free = rows->tie_free;
	stream->joins = list_concat(stream->joins, rows->joins);
	stream->results = list_concat(stream->results, rows->results);
	stream->pools = list_concat(stream->pools, rows->pools);
	stream->joined = rows;
	stream->narrowings_at_join = ++stream->narrowings;
}

/* Whether the stream still has a row for each group of the pool. */
bool
has_all_groups(const Stream *stream, const Pool *pool)
{
	while (stream != pool->owner)
	{
		if (stream->joined == NULL || stream->narrowings != stream->narrowings_at_join)
			return false;
		stream = stream->joined;
	}
	return stream->narrowings == pool->narrowings;
}

static bool
needs_guard(const Site *site, RelOp *rel)
{
	return (site->guard != NIL || site->present != NIL) &&
		   rel_can_fail(rel, IN_CONDITIONS | IN_RESULTS);
}

/* Joins a correlated relation to the site's stream, which keeps its rows. */
RelOp *
attach_rel(const Site *site, RelJoinKind kind, RelOp *right)
{
	bool crosses = flow_crosses(right);
	bool guarded = !crosses && needs_guard(site, right);
	RelOp *join;

	if (site->guard != NIL && needs_guard(site, right))
		right = guard_after_flow(site->plan, right, wanted_rows(site));

	/* An aggregate has its one row even where it is not wanted. */
	if (crosses || guarded)
		gate_rel(site->plan, kind == REL_JOIN_INNER ? &right->input : &right,
				 crosses ? site->present : wanted_rows(site));

	join = join_correlated(site, kind, right);
	join->keeps_rows = true;
	join->guarded = guarded;
	return join;
}

void
mark_constant(RelOp *rel)
{
	ListCell *lc;

	foreach(lc, rel->columns)
		((PlanColumn *) lfirst(lc))->constant = true;
}

/* Makes a relation of at most one row a constant of the plan, if it is the same for all inputs. */
bool
attach_constant(const Site *site, RelOp *rel)
{
	ListCell *lc;

	if (!bms_is_empty(free_columns(site->plan, rel)) || flow_crosses(rel))
		return false;
	mark_constant(rel);
	rel->guarded = site->in_branch || needs_guard(site, rel);
	foreach(lc,
			site->in_branch && rel_can_fail(rel, IN_CONDITIONS | IN_RESULTS) ? rel->columns : NIL)
		mark_fallible(((PlanColumn *) lfirst(lc))->var);
	site->plan->constants = lappend(site->plan->constants, rel);
	return true;
}
