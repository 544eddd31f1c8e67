/*
 * operator_choice.c
 *	  Finding the server's operator for two operands, or saying why there is none.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "parser/parse_coerce.h"
#include "parser/parse_oper.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "check/arguments.h"
#include "check/lists.h"
#include "check/operator_choice.h"
#include "check/pitfalls.h"
#include "check/template.h"
#include "check/term.h"
#include "check/types.h"
#include "check/unify.h"

bool
is_equality(const char *name)
{
	return strcmp(name, "=") == 0 || strcmp(name, "<>") == 0;
}

bool
is_comparison(const char *name)
{
	return is_equality(name) || strcmp(name, "<") == 0 || strcmp(name, "<=") == 0 ||
		   strcmp(name, ">") == 0 || strcmp(name, ">=") == 0;
}

const char *
operand_label(const Term *term)
{
	if (term_is_missing(term) && term_is_untyped(term))
		return "null";
	return type_label(term->type);
}

/* For a hint: a path from an entity to a column that could be compared with "other". */
static char *
comparable_column(const Term *entity, const Term *other)
{
	EntityClass *class = entity->type->class;
	char category = TypeCategory(sql_type(other->type));

	for (int i = 0; i < class->ncolumns; i++)
	{
		if (TypeCategory(class->columns[i].typid) == category)
			return psprintf("%s.%s", term_label(entity, "p"),
							quote_rabbit_name(class->columns[i].name));
	}
	return NULL;
}

static const char *
operator_hint(const char *name, const Term *left, const Term *right)
{
	const Term *whole = left != NULL && left->type->kind != VALUE_SCALAR ? left : right;

	if (whole->type->kind == VALUE_ENTITY && left != NULL)
	{
		char *column = comparable_column(whole, whole == left ? right : left);

		if (column != NULL)
			return psprintf("Use one of its attributes, such as %s.", column);
	}
	if (whole->type->kind != VALUE_SCALAR)
		return "Use one of its attributes.";
	if (left == NULL)
		return NULL;
	if (strcmp(name, "+") == 0 && (TypeCategory(left->type->typid) == TYPCATEGORY_STRING ||
								   TypeCategory(right->type->typid) == TYPCATEGORY_STRING))
		return "To join text, use ||. To convert a value, use a cast such as x::numeric.";
	if (is_comparison(name) && TypeCategory(left->type->typid) == TYPCATEGORY_DATETIME &&
		is_integer_type(right->type->typid))
		return "Put a date in quotes, as in \"2024-01-31\", or compare a part of it: year(x).";
	if (looks_like_logic(name))
		return "To combine conditions, write & or |.";
	if (is_equality(name) &&
		OidIsValid(array_element_type(right->type)) != OidIsValid(array_element_type(left->type)))
		return "To search an array, write x in array.";
	return "Convert one side with a cast, such as x::text or x::numeric.";
}

void
report_no_operator(Checker *checker, const char *name, const Term *left, const Term *right)
{
	const char *hint = operator_hint(name, left, right);

	ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
			errmsg("operator does not exist: %s%s%s %s", left != NULL ? operand_label(left) : "",
				   left != NULL ? " " : "", name, operand_label(right)),
			hint != NULL ? errhint("%s", hint) : 0, node_position(checker, checker->at));
}

/* The operator as it is declared. Its opno is InvalidOid if none fits, or if several do. */
static OperatorChoice
look_up_operator(List *name, int nargs, Oid *types)
{
	Operator tuple = nargs == 2 ? oper(NULL, name, types[0], types[1], true, -1)
								: left_oper(NULL, name, types[0], true, -1);
	Form_pg_operator form;
	OperatorChoice choice = {0};

	if (tuple == NULL)
	{
		FuncCandidateList all = OpernameGetCandidates(name, nargs == 2 ? 'b' : 'l', false);
		FuncCandidateList fitting;

		/* A candidate has room for two operands, and a prefix operator's is the second. */
		for (FuncCandidateList candidate = all; nargs == 1 && candidate;
			 candidate = candidate->next)
			candidate->args[0] = candidate->args[1];
		choice.ambiguous = func_match_argtypes(nargs, types, all, &fitting) > 0;
		return choice;
	}

	form = (Form_pg_operator) GETSTRUCT(tuple);
	choice = (OperatorChoice){form->oid, {form->oprleft, form->oprright}, form->oprresult, false};
	ReleaseSysCache(tuple);
	return choice;
}

