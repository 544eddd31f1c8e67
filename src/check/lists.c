/*
 * lists.c
 *	  Lists and JSON arrays: as plural queries, as arrays, and as JSON values.
 *
 * A list is plural unless its context has use for it "whole", as one value.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "parser/parse_coerce.h"
#include "utils/array.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "catalog/type.h"
#include "check/aggregates.h"
#include "check/forms.h"
#include "check/functions.h"
#include "check/lists.h"
#include "check/literals.h"
#include "check/node.h"
#include "check/parameters.h"
#include "check/pending.h"
#include "check/sequences.h"
#include "check/template.h"
#include "check/term.h"
#include "check/types.h"
#include "check/unify.h"

static Term *
concatenation(Checker *checker, List *items)
{
	Term *term = append_terms(checker, items, "a list");

	term->parts = items;
	return term;
}

/* One with a plural query among its items can only be a concatenation. */
Term *
check_list(Checker *checker, SyntaxNode *node, ValueType *input)
{
	List *items = check_nodes(checker, node->args, input);
	ValueType *type = common_type(checker, items);
	Term *list;
	ListCell *cell;

	if (type == NULL || type->kind != VALUE_SCALAR)
		return concatenation(checker, items);

	list = pending_term(checker, with_aliases(type, NULL), CARDINALITY_PLURAL);
	list->parts = list->pending->items = items;
	foreach(cell, items)
	{
		Term *item = lfirst(cell);

		if (term_is_plural(item) && !term_is_list(item))
			return concatenation(checker, items);
		list->constant &= item->constant;
		list->reads |= item->reads;
		grow_term(checker, list, item->size);
	}
	return list;
}

bool
list_holds_lists(const Term *list)
{
	ListCell *cell;

	if (list->pending->parameter != NULL)
		return list->pending->parameter->shape.is_nested;
	foreach(cell, list->pending->items)
	{
		if (term_is_list(lfirst(cell)))
			return true;
	}
	return false;
}

static bool
holds_arrays(const Term *list)
{
	return OidIsValid(array_element_type(list->type));
}

/* What the elements are if nothing else decides; unknown if they are untyped. */
Oid
list_element_type(const Term *list)
{
	if (list->pending->parameter != NULL && list_holds_lists(list))
	{
		Oid leaf = list->pending->parameter->shape.leaf_type;

		return OidIsValid(leaf) ? leaf : UNKNOWNOID;
	}
	return holds_arrays(list) ? array_element_type(list->type) : operand_type(list);
}

/* [1, "2"] is jsonb as a parameter. Where that does not fit, it is read as the list would be. */
Term *
list_without_jsonb(Term *term)
{
	JsonShape shape;

	if (!term_is_list(term) || term->pending->parameter == NULL)
		return term;
	shape = term->pending->parameter->shape;
	if (shape.is_nested || shape.type == shape.leaf_type)
		return term;
	term = copy_term(term);
	term->query = NULL;
	term->type = plain_type(shape.leaf_type);
	return term;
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

/* A number that is too wide for the element is read as it would be in '{1}', and never rounded. */
static Term *
item_as(Checker *checker, Term *item, Oid typid)
{
	if (term_is_list(item))
		return list_as_whole(checker, item, typid);
	if (!term_is_untyped(item) && !term_is_missing(item) &&
		!can_coerce_type(1, &item->type->typid, &typid, COERCION_IMPLICIT) &&
		!(is_integer_type(item->type->typid) && is_integer_type(getBaseType(typid))))
	{
		item = cast_term(checker, item, TEXTOID, -1, COERCION_EXPLICIT);
		item = cast_term(checker, item, getBaseType(typid), -1, COERCION_EXPLICIT);
	}
	return cast_term(checker, item, typid, -1, COERCION_ASSIGNMENT);
}

/* The items have been converted to "element" or, for one more dimension, to its array type. */
static Term *
array_term(Checker *checker, List *items, Oid element, bool nested)
{
	ArrayExpr *array = makeNode(ArrayExpr);
	Template template = {0};

	array->element_typeid = element;
	array->array_typeid = get_array_type(element);
	array->multidims = nested;
	array->elements = template_operands(checker, &template, items);
	array->location = -1;
	return template_term(checker, QUERY_SCALAR, &template,
						 nested ? (Node *) array : fold_array(array));
}

static Term *
items_as_array(Checker *checker, const Term *list, Oid element)
{
	bool nested = list_holds_lists(list) || holds_arrays(list);
	List *items = NIL;
	ListCell *cell;

	foreach(cell, list->pending->items)
	{
		Term *item = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (nested && !term_is_list(item) && !holds_arrays(item) && !term_is_untyped(item))
			ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
					errmsg("an array cannot hold both lists and single values"),
					term_position(checker, item));
		items = lappend(items, item_as(checker, item, nested ? get_array_type(element) : element));
	}
	return array_term(checker, items, element, nested);
}

