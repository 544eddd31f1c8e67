/*
 * periods.c
 *	  Letting an index find the moments whose day, month or other period passes a test.
 *
 *		date_trunc(unit, t) <= v  implies  t <= v + unit, and >= v implies t >= v
 *
 * A cast to date is alike. That fails where clocks are set back, which has been by as much as a
 * day, so the bounds leave room for it and the test is still made.
 *
 * The number of a year names a period too. A test of the quarter, the month, or the month and the
 * day beside it names a shorter one.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_oper.h"
#include "utils/builtins.h"
#include "utils/datetime.h"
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

/* Of something of each row with a value that is the same for all. */
typedef struct Comparison
{
	Expr *operand;
	Expr *value;
	RelOp *above; /* over the rows that the operand is computed from */
	bool from_below;
	bool from_above;
	bool strict;
} Comparison;

typedef struct CalendarPart
{
	const char *name;
	const struct CalendarPart *within;
	int last; /* greatest number for which bounds are computed; the first is 1 */
	Interval length;
} CalendarPart;

/* A month comes before a quarter, since it says more. */
static const CalendarPart calendar_parts[] = {
	{"year", NULL, 9999, {.month = MONTHS_PER_YEAR}},
	{"month", &calendar_parts[0], MONTHS_PER_YEAR, {.month = 1}},
	{"quarter", &calendar_parts[0], 4, {.month = 3}},
	{"day", &calendar_parts[1], 31, {.day = 1}}};

/* A period in local time, unless a number is so large or small that computing it could fail. */
typedef struct NamedPeriod
{
	const CalendarPart *part;
	Expr *start;
	List *in_range;
	bool varies; /* with a parameter or the like */
} NamedPeriod;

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

/* The last argument of a call, if that is a moment with an index. */
static Expr *
indexed_moment(RelPlan *plan, FuncExpr *call)
{
	PlanColumn *column =
		IsA(call, FuncExpr) && call->args != NIL ? scanned_column(plan, llast(call->args)) : NULL;

	if (column == NULL || !is_moment(column->var) ||
		!bms_is_member(column->index, column->source->class->leading_columns))
		return NULL;
	return column->var;
}

/* Its length is 0 unless the expression is the start of an indexed column's period. */
static Period
read_period(RelPlan *plan, Expr *expr)
{
	FuncExpr *call = (FuncExpr *) expr;
	Expr *moment = indexed_moment(plan, call);

	if (moment == NULL)
		return (Period){NULL};
	if (call->funcid == F_DATE_TIMESTAMP || call->funcid == F_DATE_TIMESTAMPTZ)
		return (Period){moment, USECS_PER_DAY, true};
	if (call->funcid == F_DATE_TRUNC_TEXT_TIMESTAMP ||
		call->funcid == F_DATE_TRUNC_TEXT_TIMESTAMPTZ)
		return (Period){moment, period_length(linitial(call->args))};
	return (Period){NULL};
}

static Expr *
apply_operator(const char *name, Expr *left, Expr *right)
{
	List *qualified = list_make2(makeString("pg_catalog"), makeString(pstrdup(name)));

	return make_op(NULL, qualified, (Node *) left, (Node *) right, NULL, -1);
}

static Expr *
make_interval_constant(Interval length)
{
	Interval *copy = palloc(sizeof(Interval));

	*copy = length;
	return (Expr *) makeConst(INTERVALOID, -1, InvalidOid, sizeof(Interval),
							  IntervalPGetDatum(copy), false, false);
}

static Expr *
make_local_time(Timestamp time)
{
	return (Expr *) makeConst(TIMESTAMPOID, -1, InvalidOid, sizeof(Timestamp),
							  TimestampGetDatum(time), false, FLOAT8PASSBYVAL);
}

