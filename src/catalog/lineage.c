/*
 * lineage.c
 *	  Which column of a table or view an expression is, unchanged.
 */
#include "postgres.h"

#include "access/relation.h"
#include "miscadmin.h"
#include "parser/parse_relation.h"
#include "parser/parsetree.h"
#include "rewrite/prs2lock.h"
#include "utils/rel.h"

#include "catalog/lineage.h"
#include "compat.h"

Query *
view_query(Oid view)
{
	Relation relation = relation_open(view, NoLock);
	Query *query = NULL;

	for (int i = 0; relation->rd_rules != NULL && i < relation->rd_rules->numLocks; i++)
	{
		if (relation->rd_rules->rules[i]->event == CMD_SELECT)
			query = copyObject(linitial_node(Query, relation->rd_rules->rules[i]->actions));
	}
	relation_close(relation, NoLock);
	return query;
}

bool
trace_output(List *queries, int number, Lineage *lineage)
{
	Query *query = linitial(queries);
	TargetEntry *output =
		query != NULL ? get_tle_by_resno(query->targetList, (AttrNumber) number) : NULL;

	return output != NULL && query->commandType == CMD_SELECT && query->setOperations == NULL &&
		   trace_column(queries, (Node *) output->expr, lineage);
}

static bool
trace_common_table(List *queries, RangeTblEntry *reference, int number, Lineage *lineage)
{
	ListCell *cell;

	queries = list_copy_tail(queries, (int) reference->ctelevelsup);
	lineage->scan = lappend(lineage->scan, reference);
	foreach(cell, linitial_node(Query, queries)->cteList)
	{
		CommonTableExpr *table = lfirst(cell);

		if (strcmp(table->ctename, reference->ctename) == 0)
			return trace_output(lcons(table->ctequery, queries), number, lineage);
	}
	return false;
}

/* "lineage" starts as zeroes. */
bool
trace_column(List *queries, Node *expr, Lineage *lineage)
{
	Var *var = (Var *) expr;
	RangeTblEntry *source;
	List **grouped;

	check_stack_depth();
	if (expr == NULL || !IsA(expr, Var) || var->varattno <= 0)
		return false;
	queries = list_copy_tail(queries, (int) var->varlevelsup);
	source = rt_fetch(var->varno, linitial_node(Query, queries)->rtable);
	switch (source->rtekind)
	{
		case RTE_RELATION:
			*lineage = (Lineage){source->relid, var->varattno, lappend(lineage->scan, source)};
			return true;
		case RTE_JOIN:
			return trace_column(queries, list_nth(source->joinaliasvars, var->varattno - 1),
								lineage);
		case RTE_SUBQUERY:
			return trace_output(lcons(source->subquery, queries), var->varattno, lineage);
		case RTE_CTE:
			return trace_common_table(queries, source, var->varattno, lineage);
		default:
			grouped = grouped_expressions(linitial_node(Query, queries));
			return grouped != NULL && source == llast(linitial_node(Query, queries)->rtable) &&
				   trace_column(queries, list_nth(*grouped, var->varattno - 1), lineage);
	}
}

bool
come_from_one_scan(const Lineage *a, const Lineage *b)
{
	return list_length(a->scan) == list_length(b->scan) &&
		   list_difference_ptr(a->scan, b->scan) == NIL;
}
