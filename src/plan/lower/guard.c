/*
 * guard.c
 *	  Keeping the branch of an "if" that is not chosen from failing.
 *
 * A filter cannot do that. The server tests conditions in any order, computes
 * expressions below the joins that would have dropped their rows, and evaluates
 * calls on constants while it plans. Only CASE orders evaluation. So whatever
 * can fail in a branch carries the branch's conditions itself, and has an operand
 * whose value the server's planner cannot know.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "plan/lower/guard.h"
#include "plan/lower/stream.h"

static Node *
guard_node(Node *node, List *conditions)
{
	if (node == NULL)
		return NULL;
	if (node_can_fail(node))
		return (Node *) make_case(conditions, (Expr *) node, NULL);
	return expression_tree_mutator(node, guard_node, conditions);
}

/* The same where the conditions hold. Elsewhere it is arbitrary, but does not fail. */
Expr *
guard_expr(Expr *expr, List *conditions)
{
	if (conditions == NIL || !expr_can_fail((Node *) expr))
		return expr;
	return (Expr *) guard_node((Node *) expr, conditions);
}

static void
guard_at(Expr **ref, void *conditions)
{
	*ref = guard_expr(*ref, conditions);
}

static RelOp *
guard_function(RelPlan *plan, RelOp *function, List *conditions)
{
	FuncExpr *call = palloc(sizeof(FuncExpr));

	*call = *castNode(FuncExpr, function->expr);
	call->args = (List *) guard_node((Node *) call->args, conditions);
	function->expr = (Expr *) call;
	return node_can_fail((Node *) call) ? make_fence(plan, function, conditions) : function;
}

/* A frame cannot read a row, so it goes without the conditions. */
static RelOp *
guard_window(RelPlan *plan, RelOp *window, List *conditions)
{
	List *lengths = NIL;
	ListCell *column;
	ListCell *length;

	foreach(column, window->columns)
		lengths = lappend(lengths, ((PlanColumn *) lfirst(column))->call->far);
	visit_own_exprs(window, guard_at, conditions);
	forboth(column, window->columns, length, lengths)
		((PlanColumn *) lfirst(column))->call->far = lfirst(length);
	return frame_can_fail(window) ? make_fence(plan, window, conditions) : window;
}

/* An ordered-set aggregate checks its direct arguments even if it has no rows. */
static void
guard_direct_arguments(RelOp *group, List *conditions)
{
	ListCell *column;
	ListCell *arg;

	foreach(column, group->columns)
	{
		PlanCall *call = ((PlanColumn *) lfirst(column))->call;

		foreach(arg, call != NULL && call->can_fail ? call->direct_args : NIL)
			lfirst(arg) = make_case(conditions, lfirst(arg), NULL);
	}
}

static RelOp *
guard_operator(RelPlan *plan, RelOp *rel, List *conditions)
{
	if (rel->kind == REL_FUNCTION)
		return guard_function(plan, rel, conditions);
	if (rel->kind == REL_WINDOW)
		return guard_window(plan, rel, conditions);
	visit_own_exprs(rel, guard_at, conditions);
	if (rel->kind == REL_GROUP)
		guard_direct_arguments(rel, conditions);
	if (may_be_negative(rel->count))
		rel->count = make_case(conditions, rel->count, NULL);
	if (may_be_negative(rel->offset))
		rel->offset = make_case(conditions, rel->offset, NULL);
	return rel;
}

/*
 * Makes a correlated relation unable to fail unless conditions on the outer row hold. Its rows are
 * then arbitrary, so the caller gates it too.
 */
RelOp *
guard_rel(RelPlan *plan, RelOp *rel, List *conditions)
{
	ListCell *lc;

	foreach(lc, child_refs(rel))
		*(RelOp **) lfirst(lc) = guard_rel(plan, *(RelOp **) lfirst(lc), conditions);
	return guard_operator(plan, rel, conditions);
}

/* The same for what comes after a flow that crosses the outer rows. They all need the rest. */
RelOp *
guard_after_flow(RelPlan *plan, RelOp *rel, List *conditions)
{
	ListCell *lc;

	if (!flow_crosses(rel))
		return guard_rel(plan, rel, conditions);
	if (rel->kind == REL_SHARE || (rel->over != NULL && rel->over->crosses))
		return rel;
	foreach(lc, child_refs(rel))
		*(RelOp **) lfirst(lc) = guard_after_flow(plan, *(RelOp **) lfirst(lc), conditions);
	return guard_operator(plan, rel, conditions);
}

