/*
 * node.h
 *	  What check.c offers to the rest of the checker: checking a syntax node.
 */
#ifndef RABBIT_CHECK_NODE_H
#define RABBIT_CHECK_NODE_H

#include "check/checker.h"

extern Body *begin_body(Checker *checker, const char *text, Oid function);
extern Term *check_source(Checker *checker, const RabbitSource *source, SyntaxNode *syntax);
extern Term *check_node(Checker *checker, SyntaxNode *node, ValueType *input);
extern Term *check_directed(Checker *checker, SyntaxNode *node, ValueType *input);
extern Term *check_demanding(Checker *checker, SyntaxNode *node, ValueType *input, Demand demand);
extern Term *check_directed_argument(Checker *checker, const Call *call, int n);
extern Term *check_argument(Checker *checker, const Call *call, int n);
extern List *check_arguments(Checker *checker, const Call *call, int first);
extern List *check_nodes(Checker *checker, List *nodes, ValueType *input);
extern void refuse_direction(Checker *checker, const Term *term);
extern SyntaxNode *untagged(SyntaxNode *node);

#endif /* RABBIT_CHECK_NODE_H */
