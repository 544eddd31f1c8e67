/*
 * records.h
 *	  The combinators that build records, and the names of their fields.
 */
#ifndef RABBIT_CHECK_RECORDS_H
#define RABBIT_CHECK_RECORDS_H

#include "check/checker.h"
extern Term *select_term(Checker *checker, Term *values, List *terms);
extern Term *plain_groups(Checker *checker, Term *values, List *keys);
extern int group_key_index(const ValueType *input, const Term *term);

#endif /* RABBIT_CHECK_RECORDS_H */
