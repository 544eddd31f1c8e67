/*
 * context.h
 *	  The combinators that name the input, the root and parameters.
 */
#ifndef RABBIT_CHECK_CONTEXT_H
#define RABBIT_CHECK_CONTEXT_H

#include "check/checker.h"

extern Term *begin_given(Checker *checker);
extern Term *bind_given(Checker *checker, Term *given, Term *value);
extern Term *finish_given(Checker *checker, Term *given, Term *body);

/* Operands of which one may be plural, on their way to being used several times each. */
typedef struct Mapping
{
	Term *given;
	Term *values;
} Mapping;

extern List *begin_mapping(Checker *checker, Mapping *mapping, List *operands);
extern Term *finish_mapping(Checker *checker, const Mapping *mapping, Term *body);

extern char *definition_name(Checker *checker, const Call *call, const SyntaxNode *node,
							 const Term *term);
extern void limit_definitions(Checker *checker, const SyntaxNode *node, int count,
							  const char *what);

#endif /* RABBIT_CHECK_CONTEXT_H */
