/*
 * hierarchy.c
 *	  Answering questions about connect for a whole table, with one pass over key and parent.
 *
 *	  sum(connect(q).w) = coalesce(rabbit_measure(H, key), the walk from this row)
 *	  where the constant H = rabbit_hierarchy(w, key, parent) over all rows
 *
 * This holds if each row has one parent at most. It computes w for every row, so that must not
 * fail. The walk is for when H has not fitted in memory.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "catalog/pg_collation.h"

#include "plan/choice.h"
#include "plan/lower/backward.h"
#include "plan/lower/connect.h"
#include "plan/lower/entity.h"
#include "plan/lower/facts.h"
#include "plan/lower/fold.h"
#include "plan/lower/hierarchy.h"
#include "plan/lower/pieces.h"
#include "plan/lower/plural.h"
#include "plan/lower/singular.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"
#include "plan/scalar.h"

/* What a row adds to the measures of others; a bigint, or else what is looked up as text. */
typedef Expr *(*Weigher)(const Site *site, TypedQuery *query, TypedQuery *connect);

/* The step to a row's parent, if that is what a walk follows, in either direction; else NULL. */
static TypedQuery *
step_to_parent(TypedQuery *step)
{
	TypedQuery *child = make_typed(QUERY_HERE, step->type, CARDINALITY_SINGULAR, NIL);
	List *conditions;
	TypedQuery *down = strip_filters(step, &conditions);
	ListCell *lc;

	if (!query_is_plural(step))
		return step;
	if (down->kind != QUERY_LINK || !query_follows_links(down, true))
		return NULL;
	foreach(lc, conditions)
		child = make_typed(QUERY_FILTER, step->type, CARDINALITY_OPTIONAL,
						   list_make2(child, lfirst(lc)));
	return make_typed(QUERY_COMPOSE, step->type, CARDINALITY_OPTIONAL,
					  list_make2(child, reverse_step(down->link, step->type)));
}

static List *
key_exprs(const Site *site, Value *entity)
{
	List *exprs = NIL;
	ListCell *lc;

	foreach(lc, value_pieces(site, settle_value(site, entity), entity->type, PIECES_IDENTITY))
		exprs = lappend(exprs, ((Piece *) lfirst(lc))->expr);
	return exprs;
}

/* A step's flow has one row's children, and here it would have all rows. */
static bool
chooses_kernel(const Site *site, TypedQuery *query, TypedQuery *connect)
{
	return can_walk_backward(site, query, connect) && !query_can_fail(query) &&
		   !query_reads_flow(query_arg(connect, 0)) &&
		   step_to_parent(query_arg(connect, 0)) != NULL &&
		   2 * list_length(connect->type->class->identity) + 4 <= FUNC_MAX_ARGS &&
		   OidIsValid(kernel_for(site->plan, KERNEL_HIERARCHY, site->stream->rel)) &&
		   choose_rewrite(site->plan, PASS_WHOLE_HIERARCHIES, connect->location, false);
}

/*
 * The measure of the site's input, as a bigint or as text. Returns NULL if no kernel is to find it.
 */
static Expr *
look_up_measure(const Site *site, TypedQuery *query, TypedQuery *connect, const char *measure,
				Weigher weigh)
{
	RelPlan *plan = site->plan;
	TypedQuery *up = step_to_parent(query_arg(connect, 0));
	Site detached;
	Site inside;
	Stream *rows;
	RelOp *group;
	Expr *weight;
	Expr *table;
	List *args;
	bool as_text;
	Oid lookup;
	Oid kernel;

	if (!chooses_kernel(site, query, connect))
		return NULL;

	detached = detached_site(site, site->input);
	rows = scan_class(&detached, connect->type);
	inside = rows_site(&detached, rows);
	inside.outer = NULL;
	inside.alone = true;
	weight = weigh(&inside, query, connect);
	args = list_concat(list_make2(make_text(measure), weight), key_exprs(&inside, inside.input));
	args = list_concat(args, key_exprs(&inside, lower_value(&inside, up)));

	as_text = exprType((Node *) weight) != INT8OID;
	group = make_rel(plan, REL_GROUP, rows->rel);
	group->once = true;
	kernel = kernel_for(plan, KERNEL_HIERARCHY, group);
	lookup = kernel_function(as_text ? KERNEL_MEASURE_TEXT : KERNEL_MEASURE);
	table = add_call_column(plan, group, "hierarchy", make_call(kernel, args), BYTEAOID, InvalidOid)
				->var;
	if (!OidIsValid(kernel) || !OidIsValid(lookup) || !attach_constant(site, group))
		return NULL;
	return make_function(lookup, as_text ? TEXTOID : INT8OID,
						 lcons(table, key_exprs(site, site->input)));
}

