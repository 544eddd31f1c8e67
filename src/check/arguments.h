/*
 * arguments.h
 *	  Reading the arguments of a function or an operator so that one of its forms fits.
 */
#ifndef RABBIT_CHECK_ARGUMENTS_H
#define RABBIT_CHECK_ARGUMENTS_H

#include "check/checker.h"

#define NO_VALUES (-1)
extern Oid *operand_types(List *terms);
extern bool has_missing_term(List *terms);
extern List *fit_values(Checker *checker, const Resolver *resolver, List *args);
extern List *fit_arguments(Checker *checker, const Resolver *resolver, List *args, int values);
extern Term *missing_if_operand_is(Term *result, List *operands, bool strict);

#endif /* RABBIT_CHECK_ARGUMENTS_H */
