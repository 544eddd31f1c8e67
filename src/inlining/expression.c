/*
 * expression.c
 *	  A call of a scalar function that reads no table, as an expression.
 *
 * 	SELECT value WHERE condition  =  CASE WHEN condition THEN value END
 *
 * Any other statement becomes a subquery in the call's place.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "rewrite/rewriteManip.h"
#include "utils/lsyscache.h"

#include "catalog/scope.h"
#include "compat.h"
#include "inlining/inliner.h"

/* An argument may be computed at each mention if it costs at most this many operators. */
#define CHEAP_ARGUMENT 10

typedef struct ExpressionSite
{
	Inliner *inliner;
	Query *caller;
	const FuncExpr *call;
	List *values;
} ExpressionSite;

static NullTest *
is_present(Expr *value)
{
	NullTest *test = makeNode(NullTest);

	test->arg = value;
	test->nulltesttype = IS_NOT_NULL;
	test->location = -1;
	return test;
}

/* If the node is a parameter that stands for a column or the row of a caller's table, that. */
static Var *
table_value(const ExpressionSite *site, Node *node)
{
	Var *var;

	if (!IsA(node, Param) || ((Param *) node)->paramkind != PARAM_EXTERN)
		return NULL;
	var = list_nth(site->values, ((Param *) node)->paramid - 1);
	return IsA(var, Var) && var->varlevelsup == 0 &&
				   rt_fetch(var->varno, site->caller->rtable)->rtekind == RTE_RELATION
			   ? var
			   : NULL;
}

static bool
has_outer_joins(const Query *query)
{
	ListCell *cell;

	foreach(cell, query->rtable)
	{
		if (lfirst_node(RangeTblEntry, cell)->rtekind == RTE_JOIN &&
			lfirst_node(RangeTblEntry, cell)->jointype != JOIN_INNER)
			return true;
	}
	return false;
}

/* To test a whole row, the server would have to put it together. */
static bool
is_needless_test(const ExpressionSite *site, Node *condition, const Expr *value)
{
	NullTest *test = (NullTest *) condition;
	Var *row;

	if (!IsA(test, NullTest) || test->nulltesttype != IS_NOT_NULL || test->argisrow)
		return false;
	row = table_value(site, (Node *) test->arg);
	return equal(test->arg, value) ||
		   (row != NULL && row->varattno == 0 && !has_outer_joins(site->caller) &&
			site->caller->groupingSets == NIL);
}

static bool
is_bare_select(const Query *query)
{
	return query->rtable == NIL && query->cteList == NIL && !query->hasAggs &&
		   !query->hasWindowFuncs && !query->hasTargetSRFs && query->groupClause == NIL &&
		   query->groupingSets == NIL && query->havingQual == NULL && query->limitCount == NULL &&
		   query->limitOffset == NULL;
}

static Expr *
selected_value(const Query *query)
{
	return linitial_node(TargetEntry, query->targetList)->expr;
}

/* (SELECT $1) keeps the planner from computing with a constant. A table's column is none. */
static Node *
unshield_columns(Node *node, ExpressionSite *site)
{
	if (node != NULL && IsA(node, SubLink) && ((SubLink *) node)->subLinkType == EXPR_SUBLINK)
	{
		Query *query = (Query *) ((SubLink *) node)->subselect;
		Node *value = (Node *) selected_value(query);

		if (is_bare_select(query) && query->jointree->quals == NULL &&
			table_value(site, value) != NULL)
			return value;
	}
	return expression_tree_mutator(node, unshield_columns, site);
}

static Expr *
only_if(const ExpressionSite *site, List *conditions, Expr *value)
{
	CaseExpr *choice = makeNode(CaseExpr);
	ListCell *cell;

	choice->casetype = exprType((Node *) value);
	choice->casecollid = exprCollation((Node *) value);
	choice->defresult = value;
	choice->location = -1;
	foreach(cell, conditions)
	{
		BooleanTest *fails = makeNode(BooleanTest);
		CaseWhen *when = makeNode(CaseWhen);

		if (is_needless_test(site, lfirst(cell), value))
			continue;
		fails->arg = lfirst(cell);
		fails->booltesttype = IS_NOT_TRUE;
		when->expr = (Expr *) fails;
		when->result = (Expr *) makeNullConst(choice->casetype, -1, choice->casecollid);
		when->location = fails->location = -1;
		choice->args = lappend(choice->args, when);
	}
	return choice->args != NIL ? (Expr *) choice : value;
}

