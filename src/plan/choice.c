/*
 * choice.c
 *	  Recording the choices that come up, and making them as the request says.
 *
 * The planner estimates nothing. It is run again with other choices, and the
 * server prices each result; see exec/search.c.
 */
#include "postgres.h"

#include "port/pg_bitutils.h"

#include "plan/algebra.h"
#include "plan/choice.h"

static const Choice *
find_choice(List *choices, const Choice *wanted)
{
	ListCell *lc;

	foreach(lc, choices)
	{
		const Choice *choice = lfirst(lc);

		if (choice->pass == wanted->pass && choice->place == wanted->place)
			return choice;
	}
	return NULL;
}

static Choice *
copy_choice(const Choice *choice)
{
	return memcpy(palloc(sizeof(Choice)), choice, sizeof(Choice));
}

int
choose_option(RelPlan *plan, Choice choice)
{
	const Choice *requested = find_choice(plan->request->choices, &choice);

	Assert((choice.options & OPTION(choice.usual)) != 0);
	if (!pass_is_on(plan, PASS_WEIGH_COSTS) || choice.options == OPTION(choice.usual))
		return pg_leftmost_one_pos32(choice.options);

	/* After an earlier choice has changed, a place can come to mean something else. */
	choice.taken = requested != NULL && requested->taken != requested->usual &&
						   (choice.options & OPTION(requested->taken)) != 0
					   ? requested->taken
					   : choice.usual;
	if (find_choice(plan->choices, &choice) == NULL)
		plan->choices = lappend(plan->choices, copy_choice(&choice));
	return choice.taken;
}

bool
choose_rewrite(RelPlan *plan, PassId pass, int place, bool usually)
{
	return pass_is_on(plan, pass) &&
		   choose_option(plan, (Choice){pass, place, OPTION(false) | OPTION(true), usually});
}

List *
plan_choices(const RelPlan *plan)
{
	List *choices = NIL;
	ListCell *lc;

	foreach(lc, plan->choices)
		choices = lappend(choices, copy_choice(lfirst(lc)));
	return choices;
}

/* "seen" has the ids of the shares already searched: each can be reached in many ways. */
static bool
reads_remote_rows(RelOp *rel, Bitmapset **seen)
{
	ListCell *lc;

	if (rel->kind == REL_SHARE && bms_is_member(rel->id, *seen))
		return false;
	if (rel->kind == REL_SHARE)
		*seen = bms_add_member(*seen, rel->id);
	foreach(lc, child_refs(rel))
	{
		if (reads_remote_rows(*(RelOp **) lfirst(lc), seen))
			return true;
	}
	if (rel->kind == REL_SHARED)
		return reads_remote_rows(rel->share, seen);
	return rel->kind == REL_SCAN && class_is_remote(rel->class);
}

bool
runs_only_here(RelPlan *plan, RelOp *rows)
{
	Bitmapset *seen = NULL;

	return plan->target == SQL_TO_EXECUTE && !reads_remote_rows(rows, &seen);
}

/* SQL that is shown or stored must run anywhere, and a kernel cannot be sent to a shard. */
Oid
kernel_for(RelPlan *plan, Kernel kernel, RelOp *rows)
{
	return runs_only_here(plan, rows) ? kernel_function(kernel) : InvalidOid;
}
