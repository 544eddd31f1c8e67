/*
 * expression.c
 *	  Printing scalar expressions, one function for each kind of node.
 *
 * Every coercion is spelled out, so the server resolves each operator and
 * function to the one that the checker chose.
 */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_coerce.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "catalog/type.h"
#include "sqlgen/generator.h"

/* An expression being printed, and what its parts have been found to contain. */
typedef struct Printer
{
	Generator *gen;
	StringInfoData out;
	Fragment result;
} Printer;

/* Templates hold only what the user wrote, so this is a fault in the checker. */
static __attribute__((noreturn)) void
report_unknown_node(Node *node)
{
	elog(ERROR, "cannot write an expression of type %d as SQL", (int) nodeTag(node));
}

static void
append_fragment(Printer *printer, Fragment part, Precedence precedence)
{
	printer->result.flags |= part.flags;
	printer->result.items = bms_add_members(printer->result.items, part.items);
	append_indented(&printer->out, bracket_below(part, precedence), 0);
}

static void
append_expr(Printer *printer, void *expr, Precedence precedence)
{
	append_fragment(printer, print_expr(printer->gen, expr), precedence);
}

static void
append_text(Printer *printer, const char *text)
{
	appendStringInfoString(&printer->out, text);
}

static void
append_arguments(Printer *printer, const char *name, List *args, bool variadic)
{
	ListCell *lc;

	appendStringInfo(&printer->out, "%s(", name);
	foreach(lc, args)
	{
		if (foreach_current_index(lc) > 0)
			append_text(printer, ", ");
		if (variadic && lnext(args, lc) == NULL)
			append_text(printer, "VARIADIC ");
		append_expr(printer, lfirst(lc), PRECEDENCE_OR);
	}
	append_text(printer, ")");
}

static Precedence
print_cast(Printer *printer, Expr *arg, Oid typid, int32 typmod, CoercionForm form)
{
	bool named = type_can_be_named(typid);

	/* This too leaves the base type of a domain. */
	if (!named && getBaseType(exprType((Node *) arg)) == typid)
	{
		append_text(printer, "COALESCE(");
		append_expr(printer, arg, PRECEDENCE_OR);
		append_text(printer, ", NULL)");
		return PRECEDENCE_ATOM;
	}

	/*
	 * Nothing can be cast to anyarray or record; the argument is accepted as it is. And the server
	 * can find an implicit cast for itself.
	 */
	append_expr(printer, arg, PRECEDENCE_ATOM);
	if (get_typtype(typid) != TYPTYPE_PSEUDO && (named || form != COERCE_IMPLICIT_CAST))
		appendStringInfo(&printer->out, "::%s", spell_type(typid, typmod, printer->gen->terse));
	return PRECEDENCE_ATOM;
}

/* The call that refuses a value that is too long, if that is among an element's conversions. */
static FuncExpr *
length_check(Node *node)
{
	while (IsA(node, CoerceToDomain) || IsA(node, RelabelType))
		node = (Node *) (IsA(node, RelabelType) ? ((RelabelType *) node)->arg
												: ((CoerceToDomain *) node)->arg);
	if (!IsA(node, FuncExpr) || list_length(((FuncExpr *) node)->args) != 3 ||
		DatumGetBool(lthird_node(Const, ((FuncExpr *) node)->args)->constvalue))
		return NULL;
	return (FuncExpr *) node;
}

/*
 * "::" would cut long elements short, and SQL has no other way to write the cast. So where it has,
 * a value that is surely too long goes through the element's own check.
 */
