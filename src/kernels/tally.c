/*
 * tally.c
 *	  rabbit_count_distinct(value), rabbit_distinct(value) and rabbit_mode(value).
 *
 * They share one state: each value of the group with the number of times that it came, and a hash
 * table that finds it. Once that has spilled, or if the type has no hash function, a value can be
 * there more than once, and the server's sort brings the repeats together.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/typcache.h"

#include "catalog/type.h"
#include "kernels/store.h"

SQL_FUNCTION(rabbit_tally_step);
SQL_FUNCTION(rabbit_count_distinct_final);
SQL_FUNCTION(rabbit_distinct_final);
SQL_FUNCTION(rabbit_mode_final);

#define FIRST_SLOTS 4

typedef struct TallyType
{
	Packing packing;
	SortSupportData order;
	bool by_image; /* equal values have the same bytes */
	bool hashed;
	FmgrInfo hash;
	struct RowShape *row; /* for ROW(...), which the server cannot hash */
} TallyType;

typedef struct RowShape
{
	TupleDesc desc;
	TallyType *fields; /* without their order */
	Datum *values;
	bool *nulls;
} RowShape;

typedef struct Slot
{
	uint32 hash;
	uint32 value; /* where it starts in the store, just after its count; 0 for none */
} Slot;

typedef struct Tally
{
	TallyType *type;
	Store store;
	uint32 filled;
	uint32 nslots;
	Slot *slots;
} Tally;

/* Gives each value once. */
typedef struct TallyReader
{
	TallyType *type;
	StoreReader store;
	Tuplesortstate *sort;
	bool has_ahead;
	Datum ahead;

	Datum value; /* valid until the next is read */
	int64 count;
} TallyReader;

static void
prepare_hash(TallyType *type)
{
	Oid hash = lookup_type_cache(type->packing.typid, TYPECACHE_HASH_PROC)->hash_proc;

	type->by_image = equal_values_are_identical(type->packing.typid, -1, type->packing.collation);
	type->hashed = type->by_image || OidIsValid(hash);
	if (OidIsValid(hash))
		fmgr_info(hash, &type->hash);
}

static void
prepare_row_hash(TallyType *type, const RowExpr *constructor)
{
	RowShape *row = type->row = palloc(sizeof(RowShape));

	row->desc = ExecTypeFromExprList(constructor->args);
	row->fields = palloc0(row->desc->natts * sizeof(TallyType));
	row->values = palloc(row->desc->natts * sizeof(Datum));
	row->nulls = palloc(row->desc->natts * sizeof(bool));
	type->hashed = true;
	for (int i = 0; i < row->desc->natts; i++)
	{
		Form_pg_attribute field = TupleDescAttr(row->desc, i);

		row->fields[i].packing = make_packing(field->atttypid, field->attcollation);
		prepare_hash(&row->fields[i]);
		type->hashed &= row->fields[i].hashed;
	}
}

static TallyType *
make_tally_type(FunctionCallInfo fcinfo)
{
	MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);
	TallyType *type = palloc0(sizeof(TallyType));
	Expr *argument = aggregate_argument(fcinfo, 1);

	type->packing = argument_packing(fcinfo, 1);
	prepare_order(&type->order, &type->packing, false, false);
	if (IsA(argument, RowExpr) && type->packing.typid == RECORDOID)
		prepare_row_hash(type, (RowExpr *) argument);
	else
		prepare_hash(type);
	MemoryContextSwitchTo(caller);
	return type;
}

static Tally *
begin_tally(FunctionCallInfo fcinfo)
{
	MemoryContext memory = aggregate_memory(fcinfo);
	Tally *tally = MemoryContextAllocZero(memory, sizeof(Tally));

	if (fcinfo->flinfo->fn_extra == NULL)
		fcinfo->flinfo->fn_extra = make_tally_type(fcinfo);
	tally->type = fcinfo->flinfo->fn_extra;
	begin_store(&tally->store, memory);
	tally->nslots = FIRST_SLOTS;
	tally->slots = MemoryContextAllocZero(memory, FIRST_SLOTS * sizeof(Slot));
	return tally;
}

