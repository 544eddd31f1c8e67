/*
 * pushdown.c
 *	  Unnesting a join by pushing its left rows down into its right side.
 *
 *		L JOIN LATERAL op(R)  =  L JOIN (op(D JOIN R) for each row of D) ON D's key
 *
 * The "driver" D is L with its rows numbered, or the distinct values that the right side reads of L
 * where that is right. This always holds, and it is the only way to compute a flow that crosses L:
 * D then gives the windows their leading order. L is read twice. (After Neumann and Kemper,
 * "Unnesting Arbitrary Queries"; with numbered rows it is the loop lifting of Grust's Ferry.)
 *
 * Distinct values would fail where equal ones differ, as 1.0 and 1.00 do, or
 * where the right side has rows for a NULL, which no join condition matches.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "catalog/type.h"
#include "plan/rewrite/rewrite.h"

typedef struct Driver
{
	RelPlan *plan;
	Bitmapset *outer; /* what the right side reads of the left */
	RelOp *share;
	bool numbered;

	/*
	 * Columns of the left side. The first "nkeys" go through every operator: the distinct values,
	 * or the row number and then the partition of the left side's flow.
	 */
	List *columns;
	int nkeys;

	RelOp *closure; /* the one whose step is being lifted */
} Driver;

/* A subtree for all rows of the driver, with the driver's columns in it: all, or only the keys. */
typedef struct Lifted
{
	RelOp *rel;
	List *exprs;
} Lifted;

static Lifted lift(Driver *driver, RelOp *rel);

/* The outer columns as expressions, if their distinct values can be the driver; else NIL. */
static List *
driver_keys(RelPlan *plan, RelOp *join, Bitmapset *outer)
{
	RelOp *rows = is_plain_aggregate(join->right) ? join->right->input : join->right;
	List *keys = NIL;
	int id = -1;

	if (join->over != NULL)
		return NIL;
	while ((id = bms_next_member(outer, id)) >= 0)
	{
		PlanColumn *column = list_nth(plan->columns, id - 1);
		Var *var = castNode(Var, column->var);

		if (!equal_values_are_identical(var->vartype, var->vartypmod, var->varcollid) ||
			(column->nullable && !rejects_null(rows, column->var)))
			return NIL;
		keys = lappend(keys, column->var);
	}
	return keys;
}

static bool
only_joins_tables(RelOp *rel)
{
	for (; !rel_is_repeatable(rel); rel = rel->input)
	{
		if (rel->kind == REL_JOIN ? rel->over != NULL || !rel_is_repeatable(rel->right)
								  : rel->kind != REL_FILTER && rel->kind != REL_PROJECT)
			return false;
	}
	return true;
}

/*
 * Where the left rows can be read again instead of stored, or NULL. That is under whatever only
 * adds columns to them, so that the joins of several fields have one driver, which holds none of
 * them.
 */
RelOp **
repeatable_driver(RelPlan *plan, RelOp *join, Bitmapset *outer)
{
	RelOp **place = &join->input;

	if (driver_keys(plan, join, outer) == NIL)
		return NULL;
	while (((*place)->kind == REL_PROJECT || ((*place)->keeps_rows && (*place)->over == NULL)) &&
		   bms_is_subset(outer, defined_columns((*place)->input)))
		place = &(*place)->input;
	if ((*place)->kind == REL_SHARE)
		return (*place)->repeatable ? place : NULL;
	return only_joins_tables(*place) ? place : NULL;
}

static List *
keys_of(Driver *driver, Lifted *lifted)
{
	return list_truncate(list_copy(lifted->exprs), driver->nkeys);
}

/* The part of the keys that identifies a row of the driver. */
static int
identity_length(Driver *driver)
{
	return driver->numbered ? 1 : driver->nkeys;
}

static List *
same_outer_row(Driver *driver, Lifted *a, Lifted *b)
{
	List *conditions = NIL;
	ListCell *left;
	ListCell *right;

	forboth(left, a->exprs, right, b->exprs)
	{
		if (list_length(conditions) < identity_length(driver))
			conditions = lappend(conditions, make_equality(lfirst(left), lfirst(right)));
	}
	return conditions;
}

