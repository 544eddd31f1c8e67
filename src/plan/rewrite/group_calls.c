/*
 * group_calls.c
 *	  Replacing the aggregates that make the server sort by kernels that it can hash.
 *
 * Each gives the same result as the call that it replaces. Whether its state should fit in memory
 * is for the price to say; see exec/kernel_price.c.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "plan/choice.h"
#include "plan/rewrite/rewrite.h"
#include "plan/scalar.h"

/* The kernel that can stand for a call. */
typedef Kernel (*KernelMatch)(RelPlan *plan, const PlanCall *call);

/* Gives each matching call of a GROUP its kernel's function, and returns those calls. */
static List *
adopt_kernels(RelPlan *plan, RelOp *group, PassId pass, KernelMatch match, bool usually)
{
	List *adopted = NIL;
	ListCell *lc;

	foreach(lc, group->kind == REL_GROUP ? group->columns : NIL)
	{
		PlanCall *call = ((PlanColumn *) lfirst(lc))->call;
		Kernel kernel = call != NULL ? match(plan, call) : NOT_A_KERNEL;
		Oid function = kernel != NOT_A_KERNEL ? kernel_for(plan, kernel, group) : InvalidOid;

		if (!OidIsValid(function) || !choose_rewrite(plan, pass, group->id, usually))
			continue;
		call->function = function;
		adopted = lappend(adopted, call);
	}
	return adopted;
}

static Oid
argument_type(const PlanCall *call)
{
	return exprType(linitial(call->args));
}

/* A pack of rows is left alone: its elements are made as it is printed. */
static Kernel
match_distinct(RelPlan *plan, const PlanCall *call)
{
	if (!call->distinct)
		return NOT_A_KERNEL;
	if (call->kind != CALL_PACK)
		return KERNEL_COUNT_DISTINCT;
	return type_is_rowtype(argument_type(call)) ? NOT_A_KERNEL : KERNEL_DISTINCT;
}

/* count(DISTINCT x) = rabbit_count_distinct(x). For one x, two levels are usual. */
static RelOp *
tally_in_group(RelPlan *plan, RelOp *rel)
{
	ListCell *lc;

	foreach(lc, adopt_kernels(plan, rel, PASS_TALLY_DISTINCT, match_distinct,
							  rel->kind == REL_GROUP && !can_split_distinct(rel)))
		((PlanCall *) lfirst(lc))->distinct = false;
	return rel;
}

void
tally_distinct(RelPlan *plan)
{
	rewrite_bottom_up(plan, tally_in_group);
}

/* The fractions go with the rows, so a group with none would miss an error that they deserve. */
static bool
can_pass_fractions(RelPlan *plan, const PlanCall *call)
{
	Node *fractions = linitial(call->direct_args);

	return bms_is_empty(expr_columns(plan, fractions)) && !expr_can_fail(fractions) &&
		   !(call->can_fail && IsA(fractions, Const) && exprType(fractions) == FLOAT8OID);
}

static Kernel
match_statistic(RelPlan *plan, const PlanCall *call)
{
	switch (call->function)
	{
		case F_MODE:
			return KERNEL_MODE;
		case F_PERCENTILE_CONT_FLOAT8_FLOAT8:
		case F_PERCENTILE_CONT_FLOAT8_INTERVAL:
		case F_PERCENTILE_CONT__FLOAT8_FLOAT8:
		case F_PERCENTILE_CONT__FLOAT8_INTERVAL:
			return can_pass_fractions(plan, call) ? KERNEL_PERCENTILE_CONT : NOT_A_KERNEL;
		case F_PERCENTILE_DISC_FLOAT8_ANYELEMENT:
		case F_PERCENTILE_DISC__FLOAT8_ANYELEMENT:
			return can_pass_fractions(plan, call) && fits_in_array(argument_type(call))
					   ? KERNEL_PERCENTILE_DISC
					   : NOT_A_KERNEL;
		default:
			return NOT_A_KERNEL;
	}
}

static bool
has_one_fraction(const PlanCall *call)
{
	return call->direct_args != NIL && !type_is_array(exprType(linitial(call->direct_args)));
}

/* All the single fractions that are asked of the call's values. Sets which of them is its own. */
static Expr *
pool_fractions(PlanCall *call, List *calls)
{
	ArrayExpr *fractions = makeNode(ArrayExpr);
	ListCell *lc;

	fractions->array_typeid = FLOAT8ARRAYOID;
	fractions->element_typeid = FLOAT8OID;
	foreach(lc, calls)
	{
		PlanCall *other = lfirst(lc);

		if (!has_one_fraction(other) || !equal(other->args, call->args) ||
			!equal(other->filter, call->filter))
			continue;
		fractions->elements = lappend(fractions->elements, linitial(other->direct_args));
		if (other == call)
			call->element = list_length(fractions->elements);
	}
	return (Expr *) fractions;
}

