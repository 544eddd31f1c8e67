/*
 * jsonb_writer.c
 *	  Query results as jsonb.
 *
 * A tree of Encoders mirrors the result's type, so that keys are sorted and
 * types are looked up once for each execution, not once for each value. Records,
 * entities and lists come from the static type. Below them, an Encoder adapts to
 * the SQL type of the first value that it meets, by to_jsonb()'s rules.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "parser/parse_coerce.h"
#include "utils/builtins.h"
#include "utils/datetime.h"
#include "utils/fmgroids.h"
#include "utils/json.h"
#include "utils/lsyscache.h"

#include "compat.h"
#include "exec/jsonb_format.h"
#include "exec/jsonb_writer.h"

typedef enum Encoding
{
	/* Chosen from the static type. */
	ENCODE_RECORD,
	ENCODE_LIST,

	/* Chosen from the SQL type. */
	ENCODE_UNDECIDED,
	ENCODE_BOOL,
	ENCODE_INT2,
	ENCODE_INT4,
	ENCODE_INT8,
	ENCODE_NUMERIC,
	ENCODE_FLOAT,
	ENCODE_TEXT,
	ENCODE_DATETIME,
	ENCODE_JSONB,
	ENCODE_ARRAY,
	ENCODE_COMPOSITE,
	ENCODE_OUTPUT,	 /* a string from the type's output function */
	ENCODE_BY_SERVER /* to_jsonb() itself: json, and types with a cast to json */
} Encoding;

typedef struct Encoder
{
	Encoding encoding;
	Oid typid; /* the SQL type that the encoding was chosen for */
	Oid base_type;
	MemoryContext context;
	FmgrInfo *function;

	/* Records and composites. */
	RowReader *row_reader;
	ObjectLayout *layout;
	int nfields;
	struct Encoder *fields;
	Oid row_type; /* what a composite's layout was made for */
	int32 row_typmod;

	/* Lists and arrays. */
	ArrayReader *array_reader;
	const ValueType *item_type;
	struct Encoder *element;
} Encoder;

struct JsonbWriter
{
	Encoder root;
	StringInfoData buffer;
};

static JEntry encode_other(StringInfo out, Encoder *encoder, SqlValue value);

static Encoder *
make_encoders(int count)
{
	Encoder *encoders = palloc(count * sizeof(Encoder));

	for (int i = 0; i < count; i++)
		encoders[i] = (Encoder){.encoding = ENCODE_UNDECIDED, .context = CurrentMemoryContext};
	return encoders;
}

static void
add_row_reader(Encoder *encoder)
{
	encoder->row_reader = palloc(sizeof(RowReader));
	init_row_reader(encoder->row_reader);
}

static void
add_array_reader(Encoder *encoder)
{
	encoder->array_reader = palloc(sizeof(ArrayReader));
	init_array_reader(encoder->array_reader);
	encoder->element = make_encoders(1);
}

static void
set_keys(Encoder *encoder, List *keys)
{
	encoder->layout = make_object_layout(keys);
	encoder->nfields = list_length(keys);
	encoder->fields = make_encoders(encoder->nfields);
}

static void
follow_static_type(Encoder *encoder, const ValueType *type, bool plural)
{
	List *fields;
	List *keys = NIL;
	ListCell *cell;

	check_stack_depth();
	if (plural)
	{
		encoder->encoding = ENCODE_LIST;
		encoder->item_type = type;
		add_array_reader(encoder);
		follow_static_type(encoder->element, type, false);
		return;
	}
	if (type->kind == VALUE_SCALAR)
		return;

	encoder->encoding = ENCODE_RECORD;
	add_row_reader(encoder);
	fields = value_fields(type);
	foreach(cell, fields)
		keys = lappend(keys, ((RecordField *) lfirst(cell))->name);
	set_keys(encoder, keys);
	foreach(cell, fields)
	{
		const RecordField *field = lfirst(cell);

		follow_static_type(&encoder->fields[foreach_current_index(cell)], field->type,
						   field->cardinality == CARDINALITY_PLURAL);
	}
}

static bool
has_cast_to_json(Oid typid)
{
	Oid function;

	return typid >= FirstNormalObjectId && find_coercion_pathway(JSONOID, typid, COERCION_EXPLICIT,
																 &function) == COERCION_PATH_FUNC;
}

/* The encoding of a type that needs no look-up, else ENCODE_UNDECIDED. */
static Encoding
builtin_encoding(Oid typid)
{
	switch (typid)
	{
		case BOOLOID:
			return ENCODE_BOOL;
		case INT2OID:
			return ENCODE_INT2;
		case INT4OID:
			return ENCODE_INT4;
		case INT8OID:
			return ENCODE_INT8;
		case NUMERICOID:
			return ENCODE_NUMERIC;
		case FLOAT4OID:
		case FLOAT8OID:
			return ENCODE_FLOAT;
		case TEXTOID:
		case VARCHAROID:
		case BPCHAROID:
			return ENCODE_TEXT;
		case DATEOID:
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			return ENCODE_DATETIME;
		case JSONBOID:
			return ENCODE_JSONB;
		case JSONOID:
			return ENCODE_BY_SERVER;
		case ANYARRAYOID:
		case ANYCOMPATIBLEARRAYOID:
			return ENCODE_ARRAY;
		default:
			return ENCODE_UNDECIDED;
	}
}

