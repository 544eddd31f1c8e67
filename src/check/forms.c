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
#include "parser/parse_type.h"
#include "utils/lsyscache.h"

#include "check/aggregates.h"
#include "check/combinators.h"
#include "check/forms.h"
#include "check/functions.h"
#include "check/integrality.h"
#include "check/lists.h"
#include "check/literals.h"
#include "check/node.h"
#include "check/operator_choice.h"
#include "check/operators.h"
#include "check/pending.h"
#include "check/sequences.h"
#include "check/template.h"
#include "check/term.h"
#include "check/types.h"
#include "check/unify.h"

/* The branches have been converted to "type". */
Term *
if_term(Checker *checker, ValueType *type, Term *condition, Term *then, Term *otherwise)
{
	Term *term = new_term(checker, QUERY_IF, without_kept(type),
						  Max(then->cardinality, otherwise->cardinality));

	add_argument(checker, term, condition);
	add_argument(checker, term, then);
	add_argument(checker, term, otherwise);
	return term;
}

/* Beside such a branch, a list is a sequence too, even of arrays. */
static bool
is_sequence(const Term *branch)
{
	return term_is_plural(branch) && !term_is_list(branch);
}

static Term *
check_condition(Checker *checker, const Call *call, int n)
{
	Demand demand = checker->demand;
	Term *condition;

	checker->demand = DEMAND_ONE;
	condition = require_boolean(checker, check_argument(checker, call, n), call->name);
	checker->demand = demand;
	if (term_is_plural(condition))
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH), errmsg("the condition of if is plural"),
				errhint("Choose for each value with p.if(condition, a, b), or reduce the condition "
						"to one answer with any() or all()."),
				term_position(checker, condition));
	return condition;
}

static Term *
check_if(Checker *checker, const Call *call)
{
	int nargs = list_length(call->syntax->args);
	bool outer = checker->in_branch;
	bool has_sequence = false;
	List *conditions = NIL;
	List *branches = NIL;
	ValueType *type;
	Term *result;

	for (int n = 0; n < nargs; n++)
	{
		if (is_condition_of_if(n, nargs))
			conditions = lappend(conditions, check_condition(checker, call, n));
		else
		{
			branches = lappend(branches, check_argument(checker, call, n));
			has_sequence |= is_sequence(llast(branches));
		}
		checker->in_branch = true;
	}
	if (nargs % 2 == 0)
		branches =
			lappend(branches, pending_term(checker, untyped_type(true), CARDINALITY_OPTIONAL));
	if (!has_sequence)
		branches = lists_like_others(checker, branches);
	type = unify_terms(checker, &branches, call->name);
	checker->in_branch = outer;

	result = list_nth(branches, list_length(conditions));
	for (int i = list_length(conditions) - 1; i >= 0; i--)
		result = if_term(checker, type, list_nth(conditions, i), list_nth(branches, i), result);
	return result;
}

/*
 * The call's arguments, converted to one type. Literals alone become text, and their type
 * is untyped.
 */