static Expr *
statement_value(ExpressionSite *site, Query *query)
{
	SubLink *subquery;

	if (is_bare_select(query))
		return (Expr *) unshield_columns(
			(Node *) only_if(site, make_ands_implicit((Expr *) query->jointree->quals),
							 selected_value(query)),
			site);
	subquery = makeNode(SubLink);
	subquery->subLinkType = EXPR_SUBLINK;
	subquery->subselect = (Node *) query;
	subquery->location = -1;
	return (Expr *) subquery;
}

static List *
strictness_tests(const CheckedQuery *checked)
{
	List *tests = NIL;

	for (int i = 0; i < checked->nparams; i++)
		tests = lappend(tests, is_present((Expr *) bound_value(i + 1, checked->param_types[i])));
	return tests;
}

/* The server matches grouped expressions by their looks, and no two subplans look alike. */
static bool
groups_rows(const Query *query)
{
	return query->groupClause != NIL || query->groupingSets != NIL || query->hasAggs ||
		   query->hasWindowFuncs;
}

static bool
is_user_function(Oid funcid, void *context)
{
	return funcid >= FirstNormalObjectId;
}

/* Such a function could read a table, and would see the new snapshot of a volatile caller. */
static bool
calls_user_function(Node *node, void *context)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, calls_user_function, NULL, 0);
	return check_functions_in_node(node, is_user_function, NULL) ||
		   expression_tree_walker(node, calls_user_function, NULL);
}

static Node *
build_expression(const OpenCall *call, void *state)
{
	ExpressionSite *site = state;
	const CheckedQuery *checked = call->compiled->checked;
	Expr *value;

	if (statement_tables(usual_statement(call->compiled->forms)) != NIL || call->fit.is_composite ||
		call->fit.writer != NULL || checked->query->type->kind != VALUE_SCALAR ||
		(func_volatile(site->call->funcid) == PROVOLATILE_VOLATILE
			 ? calls_user_function((Node *) call->query, NULL)
			 : contain_volatile_functions((Node *) call->query)))
		return NULL;
	site->values = call->values;
	value = conversion_expression(call->fit.finish, statement_value(site, call->query));
	if (value == NULL)
		return NULL;
	if (func_strict(site->call->funcid))
		value = only_if(site, strictness_tests(checked), value);
	if (checkExprHasSubLink((Node *) value))
	{
		if (groups_rows(site->caller))
			return NULL;
		site->caller->hasSubLinks = true;
	}
	value = (Expr *) substitute_values((Node *) value, call->values, 0);
	return (Node *) relabel(value, site->call->funcresulttype, -1, site->call->funccollid);
}

/* With constants alone, the planner would compute the body even in a branch that is not taken. */
static bool
arguments_can_be_repeated(const FuncExpr *call)
{
	Node *args = (Node *) call->args;
	QualCost cost;

	if (!contain_var_clause(args) || checkExprHasSubLink(args) || contain_agg_clause(args) ||
		contain_window_function(args) || expression_returns_set(args))
		return false;
	cost_qual_eval(&cost, call->args, NULL);
	return cost.per_tuple <= CHEAP_ARGUMENT * cpu_operator_cost;
}

static Node *
inline_calls(Node *node, ExpressionSite *site)
{
	FuncExpr *call;
	ResultShape shape = {0};
	Node *value;

	node = expression_tree_mutator(node, inline_calls, site);
	call = (FuncExpr *) node;
	if (node == NULL || !IsA(node, FuncExpr) || call->funcretset ||
		call->funcformat != COERCE_EXPLICIT_CALL || callee_kind(call->funcid) != CALLEE_STORED ||
		!arguments_can_be_repeated(call) ||
		get_expr_result_type(node, &shape.typid, NULL) != TYPEFUNC_SCALAR ||
		is_in_index_or_statistics(call->funcid))
		return node;
	site->call = call;
	value = open_call(site->inliner, call, shape, &(Reading){0}, build_expression, site);
	return value != NULL ? value : node;
}

void
inline_expressions(Inliner *inliner, Query *query)
{
	ExpressionSite site = {inliner, query};
	List **keys = grouped_expressions(query);

	if (keys != NULL)
		*keys = (List *) inline_calls((Node *) *keys, &site);
	query->targetList = (List *) inline_calls((Node *) query->targetList, &site);
	query->jointree = (FromExpr *) inline_calls((Node *) query->jointree, &site);
	query->havingQual = inline_calls(query->havingQual, &site);
}
