/*
 * set_operation.c
 *	  Lowering of intersect and except.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "utils/fmgroids.h"

#include "plan/choice.h"
#include "plan/lower/branch.h"
#include "plan/lower/fold.h"
#include "plan/lower/group.h"
#include "plan/lower/pieces.h"
#include "plan/lower/plural.h"
#include "plan/lower/set_operation.h"
#include "plan/lower/stream.h"

/* The server has no statistics for a union, and takes it to have few distinct values. */
#define GROUPED_UNION_DOUBT 1.0

static Expr *
extreme_side(RelPlan *plan, RelOp *group, Oid function, Expr *side)
{
	return add_call_column(plan, group, "side", make_call(function, list_make1(side)), INT8OID,
						   InvalidOid)
		->var;
}

/* As the server does for INTERSECT and EXCEPT. */
static Stream *
group_both_sides(const Site *site, TypedQuery *query)
{
	Stream *all = lower_append(site, query);
	Expr *side = part_number(all);
	Stream *values = distinct_rows(site, all, query->type);
	Expr *last = extreme_side(site->plan, values->rel, F_MAX_INT8, side);
	Expr *test = make_bigint_operation("=", last, make_bigint(1));

	if (query->kind == QUERY_INTERSECT)
		test = make_bigint_operation("<", extreme_side(site->plan, values->rel, F_MIN_INT8, side),
									 last);
	filter_stream(site, values, list_make1(test));
	return values;
}

static Stream *
distinct_values(const Site *site, TypedQuery *query)
{
	TypedQuery *unique =
		make_typed(QUERY_UNIQUE, query->type, CARDINALITY_PLURAL, list_make1(query_arg(query, 0)));

	unique->location = query->location;
	return lower_unique(site, unique);
}

/*
 * except(p, q) = unique(p) where not in q, and likewise for intersect
 *
 * The server can then probe an index of q, or hash it. It fails if q reads the flow, which would
 * take in the values of p.
 */
static Stream *
search_second_side(const Site *site, TypedQuery *query)
{
	Stream *values = distinct_values(site, query);
	Site among_values = rows_site(site, values);
	List *sought = value_pieces(&among_values, values->value, query->type, PIECES_KEY);
	Stream *others = lower_sequence(site, query_arg(query, 1));
	Site among_others = rows_site(site, others);
	Expr *found;

	filter_stream(
		site, others,
		pieces_equal(sought, value_pieces(&among_others, others->value, query->type, PIECES_KEY)));
	found = mark_rows(&among_values, others->rel)->expr;
	filter_stream(site, values,
				  list_make1(query->kind == QUERY_INTERSECT ? found : make_notclause(found)));
	return values;
}

/* A search would take quadratic time for values with parts that can be missing. */
static bool
can_be_searched_for(const ValueType *type)
{
	return type->kind == VALUE_SCALAR ||
		   (type->kind == VALUE_ENTITY && compares_by_identity(type->class));
}

Stream *
lower_set_operation(const Site *site, TypedQuery *query)
{
	Choice choice = {PASS_SEARCH_SETS, query->location, OPTION(false) | OPTION(true), true,
					 .doubts[false] = GROUPED_UNION_DOUBT};

	return pass_is_on(site->plan, PASS_SEARCH_SETS) && can_be_searched_for(query->type) &&
				   !query_reads_flow(query) && choose_option(site->plan, choice)
			   ? search_second_side(site, query)
			   : group_both_sides(site, query);
}
