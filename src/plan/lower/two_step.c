/*
 * two_step.c
 *	  Aggregating in two steps: for each input of a plural step, and then over those results.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/numeric.h"

#include "plan/choice.h"
#include "plan/lower/fold.h"
#include "plan/lower/neighbourhood.h"
#include "plan/lower/singular.h"
#include "plan/lower/two_step.h"
#include "plan/lower/value.h"
#include "plan/lower/window.h"

/* A price has a surcharge for each grouped row, and none for each probe of a hash join. */
#define EARLY_AGGREGATE_DOUBT (-0.25)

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

/* The same aggregate, over its results for each input of the plural step "fork"; or NULL. */
static TypedQuery *
split_at(TypedQuery *query, TypedQuery *fork)
{
	TypedQuery *inner =
		with_argument(query, 0, replace_source(query_arg(query, 0), fork, query_arg(fork, 1)));
	TypedQuery *values = make_typed(QUERY_COMPOSE, query->type, CARDINALITY_PLURAL,
									list_make2(query_arg(fork, 0), inner));
	ValueType *type = memcpy(palloc(sizeof(ValueType)), query->type, sizeof(ValueType));
	TypedQuery *outer = make_typed(QUERY_AGGREGATE, type, query->cardinality, list_make1(values));

	outer->aggregate = combining_aggregate(query, &type->typid);
	return outer->aggregate != NULL ? outer : NULL;
}

static TypedQuery *
split_for_shared_rows(const Site *site, TypedQuery *query, TypedQuery *fork)
{
	TypedQuery *outer = pass_is_on(site->plan, PASS_TWO_STEP_FOLDS) ? split_at(query, fork) : NULL;
	TypedQuery *values = outer != NULL ? query_arg(outer, 0) : NULL;
	FilteredFlow near;

	if (outer == NULL || flow_is_at_hand(site, values) || members_are_at_hand(site, values))
		return outer;
	return !is_rounded_sum(query->aggregate->function) &&
				   read_filtered_flow(site, values, &(Fold){.kind = FOLD_AGGREGATE, .query = outer},
									  &near)
			   ? outer
			   : NULL;
}

/* A search for one row gains nothing. */
static TypedQuery *
split_before_join(const Site *site, TypedQuery *query, TypedQuery *fork)
{
	Choice choice = {PASS_AGGREGATE_EARLY, fork->location, OPTION(false) | OPTION(true), false,
					 .doubts[true] = EARLY_AGGREGATE_DOUBT};
	AggregateKind kind = query->aggregate->kind;
	TypedQuery *outer;

	if (!pass_is_on(site->plan, PASS_AGGREGATE_EARLY) ||
		(kind != AGGREGATE_COUNT && kind != AGGREGATE_FUNCTION) ||
		is_rounded_sum(query->aggregate->function) ||
		!query_follows_links(query_arg(fork, 1), true))
		return NULL;
	outer = split_at(query, fork);
	return outer != NULL && choose_option(site->plan, choice) ? outer : NULL;
}

/* mean(p) = sum(p) / count(p), as the server computes it for exact numbers. */
static Value *
mean_in_two_steps(const Site *site, TypedQuery *query, TypedQuery *fork, Oid adder)
{
	Oid typid = get_func_rettype(adder);
	Const *zero = typid == INT8OID ? (Const *) make_bigint(0)
								   : makeConst(NUMERICOID, -1, InvalidOid, -1,
											   NumericGetDatum(int64_to_numeric(0)), false, false);
	TypedQuery *sum = with_aggregate(
		query,
		(TypedAggregate){AGGREGATE_FUNCTION, adder, query->aggregate->arguments, .zero = zero},
		typid);
	Expr *count;

	if (split_for_shared_rows(site, sum, fork) == NULL)
		return NULL;
	count =
		lower_value(site, with_aggregate(query, (TypedAggregate){AGGREGATE_COUNT}, INT8OID))->expr;
	return value_from_expr(site, query->type,
						   make_mean(lower_value(site, sum)->expr, count, NUMERICOID), true);
}

/*
 * sum(s.p) = sum(s.sum(p)). It fails for the median.
 *
 * At the first plural step, that is a window if s is the flow, and part of the GROUP BY if s is a
 * group's members. At the last, it lets the rows of p be grouped before they are joined to s.
 * Returns NULL if it does not apply.
 */
Value *
fold_in_two_steps(const Site *site, TypedQuery *query)
{
	Oid adder = sum_behind_mean(query->aggregate->function);
	List *forks = NIL;
	TypedQuery *outer;
	Value *result;
	Expr *zero;

	for (TypedQuery *step = query_arg(query, 0); step_source(step, true) != NULL;
		 step = step_source(step, true))
	{
		if (step_source(step, false) == NULL)
			forks = lcons(step, forks);
	}
	if (forks == NIL || list_length(query->args) > 1)
		return NULL;
	if (OidIsValid(adder))
		return mean_in_two_steps(site, query, linitial(forks), adder);
	outer = split_for_shared_rows(site, query, linitial(forks));
	if (outer == NULL)
		outer = split_before_join(site, query, llast(forks));
	if (outer == NULL)
		return NULL;

	result = lower_value(site, outer);
	zero = query->aggregate->kind == AGGREGATE_COUNT ? make_bigint(0)
													 : (Expr *) query->aggregate->zero;
	if (outer->aggregate->kind != AGGREGATE_FUNCTION || zero == NULL)
		return result;
	return value_from_expr(site, query->type,
						   make_coalesce(make_cast(result->expr, query->type->typid), zero), false);
}
