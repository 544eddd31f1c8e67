/*
 * pending.c
 *	  Giving a literal or a parameter the type that its context needs.
 *
 * As in SQL, text has no type until it meets one. It keeps waiting through the
 * combinators that only pass their values on: such a call is checked for text
 * at first, and again on arguments of the type that is then asked for. So
 * $emails:unique drops duplicates as citext does, if that is what it is compared
 * with. Text that has been through anything else is converted afterwards.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "parser/parse_coerce.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "catalog/type.h"
#include "check/lists.h"
#include "check/literals.h"
#include "check/parameters.h"
#include "check/pending.h"
#include "check/template.h"
#include "check/term.h"
#include "check/types.h"

static bool
passes_argument(const Call *call, int n)
{
	if ((call->traits & ALTERNATES) != 0 && is_condition_of_if(n, list_length(call->syntax->args)))
		return false;
	return (call->traits & (n == 0 ? PASSES_FIRST : PASSES_OTHERS)) != 0;
}

/* Lets the result of a combinator wait for its type, if all that it passes on does. */
Term *
keep_waiting(Checker *checker, const Call *call, Term *result)
{
	if ((call->traits & (PASSES_FIRST | PASSES_OTHERS)) == 0 || result->pending != NULL ||
		!(term_is_untyped(result) || term_is_plural(result)))
		return result;
	for (int n = 0; n < list_length(call->syntax->args); n++)
	{
		/* One that is not here has the values as its input, and has taken them for text. */
		if (call->args[n] == NULL || (passes_argument(call, n) && call->args[n]->pending == NULL))
			return result;
	}

	result->pending = palloc0(sizeof(Pending));
	result->pending->in_branch = checker->in_branch;
	result->pending->call = palloc(sizeof(Call));
	*result->pending->call = *call;
	return result;
}

/* Checks a combinator again, with what it passes on as values of the type or, "whole", as one. */
static Term *
check_again(Checker *checker, const Pending *pending, Oid typid, int32 typmod, bool whole)
{
	Call call = *pending->call;
	int nargs = list_length(call.syntax->args);
	SyntaxNode *at = checker->at;
	bool in_branch = checker->in_branch;
	Demand demand = checker->demand;
	Term *result;

	checker->at = call.syntax;
	checker->in_branch |= pending->in_branch;
	call.args = palloc(nargs * sizeof(Term *));
	for (int n = 0; n < nargs; n++)
	{
		Term *arg = call.args[n] = pending->call->args[n];

		if (!passes_argument(&call, n))
			continue;
		call.args[n] = whole && term_is_list(arg) ? list_as_whole(checker, arg, typid)
												  : give_type(checker, arg, typid, typmod);
		call.args[n]->direction = arg->direction;
		call.args[n]->descending = arg->descending;
	}
	result = call.check(checker, &call);
	checker->at = at;
	checker->demand = demand;
	checker->in_branch = in_branch;
	return result;
}

/* An "if" or a coalesce of lists, as one of arrays or of JSON values. */
Term *
choose_among_wholes(Checker *checker, Term *choice, Oid typid)
{
	return check_again(checker, choice->pending, typid, -1, true);
}

/* The term with the type that it has by default. */
Term *
stop_waiting(Checker *checker, Term *term)
{
	Term *settled = copy_term(term);

	term_query(checker, settled);
	settled->pending = NULL;
	if (term_is_untyped(term))
	{
		settled->type = with_aliases(plain_type(TEXTOID), type_notes(term->type)->aliases);
		type_notes(settled->type)->always_missing = term_is_missing(term);
	}
	return settled;
}

/* Text as the input function of the type reads it, which cuts nothing off to make it fit. */
static Term *
convert_text(Checker *checker, Term *text, Oid typid)
{
	text = cast_term(checker, text, getBaseType(typid), -1, COERCION_EXPLICIT);
	return cast_term(checker, text, typid, -1, COERCION_ASSIGNMENT);
}

static Term *
read_parameter(Checker *checker, const Pending *pending, Oid typid)
{
	/* Only the chosen branch may find that the value is not of the type. */
	if ((checker->in_branch || pending->in_branch) && TypeCategory(typid) != TYPCATEGORY_STRING &&
		type_can_be_named(typid))
	{
		bool in_branch = checker->in_branch;
		Term *value;

		checker->in_branch = true;
		value = convert_text(checker, json_parameter_as(checker, pending, TEXTOID), typid);
		checker->in_branch = in_branch;
		return value;
	}
	return json_parameter_as(checker, pending, typid);
}

static Term *
missing_term(Checker *checker, Oid typid, bool plural)
{
	Term *term =
		new_term(checker, QUERY_NULL, result_type(checker, typid, -1, get_typcollation(typid)),
				 CARDINALITY_OPTIONAL);

	return plural ? wrap_term(checker, QUERY_APPEND, term, CARDINALITY_PLURAL) : term;
}

/*
 * A term that is pending, untyped or missing, with each of its values of the given type. Only an
 * interval heeds "typmod" as it is read.
 */
Term *
give_type(Checker *checker, Term *term, Oid typid, int32 typmod)
{
	Pending *pending = term->pending;
	Term *result;

	check_stack_depth();
	count_work(checker, term_is_literal(term) ? term->size : 1);
	if (get_typtype(typid) == TYPTYPE_PSEUDO)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("a literal cannot be read as type %s", format_type_be(typid)),
				term_position(checker, term));

	if (term_is_list(term) && term_is_literal(term))
		result = list_as_values(checker, term, typid);
	else if (term_is_missing(term))
		result = missing_term(checker, typid, term_is_plural(term));
	else if (pending == NULL || (pending->call != NULL && typid == term->type->typid))
		result = convert_text(checker, stop_waiting(checker, term), typid);
	else if (pending->call != NULL)
		result =
			cast_term(checker, check_again(checker, pending, getBaseType(typid), typmod, false),
					  typid, -1, COERCION_ASSIGNMENT);
	else if (pending->parameter != NULL)
		result = read_parameter(checker, pending, typid);
	else
		result = read_text(checker, pending, typid, typmod);

	result->size = Max(result->size, term->size);
	result->syntax = term->syntax;
	result->attribute = false;
	return named_after(result, term);
}

static void
count_documents(const Term *term, int *documents, int *others)
{
	const Pending *pending = term->pending;
	ListCell *cell;

	check_stack_depth();
	if (pending == NULL || term_is_missing(term))
		return;
	if (pending->text != NULL)
		++*(spells_document(pending->text, strlen(pending->text)) ? documents : others);
	if (pending->parameter != NULL && term_is_list(term))
		++*(pending->parameter->shape.documents ? documents : others);
	foreach(cell, pending->items)
		count_documents(lfirst(cell), documents, others);
	for (int n = 0; pending->call != NULL && n < list_length(pending->call->syntax->args); n++)
	{
		if (passes_argument(pending->call, n))
			count_documents(pending->call->args[n], documents, others);
	}
}

/* Whether the text that it is made of, as far as that is known, is that of arrays or JSON. */
bool
is_spelled_as_document(const Term *term)
{
	int documents = 0;
	int others = 0;

	count_documents(term, &documents, &others);
	return documents > 0 && others == 0;
}
