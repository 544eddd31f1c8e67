/*
 * sink.c
 *	  Moving filters, limits and subqueries below the work that they make needless.
 *
 * The server moves filters too, but cannot once unnesting has stored a join's left rows.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "plan/choice.h"

#include "plan/rewrite/rewrite.h"

bool
is_fetch(const RelOp *rel)
{
	return rel->kind == REL_JOIN && rel->keeps_rows && rel->right->kind == REL_SCAN;
}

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

	if (rel->kind != REL_PROJECT && (rel->kind != REL_JOIN || rel->over != NULL))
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
sink_condition(RelPlan *plan, RelOp **ref, Expr *condition)
{
	Bitmapset *read = expr_columns(plan, (Node *) condition);
	bool safe = !expr_can_fail((Node *) condition);
	RelOp **lowest_filter = NULL;

	for (;; ref = &(*ref)->input)
	{
		RelOp *rel = *ref;

		if (rel->kind == REL_FILTER)
		{
			lowest_filter = ref;
			if (safe)
				continue;
			break;
		}
		if (must_come_first(rel, read) || !(safe || rel->keeps_rows || rel->kind == REL_PROJECT))
			break;
		lowest_filter = NULL;
	}
	if ((*ref)->kind == REL_JOIN && (*ref)->join == REL_JOIN_INNER && !(*ref)->keeps_rows &&
		(*ref)->right->input == NULL && (*ref)->over == NULL && is_opclause(condition) &&
		bms_overlap(read, defined_columns((*ref)->input)))
		(*ref)->conditions = lappend((*ref)->conditions, condition);
	else if (lowest_filter != NULL)
		(*lowest_filter)->conditions = lappend((*lowest_filter)->conditions, condition);
	else
		*ref = make_filter(plan, *ref, list_make1(condition));
}

static RelOp *
sink_filter(RelPlan *plan, RelOp *filter)
{
	RelOp *result = filter->input;
	ListCell *lc;

	if (filter->kind != REL_FILTER || !plan->has_joins ||
		(result->kind != REL_FILTER && result->kind != REL_PROJECT && result->kind != REL_JOIN))
		return filter;
	foreach(lc, filter->conditions)
		sink_condition(plan, &result, lfirst(lc));
	return result;
}

void
sink_filters(RelPlan *plan)
{
	rewrite_bottom_up(plan, sink_filter);
}

/*
 * limit(L JOIN R) = limit(L) JOIN R, if the join keeps L's rows and the order
 * reads only L. It fails for an inner join that may find no row, or several.
 */
static RelOp *
sink_limit(RelPlan *plan, RelOp *limit)
{
	Bitmapset *read;
	RelOp *top = limit->input;
	RelOp **ref = &top;
	RelOp **below_last_subquery = NULL;
	bool reads_more_rows;

	if (limit->kind != REL_LIMIT || !plan->has_joins)
		return limit;

	/* The server would also fetch a row for each that is skipped, or that has to be sorted. */
	reads_more_rows = limit->offset != NULL || sorts_all_rows(plan, limit);
	read = own_columns_read(plan, limit);
	while (!must_come_first(*ref, read) && ((*ref)->keeps_rows || (*ref)->kind == REL_PROJECT))
	{
		bool subquery = is_subquery(*ref) || ((*ref)->keeps_rows && reads_more_rows);

		ref = &(*ref)->input;
		if (subquery)
			below_last_subquery = ref;
	}
	if (below_last_subquery == NULL)
		return limit;
	limit->input = *below_last_subquery;
	*below_last_subquery = limit;
	return top;
}

void
sink_limits(RelPlan *plan)
{
	rewrite_bottom_up(plan, sink_limit);
}

/* Fetching a row is cheap, and a filter on that row can then follow it below the subqueries. */
static RelOp *
sink_fetch(RelPlan *plan, RelOp *fetch)
{
	Bitmapset *read;
	RelOp *top = fetch->input;
	RelOp **place = NULL;

	if (!is_fetch(fetch))
		return fetch;
	read = own_columns_read(plan, fetch);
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

void
sink_fetches(RelPlan *plan)
{
	rewrite_bottom_up(plan, sink_fetch);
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
static RelOp *
sink_subquery(RelPlan *plan, RelOp *join)
{
	List *substitutions = NIL;
	RelOp **place = NULL;
	RelOp *top = join->input;
	Bitmapset *read;

	int needed = 0;

	if (!is_subquery(join) || join->over != NULL || join->conditions != NIL || join->guarded ||
		join->seldom)
		return join;
	read = free_columns(plan, join->right);
	for (RelOp *rel = top; rel->input != NULL; rel = rel->input)
	{
		Substitution *pairs = palloc(sizeof(Substitution));
		List *others;

		if (match_link_join(plan, rel, pairs, &others))
		{
			read = read_after(plan, read, pairs);
			substitutions = lappend(substitutions, pairs);
		}
		if (rel->kind != REL_FILTER && must_come_first(rel, read))
			break;
		if (rel->kind != REL_JOIN || rel->keeps_rows)
			continue;
		place = &rel->input;
		needed = list_length(substitutions);
	}
	if (place == NULL || rel_can_fail(join->right, IN_CONDITIONS | IN_RESULTS) ||
		!choose_rewrite(plan, PASS_SINK_SUBQUERIES, join->id, false))
		return join;
	for (int i = 0; i < needed; i++)
		visit_all_exprs(join->right, substitute_at, list_nth(substitutions, i));
	join->once = true;
	join->input = *place;
	*place = join;
	return top;
}

void
sink_subqueries(RelPlan *plan)
{
	rewrite_bottom_up(plan, sink_subquery);
}
