/*
 * sets.c
 *	  The combinators that give each value once.
 */
#include "postgres.h"

#include "check/combinators.h"
#include "check/links.h"
#include "check/node.h"
#include "check/records.h"
#include "check/sequences.h"
#include "check/term.h"
#include "check/types.h"

static Term *
distinct_values(Checker *checker, const Call *call, Term *values)
{
	Term *term;

	require_comparable(checker, values, call->name);
	if (!term_is_plural(values))
		return values;
	term = wrap_term(checker, QUERY_UNIQUE, values, CARDINALITY_PLURAL);
	term->query->type = term->type = without_kept(values->type);
	term->query->link = indexed_link_of_values(values->type);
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

static Term *
check_set_operation(Checker *checker, const Call *call)
{
	Term *term = append_terms(checker, check_arguments(checker, call, 0), call->name);

	require_comparable(checker, term, call->name);
	term->query->kind = (QueryKind) call->variant;
	term->query->type = term->type = without_kept(term->type);
	return term;
}

#define OF_SETS (PASSES_FIRST | PASSES_OTHERS | YIELDS)

/* clang-format off */
const Combinator set_combinators[] = {
	{"unique", 1, MANY, check_unique, 0, KEEPS_NAME | PASSES_FIRST, "unique(p), or p:unique(key, ...)"},
	{"union", 1, MANY, check_union, 0, OF_SETS, "union(p, q, ...)"},
	{"intersect", 2, 2, check_set_operation, QUERY_INTERSECT, OF_SETS, "intersect(p, q)"},
	{"except", 2, 2, check_set_operation, QUERY_EXCEPT, OF_SETS, "except(p, q)"},
	{NULL}
};
/* clang-format on */
