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
#include "plan/choice.h"

#include "plan/rewrite/rewrite.h"

/*
 * A subquery that reads a table for each row is only as good as the estimate of those rows, and
 * that is too low wherever conditions are not independent.
 */
#define UNINDEXED_DOUBT 9.0

/* The server has no statistics for a driver, and takes it to have few keys. */
#define DRIVER_DOUBT 1.0

/* The server takes every array to be short, and may read a small table again for each. */
#define UNPACKING_DOUBT (-0.01)

typedef enum Strategy
{
	FOR_EACH_ROW,
	FOR_EACH_VALUE, /* a lateral join, whose results the server can remember */
	PUSH_DOWN,
	PULL_UP
} Strategy;

typedef struct Unnester
{
	RelPlan *plan;
	List *tested; /* MARK joins that a filter tests directly, which makes them semi-joins */
} Unnester;

static RelOp *unnest_rel(Unnester *state, RelOp *rel);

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

/*
 * An aggregate that can fail is not pulled up, but a driver groups just the rows that are wanted.
 * The server can price that only if it has the statistics of the driver's tables.
 */
static bool
needs_driver_to_group(RelPlan *plan, RelOp *join, Bitmapset *outer)
{
	return is_plain_aggregate(join->right) && rel_can_fail(join->right, IN_RESULTS) &&
		   repeatable_driver(plan, join, outer) != NULL;
}

/* Whether one of the outer columns identifies a left row, so that no two ask the same. */
static bool
reads_own_row(RelOp *join, Bitmapset *outer)
{
	RelOp *rel = join->input;
	RelOp *scan;
	ListCell *lc;

	while (rel->input != NULL && rel->kind != REL_GROUP &&
		   (rel->kind != REL_JOIN || rel->keeps_rows))
		rel = rel->input;
	scan = rel->kind == REL_JOIN ? rel->right : rel;
	if (rel->kind == REL_GROUP)
		return bms_overlap(outer, defined_columns(rel));
	if (scan->kind != REL_SCAN || scan->class->identity == NIL)
		return false;
	foreach(lc, scan->class->identity)
	{
		PlanColumn *key = scan->scanned[lfirst_int(lc)];

		if (key == NULL || !bms_is_member(key->id, outer))
			return false;
	}
	return true;
}

static bool
is_limited(RelOp *rel)
{
	while (rel->kind == REL_PROJECT || rel->keeps_rows)
		rel = rel->input;
	return rel->kind == REL_LIMIT && rel->count != NULL;
}

/* A join runs for every left row, so it cannot wait for a branch to be taken. */
static bool
may_remember(RelPlan *plan, RelOp *join, Bitmapset *outer)
{
	return pass_is_on(plan, PASS_REMEMBER_RESULTS) && join->keeps_rows &&
		   join->join != REL_JOIN_MARK && !join->guarded && !join->once &&
		   !reads_own_row(join, outer);
}

/*
 * With indexes, a run for each row reads no row that is not wanted, and lets a filter or a limit on
 * a view through. Without, it would read a table each time.
 */
static Strategy
choose_strategy(RelPlan *plan, RelOp *join, Bitmapset *outer)
{
	Choice choice = {PASS_UNNEST, join->id, OPTION(FOR_EACH_ROW), FOR_EACH_ROW};
	bool walks = has_operator(join->right, REL_CLOSURE);
	bool unpacks =
		spine_leaf(join->right)->kind == REL_UNPACK && has_operator(join->right, REL_SCAN);
	bool served;

	if (pass_is_on(plan, PASS_WEIGH_COSTS) && has_one_row(plan, join->input))
		return FOR_EACH_ROW;
	served = is_served_by_indexes(plan, join->right);
	if (may_remember(plan, join, outer))
	{
		choice.options = OPTION(FOR_EACH_VALUE);
		choice.usual = FOR_EACH_VALUE;
	}

	/* Indexes find the same rows as a driver would, but only a driver joins them all at once. */
	if (pass_is_on(plan, PASS_PUSH_DOWN) && may_push_down(join) &&
		(!served || walks || unpacks || needs_driver_to_group(plan, join, outer) ||
		 !pass_is_on(plan, PASS_WEIGH_COSTS)))
		choice.options |= OPTION(PUSH_DOWN);

	/* A limit gives the driver a known size, and a walk is as much a guess in the other forms. */
	if (unpacks && !walks)
		choice.doubts[PUSH_DOWN] = UNPACKING_DOUBT;
	else if (!is_limited(join->input) && !walks)
		choice.doubts[PUSH_DOWN] = DRIVER_DOUBT;
	if (may_pull_up(plan, join, outer))
	{
		choice.options |= OPTION(PULL_UP);
		if (!served)
		{
			choice.usual = PULL_UP;
			choice.doubts[FOR_EACH_ROW] = choice.doubts[FOR_EACH_VALUE] = UNINDEXED_DOUBT;
		}
	}
	return choose_option(plan, choice);
}

