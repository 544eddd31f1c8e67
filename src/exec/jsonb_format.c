/*
 * jsonb_format.c
 *	  Appending values to a buffer in jsonb's binary form. See utils/jsonb.h.
 */
#include "postgres.h"

#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/numeric.h"

#include "bounds.h"
#include "compat.h"
#include "exec/jsonb_format.h"

/* The root container's length must fit in a JEntry; then so does every length and offset in it. */
#define MAX_DOCUMENT_BYTES ((size_t) JENTRY_OFFLENMASK + VARHDRSZ)

/* The server takes a container apart into one allocation, so it allows none that is larger. */
#define MAX_ELEMENTS Min(MaxAllocSize / sizeof(JsonbValue), JB_CMASK)

StaticAssertDecl(MAX_QUERY_NODES < MaxAllocSize / sizeof(JsonbPair),
				 "a record fits in a jsonb object");

/* Numeric's short form: a 16-bit header that ends with the weight, then base-10000 digits. */
#define SHORT_NUMERIC 0x8000
#define SHORT_NUMERIC_NEGATIVE 0x2000
#define NUMERIC_BASE 10000
#define INT64_NUMERIC_DIGITS 5

typedef struct ObjectKey
{
	const char *name;
	size_t length;
	int index;
} ObjectKey;

static pg_noinline void
make_room(StringInfo out, size_t length)
{
	if (out->len + length > MAX_DOCUMENT_BYTES)
		ereport(
			ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
			errmsg("a value of the result exceeds jsonb's maximum of %d bytes", JENTRY_OFFLENMASK),
			errhint("Return a long list as the query's own output, one row for each value, "
					"rather than as a field."));
	enlargeStringInfo(out, (int) length);
	/* Keep the limit within reach of the one test in extend(). */
	out->maxlen = (int) Min((size_t) out->maxlen, MAX_DOCUMENT_BYTES + 1);
}

/* Adds uninitialized bytes. The result is good until the buffer next grows. */
static inline char *
extend(StringInfo out, size_t length)
{
	char *added;

	if (unlikely(out->len + length >= (size_t) out->maxlen))
		make_room(out, length);
	added = out->data + out->len;
	out->len += (int) length;
	return added;
}

/* As extend(), after the zeros that bring a number or a container to an int boundary. */
static inline char *
extend_aligned(StringInfo out, size_t length)
{
	size_t padding = INTALIGN(out->len) - out->len;
	char *added = extend(out, padding + length);

	/* Whatever is aligned is at least this long, and overwrites the excess. */
	memset(added, 0, sizeof(int32));
	return added + padding;
}

JEntry
put_string(StringInfo out, const char *string, size_t length)
{
	memcpy(extend(out, length), string, length);
	return JENTRY_ISSTRING | (JEntry) length;
}

JEntry
put_integer(StringInfo out, int64 value)
{
	int start = out->len;
	uint64 magnitude = value < 0 ? -(uint64) value : (uint64) value;
	uint16 digits[INT64_NUMERIC_DIGITS]; /* least significant first, less trailing zeros */
	int ndigits = 0;
	int weight = 0;
	size_t size;
	char *numeric;
	uint16 *words;

	for (; magnitude >= NUMERIC_BASE; magnitude /= NUMERIC_BASE, weight++)
	{
		uint16 digit = magnitude % NUMERIC_BASE;

		if (digit != 0 || ndigits > 0)
			digits[ndigits++] = digit;
	}
	if (magnitude != 0)
		digits[ndigits++] = (uint16) magnitude;

	size = VARHDRSZ + (1 + ndigits) * sizeof(uint16);
	numeric = extend_aligned(out, size);
	SET_VARSIZE(numeric, size);
	words = (uint16 *) VARDATA(numeric);
	*words++ = SHORT_NUMERIC | (value < 0 ? SHORT_NUMERIC_NEGATIVE : 0) | weight;
	while (ndigits > 0)
		*words++ = digits[--ndigits];
	return JENTRY_ISNUMERIC | (JEntry) (out->len - start);
}

JEntry
put_numeric(StringInfo out, Datum value)
{
	int start = out->len;
	struct varlena *packed = PG_DETOAST_DATUM_PACKED(value);
	size_t length = VARSIZE_ANY_EXHDR(packed);
	char *numeric = extend_aligned(out, VARHDRSZ + length);
	char *word;

	SET_VARSIZE(numeric, VARHDRSZ + length);
	memcpy(VARDATA(numeric), VARDATA_ANY(packed), length);
	if (!numeric_is_nan((Numeric) numeric) && !numeric_is_inf((Numeric) numeric))
		return JENTRY_ISNUMERIC | (JEntry) (out->len - start);

	out->len = start;
	word = DatumGetCString(DirectFunctionCall1(numeric_out, value));
	return put_string(out, word, strlen(word));
}

