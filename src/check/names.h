/*
 * names.h
 *	  What a bare name, a $parameter and a path stand for.
 */
#ifndef RABBIT_CHECK_NAMES_H
#define RABBIT_CHECK_NAMES_H

#include "check/checker.h"

extern Term *check_name(Checker *checker, SyntaxNode *node, ValueType *input);
extern Term *check_parameter(Checker *checker, SyntaxNode *node);
extern Term *check_path(Checker *checker, SyntaxNode *node, ValueType *input);
extern bool alias_has_ended(const Definition *alias);
extern QueryCardinality column_cardinality(const ClassColumn *column);

#endif /* RABBIT_CHECK_NAMES_H */