static Term *
parameter_as_array(Checker *checker, const Term *list, Oid element)
{
	bool in_branch = checker->in_branch;
	Term *array;

	/* Only the chosen branch may find that a string is not of the type. */
	if ((in_branch || list->pending->in_branch) && term_is_untyped(list) &&
		TypeCategory(element) != TYPCATEGORY_STRING && type_can_be_named(element))
	{
		checker->in_branch = true;
		array = cast_term(checker, json_parameter_as(checker, list->pending, TEXTARRAYOID),
						  get_array_type(element), -1, COERCION_EXPLICIT);
		checker->in_branch = in_branch;
		return array;
	}
	return json_parameter_as(checker, list->pending, get_array_type(element));
}

/* What is left of a list after take, unique and the like, in one value; "empty" if nothing is. */
static Term *
collect_values(Checker *checker, const char *aggregate, Term *values, const char *empty)
{
	Term *collected = apply_builtin_aggregate(checker, aggregate, values);
	Pending literal = {.location = -1, .text = (char *) empty};

	return coalesce_scalars(
		checker, list_make2(collected, read_text(checker, &literal, collected->type->typid, -1)));
}

static bool
is_choice(const Term *list)
{
	return list->pending->call != NULL && (list->pending->call->traits & CHOOSES) != 0;
}

/*
 * The list as an array of "element". It is of the list's own type if that is InvalidOid, or if the
 * items are computed and do not convert.
 */
Term *
list_as_array(Checker *checker, Term *list, Oid element)
{
	Oid own = list_element_type(list);
	bool guessed = !OidIsValid(element) && term_is_missing(list);
	Term *array;

	check_stack_depth();
	if (!OidIsValid(element) || !OidIsValid(get_array_type(element)) ||
		!(list->constant || !term_is_literal(list) ||
		  can_coerce_type(1, &own, &element, COERCION_IMPLICIT) ||
		  (is_integer_type(own) && is_integer_type(getBaseType(element)))))
		element = own == UNKNOWNOID ? TEXTOID : own;
	if (!OidIsValid(get_array_type(element)))
		return stop_waiting(checker, list);

	if (is_choice(list))
		array = choose_among_wholes(checker, list, get_array_type(element));
	else if (!term_is_literal(list))
		array =
			collect_values(checker, "array_agg",
						   holds_arrays(list) ? list : give_type(checker, list, element, -1), "{}");
	else if (list->pending->parameter != NULL)
		array = parameter_as_array(checker, list, element);
	else
		array = items_as_array(checker, list, element);
	type_notes(array->type)->no_elements = guessed;
	array->syntax = list->syntax;
	return named_after(array, list);
}

static Term *
list_as_jsonb(Checker *checker, Term *list)
{
	List *items = NIL;
	ListCell *cell;

	check_stack_depth();
	if (is_choice(list))
		return choose_among_wholes(checker, list, JSONBOID);
	if (!term_is_literal(list))
		return collect_values(checker, "jsonb_agg", stop_waiting(checker, list), "[]");
	if (list->pending->parameter != NULL)
		return json_parameter_as(checker, list->pending, JSONBOID);

	foreach(cell, list->pending->items)
	{
		Term *item = lfirst(cell);

		items = lappend(items, term_is_list(item)
								   ? list_as_jsonb(checker, item)
								   : apply_builtin(checker, "to_jsonb", list_make1(item)));
	}
	return apply_builtin(checker, "to_jsonb",
						 list_make1(array_term(checker, items, JSONBOID, false)));
}

