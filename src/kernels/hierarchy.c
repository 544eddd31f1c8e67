/*
 * hierarchy.c
 *	  rabbit_hierarchy(measure, weight, key..., parent...), and the functions that read its result.
 *
 * The aggregate sees each node once, and returns a table from keys to measures:
 *
 *	uint32 nslots; uint32 slots[nslots]; then for each node: name, int64 measure; then texts
 *
 * A name is a length and the bytes of the key's columns, so keys are the same only if they are
 * identical. A slot, or a measure that is not a bigint, is an offset into the table. The result is
 * NULL if a key is repeated or memory runs out, and the query then walks from each row.
 *
 * Anyone can pass any bytes as a table. So each offset is checked, and no bytes become a Datum.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "port/pg_bitutils.h"
#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/numeric.h"

#include "catalog/kernel.h"
#include "common/int.h"
#include "kernels/forest.h"
#include "kernels/store.h"

SQL_FUNCTION(rabbit_hierarchy_step);
SQL_FUNCTION(rabbit_hierarchy_final);
SQL_FUNCTION(rabbit_measure);
SQL_FUNCTION(rabbit_measure_text);

#define WEIGHT_ARGUMENT 2
#define KEY_ARGUMENT 3

typedef struct Hierarchy
{
	Measure measure;
	Packing *arguments; /* by their numbers */
	Datum zero;
	bool abandoned;
	int32 count;
	StringInfoData nodes;	/* as in the table, but with each node's number for its measure */
	StringInfoData parents; /* names, which are empty for none */
	StringInfoData weights;
} Hierarchy;

typedef struct Span
{
	const char *data;
	Size size;
} Span;

typedef struct Lookup
{
	Packing arguments[FUNC_MAX_ARGS];
	StringInfoData name;
} Lookup;

/* An empty name if a column is NULL. */
static void
append_name(StringInfo out, const Packing *columns, const NullableDatum *key, int count)
{
	int start = out->len;
	uint32 size = 0;

	pack_bytes(out, &size, sizeof(size));
	for (int i = 0; i < count; i++)
	{
		if (key[i].isnull)
		{
			out->len = start + (int) sizeof(size);
			return;
		}
		if (columns[i].by_value)
			pack_value(out, &columns[i], key[i].value);
		else if (columns[i].length > 0)
			pack_bytes(out, DatumGetPointer(key[i].value), columns[i].length);
		else
		{
			struct varlena *value = PG_DETOAST_DATUM_PACKED(key[i].value);

			size = VARSIZE_ANY_EXHDR(value);
			pack_bytes(out, &size, sizeof(size));
			pack_bytes(out, VARDATA_ANY(value), size);
		}
	}
	size = out->len - start - sizeof(size);
	memcpy(out->data + start, &size, sizeof(size));
}

static void
report_bad_table(void)
{
	ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("the first argument must be a result of rabbit_hierarchy"));
}

static inline const char *
bytes_at(Span table, uint64 offset, Size size)
{
	if (unlikely(offset > table.size || size > table.size - offset))
		report_bad_table();
	return table.data + offset;
}

static inline uint32
number_at(Span table, uint64 offset)
{
	uint32 number;

	memcpy(&number, bytes_at(table, offset, sizeof(number)), sizeof(number));
	return number;
}

/* Bytes that follow their length. */
static inline Span
span_at(Span table, uint64 offset)
{
	uint32 size = number_at(table, offset);

	return (Span){bytes_at(table, offset + sizeof(size), size), size};
}

static inline Span
whole_span(const StringInfoData *bytes)
{
	return (Span){bytes->data, bytes->len};
}

static inline bool
names_are_equal(Span a, Span b)
{
	if (a.size != b.size)
		return false;
	return a.size == sizeof(uint32) ? number_at(a, 0) == number_at(b, 0)
									: memcmp(a.data, b.data, a.size) == 0;
}

static inline uint32
hash_name(Span name)
{
	return hash_bytes((const unsigned char *) name.data, (int) name.size);
}

/*
 * The offset of the slot that has the name, or else of the empty one where it belongs. An integer
 * tries its own number first, so that serial keys are found in the order of memory. Later tries
 * take strides of a hashed length, which leave a run of such keys quickly.
 */
static inline uint64
find_slot(Span table, Span name)
{
	uint32 nslots = number_at(table, 0);
	uint32 place = name.size == sizeof(uint32) ? number_at(name, 0)
				   : name.size == sizeof(uint64)
					   ? number_at(name, 0) ^ number_at(name, sizeof(uint32))
					   : hash_name(name);
	uint32 stride = 0;

	for (uint32 tries = 0; tries < nslots; tries++, place += stride)
	{
		uint64 slot = (1 + (uint64) (place & (nslots - 1))) * sizeof(uint32);
		uint32 node = number_at(table, slot);

		if (node == 0 || names_are_equal(span_at(table, node), name))
			return slot;
		if (stride == 0)
			stride = murmurhash32(hash_name(name)) | 1;
		CHECK_FOR_INTERRUPTS();
	}
	report_bad_table();
	pg_unreachable();
}

