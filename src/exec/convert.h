/*
 * convert.h
 *	  Fitting query results to declared SQL types.
 *
 * Whether a value can fit is settled from its static type when its converter is
 * made, so a mismatch is an error even if there are no rows. Converters belong to
 * one execution, and their results last until their next use.
 */
#ifndef RABBIT_CONVERT_H
#define RABBIT_CONVERT_H

#include "exec/misfit.h"
#include "exec/nested.h"

typedef struct Converter Converter;

/* Fills the columns of a row type from a list of fields. */
typedef struct RowConverter
{
	TupleDesc tupdesc;
	int nfields;
	int *sources;			/* for each attribute, its field; negative if it is dropped */
	Converter **converters; /* for each attribute */
	Datum *datums;
	bool *nulls;
} RowConverter;

extern Converter *make_converter(const RecordField *field, Oid typid, int32 typmod,
								 Fitting *fitting);
extern SqlValue convert_value(Converter *converter, SqlValue value);

/* What convert_value() does, as an expression. NULL if the database lacks a function for it. */
extern Expr *conversion_expression(const Converter *converter, Expr *value);

extern RowConverter *make_row_converter(List *fields, TupleDesc tupdesc, Fitting *fitting);
extern void convert_row(RowConverter *converter, const SqlRow *row);

/* Applies a domain's constraints, or casts jsonb to json: for values that were built in C. */
extern Converter *make_cast_converter(Oid source, Oid typid, Fitting *fitting);

extern void check_column_count(List *fields, int ncolumns, Fitting *fitting);

#endif /* RABBIT_CONVERT_H */
