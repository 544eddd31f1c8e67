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
#include "check/links.h"
#include "check/node.h"
#include "check/pitfalls.h"
#include "check/sequences.h"
#include "check/surroundings.h"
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
	Surroundings before = enter_argument(checker, call, values);
	Term *condition =
		check_demanding(checker, syntax_arg(call->syntax, 1), values->type, DEMAND_ONE);
	Term *term = wrap_term(checker, QUERY_FILTER, values, at_least_optional(values));

	leave(checker, before);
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

/* The keys that follow a combinator's values, which are evaluated per value. */
List *
check_keys(Checker *checker, const Call *call, Term *values, bool tagged)
{
	Surroundings before = enter_argument(checker, call, values);
	List *keys = NIL;
	ListCell *cell;

	for_each_from(cell, call->syntax->args, 1)
		keys =
			lappend(keys, check_key(checker, call, tagged ? untagged(lfirst(cell)) : lfirst(cell),
									values->type));
	leave(checker, before);
	return keys;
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
	List *keys;
	ListCell *cell;

	if (list_length(call->syntax->args) == 1)
		return check_sort_without_keys(checker, call);

	values = check_argument(checker, call, 0);
	term = wrap_term(checker, QUERY_SORT, values, CARDINALITY_PLURAL);
	keys = check_keys(checker, call, values, false);
	foreach(cell, keys)
		add_key(checker, term, lfirst(cell), ((Term *) lfirst(cell))->descending);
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
require_whole_number(Checker *checker, const Call *call, Term *count)
{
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
	return count;
}

Term *
check_whole_number(Checker *checker, const Call *call, SyntaxNode *node)
{
	Term *count = check_demanding(checker, node, call->input, DEMAND_ONE);

	refuse_direction(checker, count);
	return require_whole_number(checker, call, count);
}

static Term *
check_count(Checker *checker, const Call *call)
{
	Term *count;
	Const *constant;

	checker->demand = DEMAND_ONE;
	count = require_whole_number(checker, call, check_argument(checker, call, 1));
	count = conform_term(checker, count, plain_type(INT8OID));
	constant = term_const(count);
	if (constant != NULL && !checker->in_branch && !constant->constisnull &&
		DatumGetInt64(constant->constvalue) < 0)
		ereport(
			ERROR,
			errcode(call->variant != QUERY_SKIP
						? ERRCODE_INVALID_ROW_COUNT_IN_LIMIT_CLAUSE
						: ERRCODE_INVALID_ROW_COUNT_IN_RESULT_OFFSET_CLAUSE),
			errmsg("%s needs a number that is not negative", call->name),
			call->variant == QUERY_REVERSE
				? 0
				: errhint("To count from the end, write %s.",
						  call->variant != QUERY_SKIP ? "p:last(n)" : "p:reverse:skip(n):reverse"),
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
	bool from_end = call->variant == QUERY_REVERSE;
	Term *values = check_argument(checker, call, 0);
	Term *term;

	if (from_end)
		values = reverse_values(checker, values);
	if (list_length(call->syntax->args) == 1)
		return wrap_term(checker, QUERY_FIRST, values, CARDINALITY_OPTIONAL);

	term = wrap_term(checker, QUERY_TAKE, values, CARDINALITY_PLURAL);
	add_argument(checker, term, check_count(checker, call));
	return from_end ? reverse_values(checker, term) : term;
}

static Term *
check_reverse(Checker *checker, const Call *call)
{
	Term *values = check_argument(checker, call, 0);
	Term *term = try_server_function(checker, call->name, values);

	return term != NULL ? term : reverse_values(checker, values);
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
	ValueType *type = without_kept(with_aliases(start->type, type_notes(call->input)->aliases));
	Surroundings before = enter_frame(checker);
	Term *step;
	Term *term;

	type->typmod = -1;
	type_notes(type)->whole = false;
	step = check_node(checker, syntax_arg(call->syntax, 0), type);
	leave(checker, before);
	step = as_rows_of(checker, step, type->class);
	require_same_type(checker, call, step, type);
	step = conform_term(checker, step, type);
	require_comparable(checker, step, call->name);
	term = hide_flow(wrap_term(checker, QUERY_CONNECT, step, CARDINALITY_PLURAL));
	term->query->type = term->type = without_kept(term->type);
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
	{"first", 1, 2, check_end, QUERY_FIRST, KEEPS_NAME | PASSES_FIRST, "p:first, or p:first(n)"},
	{"last", 1, 2, check_end, QUERY_REVERSE, KEEPS_NAME | PASSES_FIRST, "p:last, or p:last(n)"},
	{"reverse", 1, 1, check_reverse, 0, KEEPS_NAME | PASSES_FIRST, "p:reverse"},
	{"append", 1, MANY, check_append, 0, PASSES_FIRST | PASSES_OTHERS, "append(p, q, ...)"},
	{"connect", 1, 1, check_connect, 0, TAKES_STEP, "p.connect(step), with a dot"},
	{NULL}
};
/* clang-format on */
