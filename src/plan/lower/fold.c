/*
 * fold.c
 *	  Choosing the rows that an aggregate, or a nested list, is computed over.
 *
 * A sequence is a source and steps that treat each of its values alone (see
 * step_source()). Such steps can run on any relation that already has the
 * source's rows, with a filter becoming a FILTER clause. In order of preference:
 *
 * 1. The source is the flow: a window (window.c).
 * 2. It is a group's members: the GROUP that made the group.
 * 3. It has been aggregated for these rows before: the same GROUP again.
 * 4. Otherwise a new GROUP, correlated with the site, or a semi-join for exists.
 *
 * The first three hold if the steps read no parameter that differs between the
 * rows that are folded together and the site. The second and third would fail
 * for sum(employee.(1 / bonus)) after a filter had removed the departments with
 * a zero, so steps that can fail only share a GROUP whose rows are all wanted.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "utils/fmgroids.h"

#include "plan/choice.h"
#include "plan/lower/aggregate.h"
#include "plan/lower/backward.h"
#include "plan/lower/binding.h"
#include "plan/lower/compared.h"
#include "plan/lower/fold.h"
#include "plan/lower/hierarchy.h"
#include "plan/lower/idle_steps.h"
#include "plan/lower/operator.h"
#include "plan/lower/peers.h"
#include "plan/lower/pieces.h"
#include "plan/lower/plural.h"
#include "plan/lower/range.h"
#include "plan/lower/sightings.h"
#include "plan/lower/singular.h"
#include "plan/lower/stream.h"
#include "plan/lower/slide.h"
#include "plan/lower/two_step.h"
#include "plan/lower/value.h"
#include "plan/lower/window.h"

/* A DISTINCT call wins a tie with a grouping of the values, since it has more forms to try. */
#define POOLING_DOUBT (-0.03)

/* The rows of "query" for one input, as a Pool. */
typedef struct PoolEntry
{
	TypedQuery *query;
	Value *input;
	Pool *pool;
	RelOp *filter; /* if the query is a filter, what that became */
} PoolEntry;

/* Takes the site's input through the steps from "source" to "query", and applies them to *order. */
Value *
walk_steps(const Site *site, TypedQuery *query, TypedQuery *source, List **order)
{
	Value *value;
	Site inside;

	check_stack_depth();
	if (query == source)
		return site->input;
	value = settle_value(site, walk_steps(site, step_source(query, false), source, order));
	inside = value_site(site, value);
	switch (query->kind)
	{
		case QUERY_SORT:
			*order = list_concat(key_order(&inside, query->keys), *order);
			return value;
		case QUERY_REVERSE:
			*order = reverse_order(*order);
			return value;
		case QUERY_SCALAR:
		case QUERY_SAME:
		case QUERY_IN:
			return restrict_value(lower_operator(&inside, &inside, query, inside.input),
								  presence(value));
		default:
			return apply_step(site, query, value);
	}
}

static Value *
fold_into_pool(const Site *site, Pool *pool, TypedQuery *query, TypedQuery *source, Fold *fold)
{
	CallPlace place = {.rel = pool->group};
	Stream *rows = pool->rows;
	List *order = rows->order;
	Site inside;
	Value *result;

	rows->rel = pool->group->input;
	inside = rows_site(site, rows);
	inside.outer = NULL;
	inside.alone = true;
	result = walk_steps(&inside, query, source, &order);
	result = fold_values(&inside, fold, result, order, &place);
	pool->group->input = rows->rel;
	if (fold->packed != NULL)
		fold->packed->tie_free = rows->tie_free;
	return result;
}

static bool
steps_can_fail(TypedQuery *query, TypedQuery *source)
{
	List *arguments = path_arguments(query, source);
	ListCell *lc;

	foreach(lc, arguments)
	{
		if (query_can_fail(lfirst(lc)))
			return true;
	}
	for (; query != source; query = step_source(query, false))
	{
		if (expr_can_fail((Node *) query->template))
			return true;
	}
	return false;
}

