/*
 * sequences.c
 *	  The combinators that filter, order, cut and join sequences.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "parser/parse_coerce.h"
#include "utils/lsyscache.h"

#include "check/combinators.h"
#include "check/functions.h"
#include "check/integrality.h"
#include "check/node.h"
#include "check/pitfalls.h"
#include "check/sequences.h"
#include "check/template.h"
#include "check/term.h"
#include "check/types.h"
#include "check/unify.h"

/* Of a query that may drop values. */
static QueryCardinality
at_least_optional(const Term *term)
{
	return Max(term->cardinality, CARDINALITY_OPTIONAL);
}

static Term *
check_filter(Checker *checker, const Call *call)
{
	Term *values = check_argument(checker, call, 0);
	Term *condition =
		check_demanding(checker, syntax_arg(call->syntax, 1), values->type, DEMAND_ONE);
	Term *term = wrap_term(checker, QUERY_FILTER, values, at_least_optional(values));

	refuse_direction(checker, condition);
	condition = require_boolean(checker, condition, call->name);
	if (term_is_plural(condition))
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("the condition of filter is plural"),
				errdetail("It can have many answers for one %s.", type_label(values->type)),
				errhint("Write any(condition) if one true answer is enough, or all(condition) if "
						"every one must be true."),
				term_position(checker, condition));
	add_argument(checker, term, condition);
	return term;
}

/* A key of sort, group and the like, which may be marked by asc or desc. */
Term *
check_key(Checker *checker, const Call *call, SyntaxNode *node, ValueType *input)
{
	Term *key = check_demanding(checker, node, input, DEMAND_ONE);

	warn_of_quoted_attribute(checker, key->direction == node ? syntax_arg(node, 0) : node, input);

	if (term_is_plural(key))
	{
		const char *label = term_label(key, "key");

		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("a key of %s cannot be plural", call->name),
				errdetail("This one can have many values for one %s.", type_label(input)),
				key->type->kind == VALUE_SCALAR
					? errhint("Reduce them to one, as in max(%s) or count(%s).", label, label)
					: errhint("Reduce them to one, as in count(%s).", label),
				term_position(checker, key));
	}
	require_comparable(checker, key, call->name);
	return key;
}

Term *
sort_values(Checker *checker, Term *values, bool descending)
{
	Term *term;

	if (!term_is_plural(values))
		return values;
	term = wrap_term(checker, QUERY_SORT, values, CARDINALITY_PLURAL);
	add_key(checker, term, here_term(checker, values->type), descending);
	return term;
}

static Term *
check_sort_without_keys(Checker *checker, const Call *call)
{
	Term *values = check_directed_argument(checker, call, 0);
	bool descending = values->descending;
	Term *term =
		values->direction == NULL ? try_server_function(checker, call->name, values) : NULL;

	if (term != NULL)
		return term;
	values->direction = NULL;
	values->descending = false;
	require_comparable(checker, values, call->name);
	warn_of_single_value(checker, call, values);
	return sort_values(checker, values, descending);
}

static Term *
check_sort(Checker *checker, const Call *call)
{
	Term *values;
	Term *term;
	ListCell *cell;

	if (list_length(call->syntax->args) == 1)
		return check_sort_without_keys(checker, call);

	values = check_argument(checker, call, 0);
	term = wrap_term(checker, QUERY_SORT, values, CARDINALITY_PLURAL);
	for_each_from(cell, call->syntax->args, 1)
	{
		Term *key = check_key(checker, call, lfirst(cell), values->type);

		add_key(checker, term, key, key->descending);
	}
	return term_is_plural(values) ? term : values;
}

/* asc and desc leave no node: they mark the term for the combinator that takes it as a key. */
static Term *
check_direction(Checker *checker, const Call *call)
{
	Term *term = check_directed(checker, syntax_arg(call->syntax, 0), call->input);

	term->direction = call->syntax;
	term->descending = call->variant != 0;
	return term;
}

static Term *
check_count(Checker *checker, const Call *call)
{
	Term *count;
	Const *constant;

	checker->demand = DEMAND_ONE;
	count = check_argument(checker, call, 1);

	if (term_is_plural(count))
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("%s needs one number, not a plural query", call->name),
				term_position(checker, count));
	if (!term_is_untyped(count) && !type_is_whole(count->type))
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("%s needs an integer, not %s", call->name, type_label(count->type)),
				TypeCategory(sql_type(count->type)) == TYPCATEGORY_NUMERIC
					? errhint("Divide with div(a, b), or round with a cast: x::integer.")
					: errhint("To choose values by a condition, use filter."),
				term_position(checker, count));

	count = conform_term(checker, count, plain_type(INT8OID));
	constant = term_const(count);
	if (constant != NULL && !checker->in_branch && !constant->constisnull &&
		DatumGetInt64(constant->constvalue) < 0)
		ereport(ERROR,
				errcode(call->variant == QUERY_TAKE
							? ERRCODE_INVALID_ROW_COUNT_IN_LIMIT_CLAUSE
							: ERRCODE_INVALID_ROW_COUNT_IN_RESULT_OFFSET_CLAUSE),
				errmsg("%s needs a number that is not negative", call->name),
				errhint("To count from the end, write p:reverse:%s(n).", call->name),
				term_position(checker, count));
	return count;
}

