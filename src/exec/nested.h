/*
 * nested.h
 *	  Taking apart the rows and arrays that a statement returns.
 *
 * The static type gives a result's structure and names, but each datum travels
 * with the SQL type that it really has. So a table or type that has changed
 * since the query was compiled can cause an error, but never a misread value.
 */
#ifndef RABBIT_NESTED_H
#define RABBIT_NESTED_H

#include "access/tupdesc.h"
#include "utils/array.h"
#include "utils/arrayaccess.h"

#include "check/typed.h"

typedef struct SqlValue
{
	Datum datum;
	bool isnull;
	Oid typid;
} SqlValue;

/* The columns of a row, less dropped ones. */
typedef struct SqlRow
{
	int ncolumns;
	Datum *datums;
	bool *nulls;
	Oid *typids;
} SqlRow;

/* Remembers the layout of the last row type that it met. */
typedef struct RowReader
{
	MemoryContext context;
	Oid checked_type;
	TupleDesc tupdesc;
	SqlRow row;
} RowReader;

typedef struct ArrayReader
{
	Oid checked_type;
	Oid element_type;
	int16 element_length;
	bool element_by_value;
	char element_alignment;

	ArrayType *array;
	array_iter iterator;
	int position;
	RowReader wrapper; /* for a list whose values are each wrapped in a row */
} ArrayReader;

static inline SqlValue
row_column(const SqlRow *row, int column)
{
	return (SqlValue){row->datums[column], row->nulls[column], row->typids[column]};
}

extern RecordField *make_scalar_field(char *name, Oid typid, int32 typmod);

/* The RecordFields of a record; for an entity, its columns, all as scalars. Void has none. */
extern List *value_fields(const ValueType *type);

extern void check_row_width(const SqlRow *row, int expected);

/* A reader allocates in the memory context that is current when it is initialized. */
extern void init_row_reader(RowReader *reader);
extern void init_array_reader(ArrayReader *reader);

/* The result lasts until the reader's next use. */
extern const SqlRow *read_row(RowReader *reader, SqlValue value);

/* Returns the number of elements, which is 0 for NULL. */
extern int open_array(ArrayReader *reader, SqlValue value);
extern SqlValue read_element(ArrayReader *reader);

/* The next element of a plural field whose values have the given type. */
extern SqlValue read_list_item(ArrayReader *reader, const ValueType *type);

#endif /* RABBIT_NESTED_H */
