/*
 * first_packs.c
 *	  Keeping only the first rows of a sort, or of each group, in a pack that rabbit_first makes.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "catalog/type.h"
#include "plan/choice.h"
#include "plan/rewrite/rewrite.h"
#include "plan/scalar.h"

/* A window holds no group in memory, and a pack of more rows than this saves little sorting. */
#define MOST_ROWS_TO_KEEP 1000

/* The server takes an array to have ten rows, which must not be far wrong for the joins above. */
#define MOST_ROWS_OF_ALL 100

/* Sorting fewer costs hardly more than planning a kernel. */
#define LARGE_TABLE_ROWS 10000

/* The transition function also takes its state, the count and the directions. */
#define MOST_COLUMNS (FUNC_MAX_ARGS - 4)

#define MOST_NODES 500

/* Adds a pack with no slots yet to the group, and makes the UNPACK read it. */
static PlanCall *
start_pack(RelPlan *plan, RelOp *group, RelOp *unpack, Oid kernel, Expr *count, List *order)
{
	PlanCall *call = make_call(kernel, NIL);

	call->kind = CALL_PACK;
	call->takes_keys = true;
	call->direct_args = list_make1(count);
	call->order = copy_order(order);
	call->layout = unpack->layout = palloc0(sizeof(PackLayout));
	call->layout->as_rows = true;
	unpack->expr = add_call_column(plan, group, "first", call, RECORDARRAYOID, InvalidOid)->var;
	return call;
}

static PackSlot *
add_slot(PlanCall *call, PackSlot slot, Expr *value)
{
	call->args = lappend(call->args, value);
	call->layout->slots =
		lappend(call->layout->slots, memcpy(palloc(sizeof(PackSlot)), &slot, sizeof(PackSlot)));
	return llast(call->layout->slots);
}

/* The GROUP's pack that an operator reads, if it has every member in no order. */
static PlanColumn *
unpacked_members(RelPlan *plan, RelOp *unpack)
{
	PlanColumn *pack = unpack->kind == REL_UNPACK ? column_of(plan, unpack->expr) : NULL;

	if (pack == NULL || pack->source->kind != REL_GROUP || pack->constant || pack->call == NULL ||
		pack->call->kind != CALL_PACK || pack->call->distinct || pack->call->takes_keys ||
		unpack->position != NULL)
		return NULL;
	return pack;
}

static Expr *
packed_value(const PlanCall *pack, const PackSlot *slot)
{
	ListCell *slots;
	ListCell *values;

	forboth(slots, pack->layout->slots, values, pack->args)
	{
		if (lfirst(slots) == slot)
			return lfirst(values);
	}
	elog(ERROR, "a pack is read by another's layout");
}

/* Which rows a LIMIT takes, in terms of the columns further down. */
typedef struct Selection
{
	List *order;
	List *conditions;
} Selection;

static void
restate_selection(Selection *selection, Substitution substitution)
{
	ListCell *lc;

	foreach(lc, selection->order)
		substitute_at(&((SortKey *) lfirst(lc))->expr, &substitution);
	foreach(lc, selection->conditions)
		substitute_at((Expr **) &lfirst(lc), &substitution);
}

static Node *
selection_exprs(const Selection *selection)
{
	List *exprs = list_copy(selection->conditions);
	ListCell *lc;

	foreach(lc, selection->order)
		exprs = lappend(exprs, ((SortKey *) lfirst(lc))->expr);
	return (Node *) exprs;
}

