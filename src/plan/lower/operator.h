/*
 * operator.h
 *	  Lowering of operators, scalar functions and "in".
 */
#ifndef RABBIT_LOWER_OPERATOR_H
#define RABBIT_LOWER_OPERATOR_H

#include "plan/lower/site.h"

extern Expr *instantiate(const Site *site, Expr *template, List *operands);
extern bool call_sees_domains(Oid function, Oid result_type);
extern List *with_domains(RelPlan *plan, List *templates, List *args);
extern Expr *operand_expr(const Site *site, Value *value);
extern Value *lower_operator(const Site *site, const Site *at, TypedQuery *query, Value *element);
extern Expr *searched_array(const Site *site, TypedQuery *query);
extern List *lower_operands(const Site *site, TypedQuery *query, Value *element);

#endif /* RABBIT_LOWER_OPERATOR_H */