static bool may_be_precomputed(Lowering *lowering, Node *node);

/* The server merges subqueries, and the branches of a union, with what reads them. */
static bool
column_may_be_precomputed(Lowering *lowering, PlanColumn *column)
{
	bool known = false;
	ListCell *lc;

	if (bms_is_member(column->id, lowering->precomputable))
		return true;
	if (column->constant || column->source == NULL)
		return false;
	if (column->expr != NULL)
		known = may_be_precomputed(lowering, (Node *) column->expr);
	else if (column->source->kind == REL_SHARED)
		known = column_may_be_precomputed(lowering, column->origin);
	foreach(lc, column->source->kind == REL_UNION ? column->inputs : NIL)
		known = known || may_be_precomputed(lowering, lfirst(lc));
	if (known)
		lowering->precomputable = bms_add_member(lowering->precomputable, column->id);
	return known;
}

/* Whether the server's planner could come to know a value for it, other than NULL. */
static bool
may_be_precomputed(Lowering *lowering, Node *node)
{
	List *operands;
	ListCell *lc;

	check_stack_depth();
	switch (nodeTag(node))
	{
		case T_Var:
			return column_may_be_precomputed(lowering, column_of(lowering->plan, (Expr *) node));
		case T_RelabelType:
			return may_be_precomputed(lowering, (Node *) ((RelabelType *) node)->arg);
		case T_CoerceViaIO:
			return may_be_precomputed(lowering, (Node *) ((CoerceViaIO *) node)->arg);
		case T_FieldSelect:
			node = (Node *) ((FieldSelect *) node)->arg;
			return !IsA(node, Var) || may_be_precomputed(lowering, node);
		case T_CaseExpr:
			node = (Node *) linitial_node(CaseWhen, ((CaseExpr *) node)->args)->expr;
			return !IsA(node, Var) || may_be_precomputed(lowering, node);
		case T_OpExpr:
			operands = op_strict(((OpExpr *) node)->opno) ? ((OpExpr *) node)->args : NIL;
			break;
		case T_FuncExpr:
			operands = func_strict(((FuncExpr *) node)->funcid) ? ((FuncExpr *) node)->args : NIL;
			break;
		default:
			return true;
	}
	foreach(lc, operands)
	{
		if (!may_be_precomputed(lowering, lfirst(lc)))
			return false;
	}
	return true;
}

/* The planner does not look into a subquery's value. */
static Expr *
in_subquery(const Site *site, Expr *expr)
{
	RelOp *project = make_rel(site->plan, REL_PROJECT, make_rel(site->plan, REL_UNIT, NULL));
	PlanColumn *column = add_computed_column(site->plan, project, "value", expr);

	attach_constant(site, project);
	return column->var;
}

static Node *
hide_operands(Node *node, const Site *site)
{
	if (node == NULL)
		return NULL;
	if ((IsA(node, Const) || IsA(node, Param)) && exprType(node) != UNKNOWNOID)
		return (Node *) in_subquery(site, (Expr *) node);
	if (IsA(node, Var) && may_be_precomputed(site->lowering, node))
		return (Node *) make_case(list_make1(in_subquery(site, make_true())), (Expr *) node, NULL);

	/* The other parts of these say which type they give. */
	if (IsA(node, FuncExpr) && ((FuncExpr *) node)->funcformat != COERCE_EXPLICIT_CALL)
	{
		FuncExpr *cast = copyObject((FuncExpr *) node);

		linitial(cast->args) = hide_operands(linitial(cast->args), site);
		return (Node *) cast;
	}
	if (IsA(node, ArrayCoerceExpr))
	{
		ArrayCoerceExpr *cast = copyObject((ArrayCoerceExpr *) node);

		cast->arg = (Expr *) hide_operands((Node *) cast->arg, site);
		return (Node *) cast;
	}
	if (IsA(node, SubscriptingRef))
		return node;
	return expression_tree_mutator(node, hide_operands, (void *) site);
}

/* The same, but the server cannot evaluate it while it plans. */
Expr *
hide_from_server(const Site *site, Expr *expr)
{
	if (!may_be_precomputed(site->lowering, (Node *) expr))
		return expr;
	return (Expr *) hide_operands((Node *) expr, site);
}