/* Whether the driver has the identity of the table that gives the left side its rows. */
static bool
is_distinct_already(Driver *driver)
{
	RelOp *scan = spine_leaf(driver->share);
	ListCell *lc;

	if (!driver->share->repeatable || scan->class->identity == NIL)
		return false;
	for (RelOp *rel = driver->share; rel != scan; rel = rel->input)
	{
		if (rel->kind == REL_JOIN && !rel->keeps_rows)
			return false;
	}
	foreach(lc, scan->class->identity)
	{
		if (!list_member_ptr(driver->columns, scan->scanned[lfirst_int(lc)]))
			return false;
	}
	return true;
}

static Lifted
scan_driver(Driver *driver)
{
	Lifted lifted = {make_rel(driver->plan, REL_SHARED, NULL), NIL};
	List *present = NIL;
	ListCell *lc;

	lifted.rel->share = driver->share;
	foreach(lc, driver->columns)
	{
		PlanColumn *column = add_repeated_column(driver->plan, lifted.rel, lfirst(lc));

		lifted.exprs = lappend(lifted.exprs, column->var);
		if (column->nullable)
			present = lappend(present, make_not_null(column->var));
	}
	if (!driver->numbered && !is_distinct_already(driver))
	{
		lifted.rel =
			make_rel(driver->plan, REL_GROUP, make_filter(driver->plan, lifted.rel, present));
		lifted.exprs = partition_group(driver->plan, lifted.rel, lifted.exprs);
	}
	return lifted;
}

/* Returns the substitution of the driver's columns, joining them back in if "read" needs that. */
static Substitution
provide(Driver *driver, Lifted *lifted, Bitmapset *read)
{
	if (list_length(lifted->exprs) < list_length(driver->columns) &&
		bms_overlap(read, driver->outer))
	{
		Lifted again = scan_driver(driver);

		lifted->rel = make_join(driver->plan, REL_JOIN_INNER, lifted->rel, again.rel,
								same_outer_row(driver, lifted, &again));
		lifted->rel->keeps_rows = true;
		lifted->exprs =
			list_concat(keys_of(driver, lifted), list_copy_tail(again.exprs, driver->nkeys));
	}
	return (Substitution){driver->columns, lifted->exprs};
}

/* Lifts one input of a UNION or CLOSURE, and what the operator's columns take from it. */
static Lifted
lift_branch(Driver *driver, RelOp *rel, RelOp *branch, int n)
{
	Lifted lifted = lift(driver, branch);
	ListCell *lc;

	foreach(lc, rel->columns)
	{
		List *inputs = ((PlanColumn *) lfirst(lc))->inputs;
		Expr **input;
		Substitution substitution;

		/* The keys that an earlier branch has added. */
		if (list_length(inputs) <= n)
			continue;
		input = (Expr **) &lfirst(list_nth_cell(inputs, n));
		substitution = provide(driver, &lifted, expr_columns(driver->plan, (Node *) *input));
		substitute_at(input, &substitution);
	}
	return lifted;
}

/* Passes a branch's keys through the last columns of a UNION or CLOSURE, made for the first. */
static List *
pass_keys(Driver *driver, RelOp *rel, Lifted *branch, bool first)
{
	List *keys = NIL;

	for (int i = 0; first && i < driver->nkeys; i++)
	{
		Expr *key = list_nth(branch->exprs, i);

		add_column(rel,
				   make_column_like(driver->plan, suggest_name(driver->plan, key, "key"), key));
	}
	for (int i = 0; i < driver->nkeys; i++)
	{
		PlanColumn *column = list_nth(rel->columns, list_length(rel->columns) - driver->nkeys + i);

		column->inputs = lappend(column->inputs, list_nth(branch->exprs, i));
		keys = lappend(keys, column->var);
	}
	return keys;
}

