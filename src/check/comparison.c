/*
 * comparison.c
 *	  The order of records and entities, and SQL's tests for missing values.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_am.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/catcache.h"
#include "utils/syscache.h"

#include "catalog/type.h"
#include "check/aggregates.h"
#include "check/comparison.h"
#include "check/context.h"
#include "check/forms.h"
#include "check/literals.h"
#include "check/node.h"
#include "check/operator_choice.h"
#include "check/operators.h"
#include "check/template.h"
#include "check/term.h"
#include "check/types.h"

/* Two scalars in the same place of two rows. */
typedef struct Pair
{
	Term *left;
	Term *right;
	bool descending;
} Pair;

static bool
is_stored_record(const Term *term)
{
	return term->type->kind == VALUE_RECORD && !term_is_built_record(term);
}

/* Values of composite types have operators of their own. */
bool
is_ordered_by_parts(const Term *left, const Term *right)
{
	return (left->type->kind != VALUE_SCALAR && !is_stored_record(left)) ||
		   (right->type->kind != VALUE_SCALAR && !is_stored_record(right));
}

static int
count_parts(const ValueType *type)
{
	if (type->kind != VALUE_ENTITY)
		return list_length(type->fields);
	return type->class->compared != NIL ? list_length(type->class->compared)
										: type->class->ncolumns;
}

/* A field of record() may be a literal, which then takes the type of its counterpart. */
static Term *
part_term(Checker *checker, Term *whole, int n)
{
	EntityClass *class = whole->type->class;
	Term *part;

	if (class != NULL)
		return compose_terms(
			checker, whole,
			column_term(checker, class,
						class->compared != NIL ? list_nth_int(class->compared, n) : n));
	if (whole->parts == NIL)
		return compose_terms(checker, whole, field_term(checker, whole->type, n));
	part = copy_term(list_nth(whole->parts, n));
	part->attribute = false;
	return part;
}

static List *
add_pairs(Checker *checker, List *pairs, const char *name, Pair whole)
{
	const ValueType *left = whole.left->type;
	const ValueType *right = whole.right->type;

	check_stack_depth();
	if (!is_ordered_by_parts(whole.left, whole.right))
		return lappend(pairs, memcpy(palloc(sizeof(Pair)), &whole, sizeof(Pair)));
	if (term_is_missing(whole.left) || term_is_missing(whole.right))
	{
		whole.left = whole.right = cast_term(checker, missing_result(checker, CARDINALITY_OPTIONAL),
											 BOOLOID, -1, COERCION_IMPLICIT);
		return add_pairs(checker, pairs, name, whole);
	}
	if (left->kind != right->kind || left->class != right->class ||
		count_parts(left) != count_parts(right) || count_parts(left) == 0)
		report_no_operator(checker, name, whole.left, whole.right);

	require_comparable(checker, whole.left, name);
	require_comparable(checker, whole.right, name);
	for (int n = 0; n < count_parts(left); n++)
	{
		Term *part = part_term(checker, whole.left, n);
		Term *other = part_term(checker, whole.right, n);

		pairs = add_pairs(
			checker, pairs, name,
			(Pair){part, other, whole.descending != (part->descending || other->descending)});
	}
	return pairs;
}

static bool
is_btree_operator(Oid opno)
{
	CatCList *uses = SearchSysCacheList1(AMOPOPID, ObjectIdGetDatum(opno));
	bool found = false;

	for (int i = 0; i < uses->n_members; i++)
		found |= ((Form_pg_amop) GETSTRUCT(&uses->members[i]->tuple))->amopmethod == BTREE_AM_OID;
	ReleaseSysCacheList(uses);
	return found;
}

/* The form that an index can serve. SQL names one operator for all fields, so it may be NULL. */
static Term *
row_comparison(Checker *checker, const char *name, List *pairs)
{
	RowCompareExpr *rows = makeNode(RowCompareExpr);
	Template template = {0};
	ListCell *cell;

	foreach(cell, pairs)
	{
		const Pair *pair = lfirst(cell);
		OpExpr *test;

		if (pair->descending || term_is_missing(pair->left) || term_is_missing(pair->right))
			return NULL;
		test = castNode(OpExpr,
						operator_expression(checker, &template, name, pair->left, pair->right));
		if (test->opno >= FirstGenbkiObjectId || !is_btree_operator(test->opno) ||
			!type_can_be_named(exprType(linitial(test->args))))
			return NULL;
		rows->opnos = lappend_oid(rows->opnos, test->opno);
		rows->largs = lappend(rows->largs, linitial(test->args));
		rows->rargs = lappend(rows->rargs, lsecond(test->args));
	}
	return template_term(checker, QUERY_SCALAR, &template, (Node *) rows);
}

static Term *
compare_pair(Checker *checker, const char *name, const Pair *pair)
{
	return operation_term(checker, name, pair->descending ? pair->right : pair->left,
						  pair->descending ? pair->left : pair->right);
}

