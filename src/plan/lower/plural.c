/*
 * plural.c
 *	  Lowering of queries to the rows that they give for one input.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"

#include "plan/lower/binding.h"
#include "plan/lower/branch.h"
#include "plan/lower/connect.h"
#include "plan/lower/either.h"
#include "plan/lower/entity.h"
#include "plan/lower/first_children.h"
#include "plan/lower/flow.h"
#include "plan/lower/group.h"
#include "plan/lower/group_pages.h"
#include "plan/lower/known_keys.h"
#include "plan/lower/operator.h"
#include "plan/lower/pieces.h"
#include "plan/lower/plural.h"
#include "plan/lower/set_function.h"
#include "plan/lower/set_operation.h"
#include "plan/lower/singular.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"

/* Drops the rows whose value is missing. */
Stream *
keep_present(const Site *site, Stream *rows)
{
	if (may_be_missing(rows->value))
	{
		Site inside = rows_site(site, rows);

		filter_stream(&inside, rows, presence(rows->value));
		rows->value = present_value(rows->value);
	}
	return rows;
}

Stream *
lower_sequence(const Site *site, TypedQuery *query)
{
	return keep_present(site, lower_rows(site, query));
}

/* Whether the query has rows of its own. first(p).q has: it needs no outer join to find none. */
static bool
has_own_rows(TypedQuery *query)
{
	while (!query_is_plural(query))
	{
		switch (query->kind)
		{
			case QUERY_FIRST:
				return query_is_plural(query_arg(query, 0)) && !query_reads_flow(query);
			case QUERY_COMPOSE:
			case QUERY_FILTER:
			case QUERY_SELECT:
			case QUERY_LET:
			case QUERY_GIVEN:
				query = query_arg(query, 0);
				break;
			default:
				return false;
		}
	}
	return true;
}

static Stream *
lower_composition(const Site *site, TypedQuery *query)
{
	TypedQuery *first = query_arg(query, 0);
	TypedQuery *then = query_arg(query, 1);
	Stream *rows;
	Site inside;

	if (!query_is_plural(first) && query_is_plural(then))
	{
		Value *value = settle_value(site, lower_value(site, first));

		inside = value_site(site, value);
		rows = lower_rows(&inside, then);
		gate_rel(site->plan, &rows->rel,
				 query_is_strict(then) && !query_reads_flow(then) ? value->when : presence(value));
		return rows;
	}
	rows = lower_sequence(site, first);
	inside = rows_site(site, rows);
	if (query_is_plural(then))
		join_stream(&inside, lower_rows(&inside, then));
	else
		rows->value = lower_value(&inside, then);
	read_keys_from_owner(&inside, query);
	return rows;
}

/* The conditions that the rows of "rel" have passed, and then "conditions". */
static List *
earlier_conditions(RelPlan *plan, RelOp *rel, List *conditions)
{
	List *passed = NIL;
	List *earlier = NIL;
	bool has_guarded = false;
	ListCell *lc;

	for (int i = list_length(conditions) - 1; i >= 0; i--)
		passed = lappend(passed, list_nth(conditions, i));
	for (; rel->kind == REL_FILTER || rel->kind == REL_PROJECT || rel->kind == REL_JOIN;
		 rel = rel->input)
	{
		for (int i = list_length(rel->conditions) - 1; i >= 0 && !rel->keeps_rows; i--)
			passed = lappend(passed, list_nth(rel->conditions, i));
	}
	foreach(lc, passed)
	{
		Expr *condition = lfirst(lc);
		PlanColumn *column =
			column_of(plan, is_notclause(condition) ? get_notclausearg(condition) : condition);

		/* A repeated subquery would lose its semi-join; a guard already has those before it. */
		if ((column != NULL && column->source->kind == REL_JOIN) ||
			(has_guarded && IsA(condition, CaseExpr)))
			continue;
		has_guarded |= IsA(condition, CaseExpr);
		earlier = lcons(condition, earlier);
	}
	return earlier;
}

