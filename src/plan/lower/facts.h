/*
 * facts.h
 *	  What lowering needs to know about the shape of a typed query.
 */
#ifndef RABBIT_FACTS_H
#define RABBIT_FACTS_H

#include "check/typed.h"

extern List *query_children(TypedQuery *query);
extern bool query_reads_flow(TypedQuery *query);
extern bool query_has_subqueries(TypedQuery *query);
extern bool query_can_fail(TypedQuery *query);
extern bool query_is_strict(TypedQuery *query);
extern bool query_ignores_input(TypedQuery *query);
extern bool query_follows_links(TypedQuery *query, bool downward);
extern bool query_trusts_declared_keys(TypedQuery *query);
extern bool query_is_extreme(const TypedQuery *query);
extern bool is_in_order_of_identity(const TypedQuery *rows);
extern bool query_equal(TypedQuery *a, TypedQuery *b);

/* A plural query as a source of values and the steps that each of them then takes. */
extern int plural_operand(TypedQuery *query);
extern TypedQuery *step_source(TypedQuery *query, bool plural_steps);
extern TypedQuery *path_source(TypedQuery *query, bool plural_steps);
extern List *path_arguments(TypedQuery *query, TypedQuery *source);
extern TypedQuery *with_argument(TypedQuery *query, int index, TypedQuery *arg);
extern TypedQuery *with_aggregate(TypedQuery *query, TypedAggregate aggregate, Oid typid);
extern TypedQuery *replace_source(TypedQuery *query, TypedQuery *source, TypedQuery *replacement);

extern TypedQuery *make_typed(QueryKind kind, ValueType *type, QueryCardinality cardinality,
							  List *args);
extern Expr *make_placeholder(int index, ValueType *type);

extern TypedQuery *template_operand_query(TypedQuery *query, Node *part);
extern List *split_condition(TypedQuery *condition, BoolExprType connective);
extern TypedQuery *strip_filters(TypedQuery *query, List **conditions);
extern TypedQuery *apply_filters(TypedQuery *query, List *conditions);
extern TypedQuery *append_both(TypedQuery *first, TypedQuery *second);
extern TypedQuery *make_exists(TypedQuery *values);
extern TypedQuery *make_negation(TypedQuery *condition);
extern TypedQuery *make_disjunction(List *conditions);
extern bool leads_back(const Link *up, const Link *down);
extern TypedQuery *reverse_step(Link *link, ValueType *type);
extern TypedQuery *find_query_node(TypedQuery *query, QueryKind kind);

#endif /* RABBIT_FACTS_H */
