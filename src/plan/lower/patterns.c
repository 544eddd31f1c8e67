/*
 * patterns.c
 *	  Finding the pattern matches that no row can make fail.
 *
 * A match fails only for a malformed pattern. If that is the same for all rows, as a parameter is,
 * the fault is the query's, and a rewrite that tests other rows adds none. But a branch of an "if"
 * that is not chosen must not fail at all, so there a match still counts as able to.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "plan/lower/facts.h"
#include "plan/lower/patterns.h"
#include "plan/scalar.h"

static bool
varies_by_row(Node *node, TypedQuery *query)
{
	TypedQuery *operand;

	if (node == NULL)
		return false;
	if (!IsA(node, Param) || ((Param *) node)->paramkind != PARAM_EXEC)
		return expression_tree_walker(node, varies_by_row, query);
	operand = query_arg(query, ((Param *) node)->paramid);
	return operand->kind != QUERY_SCALAR || varies_by_row((Node *) operand->template, operand);
}

/* With no query, it takes the marks off. */
static bool
mark_matches(Node *node, TypedQuery *query)
{
	if (node == NULL)
		return false;
	if (is_pattern_match(node))
		mark_pattern((OpExpr *) node,
					 query != NULL && !varies_by_row(llast(((OpExpr *) node)->args), query));
	return expression_tree_walker(node, mark_matches, query);
}

static void
mark_everywhere(TypedQuery *query)
{
	ListCell *lc;

	mark_matches((Node *) query->template, query);
	foreach(lc, query_children(query))
		mark_everywhere(lfirst(lc));
}

/* In "not $strict | name ~ $pattern", the server drops the match unread while the arms are one. */
static bool
has_switch(TypedQuery *query)
{
	List *arms = split_condition(query, OR_EXPR);
	ListCell *lc;

	foreach(lc, list_length(arms) > 1 ? arms : NIL)
	{
		if (query_ignores_input(lfirst(lc)))
			return true;
	}
	return false;
}

static void
unmark_branches(TypedQuery *query, bool in_branch)
{
	ListCell *lc;

	in_branch = in_branch || has_switch(query);
	if (in_branch)
		mark_matches((Node *) query->template, NULL);
	foreach(lc, query_children(query))
		unmark_branches(lfirst(lc),
						in_branch || (query->kind == QUERY_IF && foreach_current_index(lc) > 0));
}

/* It takes two steps, since one part may stand both inside a branch and outside. */
void
mark_fixed_patterns(TypedQuery *query)
{
	mark_everywhere(query);
	unmark_branches(query, false);
}
