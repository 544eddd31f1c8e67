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

/* The column of a link's target that has the same value as this one of its source. */
static TypedQuery *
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
bool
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

/* The class of a group's members, and the conditions that they have passed. */
static TypedQuery *
members_class(TypedQuery *group, List **conditions)
{
	TypedQuery *members = query_arg(group, 0);

	return strip_filters(members->kind == QUERY_SORT ? query_arg(members, 0) : members, conditions);
}

/* The link from a group's members that its one key stands for, if it may be followed backward. */
static TypedQuery *
group_link(const Site *site, TypedQuery *group, TypedQuery *class, List *conditions)
{
	TypedQuery *key = ((TypedKey *) linitial(group->keys))->query;
	TypedQuery *up;

	if (class->kind != QUERY_CLASS || list_length(group->keys) != 1 || group->totals != TOTALS_NONE)
		return NULL;
	up = find_key_link(key, class->type->class, conditions);
	if (up == NULL)
		up = link_of_step(key, class->type->class, group->link);
	return up != NULL && may_start_from_parents(site, group, up) ? up : NULL;
}

/* The key of a group that could be made from parents if each member had one; else NULL. */
TypedQuery *
link_with_orphans(const Site *site, TypedQuery *group)
{
	List *conditions;
	TypedQuery *class = members_class(group, &conditions);
	TypedQuery *up = group_link(site, group, class, conditions);

	return up == ((TypedKey *) linitial(group->keys))->query && !all_have_parents(up, conditions)
			   ? up
			   : NULL;
}

/* What a step that stands for the link gives for the children of the site's input. */
static Value *
value_for_parent(const Site *site, TypedQuery *step, const Link *link)
{
	if (step->kind == QUERY_LINK)
		return site->input;
	return lower_value(site, step->kind == QUERY_COMPOSE ? query_arg(step, 1)
														 : referenced_column(step, link));
}

/* Returns NULL if the group is to be made from its members. */
Stream *
groups_from_parents(const Site *site, TypedQuery *query)
{
	TypedKey *key = linitial(query->keys);
	List *conditions;
	TypedQuery *sort = query_arg(query, 0)->kind == QUERY_SORT ? query_arg(query, 0) : NULL;
	TypedQuery *class = members_class(query, &conditions);
	TypedQuery *up = group_link(site, query, class, conditions);
	TypedQuery *members;
	Binding *binding;
	Stream *groups;
	Site inside;
	bool names_parent;

	if (up == NULL || !all_have_parents(up, conditions))
		return NULL;

	/* A query that names only the key's values usually has no use for the parents' table. */
	names_parent = find_key_link(key->query, class->type->class, conditions) != NULL;
	if (!choose_rewrite(site->plan, PASS_PARENTS_FOR_GROUPS, query->location, names_parent))
		return NULL;

	groups = parents_with_children(site, class, conditions, up, &members);
	if (sort != NULL)
		members = with_argument(sort, 0, members);
	inside = rows_site(site, groups);

	binding = palloc0(sizeof(Binding));
	binding->value = value_for_parent(&inside, key->query, up->link);
	groups->order = piece_order(value_pieces(&inside, binding->value, key->query->type, PIECES_KEY),
								key->descending);
	groups->value = make_value(query->type);
	groups->value->fields = list_make2(binding, bind_query(&inside, members));
	return groups;
}

/*
 * unique(child:filter(c).parent) = parent:filter(exists(child:filter(c)))
 *
 * One child of each parent is then enough. It holds for the key's column too, if each value of that
 * has a parent. Returns NULL if all children are to be read.
 */
Stream *
unique_parents(const Site *site, TypedQuery *query)
{
	TypedQuery *path = query_arg(query, 0);
	List *conditions;
	TypedQuery *class =
		path->kind == QUERY_COMPOSE ? strip_filters(query_arg(path, 0), &conditions) : path;
	TypedQuery *up = path != class && class->kind == QUERY_CLASS
						 ? link_of_step(query_arg(path, 1), class->type->class, query->link)
						 : NULL;
	TypedQuery *children;
	Stream *parents;
	Site inside;

	if (up == NULL || !may_start_from_parents(site, query, up) ||
		!choose_rewrite(site->plan, PASS_PARENTS_FOR_GROUPS, query->location, true))
		return NULL;
	parents = parents_with_children(site, class, conditions, up, &children);
	inside = rows_site(site, parents);
	if (up != query_arg(path, 1))
		parents->value = present_value(value_for_parent(&inside, query_arg(path, 1), up->link));
	parents->order =
		piece_order(value_pieces(&inside, parents->value, query->type, PIECES_KEY), false);
	return parents;
}
