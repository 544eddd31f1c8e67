/*
 * translate.c
 *	  Translating a plan: filters, projections, joins, limits and the final SELECT.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"

#include "plan/scalar.h"
#include "sqlgen/generator.h"
#include "sqlgen/sqlgen.h"

/* An expression longer than this is computed once rather than written out at each use. */
#define LONGEST_REPEATED_TEXT 400

/* The same, for one that is known to be cheap. */
#define LONGEST_CHEAP_TEXT 2000

/* A block to which tables and conditions can be added. */
Block *
plain_block(Generator *gen, Block *block)
{
	return block_is_plain(block) ? block : wrap_block(gen, block);
}

static bool
reads_only(List *fragments, Block *block)
{
	ListCell *lc;

	foreach(lc, fragments)
	{
		if (!bms_is_subset(((Fragment *) lfirst(lc))->items, block->items))
			return false;
	}
	return true;
}

Block *
apply_conditions(Generator *gen, Block *block, List *conditions)
{
	if (conditions == NIL)
		return block;

	/* The server makes a semi-join of a correlation in WHERE, but not of one in HAVING. */
	if (block->grouped && !block->windowed && !block_is_limited(block))
	{
		List *fragments = print_conditions(gen, block, conditions);

		if (reads_only(fragments, block))
		{
			block->having = list_concat(block->having, fragments);
			return block;
		}
	}
	block = plain_block(gen, block);
	block->where = list_concat(block->where, print_conditions(gen, block, conditions));
	return block;
}

/* The server computes a select list before it sorts, and so also for rows that LIMIT drops. */
Block *
ready_to_compute(Generator *gen, Block *block, Node *exprs)
{
	return block_is_limited(block) && expr_can_fail(exprs) ? wrap_block(gen, block) : block;
}

static List *
print_order(Generator *gen, List *order)
{
	List *texts = NIL;
	List *seen = NIL;
	ListCell *lc;

	foreach(lc, order)
	{
		SortKey *key = lfirst(lc);
		Fragment value = print_expr(gen, key->expr);
		String *text = makeString((char *) value.text);

		if (fragment_is_constant(value) || list_member(seen, text))
			continue;
		seen = lappend(seen, text);
		texts = lappend(texts, (void *) print_sort_key(key, value));
	}
	return texts;
}

static bool
same_texts(List *a, List *b)
{
	ListCell *la;
	ListCell *lb;

	forboth(la, a, lb, b)
	{
		if (strcmp(lfirst(la), lfirst(lb)) != 0)
			return false;
	}
	return list_length(a) == list_length(b);
}

Block *
apply_order(Generator *gen, Block *block, List *order)
{
	List *texts = print_order(gen, order);

	if (texts == NIL || same_texts(texts, block->order_by))
		return block;
	if (block_is_limited(block))
	{
		block = wrap_block(gen, block);
		texts = print_order(gen, order);
	}
	block->order_by = texts;
	return block;
}

static const char *
print_count(Generator *gen, Expr *count)
{
	int64 n;

	if (count == NULL)
		return NULL;
	if (bigint_constant(count, &n))
		return psprintf(INT64_FORMAT, n);
	return bracket_below(print_expr(gen, count), PRECEDENCE_ATOM);
}

static Block *
translate_limit(Generator *gen, RelOp *limit)
{
	Block *block = translate_rel(gen, limit->input);

	if (limit->sorts_last && !block_is_limited(block))
		block->offset = "0";
	if (block_is_limited(block))
		block = wrap_block(gen, block);
	block = apply_order(gen, block, limit->order);
	block->limit = print_count(gen, limit->count);
	block->offset = print_count(gen, limit->offset);
	block->with_ties = limit->with_ties;
	return block;
}

/*
 * Defines a column of a plain block. The server would flatten a mere subquery
 * and repeat the expression at each use; OFFSET 0 stops that.
 */
static void
compute_once(Generator *gen, PlanColumn *column, Block *block, Fragment value)
{
	Block *once = make_block();

	once->offset = "0";
	define_column(gen, column, once, value);
	add_subquery(gen, block, once, "computed")->lateral = true;
}

