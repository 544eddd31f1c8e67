/*
 * periods.c
 *	  Letting an index find the moments whose day, month or other period passes a test.
 *
 *		date_trunc(unit, t) <= v  implies  t <= v + unit, and >= v implies t >= v
 *
 * A cast to date is alike. That fails where clocks are set back, which has been by as much as a
 * day, so the bounds leave room for it and the test is still made.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"

#include "plan/rewrite/rewrite.h"

#define GREATEST_CLOCK_CHANGE USECS_PER_DAY

typedef struct Period
{
	Expr *moment;
	int64 length;
	bool is_date;
} Period;

static bool
has_zone(Expr *moment)
{
	return exprType((Node *) moment) == TIMESTAMPTZOID;
}

static bool
is_moment(Expr *expr)
{
	Oid typid = exprType((Node *) expr);

	return typid == DATEOID || typid == TIMESTAMPOID || typid == TIMESTAMPTZOID;
}

/* At most, in microseconds of local time; 0 if the expression names no common unit. */
int64
period_length(const Const *unit)
{
	static const struct
	{
		const char *name;
		int64 length;
	} units[] = {{"minute", USECS_PER_MINUTE},	{"hour", USECS_PER_HOUR},
				 {"day", USECS_PER_DAY},		{"week", 7 * USECS_PER_DAY},
				 {"month", 31 * USECS_PER_DAY}, {"quarter", 92 * USECS_PER_DAY},
				 {"year", 366 * USECS_PER_DAY}};

	for (int i = 0; IsA(unit, Const) && !unit->constisnull && i < lengthof(units); i++)
	{
		if (strcmp(TextDatumGetCString(unit->constvalue), units[i].name) == 0)
			return units[i].length;
	}
	return 0;
}

/* Its length is 0 unless the expression is the start of an indexed column's period. */
static Period
read_period(RelPlan *plan, Expr *expr)
{
	FuncExpr *call = (FuncExpr *) expr;
	PlanColumn *column =
		IsA(call, FuncExpr) && call->args != NIL ? scanned_column(plan, llast(call->args)) : NULL;

	if (column == NULL || !is_moment(column->var) ||
		!bms_is_member(column->index, column->source->class->leading_columns))
		return (Period){NULL};
	if (call->funcid == F_DATE_TIMESTAMP || call->funcid == F_DATE_TIMESTAMPTZ)
		return (Period){column->var, USECS_PER_DAY, true};
	if (call->funcid == F_DATE_TRUNC_TEXT_TIMESTAMP ||
		call->funcid == F_DATE_TRUNC_TEXT_TIMESTAMPTZ)
		return (Period){column->var, period_length(linitial(call->args))};
	return (Period){NULL};
}

static Expr *
apply_operator(const char *name, Expr *left, Expr *right)
{
	List *qualified = list_make2(makeString("pg_catalog"), makeString(pstrdup(name)));

	return make_operation(
		OpernameGetOprid(qualified, exprType((Node *) left), exprType((Node *) right)), left,
		right);
}

static Expr *
shift_moment(Expr *moment, const char *sign, int64 microseconds)
{
	Interval *distance = palloc0(sizeof(Interval));

	distance->time = microseconds;
	return microseconds == 0
			   ? moment
			   : apply_operator(sign, moment,
								(Expr *) makeConst(INTERVALOID, -1, InvalidOid, sizeof(Interval),
												   IntervalPGetDatum(distance), false, false));
}

/*
 * Of two moments with one local time the server takes the later, so a test in local time needs no
 * room above. An hour or a minute keeps the offset that its moment has, and needs none at all.
 */
static List *
moment_bounds(Period period, Expr *value, bool from_below, bool from_above)
{
	bool exact = !has_zone(period.moment) || (has_zone(value) && period.length < USECS_PER_DAY);
	int64 room = exact ? 0 : GREATEST_CLOCK_CHANGE;
	bool in_local_time = period.is_date && !has_zone(value);
	List *bounds = NIL;

	if (from_below)
		bounds = list_make1(apply_operator(">=", period.moment, shift_moment(value, "-", room)));
	if (from_above)
		bounds = lappend(
			bounds,
			apply_operator("<=", period.moment,
						   shift_moment(value, "+", period.length + (in_local_time ? 0 : room))));
	return bounds;
}

/* What an operand is computed from. For a group's key, *above becomes that group. */
static Expr *
trace_operand(RelPlan *plan, Expr *operand, RelOp **above)
{
	for (RelOp *rel = (*above)->input; rel != NULL; rel = rel->input)
	{
		PlanColumn *column = column_of(plan, operand);
		bool defines = column != NULL && column->source == rel && column->expr != NULL;

		if (rel->kind == REL_GROUP && defines && rel->totals == TOTALS_NONE)
			*above = rel;
		else if (rel->kind != REL_FILTER && rel->kind != REL_PROJECT &&
				 !(rel->keeps_rows && rel->over == NULL))
			break;
		if (defines)
			operand = column->expr;
	}
	return operand;
}

/* Returns whether it has put bounds under the filter. */
static bool
bound_comparison(RelPlan *plan, RelOp *filter, OpExpr *test, int side)
{
	Expr *value = list_nth(test->args, 1 - side);
	RelOp *above = filter;
	Period period;
	Oid selectivity;
	bool less;
	bool greater;

	if (!is_moment(value) || test->opno >= FirstGenbkiObjectId ||
		!bms_is_empty(expr_columns(plan, (Node *) value)) || expr_can_fail((Node *) value))
		return false;
	period = read_period(plan, trace_operand(plan, list_nth(test->args, side), &above));
	selectivity = get_oprrest(test->opno);
	less = selectivity == F_EQSEL || selectivity == F_SCALARLTSEL || selectivity == F_SCALARLESEL;
	greater =
		selectivity == F_EQSEL || selectivity == F_SCALARGTSEL || selectivity == F_SCALARGESEL;

	/* Local times that clocks skip are out of order once they have a zone. */
	if (period.length == 0 || !(less || greater) || (has_zone(value) && !has_zone(period.moment)))
		return false;
	above->input = make_filter(
		plan, above->input,
		moment_bounds(period, value, side == 0 ? greater : less, side == 0 ? less : greater));
	return true;
}

static RelOp *
bound_period(RelPlan *plan, RelOp *filter)
{
	ListCell *lc;

	foreach(lc, filter->kind == REL_FILTER ? filter->conditions : NIL)
	{
		OpExpr *test = lfirst(lc);

		/* In a CASE the server does not take it to drop most of the rows that the bounds leave. */
		if (is_opclause(test) && list_length(test->args) == 2 &&
			(bound_comparison(plan, filter, test, 0) || bound_comparison(plan, filter, test, 1)))
			lfirst(lc) = make_case(list_make1(test), make_true(), NULL);
	}
	return filter;
}

void
bound_periods(RelPlan *plan)
{
	rewrite_bottom_up(plan, bound_period);
}