/* Goes down past what treats each row alone. A condition on outer rows alone does not select. */
static RelOp *
trace_selection(RelPlan *plan, RelOp *limit, Selection *selection)
{
	Bitmapset *own = defined_columns(limit);
	RelOp *rel = limit->input;
	ListCell *lc;

	*selection = (Selection){copy_order(limit->order)};
	for (; rel->kind == REL_FILTER || rel->kind == REL_PROJECT ||
		   (rel->keeps_rows && rel->over == NULL);
		 rel = rel->input)
	{
		foreach(lc, rel->kind == REL_FILTER ? rel->conditions : NIL)
		{
			if (bms_overlap(expr_columns(plan, lfirst(lc)), own))
				selection->conditions = lappend(selection->conditions, lfirst(lc));
		}
		for (int i = rel->kind == REL_PROJECT ? list_length(rel->columns) : 0; i > 0; i--)
		{
			PlanColumn *column = list_nth(rel->columns, i - 1);

			/* Definitions that repeat one another could double it each time. */
			if (expr_is_within((Expr *) selection_exprs(selection), MOST_NODES))
				restate_selection(selection,
								  (Substitution){list_make1(column), list_make1(column->expr)});
		}
	}
	return rel;
}

/*
 * limit(filter(unpack(pack(R)))) = limit(filter(unpack(first(filter(R)))))
 *
 * The keys and conditions must read only the members. They are then computed for groups that
 * nothing asks about, so they must not fail.
 */
static RelOp *
keep_first_members(RelPlan *plan, RelOp *limit)
{
	Substitution to_members = {NIL};
	Selection selection;
	RelOp *unpack = takes_first_rows(limit) ? trace_selection(plan, limit, &selection) : NULL;
	PlanColumn *pack = unpack != NULL ? unpacked_members(plan, unpack) : NULL;
	PlanCall *first;
	Oid kernel;
	ListCell *lc;
	ListCell *value;

	if (pack == NULL || list_length(unpack->columns) + list_length(limit->order) > MOST_COLUMNS ||
		!bms_is_empty(expr_columns(plan, (Node *) list_make2(limit->count, limit->offset))) ||
		!bms_is_subset(expr_columns(plan, selection_exprs(&selection)), defined_columns(unpack)) ||
		expr_can_fail(selection_exprs(&selection)) ||
		!OidIsValid(kernel = kernel_for(plan, KERNEL_FIRST, pack->source)))
		return limit;

	to_members.from = unpack->columns;
	foreach(lc, unpack->columns)
		to_members.to =
			lappend(to_members.to, packed_value(pack->call, ((PlanColumn *) lfirst(lc))->slot));
	restate_selection(&selection, to_members);
	first = start_pack(plan, pack->source, unpack, kernel, rows_read(limit), selection.order);
	first->filter = list_concat_copy(pack->call->filter, selection.conditions);
	forboth(lc, unpack->columns, value, to_members.to)
	{
		PlanColumn *column = lfirst(lc);

		column->slot = add_slot(first, *column->slot, lfirst(value));
	}
	return limit->offset == NULL && !may_be_negative(limit->count) ? limit->input : limit;
}

void
first_of_members(RelPlan *plan)
{
	rewrite_and_prune(plan, keep_first_members);
}

/* The highest row number that the conditions let through; 0 if they set no bound. */
int64
highest_number(List *conditions, PlanColumn *number)
{
	ListCell *lc;

	foreach(lc, conditions)
	{
		OpExpr *test = lfirst(lc);
		Const *bound = is_opclause(test) && equal(linitial(test->args), number->var)
						   ? llast(test->args)
						   : NULL;

		if (bound == NULL || !IsA(bound, Const) || bound->constisnull)
			continue;
		switch (get_opcode(test->opno))
		{
			case F_INT8LE:
			case F_INT8LT:
			case F_INT8EQ:
				return DatumGetInt64(bound->constvalue);
			case F_INT84LE:
			case F_INT84LT:
			case F_INT84EQ:
				return DatumGetInt32(bound->constvalue);
			default:
				break;
		}
	}
	return 0;
}

static bool
is_domain(Oid typid)
{
	return get_typtype(typid) == TYPTYPE_DOMAIN;
}

/* A column definition list must be able to name the type that the value certainly has in SQL. */
static bool
can_be_packed(const PlanColumn *column)
{
	Oid typid = exprType((Node *) column->var);

	return type_can_be_named(typid) && get_typtype(typid) != TYPTYPE_PSEUDO &&
		   (column->source->kind == REL_SCAN || !type_contains(typid, is_domain));
}

