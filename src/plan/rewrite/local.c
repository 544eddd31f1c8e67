/*
 * local.c
 *	  Rewrites that look at one operator at a time.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "plan/rewrite/rewrite.h"

/* Below this, a window is as fast as a second scan. */
#define MIN_ROWS_TO_RESCAN 5000

static void
rewrite_subtree(RelPlan *plan, RelOp **slot, LocalRewrite rewrite)
{
	List *children = child_slots(*slot);
	ListCell *lc;

	foreach(lc, children)
		rewrite_subtree(plan, lfirst(lc), rewrite);
	list_free(children);
	*slot = rewrite(plan, *slot);
}

void
rewrite_bottom_up(RelPlan *plan, LocalRewrite rewrite)
{
	ListCell *lc;

	foreach(lc, plan->constants)
		rewrite_subtree(plan, (RelOp **) &lfirst(lc), rewrite);
	rewrite_subtree(plan, &plan->root, rewrite);
}

/* Adds a column to a closure and its frontier. Its step is still to be set. */
static PlanColumn *
add_walked_column(RelPlan *plan, RelOp *closure, const char *name, Expr *seed, Expr **last)
{
	PlanColumn *column = add_column(closure, make_column_like(plan, name, seed));

	column->inputs = list_make1(seed);
	*last = add_repeated_column(plan, spine_leaf(closure->right), column)->var;
	return column;
}

/*
 * Defines a closure's "position", where it is read. Rows that differ in it are
 * no longer duplicates, so the walk needs another way to end on a cycle. Keeping
 * the path would take quadratic space; instead it remembers the value that it
 * met at the last power of two, and stops on meeting that again (Brent's
 * method). A value met twice before then keeps its first position.
 */
RelOp *
number_chain(RelPlan *plan, RelOp *rel)
{
	PlanColumn *position = rel->position;
	List *values;
	List *returned = NIL;
	PlanColumn *steps;
	RelOp *group;
	Expr *taken;
	Expr *next;
	Expr *is_power;
	ListCell *lc;

	if (rel->kind != REL_CLOSURE || position == NULL)
		return rel;
	values = list_delete_ptr(rel->columns, position);
	rel->columns = NIL;
	rel->position = NULL;
	rel->distinct = false;
	group = make_rel(plan, REL_GROUP, rel);

	steps = add_walked_column(plan, rel, "steps", make_bigint(1), &taken);
	next = make_bigint_operation("+", taken, make_bigint(1));
	steps->inputs = lappend(steps->inputs, next);
	is_power = make_bigint_operation("=", make_bigint_operation("&", next, taken), make_bigint(0));
	foreach(lc, values)
	{
		PlanColumn *value = lfirst(lc);
		PlanColumn *walked = add_column(rel, make_column_like(plan, value->name, value->var));
		PlanColumn *last = list_nth(spine_leaf(rel->right)->columns, foreach_current_index(lc));
		Expr *found = lsecond(value->inputs);
		Expr *landmark;
		PlanColumn *kept =
			add_walked_column(plan, rel, "landmark", linitial(value->inputs), &landmark);

		kept->inputs = lappend(kept->inputs, make_case(list_make1(is_power), found, landmark));
		returned = lappend(returned, make_not_distinct(found, landmark));
		walked->inputs = value->inputs;
		last->origin = walked;
		value->inputs = NIL;
		value->expr = walked->var;
		add_column(group, value);
	}
	rel->right = make_filter(plan, rel->right, list_make1(make_notclause(make_is_true(returned))));
	position->call = make_call(F_MIN_INT8, list_make1(steps->var));
	add_column(group, position);
	return group;
}

static bool
compares_columns(Expr *condition, PlanColumn *a, PlanColumn *b, Oid opno)
{
	List *args;

	if (a == NULL || b == NULL || !is_opclause(condition) || ((OpExpr *) condition)->opno != opno)
		return false;
	args = NIL;
	for (int i = 0; i < 2; i++)
	{
		Expr *arg = list_nth(((OpExpr *) condition)->args, i);

		args = lappend(args, IsA(arg, RelabelType) ? ((RelabelType *) arg)->arg : arg);
	}
	return equal(args, list_make2(a->var, b->var));
}

/*
 * parent JOIN child ON parent.key = child.reference
 *		= child WHERE child.reference IS NOT NULL
 * if the link is proven and nothing else is read of the parent. It fails for a
 * NOT VALID key, whose orphans the join would have dropped.
 */
