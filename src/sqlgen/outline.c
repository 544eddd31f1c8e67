/*
 * outline.c
 *	  The algebra as an outline, for debugging.
 *
 * Each line is an operator, with the columns that it defines, and its inputs are
 * indented below it. A column is called table.column, or by its own name, and has
 * a number after "#" only if an earlier one has that name.
 */
#include "postgres.h"

#include "utils/hsearch.h"
#include "utils/lsyscache.h"

#include "sqlgen/generator.h"
#include "sqlgen/sqlgen.h"

typedef struct Outline
{
	Generator gen;
	StringInfoData out;
	HTAB *namesakes; /* for each name, how many columns have had it */
} Outline;

typedef struct NameCount
{
	char name[2 * NAMEDATALEN];
	int count;
} NameCount;

static void
name_columns(Outline *outline, RelOp *rel)
{
	ListCell *lc;

	foreach(lc, child_refs(rel))
		name_columns(outline, *(RelOp **) lfirst(lc));
	foreach(lc, rel->columns)
	{
		PlanColumn *column = lfirst(lc);
		const char *name = rel->kind == REL_SCAN ? psprintf("%s.%s", rel->class->name, column->name)
												 : column->name;
		bool found;
		NameCount *entry = hash_search(outline->namesakes, name, HASH_ENTER, &found);

		entry->count = found ? entry->count + 1 : 1;
		define_column(
			&outline->gen, column, NULL,
			make_fragment(found ? psprintf("%s#%d", name, entry->count) : name, PRECEDENCE_ATOM));
	}
}

static const char *
expr_text(Outline *outline, void *expr)
{
	return print_expr(&outline->gen, expr).text;
}

static void
append_exprs(Outline *outline, const char *label, List *exprs, const char *separator)
{
	ListCell *lc;

	foreach(lc, exprs)
	{
		if (lfirst(lc) == NULL)
			continue;
		appendStringInfo(&outline->out, "%s%s", label, expr_text(outline, lfirst(lc)));
		label = separator;
	}
}

static void
append_expr(Outline *outline, const char *label, Expr *expr)
{
	append_exprs(outline, label, list_make1(expr), "");
}

static void
append_order(Outline *outline, List *order)
{
	ListCell *lc;

	foreach(lc, order)
		appendStringInfo(
			&outline->out, "%s%s", foreach_current_index(lc) == 0 ? " order by " : ", ",
			print_sort_key(lfirst(lc), print_expr(&outline->gen, ((SortKey *) lfirst(lc))->expr)));
}

static const char *
call_name(const PlanCall *call)
{
	switch (call->kind)
	{
		case CALL_PACK:
			return OidIsValid(call->function) ? get_func_name(call->function) : "pack";
		case CALL_GROUPING:
			return "grouping";
		case CALL_SEGMENT:
			return "segment";
		case CALL_FUNCTION:
			break;
	}
	return get_func_name(call->function);
}

static void
append_call(Outline *outline, const PlanCall *call)
{
	appendStringInfo(&outline->out, " = %s(%s", call_name(call), call->distinct ? "distinct " : "");
	append_exprs(outline, "", list_concat_copy(call->args, call->direct_args), ", ");
	append_order(outline, call->order);
	append_exprs(outline, " where ", call->filter, " and ");
	appendStringInfoChar(&outline->out, ')');
	if (call->frame == FRAME_PRECEDING || call->frame == FRAME_FOLLOWING)
		appendStringInfoString(&outline->out,
							   call->frame == FRAME_PRECEDING ? " preceding" : " following");
	if (call->frame == FRAME_BY_KEY)
		appendStringInfo(&outline->out, " %s", print_range(&call->range));
	append_expr(outline, " from ", call->near);
	append_expr(outline, " to ", call->far);
}

static void
append_columns(Outline *outline, RelOp *rel)
{
	ListCell *lc;

	foreach(lc, rel->columns)
	{
		PlanColumn *column = lfirst(lc);

		append_expr(outline, foreach_current_index(lc) == 0 ? ": " : ", ", column->var);
		append_expr(outline, " = ", column->origin != NULL ? column->origin->var : column->expr);
		append_exprs(outline, " = ", column->inputs, " | ");
		if (column->call != NULL)
			append_call(outline, column->call);
	}
}

static void
append_rel(Outline *outline, RelOp *rel, int depth)
{
	StringInfo out = &outline->out;
	ListCell *lc;

	appendStringInfoChar(out, '\n');
	appendStringInfoSpaces(out, 2 * depth);
	appendStringInfoString(out, operator_name(rel));
	if (rel->kind == REL_SCAN)
		appendStringInfo(out, " %s", rel->class->name);
	if (rel->totals != TOTALS_NONE)
		appendStringInfoString(out, rel->totals == TOTALS_CUBE ? " cube" : " rollup");
	append_expr(outline, " ", rel->expr);
	append_exprs(outline, " ", rel->conditions, " and ");
	if (rel->over != NULL)
	{
		appendStringInfoString(out, rel->over->crosses ? " across parents" : "");
		append_exprs(outline, " partition by ", rel->over->partition, ", ");
		append_order(outline, rel->over->order);
	}
	append_expr(outline, " skip ", rel->offset);
	append_expr(outline, rel->with_ties ? " take with ties " : " take ", rel->count);
	append_order(outline, rel->order);
	append_columns(outline, rel);

	foreach(lc, child_refs(rel))
		append_rel(outline, *(RelOp **) lfirst(lc), depth + 1);
}

char *
outline_plan(RelPlan *plan)
{
	HASHCTL control = {.keysize = sizeof(((NameCount *) NULL)->name),
					   .entrysize = sizeof(NameCount),
					   .hcxt = CurrentMemoryContext};
	Outline outline = {.gen = {.plan = plan, .terse = true},
					   .namesakes = hash_create("Rabbit outline", 64, &control,
												HASH_ELEM | HASH_STRINGS | HASH_CONTEXT)};
	ListCell *lc;

	/* A pass that went wrong may read a column that nothing defines. */
	outline.gen.columns = palloc0(sizeof(ColumnText) * (list_length(plan->columns) + 1));
	foreach(lc, plan->columns)
		define_column(
			&outline.gen, lfirst(lc), NULL,
			make_fragment(psprintf("%s#?", ((PlanColumn *) lfirst(lc))->name), PRECEDENCE_ATOM));
	foreach(lc, lappend(list_copy(plan->constants), plan->root))
		name_columns(&outline, lfirst(lc));

	initStringInfo(&outline.out);
	appendStringInfoString(&outline.out, "Result");
	foreach(lc, plan->outputs)
		append_expr(&outline, foreach_current_index(lc) == 0 ? " " : ", ",
					((PlanOutput *) lfirst(lc))->expr);
	append_order(&outline, plan->order);
	append_rel(&outline, plan->root, 1);
	foreach(lc, plan->constants)
	{
		appendStringInfoString(&outline.out, "\nConstant");
		append_rel(&outline, lfirst(lc), 1);
	}
	return outline.out.data;
}
