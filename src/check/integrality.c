/*
 * integrality.c
 *	  Proving that a number has no fraction, though its type allows one.
 *
 * take and skip refuse a fraction rather than round it. But a sum of counts is
 * numeric, and so is ceil(n / 10).
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "check/integrality.h"
#include "check/types.h"

/* The low bits of numeric's type modifier. */
#define NUMERIC_SCALE_MASK 0x7ff

static bool
declared_whole(Oid typid, int32 typmod)
{
	typid = getBaseTypeAndTypmod(typid, &typmod);
	return is_integer_type(typid) || (typid == NUMERICOID && typmod >= VARHDRSZ &&
									  ((typmod - VARHDRSZ) & NUMERIC_SCALE_MASK) == 0);
}

bool
type_is_whole(const ValueType *type)
{
	return type->kind == VALUE_SCALAR &&
		   (type_notes(type)->whole || type_notes(type)->always_missing ||
			declared_whole(type->typid, type->typmod));
}

static bool
all_whole(List *exprs, List *args)
{
	ListCell *cell;

	foreach(cell, exprs)
	{
		if (!expr_is_whole(lfirst(cell), args))
			return false;
	}
	return true;
}

static bool
call_is_whole(Oid function, List *operands, List *args)
{
	switch (function)
	{
		case F_CEIL_NUMERIC:
		case F_CEIL_FLOAT8:
		case F_CEILING_NUMERIC:
		case F_CEILING_FLOAT8:
		case F_FLOOR_NUMERIC:
		case F_FLOOR_FLOAT8:
		case F_ROUND_NUMERIC:
		case F_ROUND_FLOAT8:
		case F_TRUNC_NUMERIC:
		case F_TRUNC_FLOAT8:
		case F_DIV:
			return true;
		case F_NUMERIC_INT2:
		case F_NUMERIC_INT4:
		case F_NUMERIC_INT8:
		case F_NUMERIC_ADD:
		case F_NUMERIC_SUB:
		case F_NUMERIC_MUL:
		case F_NUMERIC_MOD:
		case F_NUMERIC_UMINUS:
		case F_NUMERIC_UPLUS:
		case F_NUMERIC_ABS:
		case F_ABS_NUMERIC:
		case F_MOD_NUMERIC_NUMERIC:
		case F_SUM_INT8:
		case F_SUM_NUMERIC:
		case F_MAX_NUMERIC:
		case F_MIN_NUMERIC:
		case F_FLOAT8_INT2:
		case F_FLOAT8_INT4:
		case F_FLOAT8_INT8:
		case F_FLOAT8PL:
		case F_FLOAT8MI:
		case F_FLOAT8MUL:
			return all_whole(operands, args);
		default:
			return false;
	}
}

static bool
constant_is_whole(const Const *constant)
{
	const char *digits;
	Oid output;
	bool varlena;

	if (constant->constisnull)
		return true;
	getTypeOutputInfo(constant->consttype, &output, &varlena);
	digits = OidOutputFunctionCall(output, constant->constvalue);
	return strspn(digits, "-0123456789") == strlen(digits);
}

/* "args" are the Terms that the template reads. */
bool
expr_is_whole(Node *expr, List *args)
{
	check_stack_depth();
	if (declared_whole(exprType(expr), exprTypmod(expr)))
		return true;
	switch (nodeTag(expr))
	{
		case T_Const:
			return constant_is_whole((Const *) expr);
		case T_Param:
			return ((Param *) expr)->paramkind == PARAM_EXEC &&
				   type_is_whole(((Term *) list_nth(args, ((Param *) expr)->paramid))->type);
		case T_OpExpr:
			return call_is_whole(((OpExpr *) expr)->opfuncid, ((OpExpr *) expr)->args, args);
		case T_FuncExpr:
			return call_is_whole(((FuncExpr *) expr)->funcid, ((FuncExpr *) expr)->args, args);
		case T_CoalesceExpr:
			return all_whole(((CoalesceExpr *) expr)->args, args);
		case T_MinMaxExpr:
			return all_whole(((MinMaxExpr *) expr)->args, args);
		default:
			return false;
	}
}
