/*
 * forest.h
 *	  Measuring all the nodes of a graph in which each has one parent at most.
 */
#ifndef RABBIT_KERNELS_FOREST_H
#define RABBIT_KERNELS_FOREST_H

#define NO_PARENT (-1)

/* On a cycle, a node is above and below itself. */
typedef enum Measure
{
	MEASURE_ABOVE, /* the sum of the weights of the nodes above it */
	MEASURE_BELOW,
	MEASURE_TOP /* the weight of the last new node that a walk up meets, or its own if there is none
				 */
} Measure;

typedef struct Forest
{
	int32 count;
	int32 *parents;
	Datum *weights;
	Datum zero;
	Datum (*add)(Datum a, Datum b);
} Forest;

/* For each node, in time that is linear in their number. */
extern Datum *measure_forest(const Forest *forest, Measure measure);

#endif /* RABBIT_KERNELS_FOREST_H */