static inline uint32
hash_value(TallyType *type, Datum value)
{
	const Packing *packing = &type->packing;

	if (!type->by_image)
		return murmurhash32(
			DatumGetUInt32(FunctionCall1Coll(&type->hash, packing->collation, value)));
	if (!packing->by_value)
		return datum_image_hash(value, false, packing->length);
	if (packing->length <= (int) sizeof(uint32))
		return murmurhash32(DatumGetUInt32(value));
	return murmurhash32((uint32) value ^ murmurhash32((uint32) ((uint64) value >> 32)));
}

static uint32
hash_row(RowShape *row, Datum value)
{
	HeapTupleData tuple = {.t_data = DatumGetHeapTupleHeader(value)};
	uint32 hash = 0;

	tuple.t_len = HeapTupleHeaderGetDatumLength(tuple.t_data);
	heap_deform_tuple(&tuple, row->desc, row->values, row->nulls);
	for (int i = 0; i < row->desc->natts; i++)
		hash = hash_combine(hash, row->nulls[i] ? 0 : hash_value(&row->fields[i], row->values[i]));
	return hash;
}

static inline bool
values_are_equal(TallyType *type, Datum a, Datum b)
{
	if (type->row != NULL && datum_image_eq(a, b, false, -1))
		return true;
	if (type->by_image && !type->packing.by_value)
		return datum_image_eq(a, b, false, type->packing.length);
	return a == b || compare_values(a, b, &type->order) == 0;
}

/* The slot that has the value, or else the empty one where it belongs. */
static inline Slot *
find_slot(const Tally *tally, uint32 hash, Datum value)
{
	for (uint32 i = hash;; i++)
	{
		Slot *slot = &tally->slots[i & (tally->nslots - 1)];
		const char *next = tally->store.bytes.data + slot->value;

		if (slot->value == 0 ||
			(slot->hash == hash &&
			 values_are_equal(tally->type, value, unpack_value(&next, &tally->type->packing))))
			return slot;
	}
}

static Slot *
empty_slot(const Tally *tally, uint32 hash)
{
	while (tally->slots[hash & (tally->nslots - 1)].value != 0)
		hash++;
	return &tally->slots[hash & (tally->nslots - 1)];
}

static void
double_slots(Tally *tally, MemoryContext memory)
{
	Slot *old = tally->slots;
	uint32 nold = tally->nslots;

	tally->nslots *= 2;
	tally->slots = MemoryContextAllocZero(memory, tally->nslots * sizeof(Slot));
	for (uint32 i = 0; i < nold; i++)
	{
		if (old[i].value != 0)
			*empty_slot(tally, old[i].hash) = old[i];
	}
	pfree(old);
}

static void
add_value(Tally *tally, uint32 hash, Datum value, FunctionCallInfo fcinfo)
{
	const Packing *packing = &tally->type->packing;
	bool crowded = tally->filled >= tally->nslots / 4 * 3;
	int64 once = 1;

	if ((crowded || !store_has_room(&tally->store, sizeof(once) + packed_size(packing, value))) &&
		!store_may_grow(&tally->store, crowded ? tally->nslots * sizeof(Slot) * 2 : 0, fcinfo))
	{
		spill_store(&tally->store, fcinfo);
		memset(tally->slots, 0, tally->nslots * sizeof(Slot));
		tally->filled = 0;
	}
	else if (crowded)
		double_slots(tally, aggregate_memory(fcinfo));

	pack_bytes(&tally->store.bytes, &once, sizeof(once));
	if (tally->type->hashed)
	{
		*empty_slot(tally, hash) = (Slot){hash, tally->store.bytes.len};
		tally->filled++;
	}
	pack_value(&tally->store.bytes, packing, value);
}

static inline uint32
hash_counted(TallyType *type, Datum value)
{
	if (!type->hashed)
		return 0;
	return type->row != NULL ? hash_row(type->row, value) : hash_value(type, value);
}

static void
count_value(Tally *tally, Datum value, FunctionCallInfo fcinfo)
{
	uint32 hash = hash_counted(tally->type, value);
	Slot *slot = find_slot(tally, hash, value);
	char *place;
	int64 count;

	if (slot->value == 0)
	{
		add_value(tally, hash, value, fcinfo);
		return;
	}
	place = tally->store.bytes.data + slot->value - sizeof(count);
	memcpy(&count, place, sizeof(count));
	count++;
	memcpy(place, &count, sizeof(count));
}

