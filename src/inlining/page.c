/*
 * page.c
 *	  The page of a call's rows that its statement reads.
 *
 * The server does not move a LIMIT below a join or into a union, so it would compute
 * every field of every row for a sort that no index gives. Rabbit's passes do, if the
 * call is compiled with the statement's WHERE, ORDER BY and LIMIT.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "catalog/type.h"
#include "inlining/inliner.h"
#include "plan/scalar.h"

/* Whether each row of the entry that passes WHERE gives one of the query, and nothing else does. */
static bool
passes_rows_through(Query *query, int rtindex)
{
	const FromExpr *from = query->jointree;

	return query->commandType == CMD_SELECT && from != NULL && list_length(from->fromlist) == 1 &&
		   IsA(linitial(from->fromlist), RangeTblRef) &&
		   linitial_node(RangeTblRef, from->fromlist)->rtindex == rtindex && !query->hasAggs &&
		   query->groupClause == NIL && query->groupingSets == NIL && query->havingQual == NULL &&
		   query->distinctClause == NIL && !query->hasWindowFuncs && !query->hasTargetSRFs &&
		   query->rowMarks == NIL && !contain_volatile_functions((Node *) query->targetList);
}

/* Its place in the query's one input, or -1 if it is anything else. */
static int
bare_column(Node *expr)
{
	const Var *var = (Var *) expr;

	return IsA(var, Var) && var->varlevelsup == 0 && var->varattno > 0 ? var->varattno - 1 : -1;
}

/* A built-in operator between columns and constants, under the collation of its columns. */
static bool
is_plain_comparison(Oid opno, Oid collation, List *args)
{
	ListCell *cell;

	foreach(cell, args)
	{
		Node *operand = (Node *) strip_relabel(lfirst(cell));

		if (IsA(operand, Const)
				? exprType(operand) >= FirstGenbkiObjectId && !type_is_enum(exprType(operand))
				: bare_column(operand) < 0 || exprCollation(operand) != collation)
			return false;
	}
	return opno < FirstGenbkiObjectId && list_length(args) == 2;
}

static bool
is_unusual_collation(Oid collation)
{
	return OidIsValid(collation) && collation != DEFAULT_COLLATION_OID;
}

/*
 * Whether it has more than built-in functions and types under the default collation, which mean the
 * same when they are written out again. A function could tell 1.0 from 1.00, and so split a group.
 */
static bool
is_exotic(Node *node, void *context)
{
	if (node == NULL || IsA(node, List))
		return expression_tree_walker(node, is_exotic, NULL);
	switch (nodeTag(node))
	{
		case T_Var:
			if (bare_column(node) < 0 ||
				!equal_values_are_identical(exprType(node), exprTypmod(node), exprCollation(node)))
				return true;
			break;
		case T_FuncExpr:
			if (((FuncExpr *) node)->funcid >= FirstGenbkiObjectId)
				return true;
			break;
		case T_OpExpr:
			if (((OpExpr *) node)->opno >= FirstGenbkiObjectId)
				return true;
			break;
		case T_ScalarArrayOpExpr:
			if (((ScalarArrayOpExpr *) node)->opno >= FirstGenbkiObjectId)
				return true;
			break;
		case T_SQLValueFunction:
			return ((SQLValueFunction *) node)->op != SVFOP_CURRENT_DATE &&
				   ((SQLValueFunction *) node)->op != SVFOP_CURRENT_TIMESTAMP &&
				   ((SQLValueFunction *) node)->op != SVFOP_LOCALTIMESTAMP;
		case T_Const:
		case T_RelabelType:
		case T_CoalesceExpr:
			break;
		default:
			return true;
	}
	return exprType(node) >= FirstGenbkiObjectId || get_typtype(exprType(node)) != TYPTYPE_BASE ||
		   is_unusual_collation(exprCollation(node)) ||
		   is_unusual_collation(exprInputCollation(node)) ||
		   expression_tree_walker(node, is_exotic, NULL);
}

/* Whether a condition might mean something else inside the call's SQL. */
static bool
must_stay_outside(Node *node, void *context)
{
	const OpExpr *one = (OpExpr *) node;
	const ScalarArrayOpExpr *each = (ScalarArrayOpExpr *) node;

	if (node == NULL || IsA(node, List) || IsA(node, BoolExpr))
		return expression_tree_walker(node, must_stay_outside, NULL);
	if (IsA(node, NullTest))
	{
		Node *tested = (Node *) ((NullTest *) node)->arg;

		return ((NullTest *) node)->argisrow ||
			   (bare_column(tested) < 0 && is_exotic(tested, NULL));
	}
	if ((IsA(node, OpExpr) && is_plain_comparison(one->opno, one->inputcollid, one->args)) ||
		(IsA(node, ScalarArrayOpExpr) &&
		 is_plain_comparison(each->opno, each->inputcollid, each->args)))
		return false;
	return is_exotic(node, NULL);
}

