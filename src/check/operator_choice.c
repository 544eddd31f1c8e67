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

#include "check/checker.h"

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
	if (type_notes(term->type)->always_missing)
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
		return "Put a date in quotes, as in \"2024-01-31\", or compare a part of it: extract(\"year\", x).";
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

/*
 * The operator as it is declared; "left" is NULL for a prefix one. Its opno is InvalidOid if none
 * fits, or if several do.
 */
static OperatorChoice
find_operator(const char *name, const Term *left, const Term *right)
{
	List *qualified = list_make1(makeString((char *) name));
	Oid actual[2] = {left != NULL ? operand_type(left) : InvalidOid, operand_type(right)};
	int skip = left == NULL;
	Operator tuple = left != NULL ? oper(NULL, qualified, actual[0], actual[1], true, -1)
								  : left_oper(NULL, qualified, actual[1], true, -1);
	Form_pg_operator form;
	OperatorChoice choice = {0};

	if (tuple == NULL)
	{
		FuncCandidateList all = OpernameGetCandidates(qualified, left != NULL ? 'b' : 'l', false);
		FuncCandidateList fitting;

		/* A candidate has room for two operands, and a prefix operator's is the second. */
		for (FuncCandidateList candidate = all; skip && candidate; candidate = candidate->next)
			candidate->args[0] = candidate->args[1];
		choice.ambiguous = func_match_argtypes(2 - skip, actual + skip, all, &fitting) > 0;
		return choice;
	}

	form = (Form_pg_operator) GETSTRUCT(tuple);
	choice = (OperatorChoice){form->oid, {form->oprleft, form->oprright}, form->oprresult, false};
	ReleaseSysCache(tuple);
	return choice;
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
				errhint("Say which type you mean with a cast, as in \"1 day\"::interval."),
				node_position(checker, checker->at));
	if (!OidIsValid(choice.opno))
		report_no_operator(checker, name, left, right);

	setup_parser_errposition_callback(&position, checker->body->pstate, checker->at->location);
	choice.result = enforce_generic_type_consistency(actual + skip, choice.operands + skip,
													 2 - skip, choice.result, false);
	cancel_parser_errposition_callback(&position);
	return choice;
}

/* Beside an array, a list means an array too: tags @> ["a", "b"]. */
static Term *
array_beside(Checker *checker, Term *term, const Term *other)
{
	Oid element = term_is_list(term) ? array_element_type(other->type) : InvalidOid;

	return OidIsValid(element) ? list_as_array(checker, term, element) : term;
}

static Term *
array_if_wanted(Checker *checker, Term *term, const OperatorChoice *choice, int side)
{
	Oid element = get_base_element_type(choice->operands[side]);

	if (term_is_list(term) && (OidIsValid(element) || !OidIsValid(choice->opno)))
		return list_as_array(checker, term, element);
	return term;
}

/* A list is an array, too, if the operator has no use for its items: data #> ["a", "b"]. */
void
lists_as_operands(Checker *checker, const char *name, Term **left, Term **right)
{
	OperatorChoice choice;
	Term *first;
	Term *second;

	*left = array_beside(checker, *left, *right);
	*right = array_beside(checker, *right, *left);
	if (!term_is_list(*left) && !term_is_list(*right))
		return;

	choice = find_operator(name, *left, *right);
	first = array_if_wanted(checker, *left, &choice, 0);
	second = array_if_wanted(checker, *right, &choice, 1);
	if (OidIsValid(find_operator(name, first, second).opno))
	{
		*left = first;
		*right = second;
	}
}

/*
 * Where the server finds no operator, two more readings are tried: without domains, as it does not
 * look through one over an enum, and with a choice among text literals read as a literal would be.
 */
void
adapt_operands(Checker *checker, const char *name, Term **left, Term **right)
{
	Term *first;
	Term *second;
	OperatorChoice choice;

	if (OidIsValid(find_operator(name, *left, *right).opno))
		return;
	first = literal_stand_in(checker, without_domain(checker, *left));
	second = literal_stand_in(checker, without_domain(checker, *right));
	if (!OidIsValid(find_operator(name, first, second).opno))
		return;
	choice = choose_operator(checker, name, first, second);
	*left = read_literal_choice(checker, without_domain(checker, *left), choice.operands[0]);
	*right = read_literal_choice(checker, without_domain(checker, *right), choice.operands[1]);
}

bool
is_surely_missing(const Term *term)
{
	return term != NULL && (term_is_null(term) || term->from_null);
}

/*
 * A parameter that is null must not spoil a query that runs when it has a value. The server finds
 * several meanings for day + null, and takes the null in day > current_date - null for a date.
 */
bool
is_missing_whatever_it_means(const char *name, const Term *left, const Term *right)
{
	OperatorChoice choice;

	if (!is_surely_missing(left) && !is_surely_missing(right))
		return false;
	choice = find_operator(name, left, right);
	return choice.ambiguous ||
		   (!OidIsValid(choice.opno) && (right->from_null || (left != NULL && left->from_null)));
}
