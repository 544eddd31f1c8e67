/*
 * subquery.c
 *	  A call in FROM as a subquery.
 *
 * The query's statement stays whole, inside another that converts its columns.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_relation.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "catalog/type.h"
#include "exec/builders.h"
#include "inlining/inliner.h"

typedef struct FromCall
{
	Oid collation; /* of a scalar result */
	OrderUse order_use;
} FromCall;

static bool
merges_unlike_values(List *clauses, List *targets)
{
	ListCell *cell;

	foreach(cell, clauses)
	{
		Node *key = get_sortgroupclause_expr(lfirst(cell), targets);

		if (!equal_values_are_identical(exprType(key), exprTypmod(key), exprCollation(key)))
			return true;
	}
	return false;
}

/*
 * The server moves a condition on a key below the grouping. One that tells 1.0 from 1.00, or "a"
 * from a citext "A", would then split a group.
 */
static bool
groups_unlike_values(const Query *query)
{
	ListCell *cell;

	check_stack_depth();
	if (query == NULL)
		return false;
	foreach(cell, query->windowClause)
	{
		if (merges_unlike_values(lfirst_node(WindowClause, cell)->partitionClause,
								 query->targetList))
			return true;
	}
	foreach(cell, query->rtable)
	{
		if (groups_unlike_values(lfirst_node(RangeTblEntry, cell)->subquery))
			return true;
	}
	foreach(cell, query->cteList)
	{
		if (groups_unlike_values((Query *) lfirst_node(CommonTableExpr, cell)->ctequery))
			return true;
	}
	return merges_unlike_values(query->groupClause, query->targetList) ||
		   merges_unlike_values(query->distinctClause, query->targetList);
}

/* OFFSET 0: the server neither merges the query with its caller, nor moves conditions into it. */
static void
fence(Query *query)
{
	query->limitOffset = (Node *) makeConst(INT8OID, -1, InvalidOid, sizeof(int64),
											Int64GetDatum(0), false, FLOAT8PASSBYVAL);
	query->limitOption = LIMIT_OPTION_COUNT;
}

/* Only a query without ORDER BY can be merged with its caller, as a join needs it to be. */
static void
drop_needless_order(const OpenCall *call, OrderUse use)
{
	Query *query = call->query;

	if (use == ORDER_SEEN ||
		(use == ORDER_UNPROMISED && query_sorts(call->compiled->checked->query)) ||
		query->limitCount != NULL || query->limitOffset != NULL || query->hasDistinctOn)
		return;
	query->sortClause = NIL;
}

/*
 * Rows that tie on their first key are taken apart for each comparison. That is quick only for a
 * column that has none of varying width before it.
 */
static void
put_sort_keys_first(Query *query)
{
	List *keys = NIL;
	ListCell *cell;

	for_each_from(cell, query->sortClause, 1)
	{
		TargetEntry *key = get_sortgroupclause_tle(lfirst(cell), query->targetList);

		if (get_typlen(exprType((Node *) key->expr)) < 0)
			continue;
		key->resname = key->resjunk ? "key" : key->resname;
		key->resjunk = false;
		keys = list_append_unique_ptr(keys, key);
	}
	query->targetList = list_concat_unique_ptr(keys, query->targetList);
	foreach(cell, query->targetList)
		lfirst_node(TargetEntry, cell)->resno = (AttrNumber) (foreach_current_index(cell) + 1);
}

/* A query that reads "inner", and has no columns yet. Sets *columns to those of "inner". */
static Query *
select_from(Query *inner, List **columns)
{
	ParseState *pstate = make_parsestate(NULL);
	Query *query = makeNode(Query);
	RangeTblRef *reference = makeNode(RangeTblRef);
	List *results = NIL;
	ListCell *cell;

	foreach(cell, inner->targetList)
	{
		if (!lfirst_node(TargetEntry, cell)->resjunk)
			results = lappend(results, lfirst(cell));
	}
	put_sort_keys_first(inner);
	reference->rtindex =
		addRangeTableEntryForSubquery(pstate, inner, makeAlias("rabbit", NIL), false, true)
			->p_rtindex;
	query->commandType = CMD_SELECT;
	query->canSetTag = true;
	query->rtable = pstate->p_rtable;
	query->jointree = makeFromExpr(list_make1(reference), NULL);

	*columns = NIL;
	foreach(cell, results)
		*columns = lappend(*columns, makeVarFromTargetEntry(reference->rtindex, lfirst(cell)));
	return query;
}

static Expr *
select_field(Expr *row, Form_pg_attribute column)
{
	FieldSelect *field = makeNode(FieldSelect);

	field->arg = copyObject(row);
	field->fieldnum = column->attnum;
	field->resulttype = column->atttypid;
	field->resulttypmod = column->atttypmod;
	field->resultcollid = column->attcollation;
	return (Expr *) field;
}

