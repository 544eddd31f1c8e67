/*
 * list.c
 *	  rabbit_list(directions, value, key...): array_agg(value ORDER BY key...) for a hash aggregate.
 *
 * Each group is sorted by itself when its result is wanted. That takes one pass if its rows came in
 * order, as they do from a table that is stored by its key.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/array.h"
#include "utils/memutils.h"

#include "kernels/rows.h"

SQL_FUNCTION(rabbit_list_step);
SQL_FUNCTION(rabbit_list_final);

#define DIRECTIONS_ARGUMENT 1

typedef struct Members
{
	const RowShape *shape;
	Size count;
	Store store;
} Members;

static Members *
begin_members(FunctionCallInfo fcinfo)
{
	MemoryContext memory = aggregate_memory(fcinfo);
	Members *members = MemoryContextAllocZero(memory, sizeof(Members));

	members->shape = argument_row_shape(fcinfo, DIRECTIONS_ARGUMENT);
	if (members->shape->noutputs != 1)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("there must be a direction for each key"));
	begin_store(&members->store, memory);
	return members;
}

Datum
rabbit_list_step(PG_FUNCTION_ARGS)
{
	Members *members = PG_ARGISNULL(0) ? begin_members(fcinfo) : (Members *) PG_GETARG_POINTER(0);
	NullableDatum *row = &fcinfo->args[DIRECTIONS_ARGUMENT + 1];

	make_room(&members->store, settle_row(members->shape, row), fcinfo);
	pack_row(&members->store.bytes, members->shape, row);
	members->count++;
	PG_RETURN_POINTER(members);
}

static int
compare_members(const void *a, const void *b, void *shape)
{
	return compare_keys(a, b, shape);
}

Datum
rabbit_list_final(PG_FUNCTION_ARGS)
{
	const Members *members;
	const RowShape *shape;
	const Packing *element;
	StoreReader reader;
	NullableDatum *rows;
	Datum *values;
	bool *nulls;
	Size width;

	if (PG_ARGISNULL(0))
		PG_RETURN_NULL();
	members = (Members *) PG_GETARG_POINTER(0);
	shape = members->shape;
	element = &shape->columns[0];
	width = shape->nkeys + 1;

	/* This refuses more members than an array can have. */
	values = palloc(members->count * sizeof(Datum));
	nulls = palloc(members->count * sizeof(bool));
	rows = palloc_extended(members->count * width * sizeof(NullableDatum), MCXT_ALLOC_HUGE);
	reader = read_store(&members->store, true);
	for (NullableDatum *row = rows; more_to_read(&reader); row += width)
	{
		unpack_keys(&reader.next, shape, row);
		unpack_outputs(&reader.next, shape, row + shape->nkeys);
	}

	qsort_interruptible(rows, members->count, width * sizeof(NullableDatum), compare_members,
						unconstify(RowShape *, shape));
	for (Size i = 0; i < members->count; i++)
	{
		values[i] = rows[i * width + shape->nkeys].value;
		nulls[i] = rows[i * width + shape->nkeys].isnull;
	}
	PG_RETURN_ARRAYTYPE_P(construct_md_array(values, nulls, 1, (int[]){(int) members->count},
											 (int[]){1}, element->typid, element->length,
											 element->by_value, element->alignment));
}
