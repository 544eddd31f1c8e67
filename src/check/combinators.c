/*
 * combinators.c
 *	  The table of combinators. To add one, give it a row here and a check function.
 */
#include "postgres.h"

#include <limits.h>

#include "check/checker.h"

#define MANY INT_MAX

typedef struct Combinator
{
	const char *name;
	int min_args; /* one that needs none is a primitive: its bare name is a query */
	int max_args;
	CombinatorCheck check;
	int variant;
	int traits;
	const char *usage;
} Combinator;

/* clang-format off */
static const Combinator combinators[] = {
	/* aggregates.c */
	{"count", 1, 1, check_quantifier, AGGREGATE_COUNT, 0,
	 "count(p), or count(p:filter(condition))"},
	{"exists", 1, 1, check_quantifier, AGGREGATE_EXISTS, 0, "exists(p)"},
	{"any", 1, 1, check_quantifier, AGGREGATE_ANY, 0, "any(p.x > 0)"},
	{"all", 1, 1, check_quantifier, AGGREGATE_ALL, 0, "all(p.x > 0)"},
	{"sum", 1, 1, check_sum, 0, 0, "sum(p.x)"},
	{"mean", 1, 1, check_mean, 0, 0, "mean(p.x)"},
	{"max", 1, 1, check_extreme, true, PASSES_FIRST, "max(p.x), or greatest(a, b)"},
	{"min", 1, 1, check_extreme, false, PASSES_FIRST, "min(p.x), or least(a, b)"},

	/* sequences.c */
	{"filter", 2, 2, check_filter, 0, KEEPS_NAME, "p:filter(condition), joining conditions with &"},
	{"sort", 1, MANY, check_sort, 0, KEEPS_NAME | PASSES_FIRST, "p:sort(key, ...)"},
	{"asc", 1, 1, check_direction, false, KEEPS_NAME, "p:sort(key:asc)"},
	{"desc", 1, 1, check_direction, true, KEEPS_NAME, "p:sort(key:desc)"},
	{"take", 2, 2, check_slice, QUERY_TAKE, KEEPS_NAME | PASSES_FIRST, "p:take(n)"},
	{"skip", 2, 2, check_slice, QUERY_SKIP, KEEPS_NAME | PASSES_FIRST, "p:skip(n)"},
	{"first", 1, 1, check_end, false, KEEPS_NAME | PASSES_FIRST, "p:first, or p:take(n)"},
	{"last", 1, 1, check_end, true, KEEPS_NAME | PASSES_FIRST, "p:last, or p:reverse:take(n)"},
	{"reverse", 1, 1, check_reverse, 0, KEEPS_NAME | PASSES_FIRST, "p:reverse"},
	{"unique", 1, 1, check_unique, 0, KEEPS_NAME | PASSES_FIRST, "unique(p.x), or p:select(x, y):unique"},
	{"append", 1, MANY, check_append, 0, PASSES_FIRST | PASSES_OTHERS, "append(p, q, ...)"},
	{"connect", 1, 1, check_connect, 0, 0, "p.connect(step), with a dot"},

	/* records.c */
	{"select", 2, MANY, check_select, 0, KEEPS_NAME, "p:select(field, name => field, ...)"},
	{"record", 1, MANY, check_record, 0, 0, "record(field, name => field, ...)"},
	{"group", 2, MANY, check_group, TOTALS_NONE, KEEPS_NAME, "p:group(key, ...)"},
	{"rollup", 2, MANY, check_group, TOTALS_ROLLUP, KEEPS_NAME, "p:rollup(key, ...)"},
	{"cube", 2, MANY, check_group, TOTALS_CUBE, KEEPS_NAME, "p:cube(key, ...)"},

	/* context.c */
	{"here", 0, 0, check_here, 0, 0, "here"},
	{"home", 0, 0, check_home, 0, 0, "home"},
	{"define", 2, MANY, check_define, 0, KEEPS_NAME, "p:define(name => query, ...)"},
	{"given", 2, MANY, check_given, 0, KEEPS_NAME, "p:given(NAME => query, ...)"},
	{"around", 0, MANY, check_flow, SPAN_AROUND, 0, "around(key, ...)"},
	{"before", 0, MANY, check_flow, SPAN_BEFORE, 0, "before(key, ...)"},
	{"after", 0, MANY, check_flow, SPAN_AFTER, 0, "after(key, ...)"},
	{"previous", 0, MANY, check_neighbour, SPAN_BEFORE, 0, "previous(key, ...)"},
	{"next", 0, MANY, check_neighbour, SPAN_AFTER, 0, "next(key, ...)"},
	{"rank", 1, MANY, check_rank, false, 0, "rank(key, ...)"},
	{"dense_rank", 1, MANY, check_rank, true, 0, "dense_rank(key, ...)"},
	{"frame", 1, 1, check_frame, 0, KEEPS_NAME | PASSES_FIRST, "p:frame"},

	/* operators.c */
	{"div", 2, 2, check_div, 0, 0, "div(a, b)"},

	/* forms.c */
	{"if", 2, 3, check_if, 0, PASSES_OTHERS | CHOOSES, "if(condition, a, b)"},
	{"coalesce", 1, MANY, check_coalesce, 0, PASSES_FIRST | PASSES_OTHERS | CHOOSES, "coalesce(a, b, ...)"},
	{"nullif", 2, 2, check_nullif, 0, 0, "nullif(a, b)"},
	{"greatest", 1, MANY, check_greatest, IS_GREATEST, PASSES_FIRST | PASSES_OTHERS, "greatest(a, b, ...)"},
	{"least", 1, MANY, check_greatest, IS_LEAST, PASSES_FIRST | PASSES_OTHERS, "least(a, b, ...)"},
	{"trim", 1, 2, check_trim, 0, 0, "trim(text), or trim(text, characters)"},
	{"position", 1, 2, check_position, 0, 0, "position(part in whole)"},
	{"current_date", 0, 0, check_session_value, SVFOP_CURRENT_DATE, 0, "current_date"},
	{"current_time", 0, 0, check_session_value, SVFOP_CURRENT_TIME, 0, "current_time"},
	{"current_timestamp", 0, 0, check_session_value, SVFOP_CURRENT_TIMESTAMP, 0,
	 "current_timestamp"},
	{"localtime", 0, 0, check_session_value, SVFOP_LOCALTIME, 0, "localtime"},
	{"localtimestamp", 0, 0, check_session_value, SVFOP_LOCALTIMESTAMP, 0, "localtimestamp"},
	{"current_user", 0, 0, check_session_value, SVFOP_CURRENT_USER, 0, "current_user"},
	{"current_role", 0, 0, check_session_value, SVFOP_CURRENT_ROLE, 0, "current_role"},
	{"session_user", 0, 0, check_session_value, SVFOP_SESSION_USER, 0, "session_user"},
	{"current_catalog", 0, 0, check_session_value, SVFOP_CURRENT_CATALOG, 0,
	 "current_catalog"},
	{"current_schema", 0, 0, check_session_value, SVFOP_CURRENT_SCHEMA, 0, "current_schema"},
};
/* clang-format on */