/* The result as one value, for a fit that has no columns. */
static Expr *
whole_value(const OpenCall *call, List *columns)
{
	const ResultFit *fit = &call->fit;
	Expr *value = fit->writer != NULL
					  ? call_jsonb_builder(call->compiled->checked->query->type, columns)
				  : columns != NIL ? linitial(columns)
								   : NULL;

	return value != NULL && fit->finish != NULL ? conversion_expression(fit->finish, value) : value;
}

/* NULL if there is no expression for it. */
static Expr *
result_column(const OpenCall *call, Oid scalar_collation, List *columns, int n)
{
	const ResultFit *fit = &call->fit;
	Form_pg_attribute column = TupleDescAttr(fit->tupdesc, n);
	Expr *value;

	if (column->attisdropped)
		return (Expr *) makeNullConst(INT4OID, -1, InvalidOid);
	if (bms_is_member(n, call->unread))
		return (Expr *) makeNullConst(column->atttypid, column->atttypmod,
									  fit->is_composite ? column->attcollation : scalar_collation);
	value = fit->columns != NULL && columns != NIL
				? conversion_expression(fit->columns->converters[n],
										list_nth(columns, fit->columns->sources[n]))
				: whole_value(call, columns);
	if (value == NULL)
		return NULL;
	if (fit->is_composite && fit->columns == NULL)
		return select_field(value, column);
	return relabel(value, column->atttypid, column->atttypmod,
				   fit->is_composite ? column->attcollation : scalar_collation);
}

Query *
call_subquery(const OpenCall *call, Oid scalar_collation, OrderUse use)
{
	List *columns;
	Query *query;

	drop_needless_order(call, use);
	query =
		select_from((Query *) substitute_values((Node *) call->query, call->values, 1), &columns);
	for (int n = 0; n < call->fit.tupdesc->natts; n++)
	{
		Expr *value = result_column(call, scalar_collation, columns, n);
		char *name = pstrdup(NameStr(TupleDescAttr(call->fit.tupdesc, n)->attname));

		if (value == NULL)
			return NULL;
		query->targetList =
			lappend(query->targetList, makeTargetEntry(value, (AttrNumber) (n + 1), name, false));
	}

	/* Merged with the caller, jsonb would be built again for each mention. */
	if (call->fit.writer != NULL || groups_unlike_values(call->query))
		fence(query);
	return query;
}

static Node *
build_subquery(const OpenCall *call, void *state)
{
	const FromCall *from = state;

	return (Node *) call_subquery(call, from->collation, from->order_use);
}

/* Returns false for a domain over a row, whose constraints need all the columns at once. */
static bool
read_declared_result(const RangeTblFunction *function, ResultShape *shape)
{
	TypeFuncClass class = get_expr_result_type(function->funcexpr, &shape->typid, &shape->columns);

	if (function->funccolnames != NIL)
	{
		shape->columns = BuildDescFromLists(function->funccolnames, function->funccoltypes,
											function->funccoltypmods, function->funccolcollations);
		return true;
	}
	return class == TYPEFUNC_SCALAR || class == TYPEFUNC_COMPOSITE;
}

static Query *
call_as_subquery(Inliner *inliner, Query *query, int rtindex, OrderUse use, const Reading *outer)
{
	RangeTblEntry *entry = list_nth(query->rtable, rtindex - 1);
	RangeTblFunction *function;
	FuncExpr *call;
	ResultShape shape = {0};
	Reading reading;

	if (entry->rtekind != RTE_FUNCTION || entry->funcordinality ||
		list_length(entry->functions) != 1)
		return NULL;
	function = linitial(entry->functions);
	call = (FuncExpr *) function->funcexpr;
	if (!IsA(call, FuncExpr) || !call->funcretset || callee_kind(call->funcid) < CALLEE_STORED ||
		!read_declared_result(function, &shape))
		return NULL;
	reading = input_reading(inliner, query, rtindex, outer);
	return (Query *) open_call(inliner, call, shape, &reading, build_subquery,
							   &(FromCall){call->funccollid, input_order_use(query, rtindex, use)});
}

/*
 * The entry is replaced and not changed, since the planner may be looking at it as a function.
 * Its list of functions stays, which is where makeWholeRowVar() finds the row type.
 */
void
inline_from_list(Inliner *inliner, Query *query, OrderUse use, const Reading *outer)
{
	ListCell *cell;

	foreach(cell, query->rtable)
	{
		Query *subquery =
			call_as_subquery(inliner, query, foreach_current_index(cell) + 1, use, outer);
		RangeTblEntry *entry;

		if (subquery == NULL)
			continue;
		entry = lfirst(cell) = copyObject(lfirst(cell));
		entry->rtekind = RTE_SUBQUERY;
		entry->subquery = subquery;
		entry->security_barrier = false;
	}
}
