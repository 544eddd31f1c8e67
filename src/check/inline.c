/*
 * inline.c
 *	  Compiling a Rabbit function into its caller.
 *
 * Each function is checked once per query and shared by its uses. Whenever the
 * body would not behave exactly as a call does, the caller makes the call.
 */
#include "postgres.h"

#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "catalog/type.h"
#include "check/aggregates.h"
#include "check/context.h"
#include "check/inline.h"
#include "check/lists.h"
#include "check/node.h"
#include "check/parameters.h"
#include "check/template.h"
#include "check/term.h"
#include "check/types.h"
#include "check/unify.h"

/* A function of other arguments than one row is called, once such have added this many nodes. */
#define EXPANSION_BUDGET 5000

typedef struct Expansion
{
	Oid function;
	Term *body; /* NULL if the function has to be called */
} Expansion;

static void
show_function_body(void *arg)
{
	const FunctionFacts *function = arg;
	int position = geterrposition();

	if (position > 0)
		point_error_into(function->body, position);
	errcontext("Rabbit function \"%s\"", function->name);
}

/* If the function is being checked already, it and everything that it has led to is recursive. */
static bool
note_recursion(Checker *checker, Oid funcid)
{
	Body *start = checker->body;

	while (start != NULL && start->function != funcid)
		start = start->caller;
	if (start == NULL)
		return false;
	for (Body *body = checker->body; body != start->caller; body = body->caller)
		body->recursive = true;
	return true;
}

/*
 * A call's result has the collation of its type, whatever it was made from. COLLATE would make
 * that one overrule all others, so the value goes through its text form, which has none.
 */
static Term *
without_collation(Checker *checker, Term *value)
{
	Template template = {0};
	Oid typid = getBaseType(value->type->typid);
	Oid output;
	bool varlena;
	Node *text;

	value = without_domain(checker, value);
	getTypeOutputInfo(typid, &output, &varlena);
	text = (Node *) makeFuncExpr(output, CSTRINGOID,
								 list_make1(template_operand(checker, &template, value)),
								 InvalidOid, InvalidOid, COERCE_EXPLICIT_CALL);
	text = (Node *) makeFuncExpr(F_TEXTIN, TEXTOID, list_make1(text), InvalidOid, InvalidOid,
								 COERCE_EXPLICIT_CALL);
	return cast_term(checker, template_term(checker, QUERY_SCALAR, &template, text), typid, -1,
					 COERCION_EXPLICIT);
}

/* The body has been conformed to the declared type. */
static Term *
with_declared_collations(Checker *checker, Term *body, ValueType *declared)
{
	List *values = NIL;
	List *fields = NIL;
	bool changed = false;
	Term *record;
	ListCell *cell;

	if (declared->kind == VALUE_SCALAR && body->type->collation != declared->collation)
		return conform_term(checker, without_collation(checker, body), declared);

	foreach(cell,
			term_is_built_record(body) && !OidIsValid(declared->typid) ? declared->fields : NIL)
	{
		RecordField *field = lfirst(cell);
		Term *original = field_term(checker, body->type, foreach_current_index(cell));
		Term *value = with_declared_collations(checker, original, field->type);

		changed |= value != original;
		values = lappend(values, value);
		fields = lappend(fields, new_field(field->name, value->type, value->cardinality));
	}
	if (!changed)
		return body;

	record = new_term(checker, QUERY_SELECT, record_type(checker, fields), body->cardinality);
	add_argument(checker, record, body);
	foreach(cell, values)
		add_argument(checker, record, lfirst(cell));
	return record;
}

/* The body as a query of the declared type, or NULL if only a call can convert it. */
static Term *
as_declared(Checker *checker, const FunctionFacts *function, Term *body)
{
	ValueType *declared = function_result_type(checker, function->funcid, NULL);
	Oid base = getBaseType(function->result_type);

	body = fit_to_result(checker, body, function->result_type, function->returns_set);
	if (term_is_plural(body) && !function->returns_set)
		return NULL;
	if ((base == JSONBOID || base == JSONOID) && body->type->typid != function->result_type)
		return NULL;
	if (declared->kind == VALUE_SCALAR ? get_typtype(declared->typid) == TYPTYPE_PSEUDO
									   : base != function->result_type)
		return NULL;
	if (!can_conform(body->type, declared) &&
		!(term_is_untyped(body) && declared->kind == VALUE_SCALAR))
		return NULL;
	if (body->cardinality == CARDINALITY_OPTIONAL && !function->returns_set &&
		domain_forbids_null(function->result_type))
		return NULL;

	body = with_declared_collations(checker, conform_term(checker, body, declared), declared);
	if (term_is_built_record(body) && OidIsValid(declared->typid))
		body = record_as_composite(checker, body, declared->typid, COERCION_ASSIGNMENT);
	if (function->returns_set && !term_is_plural(body))
		body = wrap_term(checker, QUERY_APPEND, body, CARDINALITY_PLURAL);
	return body;
}

