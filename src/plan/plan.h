/*
 * plan.h
 *	  Typed query to relational algebra: lowering, then rewrites.
 */
#ifndef RABBIT_PLAN_H
#define RABBIT_PLAN_H

#include "check/typed.h"
#include "plan/target.h"

typedef struct RelPlan RelPlan;

/*
 * The query's input is Void. "scalar_name" names the column of a scalar result.
 * Without "rewrite", only what the result depends on is applied.
 */
extern RelPlan *plan_query(TypedQuery *query, const char *scalar_name, SqlTarget target,
						   bool rewrite);

extern char *plan_to_string(RelPlan *plan);

#endif /* RABBIT_PLAN_H */
