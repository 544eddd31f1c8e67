/*
 * singular.c
 *	  Lowering of queries that give at most one value for each input.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"

#include "plan/lower/binding.h"
#include "plan/lower/branch.h"
#include "plan/lower/entity.h"
#include "plan/lower/extreme.h"
#include "plan/lower/flow.h"
#include "plan/lower/fold.h"
#include "plan/lower/hierarchy.h"
#include "plan/lower/known_keys.h"
#include "plan/lower/operator.h"
#include "plan/lower/pieces.h"
#include "plan/lower/plural.h"
#include "plan/lower/singular.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"
#include "plan/lower/window.h"

/* A value that has been computed for a stream's rows. */
typedef struct Remembered
{
	TypedQuery *query;
	Value *input;
	Env *env;
	List *conditions; /* it is right only where these hold */
	Value *value;
} Remembered;

static List *
lower_condition(const Site *site, TypedQuery *query)
{
	Value *value = lower_value(site, query);
	List *conditions = append_conditions(value->when, value->expr);

	if (conditions == NIL)
		return NIL;
	return list_make1(bind_expr(site, "wanted", make_ands_explicit(conditions)));
}

static Value *
select_fields(const Site *site, TypedQuery *select)
{
	Value *record = make_value(select->type);

	for (int i = 1; i < list_length(select->args); i++)
		record->fields = lappend(record->fields, bind_query(site, query_arg(select, i)));
	return record;
}

static Value *
keep_query(const Site *site, TypedQuery *let, const Value *value)
{
	Value *keeper = copy_value(value);

	keeper->type = let->type;
	keeper->kept = NIL;
	for (int place = 0; place < list_length(let->type->kept) - 1; place++)
		keeper->kept =
			lappend(keeper->kept, find_binding(site, field_query(let->type, kept_index(place))));
	keeper->kept = lappend(keeper->kept, bind_query(site, query_arg(let, 1)));
	return keeper;
}

/* What a composition, filter, select or let makes of one value of its first argument. */
Value *
apply_step(const Site *site, TypedQuery *step, Value *value)
{
	Site inside;

	value = settle_value(site, value);
	inside = value_site(site, value);
	if (step->kind == QUERY_SELECT)
		return restrict_value(select_fields(&inside, step), presence(value));
	if (step->kind == QUERY_LET)
		return restrict_value(keep_query(&inside, step, value), presence(value));
	if (step->kind == QUERY_FILTER)
	{
		List *conditions = lower_condition(&inside, query_arg(step, 1));

		value = copy_value(value);
		value->when = list_union(value->when, conditions);
		return value;
	}
	return restrict_value(lower_value(&inside, query_arg(step, 1)),
						  query_is_strict(query_arg(step, 1)) ? value->when : presence(value));
}

/* The count of a take or a skip. Where it is not wanted it is NULL, so that it cannot fail. */
Expr *
lower_count(const Site *site, TypedQuery *query)
{
	Expr *count = masked_expr(lower_value(site, query_arg(query, 1)));

	if (may_be_negative(count))
		count = make_case(wanted_rows(site), count, NULL);
	return bind_expr(site, "count", count);
}

static Value *
take_from_one(const Site *site, TypedQuery *query)
{
	Value *value = lower_value(site, query_arg(query, 0));
	Expr *count = lower_count(site, query);
	RelOp *unit = make_rel(site->plan, REL_UNIT, NULL);
	bool skip = query->kind == QUERY_SKIP;
	int64 n;

	if (bigint_constant(count, &n) && n >= 0)
		return skip == (n > 0) ? missing_value(query->type) : value;

	/* The server's own LIMIT knows what a missing or negative count means. */
	unit = make_limit(site->plan, unit, NIL, skip ? count : NULL, skip ? NULL : count);
	return restrict_value(value, list_make1(mark_rows(site, unit)->expr));
}

static Value *
lower_first(const Site *site, TypedQuery *query)
{
	RelPlan *plan = site->plan;
	Stream *rows = lower_limit(site, query);
	Site inside = rows_site(site, rows);
	List *pieces = value_pieces(&inside, rows->value, query->type, PIECES_ALL);
	RelOp *project = make_rel(plan, REL_PROJECT, rows->rel);
	Value *first;
	ListCell *lc;

	foreach(lc, pieces)
	{
		Piece *piece = lfirst(lc);
		PlanColumn *column = add_computed_column(plan, project, piece->name, piece->expr);

		column->nullable = true;
		lfirst(lc) = move_piece(piece, column->var, true);
	}
	if (!attach_constant(site, project))
		attach_rel(site, REL_JOIN_LEFT, project);
	first = value_from_pieces(site, pieces, query->type, PIECES_ALL);
	remember_parent(site, query, first);
	return first;
}