static Expr *
shift_moment(Expr *moment, const char *sign, int64 microseconds)
{
	if (microseconds == 0)
		return moment;
	return apply_operator(sign, moment, make_interval_constant((Interval){.time = microseconds}));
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

static bool
is_same_for_all(RelPlan *plan, Expr *value)
{
	return bms_is_empty(expr_columns(plan, (Node *) value)) && !expr_can_fail((Node *) value);
}

static bool
read_comparison(RelPlan *plan, RelOp *filter, OpExpr *test, Comparison *result)
{
	Oid selectivity;
	bool less;
	bool greater;
	int side;

	if (!is_opclause(test) || list_length(test->args) != 2 || test->opno >= FirstGenbkiObjectId)
		return false;
	side = is_same_for_all(plan, lsecond(test->args)) ? 0 : 1;
	selectivity = get_oprrest(test->opno);
	less = selectivity == F_EQSEL || selectivity == F_SCALARLTSEL || selectivity == F_SCALARLESEL;
	greater =
		selectivity == F_EQSEL || selectivity == F_SCALARGTSEL || selectivity == F_SCALARGESEL;

	result->above = filter;
	result->operand = trace_operand(plan, list_nth(test->args, side), &result->above);
	result->value = list_nth(test->args, 1 - side);
	result->from_below = side == 0 ? greater : less;
	result->from_above = side == 0 ? less : greater;
	result->strict = selectivity == F_SCALARLTSEL || selectivity == F_SCALARGTSEL;
	return (less || greater) && is_same_for_all(plan, result->value);
}

/* In a CASE the server does not take it to drop most of the rows that the bounds leave. */
static void
hide_test(ListCell *condition)
{
	lfirst(condition) = make_case(list_make1(lfirst(condition)), make_true(), NULL);
}

static List *
bounds_of_start(RelPlan *plan, const Comparison *test)
{
	Period period = read_period(plan, test->operand);

	/* Local times that clocks skip are out of order once they have a zone. */
	if (period.length == 0 || (has_zone(test->value) && !has_zone(period.moment)))
		return NIL;
	return moment_bounds(period, test->value, test->from_below, test->from_above);
}

static bool
is_whole_number(Expr *value)
{
	Oid typid = exprType((Node *) value);

	return typid == INT2OID || typid == INT4OID || typid == INT8OID;
}

/* The indexed moment of which it compares that part with a number, or NULL. */
static Expr *
moment_of_part(RelPlan *plan, const Comparison *test, const CalendarPart *part)
{
	FuncExpr *call = (FuncExpr *) test->operand;
	Const *field;

	if (IsA(call, FuncExpr) && call->funcid == F_INT4_NUMERIC)
		call = linitial(call->args);
	if (!is_whole_number(test->value) && exprType((Node *) test->value) != NUMERICOID)
		return NULL;
	if (!IsA(call, FuncExpr) ||
		(call->funcid != F_EXTRACT_TEXT_DATE && call->funcid != F_EXTRACT_TEXT_TIMESTAMP &&
		 call->funcid != F_EXTRACT_TEXT_TIMESTAMPTZ))
		return NULL;
	field = linitial(call->args);
	if (!IsA(field, Const) || field->constisnull ||
		strcmp(TextDatumGetCString(field->constvalue), part->name) != 0)
		return NULL;
	return indexed_moment(plan, call);
}

static void
narrow_period(NamedPeriod *period, const CalendarPart *part, Expr *number)
{
	Expr *earlier = apply_operator("-", number, make_integer(1));

	period->part = part;
	period->start = apply_operator(
		"+", period->start, apply_operator("*", earlier, make_interval_constant(part->length)));
	period->in_range = lappend(period->in_range, apply_operator(">=", number, make_integer(1)));
	period->in_range =
		lappend(period->in_range, apply_operator("<=", number, make_integer(part->last)));
	period->varies |= !IsA(number, Const);
}

/* Computed now if it can be, for those who read the SQL. */
static Expr *
period_edge(const NamedPeriod *period, bool at_end, Timestamp out_of_range)
{
	Expr *edge = period->start;

	if (at_end)
		edge = apply_operator("+", edge, make_interval_constant(period->part->length));
	edge = make_case(period->in_range, edge, make_local_time(out_of_range));
	return period->varies ? edge : (Expr *) eval_const_expressions(NULL, (Node *) edge);
}

static bool
is_equality(const Comparison *test)
{
	return test->from_below && test->from_above;
}

/* Narrows the period if the filter fixes that part of the moment whose year it fixes. */
static void
narrow_by_part(RelPlan *plan, RelOp *filter, const Comparison *year, const CalendarPart *part,
			   NamedPeriod *period)
{
	Expr *moment = moment_of_part(plan, year, &calendar_parts[0]);
	ListCell *lc;

	foreach(lc, filter->conditions)
	{
		Comparison test;

		if (read_comparison(plan, filter, lfirst(lc), &test) && is_equality(&test) &&
			equal(moment_of_part(plan, &test, part), moment))
		{
			narrow_period(period, part, test.value);
			hide_test(lc);
			return;
		}
	}
}

static List *
bounds_of_year(RelPlan *plan, RelOp *filter, const Comparison *test)
{
	Period instant = {moment_of_part(plan, test, &calendar_parts[0]), 0, true};
	NamedPeriod period = {NULL};
	bool skips_own_year = test->strict && is_whole_number(test->value);
	Expr *earliest;
	Expr *latest;

	if (instant.moment == NULL)
		return NIL;
	period.start = make_local_time((date2j(1, 1, 1) - POSTGRES_EPOCH_JDATE) * USECS_PER_DAY);
	narrow_period(&period, &calendar_parts[0], test->value);
	for (int i = 1; is_equality(test) && i < lengthof(calendar_parts); i++)
	{
		if (calendar_parts[i].within == period.part)
			narrow_by_part(plan, filter, test, &calendar_parts[i], &period);
	}
	earliest = period_edge(&period, skips_own_year, DT_NOBEGIN);
	latest = period_edge(&period, !skips_own_year, DT_NOEND);
	return list_concat(moment_bounds(instant, earliest, test->from_below, false),
					   moment_bounds(instant, latest, false, test->from_above));
}

static RelOp *
bound_period(RelPlan *plan, RelOp *filter)
{
	ListCell *lc;

	foreach(lc, filter->kind == REL_FILTER ? filter->conditions : NIL)
	{
		Comparison test;
		List *bounds;

		if (!read_comparison(plan, filter, lfirst(lc), &test))
			continue;
		bounds = is_moment(test.value) ? bounds_of_start(plan, &test)
									   : bounds_of_year(plan, filter, &test);
		if (bounds == NIL)
			continue;
		test.above->input = make_filter(plan, test.above->input, bounds);
		hide_test(lc);
	}
	return filter;
}

void
bound_periods(RelPlan *plan)
{
	rewrite_bottom_up(plan, bound_period);
}
