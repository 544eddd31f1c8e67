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
#include "plan/estimate.h"

/* A walk from one value reads about this many rows' worth. */
#define WALK_COST 100

/* The identities of a stream's values. */
static List *
identities(const Site *site, Stream *rows, ValueType *type)
{
	Site inside = rows_site(site, rows);

	return value_leaves(&inside, rows->value, type, LEAVES_IDENTITY);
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
static List *
start_closure(const Site *site, RelOp *closure, Stream *seed, ValueType *type, List **last)
{
	RelPlan *plan = site->plan;
	List *leaves = identities(site, seed, type);
	bool by_key = type->kind == VALUE_ENTITY && type->class->identity != NIL;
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

		column->nullable = !by_key || leaf->unstored;
		column->inputs = list_make1(conform(leaf->expr, column));
		lfirst(lc) = move_leaf(leaf, column->var, nullable);
		*last =
			lappend(*last, move_leaf(leaf, add_repeated_column(plan, closure->right, column)->var,
									 nullable));
	}
	return leaves;
}

/* Completes it with the values that "step" finds from the frontier. */
static void
finish_closure(const Site *site, RelOp *closure, Stream *step, ValueType *type)
{
	List *leaves = identities(site, step, type);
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
static Site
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

Stream *
lower_connect(const Site *site, TypedQuery *query)
{
	TypedQuery *step = query_arg(query, 0);
	ValueType *type = query->type;
	RelOp *closure = make_rel(site->plan, REL_CLOSURE, NULL);
	Site inside = *site;
	List *leaves;
	List *last;
	Stream *rows;

	inside.alone = true;
	leaves = start_closure(&inside, closure, lower_sequence(&inside, step), type, &last);
	inside =
		detached_site(site, present_value(value_from_leaves(site, last, type, LEAVES_IDENTITY)));
	finish_closure(&inside, closure, lower_detached(&inside, step), type);

	rows = make_stream(
		closure, present_value(value_from_leaves(site, leaves, type, LEAVES_IDENTITY)), NIL, true);
	if (query_is_plural(step))
	{
		inside = rows_site(site, rows);
		rows->order = leaf_order(value_leaves(&inside, rows->value, type, LEAVES_KEY), false);
		return rows;
	}
	closure->position =
		add_column(closure, make_column(site->plan, "steps", INT8OID, -1, InvalidOid));
	rows->order = list_make1(make_sort_key(closure->position->var, false, false));
	return rows;
}

/* The entities of the class from which one step leads to the entity with these leaves. */
static Stream *
step_back(const Site *site, TypedQuery *step, List *target)
{
	Stream *rows = scan_class(site, step->type);
	Value *from = rows->value;
	Site inside = rows_site(site, rows);
	Site alone = inside;

	inside.outer = alone.outer = NULL;
	alone.alone = true;
	join_stream(&inside, lower_rows(&alone, step));
	inside.input = rows->value;
	filter_stream(
		site, rows,
		leaves_equal(value_leaves(&inside, rows->value, step->type, LEAVES_IDENTITY), target));
	rows->value = from;
	return rows;
}

static double
site_rows(const Site *site)
{
	double rows = 1;

	for (; site != NULL; site = site->outer)
		rows *= estimate_rows(site->plan, site->stream->rel);
	return rows;
}

/* The entities of the class for which an exists, any or all over connect is settled. */
static Stream *
lower_goals(const Site *detached, TypedQuery *query, TypedQuery *connect)
{
	TypedQuery *here = make_typed(QUERY_HERE, connect->type, CARDINALITY_SINGULAR, NIL);
	TypedQuery *test = make_typed(QUERY_AGGREGATE, query->type, CARDINALITY_SINGULAR,
								  list_make1(replace_source(query_arg(query, 0), connect, here)));
	Stream *rows = scan_class(detached, connect->type);
	Site inside = rows_site(detached, rows);
	Expr *settled;

	test->aggregate = query->aggregate;
	inside.outer = NULL;
	settled = masked_expr(lower_value(&inside, test));
	if (query->aggregate->kind == AGGREGATE_ALL)
		settled = make_notclause(settled);
	filter_stream(detached, rows, append_conditions(NIL, settled));
	return rows;
}

/*
 * any(connect(q).test) = the input is among the entities that reach a goal,
 * where a goal passes the test. One walk backward from the goals then serves all
 * inputs. This holds if q and the test are the same for every input, and q
 * leads only to rows of the table; it fails if q is a function that makes rows
 * up. Returns NULL if it does not apply, or if there are too few inputs to gain.
 */
Value *
connect_backward(const Site *site, TypedQuery *query)
{
	AggregateKind kind = query->aggregate->kind;
	TypedQuery *connect = path_source(query_arg(query, 0), true);
	ValueType *type = connect->type;
	RelOp *closure;
	Site detached;
	Stream *rows;
	Value *found;
	List *leaves;
	List *last;

	if (connect->kind != QUERY_CONNECT || kind == AGGREGATE_COUNT || kind == AGGREGATE_FUNCTION ||
		!site->lowering->rewrite || type->kind != VALUE_ENTITY || type->class->identity == NIL ||
		!site->input->entity->stored || !query_follows_links(query_arg(connect, 0)) ||
		query_reads_flow(query) || (site->in_branch && query_can_fail(query)) ||
		!parameters_agree(site, query->args, NULL, true) ||
		site_rows(site) * WALK_COST < class_row_estimate(type->class))
		return NULL;

	detached = detached_site(site, site->input);
	rows = lower_goals(&detached, query, connect);
	detached.stream = rows;
	join_stream(&detached,
				step_back(&detached, query_arg(connect, 0), identities(&detached, rows, type)));
	closure = make_rel(site->plan, REL_CLOSURE, NULL);
	leaves = start_closure(&detached, closure, rows, type, &last);
	finish_closure(&detached, closure, step_back(&detached, query_arg(connect, 0), last), type);

	found = mark_rows(site, make_filter(site->plan, closure,
										leaves_equal(leaves, value_leaves(site, site->input, type,
																		  LEAVES_IDENTITY))));
	if (kind == AGGREGATE_ALL)
		found->expr = make_notclause(found->expr);
	return found;
}

/* x in connect(q).steps, as any(connect(q).steps = x). Returns NULL as connect_backward() does. */
Value *
search_backward(const Site *site, TypedQuery *in)
{
	static TypedAggregate any = {.kind = AGGREGATE_ANY};
	TypedQuery *same;
	TypedQuery *search;

	if (path_source(query_arg(in, 1), true)->kind != QUERY_CONNECT ||
		query_is_plural(query_arg(in, 0)) || !query_ignores_input(query_arg(in, 0)))
		return NULL;
	same = make_typed(QUERY_SAME, in->type, CARDINALITY_PLURAL, in->args);
	if (OidIsValid(in->operator))
	{
		same->kind = QUERY_SCALAR;
		same->template = make_operation(in->operator, make_placeholder(0, query_arg(in, 0)->type),
										make_placeholder(1, query_arg(in, 1)->type));
	}
	search = make_typed(QUERY_AGGREGATE, in->type, CARDINALITY_SINGULAR, list_make1(same));
	search->aggregate = &any;
	return connect_backward(site, search);
}