static Value *
lower_column(const Site *site, TypedQuery *query)
{
	bool nullable;
	Expr *expr = entity_column(site, site->input, query->index, &nullable);

	return value_from_expr(site, query->type, expr, nullable);
}

static Value *
compute_value(const Site *site, TypedQuery *query)
{
	TypedQuery *extreme = query->kind == QUERY_COMPOSE ? extreme_for_first(site, query) : NULL;
	Site inside;
	Value *value;

	if (extreme != NULL)
		return lower_value(site, extreme);
	switch (query->kind)
	{
		case QUERY_HERE:
			return site->input;
		case QUERY_HOME:
			return make_value(query->type);
		case QUERY_NULL:
			return missing_value(query->type);
		case QUERY_COLUMN:
			return lower_column(site, query);
		case QUERY_FIELD:
		case QUERY_PARAMETER:
			return binding_value(site, find_binding(site, query));
		case QUERY_LINK:
			return follow_link(site, query);
		case QUERY_COMPOSE:
		case QUERY_FILTER:
		case QUERY_SELECT:
		case QUERY_LET:
			inside = site_for_steps(site, query);
			return apply_step(&inside, query, lower_value(&inside, query_arg(query, 0)));
		case QUERY_SCALAR:
		case QUERY_SAME:
		case QUERY_IN:
			return lower_operator(site, site, query, NULL);
		case QUERY_AGGREGATE:
			return lower_aggregate(site, query);
		case QUERY_SORT:
		case QUERY_REVERSE:
		case QUERY_UNIQUE:
			return lower_value(site, query_arg(query, 0));
		case QUERY_TAKE:
		case QUERY_SKIP:
			return take_from_one(site, query);
		case QUERY_FIRST:
			if (!query_is_plural(query_arg(query, 0)))
				return lower_value(site, query_arg(query, 0));
			value = first_of_flow(site, query_arg(query, 0));
			if (value == NULL)
				value = top_of_hierarchy(site, query);
			if (value == NULL)
				value = root_of_hierarchy(site, query);
			return value != NULL ? value : lower_first(site, query);
		case QUERY_GIVEN:
			inside = given_site(site, query);
			return lower_value(&inside, query_arg(query, 0));
		case QUERY_FRAME:
			inside = *site;
			inside.alone = true;
			return lower_value(&inside, query_arg(query, 0));
		case QUERY_NEIGHBOUR:
			return lower_neighbour(site, query);
		case QUERY_RANK:
			return lower_rank(site, query);
		case QUERY_IF:
			return lower_if(site, query);
		default:
			elog(ERROR, "a query of kind %d has no lowering to %s", (int) query->kind,
				 query_is_plural(query) ? "rows" : "one value");
	}
}

/* Whether reading it twice would repeat a subquery, or a field's whole definition. */
static bool
is_worth_remembering(TypedQuery *query)
{
	switch (query->kind)
	{
		case QUERY_FIELD:
			return true;
		case QUERY_AGGREGATE:
		case QUERY_FIRST:
			return !query_reads_flow(query);
		default:
			return false;
	}
}

Value *
lower_value(const Site *site, TypedQuery *query)
{
	Stream *stream = site->stream;
	Value *known = known_value(site, query);
	List *conditions;
	Remembered *result;
	ListCell *lc;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (known != NULL)
		return known;
	if (!is_worth_remembering(query))
		return compute_value(site, query);

	conditions = wanted_rows(site);
	foreach(lc, stream->results)
	{
		result = lfirst(lc);
		if (result->query->index == query->index && result->env == site->env &&
			same_value(result->input, site->input) &&
			(result->input->witness == NULL) == (site->input->witness == NULL) &&
			query_equal(result->query, query) &&
			list_difference(result->conditions, conditions) == NIL)
			return result->value;
	}
	result = palloc(sizeof(Remembered));
	result->query = query;
	result->input = site->input;
	result->env = site->env;
	result->conditions = conditions;
	result->value = settle_value(site, compute_value(site, query));
	stream->results = lappend(stream->results, result);
	return result->value;
}
