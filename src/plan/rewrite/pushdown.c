/*
 * pushdown.c
 *	  Unnesting a join by pushing its left rows down into its right side.
 *
 *		L JOIN LATERAL op(R)  =  L JOIN (op(D JOIN R) for each row of D) ON D's key
 *
 * The "domain" D is L with its rows numbered, or the distinct values that the
 * right side reads of L if those are fewer. This always holds, and it is the only
 * way to compute a flow that crosses L: D then gives the windows their leading
 * order. L is read twice. (After Neumann and Kemper, "Unnesting Arbitrary
 * Queries"; with numbered rows it is the loop lifting of Grust's Ferry.)
 *
 * Distinct values would fail where equal ones differ, as 1.0 and 1.00 do, or
 * where the right side has rows for a NULL, which no join condition matches.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "plan/rewrite/rewrite.h"

typedef struct Domain
{
	RelPlan *plan;
	Bitmapset *outer; /* what the right side reads of the left */
	RelOp *share;
	bool numbered;

	/*
	 * Columns of the left side. The first "nkeys" go through every operator: the distinct values,
	 * or the row number and then the partition of the left side's flow.
	 */
	List *columns;
	int nkeys;

	RelOp *closure; /* the one whose step is being lifted */
} Domain;

/* A subtree for all rows of the domain, with the domain's columns in it: all, or only the keys. */
typedef struct Lifted
{
	RelOp *rel;
	List *exprs;
} Lifted;

static Lifted lift(Domain *domain, RelOp *rel);

static bool
equal_means_identical(Var *var)
{
	Oid typid = getBaseType(var->vartype);

	switch (typid)
	{
		case BOOLOID:
		case INT2OID:
		case INT4OID:
		case INT8OID:
		case UUIDOID:
		case DATEOID:
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			return true;
		case TEXTOID:
		case VARCHAROID:
			return OidIsValid(var->varcollid) && get_collation_isdeterministic(var->varcollid);
		default:
			return type_is_enum(typid);
	}
}

static bool
condition_rejects_null(Expr *condition, Expr *var)
{
	if (IsA(condition, NullTest))
		return ((NullTest *) condition)->nulltesttype == IS_NOT_NULL &&
			   equal(((NullTest *) condition)->arg, var);
	return is_opclause(condition) && list_member(((OpExpr *) condition)->args, var) &&
		   op_strict(((OpExpr *) condition)->opno);
}

/* Whether the relation is empty when an outer column is NULL. */
static bool
rejects_null(RelOp *rel, Expr *var)
{
	for (; rel->input != NULL; rel = rel->input)
	{
		ListCell *lc;

		if (rel->kind == REL_GROUP && group_has_grand_total(rel))
			return false;
		if (rel->kind == REL_JOIN && rel->join != REL_JOIN_INNER)
			continue;
		foreach(lc, rel->conditions)
		{
			if (condition_rejects_null(lfirst(lc), var))
				return true;
		}
	}
	return false;
}

/* The outer columns as expressions, if their distinct values can be the domain; else NIL. */
List *
domain_keys(RelPlan *plan, RelOp *join, Bitmapset *outer)
{
	RelOp *rows = is_plain_aggregate(join->right) ? join->right->input : join->right;
	List *keys = NIL;
	int id = -1;

	if (join->flow != NULL)
		return NIL;
	while ((id = bms_next_member(outer, id)) >= 0)
	{
		PlanColumn *column = list_nth(plan->columns, id - 1);

		if (!equal_means_identical((Var *) column->var) ||
			(column->nullable && !rejects_null(rows, column->var)))
			return NIL;
		keys = lappend(keys, column->var);
	}
	return keys;
}

static List *
keys_of(Domain *domain, Lifted *lifted)
{
	return list_truncate(list_copy(lifted->exprs), domain->nkeys);
}

/* The part of the keys that identifies a row of the domain. */
static int
identity_length(Domain *domain)
{
	return domain->numbered ? 1 : domain->nkeys;
}

