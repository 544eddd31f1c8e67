/*
 * two_step.c
 *	  Aggregating in two steps, so that a fold over a plural step can share its source's rows.
 */
#include "postgres.h"

#include "utils/fmgroids.h"

#include "plan/lower/fold.h"
#include "plan/lower/singular.h"
#include "plan/lower/two_step.h"
#include "plan/lower/value.h"
#include "plan/lower/window.h"

/* The aggregate that combines the results of this one over parts of a sequence, or NULL. */
static TypedAggregate *
combining_aggregate(TypedQuery *query, Oid *typid)
{
	TypedAggregate *aggregate = query->aggregate;
	TypedAggregate *combining = palloc0(sizeof(TypedAggregate));

	*typid = query->type->typid;
	combining->kind = aggregate->kind == AGGREGATE_ALL ? AGGREGATE_ALL : AGGREGATE_ANY;
	if (aggregate->kind != AGGREGATE_COUNT && aggregate->kind != AGGREGATE_FUNCTION)
		return combining;
	combining->kind = AGGREGATE_FUNCTION;
	combining->function = combining_function(
		aggregate->kind == AGGREGATE_COUNT ? F_COUNT_ : aggregate->function, typid);
	combining->arguments = list_make1(make_placeholder(0, query->type));
	return OidIsValid(combining->function) ? combining : NULL;
}

/*
 * sum(s.p) = sum(s.sum(p)), which is a window if s is the flow, and part of the
 * GROUP BY if s is a group's members. It fails for the mean.
 * Returns NULL if it does not apply.
 */
Value *
fold_in_two_steps(const Site *site, TypedQuery *query)
{
	TypedQuery *values = query_arg(query, 0);
	TypedQuery *fork = NULL;
	TypedQuery *inner = palloc(sizeof(TypedQuery));
	TypedQuery *outer;
	ValueType *type = palloc(sizeof(ValueType));
	Value *result;
	Expr *zero;

	if (list_length(query->args) > 1 || !pass_is_on(site->plan, PASS_TWO_STEP_FOLDS))
		return NULL;
	for (TypedQuery *step = values; step_source(step, true) != NULL; step = step_source(step, true))
	{
		if (step_source(step, false) == NULL)
			fork = step;
	}
	if (fork == NULL)
		return NULL;
	*inner = *query;
	inner->facts = 0;
	inner->args = list_make1(replace_source(values, fork, query_arg(fork, 1)));
	values = make_typed(QUERY_COMPOSE, query->type, CARDINALITY_PLURAL,
						list_make2(query_arg(fork, 0), inner));
	*type = *query->type;
	outer = make_typed(QUERY_AGGREGATE, type, query->cardinality, list_make1(values));
	outer->aggregate = combining_aggregate(query, &type->typid);
	if (outer->aggregate == NULL ||
		!(flow_is_at_hand(site, values) || members_are_at_hand(site, values)))
		return NULL;

	result = lower_value(site, outer);
	zero = query->aggregate->kind == AGGREGATE_COUNT ? make_bigint(0)
													 : (Expr *) query->aggregate->zero;
	if (outer->aggregate->kind != AGGREGATE_FUNCTION || zero == NULL)
		return result;
	return value_from_expr(site, query->type,
						   make_coalesce(make_cast(result->expr, query->type->typid), zero), false);
}
