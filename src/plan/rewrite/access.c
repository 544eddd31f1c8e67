/*
 * access.c
 *	  What keys and indexes alone say about the cost of a subquery.
 *
 * These decide the usual form: the one that is used where nothing is priced, and
 * that an estimate has to argue against.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "plan/rewrite/rewrite.h"
#include "plan/scalar.h"

/* The parts of a subtree. */
typedef struct Inventory
{
	List *scans;
	List *conditions;
	Bitmapset *at_hand; /* ids of the columns that need no table to be searched */
	bool rereads;
} Inventory;

/* The column of a table that an operand is, or NULL. */
PlanColumn *
scanned_column(RelPlan *plan, Expr *operand)
{
	PlanColumn *column = column_of(plan, strip_relabel(operand));

	return column != NULL && column->source->kind == REL_SCAN ? column : NULL;
}

/* For "column = value", with the column of "scan" on either side, returns it and sets *value. */
static PlanColumn *
equated_column(RelPlan *plan, Expr *condition, RelOp *scan, Node **value)
{
	OpExpr *equality = (OpExpr *) condition;

	if (!is_opclause(condition) || list_length(equality->args) != 2 ||
		get_oprrest(equality->opno) != F_EQSEL)
		return NULL;
	for (int side = 0; side < 2; side++)
	{
		PlanColumn *column = scanned_column(plan, list_nth(equality->args, side));

		*value = list_nth(equality->args, 1 - side);
		if (column != NULL && column->source == scan)
			return column;
	}
	return NULL;
}

static void
take_inventory(Inventory *inventory, RelOp *rel)
{
	ListCell *lc;

	inventory->conditions = list_concat(inventory->conditions, rel->conditions);
	inventory->rereads |= rel->kind == REL_SHARED;
	if (rel->kind == REL_SCAN)
		inventory->scans = lappend(inventory->scans, rel);
	foreach(lc, rel->kind != REL_SCAN ? rel->columns : NIL)
		inventory->at_hand = bms_add_member(inventory->at_hand, ((PlanColumn *) lfirst(lc))->id);
	foreach(lc, child_refs(rel))
		take_inventory(inventory, *(RelOp **) lfirst(lc));
}

static bool
can_probe(RelPlan *plan, const Inventory *inventory, RelOp *scan)
{
	ListCell *lc;

	foreach(lc, inventory->conditions)
	{
		Node *value;
		PlanColumn *column = equated_column(plan, lfirst(lc), scan, &value);
		Bitmapset *read = column != NULL ? expr_columns(plan, value) : NULL;

		if (!bms_is_empty(read) && bms_is_subset(read, inventory->at_hand) &&
			bms_is_member(column->index, scan->class->leading_columns))
			return true;
	}
	return false;
}

/* Whether indexes lead from the outer row to each of the subquery's tables. */
bool
is_served_by_indexes(RelPlan *plan, RelOp *subquery)
{
	Inventory inventory = {.at_hand = free_columns(plan, subquery)};
	int left;
	ListCell *lc;

	take_inventory(&inventory, subquery);
	do
	{
		left = list_length(inventory.scans);
		foreach(lc, inventory.scans)
		{
			if (!can_probe(plan, &inventory, lfirst(lc)))
				continue;
			inventory.at_hand = bms_add_members(inventory.at_hand, defined_columns(lfirst(lc)));
			inventory.scans = foreach_delete_current(inventory.scans, lc);
		}
	} while (list_length(inventory.scans) < left);
	return inventory.scans == NIL && !inventory.rereads;
}

/* Whether it has one row at most, whatever the data. */
bool
has_one_row(RelPlan *plan, RelOp *rel)
{
	List *conditions = NIL;
	List *fixed = NIL;
	ListCell *lc;
	int64 count;

	for (; rel->kind == REL_FILTER || rel->kind == REL_PROJECT || rel->keeps_rows; rel = rel->input)
		conditions = list_concat(conditions, rel->kind == REL_FILTER ? rel->conditions : NIL);
	if (rel->kind != REL_SCAN)
		return rel->kind == REL_UNIT || is_plain_aggregate(rel) ||
			   (bigint_constant(rel->count, &count) && count <= 1);

	foreach(lc, conditions)
	{
		Node *value;
		PlanColumn *column = equated_column(plan, lfirst(lc), rel, &value);

		if (column != NULL && bms_is_empty(expr_columns(plan, value)))
			fixed = lappend_int(fixed, column->index);
	}
	return columns_are_unique(rel->class, fixed);
}

/* Whether it is a LIMIT of the first rows in an order that no index of their tables can give. */
bool
sorts_all_rows(RelPlan *plan, RelOp *rel)
{
	Bitmapset *read = rel->kind == REL_LIMIT && rel->count != NULL && rel->order != NIL
						  ? expr_columns(plan, (Node *) ((SortKey *) linitial(rel->order))->expr)
						  : NULL;
	int id = -1;

	while ((id = bms_next_member(read, id)) >= 0)
	{
		PlanColumn *column = list_nth(plan->columns, id - 1);

		if (column->source->kind != REL_SCAN ||
			bms_is_member(column->index, column->source->class->indexed_columns))
			return false;
	}
	return !bms_is_empty(read);
}
