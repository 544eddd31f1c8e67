/*
 * key_tests.c
 *	  Testing the row that a key refers to before the rows are grouped or partitioned by that key.
 *
 *		filter(group(R by k) JOIN P ON k) = group(filter(R JOIN P ON k) by k) JOIN P ON k
 *
 * The server moves a condition on a key below a grouping or a window, but not one on a table that
 * is joined by that key, or on the other columns of a row whose key it is. The condition must read
 * nothing else of the group, and must not fail, since it then sees groups that other conditions
 * would have dropped. It fails where members with equal keys can be told apart.
 *
 * The server moves no condition below a rollup. One may be repeated there if the totals over its
 * keys, which come out wrong, are sure to be dropped, and nothing can fail on them before that.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"

#include "catalog/type.h"
#include "plan/choice.h"
#include "plan/rewrite/rewrite.h"

static void
add_exact_key(Substitution *keys, PlanColumn *column, Expr *in_members)
{
	const Var *var = castNode(Var, column->var);

	if (expr_can_fail((Node *) in_members) ||
		!equal_values_are_identical(var->vartype, var->vartypmod, var->varcollid))
		return;
	keys->from = lappend(keys->from, column);
	keys->to = lappend(keys->to, in_members);
}

/* Whether no row passes the filter with a NULL in this column of "source". */
static bool
must_be_present(RelOp *filter, RelOp *source, PlanColumn *column)
{
	ListCell *lc;

	check_stack_depth();
	if (rejects_null(filter, column->var))
		return true;
	foreach(lc, filter->conditions)
	{
		if (expr_is_strict(lfirst(lc)) && list_member(pull_var_clause(lfirst(lc), 0), column->var))
			return true;
	}
	for (RelOp *rel = filter; rel != source; rel = rel->input)
	{
		if (!is_fetch(rel) ||
			!condition_rejects_null(make_ands_explicit(rel->conditions), column->var))
			continue;
		foreach(lc, rel->right->columns)
		{
			if (must_be_present(filter, rel, lfirst(lc)))
				return true;
		}
	}
	return false;
}

static bool
can_fail_above(RelOp *filter, RelOp *group)
{
	for (RelOp *rel = filter; rel != group; rel = rel->input)
	{
		if (operator_can_fail(rel, IN_CONDITIONS | IN_RESULTS) ||
			(rel->right != NULL && rel_can_fail(rel->right, IN_CONDITIONS | IN_RESULTS)))
			return true;
	}
	return false;
}

/* From the keys of a GROUP or a WINDOW under the filter to what they are in its input. */
static Substitution
exact_keys(RelPlan *plan, RelOp *filter, RelOp *rel)
{
	Substitution keys = {NIL};
	ListCell *lc;

	if (rel->totals != TOTALS_NONE && can_fail_above(filter, rel))
		return keys;
	foreach(lc, rel->kind == REL_GROUP ? rel->columns : NIL)
	{
		PlanColumn *key = lfirst(lc);

		if (key->expr != NULL && (rel->totals == TOTALS_NONE || must_be_present(filter, rel, key)))
			add_exact_key(&keys, key, key->expr);
	}
	foreach(lc, rel->kind == REL_WINDOW ? rel->over->partition : NIL)
	{
		if (column_of(plan, lfirst(lc)) != NULL)
			add_exact_key(&keys, column_of(plan, lfirst(lc)), lfirst(lc));
	}
	return keys;
}

/* The other columns of the rows that the keys identify, which are the same in a whole partition. */
static Bitmapset *
dependent_columns(List *keys)
{
	Bitmapset *dependent = NULL;
	ListCell *lc;

	foreach(lc, keys)
	{
		RelOp *source = ((PlanColumn *) lfirst(lc))->source;

		if (source->kind == REL_SCAN && identifies_row(keys, source))
			dependent = bms_join(dependent, defined_columns(source));
	}
	foreach(lc, keys)
		dependent = bms_del_member(dependent, ((PlanColumn *) lfirst(lc))->id);
	return dependent;
}

/*
 * Whether a condition reads only the group's keys and what depends on them, and the server would
 * not move it. If so, adds the fetches that it needs to *all_fetches.
 */
static bool
depends_on_keys(RelPlan *plan, RelOp *filter, RelOp *group, List *keys, Expr *condition,
				List **all_fetches)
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
	foreach(lc, keys)
		read = bms_del_member(read, ((PlanColumn *) lfirst(lc))->id);
	if (!bms_is_subset(read, dependent_columns(keys)) || expr_can_fail((Node *) condition) ||
		(bms_is_empty(read) && fetches == NIL && group->totals == TOTALS_NONE))
		return false;
	*all_fetches = list_concat(*all_fetches, fetches);
	return true;
}

/* Makes those of the operators down to the group that are among "fetches" again, under it. */
static void
repeat_fetches(RelPlan *plan, RelOp *rel, RelOp *group, List *fetches, Substitution *to_members)
{
	check_stack_depth();
	if (rel == group)
		return;
	repeat_fetches(plan, rel->input, group, fetches, to_members);
	if (!list_member_ptr(fetches, rel))
		return;

	group->input = make_join(plan, rel->join, group->input,
							 repeat_scan(plan, rel->right, to_members), rel->conditions);
	group->input->keeps_rows = true;
	visit_own_exprs(group->input, substitute_at, to_members);
}

static RelOp *
test_keys(RelPlan *plan, RelOp *filter)
{
	Substitution to_members;
	List *fetches = NIL;
	List *tests = NIL;
	RelOp *group = filter;
	ListCell *lc;

	check_stack_depth();
	if (filter->kind != REL_FILTER)
		return filter;
	while (group->kind == REL_FILTER || group->kind == REL_PROJECT ||
		   (group->keeps_rows && group->over == NULL))
		group = group->input;
	to_members = exact_keys(plan, filter, group);
	foreach(lc, to_members.from != NIL ? filter->conditions : NIL)
	{
		if (depends_on_keys(plan, filter, group, to_members.from, lfirst(lc), &fetches))
			tests = lappend(tests, lfirst(lc));
	}
	if (tests == NIL || !choose_rewrite(plan, PASS_TEST_KEYS_FIRST, group->id, true))
		return filter;

	repeat_fetches(plan, filter->input, group, fetches, &to_members);
	group->input = make_filter(plan, group->input, tests);
	visit_own_exprs(group->input, substitute_at, &to_members);
	group->input = test_keys(plan, group->input);
	if (group->totals != TOTALS_NONE)
		return filter;
	return make_filter(plan, filter->input, list_difference_ptr(filter->conditions, tests));
}

void
test_keys_first(RelPlan *plan)
{
	rewrite_and_prune(plan, test_keys);
}
