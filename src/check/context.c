/*
 * context.c
 *	  The combinators that name the input, the root and parameters.
 */
#include "postgres.h"

#include "catalog/pg_type.h"

#include "bounds.h"
#include "check/combinators.h"
#include "check/context.h"
#include "check/node.h"
#include "check/parameters.h"
#include "check/pitfalls.h"
#include "check/template.h"
#include "check/term.h"
#include "check/types.h"

static Term *
check_here(Checker *checker, const Call *call)
{
	return here_term(checker, call->input);
}

static Term *
check_home(Checker *checker, const Call *call)
{
	return new_term(checker, QUERY_HOME, void_type(), CARDINALITY_SINGULAR);
}

/* The tag or, as for a field, the query's own name. */
char *
definition_name(Checker *checker, const Call *call, const SyntaxNode *node, const Term *term)
{
	if (node->kind == SYNTAX_TAG)
		return node->text;
	if (term->name == NULL)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("this argument of %s needs a name", call->name),
				errhint("Write name => query."), term_position(checker, term));
	return term->name;
}

/* Every name in the query is sought among these, one by one. */
void
limit_definitions(Checker *checker, const SyntaxNode *node, int count, const char *what)
{
	if (count > MAX_DEFINITIONS)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("at most %d %s can be in scope at once", MAX_DEFINITIONS, what),
				node_position(checker, node));
}

/* A QUERY_GIVEN whose first argument is yet to come. */
Term *
begin_given(Checker *checker)
{
	Term *given = new_term(checker, QUERY_GIVEN, NULL, CARDINALITY_SINGULAR);

	given->query->args = list_make1(NULL);
	given->query->binder = given->query;
	return given;
}

/* Adds a parameter to the given, and returns the query that reads it. */
Term *
bind_given(Checker *checker, Term *given, Term *value)
{
	Term *reader = new_term(checker, QUERY_PARAMETER, value->type, value->cardinality);

	reader->query->binder = given->query;
	reader->query->index = list_length(given->query->args);
	add_argument(checker, given, value);
	return reader;
}

Term *
finish_given(Checker *checker, Term *given, Term *body)
{
	if (list_length(given->query->args) == 1)
		return body;
	grow_term(checker, given, body->size);
	linitial(given->query->args) = term_query(checker, body);
	given->query->type = given->type = body->type;
	given->query->cardinality = given->cardinality = body->cardinality;
	given->reads |= body->reads;
	given->is_condition = body->is_condition;
	given->direction = body->direction;
	given->descending = body->descending;
	return named_after(given, body);
}

/* Returns the operands as they are for each value of the plural one. */
List *
begin_mapping(Checker *checker, Mapping *mapping, List *operands)
{
	List *singles = NIL;
	ListCell *cell;

	*mapping = (Mapping){0};
	if (operands_cardinality(checker, operands) != CARDINALITY_PLURAL)
		return operands;
	mapping->given = begin_given(checker);
	foreach(cell, operands)
	{
		Term *operand = lfirst(cell);

		if (term_is_plural(operand))
		{
			mapping->values = operand;
			operand = here_term(checker, operand->type);
		}
		else if (!operand->constant)
			operand = bind_given(checker, mapping->given, operand);
		singles = lappend(singles, operand);
	}
	return singles;
}

Term *
finish_mapping(Checker *checker, const Mapping *mapping, Term *body)
{
	return mapping->given == NULL ? body
								  : finish_given(checker, mapping->given,
												 compose_terms(checker, mapping->values, body));
}

/* A constant is put in the parameter's place, so that a literal is typed where it is used. */
static Term *
check_given(Checker *checker, const Call *call)
{
	Parameter *outer = checker->body->parameters;
	Parameter *early;
	Binder *binder = palloc(sizeof(Binder));
	Term *given = begin_given(checker);
	List *names = NIL;
	List *values = NIL;
	Term *body;
	ListCell *name_cell;
	ListCell *cell;

	binder->open = true;
	for_each_from(cell, call->syntax->args, 1)
	{
		Term *value = check_node(checker, untagged(lfirst(cell)), call->input);
		char *name = definition_name(checker, call, lfirst(cell), value);

		if (list_member(names, makeString(name)))
			ereport(ERROR, errcode(ERRCODE_DUPLICATE_COLUMN),
					errmsg("two parameters are tagged \"%s\"", name),
					node_position(checker, lfirst(cell)));
		limit_definitions(checker, lfirst(cell), ++checker->body->ngiven, "parameters");
		if (!value->constant)
			value = bind_given(checker, given, value);
		names = lappend(names, makeString(name));
		values = lappend(values, value);

		/* The later values see it, unless that would hide an outer parameter from them. */
		if (parameters_named(checker, name, MATCH_EXACT) == NIL)
			add_parameter(checker, name, 0, value)->binder = binder;
	}
	early = checker->body->parameters;
	checker->body->parameters = outer;
	forboth(name_cell, names, cell, values)
	{
		Parameter *parameter = add_parameter(checker, strVal(lfirst(name_cell)), 0, lfirst(cell));

		parameter->binder = binder;
		for (Parameter *twin = early; twin != outer; twin = twin->next)
			parameter->read |= twin->read && twin->term == parameter->term;
	}

	body = check_directed(checker, syntax_arg(call->syntax, 0), call->input);
	warn_of_hidden_parameters(checker, binder);
	binder->open = false;
	checker->binders_read = list_delete_ptr(checker->binders_read, binder);
	checker->body->parameters = outer;
	checker->body->ngiven -= list_length(call->syntax->args) - 1;
	return finish_given(checker, given, body);
}

/* clang-format off */
const Combinator context_combinators[] = {
	{"here", 0, 0, check_here, 0, 0, "here"},
	{"home", 0, 0, check_home, 0, 0, "home"},
	{"given", 2, MANY, check_given, 0, KEEPS_NAME, "p:given(NAME => query, ...)"},
	{NULL}
};
/* clang-format on */