static ValueType *
check_alike(Checker *checker, const Call *call, List **args)
{
	ValueType *type;
	ListCell *cell;

	*args = lists_like_others(checker, check_arguments(checker, call, 0));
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

/* The values of a choice among literals are literals still, and those among nulls are null. */
static Term *
with_type_of_choice(Term *term, ValueType *type)
{
	if (type->untyped || type_notes(type)->always_missing)
		term->query->type = term->type = with_aliases(type, NULL);
	return term;
}

/* The arguments are of one type. */
Term *
coalesce_scalars(Checker *checker, List *args)
{
	Template template = {0};
	CoalesceExpr *expr = makeNode(CoalesceExpr);

	expr->coalescetype = ((Term *) linitial(args))->type->typid;
	expr->args = template_operands(checker, &template, args);
	expr->location = -1;
	return template_term(checker, QUERY_SCALAR, &template, (Node *) expr);
}

/* coalesce($ids, []) chooses between lists, which are never missing. NULL for other calls. */
static Term *
first_list(List *args)
{
	Term *first = NULL;
	ListCell *cell;

	foreach(cell, args)
	{
		Term *arg = lfirst(cell);

		if (!term_is_list(arg) && !term_is_missing(arg))
			return NULL;
		if (first == NULL && term_is_list(arg))
			first = arg;
	}
	return first;
}

static Term *
check_coalesce(Checker *checker, const Call *call)
{
	Term *list = first_list(check_arguments(checker, call, 0));
	ValueType *type;
	List *args;

	if (list != NULL)
		return list;
	type = check_alike(checker, call, &args);
	if (type->kind != VALUE_SCALAR)
		return first_present(checker, type, args);
	return with_type_of_choice(coalesce_scalars(checker, args), type);
}

/* greatest and least. */
static Term *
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
	return with_type_of_choice(template_term(checker, QUERY_SCALAR, &template, (Node *) expr),
							   type);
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

static Term *
check_nullif(Checker *checker, const Call *call)
{
	Template template = {0};
	CaseExpr *expr = makeNode(CaseExpr);
	CaseWhen *when = makeNode(CaseWhen);
	Term *value = check_argument(checker, call, 0);
	Term *other = check_argument(checker, call, 1);
	ValueType *choice = NULL;
	Node *equal;
	Term *term;

	if (value->type->kind != VALUE_SCALAR)
		return unless_same(checker, value, other);
	fit_operands(checker, "=", &value, &other);
	if (term_is_untyped(value))
	{
		choice = term_is_untyped(other) ? value->type : NULL;
		value = give_type(checker, value, getBaseType(sql_type(other->type)), -1);
	}
	value = without_domain(checker, value);

	expr->defresult = (Expr *) template_operand(checker, &template, value);
	equal = operator_expression(checker, &template, "=", value, other);
	expr->casetype = exprType((Node *) expr->defresult);
	when->expr = (Expr *) coerce_to_boolean(checker->body->pstate, equal, call->name);
	when->result = (Expr *) makeNullConst(expr->casetype, -1, InvalidOid);
	expr->args = list_make1(when);
	expr->location = when->location = -1;
	term = template_term(checker, QUERY_SCALAR, &template, (Node *) expr);
	type_notes(term->type)->whole = type_is_whole(value->type);
	return with_type_of_choice(term, choice != NULL ? choice : value->type);
}

static Term *
check_trim(Checker *checker, const Call *call)
{
	return apply_builtin(checker, "btrim", check_nodes(checker, call->syntax->args, call->input));
}

/* position(part in whole), as in SQL. */
static Term *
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

static Term *
check_collate(Checker *checker, const Call *call)
{
	Term *value = check_argument(checker, call, 0);
	SyntaxNode *name = syntax_arg(call->syntax, 1);
	Oid collation;

	if (name->kind != SYNTAX_STRING)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("collate needs the name of a collation, in quotes"),
				errhint("Write collate(x, \"C\")."), node_position(checker, name));
	collation =
		LookupCollation(checker->body->pstate, list_make1(makeString(name->text)), name->location);
	if (term_is_untyped(value))
		value = give_type(checker, value, TEXTOID, -1);
	if (value->type->kind != VALUE_SCALAR || !type_is_collatable(value->type->typid))
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("values of type %s have no collation", type_label(value->type)),
				term_position(checker, value));
	return collate_term(checker, value, collation);
}

/* current_date, current_user and the like. */
static Term *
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

/* clang-format off */
const Combinator form_combinators[] = {
	{"if", 2, MANY, check_if, 0, PASSES_OTHERS | CHOOSES | ALTERNATES, "if(condition, a, b)"},
	{"coalesce", 1, MANY, check_coalesce, 0, PASSES_FIRST | PASSES_OTHERS | CHOOSES, "coalesce(a, b, ...)"},
	{"nullif", 2, 2, check_nullif, 0, 0, "nullif(a, b)"},
	{"greatest", 1, MANY, check_greatest, IS_GREATEST, PASSES_FIRST | PASSES_OTHERS, "greatest(a, b, ...)"},
	{"least", 1, MANY, check_greatest, IS_LEAST, PASSES_FIRST | PASSES_OTHERS, "least(a, b, ...)"},
	{"trim", 1, 2, check_trim, 0, 0, "trim(text), or trim(text, characters)"},
	{"position", 1, 2, check_position, 0, 0, "position(part in whole)"},
	{"collate", 2, 2, check_collate, 0, KEEPS_NAME | YIELDS, "collate(x, \"C\")"},
	{"current_date", 0, 0, check_session_value, SVFOP_CURRENT_DATE, 0, "current_date"},
	{"current_time", 0, 0, check_session_value, SVFOP_CURRENT_TIME, 0, "current_time"},
	{"current_timestamp", 0, 0, check_session_value, SVFOP_CURRENT_TIMESTAMP, 0,
	 "current_timestamp"},
	{"localtime", 0, 0, check_session_value, SVFOP_LOCALTIME, 0, "localtime"},
	{"localtimestamp", 0, 0, check_session_value, SVFOP_LOCALTIMESTAMP, 0, "localtimestamp"},
	{"current_user", 0, 0, check_session_value, SVFOP_CURRENT_USER, 0, "current_user"},
	{"current_role", 0, 0, check_session_value, SVFOP_CURRENT_ROLE, 0, "current_role"},
	{"session_user", 0, 0, check_session_value, SVFOP_SESSION_USER, 0, "session_user"},
	{"current_catalog", 0, 0, check_session_value, SVFOP_CURRENT_CATALOG, 0,
	 "current_catalog"},
	{"current_schema", 0, 0, check_session_value, SVFOP_CURRENT_SCHEMA, 0, "current_schema"},
	{NULL}
};
/* clang-format on */
