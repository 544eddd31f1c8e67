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

#include "plan/choice.h"
#include "plan/lower/binding.h"
#include "plan/lower/children.h"
#include "plan/lower/parents.h"
#include "plan/lower/pieces.h"
#include "plan/lower/plural.h"
#include "plan/lower/singular.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"

/* The link that the key is, or that a condition follows from the column that the key is. */
static TypedQuery *
find_key_link(TypedQuery *key, const Children *children)
{
	ListCell *lc;

	if (key->kind == QUERY_LINK)
		return key;
	foreach(lc, key->kind == QUERY_COLUMN ? children->conditions : NIL)
	{
		TypedQuery *step = find_query_node(lfirst(lc), QUERY_LINK);

		if (step != NULL && step->link->source == children->source->type->class &&
			step->link->interchangeable &&
			equal(step->link->source_columns, list_make1_int(key->index)))
			return step;
	}
	return NULL;
}

/* The parents of the rows that pass. Sets *step to the one from a parent to those. */
static Stream *
parents_with_children(const Site *site, const Children *children, TypedQuery **step)
{
	List *of_parent = NIL;
	ListCell *lc;

	*step = reverse_step(children->up->link, children->source->type);
	foreach(lc, children->conditions)
	{
		TypedQuery *moved = ask_of_target(lfirst(lc), children->up->link);

		if (moved != NULL)
			of_parent = lappend(of_parent, moved);
		else
			*step = apply_filters(*step, list_make1(lfirst(lc)));
	}
	return lower_sequence(
		site, apply_filters(possible_parents(children), lappend(of_parent, make_exists(*step))));
}

/* Whether the group's one key stands for a link from its members that may be followed backward. */
static bool
is_by_parent(const Site *site, TypedQuery *group, Children *children)
{
	TypedQuery *members = query_arg(group, 0);
	TypedQuery *key = ((TypedKey *) linitial(group->keys))->query;

	if (list_length(group->keys) != 1 || group->totals != TOTALS_NONE ||
		!find_children(site, members->kind == QUERY_SORT ? query_arg(members, 0) : members,
					   children))
		return false;
	children->up = find_key_link(key, children);
	if (children->up == NULL)
		children->up = link_of_step(key, members->type->class, group->link);
	return children->up != NULL && may_start_from_parents(site, group, children);
}

/*
 * The link of a group that could be made from parents if each member had one, and in which those
 * that have none make the one group without a key; else NULL.
 */
TypedQuery *
link_with_orphans(const Site *site, TypedQuery *group)
{
	TypedQuery *key = ((TypedKey *) linitial(group->keys))->query;
	Children children;
	ListCell *lc;

	if (!is_by_parent(site, group, &children) || all_have_parents(&children) ||
		(key->kind == QUERY_COLUMN && !children.up->link->proven))
		return NULL;
	foreach(lc, children.conditions)
	{
		if (query_equal(lfirst(lc), make_negation(make_exists(children.up))))
			return NULL;
	}
	return children.up;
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
	TypedQuery *sort = query_arg(query, 0)->kind == QUERY_SORT ? query_arg(query, 0) : NULL;
	Children children;
	TypedQuery *members;
	Binding *binding;
	Stream *groups;
	Site inside;
	bool names_parent;

	if (!is_by_parent(site, query, &children) || !all_have_parents(&children))
		return NULL;

	/* A query that names only the key's values usually has no use for the parents' table. */
	names_parent = find_key_link(key->query, &children) != NULL;
	if (!choose_rewrite(site->plan, PASS_PARENTS_FOR_GROUPS, query->location, names_parent))
		return NULL;

	groups = parents_with_children(site, &children, &members);
	if (sort != NULL)
		members = with_argument(sort, 0, members);
	inside = rows_site(site, groups);

	binding = palloc0(sizeof(Binding));
	binding->value = value_for_parent(&inside, key->query, children.up->link);
	groups->order = piece_order(value_pieces(&inside, binding->value, key->query->type, PIECES_KEY),
								key->descending);
	groups->value = make_value(query->type);
	groups->value->fields = list_make2(binding, bind_query(&inside, members));
	return groups;
}

static Stream *
in_order_of_values(const Site *site, Stream *rows, ValueType *type)
{
	Site inside = rows_site(site, rows);

	rows->order = piece_order(value_pieces(&inside, rows->value, type, PIECES_KEY), false);
	return rows;
}

/* union(a.parent, b.parent) = parent:filter(exists(a) | exists(b)) */
static Stream *
united_parents(const Site *site, TypedQuery *query)
{
	TypedQuery *parent = make_typed(QUERY_CLASS, query->type, CARDINALITY_PLURAL, NIL);
	List *tests = NIL;
	ListCell *lc;

	foreach(lc, query_arg(query, 0)->args)
	{
		TypedQuery *path = lfirst(lc);
		Children children;
		TypedQuery *step;

		if (path->kind != QUERY_COMPOSE || query_arg(path, 1)->kind != QUERY_LINK ||
			!find_children(site, query_arg(path, 0), &children) || children.parents != NULL)
			return NULL;
		children.up = query_arg(path, 1);
		if (!may_start_from_parents(site, query, &children))
			return NULL;
		step = reverse_step(children.up->link, children.source->type);
		tests = lappend(tests, make_exists(apply_filters(step, children.conditions)));
	}
	if (!choose_rewrite(site->plan, PASS_PARENTS_FOR_GROUPS, query->location, false))
		return NULL;
	return in_order_of_values(
		site, lower_sequence(site, apply_filters(parent, list_make1(make_disjunction(tests)))),
		query->type);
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
	Children children;
	TypedQuery *step;
	Stream *parents;
	Site inside;

	if (path->kind == QUERY_APPEND)
		return united_parents(site, query);
	if (path->kind != QUERY_COMPOSE || !find_children(site, query_arg(path, 0), &children))
		return NULL;
	children.up = link_of_step(query_arg(path, 1), children.source->type->class, query->link);
	if (children.up == NULL || !may_start_from_parents(site, query, &children) ||
		!choose_rewrite(site->plan, PASS_PARENTS_FOR_GROUPS, query->location, true))
		return NULL;
	parents = parents_with_children(site, &children, &step);
	inside = rows_site(site, parents);
	if (children.up != query_arg(path, 1))
		parents->value =
			present_value(value_for_parent(&inside, query_arg(path, 1), children.up->link));
	return in_order_of_values(site, parents, query->type);
}
