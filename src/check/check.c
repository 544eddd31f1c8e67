/*
 * check.c
 *	  The checker's entry point, and its dispatch on the kind of a syntax node.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "check/comparison.h"
#include "miscadmin.h"

#include "check/combinators.h"
#include "check/lists.h"
#include "check/literals.h"
#include "check/names.h"
#include "check/node.h"
#include "check/operators.h"
#include "check/parameters.h"
#include "check/pitfalls.h"
#include "check/suggest.h"
#include "check/surroundings.h"
#include "check/template.h"
#include "check/term.h"
#include "check/types.h"

/* Makes "text" the text being checked. The caller restores checker->body. */
Body *
begin_body(Checker *checker, const char *text, Oid function)
{
	Body *body = palloc0(sizeof(Body));

	body->pstate = make_parsestate(NULL);
	body->pstate->p_sourcetext = text;
	body->pstate->p_expr_kind = EXPR_KIND_OTHER;
	body->pstate->p_coerce_param_hook = type_placeholder;
	body->pstate->p_ref_hook_state = checker;
	body->function = function;
	body->caller = checker->body;
	checker->body = body;
	enter_frame(checker);
	return body;
}

/* A function's arguments are parameters, and a row in first place is also the body's input. */
static Term *
check_function_body(Checker *checker, const RabbitSource *source, SyntaxNode *syntax)
{
	FunctionFacts *function = function_facts(source->function);
	Oid *types = source->arg_types != NULL ? source->arg_types : function->arg_types;
	Term *row = NULL;
	Term *body;

	for (int i = 0; i < function->nargs; i++)
	{
		Term *arg =
			value_term(checker, (Expr *) bound_value(i + 1, types[i]), CARDINALITY_OPTIONAL);

		if (i == 0 && arg->type->kind == VALUE_ENTITY)
			row = arg;
		add_parameter(checker, function->arg_names[i], i + 1, arg)->read = arg == row;
	}
	body = check_node(checker, syntax, row != NULL ? row->type : void_type());
	body = fit_to_result(checker, body, function->result_type, function->returns_set);
	return row != NULL ? named_after(compose_terms(checker, row, body), body) : body;
}

Term *
check_source(Checker *checker, const RabbitSource *source, SyntaxNode *syntax)
{
	Term *term;

	checker->catalog = create_catalog(source->doubts);
	checker->at = syntax;
	checker->quiet = source->quiet;
	checker->fixed_amounts = source->fixed_amounts;
	begin_body(checker, source->text, source->function);

	if (source->params != NULL)
		declare_json_parameters(checker, source->params);
	term = OidIsValid(source->function) ? check_function_body(checker, source, syntax)
										: check_node(checker, syntax, void_type());
	warn_of_hidden_parameters(checker, NULL);
	return term;
}

CheckedQuery *
check_query(const RabbitSource *source, SyntaxNode *syntax, bool literal_params)
{
	Checker checker = {.literal_params = literal_params};
	CheckedQuery *checked = palloc0(sizeof(CheckedQuery));
	Term *term = check_source(&checker, source, syntax);

	checked->query = term_query(&checker, term);
	checked->name = term->name != NULL ? term->name : pstrdup("column1");
	if (OidIsValid(source->function))
	{
		FunctionFacts *function = function_facts(source->function);

		checked->nparams = function->nargs;
		checked->param_types = palloc(sizeof(Oid) * function->nargs);
		for (int i = 0; i < function->nargs; i++)
			checked->param_types[i] =
				source->arg_types != NULL ? source->arg_types[i] : function->arg_types[i];
	}
	else
	{
		checked->nparams = list_length(checker.slots);
		checked->param_types = slot_types(checker.slots);
		checked->param_slots = checker.slots;
	}
	checked->reads = catalog_reads(checker.catalog);
	return checked;
}

