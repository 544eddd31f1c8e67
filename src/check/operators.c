/*
 * operators.c
 *	  Operators, logic, "in" and casts.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "catalog/type.h"
#include "check/comparison.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_coerce.h"
#include "parser/parse_type.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "check/arguments.h"
#include "check/combinators.h"
#include "check/functions.h"
#include "check/links.h"
#include "check/lists.h"
#include "check/literals.h"
#include "check/node.h"
#include "check/operator_choice.h"
#include "check/operators.h"
#include "check/pending.h"
#include "check/pitfalls.h"
#include "check/template.h"
#include "check/term.h"
#include "check/types.h"
#include "check/unify.h"
#include "compat.h"

static Node *
apply_operator(Checker *checker, Template *template, OperatorChoice *choice, Term *left,
			   Term *right)
{
	Term *last = as_argument(checker, right, choice->operands[1]);
	List *terms = left != NULL ? list_make2(as_argument(checker, left, choice->operands[0]), last)
							   : list_make1(last);
	List *operands = template_operands(checker, template, terms);
	Oid actual[2] = {exprType(linitial(operands)), exprType(llast(operands))};
	OpExpr *op = makeNode(OpExpr);

	make_fn_arguments(checker->body->pstate, operands, actual, choice->operands + (left == NULL));
	op->opno = choice->opno;
	op->opfuncid = get_opcode(choice->opno);
	op->opresulttype = choice->result;
	op->args = operands;
	op->location = -1;
	if (get_func_retset(op->opfuncid))
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("operator %s returns a set", get_opname(op->opno)),
				errhint("Call its function, %s, instead.", get_func_name(op->opfuncid)),
				node_position(checker, checker->at));
	return (Node *) op;
}

static Term *
operator_term(Checker *checker, OperatorChoice *choice, Term *left, Term *right)
{
	Template template = {0};

	return template_term(checker, QUERY_SCALAR, &template,
						 apply_operator(checker, &template, choice, left, right));
}

/* For an operator that has been chosen elsewhere. */
Term *
exact_operation_term(Checker *checker, Oid opno, Term *left, Term *right)
{
	OperatorChoice choice = {.opno = opno, .result = get_op_rettype(opno)};

	op_input_types(opno, &choice.operands[0], &choice.operands[1]);
	return operator_term(checker, &choice, left, right);
}

static Term *
to_numeric(Checker *checker, Term *term)
{
	return cast_term(checker, term, NUMERICOID, -1, COERCION_IMPLICIT);
}

static void
prepare_operands(Checker *checker, const char *name, Term **left, Term **right)
{
	if (*left != NULL && is_comparison(name))
	{
		List *pair = literals_as_composites(checker, list_make2(*left, *right));

		*left = linitial(pair);
		*right = lsecond(pair);
	}
	fit_operands(checker, name, left, right);
}

/* The server's operator for prepared operands, except that "/" is exact. */
static Node *
chosen_operation(Checker *checker, Template *template, const char *name, Term *left, Term *right)
{
	OperatorChoice choice;

	if (left != NULL && is_comparison(name) &&
		(left->type->kind == VALUE_ENTITY || right->type->kind == VALUE_ENTITY ||
		 !OidIsValid(left->type->typid) || !OidIsValid(right->type->typid)))
		report_no_operator(checker, name, left, right);

	choice = choose_operator(checker, name, left, right);
	if (left != NULL && strcmp(name, "/") == 0 && is_integer_type(choice.result) &&
		is_integer_type(choice.operands[0]) && is_integer_type(choice.operands[1]))
		return chosen_operation(checker, template, name, to_numeric(checker, left),
								to_numeric(checker, right));
	return apply_operator(checker, template, &choice, left, right);
}

Node *
operator_expression(Checker *checker, Template *template, const char *name, Term *left, Term *right)
{
	prepare_operands(checker, name, &left, &right);
	return chosen_operation(checker, template, name, left, right);
}

Term *
logic_term(Checker *checker, BoolExprType op, List *terms)
{
	Template template = {0};
	List *operands = template_operands(checker, &template, terms);

	return template_term(checker, QUERY_SCALAR, &template, (Node *) makeBoolExpr(op, operands, -1));
}

Term *
negation_term(Checker *checker, Term *condition)
{
	return logic_term(checker, NOT_EXPR, list_make1(condition));
}

