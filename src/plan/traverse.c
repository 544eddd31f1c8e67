/*
 * traverse.c
 *	  Walks over the algebra, and the questions that they answer.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "plan/algebra.h"
#include "plan/scalar.h"

typedef struct ColumnCollector
{
	RelPlan *plan;
	Bitmapset *ids;
} ColumnCollector;

static void
visit_expr(Expr **ref, ExprVisitor visit, void *context)
{
	if (*ref != NULL)
		visit(ref, context);
}

static void
visit_list(List *exprs, ExprVisitor visit, void *context)
{
	ListCell *lc;

	foreach(lc, exprs)
		visit_expr((Expr **) &lfirst(lc), visit, context);
}

static void
visit_order(List *order, ExprVisitor visit, void *context)
{
	ListCell *lc;

	foreach(lc, order)
		visit(&((SortKey *) lfirst(lc))->expr, context);
}

static void
visit_call_exprs(PlanCall *call, ExprVisitor visit, void *context)
{
	visit_list(call->args, visit, context);
	visit_list(call->direct_args, visit, context);
	visit_list(call->filter, visit, context);
	visit_order(call->order, visit, context);
	visit_expr(&call->near, visit, context);
	visit_expr(&call->far, visit, context);
}

/* Visits the expressions of one operator. */
void
visit_own_exprs(RelOp *rel, ExprVisitor visit, void *context)
{
	ListCell *lc;

	foreach(lc, rel->columns)
	{
		PlanColumn *column = lfirst(lc);

		visit_expr(&column->expr, visit, context);
		visit_list(column->inputs, visit, context);
		if (column->call != NULL)
			visit_call_exprs(column->call, visit, context);
	}
	visit_list(rel->conditions, visit, context);
	if (rel->over != NULL)
	{
		visit_list(rel->over->partition, visit, context);
		visit_order(rel->over->order, visit, context);
	}
	visit_order(rel->order, visit, context);
	visit_expr(&rel->offset, visit, context);
	visit_expr(&rel->count, visit, context);
	visit_expr(&rel->expr, visit, context);
}

/* The places that hold an operator's children, as RelOp **, left to right. */
List *
child_refs(RelOp *rel)
{
	List *refs = NIL;
	ListCell *lc;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (rel->input != NULL)
		refs = lappend(refs, &rel->input);
	if (rel->right != NULL)
		refs = lappend(refs, &rel->right);
	foreach(lc, rel->branches)
		refs = lappend(refs, &lfirst(lc));
	return refs;
}

static void
rewrite_subtree(RelPlan *plan, RelOp **ref, LocalRewrite rewrite)
{
	ListCell *lc;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if ((*ref)->input != NULL)
		rewrite_subtree(plan, &(*ref)->input, rewrite);
	if ((*ref)->right != NULL)
		rewrite_subtree(plan, &(*ref)->right, rewrite);
	foreach(lc, (*ref)->branches)
		rewrite_subtree(plan, (RelOp **) &lfirst(lc), rewrite);
	*ref = rewrite(plan, *ref);
}

void
rewrite_bottom_up(RelPlan *plan, LocalRewrite rewrite)
{
	ListCell *lc;

	foreach(lc, plan->constants)
		rewrite_subtree(plan, (RelOp **) &lfirst(lc), rewrite);
	rewrite_subtree(plan, &plan->root, rewrite);
}

/* Visits the expressions of an operator and of everything under it. */
void
visit_all_exprs(RelOp *rel, ExprVisitor visit, void *context)
{
	List *children = child_refs(rel);
	ListCell *lc;

	visit_own_exprs(rel, visit, context);
	foreach(lc, children)
		visit_all_exprs(*(RelOp **) lfirst(lc), visit, context);
	list_free(children);
}

/* Visits the plan's outputs and its order. */
void
visit_result_exprs(RelPlan *plan, ExprVisitor visit, void *context)
{
	ListCell *lc;

	foreach(lc, plan->outputs)
		visit(&((PlanOutput *) lfirst(lc))->expr, context);
	visit_order(plan->order, visit, context);
}