JEntry
put_jsonb(StringInfo out, Jsonb *value)
{
	int start = out->len;
	size_t length = VARSIZE(value) - VARHDRSZ;
	JsonbValue scalar;

	if (!JsonbExtractScalar(&value->root, &scalar))
	{
		memcpy(extend_aligned(out, length), &value->root, length);
		return JENTRY_ISCONTAINER | (JEntry) (out->len - start);
	}
	if (scalar.type == jbvString)
		return put_string(out, scalar.val.string.val, scalar.val.string.len);
	if (scalar.type == jbvNumeric)
		return put_numeric(out, NumericGetDatum(scalar.val.numeric));
	return value->root.children[0] & JENTRY_TYPEMASK;
}

static OpenContainer
begin_container(StringInfo out, uint32 header, size_t nentries)
{
	OpenContainer container = {.start = out->len};

	*(uint32 *) extend_aligned(out, sizeof(header) + nentries * sizeof(JEntry)) = header;
	container.entries = (int) (INTALIGN(container.start) + sizeof(header));
	container.data = out->len;
	return container;
}

OpenContainer
begin_array(StringInfo out, int nelements)
{
	if (unlikely((size_t) nelements > MAX_ELEMENTS))
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("number of jsonb array elements exceeds the maximum allowed (%zu)",
					   MAX_ELEMENTS));
	return begin_container(out, JB_FARRAY | nelements, nelements);
}

/* Shorter keys come first. Among equal ones, the one that wins does. */
static int
compare_keys(const void *left, const void *right)
{
	const ObjectKey *a = left;
	const ObjectKey *b = right;
	int order;

	if (a->length != b->length)
		return a->length < b->length ? -1 : 1;
	order = memcmp(a->name, b->name, a->length);
	return order != 0 ? order : b->index - a->index;
}

ObjectLayout *
make_object_layout(List *keys)
{
	int nkeys = list_length(keys);
	ObjectKey *sorted = palloc(nkeys * sizeof(ObjectKey));
	ObjectLayout *layout = palloc(sizeof(ObjectLayout));
	StringInfo prefix = &layout->prefix;
	OpenContainer object;
	int npairs = 0;

	for (int i = 0; i < nkeys; i++)
		sorted[i] = (ObjectKey){list_nth(keys, i), strlen(list_nth(keys, i)), i};
	qsort(sorted, nkeys, sizeof(ObjectKey), compare_keys);
	for (int i = 0; i < nkeys; i++)
	{
		if (npairs == 0 || strcmp(sorted[i].name, sorted[npairs - 1].name) != 0)
			sorted[npairs++] = sorted[i];
	}

	layout->npairs = npairs;
	layout->order = palloc(npairs * sizeof(int));
	initStringInfo(prefix);
	object = begin_container(prefix, JB_FOBJECT | npairs, 2 * (size_t) npairs);
	for (int i = 0; i < npairs; i++)
	{
		layout->order[i] = sorted[i].index;
		add_child(prefix, &object, put_string(prefix, sorted[i].name, sorted[i].length));
	}
	pfree(sorted);
	return layout;
}

OpenContainer
begin_object(StringInfo out, const ObjectLayout *layout)
{
	OpenContainer object = {.start = out->len, .next = layout->npairs};

	memcpy(extend_aligned(out, layout->prefix.len), layout->prefix.data, layout->prefix.len);
	object.entries = (int) (INTALIGN(object.start) + sizeof(uint32));
	object.data = object.entries + 2 * layout->npairs * (int) sizeof(JEntry);
	return object;
}

JEntry
end_container(StringInfo out, const OpenContainer *container)
{
	return JENTRY_ISCONTAINER | (JEntry) (out->len - container->start);
}

void
begin_document(StringInfo out)
{
	out->len = VARHDRSZ;
}

Jsonb *
end_document(StringInfo out, JEntry root)
{
	/* A scalar is stored as an array of one, so make way for that array's header. */
	if (!JBE_ISCONTAINER(root))
	{
		size_t length = JBE_OFFLENFLD(root);
		JsonbContainer *array;

		extend(out, sizeof(uint32) + sizeof(JEntry));
		array = &((Jsonb *) out->data)->root;
		memmove(&array->children[1], array, length);
		array->header = JB_FSCALAR | JB_FARRAY | 1;
		array->children[0] = root | JENTRY_HAS_OFF;
	}
	SET_VARSIZE(out->data, out->len);
	return (Jsonb *) out->data;
}
