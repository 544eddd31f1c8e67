/*
 * first_children.c
 *	  Finding the rows that lead among their parent's children by starting from the parents.
 *
 *	   child:filter(row_number(k, by => parent) <= n) = parent.(child:sort(k):take(n)):sort(here)
 *	   child:filter(k = max(parent.child.k)) = parent.(child:filter(k = M):given(M => max(child.k)))
 *												 :sort(here)
 *
 * A rank of 1 is found as an extreme is. An index can then give each parent's few without a reading
 * of the others. In the flow, the children that have no parent are one more family; an extreme that
 * is reached by the link is missing for them. It fails if a family is in the flow twice.
 *
 * Dropping the later rows leaves the numbers of the earlier as they were. So the number may also be
 * kept by select or let, and a test that only sets it a limit can be made again on those few rows.
 */
#include "postgres.h"

#include "access/nbtree.h"
#include "catalog/pg_opfamily.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "plan/choice.h"
#include "plan/lower/children.h"
#include "plan/lower/first_children.h"

/* Without a fitting index each parent starts a sort, for which the server charges little. */
#define PROBES_DOUBT 1.0

typedef struct Family
{
	Children children; /* the rows that are tested */
	bool orphans;	   /* they are those that have no parent */
	bool orphans_fail; /* none of those passes the test */
	bool exact;		   /* all that the step from a parent gives will pass the test */
} Family;

static TypedQuery *
make_sort(TypedQuery *values, List *keys)
{
	TypedQuery *sort = make_typed(QUERY_SORT, values->type, CARDINALITY_PLURAL, list_make1(values));

	sort->keys = keys;
	return sort;
}

/* The step from a parent, or for orphans from anywhere, to the children that are tested. */
static TypedQuery *
step_down(const Family *family)
{
	TypedQuery *rows =
		family->orphans ? apply_filters(family->children.source,
										list_make1(make_negation(make_exists(family->children.up))))
						: reverse_step(family->children.up->link, family->children.source->type);

	return apply_filters(rows, family->children.conditions);
}

/* Without an index for the key, all children are read either way. */
static bool
is_indexed(const Family *family, const TypedQuery *key)
{
	return key->kind == QUERY_COLUMN &&
		   bms_is_member(key->index, family->children.source->type->class->indexed_columns);
}

/* Whether the first key of a flow combinator divides the children by their parents. */
static bool
divides_by_parent(const Site *site, Family *family, TypedQuery *flow)
{
	family->children.up = link_of_step(((TypedKey *) linitial(flow->keys))->query,
									   family->children.source->type->class, flow->link);
	return family->children.up != NULL && families_are_apart(site, &family->children);
}

/* Reads a test as "rank OP bound", and returns the operator's strategy, if it has one. */
static int
comparison_with_rank(TypedQuery *test, const TypedQuery *rank, Node **bound)
{
	OpExpr *comparison = (OpExpr *) test->template;
	int strategy = get_op_opfamily_strategy(comparison->opno, INTEGER_BTREE_FAM_OID);

	*bound = lsecond(comparison->args);
	if (template_operand_query(test, linitial(comparison->args)) == rank)
		return strategy;
	*bound = linitial(comparison->args);
	return strategy != InvalidStrategy &&
				   template_operand_query(test, lsecond(comparison->args)) == rank
			   ? BTCommuteStrategyNumber(strategy)
			   : InvalidStrategy;
}

/* The n of a comparison that is known to pass the numbers from 1 to n alone; else 0. */
static int64
numbers_passed(int strategy, Node *bound)
{
	Const *constant = (Const *) bound;
	int32 n;

	if (!IsA(bound, Const) || constant->consttype != INT4OID || constant->constisnull)
		return 0;
	n = Max(DatumGetInt32(constant->constvalue), 0);
	if (strategy == BTEqualStrategyNumber)
		return n == 1;
	return strategy == BTLessStrategyNumber ? Max(n - 1, 0) : n;
}

/* The bound as a count for take, 0 if missing or negative. NULL if it may vary with the row. */
static TypedQuery *
count_from_bound(TypedQuery *test, Node *bound, ValueType *bigint)
{
	TypedQuery *operand = template_operand_query(test, bound);
	TypedQuery *count = make_typed(QUERY_SCALAR, bigint, CARDINALITY_SINGULAR, NIL);

	if (operand != NULL && query_ignores_input(operand))
	{
		count->args = list_make1(operand);
		bound = (Node *) make_placeholder(0, operand->type);
	}
	else if (operand != NULL || !(IsA(bound, Const) || IsA(bound, Param)))
		return NULL;
	count->template = make_extreme(list_make2(make_bigint(0), bound), true);
	count->never_null = true;
	return count;
}