RelOp *
drop_idle_parent(RelPlan *plan, RelOp *rel)
{
	Link *link = rel->kind == REL_JOIN ? rel->right->link : NULL;
	Substitution substitution = {NIL, NIL};
	List *conditions;
	ListCell *lc;

	if (link == NULL || link->forward || !link->proven || !link->interchangeable ||
		rel->join != REL_JOIN_INNER || plan->target == SQL_TO_STORE ||
		rel->input->class != link->source ||
		list_length(rel->input->columns) != list_length(link->source_columns))
		return rel;
	conditions = list_copy(rel->conditions);
	for (int i = 0; i < list_length(link->source_columns); i++)
	{
		PlanColumn *key = rel->input->scanned[list_nth_int(link->source_columns, i)];
		PlanColumn *reference = rel->right->scanned[list_nth_int(link->target_columns, i)];
		int before = list_length(conditions);

		foreach(lc, conditions)
		{
			if (compares_columns(lfirst(lc), key, reference, list_nth_oid(link->operators, i)))
				conditions = foreach_delete_current(conditions, lc);
		}
		if (list_length(conditions) == before)
			return rel;
		if (reference->nullable)
			conditions = lappend(conditions, make_not_null(reference->var));
		substitution.from = lappend(substitution.from, key);
		substitution.to = lappend(substitution.to, reference->var);
	}

	/* A SHARED leaf names its columns' origins directly, but those are never a scan's so early. */
	rel->conditions = conditions;
	visit_result_exprs(plan, substitute_in_slot, &substitution);
	visit_all_exprs(plan->root, substitute_in_slot, &substitution);
	foreach(lc, plan->constants)
		visit_all_exprs(lfirst(lc), substitute_in_slot, &substitution);
	return make_filter(plan, rel->right, rel->conditions);
}

/* The aggregate that combines partial results of a call, and its type; InvalidOid if none does. */
static Oid
combining_function(PlanColumn *column, Oid *typid)
{
	Oid function = column->call->function;
	char *name;

	*typid = exprType((Node *) column->var);
	if (column->call->kind != CALL_FUNCTION || function >= FirstNormalObjectId)
		return InvalidOid;
	if (function == F_COUNT_ || function == F_SUM_INT2 || function == F_SUM_INT4)
	{
		*typid = NUMERICOID;
		return F_SUM_INT8;
	}
	if (function == F_SUM_INT8 || function == F_SUM_NUMERIC)
		return F_SUM_NUMERIC;
	name = get_func_name(function);
	return strcmp(name, "min") == 0 || strcmp(name, "max") == 0 ? function : InvalidOid;
}

/* What all the group's DISTINCT calls take, if its other calls can be done in two steps. */
static Expr *
common_distinct_argument(RelOp *group)
{
	Expr *common = NULL;
	ListCell *lc;

	foreach(lc, group->columns)
	{
		PlanColumn *column = lfirst(lc);
		Expr *argument;
		Oid typid;

		if (column->call == NULL)
			continue;
		if (!column->call->distinct)
		{
			if (!OidIsValid(combining_function(column, &typid)))
				return NULL;
			continue;
		}
		argument = make_case(column->call->filter, linitial(column->call->args), NULL);
		if (common != NULL && !equal(common, argument))
			return NULL;
		common = argument;
	}
	return common;
}

static bool
has_distinct_call(RelOp *group)
{
	ListCell *lc;

	foreach(lc, group->columns)
	{
		PlanCall *call = ((PlanColumn *) lfirst(lc))->call;

		if (call != NULL && call->distinct)
			return true;
	}
	return false;
}

/*
 * count(DISTINCT x), sum(y) GROUP BY k
 *		= count(x), sum(s) GROUP BY k over (sum(y) AS s GROUP BY k, x)
 * The server sorts for DISTINCT, but can hash both of these, in parallel. It
 * fails for two different x, and for an aggregate such as the median.
 */
RelOp *
split_distinct(RelPlan *plan, RelOp *rel)
{
	RelOp *inner;
	RelOp *casts;
	Expr *argument;
	ListCell *lc;

	if (rel->kind != REL_GROUP || group_has_grand_total(rel) || !has_distinct_call(rel) ||
		(argument = common_distinct_argument(rel)) == NULL)
		return rel;
	inner = rel->input = make_rel(plan, REL_GROUP, rel->input);
	casts = make_rel(plan, REL_PROJECT, rel);
	argument = linitial(partition_group(plan, inner, list_make1(argument)));
	foreach(lc, rel->columns)
	{
		PlanColumn *column = lfirst(lc);
		PlanCall *call = column->call;
		Var *var = castNode(Var, column->var);
		PlanColumn *combined;
		Oid function;
		Oid typid;

		if (call == NULL)
		{
			column->expr = add_computed_column(plan, inner, column->name, column->expr)->var;
			continue;
		}
		if (call->distinct)
		{
			call->distinct = false;
			call->args = list_make1(argument);
			call->filter = call->filter != NIL ? list_make1(make_not_null(argument)) : NIL;
			continue;
		}
		function = combining_function(column, &typid);
		combined = make_column(plan, column->name, typid, -1, var->varcollid);
		combined->source = rel;
		combined->call =
			make_call(function, list_make1(add_call_column(plan, inner, column->name, call,
														   var->vartype, var->varcollid)
											   ->var));
		lfirst(lc) = combined;
		column->call = NULL;
		column->expr = make_cast(combined->var, var->vartype);
		add_column(casts, column);
	}
	return casts;
}

