/*
 * scalar.c
 *	  Building and inspecting scalar expressions.
 *
 * These trees are printed as SQL and never executed, so only what the printer
 * and exprType(), exprTypmod() and exprCollation() read has to be right.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/namespace.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "plan/scalar.h"

Expr *
make_true(void)
{
	return (Expr *) makeBoolConst(true, false);
}

Expr *
make_integer(int32 value)
{
	return (Expr *) makeConst(INT4OID, -1, InvalidOid, sizeof(int32), Int32GetDatum(value), false,
							  true);
}

Expr *
make_bigint(int64 value)
{
	return (Expr *) makeConst(INT8OID, -1, InvalidOid, sizeof(int64), Int64GetDatum(value), false,
							  FLOAT8PASSBYVAL);
}

/* A literal with no type, as an argument of type "any" takes it. */
Expr *
make_text(const char *value)
{
	return (Expr *) makeConst(UNKNOWNOID, -1, InvalidOid, -2, CStringGetDatum(value), false, false);
}

static Expr *
make_null_like(Expr *expr)
{
	return (Expr *) makeNullConst(exprType((Node *) expr), -1, exprCollation((Node *) expr));
}

static Expr *
make_null_test(Expr *expr, NullTestType type)
{
	NullTest *test = makeNode(NullTest);

	test->arg = expr;
	test->nulltesttype = type;
	test->location = -1;
	return (Expr *) test;
}

Expr *
make_is_null(Expr *expr)
{
	return make_null_test(expr, IS_NULL);
}

Expr *
make_not_null(Expr *expr)
{
	return make_null_test(expr, IS_NOT_NULL);
}

/* The conditions as a boolean that is never NULL. */
Expr *
make_is_true(List *conditions)
{
	Expr *all = make_ands_explicit(conditions);
	BooleanTest *test;

	if (conditions == NIL || IsA(all, NullTest) || IsA(all, BooleanTest))
		return all;
	test = makeNode(BooleanTest);
	test->arg = all;
	test->booltesttype = IS_TRUE;
	test->location = -1;
	return (Expr *) test;
}

/* AND goes on after a NULL, and must not go on to read a constant that can fail. */
static Expr *
test_in_turn(List *conditions)
{
	List *tests = NIL;
	ListCell *lc;

	foreach(lc, conditions)
	{
		Node *tested =
			IsA(lfirst(lc), NullTest) ? (Node *) lfirst_node(NullTest, lc)->arg : lfirst(lc);

		if (tests != NIL && IsA(tested, Var) && node_can_fail(tested))
			tests = list_make1(make_is_true(tests));
		tests = lappend(tests, lfirst(lc));
	}
	return make_ands_explicit(tests);
}

/* "otherwise" may be left out, for NULL. */
Expr *
make_case(List *conditions, Expr *then, Expr *otherwise)
{
	CaseExpr *result;
	CaseWhen *when;

	if (conditions == NIL)
		return then;
	when = makeNode(CaseWhen);
	when->expr = test_in_turn(conditions);
	when->result = then;
	result = makeNode(CaseExpr);
	result->casetype = exprType((Node *) then);
	result->casecollid = exprCollation((Node *) then);
	result->args = list_make1(when);
	result->defresult = otherwise != NULL ? otherwise : make_null_like(then);
	return (Expr *) result;
}

Expr *
make_coalesce(Expr *expr, Expr *fallback)
{
	CoalesceExpr *result = makeNode(CoalesceExpr);

	result->coalescetype = exprType((Node *) expr);
	result->coalescecollid = exprCollation((Node *) expr);
	result->args = list_make2(expr, fallback);
	return (Expr *) result;
}

/* Printed as "::", whatever way the server then finds to convert. Drops the type modifier. */
Expr *
make_cast(Expr *expr, Oid typid)
{
	Oid collation = get_typcollation(typid);

	if (exprType((Node *) expr) == typid && exprTypmod((Node *) expr) < 0)
		return expr;
	if (OidIsValid(collation) && OidIsValid(exprCollation((Node *) expr)))
		collation = exprCollation((Node *) expr);
	return (Expr *) makeRelabelType(expr, typid, -1, collation, COERCE_EXPLICIT_CAST);
}

