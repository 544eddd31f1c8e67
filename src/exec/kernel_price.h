/*
 * kernel_price.h
 *	  What the kernels of an aggregation cost, beyond what the server charges for a function.
 */
#ifndef RABBIT_EXEC_KERNEL_PRICE_H
#define RABBIT_EXEC_KERNEL_PRICE_H

#include "nodes/plannodes.h"

/* As a number of rows that take as long to handle. */
extern double kernel_surcharge(const Agg *groups, List *rtable);

/* Whether it sorts each group for a DISTINCT call, and they are small and seldom repeat a value. */
extern bool sorts_few_values(const Agg *groups, List *rtable);

#endif /* RABBIT_EXEC_KERNEL_PRICE_H */
