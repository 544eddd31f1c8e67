/*
 * context.c
 *	  The combinators that read or change a query's surroundings: its input,
 *	  aliases, parameters and the input flow.
 */
#include "postgres.h"

#include "catalog/pg_type.h"

#include "bounds.h"
#include "check/combinators.h"
#include "check/context.h"
#include "check/node.h"
#include "check/parameters.h"
#include "check/sequences.h"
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
static char *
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
static void
limit_definitions(Checker *checker, const SyntaxNode *node, int count, const char *what)
{
	if (count > MAX_DEFINITIONS)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("at most %d %s can be in scope at once", MAX_DEFINITIONS, what),
				node_position(checker, node));
}

/* An alias is checked once, and its query is shared by every use. */
static Term *
check_define(Checker *checker, const Call *call)
{
	Term *values = check_argument(checker, call, 0);
	List *outer_reads = checker->binders_read;
	ListCell *cell;

	/* The aliases belong to this type, so it can no longer give way to another. */
	term_query(checker, values);
	values->pending = NULL;

	for_each_from(cell, call->syntax->args, 1)
	{
		Definition *alias = palloc0(sizeof(Definition));
		ListCell *read;

		checker->binders_read = NIL;
		alias->term = check_directed(checker, untagged(lfirst(cell)), values->type);
		alias->name = definition_name(checker, call, lfirst(cell), alias->term);
		foreach(read, checker->binders_read)
		{
			if (((Binder *) lfirst(read))->open)
				alias->binders = lappend(alias->binders, lfirst(read));
		}
		alias->next = type_notes(values->type)->aliases;
		alias->number = alias->next != NULL ? alias->next->number + 1 : 1;
		limit_definitions(checker, lfirst(cell), alias->number, "aliases");
		values->type = with_aliases(values->type, alias);
		checker->alias_names = lappend(checker->alias_names, alias->name);
	}
	checker->binders_read = outer_reads;
	return values;
}

/* A QUERY_GIVEN whose first argument is yet to come. */
Term *
begin_given(Checker *checker)
{
	Term *given = new_term(checker, QUERY_GIVEN, NULL, CARDINALITY_SINGULAR);

	given->query->args = list_make1(NULL);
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
	given->direction = body->direction;
	given->descending = body->descending;
	return named_after(given, body);
}

/* A constant is put in the parameter's place, so that a literal is typed where it is used. */
static Term *
check_given(Checker *checker, const Call *call)
{
	Parameter *outer = checker->body->parameters;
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
	checker->body->parameters = outer;
	forboth(name_cell, names, cell, values)
		add_parameter(checker, strVal(lfirst(name_cell)), 0, lfirst(cell))->binder = binder;

	body = check_directed(checker, syntax_arg(call->syntax, 0), call->input);
	binder->open = false;
	checker->binders_read = list_delete_ptr(checker->binders_read, binder);
	checker->body->parameters = outer;
	checker->body->ngiven -= list_length(call->syntax->args) - 1;
	return finish_given(checker, given, body);
}

static Term *
flow_term(Checker *checker, const Call *call, QueryKind kind, QueryCardinality cardinality)
{
	Term *term = new_term(checker, kind, call->input, cardinality);
	ListCell *cell;

	term->query->span = call->variant;
	foreach(cell, call->syntax->args)
	{
		Term *key = check_key(checker, call, lfirst(cell), call->input);

		refuse_direction(checker, key);
		add_key(checker, term, key, false);
	}
	return term;
}

/* around, before and after. */
static Term *
check_flow(Checker *checker, const Call *call)
{
	return flow_term(checker, call, QUERY_FLOW, CARDINALITY_PLURAL);
}

/* previous and next. */
static Term *
check_neighbour(Checker *checker, const Call *call)
{
	return flow_term(checker, call, QUERY_NEIGHBOUR, CARDINALITY_OPTIONAL);
}

static Term *
check_rank(Checker *checker, const Call *call)
{
	Term *term = new_term(checker, QUERY_RANK, plain_type(INT8OID), CARDINALITY_SINGULAR);
	ListCell *cell;

	term->query->dense = call->variant != 0;
	foreach(cell, call->syntax->args)
	{
		Term *key = check_key(checker, call, lfirst(cell), call->input);

		add_key(checker, term, key, key->descending);
	}
	return term;
}

static Term *
check_frame(Checker *checker, const Call *call)
{
	Term *framed = check_argument(checker, call, 0);

	return framed->constant ? framed : wrap_term(checker, QUERY_FRAME, framed, framed->cardinality);
}

/* clang-format off */
const Combinator context_combinators[] = {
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
	{NULL}
};
/* clang-format on */