/* (a, b) >= (x, y)  =  a > x | a = x & b >= y, also where some of them are missing. */
static Term *
comparison_by_steps(Checker *checker, const char *name, List *pairs)
{
	const char *strictly = pnstrdup(name, 1);
	Term *rest = compare_pair(checker, name, llast(pairs));

	for (int i = list_length(pairs) - 2; i >= 0; i--)
	{
		rest = logic_term(checker, AND_EXPR,
						  list_make2(compare_pair(checker, "=", list_nth(pairs, i)), rest));
		rest = logic_term(checker, OR_EXPR,
						  list_make2(compare_pair(checker, strictly, list_nth(pairs, i)), rest));
	}
	return rest;
}

/* As SQL compares rows: by position, up to the first pair that is unequal or has a missing side. */
Term *
order_term(Checker *checker, const char *name, Term *left, Term *right)
{
	Mapping mapping;
	List *operands = begin_mapping(checker, &mapping, list_make2(left, right));
	List *pairs = add_pairs(checker, NIL, name, (Pair){linitial(operands), lsecond(operands)});
	Term *term = list_length(pairs) > 1 ? row_comparison(checker, name, pairs) : NULL;

	term = finish_mapping(checker, &mapping,
						  term != NULL ? term : comparison_by_steps(checker, name, pairs));
	term->name = term->step_before = NULL;
	return term;
}

/* A chain of two comparisons, which see the same value of a plural operand. */
Term *
between_term(Checker *checker, List *operands, const char *first, const char *second)
{
	Mapping mapping;
	Term *above;

	operands = begin_mapping(checker, &mapping, operands);
	above = operation_term(checker, first, linitial(operands), lsecond(operands));
	return finish_mapping(
		checker, &mapping,
		logic_term(checker, AND_EXPR,
				   list_make2(above, operation_term(checker, second, lsecond(operands),
													lthird(operands)))));
}

static Term *
missing_test(Checker *checker, Term *value)
{
	return negation_term(checker, aggregate_term(checker, AGGREGATE_EXISTS, value));
}

Term *
check_is_null(Checker *checker, SyntaxNode *node, ValueType *input)
{
	Term *value = check_demanding(checker, syntax_arg(node, 0), input, DEMAND_ONE);

	refuse_direction(checker, value);
	if (term_is_plural(value))
		ereport(
			ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
			errmsg("\"is null\" needs one value, not a plural query"),
			errdetail("No sequence holds a missing value."),
			errhint("To ask if there are any values, write exists(%s).", term_label(value, "p")),
			term_position(checker, value));
	return missing_test(checker, value);
}

/* Where one side cannot be missing, what is left is an equality, which can use an index. */
Term *
check_is_distinct(Checker *checker, SyntaxNode *node, ValueType *input)
{
	List *sides = check_nodes(checker, node->args, input);
	Mapping mapping;
	Term *left = linitial(sides);
	Term *right = lsecond(sides);
	Term *same;

	if (left->type->kind == VALUE_SCALAR && right->type->kind == VALUE_SCALAR)
		fit_operands(checker, "=", &left, &right);
	sides = begin_mapping(checker, &mapping, list_make2(left, right));
	left = linitial(sides);
	right = lsecond(sides);
	same = aggregate_term(checker, AGGREGATE_ANY, operation_term(checker, "=", left, right));
	if (left->cardinality != CARDINALITY_SINGULAR && right->cardinality != CARDINALITY_SINGULAR)
		same = logic_term(checker, OR_EXPR,
						  list_make2(same, logic_term(checker, AND_EXPR,
													  list_make2(missing_test(checker, left),
																 missing_test(checker, right)))));
	same = finish_mapping(checker, &mapping, negation_term(checker, same));
	same->step_before = NULL;
	return same;
}

/* Whether no item of a list is missing, as a query. NULL if none can be. */
Term *
all_items_present(Checker *checker, const Term *list)
{
	List *tests = NIL;
	ListCell *cell;

	foreach(cell, list->parts)
	{
		if (((Term *) lfirst(cell))->cardinality == CARDINALITY_OPTIONAL)
			tests =
				lappend(tests, aggregate_term(checker, AGGREGATE_EXISTS, copy_term(lfirst(cell))));
	}
	return tests == NIL				 ? NULL
		   : list_length(tests) == 1 ? linitial(tests)
									 : logic_term(checker, AND_EXPR, tests);
}

/* SQL's IN is not false but unknown, if nothing matches and an item is missing. */
Term *
unknown_unless(Checker *checker, Term *found, Term *complete)
{
	ValueType *type = plain_type(BOOLOID);
	Term *settled = value_term(checker, (Expr *) makeBoolConst(false, false), CARDINALITY_SINGULAR);
	Term *unknown = new_term(checker, QUERY_NULL, type, CARDINALITY_OPTIONAL);

	return logic_term(checker, OR_EXPR,
					  list_make2(found, if_term(checker, type, complete, settled, unknown)));
}