static bool
is_whole_partition_window(RelPlan *plan, RelOp *window)
{
	ListCell *lc;

	if (window->kind != REL_WINDOW || window->flow->order != NIL)
		return false;
	foreach(lc, window->columns)
	{
		if (((PlanColumn *) lfirst(lc))->call->frame != FRAME_WHOLE)
			return false;
	}
	foreach(lc, window->flow->partition)
	{
		if (expr_is_nullable(plan, lfirst(lc)))
			return false;
	}
	return true;
}

/*
 * R with f(x) OVER (PARTITION BY k) = R JOIN (f(x) FROM R GROUP BY k) USING (k)
 * if k is never NULL, for then the join would lose rows. The window sorts and
 * buffers all of R, so this is faster where R is large and cheap to read twice.
 */
RelOp *
window_to_join(RelPlan *plan, RelOp *rel)
{
	Substitution substitution = {NIL, NIL};
	List *partition;
	List *conditions = NIL;
	Bitmapset *read;
	RelOp *share;
	RelOp *group;
	RelOp *join;
	ListCell *lc;
	int id = -1;

	if (!is_whole_partition_window(plan, rel) || !rel_is_repeatable(rel->input) ||
		!bms_is_empty(free_columns(plan, rel)) || estimate_rows(plan, rel) < MIN_ROWS_TO_RESCAN)
		return rel;
	share = make_rel(plan, REL_SHARE, rel->input);
	share->repeatable = true;
	group = make_rel(plan, REL_GROUP, make_rel(plan, REL_SHARED, NULL));
	group->input->share = share;

	read = own_columns_read(plan, rel);
	while ((id = bms_next_member(read, id)) >= 0)
	{
		PlanColumn *column = list_nth(plan->columns, id - 1);

		substitution.from = lappend(substitution.from, column);
		substitution.to =
			lappend(substitution.to, add_repeated_column(plan, group->input, column)->var);
	}
	partition = list_copy(rel->flow->partition);
	visit_own_exprs(rel, substitute_in_slot, &substitution);
	foreach(lc, rel->columns)
		add_column(group, lfirst(lc))->call->frame = FRAME_NONE;
	foreach(lc, partition)
	{
		List *key = list_make1(list_nth(rel->flow->partition, foreach_current_index(lc)));

		conditions = lappend(
			conditions, make_equality(linitial(partition_group(plan, group, key)), lfirst(lc)));
	}
	join = make_join(plan, REL_JOIN_INNER, share, group, conditions);
	join->keeps_rows = true;
	return join;
}

static void
note_read(Expr **slot, void *vars)
{
	*(List **) vars = list_concat(*(List **) vars, pull_var_clause((Node *) *slot, 0));
}

/*
 * SELECT (SELECT count(*) FROM t) = SELECT count(*) FROM t
 * where the query has no rows of its own, and no other constant reads this one.
 */
void
join_root_constants(RelPlan *plan)
{
	RelOp **leaf = &plan->root;
	List *read = NIL;
	ListCell *lc;

	while ((*leaf)->kind == REL_FILTER || (*leaf)->kind == REL_PROJECT)
		leaf = &(*leaf)->input;
	if ((*leaf)->kind != REL_UNIT)
		return;
	foreach(lc, plan->constants)
		visit_all_exprs(lfirst(lc), note_read, &read);
	foreach(lc, plan->constants)
	{
		RelOp *constant = lfirst(lc);
		bool needed = constant->guarded || !is_plain_aggregate(constant);
		ListCell *cell;

		foreach(cell, constant->columns)
			needed = needed || list_member(read, ((PlanColumn *) lfirst(cell))->var);
		if (needed)
			continue;
		foreach(cell, constant->columns)
			((PlanColumn *) lfirst(cell))->constant = false;
		*leaf = make_join(plan, REL_JOIN_INNER, *leaf, constant, NIL);
		(*leaf)->keeps_rows = true;
		plan->constants = foreach_delete_current(plan->constants, lc);
	}
}
