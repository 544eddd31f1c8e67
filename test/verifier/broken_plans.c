/*
 * broken_plans.c
 *	  Hands the verifier plans that no pass should make.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "fmgr.h"
#include "nodes/makefuncs.h"
#include "utils/builtins.h"

#include "plan/scalar.h"
#include "plan/verify.h"

PG_MODULE_MAGIC;

PG_FUNCTION_INFO_V1(verify_with_fault);

static RelOp *
make_one_row(RelPlan *plan, const char *name, Expr *value)
{
	RelOp *project = make_rel(plan, REL_PROJECT, make_rel(plan, REL_UNIT, NULL));

	add_computed_column(plan, project, name, value);
	return project;
}

/* Verifies the join of a row with column "a" to one that copies it as "b", after one change. */
PGDLLEXPORT Datum
verify_with_fault(PG_FUNCTION_ARGS)
{
	const char *fault = text_to_cstring(PG_GETARG_TEXT_PP(0));
	RelPlan *plan = palloc0(sizeof(RelPlan));
	RelOp *left = make_one_row(plan, "a", make_bigint(1));
	PlanColumn *a = linitial(left->columns);
	RelOp *right = make_one_row(plan, "b", a->var);
	PlanColumn *b = linitial(right->columns);

	plan->root = make_join(plan, REL_JOIN_INNER, left, right, NIL);
	plan->order = list_make1(make_sort_key(b->var, false, false));

	if (strcmp(fault, "left reads right") == 0)
		a->expr = b->var;
	else if (strcmp(fault, "read above a group") == 0)
		plan->root = make_rel(plan, REL_GROUP, plan->root);
	else if (strcmp(fault, "read above a mark") == 0)
		plan->root->join = REL_JOIN_MARK;
	else if (strcmp(fault, "shared operator") == 0)
		right->input = left->input;
	else if (strcmp(fault, "shared column") == 0)
		right->columns = lappend(right->columns, a);
	else if (strcmp(fault, "definition of another type") == 0)
		a->expr = make_text("one");
	else if (strcmp(fault, "condition of another type") == 0)
		plan->root->conditions = list_make1(a->var);
	else if (strcmp(fault, "key with no order") == 0)
		plan->order =
			list_make1(make_sort_key((Expr *) makeNullConst(JSONOID, -1, InvalidOid), false, true));
	else if (strcmp(fault, "stray frontier") == 0)
		right->input->kind = REL_FRONTIER;

	verify_plan(plan, "vandal");
	PG_RETURN_VOID();
}