static Lifted
lift_union(Driver *driver, RelOp *rel)
{
	Lifted lifted = {rel, NIL};
	ListCell *lc;

	foreach(lc, rel->branches)
	{
		Lifted branch = lift_branch(driver, rel, lfirst(lc), foreach_current_index(lc));

		lfirst(lc) = branch.rel;
		lifted.exprs = pass_keys(driver, rel, &branch, foreach_current_index(lc) == 0);
	}
	return lifted;
}

static Lifted
lift_closure(Driver *driver, RelOp *rel)
{
	Lifted branch = lift_branch(driver, rel, rel->input, 0);

	rel->input = branch.rel;
	pass_keys(driver, rel, &branch, true);
	driver->closure = rel;
	branch = lift_branch(driver, rel, rel->right, 1);
	rel->right = branch.rel;
	return (Lifted){rel, pass_keys(driver, rel, &branch, false)};
}

static Lifted
lift_frontier(Driver *driver, RelOp *frontier)
{
	List *columns = driver->closure->columns;
	Lifted lifted = {frontier, NIL};
	ListCell *lc;

	for_each_from(lc, columns, list_length(columns) - driver->nkeys)
		lifted.exprs =
			lappend(lifted.exprs, add_repeated_column(driver->plan, frontier, lfirst(lc))->var);
	return lifted;
}

static void
lift_window(Driver *driver, WindowSpec *over, List *keys)
{
	if (over->crosses)
	{
		if (over->direction != 0)
			over->order =
				lcons(make_sort_key(linitial(keys), over->direction < 0, false), over->order);
		keys = list_delete_first(keys);
		over->crosses = false;
	}
	over->partition = list_concat(keys, over->partition);
}

static Lifted
lift_group(Driver *driver, RelOp *group, List *keys, bool keep_total)
{
	bool had_total = group_has_grand_total(group);
	List *direct = NIL;
	Lifted lifted = {group, NIL};
	Lifted all;
	ListCell *lc;

	/* An ordered-set aggregate's direct arguments may read only keys. */
	foreach(lc, group->columns)
	{
		PlanCall *call = ((PlanColumn *) lfirst(lc))->call;

		if (call != NULL)
			direct = list_concat_unique(direct, pull_var_clause((Node *) call->direct_args, 0));
	}
	foreach(lc, direct)
	{
		if (!list_member(keys, lfirst(lc)) &&
			bms_is_member(((Var *) lfirst(lc))->varno, defined_columns(group->input)))
			partition_group(driver->plan, group, list_make1(lfirst(lc)));
	}
	lifted.exprs = partition_group(driver->plan, group, keys);
	if (!had_total || !keep_total)
		return lifted;
	all = scan_driver(driver);
	all.rel = fill_empty_groups(driver->plan, group,
								make_join(driver->plan, REL_JOIN_LEFT, all.rel, group,
										  same_outer_row(driver, &lifted, &all)));
	return all;
}

/* Lifts an operator's input, and makes the operator read the outer row from there. */
static Lifted
lift_input(Driver *driver, RelOp *rel)
{
	Lifted lifted = lift(driver, rel->input);
	Bitmapset *read = own_columns_read(driver->plan, rel);
	Substitution substitution;

	if (rel->right != NULL)
		read = bms_add_members(read, free_columns(driver->plan, rel->right));
	if (bms_overlap(read, driver->outer))
	{
		substitution = provide(driver, &lifted, read);
		visit_own_exprs(rel, substitute_at, &substitution);
		if (rel->right != NULL)
			visit_all_exprs(rel->right, substitute_at, &substitution);
	}
	rel->input = lifted.rel;
	lifted.rel = rel;
	return lifted;
}

/* Whether the subtree is the same for every outer row, and can be moved to the right of a join. */
static bool
is_independent(Driver *driver, RelOp *rel)
{
	for (RelOp *below = rel; below != NULL; below = below->input)
	{
		if (below->kind == REL_SHARE || below->kind == REL_FRONTIER)
			return false;

		/* Each outer row's copy of a shared flow needs segments of its own. */
		if (below->kind == REL_WINDOW &&
			((PlanColumn *) linitial(below->columns))->call->kind == CALL_SEGMENT)
			return false;
	}
	return !flow_crosses(rel) && !bms_overlap(free_columns(driver->plan, rel), driver->outer);
}

