/*
 * fit.h
 *	  How the outputs of a query fill the result that a function declares.
 */
#ifndef RABBIT_FIT_H
#define RABBIT_FIT_H

#include "check/check.h"
#include "exec/convert.h"
#include "exec/jsonb_writer.h"

/* What a function is declared to return. */
typedef struct ResultShape
{
	Oid typid;
	TupleDesc columns; /* NULL for a scalar, or a record with no column list */
	bool is_set;
	bool is_column; /* the scalar is a lone OUT parameter or TABLE column */
	bool is_exact;	/* the columns were inferred, so no cast is to hide a wrong guess */
} ResultShape;

/* Each output becomes a row of columns, else one jsonb value, else its only column. */
typedef struct ResultFit
{
	RowConverter *columns;
	JsonbWriter *writer;
	Converter *finish; /* from any of those to the declared type; NULL if that is their own */
	bool is_composite;
	TupleDesc tupdesc;
} ResultFit;

/* "fit" starts out zeroed. */
extern void fit_to_shape(ResultFit *fit, const CheckedQuery *checked, const ResultShape *shape,
						 Fitting *fitting);

/* For CREATE FUNCTION: raises the error that fit_to_shape() would if the body does not fit. */
extern void check_result_shape(const CheckedQuery *checked, const char *text,
							   const ResultShape *shape);

/* The columns that the query gives where none are declared. */
extern TupleDesc natural_columns(const CheckedQuery *checked);

/* A descriptor for the rows of a set of scalars. */
extern TupleDesc single_column(Oid typid);

#endif /* RABBIT_FIT_H */
