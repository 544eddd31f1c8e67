/*
 * peers.c
 *	  Aggregates over the other rows of the current row's class, or of its parent.
 *
 *	   class.f(home.class:filter(c)) = class.f(around:filter(c))
 *	   class.f(up.down:filter(c)) = class.f(around(up):filter(exists(up) & c))
 *
 * If c puts bounds on a key, a window then takes one sort where a subquery would compare
 * each pair. It fails unless the inputs are all the rows of the class, each once.
 */
#include "postgres.h"

#include "plan/choice.h"
#include "plan/lower/neighbourhood.h"
#include "plan/lower/peers.h"
#include "plan/lower/range.h"
#include "plan/lower/slide.h"

static bool
inputs_are_whole_class(const Site *site, const ValueType *type)
{
	const RelOp *rel = site->stream->rel;

	while (rel->kind == REL_PROJECT || rel->kind == REL_WINDOW || rel->keeps_rows)
		rel = rel->input;
	return type->kind == VALUE_ENTITY && type->kept == NIL && site->present == NIL &&
		   site->input->entity != NULL && site->input->entity->scan == rel &&
		   rel->class == type->class;
}

/* A link may not see the rows of an inheritance child, which the class does. */
static bool
goes_up_and_back(const TypedQuery *up, const TypedQuery *down)
{
	return up->kind == QUERY_LINK && down->kind == QUERY_LINK && up->link->forward &&
		   !down->link->forward && down->link->target == up->link->source &&
		   equal(down->link->source_columns, up->link->target_columns) &&
		   equal(down->link->target_columns, up->link->source_columns) &&
		   up->link->target->identity != NIL && !up->link->source->has_children &&
		   !up->link->target->has_children;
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
	TypedQuery *flow = inputs_are_whole_class(site, source->type) ? as_flow(source) : NULL;
	Site whole = *site;
	FilteredFlow rows;
	Value *value;

	if (flow == NULL)
		return NULL;
	whole.alone = whole.crosses = false;
	query = replace_source(query, source, flow);
	if (!read_filtered_flow(&whole, query, fold, &rows) || rows.conditions == NIL ||
		!choose_rewrite(site->plan, PASS_WINDOWS_FOR_PEERS, fold->query->location, false))
		return NULL;
	value = fold_range(&whole, query, fold);
	return value != NULL ? value : fold_slide(&whole, query, fold);
}
