/*
 * operator_choice.h
 *	  Finding the server's operator for two operands, or saying why there is none.
 */
#ifndef RABBIT_CHECK_OPERATOR_CHOICE_H
#define RABBIT_CHECK_OPERATOR_CHOICE_H

#include "check/checker.h"

extern bool is_equality(const char *name);
extern bool is_comparison(const char *name);
extern const char *operand_label(const Term *term);
extern __attribute__((noreturn)) void report_no_operator(Checker *checker, const char *name,
														 const Term *left, const Term *right);
extern OperatorChoice choose_operator(Checker *checker, const char *name, const Term *left,
									  const Term *right);
extern void fit_operands(Checker *checker, const char *name, Term **left, Term **right);
extern void fit_operand_values(Checker *checker, const char *name, Term **left, Term **right);
extern bool is_missing_whatever_it_means(const char *name, const Term *left, const Term *right);

#endif /* RABBIT_CHECK_OPERATOR_CHOICE_H */
