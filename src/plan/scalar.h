/*
 * scalar.h
 *	  Building and inspecting scalar expressions.
 *
 * A list of "conditions" holds when each of them is true; NULL counts as false.
 */
#ifndef RABBIT_SCALAR_H
#define RABBIT_SCALAR_H

#include "nodes/primnodes.h"

#include "check/typed.h"

extern Expr *make_true(void);
extern Expr *make_integer(int32 value);
extern Expr *make_bigint(int64 value);
extern Expr *make_text(const char *value);
extern Expr *make_is_null(Expr *expr);
extern Expr *make_not_null(Expr *expr);
extern Expr *make_is_true(List *conditions);
extern Expr *make_case(List *conditions, Expr *then, Expr *otherwise);
extern Expr *make_coalesce(Expr *expr, Expr *fallback);
extern Expr *make_extreme(List *values, bool greatest);
extern Expr *make_opaque(Expr *expr);
extern Expr *make_cast(Expr *expr, Oid typid);
extern Expr *make_domain_value(Expr *expr, Oid domain);
extern Expr *make_function(Oid funcid, Oid result, List *args);
extern Expr *make_row(List *args, Oid typid);
extern Expr *make_field_select(Expr *row, int index);
extern Expr *make_operation(Oid opno, Expr *left, Expr *right);
extern Expr *make_builtin_operation(const char *name, Oid typid, Expr *left, Expr *right);
extern Expr *make_bigint_operation(const char *name, Expr *left, Expr *right);
extern Expr *make_mean(Expr *sum, Expr *count, Oid typid);
extern Expr *make_equality(Expr *left, Expr *right);
extern Expr *make_not_distinct(Expr *left, Expr *right);
extern Expr *make_among(Oid opno, Expr *value, Expr *array);

extern List *append_conditions(List *conditions, Expr *expr);
extern Expr *strip_relabel(Expr *expr);
extern bool bigint_constant(Expr *expr, int64 *value);
extern bool expr_is_strict(Expr *template);
extern bool expr_is_within(Expr *expr, int nodes);
extern bool fits_in_array(Oid typid);
extern bool can_be_grouped(Oid typid);
extern Oid combining_function(Oid function, Oid *typid);
extern bool may_have_run_condition(Oid function);
extern bool is_rounded_sum(Oid function);
extern Oid sum_behind_mean(Oid function);
extern bool is_extreme(Oid function, Oid typid, bool *greatest);

/* failure.c */
extern void mark_fallible(Expr *var);
extern bool is_pattern_match(Node *node);
extern void mark_pattern(OpExpr *match, bool is_fixed);
extern bool node_can_fail(Node *node);
extern bool expr_can_fail(Node *expr);
extern bool aggregate_can_fail(const TypedAggregate *aggregate);
extern bool expr_needs_filtering(Expr *expr);
extern bool may_be_negative(Expr *count);

#endif /* RABBIT_SCALAR_H */
