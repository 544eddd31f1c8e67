/*
 * array_search.c
 *	  Looking for a value in an array column in a way that an index can serve.
 */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "plan/rewrite/rewrite.h"
#include "plan/scalar.h"

/* NULL unless the search is of an indexed column, by the equality that the index goes by. */
static Expr *
as_containment(RelPlan *plan, ScalarArrayOpExpr *among)
{
	Expr *value = linitial(among->args);
	Expr *array = lsecond(among->args);
	ArrayExpr *one;
	PlanColumn *column;
	Oid element;

	/* A varchar[] is searched as text[]. */
	if (IsA(array, ArrayCoerceExpr) &&
		exprType((Node *) ((ArrayCoerceExpr *) array)->arg) == VARCHARARRAYOID &&
		exprType((Node *) array) == TEXTARRAYOID)
		array = ((ArrayCoerceExpr *) array)->arg;
	column = scanned_column(plan, array);
	if (column == NULL || !bms_is_member(column->index, column->source->class->indexed_columns))
		return NULL;
	element = get_element_type(exprType((Node *) column->var));
	if (!among->useOr || !OidIsValid(element) || get_typtype(element) == TYPTYPE_DOMAIN ||
		among->opno != lookup_type_cache(element, TYPECACHE_EQ_OPR)->eq_opr ||
		exprType((Node *) value) != (element == VARCHAROID ? TEXTOID : element))
		return NULL;

	one = makeNode(ArrayExpr);
	one->array_typeid = exprType((Node *) column->var);
	one->array_collid = exprCollation((Node *) value);
	one->element_typeid = element;
	one->elements = list_make1(make_cast(value, element));
	return make_opclause(OID_ARRAY_CONTAINS_OP, BOOLOID, false, column->var, (Expr *) one,
						 InvalidOid, InvalidOid);
}

/*
 * x = ANY (a) = a @> ARRAY[x], as a condition
 *
 * It fails under NOT, since the first is NULL where the second is false; and for an equality that
 * is not the element type's own.
 */
static List *
rewrite_searches(RelPlan *plan, List *conditions)
{
	List *result = NIL;
	ListCell *lc;

	check_stack_depth();
	foreach(lc, conditions)
	{
		Expr *condition = lfirst(lc);
		Expr *better = NULL;

		if (is_andclause(condition) || is_orclause(condition))
			better = makeBoolExpr(((BoolExpr *) condition)->boolop,
								  rewrite_searches(plan, ((BoolExpr *) condition)->args), -1);
		else if (IsA(condition, ScalarArrayOpExpr))
			better = as_containment(plan, (ScalarArrayOpExpr *) condition);
		result = lappend(result, better != NULL ? better : condition);
	}
	return result;
}

static RelOp *
search_array(RelPlan *plan, RelOp *rel)
{
	rel->conditions = rewrite_searches(plan, rel->conditions);
	return rel;
}

void
search_arrays(RelPlan *plan)
{
	rewrite_bottom_up(plan, search_array);
}
