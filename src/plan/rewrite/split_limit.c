/*
 * split_limit.c
 *	  Looking for the first rows of a sort in two parts, of which the earlier is easy to find.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"

#include "plan/choice.h"
#include "plan/rewrite/rewrite.h"

/* The rival form is a parallel join, in which each worker makes all the groups again. */
#define SORTED_GROUPS_DOUBT (-0.2)

/* The rows that pass a test, and the order that they need. */
typedef struct SortPart
{
	Expr *test;
	List *order;
} SortPart;

static bool
is_simple_summary(const RelOp *rel)
{
	ListCell *lc;

	foreach(lc, rel->columns)
	{
		const PlanCall *call = ((PlanColumn *) lfirst(lc))->call;

		if (call != NULL && call->kind != CALL_FUNCTION)
			return false;
	}
	return rel->kind == REL_GROUP && rel->totals == TOTALS_NONE;
}

/* The columns visible above tables that are joined, filtered and tested; NIL for anything else. */
static List *
plain_join_columns(RelOp *rel)
{
	List *columns = NIL;

	for (; rel->input != NULL; rel = rel->input)
	{
		if (rel->kind == REL_JOIN && rel->join != REL_JOIN_MARK)
		{
			if (rel->right->kind != REL_SCAN && !is_simple_summary(rel->right))
				return NIL;
			columns = list_concat(columns, rel->right->columns);
		}
		else if (rel->kind != REL_JOIN && rel->kind != REL_FILTER && rel->kind != REL_PROJECT)
			return NIL;
		columns = list_concat(columns, rel->columns);
	}
	return rel->kind == REL_SCAN ? list_concat(columns, rel->columns) : NIL;
}

/* Gives the column's definition, and its place in its source, to a new one. */
static PlanColumn *
hand_over_definition(RelPlan *plan, PlanColumn *column)
{
	PlanColumn *heir = make_column_like(plan, column->name, column->var);
	RelOp *source = column->source;
	ListCell *lc;

	*heir = (PlanColumn){heir->id,
						 column->name,
						 heir->var,
						 column->nullable,
						 source,
						 column->passenger,
						 .index = column->index,
						 .expr = column->expr,
						 .call = column->call,
						 .uses = column->uses};
	foreach(lc, source->columns)
	{
		if (lfirst(lc) == column)
			lfirst(lc) = heir;
	}
	if (source->kind == REL_SCAN)
		source->scanned[column->index] = heir;
	column->passenger = false;
	column->expr = NULL;
	column->call = NULL;
	return heir;
}

/*
 * The union of a relation's rows and a second reading of them. Its columns are the ones that the
 * relation had, which gets new ones; *to_first and *to_second lead to those of each branch.
 */
static RelOp *
read_twice(RelPlan *plan, RelOp *rel, List *columns, Substitution *to_first,
		   Substitution *to_second)
{
	RelOp *all = make_rel(plan, REL_UNION, NULL);
	RelOp *share = make_rel(plan, REL_SHARE, rel);
	RelOp *again = make_rel(plan, REL_SHARED, NULL);
	ListCell *lc;

	share->repeatable = true;
	again->share = share;
	all->branches = list_make2(share, again);
	foreach(lc, columns)
	{
		PlanColumn *column = lfirst(lc);
		PlanColumn *first = hand_over_definition(plan, column);

		add_column(all, column)->inputs =
			list_make2(first->var, add_repeated_column(plan, again, first)->var);
		to_first->to = lappend(to_first->to, linitial(column->inputs));
		to_second->to = lappend(to_second->to, lsecond(column->inputs));
	}
	to_first->from = to_second->from = all->columns;
	visit_all_exprs(rel, substitute_at, to_first);
	return all;
}

/*
 * Puts the first rows of each of two parts under the limit. Each row must be in one of them, and
 * with "in_turn" all of the first must sort before the second.
 */
static void
split_limit(RelPlan *plan, RelOp *limit, List *columns, SortPart first, SortPart second,
			bool in_turn)
{
	SortPart parts[2] = {first, second};
	Substitution to_branch[2] = {{NIL}};

	limit->input = read_twice(plan, limit->input, columns, &to_branch[0], &to_branch[1]);
	for (int n = 0; n < lengthof(parts); n++)
	{
		ListCell *lc = list_nth_cell(limit->input->branches, n);
		RelOp *filter = make_filter(plan, lfirst(lc), list_make1(parts[n].test));
		RelOp *own = make_limit(plan, filter, parts[n].order, NULL, rows_read(limit));

		visit_own_exprs(filter, substitute_at, &to_branch[n]);
		visit_own_exprs(own, substitute_at, &to_branch[n]);
		lfirst(lc) = own;
	}

	/*
	 * The second part may read everything, so it should start only if the first has too few rows.
	 * The server runs limited branches in turn, but SQL does not promise that, so text that is
	 * shown or stored does not rely on it.
	 */
	if (plan->target == SQL_TO_EXECUTE && in_turn)
		limit->input = make_limit(plan, limit->input, NIL, NULL, rows_read(limit));
}

