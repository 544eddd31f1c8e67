/*
 * kernel.h
 *	  The functions of src/kernels, as the planner and the pricing of plans know them.
 */
#ifndef RABBIT_CATALOG_KERNEL_H
#define RABBIT_CATALOG_KERNEL_H

#include "catalog/class.h"

typedef enum Kernel
{
	KERNEL_FIRST,
	KERNEL_LIST,
	KERNEL_COUNT_DISTINCT,
	KERNEL_DISTINCT,
	KERNEL_MODE,
	KERNEL_PERCENTILE_CONT,
	KERNEL_PERCENTILE_DISC,
	KERNEL_HIERARCHY,
	KERNEL_MEASURE,
	KERNEL_MEASURE_TEXT,
	KERNEL_COUNT,
	KERNEL_SLIDE,
	NOT_A_KERNEL
} Kernel;

/* InvalidOid if the database does not have it yet, or the role's SQL could not safely call it. */
extern Oid kernel_function(Kernel kernel);

extern Kernel kernel_of_function(Oid function);

/* Whether it is a foreign table, or has one among its partitions or the tables of its view. */
extern bool class_is_remote(const EntityClass *class);

/*
 * The most memory that rabbit_hierarchy takes, given the sizes of all that it has kept of keys and
 * parents, and of weights that are not bigints.
 */
static inline Size
hierarchy_bytes(Size nodes, Size key_bytes, Size weight_bytes)
{
	return 40 * nodes + 2 * key_bytes + 8 * weight_bytes;
}

#endif /* RABBIT_CATALOG_KERNEL_H */
