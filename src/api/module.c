/*
 * module.c
 *	  Loading the library, and its settings.
 */
#include "postgres.h"

#include "fmgr.h"
#include "utils/guc.h"

#include "api/table.h"
#include "compat.h"
#include "compile.h"
#include "exec/staleness.h"
#include "inlining/inlining.h"
#include "kernels/count.h"
#include "plan/plan.h"

PG_MODULE_MAGIC;

void
_PG_init(void)
{
	DefineCustomBoolVariable("rabbit.enable_rewrites",
							 "Enables the rewrites that make a Rabbit query's SQL faster.",
							 "They never change a result.", &rabbit_enable_rewrites, true,
							 PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomStringVariable(
		"rabbit.disabled_passes",
		"Switches off some of the rewrites that make a Rabbit query's SQL faster.",
		"A list of names, separated by commas.", &rabbit_disabled_passes, "", PGC_USERSET,
		GUC_LIST_INPUT | GUC_EXPLAIN, check_disabled_passes, assign_disabled_passes, NULL);
	DefineCustomBoolVariable(
		"rabbit.enable_inlining",
		"Enables planning a call of Rabbit as part of the statement that makes it.", NULL,
		&rabbit_enable_inlining, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable(
		"rabbit.trust_keys", "Lets Rabbit rely on valid foreign keys.",
		"Turn it off if rows have been loaded without their keys being checked.",
		&rabbit_trust_keys, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable(
		"rabbit.debug_print_trees", "Prints what each stage of the Rabbit compiler produces.", NULL,
		&rabbit_debug_print_trees, false, PGC_USERSET, GUC_NOT_IN_SAMPLE, NULL, NULL, NULL);
	DefineCustomBoolVariable("rabbit.debug_verify_plans",
							 "Checks a Rabbit query's plan after each pass.", NULL,
							 &rabbit_debug_verify_plans, VERIFY_PLANS_BY_DEFAULT, PGC_USERSET,
							 GUC_NOT_IN_SAMPLE, NULL, NULL, NULL);
	MarkGUCPrefixReserved("rabbit");
	watch_catalog_changes();
	install_table_hooks();
	install_planner_hooks();
	install_executor_hook();
	install_count_hook();
}
