/*
 * order.c
 *	  Whether a statement can tell the order of the rows that it reads.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"

#include "inlining/inliner.h"

/* Floating-point sums differ in their last digits. */
static bool
aggregate_sees_order(Node *node, void *context)
{
	Aggref *call = (Aggref *) node;

	if (node == NULL)
		return false;

	/* A subquery can hold an aggregate that belongs to this level. */
	if (IsA(node, SubLink))
		return true;
	if (!IsA(node, Aggref))
		return expression_tree_walker(node, aggregate_sees_order, NULL);
	return aggregate_order_matters(call->aggfnoid) || call->aggtype == FLOAT4OID ||
		   call->aggtype == FLOAT8OID;
}

static Var *
own_column(Query *query, Node *expr)
{
	Var *var = (Var *) strip_implicit_coercions(expr);

	return IsA(var, Var) && var->varlevelsup == 0 && !rt_fetch(var->varno, query->rtable)->lateral
			   ? var
			   : NULL;
}

static bool
equates_with_another(Query *query, Node *conditions, int rtindex)
{
	ListCell *cell;

	foreach(cell, conditions != NULL && IsA(conditions, List)
					  ? (List *) conditions
					  : make_ands_implicit((Expr *) conditions))
	{
		OpExpr *test = lfirst(cell);
		Var *left;
		Var *right;

		if (!IsA(test, OpExpr) || list_length(test->args) != 2 ||
			!op_mergejoinable(test->opno, exprType(linitial(test->args))))
			continue;
		left = own_column(query, linitial(test->args));
		right = own_column(query, lsecond(test->args));
		if (left != NULL && right != NULL && (left->varno == rtindex) != (right->varno == rtindex))
			return true;
	}
	return false;
}

static bool
is_reference_to(Node *item, int rtindex)
{
	return IsA(item, RangeTblRef) && ((RangeTblRef *) item)->rtindex == rtindex;
}

/* Whether its rows are looked up by those of another, as against being extended or multiplied. */
static bool
is_joined(Query *query, Node *item, int rtindex)
{
	JoinExpr *join = (JoinExpr *) item;
	ListCell *cell;

	check_stack_depth();
	if (IsA(item, RangeTblRef))
		return false;
	if (IsA(item, FromExpr))
	{
		foreach(cell, ((FromExpr *) item)->fromlist)
		{
			if (is_joined(query, lfirst(cell), rtindex))
				return true;
		}
		return equates_with_another(query, ((FromExpr *) item)->quals, rtindex);
	}
	if ((join->jointype == JOIN_INNER ||
		 (join->jointype == JOIN_LEFT && is_reference_to(join->rarg, rtindex)) ||
		 (join->jointype == JOIN_RIGHT && is_reference_to(join->larg, rtindex))) &&
		equates_with_another(query, join->quals, rtindex))
		return true;
	return is_joined(query, join->larg, rtindex) || is_joined(query, join->rarg, rtindex);
}

static OrderUse
level_order_use(Query *query, OrderUse use)
{
	if (query->hasWindowFuncs || query->hasDistinctOn ||
		(query->hasAggs && (aggregate_sees_order((Node *) query->targetList, NULL) ||
							aggregate_sees_order(query->havingQual, NULL))))
		return ORDER_SEEN;
	if (query->hasAggs && query->groupClause == NIL)
		return ORDER_UNSEEN;
	if (query->sortClause != NIL || query->groupClause != NIL)
		return ORDER_UNPROMISED;
	return query->limitCount != NULL || query->limitOffset != NULL ? ORDER_SEEN : use;
}

OrderUse
input_order_use(Query *query, int rtindex, OrderUse use)
{
	use = level_order_use(query, use);
	if (use == ORDER_SEEN && query->jointree != NULL &&
		is_joined(query, (Node *) query->jointree, rtindex))
		return ORDER_UNPROMISED;
	return use;
}