/* Unsplit, such rows are best grouped, and no one change leads from there to the index. */
static bool
tests_summaries(const RelOp *rel)
{
	for (; rel->input != NULL; rel = rel->input)
	{
		if (rel->right != NULL && rel->right->kind == REL_GROUP)
			return true;
	}
	return false;
}

/*
 * limit(R by a DESC NULLS LAST) = limit(limit(R with an a, by a DESC) UNION limit(R with none))
 *
 * An ordinary index has missing values at the wrong end for the first. And in either direction, the
 * server starts from the index of an optional link's target only if the join is inner.
 */
static RelOp *
split_missing_key(RelPlan *plan, RelOp *limit)
{
	SortKey *key = takes_first_rows(limit) ? linitial(limit->order) : NULL;
	PlanColumn *column = key != NULL ? scanned_column(plan, key->expr) : NULL;

	if (column == NULL || !key->nullable ||
		(key->nulls_first == key->descending && !column->source->nullable) ||
		!bms_is_member(column->index, column->source->class->indexed_columns) ||
		!list_member_ptr(plain_join_columns(limit->input), column) ||
		!choose_rewrite(plan, PASS_SPLIT_MISSING_KEYS, limit->id,
						plan->target == SQL_TO_STORE ? limit->input == column->source
													 : tests_summaries(limit->input)))
		return limit;
	split_limit(
		plan, limit, plain_join_columns(limit->input),
		(SortPart){make_not_null(key->expr), lcons(make_sort_key(key->expr, key->descending, false),
												   list_copy_tail(limit->order, 1))},
		(SortPart){make_is_null(key->expr), list_copy_tail(limit->order, 1)}, !key->nulls_first);
	return limit;
}

void
split_missing_keys(RelPlan *plan)
{
	rewrite_bottom_up(plan, split_missing_key);
}

/*
 * The aggregate that is all that *key reads, and only once; *key is written in terms of it. NULL if
 * the key can fail, since it would be computed for groups that have no parent among the rows.
 */
static PlanColumn *
sole_aggregate(RelPlan *plan, RelOp *limit, Expr **key)
{
	for (;;)
	{
		List *vars = pull_var_clause((Node *) *key, 0);
		PlanColumn *column = list_length(vars) == 1 ? column_of(plan, linitial(vars)) : NULL;

		CHECK_FOR_INTERRUPTS();
		if (column == NULL)
			return NULL;
		if (!is_projected_under(limit, column))
			return column->call != NULL && !expr_can_fail((Node *) *key) ? column : NULL;
		substitute_at(key, &(Substitution){list_make1(column), list_make1(column->expr)});
	}
}

static bool
has_default(const Expr *key)
{
	const Const *last = IsA(key, CoalesceExpr) ? llast(((const CoalesceExpr *) key)->args) : NULL;

	return last != NULL && IsA(last, Const) && !last->constisnull;
}

/*
 * The first key of a row that has no group, if a test can tell the rows that sort before it. A
 * floating-point sum cannot be tested, since two readings of it may differ.
 */
static Const *
childless_key(const SortKey *first, Expr *key, PlanColumn *aggregate)
{
	Var *var = castNode(Var, aggregate->var);
	Const *missing = makeNullConst(var->vartype, var->vartypmod, var->varcollid);
	Const *result;

	if ((first->nulls_first && first->nullable && !has_default(key)) ||
		(!IsA(key, Var) && (var->vartype == FLOAT4OID || var->vartype == FLOAT8OID)))
		return NULL;
	substitute_at(&key, &(Substitution){list_make1(aggregate), list_make1(missing)});
	result = (Const *) eval_const_expressions(NULL, (Node *) key);
	if (!IsA(result, Const))
		return NULL;
	if (result->constisnull)
		return result;
	return first->descending && (result->consttype == INT4OID || result->consttype == INT8OID ||
								 result->consttype == NUMERICOID)
			   ? result
			   : NULL;
}

