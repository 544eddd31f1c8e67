/*
 * failure.c
 *	  Which expressions can raise an error, and so must run only for rows that ask for them.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "fmgr.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_coerce.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "plan/scalar.h"

static bool
is_one_of(const char *name, const char *const *names)
{
	for (; *names != NULL; names++)
	{
		if (strcmp(name, *names) == 0)
			return true;
	}
	return false;
}

static TYPCATEGORY
operand_category(List *args, int n)
{
	return TypeCategory(exprType(list_nth(args, Min(n, list_length(args) - 1))));
}

static bool
is_nonzero_constant(Node *node)
{
	Oid function;
	bool varlena;
	char *digits;

	node = strip_implicit_coercions(node);
	if (!IsA(node, Const) || ((Const *) node)->constisnull ||
		TypeCategory(exprType(node)) != TYPCATEGORY_NUMERIC)
		return false;
	getTypeOutputInfo(exprType(node), &function, &varlena);
	digits = OidOutputFunctionCall(function, ((Const *) node)->constvalue);
	return strpbrk(digits, "123456789") != NULL;
}

/* LIKE refuses only a pattern that ends in its escape character. */
static bool
is_complete_pattern(Node *node)
{
	char *pattern;

	if (!IsA(node, Const) || ((Const *) node)->constisnull || exprType(node) != TEXTOID)
		return false;
	pattern = TextDatumGetCString(((Const *) node)->constvalue);
	return *pattern == '\0' || pattern[strlen(pattern) - 1] != '\\';
}

static bool
is_common_field(Node *field, Oid moment)
{
	static const char *const of_dates[] = {"year", "quarter", "month", "week", "day", NULL};
	static const char *const of_times[] = {"hour", "minute", NULL};
	const char *name =
		IsA(field, Const) && !((Const *) field)->constisnull && exprType(field) == TEXTOID
			? TextDatumGetCString(((Const *) field)->constvalue)
			: "";

	if (moment != DATEOID && moment != TIMESTAMPOID && moment != TIMESTAMPTZOID)
		return false;
	return is_one_of(name, of_dates) || (moment != DATEOID && is_one_of(name, of_times));
}

/* The name of a built-in operator or function, with its arguments; NULL for any other node. */
static const char *
builtin_name(Node *node, List **args)
{
	if (IsA(node, OpExpr) && ((OpExpr *) node)->opno < FirstNormalObjectId)
	{
		*args = ((OpExpr *) node)->args;
		return get_opname(((OpExpr *) node)->opno);
	}
	if (IsA(node, FuncExpr) && ((FuncExpr *) node)->funcid < FirstNormalObjectId)
	{
		*args = ((FuncExpr *) node)->args;
		return get_func_name(((FuncExpr *) node)->funcid);
	}
	return NULL;
}

static bool
is_division(const char *name)
{
	static const char *const divisions[] = {"/", "%", "div", "mod", NULL};

	return is_one_of(name, divisions);
}

/* Overflow is not counted: guarding against it would cost every sum its best plan. */
static bool
builtin_is_safe(const char *name, List *args)
{
	static const char *const always[] = {
		"=",		   "<>",	 "<",	  "<=",			  ">",		  ">=",	 "lower",
		"upper",	   "abs",	 "round", "concat",		  "to_jsonb", "@>",	 "<@",
		"&&",		   "?",		 "?|",	  "?&",			  "->",		  "->>", "length",
		"cardinality", "unnest", "now",	  "num_nonnulls", NULL};
	static const char *const matches[] = {"~~", "~~*", "!~~", "!~~*", NULL};
	static const char *const arithmetic[] = {"+", "-", "*", "&", NULL};

	if (is_one_of(name, always))
		return true;
	if (is_one_of(name, arithmetic))
		return operand_category(args, 0) == TYPCATEGORY_NUMERIC ||
			   (operand_category(args, 0) == TYPCATEGORY_DATETIME &&
				operand_category(args, 1) != TYPCATEGORY_DATETIME);
	if (is_division(name))
		return is_nonzero_constant(llast(args));
	if (is_one_of(name, matches))
		return is_complete_pattern(llast(args));
	if (strcmp(name, "date") == 0)
		return operand_category(args, 0) == TYPCATEGORY_DATETIME;
	if (strcmp(name, "extract") == 0 || strcmp(name, "date_trunc") == 0)
		return is_common_field(linitial(args), exprType(llast(args)));
	if (strcmp(name, "||") == 0)
		return operand_category(args, 0) != TYPCATEGORY_ARRAY;

	/* Only a missing key can make it fail. */
	if (strcmp(name, "jsonb_build_object") == 0)
	{
		for (int i = 0; i < list_length(args); i += 2)
		{
			if (!IsA(list_nth(args, i), Const) || ((Const *) list_nth(args, i))->constisnull)
				return false;
		}
		return true;
	}
	return false;
}

