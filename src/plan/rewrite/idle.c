/*
 * idle.c
 *	  Dropping a table that a foreign key proves to add nothing.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "plan/rewrite/rewrite.h"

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
