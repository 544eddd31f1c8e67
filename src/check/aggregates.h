/*
 * aggregates.h
 *	  Rabbit's own aggregates, and the server's.
 */
#ifndef RABBIT_CHECK_AGGREGATES_H
#define RABBIT_CHECK_AGGREGATES_H

#include "check/checker.h"

extern Term *aggregate_term(Checker *checker, AggregateKind kind, Term *values);
extern Term *extreme_term(Checker *checker, const char *user, Term *values, bool largest);
extern Term *try_aggregate(Checker *checker, List *name, List *args);
extern Term *apply_builtin_aggregate(Checker *checker, const char *name, Term *values);

#endif /* RABBIT_CHECK_AGGREGATES_H */