static Precedence
print_array_cast(Printer *printer, ArrayCoerceExpr *cast)
{
	FuncExpr *check = length_check((Node *) cast->elemexpr);
	Generator *gen = printer->gen;
	const char *loose;
	int32 typmod;

	if (check == NULL)
		return print_cast(printer, cast->arg, cast->resulttype, cast->resulttypmod,
						  cast->coerceformat);

	typmod = DatumGetInt32(lsecond_node(Const, check->args)->constvalue);
	loose = spell_type(TypeCategory(check->funcresulttype) == TYPCATEGORY_STRING ? BPCHARARRAYOID
																				 : VARBITARRAYOID,
					   -1, gen->terse);
	append_text(printer, "CASE WHEN ");
	print_cast(printer, cast->arg, cast->resulttype, cast->resulttypmod, COERCE_EXPLICIT_CAST);
	appendStringInfo(&printer->out, "::%s %s ", loose, spell_operator(ARRAY_EQ_OP, gen->terse));
	append_expr(printer, cast->arg, PRECEDENCE_ATOM);
	appendStringInfo(&printer->out, "::%s IS FALSE THEN ARRAY[%s(%s(%s(", loose,
					 spell_function(check->funcid, gen->terse),
					 spell_function(F_TEXTCAT, gen->terse),
					 spell_function(F_ARRAY_TO_STRING_ANYARRAY_TEXT, gen->terse));
	append_expr(printer, cast->arg, PRECEDENCE_OR);
	appendStringInfo(&printer->out, ", ''), %s('0', %d))::%s, %d, false)]::%s ELSE ",
					 spell_function(F_REPEAT, gen->terse), typmod + 1,
					 spell_type(check->funcresulttype, -1, gen->terse), typmod,
					 spell_type(cast->resulttype, cast->resulttypmod, gen->terse));
	print_cast(printer, cast->arg, cast->resulttype, cast->resulttypmod, COERCE_EXPLICIT_CAST);
	append_text(printer, " END");
	return PRECEDENCE_ATOM;
}

static Precedence
operator_precedence(const char *name)
{
	static const char *const comparisons[] = {"=", "<>", "<", "<=", ">", ">="};

	for (size_t i = 0; i < lengthof(comparisons); i++)
	{
		if (strcmp(name, comparisons[i]) == 0)
			return PRECEDENCE_COMPARISON;
	}
	if (name[1] == '\0' && strchr("+-", name[0]) != NULL)
		return PRECEDENCE_SUM;
	if (name[1] == '\0' && strchr("*/%", name[0]) != NULL)
		return PRECEDENCE_PRODUCT;
	return PRECEDENCE_OTHER;
}

/* A literal beside an operand of its own type takes that type, before any other is considered. */
static void
append_operand(Printer *printer, Expr *operand, Expr *other, Precedence precedence)
{
	if (IsA(operand, Const) && !IsA(other, Const) &&
		exprType((Node *) operand) == exprType((Node *) other) &&
		(exprType((Node *) operand) == TEXTOID || (!type_can_be_named(exprType((Node *) operand)) &&
												   !type_is_rowtype(exprType((Node *) operand)))) &&
		!((Const *) operand)->constisnull)
		append_fragment(printer, print_constant(printer->gen, (Const *) operand, true), precedence);
	else
		append_expr(printer, operand, precedence);
}

static Precedence
print_operator(Printer *printer, OpExpr *operation)
{
	const char *name = spell_operator(operation->opno, printer->gen->terse);
	Precedence precedence = operator_precedence(name);
	Expr *left = linitial(operation->args);
	Expr *right = llast(operation->args);
	bool arithmetic = precedence == PRECEDENCE_SUM || precedence == PRECEDENCE_PRODUCT;
	Precedence tighter = precedence == PRECEDENCE_OTHER ? PRECEDENCE_PREFIX : precedence + 1;

	if (list_length(operation->args) == 1)
	{
		appendStringInfo(&printer->out, "%s ", name);
		append_expr(printer, right, PRECEDENCE_ATOM);
		return precedence == PRECEDENCE_SUM ? PRECEDENCE_PREFIX : PRECEDENCE_COMPARISON;
	}
	append_operand(printer, left, right, arithmetic ? precedence : tighter);
	appendStringInfo(&printer->out, " %s ", name);
	append_operand(printer, right, left, tighter);
	return precedence;
}

static Precedence
print_among(Printer *printer, ScalarArrayOpExpr *among)
{
	Expr *array = lsecond(among->args);
	Fragment text = print_expr(printer->gen, array);

	append_expr(printer, linitial(among->args), PRECEDENCE_PREFIX);
	appendStringInfo(&printer->out, " %s %s (", spell_operator(among->opno, printer->gen->terse),
					 among->useOr ? "ANY" : "ALL");

	/* A bare subquery would be taken for the values to search, not for their array. */
	if ((text.flags & (HAS_SUBQUERY | HAS_CONSTANT)) != 0)
	{
		append_text(printer, "COALESCE(");
		append_fragment(printer, text, PRECEDENCE_OR);
		append_text(printer, ")");
	}
	else
		append_fragment(printer, text, PRECEDENCE_OR);
	append_text(printer, ")");
	return PRECEDENCE_COMPARISON;
}