static bool
can_share_pool(const Site *site, Pool *pool, TypedQuery *query, TypedQuery *source,
			   const Fold *fold)
{
	bool constant = pool->owner == NULL;
	List *operands = fold != NULL ? fold->operands : NIL;
	List *arguments = path_arguments(query, source);
	bool all_wanted;
	ListCell *lc;

	if (!bms_is_empty(expr_columns(site->plan, (Node *) operands)))
		return false;
	if (site->in_branch && fold != NULL && fold->query != NULL &&
		(aggregate_can_fail(fold->query->aggregate) || expr_can_fail((Node *) operands)))
		return false;

	/* A constant must not come to read itself, or a later one. */
	if (constant)
	{
		if (list_length(operands) > 1)
			return false;
		foreach(lc, arguments)
		{
			if (query_has_subqueries(lfirst(lc)))
				return false;
		}
	}
	if (!parameters_agree(site, arguments, constant ? NULL : pool->env, !constant))
		return false;
	all_wanted = constant ? !site->in_branch : has_all_groups(site->stream, pool);
	return (all_wanted && site->guard == NIL && site->present == NIL) ||
		   !steps_can_fail(query, source);
}

static Pool *
shared_members(const Site *site, TypedQuery *query, const Fold *fold)
{
	TypedQuery *source = path_source(query, false);
	Pool *pool;

	if (source->kind != QUERY_FIELD || !query_is_plural(source) ||
		!pass_is_on(site->plan, PASS_AGGREGATE_MEMBERS))
		return NULL;
	pool = find_binding(site, source)->members;
	return pool != NULL && can_share_pool(site, pool, query, source, fold) ? pool : NULL;
}

/* Whether the query is a group's members and steps that can be taken in the group's input. */
bool
members_are_at_hand(const Site *site, TypedQuery *query)
{
	return shared_members(site, query, NULL) != NULL;
}

static Value *
fold_members(const Site *site, TypedQuery *query, Fold *fold)
{
	Pool *pool = shared_members(site, query, fold);

	return pool != NULL ? fold_into_pool(site, pool, query, path_source(query, false), fold) : NULL;
}

/* Such a query gives rows of a table, which their keys can stand for. */
static bool
ends_in_link(TypedQuery *query)
{
	while (query->kind == QUERY_COMPOSE || query->kind == QUERY_FILTER)
		query = query_arg(query, query->kind == QUERY_COMPOSE ? 1 : 0);
	return query->kind == QUERY_LINK;
}

/* Whether the query is a unique whose work DISTINCT can do. */
static bool
is_plainly_unique(const Site *site, TypedQuery *query)
{
	ValueType *type = query->type;

	if (query->kind != QUERY_UNIQUE || !pass_is_on(site->plan, PASS_DISTINCT_MEMBERS))
		return false;
	if (type->kind == VALUE_ENTITY)
		return ends_in_link(query_arg(query, 0)) && list_length(type->class->compared) == 1 &&
			   compares_by_identity(type->class);
	return type->kind == VALUE_SCALAR && fits_in_array(type->typid);
}

/* As fold_members(), for unique(members.q). */
Value *
fold_distinct_members(const Site *site, TypedQuery *query, Fold *fold)
{
	Fold distinct = *fold;

	distinct.distinct = true;
	return is_plainly_unique(site, query) ? fold_members(site, query_arg(query, 0), &distinct)
										  : NULL;
}

/* Whether a condition on an entity of the class reads something that an index could find. */
static bool
may_use_index(TypedQuery *condition, EntityClass *class)
{
	ListCell *lc;

	if (condition->kind == QUERY_COLUMN)
		return bms_is_member(condition->index, class->indexed_columns);
	if (condition->kind == QUERY_LINK)
		return true;
	foreach(lc, query_children(condition))
	{
		if (may_use_index(lfirst(lc), class))
			return true;
	}
	return false;
}

/*
 * Whether to test the filters among the steps on rows that are read anyway. Scans are kept apart
 * where an index might serve, because two can be joined to advantage one at a time, but parting
 * them gains nothing until the last filter has left.
 */
static bool
filters_can_wait(RelPlan *plan, TypedQuery *query, TypedQuery *source)
{
	for (; query != source; query = step_source(query, false))
	{
		if (query->kind == QUERY_FILTER && query->type->kind == VALUE_ENTITY &&
			may_use_index(query_arg(query, 1), query->type->class))
			return choose_rewrite(plan, PASS_WIDEN_SCANS, query->location, false);
	}
	return true;
}

/*
 * f(p:filter(c)) = f(p) FILTER (WHERE c), which lets other aggregates over p use
 * the same scan. It would lose the index that c could use, and the join that a
 * correlated c could become; and what is computed above it must not need it.
 */