/* The walk is the join that was last attached, if the site's stream has changed since "before". */
static Expr *
else_walk(const Site *site, Expr *measure, RelOp *before, Expr *walked)
{
	Stream *stream = site->stream;

	if (stream->rel != before && stream->rel->kind == REL_JOIN)
		stream->rel->seldom = site->plan->has_seldom_joins = true;
	stream->rel = make_rel(site->plan, REL_PROJECT, stream->rel);
	stream->rel->repeatable = true;
	return add_computed_column(site->plan, stream->rel, "measure",
							   make_coalesce(make_cast(measure, exprType((Node *) walked)), walked))
		->var;
}

/* Sums of floating-point numbers depend on their order. */
static bool
adds_exactly(const TypedAggregate *aggregate)
{
	switch (aggregate->kind == AGGREGATE_FUNCTION ? aggregate->function : InvalidOid)
	{
		case F_SUM_INT2:
		case F_SUM_INT4:
		case F_SUM_INT8:
		case F_SUM_NUMERIC:
			return true;
		default:
			return aggregate->kind == AGGREGATE_COUNT;
	}
}

/* The aggregate over what the steps after the connect make of this one row. */
static Expr *
weigh_for_sum(const Site *site, TypedQuery *query, TypedQuery *connect)
{
	TypedQuery *here = make_typed(QUERY_HERE, connect->type, CARDINALITY_SINGULAR, NIL);
	TypedQuery *own = replace_source(query_arg(query, 0), connect, here);

	if (query->aggregate->kind == AGGREGATE_COUNT || query_is_plural(own))
		own = with_argument(query, 0, own);
	return make_cast(masked_expr(lower_value(site, own)), query->type->typid);
}

Value *
measure_hierarchy(const Site *site, TypedQuery *aggregate)
{
	TypedQuery *connect = path_source(query_arg(aggregate, 0), true);
	Fold fold = {.kind = FOLD_AGGREGATE, .query = aggregate, .operands = list_make1(NULL)};
	Stream *stream = site->stream;
	RelOp *before;
	List *pools;
	Expr *measure;
	Expr *walked;

	if (connect->kind != QUERY_CONNECT || !adds_exactly(aggregate->aggregate) ||
		(measure = look_up_measure(site, aggregate, connect,
								   query_is_plural(query_arg(connect, 0)) ? "below" : "above",
								   weigh_for_sum)) == NULL)
		return NULL;

	/* Another aggregate that shared the walk would make it run. */
	before = stream->rel;
	pools = stream->pools;
	stream->pools = NIL;
	walked = fold_query(site, query_arg(aggregate, 0), &fold)->expr;
	stream->pools = pools;
	return value_from_expr(site, aggregate->type, else_walk(site, measure, before, walked), false);
}

static ClassColumn *
key_column(const EntityClass *class)
{
	return &class->columns[linitial_int(class->identity)];
}

static Expr *
key_as_weight(const Site *site, Value *entity)
{
	Oid typid = getBaseType(key_column(entity->type->class)->typid);

	return make_cast(linitial(key_exprs(site, entity)),
					 typid == INT2OID || typid == INT4OID || typid == INT8OID ? INT8OID : TEXTOID);
}

