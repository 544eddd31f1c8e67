/*
 * slide.c
 *	  Aggregates over the part of the flow whose key is within any bounds.
 *
 *	   f(around:filter(A <= k < B)) = rabbit_slide(f, k, A, B) OVER (ORDER BY k)
 *
 * A and B are anything of the current row's. This serves where no frame does (see range.c), and
 * fails for bounds on two keys, since no order keeps the rows that pass both together.
 */
#include "postgres.h"

#include <math.h>

#include "access/stratnum.h"
#include "access/transam.h"
#include "catalog/pg_type.h"
#include "lib/stringinfo.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/numeric.h"
#include "utils/typcache.h"

#include "plan/choice.h"
#include "plan/lower/aggregate.h"
#include "plan/lower/binding.h"
#include "plan/lower/flow.h"
#include "plan/lower/neighbourhood.h"
#include "plan/lower/singular.h"
#include "plan/lower/slide.h"
#include "plan/lower/value.h"
#include "plan/lower/window.h"

/* One can take four arguments, and the kernel has others. */
#define MAX_CONDITIONS (FUNC_MAX_ARGS / 5)

typedef struct Bounds
{
	Expr *key;
	bool as_numeric; /* the key is an integer, and one of the bounds is not */
	StringInfoData tests;
	int ntests;
	List *exprs;

	/* NaN is the last key, yet further behind any other than all the rest are. */
	List *nan_passes; /* the anchors of the tests for being far behind */
	bool nan_fails;
} Bounds;

/* The type that a call must be given, if it is of an aggregate that the kernel takes. */
static Oid
slid_type(Oid function)
{
	Oid *types;
	int count;

	if (function == F_COUNT_ || function == F_COUNT_ANY)
		return ANYOID;
	if (function >= FirstGenbkiObjectId)
		return InvalidOid;
	get_func_signature(function, &types, &count);
	return count == 1 && get_typtype(types[0]) != TYPTYPE_PSEUDO ? types[0] : InvalidOid;
}

static bool
has_failing_subquery(TypedQuery *query)
{
	ListCell *lc;

	if (query_is_plural(query) || query->aggregate != NULL)
		return query_can_fail(query);
	foreach(lc, query_children(query))
	{
		if (has_failing_subquery(lfirst(lc)))
			return true;
	}
	return false;
}

/*
 * A side of a comparison, for every row; NULL if it could fail where a branch or an earlier filter
 * was to prevent that.
 */
static Expr *
lower_side(const Site *site, TypedQuery *side)
{
	Value *value;
	Expr *expr;

	if (side->type->kind != VALUE_SCALAR || has_failing_subquery(side))
		return NULL;
	value = lower_value(site, side);
	expr = masked_expr(value);
	if (expr_can_fail((Node *) expr) &&
		(site->in_branch || site->present != NIL || expr_needs_filtering(expr)))
		return NULL;
	return masked_expr(settle_value(site, value));
}

static bool
is_integer_as_numeric(Node *node)
{
	Oid function = IsA(node, FuncExpr) ? ((FuncExpr *) node)->funcid : InvalidOid;

	return function == F_NUMERIC_INT2 || function == F_NUMERIC_INT4 || function == F_NUMERIC_INT8;
}

/* 0 unless the operator agrees with the keys' order. Local times do not where clocks change. */
static int
ordered_strategy(Oid opno, Node *key, Node *bound)
{
	if (opno >= FirstGenbkiObjectId || type_is_collatable(exprType(key)) ||
		(exprType(key) == TIMESTAMPOID && exprType(bound) == TIMESTAMPTZOID))
		return 0;
	return get_op_opfamily_strategy(
		opno, lookup_type_cache(exprType(key), TYPECACHE_BTREE_OPFAMILY)->btree_opf);
}

static void
add_test(Bounds *bounds, const char *test, List *exprs)
{
	appendStringInfo(&bounds->tests, "%s%s", bounds->tests.len > 0 ? ", " : "", test);
	bounds->ntests++;
	bounds->exprs = list_concat(bounds->exprs, exprs);
}

/* Returns false unless the key is that of the other tests, and each of "exprs" could be lowered. */
static bool
add_comparison(const Site *site, Bounds *bounds, TypedQuery *key, const char *measure, int strategy,
			   List *exprs)
{
	static const char *const signs[] = {NULL, "<", "<=", ">=", ">=", ">"};
	Expr *expr = parameters_agree(site, list_make1(key), NULL, true) ? lower_side(site, key) : NULL;

	if (list_member_ptr(exprs, NULL) || bms_is_empty(expr_columns(site->plan, (Node *) expr)) ||
		(bounds->key != NULL && !is_same_key(site, bounds->key, expr)))
		return false;
	bounds->key = bounds->key != NULL ? bounds->key : expr;
	add_test(bounds, psprintf("%s%s", measure, signs[strategy]), exprs);
	if (strategy == BTEqualStrategyNumber)
		add_test(bounds, psprintf("%s<=", measure), exprs);
	return true;
}

