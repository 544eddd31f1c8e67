/*
 * types.h
 *	  Making, printing and examining the types of values.
 */
#ifndef RABBIT_CHECK_TYPES_H
#define RABBIT_CHECK_TYPES_H

#include "check/checker.h"

extern ValueType *void_type(void);
extern ValueType *scalar_type(Oid typid, int32 typmod, Oid collation);
extern ValueType *plain_type(Oid typid);
extern ValueType *untyped_type(bool always_missing);
extern ValueType *entity_type(EntityClass *class);
extern ValueType *record_type(Checker *checker, List *fields);
extern ValueType *stored_type(Checker *checker, Oid typid, int32 typmod, Oid collation);
extern ValueType *result_type(Checker *checker, Oid typid, int32 typmod, Oid collation);
extern ValueType *function_result_type(Checker *checker, Oid funcid, Node *call);
extern ValueType *with_aliases(const ValueType *type, Definition *aliases);
extern ValueType *without_kept(ValueType *type);
extern RecordField *new_field(char *name, ValueType *type, QueryCardinality cardinality);
extern Oid sql_type(const ValueType *type);
extern Oid array_element_type(const ValueType *type);
extern bool is_integer_type(Oid typid);
extern bool can_be_hashed(const ValueType *type);
extern char *type_label(const ValueType *type);
extern void require_comparable(Checker *checker, const Term *term, const char *user);

#endif /* RABBIT_CHECK_TYPES_H */
