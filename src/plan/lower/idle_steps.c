/*
 * idle_steps.c
 *	  Leaving out steps that make no difference to what reads them.
 *
 * The server carries out each grouping and limit that it is given, however needless.
 */
#include "postgres.h"

#include "plan/lower/idle_steps.h"

/* The rows of a class or a link are in the order of their key, which may prove them distinct. */
bool
is_idle_unique(const Site *site, TypedQuery *query)
{
	List *conditions;
	TypedQuery *rows =
		query->kind == QUERY_UNIQUE ? strip_filters(query_arg(query, 0), &conditions) : query;

	return rows != query && (rows->kind == QUERY_CLASS || rows->kind == QUERY_LINK) &&
		   is_in_order_of_identity(rows) && pass_is_on(site->plan, PASS_DROP_IDLE_STEPS);
}

/* Whether it gives something just where its first argument does. */
static bool
keeps_existence(TypedQuery *query)
{
	switch (query->kind)
	{
		case QUERY_SORT:
		case QUERY_REVERSE:
		case QUERY_UNIQUE:
		case QUERY_FIRST:
			return true;
		case QUERY_GROUP:
			return query->totals == TOTALS_NONE;
		case QUERY_CONNECT:
			return !query_reads_flow(query_arg(query, 0));
		default:
			return query_is_extreme(query);
	}
}

/* p:group(k).first(members), which is unique(p, k). A group that is no total has a member. */
static bool
takes_one_of_each_group(TypedQuery *query)
{
	TypedQuery *groups = query->kind == QUERY_COMPOSE ? query_arg(query, 0) : NULL;
	TypedQuery *members;

	if (groups == NULL || groups->kind != QUERY_GROUP || groups->totals != TOTALS_NONE ||
		query_arg(query, 1)->kind != QUERY_FIRST)
		return false;
	members = query_arg(query_arg(query, 1), 0);
	return members->kind == QUERY_FIELD && members->index == list_length(groups->keys);
}

static bool
is_idle_step(const Site *site, const TypedQuery *aggregate, TypedQuery *step)
{
	if (takes_one_of_each_group(step))
		return aggregate->aggregate->kind == AGGREGATE_COUNT ||
			   aggregate->aggregate->kind == AGGREGATE_EXISTS;
	if (aggregate->aggregate->kind == AGGREGATE_EXISTS)
		return keeps_existence(step);
	return is_idle_unique(site, step) ||
		   (step->kind == QUERY_UNIQUE && query_is_extreme(aggregate));
}

/* exists(first(p)) = exists(p), max(unique(p)) = max(p), and the like. */
TypedQuery *
without_idle_steps(const Site *site, TypedQuery *aggregate)
{
	TypedQuery *values = query_arg(aggregate, 0);

	while (pass_is_on(site->plan, PASS_DROP_IDLE_STEPS) && is_idle_step(site, aggregate, values))
		values = query_arg(values, 0);
	return values != query_arg(aggregate, 0) ? with_argument(aggregate, 0, values) : aggregate;
}
