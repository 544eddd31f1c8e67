/*
 * value.h
 *	  Values: the expressions that stand for one output, and when it is present.
 */
#ifndef RABBIT_LOWER_VALUE_H
#define RABBIT_LOWER_VALUE_H

#include "plan/lower/site.h"

extern Value *make_value(ValueType *type);
extern Value *copy_value(const Value *value);
extern Value *value_from_expr(const Site *site, ValueType *type, Expr *expr, bool nullable);
extern Value *scalar_value(Expr *expr);
extern Value *missing_value(ValueType *type);
extern Value *restrict_value(Value *value, List *conditions);
extern Value *present_value(Value *value);
extern Value *settle_value(const Site *site, Value *value);
extern List *presence(const Value *value);
extern Expr *masked_expr(const Value *value);
extern bool may_be_missing(const Value *value);
extern bool same_value(const Value *a, const Value *b);
extern Expr *bind_expr(const Site *site, const char *name, Expr *expr);

#endif /* RABBIT_LOWER_VALUE_H */