static Encoding
base_type_encoding(Oid typid)
{
	Encoding encoding = builtin_encoding(typid);

	if (encoding != ENCODE_UNDECIDED)
		return encoding;
	if (type_is_array(typid))
		return ENCODE_ARRAY;
	if (type_is_rowtype(typid))
		return ENCODE_COMPOSITE;
	return has_cast_to_json(typid) ? ENCODE_BY_SERVER : ENCODE_OUTPUT;
}

static void
set_function(Encoder *encoder, Oid function)
{
	encoder->function = palloc(sizeof(FmgrInfo));
	fmgr_info(function, encoder->function);
}

static void
follow_sql_type(Encoder *encoder, Oid typid)
{
	MemoryContext caller = MemoryContextSwitchTo(encoder->context);
	Oid base_type = builtin_encoding(typid) != ENCODE_UNDECIDED ? typid : getBaseType(typid);
	Oid output;
	bool varlena;

	encoder->typid = typid;
	encoder->base_type = base_type;
	encoder->encoding = base_type_encoding(base_type);
	switch (encoder->encoding)
	{
		case ENCODE_ARRAY:
			add_array_reader(encoder);
			break;
		case ENCODE_COMPOSITE:
			add_row_reader(encoder);
			encoder->row_type = InvalidOid;
			break;
		case ENCODE_FLOAT:
		case ENCODE_OUTPUT:
			getTypeOutputInfo(base_type, &output, &varlena);
			set_function(encoder, output);
			break;
		case ENCODE_BY_SERVER:
			/* It finds its argument's type in the calling expression. */
			set_function(encoder, F_TO_JSONB);
			fmgr_info_set_expr(
				(Node *) makeFuncExpr(F_TO_JSONB, JSONBOID,
									  list_make1(makeNullConst(typid, -1, InvalidOid)), InvalidOid,
									  InvalidOid, COERCE_EXPLICIT_CALL),
				encoder->function);
			break;
		default:
			break;
	}
	MemoryContextSwitchTo(caller);
}

/* The commonest cases are inlined into the loops over fields and elements. */
static pg_attribute_always_inline JEntry
encode(StringInfo out, Encoder *encoder, SqlValue value)
{
	if (value.isnull && encoder->encoding != ENCODE_LIST)
		return JENTRY_ISNULL;

	if (value.typid == encoder->typid && encoder->encoding == ENCODE_INT4)
		return put_integer(out, DatumGetInt32(value.datum));
	return encode_other(out, encoder, value);
}

static JEntry
encode_object(StringInfo out, Encoder *encoder, const SqlRow *row)
{
	const ObjectLayout *layout = encoder->layout;
	OpenContainer object = begin_object(out, layout);

	check_row_width(row, encoder->nfields);
	for (int i = 0; i < layout->npairs; i++)
	{
		int column = layout->order[i];

		add_child(out, &object, encode(out, &encoder->fields[column], row_column(row, column)));
	}
	return end_container(out, &object);
}

static JEntry
encode_composite(StringInfo out, Encoder *encoder, SqlValue value)
{
	const SqlRow *row = read_row(encoder->row_reader, value);
	TupleDesc tupdesc = encoder->row_reader->tupdesc;

	if (encoder->row_type != tupdesc->tdtypeid || encoder->row_typmod != tupdesc->tdtypmod)
	{
		MemoryContext caller = MemoryContextSwitchTo(encoder->context);
		List *keys = NIL;

		for (int i = 0; i < tupdesc->natts; i++)
		{
			if (!TupleDescAttr(tupdesc, i)->attisdropped)
				keys = lappend(keys, NameStr(TupleDescAttr(tupdesc, i)->attname));
		}
		set_keys(encoder, keys);
		encoder->row_type = tupdesc->tdtypeid;
		encoder->row_typmod = tupdesc->tdtypmod;
		MemoryContextSwitchTo(caller);
	}
	return encode_object(out, encoder, row);
}

static JEntry
encode_list(StringInfo out, Encoder *encoder, SqlValue value)
{
	int nitems = open_array(encoder->array_reader, value);
	OpenContainer array = begin_array(out, nitems);

	for (int i = 0; i < nitems; i++)
	{
		SqlValue item = read_list_item(encoder->array_reader, encoder->item_type);

		add_child(out, &array, encode(out, encoder->element, item));
	}
	return end_container(out, &array);
}

