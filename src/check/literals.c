/*
 * literals.c
 *	  Literals and lists, and giving them the type that their context needs.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "parser/parse_coerce.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "check/checker.h"

/* Each use of a literal copies it, so a long one counts as several nodes. */
#define BYTES_PER_NODE 64

/* Typed as in SQL: integer, bigint or numeric. */
Const *
number_const(const char *text)
{
	A_Const number = {.type = T_A_Const, .location = -1};

	number.val.fval.type = T_Float;
	number.val.fval.fval = (char *) text;
	return make_const(NULL, &number);
}

Term *
pending_term(Checker *checker, ValueType *type, QueryCardinality cardinality)
{
	Term *term = palloc0(sizeof(Term));

	term->pending = palloc0(sizeof(Pending));
	term->pending->location = checker->at->location;
	term->type = type;
	term->cardinality = cardinality;
	term->size = 1;
	term->syntax = checker->at;
	term->constant = true;
	return term;
}

Term *
check_literal(Checker *checker, SyntaxNode *node)
{
	ParseCallbackState position;
	Const *constant;
	Term *term;

	if (node->kind == SYNTAX_NULL)
		return pending_term(checker, untyped_type(true), CARDINALITY_OPTIONAL);
	if (node->kind == SYNTAX_BOOLEAN)
		return value_term(checker, (Expr *) makeBoolConst(strcmp(node->text, "true") == 0, false),
						  CARDINALITY_SINGULAR);
	if (node->kind == SYNTAX_STRING)
	{
		term = pending_term(checker, untyped_type(false), CARDINALITY_SINGULAR);
		term->pending->text = node->text;
		grow_term(checker, term, (int) (strlen(node->text) / BYTES_PER_NODE));
		return term;
	}
	setup_parser_errposition_callback(&position, checker->body->pstate, node->location);
	constant = number_const(node->text);
	cancel_parser_errposition_callback(&position);
	return value_term(checker, (Expr *) constant, CARDINALITY_SINGULAR);
}

/* A list of single scalars is kept as an array; any other is a concatenation. */
Term *
check_list(Checker *checker, SyntaxNode *node, ValueType *input)
{
	List *items = check_nodes(checker, node->args, input);
	ValueType *type = common_type(checker, items);
	Term *list;
	ListCell *cell;

	if (type == NULL || type->kind != VALUE_SCALAR || !OidIsValid(get_array_type(type->typid)))
		return append_terms(checker, items, "a list");

	list = pending_term(checker, with_aliases(type, NULL), CARDINALITY_PLURAL);
	list->pending->items = items;
	foreach(cell, items)
	{
		Term *item = lfirst(cell);

		if (term_is_plural(item))
			return append_terms(checker, items, "a list");
		list->constant &= item->constant;
		grow_term(checker, list, item->size);
	}
	return list;
}

/* "today" and the like are read when the query runs, which may be long after it is compiled. */
static bool
depends_on_clock(const char *text, Oid typid)
{
	static const char *const words[] = {"now", "today", "tomorrow", "yesterday"};
	Oid base = getBaseType(typid);
	Oid element = get_element_type(base);
	Oid subtype = get_range_subtype(base);

	if (OidIsValid(element) || OidIsValid(subtype))
		return depends_on_clock(text, OidIsValid(element) ? element : subtype);
	if (TypeCategory(base) != TYPCATEGORY_DATETIME)
		return false;
	for (; *text != '\0'; text++)
	{
		for (int i = 0; i < (int) lengthof(words); i++)
		{
			if (pg_strncasecmp(text, words[i], strlen(words[i])) == 0)
				return true;
		}
	}
	return false;
}

static Term *
read_text(Checker *checker, const Pending *literal, Oid typid, int32 typmod)
{
	ParseState *pstate = checker->body->pstate;
	Const *unknown =
		makeConst(UNKNOWNOID, -1, InvalidOid, -2, CStringGetDatum(literal->text), false, false);
	Template template = {0};
	Node *value;

	unknown->location = literal->location;
	value = coerce_type(pstate, (Node *) unknown, UNKNOWNOID, typid, typmod, COERCION_IMPLICIT,
						COERCE_IMPLICIT_CAST, -1);
	if (depends_on_clock(literal->text, typid))
	{
		Const *text = makeConst(TEXTOID, -1, DEFAULT_COLLATION_OID, -1,
								CStringGetTextDatum(literal->text), false, false);

		value = coerce_type(pstate, (Node *) text, TEXTOID, typid, -1, COERCION_EXPLICIT,
							COERCE_EXPLICIT_CAST, -1);
	}
	return template_term(checker, QUERY_SCALAR, &template, value);
}

