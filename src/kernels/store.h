/*
 * store.h
 *	  The values that an aggregate has seen of one group, in memory or on disk.
 */
#ifndef RABBIT_KERNELS_STORE_H
#define RABBIT_KERNELS_STORE_H

#include "access/tupmacs.h"
#include "fmgr.h"
#include "lib/stringinfo.h"
#include "nodes/primnodes.h"
#include "utils/datum.h"
#include "utils/sortsupport.h"
#include "utils/tuplesort.h"

#include "compat.h"

/* How values of a type are laid out among packed bytes. */
typedef struct Packing
{
	Oid typid;
	Oid collation;
	int16 length;
	bool by_value;
	char alignment;
} Packing;

typedef struct ChunkPlace
{
	off_t offset;
	int segment;
	int size; /* 0 if there is no chunk */
} ChunkPlace;

/* Packed bytes: the latest in memory, and earlier ones in a chain of chunks in a file. */
typedef struct Store
{
	StringInfoData bytes;
	struct Spill *spill; /* NULL until it has a chunk */
	ChunkPlace last;
} Store;

/* Gives the bytes in memory, and then each chunk. */
typedef struct StoreReader
{
	const Store *store;
	ChunkPlace earlier;
	const char *next;
	const char *end;
	char *chunk;
	bool keep; /* a chunk stays valid after the next is read */
} StoreReader;

/* arguments.c */
extern MemoryContext aggregate_memory(FunctionCallInfo fcinfo);
extern Expr *aggregate_argument(FunctionCallInfo fcinfo, int argno);
extern Packing make_packing(Oid typid, Oid collation);
extern Packing argument_packing(FunctionCallInfo fcinfo, int argno);
extern Packing window_argument_packing(FunctionCallInfo fcinfo, int argno);
extern void refuse_arguments(FunctionCallInfo fcinfo, const char *detail);
extern Oid ordering_operator(const Packing *packing, bool descending);
extern void prepare_order(SortSupport order, const Packing *packing, bool descending,
						  bool nulls_first);

/* store.c */
extern void begin_store(Store *store, MemoryContext memory);
extern bool memory_is_short(MemoryContext memory, Size wanted);
extern bool store_may_grow(const Store *store, Size also_wanted, FunctionCallInfo fcinfo);
extern void spill_store(Store *store, FunctionCallInfo fcinfo);
extern StoreReader read_store(const Store *store, bool keep);
extern bool read_next_chunk(StoreReader *reader);
extern Tuplesortstate *begin_sort(const Packing *packing);
extern bool read_sorted(Tuplesortstate *sort, Datum *value);

static inline bool
store_has_room(const Store *store, Size size)
{
	return store->bytes.len + size < (Size) store->bytes.maxlen;
}

static inline void
make_room(Store *store, Size size, FunctionCallInfo fcinfo)
{
	if (!store_has_room(store, size) && !store_may_grow(store, 0, fcinfo))
		spill_store(store, fcinfo);
}

static inline bool
more_to_read(StoreReader *reader)
{
	return reader->next < reader->end || read_next_chunk(reader);
}

/* Neither compressed nor out of line, so that its bytes are its value. */
static inline Datum
plain_value(const Packing *packing, Datum value)
{
	return packing->length == -1 ? PointerGetDatum(PG_DETOAST_DATUM_PACKED(value)) : value;
}

static inline Size
value_size(const Packing *packing, Datum value)
{
	return packing->length > 0 ? (Size) packing->length : VARSIZE_ANY(DatumGetPointer(value));
}

/* At most. */
static inline Size
packed_size(const Packing *packing, Datum value)
{
	return value_size(packing, value) + (packing->by_value ? 0 : MAXIMUM_ALIGNOF);
}

static inline void
pack_bytes(StringInfo out, const void *bytes, Size size)
{
	if (out->len + size >= (Size) out->maxlen)
		enlargeStringInfo(out, (int) size);
	memcpy(out->data + out->len, bytes, size);
	out->len += (int) size;
}

/*
 * A value that is passed by reference is read where it lies, so a byte before it gives the distance
 * to its aligned start. The value must not point into memory, as an expanded one does.
 */
static inline void
pack_value(StringInfo out, const Packing *packing, Datum value)
{
	char lead[MAXIMUM_ALIGNOF] = {1};

	if (packing->by_value)
	{
		Datum bytes;

		store_att_byval(&bytes, value, packing->length);
		if (packing->length == sizeof(int32))
			pack_bytes(out, &bytes, sizeof(int32));
		else
			pack_bytes(out, &bytes, packing->length);
		return;
	}
	if (packing->length > 0 || !VARATT_IS_1B(DatumGetPointer(value)))
		lead[0] = (char) (MAXALIGN(out->len + 1) - out->len);
	pack_bytes(out, lead, lead[0]);
	pack_bytes(out, DatumGetPointer(value), value_size(packing, value));
}

static inline Datum
unpack_value(const char **next, const Packing *packing)
{
	Datum value;

	if (!packing->by_value)
	{
		value = PointerGetDatum(*next + **next);
		*next = DatumGetPointer(value) + value_size(packing, value);
		return value;
	}
	/* A copy of a constant size is one instruction. */
	if (packing->length == sizeof(int32))
		memcpy(&value, *next, sizeof(int32));
	else if (packing->length == sizeof(Datum))
		memcpy(&value, *next, sizeof(Datum));
	else
		memcpy(&value, *next, packing->length);
	*next += packing->length;
	value = fetch_att(&value, true, packing->length);
	return value;
}

static inline int
compare_values(Datum a, Datum b, SortSupport order)
{
	return ApplySortComparator(a, false, b, false, order);
}

#endif /* RABBIT_KERNELS_STORE_H */