static Precedence
print_function(Printer *printer, FuncExpr *call)
{
	/* An implicit cast to varchar(n) refuses a long value, where "::" would cut it short. */
	if (call->funcformat == COERCE_EXPLICIT_CAST ||
		(call->funcformat == COERCE_IMPLICIT_CAST && list_length(call->args) < 3))
		return print_cast(printer, linitial(call->args), call->funcresulttype,
						  exprTypmod((Node *) call), call->funcformat);
	append_arguments(printer, spell_function(call->funcid, printer->gen->terse), call->args,
					 call->funcvariadic);
	return PRECEDENCE_ATOM;
}

static Precedence
print_logic(Printer *printer, BoolExpr *logic)
{
	Precedence precedence = logic->boolop == AND_EXPR ? PRECEDENCE_AND : PRECEDENCE_OR;
	ListCell *lc;

	if (logic->boolop == NOT_EXPR)
	{
		append_text(printer, "NOT ");
		append_expr(printer, linitial(logic->args), PRECEDENCE_ATOM);
		return PRECEDENCE_NOT;
	}
	foreach(lc, logic->args)
	{
		if (foreach_current_index(lc) > 0)
			append_text(printer, logic->boolop == AND_EXPR ? " AND " : " OR ");
		append_expr(printer, lfirst(lc), PRECEDENCE_NOT);
	}
	return precedence;
}

static Precedence
print_null_test(Printer *printer, NullTest *test)
{
	bool is_null = test->nulltesttype == IS_NULL;

	append_expr(printer, test->arg, PRECEDENCE_PREFIX);

	/* On a row, IS NULL would look at the fields. */
	if (!test->argisrow && type_is_rowtype(exprType((Node *) test->arg)))
		append_text(printer, is_null ? " IS NOT DISTINCT FROM NULL" : " IS DISTINCT FROM NULL");
	else
		append_text(printer, is_null ? " IS NULL" : " IS NOT NULL");
	return PRECEDENCE_IS;
}

static const char *
boolean_test_text(BooleanTest *test)
{
	switch (test->booltesttype)
	{
		case IS_TRUE:
			return " IS TRUE";
		case IS_NOT_TRUE:
			return " IS NOT TRUE";
		case IS_FALSE:
			return " IS FALSE";
		case IS_NOT_FALSE:
			return " IS NOT FALSE";
		case IS_UNKNOWN:
			return " IS UNKNOWN";
		case IS_NOT_UNKNOWN:
			return " IS NOT UNKNOWN";
	}
	report_unknown_node((Node *) test);
}

static Precedence
print_boolean_test(Printer *printer, BooleanTest *test)
{
	append_expr(printer, test->arg, PRECEDENCE_PREFIX);
	append_text(printer, boolean_test_text(test));
	return PRECEDENCE_IS;
}

/* An ELSE that is a CASE itself goes on with the same list. */
static Precedence
print_case(Printer *printer, CaseExpr *choice)
{
	Node *rest = (Node *) choice;
	ListCell *lc;

	append_text(printer, "CASE");
	for (; rest != NULL && IsA(rest, CaseExpr); rest = (Node *) ((CaseExpr *) rest)->defresult)
	{
		if (((CaseExpr *) rest)->arg != NULL)
			report_unknown_node(rest);
		foreach(lc, ((CaseExpr *) rest)->args)
		{
			CaseWhen *when = lfirst(lc);

			append_text(printer, " WHEN ");
			append_expr(printer, when->expr, PRECEDENCE_OR);
			append_text(printer, " THEN ");
			append_expr(printer, when->result, PRECEDENCE_OR);
		}
	}
	if (rest != NULL && !(IsA(rest, Const) && ((Const *) rest)->constisnull))
	{
		append_text(printer, " ELSE ");
		append_expr(printer, rest, PRECEDENCE_OR);
	}
	append_text(printer, " END");
	return PRECEDENCE_ATOM;
}

static Precedence
print_array(Printer *printer, ArrayExpr *array)
{
	ListCell *lc;

	append_text(printer, "ARRAY[");
	foreach(lc, array->elements)
	{
		if (foreach_current_index(lc) > 0)
			append_text(printer, ", ");
		append_expr(printer, lfirst(lc), PRECEDENCE_OR);
	}
	append_text(printer, "]");
	if (array->elements == NIL)
		appendStringInfo(&printer->out, "::%s",
						 spell_type(array->array_typeid, -1, printer->gen->terse));
	return PRECEDENCE_ATOM;
}

