/*
 * literals.h
 *	  Literals, and reading text as a value of some type.
 */
#ifndef RABBIT_CHECK_LITERALS_H
#define RABBIT_CHECK_LITERALS_H

#include "check/checker.h"

extern Const *number_const(const char *text);
extern Term *pending_term(Checker *checker, ValueType *type, QueryCardinality cardinality);
extern Term *missing_result(Checker *checker, QueryCardinality cardinality);
extern Term *check_literal(Checker *checker, SyntaxNode *node);
extern Term *read_text(Checker *checker, const Pending *literal, Oid typid, int32 typmod);
extern bool spells_document(const char *text, size_t length);
extern bool depends_on_clock(const char *text, Oid typid);

#endif /* RABBIT_CHECK_LITERALS_H */