/* What reads an operator's rows: places that hold expressions, and columns of SHARED leaves. */
typedef struct Readers
{
	RelOp *rows;
	List *exprs;
	List *repeats;
} Readers;

static void
note_reader(Expr **ref, void *readers)
{
	((Readers *) readers)->exprs = lappend(((Readers *) readers)->exprs, ref);
}

static bool
has_descendant(RelOp *rel, RelOp *descendant)
{
	ListCell *lc;

	check_stack_depth();
	foreach(lc, child_refs(rel))
	{
		if (*(RelOp **) lfirst(lc) == descendant ||
			has_descendant(*(RelOp **) lfirst(lc), descendant))
			return true;
	}
	return false;
}

static void
find_readers(RelOp *rel, Readers *readers)
{
	ListCell *lc;

	check_stack_depth();
	if (rel == readers->rows)
		return;
	visit_own_exprs(rel, note_reader, readers);
	if (rel->kind == REL_SHARED && has_descendant(rel->share, readers->rows))
		readers->repeats = list_concat(readers->repeats, rel->columns);
	foreach(lc, child_refs(rel))
		find_readers(*(RelOp **) lfirst(lc), readers);
}

/* Those of the columns that are read above the operator. */
static List *
columns_passed_on(RelPlan *plan, Readers *readers, const Bitmapset *defined)
{
	Bitmapset *read = NULL;
	List *columns = NIL;
	ListCell *lc;
	int id = -1;

	foreach(lc, lappend(list_copy(plan->constants), plan->root))
		find_readers(lfirst(lc), readers);
	visit_result_exprs(plan, note_reader, readers);
	foreach(lc, readers->exprs)
		read = bms_join(read, expr_columns(plan, *(Node **) lfirst(lc)));
	foreach(lc, readers->repeats)
		read = bms_add_member(read, ((PlanColumn *) lfirst(lc))->origin->id);
	read = bms_int_members(read, defined);
	while ((id = bms_next_member(read, id)) >= 0)
		columns = lappend(columns, list_nth(plan->columns, id - 1));
	return columns;
}

static void
redirect_readers(RelPlan *plan, const Readers *readers, Substitution *substitution)
{
	ListCell *lc;

	foreach(lc, readers->exprs)
		substitute_at(lfirst(lc), substitution);
	foreach(lc, readers->repeats)
	{
		PlanColumn *repeat = lfirst(lc);
		Expr *origin = repeat->origin->var;

		substitute_at(&origin, substitution);
		repeat->origin = column_of(plan, origin);
	}
}

/* The column as it is above the pack. A key is read from the group, where a filter can reach it. */
static Expr *
pass_through(RelPlan *plan, PlanColumn *column, RelOp *group, PlanCall *first, RelOp *unpack)
{
	Var *var = castNode(Var, column->var);
	PlanColumn *copy;
	ListCell *lc;

	foreach(lc, equal_values_are_identical(var->vartype, var->vartypmod, var->varcollid)
					? group->columns
					: NIL)
	{
		if (equal(((PlanColumn *) lfirst(lc))->expr, var))
			return ((PlanColumn *) lfirst(lc))->var;
	}
	copy = add_column(unpack, make_column(plan, column->name, var->vartype, -1, var->varcollid));
	copy->nullable = column->nullable;
	copy->slot = add_slot(first, (PackSlot){copy}, column->var);
	return copy->var;
}

/*
 * Returns the first rows of each partition of "rows", unpacked for the readers. Returns NULL and
 * changes nothing if they cannot be packed, or that is not chosen.
 */