/* Whether they are all columns of tables that inner joins bring in, which may have fewer rows. */
static bool
are_joined_columns(RelPlan *plan, RelOp *join, Bitmapset *outer)
{
	int id = -1;

	while ((id = bms_next_member(outer, id)) >= 0)
	{
		RelOp *source = ((PlanColumn *) list_nth(plan->columns, id - 1))->source;

		if (source->kind != REL_SCAN || source->nullable || source == spine_leaf(join))
			return false;
	}
	return true;
}

/*
 * The server can drop an outer join from a view whose reader has no use for it. But it can make an
 * inner one early, for each row of the one table that the subquery reads. Some of those rows may
 * not be wanted, so the subquery must not fail.
 */
static void
remember_results(RelPlan *plan, RelOp *join, Bitmapset *outer)
{
	bool movable = plan->target != SQL_TO_STORE && join->conditions == NIL &&
				   are_joined_columns(plan, join, outer) &&
				   !rel_can_fail(join->right, IN_CONDITIONS | IN_RESULTS);

	if (movable && join->join == REL_JOIN_LEFT)
	{
		join->right =
			make_join(plan, REL_JOIN_LEFT, make_rel(plan, REL_UNIT, NULL), join->right, NIL);
		join->right->keeps_rows = true;
	}
	join->join = movable ? REL_JOIN_INNER : REL_JOIN_LEFT;
	join->once = true;
}

static RelOp *
apply_strategy(RelPlan *plan, RelOp *join, Bitmapset *outer, Strategy strategy)
{
	switch (strategy)
	{
		case PULL_UP:
			return pull_up(plan, join, outer);
		case PUSH_DOWN:
			return push_down(plan, join, outer);
		case FOR_EACH_VALUE:
			remember_results(plan, join, outer);
			break;
		case FOR_EACH_ROW:
			break;
	}
	return join;
}

static RelOp *
unnest_join(Unnester *state, RelOp *join)
{
	RelPlan *plan = state->plan;
	RelOp *result = join;
	Bitmapset *outer;

	join->input = unnest_rel(state, join->input);
	if (join->right->kind == REL_SCAN || join->right->kind == REL_FUNCTION ||
		join->right->kind == REL_UNPACK)
		return join;
	outer = bms_int_members(free_columns(plan, join->right), defined_columns(join->input));

	if (join->over != NULL)
		result = push_down(plan, join, outer);
	else if (!join->seldom && !bms_is_empty(outer))
	{
		if (!server_unnests(state, join, outer))
			result = apply_strategy(plan, join, outer, choose_strategy(plan, join, outer));
		else if (join->join == REL_JOIN_MARK && is_served_by_indexes(plan, join->right) &&
				 !has_one_row(plan, join->input))
			join->probes = choose_rewrite(plan, PASS_PROBE_FOR_ROWS, join->id, false);
	}

	join->right = unnest_rel(state, join->right);
	return result;
}

static RelOp *
unnest_rel(Unnester *state, RelOp *rel)
{
	List *children = child_refs(rel);
	ListCell *lc;

	if (rel->kind == REL_JOIN)
		return unnest_join(state, rel);
	if (rel->kind == REL_FILTER)
		note_tested_marks(state, rel);
	foreach(lc, children)
	{
		RelOp **child = lfirst(lc);

		*child = unnest_rel(state, *child);
	}
	return rel;
}

void
unnest_plan(RelPlan *plan)
{
	Unnester state = {plan, NIL};
	ListCell *lc;

	if (!plan->has_joins)
		return;

	foreach(lc, plan->constants)
		lfirst(lc) = unnest_rel(&state, lfirst(lc));
	plan->root = unnest_rel(&state, plan->root);
}