static inline bool
find_measure(Span table, Span name, int64 *measure)
{
	uint32 node = name.size > 0 ? number_at(table, find_slot(table, name)) : 0;

	if (node != 0)
		memcpy(measure, bytes_at(table, node + sizeof(uint32) + name.size, sizeof(int64)),
			   sizeof(int64));
	return node != 0;
}

static Hierarchy *
begin_hierarchy(FunctionCallInfo fcinfo)
{
	MemoryContext caller = MemoryContextSwitchTo(aggregate_memory(fcinfo));
	Hierarchy *hierarchy = palloc0(sizeof(Hierarchy));
	const char *measure = PG_ARGISNULL(1) ? "" : text_to_cstring(PG_GETARG_TEXT_PP(1));
	bool top = strcmp(measure, "top") == 0;
	Oid weight;

	hierarchy->measure = top							 ? MEASURE_TOP
						 : strcmp(measure, "above") == 0 ? MEASURE_ABOVE
														 : MEASURE_BELOW;
	hierarchy->arguments = palloc(PG_NARGS() * sizeof(Packing));
	for (int i = WEIGHT_ARGUMENT; i < PG_NARGS(); i++)
		hierarchy->arguments[i] = argument_packing(fcinfo, i);
	weight = hierarchy->arguments[WEIGHT_ARGUMENT].typid;
	if ((hierarchy->measure == MEASURE_BELOW && strcmp(measure, "below") != 0) ||
		(weight != INT8OID && weight != (top ? TEXTOID : NUMERICOID)) ||
		(PG_NARGS() - KEY_ARGUMENT) % 2 != 0)
		ereport(
			ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("invalid arguments for rabbit_hierarchy"),
			errdetail(
				"It takes \"above\" or \"below\" with a bigint or numeric weight, or \"top\" with a bigint or text one, and then as many columns for a key as for its parent."));

	hierarchy->zero = weight == INT8OID ? Int64GetDatum(0)
					  : top				? CStringGetTextDatum("")
										: NumericGetDatum(int64_to_numeric(0));
	initStringInfo(&hierarchy->nodes);
	initStringInfo(&hierarchy->parents);
	initStringInfo(&hierarchy->weights);
	MemoryContextSwitchTo(caller);
	return hierarchy;
}

static void
abandon_if_large(Hierarchy *hierarchy)
{
	Size bytes = hierarchy_bytes(
		hierarchy->count, hierarchy->nodes.len + hierarchy->parents.len,
		hierarchy->arguments[WEIGHT_ARGUMENT].typid != INT8OID ? hierarchy->weights.len : 0);

	if (bytes <= Min(get_hash_memory_limit(), MaxAllocSize))
		return;
	hierarchy->abandoned = true;
	pfree(hierarchy->nodes.data);
	pfree(hierarchy->parents.data);
	pfree(hierarchy->weights.data);
}

Datum
rabbit_hierarchy_step(PG_FUNCTION_ARGS)
{
	Hierarchy *hierarchy =
		PG_ARGISNULL(0) ? begin_hierarchy(fcinfo) : (Hierarchy *) PG_GETARG_POINTER(0);
	const Packing *weight = &hierarchy->arguments[WEIGHT_ARGUMENT];
	int nkeys = (PG_NARGS() - KEY_ARGUMENT) / 2;
	int64 number = hierarchy->count;

	if (hierarchy->abandoned)
		PG_RETURN_POINTER(hierarchy);
	append_name(&hierarchy->nodes, &hierarchy->arguments[KEY_ARGUMENT], &fcinfo->args[KEY_ARGUMENT],
				nkeys);
	pack_bytes(&hierarchy->nodes, &number, sizeof(number));
	append_name(&hierarchy->parents, &hierarchy->arguments[KEY_ARGUMENT + nkeys],
				&fcinfo->args[KEY_ARGUMENT + nkeys], nkeys);
	pack_value(&hierarchy->weights, weight,
			   PG_ARGISNULL(WEIGHT_ARGUMENT)
				   ? hierarchy->zero
				   : plain_value(weight, PG_GETARG_DATUM(WEIGHT_ARGUMENT)));
	hierarchy->count++;
	abandon_if_large(hierarchy);
	PG_RETURN_POINTER(hierarchy);
}

/* "out" is a bytea that is being built. */
static inline Span
table_in(const StringInfoData *out)
{
	return (Span){out->data + VARHDRSZ, out->len - VARHDRSZ};
}

/* Writes the table, and returns the offset of its first node; or 0 if a key is repeated. */
static uint32
index_nodes(const Hierarchy *hierarchy, StringInfo out)
{
	uint32 nslots = pg_nextpower2_32(hierarchy->count + hierarchy->count / 2 + 1);
	uint32 first = (1 + nslots) * sizeof(uint32);
	Span table;

	out->maxlen = (int) (VARHDRSZ + first + hierarchy->nodes.len + 1);
	out->data = palloc(out->maxlen);
	out->len = (int) (VARHDRSZ + first);
	memset(out->data, 0, out->len);
	memcpy(out->data + VARHDRSZ, &nslots, sizeof(nslots));
	pack_bytes(out, hierarchy->nodes.data, hierarchy->nodes.len);

	table = table_in(out);
	for (uint32 node = first; node < table.size;)
	{
		Span name = span_at(table, node);
		uint64 slot = find_slot(table, name);

		if (number_at(table, slot) != 0)
			return 0;
		memcpy(out->data + VARHDRSZ + slot, &node, sizeof(node));
		node += sizeof(uint32) + name.size + sizeof(int64);
	}
	return first;
}