/* A value of the domain again. A NULL of it comes from an array, where no constraint is checked. */
Expr *
make_domain_value(Expr *expr, Oid domain)
{
	Oid collation = exprCollation((Node *) expr);
	CoerceToDomain *value = makeNode(CoerceToDomain);
	SubscriptingRef *missing = makeNode(SubscriptingRef);

	value->arg = expr;
	value->resulttype = domain;
	value->resulttypmod = -1;
	value->resultcollid = collation;
	value->coercionformat = COERCE_EXPLICIT_CAST;

	missing->refexpr = (Expr *) makeNullConst(get_array_type(domain), -1, InvalidOid);
	missing->refupperindexpr = list_make1(make_bigint(1));
	missing->refrestype = domain;
	missing->reftypmod = -1;
	return make_case(list_make1(make_not_null(expr)), (Expr *) value, (Expr *) missing);
}

Expr *
make_function(Oid funcid, Oid result, List *args)
{
	return (Expr *) makeFuncExpr(funcid, result, args, InvalidOid, InvalidOid,
								 COERCE_EXPLICIT_CALL);
}

/* For a named type, args leave out its dropped columns. */
Expr *
make_row(List *args, Oid typid)
{
	RowExpr *row = makeNode(RowExpr);

	row->args = args;
	row->row_typeid = typid;
	return (Expr *) row;
}

/* The field of a composite value that is at "index" when dropped ones are not counted. */
Expr *
make_field_select(Expr *row, int index)
{
	TupleDesc desc = get_expr_result_tupdesc((Node *) row, false);

	for (int i = 0; i < desc->natts; i++)
	{
		Form_pg_attribute attribute = TupleDescAttr(desc, i);

		if (!attribute->attisdropped && index-- == 0)
		{
			FieldSelect *field = makeNode(FieldSelect);

			field->arg = row;
			field->fieldnum = attribute->attnum;
			field->resulttype = attribute->atttypid;
			field->resulttypmod = attribute->atttypmod;
			field->resultcollid = attribute->attcollation;
			FreeTupleDesc(desc);
			return (Expr *) field;
		}
	}
	elog(ERROR, "composite type has too few fields");
}

/* With exact types, no other operator of the same name can be a better match. */
static Expr *
cast_operand(Expr *operand, Oid declared)
{
	Oid actual = exprType((Node *) operand);

	if (actual == declared)
		return operand;
	if (IsPolymorphicType(declared) || declared == RECORDOID)
		return make_cast(operand, getBaseType(actual));
	return make_cast(operand, declared);
}

/* Where two columns have different collations, the left one's is used. */
Expr *
make_operation(Oid opno, Expr *left, Expr *right)
{
	Oid collation = exprCollation((Node *) left);
	Oid other = exprCollation((Node *) right);
	Oid left_type;
	Oid right_type;
	OpExpr *operation;

	op_input_types(opno, &left_type, &right_type);
	left = cast_operand(left, left_type);
	right = cast_operand(right, right_type);
	if (OidIsValid(collation) && OidIsValid(other) && collation != other)
	{
		CollateExpr *collate = makeNode(CollateExpr);

		collate->arg = right;
		collate->collOid = collation;
		right = (Expr *) collate;
	}
	operation = (OpExpr *) make_opclause(opno, get_op_rettype(opno), false, left, right, InvalidOid,
										 collation);
	set_opfuncid(operation);
	return (Expr *) operation;
}

/* The operator of pg_catalog that takes two values of the type. */
Expr *
make_builtin_operation(const char *name, Oid typid, Expr *left, Expr *right)
{
	List *qualified = list_make2(makeString("pg_catalog"), makeString(pstrdup(name)));

	return make_operation(OpernameGetOprid(qualified, typid, typid), left, right);
}

Expr *
make_bigint_operation(const char *name, Expr *left, Expr *right)
{
	return make_builtin_operation(name, INT8OID, left, right);
}

/* NULL for a count of 0. */
Expr *
make_mean(Expr *sum, Expr *count, Oid typid)
{
	return make_case(
		list_make1(make_bigint_operation(">", count, make_bigint(0))),
		make_builtin_operation("/", typid, make_cast(sum, typid), make_cast(count, typid)), NULL);
}

