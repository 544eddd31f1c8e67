/*
 * idle_parent.c
 *	  Dropping a table that a foreign key proves to add nothing.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "plan/rewrite/rewrite.h"

static PlanColumn *
operand_column(RelPlan *plan, Expr *operand)
{
	return column_of(plan, strip_relabel(operand));
}

/*
 * If the join follows a link from parent to child, and equal keys are identical,
 * returns true with the pairs of columns that it equates, child's to parent's.
 * *others gets its other conditions.
 */
bool
match_link_join(RelPlan *plan, RelOp *join, Substitution *pairs, List **others)
{
	Link *link = join->kind == REL_JOIN && join->join == REL_JOIN_INNER ? join->right->link : NULL;
	ListCell *lc;

	if (link == NULL || link->forward || !link->interchangeable)
		return false;
	*pairs = (Substitution){NIL, NIL};
	*others = list_copy(join->conditions);
	for (int i = 0; i < list_length(link->target_columns); i++)
	{
		PlanColumn *reference = join->right->scanned[list_nth_int(link->target_columns, i)];

		foreach(lc, *others)
		{
			OpExpr *equality = lfirst(lc);

			if (is_opclause(equality) && equality->opno == list_nth_oid(link->operators, i) &&
				reference != NULL && operand_column(plan, lsecond(equality->args)) == reference &&
				operand_column(plan, linitial(equality->args)) != NULL)
			{
				pairs->from = lappend(pairs->from, reference);
				pairs->to = lappend(pairs->to, operand_column(plan, linitial(equality->args))->var);
				*others = foreach_delete_current(*others, lc);
				break;
			}
		}
	}
	return list_length(pairs->from) == list_length(link->target_columns);
}

/*
 * parent JOIN child ON parent.key = child.reference
 *		= child WHERE child.reference IS NOT NULL
 * if the link is proven and nothing else is read of the parent. It fails for a
 * NOT VALID key, whose orphans the join would have dropped.
 */
static RelOp *
drop_idle_parent(RelPlan *plan, RelOp *rel)
{
	Substitution pairs;
	Substitution to_child = {NIL, NIL};
	List *conditions;
	RelOp *parent = rel->input;
	Link *link;
	ListCell *lc;

	if (plan->target == SQL_TO_STORE || !match_link_join(plan, rel, &pairs, &conditions))
		return rel;
	link = rel->right->link;
	if (!link->proven || parent->class != link->source ||
		list_length(parent->columns) != list_length(pairs.from))
		return rel;
	foreach(lc, link->source_columns)
	{
		PlanColumn *key = parent->scanned[lfirst_int(lc)];
		PlanColumn *reference = list_nth(pairs.from, foreach_current_index(lc));

		if (key == NULL || key->var != list_nth(pairs.to, foreach_current_index(lc)))
			return rel;
		if (reference->nullable)
			conditions = lappend(conditions, make_not_null(reference->var));
		to_child.from = lappend(to_child.from, key);
		to_child.to = lappend(to_child.to, reference->var);
	}
	rel->conditions = conditions;
	visit_result_exprs(plan, substitute_at, &to_child);
	visit_all_exprs(plan->root, substitute_at, &to_child);
	foreach(lc, plan->constants)
		visit_all_exprs(lfirst(lc), substitute_at, &to_child);
	return make_filter(plan, rel->right, rel->conditions);
}

void
drop_idle_parents(RelPlan *plan)
{
	rewrite_bottom_up(plan, drop_idle_parent);
}
