/*
 * estimate.h
 *	  Rough sizes and costs, for choosing between equivalent plans.
 *
 * The server's planner cannot make these choices, as each side is another SQL
 * statement. The unit of cost is one row of a sequential scan.
 */
#ifndef RABBIT_ESTIMATE_H
#define RABBIT_ESTIMATE_H

#include "plan/algebra.h"

/* For a correlated relation, all but "whole" are for one outer row. */
typedef struct Estimate
{
	double rows;
	double cost;
	double touched; /* the rows that pass through it, which no plan can avoid */
	double whole;	/* the cost of reading all its tables once */
	double weight;	/* of each row that is then grouped or sorted along with all the others */
	bool indexed;	/* an index finds its first rows */
} Estimate;

extern Estimate estimate_rel(RelPlan *plan, RelOp *rel);
extern double estimate_rows(RelPlan *plan, RelOp *rel);
extern double estimate_distinct(RelPlan *plan, List *exprs, double rows);

#endif /* RABBIT_ESTIMATE_H */
