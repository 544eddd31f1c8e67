/*
 * either.c
 *	  Finding the rows that pass an OR by searching for each of its arms.
 */
#include "postgres.h"

#include "plan/choice.h"
#include "plan/lower/binding.h"
#include "plan/lower/either.h"

/*
 * a | b = here in append(class:filter(a), class:filter(b)), as a condition
 *
 * The server cannot use an index for an OR that reads two tables. It fails for a row that is not in
 * the class, or that keeps a value which the class's own rows do not. The arms are tested on rows
 * that the filter would not see, so they must not fail.
 */
static TypedQuery *
search_each_arm(const Site *site, TypedQuery *condition)
{
	ValueType *type = site->input->type;
	List *arms = split_condition(condition, OR_EXPR);
	List *searches = NIL;
	ListCell *lc;

	if (list_length(arms) == 1 || type->kind != VALUE_ENTITY || !site->input->entity->stored ||
		type->kept != NIL || !compares_by_identity(type->class) ||
		find_query_node(condition, QUERY_LINK) == NULL || query_can_fail(condition) ||
		!parameters_agree(site, arms, NULL, true) ||
		!choose_rewrite(site->plan, PASS_UNIONS_FOR_ORS, condition->location, false))
		return condition;

	foreach(lc, arms)
		searches =
			lappend(searches, apply_filters(make_typed(QUERY_CLASS, type, CARDINALITY_PLURAL, NIL),
											list_make1(lfirst(lc))));
	return make_typed(QUERY_IN, condition->type, CARDINALITY_SINGULAR,
					  list_make2(make_typed(QUERY_HERE, type, CARDINALITY_SINGULAR, NIL),
								 make_typed(QUERY_APPEND, type, CARDINALITY_PLURAL, searches)));
}

/* Conditions that, tested in turn, do the work of a filter's. */
List *
conditions_with_unions(const Site *site, TypedQuery *condition)
{
	List *parts = query_reads_flow(condition) ? NIL : split_condition(condition, AND_EXPR);
	bool changed = false;
	ListCell *lc;

	foreach(lc, parts)
	{
		TypedQuery *search = search_each_arm(site, lfirst(lc));

		changed |= search != lfirst(lc);
		lfirst(lc) = search;
	}
	return changed ? parts : list_make1(condition);
}
