/*
 * leaf.c
 *	  Translating the operators that become one item of a FROM clause.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "plan/scalar.h"
#include "sqlgen/generator.h"

/* A SHARE that has been translated. */
typedef struct SharedTable
{
	RelOp *share;
	const char *name;
	bool local;
} SharedTable;

static Block *
translate_scan(Generator *gen, RelOp *scan)
{
	Block *block = make_block();
	const char *name = spell_identifier(scan->class->name);
	FromItem *item = add_item(gen, block, make_alias(gen, scan->class->name));
	ListCell *lc;

	item->text =
		psprintf("%s%s.%s", scan->only ? "ONLY " : "", spell_identifier(scan->class->schema), name);
	if (strcmp(item->alias, name) != 0)
		item->text = psprintf("%s AS %s", item->text, item->alias);
	foreach(lc, scan->columns)
	{
		PlanColumn *column = lfirst(lc);

		define_column(gen, column, block, item_column(item, column->name));
	}
	return block;
}

/* Gives a function in FROM its alias and column names, with the position last if that is read. */
static void
name_results(Generator *gen, RelOp *rel, FromItem *item, const char *call, List *names)
{
	StringInfoData text;
	ListCell *lc;

	if (rel->position != NULL)
	{
		names = lappend(names, (void *) unique_name("n", names));
		define_column(gen, rel->position, item->owner, item_column(item, llast(names)));
	}
	initStringInfo(&text);
	appendStringInfo(&text, "%s%s AS %s (", call, rel->position != NULL ? " WITH ORDINALITY" : "",
					 item->alias);
	foreach(lc, names)
		appendStringInfo(&text, "%s%s", foreach_current_index(lc) > 0 ? ", " : "",
						 spell_identifier(lfirst(lc)));
	appendStringInfoChar(&text, ')');
	item->text = text.data;
}

/* A set-returning call in a select list, which leaves a composite whole. */
static Block *
translate_whole_rows(Generator *gen, RelOp *function)
{
	Block *block = make_block();
	Fragment call = print_expr(gen, function->expr);
	const char *name = add_target(block, "value", call);
	ListCell *lc;

	block = wrap_block(gen, block);
	foreach(lc, function->columns)
	{
		if (lfirst(lc) != function->position)
			define_column(gen, lfirst(lc), block, item_column(linitial(block->from), name));
	}
	if (function->position == NULL)
		return block;
	call = make_fragment(psprintf("%s() OVER ()", spell_function(F_ROW_NUMBER, gen->terse)),
						 PRECEDENCE_ATOM);
	define_column(gen, function->position, block, call);
	block->windowed = true;
	return wrap_block(gen, block);
}

static Block *
translate_function(Generator *gen, RelOp *function)
{
	Block *block = make_block();
	Fragment call = print_expr(gen, function->expr);
	const char *alias = get_func_name(castNode(FuncExpr, function->expr)->funcid);
	List *names = NIL;
	FromItem *item;
	ListCell *next = list_head(function->columns);

	item = add_item(gen, block, make_alias(gen, alias));
	for (int i = 0; i < function->width; i++)
	{
		PlanColumn *column = next != NULL ? lfirst(next) : NULL;
		bool read = column != NULL && column->index == i;

		names = lappend(names, (void *) unique_name(read ? column->name : "unused", names));
		if (read)
		{
			define_column(gen, column, block, item_column(item, llast(names)));
			next = lnext(function->columns, next);
		}
	}
	name_results(gen, function, item, call.text, names);
	return block;
}

static Block *
translate_unpack(Generator *gen, RelOp *unpack)
{
	Block *block = make_block();
	FromItem *item = add_item(gen, block, make_alias(gen, "item"));
	const char *call = psprintf("%s(%s)", spell_function(F_UNNEST_ANYARRAY, gen->terse),
								print_expr(gen, unpack->expr).text);
	ListCell *next = list_head(unpack->columns);
	StringInfoData definitions;
	List *names = NIL;
	ListCell *lc;

	initStringInfo(&definitions);
	foreach(lc, unpack->layout->slots)
	{
		PackSlot *slot = lfirst(lc);

		if (!slot_is_kept(gen->plan, unpack->layout, slot))
			continue;
		names = lappend(names, (void *) unique_name(slot->column->name, names));
		appendStringInfo(&definitions, "%s%s %s", definitions.len > 0 ? ", " : "",
						 spell_identifier(llast(names)), slot_type(gen, slot));
		if (next != NULL && ((PlanColumn *) lfirst(next))->slot == slot)
		{
			define_column(gen, lfirst(next), block, item_column(item, llast(names)));
			next = lnext(unpack->columns, next);
		}
	}
	if (names == NIL)
	{
		names = list_make1("present");
		appendStringInfoString(&definitions, "present boolean");
	}
	if (packed_element_type(gen, unpack->layout) != NULL)
		name_results(gen, unpack, item, call, names);
	else if (unpack->position != NULL)
		name_results(gen, unpack, item, psprintf("ROWS FROM (%s AS (%s))", call, definitions.data),
					 names);
	else
		item->text = psprintf("%s AS %s (%s)", call, item->alias, definitions.data);
	return block;
}