static bool
is_costly_to_repeat(PlanColumn *column, Fragment value)
{
	if (column->source->repeatable && strlen(value.text) <= LONGEST_CHEAP_TEXT)
		return false;
	return column->uses > 1 &&
		   ((value.flags & HAS_SUBQUERY) != 0 || strlen(value.text) > LONGEST_REPEATED_TEXT);
}

static bool
has_named_row(Node *node, void *context)
{
	if (node == NULL)
		return false;
	if (IsA(node, RowExpr) && ((RowExpr *) node)->colnames != NIL)
		return true;
	return expression_tree_walker(node, has_named_row, context);
}

static Block *
translate_project(Generator *gen, RelOp *project)
{
	Block *block = translate_rel(gen, project->input);
	ListCell *lc;

	foreach(lc, project->columns)
	{
		PlanColumn *column = lfirst(lc);
		Fragment value;

		/* A named row is a subquery, where an aggregate or a window would mean something else. */
		if (has_named_row((Node *) column->expr, NULL))
			block = plain_block(gen, block);
		block = ready_to_compute(gen, block, (Node *) column->expr);
		value = print_expr(gen, column->expr);
		if (!is_costly_to_repeat(column, value))
			define_column(gen, column, block, value);
		else if (block_is_plain(block))
			compute_once(gen, column, block, value);
		else
		{
			/* A subquery that groups, numbers or limits is not flattened. */
			define_column(gen, column, block, value);
			block = wrap_block(gen, block);
		}
	}
	return block;
}

/* The right side of a join as a value, for the one column that it has. */
static Fragment
print_subquery(Generator *gen, RelOp *join, PlanColumn *column)
{
	Fragment result;

	if (join->join == REL_JOIN_MARK || !translate_array(gen, join->right, &result))
	{
		Block *block = translate_rel(gen, join->right);

		if (join->join != REL_JOIN_MARK)
			add_target(block, NULL, column_fragment(gen, column));
		if (join->probes && !block_is_limited(block))
			block->offset = "0";
		block->ctes = gen->local_ctes;
		result = make_fragment(psprintf("%s%s", join->join == REL_JOIN_MARK ? "EXISTS " : "",
										parenthesize(print_block(block))),
							   PRECEDENCE_ATOM);
	}
	result.flags = HAS_SUBQUERY;
	return result;
}

/* The column that a join adds, if it is better written as a subquery in an expression. */
static PlanColumn *
subquery_column(RelOp *join)
{
	RelOp *right = join->right;

	if (join->join == REL_JOIN_MARK)
		return linitial(join->columns);
	if (right->kind == REL_GROUP && !group_has_keys(right) && list_length(right->columns) == 1 &&
		((PlanColumn *) linitial(right->columns))->uses == 1 && join->conditions == NIL &&
		!join->once && join->input->kind != REL_UNIT)
		return linitial(right->columns);
	return NULL;
}

static const char *
subquery_alias(RelOp *right)
{
	RelOp *leaf = spine_leaf(right);

	if (leaf->kind != REL_SCAN)
		return "related";
	return psprintf("%s_%s", leaf->class->name, right->kind == REL_GROUP ? "summary" : "rows");
}

/* An ON that reads an outer column would keep an EXISTS from becoming a semi-join. */
static void
place_conditions(Generator *gen, RelOp *join, Block *block, FromItem *item)
{
	List *fragments = print_conditions(gen, block, join->conditions);
	ListCell *lc;

	foreach(lc, fragments)
	{
		if (item != NULL && (item->left || reads_only(list_make1(lfirst(lc)), block)))
			item->on = lappend(item->on, lfirst(lc));
		else
			block->where = lappend(block->where, lfirst(lc));
	}
}

