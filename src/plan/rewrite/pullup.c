/*
 * pullup.c
 *	  Unnesting a join by pulling its correlation up into the join condition.
 *
 *		L JOIN LATERAL op(R WHERE R.k = L.x)  =  L JOIN (op(R) for each k) ON k = L.x
 *
 * This holds if such equalities, and conditions on L alone, are all that the
 * right side reads of L. It fails for R.k < L.x, where one inner row belongs to
 * many outer rows; and for a rollup, which has a row for a k that R lacks.
 * (After Neumann and Kemper, "Unnesting Arbitrary Queries".)
 *
 * The result reads all of R once, however few rows L has; rows of L that share
 * an x share the work.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "plan/rewrite/rewrite.h"
#include "plan/scalar.h"

typedef struct PullUp
{
	RelPlan *plan;
	Bitmapset *outer; /* the columns of the join's left side */
	Bitmapset *inner; /* and of its right */
	List *correlations;
} PullUp;

static bool
is_deterministic(Oid collation)
{
	return !OidIsValid(collation) || get_collation_isdeterministic(collation);
}

/* Whether grouping by "inner" puts together just the values that the operator takes as equal. */
static bool
agrees_with_grouping(OpExpr *equality, Node *inner, Node *outer)
{
	TypeCacheEntry *type =
		lookup_type_cache(exprType(inner), TYPECACHE_HASH_OPFAMILY | TYPECACHE_HASH_PROC);

	if (!OidIsValid(type->hash_proc) || !op_in_opfamily(equality->opno, type->hash_opf))
		return false;
	return exprCollation(inner) == exprCollation(outer) ||
		   (is_deterministic(exprCollation(inner)) && is_deterministic(exprCollation(outer)));
}

/* For a condition that reads the outer row; NULL if it cannot be pulled up. */
static Correlation *
match_correlation(PullUp *state, Expr *condition)
{
	Correlation *tie = palloc0(sizeof(Correlation));
	OpExpr *equality = (OpExpr *) condition;

	if (!bms_overlap(expr_columns(state->plan, (Node *) condition), state->inner))
	{
		tie->outer = condition;
		return tie;
	}
	if (!is_opclause(condition) || list_length(equality->args) != 2)
		return NULL;
	for (int side = 0; side < 2; side++)
	{
		Node *inner = list_nth(equality->args, side);
		Node *outer = list_nth(equality->args, 1 - side);

		if (!bms_overlap(expr_columns(state->plan, inner), state->outer) &&
			!bms_overlap(expr_columns(state->plan, outer), state->inner) &&
			agrees_with_grouping(equality, inner, outer))
		{
			tie->inner = (Expr *) inner;
			tie->outer = (Expr *) outer;
			tie->opno = equality->opno;
			tie->inner_first = side == 0;
			return tie;
		}
	}
	return NULL;
}

static bool
reads_outer(PullUp *state, Expr *expr)
{
	return bms_overlap(expr_columns(state->plan, (Node *) expr), state->outer);
}

static bool
filters_rows(RelOp *rel)
{
	return rel->kind == REL_FILTER || (rel->kind == REL_JOIN && rel->join == REL_JOIN_INNER);
}

/* Whether the spine has to be visited below this operator. */
static bool
passes_keys(RelOp *rel)
{
	return rel->input != NULL && rel->kind != REL_CLOSURE &&
		   !(rel->kind == REL_GROUP && group_has_grand_total(rel));
}

bool
can_pull_up(RelPlan *plan, RelOp *join, Bitmapset *outer)
{
	PullUp state = {plan, outer, defined_columns(join->right), NIL};
	bool has_key = false;
	RelOp *rel;

	for (rel = join->right; passes_keys(rel) || (rel == join->right && is_plain_aggregate(rel));
		 rel = rel->input)
	{
		ListCell *lc;

		if (rel->right != NULL && bms_overlap(free_columns(plan, rel->right), outer))
			return false;
		if (!filters_rows(rel) || rel->over != NULL)
		{
			if (bms_overlap(own_columns_read(plan, rel), outer))
				return false;
			continue;
		}
		foreach(lc, rel->conditions)
		{
			Correlation *tie;

			if (!reads_outer(&state, lfirst(lc)))
				continue;
			tie = match_correlation(&state, lfirst(lc));
			if (tie == NULL)
				return false;
			has_key |= tie->inner != NULL;
		}
	}
	return has_key && !bms_overlap(free_columns(plan, rel), outer);
}

static List *
inner_keys(PullUp *state)
{
	List *keys = NIL;
	ListCell *lc;

	foreach(lc, state->correlations)
	{
		Correlation *tie = lfirst(lc);

		if (tie->inner != NULL)
			keys = lappend(keys, tie->inner);
	}
	return keys;
}

static void
group_by_keys(PullUp *state, RelOp *group)
{
	List *keys = partition_group(state->plan, group, inner_keys(state));
	int next = 0;
	ListCell *lc;

	foreach(lc, state->correlations)
	{
		Correlation *tie = lfirst(lc);

		if (tie->inner != NULL)
			tie->inner = list_nth(keys, next++);
	}
}

static RelOp *
pull_from(PullUp *state, RelOp *rel)
{
	List *keys;
	ListCell *lc;

	check_stack_depth();
	if (!passes_keys(rel))
		return rel;
	rel->input = pull_from(state, rel->input);
	keys = inner_keys(state);
	if (rel->over != NULL)
		rel->over->partition = list_concat(keys, rel->over->partition);
	else if (rel->kind == REL_LIMIT && keys != NIL)
		return partition_limit(state->plan, rel, keys);
	else if (rel->kind == REL_GROUP)
		group_by_keys(state, rel);
	foreach(lc, rel->conditions)
	{
		if (reads_outer(state, lfirst(lc)))
		{
			Correlation *tie = match_correlation(state, lfirst(lc));

			state->correlations = lappend(state->correlations, tie);

			/* No outer row matches a missing key, so those rows need not be grouped. */
			if (tie->inner != NULL && IsA(tie->inner, Var) &&
				expr_is_nullable(state->plan, tie->inner))
				lfirst(lc) = make_not_null(tie->inner);
			else
				rel->conditions = foreach_delete_current(rel->conditions, lc);

			/* It matched one row only because of that condition. */
			rel->keeps_rows = false;
		}
	}
	return rel;
}

RelOp *
pull_up(RelPlan *plan, RelOp *join, Bitmapset *outer)
{
	PullUp state = {plan, outer, defined_columns(join->right), NIL};
	bool aggregate = is_plain_aggregate(join->right);

	Assert(join->over == NULL && !join->guarded);
	if (aggregate)
	{
		join->right->input = pull_from(&state, join->right->input);
		group_by_keys(&state, join->right);
	}
	else
		join->right = pull_from(&state, join->right);
	return join_partitions(plan, join, aggregate, state.correlations);
}
