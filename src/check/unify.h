/*
 * unify.h
 *	  Finding the type that several queries have in common, and converting a query to it.
 */
#ifndef RABBIT_CHECK_UNIFY_H
#define RABBIT_CHECK_UNIFY_H

#include "check/checker.h"

extern bool same_type(const ValueType *a, const ValueType *b);
extern ValueType *common_type(Checker *checker, List *terms);
extern List *literals_as_composites(Checker *checker, List *terms);
extern ValueType *unify_terms(Checker *checker, List **terms, const char *user);
extern bool can_conform(const ValueType *type, const ValueType *target);
extern Term *conform_term(Checker *checker, Term *term, ValueType *target);
extern Term *record_as_composite(Checker *checker, Term *record, Oid typid,
								 CoercionContext context);
extern Term *as_argument(Checker *checker, Term *term, Oid declared);
extern Term *without_domain(Checker *checker, Term *term);
extern Term *require_boolean(Checker *checker, Term *term, const char *user);

#endif /* RABBIT_CHECK_UNIFY_H */
