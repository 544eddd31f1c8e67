/*
 * demand.h
 *	  How little of a query's result its caller needs.
 */
#ifndef RABBIT_DEMAND_H
#define RABBIT_DEMAND_H

#include "nodes/bitmapset.h"
#include "nodes/pg_list.h"

/* Zeroed, it asks for everything. Outputs are counted from 0. */
typedef struct Demand
{
	Bitmapset *unread; /* outputs that may as well be NULL */

	/* If there are keys, only "count" rows after "offset" are needed, by those and in any order. */
	List *keys;				/* outputs */
	Bitmapset *descending;	/* places in that list */
	Bitmapset *nulls_first; /* likewise */
	List *conditions; /* that rows must pass first; a Var's attribute number is its output + 1 */
	int64 offset;
	int64 count;
} Demand;

extern Demand copy_demand(const Demand *demand);
extern bool demands_are_equal(const Demand *a, const Demand *b);

#endif /* RABBIT_DEMAND_H */
