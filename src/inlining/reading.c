/*
 * reading.c
 *	  The columns and rows of a call that its statement reads.
 *
 * The server would not compute an unread column, but it would still make an inner join
 * that only that one needs. Nor does it move a LIMIT below a join or into a union. So the
 * call is compiled for what is read.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/typcache.h"

#include "inlining/inliner.h"

typedef struct ReadSearch
{
	const Query *query;
	int rtindex;
	List *idle; /* the query's own results that nothing reads */
	int depth;
	Bitmapset *unread;
} ReadSearch;

/* Returns true if all the columns may be read. */
static bool
note_reads(Node *node, ReadSearch *search)
{
	const Var *var = (Var *) node;
	bool all;

	if (node == NULL || (IsA(node, TargetEntry) && list_member_ptr(search->idle, node)))
		return false;
	if (IsA(node, Query))
	{
		search->depth++;
		all = query_tree_walker((Query *) node, note_reads, search, QTW_IGNORE_JOINALIASES);
		search->depth--;
		return all;
	}
	if (!IsA(node, Var))
		return expression_tree_walker(node, note_reads, search);
	if (var->varlevelsup != search->depth)
		return false;
	if (var->varno != search->rtindex)
		return rt_fetch(var->varno, search->query->rtable)->rtekind == RTE_JOIN;
	if (var->varattno <= 0)
		return true;
	search->unread = bms_del_member(search->unread, var->varattno - 1);
	return false;
}

static Bitmapset *
unread_input_columns(Query *query, int rtindex, const Bitmapset *unread)
{
	ReadSearch search = {query, rtindex, .depth = -1};
	ListCell *cell;

	/* A set operation reads its branches without a Var. */
	if (query->setOperations != NULL)
		return NULL;
	foreach(cell, query->targetList)
	{
		TargetEntry *result = lfirst(cell);

		/* Anything but a bare column could be computed after all, and fail for a NULL. */
		if (bms_is_member(result->resno - 1, unread) && result->ressortgroupref == 0 &&
			IsA(result->expr, Var))
			search.idle = lappend(search.idle, result);
	}
	search.unread =
		bms_add_range(NULL, 0, list_length(rt_fetch(rtindex, query->rtable)->eref->colnames) - 1);
	return note_reads((Node *) query, &search) || bms_is_empty(search.unread) ? NULL
																			  : search.unread;
}

/* Whether each row of the entry gives one of the query, up to its ORDER BY, and nothing else. */
static bool
passes_rows_through(Query *query, int rtindex)
{
	const FromExpr *from = query->jointree;

	return query->commandType == CMD_SELECT && from != NULL && from->quals == NULL &&
		   list_length(from->fromlist) == 1 && IsA(linitial(from->fromlist), RangeTblRef) &&
		   linitial_node(RangeTblRef, from->fromlist)->rtindex == rtindex && !query->hasAggs &&
		   query->groupClause == NIL && query->groupingSets == NIL && query->havingQual == NULL &&
		   query->distinctClause == NIL && !query->hasWindowFuncs && !query->hasTargetSRFs &&
		   query->rowMarks == NIL && !contain_volatile_functions((Node *) query->targetList);
}

/* Returns false unless the query's result is a bare column of its one input. */
static bool
add_key(Demand *demand, Node *result)
{
	const Var *var = (Var *) result;

	if (!IsA(var, Var) || var->varlevelsup != 0 || var->varattno <= 0)
		return false;
	demand->keys = lappend_int(demand->keys, var->varattno - 1);
	return true;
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

		if (!add_key(demand, key) ||
			(clause->sortop != type->lt_opr && clause->sortop != type->gt_opr))
			return false;
		if (clause->sortop == type->gt_opr)
			demand->descending = bms_add_member(demand->descending, foreach_current_index(cell));
		if (clause->nulls_first)
			demand->nulls_first = bms_add_member(demand->nulls_first, foreach_current_index(cell));
	}
	return demand->keys != NIL && query->limitOption == LIMIT_OPTION_COUNT &&
		   read_count(root, query->limitCount, &demand->count) &&
		   (query->limitOffset == NULL || read_count(root, query->limitOffset, &demand->offset));
}

static bool
pass_page_down(Query *query, const Demand *outer, Demand *demand)
{
	ListCell *cell;

	*demand = *outer;
	demand->keys = NIL;
	foreach(cell, outer->keys)
	{
		if (!add_key(demand, (Node *) get_tle_by_resno(query->targetList,
													   (AttrNumber) (lfirst_int(cell) + 1))
								 ->expr))
			return false;
	}
	return true;
}

Reading
input_reading(const Inliner *inliner, Query *query, int rtindex, const Reading *outer)
{
	bool is_limited = query->limitCount != NULL || query->limitOffset != NULL;
	Reading reading = {.pager = is_limited ? query : outer->pager};

	/* Once the planner has flattened a UNION ALL, what reads its branches is outside the query. */
	if (inliner->root->append_rel_list != NIL)
		return (Reading){0};
	if (inliner->in_planner || !passes_rows_through(query, rtindex) ||
		!(is_limited ? read_own_page(inliner->root, query, &reading.columns)
					 : pass_page_down(query, &outer->columns, &reading.columns)))
		reading = (Reading){0};
	reading.columns.unread = unread_input_columns(query, rtindex, outer->columns.unread);
	return reading;
}

static Bitmapset *
unread_outputs(const RowConverter *row, const Bitmapset *unread)
{
	Bitmapset *outputs = bms_add_range(NULL, 0, row->nfields - 1);

	for (int n = 0; n < row->tupdesc->natts; n++)
	{
		if (row->sources[n] >= 0 && !bms_is_member(n, unread))
			outputs = bms_del_member(outputs, row->sources[n]);
	}
	return bms_is_empty(outputs) ? NULL : outputs;
}

/* NIL unless each is sorted as its column is. */
static List *
key_outputs(const RowConverter *row, List *keys, const Query *whole)
{
	List *outputs = NIL;
	ListCell *cell;

	foreach(cell, keys)
	{
		int n = lfirst_int(cell);
		Expr *value = row->sources[n] >= 0
						  ? list_nth_node(TargetEntry, whole->targetList, row->sources[n])->expr
						  : NULL;

		if (value == NULL || conversion_expression(row->converters[n], value) != value ||
			exprCollation((Node *) value) != TupleDescAttr(row->tupdesc, n)->attcollation)
			return NIL;
		outputs = lappend_int(outputs, row->sources[n]);
	}
	return outputs;
}

Demand
output_demand(const ResultFit *fit, const Demand *columns, const Query *whole)
{
	Demand demand = *columns;

	demand.keys = fit->is_composite && fit->columns->nfields > 0
					  ? key_outputs(fit->columns, columns->keys, whole)
					  : NIL;
	if (demand.keys == NIL)
		demand = (Demand){0};
	demand.unread = unread_outputs(fit->columns, columns->unread);
	return demand;
}