static CommonTable *
make_cte(Generator *gen, const char *name, Block *body)
{
	CommonTable *cte = palloc0(sizeof(CommonTable));

	cte->name = make_alias(gen, name);
	cte->body = body;
	return cte;
}

Block *
translate_share(Generator *gen, RelOp *share)
{
	int local_reads = gen->local_reads;
	CommonTable *cte = make_cte(gen, "inputs", translate_rel(gen, share->input));
	SharedTable *table = palloc(sizeof(SharedTable));
	Block *block = make_block();
	ListCell *reader;
	ListCell *lc;

	/* Its readers come later, when the block has moved on, so their columns are named now. */
	foreach(reader, share->readers)
	{
		foreach(lc, ((RelOp *) lfirst(reader))->columns)
		{
			PlanColumn *column = lfirst(lc);

			column->name =
				export_fragment(cte->body, column->name, column_fragment(gen, column->origin));
		}
	}
	cte->inlined = share->repeatable;
	table->share = share;
	table->name = cte->name;
	table->local = gen->local_reads != local_reads || !bms_is_empty(free_columns(gen->plan, share));
	gen->shares = lappend(gen->shares, table);
	if (table->local)
		gen->local_ctes = lappend(gen->local_ctes, cte);
	else
		gen->top_ctes = lappend(gen->top_ctes, cte);
	cte->body->wrapped_as = add_item(gen, block, cte->name);
	cte->body->wrapped_as->text = cte->name;
	return block;
}

static Block *
translate_shared(Generator *gen, RelOp *shared)
{
	Block *block = make_block();
	FromItem *item = add_item(gen, block, make_alias(gen, "input"));
	ListCell *lc;

	foreach(lc, gen->shares)
	{
		SharedTable *table = lfirst(lc);

		if (table->share == shared->share)
		{
			item->text = psprintf("%s AS %s", table->name, item->alias);
			gen->local_reads += table->local;
		}
	}
	if (item->text == NULL)
		elog(ERROR, "shared rows are read before they are defined");
	foreach(lc, shared->columns)
	{
		PlanColumn *column = lfirst(lc);

		define_column(gen, column, block, item_column(item, column->name));
	}
	return block;
}

static Block *
translate_frontier(Generator *gen, RelOp *frontier)
{
	Block *block = make_block();
	FromItem *item = add_item(gen, block, gen->frontier);
	ListCell *lc;

	item->text = gen->frontier;
	foreach(lc, frontier->columns)
	{
		PlanColumn *column = lfirst(lc);

		define_column(gen, column, block, item_column(item, column->origin->name));
	}
	return block;
}

/*
 * A walk's seed may have no type modifier that its step lacks. The server can see one where the
 * plan has none, since rewrites change where a column comes from.
 */
static Expr *
without_modifier(Expr *expr)
{
	Oid typid = exprType((Node *) expr);
	bool is_cast = IsA(expr, RelabelType) && exprTypmod((Node *) expr) < 0 &&
				   ((RelabelType *) expr)->relabelformat == COERCE_EXPLICIT_CAST;

	if (is_cast || !OidIsValid(get_typmodin(typid)))
		return expr;
	return (Expr *) makeRelabelType(expr, typid, -1, exprCollation((Node *) expr),
									COERCE_EXPLICIT_CAST);
}

/* One input of a UNION or CLOSURE. The first one settles the names of the operator's columns. */
static char *
print_branch(Generator *gen, RelOp *rel, RelOp *branch, int n)
{
	Block *block = translate_rel(gen, branch);
	List *inputs = NIL;
	ListCell *lc;

	foreach(lc, rel->columns)
		inputs = lappend(inputs, list_nth(((PlanColumn *) lfirst(lc))->inputs, n));
	block = ready_to_compute(gen, block, (Node *) inputs);
	foreach(lc, rel->columns)
	{
		PlanColumn *column = lfirst(lc);
		Expr *input = list_nth(inputs, foreach_current_index(lc));

		if (rel->kind == REL_CLOSURE && n == 0)
			input = without_modifier(input);
		column->name = add_target(block, column->name, print_expr(gen, input));
	}
	return block_is_limited(block) ? parenthesize(print_block(block)) : print_block(block);
}

