/*
 * kernel.c
 *	  The functions of src/kernels, as the planner and the pricing of plans know them.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "access/htup_details.h"
#include "storage/lmgr.h"

#include "catalog/extension.h"
#include "catalog/internal.h"
#include "catalog/kernel.h"
#include "catalog/lineage.h"

static const char *const kernel_names[NOT_A_KERNEL] = {
	[KERNEL_FIRST] = "rabbit_first",
	[KERNEL_LIST] = "rabbit_list",
	[KERNEL_COUNT_DISTINCT] = "rabbit_count_distinct",
	[KERNEL_DISTINCT] = "rabbit_distinct",
	[KERNEL_MODE] = "rabbit_mode",
	[KERNEL_PERCENTILE_CONT] = "rabbit_percentile_cont",
	[KERNEL_PERCENTILE_DISC] = "rabbit_percentile_disc",
	[KERNEL_HIERARCHY] = "rabbit_hierarchy",
	[KERNEL_MEASURE] = "rabbit_measure",
	[KERNEL_MEASURE_TEXT] = "rabbit_measure_text",
	[KERNEL_COUNT] = "rabbit_count",
	[KERNEL_SLIDE] = "rabbit_slide",
};

/* A kernel takes any types, so a namesake in its schema could capture a call of it. */
Oid
kernel_function(Kernel kernel)
{
	Oid schema = extension_schema();
	CatCList *namesakes =
		SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(kernel_names[kernel]));
	int count = 0;

	for (int i = 0; i < namesakes->n_members; i++)
		count += ((Form_pg_proc) GETSTRUCT(&namesakes->members[i]->tuple))->pronamespace == schema;
	ReleaseSysCacheList(namesakes);
	return count == 1 && schema_is_usable(schema) ? extension_function(kernel_names[kernel])
												  : InvalidOid;
}

Kernel
kernel_of_function(Oid function)
{
	const char *name = function >= FirstNormalObjectId ? get_func_name(function) : NULL;

	for (int kernel = 0; name != NULL && kernel < NOT_A_KERNEL; kernel++)
	{
		if (strcmp(name, kernel_names[kernel]) == 0 && kernel_function(kernel) == function)
			return kernel;
	}
	return NOT_A_KERNEL;
}

bool
class_is_remote(const EntityClass *class)
{
	List *relations = list_make1_oid(class->relid);

	for (int i = 0; i < list_length(relations); i++)
	{
		Oid relid = list_nth_oid(relations, i);
		char kind = get_rel_relkind(relid);
		List *parts;

		CHECK_FOR_INTERRUPTS();
		if (kind == RELKIND_FOREIGN_TABLE)
			return true;
		if (kind == RELKIND_VIEW)
		{
			List *others;
			bool has_policies;

			LockRelationOid(relid, AccessShareLock);
			extract_query_dependencies((Node *) view_query(relid), &parts, &others, &has_policies);
			relations = list_concat_unique_oid(relations, parts);
		}
		else
			relations = list_concat(relations, find_inheritance_children(relid, NoLock));
	}
	return false;
}