/* Whether the test is only that a link which no constraint stands behind has found its row. */
static bool
tests_loose_link(RelPlan *plan, Expr *condition)
{
	NullTest *test = (NullTest *) condition;
	PlanColumn *key = IsA(test, NullTest) && test->nulltesttype == IS_NOT_NULL
						  ? column_of(plan, test->arg)
						  : NULL;
	Link *link = key != NULL && key->source->kind == REL_SCAN ? key->source->link : NULL;

	return link != NULL && link->forward && link->origin != LINK_OF_CONSTRAINT &&
		   list_member_int(link->target_columns, key->index);
}

/*
 * A condition behind such a link is split as one behind a real key is, so that the server can see
 * that the join is inner, and test the target's rows before it. A part that can fail keeps its
 * guard, unless it does nothing with the NULLs of a missing row.
 */
static List *
open_loose_links(RelPlan *plan, List *conditions)
{
	List *opened = NIL;
	ListCell *lc;
	ListCell *part;

	foreach(lc, conditions)
	{
		CaseExpr *masked = lfirst(lc);
		CaseWhen *arm = IsA(masked, CaseExpr) && list_length(masked->args) == 1 &&
								IsA(masked->defresult, Const) &&
								((Const *) masked->defresult)->constisnull
							? linitial(masked->args)
							: NULL;
		Bitmapset *target;

		if (arm == NULL || !tests_loose_link(plan, arm->expr))
		{
			opened = lappend(opened, masked);
			continue;
		}
		target = defined_columns(column_of(plan, ((NullTest *) arm->expr)->arg)->source);
		opened = lappend(opened, arm->expr);
		foreach(part, append_conditions(NIL, arm->result))
		{
			Expr *test = lfirst(part);
			Bitmapset *read = expr_columns(plan, (Node *) test);
			bool idle =
				!expr_can_fail((Node *) test) ||
				(expr_is_strict(test) && !bms_is_empty(read) && bms_is_subset(read, target));

			opened = lappend(opened, idle ? test : make_case(list_make1(arm->expr), test, NULL));
		}
	}
	return opened;
}

/* SQL tests conditions in any order, but filter(x != 0):filter(1 / x > 2) promises one. */
static void
apply_filter(const Site *site, Stream *rows, Value *test)
{
	RelOp *unfiltered = rows->rel;
	List *wanted = test->when != NIL && expr_can_fail((Node *) test->expr)
					   ? list_make1(masked_expr(test))
					   : append_conditions(test->when, test->expr);
	List *conditions = NIL;
	ListCell *lc;

	if (pass_is_on(site->plan, PASS_OPEN_LOOSE_LINKS))
		wanted = open_loose_links(site->plan, wanted);
	foreach(lc, wanted)
	{
		Expr *condition = lfirst(lc);

		if (expr_needs_filtering(condition))
			condition =
				make_case(earlier_conditions(site->plan, unfiltered, conditions), condition, NULL);
		conditions = lappend(conditions, condition);
	}
	filter_stream(site, rows, conditions);
	rows->last_filter = rows->rel != unfiltered ? rows->rel : NULL;
}

/* A combinator that works on the values of its first argument, and keeps their rows. */
static Stream *
lower_per_value(const Site *site, TypedQuery *query)
{
	Stream *rows = lower_sequence(site, query_arg(query, 0));
	Site inside = rows_site(site, rows);

	if (query->kind == QUERY_FILTER)
	{
		List *conditions = conditions_with_unions(&inside, query_arg(query, 1));
		ListCell *lc;

		foreach(lc, conditions)
			apply_filter(site, rows, lower_value(&inside, lfirst(lc)));
		if (list_length(conditions) > 1)
			rows->last_filter = NULL;
	}
	else if (query->kind == QUERY_SORT)
	{
		/* The keys come first, as reading the flow may add to the order. */
		List *keys = key_order(&inside, query->keys);

		rows->order = list_concat(keys, rows->order);
	}
	else if (query->kind == QUERY_REVERSE)
	{
		break_ties(site, rows);
		rows->order = reverse_order(rows->order);
	}
	else
		rows->value = apply_step(&inside, query, rows->value);
	return rows;
}