static bool
collect_columns(Node *node, ColumnCollector *collector)
{
	if (node == NULL)
		return false;
	if (IsA(node, Var))
	{
		PlanColumn *column = column_of(collector->plan, (Expr *) node);

		if (!column->constant)
			collector->ids = bms_add_member(collector->ids, column->id);
		return false;
	}
	return expression_tree_walker(node, collect_columns, collector);
}

static void
collect_columns_at(Expr **ref, void *collector)
{
	collect_columns((Node *) *ref, collector);
}

/* The ids of the columns that an expression or a list of them reads, leaving out constants. */
Bitmapset *
expr_columns(RelPlan *plan, Node *expr)
{
	ColumnCollector collector = {plan, NULL};

	collect_columns(expr, &collector);
	return collector.ids;
}

Bitmapset *
own_columns_read(RelPlan *plan, RelOp *rel)
{
	ColumnCollector collector = {plan, NULL};

	visit_own_exprs(rel, collect_columns_at, &collector);
	return collector.ids;
}

static Bitmapset *
add_defined_columns(Bitmapset *ids, RelOp *rel)
{
	List *children = child_refs(rel);
	ListCell *lc;

	foreach(lc, rel->columns)
		ids = bms_add_member(ids, ((PlanColumn *) lfirst(lc))->id);
	foreach(lc, children)
		ids = add_defined_columns(ids, *(RelOp **) lfirst(lc));
	list_free(children);
	return ids;
}

/* The ids of the columns that are defined anywhere in the subtree. */
Bitmapset *
defined_columns(RelOp *rel)
{
	return add_defined_columns(NULL, rel);
}

/* The ids of the columns that the subtree reads from outside itself. */
Bitmapset *
free_columns(RelPlan *plan, RelOp *rel)
{
	ColumnCollector collector = {plan, NULL};
	Bitmapset *defined = defined_columns(rel);

	visit_all_exprs(rel, collect_columns_at, &collector);
	collector.ids = bms_del_members(collector.ids, defined);
	bms_free(defined);
	return collector.ids;
}

RelOp *
spine_leaf(RelOp *rel)
{
	while (rel->input != NULL)
		rel = rel->input;
	return rel;
}

/* Whether the column's expression can stand for it: no outer join can have made it NULL. */
bool
is_projected_under(RelOp *rel, PlanColumn *column)
{
	while (rel != NULL && rel != column->source)
		rel = rel->input;
	return rel != NULL && rel->kind == REL_PROJECT;
}

bool
has_operator(RelOp *rel, RelKind kind)
{
	ListCell *lc;

	foreach(lc, child_refs(rel))
	{
		if (has_operator(*(RelOp **) lfirst(lc), kind))
			return true;
	}
	return rel->kind == kind;
}

/* Whether it only reads a local table, so that doing so twice beats storing the rows. */
bool
rel_is_repeatable(RelOp *rel)
{
	while (rel->kind == REL_FILTER || rel->kind == REL_PROJECT)
		rel = rel->input;
	return rel->kind == REL_SCAN &&
		   (rel->class->relkind == RELKIND_RELATION || rel->class->relkind == RELKIND_MATVIEW);
}

/* Whether each row of the leaf is treated on its own, all the way up the spine. */
bool
rel_is_flat(RelOp *rel)
{
	for (; rel->input != NULL; rel = rel->input)
	{
		if (rel->kind != REL_FILTER && rel->kind != REL_PROJECT && rel->kind != REL_JOIN)
			return false;
		if (rel->over != NULL)
			return false;
	}
	return !flow_crosses(rel);
}

/* Whether a flow in the subtree continues across the rows that the subtree is joined to. */
bool
flow_crosses(RelOp *rel)
{
	ListCell *lc;

	check_stack_depth();
	for (; rel->input != NULL; rel = rel->input)
	{
		if (rel->over != NULL && rel->over->crosses)
			return true;
	}
	foreach(lc, rel->branches)
	{
		if (flow_crosses(lfirst(lc)))
			return true;
	}
	return false;
}

static void
note_failure(Expr **ref, void *found)
{
	*(bool *) found = *(bool *) found || expr_can_fail((Node *) *ref);
}

