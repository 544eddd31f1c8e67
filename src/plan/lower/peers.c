/*
 * peers.c
 *	  Aggregates over the other rows of the current row's class, or of its parent.
 *
 *	   class.f(home.class:filter(c)) = class.f(around:filter(c))
 *	   class.f(up.down:filter(c)) = class.f(around(up):filter(exists(up) & c))
 *
 * If c puts bounds on a key, a window then takes one sort where a subquery would compare
 * each pair. The window must see all the rows of the class, each once, so it goes below
 * whatever drops or repeats some. It then runs for rows that did not ask, and must not fail.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "plan/choice.h"
#include "plan/lower/binding.h"
#include "plan/lower/neighbourhood.h"
#include "plan/lower/peers.h"
#include "plan/lower/range.h"
#include "plan/lower/slide.h"
#include "plan/lower/stream.h"

/* The highest place where the site's rows are still all those of the class, or NULL. */
static RelOp **
find_whole_class(const Site *site, const ValueType *type)
{
	RelOp **place = &site->stream->rel;
	RelOp *rel;

	if (type->kind != VALUE_ENTITY || type->kept != NIL || site->input->entity == NULL)
		return NULL;
	for (rel = *place; rel->input != NULL && rel->kind != REL_GROUP && rel->kind != REL_CLOSURE;
		 rel = rel->input)
	{
		if (rel->kind != REL_PROJECT && rel->kind != REL_WINDOW && !rel->keeps_rows)
			place = &rel->input;
	}

	/* Only the rows that the link leads to are known to have a parent. */
	if (rel->has_parents && !rel->link->proven)
		return NULL;
	return site->input->entity->scan == rel && rel->class == type->class ? place : NULL;
}

/* Whether what the query takes from outside itself is already there in these rows. */
static bool
parameters_are_ready(const Site *site, TypedQuery *query, RelOp *rows)
{
	Binding *binding = query->kind == QUERY_PARAMETER ? parameter_binding(site->env, query) : NULL;
	const Value *value = binding != NULL ? binding->value : NULL;
	ListCell *lc;

	check_stack_depth();
	foreach(lc, query_children(query))
	{
		if (!parameters_are_ready(site, lfirst(lc), rows))
			return false;
	}
	if (binding == NULL)
		return true;
	return value != NULL && value->kept == NIL &&
		   (value->expr != NULL ||
			(value->entity != NULL && value->entity->scan == spine_leaf(rows))) &&
		   bms_is_subset(expr_columns(site->plan, (Node *) list_make3(value->expr, value->when,
																	  value->witness)),
						 defined_columns(rows));
}

static bool
goes_up_and_back(const TypedQuery *up, const TypedQuery *down)
{
	return up->kind == QUERY_LINK && down->kind == QUERY_LINK && up->link->forward &&
		   !down->link->forward && down->link->target == up->link->source &&
		   equal(down->link->source_columns, up->link->target_columns) &&
		   equal(down->link->target_columns, up->link->source_columns) &&
		   up->link->target->identity != NIL;
}

/* The part of the flow that gives the same rows as the source, or NULL. */
static TypedQuery *
as_flow(TypedQuery *source)
{
	TypedQuery *flow = make_typed(QUERY_FLOW, source->type, CARDINALITY_PLURAL, NIL);
	TypedQuery *first = source->kind == QUERY_COMPOSE ? query_arg(source, 0) : NULL;
	TypedQuery *last = first != NULL ? query_arg(source, 1) : source;
	TypedKey *key;

	flow->span = SPAN_AROUND;
	if (last->kind == QUERY_CLASS && (first == NULL || first->kind == QUERY_HOME))
		return flow;
	if (first == NULL || !goes_up_and_back(first, last))
		return NULL;
	key = palloc0(sizeof(TypedKey));
	key->query = first;
	flow->keys = list_make1(key);
	return apply_filters(flow, list_make1(make_exists(first)));
}

Value *
fold_peers(const Site *site, TypedQuery *query, Fold *fold)
{
	TypedQuery *source = path_source(query, false);
	RelOp **place = find_whole_class(site, source->type);
	TypedQuery *flow = place != NULL ? as_flow(source) : NULL;
	Site whole = *site;
	FilteredFlow rows;
	Value *value;

	if (flow == NULL || query_can_fail(query) || !parameters_are_ready(site, query, *place))
		return NULL;
	whole.stream = make_stream(*place, site->input, NIL, false);
	whole.present = whole.guard = NIL;
	whole.alone = whole.crosses = false;
	query = replace_source(query, source, flow);
	if (!read_filtered_flow(&whole, query, fold, &rows) || rows.conditions == NIL ||
		!choose_rewrite(site->plan, PASS_WINDOWS_FOR_PEERS, fold->query->location, false))
		return NULL;
	value = fold_range(&whole, query, fold);
	if (value == NULL)
		value = fold_slide(&whole, query, fold);
	*place = whole.stream->rel;
	return value;
}
