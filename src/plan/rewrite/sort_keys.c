/*
 * sort_keys.c
 *	  Making the final sort of a large result cheaper.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"

#include "plan/rewrite/rewrite.h"

#define MIN_ROWS_TO_PACK 5000

/* The key as a column of a table, if it is an integer one. */
static PlanColumn *
integer_column(RelPlan *plan, SortKey *key)
{
	PlanColumn *column = column_of(plan, key->expr);
	Oid typid = exprType((Node *) key->expr);

	if (column == NULL || column->source->kind != REL_SCAN ||
		(typid != INT4OID && typid != INT2OID))
		return NULL;
	return column;
}

/*
 * ORDER BY a, b = ORDER BY a * 2^32 + (b + 2^31), for integers where b is never
 * NULL. A sort keeps only its first key at hand, and takes two rows apart
 * whenever they tie on it; as sort is stable, most have the primary key second.
 * It would lose the order that an index on a, or a subquery, could have given.
 */
void
pack_sort_keys(RelPlan *plan)
{
	SortKey *major;
	SortKey *minor;
	PlanColumn *column;
	Expr *low;

	if (plan->target != SQL_TO_EXECUTE || list_length(plan->order) < 2 || !rel_is_flat(plan->root))
		return;
	major = linitial(plan->order);
	minor = lsecond(plan->order);
	column = integer_column(plan, major);
	if (column == NULL || integer_column(plan, minor) == NULL || minor->nullable ||
		column->source != spine_leaf(plan->root) || !rel_is_repeatable(column->source) ||
		bms_is_member(column->index, column->source->class->indexed_columns) ||
		(pass_is_on(plan, PASS_WEIGH_COSTS) &&
		 recorded_size(list_make1_oid(column->source->class->relid)).rows < MIN_ROWS_TO_PACK))
		return;
	if (minor->descending == major->descending)
		low = make_bigint_operation("+", make_bigint(-(int64) PG_INT32_MIN), minor->expr);
	else
		low = make_bigint_operation("-", make_bigint(PG_INT32_MAX), minor->expr);
	major->expr = make_bigint_operation(
		"+", make_bigint_operation("*", major->expr, make_bigint(INT64CONST(1) << 32)), low);

	/* Where a is NULL, so is the whole. */
	if (!major->nullable)
		plan->order = list_delete_nth_cell(plan->order, 1);
}