/* The outer join under the limit whose groups define the column. */
static RelOp *
join_to_summary(RelOp *limit, const PlanColumn *column)
{
	for (RelOp *rel = limit->input; rel != NULL; rel = rel->input)
	{
		if (rel->kind == REL_JOIN && rel->join == REL_JOIN_LEFT && rel->right == column->source)
			return rel->right->kind == REL_GROUP ? rel : NULL;
	}
	return NULL;
}

/* The column of the right side that a condition of the join compares with the expression. */
static Expr *
joined_column(RelPlan *plan, const RelOp *join, Expr *expr)
{
	ListCell *lc;

	foreach(lc, join->conditions)
	{
		List *args = is_opclause(lfirst(lc)) ? ((OpExpr *) lfirst(lc))->args : NIL;
		PlanColumn *other = NULL;

		if (list_length(args) == 2 && equal(strip_relabel(linitial(args)), expr))
			other = column_of(plan, strip_relabel(lsecond(args)));
		else if (list_length(args) == 2 && equal(strip_relabel(lsecond(args)), expr))
			other = column_of(plan, strip_relabel(linitial(args)));
		if (other != NULL && other->source == join->right &&
			exprType((Node *) other->var) == exprType((Node *) expr))
			return other->var;
	}
	return NULL;
}

/*
 * Sorts the groups of the join by as many keys of the limit as they can give, and returns its order
 * for the rows that have a group. The server stops a join early for an order that one side has, but
 * does not sort a side for that. The columns that this takes are added to *columns.
 */
static List *
sort_groups(RelPlan *plan, RelOp *join, RelOp *limit, List **columns)
{
	RelOp *project = make_rel(plan, REL_PROJECT, join->right);
	List *order = copy_order(limit->order);
	List *own_order = NIL;
	ListCell *lc;

	((SortKey *) linitial(order))->nullable = false;
	foreach(lc, order)
	{
		SortKey *key = lfirst(lc);
		Expr *value = key->expr;
		PlanColumn *aggregate = sole_aggregate(plan, limit, &value);

		if (aggregate != NULL && aggregate->source == join->right)
		{
			PlanColumn *standing = add_computed_column(plan, project, "standing", value);

			standing->nullable = true;
			value = key->expr = standing->var;
		}
		else if ((value = joined_column(plan, join, key->expr)) == NULL)
			break;
		own_order = list_concat(own_order, copy_order(list_make1(key)));
		((SortKey *) llast(own_order))->expr = value;
	}
	*columns = list_concat(*columns, project->columns);
	join->right = make_limit(plan, project, own_order, make_bigint(0), NULL);
	return order;
}

/*
 * limit(P LEFT JOIN G by count DESC) = limit(limit(P JOIN G with count > 0) UNION limit(the rest))
 *
 * The first part starts from the groups, and fetches only the parents that it gives. The server may
 * then test a group before it has its parent, so no condition may be able to fail.
 */
static RelOp *
split_childless_parents(RelPlan *plan, RelOp *limit)
{
	SortKey *first = takes_first_rows(limit) ? linitial(limit->order) : NULL;
	Expr *key = first != NULL ? first->expr : NULL;
	PlanColumn *aggregate = first != NULL ? sole_aggregate(plan, limit, &key) : NULL;
	RelOp *join = aggregate != NULL ? join_to_summary(limit, aggregate) : NULL;
	Const *childless = join != NULL ? childless_key(first, key, aggregate) : NULL;
	List *columns = childless != NULL ? plain_join_columns(limit->input) : NIL;
	Choice choice = {PASS_SPLIT_CHILDLESS, limit->id, OPTION(false) | OPTION(true), false,
					 .doubts[true] = SORTED_GROUPS_DOUBT};
	List *order;
	Expr *leads;

	if (columns == NIL || plan->target != SQL_TO_EXECUTE ||
		rel_can_fail(limit->input, IN_CONDITIONS) || !choose_option(plan, choice))
		return limit;
	order = sort_groups(plan, join, limit, &columns);
	key = ((SortKey *) linitial(order))->expr;
	leads = childless->constisnull
				? make_not_null(key)
				: make_builtin_operation(">", childless->consttype, key, (Expr *) childless);
	split_limit(plan, limit, columns, (SortPart){leads, order},
				(SortPart){make_notclause(make_is_true(list_make1(leads))), limit->order}, true);
	return limit;
}

void
split_childless(RelPlan *plan)
{
	rewrite_bottom_up(plan, split_childless_parents);
}
