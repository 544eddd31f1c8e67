/*
 * sets.c
 *	  The combinators that give each value once.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"

#include "check/aggregates.h"
#include "check/combinators.h"
#include "check/node.h"
#include "check/operators.h"
#include "check/records.h"
#include "check/sequences.h"
#include "check/template.h"
#include "check/term.h"
#include "check/types.h"
#include "check/unify.h"

static Term *
distinct_values(Checker *checker, const Call *call, Term *values)
{
	Term *term;

	require_comparable(checker, values, call->name);
	if (!term_is_plural(values))
		return values;
	term = wrap_term(checker, QUERY_UNIQUE, values, CARDINALITY_PLURAL);
	term->query->type = term->type = without_kept(values->type);
	return term;
}

static Term *
members_of(Checker *checker, const Term *groups)
{
	return field_term(checker, groups->type, list_length(groups->type->fields) - 1);
}

/* unique(p, k)  =  p:group(k).first(members) */
static Term *
check_unique(Checker *checker, const Call *call)
{
	Term *values = check_argument(checker, call, 0);
	Term *groups;
	Term *first;

	if (list_length(call->syntax->args) == 1)
		return distinct_values(checker, call, values);
	groups = plain_groups(checker, values, check_keys(checker, call, values, false));
	first = wrap_term(checker, QUERY_FIRST, members_of(checker, groups), CARDINALITY_OPTIONAL);
	return term_is_plural(values) ? named_after(compose_terms(checker, groups, first), values)
								  : values;
}

static Term *
check_union(Checker *checker, const Call *call)
{
	return distinct_values(checker, call,
						   append_terms(checker, check_arguments(checker, call, 0), call->name));
}

/* A record of each value and of whether it is from the second side. */
static Term *
with_side(Checker *checker, Term *values, bool second)
{
	Term *side = value_term(checker, (Expr *) makeBoolConst(second, false), CARDINALITY_SINGULAR);

	return select_term(checker, values, list_make2(here_term(checker, values->type), side));
}

/*
 * Both sides are grouped together, as the server does for INTERSECT and EXCEPT. A search for each
 * value would take quadratic time for records whose fields can be missing.
 */
static Term *
check_set_operation(Checker *checker, const Call *call)
{
	List *sides = check_arguments(checker, call, 0);
	Term *all;
	Term *groups;
	Term *seconds;
	Term *test;

	unify_terms(checker, &sides, call->name);
	all = append_terms(checker,
					   list_make2(with_side(checker, linitial(sides), false),
								  with_side(checker, lsecond(sides), true)),
					   call->name);
	require_comparable(checker, field_term(checker, all->type, 0), call->name);
	groups = plain_groups(checker, all, list_make1(field_term(checker, all->type, 0)));

	seconds =
		compose_terms(checker, members_of(checker, groups), field_term(checker, all->type, 1));
	test = aggregate_term(checker, AGGREGATE_ANY, seconds);
	if (call->variant != 0)
		test = logic_term(
			checker, AND_EXPR,
			list_make2(test,
					   negation_term(checker, aggregate_term(checker, AGGREGATE_ALL, seconds))));
	else
		test = negation_term(checker, test);
	groups = wrap_term(checker, QUERY_FILTER, groups, CARDINALITY_PLURAL);
	add_argument(checker, groups, test);
	return compose_terms(checker, groups, field_term(checker, groups->type, 0));
}

#define OF_SETS (PASSES_FIRST | PASSES_OTHERS | YIELDS)

/* clang-format off */
const Combinator set_combinators[] = {
	{"unique", 1, MANY, check_unique, 0, KEEPS_NAME | PASSES_FIRST, "unique(p), or p:unique(key, ...)"},
	{"union", 1, MANY, check_union, 0, OF_SETS, "union(p, q, ...)"},
	{"intersect", 2, 2, check_set_operation, true, OF_SETS, "intersect(p, q)"},
	{"except", 2, 2, check_set_operation, false, OF_SETS, "except(p, q)"},
	{NULL}
};
/* clang-format on */