/*
 * The kernel's argument has any type, so the server would not convert it. Converting a numeric
 * takes longer than selecting among them, and keeps their order, so only the result is converted.
 */
static void
pass_plain_values(PlanCall *call)
{
	Expr *value = linitial(call->args);

	call->as_double = call->element > 0 && IsA(value, FuncExpr) &&
					  ((FuncExpr *) value)->funcid == F_FLOAT8_NUMERIC;
	if (call->as_double)
		value = linitial(((FuncExpr *) value)->args);
	call->args = list_make1(makeRelabelType(value, getBaseType(exprType((Node *) value)), -1,
											InvalidOid, COERCE_EXPLICIT_CAST));
}

/*
 * percentile(a) WITHIN GROUP (ORDER BY x) = (rabbit_percentile(x, ARRAY[a, b]))[1]
 *
 * The server computes equal calls once, so those for a and b share their state.
 */
static RelOp *
select_in_group(RelPlan *plan, RelOp *rel)
{
	List *calls = adopt_kernels(plan, rel, PASS_ORDER_STATISTICS, match_statistic, true);
	List *fractions = NIL;
	ListCell *lc;
	ListCell *lc2;

	foreach(lc, calls)
	{
		PlanCall *call = lfirst(lc);

		fractions =
			lappend(fractions, has_one_fraction(call) ? list_make1(pool_fractions(call, calls))
													  : call->direct_args);
	}
	forboth(lc, calls, lc2, fractions)
	{
		PlanCall *call = lfirst(lc);

		if (kernel_of_function(call->function) == KERNEL_PERCENTILE_CONT)
			pass_plain_values(call);
		call->args = list_concat_copy(call->args, lfirst(lc2));
		call->direct_args = NIL;
		call->within_group = false;
	}
	return rel;
}

void
order_statistics(RelPlan *plan)
{
	rewrite_bottom_up(plan, select_in_group);
}

/* A function's result takes its collation from all the arguments, and the kernel's include keys. */
static bool
keys_lend_collation(const PlanCall *call)
{
	Oid own = exprCollation(linitial(call->args));
	ListCell *lc;

	foreach(lc, OidIsValid(own) ? call->order : NIL)
	{
		Oid collation = exprCollation((Node *) ((SortKey *) lfirst(lc))->expr);

		if (OidIsValid(collation) && collation != DEFAULT_COLLATION_OID && collation != own)
			return true;
	}
	return false;
}

static bool
joins_with_constant(const PlanCall *call)
{
	return call->function == F_STRING_AGG_TEXT_TEXT && IsA(lsecond(call->args), Const) &&
		   !lsecond_node(Const, call->args)->constisnull;
}

static Kernel
match_list(RelPlan *plan, const PlanCall *call)
{
	return (call->function == F_ARRAY_AGG_ANYNONARRAY || joins_with_constant(call)) &&
				   call->order != NIL && list_length(call->order) + 3 <= FUNC_MAX_ARGS &&
				   !keys_lend_collation(call)
			   ? KERNEL_LIST
			   : NOT_A_KERNEL;
}

/* string_agg(x, s) = array_to_string(the list of x, s), where a list of no values is NULL. */
static void
join_afterward(PlanCall *call)
{
	Expr *value = linitial(call->args);

	call->separator = lsecond(call->args);
	call->filter = lappend(list_copy(call->filter), make_not_null(value));
	call->args = list_make1(
		makeRelabelType(value, TEXTOID, -1, exprCollation((Node *) value), COERCE_EXPLICIT_CAST));
}

/* array_agg(x ORDER BY k) = rabbit_list(x, k). One list alone can take its order from an index. */
static RelOp *
gather_in_group(RelPlan *plan, RelOp *rel)
{
	ListCell *lc;

	if (rel->kind != REL_GROUP || !group_has_keys(rel))
		return rel;
	foreach(lc, adopt_kernels(plan, rel, PASS_GATHER_LISTS, match_list, true))
	{
		PlanCall *call = lfirst(lc);

		call->takes_keys = true;
		if (list_length(call->args) > 1)
			join_afterward(call);
	}
	return rel;
}

void
gather_lists(RelPlan *plan)
{
	rewrite_bottom_up(plan, gather_in_group);
}
