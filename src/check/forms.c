/*
 * forms.c
 *	  "if", and the functions that SQL has in its grammar, not in its catalog.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_coerce.h"
#include "parser/parse_expr.h"

#include "check/checker.h"

/* The branches have been converted to "type". */
static Term *
if_term(Checker *checker, ValueType *type, Term *condition, Term *then, Term *otherwise)
{
	Term *term = new_term(checker, QUERY_IF, type, Max(then->cardinality, otherwise->cardinality));

	add_argument(checker, term, condition);
	add_argument(checker, term, then);
	add_argument(checker, term, otherwise);
	return term;
}

Term *
check_if(Checker *checker, const Call *call)
{
	Term *condition = require_boolean(checker, check_argument(checker, call, 0), call->name);
	bool outer = checker->in_branch;
	List *branches;
	ValueType *type;

	checker->in_branch = true;
	branches = check_nodes(checker, list_copy_tail(call->syntax->args, 1), call->input);
	checker->in_branch = outer;

	if (term_is_plural(condition))
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH), errmsg("the condition of if is plural"),
				errhint("Choose for each value with p.if(condition, a, b), or reduce the condition "
						"to one answer with any() or all()."),
				term_position(checker, condition));
	if (list_length(branches) == 1)
		branches =
			lappend(branches, pending_term(checker, untyped_type(true), CARDINALITY_OPTIONAL));
	type = unify_terms(checker, &branches, call->name);
	return if_term(checker, type, condition, linitial(branches), lsecond(branches));
}

/* The call's arguments, converted to one type. Literals alone become text, and their type is
 * untyped. */
static ValueType *
check_alike(Checker *checker, const Call *call, List **args)
{
	ValueType *type;
	ListCell *cell;

	*args = check_nodes(checker, call->syntax->args, call->input);
	type = unify_terms(checker, args, call->name);
	foreach(cell, type->untyped ? *args : NIL)
		lfirst(cell) = conform_term(checker, lfirst(cell), plain_type(TEXTOID));
	return type;
}

/* Entities and records are chosen whole, by whether they are there. */
static Term *
first_present(Checker *checker, ValueType *type, List *args)
{
	Term *result = llast(args);

	for (int i = list_length(args) - 1; i >= 0; i--)
	{
		Term *arg = list_nth(args, i);

		if (term_is_plural(arg))
			ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
					errmsg("coalesce cannot choose among sequences of %s", type_label(type)),
					errhint("Write if(exists(p), p, q)."), term_position(checker, arg));
		if (i < list_length(args) - 1)
		{
			QueryCardinality cardinality = Min(arg->cardinality, result->cardinality);

			result =
				if_term(checker, type, aggregate_term(checker, AGGREGATE_EXISTS, arg), arg, result);
			result->query->cardinality = result->cardinality = cardinality;
		}
	}
	return result;
}

Term *
check_coalesce(Checker *checker, const Call *call)
{
	Template template = {0};
	CoalesceExpr *expr = makeNode(CoalesceExpr);
	List *args;
	ValueType *type = check_alike(checker, call, &args);
	Term *term;

	if (type->kind != VALUE_SCALAR)
		return first_present(checker, type, args);
	expr->coalescetype = type->typid;
	expr->args = template_operands(checker, &template, args);
	expr->location = -1;
	term = template_term(checker, QUERY_SCALAR, &template, (Node *) expr);
	if (type->untyped)
		term->query->type = term->type = untyped_type(false);
	return term;
}

/* greatest and least. */
Term *
check_greatest(Checker *checker, const Call *call)
{
	Template template = {0};
	MinMaxExpr *expr = makeNode(MinMaxExpr);
	List *args;
	ValueType *type = check_alike(checker, call, &args);

	if (type->kind != VALUE_SCALAR)
		return extreme_term(checker, call->name, append_terms(checker, args, call->name),
							call->variant == IS_GREATEST);
	require_comparable(checker, linitial(args), call->name);
	expr->minmaxtype = type->typid;
	expr->op = call->variant;
	expr->args = template_operands(checker, &template, args);
	expr->location = -1;
	return template_term(checker, QUERY_SCALAR, &template, (Node *) expr);
}

/* nullif of entities or records. */
static Term *
unless_same(Checker *checker, Term *value, Term *other)
{
	Term *same = same_term(checker, "=", value, other);

	if (term_is_plural(same))
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("nullif cannot choose among sequences of %s", type_label(value->type)),
				errhint("Use filter."), node_position(checker, checker->at));
	return if_term(checker, value->type, same,
				   new_term(checker, QUERY_NULL, value->type, CARDINALITY_OPTIONAL), value);
}

Term *
check_nullif(Checker *checker, const Call *call)
{
	Template template = {0};
	CaseExpr *expr = makeNode(CaseExpr);
	CaseWhen *when = makeNode(CaseWhen);
	List *args = check_nodes(checker, call->syntax->args, call->input);
	Node *equal;

	if (((Term *) linitial(args))->type->kind != VALUE_SCALAR)
		return unless_same(checker, linitial(args), lsecond(args));
	if (term_is_untyped(linitial(args)))
	{
		Oid other = sql_type(((Term *) lsecond(args))->type);

		linitial(args) = give_type(checker, linitial(args), other, -1);
	}
	linitial(args) = without_domain(checker, linitial(args));
	expr->defresult = (Expr *) template_operand(checker, &template, linitial(args));
	equal = operator_expression(checker, &template, "=", linitial(args), lsecond(args));

	expr->casetype = exprType((Node *) expr->defresult);
	when->expr = (Expr *) coerce_to_boolean(checker->body->pstate, equal, call->name);
	when->result = (Expr *) makeNullConst(expr->casetype, -1, InvalidOid);
	expr->args = list_make1(when);
	expr->location = when->location = -1;
	return template_term(checker, QUERY_SCALAR, &template, (Node *) expr);
}

Term *
check_trim(Checker *checker, const Call *call)
{
	return apply_builtin(checker, "btrim", check_nodes(checker, call->syntax->args, call->input));
}

/* position(part in whole), as in SQL. */
Term *
check_position(Checker *checker, const Call *call)
{
	SyntaxNode *search = syntax_arg(call->syntax, 0);
	List *args;

	if (list_length(call->syntax->args) == 2)
		return apply_builtin(checker, "position",
							 check_nodes(checker, call->syntax->args, call->input));
	if (search->kind != SYNTAX_IN)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
				errmsg("position needs a part and a whole"),
				errhint("Write position(part in whole)."), node_position(checker, call->syntax));
	args = check_nodes(checker, search->args, call->input);
	return apply_builtin(checker, "position", list_make2(lsecond(args), linitial(args)));
}

/* current_date, current_user and the like. */
Term *
check_session_value(Checker *checker, const Call *call)
{
	Template template = {0};
	SQLValueFunction *value = makeNode(SQLValueFunction);

	value->op = call->variant;
	value->typmod = -1;
	value->location = -1;
	return template_term(checker, QUERY_SCALAR, &template,
						 transformExpr(checker->body->pstate, (Node *) value, EXPR_KIND_OTHER));
}
