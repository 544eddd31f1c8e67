/*
 * algebra.c
 *	  Constructors for operators and columns.
 *
 * Rewrites replace the expressions of an operator in place, so a constructor
 * copies every list that it keeps.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"

#include "bounds.h"
#include "plan/algebra.h"
#include "plan/scalar.h"

static void
check_plan_size(int count, int limit, const char *what)
{
	CHECK_FOR_INTERRUPTS();
	if (count >= limit)
		ereport(ERROR, errcode(ERRCODE_STATEMENT_TOO_COMPLEX), errmsg("query is too complex"),
				errdetail("Its plan would have more than %d %s.", limit, what),
				errhint("Store a part of the query as a view."), errposition(1));
}

PlanColumn *
make_column(RelPlan *plan, const char *name, Oid typid, int32 typmod, Oid collation)
{
	PlanColumn *column = palloc0(sizeof(PlanColumn));

	check_plan_size(list_length(plan->columns), MAX_PLAN_COLUMNS, "columns");
	plan->columns = lappend(plan->columns, column);
	column->id = list_length(plan->columns);
	column->name = name;
	column->var = (Expr *) makeVar(column->id, 1, typid, typmod, collation, 0);
	column->nullable = true;
	return column;
}

PlanColumn *
make_column_like(RelPlan *plan, const char *name, Expr *expr)
{
	Node *node = (Node *) expr;
	PlanColumn *column =
		make_column(plan, name, exprType(node), exprTypmod(node), exprCollation(node));

	column->nullable = expr_is_nullable(plan, expr);
	return column;
}

PlanColumn *
add_column(RelOp *rel, PlanColumn *column)
{
	column->source = rel;
	rel->columns = lappend(rel->columns, column);
	return column;
}

/* A column of a PROJECT, or a key of a GROUP. */
PlanColumn *
add_computed_column(RelPlan *plan, RelOp *rel, const char *name, Expr *expr)
{
	PlanColumn *column = make_column_like(plan, name, expr);

	column->expr = expr;
	return add_column(rel, column);
}

PlanColumn *
add_call_column(RelPlan *plan, RelOp *rel, const char *name, PlanCall *call, Oid typid,
				Oid collation)
{
	PlanColumn *column = make_column(plan, name, typid, -1, collation);

	column->call = call;
	return add_column(rel, column);
}

/* A column of a SHARED or FRONTIER leaf. */
PlanColumn *
add_repeated_column(RelPlan *plan, RelOp *rel, PlanColumn *origin)
{
	PlanColumn *column = make_column_like(plan, origin->name, origin->var);

	column->origin = origin;
	return add_column(rel, column);
}

/* Puts a WINDOW on top of *rel that numbers its rows. */
PlanColumn *
add_row_number(RelPlan *plan, RelOp **rel, List *partition, List *order)
{
	PlanColumn *column;

	*rel = make_rel(plan, REL_WINDOW, *rel);
	(*rel)->over = make_window_spec(partition, order);
	column = add_call_column(plan, *rel, "n", make_call(F_ROW_NUMBER, NIL), INT8OID, InvalidOid);
	column->nullable = false;
	return column;
}

PlanColumn *
scan_column(RelPlan *plan, RelOp *scan, int index)
{
	Assert(scan->kind == REL_SCAN && index >= 0 && index < scan->class->ncolumns);
	if (scan->scanned[index] == NULL)
	{
		ClassColumn *stored = &scan->class->columns[index];
		PlanColumn *column =
			make_column(plan, stored->name, stored->typid, stored->typmod, stored->collation);

		column->index = index;
		column->nullable = scan->nullable || !stored->not_null || plan->target == SQL_TO_STORE;
		scan->scanned[index] = add_column(scan, column);
	}
	return scan->scanned[index];
}

/* NULL unless the expression is just a column. */
PlanColumn *
column_of(RelPlan *plan, Expr *expr)
{
	return IsA(expr, Var) ? list_nth(plan->columns, ((Var *) expr)->varno - 1) : NULL;
}

const char *
suggest_name(RelPlan *plan, Expr *expr, const char *fallback)
{
	PlanColumn *column = column_of(plan, expr);

	return column != NULL ? column->name : fallback;
}

/* Whether any row could make it NULL, whatever filters have done. */
bool
expr_is_nullable(RelPlan *plan, Expr *expr)
{
	if (IsA(expr, Const))
		return ((Const *) expr)->constisnull;
	return !IsA(expr, Var) || column_of(plan, expr)->nullable;
}

RelOp *
make_rel(RelPlan *plan, RelKind kind, RelOp *input)
{
	RelOp *rel = palloc0(sizeof(RelOp));

	check_plan_size(plan->noperators++, MAX_PLAN_OPERATORS, "operators");
	rel->kind = kind;
	rel->id = plan->noperators;
	rel->input = input;
	return rel;
}

