/*
 * lists.h
 *	  Lists and JSON arrays: as plural queries, as arrays, and as JSON values.
 */
#ifndef RABBIT_CHECK_LISTS_H
#define RABBIT_CHECK_LISTS_H

#include "check/checker.h"

extern Term *check_list(Checker *checker, SyntaxNode *node, ValueType *input);
extern Term *list_as_values(Checker *checker, Term *list, Oid typid);
extern Term *list_as_array(Checker *checker, Term *list, Oid element);
extern Term *list_as_whole(Checker *checker, Term *list, Oid typid);
extern bool list_becomes_whole(Checker *checker, const Term *list, Oid typid);
extern bool list_holds_lists(const Term *list);
extern Oid list_element_type(const Term *list);
extern Term *list_without_jsonb(Term *term);
extern List *lists_like_others(Checker *checker, List *terms);
extern Term *fit_to_result(Checker *checker, Term *body, Oid typid, bool returns_set);
extern Term *unnest_term(Checker *checker, Term *array);

#endif /* RABBIT_CHECK_LISTS_H */
