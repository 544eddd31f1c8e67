/*
 * unnest.c
 *	  Choosing, for each correlated join, between once per row and once for all.
 *
 * Neither always wins. The top salary of one department is best found through
 * the index on its employees; that of every department, by grouping them all.
 * The outermost join is decided first, since that sets how many rows the joins
 * inside it have.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"

#include "plan/rewrite/rewrite.h"

/* Storing a row of the driver and finding it again. */
#define DRIVER_ROW_COST 3.0

/* The driver makes the SQL longer, so it must bring the cost down to this share. */
#define DRIVER_MARGIN 0.8

/* The share of the parents below which it pays to find their children before grouping. */
#define FEW 0.1

/* How much slower a whole view may be, so that a part of it is fast. */
#define VIEW_PATIENCE 25.0

typedef enum Strategy
{
	STAY_CORRELATED,
	PULL_UP,
	PUSH_DOWN
} Strategy;

typedef struct Unnester
{
	RelPlan *plan;
	bool optional;
	List *tested; /* MARK joins that a filter tests directly, which makes them semi-joins */
} Unnester;

static RelOp *unnest_rel(Unnester *state, RelOp *rel, double runs);

static void
note_tested_marks(Unnester *state, RelOp *filter)
{
	ListCell *lc;

	foreach(lc, filter->conditions)
	{
		Expr *test = is_notclause(lfirst(lc)) ? get_notclausearg(lfirst(lc)) : lfirst(lc);
		PlanColumn *column = column_of(state->plan, test);

		if (column != NULL && column->source->kind == REL_JOIN && column->uses == 1)
			state->tested = lappend(state->tested, column->source);
	}
}

/* Whether the server will unnest it: the right side is correlated only in its last WHERE clause. */
static bool
server_unnests(Unnester *state, RelOp *join, Bitmapset *outer)
{
	RelOp *rel = join->right;

	if (join->join == REL_JOIN_MARK ? !list_member_ptr(state->tested, join)
									: join->join != REL_JOIN_INNER)
		return false;
	for (; rel->kind == REL_FILTER || rel->kind == REL_PROJECT || rel->kind == REL_JOIN;
		 rel = rel->input)
	{
		if (rel->kind != REL_JOIN)
			continue;
		if (rel->over != NULL || bms_overlap(free_columns(state->plan, rel->right), outer) ||
			(rel->join != REL_JOIN_INNER && bms_overlap(own_columns_read(state->plan, rel), outer)))
			return false;
	}
	return !bms_overlap(free_columns(state->plan, rel), outer);
}

/* Pulling up computes results that no left row wants, so those must not be able to fail. */
static bool
may_pull_up(RelPlan *plan, RelOp *join, Bitmapset *outer)
{
	return pass_is_on(plan, PASS_PULL_UP) && !join->guarded && can_pull_up(plan, join, outer) &&
		   !rel_can_fail(join->right, IN_RESULTS);
}

static bool
may_push_down(RelOp *join)
{
	/* A recursive query may read its frontier only once. */
	if (spine_leaf(join)->kind == REL_FRONTIER)
		return false;

	/* The server may test a condition before the guard that the driver would bring. */
	return !(join->guarded || spine_leaf(join->right)->guarded) ||
		   (!rel_can_fail(join->right, IN_CONDITIONS) && join->right->kind != REL_LIMIT);
}

static double
push_down_cost(RelPlan *plan, RelOp *join, Bitmapset *outer, double rows, Estimate right)
{
	List *keys = driver_keys(plan, join, outer);
	double driver = keys != NIL ? estimate_distinct(plan, keys, rows) : rows;
	double joined = driver * right.touched;

	return DRIVER_ROW_COST * rows + Min(driver * right.cost, right.whole + joined) +
		   joined * right.weight;
}

/* Whether one of the outer columns identifies a table's row that no two left rows share. */
static bool
reads_own_row(RelPlan *plan, Bitmapset *outer)
{
	int id = -1;

	while ((id = bms_next_member(outer, id)) >= 0)
	{
		PlanColumn *column = list_nth(plan->columns, id - 1);
		RelOp *scan = column->source;

		if (scan->kind == REL_SCAN && !scan->nullable &&
			list_member_int(scan->class->identity, column->index))
			return true;
	}
	return false;
}

