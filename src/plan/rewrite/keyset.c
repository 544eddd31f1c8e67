/*
 * keyset.c
 *	  Letting an index start a page where the last one ended.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "access/transam.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "plan/rewrite/rewrite.h"
#include "plan/scalar.h"

/* "column op value", in the default order of the column's type. */
typedef struct Bound
{
	OpExpr *comparison;
	Oid family;
	int strategy; /* 0 if the condition is no such thing */
} Bound;

static Bound
match_bound(RelPlan *plan, Expr *condition)
{
	Bound bound = {(OpExpr *) condition};
	List *args;

	if (!is_opclause(condition) || list_length(bound.comparison->args) != 2 ||
		expr_can_fail((Node *) condition))
		return bound;
	args = bound.comparison->args;
	if (scanned_column(plan, linitial(args)) == NULL &&
		OidIsValid(get_commutator(bound.comparison->opno)))
	{
		args = list_make2(lsecond(args), linitial(args));
		bound.comparison =
			(OpExpr *) make_opclause(get_commutator(bound.comparison->opno), BOOLOID, false,
									 linitial(args), lsecond(args), InvalidOid, InvalidOid);
	}
	if (scanned_column(plan, linitial(args)) == NULL)
		return bound;
	bound.family = lookup_type_cache(exprType(linitial(args)), TYPECACHE_BTREE_OPFAMILY)->btree_opf;
	bound.strategy = get_op_opfamily_strategy(bound.comparison->opno, bound.family);
	return bound;
}

/* Whether one of an arm's conditions puts the same column on that side of the value, or at it. */
static bool
arm_respects(RelPlan *plan, Expr *arm, const Bound *strict, int or_equal)
{
	ListCell *lc;

	foreach(lc, make_ands_implicit(arm))
	{
		Bound bound = match_bound(plan, lfirst(lc));

		if ((bound.strategy == strict->strategy || bound.strategy == or_equal ||
			 bound.strategy == BTEqualStrategyNumber) &&
			equal(bound.comparison->args, strict->comparison->args))
			return true;
	}
	return false;
}

/* For "a > x OR a = x AND b > y", an index can skip the rows that tie on a as well. */
static Expr *
compare_rows(RelPlan *plan, List *arms, const Bound *major)
{
	List *tie = make_ands_implicit(llast(arms));
	RowCompareExpr *rows;
	Bound minor;

	if (list_length(arms) != 2 || list_length(tie) != 2 ||
		match_bound(plan, linitial(arms)).strategy != major->strategy ||
		match_bound(plan, linitial(tie)).strategy != BTEqualStrategyNumber ||
		!equal(match_bound(plan, linitial(tie)).comparison->args, major->comparison->args))
		return NULL;
	minor = match_bound(plan, lsecond(tie));

	/* SQL names one operator for all the fields. */
	if (minor.strategy != major->strategy || minor.comparison->opno >= FirstGenbkiObjectId ||
		major->comparison->opno >= FirstGenbkiObjectId)
		return NULL;
	rows = makeNode(RowCompareExpr);
	rows->opnos = list_make2_oid(major->comparison->opno, minor.comparison->opno);
	rows->largs = list_make2(linitial(major->comparison->args), linitial(minor.comparison->args));
	rows->rargs = list_make2(lsecond(major->comparison->args), lsecond(minor.comparison->args));
	return (Expr *) rows;
}

/*
 * a > x OR a = x AND c = a >= x AND (a > x OR a = x AND c)
 *
 * It fails if an arm lets a be on the other side of x.
 */
static List *
bound_disjunction(RelPlan *plan, BoolExpr *either)
{
	Bound strict = {0};
	int or_equal;
	Expr *rows;
	Oid left;
	Oid right;
	Oid opno;
	ListCell *lc;

	foreach(lc, either->args)
	{
		if (strict.strategy != BTLessStrategyNumber && strict.strategy != BTGreaterStrategyNumber)
			strict = match_bound(plan, lfirst(lc));
	}
	if (strict.strategy != BTLessStrategyNumber && strict.strategy != BTGreaterStrategyNumber)
		return list_make1(either);
	or_equal = strict.strategy == BTLessStrategyNumber ? BTLessEqualStrategyNumber
													   : BTGreaterEqualStrategyNumber;
	foreach(lc, either->args)
	{
		if (!arm_respects(plan, lfirst(lc), &strict, or_equal))
			return list_make1(either);
	}

	rows = compare_rows(plan, either->args, &strict);
	if (rows != NULL)
		return list_make1(rows);
	op_input_types(strict.comparison->opno, &left, &right);
	opno = get_opfamily_member(strict.family, left, right, (int16) or_equal);
	if (!OidIsValid(opno))
		return list_make1(either);
	return list_make2(make_opclause(opno, BOOLOID, false, linitial(strict.comparison->args),
									lsecond(strict.comparison->args), InvalidOid, InvalidOid),
					  either);
}

/*
 * off OR keyset = (off OR bound) AND (off OR keyset), for each bound that the keyset implies
 *
 * The server settles an arm that reads only parameters, such as the test for a first page.
 */
static List *
bound_optional_disjunction(RelPlan *plan, BoolExpr *either)
{
	List *switches = NIL;
	List *arms = NIL;
	List *bounds;
	ListCell *lc;

	foreach(lc, either->args)
	{
		if (bms_is_empty(expr_columns(plan, lfirst(lc))) && !expr_can_fail(lfirst(lc)))
			switches = lappend(switches, lfirst(lc));
		else if (is_orclause(lfirst(lc)))
			arms = list_concat(arms, ((BoolExpr *) lfirst(lc))->args);
		else
			arms = lappend(arms, lfirst(lc));
	}
	if (list_length(arms) < 2)
		return list_make1(either);
	bounds = bound_disjunction(plan, (BoolExpr *) make_orclause(arms));
	if (list_length(bounds) == 1 && is_orclause(linitial(bounds)))
		return list_make1(either);
	foreach(lc, switches != NIL ? bounds : NIL)
		lfirst(lc) = make_orclause(lappend(list_copy(switches), lfirst(lc)));
	return bounds;
}

RelOp *
bound_keyset(RelPlan *plan, RelOp *rel)
{
	List *conditions = NIL;
	ListCell *lc;

	foreach(lc, rel->conditions)
		conditions = is_orclause(lfirst(lc))
						 ? list_concat(conditions, bound_optional_disjunction(plan, lfirst(lc)))
						 : lappend(conditions, lfirst(lc));
	rel->conditions = conditions;
	return rel;
}

void
bound_keysets(RelPlan *plan)
{
	rewrite_bottom_up(plan, bound_keyset);
}
