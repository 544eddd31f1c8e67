/*
 * root_constants.c
 *	  Selecting from the aggregates of a query that has no rows of its own.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_proc.h"
#include "fmgr.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "plan/rewrite/rewrite.h"

static void
note_read(Expr **ref, void *vars)
{
	*(List **) vars = list_concat(*(List **) vars, pull_var_clause((Node *) *ref, 0));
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