static const Combinator *
find_combinator(const char *name)
{
	for (int i = 0; i < (int) lengthof(combinators); i++)
	{
		if (pg_strcasecmp(combinators[i].name, name) == 0)
			return &combinators[i];
	}
	return NULL;
}

/* employee:max(salary) is a natural slip for max(employee.salary). */
static const char *
usage_for(const Combinator *combinator, const SyntaxNode *node)
{
	const char *attribute;

	if (!node->piped || combinator->max_args != 1 || list_length(node->args) != 2)
		return combinator->usage;
	attribute = node_label(syntax_arg(node, 1), NULL);
	if (attribute == NULL || combinator->check == check_connect)
		return combinator->usage;
	return psprintf("%s(%s.%s)", combinator->name, node_label(syntax_arg(node, 0), "p"), attribute);
}

static void
report_arity(Checker *checker, const Combinator *combinator, const SyntaxNode *node)
{
	int given = list_length(node->args);
	int wanted = given < combinator->min_args ? combinator->min_args : combinator->max_args;
	const char *bound = combinator->min_args == combinator->max_args ? ""
						: given < combinator->min_args				 ? "at least "
																	 : "at most ";

	ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
			errmsg("%s takes %s%d argument%s, not %d", combinator->name, bound, wanted,
				   wanted == 1 ? "" : "s", given),
			node->piped ? errdetail("The query before the colon is the first argument.") : 0,
			node == checker->step && !node->piped && given == combinator->min_args - 1
				? errhint("Write a colon, not a dot, before %s.", combinator->name)
				: errhint("Write %s.", usage_for(combinator, node)),
			node_position(checker, node));
}

static Term *
apply_combinator(Checker *checker, const Combinator *combinator, SyntaxNode *node, ValueType *input)
{
	Call call = {
		node, input, combinator->name, combinator->check, combinator->variant, combinator->traits};
	int nargs = list_length(node->args);
	Demand demand = checker->demand;
	Term *term;

	if (nargs < combinator->min_args || nargs > combinator->max_args)
		report_arity(checker, combinator, node);
	call.args = palloc0(nargs * sizeof(Term *));
	if ((call.traits & CHOOSES) == 0)
		checker->demand = DEMAND_ANY;
	term = keep_waiting(checker, &call, combinator->check(checker, &call));
	checker->demand = demand;
	if ((call.traits & KEEPS_NAME) == 0)
	{
		term->name = (char *) combinator->name;
		term->step_before = NULL;
	}
	return term;
}

/* A combinator hides a function of its name, unless the name is written in backticks. */
Term *
check_call(Checker *checker, SyntaxNode *node, ValueType *input)
{
	const Combinator *combinator = find_combinator(node->text);
	Call call = {.syntax = node, .input = input, .name = node->text};
	List *function = NIL;

	if (combinator == NULL || node->quoted)
		function = find_function(checker, NULL, node->text);
	if (function != NIL)
		return check_function_call(checker, &call, function);
	if (combinator == NULL)
		report_unknown_function(checker, &call);
	return apply_combinator(checker, combinator, node, input);
}

Term *
find_primitive(Checker *checker, const char *name, ValueType *input, NameMatch match)
{
	const Combinator *combinator = find_combinator(name);
	SyntaxNode bare = {.kind = SYNTAX_CALL, .location = checker->at->location};

	if (combinator == NULL || combinator->min_args > 0 ||
		!names_match(combinator->name, name, match))
		return NULL;
	return apply_combinator(checker, combinator, &bare, input);
}

List *
combinator_names(bool primitives)
{
	List *names = NIL;

	for (int i = 0; i < (int) lengthof(combinators); i++)
	{
		if (!primitives || combinators[i].min_args == 0)
			names = lappend(names, (char *) combinators[i].name);
	}
	return names;
}

/* NULL if there is no such combinator. */
const char *
combinator_usage(const char *name)
{
	const Combinator *combinator = find_combinator(name);

	return combinator != NULL ? combinator->usage : NULL;
}
