/*
 * result.h
 *	  Running a query as the result of a function.
 */
#ifndef RABBIT_RESULT_H
#define RABBIT_RESULT_H

#include "fmgr.h"
#include "funcapi.h"

#include "exec/fit.h"

/* What is kept from one call to the next at the same place in a statement. */
typedef struct CallSite
{
	int32 record_typmod;			 /* of the first set, if no columns are declared */
	struct RabbitFunction *function; /* see language.c */
} CallSite;

extern CallSite *get_call_site(FmgrInfo *flinfo);

/*
 * Runs the query and returns its outputs from the call. A function's body gets the call's
 * arguments as its parameters.
 */
extern Datum return_query(FunctionCallInfo fcinfo, const RabbitSource *source,
						  const ResultShape *shape, bool read_only);

/* Makes the call return a set, and gives the store for its rows. */
extern Tuplestorestate *begin_result_set(FunctionCallInfo fcinfo, TupleDesc tupdesc);

#endif /* RABBIT_RESULT_H */
