/*
 * passes.h
 *	  The planner's passes by name, and which of them are switched on.
 */
#ifndef RABBIT_PASSES_H
#define RABBIT_PASSES_H

#include "plan/plan.h"

typedef enum PassId
{
#define PASS(id, name, function, optional) id,
#include "plan/passlist.h"
#undef PASS
	NUM_PASSES
} PassId;

extern bool pass_is_on(const RelPlan *plan, PassId pass);

/* With weigh_costs off, each rewrite applies wherever it is right, which is how tests reach it. */
#define worth_it(plan, estimate) (!pass_is_on(plan, PASS_WEIGH_COSTS) || (estimate))

#endif /* RABBIT_PASSES_H */
