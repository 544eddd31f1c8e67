/*
 * combinators.c
 *	  Finding the combinator that a call names, and applying it.
 */
#include "postgres.h"

#include "check/combinators.h"
#include "check/functions.h"
#include "check/pending.h"
#include "check/suggest.h"
#include "check/surroundings.h"
#include "check/term.h"

static const Combinator *const families[] = {
	aggregate_combinators, sequence_combinators, record_combinators, context_combinators,
	alias_combinators,	   flow_combinators,	 set_combinators,	 date_combinators,
	operator_combinators,  form_combinators};

static const Combinator *
find_combinator(const char *name)
{
	for (int i = 0; i < (int) lengthof(families); i++)
	{
		for (const Combinator *row = families[i]; row->name != NULL; row++)
		{
			if (pg_strcasecmp(row->name, name) == 0)
				return row;
		}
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
	if (syntax_arg(node, 1)->kind == SYNTAX_STAR)
		return psprintf("%s:%s", node_label(syntax_arg(node, 0), "p"), combinator->name);
	attribute = node_label(syntax_arg(node, 1), NULL);
	if (attribute == NULL || (combinator->traits & TAKES_STEP) != 0)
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
	call.outer = palloc0(sizeof(Outer));
	if ((call.traits & CHOOSES) == 0)
		checker->demand = DEMAND_ANY;
	term = keep_waiting(checker, &call, combinator->check(checker, &call));
	term = bind_outer(checker, call.outer, term);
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
	Term *term;

	if (combinator == NULL || node->quoted)
		function = find_function(checker, NULL, node->text);
	if (function != NIL)
		return check_function_call(checker, &call, function);
	if (combinator == NULL)
		report_unknown_function(checker, &call);
	function = (combinator->traits & YIELDS) != 0 ? find_function(checker, NULL, node->text) : NIL;
	term = function != NIL ? try_function_call(checker, &call, function) : NULL;
	return term != NULL ? term : apply_combinator(checker, combinator, node, input);
}

static Term *
apply_primitive(Checker *checker, const Combinator *combinator, ValueType *input)
{
	SyntaxNode *bare = palloc0(sizeof(SyntaxNode));

	*bare = (SyntaxNode){SYNTAX_CALL, checker->at->location, .text = (char *) combinator->name};
	return combinator->min_args == 0 ? apply_combinator(checker, combinator, bare, input) : NULL;
}

Term *
find_primitive(Checker *checker, const char *name, ValueType *input, NameMatch match)
{
	const Combinator *combinator = find_combinator(name);

	if (combinator == NULL || (combinator->traits & YIELDS) != 0 ||
		!names_match(combinator->name, name, match))
		return NULL;
	return apply_primitive(checker, combinator, input);
}

Term *
find_yielding_primitive(Checker *checker, const char *name, ValueType *input)
{
	const Combinator *combinator = find_combinator(name);

	return combinator != NULL ? apply_primitive(checker, combinator, input) : NULL;
}

/* Those that take so many arguments. */
List *
combinator_names(int nargs)
{
	List *names = NIL;

	for (int i = 0; i < (int) lengthof(families); i++)
	{
		for (const Combinator *row = families[i]; row->name != NULL; row++)
		{
			if (row->min_args <= nargs && nargs <= row->max_args)
				names = lappend(names, (char *) row->name);
		}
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
