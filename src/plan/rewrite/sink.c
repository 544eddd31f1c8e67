/*
 * sink.c
 *	  Moving filters and limits below the work that they make needless.
 *
 * The server moves filters too, but only after unnesting has chosen each join's
 * form from the number of its left rows.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "plan/rewrite/rewrite.h"

/* Whether an operator adds something that "read" has, or depends on which rows it gets. */
static bool
must_come_first(RelOp *rel, Bitmapset *read)
{
	ListCell *lc;

	if (rel->kind != REL_PROJECT && (rel->kind != REL_JOIN || rel->flow != NULL))
		return true;
	foreach(lc, rel->columns)
	{
		if (bms_is_member(((PlanColumn *) lfirst(lc))->id, read))
			return true;
	}
	return rel->right != NULL && bms_overlap(defined_columns(rel->right), read);
}

/*
 * filter(L JOIN R) = filter(L) JOIN R, if the condition reads only L. It would
 * fail below a window, whose flow it would shorten. A condition that can raise
 * an error also stays above whatever drops rows.
 */
static void
sink_condition(RelPlan *plan, RelOp **slot, Expr *condition)
{
	Bitmapset *read = expr_columns(plan, (Node *) condition);
	bool safe = !expr_can_fail((Node *) condition);
	RelOp **lowest_filter = NULL;

	for (;; slot = &(*slot)->input)
	{
		RelOp *rel = *slot;

		if (rel->kind == REL_FILTER)
		{
			lowest_filter = slot;
			if (safe)
				continue;
			break;
		}
		if (must_come_first(rel, read) || !(safe || rel->keeps_rows || rel->kind == REL_PROJECT))
			break;
		lowest_filter = NULL;
	}
	if ((*slot)->kind == REL_JOIN && (*slot)->join == REL_JOIN_INNER && !(*slot)->keeps_rows &&
			 (*slot)->right->input == NULL && (*slot)->flow == NULL && is_opclause(condition) &&
			 bms_overlap(read, defined_columns((*slot)->input)))
		(*slot)->conditions = lappend((*slot)->conditions, condition);
	else if (lowest_filter != NULL)
		(*lowest_filter)->conditions = lappend((*lowest_filter)->conditions, condition);
	else
		*slot = make_filter(plan, *slot, list_make1(condition));
}

/*
 * limit(L JOIN R) = limit(L) JOIN R, if the join keeps L's rows and the order
 * reads only L. It fails for an inner join that may find no row, or several.
 */
static RelOp *
sink_limit(RelPlan *plan, RelOp *limit)
{
	Bitmapset *read = own_columns_read(plan, limit);
	RelOp *top = limit->input;
	RelOp **slot = &top;
	RelOp **below_last_subquery = NULL;

	while (!must_come_first(*slot, read) && ((*slot)->keeps_rows || (*slot)->kind == REL_PROJECT))
	{
		bool subquery = (*slot)->kind == REL_JOIN && (*slot)->right->kind != REL_SCAN;

		slot = &(*slot)->input;
		if (subquery)
			below_last_subquery = slot;
	}
	if (below_last_subquery == NULL)
		return limit;
	limit->input = *below_last_subquery;
	*below_last_subquery = limit;
	return top;
}

RelOp *
sink_operator(RelPlan *plan, RelOp *rel)
{
	RelOp *result = rel->input;
	ListCell *lc;

	if (rel->kind == REL_LIMIT)
		return sink_limit(plan, rel);
	if (rel->kind != REL_FILTER ||
		(result->kind != REL_FILTER && result->kind != REL_PROJECT && result->kind != REL_JOIN))
		return rel;
	foreach(lc, rel->conditions)
		sink_condition(plan, &result, lfirst(lc));
	return result;
}
