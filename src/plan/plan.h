/*
 * plan.h
 *	  Typed query to relational algebra: lowering, then rewrites. See README.md.
 */
#ifndef RABBIT_PLAN_H
#define RABBIT_PLAN_H

#include "utils/guc.h"

#include "check/typed.h"
#include "plan/target.h"

typedef struct RelPlan RelPlan;

/* A bit for each pass. */
typedef uint64 PassSet;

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

typedef struct PlanRequest
{
	TypedQuery *query;		 /* its input is Void */
	const char *scalar_name; /* names the column of a scalar result */
	SqlTarget target;
	PassSet disabled;

	/* If set, is called after each pass. */
	void (*observe)(RelPlan *plan, const char *pass, void *state);
	void *state;
} PlanRequest;

extern RelPlan *plan_query(const PlanRequest *request);

#endif /* RABBIT_PLAN_H */
