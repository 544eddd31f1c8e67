/*
 * reading.c
 *	  How much of a call's result its statement reads; see also page.c.
 *
 * The server would not compute an unread column, but it would still make an inner join
 * that only that one needs, and fetch the key of an outer one.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "parser/parsetree.h"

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

Reading
input_reading(const Inliner *inliner, Query *query, int rtindex, const Reading *outer)
{
	Reading reading = {0};

	/* Once the planner has flattened a UNION ALL, what reads its branches is outside the query. */
	if (inliner->root->append_rel_list != NIL)
		return reading;
	if (inliner->takes_pages)
		reading = input_page(inliner->root, query, rtindex, outer);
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

Demand
output_demand(const ResultFit *fit, const Demand *columns, const Query *whole)
{
	Demand demand = output_page(fit, columns, whole);

	demand.unread = unread_outputs(fit->columns, columns->unread);
	return demand;
}