static Stream *
lower_filter(const Site *site, TypedQuery *query)
{
	TypedQuery *firsts = firsts_from_parents(site, query);

	return firsts != NULL ? lower_rows(site, firsts) : lower_per_value(site, query);
}

/* take, skip or first. */
Stream *
lower_limit(const Site *site, TypedQuery *query)
{
	TypedQuery *values = query_arg(query, 0);
	Stream *rows =
		lower_sequence(site, query->kind == QUERY_SKIP ? values : split_for_page(site, values));
	Expr *count = query->kind == QUERY_FIRST ? make_bigint(1) : lower_count(site, query);
	RelOp *last = rows->rel;
	int64 n;

	if (query->kind == QUERY_SKIP)
		rows->rel = make_limit(site->plan, last, rows->order, count, NULL);
	else if (last->kind == REL_LIMIT && last->count == NULL && values->kind == QUERY_SKIP)
		last->count = count;
	else
		rows->rel = make_limit(site->plan, last, rows->order, NULL, count);
	if (query->kind != QUERY_SKIP && bigint_constant(count, &n) && n <= 1)
	{
		rows->order = NIL;
		rows->tie_free = true;
	}
	rows->narrowings++;
	return rows;
}

static Stream *
lower_mapped_operator(const Site *site, TypedQuery *query)
{
	int plural = plural_operand(query);
	Stream *rows;
	Site inside;

	if (plural < 0)
		return unit_stream(site, lower_operator(site, site, query, NULL));
	rows = lower_sequence(site, query_arg(query, plural));
	inside = rows_site(site, rows);
	rows->value = lower_operator(site, &inside, query, rows->value);
	return rows;
}

/* As lower_sequence(), but the value may still be missing in some rows. */
Stream *
lower_rows(const Site *site, TypedQuery *query)
{
	TypedQuery *parts;
	Stream *rows;
	Site inside;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (!has_own_rows(query))
		return unit_stream(site, lower_value(site, query));
	if ((query->kind == QUERY_COMPOSE || query->kind == QUERY_SELECT) &&
		(parts = split_for_members(site, query)) != NULL)
		return lower_append(site, parts);
	switch (query->kind)
	{
		case QUERY_CLASS:
			return scan_class(site, query->type);
		case QUERY_LINK:
			rows = scan_link(site, query);
			remember_parent(site, query, rows->value);
			return rows;
		case QUERY_FIELD:
		case QUERY_PARAMETER:
			return binding_rows(site, find_binding(site, query));
		case QUERY_COMPOSE:
			inside = site_for_steps(site, query);
			return lower_composition(&inside, query);
		case QUERY_SCALAR:
		case QUERY_SAME:
		case QUERY_IN:
			return lower_mapped_operator(site, query);
		case QUERY_SET_FUNCTION:
			return lower_set_function(site, query);
		case QUERY_FILTER:
			return lower_filter(site, query);
		case QUERY_SORT:
		case QUERY_REVERSE:
		case QUERY_SELECT:
		case QUERY_LET:
			return lower_per_value(site, query);
		case QUERY_TAKE:
		case QUERY_SKIP:
		case QUERY_FIRST:
			return lower_limit(site, query);
		case QUERY_UNIQUE:
			return lower_unique(site, query);
		case QUERY_INTERSECT:
		case QUERY_EXCEPT:
			return lower_set_operation(site, query);
		case QUERY_GROUP:
			return lower_group(site, query);
		case QUERY_CONNECT:
			return lower_connect(site, query);
		case QUERY_GIVEN:
			inside = given_site(site, query);
			return lower_rows(&inside, query_arg(query, 0));
		case QUERY_FLOW:
			return lower_flow(site, query);
		case QUERY_FRAME:
			inside = *site;
			inside.alone = true;
			return lower_rows(&inside, query_arg(query, 0));
		case QUERY_IF:
			return lower_plural_if(site, query);
		case QUERY_APPEND:
			return lower_append(site, query);
		default:
			/* One value, which the checker has promoted to a sequence. */
			return unit_stream(site, lower_value(site, query));
	}
}