Datum
rabbit_tally_step(PG_FUNCTION_ARGS)
{
	Tally *tally = PG_ARGISNULL(0) ? begin_tally(fcinfo) : (Tally *) PG_GETARG_POINTER(0);

	if (!PG_ARGISNULL(1))
		count_value(tally, plain_value(&tally->type->packing, PG_GETARG_DATUM(1)), fcinfo);
	PG_RETURN_POINTER(tally);
}

static bool
has_no_repeats(const Tally *tally)
{
	return tally->type->hashed && tally->store.spill == NULL;
}

static bool
read_stored(TallyReader *reader)
{
	if (!more_to_read(&reader->store))
		return false;
	memcpy(&reader->count, reader->store.next, sizeof(int64));
	reader->store.next += sizeof(int64);
	reader->value = unpack_value(&reader->store.next, &reader->type->packing);
	return true;
}

static TallyReader
read_tally(const Tally *tally, bool with_counts)
{
	TallyReader reader = {tally->type, read_store(&tally->store, false)};

	if (has_no_repeats(tally))
		return reader;
	reader.sort = begin_sort(&tally->type->packing);
	while (read_stored(&reader))
	{
		for (int64 i = with_counts ? reader.count : 1; i > 0; i--)
		{
			CHECK_FOR_INTERRUPTS();
			tuplesort_putdatum(reader.sort, reader.value, false);
		}
	}
	tuplesort_performsort(reader.sort);
	reader.has_ahead = read_sorted(reader.sort, &reader.ahead);
	reader.count = 0;
	return reader;
}

static void
free_value(const Packing *packing, Datum value)
{
	if (!packing->by_value)
		pfree(DatumGetPointer(value));
}

static bool
read_value(TallyReader *reader)
{
	TallyType *type = reader->type;

	CHECK_FOR_INTERRUPTS();
	if (reader->sort == NULL)
		return read_stored(reader);
	if (reader->count > 0)
		free_value(&type->packing, reader->value);
	if (!reader->has_ahead)
	{
		tuplesort_end(reader->sort);
		return false;
	}
	reader->value = reader->ahead;
	reader->count = 1;
	while ((reader->has_ahead = read_sorted(reader->sort, &reader->ahead)) &&
		   values_are_equal(type, reader->value, reader->ahead))
	{
		free_value(&type->packing, reader->ahead);
		reader->count++;
	}
	return true;
}

Datum
rabbit_count_distinct_final(PG_FUNCTION_ARGS)
{
	const Tally *tally = PG_ARGISNULL(0) ? NULL : (Tally *) PG_GETARG_POINTER(0);
	TallyReader reader;
	int64 count = 0;

	if (tally == NULL || has_no_repeats(tally))
		PG_RETURN_INT64(tally != NULL ? tally->filled : 0);
	for (reader = read_tally(tally, false); read_value(&reader);)
		count++;
	PG_RETURN_INT64(count);
}

/* In no order, and without NULL. */
Datum
rabbit_distinct_final(PG_FUNCTION_ARGS)
{
	ArrayBuildState *values;
	TallyReader reader;

	if (PG_ARGISNULL(0))
		PG_RETURN_NULL();
	reader = read_tally((Tally *) PG_GETARG_POINTER(0), false);
	values = initArrayResult(reader.type->packing.typid, CurrentMemoryContext, false);
	while (read_value(&reader))
		accumArrayResult(values, reader.value, false, values->element_type, CurrentMemoryContext);
	PG_RETURN_DATUM(makeArrayResult(values, CurrentMemoryContext));
}

/* The least of the commonest values. */
Datum
rabbit_mode_final(PG_FUNCTION_ARGS)
{
	TallyReader reader;
	const Packing *packing;
	Datum mode = 0;
	int64 most = 0;

	if (PG_ARGISNULL(0))
		PG_RETURN_NULL();
	reader = read_tally((Tally *) PG_GETARG_POINTER(0), true);
	packing = &reader.type->packing;
	while (read_value(&reader))
	{
		if (reader.count < most ||
			(reader.count == most && compare_values(reader.value, mode, &reader.type->order) >= 0))
			continue;
		if (most > 0)
			free_value(packing, mode);
		mode = datumCopy(reader.value, packing->by_value, packing->length);
		most = reader.count;
	}
	if (most == 0)
		PG_RETURN_NULL();
	PG_RETURN_DATUM(mode);
}
