/*
 * price.h
 *	  What the server's plan for a statement is likely to cost.
 */
#ifndef RABBIT_PRICE_H
#define RABBIT_PRICE_H

#include "nodes/plannodes.h"

/* In the server's units. */
typedef struct Price
{
	Cost running; /* infinite if the role may not run it */
	Cost planning;
	int small_sorts; /* aggregations for which sorts_few_values() holds */
} Price;

extern Price price_plan(const PlannedStmt *plan);
extern bool is_cheap(Price price);

/* Whether it has a hash or merge join of a LIMIT's rows, where probes for them may be faster. */
extern bool joins_page_in_bulk(const Plan *plan);

/* Some may be NULL. */
extern List *plan_children(const Plan *plan);

#endif /* RABBIT_PRICE_H */
