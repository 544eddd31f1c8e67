/*
 * builders.h
 *	  Building nested results inside a caller's plan.
 *
 * Each of the calls is NULL if the database lacks the function.
 */
#ifndef RABBIT_BUILDERS_H
#define RABBIT_BUILDERS_H

#include "exec/nested.h"

/* "columns" are those of the query's statement. Gives one output as jsonb. */
extern Expr *call_jsonb_builder(const ValueType *type, List *columns);

/* Gives a nested field as jsonb, an array or a composite, which is what "typid" is. */
extern Expr *call_nested_builder(const RecordField *field, Oid typid, Expr *value);

#endif /* RABBIT_BUILDERS_H */