static Lifted
lift(Driver *driver, RelOp *rel)
{
	bool flat = rel->kind == REL_FILTER || rel->kind == REL_PROJECT || rel->kind == REL_JOIN;
	Lifted lifted;

	check_stack_depth();
	if (rel->kind == REL_FRONTIER)
		return lift_frontier(driver, rel);
	if (rel->kind == REL_UNIT)
		return scan_driver(driver);
	if ((!flat && is_independent(driver, rel)) || (rel->input == NULL && rel->kind != REL_UNION))
	{
		Substitution substitution;

		lifted = scan_driver(driver);
		substitution = provide(driver, &lifted, NULL);
		visit_own_exprs(rel, substitute_at, &substitution);
		lifted.rel = make_join(driver->plan, REL_JOIN_INNER, lifted.rel, rel, NIL);
		return lifted;
	}
	if (rel->kind == REL_UNION)
		return lift_union(driver, rel);
	if (rel->kind == REL_CLOSURE)
		return lift_closure(driver, rel);

	lifted = lift_input(driver, rel);
	if (rel->over != NULL)
		lift_window(driver, rel->over, keys_of(driver, &lifted));
	else if (rel->kind == REL_LIMIT)
		lifted.rel = partition_limit(driver->plan, rel, keys_of(driver, &lifted));
	else if (rel->kind == REL_GROUP)
		return lift_group(driver, rel, keys_of(driver, &lifted), true);
	return lifted;
}

/* Numbers the left rows in the order of their flow, and adds that and its partition as keys. */
static void
number_driver(Driver *driver, RelOp *join)
{
	WindowSpec *over = join->over != NULL ? join->over : make_window_spec(NIL, NIL);
	ListCell *lc;

	driver->numbered = true;
	driver->columns = list_make1(add_row_number(driver->plan, &join->input, NIL, over->order));
	join->input = make_rel(driver->plan, REL_PROJECT, join->input);
	foreach(lc, over->partition)
		driver->columns = lappend(
			driver->columns, add_computed_column(driver->plan, join->input, "part", lfirst(lc)));
}

RelOp *
push_down(RelPlan *plan, RelOp *join, Bitmapset *outer)
{
	Driver driver = {.plan = plan, .outer = outer};
	bool aggregate = is_plain_aggregate(join->right);
	RelOp **repeated = repeatable_driver(plan, join, outer);
	RelOp **place = repeated != NULL ? repeated : &join->input;
	List *correlations = NIL;
	Lifted lifted;
	int id = -1;

	if (driver_keys(plan, join, outer) == NIL)
		number_driver(&driver, join);
	driver.nkeys = driver.numbered ? list_length(driver.columns) : bms_num_members(outer);
	while ((id = bms_next_member(outer, id)) >= 0)
		driver.columns = lappend(driver.columns, list_nth(plan->columns, id - 1));
	if (repeated == NULL || (*place)->kind != REL_SHARE)
		*place = make_rel(plan, REL_SHARE, *place);
	driver.share = *place;
	driver.share->repeatable = repeated != NULL;

	if (aggregate)
	{
		lifted = lift_input(&driver, join->right);
		lifted = lift_group(&driver, join->right, keys_of(&driver, &lifted), false);
	}
	else
		lifted = lift(&driver, join->right);
	join->right = lifted.rel;

	for (int i = 0; i < identity_length(&driver); i++)
	{
		Correlation *tie = palloc0(sizeof(Correlation));

		tie->inner = list_nth(lifted.exprs, i);
		tie->outer = ((PlanColumn *) list_nth(driver.columns, i))->var;
		correlations = lappend(correlations, tie);
	}
	return join_partitions(plan, join, aggregate, correlations);
}