/* Only a subquery can name the fields of an anonymous row. */
static Precedence
print_named_row(Printer *printer, RowExpr *row)
{
	const char *alias = make_alias(printer->gen, "fields");
	Block *fields = make_block();
	ListCell *arg;
	ListCell *name;

	forboth(arg, row->args, name, row->colnames)
		add_target(fields, strVal(lfirst(name)), print_expr(printer->gen, lfirst(arg)));
	appendStringInfo(&printer->out, "(SELECT %s.*::%s FROM %s AS %s)", alias,
					 spell_type(RECORDOID, -1, printer->gen->terse),
					 parenthesize(print_block(fields)), alias);
	printer->result.flags |= HAS_SUBQUERY;
	return PRECEDENCE_ATOM;
}

static Precedence
print_row(Printer *printer, RowExpr *row)
{
	if (row->colnames != NIL)
		return print_named_row(printer, row);
	append_arguments(printer, "ROW", row->args, false);
	if (row->row_typeid != RECORDOID)
		appendStringInfo(&printer->out, "::%s",
						 spell_type(row->row_typeid, -1, printer->gen->terse));
	return PRECEDENCE_ATOM;
}

/*
 * The name is looked up for each pair of fields, so it is left bare only if that is safe for all.
 */
static Precedence
print_row_comparison(Printer *printer, RowCompareExpr *comparison)
{
	Oid opno = linitial_oid(comparison->opnos);
	bool terse = printer->gen->terse;
	ListCell *lc;

	foreach(lc, comparison->opnos)
		terse =
			terse && strcmp(spell_operator(opno, true), spell_operator(lfirst_oid(lc), true)) == 0;
	append_arguments(printer, "ROW", comparison->largs, false);
	appendStringInfo(&printer->out, " %s ", spell_operator(opno, terse));
	append_arguments(printer, "ROW", comparison->rargs, false);
	return PRECEDENCE_COMPARISON;
}

static Precedence
print_field(Printer *printer, FieldSelect *field)
{
	TupleDesc desc = get_expr_result_tupdesc((Node *) field->arg, false);

	append_arguments(printer, "", list_make1(field->arg), false);
	appendStringInfo(&printer->out, ".%s",
					 spell_identifier(NameStr(TupleDescAttr(desc, field->fieldnum - 1)->attname)));
	FreeTupleDesc(desc);
	return PRECEDENCE_ATOM;
}

static Precedence
print_subscript(Printer *printer, SubscriptingRef *element)
{
	if (list_length(element->refupperindexpr) != 1 || element->reflowerindexpr != NIL)
		report_unknown_node((Node *) element);
	append_arguments(printer, "", list_make1(element->refexpr), false);
	append_text(printer, "[");
	append_expr(printer, linitial(element->refupperindexpr), PRECEDENCE_OR);
	append_text(printer, "]");
	return PRECEDENCE_ATOM;
}

static const char *
value_function_name(SQLValueFunction *function)
{
	switch (function->op)
	{
		case SVFOP_CURRENT_DATE:
			return "CURRENT_DATE";
		case SVFOP_CURRENT_TIME:
			return "CURRENT_TIME";
		case SVFOP_CURRENT_TIMESTAMP:
			return "CURRENT_TIMESTAMP";
		case SVFOP_LOCALTIME:
			return "LOCALTIME";
		case SVFOP_LOCALTIMESTAMP:
			return "LOCALTIMESTAMP";
		case SVFOP_CURRENT_ROLE:
			return "CURRENT_ROLE";
		case SVFOP_CURRENT_USER:
			return "CURRENT_USER";
		case SVFOP_SESSION_USER:
			return "SESSION_USER";
		case SVFOP_CURRENT_CATALOG:
			return "CURRENT_CATALOG";
		case SVFOP_CURRENT_SCHEMA:
			return "CURRENT_SCHEMA";
		default:
			report_unknown_node((Node *) function);
	}
}

static Precedence
print_value_function(Printer *printer, SQLValueFunction *function)
{
	append_text(printer, value_function_name(function));
	return PRECEDENCE_ATOM;
}

static Precedence
print_collate(Printer *printer, CollateExpr *collate)
{
	append_expr(printer, collate->arg, PRECEDENCE_ATOM);
	appendStringInfo(&printer->out, " COLLATE %s", spell_collation(collate->collOid));
	return PRECEDENCE_PREFIX;
}