/* Whether it is a window whose frame may have a negative length, which fails even for no rows. */
bool
frame_can_fail(RelOp *rel)
{
	ListCell *lc;

	foreach(lc, rel->kind == REL_WINDOW ? rel->columns : NIL)
	{
		if (may_be_negative(((PlanColumn *) lfirst(lc))->call->far))
			return true;
	}
	return false;
}

/* Whether those parts of this one operator could raise an error. */
bool
operator_can_fail(RelOp *rel, int parts)
{
	bool found = false;
	ListCell *lc;

	if (rel->kind == REL_FILTER || rel->kind == REL_JOIN)
		found = (parts & IN_CONDITIONS) != 0 && expr_can_fail((Node *) rel->conditions);
	else if (rel->kind == REL_LIMIT && (parts & IN_CONDITIONS) != 0 &&
			 (may_be_negative(rel->count) || may_be_negative(rel->offset)))
		found = true;
	else if ((parts & IN_CONDITIONS) != 0 && frame_can_fail(rel))
		found = true;
	else if ((parts & IN_RESULTS) != 0)
	{
		visit_own_exprs(rel, note_failure, &found);
		foreach(lc, rel->columns)
		{
			PlanCall *call = ((PlanColumn *) lfirst(lc))->call;

			found = found || (call != NULL && call->can_fail);
		}
	}
	return found;
}

/* Likewise for a whole subtree. */
bool
rel_can_fail(RelOp *rel, int parts)
{
	ListCell *lc;

	foreach(lc, child_refs(rel))
	{
		if (rel_can_fail(*(RelOp **) lfirst(lc), parts))
			return true;
	}
	return operator_can_fail(rel, parts);
}

static Node *
substitute(Node *node, Substitution *substitution)
{
	ListCell *from;
	ListCell *to;

	if (node == NULL)
		return NULL;
	if (!IsA(node, Var))
		return expression_tree_mutator(node, substitute, substitution);
	forboth(from, substitution->from, to, substitution->to)
	{
		if (((PlanColumn *) lfirst(from))->id == ((Var *) node)->varno)
			return lfirst(to);
	}
	return node;
}

void
substitute_at(Expr **ref, void *substitution)
{
	*ref = (Expr *) substitute((Node *) *ref, substitution);
}

bool
condition_rejects_null(Expr *condition, Expr *var)
{
	bool is_or = is_orclause(condition);
	ListCell *lc;

	check_stack_depth();
	if (IsA(condition, NullTest))
		return ((NullTest *) condition)->nulltesttype == IS_NOT_NULL &&
			   equal(((NullTest *) condition)->arg, var);

	/* The first fields can settle a comparison of rows without the others. */
	if (IsA(condition, RowCompareExpr))
		return equal(strip_relabel(linitial(((RowCompareExpr *) condition)->largs)), var);
	if (IsA(condition, ScalarArrayOpExpr))
	{
		ScalarArrayOpExpr *search = (ScalarArrayOpExpr *) condition;

		/* ALL holds for an empty array. */
		return search->useOr && op_strict(search->opno) &&
			   equal(strip_relabel(linitial(search->args)), var);
	}
	if (is_or || is_andclause(condition))
	{
		foreach(lc, ((BoolExpr *) condition)->args)
		{
			if (condition_rejects_null(lfirst(lc), var) != is_or)
				return !is_or;
		}
		return is_or;
	}
	foreach(lc, is_opclause(condition) ? ((OpExpr *) condition)->args : NIL)
	{
		if (equal(strip_relabel(lfirst(lc)), var))
			return op_strict(((OpExpr *) condition)->opno);
	}
	return false;
}

/* Whether a condition drops the rows in which a column, its own or an outer one, is NULL. */
bool
rejects_null(RelOp *rel, Expr *var)
{
	for (; rel->input != NULL; rel = rel->input)
	{
		ListCell *lc;

		if (rel->kind == REL_GROUP && group_has_grand_total(rel))
			return false;
		if (rel->kind == REL_JOIN && rel->join != REL_JOIN_INNER)
			continue;
		foreach(lc, rel->conditions)
		{
			if (condition_rejects_null(lfirst(lc), var))
				return true;
		}
	}
	return false;
}