static JEntry
encode_dimension(StringInfo out, Encoder *encoder, int dimension)
{
	ArrayReader *reader = encoder->array_reader;
	int length = ARR_DIMS(reader->array)[dimension];
	bool innermost = dimension + 1 == ARR_NDIM(reader->array);
	OpenContainer array = begin_array(out, length);

	for (int i = 0; i < length; i++)
		add_child(out, &array,
				  innermost ? encode(out, encoder->element, read_element(reader))
							: encode_dimension(out, encoder, dimension + 1));
	return end_container(out, &array);
}

static JEntry
encode_array(StringInfo out, Encoder *encoder, SqlValue value)
{
	OpenContainer empty;

	if (open_array(encoder->array_reader, value) > 0)
		return encode_dimension(out, encoder, 0);
	empty = begin_array(out, 0);
	return end_container(out, &empty);
}

static JEntry
encode_text(StringInfo out, Datum value)
{
	text *string = (text *) DatumGetPointer(value);

	if (VARATT_IS_EXTERNAL(string) || VARATT_IS_COMPRESSED(string))
		string = DatumGetTextPP(value);
	return put_string(out, VARDATA_ANY(string), VARSIZE_ANY_EXHDR(string));
}

static JEntry
encode_float(StringInfo out, Encoder *encoder, Datum value)
{
	char *digits = OutputFunctionCall(encoder->function, value);

	return put_numeric(out, DirectFunctionCall3(numeric_in, CStringGetDatum(digits),
												ObjectIdGetDatum(InvalidOid), Int32GetDatum(-1)));
}

static JEntry
encode_cstring(StringInfo out, const char *string)
{
	return put_string(out, string, strlen(string));
}

static JEntry
encode_container(StringInfo out, Encoder *encoder, SqlValue value)
{
	check_stack_depth();
	switch (encoder->encoding)
	{
		case ENCODE_RECORD:
			return encode_object(out, encoder, read_row(encoder->row_reader, value));
		case ENCODE_LIST:
			return encode_list(out, encoder, value);
		case ENCODE_COMPOSITE:
			return encode_composite(out, encoder, value);
		default:
			return encode_array(out, encoder, value);
	}
}

static JEntry
encode_other(StringInfo out, Encoder *encoder, SqlValue value)
{
	char datetime[MAXDATELEN + 1];

	if (encoder->encoding >= ENCODE_UNDECIDED && value.typid != encoder->typid)
		follow_sql_type(encoder, value.typid);

	switch (encoder->encoding)
	{
		case ENCODE_BOOL:
			return DatumGetBool(value.datum) ? JENTRY_ISBOOL_TRUE : JENTRY_ISBOOL_FALSE;
		case ENCODE_INT2:
			return put_integer(out, DatumGetInt16(value.datum));
		case ENCODE_INT4:
			return put_integer(out, DatumGetInt32(value.datum));
		case ENCODE_INT8:
			return put_integer(out, DatumGetInt64(value.datum));
		case ENCODE_NUMERIC:
			return put_numeric(out, value.datum);
		case ENCODE_FLOAT:
			return encode_float(out, encoder, value.datum);
		case ENCODE_TEXT:
			return encode_text(out, value.datum);
		case ENCODE_DATETIME:
			return encode_cstring(
				out, JsonEncodeDateTime(datetime, value.datum, encoder->base_type, NULL));
		case ENCODE_JSONB:
			return put_jsonb(out, DatumGetJsonbP(value.datum));
		case ENCODE_OUTPUT:
			return encode_cstring(out, OutputFunctionCall(encoder->function, value.datum));
		case ENCODE_BY_SERVER:
			return put_jsonb(out, DatumGetJsonbP(FunctionCall1(encoder->function, value.datum)));
		default:
			return encode_container(out, encoder, value);
	}
}

JsonbWriter *
make_jsonb_writer(const ValueType *type, bool plural)
{
	JsonbWriter *writer = palloc(sizeof(JsonbWriter));

	writer->root = (Encoder){.encoding = ENCODE_UNDECIDED, .context = CurrentMemoryContext};
	follow_static_type(&writer->root, type, plural);
	initStringInfo(&writer->buffer);
	return writer;
}

Jsonb *
value_to_jsonb(JsonbWriter *writer, SqlValue value)
{
	begin_document(&writer->buffer);
	return end_document(&writer->buffer, encode(&writer->buffer, &writer->root, value));
}

Jsonb *
output_to_jsonb(JsonbWriter *writer, const SqlRow *row)
{
	if (writer->root.encoding != ENCODE_RECORD)
	{
		check_row_width(row, 1);
		return value_to_jsonb(writer, row_column(row, 0));
	}
	begin_document(&writer->buffer);
	return end_document(&writer->buffer, encode_object(&writer->buffer, &writer->root, row));
}
