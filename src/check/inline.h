/*
 * inline.h
 *	  Compiling a Rabbit function into its caller.
 */
#ifndef RABBIT_CHECK_INLINE_H
#define RABBIT_CHECK_INLINE_H

#include "check/checker.h"

extern Term *expand_row_function(Checker *checker, Oid funcid, ValueType *input);
extern Term *expand_call(Checker *checker, const Overload *overload, ValueType *input);

#endif /* RABBIT_CHECK_INLINE_H */
