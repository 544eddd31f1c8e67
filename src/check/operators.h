/*
 * operators.h
 *	  Operators, logic, "in" and casts.
 */
#ifndef RABBIT_CHECK_OPERATORS_H
#define RABBIT_CHECK_OPERATORS_H

#include "check/checker.h"

extern Node *operator_expression(Checker *checker, Template *template, const char *name, Term *left,
								 Term *right);
extern Term *same_term(Checker *checker, const char *name, Term *left, Term *right);
extern Term *check_operator(Checker *checker, SyntaxNode *node, ValueType *input);
extern Term *check_logic(Checker *checker, SyntaxNode *node, ValueType *input);
extern Term *check_in(Checker *checker, SyntaxNode *node, ValueType *input);
extern Term *check_cast(Checker *checker, SyntaxNode *node, ValueType *input);
extern Term *exact_operation_term(Checker *checker, Oid opno, Term *left, Term *right);
extern Term *operation_term(Checker *checker, const char *name, Term *left, Term *right);
extern Term *logic_term(Checker *checker, BoolExprType op, List *terms);
extern Term *negation_term(Checker *checker, Term *condition);

#endif /* RABBIT_CHECK_OPERATORS_H */