/* The children that pass the test when its operand is this value of their parent. */
static TypedQuery *
compare_with(const Family *family, TypedQuery *test, int operand, TypedQuery *value)
{
	TypedQuery *given =
		make_typed(QUERY_GIVEN, family->children.source->type, CARDINALITY_PLURAL, NIL);
	TypedQuery *parameter = make_typed(QUERY_PARAMETER, value->type, value->cardinality, NIL);

	parameter->binder = given->binder = given;
	parameter->index = 1;
	given->args = list_make2(
		apply_filters(step_down(family), list_make1(with_argument(test, operand, parameter))),
		value);
	return given;
}

/* The children whose one key equals that of the first. Missing keys would tie, and not be equal. */
static TypedQuery *
tied_with_first(const Family *family, List *keys, ValueType *boolean)
{
	TypedQuery *key = ((TypedKey *) linitial(keys))->query;
	TypedQuery *sort = make_sort(step_down(family), keys);
	TypedQuery *first = make_typed(QUERY_FIRST, sort->type, CARDINALITY_OPTIONAL, list_make1(sort));
	TypedQuery *test =
		make_typed(QUERY_SCALAR, boolean, CARDINALITY_OPTIONAL, list_make2(key, key));

	if (list_length(keys) != 1 || key->cardinality != CARDINALITY_SINGULAR ||
		key->type->kind != VALUE_SCALAR)
		return NULL;
	test->template = make_equality(make_placeholder(0, key->type), make_placeholder(1, key->type));
	return compare_with(
		family, test, 1,
		make_typed(QUERY_COMPOSE, key->type, CARDINALITY_OPTIONAL, list_make2(first, key)));
}

static TypedQuery *
first_by_rank(const Site *site, Family *family, TypedQuery *test, TypedQuery *rank)
{
	Node *bound;
	int strategy = comparison_with_rank(test, rank, &bound);
	List *keys = list_copy_tail(rank->keys, 1);
	int64 n;
	TypedQuery *count;
	TypedQuery *rows;

	if (rank->index != 1 || strategy == InvalidStrategy || strategy > BTEqualStrategyNumber ||
		(keys != NIL && !is_indexed(family, ((TypedKey *) linitial(keys))->query)) ||
		!divides_by_parent(site, family, rank))
		return NULL;
	n = numbers_passed(strategy, bound);
	family->exact = n > 0 || strategy == BTLessEqualStrategyNumber;
	if ((rank->rank == RANK_PLAIN || rank->rank == RANK_DENSE) && n == 1 && keys != NIL)
		return tied_with_first(family, keys, test->type);
	if (rank->rank != RANK_ROW_NUMBER ||
		(count = count_from_bound(test, bound, rank->type)) == NULL)
		return NULL;

	if (n > 0)
		count->template = make_bigint(n);
	rows = keys != NIL ? make_sort(step_down(family), keys) : step_down(family);
	return make_typed(QUERY_TAKE, rows->type, CARDINALITY_PLURAL, list_make2(rows, count));
}

/* max(up.down.k) or max(around(up).k), asked of the parent; NULL for any other. */
static TypedQuery *
extreme_of_parent(const Site *site, Family *family, TypedQuery *test, TypedQuery *extreme)
{
	TypedQuery *values = query_arg(extreme, 0);
	TypedQuery *rows = values->kind == QUERY_COMPOSE ? query_arg(values, 0) : NULL;

	if (rows == NULL || rows->type->class != family->children.source->type->class ||
		!is_indexed(family, query_arg(values, 1)))
		return NULL;
	if (rows->kind != QUERY_FLOW)
	{
		family->children.up = find_query_node(values, QUERY_LINK);
		if (family->children.up == NULL || family->children.up->link->source != rows->type->class ||
			(extreme = ask_of_target(extreme, family->children.up->link)) == NULL)
			return NULL;
		family->orphans_fail =
			query_is_strict(query_arg(extreme, 0)) && expr_is_strict(test->template);
		return family->orphans_fail || all_have_parents(&family->children) ? extreme : NULL;
	}
	if (rows->span != SPAN_AROUND || list_length(rows->keys) != 1 ||
		!divides_by_parent(site, family, rows))
		return NULL;
	return with_argument(extreme, 0, with_argument(values, 0, step_down(family)));
}

