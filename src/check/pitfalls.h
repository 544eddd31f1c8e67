/*
 * pitfalls.h
 *	  Queries that are well typed, yet almost surely not what the user meant.
 */
#ifndef RABBIT_CHECK_PITFALLS_H
#define RABBIT_CHECK_PITFALLS_H

#include "check/checker.h"

extern void refuse_self_comparison(Checker *checker, const Term *left, const Term *right);
extern bool looks_like_logic(const char *name);
extern void warn_of_false_chain(Checker *checker, const SyntaxNode *middle);
extern void warn_of_directed_field(Checker *checker, const Term *field);
extern void warn_of_quoted_attribute(Checker *checker, SyntaxNode *node, const ValueType *input);
extern void warn_of_single_value(Checker *checker, const Call *call, const Term *values);
extern void warn_of_counted_condition(Checker *checker, const Call *call, const Term *values);
extern bool is_written_as_condition(const SyntaxNode *node);
extern void warn_of_counted_key(Checker *checker, const Call *call, const Term *values);
extern void warn_of_crossing_flow(Checker *checker, const Call *call, const char *meant);
extern void warn_of_moved_alias(Checker *checker, const Definition *alias);
extern void note_hidden_parameters(Checker *checker, const char *name);
extern void warn_of_hidden_parameters(Checker *checker, const Binder *binder);

#endif /* RABBIT_CHECK_PITFALLS_H */
