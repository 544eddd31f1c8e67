/*
 * first.c
 *	  rabbit_first(count, directions, output..., key...): the first rows of a group, in order.
 *
 * The state is a heap with the last of the rows so far on top. Most rows lose to that one on their
 * first key, and are never copied. For a count of 1 that comparison is all there is.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "libpq/pqformat.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/memutils.h"

#include "kernels/rows.h"

SQL_FUNCTION(rabbit_first_step);
SQL_FUNCTION(rabbit_first_combine);
SQL_FUNCTION(rabbit_first_send);
SQL_FUNCTION(rabbit_first_receive);
SQL_FUNCTION(rabbit_first_final);

#define COUNT_ARGUMENT 1
#define DIRECTIONS_ARGUMENT 2

/* A heap of this many rows is kept in memory whatever the limit. */
#define FIRST_CAPACITY 8

/* A row's keys, followed in the same allocation by all of the row, packed. */
typedef NullableDatum *Row;

typedef struct Heap
{
	const RowShape *shape;
	int64 wanted;
	int count;
	int capacity;
	Row *rows;
	Store *spilled; /* more candidates, or NULL */
} Heap;

static Heap *
make_heap(const RowShape *shape, int64 wanted, MemoryContext memory)
{
	Heap *heap = MemoryContextAlloc(memory, sizeof(Heap));

	*heap = (Heap){shape, wanted, 0, (int) Min(wanted, FIRST_CAPACITY)};
	heap->rows = MemoryContextAlloc(memory, heap->capacity * sizeof(Row));
	return heap;
}

static Row
copy_row(const RowShape *shape, NullableDatum *values, MemoryContext memory)
{
	int keys_size = (int) (shape->nkeys * sizeof(NullableDatum));
	StringInfoData row = {.len = keys_size,
						  .maxlen = keys_size + (int) settle_row(shape, values) + 1};
	const char *next;

	row.data = MemoryContextAlloc(memory, row.maxlen);
	pack_row(&row, shape, values);
	next = row.data + keys_size;
	unpack_keys(&next, shape, (Row) row.data);
	return (Row) row.data;
}

static void
unpack_row(const char **next, const RowShape *shape, NullableDatum *values)
{
	unpack_keys(next, shape, values + shape->noutputs);
	unpack_outputs(next, shape, values);
}

static void
open_row(const RowShape *shape, Row row, NullableDatum *values)
{
	const char *next = (const char *) (row + shape->nkeys);

	unpack_row(&next, shape, values);
}

static void
add_row(Heap *heap, Row row)
{
	int place = heap->count++;

	for (; place > 0 && compare_keys(heap->rows[(place - 1) / 2], row, heap->shape) < 0;
		 place = (place - 1) / 2)
		heap->rows[place] = heap->rows[(place - 1) / 2];
	heap->rows[place] = row;
}

static void
replace_top(Heap *heap, Row row)
{
	int place = 0;

	pfree(heap->rows[0]);
	for (int child = 1; child < heap->count; place = child, child = 2 * child + 1)
	{
		if (child + 1 < heap->count &&
			compare_keys(heap->rows[child], heap->rows[child + 1], heap->shape) < 0)
			child++;
		if (compare_keys(row, heap->rows[child], heap->shape) >= 0)
			break;
		heap->rows[place] = heap->rows[child];
	}
	heap->rows[place] = row;
}

static void
pack_heap(StringInfo out, const Heap *heap)
{
	NullableDatum values[FUNC_MAX_ARGS];

	for (int i = 0; i < heap->count; i++)
	{
		open_row(heap->shape, heap->rows[i], values);
		pack_row(out, heap->shape, values);
	}
}

static void
spill_heap(Heap *heap, FunctionCallInfo fcinfo)
{
	if (heap->spilled == NULL)
		heap->spilled = MemoryContextAllocZero(aggregate_memory(fcinfo), sizeof(Store));
	initStringInfo(&heap->spilled->bytes);
	pack_heap(&heap->spilled->bytes, heap);
	spill_store(heap->spilled, fcinfo);
	pfree(heap->spilled->bytes.data);
	heap->spilled->bytes = (StringInfoData){.data = ""};
	while (heap->count > 0)
		pfree(heap->rows[--heap->count]);
}