static List *
same_outer_row(Domain *domain, Lifted *a, Lifted *b)
{
	List *conditions = NIL;
	ListCell *left;
	ListCell *right;

	forboth(left, a->exprs, right, b->exprs)
	{
		if (list_length(conditions) < identity_length(domain))
			conditions = lappend(conditions, make_equality(lfirst(left), lfirst(right)));
	}
	return conditions;
}

/* Whether the domain has the identity of the one table that the left side reads. */
static bool
is_distinct_already(Domain *domain)
{
	RelOp *scan = spine_leaf(domain->share);
	ListCell *lc;

	if (!domain->share->repeatable || scan->class->identity == NIL)
		return false;
	foreach(lc, scan->class->identity)
	{
		if (!list_member_ptr(domain->columns, scan->scanned[lfirst_int(lc)]))
			return false;
	}
	return true;
}

static Lifted
scan_domain(Domain *domain)
{
	Lifted lifted = {make_rel(domain->plan, REL_SHARED, NULL), NIL};
	List *present = NIL;
	ListCell *lc;

	lifted.rel->share = domain->share;
	foreach(lc, domain->columns)
	{
		PlanColumn *column = add_repeated_column(domain->plan, lifted.rel, lfirst(lc));

		lifted.exprs = lappend(lifted.exprs, column->var);
		if (column->nullable)
			present = lappend(present, make_not_null(column->var));
	}
	if (!domain->numbered && !is_distinct_already(domain))
	{
		lifted.rel =
			make_rel(domain->plan, REL_GROUP, make_filter(domain->plan, lifted.rel, present));
		lifted.exprs = partition_group(domain->plan, lifted.rel, lifted.exprs);
	}
	return lifted;
}

/* Returns the substitution of the domain's columns, joining them back in if "read" needs that. */
static Substitution
provide(Domain *domain, Lifted *lifted, Bitmapset *read)
{
	if (list_length(lifted->exprs) < list_length(domain->columns) &&
		bms_overlap(read, domain->outer))
	{
		Lifted again = scan_domain(domain);

		lifted->rel = make_join(domain->plan, REL_JOIN_INNER, lifted->rel, again.rel,
								same_outer_row(domain, lifted, &again));
		lifted->rel->keeps_rows = true;
		lifted->exprs =
			list_concat(keys_of(domain, lifted), list_copy_tail(again.exprs, domain->nkeys));
	}
	return (Substitution){domain->columns, lifted->exprs};
}

/* Lifts one input of a UNION or CLOSURE, and what the operator's columns take from it. */
static Lifted
lift_branch(Domain *domain, RelOp *rel, RelOp *branch, int n)
{
	Lifted lifted = lift(domain, branch);
	ListCell *lc;

	foreach(lc, rel->columns)
	{
		List *inputs = ((PlanColumn *) lfirst(lc))->inputs;
		Expr **input;
		Substitution substitution;

		/* The keys that an earlier branch has added. */
		if (list_length(inputs) <= n)
			continue;
		input = (Expr **) &lfirst(list_nth_cell(inputs, n));
		substitution = provide(domain, &lifted, expr_columns(domain->plan, (Node *) *input));
		substitute_in_slot(input, &substitution);
	}
	return lifted;
}

/* Passes a branch's keys through the last columns of a UNION or CLOSURE, made for the first. */
static List *
pass_keys(Domain *domain, RelOp *rel, Lifted *branch, bool first)
{
	List *keys = NIL;

	for (int i = 0; first && i < domain->nkeys; i++)
	{
		Expr *key = list_nth(branch->exprs, i);

		add_column(rel,
				   make_column_like(domain->plan, suggest_name(domain->plan, key, "key"), key));
	}
	for (int i = 0; i < domain->nkeys; i++)
	{
		PlanColumn *column = list_nth(rel->columns, list_length(rel->columns) - domain->nkeys + i);

		column->inputs = lappend(column->inputs, list_nth(branch->exprs, i));
		keys = lappend(keys, column->var);
	}
	return keys;
}

