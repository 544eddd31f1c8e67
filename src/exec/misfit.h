/*
 * misfit.h
 *	  Pointing at the part of a query that does not fit its declared result.
 */
#ifndef RABBIT_MISFIT_H
#define RABBIT_MISFIT_H

#include "nodes/execnodes.h"

#include "check/typed.h"

/* A query that is being fitted to a declared result. */
typedef struct Fitting
{
	const TypedQuery *query; /* NULL if only its type is known */
	const char *text;
	bool defining;		   /* the text is part of the running CREATE FUNCTION */
	ExprContext *econtext; /* for the casts */
	bool parallel_unsafe;  /* one of them is */
} Fitting;

/* For use in ereport(). Points at the field if a select gives it, else at the last step. */
extern int misfit_errposition(const Fitting *fitting, const RecordField *field);

#endif /* RABBIT_MISFIT_H */
