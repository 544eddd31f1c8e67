/*
 * known_keys.c
 *	  Telling the server the value that a subquery is correlated with, where a filter has fixed it.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "plan/rewrite/rewrite.h"

/* The other operand, if the condition is an equality of a btree family and has this one. */
static Expr *
equated_with(Expr *condition, Expr *operand)
{
	OpExpr *test = (OpExpr *) condition;

	if (!is_opclause(condition) || !list_member(test->args, operand) ||
		get_mergejoin_opfamilies(test->opno) == NIL)
		return NULL;
	return equal(linitial(test->args), operand) ? lsecond(test->args) : linitial(test->args);
}

/* Whether x can stand for the key in the fact, and the two equalities are then one relation. */
static bool
compare_alike(const OpExpr *condition, Node *x, const OpExpr *fact, Node *key)
{
	return exprType(x) == exprType(key) && exprCollation(x) == exprCollation(key) &&
		   condition->inputcollid == fact->inputcollid &&
		   equality_ops_are_compatible(condition->opno, fact->opno);
}

/* "x = value", if it follows from the condition "x = key" and the fact "key = value"; else NULL. */
static Expr *
infer_equality(RelPlan *plan, Expr *condition, OpExpr *fact)
{
	ListCell *lc;

	foreach(lc, is_opclause(fact) ? fact->args : NIL)
	{
		Expr *key = lfirst(lc);
		Node *value = (Node *) equated_with((Expr *) fact, key);
		Expr *x = equated_with(condition, key);
		OpExpr *inferred;

		if (value == NULL || x == NULL || !bms_is_empty(expr_columns(plan, value)) ||
			expr_can_fail(value) || scanned_column(plan, x) == NULL ||
			!compare_alike((OpExpr *) condition, (Node *) x, fact, (Node *) key))
			continue;
		inferred = copyObject(fact);
		lfirst(list_nth_cell(inferred->args, foreach_current_index(lc))) = x;
		return (Expr *) inferred;
	}
	return NULL;
}

/*
 * filter(k = c) ... filter(x = k) = filter(k = c) ... filter(x = k AND x = c)
 *
 * The server does not carry c under a LIMIT. It then plans for an average k, and whether to take
 * the first rows from an index depends on which it is. It fails if the two equalities differ, as
 * they can by collation.
 */
static void
apply_facts(RelPlan *plan, RelOp *rel, List *facts, bool limited)
{
	ListCell *lc;
	ListCell *fact;

	check_stack_depth();
	foreach(lc, limited && facts != NIL ? list_copy(rel->conditions) : NIL)
	{
		foreach(fact, facts)
		{
			Expr *inferred = infer_equality(plan, lfirst(lc), lfirst(fact));

			if (inferred != NULL)
				rel->conditions = list_append_unique(rel->conditions, inferred);
		}
	}
	foreach(lc, child_refs(rel))
		apply_facts(plan, *(RelOp **) lfirst(lc), facts, limited || rel->kind == REL_LIMIT);
}

static RelOp *
carry_into_subquery(RelPlan *plan, RelOp *join)
{
	List *facts = NIL;

	if (join->kind != REL_JOIN)
		return join;
	for (RelOp *left = join->input; left != NULL; left = left->input)
		facts = list_concat(facts, left->kind == REL_FILTER ? left->conditions : NIL);
	if (facts != NIL)
		apply_facts(plan, join->right, facts, false);
	return join;
}

void
carry_known_keys(RelPlan *plan)
{
	rewrite_bottom_up(plan, carry_into_subquery);
}