/* "fcinfo" is NULL if the heap may not spill. */
static void
offer_row(Heap *heap, NullableDatum *values, FunctionCallInfo fcinfo)
{
	const RowShape *shape = heap->shape;

	if (heap->count == heap->wanted)
	{
		if (heap->count > 0 && compare_keys(values + shape->noutputs, heap->rows[0], shape) < 0)
			replace_top(heap, copy_row(shape, values, GetMemoryChunkContext(heap)));
		return;
	}
	if (heap->count == heap->capacity)
	{
		if (fcinfo != NULL && memory_is_short(aggregate_memory(fcinfo),
											  heap->count * GetMemoryChunkSpace(heap->rows[0])))
			spill_heap(heap, fcinfo);
		else
		{
			heap->capacity = (int) Min(heap->wanted, 2 * (int64) heap->capacity);
			heap->rows = repalloc(heap->rows, heap->capacity * sizeof(Row));
		}
	}
	add_row(heap, copy_row(shape, values, GetMemoryChunkContext(heap)));
}

static void
offer_store(Heap *heap, const Store *store, FunctionCallInfo fcinfo)
{
	StoreReader reader = read_store(store, false);
	NullableDatum values[FUNC_MAX_ARGS];

	while (more_to_read(&reader))
	{
		CHECK_FOR_INTERRUPTS();
		unpack_row(&reader.next, heap->shape, values);
		offer_row(heap, values, fcinfo);
	}
}

/* The same rows, with none on disk. */
static const Heap *
whole_heap(const Heap *heap)
{
	Store rest = {0};
	Heap *whole;

	if (heap->spilled == NULL)
		return heap;
	whole = make_heap(heap->shape, heap->wanted, CurrentMemoryContext);
	initStringInfo(&rest.bytes);
	pack_heap(&rest.bytes, heap);
	offer_store(whole, &rest, NULL);
	offer_store(whole, heap->spilled, NULL);
	return whole;
}

/* A missing count is no limit. */
Datum
rabbit_first_step(PG_FUNCTION_ARGS)
{
	Heap *heap;

	if (PG_ARGISNULL(0))
		heap = make_heap(argument_row_shape(fcinfo, DIRECTIONS_ARGUMENT),
						 PG_ARGISNULL(COUNT_ARGUMENT) ? PG_INT64_MAX
													  : Max(PG_GETARG_INT64(COUNT_ARGUMENT), 0),
						 aggregate_memory(fcinfo));
	else
		heap = (Heap *) PG_GETARG_POINTER(0);
	offer_row(heap, &fcinfo->args[DIRECTIONS_ARGUMENT + 1], fcinfo);
	PG_RETURN_POINTER(heap);
}

/*
 * The process that combines the heaps cannot see the call's arguments, so each describes its rows.
 */
Datum
rabbit_first_send(PG_FUNCTION_ARGS)
{
	const Heap *heap = whole_heap((Heap *) PG_GETARG_POINTER(0));
	const RowShape *shape = heap->shape;
	StringInfoData out;

	pq_begintypsend(&out);
	pq_sendint64(&out, heap->wanted);
	pq_sendint32(&out, shape->noutputs + shape->nkeys);
	pq_sendbytes(&out, (char *) shape->columns,
				 (int) ((shape->noutputs + shape->nkeys) * sizeof(Packing)));
	pq_sendbytes(&out, shape->directions, shape->nkeys + 1);
	pack_heap(&out, heap);
	PG_RETURN_BYTEA_P(pq_endtypsend(&out));
}