static Lifted
lift_union(Domain *domain, RelOp *rel)
{
	Lifted lifted = {rel, NIL};
	ListCell *lc;

	foreach(lc, rel->branches)
	{
		Lifted branch = lift_branch(domain, rel, lfirst(lc), foreach_current_index(lc));

		lfirst(lc) = branch.rel;
		lifted.exprs = pass_keys(domain, rel, &branch, foreach_current_index(lc) == 0);
	}
	return lifted;
}

static Lifted
lift_closure(Domain *domain, RelOp *rel)
{
	Lifted branch = lift_branch(domain, rel, rel->input, 0);

	rel->input = branch.rel;
	pass_keys(domain, rel, &branch, true);
	domain->closure = rel;
	branch = lift_branch(domain, rel, rel->right, 1);
	rel->right = branch.rel;
	return (Lifted){rel, pass_keys(domain, rel, &branch, false)};
}

static Lifted
lift_frontier(Domain *domain, RelOp *frontier)
{
	List *columns = domain->closure->columns;
	Lifted lifted = {frontier, NIL};
	ListCell *lc;

	for_each_from(lc, columns, list_length(columns) - domain->nkeys)
		lifted.exprs =
			lappend(lifted.exprs, add_repeated_column(domain->plan, frontier, lfirst(lc))->var);
	return lifted;
}

static void
lift_flow(Domain *domain, Flow *flow, List *keys)
{
	if (flow->crosses)
	{
		if (flow->direction != 0)
			flow->order =
				lcons(make_sort_key(linitial(keys), flow->direction < 0, false), flow->order);
		keys = list_delete_first(keys);
		flow->crosses = false;
	}
	flow->partition = list_concat(keys, flow->partition);
}

static Lifted
lift_group(Domain *domain, RelOp *group, List *keys, bool keep_total)
{
	bool had_total = group_has_grand_total(group);
	List *direct = NIL;
	Lifted lifted = {group, NIL};
	Lifted all;
	ListCell *lc;

	/* An ordered-set aggregate's direct arguments may read only keys. */
	foreach(lc, group->columns)
	{
		PlanCall *call = ((PlanColumn *) lfirst(lc))->call;

		if (call != NULL)
			direct = list_concat_unique(direct, pull_var_clause((Node *) call->direct_args, 0));
	}
	foreach(lc, direct)
	{
		if (!list_member(keys, lfirst(lc)) &&
			bms_is_member(((Var *) lfirst(lc))->varno, defined_columns(group->input)))
			partition_group(domain->plan, group, list_make1(lfirst(lc)));
	}
	lifted.exprs = partition_group(domain->plan, group, keys);
	if (!had_total || !keep_total)
		return lifted;
	all = scan_domain(domain);
	all.rel = fill_empty_groups(domain->plan, group,
								make_join(domain->plan, REL_JOIN_LEFT, all.rel, group,
										  same_outer_row(domain, &lifted, &all)));
	return all;
}

/* Lifts an operator's input, and makes the operator read the outer row from there. */
static Lifted
lift_input(Domain *domain, RelOp *rel)
{
	Lifted lifted = lift(domain, rel->input);
	Bitmapset *read = own_columns_read(domain->plan, rel);
	Substitution substitution;

	if (rel->right != NULL)
		read = bms_add_members(read, free_columns(domain->plan, rel->right));
	if (bms_overlap(read, domain->outer))
	{
		substitution = provide(domain, &lifted, read);
		visit_own_exprs(rel, substitute_in_slot, &substitution);
		if (rel->right != NULL)
			visit_all_exprs(rel->right, substitute_in_slot, &substitution);
	}
	rel->input = lifted.rel;
	lifted.rel = rel;
	return lifted;
}

