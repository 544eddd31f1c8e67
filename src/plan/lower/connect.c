/*
 * connect.c
 *	  Lowering of connect to a recursive query over the identities of values.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "plan/lower/lower.h"

/* The leaves of a stream's values. */
List *
stream_leaves(const Site *site, Stream *rows, ValueType *type, LeafMode mode)
{
	Site inside = rows_site(site, rows);

	return value_leaves(&inside, rows->value, type, mode);
}

/* Rows that a function has made cannot be fetched again by their keys. */
static LeafMode
walking_mode(const Site *site, Stream *seed, ValueType *type)
{
	List *leaves = stream_leaves(site, seed, type, LEAVES_IDENTITY);
	ListCell *lc;

	foreach(lc, leaves)
	{
		if (((Leaf *) lfirst(lc))->unstored)
			return LEAVES_WHOLE;
	}
	return LEAVES_IDENTITY;
}

/* The two halves of a recursive query must agree exactly in type, modifier and collation. */
static Expr *
conform(Expr *expr, PlanColumn *column)
{
	Var *var = castNode(Var, column->var);
	CollateExpr *collate;

	expr = make_cast(expr, var->vartype);
	if (exprCollation((Node *) expr) == var->varcollid || !OidIsValid(var->varcollid))
		return expr;
	collate = makeNode(CollateExpr);
	collate->arg = expr;
	collate->collOid = var->varcollid;
	return (Expr *) collate;
}

/* Starts a CLOSURE with the values of "seed". Returns its leaves, and in *last its frontier's. */
List *
start_closure(const Site *site, RelOp *closure, Stream *seed, ValueType *type, LeafMode mode,
			  List **last)
{
	RelPlan *plan = site->plan;
	List *leaves = stream_leaves(site, seed, type, mode);
	bool by_key =
		mode == LEAVES_IDENTITY && type->kind == VALUE_ENTITY && type->class->identity != NIL;
	ListCell *lc;

	closure->input = seed->rel;
	closure->right = make_rel(plan, REL_FRONTIER, NULL);
	closure->distinct = true;
	*last = NIL;
	foreach(lc, leaves)
	{
		Leaf *leaf = lfirst(lc);
		Oid typid = getBaseType(exprType((Node *) leaf->expr));
		PlanColumn *column = add_column(
			closure, make_column(plan, leaf->name, typid, -1, exprCollation((Node *) leaf->expr)));

		/* Later steps may have missing parts where the first has none. */
		bool nullable = !by_key && foreach_current_index(lc) > 0;

		column->nullable = !by_key;
		column->inputs = list_make1(conform(leaf->expr, column));
		lfirst(lc) = move_leaf(leaf, column->var, nullable);
		*last =
			lappend(*last, move_leaf(leaf, add_repeated_column(plan, closure->right, column)->var,
									 nullable));
	}
	return leaves;
}

/* Completes it with the values that "step" finds from the frontier. */
void
finish_closure(const Site *site, RelOp *closure, Stream *step, ValueType *type, LeafMode mode)
{
	List *leaves = stream_leaves(site, step, type, mode);
	ListCell *lc;
	ListCell *lc2;

	forboth(lc, closure->columns, lc2, leaves)
	{
		PlanColumn *column = lfirst(lc);

		column->inputs = lappend(column->inputs, conform(((Leaf *) lfirst(lc2))->expr, column));
	}
	closure->right = join_rels(site->plan, closure->right, step->rel);
}

/* A site with rows of its own, that nothing is moved out of. */
Site
detached_site(const Site *site, Value *input)
{
	Site inside = *site;

	inside.stream = unit_stream(site, input);
	inside.input = input;
	inside.present = NIL;
	inside.guard = NIL;
	inside.alone = true;
	inside.outer = NULL;
	return inside;
}

/* The outputs of a query at a detached site, as that site's own rows. */
static Stream *
lower_detached(const Site *detached, TypedQuery *query)
{
	join_stream(detached, lower_sequence(detached, query));
	return detached->stream;
}

/* Where each step reads the rows that it finds, their columns need not be fetched again. */
static void
carry_columns(RelPlan *plan, RelOp *closure, Entity *seed, Entity *step, Entity *result)
{
	if (result == NULL || seed->scan == NULL || step->scan == NULL)
		return;
	for (int i = 0; i < seed->scan->class->ncolumns; i++)
	{
		ClassColumn *stored = &seed->scan->class->columns[i];
		Expr *first;
		PlanColumn *column;

		if (result->columns[i] != NULL || !can_be_grouped(stored->typid))
			continue;
		first = scan_column(plan, seed->scan, i)->var;
		column = add_column(closure, make_column_like(plan, stored->name, first));
		column->inputs = list_make2(first, scan_column(plan, step->scan, i)->var);
		column->passenger = true;
		result->columns[i] = column->var;
	}
}

/*
 * Where each entity has one parent, a walk down can only come back to where it
 * began. If it stops there it needs no record of where it has been. This fails
 * where two entities can lead to the same one; and a view cannot count on that.
 */
static void
stop_at_start(const Site *site, TypedQuery *step, RelOp *closure, List *last)
{
	ValueType *type = step->type;
	List *start;

	if (!site->lowering->rewrite || site->plan->target == SQL_TO_STORE || !query_is_plural(step) ||
		!query_follows_links(step, true) || type->class->identity == NIL ||
		!site->input->entity->stored)
		return;
	start = value_leaves(site, site->input, type, LEAVES_IDENTITY);
	closure->right =
		make_filter(site->plan, closure->right,
					list_make1(make_notclause(make_ands_explicit(leaves_equal(last, start)))));
	closure->distinct = false;
}

Stream *
lower_connect(const Site *site, TypedQuery *query)
{
	TypedQuery *step = query_arg(query, 0);
	ValueType *type = query->type;
	RelOp *closure = make_rel(site->plan, REL_CLOSURE, NULL);
	Site inside = *site;
	List *leaves;
	List *last;
	LeafMode mode;
	Stream *seed;
	Stream *rows;

	inside.alone = true;
	seed = lower_sequence(&inside, step);
	mode = walking_mode(&inside, seed, type);
	leaves = start_closure(&inside, closure, seed, type, mode, &last);
	stop_at_start(site, step, closure, last);
	inside = detached_site(site, present_value(value_from_leaves(site, last, type, mode)));
	finish_closure(&inside, closure, lower_detached(&inside, step), type, mode);

	rows =
		make_stream(closure, present_value(value_from_leaves(site, leaves, type, mode)), NIL, true);
	if (query_is_plural(step))
	{
		if (site->lowering->rewrite)
			carry_columns(site->plan, closure, seed->value->entity, inside.stream->value->entity,
						  rows->value->entity);
		inside = rows_site(site, rows);
		rows->order = leaf_order(value_leaves(&inside, rows->value, type, LEAVES_KEY), false);
		return rows;
	}
	closure->position =
		add_column(closure, make_column(site->plan, "steps", INT8OID, -1, InvalidOid));
	rows->order = list_make1(make_sort_key(closure->position->var, false, false));
	return rows;
}
