/*
 * inline.c
 *	  Compiling a Rabbit function of one row into its caller.
 *
 * Each function is checked once per query and shared by its uses. Whenever the
 * body would not behave exactly as a call does, the caller makes the call.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "check/context.h"
#include "check/inline.h"
#include "check/lists.h"
#include "check/node.h"
#include "check/parameters.h"
#include "check/presence.h"
#include "check/template.h"
#include "check/term.h"
#include "check/types.h"
#include "check/unify.h"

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
	{
		errposition(0);
		internalerrposition(client_error_position(function->body, position));
		internalerrquery(function->body);
	}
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

static Term *
check_body(Checker *checker, FunctionFacts *function, EntityClass *class)
{
	ErrorContextCallback context = {error_context_stack, show_function_body, function};
	SyntaxNode *call = checker->at;
	List *earlier_fields = checker->earlier_fields;
	Demand demand = checker->demand;
	ValueType *input = entity_type(class);
	Term *given = begin_given(checker);
	Term *reader = bind_given(checker, given, here_term(checker, input));
	Parameter *argument;
	Body *body;
	Term *term;

	error_context_stack = &context;
	body = begin_body(checker, function->body, function->funcid);
	argument = add_parameter(checker, function->arg_names[0], 1, reader);
	checker->at = parse_rabbit(function->body);
	checker->earlier_fields = NIL;
	checker->demand = DEMAND_ANY;

	term = check_node(checker, checker->at, input);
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

	if (argument->read)
		term = finish_given(checker, given, term);
	term = wrap_term(checker, QUERY_FRAME, term, term->cardinality);
	term->type = without_aliases(checker, term->type);
	term->step_before = NULL;
	return term;
}

/* The function as a query whose input is its argument, or NULL if it has to be called. */
Term *
expand_function(Checker *checker, Oid funcid, ValueType *input)
{
	Expansion *expansion = NULL;
	Term *term;
	ListCell *cell;

	foreach(cell, checker->expansions)
	{
		if (((Expansion *) lfirst(cell))->function == funcid)
			expansion = lfirst(cell);
	}
	if (expansion == NULL)
	{
		FunctionFacts *function = function_facts(funcid);

		if (!function->is_rabbit || function->security_definer || function->has_settings ||
			function->nargs != 1 || function->arg_types[0] != input->typid ||
			note_recursion(checker, funcid))
			return NULL;
		require_executable(function);
		expansion = palloc(sizeof(Expansion));
		expansion->function = funcid;
		expansion->body = check_body(checker, function, input->class);
		checker->expansions = lappend(checker->expansions, expansion);
	}
	if (expansion->body == NULL)
		return NULL;
	term = copy_term(expansion->body);
	term->syntax = checker->at;
	return term;
}
