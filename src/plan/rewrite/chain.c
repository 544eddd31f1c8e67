/*
 * chain.c
 *	  Ordering the values of a connect, nearest first.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "utils/fmgroids.h"

#include "plan/rewrite/rewrite.h"

/* Adds a column to a closure and its frontier. Its step is still to be set. */
static PlanColumn *
add_walked_column(RelPlan *plan, RelOp *closure, const char *name, Expr *seed, Expr **last)
{
	PlanColumn *column = add_column(closure, make_column_like(plan, name, seed));

	column->inputs = list_make1(seed);
	*last = add_repeated_column(plan, spine_leaf(closure->right), column)->var;
	return column;
}

/* Few hierarchies are deeper, so few walks pay for a trail. */
#define STEPS_WITHOUT_TRAIL 64

/*
 * A walk that branches can miss its landmarks for ever. So a long one keeps a trail, and stops on
 * meeting that. Returns the condition for it.
 */
static Expr *
meets_trail(RelPlan *plan, RelOp *closure, List *found, Expr *taken)
{
	Expr *mark = make_cast(make_row(found, RECORDOID), TEXTOID);
	List *is_long = list_make1(make_bigint_operation(">", taken, make_bigint(STEPS_WITHOUT_TRAIL)));
	Expr *last;
	PlanColumn *trail =
		add_walked_column(plan, closure, "trail",
						  (Expr *) makeNullConst(TEXTARRAYOID, -1, DEFAULT_COLLATION_OID), &last);

	trail->inputs = lappend(
		trail->inputs,
		make_case(is_long, make_function(F_ARRAY_APPEND, TEXTARRAYOID, list_make2(last, mark)),
				  NULL));
	closure->distinct = true;
	return make_case(is_long, make_among(TextEqualOperator, mark, last), NULL);
}

/*
 * Defines a closure's "position", where it is read. Rows that differ in it are
 * no longer duplicates, so the walk needs another way to end on a cycle. Keeping
 * the path would take quadratic space; instead it remembers the value that it
 * met at the last power of two, and stops on meeting that again (Brent's
 * method). A value met twice before then keeps its first position.
 */
static RelOp *
number_chain(RelPlan *plan, RelOp *rel)
{
	PlanColumn *position = rel->position;
	List *values;
	List *returned = NIL;
	List *reached = NIL;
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
		reached = lappend(reached, found);
		walked->inputs = value->inputs;
		last->origin = walked;
		value->inputs = NIL;
		value->expr = walked->var;
		add_column(group, value);
	}
	rel->right = make_filter(plan, rel->right, list_make1(make_notclause(make_is_true(returned))));
	if (rel->may_branch)
		rel->right = make_filter(plan, rel->right,
								 list_make1(make_notclause(make_is_true(
									 list_make1(meets_trail(plan, rel, reached, taken))))));
	position->call = make_call(F_MIN_INT8, list_make1(steps->var));
	add_column(group, position);
	return group;
}

void
number_chains(RelPlan *plan)
{
	rewrite_bottom_up(plan, number_chain);
}
