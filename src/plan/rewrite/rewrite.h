/*
 * rewrite.h
 *	  The passes that turn one plan into an equivalent one.
 *
 * Each is stated where it is defined: an identity, its condition, and a case
 * where it would fail without that condition.
 */
#ifndef RABBIT_REWRITE_H
#define RABBIT_REWRITE_H

#include "plan/algebra.h"
#include "plan/estimate.h"
#include "plan/scalar.h"

/* prune.c */
extern void prune_plan(RelPlan *plan);

/* A function of a plan and one operator returns what is to stand in that operator's place. */

/* chain.c */
extern RelOp *number_chain(RelPlan *plan, RelOp *rel);

/* idle.c */
extern bool match_link_join(RelPlan *plan, RelOp *join, Substitution *pairs, List **others);
extern RelOp *drop_idle_parent(RelPlan *plan, RelOp *rel);

/* sink.c */
extern RelOp *sink_operator(RelPlan *plan, RelOp *rel);
extern RelOp *sink_subquery(RelPlan *plan, RelOp *join);

/* aggregate.c */
extern RelOp *split_distinct(RelPlan *plan, RelOp *rel);
extern RelOp *window_to_join(RelPlan *plan, RelOp *rel);
extern RelOp *reject_defaults(RelPlan *plan, RelOp *rel);
extern void join_root_constants(RelPlan *plan);

/* order.c */
extern void pack_sort_keys(RelPlan *plan);

/* unnest.c. Without "optional", only the joins that SQL cannot express are unnested. */
extern void unnest_plan(RelPlan *plan, bool optional);

/* "inner op outer", or the reverse: what ties the unnested right side of a join to its left. */
typedef struct Correlation
{
	Expr *inner;
	Expr *outer;
	Oid opno; /* InvalidOid for the type's default equality */
	bool inner_first;
} Correlation;

/* pullup.c */
extern bool can_pull_up(RelPlan *plan, RelOp *join, Bitmapset *outer);
extern RelOp *pull_up(RelPlan *plan, RelOp *join, Bitmapset *outer);

/* pushdown.c */
extern List *domain_keys(RelPlan *plan, RelOp *join, Bitmapset *outer);
extern RelOp *push_down(RelPlan *plan, RelOp *join, Bitmapset *outer);

/* partition.c: making an operator work on many outer rows at once. */
extern List *partition_group(RelPlan *plan, RelOp *group, List *keys);
extern RelOp *partition_limit(RelPlan *plan, RelOp *limit, List *keys);
extern RelOp *fill_empty_groups(RelPlan *plan, RelOp *group, RelOp *outer_join);
extern bool is_plain_aggregate(RelOp *rel);
extern RelOp *join_partitions(RelPlan *plan, RelOp *join, bool aggregate, List *correlations);

#endif /* RABBIT_REWRITE_H */
