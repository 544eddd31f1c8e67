/*
 * arguments.c
 *	  Reading the arguments of a function or an operator so that one of its forms fits.
 *
 * The server chooses among the forms by the arguments' types. Some arguments
 * have more than one: a list is its items, an array or a JSON value; text that
 * has been through coalesce or the like is text, or a literal still; and the
 * type of what is always missing is only a guess. The readings are tried in
 * turn, the one that needs the least conversion first.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "parser/parse_coerce.h"
#include "utils/lsyscache.h"

#include "check/arguments.h"
#include "check/lists.h"
#include "check/literals.h"
#include "check/pending.h"
#include "check/template.h"
#include "check/types.h"

Oid *
operand_types(List *terms)
{
	Oid *types = palloc(sizeof(Oid) * list_length(terms));
	ListCell *cell;

	foreach(cell, terms)
		types[foreach_current_index(cell)] = operand_type(lfirst(cell));
	return types;
}

bool
has_missing_term(List *terms)
{
	ListCell *cell;

	foreach(cell, terms)
	{
		if (term_is_missing(lfirst(cell)))
			return true;
	}
	return false;
}

static Match
match_terms(const Resolver *resolver, List *args)
{
	return resolver->match(resolver, list_length(args), operand_types(args));
}

static bool
is_polymorphic_array(Oid typid)
{
	return typid == ANYARRAYOID || typid == ANYCOMPATIBLEARRAYOID;
}

/* The element type that the other arguments give to polymorphic argument "n", or InvalidOid. */
static Oid
element_from_others(const Match *match, List *args, int n)
{
	bool exact = IsPolymorphicTypeFamily1(match->declared[n]);
	Oid found = InvalidOid;
	ListCell *cell;

	foreach(cell, args)
	{
		Term *other = lfirst(cell);
		Oid declared = match->declared[foreach_current_index(cell)];
		Oid typid = operand_type(other);

		if (foreach_current_index(cell) == n || typid == UNKNOWNOID ||
			!IsPolymorphicType(declared) || IsPolymorphicTypeFamily1(declared) != exact)
			continue;
		if (is_polymorphic_array(declared))
			typid = term_is_list(other) ? list_element_type(other) : get_base_element_type(typid);
		else if (declared == ANYRANGEOID || declared == ANYCOMPATIBLERANGEOID)
			typid = get_range_subtype(getBaseType(typid));
		if (!OidIsValid(typid) || typid == UNKNOWNOID)
			continue;
		if (!exact)
			typid = getBaseType(typid);
		if (!OidIsValid(found) || can_coerce_type(1, &found, &typid, COERCION_IMPLICIT))
			found = typid;
	}
	return found;
}

/* Text that no context has typed, though it is more than a literal. */
static bool
is_passed_on(const Term *term)
{
	return term_is_untyped(term) && !term_is_literal(term) && !term_is_missing(term);
}

/*
 * For a term that fits both as text and as a literal: whether the literal's type is the better.
 * It is if that is a kind of text, such as citext. Beside "||", an array or JSON is meant only if
 * the term is spelled as one.
 */
static bool
prefers_literal(const Match *match, List *args, int n)
{
	Oid declared = match->declared[n];

	if (IsPolymorphicType(declared) && !is_polymorphic_array(declared))
		declared = element_from_others(match, args, n);
	if (!OidIsValid(declared) || declared == ANYOID)
		return false;
	return TypeCategory(declared) == TYPCATEGORY_STRING ||
		   is_spelled_as_document(list_nth(args, n));
}

typedef Term *(*Reading)(Checker *checker, Term *term);

static Term *
passed_on_as_text(Checker *checker, Term *term)
{
	return is_passed_on(term) ? stop_waiting(checker, term) : term;
}

static Term *
untyped_as_text(Checker *checker, Term *term)
{
	return term_is_untyped(term) ? stop_waiting(checker, term) : term;
}

