/*
 * context.h
 *	  The combinators that read or change a query's surroundings: its input, aliases, parameters and
 *the input flow.
 */
#ifndef RABBIT_CHECK_CONTEXT_H
#define RABBIT_CHECK_CONTEXT_H

#include "check/checker.h"

extern Term *begin_given(Checker *checker);
extern Term *bind_given(Checker *checker, Term *given, Term *value);
extern Term *finish_given(Checker *checker, Term *given, Term *body);

#endif /* RABBIT_CHECK_CONTEXT_H */
