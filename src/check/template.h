/*
 * template.h
 *	  Building the server's expressions over Rabbit operands.
 */
#ifndef RABBIT_CHECK_TEMPLATE_H
#define RABBIT_CHECK_TEMPLATE_H

#include "check/checker.h"

extern Node *type_placeholder(ParseState *pstate, Param *param, Oid typid, int32 typmod,
							  int location);
extern Oid operand_type(const Term *term);
extern Node *template_argument(Checker *checker, Template *template, Term *term);
extern Node *template_operand(Checker *checker, Template *template, Term *term);
extern List *template_operands(Checker *checker, Template *template, List *terms);
extern bool refuse_volatile(Oid funcid, void *context);
extern Node *finish_expression(Checker *checker, Node *expr);
extern Term *template_term(Checker *checker, QueryKind kind, Template *template, Node *expr);
extern Term *value_term(Checker *checker, Expr *value, QueryCardinality cardinality);
extern Const *term_const(const Term *term);
extern QueryCardinality operands_cardinality(Checker *checker, List *terms);
extern Term *cast_term(Checker *checker, Term *term, Oid typid, int32 typmod,
					   CoercionContext context);
extern Term *collate_term(Checker *checker, Term *value, Oid collation);

#endif /* RABBIT_CHECK_TEMPLATE_H */
