/*
 * group_pages.c
 *	  Finding the first few groups by an optional link, or the first few members of each.
 *
 *	   child:group(parent) = append(child:filter(exists(parent)):group(parent),
 *									child:filter(not exists(parent)):group(parent))
 *
 * The first part can be read from an index of the parents (parents.c), and limit_branches() leaves
 * the second unread if it comes after the page. The steps that follow the group are taken in each
 * part, where all their fields are computed. So they must not read the flow, fail, or keep a value
 * with "let", which an append would lose.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "plan/choice.h"
#include "plan/lower/group_pages.h"
#include "plan/lower/parents.h"

/* What a query is made from by steps that keep its order, and give at most one value for each. */
static TypedQuery *
ordered_source(TypedQuery *query)
{
	while (query->kind != QUERY_SORT && query->kind != QUERY_REVERSE &&
		   step_source(query, false) != NULL)
		query = step_source(query, false);
	return query;
}

static TypedQuery *
keep_if_exists(TypedQuery *values, TypedQuery *attribute, bool exists)
{
	TypedQuery *test = make_exists(attribute);

	return apply_filters(values, list_make1(exists ? test : make_negation(test)));
}

/* The query, for those members of its groups that have a parent, or for those that have none. */
static TypedQuery *
with_members(TypedQuery *query, TypedQuery *group, TypedQuery *up, bool have_parents)
{
	TypedQuery *members = query_arg(group, 0);

	if (members->kind == QUERY_SORT)
		members =
			with_argument(members, 0, keep_if_exists(query_arg(members, 0), up, have_parents));
	else
		members = keep_if_exists(members, up, have_parents);
	return replace_source(query, group, with_argument(group, 0, members));
}

/*
 * Whether a key of the query's values is that of the groups which they come from, or one of its
 * columns, and so is missing for the group with no parent. Sets *column, to -1 for the first.
 */
static bool
is_of_parent(TypedQuery *query, TypedQuery *key, int *column)
{
	*column = -1;
	for (;; query = query_arg(query, 0))
	{
		if (key->kind == QUERY_COMPOSE && query_arg(key, 1)->kind == QUERY_COLUMN && *column < 0)
		{
			*column = query_arg(key, 1)->index;
			key = query_arg(key, 0);
		}
		if (key->kind != QUERY_FIELD || key->index < 0)
			return false;
		if (query->kind == QUERY_GROUP)
			return key->index == 0;
		if (query->kind == QUERY_SELECT)
			key = query_arg(query, key->index + 1);
		else if (query->kind != QUERY_FILTER && query->kind != QUERY_SORT)
			return false;
	}
}

/* The link that the groups are by, if the query's steps may be taken in each part; else NULL. */
static TypedQuery *
splitting_link(const Site *site, TypedQuery *query, TypedQuery *group)
{
	TypedQuery *up = group->kind == QUERY_GROUP ? link_with_orphans(site, group) : NULL;

	return up != NULL && !keeps_anything(query->type) && !query_can_fail(query) ? up : NULL;
}

static TypedQuery *
in_two_parts(TypedQuery *query, TypedQuery *group, TypedQuery *up)
{
	return append_both(with_members(query, group, up, true), with_members(query, group, up, false));
}

/*
 * The link that the groups are by, if they are to be split for the order of this column of its
 * target. The child's own index already gives the order of a proven key.
 */
static TypedQuery *
choose_split(const Site *site, TypedQuery *query, TypedQuery *group, int column)
{
	TypedQuery *up = splitting_link(site, query, group);

	if (up == NULL)
		return NULL;
	if (column < 0)
		column = linitial_int(up->link->target->compared);
	return bms_is_member(column, up->link->target->indexed_columns) &&
				   !(up->link->proven && list_member_int(up->link->target_columns, column)) &&
				   choose_rewrite(site->plan, PASS_SPLIT_ORPHANS, group->location, false)
			   ? up
			   : NULL;
}

/* An append of the query's values that have the key and those that lack it; or NULL. */
TypedQuery *
split_by_key(const Site *site, TypedQuery *query, TypedQuery *key, bool missing_first)
{
	TypedQuery *group = path_source(query, false);
	TypedQuery *of_parents;
	TypedQuery *present;
	TypedQuery *missing;
	TypedQuery *up;
	int column;

	if (!is_of_parent(query, key, &column) || group->kind != QUERY_GROUP ||
		(up = choose_split(site, query, group, column)) == NULL)
		return NULL;
	of_parents = with_members(query, group, up, true);
	present = keep_if_exists(of_parents, key, true);
	missing =
		append_both(keep_if_exists(of_parents, key, false), with_members(query, group, up, false));
	return missing_first ? append_both(missing, present) : append_both(present, missing);
}

/* A missing key sorts last in either direction. */
static TypedQuery *
split_sort(const Site *site, TypedQuery *sort)
{
	TypedQuery *values = query_arg(sort, 0);
	TypedQuery *parts =
		ordered_source(values)->kind == QUERY_GROUP && !query_reads_flow(sort)
			? split_by_key(site, values, ((TypedKey *) linitial(sort->keys))->query, false)
			: NULL;

	return parts != NULL ? append_both(with_argument(sort, 0, query_arg(parts, 0)),
									   with_argument(sort, 0, query_arg(parts, 1)))
						 : NULL;
}

/* The same values in the same order, of which only the first few are wanted. */
TypedQuery *
split_for_page(const Site *site, TypedQuery *query)
{
	TypedQuery *source = ordered_source(query);
	TypedQuery *parts;
	TypedQuery *up;

	check_stack_depth();
	if (query->kind == QUERY_SKIP)
		return with_argument(query, 0, split_for_page(site, query_arg(query, 0)));
	if (source->kind == QUERY_SORT && (parts = split_sort(site, source)) != NULL)
		return replace_source(query, source, parts);
	up = choose_split(site, query, source, -1);
	return up != NULL ? in_two_parts(query, source, up) : query;
}

/* Whether some part of it wants only the first few of a sequence, or an extreme. */
static bool
wants_few(TypedQuery *query)
{
	ListCell *lc;

	foreach(lc, query_children(query))
	{
		if (wants_few(lfirst(lc)))
			return true;
	}
	return query->kind == QUERY_FIRST || query->kind == QUERY_TAKE || query_is_extreme(query);
}

/* A step from groups, split so that each parent's few members are a probe; or NULL. */
TypedQuery *
split_for_members(const Site *site, TypedQuery *step)
{
	List *conditions;
	TypedQuery *group = strip_filters(query_arg(step, 0), &conditions);
	TypedQuery *up;
	ListCell *lc;

	if (group->kind != QUERY_GROUP || path_source(step, true) != group ||
		(up = splitting_link(site, step, group)) == NULL)
		return NULL;
	foreach(lc, path_arguments(step, group))
	{
		if (wants_few(lfirst(lc)))
			return choose_rewrite(site->plan, PASS_SPLIT_ORPHANS, group->location, false)
					   ? in_two_parts(step, group, up)
					   : NULL;
	}
	return NULL;
}