static bool
is_limited(RelOp *rel)
{
	while (rel->kind != REL_LIMIT && rel->input != NULL)
		rel = rel->input;
	return rel->kind == REL_LIMIT;
}

/* Whether the left rows have only a few of the values that the right side could be asked about. */
static bool
asks_about_few(RelPlan *plan, RelOp *join, Bitmapset *outer, double rows)
{
	List *keys = driver_keys(plan, join, outer);

	return keys != NIL && rows < FEW * estimate_distinct(plan, keys, rows / FEW + 1);
}

static Strategy
choose_strategy(RelPlan *plan, RelOp *join, Bitmapset *outer, double runs)
{
	double rows = estimate_rows(plan, join->input);
	Estimate right = estimate_rel(plan, join->right);
	double cost = runs * rows * right.cost;
	double pulled = right.whole * (1 + right.weight) + runs * rows;
	Strategy best = STAY_CORRELATED;

	if (!pass_is_on(plan, PASS_WEIGH_COSTS))
		return may_pull_up(plan, join, outer)							 ? PULL_UP
			   : pass_is_on(plan, PASS_PUSH_DOWN) && may_push_down(join) ? PUSH_DOWN
																		 : STAY_CORRELATED;

	/*
	 * A view outlives today's sizes, and a filter on it reaches the right side only through a
	 * correlated join. That is safe at any size if it reads each inner row once, by an index.
	 */
	if (plan->target == SQL_TO_STORE && !is_limited(join->input))
	{
		if (right.indexed && reads_own_row(plan, outer))
			return STAY_CORRELATED;
		if (may_pull_up(plan, join, outer))
			return PULL_UP;
		cost /= VIEW_PATIENCE;
	}
	else if (runs * rows > 1 && pulled < cost && may_pull_up(plan, join, outer))
	{
		if (!asks_about_few(plan, join, outer, rows))
			return PULL_UP;
		best = PULL_UP;
		cost = pulled;
	}
	if (runs * push_down_cost(plan, join, outer, rows, right) < DRIVER_MARGIN * cost &&
		pass_is_on(plan, PASS_PUSH_DOWN) && may_push_down(join))
		return PUSH_DOWN;
	return best;
}

static RelOp *
unnest_join(Unnester *state, RelOp *join, double runs)
{
	RelPlan *plan = state->plan;
	RelOp *result = join;
	Bitmapset *outer;
	double right_runs = 1;

	join->input = unnest_rel(state, join->input, runs);
	if (join->right->kind == REL_SCAN || join->right->kind == REL_FUNCTION ||
		join->right->kind == REL_UNPACK)
		return join;
	outer = bms_int_members(free_columns(plan, join->right), defined_columns(join->input));
	if (join->over != NULL)
		result = push_down(plan, join, outer);
	else if (state->optional && !join->seldom && !bms_is_empty(outer))
	{
		if (server_unnests(state, join, outer))
			right_runs = runs * estimate_rows(plan, join->input);
		else
		{
			Strategy strategy = choose_strategy(plan, join, outer, runs);

			if (strategy != STAY_CORRELATED)
				result =
					strategy == PULL_UP ? pull_up(plan, join, outer) : push_down(plan, join, outer);
		}
	}
	join->right = unnest_rel(state, join->right, right_runs);
	return result;
}

/* "runs" is the number of outer rows that the server will merge this subtree with. */
static RelOp *
unnest_rel(Unnester *state, RelOp *rel, double runs)
{
	List *children = child_refs(rel);
	ListCell *lc;

	if (rel->kind == REL_JOIN)
		return unnest_join(state, rel, runs);
	if (rel->kind == REL_FILTER)
		note_tested_marks(state, rel);
	else if (rel->kind != REL_PROJECT)
		runs = 1;
	foreach(lc, children)
	{
		RelOp **child = lfirst(lc);

		if (child == &rel->right && state->optional)
			runs = estimate_rows(state->plan, rel);
		*child = unnest_rel(state, *child, runs);
	}
	return rel;
}

void
unnest_plan(RelPlan *plan)
{
	Unnester state = {plan, pass_is_on(plan, PASS_PULL_UP) || pass_is_on(plan, PASS_PUSH_DOWN),
					  NIL};
	ListCell *lc;

	if (!plan->has_joins)
		return;

	foreach(lc, plan->constants)
		lfirst(lc) = unnest_rel(&state, lfirst(lc), 1);
	plan->root = unnest_rel(&state, plan->root, 1);
}