/* take and skip. */
static Term *
check_slice(Checker *checker, const Call *call)
{
	Term *values = check_argument(checker, call, 0);
	Term *term = wrap_term(checker, call->variant, values, at_least_optional(values));

	add_argument(checker, term, check_count(checker, call));
	return term;
}

static Term *
reverse_values(Checker *checker, Term *values)
{
	return term_is_plural(values) ? wrap_term(checker, QUERY_REVERSE, values, CARDINALITY_PLURAL)
								  : values;
}

/* first and last. */
static Term *
check_end(Checker *checker, const Call *call)
{
	Term *values = check_argument(checker, call, 0);

	return wrap_term(checker, QUERY_FIRST,
					 call->variant != 0 ? reverse_values(checker, values) : values,
					 CARDINALITY_OPTIONAL);
}

static Term *
check_reverse(Checker *checker, const Call *call)
{
	Term *values = check_argument(checker, call, 0);
	Term *term = try_server_function(checker, call->name, values);

	return term != NULL ? term : reverse_values(checker, values);
}

static Term *
check_unique(Checker *checker, const Call *call)
{
	Term *values = check_argument(checker, call, 0);

	require_comparable(checker, values, call->name);
	return term_is_plural(values) ? wrap_term(checker, QUERY_UNIQUE, values, CARDINALITY_PLURAL)
								  : values;
}

Term *
append_terms(Checker *checker, List *terms, const char *user)
{
	ValueType *type = unify_terms(checker, &terms, user);
	Term *term = new_term(checker, QUERY_APPEND, type, CARDINALITY_PLURAL);
	ListCell *cell;

	foreach(cell, terms)
		add_argument(checker, term, lfirst(cell));
	return term;
}

static Term *
check_append(Checker *checker, const Call *call)
{
	return append_terms(checker, check_arguments(checker, call, 0), call->name);
}

static void
require_same_type(Checker *checker, const Call *call, const Term *step, const ValueType *start)
{
	bool scalars = start->kind == VALUE_SCALAR && step->type->kind == VALUE_SCALAR;

	if (scalars
			? step->type->untyped || term_is_missing(step) || type_notes(start)->always_missing ||
				  can_coerce_type(1, &step->type->typid, &start->typid, COERCION_IMPLICIT)
			: start->kind != VALUE_VOID && can_conform(step->type, start))
		return;
	ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
			errmsg("connect needs a step that leads back to the same type"),
			errdetail("This one leads from %s to %s.", type_label(start), type_label(step->type)),
			scalars ? errhint("Cast the start or the step, so that their types agree.")
			: call->syntax->piped || start->kind == VALUE_VOID
				? errhint("Start from a value, as in employee.connect(manager).")
				: 0,
			term_position(checker, step));
}

/* What a scalar leads to need not fit its domain or its type modifier, so it sheds both. */
static Term *
check_connect(Checker *checker, const Call *call)
{
	Term *start = without_domain(checker, here_term(checker, call->input));
	ValueType *type = with_aliases(start->type, type_notes(call->input)->aliases);
	Term *step;
	Term *term;

	type->typmod = -1;
	type_notes(type)->whole = false;
	step = check_node(checker, syntax_arg(call->syntax, 0), type);
	require_same_type(checker, call, step, type);
	step = conform_term(checker, step, type);
	require_comparable(checker, step, call->name);
	term = wrap_term(checker, QUERY_CONNECT, step, CARDINALITY_PLURAL);
	return type->typid == call->input->typid ? term : compose_terms(checker, start, term);
}

/* clang-format off */
const Combinator sequence_combinators[] = {
	{"filter", 2, 2, check_filter, 0, KEEPS_NAME, "p:filter(condition), joining conditions with &"},
	{"sort", 1, MANY, check_sort, 0, KEEPS_NAME | PASSES_FIRST, "p:sort(key, ...)"},
	{"asc", 1, 1, check_direction, false, KEEPS_NAME, "p:sort(key:asc)"},
	{"desc", 1, 1, check_direction, true, KEEPS_NAME, "p:sort(key:desc)"},
	{"take", 2, 2, check_slice, QUERY_TAKE, KEEPS_NAME | PASSES_FIRST, "p:take(n)"},
	{"skip", 2, 2, check_slice, QUERY_SKIP, KEEPS_NAME | PASSES_FIRST, "p:skip(n)"},
	{"first", 1, 1, check_end, false, KEEPS_NAME | PASSES_FIRST, "p:first, or p:take(n)"},
	{"last", 1, 1, check_end, true, KEEPS_NAME | PASSES_FIRST, "p:last, or p:reverse:take(n)"},
	{"reverse", 1, 1, check_reverse, 0, KEEPS_NAME | PASSES_FIRST, "p:reverse"},
	{"unique", 1, 1, check_unique, 0, KEEPS_NAME | PASSES_FIRST, "unique(p.x), or p:select(x, y):unique"},
	{"append", 1, MANY, check_append, 0, PASSES_FIRST | PASSES_OTHERS, "append(p, q, ...)"},
	{"connect", 1, 1, check_connect, 0, TAKES_STEP, "p.connect(step), with a dot"},
	{NULL}
};
/* clang-format on */
