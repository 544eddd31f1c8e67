/*
 * inline.h
 *	  Compiling a Rabbit function of one row into its caller.
 */
#ifndef RABBIT_CHECK_INLINE_H
#define RABBIT_CHECK_INLINE_H

#include "check/checker.h"

extern Term *expand_function(Checker *checker, Oid funcid, ValueType *input);

#endif /* RABBIT_CHECK_INLINE_H */