/* The list as one value for an array type, a JSON type, or a domain over either. */
Term *
list_as_whole(Checker *checker, Term *list, Oid typid)
{
	Term *value;

	if (!is_json_type(typid))
		return list_as_array(checker, list, get_base_element_type(typid));
	value =
		cast_term(checker, list_as_jsonb(checker, list), getBaseType(typid), -1, COERCION_EXPLICIT);
	value->syntax = list->syntax;
	return named_after(value, list);
}

/* Whether a context that takes values of this type takes the list as one, and not item by item. */
bool
list_becomes_whole(Checker *checker, const Term *list, Oid typid)
{
	if (typid == ANYARRAYOID || typid == ANYCOMPATIBLEARRAYOID || type_is_array_domain(typid))
		return !holds_arrays(list);
	if (!is_json_type(typid))
		return false;

	/* Items that are JSON themselves fit one by one too. */
	if (term_is_missing(list))
		return checker->demand != DEMAND_MANY;
	return checker->demand == DEMAND_ONE ||
		   !(is_json_type(list->type->typid) || is_spelled_as_document(list));
}

/* The terms, with each list made one value if another term is an array or JSON. */
List *
lists_like_others(Checker *checker, List *terms)
{
	Oid typid = InvalidOid;
	ListCell *cell;

	foreach(cell, terms)
	{
		Term *term = lfirst(cell);

		if (!term_is_list(term) && (holds_arrays(term) || is_json_type(sql_type(term->type))))
			typid = term->type->typid;
	}
	if (!OidIsValid(typid))
		return terms;

	terms = list_copy(terms);
	foreach(cell, terms)
	{
		Term *list = lfirst(cell);
		Oid own;
		Oid element = get_base_element_type(typid);

		if (!term_is_list(list) || !list_becomes_whole(checker, list, typid))
			continue;

		/* The other is widened to the list rather than the list narrowed, if it can be. */
		own = list_element_type(list);
		if (OidIsValid(element) && !can_coerce_type(1, &own, &element, COERCION_IMPLICIT) &&
			can_coerce_type(1, &element, &own, COERCION_IMPLICIT))
			lfirst(cell) = list_as_array(checker, list, InvalidOid);
		else
			lfirst(cell) = list_as_whole(checker, list, typid);
	}
	return terms;
}

/*
 * The items of a list, one by one. Those that are lists are spread out, unless arrays are wanted.
 */
Term *
list_as_values(Checker *checker, Term *list, Oid typid)
{
	Parameter *parameter = list->pending->parameter;
	bool arrays = type_is_array_domain(typid);
	List *items = NIL;
	Term *values;
	ListCell *cell;

	if (parameter != NULL && arrays && list_holds_lists(list))
		values = unnest_term(checker, json_rows_as_text(checker, list->pending));
	else if (parameter != NULL ||
			 (!list_holds_lists(list) && OidIsValid(get_array_type(list->type->typid))))
		values = unnest_term(checker, list_as_array(checker, list, typid));
	else
	{
		foreach(cell, list->pending->items)
		{
			Term *item = lfirst(cell);
			bool spread = !arrays || holds_arrays(item) ||
						  (term_is_missing(item) && typid == list->type->typid);

			items =
				lappend(items, term_is_list(item) && spread ? give_type(checker, item, typid, -1)
															: item_as(checker, item, typid));
		}
		values = append_terms(checker, items, "a list");
	}
	if (values->type->typid == typid)
		return values;
	return cast_term(checker, values, typid, -1, COERCION_EXPLICIT);
}

/* A function that returns one array or JSON value may have a list as its body. */
Term *
fit_to_result(Checker *checker, Term *body, Oid typid, bool returns_set)
{
	if (returns_set || !term_is_list(body) || !(type_is_array_domain(typid) || is_json_type(typid)))
		return body;
	return list_as_whole(checker, body, typid);
}
