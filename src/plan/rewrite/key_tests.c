/*
 * key_tests.c
 *	  Testing the row that a group's key refers to before the members are grouped.
 *
 *		filter(group(R by k) JOIN P ON k) = group(filter(R JOIN P ON k) by k) JOIN P ON k
 *
 * The server moves a condition on a key below the grouping, but not one on a table that is joined
 * by that key. The condition must read nothing else of the group, and must not fail, since it then
 * sees groups that other conditions would have dropped. It fails for a total, whose key is no
 * member's, and where members with equal keys can be told apart.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "catalog/type.h"
#include "plan/choice.h"
#include "plan/rewrite/rewrite.h"

static bool
is_fetch(const RelOp *rel)
{
	return rel->kind == REL_JOIN && rel->keeps_rows && rel->right->kind == REL_SCAN;
}

static bool
is_exact_key(const PlanColumn *column)
{
	const Var *var = castNode(Var, column->var);

	return column->expr != NULL && !expr_can_fail((Node *) column->expr) &&
		   equal_values_are_identical(var->vartype, var->vartypmod, var->varcollid);
}

/* The fetches by which a condition reads the group's keys; NIL if it reads more than those. */
static List *
fetches_from_keys(RelPlan *plan, RelOp *filter, RelOp *group, Expr *condition)
{
	Bitmapset *read = expr_columns(plan, (Node *) condition);
	List *fetches = NIL;
	ListCell *lc;

	for (RelOp *rel = filter->input; rel != group; rel = rel->input)
	{
		if (!is_fetch(rel) || !bms_overlap(read, defined_columns(rel->right)) ||
			expr_can_fail((Node *) rel->conditions))
			continue;
		read = bms_del_members(bms_join(read, own_columns_read(plan, rel)),
							   defined_columns(rel->right));
		fetches = lappend(fetches, rel);
	}
	foreach(lc, group->columns)
	{
		if (is_exact_key(lfirst(lc)))
			read = bms_del_member(read, ((PlanColumn *) lfirst(lc))->id);
	}
	return bms_is_empty(read) && !expr_can_fail((Node *) condition) ? fetches : NIL;
}

/* Makes those of the operators down to the group that are among "fetches" again, under it. */
static void
repeat_fetches(RelPlan *plan, RelOp *rel, RelOp *group, List *fetches, Substitution *to_members)
{
	RelOp *scan;
	ListCell *lc;

	check_stack_depth();
	if (rel == group)
		return;
	repeat_fetches(plan, rel->input, group, fetches, to_members);
	if (!list_member_ptr(fetches, rel))
		return;

	scan = make_scan(plan, rel->right->class);
	scan->link = rel->right->link;
	scan->only = rel->right->only;
	scan->nullable = rel->right->nullable;
	foreach(lc, rel->right->columns)
	{
		PlanColumn *column = lfirst(lc);

		to_members->from = lappend(to_members->from, column);
		to_members->to = lappend(to_members->to, scan_column(plan, scan, column->index)->var);
	}
	group->input = make_join(plan, rel->join, group->input, scan, list_copy(rel->conditions));
	group->input->keeps_rows = true;
	visit_own_exprs(group->input, substitute_at, to_members);
}

static RelOp *
test_keys(RelPlan *plan, RelOp *filter)
{
	Substitution to_members = {NIL};
	List *fetches = NIL;
	List *tests = NIL;
	RelOp *group = filter;
	ListCell *lc;

	if (filter->kind != REL_FILTER)
		return filter;
	while (group->kind == REL_FILTER || group->kind == REL_PROJECT ||
		   (group->keeps_rows && group->over == NULL))
		group = group->input;
	if (group->kind != REL_GROUP || group->totals != TOTALS_NONE || !group_has_keys(group))
		return filter;

	foreach(lc, filter->conditions)
	{
		List *needed = fetches_from_keys(plan, filter, group, lfirst(lc));

		if (needed != NIL)
			tests = lappend(tests, lfirst(lc));
		fetches = list_concat(fetches, needed);
	}
	if (tests == NIL || !choose_rewrite(plan, PASS_TEST_KEYS_FIRST, group->id, true))
		return filter;

	foreach(lc, group->columns)
	{
		if (!is_exact_key(lfirst(lc)))
			continue;
		to_members.from = lappend(to_members.from, lfirst(lc));
		to_members.to = lappend(to_members.to, ((PlanColumn *) lfirst(lc))->expr);
	}
	repeat_fetches(plan, filter->input, group, fetches, &to_members);
	group->input = make_filter(plan, group->input, tests);
	visit_own_exprs(group->input, substitute_at, &to_members);
	return make_filter(plan, filter->input, list_difference_ptr(filter->conditions, tests));
}

void
test_keys_first(RelPlan *plan)
{
	int ncolumns = list_length(plan->columns);

	rewrite_bottom_up(plan, test_keys);
	if (list_length(plan->columns) > ncolumns)
		prune_plan(plan);
}
