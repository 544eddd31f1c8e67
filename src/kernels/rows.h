/*
 * rows.h
 *	  Rows that a kernel orders: some outputs, followed by the keys to order them by.
 */
#ifndef RABBIT_KERNELS_ROWS_H
#define RABBIT_KERNELS_ROWS_H

#include "kernels/store.h"

typedef struct RowShape
{
	int noutputs;
	int nkeys;
	Packing *columns;

	/* A letter for each key: "a" ascends and "d" descends. A capital puts NULL first. */
	char *directions;
	SortSupport order;
} RowShape;

extern RowShape *make_row_shape(int ncolumns, Packing *columns, char *directions);
extern RowShape *argument_row_shape(FunctionCallInfo fcinfo, int directions_argno);

extern Size settle_row(const RowShape *shape, NullableDatum *row);
extern void pack_row(StringInfo out, const RowShape *shape, const NullableDatum *row);

/* The keys are packed first. */
extern void unpack_keys(const char **next, const RowShape *shape, NullableDatum *keys);
extern void unpack_outputs(const char **next, const RowShape *shape, NullableDatum *outputs);

static inline int
compare_keys(const NullableDatum *a, const NullableDatum *b, const RowShape *shape)
{
	int result = 0;

	for (int i = 0; i < shape->nkeys && result == 0; i++)
		result =
			ApplySortComparator(a[i].value, a[i].isnull, b[i].value, b[i].isnull, &shape->order[i]);
	return result;
}

#endif /* RABBIT_KERNELS_ROWS_H */
