/*
 * term.h
 *	  Building Terms, within the limit on a query's size.
 */
#ifndef RABBIT_CHECK_TERM_H
#define RABBIT_CHECK_TERM_H

#include "check/checker.h"

extern Term *new_term(Checker *checker, QueryKind kind, ValueType *type,
					  QueryCardinality cardinality);
extern Term *wrap_term(Checker *checker, QueryKind kind, Term *arg, QueryCardinality cardinality);
extern Term *hide_flow(Term *term);
extern Term *copy_term(const Term *term);
extern TypedQuery *term_query(Checker *checker, Term *term);
extern void add_argument(Checker *checker, Term *term, Term *arg);
extern void add_key(Checker *checker, Term *term, Term *key, bool descending);
extern void grow_term(Checker *checker, Term *term, int size);
extern void count_work(Checker *checker, int size);
extern Term *compose_terms(Checker *checker, Term *left, Term *right);
extern Term *here_term(Checker *checker, ValueType *input);
extern Term *column_term(Checker *checker, EntityClass *class, int index);
extern Term *kept_term(Checker *checker, ValueType *type, int place);
extern Term *field_term(Checker *checker, ValueType *record, int index);
extern Term *named_after(Term *term, const Term *source);
extern int node_position(Checker *checker, const SyntaxNode *node);
extern int term_position(Checker *checker, const Term *term);
extern const char *node_label(const SyntaxNode *node, const char *otherwise);
extern const char *term_label(const Term *term, const char *otherwise);

#endif /* RABBIT_CHECK_TERM_H */