static bool
call_can_fail(Node *call, Oid function)
{
	List *args = NIL;
	const char *name = builtin_name(call, &args);

	if (name != NULL &&
		(builtin_is_safe(name, args) ||
		 (IsA(call, FuncExpr) && ((FuncExpr *) call)->funcformat == COERCE_IMPLICIT_CAST &&
		  list_length(args) < 3)))
		return false;
	return !get_func_leakproof(function);
}

/* A column's Var has no other use for its attribute number. */
#define FALLIBLE_COLUMN 2

/* For a column that is computed when it is first read, by a subquery that can fail. */
void
mark_fallible(Expr *var)
{
	castNode(Var, var)->varattno = FALLIBLE_COLUMN;
}

/* LIKE or a regular expression, in any of their built-in forms. */
bool
is_pattern_match(Node *node)
{
	static const char *const matches[] = {"~~", "~~*", "!~~", "!~~*", "~", "~*", "!~", "!~*", NULL};
	List *args = NIL;
	const char *name = IsA(node, OpExpr) ? builtin_name(node, &args) : NULL;

	return name != NULL && is_one_of(name, matches) && exprType(llast(args)) == TEXTOID;
}

/* Once a query has been checked, nothing asks where an operator stood. */
#define FIXED_PATTERN (-2)

/* A match whose pattern is fixed does not count as able to fail. */
void
mark_pattern(OpExpr *match, bool is_fixed)
{
	match->location = is_fixed ? FIXED_PATTERN : -1;
}

/* Whether it can fail even where its operands do not. */
bool
node_can_fail(Node *node)
{
	switch (nodeTag(node))
	{
		case T_Var:
			return ((Var *) node)->varattno == FALLIBLE_COLUMN;
		case T_CoerceViaIO:
		case T_CoerceToDomain:
			return true;
		case T_ArrayCoerceExpr:
			return expr_can_fail((Node *) ((ArrayCoerceExpr *) node)->elemexpr);
		case T_ArrayExpr:
			return ((ArrayExpr *) node)->multidims;
		case T_ScalarArrayOpExpr:
			return ((ScalarArrayOpExpr *) node)->opno >= FirstNormalObjectId &&
				   !get_func_leakproof(((ScalarArrayOpExpr *) node)->opfuncid);
		case T_OpExpr:
			return ((OpExpr *) node)->location != FIXED_PATTERN &&
				   call_can_fail(node, get_opcode(((OpExpr *) node)->opno));
		case T_FuncExpr:
			return call_can_fail(node, ((FuncExpr *) node)->funcid);
		default:
			return false;
	}
}

static bool
can_fail_walker(Node *node, void *context)
{
	if (node == NULL)
		return false;
	return node_can_fail(node) || expression_tree_walker(node, can_fail_walker, context);
}

/* Whether some value could make an expression, or one of a list, raise an error. */
bool
expr_can_fail(Node *expr)
{
	return can_fail_walker(expr, NULL);
}

static bool
is_fraction(Node *node)
{
	Const *constant = (Const *) node;

	return IsA(node, Const) && constant->consttype == FLOAT8OID && !constant->constisnull &&
		   DatumGetFloat8(constant->constvalue) >= 0 && DatumGetFloat8(constant->constvalue) <= 1;
}

/* Whether it can fail even where its arguments do not. */
bool
aggregate_can_fail(const TypedAggregate *aggregate)
{
	switch (aggregate->function)
	{
		case F_ARRAY_AGG_ANYNONARRAY:
		case F_JSONB_AGG:
		case F_STRING_AGG_TEXT_TEXT:
			return false;
		case F_PERCENTILE_CONT_FLOAT8_FLOAT8:
		case F_PERCENTILE_CONT_FLOAT8_INTERVAL:
		case F_PERCENTILE_DISC_FLOAT8_ANYELEMENT:
			return !is_fraction(linitial(aggregate->direct_arguments));
		default:
			return aggregate->order_matters || aggregate->direct_arguments != NIL;
	}
}

static bool
needs_filtering_walker(Node *node, void *context)
{
	static const char *const partial[] = {"sqrt",	   "ln",		   "log", "to_date",
										  "to_number", "to_timestamp", NULL};
	List *args = NIL;
	const char *name;

	if (node == NULL)
		return false;
	if (IsA(node, CoerceViaIO) && TypeCategory(exprType(node)) != TYPCATEGORY_STRING)
		return true;
	name = builtin_name(node, &args);
	if (name != NULL && args != NIL &&
		(is_one_of(name, partial) || (is_division(name) && !is_nonzero_constant(llast(args))) ||
		 (IsA(node, FuncExpr) && ((FuncExpr *) node)->funcformat == COERCE_EXPLICIT_CAST &&
		  exprType(linitial(args)) == JSONBOID)))
		return true;
	return expression_tree_walker(node, needs_filtering_walker, context);
}

/* Whether it does one of the things that people filter their rows to make safe: divide or parse. */
bool
expr_needs_filtering(Expr *expr)
{
	return needs_filtering_walker((Node *) expr, NULL);
}

/* For the count of a LIMIT or OFFSET, if there is one. */
bool
may_be_negative(Expr *count)
{
	int64 n;

	return count != NULL && !(bigint_constant(count, &n) && n >= 0);
}