static Term *
dispatch(Checker *checker, SyntaxNode *node, ValueType *input)
{
	switch (node->kind)
	{
		case SYNTAX_NAME:
			return check_name(checker, node, input);
		case SYNTAX_PARAMETER:
			return check_parameter(checker, node);
		case SYNTAX_STRING:
		case SYNTAX_NUMBER:
		case SYNTAX_BOOLEAN:
		case SYNTAX_NULL:
			return check_literal(checker, node);
		case SYNTAX_LIST:
			return check_list(checker, node, input);
		case SYNTAX_COMPOSE:
			return check_path(checker, node, input);
		case SYNTAX_CALL:
			return check_call(checker, node, input);
		case SYNTAX_OPERATOR:
			return check_operator(checker, node, input);
		case SYNTAX_AND:
		case SYNTAX_OR:
		case SYNTAX_NOT:
			return check_logic(checker, node, input);
		case SYNTAX_IN:
			return check_in(checker, node, input);
		case SYNTAX_IS_NULL:
			return check_is_null(checker, node, input);
		case SYNTAX_IS_DISTINCT:
			return check_is_distinct(checker, node, input);
		case SYNTAX_STAR:
			report_stray_star(checker, node, input);
		case SYNTAX_CAST:
			return check_cast(checker, node, input);
		case SYNTAX_TAG:
			break;
	}
	ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
			errmsg("the tag \"%s\" has nothing to name here", node->text),
			errdetail("Tags name the arguments of select, record, group, define, let and given."),
			errhint("To compare, write = or >=."), node_position(checker, node));
}

/* As check_node(), but the result may be marked by asc or desc. */
Term *
check_directed(Checker *checker, SyntaxNode *node, ValueType *input)
{
	SyntaxNode *outer = checker->at;
	Term *term;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();

	checker->within = outer;
	checker->at = node;
	term = dispatch(checker, node, input);
	term->syntax = node;
	if (node->kind != SYNTAX_NAME)
		term->attribute = false;
	term->is_condition |= term->type->typid == BOOLOID && is_written_as_condition(node);
	checker->at = outer;
	return term;
}

/* The caller may change the Term, though not the query and the type that it points to. */
Term *
check_node(Checker *checker, SyntaxNode *node, ValueType *input)
{
	Term *term = check_directed(checker, node, input);

	refuse_direction(checker, term);
	return term;
}

/* As check_directed(), for a context that has use for one value, or for many. */
Term *
check_demanding(Checker *checker, SyntaxNode *node, ValueType *input, Demand demand)
{
	Demand outer = checker->demand;
	Term *term;

	checker->demand = demand;
	term = check_directed(checker, node, input);
	checker->demand = outer;
	return term;
}

/* An argument that has the combinator's own input. It is checked once, however often it is read. */
Term *
check_directed_argument(Checker *checker, const Call *call, int n)
{
	if (call->args[n] == NULL)
		call->args[n] = check_directed(checker, syntax_arg(call->syntax, n), call->input);
	return copy_term(call->args[n]);
}

Term *
check_argument(Checker *checker, const Call *call, int n)
{
	Term *term = check_directed_argument(checker, call, n);

	refuse_direction(checker, term);
	return term;
}

List *
check_arguments(Checker *checker, const Call *call, int first)
{
	List *terms = NIL;

	for (int n = first; n < list_length(call->syntax->args); n++)
		terms = lappend(terms, check_argument(checker, call, n));
	return terms;
}

List *
check_nodes(Checker *checker, List *nodes, ValueType *input)
{
	List *terms = NIL;
	ListCell *cell;

	foreach(cell, nodes)
		terms = lappend(terms, check_node(checker, lfirst(cell), input));
	return terms;
}

/* Ignoring a stray asc or desc would leave the user believing that something was sorted. */
void
refuse_direction(Checker *checker, const Term *term)
{
	const char *word = term->descending ? "desc" : "asc";
	SyntaxKind user = checker->at->kind;

	if (term->direction == NULL)
		return;
	ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
			errmsg("%s can only mark a whole key of sort, group or rank", word),
			user == SYNTAX_OPERATOR || user == SYNTAX_AND || user == SYNTAX_OR ||
					user == SYNTAX_NOT || user == SYNTAX_IN
				? errhint("Put the key in brackets: (a + b):%s.", word)
				: errhint("Write p:sort(key:%s), or p:%s:sort to sort the values themselves.", word,
						  word),
			node_position(checker, term->direction));
}

SyntaxNode *
untagged(SyntaxNode *node)
{
	return node->kind == SYNTAX_TAG ? syntax_arg(node, 0) : node;
}