static Term *
without_guess(Checker *checker, Term *term)
{
	Term *missing;

	if (type_notes(term->type)->no_elements)
	{
		term = cast_term(checker, term, TEXTOID, -1, COERCION_EXPLICIT);
		term->type = untyped_type(false);
		return term;
	}
	if (!term_is_missing(term) || term_is_untyped(term))
		return list_without_jsonb(term);
	missing = missing_result(checker, term->cardinality);
	missing->syntax = term->syntax;
	return missing;
}

/* The same List if the reading changes none of them. */
static List *
read_all(Checker *checker, List *args, Reading reading)
{
	List *read = NIL;
	bool changed = false;
	ListCell *cell;

	foreach(cell, args)
	{
		read = lappend(read, reading(checker, lfirst(cell)));
		changed |= llast(read) != lfirst(cell);
	}
	return changed ? read : args;
}

static List *
choose_text_or_literal(Checker *checker, const Resolver *resolver, List *args)
{
	List *texts = read_all(checker, args, passed_on_as_text);
	Match literal;

	if (texts == args || !match_terms(resolver, texts).found)
		return args;
	literal = match_terms(resolver, args);
	for (int n = 0; n < list_length(args); n++)
	{
		if (!literal.found ||
			(is_passed_on(list_nth(args, n)) && !prefers_literal(&literal, args, n)))
			return texts;
	}
	return args;
}

/* The arguments in a reading that fits, if there is one, with lists taken item by item. */
List *
fit_values(Checker *checker, const Resolver *resolver, List *args)
{
	List *unguessed;
	List *texts;

	args = choose_text_or_literal(checker, resolver, args);
	if (match_terms(resolver, args).found)
		return args;

	unguessed = read_all(checker, args, without_guess);
	if (unguessed != args && match_terms(resolver, unguessed).found)
		return unguessed;
	texts = read_all(checker, unguessed, untyped_as_text);
	if (texts != unguessed && match_terms(resolver, texts).found)
		return texts;
	return has_missing_term(args) ? unguessed : args;
}

static Term *
as_declared_array(Checker *checker, const Match *match, List *args, int n, bool variadic)
{
	Term *list = list_nth(args, n);
	Oid declared = match->declared[n];
	Oid own = list_element_type(list);
	Oid element;

	if (!IsPolymorphicType(declared))
		return variadic ? list_as_array(checker, list, declared)
						: list_as_whole(checker, list, declared);

	/* Where the server can widen the other argument, the list is not narrowed. */
	element = element_from_others(match, args, n);
	if (OidIsValid(element) && IsPolymorphicTypeFamily2(declared) &&
		!can_coerce_type(1, &own, &element, COERCION_IMPLICIT) &&
		can_coerce_type(1, &element, &own, COERCION_IMPLICIT))
		element = InvalidOid;
	return list_as_array(checker, list, element);
}

/* The arguments, with each list but "values" made whole where the form that matched wants that. */
static List *
wholes_as_declared(Checker *checker, const Match *match, List *args, int values)
{
	List *read = list_copy(args);

	for (int n = 0; n < list_length(args); n++)
	{
		Term *arg = list_nth(args, n);
		bool variadic = match->variadic && n == list_length(args) - 1;

		if (n == values)
			continue;
		if (term_is_list(arg) &&
			(variadic || list_becomes_whole(checker, arg, match->declared[n]) ||
			 (match->json_array && is_json_type(arg->type->typid) && !list_holds_lists(arg))))
			lfirst(list_nth_cell(read, n)) = as_declared_array(checker, match, args, n, variadic);
		else if (term_is_untyped(arg) && is_polymorphic_array(match->declared[n]) &&
				 is_spelled_as_document(arg) && !OidIsValid(element_from_others(match, args, n)))
			lfirst(list_nth_cell(read, n)) = give_type(checker, arg, TEXTARRAYOID, -1);
	}
	return read;
}

/* Whether the call and its context can take the lists that are left as plural. */
static bool
has_room_for_lists(const Checker *checker, List *args, int values)
{
	int lists = 0;
	int plurals = 0;
	ListCell *cell;

	foreach(cell, args)
	{
		lists += term_is_list(lfirst(cell)) && foreach_current_index(cell) != values;
		plurals += term_is_plural(lfirst(cell));
	}
	return lists == 0 || (plurals == 1 && values == NO_VALUES && checker->demand != DEMAND_ONE);
}