/* By the default equality of the left side's type. */
Expr *
make_equality(Expr *left, Expr *right)
{
	Oid typid = exprType((Node *) left);
	Oid opno = lookup_type_cache(typid, TYPECACHE_EQ_OPR)->eq_opr;

	if (!OidIsValid(opno))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
				errmsg("values of type %s cannot be compared", format_type_be(typid)));
	return make_operation(opno, left, right);
}

/* A condition. IS NOT DISTINCT FROM would look its operator up on the search_path. */
Expr *
make_not_distinct(Expr *left, Expr *right)
{
	Expr *both_null = make_andclause(list_make2(make_is_null(left), make_is_null(right)));

	return make_orclause(list_make2(make_equality(left, right), both_null));
}

/* value op ANY (array) */
Expr *
make_among(Oid opno, Expr *value, Expr *array)
{
	ScalarArrayOpExpr *among = makeNode(ScalarArrayOpExpr);

	among->opno = opno;
	among->opfuncid = get_opcode(opno);
	among->useOr = true;
	among->inputcollid = exprCollation((Node *) value);
	among->args = list_make2(value, array);
	return (Expr *) among;
}

static bool
is_boolean_constant(Expr *expr, bool value)
{
	return IsA(expr, Const) && !((Const *) expr)->constisnull &&
		   DatumGetBool(((Const *) expr)->constvalue) == value;
}

/*
 * Returns a new list that also requires a boolean to be true. Since NULL and
 * false are alike here, wrappers that only tell them apart are removed, which
 * lets the server use indexes and semi-joins.
 */
List *
append_conditions(List *conditions, Expr *expr)
{
	ListCell *lc;

	check_stack_depth();
	if (is_boolean_constant(expr, true))
		return conditions;
	if (is_andclause(expr))
	{
		List *added = NIL;

		foreach(lc, ((BoolExpr *) expr)->args)
			added = list_concat(added, append_conditions(NIL, lfirst(lc)));
		return list_concat_copy(conditions, added);
	}
	if (is_orclause(expr))
	{
		List *arms = NIL;

		foreach(lc, ((BoolExpr *) expr)->args)
			arms = lappend(arms, make_ands_explicit(append_conditions(NIL, lfirst(lc))));
		expr = make_orclause(arms);
	}
	else if (is_notclause(expr) && is_notclause(get_notclausearg(expr)))
		return append_conditions(conditions, get_notclausearg(get_notclausearg(expr)));
	else if (is_notclause(expr) && is_orclause(get_notclausearg(expr)))
	{
		foreach(lc, ((BoolExpr *) get_notclausearg(expr))->args)
			conditions = append_conditions(conditions, make_notclause(lfirst(lc)));
		return conditions;
	}
	else if (is_notclause(expr) && IsA(get_notclausearg(expr), NullTest))
	{
		NullTest *test = (NullTest *) get_notclausearg(expr);

		if (!test->argisrow)
			expr = make_null_test(test->arg, test->nulltesttype == IS_NULL ? IS_NOT_NULL : IS_NULL);
	}
	else if (IsA(expr, BooleanTest) && ((BooleanTest *) expr)->booltesttype == IS_TRUE)
		return append_conditions(conditions, ((BooleanTest *) expr)->arg);
	else if (IsA(expr, CoalesceExpr))
	{
		List *args = ((CoalesceExpr *) expr)->args;

		if (list_length(args) == 2 && is_boolean_constant(lsecond(args), false))
			return append_conditions(conditions, linitial(args));
	}
	else if (IsA(expr, CaseExpr) && list_length(((CaseExpr *) expr)->args) == 1)
	{
		CaseWhen *when = linitial(((CaseExpr *) expr)->args);
		Expr *otherwise = ((CaseExpr *) expr)->defresult;

		if (IsA(otherwise, Const) && !is_boolean_constant(otherwise, true) &&
			!expr_can_fail((Node *) when->result))
			return append_conditions(append_conditions(conditions, when->expr), when->result);
	}
	return lappend(list_copy(conditions), expr);
}

bool
bigint_constant(Expr *expr, int64 *value)
{
	Const *constant = (Const *) expr;

	if (expr == NULL || !IsA(expr, Const) || constant->consttype != INT8OID ||
		constant->constisnull)
		return false;
	*value = DatumGetInt64(constant->constvalue);
	return true;
}