/* The step from a parent to its children that pass the test; NULL if it is of neither kind. */
static TypedQuery *
passing_children(const Site *site, Family *family, TypedQuery *test)
{
	ListCell *lc;

	if (test->kind != QUERY_SCALAR || !is_opclause(test->template) ||
		list_length(((OpExpr *) test->template)->args) != 2)
		return NULL;
	family->exact = true;
	family->orphans_fail = false;
	foreach(lc, test->args)
	{
		TypedQuery *operand = lfirst(lc);

		if (operand->kind == QUERY_RANK)
			return first_by_rank(site, family, test, operand);
		if (query_is_extreme(operand) &&
			(operand = extreme_of_parent(site, family, test, operand)) != NULL)
			return compare_with(family, test, foreach_current_index(lc), operand);
	}
	return NULL;
}

static TypedQuery *
step_from_each(TypedQuery *parents, TypedQuery *step)
{
	return make_typed(QUERY_COMPOSE, step->type, CARDINALITY_PLURAL, list_make2(parents, step));
}

static TypedQuery *
in_own_order(TypedQuery *rows)
{
	TypedKey *key = palloc0(sizeof(TypedKey));

	key->query = make_typed(QUERY_HERE, rows->type, CARDINALITY_SINGULAR, NIL);
	return make_sort(rows, list_make1(key));
}

/* What the step gives for each parent, and the test's like for orphans, in the order they had. */
static TypedQuery *
for_each_family(const Site *site, Family *family, TypedQuery *test, TypedQuery *step)
{
	TypedQuery *parents = possible_parents(&family->children);
	TypedQuery *rows;

	if (family->children.parents != NULL)
		return step_from_each(parents, in_own_order(step));
	rows = step_from_each(parents, step);
	family->orphans = !family->orphans_fail && !all_have_parents(&family->children);
	return in_own_order(family->orphans ? append_both(rows, passing_children(site, family, test))
										: rows);
}

static bool
any_reads_flow_but(List *queries, const TypedQuery *exception)
{
	ListCell *lc;

	foreach(lc, queries)
	{
		if (lfirst(lc) != exception && query_reads_flow(lfirst(lc)))
			return true;
	}
	return false;
}

/* What a select or a let, applied to the rows of a class, gives for the operand; else NULL. */
static TypedQuery *
field_definition(const TypedQuery *naming, const TypedQuery *operand)
{
	if (operand->kind != QUERY_FIELD)
		return NULL;
	return query_arg(naming, naming->kind == QUERY_SELECT ? operand->index + 1 : 1);
}

/* The test with a rank in place of its name, if nothing else named reads the flow; else NULL. */
static TypedQuery *
test_of_named_rank(const TypedQuery *naming, TypedQuery *test)
{
	ListCell *lc;

	foreach(lc, test->args)
	{
		TypedQuery *rank = field_definition(naming, lfirst(lc));

		if (rank != NULL && rank->kind == QUERY_RANK && !any_reads_flow_but(naming->args, rank))
			return with_argument(test, foreach_current_index(lc), rank);
	}
	return NULL;
}

static bool
choose_probes(const Site *site, const TypedQuery *test)
{
	Choice choice = {PASS_PARENTS_FOR_FIRSTS, test->location, OPTION(false) | OPTION(true), false,
					 .doubts[true] = PROBES_DOUBT};

	return choose_option(site->plan, choice);
}

TypedQuery *
firsts_from_parents(const Site *site, TypedQuery *filter)
{
	TypedQuery *values = query_arg(filter, 0);
	bool named = values->kind == QUERY_SELECT || values->kind == QUERY_LET;
	Family family = {0};
	List *tests;
	ListCell *lc;

	if (!find_children(site, named ? query_arg(values, 0) : values, &family.children) ||
		!is_in_order_of_identity(family.children.source) ||
		!pass_is_on(site->plan, PASS_PARENTS_FOR_FIRSTS))
		return NULL;
	tests = split_condition(query_arg(filter, 1), AND_EXPR);
	foreach(lc, tests)
	{
		TypedQuery *test = named ? test_of_named_rank(values, lfirst(lc)) : lfirst(lc);
		TypedQuery *step = test != NULL ? passing_children(site, &family, test) : NULL;
		TypedQuery *firsts;

		if (step == NULL)
			continue;
		if (query_reads_flow(step) || any_reads_flow_but(tests, lfirst(lc)) ||
			query_can_fail(query_arg(filter, 1)) ||
			!may_start_from_parents(site, step_down(&family), &family.children) ||
			!choose_probes(site, test))
			return NULL;

		firsts = for_each_family(site, &family, test, step);
		if (named)
			return with_argument(filter, 0, with_argument(values, 0, firsts));
		return family.exact ? apply_filters(firsts, list_delete_cell(tests, lc))
							: with_argument(filter, 0, firsts);
	}
	return NULL;
}