/* The match if each list but "values" is an array of its own type, or else has no type at all. */
static Match
match_wholes(const Resolver *resolver, List *args, int values, bool untyped)
{
	Oid *types = operand_types(args);
	Oid fallback = TEXTOID;
	ListCell *cell;

	foreach(cell, args)
	{
		if (foreach_current_index(cell) != values && term_is_list(lfirst(cell)) &&
			!term_is_untyped(lfirst(cell)))
			fallback = list_element_type(lfirst(cell));
	}
	for (int n = 0; n < list_length(args); n++)
	{
		Oid element;

		if (n == values || !term_is_list(list_nth(args, n)))
			continue;
		element = list_element_type(list_nth(args, n));
		types[n] =
			untyped ? UNKNOWNOID : get_array_type(element == UNKNOWNOID ? fallback : element);
		if (!OidIsValid(types[n]))
			return (Match){0};
	}
	return resolver->match(resolver, list_length(args), types);
}

/* filter($x = ["a"]) is a slip for "in". It is not to be mended by reading $x as an array. */
static bool
has_plain_text(List *args)
{
	ListCell *cell;

	foreach(cell, args)
	{
		Term *arg = lfirst(cell);

		if (term_is_untyped(arg) && !term_is_plural(arg) && !term_is_missing(arg))
			return true;
	}
	return false;
}

/*
 * As fit_values(), but a list becomes an array or a JSON value where only that fits. For an
 * aggregate, argument number "values" is the one that is plural; otherwise that is NO_VALUES.
 */
List *
fit_arguments(Checker *checker, const Resolver *resolver, List *args, int values)
{
	List *by_item;
	bool has_choice = false;
	Match match;
	ListCell *cell;

	foreach(cell, args)
	{
		Term *arg = lfirst(cell);

		has_choice |= type_notes(arg->type)->no_elements || arg->pending != NULL ||
					  term_is_untyped(arg) || term_is_missing(arg);
	}
	if (!has_choice)
		return args;

	by_item = fit_values(checker, resolver, args);
	match = match_terms(resolver, by_item);
	if (match.found)
	{
		by_item = wholes_as_declared(checker, &match, by_item, values);
		if (has_room_for_lists(checker, by_item, values) ||
			(values == NO_VALUES && has_plain_text(args)))
			return by_item;
	}

	for (int untyped = 0; untyped <= 1; untyped++)
	{
		List *wholes;

		match = match_wholes(resolver, args, values, untyped);
		if (!match.found)
			continue;
		wholes = wholes_as_declared(checker, &match, args, values);

		/* An aggregate has no use for the items, even where it takes a value of any type. */
		foreach(cell, values != NO_VALUES ? wholes : NIL)
		{
			if (foreach_current_index(cell) != values && term_is_list(lfirst(cell)))
				lfirst(cell) = list_as_array(checker, lfirst(cell), InvalidOid);
		}
		wholes = fit_values(checker, resolver, wholes);
		if (match_terms(resolver, wholes).found)
			return wholes;
	}
	return by_item;
}

/*
 * Notes that a result is always missing if its operands make it so. Its type then rests on a
 * guess at theirs, and a query that runs when a parameter has a value must not fail for that.
 */
Term *
missing_if_operand_is(Term *result, List *operands, bool strict)
{
	bool no_elements = result->type->typid == TEXTARRAYOID && operands != NIL;
	ListCell *cell;

	foreach(cell, result->type->kind == VALUE_SCALAR ? operands : NIL)
	{
		Term *operand = lfirst(cell);

		no_elements &= term_is_missing(operand) || type_notes(operand->type)->no_elements;
		if (term_is_missing(operand) && (strict || term_is_plural(operand)))
		{
			result->type = with_aliases(result->type, NULL);
			type_notes(result->type)->always_missing = true;
			return result;
		}
	}
	type_notes(result->type)->no_elements |= no_elements;
	return result;
}
