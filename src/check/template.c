/*
 * template.c
 *	  Building the server's expressions over Rabbit operands.
 *
 * An operand enters an expression as a Param, so that the server's own rules
 * resolve the operators, functions, casts and collations around it. An untyped
 * one enters as a Param of type unknown, and the server calls
 * type_placeholder() when it has decided what that should be.
 */
#include "postgres.h"

#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_coerce.h"
#include "parser/parse_collate.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "check/integrality.h"
#include "check/pending.h"
#include "check/presence.h"
#include "check/template.h"
#include "check/term.h"
#include "check/types.h"
#include "check/unify.h"
#include "compat.h"

typedef struct Placeholder
{
	Template *template;
	Term *term;
} Placeholder;

Oid
operand_type(const Term *term)
{
	return term_is_untyped(term) ? UNKNOWNOID : sql_type(term->type);
}

static Param *
make_operand(int index, Oid typid, int32 typmod, Oid collation)
{
	Param *param = makeNode(Param);

	param->paramkind = PARAM_EXEC;
	param->paramid = index;
	param->paramtype = typid;
	param->paramtypmod = typmod;
	param->paramcollid = collation;
	param->location = -1;
	return param;
}

static Node *
with_collation(Node *operand, Oid collation)
{
	CollateExpr *collate = makeNode(CollateExpr);

	collate->arg = (Expr *) operand;
	collate->collOid = collation;
	collate->location = -1;
	return (Node *) collate;
}

/* Makes the term one of the node's args, whatever it is. */
Node *
template_argument(Checker *checker, Template *template, Term *term)
{
	int index = list_length(template->args);
	Node *operand;

	if (term->type->kind == VALUE_VOID)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("there is no value here to compute with"),
				errdetail("At the start of a query, and after home, the input is Void."),
				term_position(checker, term));

	/* A term that is used twice in a row, as in a < x < b, is one operand. */
	if (index > 0 && llast(template->args) == term)
	{
		index--;
		template->extra_size += term->size;
	}
	else
		template->args = lappend(template->args, term);
	operand = (Node *) make_operand(index, sql_type(term->type), term->type->typmod,
									term->type->collation);
	return type_notes(term->type)->collated ? with_collation(operand, term->type->collation)
											: operand;
}

/* What stands for the term in an expression. Constants and bound values stand for themselves. */
Node *
template_operand(Checker *checker, Template *template, Term *term)
{
	TypedQuery *query = term->query;

	if (term_is_untyped(term))
	{
		Placeholder *placeholder = palloc(sizeof(Placeholder));

		placeholder->template = template;
		placeholder->term = term;
		checker->placeholders = lappend(checker->placeholders, placeholder);
		return (Node *) make_operand(list_length(checker->placeholders) - 1, UNKNOWNOID, -1,
									 InvalidOid);
	}
	if (query != NULL && query->kind == QUERY_NULL && OidIsValid(term->type->typid))
		return (Node *) makeNullConst(term->type->typid, -1, term->type->collation);
	if (query != NULL && query->kind == QUERY_SCALAR && query->args == NIL && query->never_null &&
		(IsA(query->template, Const) || IsA(query->template, Param)))
	{
		template->extra_size += term->size - 1;
		return (Node *) query->template;
	}
	return template_argument(checker, template, term);
}

List *
template_operands(Checker *checker, Template *template, List *terms)
{
	List *operands = NIL;
	ListCell *cell;

	foreach(cell, terms)
		operands = lappend(operands, template_operand(checker, template, lfirst(cell)));
	return operands;
}

static bool
is_placeholder(const Node *node)
{
	return IsA(node, Param) && ((const Param *) node)->paramtype == UNKNOWNOID;
}

/* The ParseState's p_coerce_param_hook. */
Node *
type_placeholder(ParseState *pstate, Param *param, Oid typid, int32 typmod, int location)
{
	Checker *checker = pstate->p_ref_hook_state;
	Placeholder *placeholder;

	if (!is_placeholder((Node *) param))
		return NULL;
	placeholder = list_nth(checker->placeholders, param->paramid);
	return template_operand(checker, placeholder->template,
							give_type(checker, placeholder->term, typid, typmod));
}

