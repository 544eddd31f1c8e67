/*
 * dates.c
 *	  The parts of a date or a time, as integers.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/lsyscache.h"

#include "check/combinators.h"
#include "check/functions.h"
#include "check/literals.h"
#include "check/node.h"
#include "check/pending.h"
#include "check/template.h"
#include "check/term.h"
#include "check/types.h"

typedef enum DatePart
{
	OF_CALENDAR,
	OF_WEEKS, /* an interval has none */
	OF_CLOCK
} DatePart;

static bool
has_part(Oid typid, DatePart part)
{
	switch (getBaseType(typid))
	{
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			return true;
		case INTERVALOID:
			return part != OF_WEEKS;
		case DATEOID:
			return part != OF_CLOCK;
		case TIMEOID:
		case TIMETZOID:
			return part == OF_CLOCK;
		default:
			return false;
	}
}

static Term *
check_date_part(Checker *checker, const Call *call)
{
	Term *moment = check_argument(checker, call, 0);
	Term *field = pending_term(checker, untyped_type(false), CARDINALITY_SINGULAR);

	if (term_is_untyped(moment) || term_is_missing(moment))
		moment = give_type(checker, moment, TIMESTAMPTZOID, -1);
	if (moment->type->kind != VALUE_SCALAR || !has_part(moment->type->typid, call->variant))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
				errmsg("a value of type %s has no %s", type_label(moment->type), call->name),
				term_position(checker, moment));
	field->pending->text = (char *) call->name;
	return cast_term(checker, apply_builtin(checker, "extract", list_make2(field, moment)), INT4OID,
					 -1, COERCION_ASSIGNMENT);
}

/* clang-format off */
const Combinator date_combinators[] = {
	{"year", 1, 1, check_date_part, OF_CALENDAR, YIELDS, "year(moment)"},
	{"quarter", 1, 1, check_date_part, OF_CALENDAR, YIELDS, "quarter(moment)"},
	{"month", 1, 1, check_date_part, OF_CALENDAR, YIELDS, "month(moment)"},
	{"week", 1, 1, check_date_part, OF_WEEKS, YIELDS, "week(moment)"},
	{"day", 1, 1, check_date_part, OF_CALENDAR, YIELDS, "day(moment)"},
	{"hour", 1, 1, check_date_part, OF_CLOCK, YIELDS, "hour(moment)"},
	{"minute", 1, 1, check_date_part, OF_CLOCK, YIELDS, "minute(moment)"},
	{NULL}
};
/* clang-format on */
