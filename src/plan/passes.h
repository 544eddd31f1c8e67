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

#define PASS_BIT(id) ((PassSet) 1 << (id))

extern bool pass_is_on(const RelPlan *plan, PassId pass);

#endif /* RABBIT_PASSES_H */