RelOp *
make_scan(RelPlan *plan, EntityClass *class)
{
	RelOp *scan = make_rel(plan, REL_SCAN, NULL);

	scan->class = class;
	scan->scanned = palloc0(sizeof(PlanColumn *) * class->ncolumns);
	return scan;
}

RelOp *
make_filter(RelPlan *plan, RelOp *input, List *conditions)
{
	RelOp *filter;

	if (conditions == NIL)
		return input;
	filter = make_rel(plan, REL_FILTER, input);
	filter->conditions = list_copy(conditions);
	return filter;
}

RelOp *
make_join(RelPlan *plan, RelJoinKind kind, RelOp *left, RelOp *right, List *conditions)
{
	RelOp *join = make_rel(plan, REL_JOIN, left);

	plan->has_joins = true;
	join->join = kind;
	join->right = right;
	join->conditions = list_copy(conditions);
	return join;
}

RelOp *
make_limit(RelPlan *plan, RelOp *input, List *order, Expr *offset, Expr *count)
{
	RelOp *limit = make_rel(plan, REL_LIMIT, input);

	limit->order = copy_order(order);
	limit->offset = offset;
	limit->count = count;
	return limit;
}

/* OFFSET 0 keeps the conditions in a subquery of their own, where they precede all that follows. */
RelOp *
make_fence(RelPlan *plan, RelOp *input, List *conditions)
{
	return make_limit(plan, make_filter(plan, input, conditions), NIL, make_bigint(0), NULL);
}

PlanCall *
make_call(Oid function, List *args)
{
	PlanCall *call = palloc0(sizeof(PlanCall));

	call->kind = CALL_FUNCTION;
	call->function = function;
	call->args = list_copy(args);
	return call;
}

WindowSpec *
make_window_spec(List *partition, List *order)
{
	WindowSpec *over = palloc0(sizeof(WindowSpec));

	over->partition = list_copy(partition);
	over->order = copy_order(order);
	return over;
}

/* Missing values come last in either direction. */
SortKey *
make_sort_key(Expr *expr, bool descending, bool nullable)
{
	SortKey *key = palloc0(sizeof(SortKey));

	key->expr = expr;
	key->descending = descending;
	key->nullable = nullable;
	return key;
}

/* For a kernel; see RowShape in kernels/rows.h. */
char
direction_letter(const SortKey *key)
{
	return (key->nulls_first ? "AD" : "ad")[key->descending];
}

List *
copy_order(List *order)
{
	List *result = NIL;
	ListCell *lc;

	foreach(lc, order)
	{
		SortKey *key = palloc(sizeof(SortKey));

		*key = *(SortKey *) lfirst(lc);
		result = lappend(result, key);
	}
	return result;
}

List *
reverse_order(List *order)
{
	List *result = copy_order(order);
	ListCell *lc;

	foreach(lc, result)
	{
		SortKey *key = lfirst(lc);

		key->descending = !key->descending;
		key->nulls_first = !key->nulls_first;
	}
	return result;
}

const char *
operator_name(const RelOp *rel)
{
	switch (rel->kind)
	{
		case REL_UNIT:
			return "Unit";
		case REL_SCAN:
			return "Scan";
		case REL_FUNCTION:
			return "Function";
		case REL_UNPACK:
			return "Unpack";
		case REL_SHARED:
			return "Shared";
		case REL_FRONTIER:
			return "Frontier";
		case REL_UNION:
			return "Union";
		case REL_FILTER:
			return "Filter";
		case REL_PROJECT:
			return "Project";
		case REL_GROUP:
			return "Group";
		case REL_WINDOW:
			return "Window";
		case REL_LIMIT:
			return "Limit";
		case REL_SHARE:
			return "Share";
		case REL_CLOSURE:
			return "Closure";
		case REL_JOIN:
			break;
	}
	return rel->join == REL_JOIN_INNER	? "Join"
		   : rel->join == REL_JOIN_LEFT ? "LeftJoin"
										: "MarkJoin";
}

/* The EntityClasses whose columns the plan has had a use for. */
List *
scanned_classes(RelPlan *plan)
{
	List *classes = NIL;
	ListCell *lc;

	foreach(lc, plan->columns)
	{
		RelOp *source = ((PlanColumn *) lfirst(lc))->source;

		if (source != NULL && source->kind == REL_SCAN)
			classes = list_append_unique_ptr(classes, source->class);
	}
	return classes;
}

bool
group_has_keys(RelOp *group)
{
	ListCell *lc;

	foreach(lc, group->columns)
	{
		if (((PlanColumn *) lfirst(lc))->expr != NULL)
			return true;
	}
	return false;
}

/* Whether it yields a row even when its input has none. */
bool
group_has_grand_total(RelOp *group)
{
	return group->totals != TOTALS_NONE || !group_has_keys(group);
}

bool
slot_is_kept(RelPlan *plan, PackLayout *layout, PackSlot *slot)
{
	return layout->keep_all || slot->pruning == plan->pruning;
}
