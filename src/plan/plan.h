/*
 * plan.h
 *	  Typed query to relational algebra: lowering, then rewrites. See README.md.
 */
#ifndef RABBIT_PLAN_H
#define RABBIT_PLAN_H

#include "utils/guc.h"

#include "check/typed.h"
#include "plan/demand.h"
#include "plan/passes.h"
#include "plan/target.h"

typedef struct RelPlan RelPlan;

#ifdef USE_ASSERT_CHECKING
#define VERIFY_PLANS_BY_DEFAULT true
#else
#define VERIFY_PLANS_BY_DEFAULT false
#endif

/* Settings. */
extern bool rabbit_enable_rewrites;
extern char *rabbit_disabled_passes;
extern bool rabbit_debug_verify_plans;

extern bool check_disabled_passes(char **value, void **extra, GucSource source);
extern void assign_disabled_passes(const char *value, void *extra);

/* Those that the settings switch off. */
extern PassSet disabled_passes(void);

extern bool pass_is_on(const RelPlan *plan, PassId pass);

#define MAX_OPTIONS 4

/* A point at which the planner has several forms, and leaves it to their prices which is best. */
typedef struct Choice
{
	int pass;
	int place; /* tells it from the pass's other choices, each time that the query is planned */
	bits32 options;
	int usual; /* the option that is never much worse than the others */
	int taken;
	double
		doubts[MAX_OPTIONS]; /* by how much of itself the price of each may be too low, or high */
} Choice;

typedef struct PlanRequest
{
	TypedQuery *query;		 /* its input is Void */
	const char *scalar_name; /* names the column of a scalar result */
	SqlTarget target;
	PassSet disabled;
	List *choices; /* how to make them; any other is made as usual */

	/* If set, is called after each pass. */
	void (*observe)(RelPlan *plan, const char *pass, void *state);
	void *state;

	Demand demand;
} PlanRequest;

extern RelPlan *plan_query(const PlanRequest *request);

/* A copy of the choices that came up. */
extern List *plan_choices(const RelPlan *plan);

/* Whether the query asks for an order, and does not just have one. */
extern bool query_sorts(TypedQuery *query);

#endif /* RABBIT_PLAN_H */
