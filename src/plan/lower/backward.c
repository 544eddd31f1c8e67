/*
 * backward.c
 *	  Answering questions about connect for all inputs with one walk in the other direction.
 *
 * This holds if the step is the same for every input, and leads only to rows of
 * the table; it fails if the step is a function that makes rows up. It pays
 * unless the inputs are few.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "plan/choice.h"

#include "plan/lower/backward.h"
#include "plan/lower/binding.h"
#include "plan/lower/connect.h"
#include "plan/lower/entity.h"
#include "plan/lower/fold.h"
#include "plan/lower/pieces.h"
#include "plan/lower/plural.h"
#include "plan/lower/singular.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"

/* The entities of the class from which one step leads to the entity with these pieces. */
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
		pieces_equal(value_pieces(&inside, rows->value, step->type, PIECES_IDENTITY), target));
	rows->value = from;
	return rows;
}

/* Whether every input has the same walks, and they keep to the rows of the table. */
bool
can_walk_backward(const Site *site, TypedQuery *query, TypedQuery *connect)
{
	ValueType *type = connect->type;

	return connect->kind == QUERY_CONNECT && type->kind == VALUE_ENTITY &&
		   type->class->identity != NIL && site->input->entity->stored &&
		   query_follows_links(query_arg(connect, 0), false) && !query_reads_flow(query) &&
		   !(site->in_branch && query_can_fail(query)) &&
		   parameters_agree(site, query->args, NULL, true);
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
 * where a goal is one that passes the test.
 */
static Value *
search_from_goals(const Site *site, TypedQuery *query)
{
	AggregateKind kind = query->aggregate->kind;
	TypedQuery *connect = path_source(query_arg(query, 0), true);
	ValueType *type = connect->type;
	RelOp *closure;
	Site detached;
	Stream *rows;
	Value *found;
	List *pieces;
	List *last;

	if (!can_walk_backward(site, query, connect) ||
		!choose_rewrite(site->plan, PASS_SEARCH_BACKWARD, connect->location,
						site->plan->target == SQL_TO_STORE))
		return NULL;
	detached = detached_site(site, site->input);
	rows = lower_goals(&detached, query, connect);
	detached.stream = rows;
	join_stream(&detached, step_back(&detached, query_arg(connect, 0),
									 stream_pieces(&detached, rows, type, PIECES_IDENTITY)));
	closure = make_rel(site->plan, REL_CLOSURE, NULL);
	pieces = start_closure(&detached, closure, rows, type, PIECES_IDENTITY, &last);
	finish_closure(&detached, closure, step_back(&detached, query_arg(connect, 0), last), type,
				   PIECES_IDENTITY);

	found = mark_rows(site, make_filter(site->plan, closure,
										pieces_equal(pieces, value_pieces(site, site->input, type,
																		  PIECES_IDENTITY))));
	if (kind == AGGREGATE_ALL)
		found->expr = make_notclause(found->expr);
	return found;
}

/* any(a.connect(q).test) = a.any(connect(q).test), where a gives one entity, or settles nothing. */
static Value *
search_after_step(const Site *site, TypedQuery *query, TypedQuery *path)
{
	TypedQuery *rest = replace_source(query_arg(query, 0), path, query_arg(path, 1));
	TypedQuery *search =
		make_typed(QUERY_AGGREGATE, query->type, CARDINALITY_SINGULAR, list_make1(rest));
	Value *start;
	Value *found;
	Site inside;

	if (path_source(rest, true)->kind != QUERY_CONNECT || query_reads_flow(query))
		return NULL;
	search->aggregate = query->aggregate;
	start = settle_value(site, lower_value(site, query_arg(path, 0)));
	inside = value_site(site, start);
	found = search_from_goals(&inside, search);
	if (found == NULL || !may_be_missing(start))
		return found;
	return scalar_value(
		make_coalesce(make_case(presence(start), found->expr, NULL),
					  (Expr *) makeBoolConst(query->aggregate->kind == AGGREGATE_ALL, false)));
}

/* The entities for which a step finds nothing. */
static Stream *
lower_roots(const Site *detached, TypedQuery *step)
{
	Stream *rows = scan_class(detached, step->type);
	Site inside = rows_site(detached, rows);

	inside.outer = NULL;
	inside.alone = true;
	filter_stream(
		detached, rows,
		append_conditions(NIL, make_notclause(make_is_true(presence(lower_value(&inside, step))))));
	return rows;
}

/*
 * count(connect(q)) = the input's depth below a root, if q is not plural. A walk
 * down from the roots meets each entity once, where the walks up from all of them
 * are quadratic in the depth. It misses those that lead into a cycle, which are
 * left to a walk of their own.
 */
static Value *
measure_from_roots(const Site *site, TypedQuery *query)
{
	RelPlan *plan = site->plan;
	TypedQuery *connect = query_arg(query, 0);
	Fold count = {.kind = FOLD_AGGREGATE, .query = query};
	Stream *stream = site->stream;
	Site detached;
	RelOp *closure;
	PlanColumn *depth;
	Expr *deeper;
	Expr *alone;
	List *pieces;
	List *last;
	List *pools;

	if (!can_walk_backward(site, query, connect) || query_is_plural(query_arg(connect, 0)) ||
		query_trusts_declared_keys(connect) ||
		!choose_rewrite(plan, PASS_MEASURE_FROM_ROOTS, connect->location, false))
		return NULL;
	detached = detached_site(site, site->input);
	closure = make_rel(plan, REL_CLOSURE, NULL);
	pieces = start_closure(&detached, closure, lower_roots(&detached, query_arg(connect, 0)),
						   connect->type, PIECES_IDENTITY, &last);
	depth = make_column(plan, "depth", INT8OID, -1, InvalidOid);
	deeper = make_bigint_operation("+", add_repeated_column(plan, closure->right, depth)->var,
								   make_bigint(1));
	finish_closure(&detached, closure, step_back(&detached, query_arg(connect, 0), last),
				   connect->type, PIECES_IDENTITY);
	add_column(closure, depth)->inputs = list_make2(make_bigint(0), deeper);
	closure->distinct = false;

	pieces = pieces_equal(pieces, value_pieces(site, site->input, connect->type, PIECES_IDENTITY));
	stream->rel = make_join(plan, REL_JOIN_LEFT, stream->rel, closure, pieces);
	stream->rel->keeps_rows = true;

	pools = stream->pools;
	stream->pools = NIL;
	alone = fold_query(site, connect, &count)->expr;
	stream->pools = pools;
	stream->rel->seldom = plan->has_seldom_joins = true;
	stream->rel = make_rel(plan, REL_PROJECT, stream->rel);
	return value_from_expr(
		site, query->type,
		add_computed_column(plan, stream->rel, "depth", make_coalesce(depth->var, alone))->var,
		false);
}

/* An aggregate over connect; NULL if it is better left to the walks from the inputs. */
Value *
connect_backward(const Site *site, TypedQuery *query)
{
	TypedQuery *path = path_source(query_arg(query, 0), true);

	if (query->aggregate->kind == AGGREGATE_FUNCTION)
		return NULL;
	if (query->aggregate->kind == AGGREGATE_COUNT)
		return measure_from_roots(site, query);
	if (path->kind == QUERY_COMPOSE && !query_is_plural(query_arg(path, 0)))
		return search_after_step(site, query, path);
	return search_from_goals(site, query);
}

/* x in connect(q).steps, as any(connect(q).steps = x). Returns NULL as connect_backward() does. */
Value *
search_backward(const Site *site, TypedQuery *in)
{
	TypedQuery *same;
	TypedQuery *search;

	if (find_query_node(query_arg(in, 1), QUERY_CONNECT) == NULL ||
		query_is_plural(query_arg(in, 0)) || !query_ignores_input(query_arg(in, 0)))
		return NULL;
	same = make_typed(QUERY_SAME, in->type, CARDINALITY_PLURAL, in->args);
	if (OidIsValid(in->opno))
	{
		same->kind = QUERY_SCALAR;
		same->template = make_operation(in->opno, make_placeholder(0, query_arg(in, 0)->type),
										make_placeholder(1, query_arg(in, 1)->type));
	}
	search = make_typed(QUERY_AGGREGATE, in->type, CARDINALITY_SINGULAR, list_make1(same));
	search->aggregate = palloc0(sizeof(TypedAggregate));
	search->aggregate->kind = AGGREGATE_ANY;
	return connect_backward(site, search);
}