static Precedence
print_node(Printer *printer, Node *node)
{
	switch (nodeTag(node))
	{
		case T_Param:
			appendStringInfo(&printer->out, "$%d", ((Param *) node)->paramid);
			return PRECEDENCE_ATOM;
		case T_OpExpr:
			return print_operator(printer, (OpExpr *) node);
		case T_ScalarArrayOpExpr:
			return print_among(printer, (ScalarArrayOpExpr *) node);
		case T_FuncExpr:
			return print_function(printer, (FuncExpr *) node);
		case T_BoolExpr:
			return print_logic(printer, (BoolExpr *) node);
		case T_NullTest:
			return print_null_test(printer, (NullTest *) node);
		case T_BooleanTest:
			return print_boolean_test(printer, (BooleanTest *) node);
		case T_CaseExpr:
			return print_case(printer, (CaseExpr *) node);
		case T_CoalesceExpr:
			append_arguments(printer, "COALESCE", ((CoalesceExpr *) node)->args, false);
			return PRECEDENCE_ATOM;
		case T_MinMaxExpr:
			append_arguments(printer,
							 ((MinMaxExpr *) node)->op == IS_GREATEST ? "GREATEST" : "LEAST",
							 ((MinMaxExpr *) node)->args, false);
			return PRECEDENCE_ATOM;
		case T_ArrayExpr:
			return print_array(printer, (ArrayExpr *) node);
		case T_RowExpr:
			return print_row(printer, (RowExpr *) node);
		case T_RowCompareExpr:
			return print_row_comparison(printer, (RowCompareExpr *) node);
		case T_FieldSelect:
			return print_field(printer, (FieldSelect *) node);
		case T_SQLValueFunction:
			return print_value_function(printer, (SQLValueFunction *) node);
		case T_CollateExpr:
			return print_collate(printer, (CollateExpr *) node);
		case T_RelabelType:
			return print_cast(printer, ((RelabelType *) node)->arg, exprType(node),
							  exprTypmod(node), ((RelabelType *) node)->relabelformat);
		case T_CoerceViaIO:
			return print_cast(printer, ((CoerceViaIO *) node)->arg, exprType(node), -1,
							  ((CoerceViaIO *) node)->coerceformat);
		case T_ArrayCoerceExpr:
			return print_array_cast(printer, (ArrayCoerceExpr *) node);
		case T_ConvertRowtypeExpr:
			return print_cast(printer, ((ConvertRowtypeExpr *) node)->arg, exprType(node), -1,
							  ((ConvertRowtypeExpr *) node)->convertformat);
		case T_CoerceToDomain:
			return print_cast(printer, ((CoerceToDomain *) node)->arg, exprType(node), -1,
							  ((CoerceToDomain *) node)->coercionformat);
		case T_NamedArgExpr:
			appendStringInfo(&printer->out, "%s => ",
							 spell_identifier(((NamedArgExpr *) node)->name));
			append_expr(printer, ((NamedArgExpr *) node)->arg, PRECEDENCE_OR);
			return PRECEDENCE_ATOM;
		case T_SubscriptingRef:
			return print_subscript(printer, (SubscriptingRef *) node);
		default:
			report_unknown_node(node);
	}
}

Fragment
print_expr(Generator *gen, Expr *expr)
{
	Printer printer = {.gen = gen};

	check_stack_depth();
	if (IsA(expr, Var))
		return column_fragment(gen, column_of(gen->plan, expr));
	if (IsA(expr, Const) && list_has_nulls((Const *) expr))
		expr = spell_out_list((Const *) expr);
	if (IsA(expr, Const))
		return print_constant(gen, (Const *) expr, false);
	initStringInfo(&printer.out);
	printer.result.precedence = print_node(&printer, (Node *) expr);

	/* Most are far shorter than the buffer. */
	printer.result.text = pstrdup(printer.out.data);
	pfree(printer.out.data);
	return printer.result;
}

/* Such a key orders nothing, and a bare number would be taken for a column's position. */
bool
fragment_is_constant(Fragment fragment)
{
	return fragment.flags == 0 && bms_is_empty(fragment.items);
}

/* NULLS is left off where it can be, so that a plain index matches in both directions. */
const char *
print_sort_key(const SortKey *key, Fragment value)
{
	const char *nulls = "";

	if (key->nullable && key->nulls_first != key->descending)
		nulls = key->nulls_first ? " NULLS FIRST" : " NULLS LAST";
	return psprintf("%s%s%s", value.text, key->descending ? " DESC" : "", nulls);
}