/* The caller sees the declared type, and nothing of the aliases inside the body. */
static ValueType *
without_aliases(Checker *checker, const ValueType *type)
{
	ValueType *bare = with_aliases(type, NULL);
	ListCell *cell;

	check_stack_depth();
	type_notes(bare)->built_by = NULL;
	bare->fields = NIL;
	foreach(cell, type->fields)
	{
		RecordField *field = lfirst(cell);

		bare->fields =
			lappend(bare->fields, new_field(field->name, without_aliases(checker, field->type),
											field->cardinality));
	}
	return bare;
}

static bool
takes_one_row(const FunctionFacts *function, const ValueType *input)
{
	return function->nargs == 1 && input->kind == VALUE_ENTITY;
}

/* Makes the arguments parameters. Returns the query that leads to the body's input, if any. */
static Term *
bind_arguments(Checker *checker, const FunctionFacts *function, Term *given, ValueType *input)
{
	Term *start = NULL;

	if (takes_one_row(function, input))
	{
		add_parameter(checker, function->arg_names[0], 1,
					  bind_given(checker, given, here_term(checker, input)));
		return NULL;
	}
	for (int i = 0; i < function->nargs; i++)
	{
		Term *reader = bind_given(checker, given, field_term(checker, input, i));

		add_parameter(checker, function->arg_names[i], i + 1, reader);
		if (i == 0 && reader->type->kind == VALUE_ENTITY)
			start = reader;
	}
	return start != NULL ? start : new_term(checker, QUERY_HOME, void_type(), CARDINALITY_SINGULAR);
}

/* "input" is the function's one row, or else a record of its arguments. */
static Term *
check_body(Checker *checker, FunctionFacts *function, ValueType *input)
{
	ErrorContextCallback context = {error_context_stack, show_function_body, function};
	SyntaxNode *call = checker->at;
	List *earlier_fields = checker->earlier_fields;
	Demand demand = checker->demand;
	Term *given = begin_given(checker);
	Term *start;
	Body *body;
	Term *term;

	error_context_stack = &context;
	body = begin_body(checker, function->body, function->funcid);
	start = bind_arguments(checker, function, given, input);
	checker->at = parse_rabbit(function->body);
	checker->earlier_fields = NIL;
	checker->demand = DEMAND_ANY;

	term = check_node(checker, checker->at, start != NULL ? start->type : input);
	term = body->recursive ? NULL : as_declared(checker, function, term);
	if (term != NULL)
		term_query(checker, term);

	checker->earlier_fields = earlier_fields;
	checker->demand = demand;
	checker->at = call;
	checker->body = body->caller;
	error_context_stack = context.previous;
	if (term == NULL)
		return NULL;

	if (start != NULL)
		term = compose_terms(checker, start, term);
	if (start != NULL || body->parameters->read)
		term = finish_given(checker, given, term);
	term = wrap_term(checker, QUERY_FRAME, term, term->cardinality);
	term->type = without_aliases(checker, term->type);
	term->step_before = NULL;
	term->reads = 0;
	return term;
}

static Term *
expansion_of(Checker *checker, FunctionFacts *function, ValueType *input)
{
	Expansion *expansion = NULL;
	Term *term;
	ListCell *cell;

	foreach(cell, checker->expansions)
	{
		if (((Expansion *) lfirst(cell))->function == function->funcid)
			expansion = lfirst(cell);
	}
	if (expansion == NULL)
	{
		if (note_recursion(checker, function->funcid))
			return NULL;
		require_executable(function);
		expansion = palloc(sizeof(Expansion));
		expansion->function = function->funcid;
		expansion->body = check_body(checker, function, input);
		checker->expansions = lappend(checker->expansions, expansion);
	}
	if (expansion->body == NULL)
		return NULL;
	term = copy_term(expansion->body);
	term->syntax = checker->at;
	return term;
}

static bool
runs_as_its_caller(const FunctionFacts *function)
{
	return function->is_rabbit && !function->security_definer && !function->has_settings;
}

/* The function as a query whose input is its argument, or NULL if it has to be called. */
Term *
expand_row_function(Checker *checker, Oid funcid, ValueType *input)
{
	FunctionFacts *function = function_facts(funcid);

	if (!runs_as_its_caller(function) || function->nargs != 1 ||
		function->arg_types[0] != input->typid)
		return NULL;
	return expansion_of(checker, function, entity_type(input->class));
}