static bool
widen_pool(RelPlan *plan, PoolEntry *entry)
{
	RelOp *filter = entry->filter;
	RelOp *group = entry->pool->group;
	ListCell *lc;

	if (!pass_is_on(plan, PASS_WIDEN_SCANS) ||
		!bms_is_subset(own_columns_read(plan, filter), defined_columns(filter)) ||
		query_has_subqueries(query_arg(entry->query, 1)) ||
		!filters_can_wait(plan, entry->query, query_arg(entry->query, 0)))
		return false;
	for (RelOp *rel = group->input; rel != filter; rel = rel->input)
	{
		if (rel->kind != REL_JOIN || rel->right->kind != REL_SCAN)
			return false;
	}
	foreach(lc, group->columns)
	{
		PlanCall *call = ((PlanColumn *) lfirst(lc))->call;

		call->filter = list_concat_copy(filter->conditions, call->filter);
	}
	filter->conditions = NIL;
	entry->query = query_arg(entry->query, 0);
	entry->filter = NULL;
	return true;
}

static Value *
fold_into_earlier_pool(const Site *site, TypedQuery *query, Fold *fold)
{
	List *entries = list_concat_copy(site->stream->pools, site->lowering->constant_pools);
	ListCell *lc;

	for (TypedQuery *source = query; source != NULL; source = step_source(source, false))
	{
		foreach(lc, entries)
		{
			PoolEntry *entry = lfirst(lc);
			Pool *pool = entry->pool;
			bool same = query_equal(entry->query, source);
			Value *result;

			if (!(same ||
				  (entry->filter != NULL && query_equal(query_arg(entry->query, 0), source))) ||
				pool->env != site->env || !same_value(entry->input, site->input) ||
				!can_share_pool(site, pool, query, source, fold) ||
				!filters_can_wait(site->plan, query, source) ||
				!(same || widen_pool(site->plan, entry)))
				continue;
			result = fold_into_pool(site, pool, query, source, fold);
			if (pool->owner == NULL)
				mark_constant(pool->group);
			return result;
		}
	}
	return NULL;
}

/* An ordered aggregate would make the others wait for a sort of all their rows. */
static bool
is_shareable(const Site *site, const Fold *fold)
{
	return pass_is_on(site->plan, PASS_SHARE_SCANS) && !fold_keeps_order(fold);
}

/* Filters stay with the source of a new pool, where they can use indexes. */
static TypedQuery *
filtered_source(TypedQuery *query)
{
	TypedQuery *source;

	while (query->kind != QUERY_FILTER && (source = step_source(query, false)) != NULL)
		query = source;
	return query;
}

static Value *
fold_into_new_pool(const Site *site, TypedQuery *query, Fold *fold)
{
	TypedQuery *source = filtered_source(query);
	PoolEntry *entry = palloc0(sizeof(PoolEntry));
	bool shared = is_shareable(site, fold) && !query_reads_flow(source);
	Pool *pool = palloc0(sizeof(Pool));
	Value *result;

	pool->rows = lower_sequence(site, source);
	if (source->kind == QUERY_FILTER && query_is_plural(source) &&
		pool->rows->rel->kind == REL_FILTER && pool->rows->rel == pool->rows->last_filter)
		entry->filter = pool->rows->rel;
	pool->group = make_rel(site->plan, REL_GROUP, pool->rows->rel);
	pool->env = site->env;
	result = fold_into_pool(site, pool, query, source, fold);

	entry->query = source;
	entry->input = site->input;
	entry->pool = pool;
	if (attach_constant(site, pool->group))
	{
		/* Counting values need not read them, so they may be an outer row's all the same. */
		if (shared && !pool->group->guarded &&
			(site->input->type->kind == VALUE_VOID || query_ignores_input(source)) &&
			parameters_agree(site, list_make1(source), NULL, false))
			site->lowering->constant_pools = lappend(site->lowering->constant_pools, entry);
		return result;
	}
	pool->owner = site->stream;
	pool->narrowings = site->stream->narrowings;
	if (!attach_rel(site, REL_JOIN_INNER, pool->group)->guarded && site->guard == NIL &&
		site->present == NIL && shared)
		site->stream->pools = lappend(site->stream->pools, entry);
	return result;
}

/* Whether a relation that is correlated with the site has any rows. */
Value *
mark_rows(const Site *site, RelOp *rows)
{

	RelOp *join = attach_rel(site, REL_JOIN_MARK, rows);
	PlanColumn *mark = add_column(join, make_column(site->plan, "found", BOOLOID, -1, InvalidOid));

	mark->nullable = false;
	return scalar_value(mark->var);
}

