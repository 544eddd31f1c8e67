/*
 * kernel_price.c
 *	  What the kernels of an aggregation cost, beyond what the server charges for a function.
 *
 * The server takes a state to have one size, but most of these grow with their input. A kernel that
 * is not expected to fit in memory is priced so that any form without it wins. The server charges
 * nothing for the sorts inside the aggregates that kernels replace, so those are added here too.
 */
#include "postgres.h"

#include <math.h>

#include "access/htup_details.h"
#include "catalog/pg_statistic.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "catalog/kernel.h"
#include "exec/kernel_price.h"
#include "compat.h"
#include "catalog/pg_class.h"
#include "catalog/pg_type.h"

/* For each row, these take as long as handling so many. */
#define KEPT_VALUE_IN_ROWS 1
#define TALLY_IN_ROWS 2
#define TALLY_OF_FIELDS_IN_ROWS 6
#define SORTED_VALUE_IN_ROWS 2
#define COMPARISON_IN_ROWS 0.5
#define NODE_IN_ROWS 8
#define MISFIT_IN_ROWS 10000

/* A store doubles when it is full. */
#define SLACK 1.5
#define TALLY_ENTRY_BYTES 20
#define NODE_OVERHEAD_BYTES 14

/* Within these, sorting a group is quicker than hashing its values and then counting those. */
#define FEW_VALUES 64
#define FEW_REPEATS 3

typedef struct Estimate
{
	List *rtable;
	double rows;
	double groups;
	List *states; /* the numbers of those that have been counted */
	double work;  /* in rows */
	double bytes; /* of all groups */
	int growing;  /* states that count toward those */
	bool sorts_few_values;
} Estimate;

/* The table that a column comes from, unchanged; else InvalidOid. */
static Oid
table_of(const Estimate *estimate, const Node *node)
{
	const Var *var = (const Var *) node;

	if (!IsA(node, Var) || var->varnosyn < 1 || var->varnosyn > list_length(estimate->rtable))
		return InvalidOid;
	return rt_fetch(var->varnosyn, estimate->rtable)->rtekind == RTE_RELATION
			   ? rt_fetch(var->varnosyn, estimate->rtable)->relid
			   : InvalidOid;
}

static double
value_bytes(const Estimate *estimate, Node *node)
{
	Oid table = table_of(estimate, node);
	double bytes = OidIsValid(table) ? get_attavgwidth(table, ((Var *) node)->varattnosyn) : 0;
	ListCell *lc;

	if (!IsA(node, RowExpr))
		return bytes > 0 ? bytes : get_typavgwidth(exprType(node), exprTypmod(node));
	foreach(lc, ((RowExpr *) node)->args)
		bytes += value_bytes(estimate, lfirst(lc));
	return bytes + MAXALIGN(SizeofHeapTupleHeader);
}

static Node *
argument(const Aggref *call, int n)
{
	return (Node *) list_nth_node(TargetEntry, call->args, n)->expr;
}

static double
bytes_from(const Estimate *estimate, const Aggref *call, int first)
{
	double bytes = 0;

	for (int i = first; i < list_length(call->args); i++)
		bytes += 1 + value_bytes(estimate, argument(call, i));
	return bytes;
}

/* In all groups together. */
static double
distinct_values(const Estimate *estimate, Node *value)
{
	Oid table = table_of(estimate, value);
	HeapTuple statistics =
		OidIsValid(table)
			? SearchSysCache3(STATRELATTINH, ObjectIdGetDatum(table),
							  Int16GetDatum(((Var *) value)->varattnosyn),
							  BoolGetDatum(get_rel_relkind(table) == RELKIND_PARTITIONED_TABLE))
			: NULL;
	double count = 0;

	if (HeapTupleIsValid(statistics))
	{
		count = ((Form_pg_statistic) GETSTRUCT(statistics))->stadistinct;
		ReleaseSysCache(statistics);
	}
	return count > 0 ? Min(estimate->rows, count * estimate->groups) : estimate->rows;
}

static void
add_state(Estimate *estimate, double work_per_row, double bytes)
{
	estimate->work += work_per_row * estimate->rows;
	estimate->bytes += bytes;
	estimate->growing++;
}

static void
estimate_call(Estimate *estimate, const Aggref *call)
{
	double rows = estimate->rows;

	switch (kernel_of_function(call->aggfnoid))
	{
		case KERNEL_LIST:
			add_state(estimate, KEPT_VALUE_IN_ROWS, SLACK * rows * bytes_from(estimate, call, 1));
			break;
		case KERNEL_PERCENTILE_CONT:
		case KERNEL_PERCENTILE_DISC:
			add_state(estimate, 0, SLACK * rows * value_bytes(estimate, argument(call, 0)));
			break;
		case KERNEL_COUNT_DISTINCT:
		case KERNEL_DISTINCT:
		case KERNEL_MODE:
			add_state(estimate,
					  IsA(argument(call, 0), RowExpr) ? TALLY_OF_FIELDS_IN_ROWS : TALLY_IN_ROWS,
					  SLACK * distinct_values(estimate, argument(call, 0)) *
						  (TALLY_ENTRY_BYTES + value_bytes(estimate, argument(call, 0))));
			break;
		case KERNEL_HIERARCHY:
			add_state(estimate, NODE_IN_ROWS,
					  rows * (double) hierarchy_bytes(
								 1, NODE_OVERHEAD_BYTES + (Size) bytes_from(estimate, call, 2),
								 exprType(argument(call, 1)) != INT8OID
									 ? (Size) value_bytes(estimate, argument(call, 1))
									 : 0));
			break;
		default:
			estimate->sorts_few_values |=
				call->aggdistinct != NIL && rows < FEW_VALUES * estimate->groups &&
				rows < FEW_REPEATS * distinct_values(estimate, argument(call, 0));
			if (aggregate_sorts(call))
				estimate->work +=
					rows * (SORTED_VALUE_IN_ROWS +
							COMPARISON_IN_ROWS * log2(Max(rows / estimate->groups, 1)));
			break;
	}
}

static bool
find_calls(Node *node, Estimate *estimate)
{
	const Aggref *call = (const Aggref *) node;

	if (node == NULL)
		return false;
	if (!IsA(node, Aggref))
		return expression_tree_walker(node, find_calls, estimate);
	if (!list_member_int(estimate->states, call->aggtransno))
		estimate_call(estimate, call);
	estimate->states = lappend_int(estimate->states, call->aggtransno);
	return false;
}

static Estimate
estimate_calls(const Agg *groups, List *rtable)
{
	Estimate estimate = {rtable, groups->plan.lefttree->plan_rows,
						 Max((double) groups->numGroups, 1)};

	find_calls((Node *) list_make2(groups->plan.targetlist, groups->plan.qual), &estimate);
	return estimate;
}

bool
sorts_few_values(const Agg *groups, List *rtable)
{
	return groups->aggstrategy == AGG_SORTED && estimate_calls(groups, rtable).sorts_few_values;
}

double
kernel_surcharge(const Agg *groups, List *rtable)
{
	Estimate estimate = estimate_calls(groups, rtable);
	bool all_at_once = groups->aggstrategy == AGG_HASHED || groups->aggstrategy == AGG_MIXED;

	if (estimate.bytes / (all_at_once ? 1 : estimate.groups) > (double) get_hash_memory_limit())
		return MISFIT_IN_ROWS * estimate.growing * estimate.rows;
	return estimate.work;
}
