/*
 * demand.c
 *	  How little of a query's result its caller needs.
 */
#include "postgres.h"

#include "plan/demand.h"

Demand
copy_demand(const Demand *demand)
{
	return (Demand){bms_copy(demand->unread),
					list_copy(demand->keys),
					bms_copy(demand->descending),
					bms_copy(demand->nulls_first),
					copyObjectImpl(demand->conditions),
					demand->offset,
					demand->count};
}

bool
demands_are_equal(const Demand *a, const Demand *b)
{
	return bms_equal(a->unread, b->unread) && equal(a->keys, b->keys) &&
		   equal(a->conditions, b->conditions) && bms_equal(a->descending, b->descending) &&
		   bms_equal(a->nulls_first, b->nulls_first) && a->offset == b->offset &&
		   a->count == b->count;
}