/* exists, any and all stop at the first row that settles them. */
static Value *
search_rows(const Site *site, TypedQuery *query, AggregateKind kind)
{
	Stream *rows = lower_rows(site, query);
	Value *value = rows->value;
	Value *found;

	if (kind == AGGREGATE_EXISTS)
		keep_present(site, rows);
	else
	{
		Expr *test = masked_expr(value);

		if (kind == AGGREGATE_ALL)
			test = make_case(value->when, make_notclause(value->expr), NULL);
		filter_stream(site, rows, append_conditions(NIL, test));
	}
	found = mark_rows(site, rows->rel);
	if (kind == AGGREGATE_ALL)
		found->expr = make_notclause(found->expr);
	return found;
}

/*
 * count(unique(p)) beside other aggregates of p. It makes them wait for a sort, but saves a scan.
 */
static Value *
count_distinct_in_pool(const Site *site, TypedQuery *query, const Fold *fold)
{
	Fold distinct = *fold;

	distinct.distinct = true;
	if (site->stream->pools == NIL || !is_plainly_unique(site, query) ||
		!choose_rewrite(site->plan, PASS_SHARE_SCANS, query->location, false))
		return NULL;
	return fold_into_earlier_pool(site, query_arg(query, 0), &distinct);
}

static Value *
fold_into_any_pool(const Site *site, TypedQuery *query, Fold *fold)
{
	Value *result = fold_into_earlier_pool(site, query, fold);

	return result != NULL ? result : fold_into_new_pool(site, query, fold);
}

/*
 * Several distinct counts of the same rows need only one scan, if a kernel saves sorting them. One
 * choice covers the whole query, since the first count gains nothing until a second joins it.
 */
static Value *
pool_distinct_count(const Site *site, TypedQuery *query, const Fold *fold)
{
	Choice choice = {PASS_POOL_DISTINCT, 0, OPTION(false) | OPTION(true), false,
					 .doubts[true] = POOLING_DOUBT};
	Fold distinct = *fold;

	distinct.distinct = true;
	if (!is_plainly_unique(site, query) ||
		!OidIsValid(kernel_for(site->plan, KERNEL_COUNT_DISTINCT, site->stream->rel)) ||
		!pass_is_on(site->plan, PASS_POOL_DISTINCT) || !choose_option(site->plan, choice))
		return NULL;
	return fold_into_any_pool(site, query_arg(query, 0), &distinct);
}

/* count(unique(p)) of records, and count(group(p, k)), as count(DISTINCT ROW(...)). */
static Value *
count_distinct_records(const Site *site, TypedQuery *query, const Fold *fold)
{
	TypedQuery *records = compared_records(query);
	Fold distinct = *fold;
	Value *result;

	distinct.distinct = true;
	if (records == NULL || !pass_is_on(site->plan, PASS_DISTINCT_RECORDS) ||
		!OidIsValid(kernel_for(site->plan, KERNEL_COUNT_DISTINCT, site->stream->rel)))
		return NULL;
	result = fold_members(site, records, &distinct);
	if (result != NULL ||
		!choose_rewrite(site->plan, PASS_DISTINCT_RECORDS, query->location, false))
		return result;
	return fold_into_any_pool(site, records, &distinct);
}

Value *
fold_query(const Site *site, TypedQuery *query, Fold *fold)
{
	AggregateKind kind =
		fold->kind == FOLD_AGGREGATE ? fold->query->aggregate->kind : AGGREGATE_FUNCTION;
	Binding *binding = find_binding(site, query);
	Value *result;

	check_stack_depth();
	if (binding != NULL && binding->query != NULL && binding->value == NULL)
	{
		Site inside = binding_site(site, binding);

		return fold_query(&inside, binding->query, fold);
	}
	result = fold_flow(site, query, fold);
	if (result == NULL)
		result = fold_range(site, query, fold);
	if (result == NULL)
		result = fold_slide(site, query, fold);
	if (result == NULL)
		result = fold_peers(site, query, fold);
	if (result == NULL && kind == AGGREGATE_COUNT)
		result = count_first_sightings(site, query);
	if (result == NULL)
		result = fold_members(site, query, fold);
	if (result == NULL && kind == AGGREGATE_COUNT)
		result = fold_distinct_members(site, query, fold);
	if (result == NULL && kind == AGGREGATE_COUNT)
		result = pool_distinct_count(site, query, fold);
	if (result == NULL && kind == AGGREGATE_COUNT)
		result = count_distinct_records(site, query, fold);
	if (result == NULL && kind == AGGREGATE_COUNT)
		result = count_distinct_in_pool(site, query, fold);
	if (result == NULL && is_shareable(site, fold))
		result = fold_into_earlier_pool(site, query, fold);
	if (result != NULL)
		return result;
	if (kind == AGGREGATE_EXISTS || kind == AGGREGATE_ANY || kind == AGGREGATE_ALL)
		return search_rows(site, query, kind);
	return fold_into_new_pool(site, query, fold);
}