/* A part of the condition that reads only the current row; else NULL. */
static Expr *
lower_bound(const Site *site, TypedQuery *condition, Node *part)
{
	Node *bare = strip_implicit_coercions(part);
	TypedQuery *bound = template_operand_query(condition, bare);
	Expr *expr = IsA(bare, Const)							   ? (Expr *) bare
				 : bound != NULL && query_ignores_input(bound) ? lower_side(site, bound)
															   : NULL;

	return expr != NULL && !expr_can_fail(part) ? make_cast(expr, exprType(part)) : NULL;
}

/* Whether a part of the condition is an integer, or a finite literal. */
static bool
is_finite_amount(TypedQuery *condition, Node *part)
{
	Node *bare = strip_implicit_coercions(part);
	TypedQuery *operand = template_operand_query(condition, bare);
	Const *number =
		(Const *) (operand != NULL && operand->kind == QUERY_SCALAR ? (Node *) operand->template
																	: bare);

	if (exprType(bare) == INT4OID || exprType(bare) == INT8OID)
		return true;
	if (!IsA(number, Const) || number->constisnull)
		return false;
	if (number->consttype == NUMERICOID)
		return !numeric_is_nan(DatumGetNumeric(number->constvalue)) &&
			   !numeric_is_inf(DatumGetNumeric(number->constvalue));
	return number->consttype == FLOAT8OID && isfinite(DatumGetFloat8(number->constvalue));
}

static bool
has_nan(Oid typid)
{
	return typid == NUMERICOID || typid == FLOAT4OID || typid == FLOAT8OID;
}

/*
 * Whether the keys that pass lie together, NaN apart. The gap between two infinities is NaN, which
 * is greater than any other; a numeric with a precision cannot be one.
 */
static bool
gap_follows_keys(const Gap *gap, bool amount_is_finite)
{
	Oid typid = gap->key->type->typid;

	if (has_nan(typid))
		return gap->key->type->typmod >= 0 || amount_is_finite;
	return typid == INT2OID || typid == INT4OID || typid == INT8OID || typid == DATEOID ||
		   typid == TIMESTAMPOID || typid == TIMESTAMPTZOID;
}

/* "left op right", if that is a key of each row, or its gap to the current one's, and a bound. */
static bool
note_side(const Site *site, Bounds *bounds, TypedQuery *condition, Oid opno, Node *left,
		  Node *right)
{
	bool widened = is_integer_as_numeric(left);
	TypedQuery *key =
		template_operand_query(condition, widened ? linitial(((FuncExpr *) left)->args) : left);
	int strategy = ordered_strategy(opno, left, right);
	Expr *bound = key != NULL && strategy != 0 ? lower_bound(site, condition, right) : NULL;
	bool is_finite = bound != NULL && is_finite_amount(condition, right);
	Expr *anchor;
	Gap gap;

	if (bound == NULL)
		return false;
	if (add_comparison(site, bounds, key, "", strategy, list_make1(bound)))
	{
		bounds->as_numeric |= widened;
		return true;
	}
	if (widened || !read_gap(key, &gap) || gap.key->type->typid != gap.anchor->type->typid ||
		!query_ignores_input(gap.anchor) || (gap.absolute && strategy >= BTEqualStrategyNumber) ||
		!gap_follows_keys(&gap, is_finite))
		return false;
	anchor = lower_side(site, gap.anchor);
	if (has_nan(gap.key->type->typid) && gap.behind && strategy >= BTEqualStrategyNumber)
		bounds->nan_passes = lappend(bounds->nan_passes, anchor);
	bounds->nan_fails |= is_finite && strategy <= BTEqualStrategyNumber;
	return add_comparison(site, bounds, gap.key,
						  gap.absolute ? "near"
						  : gap.behind ? "behind"
									   : "ahead",
						  strategy, list_make2(anchor, bound));
}

static bool
note_bound(const Site *site, Bounds *bounds, TypedQuery *condition)
{
	OpExpr *comparison = (OpExpr *) condition->template;

	if (condition->kind != QUERY_SCALAR || query_is_plural(condition) || !IsA(comparison, OpExpr) ||
		list_length(comparison->args) != 2)
		return false;
	return note_side(site, bounds, condition, comparison->opno, linitial(comparison->args),
					 lsecond(comparison->args)) ||
		   note_side(site, bounds, condition, get_commutator(comparison->opno),
					 lsecond(comparison->args), linitial(comparison->args));
}

