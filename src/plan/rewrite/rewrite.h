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
#include "plan/scalar.h"

/* The passes; see passlist.h. */
extern void prune_plan(RelPlan *plan);
extern void prune_if_changed(RelPlan *plan);
extern void number_chains(RelPlan *plan);
extern void drop_idle_parents(RelPlan *plan);
extern void sink_fetches(RelPlan *plan);
extern void sink_filters(RelPlan *plan);
extern void test_keys_first(RelPlan *plan);
extern void sink_limits(RelPlan *plan);
extern void sink_subqueries(RelPlan *plan);
extern void count_lone_ranks(RelPlan *plan);
extern void probe_candidates(RelPlan *plan);
extern void narrow_partitions(RelPlan *plan);
extern void unnest_plan(RelPlan *plan);
extern void reject_defaults(RelPlan *plan);
extern void join_root_constants(RelPlan *plan);
extern void split_distincts(RelPlan *plan);
extern void totals_of_subtotals(RelPlan *plan);
extern void round_means(RelPlan *plan);
extern void windows_to_joins(RelPlan *plan);
extern void counts_to_searches(RelPlan *plan);
extern void search_arrays(RelPlan *plan);
extern void bound_keysets(RelPlan *plan);
extern void bound_periods(RelPlan *plan);
extern void limit_branches(RelPlan *plan);
extern void trust_tested_keys(RelPlan *plan);
extern void split_missing_keys(RelPlan *plan);
extern void split_childless(RelPlan *plan);
extern void take_with_ties(RelPlan *plan);
extern void limit_extremes(RelPlan *plan);
extern void sort_after_tests(RelPlan *plan);
extern void narrow_extremes(RelPlan *plan);
extern void limit_counts(RelPlan *plan);
extern void carry_known_keys(RelPlan *plan);
extern void pack_sort_keys(RelPlan *plan);
extern void hide_coarse_keys(RelPlan *plan);
extern void first_of_members(RelPlan *plan);
extern void first_of_partitions(RelPlan *plan);
extern void first_of_all(RelPlan *plan);
extern void tally_distinct(RelPlan *plan);
extern void order_statistics(RelPlan *plan);
extern void gather_lists(RelPlan *plan);
extern void count_in_indexes(RelPlan *plan);

/* periods.c */
extern int64 period_length(const Const *unit);

/* prune.c */
extern void rewrite_and_prune(RelPlan *plan, LocalRewrite rewrite);

/* sink.c */
extern bool is_fetch(const RelOp *rel);

/* first_rows.c */
extern bool takes_first_rows(const RelOp *rel);
extern Expr *rows_read(const RelOp *limit);

/* first_packs.c */
extern int64 highest_number(List *conditions, PlanColumn *number);

/* keyset.c */
extern RelOp *bound_keyset(RelPlan *plan, RelOp *rel);

/* second_scan.c */
extern RelOp *filtered_scan(RelOp *rows);
extern RelOp *repeat_scan(RelPlan *plan, RelOp *rows, Substitution *to_copy);
extern List *equal_in_copy(RelPlan *plan, List *keys, Substitution *to_copy);
extern RelOp *rows_before(RelPlan *plan, RelOp *rows, List *partition, List *order);
extern RelOp *keep_matched(RelPlan *plan, RelOp *rows, RelOp *others, bool matched);
extern bool order_has_identity(RelPlan *plan, List *order, const RelOp *scan);
extern bool identifies_row(List *columns, const RelOp *scan);

/* two_levels.c */
extern bool can_split_distinct(RelOp *group);

/* access.c */
extern PlanColumn *scanned_column(RelPlan *plan, Expr *operand);
extern bool is_served_by_indexes(RelPlan *plan, RelOp *subquery);
extern bool has_one_row(RelPlan *plan, RelOp *rel);
extern bool sorts_all_rows(RelPlan *plan, RelOp *rel);

/* idle_parent.c */
extern bool match_link_join(RelPlan *plan, RelOp *join, Substitution *pairs, List **others);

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

extern RelOp **repeatable_driver(RelPlan *plan, RelOp *join, Bitmapset *outer);
extern RelOp *push_down(RelPlan *plan, RelOp *join, Bitmapset *outer);

/* partition.c: making an operator work on many outer rows at once. */
extern List *partition_group(RelPlan *plan, RelOp *group, List *keys);
extern RelOp *partition_limit(RelPlan *plan, RelOp *limit, List *keys);
extern RelOp *fill_empty_groups(RelPlan *plan, RelOp *group, RelOp *outer_join);
extern bool is_plain_aggregate(RelOp *rel);
extern RelOp *join_partitions(RelPlan *plan, RelOp *join, bool aggregate, List *correlations);

#endif /* RABBIT_REWRITE_H */