/* Shaped as a callback of check_functions_in_node(); "context" is the Checker. */
bool
refuse_volatile(Oid funcid, void *context)
{
	Checker *checker = context;

	if (func_volatile(funcid) == PROVOLATILE_VOLATILE && !function_facts(funcid)->is_rabbit)
		ereport(
			ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("volatile function %s cannot be used in a Rabbit query", get_func_name(funcid)),
			errdetail("A query only reads, and may evaluate an expression any number of times."),
			funcid >= FirstNormalObjectId
				? errhint("If the function only reads, declare it STABLE.")
				: errhint("Call it in SQL, and pass the result as a parameter."),
			node_position(checker, checker->at));
	return false;
}

static bool
is_cast_of_constant(const Checker *checker, Node *node)
{
	ListCell *cell;

	if (IsA(node, RelabelType))
		return IsA(((RelabelType *) node)->arg, Const);
	if (!IsA(node, FuncExpr) || ((FuncExpr *) node)->funcformat == COERCE_EXPLICIT_CALL)
		return false;

	/* It could fail, as could one that applies a type modifier. */
	if (checker->in_branch && (((FuncExpr *) node)->funcformat == COERCE_EXPLICIT_CAST ||
							   exprIsLengthCoercion(node, NULL)))
		return false;
	foreach(cell, ((FuncExpr *) node)->args)
	{
		if (!IsA(lfirst(cell), Const))
			return false;
	}
	return func_volatile(((FuncExpr *) node)->funcid) == PROVOLATILE_IMMUTABLE;
}

static Node *
finish_node(Node *node, void *context)
{
	Checker *checker = context;
	ParseState *pstate = checker->body->pstate;

	if (node == NULL || IsA(node, Const))
		return node;
	if (is_placeholder(node))
		return type_placeholder(pstate, (Param *) node, TEXTOID, -1, -1);

	node = expression_tree_mutator(node, finish_node, context);
	if (IsA(node, FuncExpr) || IsA(node, OpExpr))
		check_functions_in_node(node, refuse_volatile, checker);
	if (IsA(node, CoerceToDomain))
		depend_on_type(checker->catalog, exprType(node));
	if (is_cast_of_constant(checker, node))
	{
		ParseCallbackState position;

		assign_expr_collations(pstate, node);
		setup_parser_errposition_callback(&position, pstate, checker->at->location);
		node = (Node *) evaluate_expr((Expr *) node, exprType(node), exprTypmod(node),
									  exprCollation(node));
		cancel_parser_errposition_callback(&position);
	}
	return node;
}

/* Makes text of what is still untyped, folds casts of constants, and assigns collations. */
Node *
finish_expression(Checker *checker, Node *expr)
{
	expr = finish_node(expr, checker);
	assign_expr_collations(checker->body->pstate, expr);
	return expr;
}

static void
report_two_plurals(Checker *checker, const Term *first, const Term *second)
{
	SyntaxNode *left = first->syntax;
	SyntaxNode *right = second->syntax;
	const char *hint = "Go through the values once, as in p.(a * b), or aggregate one side.";

	if (checker->at->kind == SYNTAX_AND || checker->at->kind == SYNTAX_OR)
		hint = "Go through the values once, as in p.(a > 1 & b > 2), or put any() around each.";
	else if (checker->at->kind == SYNTAX_OPERATOR && strcmp(checker->at->text, "=") == 0)
		hint = "To ask if a value is among others, write a in b; to pair values, write p.(a = b).";
	else if (checker->at->kind == SYNTAX_OPERATOR && left->kind == SYNTAX_COMPOSE &&
			 right->kind == SYNTAX_COMPOSE && first->name != NULL && second->name != NULL &&
			 first->step_before != NULL && second->step_before != NULL &&
			 strcmp(first->step_before, second->step_before) == 0)
		hint = psprintf("Go through the values once: %s.(%s %s %s).",
						quote_rabbit_name(first->step_before), quote_rabbit_name(first->name),
						checker->at->text, quote_rabbit_name(second->name));
	ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH), errmsg("only one operand can be plural"),
			errdetail("This one can have many values, and so can %s.",
					  term_label(first, "the one before it")),
			errhint("%s", hint), term_position(checker, second));
}

/* The widest of the operands' cardinalities. */
QueryCardinality
operands_cardinality(Checker *checker, List *terms)
{
	QueryCardinality cardinality = CARDINALITY_SINGULAR;
	Term *plural = NULL;
	ListCell *cell;

	foreach(cell, terms)
	{
		Term *term = lfirst(cell);

		if (term_is_plural(term) && plural != NULL)
			report_two_plurals(checker, plural, term);
		if (term_is_plural(term))
			plural = term;
		cardinality = Max(cardinality, term->cardinality);
	}
	return cardinality;
}

