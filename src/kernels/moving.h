/*
 * moving.h
 *	  One of the server's aggregates, over values that come and go.
 */
#ifndef RABBIT_KERNELS_MOVING_H
#define RABBIT_KERNELS_MOVING_H

#include "kernels/store.h"

typedef struct Moving Moving;

/* It lives in the current memory context. The name and the types may be anything. */
extern Moving *begin_moving(const char *name, const Packing *value, Oid result_type);

/* Whether values may be added at the start, as well as at the end. */
extern bool moves_both_ways(const Moving *moving);

extern void clear_moving(Moving *moving);

/* The value is not NULL. "place" tells it from the others. */
extern void add_to_moving(Moving *moving, Datum value, int place);

/* Returns false if it cannot, and must then be cleared. */
extern bool take_from_moving(Moving *moving, Datum value, int place);

/* A copy, in the current memory context. */
extern NullableDatum moving_result(Moving *moving);

/* What it would give for no values: 0 for a count, and NULL for all others. */
extern NullableDatum result_for_nothing(const Moving *moving);

#endif /* RABBIT_KERNELS_MOVING_H */