/* One constant, unless an item is not one. */
static Node *
fold_array(ArrayExpr *array)
{
	ArrayBuildState *state = initArrayResult(array->element_typeid, CurrentMemoryContext, false);
	ListCell *cell;

	foreach(cell, array->elements)
	{
		Const *item = lfirst(cell);

		if (!IsA(item, Const))
			return (Node *) array;
		accumArrayResult(state, item->constvalue, item->constisnull, array->element_typeid,
						 CurrentMemoryContext);
	}
	return (Node *) makeConst(array->array_typeid, -1, get_typcollation(array->array_typeid), -1,
							  makeArrayResult(state, CurrentMemoryContext), false, false);
}

/*
 * A pending list as an array of "element" or, where its items do not convert to that implicitly,
 * of their own type.
 */
Term *
list_as_array(Checker *checker, Term *list, Oid element)
{
	ArrayExpr *array = makeNode(ArrayExpr);
	Template template = {0};
	Term *term;
	ListCell *cell;

	if (!OidIsValid(element) || !OidIsValid(get_array_type(element)) ||
		!(list->type->untyped ||
		  can_coerce_type(1, &list->type->typid, &element, COERCION_IMPLICIT)))
		element = list->type->typid;
	array->element_typeid = element;
	array->array_typeid = get_array_type(element);
	array->location = -1;

	foreach(cell, list->pending->items)
	{
		Term *item = cast_term(checker, lfirst(cell), element, -1, COERCION_EXPLICIT);

		CHECK_FOR_INTERRUPTS();
		array->elements = lappend(array->elements, template_operand(checker, &template, item));
	}
	if (list->pending->parameter != NULL)
		term = value_term(
			checker, json_parameter_value(checker, list->pending->parameter, array->array_typeid),
			CARDINALITY_SINGULAR);
	else
		term = template_term(checker, QUERY_SCALAR, &template, fold_array(array));
	term->syntax = list->syntax;
	return named_after(term, list);
}

Term *
unnest_term(Checker *checker, Term *array)
{
	Oid element = array_element_type(array->type);
	Template template = {0};
	Node *operand;
	FuncExpr *call;
	Term *term;

	array = without_domain(checker, array);
	operand = template_operand(checker, &template, array);
	call = makeFuncExpr(F_UNNEST_ANYARRAY, element, list_make1(operand), InvalidOid, InvalidOid,
						COERCE_EXPLICIT_CALL);
	call->funcretset = true;
	term = template_term(checker, QUERY_SET_FUNCTION, &template, (Node *) call);
	term->syntax = array->syntax;
	return term;
}

/* A pending term as a value of the given type. Only an interval heeds "typmod" as it is read. */
Term *
give_type(Checker *checker, Term *term, Oid typid, int32 typmod)
{
	Pending *pending = term->pending;
	Term *result;

	count_work(checker, term->size);
	if (get_typtype(typid) == TYPTYPE_PSEUDO)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("a literal cannot be read as type %s", format_type_be(typid)),
				term_position(checker, term));

	if (term_is_plural(term))
	{
		result = unnest_term(checker, list_as_array(checker, term, typid));
		if (result->type->typid != typid)
			result = cast_term(checker, result, typid, -1, COERCION_EXPLICIT);
	}
	else if (pending->parameter != NULL)
	{
		ParseCallbackState position;

		setup_parser_errposition_callback(&position, checker->body->pstate, pending->location);
		result = value_term(checker, json_parameter_value(checker, pending->parameter, typid),
							CARDINALITY_SINGULAR);
		cancel_parser_errposition_callback(&position);
	}
	else if (pending->text != NULL)
		result = read_text(checker, pending, typid, typmod);
	else
		result =
			new_term(checker, QUERY_NULL, result_type(checker, typid, -1, get_typcollation(typid)),
					 CARDINALITY_OPTIONAL);

	result->size = Max(result->size, term->size);
	result->syntax = term->syntax;
	return named_after(result, term);
}

/* A choice among text literals, such as coalesce($since, "2024-01-01"), has been made text. */
static bool
is_literal_choice(const Term *term)
{
	return term->type->untyped && term->pending == NULL;
}

/* For finding an operator or function that takes no text: a literal in place of such a choice. */
Term *
literal_stand_in(Checker *checker, Term *term)
{
	return is_literal_choice(term) ? pending_term(checker, untyped_type(false), term->cardinality)
								   : term;
}

/* Such a choice as the type that was then found for it. Any other term stays as it is. */
Term *
read_literal_choice(Checker *checker, Term *term, Oid typid)
{
	if (!is_literal_choice(term) || get_typtype(typid) == TYPTYPE_PSEUDO)
		return term;
	return cast_term(checker, term, typid, -1, COERCION_EXPLICIT);
}