static bool
read_count(PlannerInfo *root, Node *expr, int64 *count)
{
	Const *value = (Const *) eval_const_expressions(root, expr);

	if (value == NULL || !IsA(value, Const) || value->constisnull)
		return false;
	*count = DatumGetInt64(value->constvalue);
	return *count >= 0 && *count <= PG_INT32_MAX;
}

static bool
read_own_page(PlannerInfo *root, Query *query, Demand *demand)
{
	ListCell *cell;

	foreach(cell, query->sortClause)
	{
		SortGroupClause *clause = lfirst(cell);
		Node *key = get_sortgroupclause_expr(clause, query->targetList);
		TypeCacheEntry *type =
			lookup_type_cache(exprType(key), TYPECACHE_LT_OPR | TYPECACHE_GT_OPR);

		if (bare_column(key) < 0 ||
			(clause->sortop != type->lt_opr && clause->sortop != type->gt_opr))
			return false;
		demand->keys = lappend_int(demand->keys, bare_column(key));
		if (clause->sortop == type->gt_opr)
			demand->descending = bms_add_member(demand->descending, foreach_current_index(cell));
		if (clause->nulls_first)
			demand->nulls_first = bms_add_member(demand->nulls_first, foreach_current_index(cell));
	}
	return demand->keys != NIL && query->limitOption == LIMIT_OPTION_COUNT &&
		   read_count(root, query->limitCount, &demand->count) &&
		   (query->limitOffset == NULL || read_count(root, query->limitOffset, &demand->offset));
}

/* "places" has each column's new one, or -1. Returns false if one that is needed has none. */
static bool
move_columns(Demand *demand, const int *places)
{
	ListCell *cell;

	demand->keys = list_copy(demand->keys);
	demand->conditions = copyObject(demand->conditions);
	foreach(cell, demand->keys)
	{
		if ((lfirst_int(cell) = places[lfirst_int(cell)]) < 0)
			return false;
	}
	foreach(cell, pull_var_clause((Node *) demand->conditions, 0))
	{
		Var *var = lfirst(cell);

		if ((var->varattno = (AttrNumber) (places[var->varattno - 1] + 1)) == 0)
			return false;
	}
	return true;
}

static bool
pass_page_down(Query *query, Demand *demand)
{
	int *places = palloc(list_length(query->targetList) * sizeof(int));
	ListCell *cell;

	foreach(cell, query->targetList)
		places[foreach_current_index(cell)] =
			bare_column((Node *) lfirst_node(TargetEntry, cell)->expr);
	return demand->keys != NIL && move_columns(demand, places);
}

Reading
input_page(PlannerInfo *root, Query *query, int rtindex, const Reading *outer)
{
	bool is_limited = query->limitCount != NULL || query->limitOffset != NULL;
	Reading page = is_limited ? (Reading){.pager = query} : *outer;
	List *conditions;

	if (!passes_rows_through(query, rtindex) ||
		list_nth_node(RangeTblEntry, query->rtable, rtindex - 1)->security_barrier ||
		!(is_limited ? read_own_page(root, query, &page.columns)
					 : pass_page_down(query, &page.columns)))
		return (Reading){0};
	conditions = make_ands_implicit((Expr *) eval_const_expressions(root, query->jointree->quals));
	if (must_stay_outside((Node *) conditions, NULL) ||
		contain_volatile_functions((Node *) conditions))
		return (Reading){0};
	page.columns.conditions = list_concat(conditions, page.columns.conditions);
	return page;
}

Demand
output_page(const ResultFit *fit, const Demand *columns, const Query *whole)
{
	const RowConverter *row = fit->columns;
	int *places = palloc(row->tupdesc->natts * sizeof(int));
	Demand page = *columns;

	if (page.keys == NIL || !fit->is_composite || row->nfields == 0)
		return (Demand){0};

	/* An output must compare as its column does. */
	for (int n = 0; n < row->tupdesc->natts; n++)
	{
		Expr *value = row->sources[n] >= 0
						  ? list_nth_node(TargetEntry, whole->targetList, row->sources[n])->expr
						  : NULL;

		places[n] =
			value != NULL && conversion_expression(row->converters[n], value) == value &&
					exprCollation((Node *) value) == TupleDescAttr(row->tupdesc, n)->attcollation
				? row->sources[n]
				: -1;
	}
	return move_columns(&page, places) ? page : (Demand){0};
}