static Datum
add_bigints(Datum a, Datum b)
{
	int64 sum;

	if (pg_add_s64_overflow(DatumGetInt64(a), DatumGetInt64(b), &sum))
		ereport(ERROR, errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE), errmsg("bigint out of range"));
	return Int64GetDatum(sum);
}

static Datum
add_numerics(Datum a, Datum b)
{
	return DirectFunctionCall2(numeric_add, a, b);
}

/* A parent that is not among the nodes counts as none. */
static Forest
link_nodes(const Hierarchy *hierarchy, Span table)
{
	const Packing *weight = &hierarchy->arguments[WEIGHT_ARGUMENT];
	Forest forest = {hierarchy->count, palloc(hierarchy->count * sizeof(int32)),
					 palloc(hierarchy->count * sizeof(Datum)), hierarchy->zero,
					 weight->typid == INT8OID ? add_bigints : add_numerics};
	const char *next_weight = hierarchy->weights.data;
	uint64 next_parent = 0;

	for (int32 i = 0; i < forest.count; i++)
	{
		Span name = span_at(whole_span(&hierarchy->parents), next_parent);
		int64 number;

		next_parent += sizeof(uint32) + name.size;
		forest.parents[i] = find_measure(table, name, &number) ? (int32) number : NO_PARENT;
		forest.weights[i] = unpack_value(&next_weight, weight);
	}
	return forest;
}

/* Appends a measure to the table's texts, and returns its offset. */
static int64
append_text(StringInfo out, Oid typid, Datum measure)
{
	char *string = typid == TEXTOID ? TextDatumGetCString(measure)
									: DatumGetCString(DirectFunctionCall1(numeric_out, measure));
	uint32 size = (uint32) strlen(string);
	int64 offset = out->len - VARHDRSZ;

	pack_bytes(out, &size, sizeof(size));
	pack_bytes(out, string, size);
	pfree(string);
	return offset;
}

Datum
rabbit_hierarchy_final(PG_FUNCTION_ARGS)
{
	const Hierarchy *hierarchy = (Hierarchy *) PG_GETARG_POINTER(0);
	Oid typid = hierarchy->arguments[WEIGHT_ARGUMENT].typid;
	StringInfoData out = {0};
	uint32 node = hierarchy->abandoned ? 0 : index_nodes(hierarchy, &out);
	Forest forest;
	Datum *measures;

	if (node == 0)
		PG_RETURN_NULL();
	forest = link_nodes(hierarchy, table_in(&out));
	measures = measure_forest(&forest, hierarchy->measure);
	for (int32 i = 0; i < forest.count; i++)
	{
		int64 measure =
			typid == INT8OID ? DatumGetInt64(measures[i]) : append_text(&out, typid, measures[i]);

		CHECK_FOR_INTERRUPTS();
		node += sizeof(uint32) + number_at(table_in(&out), node);
		memcpy(out.data + VARHDRSZ + node, &measure, sizeof(measure));
		node += sizeof(measure);
	}
	SET_VARSIZE(out.data, out.len);
	PG_RETURN_POINTER(out.data);
}

static bool
look_up(FunctionCallInfo fcinfo, Span *table, int64 *measure)
{
	Lookup *lookup = fcinfo->flinfo->fn_extra;
	bytea *bytes = PG_GETARG_BYTEA_PP(0);

	if (lookup == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);

		lookup = palloc(sizeof(Lookup));
		for (int i = 1; i < PG_NARGS(); i++)
			lookup->arguments[i] = make_packing(get_fn_expr_argtype(fcinfo->flinfo, i), InvalidOid);
		initStringInfo(&lookup->name);
		fcinfo->flinfo->fn_extra = lookup;
		MemoryContextSwitchTo(caller);
	}
	lookup->name.len = 0;
	append_name(&lookup->name, &lookup->arguments[1], &fcinfo->args[1], PG_NARGS() - 1);
	*table = (Span){VARDATA_ANY(bytes), VARSIZE_ANY_EXHDR(bytes)};
	return find_measure(*table, span_at(whole_span(&lookup->name), 0), measure);
}

Datum
rabbit_measure(PG_FUNCTION_ARGS)
{
	Span table;
	int64 measure;

	if (!look_up(fcinfo, &table, &measure))
		PG_RETURN_NULL();
	PG_RETURN_INT64(measure);
}

Datum
rabbit_measure_text(PG_FUNCTION_ARGS)
{
	Span table;
	Span text;
	int64 offset;

	if (!look_up(fcinfo, &table, &offset))
		PG_RETURN_NULL();
	text = span_at(table, offset);
	pg_verifymbstr(text.data, (int) text.size, false);
	PG_RETURN_TEXT_P(cstring_to_text_with_len(text.data, (int) text.size));
}