static Expr *
weigh_for_top(const Site *site, TypedQuery *query, TypedQuery *connect)
{
	return key_as_weight(site, site->input);
}

/* Whether the key is one column, which comes back from a bigint or a text as it was. */
static bool
has_portable_key(const EntityClass *class)
{
	switch (list_length(class->identity) == 1 ? key_column(class)->typid : InvalidOid)
	{
		case INT2OID:
		case INT4OID:
		case INT8OID:
		case NUMERICOID:
		case UUIDOID:
			return true;
		case TEXTOID:
		case VARCHAROID:
			return key_column(class)->collation == DEFAULT_COLLATION_OID;
		default:
			return false;
	}
}

/* last(connect(q)), where q is not plural. The kernel gives a root its own key. */
Value *
top_of_hierarchy(const Site *site, TypedQuery *first)
{
	RelPlan *plan = site->plan;
	TypedQuery *reversed = query_arg(first, 0);
	TypedQuery *connect = reversed->kind == QUERY_REVERSE ? query_arg(reversed, 0) : NULL;
	Piece key = {.name = "top"};
	List *has_parent;
	RelOp *before;
	RelOp *group;
	Stream *rows;
	Site inside;
	Expr *measure;
	Expr *walked;

	if (connect == NULL || connect->kind != QUERY_CONNECT || connect->type->kind != VALUE_ENTITY ||
		first->type->kept != NIL || query_is_plural(query_arg(connect, 0)) ||
		!has_portable_key(connect->type->class) ||
		(measure = look_up_measure(site, first, connect, "top", weigh_for_top)) == NULL)
		return NULL;
	has_parent = presence(settle_value(site, lower_value(site, query_arg(connect, 0))));

	rows = lower_limit(site, first);
	inside = rows_site(site, rows);
	walked = key_as_weight(&inside, rows->value);
	group = make_rel(plan, REL_GROUP, rows->rel);
	walked =
		add_call_column(plan, group, "top",
						make_call(exprType((Node *) walked) == INT8OID ? F_MAX_INT8 : F_MAX_TEXT,
								  list_make1(walked)),
						exprType((Node *) walked), exprCollation((Node *) walked))
			->var;
	before = site->stream->rel;
	attach_rel(site, REL_JOIN_INNER, group);

	key.expr = make_cast(else_walk(site, measure, before, walked),
						 key_column(connect->type->class)->typid);
	key.expr = bind_expr(site, "top", make_case(has_parent, key.expr, NULL));
	key.nullable = true;
	return value_from_pieces(site, list_make1(&key), first->type, PIECES_IDENTITY);
}

static bool
keeps_only_roots(List *conditions, TypedQuery *connect)
{
	TypedQuery *is_root = make_negation(make_exists(query_arg(connect, 0)));
	ListCell *lc;

	foreach(lc, conditions)
	{
		if (query_equal(lfirst(lc), is_root))
			return true;
	}
	return false;
}

/* first(connect(q):filter(not exists(q))): of a chain, only the last row can pass. */
Value *
root_of_hierarchy(const Site *site, TypedQuery *first)
{
	TypedQuery *values = query_arg(first, 0);
	TypedQuery *roots = values;
	TypedQuery *connect;
	TypedQuery *last;
	List *conditions;

	while (roots->kind == QUERY_COMPOSE && !query_is_plural(query_arg(roots, 1)))
		roots = query_arg(roots, 0);
	connect = strip_filters(roots, &conditions);
	if (connect->kind != QUERY_CONNECT || query_is_plural(query_arg(connect, 0)) ||
		!keeps_only_roots(conditions, connect) || !chooses_kernel(site, first, connect))
		return NULL;
	last = make_typed(QUERY_REVERSE, connect->type, CARDINALITY_PLURAL, list_make1(connect));
	last = make_typed(QUERY_FIRST, connect->type, CARDINALITY_OPTIONAL, list_make1(last));
	return lower_value(site, replace_source(values, connect, last));
}
