/*
 * sink.c
 *	  Moving filters, limits and subqueries below the work that they make needless.
 *
 * The server moves filters too, but only after unnesting has chosen each join's
 * form from the number of its left rows.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "plan/rewrite/rewrite.h"

/* A subquery is moved only to where there are this many times fewer rows. */
#define MIN_FAN_OUT 2

static bool
is_subquery(RelOp *rel)
{
	return rel->kind == REL_JOIN && rel->keeps_rows && rel->right->kind != REL_SCAN;
}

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
		bool subquery = is_subquery(*slot);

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

/* Fetching a row is cheap, and a filter on that row can then follow it below the subqueries. */
static RelOp *
sink_fetch(RelPlan *plan, RelOp *fetch)
{
	Bitmapset *read = own_columns_read(plan, fetch);
	RelOp *top = fetch->input;
	RelOp **place = NULL;

	for (RelOp *rel = top; rel->kind == REL_FILTER || !must_come_first(rel, read); rel = rel->input)
	{
		if (is_subquery(rel))
			place = &rel->input;
	}
	if (place == NULL)
		return fetch;
	fetch->input = *place;
	*place = fetch;
	return top;
}

RelOp *
sink_operator(RelPlan *plan, RelOp *rel)
{
	RelOp *result = rel->input;
	ListCell *lc;

	if (rel->kind == REL_LIMIT)
		return sink_limit(plan, rel);
	if (rel->kind == REL_JOIN && rel->keeps_rows && rel->right->kind == REL_SCAN)
		return sink_fetch(plan, rel);
	if (rel->kind != REL_FILTER ||
		(result->kind != REL_FILTER && result->kind != REL_PROJECT && result->kind != REL_JOIN))
		return rel;
	foreach(lc, rel->conditions)
		sink_condition(plan, &result, lfirst(lc));
	return result;
}

/* The columns that are read once each of "from" has been replaced. */
static Bitmapset *
read_after(RelPlan *plan, Bitmapset *read, const Substitution *pairs)
{
	ListCell *from;
	ListCell *to;

	forboth(from, pairs->from, to, pairs->to)
	{
		int id = ((PlanColumn *) lfirst(from))->id;

		if (bms_is_member(id, read))
			read = bms_add_member(bms_del_member(read, id), column_of(plan, lfirst(to))->id);
	}
	return read;
}

/*
 * (parent JOIN child) JOIN LATERAL S = (parent JOIN LATERAL S) JOIN child, if S
 * reads only the parent, or the child's reference to it. S then runs once for
 * each parent. It also runs for parents that have no child, so it must not fail.
 */
RelOp *
sink_subquery(RelPlan *plan, RelOp *join)
{
	List *substitutions = NIL;
	RelOp **place = NULL;
	RelOp *top = join->input;
	Bitmapset *read;
	double fewest = -1;
	int needed = 0;

	if (!is_subquery(join) || join->flow != NULL || join->conditions != NIL || join->guarded ||
		join->seldom)
		return join;
	read = free_columns(plan, join->right);
	for (RelOp *rel = top; rel->input != NULL; rel = rel->input)
	{
		Substitution *pairs = palloc(sizeof(Substitution));
		List *others;
		double rows;

		if (match_link_join(plan, rel, pairs, &others))
		{
			read = read_after(plan, read, pairs);
			substitutions = lappend(substitutions, pairs);
		}
		if (rel->kind != REL_FILTER && must_come_first(rel, read))
			break;
		if (rel->kind != REL_JOIN || rel->keeps_rows)
			continue;
		if (fewest < 0)
			fewest = estimate_rows(plan, top);
		rows = estimate_rows(plan, rel->input);
		if (rows * MIN_FAN_OUT <= fewest)
		{
			fewest = rows;
			place = &rel->input;
			needed = list_length(substitutions);
		}
	}
	if (place == NULL || rel_can_fail(join->right, IN_CONDITIONS | IN_RESULTS))
		return join;
	for (int i = 0; i < needed; i++)
		visit_all_exprs(join->right, substitute_in_slot, list_nth(substitutions, i));
	join->once = true;
	join->input = *place;
	*place = join;
	return top;
}