static Block *
select_from_query(Generator *gen, RelOp *rel, const char *query, const char *alias)
{
	Block *block = make_block();
	FromItem *item = add_item(gen, block, make_alias(gen, alias));
	ListCell *lc;

	item->text = psprintf("%s AS %s", parenthesize(query), item->alias);
	foreach(lc, rel->columns)
	{
		PlanColumn *column = lfirst(lc);

		define_column(gen, column, block, item_column(item, column->name));
	}
	return block;
}

static Block *
translate_union(Generator *gen, RelOp *rel)
{
	StringInfoData query;
	ListCell *lc;

	initStringInfo(&query);
	foreach(lc, rel->branches)
	{
		if (foreach_current_index(lc) > 0)
			appendStringInfoString(&query, "\nUNION ALL\n");
		append_indented(&query, print_branch(gen, rel, lfirst(lc), foreach_current_index(lc)), 0);
	}
	return select_from_query(gen, rel, query.data, "appended");
}

Block *
translate_closure(Generator *gen, RelOp *closure)
{
	const char *outer = gen->frontier;
	char *seed = print_branch(gen, closure, closure->input, 0);
	const char *name = gen->frontier = make_alias(gen, "walk");
	char *step = print_branch(gen, closure, closure->right, 1);
	char *both = psprintf("%s\nUNION%s\n%s", seed, closure->distinct ? "" : " ALL", step);

	gen->frontier = outer;
	return select_from_query(
		gen, closure,
		psprintf("WITH RECURSIVE %s AS %s\nSELECT * FROM %s", name, parenthesize(both), name),
		"connected");
}

Block *
translate_leaf(Generator *gen, RelOp *rel)
{
	switch (rel->kind)
	{
		case REL_SCAN:
			return translate_scan(gen, rel);
		case REL_FUNCTION:
			return rel->width > 0 ? translate_function(gen, rel) : translate_whole_rows(gen, rel);
		case REL_UNPACK:
			return translate_unpack(gen, rel);
		case REL_SHARED:
			return translate_shared(gen, rel);
		case REL_FRONTIER:
			return translate_frontier(gen, rel);
		case REL_UNION:
			return translate_union(gen, rel);
		default:
			Assert(rel->kind == REL_UNIT);
			return make_block();
	}
}

typedef struct ConstantSearch
{
	RelPlan *plan;
	RelOp *constant;
	bool found;
} ConstantSearch;

static void
note_constant(Expr **ref, void *state)
{
	ConstantSearch *search = state;
	ListCell *lc;

	foreach(lc, pull_var_clause((Node *) *ref, 0))
		search->found |= column_of(search->plan, lfirst(lc))->source == search->constant;
}

/* Whether it is read by a join's subquery, or by what compute_once() may make one of. */
static bool
is_read_for_each_row(RelPlan *plan, RelOp *constant)
{
	ConstantSearch search = {plan, constant};
	ListCell *lc;

	for (RelOp *rel = plan->root; rel != NULL; rel = rel->input)
	{
		if (rel->right != NULL)
			visit_all_exprs(rel->right, note_constant, &search);
		foreach(lc, rel->kind == REL_PROJECT ? rel->columns : NIL)
		{
			if (((PlanColumn *) lfirst(lc))->uses > 1)
				note_constant(&((PlanColumn *) lfirst(lc))->expr, &search);
		}
	}
	return search.found;
}

/* The server runs an uncorrelated subquery once, and only if its value is needed. */
void
translate_constant(Generator *gen, RelOp *constant)
{
	Block *block = translate_rel(gen, constant);
	PlanColumn *first = linitial(constant->columns);
	bool stored;
	CommonTable *cte = NULL;
	ListCell *lc;

	block->ctes = gen->local_ctes;
	gen->local_ctes = NIL;

	/* The server would charge for a subquery each time that a lateral one around it runs. */
	stored = constant->once || (block->from != NIL && is_read_for_each_row(gen->plan, constant));
	if (stored || list_length(constant->columns) > 1 || (first->uses > 1 && block->from != NIL))
	{
		cte = make_cte(gen, "once", block);
		cte->stored = stored;
		gen->top_ctes = lappend(gen->top_ctes, cte);
	}
	foreach(lc, constant->columns)
	{
		PlanColumn *column = lfirst(lc);
		const char *name =
			add_target(block, cte ? column->name : NULL, column_fragment(gen, column));
		Fragment value =
			make_fragment(cte ? psprintf("(SELECT %s FROM %s)", spell_identifier(name), cte->name)
							  : parenthesize(print_block(block)),
						  PRECEDENCE_ATOM);

		value.flags = cte ? HAS_CONSTANT : HAS_SUBQUERY;
		define_column(gen, column, NULL, value);
	}
}