/* count, exists, any and all of at most one value need no rows. */
static Value *
aggregate_one(const Site *site, TypedQuery *query)
{
	Value *value = settle_value(site, lower_value(site, query_arg(query, 0)));
	Expr *result;

	switch (query->aggregate->kind)
	{
		case AGGREGATE_COUNT:
			result = make_case(presence(value), make_bigint(1), make_bigint(0));
			break;
		case AGGREGATE_EXISTS:
			result = make_is_true(presence(value));
			break;
		default:
			result = make_coalesce(
				masked_expr(value),
				(Expr *) makeBoolConst(query->aggregate->kind == AGGREGATE_ALL, false));
			break;
	}
	return value_from_expr(site, query->type, result, false);
}

/*
 * The server can compute count or exists of an array's elements as it plans, which settles an
 * optional filter. Returns NULL for any other aggregate.
 */
static Value *
count_elements(const Site *site, TypedQuery *query)
{
	AggregateKind kind = query->aggregate->kind;
	Expr *array;
	Expr *count;

	if ((kind != AGGREGATE_COUNT && kind != AGGREGATE_EXISTS) ||
		!pass_is_on(site->plan, PASS_COUNT_ELEMENTS) ||
		(array = searched_array(site, query_arg(query, 0))) == NULL)
		return NULL;
	count = make_function(F_NUM_NONNULLS, INT4OID, list_make1(array));
	castNode(FuncExpr, count)->funcvariadic = true;
	count = make_coalesce(make_cast(count, INT8OID), make_bigint(0));
	return value_from_expr(
		site, query->type,
		kind == AGGREGATE_COUNT ? count : make_bigint_operation(">", count, make_bigint(0)), false);
}

Value *
lower_aggregate(const Site *site, TypedQuery *query)
{
	Fold fold = {.kind = FOLD_AGGREGATE};
	TypedQuery *lifted = pass_is_on(site->plan, PASS_LIFT_GIVENS) ? lift_given(query) : NULL;
	Value *result;

	if (lifted != NULL)
		return lower_value(site, lifted);
	fold.query = query = without_idle_steps(site, query);
	if (!query_is_plural(query_arg(query, 0)) && query->aggregate->kind != AGGREGATE_FUNCTION)
		return aggregate_one(site, query);
	result = count_elements(site, query);
	if (result == NULL)
		result = measure_hierarchy(site, query);
	if (result == NULL)
		result = connect_backward(site, query);
	if (result == NULL)
		result = fold_in_two_steps(site, query);
	if (result != NULL)
		return result;
	fold.operands = list_make1(NULL);
	for (int i = 1; i < list_length(query->args); i++)
		fold.operands = lappend(
			fold.operands,
			bind_expr(site, "operand", operand_expr(site, lower_value(site, query_arg(query, i)))));
	return fold_query(site, query_arg(query, 0), &fold);
}

/* A query's outputs as one array. */
Packed *
pack_query(const Site *site, TypedQuery *query, ValueType *type, PieceMode mode)
{
	Binding *binding = find_binding(site, query);
	Fold fold = {.kind = FOLD_PACK};

	if (binding != NULL && mode == PIECES_ALL && binding->packed != NULL)
		return binding->packed;
	if (binding != NULL && mode == PIECES_ALL && binding->members != NULL)
		return pack_members(site, binding->members);
	fold.packed = palloc0(sizeof(Packed));
	fold.packed->type = type;
	fold.packed->mode = mode;
	fold_query(site, query, &fold);
	return fold.packed;
}

Packed *
pack_members(const Site *site, Pool *members)
{
	if (members->packed == NULL)
	{
		Fold fold = {.kind = FOLD_PACK, .packed = palloc0(sizeof(Packed))};

		fold.packed->type = members->rows->value->type;
		fold.packed->mode = PIECES_ALL;
		fold_into_pool(site, members, NULL, NULL, &fold);
		members->packed = fold.packed;
	}
	return members->packed;
}