/* "kind" is QUERY_SCALAR or QUERY_SET_FUNCTION. */
Term *
template_term(Checker *checker, QueryKind kind, Template *template, Node *expr)
{
	QueryCardinality cardinality;
	ValueType *type;
	Term *term;
	ListCell *cell;

	expr = finish_expression(checker, expr);
	if (kind == QUERY_SCALAR)
		expr = skip_missing_operands(expr, template->args);

	/* A cast that changes nothing needs no node, but one can make a stored record an entity. */
	if (IsA(expr, Param) && template->args != NIL &&
		((Term *) linitial(template->args))->type->kind != VALUE_RECORD)
		return copy_term(linitial(template->args));

	cardinality = operands_cardinality(checker, template->args);
	if (kind == QUERY_SET_FUNCTION)
		cardinality = CARDINALITY_PLURAL;
	else if (cardinality != CARDINALITY_PLURAL)
		cardinality =
			never_null(expr, template->args, false) ? CARDINALITY_SINGULAR : CARDINALITY_OPTIONAL;

	if (IsA(expr, FuncExpr))
		type = function_result_type(checker, ((FuncExpr *) expr)->funcid, expr);
	else
		type = result_type(checker, exprType(expr), exprTypmod(expr), exprCollation(expr));

	if (type->typid == NUMERICOID || type->typid == FLOAT8OID)
		type_notes(type)->whole = expr_is_whole(expr, template->args);
	term = new_term(checker, kind, type, cardinality);
	term->query->template = (Expr *) expr;
	term->query->never_null = never_null(expr, template->args, true);
	term->constant = template->args == NIL && kind == QUERY_SCALAR;
	grow_term(checker, term, template->extra_size);
	foreach(cell, template->args)
	{
		add_argument(checker, term, lfirst(cell));
		type_notes(type)->collated |=
			OidIsValid(type->collation) && type_notes(((Term *) lfirst(cell))->type)->collated;
	}
	return term;
}

/* The value is of a type that has a collation. */
Term *
collate_term(Checker *checker, Term *value, Oid collation)
{
	Template template = {0};
	Term *term =
		template_term(checker, QUERY_SCALAR, &template,
					  with_collation(template_operand(checker, &template, value), collation));

	type_notes(term->type)->collated = true;
	return named_after(term, value);
}

/* A constant or a bound value. */
Term *
value_term(Checker *checker, Expr *value, QueryCardinality cardinality)
{
	Node *node = (Node *) value;
	Term *term = new_term(
		checker, QUERY_SCALAR,
		result_type(checker, exprType(node), exprTypmod(node), exprCollation(node)), cardinality);

	term->query->template = value;
	term->query->never_null = cardinality == CARDINALITY_SINGULAR;
	term->constant = true;
	return term;
}

/* NULL unless the term is a constant. */
Const *
term_const(const Term *term)
{
	if (term->query == NULL || term->query->kind != QUERY_SCALAR ||
		!IsA(term->query->template, Const))
		return NULL;
	return (Const *) term->query->template;
}

Term *
cast_term(Checker *checker, Term *term, Oid typid, int32 typmod, CoercionContext context)
{
	Template template = {0};
	Node *operand;
	Node *expr;
	Term *result;

	if (term_is_built_record(term) && type_is_rowtype(typid))
		return record_as_composite(checker, term, typid, context);
	if (term_is_untyped(term) || term_is_missing(term))
	{
		int32 base_typmod = typmod;
		Oid base = getBaseTypeAndTypmod(typid, &base_typmod);

		term = give_type(checker, term, base, base_typmod);
	}
	if (term->type->kind != VALUE_RECORD && term->type->typid == typid &&
		(typmod < 0 || typmod == term->type->typmod))
		return term;

	operand = template_operand(checker, &template, term);
	expr = coerce_to_target_type(
		checker->body->pstate, operand, exprType(operand), typid, typmod, context,
		context == COERCION_EXPLICIT ? COERCE_EXPLICIT_CAST : COERCE_IMPLICIT_CAST, -1);
	if (expr == NULL)
		ereport(ERROR, errcode(ERRCODE_CANNOT_COERCE),
				errmsg("cannot cast type %s to %s", type_label(term->type), format_type_be(typid)),
				term->type->kind != VALUE_SCALAR ? errhint("Cast one of its attributes instead.")
												 : 0,
				node_position(checker, checker->at));

	result = template_term(checker, QUERY_SCALAR, &template, expr);

	result->syntax = term->syntax;
	return named_after(result, term);
}
