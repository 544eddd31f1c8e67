/*
 * children.c
 *	  Recognizing rows that could be read one parent at a time.
 *
 * They are those of a class, or those that a link gives for parents none of which comes twice.
 * parents.c and first_children.c have the rewrites that then start from the parents.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "plan/lower/children.h"

/* Whether its outputs for one input are rows of a table, and all different. */
static bool
gives_each_row_once(TypedQuery *query)
{
	check_stack_depth();
	switch (query->kind)
	{
		case QUERY_CLASS:
		case QUERY_LINK:
			return true;
		case QUERY_FILTER:
		case QUERY_SORT:
		case QUERY_REVERSE:
		case QUERY_TAKE:
		case QUERY_SKIP:
			return gives_each_row_once(query_arg(query, 0));
		case QUERY_COMPOSE:
			if (!query_is_plural(query_arg(query, 0)))
				return gives_each_row_once(query_arg(query, 1));
			return gives_each_row_once(query_arg(query, 0)) &&
				   query_follows_links(query_arg(query, 1), true);
		default:
			return false;
	}
}

/* Fills in all but the link, and returns whether the rows are of either kind. */
bool
find_children(const Site *site, TypedQuery *rows, Children *children)
{
	TypedQuery *path;
	List *nearer;

	*children = (Children){0};
	children->source = path = strip_filters(rows, &children->conditions);
	if (path->kind == QUERY_CLASS)
		return true;
	if (path->kind == QUERY_LINK && site->input->entity->stored)
		children->parents = make_typed(QUERY_HERE, site->input->type, CARDINALITY_SINGULAR, NIL);
	else if (path->kind == QUERY_COMPOSE && gives_each_row_once(query_arg(path, 0)))
	{
		children->parents = query_arg(path, 0);
		children->source = strip_filters(query_arg(path, 1), &nearer);
		children->conditions = list_concat(nearer, children->conditions);
	}
	return children->parents != NULL && children->source->kind == QUERY_LINK &&
		   query_is_plural(children->source) && query_follows_links(children->source, true);
}

/* The column of a link's target that has the same value as this one of its source. */
TypedQuery *
referenced_column(const TypedQuery *column, const Link *link)
{
	TypedQuery *referenced = make_typed(QUERY_COLUMN, column->type, CARDINALITY_SINGULAR, NIL);

	referenced->index = linitial_int(link->target_columns);
	return referenced;
}

/* The same query, asked of the link's target; NULL if it reads its input in another way too. */
TypedQuery *
ask_of_target(TypedQuery *query, Link *link)
{
	bool per_value = query->kind == QUERY_COMPOSE || query->kind == QUERY_FILTER;
	TypedQuery *copy;
	ListCell *lc;

	check_stack_depth();
	if (query->kind == QUERY_LINK && query->link == link)
		return make_typed(QUERY_HERE, query->type, CARDINALITY_SINGULAR, NIL);
	if (query->kind == QUERY_COLUMN && link->proven && link->interchangeable &&
		equal(link->source_columns, list_make1_int(query->index)))
		return referenced_column(query, link);
	if (query_ignores_input(query))
		return query;
	if (!per_value && query->kind != QUERY_SCALAR && query->kind != QUERY_IN &&
		query->kind != QUERY_AGGREGATE)
		return NULL;

	copy = memcpy(palloc(sizeof(TypedQuery)), query, sizeof(TypedQuery));
	copy->facts = 0;
	copy->args = list_copy(query->args);
	foreach(lc, copy->args)
	{
		if ((!per_value || foreach_current_index(lc) == 0) &&
			(lfirst(lc) = ask_of_target(lfirst(lc), link)) == NULL)
			return NULL;
	}
	return copy;
}

/* Whether it is link.column, for a column that each row has and no two rows share. */
static bool
reads_key_of_target(TypedQuery *step)
{
	EntityClass *target;
	int column;

	if (step->kind != QUERY_COMPOSE || query_arg(step, 0)->kind != QUERY_LINK ||
		query_arg(step, 1)->kind != QUERY_COLUMN)
		return false;
	target = query_arg(step, 0)->link->target;
	column = query_arg(step, 1)->index;
	return target->columns[column].not_null && columns_are_unique(target, list_make1_int(column));
}

/* The link that a step from the class stands for, or NULL. "link" is the checker's for a column. */
TypedQuery *
link_of_step(TypedQuery *step, EntityClass *class, Link *link)
{
	ValueType *type;

	if (step->kind == QUERY_LINK)
		return step;
	if (reads_key_of_target(step))
		return query_arg(step, 0);
	if (step->kind != QUERY_COLUMN || link == NULL || link->source != class ||
		linitial_int(link->source_columns) != step->index)
		return NULL;
	type = palloc(sizeof(ValueType));
	*type = (ValueType){VALUE_ENTITY, link->target->rowtype, -1, .class = link->target};
	step = make_typed(QUERY_LINK, type, link->cardinality, NIL);
	step->link = link;
	return step;
}

/* Whether each row that passes has a parent, so that no group lacks one. */
bool
all_have_parents(const Children *children)
{
	Link *link = children->up->link;
	ListCell *lc;

	foreach(lc, children->conditions)
	{
		TypedQuery *test = lfirst(lc);
		TypedQuery *moved;

		if (test->kind == QUERY_AGGREGATE && test->aggregate->kind == AGGREGATE_EXISTS)
			test = query_arg(test, 0);
		moved = ask_of_target(test, link);
		if (moved != NULL && query_is_strict(moved))
			return true;
	}
	return children->parents != NULL || children->up->cardinality == CARDINALITY_SINGULAR;
}

/* Whether no row of a table is the input twice: an order by its columns alone has no ties. */
static bool
inputs_are_distinct(const Site *site)
{
	Entity *input = site->input->entity;
	ListCell *lc;

	if (site->crosses || !site->stream->tie_free || input == NULL || input->scan == NULL)
		return false;
	foreach(lc, site->stream->order)
	{
		PlanColumn *key = column_of(site->plan, ((SortKey *) lfirst(lc))->expr);

		if (key == NULL || key->source != input->scan)
			return false;
	}
	return true;
}

/* Whether each parent's children are in the flow once, and not again for another input. */
bool
families_are_apart(const Site *site, const Children *children)
{
	TypedQuery *parents = children->parents;

	return site->alone || (parents != NULL && inputs_are_distinct(site) &&
						   (parents->kind == QUERY_HERE || query_follows_links(parents, true)));
}

/* Whether an index leads from each parent to its rows, and the query may be asked that way. */
bool
may_start_from_parents(const Site *site, TypedQuery *query, const Children *children)
{
	Link *link = children->up->link;

	return link->forward && site->plan->target != SQL_TO_STORE && link->target->identity != NIL &&
		   !link->target->has_children &&
		   (children->parents == NULL || leads_back(link, children->source->link)) &&
		   !query_reads_flow(query) && !query_can_fail(query) &&
		   bms_is_member(linitial_int(link->source_columns), link->source->leading_columns);
}

/* Rows among which each of the children's parents is once. */
TypedQuery *
possible_parents(const Children *children)
{
	return children->parents != NULL
			   ? children->parents
			   : make_typed(QUERY_CLASS, children->up->type, CARDINALITY_PLURAL, NIL);
}
