/*
 * nested.c
 *	  Taking apart the rows and arrays that a statement returns.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "compat.h"
#include "exec/nested.h"

RecordField *
make_scalar_field(char *name, Oid typid, int32 typmod)
{
	ValueType *type = palloc(sizeof(ValueType));
	RecordField *field = palloc0(sizeof(RecordField));

	*type = (ValueType){.kind = VALUE_SCALAR, .typid = typid, .typmod = typmod};
	*field = (RecordField){name, type, CARDINALITY_OPTIONAL};
	return field;
}

List *
value_fields(const ValueType *type)
{
	List *fields = NIL;

	if (type->kind != VALUE_ENTITY)
		return type->fields;

	for (int i = 0; i < type->class->ncolumns; i++)
	{
		const ClassColumn *column = &type->class->columns[i];

		fields = lappend(fields, make_scalar_field(column->name, column->typid, column->typmod));
	}
	return fields;
}

void
check_row_width(const SqlRow *row, int expected)
{
	if (row->ncolumns != expected)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("a row type changed while the query was running"),
				errdetail("The row has %d columns, but had %d.", row->ncolumns, expected));
}

void
init_row_reader(RowReader *reader)
{
	*reader = (RowReader){.context = CurrentMemoryContext};
}

void
init_array_reader(ArrayReader *reader)
{
	*reader = (ArrayReader){0};
	init_row_reader(&reader->wrapper);
}

static void
learn_row_type(RowReader *reader, Oid typid, int32 typmod)
{
	MemoryContext caller = MemoryContextSwitchTo(reader->context);
	TupleDesc tupdesc = lookup_rowtype_tupdesc_copy(typid, typmod);
	SqlRow *row = &reader->row;

	if (reader->tupdesc != NULL)
	{
		FreeTupleDesc(reader->tupdesc);
		pfree(row->datums);
		pfree(row->nulls);
		pfree(row->typids);
	}
	reader->tupdesc = tupdesc;
	row->datums = palloc(tupdesc->natts * sizeof(Datum));
	row->nulls = palloc(tupdesc->natts * sizeof(bool));
	row->typids = palloc(tupdesc->natts * sizeof(Oid));
	row->ncolumns = 0;
	for (int i = 0; i < tupdesc->natts; i++)
	{
		if (!TupleDescAttr(tupdesc, i)->attisdropped)
			row->typids[row->ncolumns++] = TupleDescAttr(tupdesc, i)->atttypid;
	}
	MemoryContextSwitchTo(caller);
}

static void
squeeze_out_dropped_columns(TupleDesc tupdesc, SqlRow *row)
{
	int kept = 0;

	for (int i = 0; i < tupdesc->natts; i++)
	{
		if (TupleDescAttr(tupdesc, i)->attisdropped)
			continue;
		row->datums[kept] = row->datums[i];
		row->nulls[kept++] = row->nulls[i];
	}
}

static void
report_wrong_kind(Oid typid, const char *wanted)
{
	ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
			errmsg("a value of type %s is not %s", format_type_be(typid), wanted));
}

static HeapTupleHeader
checked_row(RowReader *reader, SqlValue value)
{
	if (value.typid != reader->checked_type && !type_is_rowtype(value.typid))
		report_wrong_kind(value.typid, "a row");
	reader->checked_type = value.typid;
	return DatumGetHeapTupleHeader(value.datum);
}

static ArrayType *
checked_array(ArrayReader *reader, SqlValue value)
{
	if (value.typid != reader->checked_type && !type_is_array_domain(value.typid) &&
		value.typid != ANYARRAYOID && value.typid != ANYCOMPATIBLEARRAYOID)
		report_wrong_kind(value.typid, "an array");
	reader->checked_type = value.typid;
	return DatumGetArrayTypeP(value.datum);
}

const SqlRow *
read_row(RowReader *reader, SqlValue value)
{
	HeapTupleHeader header = checked_row(reader, value);
	HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(header), .t_data = header};
	Oid typid = HeapTupleHeaderGetTypeId(header);
	int32 typmod = HeapTupleHeaderGetTypMod(header);

	if (reader->tupdesc == NULL || reader->tupdesc->tdtypeid != typid ||
		reader->tupdesc->tdtypmod != typmod)
		learn_row_type(reader, typid, typmod);

	heap_deform_tuple(&tuple, reader->tupdesc, reader->row.datums, reader->row.nulls);
	if (reader->row.ncolumns < reader->tupdesc->natts)
		squeeze_out_dropped_columns(reader->tupdesc, &reader->row);
	return &reader->row;
}

int
open_array(ArrayReader *reader, SqlValue value)
{
	ArrayType *array;

	if (value.isnull)
		return 0;

	array = checked_array(reader, value);
	if (reader->element_type != ARR_ELEMTYPE(array))
	{
		reader->element_type = ARR_ELEMTYPE(array);
		get_typlenbyvalalign(reader->element_type, &reader->element_length,
							 &reader->element_by_value, &reader->element_alignment);
	}
	reader->array = array;
	reader->position = 0;
	array_iter_setup(&reader->iterator, (AnyArrayType *) array);
	return ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array));
}

SqlValue
read_element(ArrayReader *reader)
{
	SqlValue element = {.typid = reader->element_type};

	CHECK_FOR_INTERRUPTS();
	element.datum = array_iter_next(&reader->iterator, &element.isnull, reader->position++,
									reader->element_length, reader->element_by_value,
									reader->element_alignment);
	return element;
}

SqlValue
read_list_item(ArrayReader *reader, const ValueType *type)
{
	SqlValue item = read_element(reader);
	const SqlRow *wrapper;

	if (item.isnull || item.typid != RECORDOID || type->kind != VALUE_SCALAR ||
		type->typid == RECORDOID)
		return item;

	wrapper = read_row(&reader->wrapper, item);
	check_row_width(wrapper, 1);
	return row_column(wrapper, 0);
}