static RelOp *
keep_first_rows(RelPlan *plan, Readers *readers, RelOp *rows, const WindowSpec *over, int64 count,
				PassId pass)
{
	Substitution substitution = {NIL};
	PlanCall *first;
	RelOp *group;
	RelOp *unpack;
	Oid kernel;
	ListCell *lc;

	substitution.from = columns_passed_on(plan, readers, defined_columns(rows));
	foreach(lc, substitution.from)
	{
		if (!can_be_packed(lfirst(lc)))
			return NULL;
	}
	if (list_length(substitution.from) + list_length(over->order) > MOST_COLUMNS ||
		!OidIsValid(kernel = kernel_for(plan, KERNEL_FIRST, rows)) ||
		!choose_rewrite(plan, pass, readers->rows->id, true))
		return NULL;

	group = make_rel(plan, REL_GROUP, rows);
	unpack = make_rel(plan, REL_UNPACK, NULL);
	partition_group(plan, group, over->partition);
	first = start_pack(plan, group, unpack, kernel, make_bigint(count), over->order);
	foreach(lc, substitution.from)
		substitution.to =
			lappend(substitution.to, pass_through(plan, lfirst(lc), group, first, unpack));
	redirect_readers(plan, readers, &substitution);
	return make_join(plan, REL_JOIN_INNER, group, unpack, NIL);
}

/*
 * filter(n <= c, R with n = row_number() for each k)
 *		= filter(n <= c, unpack(first c of R GROUP BY k))
 *
 * The window sorts all of R. It fails if the window computes anything else, which would see all
 * rows.
 */
static RelOp *
keep_first_of_partition(RelPlan *plan, RelOp *filter)
{
	RelOp **place = &filter->input;
	PlanColumn *number;
	RelOp *window;
	RelOp *kept;
	int64 count;

	if (filter->kind != REL_FILTER)
		return filter;
	while ((*place)->kind == REL_PROJECT || (*place)->kind == REL_FILTER)
		place = &(*place)->input;
	window = *place;
	if (window->kind != REL_WINDOW || list_length(window->columns) != 1 ||
		window->over->partition == NIL)
		return filter;
	number = linitial(window->columns);
	count = number->call->function == F_ROW_NUMBER ? highest_number(filter->conditions, number) : 0;
	if (count < 1 || count > MOST_ROWS_TO_KEEP || spine_leaf(window)->kind == REL_FRONTIER)
		return filter;

	kept = keep_first_rows(plan, &(Readers){window}, window->input, window->over, count,
						   PASS_FIRST_OF_PARTITIONS);
	if (kept == NULL)
		return filter;
	number->call = NULL;
	kept->right->position = add_column(kept->right, number);
	*place = kept;
	return filter;
}

void
first_of_partitions(RelPlan *plan)
{
	rewrite_bottom_up(plan, keep_first_of_partition);
}

static bool
reads_large_table(RelOp *rel)
{
	for (; rel != NULL; rel = rel->input)
	{
		RelOp *scan = rel->right != NULL ? rel->right : rel;

		if (scan->kind == REL_SCAN &&
			recorded_size(list_make1_oid(scan->class->relid)).rows >= LARGE_TABLE_ROWS)
			return true;
	}
	return false;
}

/*
 * limit c (R) = limit c (unpack(first c of R))
 *
 * The server's sort copies each row before it finds that it is not among the first. That is no loss
 * for a few rows, so this is not for a subquery that runs often.
 */
void
first_of_all(RelPlan *plan)
{
	for (RelOp *rel = plan->root; rel != NULL; rel = rel->input)
	{
		RelOp *kept;
		int64 count;

		if (!takes_first_rows(rel) || !sorts_all_rows(plan, rel) || rel->with_ties ||
			!bigint_constant(rows_read(rel), &count) || count < 1 || count > MOST_ROWS_OF_ALL ||
			has_one_row(plan, rel->input) ||
			(pass_is_on(plan, PASS_WEIGH_COSTS) && !reads_large_table(rel)))
			continue;
		kept = keep_first_rows(plan, &(Readers){rel->input}, rel->input,
							   make_window_spec(NIL, rel->order), count, PASS_FIRST_OF_ALL);
		if (kept != NULL)
			rel->input = kept;
	}
}
