/*
 * presence.c
 *	  Proving that an expression is never NULL, and keeping NULL from a domain that forbids it.
 *
 * The catalog says when a function gives NULL for NULL, but not whether it can
 * give NULL otherwise, as lower(an empty range) and infinity::time do. A wrong
 * claim is a wrong answer, so only built-in functions known to be safe count.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_coerce.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "catalog/type.h"
#include "check/presence.h"

/* Safe on every built-in type but the geometric ones. */
static const char *const null_free_operators[] = {
	"=", "<>", "<",	 "<=",	">",  ">=",	 "+",	"-",	"*",  "/",	"%",  "^",	"||",
	"~", "~*", "!~", "!~*", "~~", "~~*", "!~~", "!~~*", "^@", "@>", "<@", "&&", NULL};

/* Safe on numbers, strings, dates and times. */
static const char *const null_free_functions[] = {
	"abs",		  "btrim", "ceil",		  "ceiling", "char_length",
	"date_trunc", "div",   "exp",		  "floor",	 "generate_series",
	"initcap",	  "left",  "length",	  "ln",		 "lower",
	"lpad",		  "ltrim", "md5",		  "mod",	 "now",
	"position",	  "power", "repeat",	  "replace", "reverse",
	"right",	  "round", "rpad",		  "rtrim",	 "sign",
	"split_part", "sqrt",  "starts_with", "strpos",	 "substr",
	"trunc",	  "upper", NULL};

static bool
is_listed(const char *name, const char *const *list)
{
	for (; name != NULL && *list != NULL; list++)
	{
		if (strcmp(name, *list) == 0)
			return true;
	}
	return false;
}

/* Whether the type category of each argument is among "categories". */
static bool
categories_within(List *args, const char *categories)
{
	ListCell *cell;

	foreach(cell, args)
	{
		if (strchr(categories, TypeCategory(exprType(lfirst(cell)))) == NULL)
			return false;
	}
	return true;
}

static bool
operator_is_null_free(const OpExpr *op)
{
	return op->opno < FirstGenbkiObjectId && is_listed(get_opname(op->opno), null_free_operators) &&
		   categories_within(op->args, "ABDEINRSTUV");
}

static bool
function_is_null_free(const FuncExpr *call)
{
	Oid result = call->funcresulttype;

	if (call->funcid >= FirstGenbkiObjectId)
		return false;
	if (call->funcformat == COERCE_EXPLICIT_CALL)
		return is_listed(get_func_name(call->funcid), null_free_functions) &&
			   categories_within(call->args, "BDNST");
	if (result == DATEOID || result == TIMESTAMPOID || result == TIMESTAMPTZOID)
		return categories_within(call->args, "DN");
	return categories_within(call->args, "BNS");
}

static int
count_never_null(List *exprs, List *args, bool args_present)
{
	int count = 0;
	ListCell *cell;

	foreach(cell, exprs)
		count += never_null(lfirst(cell), args, args_present);
	return count;
}

static bool
none_null(List *exprs, List *args, bool args_present)
{
	return count_never_null(exprs, args, args_present) == list_length(exprs);
}

/* "args" are the Terms that the template reads; "args_present" assumes that none is missing. */
bool
never_null(Node *expr, List *args, bool args_present)
{
	switch (nodeTag(expr))
	{
		case T_Const:
			return !((Const *) expr)->constisnull;
		case T_Param:
			/* A bound value is written into a larger template only if it is present. */
			return args_present || ((Param *) expr)->paramkind == PARAM_EXTERN ||
				   ((Term *) list_nth(args, ((Param *) expr)->paramid))->cardinality ==
					   CARDINALITY_SINGULAR;
		case T_OpExpr:
			return none_null(((OpExpr *) expr)->args, args, args_present) &&
				   operator_is_null_free((OpExpr *) expr);
		case T_FuncExpr:
			return ((FuncExpr *) expr)->funcid == F_CONCAT ||
				   (none_null(((FuncExpr *) expr)->args, args, args_present) &&
					function_is_null_free((FuncExpr *) expr));
		case T_BoolExpr:
			return none_null(((BoolExpr *) expr)->args, args, args_present);
		case T_CoalesceExpr:
			return count_never_null(((CoalesceExpr *) expr)->args, args, args_present) > 0;
		case T_MinMaxExpr:
			return count_never_null(((MinMaxExpr *) expr)->args, args, args_present) > 0;
		case T_RelabelType:
			return never_null((Node *) ((RelabelType *) expr)->arg, args, args_present);
		case T_CollateExpr:
			return never_null((Node *) ((CollateExpr *) expr)->arg, args, args_present);
		case T_CoerceViaIO:
			return never_null((Node *) ((CoerceViaIO *) expr)->arg, args, args_present);
		case T_CoerceToDomain:
			return never_null((Node *) ((CoerceToDomain *) expr)->arg, args, args_present);
		case T_ArrayCoerceExpr:
			return never_null((Node *) ((ArrayCoerceExpr *) expr)->arg, args, args_present);
		case T_RowExpr:
			return true;
		case T_ArrayExpr:
			return !((ArrayExpr *) expr)->multidims;
		case T_SQLValueFunction:
			return ((SQLValueFunction *) expr)->op != SVFOP_CURRENT_SCHEMA;
		default:
			return false;
	}
}

/* If the node converts a value that may be missing to a NOT NULL domain, a test for that value. */
static NullTest *
test_before_domain(Node *node, List *args)
{
	bool optional = false;
	NullTest *test;
	Expr *value;
	ListCell *cell;

	if (!IsA(node, CoerceToDomain) || !domain_forbids_null(exprType(node)) ||
		type_is_rowtype(exprType(node)))
		return NULL;
	value = ((CoerceToDomain *) node)->arg;
	foreach(cell, args)
		optional |= ((Term *) lfirst(cell))->cardinality == CARDINALITY_OPTIONAL;
	if ((!optional && !IsA(value, Const)) || never_null((Node *) value, args, false))
		return NULL;

	test = makeNode(NullTest);
	test->arg = value;
	test->nulltesttype = IS_NOT_NULL;
	test->location = -1;
	return test;
}

/*
 * A cast, call or operator that gives NULL where a NOT NULL domain would refuse a missing operand.
 * The result then sheds any domain of its own.
 */
Node *
skip_missing_operands(Node *expr, List *args)
{
	List *operands = IsA(expr, FuncExpr) ? ((FuncExpr *) expr)->args
					 : IsA(expr, OpExpr) ? ((OpExpr *) expr)->args
										 : list_make1(expr);
	List *tests = NIL;
	CaseWhen *when;
	CaseExpr *guard;
	ListCell *cell;

	foreach(cell, operands)
	{
		NullTest *test = test_before_domain(lfirst(cell), args);

		if (test != NULL)
			tests = lappend(tests, test);
	}
	if (tests == NIL)
		return expr;

	when = makeNode(CaseWhen);
	when->expr = make_ands_explicit(tests);
	when->result = (Expr *) expr;
	guard = makeNode(CaseExpr);
	guard->casetype = getBaseType(exprType(expr));
	guard->casecollid = exprCollation(expr);
	guard->args = list_make1(when);
	guard->defresult = (Expr *) makeNullConst(guard->casetype, -1, guard->casecollid);
	guard->location = when->location = -1;
	return (Node *) guard;
}
