/*
 * plan.c
 *	  Running the passes of passlist.h, and the settings that switch them off.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "utils/varlena.h"

#include "compat.h"
#include "plan/lower/output.h"
#include "plan/rewrite/rewrite.h"
#include "plan/verify.h"

typedef struct Pass
{
	const char *name;
	void (*run)(RelPlan *plan);
	bool optional;
} Pass;

static const Pass passes[] = {
#define PASS(id, name, function, optional) {name, function, optional},
#include "plan/passlist.h"
#undef PASS
};

bool rabbit_enable_rewrites = true;
char *rabbit_disabled_passes = NULL;
bool rabbit_debug_verify_plans = VERIFY_PLANS_BY_DEFAULT;

static PassSet named_passes;

static char *
optional_pass_names(void)
{
	StringInfoData names;

	initStringInfo(&names);
	for (int id = 0; id < NUM_PASSES; id++)
	{
		if (passes[id].optional)
			appendStringInfo(&names, "%s%s", names.len > 0 ? ", " : "", passes[id].name);
	}
	return names.data;
}

/* Returns false, with the error's detail set, unless the name is that of an optional pass. */
static bool
add_named_pass(PassSet *set, const char *name)
{
	for (int id = 0; id < NUM_PASSES; id++)
	{
		if (strcmp(passes[id].name, name) != 0)
			continue;
		set->bits[id / BITS_PER_BYTE] |= 1 << (id % BITS_PER_BYTE);
		if (!passes[id].optional)
			GUC_check_errdetail("No query can do without the pass \"%s\".", name);
		return passes[id].optional;
	}
	GUC_check_errdetail("There is no pass named \"%s\".", name);
	return false;
}

bool
check_disabled_passes(char **value, void **extra, GucSource source)
{
	PassSet set = {0};
	List *names;
	bool valid = SplitIdentifierString(pstrdup(*value), ',', &names);
	ListCell *lc;

	if (!valid)
		GUC_check_errdetail("List syntax is invalid.");
	foreach(lc, names)
		valid = valid && add_named_pass(&set, lfirst(lc));
	if (!valid)
	{
		GUC_check_errhint("The optional passes are: %s.", optional_pass_names());
		return false;
	}

	*extra = guc_malloc(LOG, sizeof(PassSet));
	if (*extra == NULL)
		return false;
	*(PassSet *) *extra = set;
	return true;
}

void
assign_disabled_passes(const char *value, void *extra)
{
	named_passes = *(PassSet *) extra;
}

PassSet
disabled_passes(void)
{
	PassSet set = named_passes;

	if (!rabbit_enable_rewrites)
		memset(&set, PG_UINT8_MAX, sizeof(set));
	return set;
}

bool
pass_is_on(const RelPlan *plan, PassId pass)
{
	return !passes[pass].optional || !has_pass(&plan->request->disabled, pass);
}

RelPlan *
plan_query(const PlanRequest *request)
{
	RelPlan *plan = palloc0(sizeof(RelPlan));

	plan->request = request;
	plan->target = request->target;
	for (int id = 0; id < NUM_PASSES; id++)
	{
		if (passes[id].run == NULL || !pass_is_on(plan, id))
			continue;
		passes[id].run(plan);
		if (request->observe != NULL)
			request->observe(plan, passes[id].name, request->state);
		if (rabbit_debug_verify_plans)
			verify_plan(plan, passes[id].name);
	}
	return plan;
}