/* The result is an empty heap, whose "spilled" has the rows. */
Datum
rabbit_first_receive(PG_FUNCTION_ARGS)
{
	bytea *sent = PG_GETARG_BYTEA_P_COPY(0);
	StringInfoData in = {.data = (char *) sent, .len = (int) VARSIZE(sent), .cursor = VARHDRSZ};
	Heap *heap = palloc0(sizeof(Heap));
	const char *columns;
	const char *directions;
	int ncolumns;
	int size;

	aggregate_memory(fcinfo);
	heap->wanted = pq_getmsgint64(&in);
	ncolumns = (int) pq_getmsgint(&in, sizeof(int32));
	size = (int) (ncolumns * sizeof(Packing));
	columns = pq_getmsgbytes(&in, size);
	directions = pq_getmsgrawstring(&in);
	if (fcinfo->flinfo->fn_extra == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);

		fcinfo->flinfo->fn_extra =
			make_row_shape(ncolumns, memcpy(palloc(size), columns, size), pstrdup(directions));
		MemoryContextSwitchTo(caller);
	}
	heap->shape = fcinfo->flinfo->fn_extra;
	heap->spilled = palloc0(sizeof(Store));
	heap->spilled->bytes = (StringInfoData){.data = in.data + in.cursor, .len = in.len - in.cursor};
	PG_RETURN_POINTER(heap);
}

Datum
rabbit_first_combine(PG_FUNCTION_ARGS)
{
	MemoryContext memory = aggregate_memory(fcinfo);
	Heap *heap = PG_ARGISNULL(0) ? NULL : (Heap *) PG_GETARG_POINTER(0);

	if (!PG_ARGISNULL(1))
	{
		const Heap *received = (Heap *) PG_GETARG_POINTER(1);

		if (heap == NULL)
			heap = make_heap(received->shape, received->wanted, memory);
		offer_store(heap, received->spilled, fcinfo);
	}
	if (heap == NULL)
		PG_RETURN_NULL();
	PG_RETURN_POINTER(heap);
}

static TupleDesc
output_type(FunctionCallInfo fcinfo, const RowShape *shape)
{
	if (fcinfo->flinfo->fn_extra == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);
		TupleDesc type = CreateTemplateTupleDesc(shape->noutputs);

		for (int i = 0; i < shape->noutputs; i++)
		{
			TupleDescInitEntry(type, (AttrNumber) (i + 1), psprintf("f%d", i + 1),
							   shape->columns[i].typid, -1, 0);
			TupleDescInitEntryCollation(type, (AttrNumber) (i + 1), shape->columns[i].collation);
		}
		fcinfo->flinfo->fn_extra = BlessTupleDesc(type);
		MemoryContextSwitchTo(caller);
	}
	return fcinfo->flinfo->fn_extra;
}

static Datum
output_record(TupleDesc type, const RowShape *shape, Row row)
{
	NullableDatum values[FUNC_MAX_ARGS];
	Datum datums[FUNC_MAX_ARGS];
	bool nulls[FUNC_MAX_ARGS];

	open_row(shape, row, values);
	for (int i = 0; i < shape->noutputs; i++)
	{
		datums[i] = values[i].value;
		nulls[i] = values[i].isnull;
	}
	return HeapTupleGetDatum(heap_form_tuple(type, datums, nulls));
}

static int
compare_rows(const void *a, const void *b, void *shape)
{
	return compare_keys(*(const Row *) a, *(const Row *) b, shape);
}

Datum
rabbit_first_final(PG_FUNCTION_ARGS)
{
	const Heap *heap = whole_heap((Heap *) PG_GETARG_POINTER(0));
	TupleDesc type = output_type(fcinfo, heap->shape);
	Row *rows = memcpy(palloc(heap->count * sizeof(Row)), heap->rows, heap->count * sizeof(Row));
	Datum *records = palloc(heap->count * sizeof(Datum));

	qsort_interruptible(rows, heap->count, sizeof(Row), compare_rows,
						unconstify(RowShape *, heap->shape));
	for (int i = 0; i < heap->count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		records[i] = output_record(type, heap->shape, rows[i]);
	}
	PG_RETURN_ARRAYTYPE_P(
		construct_array(records, heap->count, RECORDOID, -1, false, TYPALIGN_DOUBLE));
}
