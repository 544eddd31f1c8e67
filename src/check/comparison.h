/*
 * comparison.h
 *	  The order of records and entities, and SQL's tests for missing values.
 */
#ifndef RABBIT_COMPARISON_H
#define RABBIT_COMPARISON_H

#include "check/checker.h"

extern bool is_ordered_by_parts(const Term *left, const Term *right);
extern Term *order_term(Checker *checker, const char *name, Term *left, Term *right);
extern Term *between_term(Checker *checker, List *operands, const char *first, const char *second);
extern Term *check_is_null(Checker *checker, SyntaxNode *node, ValueType *input);
extern Term *check_is_distinct(Checker *checker, SyntaxNode *node, ValueType *input);
extern Term *all_items_present(Checker *checker, const Term *list);
extern Term *unknown_unless(Checker *checker, Term *found, Term *complete);

#endif /* RABBIT_COMPARISON_H */