/* The arguments in the order of the declaration; NIL if the server has any of them to fill in. */
static List *
declared_order(const FunctionFacts *function, const Overload *overload)
{
	int positional = list_length(overload->args) - list_length(overload->arg_names);
	List *args = list_truncate(list_copy(overload->args), positional);
	ListCell *cell;

	for (int i = positional; i < function->nargs; i++)
	{
		foreach(cell, function->arg_names[i] != NULL ? overload->arg_names : NIL)
		{
			if (strcmp(lfirst(cell), function->arg_names[i]) == 0)
				args = lappend(args,
							   list_nth(overload->args, positional + foreach_current_index(cell)));
		}
	}
	return list_length(args) == function->nargs && !OidIsValid(overload->variadic_type) ? args
																						: NIL;
}

/*
 * As a call would see it, which knows nothing of where the value came from. NULL if it cannot be.
 */
static Term *
as_passed(Checker *checker, Term *arg, ValueType *declared)
{
	if (term_is_built_record(arg) || domain_forbids_null(declared->typid))
		return NULL;
	arg = cast_term(checker, as_argument(checker, arg, declared->typid), declared->typid, -1,
					COERCION_IMPLICIT);
	if (arg->type->kind != declared->kind)
		return NULL;
	return declared->kind == VALUE_SCALAR ? with_declared_collations(checker, arg, declared) : arg;
}

/* A record of the arguments, for each value of the plural one if there is one. */
static Term *
argument_records(Checker *checker, const FunctionFacts *function, List *args, ValueType *type,
				 ValueType *input)
{
	Term *records = new_term(checker, QUERY_SELECT, type, CARDINALITY_SINGULAR);
	Mapping mapping;
	ListCell *cell;

	args = begin_mapping(checker, &mapping, args);
	add_argument(checker, records,
				 here_term(checker, mapping.values != NULL ? mapping.values->type : input));
	foreach(cell, args)
	{
		Term *arg = lfirst(cell);

		/* The one body serves every call, and so takes any argument to be optional. */
		add_argument(checker, records,
					 arg->cardinality == CARDINALITY_SINGULAR
						 ? wrap_term(checker, QUERY_FIRST, arg, CARDINALITY_OPTIONAL)
						 : arg);
	}
	for (int i = 0; function->strict && i < function->nargs; i++)
	{
		records = wrap_term(checker, QUERY_FILTER, records, CARDINALITY_OPTIONAL);
		add_argument(checker, records,
					 aggregate_term(checker, AGGREGATE_EXISTS, field_term(checker, type, i)));
	}
	return finish_mapping(checker, &mapping, records);
}

/* The call as a query with the caller's input, or NULL if it has to be made. */
Term *
expand_call(Checker *checker, const Overload *overload, ValueType *input)
{
	FunctionFacts *function = function_facts(overload->funcid);
	List *args = runs_as_its_caller(function) ? declared_order(function, overload) : NIL;
	List *fields = NIL;
	ValueType *type;
	Term *body;
	ListCell *cell;

	if (list_length(args) == 1 && ((Term *) linitial(args))->type->kind == VALUE_ENTITY)
	{
		body = expand_row_function(checker, function->funcid, ((Term *) linitial(args))->type);
		return body != NULL ? compose_terms(checker, linitial(args), body) : NULL;
	}
	if (args == NIL || !function->executable || checker->expanded > EXPANSION_BUDGET ||
		is_in_index_or_statistics(function->funcid))
		return NULL;
	foreach(cell, args)
	{
		Oid typid = function->arg_types[foreach_current_index(cell)];

		if (get_typtype(typid) == TYPTYPE_PSEUDO)
			return NULL;
		type = result_type(checker, typid, -1, get_typcollation(typid));
		lfirst(cell) = as_passed(checker, lfirst(cell), type);
		if (lfirst(cell) == NULL)
			return NULL;
		fields = lappend(fields, new_field(psprintf("argument%d", list_length(fields) + 1), type,
										   CARDINALITY_OPTIONAL));
	}
	type = record_type(checker, fields);
	body = expansion_of(checker, function, type);
	if (body == NULL || (checker->expanded += body->size) > EXPANSION_BUDGET)
		return NULL;
	body = compose_terms(checker, argument_records(checker, function, args, type, input), body);

	/* The type that the query has does not depend on whether the call was made. */
	body->query->cardinality = body->cardinality = Max(body->cardinality, CARDINALITY_OPTIONAL);
	return body;
}