/* Entities or records, converted to one type whose values can be compared. */
static List *
comparable_pair(Checker *checker, const char *name, Term *left, Term *right)
{
	List *pair = keys_as_rows(checker, literals_as_composites(checker, list_make2(left, right)));

	if (common_type(checker, pair) == NULL || left->type->kind == VALUE_VOID ||
		right->type->kind == VALUE_VOID)
		report_no_operator(checker, name, left, right);
	unify_terms(checker, &pair, name);
	require_comparable(checker, linitial(pair), name);
	require_comparable(checker, lsecond(pair), name);
	return pair;
}

Term *
same_term(Checker *checker, const char *name, Term *left, Term *right)
{
	List *pair = comparable_pair(checker, name, left, right);
	Term *same =
		new_term(checker, QUERY_SAME, plain_type(BOOLOID), operands_cardinality(checker, pair));

	add_argument(checker, same, linitial(pair));
	add_argument(checker, same, lsecond(pair));
	return strcmp(name, "=") == 0 ? same : negation_term(checker, same);
}

static Term *
truncated_quotient(Checker *checker, Term *left, Term *right)
{
	OperatorChoice choice = choose_operator(checker, "/", left, right);

	if (choice.result == NUMERICOID)
		return apply_builtin(checker, "div",
							 list_make2(to_numeric(checker, left), to_numeric(checker, right)));
	if (choice.result == FLOAT4OID || choice.result == FLOAT8OID)
		return apply_builtin(checker, "trunc",
							 list_make1(operator_term(checker, &choice, left, right)));
	if (!is_integer_type(choice.result))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
				errmsg("div needs two numbers, not %s and %s", operand_label(left),
					   operand_label(right)),
				errhint("Divide with / instead."), node_position(checker, checker->at));

	return operator_term(checker, &choice, left, right);
}

/* "left" is NULL for a prefix operator. */
Term *
operation_term(Checker *checker, const char *name, Term *left, Term *right)
{
	bool truncates = strcmp(name, "div") == 0;
	const char *symbol = truncates ? "/" : name;
	Template template = {0};
	List *operands;
	Node *expr;

	if (left != NULL && is_comparison(name))
		refuse_self_comparison(checker, left, right);
	if (left != NULL && is_equality(name) &&
		(left->type->kind != VALUE_SCALAR || right->type->kind != VALUE_SCALAR))
		return same_term(checker, name, left, right);
	if (left != NULL && is_comparison(name) && is_ordered_by_parts(left, right))
		return order_term(checker, name, left, right);

	prepare_operands(checker, symbol, &left, &right);
	operands = left != NULL ? list_make2(left, right) : list_make1(right);
	if (is_missing_whatever_it_means(symbol, left, right))
		return missing_result(checker, operands_cardinality(checker, operands));
	if (truncates)
		return missing_if_operand_is(truncated_quotient(checker, left, right), operands, true);

	expr = chosen_operation(checker, &template, name, left, right);
	return missing_if_operand_is(template_term(checker, QUERY_SCALAR, &template, expr), operands,
								 op_strict(castNode(OpExpr, expr)->opno));
}

static Term *
check_div(Checker *checker, const Call *call)
{
	List *args = check_arguments(checker, call, 0);

	return operation_term(checker, "div", linitial(args), lsecond(args));
}

Term *
check_operator(Checker *checker, SyntaxNode *node, ValueType *input)
{
	SyntaxNode *last = llast(node->args);
	List *operands;

	if (strcmp(node->text, "|>") == 0 && last->kind == SYNTAX_CALL &&
		combinator_usage(last->text) != NULL)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("a step of a pipeline starts with a colon"),
				errhint("Write %s.", combinator_usage(last->text)), node_position(checker, node));
	operands = check_nodes(checker, node->args, input);

	return operation_term(checker, node->text,
						  list_length(operands) == 2 ? linitial(operands) : NULL, llast(operands));
}

/* The parser gives a < x < b as two comparisons that share the node of x. */
static bool
continues_chain(List *conjuncts, int index)
{
	SyntaxNode *before;
	SyntaxNode *after;

	if (index >= list_length(conjuncts))
		return false;
	before = list_nth(conjuncts, index - 1);
	after = list_nth(conjuncts, index);
	return before->kind == SYNTAX_OPERATOR && after->kind == SYNTAX_OPERATOR &&
		   llast(before->args) == linitial(after->args);
}

