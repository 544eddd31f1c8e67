/*
 * parents.c
 *	  Making groups and distinct values from the rows that their key refers to.
 *
 *	   child:filter(c):group(parent) = parent:filter(exists(child:filter(c)))
 *
 * The members are then a link, so an index can give the first few of each, and a
 * condition on the parent is tested before any child is read. It fails if a child
 * that passes can have no parent, since those make a group too; and a link may not see the
 * rows of an inheritance child, which the class does.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "plan/choice.h"
#include "plan/lower/binding.h"
#include "plan/lower/parents.h"
#include "plan/lower/pieces.h"
#include "plan/lower/plural.h"
#include "plan/lower/singular.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"

/* The same query, asked of the link's target; NULL if it reads its input in another way too. */
static TypedQuery *
ask_of_target(TypedQuery *query, Link *link)
{
	bool per_value = query->kind == QUERY_COMPOSE || query->kind == QUERY_FILTER;
	TypedQuery *copy;
	ListCell *lc;

	check_stack_depth();
	if (query->kind == QUERY_LINK && query->link == link)
		return make_typed(QUERY_HERE, query->type, CARDINALITY_SINGULAR, NIL);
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

/* The link that the key is, or that a condition follows from the column that the key is. */
static TypedQuery *
find_key_link(TypedQuery *key, EntityClass *class, List *conditions)
{
	ListCell *lc;

	if (key->kind == QUERY_LINK)
		return key;
	foreach(lc, key->kind == QUERY_COLUMN ? conditions : NIL)
	{
		TypedQuery *step = find_query_node(lfirst(lc), QUERY_LINK);

		if (step != NULL && step->link->source == class && step->link->interchangeable &&
			equal(step->link->source_columns, list_make1_int(key->index)))
			return step;
	}
	return NULL;
}

/* Whether each row that passes has a parent, so that no group lacks one. */
static bool
all_have_parents(TypedQuery *up, List *conditions)
{
	ListCell *lc;

	foreach(lc, up->link->target->has_children ? NIL : conditions)
	{
		TypedQuery *test = lfirst(lc);
		TypedQuery *moved;

		if (test->kind == QUERY_AGGREGATE && test->aggregate->kind == AGGREGATE_EXISTS)
			test = query_arg(test, 0);
		moved = ask_of_target(test, up->link);
		if (moved != NULL && query_is_strict(moved))
			return true;
	}
	return up->cardinality == CARDINALITY_SINGULAR;
}

/* Whether an index leads from each parent to its rows, and the query may be asked that way. */
static bool
may_start_from_parents(const Site *site, TypedQuery *query, const TypedQuery *up)
{
	return up->link->forward && site->plan->target != SQL_TO_STORE &&
		   up->type->class->identity != NIL && !query_reads_flow(query) && !query_can_fail(query) &&
		   bms_is_member(linitial_int(up->link->source_columns), up->link->source->leading_columns);
}

/* The parents of the class's rows that pass. Sets *children to the step from one to those. */
static Stream *
parents_with_children(const Site *site, TypedQuery *class, List *conditions, TypedQuery *up,
					  TypedQuery **children)
{
	TypedQuery *parents = make_typed(QUERY_CLASS, up->type, CARDINALITY_PLURAL, NIL);
	List *of_parent = NIL;
	ListCell *lc;

	foreach(lc, conditions)
	{
		TypedQuery *moved = ask_of_target(lfirst(lc), up->link);

		if (moved == NULL)
			continue;
		of_parent = lappend(of_parent, moved);
		conditions = foreach_delete_current(conditions, lc);
	}
	*children = apply_filters(reverse_step(up->link, class->type), conditions);
	return lower_sequence(site, apply_filters(parents, lappend(of_parent, make_exists(*children))));
}

/* Returns NULL if the group is to be made from its members. */
Stream *
groups_from_parents(const Site *site, TypedQuery *query)
{
	TypedKey *key = linitial(query->keys);
	List *conditions;
	TypedQuery *sort = query_arg(query, 0)->kind == QUERY_SORT ? query_arg(query, 0) : NULL;
	TypedQuery *class = strip_filters(query_arg(sort != NULL ? sort : query, 0), &conditions);
	TypedQuery *up = class->kind == QUERY_CLASS
						 ? find_key_link(key->query, class->type->class, conditions)
						 : NULL;
	TypedQuery *members;
	Binding *binding;
	Stream *groups;
	Site inside;

	if (up == NULL || list_length(query->keys) > 1 || query->totals != TOTALS_NONE ||
		!may_start_from_parents(site, query, up) || !all_have_parents(up, conditions) ||
		!choose_rewrite(site->plan, PASS_PARENTS_FOR_GROUPS, query->location, true))
		return NULL;

	groups = parents_with_children(site, class, conditions, up, &members);
	if (sort != NULL)
		members = with_argument(sort, 0, members);
	inside = rows_site(site, groups);

	binding = palloc0(sizeof(Binding));
	binding->value = inside.input;
	if (key->query != up)
	{
		TypedQuery *column = make_typed(QUERY_COLUMN, key->query->type, CARDINALITY_SINGULAR, NIL);

		column->index = linitial_int(up->link->target_columns);
		binding->value = lower_value(&inside, column);
	}
	groups->order = piece_order(value_pieces(&inside, binding->value, key->query->type, PIECES_KEY),
								key->descending);
	groups->value = make_value(query->type);
	groups->value->fields = list_make2(binding, bind_query(&inside, members));
	return groups;
}

/*
 * unique(child:filter(c).parent) = parent:filter(exists(child:filter(c)))
 *
 * One child of each parent is then enough. Returns NULL if all are to be read.
 */
Stream *
unique_parents(const Site *site, TypedQuery *query)
{
	TypedQuery *path = query_arg(query, 0);
	TypedQuery *up = path->kind == QUERY_COMPOSE ? query_arg(path, 1) : NULL;
	List *conditions;
	TypedQuery *class = up != NULL ? strip_filters(query_arg(path, 0), &conditions) : NULL;
	TypedQuery *children;
	Stream *parents;
	Site inside;

	if (up == NULL || up->kind != QUERY_LINK || class->kind != QUERY_CLASS ||
		!may_start_from_parents(site, query, up) ||
		!choose_rewrite(site->plan, PASS_PARENTS_FOR_GROUPS, query->location, true))
		return NULL;
	parents = parents_with_children(site, class, conditions, up, &children);
	inside = rows_site(site, parents);
	parents->order = piece_order(value_pieces(&inside, inside.input, up->type, PIECES_KEY), false);
	return parents;
}