static Block *
join_blocks(Generator *gen, RelOp *join, Block *left, Block *right)
{
	bool outer = join->join == REL_JOIN_LEFT;
	int first = list_length(left->from);
	ListCell *lc;

	if (!outer && left->from == NIL && left->where == NIL && right->ctes == NIL &&
		(join->input->kind == REL_UNIT || block_is_plain(right)))
	{
		left->merged_into = right;
		return apply_conditions(gen, right, join->conditions);
	}
	if (outer && left->from == NIL)
	{
		add_subquery(gen, left, make_block(), "one");
		first++;
	}

	/* An outer join must be able to make all the right side's columns NULL. */
	if (block_is_plain(right) &&
		(!outer || join->right->kind == REL_SCAN || join->right->kind == REL_SHARED))
		merge_block(left, right);
	else
		add_subquery(gen, left, right, subquery_alias(join->right));
	if (join->right->kind != REL_SCAN && !bms_is_empty(free_columns(gen->plan, join->right)))
	{
		for_each_from(lc, left->from, first)
			((FromItem *) lfirst(lc))->lateral = true;
	}
	if (outer)
		((FromItem *) llast(left->from))->left = true;
	place_conditions(gen, join, left,
					 first > 0 && list_length(left->from) == first + 1 ? llast(left->from) : NULL);
	return left;
}

/*
 * The server would charge every row for a subquery that hardly ever runs, and beside that cost
 * would see no difference between good plans and bad. So it is put after a billion rows that never
 * come, under a LIMIT that seems to stop at the first of them.
 */
static Fragment
hide_cost(Fragment subquery)
{
	subquery.text = parenthesize(psprintf(
		"SELECT NULL FROM %s(1, 1000000000) WHERE (SELECT false)\nUNION ALL\n(SELECT %s OFFSET 0)\nLIMIT 1",
		spell_function(F_GENERATE_SERIES_INT4_INT4, false), subquery.text));
	return subquery;
}

static Block *
translate_join(Generator *gen, RelOp *join)
{
	Block *block = plain_block(gen, translate_rel(gen, join->input));
	PlanColumn *column = subquery_column(join);
	List *outer_ctes = gen->local_ctes;

	gen->local_ctes = NIL;
	if (column != NULL && join->seldom && gen->omit_seldom)
		define_column(gen, column, block, make_fragment("NULL", PRECEDENCE_ATOM));
	else if (column != NULL)
	{
		Fragment value = print_subquery(gen, join, column);

		if (join->seldom && gen->plan->target == SQL_TO_EXECUTE)
			value = hide_cost(value);
		if (is_costly_to_repeat(column, value))
			compute_once(gen, column, block, value);
		else
			define_column(gen, column, block, value);
	}
	else
	{
		Block *right = translate_rel(gen, join->right);

		right->ctes = gen->local_ctes;

		/* The server remembers the results only of a subquery that it cannot flatten. */
		if (join->once && block_is_plain(right))
			right->offset = "0";
		block = join_blocks(gen, join, block, right);
	}
	gen->local_ctes = outer_ctes;
	return block;
}

Block *
translate_rel(Generator *gen, RelOp *rel)
{
	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	switch (rel->kind)
	{
		case REL_FILTER:
			return apply_conditions(gen, translate_rel(gen, rel->input), rel->conditions);
		case REL_PROJECT:
			return translate_project(gen, rel);
		case REL_JOIN:
			return translate_join(gen, rel);
		case REL_GROUP:
			return translate_group(gen, rel);
		case REL_WINDOW:
			return translate_window(gen, rel);
		case REL_LIMIT:
			return translate_limit(gen, rel);
		case REL_SHARE:
			return translate_share(gen, rel);
		case REL_CLOSURE:
			return translate_closure(gen, rel);
		default:
			return translate_leaf(gen, rel);
	}
}

char *
generate_sql(RelPlan *plan, bool omit_seldom)
{
	Generator gen = {
		.plan = plan, .terse = plan->target == SQL_TO_READ, .omit_seldom = omit_seldom};
	List *exprs = NIL;
	Block *block;
	ListCell *lc;

	gen.columns = palloc0(sizeof(ColumnText) * (list_length(plan->columns) + 1));
	foreach(lc, plan->constants)
		translate_constant(&gen, lfirst(lc));
	foreach(lc, plan->outputs)
		exprs = lappend(exprs, ((PlanOutput *) lfirst(lc))->expr);
	block = ready_to_compute(&gen, translate_rel(&gen, plan->root), (Node *) exprs);
	block = apply_order(&gen, block, plan->order);
	foreach(lc, plan->outputs)
	{
		PlanOutput *output = lfirst(lc);

		add_target(block, output->name, print_expr(&gen, output->expr));
	}
	block->ctes = list_concat(gen.top_ctes, gen.local_ctes);
	return print_block(block);
}