/*
 * The conditions of the chain that starts at *index. Both comparisons of a plural operand must
 * see the same value of it, so from there on the chain is one expression.
 */
static List *
check_chain(Checker *checker, List *conjuncts, int *index, ValueType *input)
{
	SyntaxNode *outer = checker->at;
	SyntaxNode *first = list_nth(conjuncts, *index);
	Term *left = check_node(checker, syntax_arg(first, 0), input);
	Template template = {0};
	List *conditions = NIL;
	List *together = NIL;

	do
	{
		SyntaxNode *comparison = list_nth(conjuncts, (*index)++);
		Term *right;

		if (continues_chain(conjuncts, *index))
			warn_of_false_chain(checker, syntax_arg(comparison, 1));
		checker->at = comparison;
		right = check_node(checker, syntax_arg(comparison, 1), input);
		if (together == NIL && term_is_plural(right) && right->type->kind != VALUE_SCALAR &&
			continues_chain(conjuncts, *index))
		{
			SyntaxNode *next = list_nth(conjuncts, (*index)++);
			Term *last = check_node(checker, syntax_arg(next, 1), input);

			conditions = lappend(conditions, between_term(checker, list_make3(left, right, last),
														  comparison->text, next->text));
			right = last;
		}
		else if (together != NIL || (term_is_plural(right) && continues_chain(conjuncts, *index)))
		{
			Node *expr = operator_expression(checker, &template, comparison->text, left, right);

			together = lappend(together, coerce_to_boolean(checker->body->pstate, expr, "&"));
		}
		else
			conditions =
				lappend(conditions, operation_term(checker, comparison->text, left, right));
		left = right;
	} while (continues_chain(conjuncts, *index));

	checker->at = outer;
	if (together != NIL)
		conditions = lappend(conditions, template_term(checker, QUERY_SCALAR, &template,
													   (Node *) make_andclause(together)));
	return conditions;
}

Term *
check_logic(Checker *checker, SyntaxNode *node, ValueType *input)
{
	BoolExprType op = node->kind == SYNTAX_AND	? AND_EXPR
					  : node->kind == SYNTAX_OR ? OR_EXPR
												: NOT_EXPR;
	const char *word = op == AND_EXPR ? "\"and\"" : op == OR_EXPR ? "\"or\"" : "\"not\"";
	List *conditions = NIL;
	int index = 0;
	ListCell *cell;

	while (index < list_length(node->args))
	{
		if (op == AND_EXPR && continues_chain(node->args, index + 1))
			conditions = list_concat(conditions, check_chain(checker, node->args, &index, input));
		else
			conditions = lappend(conditions, check_node(checker, syntax_arg(node, index++), input));
	}
	foreach(cell, conditions)
		lfirst(cell) = require_boolean(checker, lfirst(cell), word);
	if (op != NOT_EXPR && list_length(conditions) == 1)
		return linitial(conditions);
	return logic_term(checker, op, conditions);
}

/* The values to search, converted so that a list or an array stays one array. */
static Term *
candidates_as(Checker *checker, Term *candidates, Term *array, Oid typid)
{
	if (candidates->pending != NULL || term_is_untyped(candidates))
		return give_type(checker, candidates, typid, -1);
	if (array != NULL && candidates->type->typid != typid && OidIsValid(get_array_type(typid)))
		return unnest_term(checker,
						   cast_term(checker, array, get_array_type(typid), -1, COERCION_IMPLICIT));
	return cast_term(checker, candidates, typid, -1, COERCION_IMPLICIT);
}

/* As in SQL's IN, a list takes the type of the value if its items convert to that. */
static Term *
list_for_search(Checker *checker, Term *list, const Term *value)
{
	Oid typid = getBaseType(sql_type(value->type));

	if (!term_is_list(list) || term_is_untyped(value) || term_is_missing(value) ||
		value->type->kind != VALUE_SCALAR)
		return list;
	if (type_is_array(typid)
			? term_is_literal(list) && list->type->typid != typid
			: !term_is_untyped(list) && list->type->typid != typid &&
				  can_coerce_type(1, &list->type->typid, &typid, COERCION_IMPLICIT))
		return give_type(checker, list, typid, -1);
	return list;
}

static Oid
resolved_type(Oid declared, const Term *operand)
{
	return IsPolymorphicType(declared) ? getBaseType(operand->type->typid) : declared;
}