/* Whether the subtree is the same for every outer row, and can be moved to the right of a join. */
static bool
is_independent(Domain *domain, RelOp *rel)
{
	for (RelOp *below = rel; below != NULL; below = below->input)
	{
		if (below->kind == REL_SHARE || below->kind == REL_FRONTIER)
			return false;

		/* Each outer row's copy of a shared flow needs segments of its own. */
		if (below->kind == REL_WINDOW &&
			((PlanColumn *) linitial(below->columns))->call->kind == CALL_SEGMENT)
			return false;
	}
	return !flow_crosses(rel) && !bms_overlap(free_columns(domain->plan, rel), domain->outer);
}

static Lifted
lift(Domain *domain, RelOp *rel)
{
	bool flat = rel->kind == REL_FILTER || rel->kind == REL_PROJECT || rel->kind == REL_JOIN;
	Lifted lifted;

	check_stack_depth();
	if (rel->kind == REL_FRONTIER)
		return lift_frontier(domain, rel);
	if (rel->kind == REL_UNIT)
		return scan_domain(domain);
	if ((!flat && is_independent(domain, rel)) || (rel->input == NULL && rel->kind != REL_UNION))
	{
		Substitution substitution;

		lifted = scan_domain(domain);
		substitution = provide(domain, &lifted, NULL);
		visit_own_exprs(rel, substitute_in_slot, &substitution);
		lifted.rel = make_join(domain->plan, REL_JOIN_INNER, lifted.rel, rel, NIL);
		return lifted;
	}
	if (rel->kind == REL_UNION)
		return lift_union(domain, rel);
	if (rel->kind == REL_CLOSURE)
		return lift_closure(domain, rel);

	lifted = lift_input(domain, rel);
	if (rel->flow != NULL)
		lift_flow(domain, rel->flow, keys_of(domain, &lifted));
	else if (rel->kind == REL_LIMIT)
		lifted.rel = partition_limit(domain->plan, rel, keys_of(domain, &lifted));
	else if (rel->kind == REL_GROUP)
		return lift_group(domain, rel, keys_of(domain, &lifted), true);
	return lifted;
}

/* Numbers the left rows in the order of their flow, and adds that and its partition as keys. */
static void
number_domain(Domain *domain, RelOp *join)
{
	Flow *flow = join->flow != NULL ? join->flow : make_flow(NIL, NIL);
	ListCell *lc;

	domain->numbered = true;
	domain->columns = list_make1(add_row_number(domain->plan, &join->input, NIL, flow->order));
	join->input = make_rel(domain->plan, REL_PROJECT, join->input);
	foreach(lc, flow->partition)
		domain->columns = lappend(
			domain->columns, add_computed_column(domain->plan, join->input, "part", lfirst(lc)));
}

RelOp *
push_down(RelPlan *plan, RelOp *join, Bitmapset *outer)
{
	Domain domain = {.plan = plan, .outer = outer};
	bool aggregate = is_plain_aggregate(join->right);
	List *correlations = NIL;
	Lifted lifted;
	int id = -1;

	if (domain_keys(plan, join, outer) == NIL)
		number_domain(&domain, join);
	domain.nkeys = domain.numbered ? list_length(domain.columns) : bms_num_members(outer);
	while ((id = bms_next_member(outer, id)) >= 0)
		domain.columns = lappend(domain.columns, list_nth(plan->columns, id - 1));
	domain.share = join->input = make_rel(plan, REL_SHARE, join->input);
	domain.share->repeatable = rel_is_repeatable(domain.share->input);

	if (aggregate)
	{
		lifted = lift_input(&domain, join->right);
		lifted = lift_group(&domain, join->right, keys_of(&domain, &lifted), false);
	}
	else
		lifted = lift(&domain, join->right);
	join->right = lifted.rel;

	for (int i = 0; i < identity_length(&domain); i++)
	{
		Correlation *tie = palloc0(sizeof(Correlation));

		tie->inner = list_nth(lifted.exprs, i);
		tie->outer = ((PlanColumn *) list_nth(domain.columns, i))->var;
		correlations = lappend(correlations, tie);
	}
	return join_partitions(plan, join, aggregate, correlations);
}