/* Those that only ask for the current row's value of something go into "alike". */
static bool
note_conditions(const Site *site, List *conditions, Neighbourhood *alike, Bounds *bounds)
{
	ListCell *lc;

	foreach(lc, conditions)
	{
		Neighbourhood near = {0};

		if (note_condition(site, &near, lfirst(lc)) && near.key == NULL)
		{
			alike->same = list_concat(alike->same, near.same);
			alike->filter = list_concat(alike->filter, near.filter);
		}
		else if (!note_bound(site, bounds, lfirst(lc)))
			return false;
	}
	return bounds->key != NULL;
}

/* Whether a NaN could pass though the keys just below it do not. */
static bool
nan_is_out_of_order(const Site *site, const Bounds *bounds, FlowSpan span)
{
	bool looks_down =
		span != SPAN_AROUND &&
		(span == SPAN_BEFORE) != ((SortKey *) linitial(site->stream->order))->descending;
	ListCell *lc;

	foreach(lc, bounds->nan_fails ? NIL : bounds->nan_passes)
	{
		if (!looks_down || !is_same_key(site, lfirst(lc), bounds->key))
			return true;
	}
	return false;
}

static List *
sliding_order(Expr *key, bool nan_first)
{
	List *order = list_make1(make_sort_key(key, false, true));
	Oid typid = getBaseType(exprType((Node *) key));

	if (!nan_first)
		return order;
	key = make_builtin_operation("<>", typid, make_cast(key, typid),
								 make_cast(make_text("NaN"), typid));
	return lcons(make_sort_key(key, false, true), order);
}

static void
call_kernel(Oid kernel, PlanColumn *column, const Bounds *bounds, const SortKey *order)
{
	PlanCall *call = column->call;
	Oid typid = slid_type(call->function);
	Expr *value = call->args != NIL ? linitial(call->args) : make_true();
	ListCell *lc;

	value = make_case(call->filter, typid == ANYOID ? value : make_cast(value, typid), NULL);
	call->args = list_make5(makeNullConst(get_func_rettype(call->function), -1, InvalidOid),
							make_text(get_func_name(call->function)),
							make_text(psprintf("%c", direction_letter(order))),
							make_text(bounds->tests.data), value);
	foreach(lc, lcons(bounds->key, list_copy(bounds->exprs)))
		call->args = lappend(call->args,
							 bounds->as_numeric ? make_cast(lfirst(lc), NUMERICOID) : lfirst(lc));
	call->function = kernel;
	call->filter = NIL;
}

/* Returns NULL if the fold is no such thing. */
Value *
fold_slide(const Site *site, TypedQuery *query, Fold *fold)
{
	Site inside = flow_site(site);
	Neighbourhood alike = {0};
	Bounds bounds = {0};
	CallPlace place = {0};
	FilteredFlow rows;
	List *order = NIL;
	List *partition;
	Value *value;
	Oid kernel;
	bool nan_first;
	ListCell *lc;

	if (!pass_is_on(site->plan, PASS_SLIDING_BOUNDS) ||
		!read_filtered_flow(site, query, fold, &rows) ||
		list_length(rows.conditions) > MAX_CONDITIONS ||
		(fold->query->aggregate->kind == AGGREGATE_FUNCTION &&
		 !OidIsValid(slid_type(fold->query->aggregate->function))) ||
		!OidIsValid(kernel = kernel_for(site->plan, KERNEL_SLIDE, site->stream->rel)))
		return NULL;
	initStringInfo(&bounds.tests);
	if (!note_conditions(&inside, rows.conditions, &alike, &bounds) ||
		(rows.flow->span != SPAN_AROUND && !flow_follows_key(site, bounds.key)))
		return NULL;
	nan_first = nan_is_out_of_order(site, &bounds, rows.flow->span);
	if (nan_first &&
		(rows.flow->span != SPAN_AROUND || list_length(bounds.nan_passes) < bounds.ntests))
		return NULL;
	if (rows.flow->span != SPAN_AROUND)
		add_test(&bounds, rows.flow->span == SPAN_BEFORE ? "before" : "after", NIL);

	partition = list_concat(flow_partition(&inside, rows.flow->keys), alike.same);
	value = walk_flow_steps(&inside, rows.steps, rows.flow, &order);
	place.rel = make_window(site, partition, rows.flow->span != SPAN_AROUND);
	place.frame.filter = alike.filter;
	if (rows.flow->span == SPAN_AROUND)
		place.rel->over->order = sliding_order(bounds.key, nan_first);
	value = fold_values(&inside, fold, value, NIL, &place);
	foreach(lc, place.rel->columns)
		call_kernel(kernel, lfirst(lc), &bounds, linitial(place.rel->over->order));
	push_window(site, place.rel);
	return value;
}