Term *
check_in(Checker *checker, SyntaxNode *node, ValueType *input)
{
	Term *value = check_node(checker, syntax_arg(node, 0), input);
	Term *candidates = check_demanding(checker, syntax_arg(node, 1), input, DEMAND_MANY);
	Term *complete = syntax_arg(node, 1)->kind == SYNTAX_LIST && syntax_arg(node, 1)->text != NULL
						 ? all_items_present(checker, candidates)
						 : NULL;
	Term *array = NULL;
	Term *term = new_term(checker, QUERY_IN, plain_type(BOOLOID), value->cardinality);

	refuse_direction(checker, candidates);
	refuse_self_comparison(checker, value, candidates);
	candidates = list_for_search(checker, candidates, value);
	if (OidIsValid(array_element_type(candidates->type)) &&
		!OidIsValid(array_element_type(value->type)))
	{
		array = candidates;
		candidates = unnest_term(checker, array);
	}

	if (value->type->kind != VALUE_SCALAR || candidates->type->kind != VALUE_SCALAR)
	{
		List *pair = comparable_pair(checker, "=", value, candidates);

		value = linitial(pair);
		candidates = lsecond(pair);
	}
	else
	{
		OperatorChoice choice;

		fit_operand_values(checker, "=", &value, &candidates);
		choice = choose_operator(checker, "=", value, candidates);
		if (choice.result != BOOLOID)
			report_no_operator(checker, "=", value, candidates);
		refuse_volatile(get_opcode(choice.opno), checker);
		term->query->opno = choice.opno;
		value = cast_term(checker, value, resolved_type(choice.operands[0], value), -1,
						  COERCION_IMPLICIT);
		candidates = candidates_as(checker, candidates, array,
								   resolved_type(choice.operands[1], candidates));
	}
	if (type_notes(candidates->type)->collated && OidIsValid(value->type->collation))
		value = collate_term(checker, value, candidates->type->collation);
	add_argument(checker, term, value);
	add_argument(checker, term, candidates);
	return complete != NULL ? unknown_unless(checker, term, complete) : term;
}

/* name "x" is a typed literal only if there is such a type. */
static void
hint_at_missing_comma(void *cast)
{
	if (geterrcode() == ERRCODE_UNDEFINED_OBJECT &&
		((SyntaxNode *) cast)->location < syntax_arg(cast, 0)->location)
		errhint("A name before text is read as its type. Is a comma or an operator missing?");
}

Term *
check_cast(Checker *checker, SyntaxNode *node, ValueType *input)
{
	Term *value = check_node(checker, syntax_arg(node, 0), input);
	ErrorContextCallback hint = {NULL, hint_at_missing_comma, node};
	ParseCallbackState position;
	Oid typid;
	int32 typmod;

	setup_parser_errposition_callback(&position, checker->body->pstate, node->location);
	hint.previous = error_context_stack;
	error_context_stack = &hint;
	parseTypeString(node->text, &typid, &typmod, RAISE_TYPE_ERRORS);
	cancel_parser_errposition_callback(&position);
	if (get_typtype(typid) == TYPTYPE_PSEUDO)
		ereport(ERROR, errcode(ERRCODE_CANNOT_COERCE),
				errmsg("cannot cast to the pseudo-type %s", format_type_be(typid)),
				node_position(checker, node));

	depend_on_type_name(checker->catalog, type_name_of(typid));

	/* Its items are converted as the cast says, which may round them or cut them short. */
	if (term_is_list(value) && list_becomes_whole(checker, value, typid))
	{
		Oid element = get_base_element_type(typid);
		Oid own = list_element_type(value);

		if (!OidIsValid(element))
			value = list_as_whole(checker, value, typid);
		else
			value = list_as_array(checker, value,
								  own == UNKNOWNOID || own == JSONBOID ? getBaseType(element)
																	   : InvalidOid);
	}
	else if (value->pending != NULL && !term_is_literal(value))
		value = stop_waiting(checker, value);
	else if (!is_json_type(typid) && TypeCategory(typid) != TYPCATEGORY_STRING)
		value = list_without_jsonb(value);
	return cast_term(checker, value, typid, typmod, COERCION_EXPLICIT);
}

/* clang-format off */
const Combinator operator_combinators[] = {
	{"div", 2, 2, check_div, 0, 0, "div(a, b)"},
	{NULL}
};
/* clang-format on */
