/*
 * forest.c
 *	  Measuring all the nodes of a graph in which each has one parent at most.
 *
 * Removing leaves until there are none puts each node before its parent. What remains are cycles.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "kernels/forest.h"

typedef struct Peeled
{
	int32 count;
	int32 *order;

	/* 0 for a node that was removed. For one on a cycle, 1 more than its child on that cycle. */
	int32 *on_cycle;
} Peeled;

static Peeled
peel_leaves(const Forest *forest)
{
	int32 *children = palloc0(forest->count * sizeof(int32));
	Peeled peeled = {0, palloc(forest->count * sizeof(int32)), children};

	for (int32 node = 0; node < forest->count; node++)
	{
		if (forest->parents[node] != NO_PARENT)
			children[forest->parents[node]]++;
	}
	for (int32 node = 0; node < forest->count; node++)
	{
		if (children[node] == 0)
			peeled.order[peeled.count++] = node;
	}
	for (int32 i = 0; i < peeled.count; i++)
	{
		int32 parent = forest->parents[peeled.order[i]];

		CHECK_FOR_INTERRUPTS();
		if (parent != NO_PARENT && --children[parent] == 0)
			peeled.order[peeled.count++] = parent;
	}
	for (int32 node = 0; node < forest->count; node++)
	{
		if (children[node] > 0)
			peeled.on_cycle[forest->parents[node]] = node + 1;
	}
	return peeled;
}

/* Gives each node of a cycle the sum of the weights and the totals of them all. */
static void
sum_cycles(const Forest *forest, const Peeled *peeled, Datum *totals)
{
	bool *done = palloc0(forest->count * sizeof(bool));

	for (int32 start = 0; start < forest->count; start++)
	{
		Datum sum = forest->zero;
		int32 node = start;

		if (peeled->on_cycle[start] == 0 || done[start])
			continue;
		for (; !done[node]; node = forest->parents[node])
		{
			CHECK_FOR_INTERRUPTS();
			sum = forest->add(sum, forest->add(totals[node], forest->weights[node]));
			done[node] = true;
		}
		do
		{
			totals[node] = sum;
			node = forest->parents[node];
		} while (node != start);
	}
}

static void
sum_upward(const Forest *forest, const Peeled *peeled, Datum *totals)
{
	for (int32 i = 0; i < peeled->count; i++)
	{
		int32 node = peeled->order[i];
		int32 parent = forest->parents[node];

		CHECK_FOR_INTERRUPTS();
		if (parent != NO_PARENT)
			totals[parent] =
				forest->add(totals[parent], forest->add(totals[node], forest->weights[node]));
	}
}

static void
hand_down(const Forest *forest, const Peeled *peeled, Measure measure, Datum *totals)
{
	for (int32 i = peeled->count - 1; i >= 0; i--)
	{
		int32 node = peeled->order[i];
		int32 parent = forest->parents[node];

		CHECK_FOR_INTERRUPTS();
		if (parent == NO_PARENT)
			continue;
		if (peeled->on_cycle[parent] > 0)
			totals[node] = totals[measure == MEASURE_TOP ? peeled->on_cycle[parent] - 1 : parent];
		else
			totals[node] = measure == MEASURE_TOP
							   ? totals[parent]
							   : forest->add(totals[parent], forest->weights[parent]);
	}
}

Datum *
measure_forest(const Forest *forest, Measure measure)
{
	Peeled peeled = peel_leaves(forest);
	Datum *totals = palloc(forest->count * sizeof(Datum));

	for (int32 node = 0; node < forest->count; node++)
		totals[node] = measure == MEASURE_TOP ? forest->weights[node] : forest->zero;
	if (measure == MEASURE_BELOW)
		sum_upward(forest, &peeled, totals);
	if (measure != MEASURE_TOP && peeled.count < forest->count)
		sum_cycles(forest, &peeled, totals);
	if (measure != MEASURE_BELOW)
		hand_down(forest, &peeled, measure, totals);
	return totals;
}