static List *
operator_name(const char *name)
{
	return list_make1(makeString((char *) name));
}

/* "left" is NULL for a prefix operator. */
static OperatorChoice
find_operator(const char *name, const Term *left, const Term *right)
{
	Oid types[2] = {left != NULL ? operand_type(left) : InvalidOid, operand_type(right)};
	int skip = left == NULL;

	return look_up_operator(operator_name(name), 2 - skip, types + skip);
}

/* As find_operator(), but there must be one, and its polymorphic types are resolved. */
OperatorChoice
choose_operator(Checker *checker, const char *name, const Term *left, const Term *right)
{
	Oid actual[2] = {left != NULL ? operand_type(left) : InvalidOid, operand_type(right)};
	int skip = left == NULL;
	OperatorChoice choice = find_operator(name, left, right);
	ParseCallbackState position;

	if (choice.ambiguous)
		ereport(ERROR, errcode(ERRCODE_AMBIGUOUS_FUNCTION),
				errmsg("operator %s has several meanings here", name),
				errhint("Say which type the text has, as in interval \"1 day\"."),
				node_position(checker, checker->at));
	if (!OidIsValid(choice.opno))
		report_no_operator(checker, name, left, right);

	setup_parser_errposition_callback(&position, checker->body->pstate, checker->at->location);
	choice.result = enforce_generic_type_consistency(actual + skip, choice.operands + skip,
													 2 - skip, choice.result, false);
	cancel_parser_errposition_callback(&position);
	return choice;
}

static Match
match_operator(const Resolver *resolver, int nargs, Oid *types)
{
	OperatorChoice choice = look_up_operator(resolver->name, nargs, types);
	Match match = {.found = OidIsValid(choice.opno), .declared = palloc(nargs * sizeof(Oid))};

	memcpy(match.declared, choice.operands + 2 - nargs, nargs * sizeof(Oid));
	return match;
}

/* The server does not look through a domain over an enum, so that is tried last. */
static void
fit(Checker *checker, const char *name, Term **left, Term **right, bool by_item)
{
	Resolver resolver = {match_operator, operator_name(name)};
	List *operands = *left != NULL ? list_make2(*left, *right) : list_make1(*right);

	for (int attempt = 0; attempt < 2; attempt++)
	{
		List *fitted = by_item ? fit_values(checker, &resolver, operands)
							   : fit_arguments(checker, &resolver, operands, NO_VALUES);
		Term *first = *left != NULL ? linitial(fitted) : NULL;
		bool found = OidIsValid(find_operator(name, first, llast(fitted)).opno);
		ListCell *cell;

		if (found || attempt == 0)
		{
			*left = first;
			*right = llast(fitted);
		}
		if (found)
			return;
		operands = list_copy(operands);
		foreach(cell, operands)
			lfirst(cell) = without_domain(checker, lfirst(cell));
	}
}

/* Beside an array, a list is one too, even where an item would fit: tags || ["a", "b"]. */
static void
array_beside(Checker *checker, const char *name, Term **list, Term *other)
{
	if (!term_is_list(*list) || term_is_list(other) ||
		!OidIsValid(array_element_type(other->type)) ||
		OidIsValid(array_element_type((*list)->type)) ||
		!(term_is_literal(*list) || ((*list)->pending->call->traits & CHOOSES) != 0))
		return;
	if (strcmp(name, "||") == 0)
		*list = linitial(lists_like_others(checker, list_make2(*list, other)));
	else
		*list = list_as_whole(checker, *list, other->type->typid);
}

/* Reads the operands so that there is an operator for them, if that can be done. */
void
fit_operands(Checker *checker, const char *name, Term **left, Term **right)
{
	if (*left != NULL)
	{
		array_beside(checker, name, left, *right);
		array_beside(checker, name, right, *left);
	}
	fit(checker, name, left, right, false);
}

/* Likewise, but a list stays plural. */
void
fit_operand_values(Checker *checker, const char *name, Term **left, Term **right)
{
	fit(checker, name, left, right, true);
}

/* The server finds several meanings for day + null. The operands have been fitted. */
bool
is_missing_whatever_it_means(const char *name, const Term *left, const Term *right)
{
	return (term_is_missing(right) || (left != NULL && term_is_missing(left))) &&
		   find_operator(name, left, right).ambiguous;
}
