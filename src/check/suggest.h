/*
 * suggest.h
 *	  Errors about names, and the search for what the user meant.
 */
#ifndef RABBIT_CHECK_SUGGEST_H
#define RABBIT_CHECK_SUGGEST_H

#include "check/checker.h"

extern char *hint_missing_link(Checker *checker, EntityClass *class, const char *name);
extern bool has_attribute(Checker *checker, const ValueType *type, const char *name);
extern __attribute__((noreturn)) void report_unknown_name(Checker *checker, SyntaxNode *node,
														  ValueType *input);
extern __attribute__((noreturn)) void report_unknown_class(Checker *checker, SyntaxNode *node,
														   Oid schema);
extern __attribute__((noreturn)) void report_unknown_parameter(Checker *checker, SyntaxNode *node);
extern __attribute__((noreturn)) void report_unknown_function(Checker *checker, const Call *call);
extern __attribute__((noreturn)) void report_ambiguous_name(Checker *checker, const char *name,
															List *alternatives);
extern __attribute__((noreturn)) void report_ambiguous_member(Checker *checker, const char *name,
															  EntityClass *class, List *members);
extern __attribute__((noreturn)) void report_stray_star(Checker *checker, SyntaxNode *node,
														ValueType *input);

#endif /* RABBIT_CHECK_SUGGEST_H */
