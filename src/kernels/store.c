/*
 * store.c
 *	  Keeping the states of aggregates within the memory of a hash table.
 *
 * When a hash aggregate is full, the server puts off new groups, but lets those that it has go on
 * growing. So a store that may not grow writes its bytes to a file, and starts again.
 * All the stores of a memory context share one file, in which each chunk says where the one before
 * it is.
 */
#include "postgres.h"

#include "lib/ilist.h"
#include "miscadmin.h"
#include "storage/buffile.h"
#include "utils/memutils.h"

#include "kernels/store.h"

#define FIRST_STORE_BYTES 32

/* A smaller chunk is not worth a read of its own. */
#define LEAST_CHUNK_BYTES 256

#define MOST_CHUNK_BYTES (MaxAllocSize / 8)

typedef struct Spill
{
	dlist_node link;
	MemoryContext memory;
	MemoryContextCallback forget;
	BufFile *file;
	ChunkPlace end;
} Spill;

static dlist_head spills = DLIST_STATIC_INIT(spills);

void
begin_store(Store *store, MemoryContext memory)
{
	*store = (Store){.bytes = {.data = MemoryContextAlloc(memory, FIRST_STORE_BYTES),
							   .maxlen = FIRST_STORE_BYTES}};
}

bool
memory_is_short(MemoryContext memory, Size wanted)
{
	return MemoryContextMemAllocated(memory, false) + wanted > get_hash_memory_limit();
}

bool
store_may_grow(const Store *store, Size also_wanted, FunctionCallInfo fcinfo)
{
	return store->bytes.len < LEAST_CHUNK_BYTES ||
		   ((Size) store->bytes.len < MOST_CHUNK_BYTES &&
			!memory_is_short(aggregate_memory(fcinfo), store->bytes.maxlen + also_wanted));
}

/* After an error the resource owner closes the file instead. */
static void
close_spill(Datum spill)
{
	BufFileClose(((Spill *) DatumGetPointer(spill))->file);
}

static void
forget_spill(void *spill)
{
	dlist_delete(&((Spill *) spill)->link);
}

static Spill *
find_spill(FunctionCallInfo fcinfo)
{
	MemoryContext memory = aggregate_memory(fcinfo);
	MemoryContext caller;
	dlist_iter iter;
	Spill *spill;

	dlist_foreach(iter, &spills)
	{
		spill = dlist_container(Spill, link, iter.cur);
		if (spill->memory == memory)
			return spill;
	}
	caller = MemoryContextSwitchTo(memory);
	spill = palloc0(sizeof(Spill));
	spill->memory = memory;
	spill->file = BufFileCreateTemp(false);
	MemoryContextSwitchTo(caller);

	AggRegisterCallback(fcinfo, close_spill, PointerGetDatum(spill));
	spill->forget = (MemoryContextCallback){forget_spill, spill};
	MemoryContextRegisterResetCallback(memory, &spill->forget);
	dlist_push_head(&spills, &spill->link);
	return spill;
}

static void
seek_chunk(BufFile *file, ChunkPlace place)
{
	if (BufFileSeek(file, place.segment, place.offset, SEEK_SET) != 0)
		ereport(ERROR, errcode_for_file_access(), errmsg("could not seek in temporary file"));
}

static void
read_bytes(BufFile *file, void *bytes, Size size)
{
	if (BufFileRead(file, bytes, size) != size)
		ereport(ERROR, errcode_for_file_access(), errmsg("could not read from temporary file"));
}

void
spill_store(Store *store, FunctionCallInfo fcinfo)
{
	MemoryContext caller;
	Spill *spill;

	if (store->bytes.len == 0)
		return;
	if (store->spill == NULL)
		store->spill = find_spill(fcinfo);
	spill = store->spill;

	caller = MemoryContextSwitchTo(spill->memory);
	seek_chunk(spill->file, spill->end);
	BufFileWrite(spill->file, &store->last, sizeof(ChunkPlace));
	BufFileWrite(spill->file, store->bytes.data, store->bytes.len);
	MemoryContextSwitchTo(caller);

	store->last = spill->end;
	store->last.size = store->bytes.len;
	BufFileTell(spill->file, &spill->end.segment, &spill->end.offset);
	store->bytes.len = 0;
}

/* Reading changes nothing, since the server may ask for a group's result again. */
StoreReader
read_store(const Store *store, bool keep)
{
	return (StoreReader){
		store, store->last, store->bytes.data, store->bytes.data + store->bytes.len, NULL, keep};
}

bool
read_next_chunk(StoreReader *reader)
{
	ChunkPlace place = reader->earlier;

	CHECK_FOR_INTERRUPTS();
	if (reader->chunk != NULL && !reader->keep)
		pfree(reader->chunk);
	reader->chunk = NULL;
	if (place.size == 0)
		return false;

	reader->next = reader->chunk = palloc(place.size);
	reader->end = reader->next + place.size;
	seek_chunk(reader->store->spill->file, place);
	read_bytes(reader->store->spill->file, &reader->earlier, sizeof(ChunkPlace));
	read_bytes(reader->store->spill->file, reader->chunk, place.size);
	return true;
}

/* For the values of a store that has spilled. */
Tuplesortstate *
begin_sort(const Packing *packing)
{
	return tuplesort_begin_datum(packing->typid, ordering_operator(packing, false),
								 packing->collation, false, work_mem, NULL, TUPLESORT_NONE);
}

/* The value is the caller's to free. */
bool
read_sorted(Tuplesortstate *sort, Datum *value)
{
	bool isnull;

	CHECK_FOR_INTERRUPTS();
	return copy_sorted_datum(sort, value, &isnull);
}
