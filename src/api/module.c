/*
 * module.c
 *	  Loading the library, and its settings.
 */
#include "postgres.h"

#include "fmgr.h"
#include "utils/guc.h"

#include "compat.h"
#include "compile.h"
#include "exec/staleness.h"

PG_MODULE_MAGIC;

void
_PG_init(void)
{
	DefineCustomBoolVariable("rabbit.enable_rewrites",
							 "Enables the rewrites that make a Rabbit query's SQL faster.",
							 "They never change a result.", &rabbit_enable_rewrites, true,
							 PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable(
		"rabbit.trust_keys", "Lets Rabbit rely on valid foreign keys.",
		"Turn it off if rows have been loaded without their keys being checked.",
		&rabbit_trust_keys, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable(
		"rabbit.debug_print_trees", "Prints what each stage of the Rabbit compiler produces.", NULL,
		&rabbit_debug_print_trees, false, PGC_USERSET, GUC_NOT_IN_SAMPLE, NULL, NULL, NULL);
	MarkGUCPrefixReserved("rabbit");
	watch_catalog_changes();
}