/* Whether a template is NULL whenever an operand is. */
bool
expr_is_strict(Expr *template)
{
	if (is_notclause(template))
		template = get_notclausearg(template);
	return !contain_nonstrict_functions((Node *) template);
}

static bool
exceeds_budget(Node *node, int *budget)
{
	if (node == NULL)
		return false;
	return --*budget < 0 || expression_tree_walker(node, exceeds_budget, budget);
}

bool
expr_is_within(Expr *expr, int nodes)
{
	return !exceeds_budget((Node *) expr, &nodes);
}

/* Whether array_agg() of the type gives a one-dimensional array with an element for each value. */
bool
fits_in_array(Oid typid)
{
	return !OidIsValid(get_base_element_type(typid)) && OidIsValid(get_array_type(typid));
}

/* By sorting and by hashing, whichever the server chooses. */
bool
can_be_grouped(Oid typid)
{
	TypeCacheEntry *type = lookup_type_cache(typid, TYPECACHE_LT_OPR | TYPECACHE_HASH_PROC);

	return OidIsValid(type->lt_opr) && OidIsValid(type->hash_proc);
}

/*
 * The aggregate that combines partial results of another, or InvalidOid. *typid
 * is changed if its result has another type than they do.
 */
Oid
combining_function(Oid function, Oid *typid)
{
	char *name;

	switch (function)
	{
		case F_COUNT_:
		case F_COUNT_ANY:
		case F_SUM_INT2:
		case F_SUM_INT4:
			*typid = NUMERICOID;
			return F_SUM_INT8;
		case F_SUM_INT8:
			return F_SUM_NUMERIC;
		default:
			break;
	}
	if (!OidIsValid(function) || function >= FirstNormalObjectId)
		return InvalidOid;
	name = get_func_name(function);
	if (strcmp(name, "min") == 0 || strcmp(name, "max") == 0 || strcmp(name, "sum") == 0)
		return function;
	return InvalidOid;
}

/* A floating-point sum depends on how it is divided. */
bool
is_rounded_sum(Oid function)
{
	return function == F_SUM_FLOAT4 || function == F_SUM_FLOAT8;
}

/* The sum that the server divides by the count for this mean, if it is exact. */
Oid
sum_behind_mean(Oid function)
{
	switch (function)
	{
		case F_AVG_INT2:
			return F_SUM_INT2;
		case F_AVG_INT4:
			return F_SUM_INT4;
		case F_AVG_INT8:
			return F_SUM_INT8;
		case F_AVG_NUMERIC:
			return F_SUM_NUMERIC;
		default:
			return InvalidOid;
	}
}

/* Whether the aggregate gives the least or the greatest value, in the type's own order. */
bool
is_extreme(Oid function, Oid typid, bool *greatest)
{
	HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(function));
	TypeCacheEntry *type;
	Oid order;

	if (!HeapTupleIsValid(tuple))
		return false;
	order = ((Form_pg_aggregate) GETSTRUCT(tuple))->aggsortop;
	ReleaseSysCache(tuple);
	if (!OidIsValid(order))
		return false;
	type = lookup_type_cache(typid, TYPECACHE_LT_OPR | TYPECACHE_GT_OPR);
	*greatest = order == type->gt_opr;
	return *greatest || order == type->lt_opr;
}

/* LEAST or GREATEST, of values of one type. */
Expr *
make_extreme(List *values, bool greatest)
{
	MinMaxExpr *extreme = makeNode(MinMaxExpr);

	extreme->minmaxtype = exprType(linitial(values));
	extreme->minmaxcollid = extreme->inputcollid = exprCollation(linitial(values));
	extreme->op = greatest ? IS_GREATEST : IS_LEAST;
	extreme->args = values;
	return (Expr *) extreme;
}

/* The same value, which the planner no longer takes for a column or a call. */
Expr *
make_opaque(Expr *expr)
{
	return make_extreme(list_make1(expr), true);
}

Expr *
strip_relabel(Expr *expr)
{
	return IsA(expr, RelabelType) ? ((RelabelType *) expr)->arg : expr;
}

/* Whether the server may stop a window at a bound on this function; see sqlgen/condition.c. */
bool
may_have_run_condition(Oid function)
{
	return OidIsValid(get_func_support(function));
}
