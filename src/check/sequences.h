/*
 * sequences.h
 *	  The combinators that filter, order, cut and join sequences.
 */
#ifndef RABBIT_CHECK_SEQUENCES_H
#define RABBIT_CHECK_SEQUENCES_H

#include "check/checker.h"

extern Term *check_key(Checker *checker, const Call *call, SyntaxNode *node, ValueType *input);
extern Term *sort_values(Checker *checker, Term *values, bool descending);
extern Term *append_terms(Checker *checker, List *terms, const char *user);
extern List *check_keys(Checker *checker, const Call *call, Term *values, bool tagged);
extern Term *check_whole_number(Checker *checker, const Call *call, SyntaxNode *node);

#endif /* RABBIT_CHECK_SEQUENCES_H */
