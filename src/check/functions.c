/*
 * functions.c
 *	  Calls of the server's functions, resolved by its own rules.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_coerce.h"
#include "parser/scansup.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"

#include "check/aggregates.h"
#include "check/arguments.h"
#include "check/functions.h"
#include "check/inline.h"
#include "check/links.h"
#include "check/literals.h"
#include "check/node.h"
#include "check/suggest.h"
#include "check/template.h"
#include "check/term.h"
#include "check/types.h"
#include "check/unify.h"

/* A hint lists no more of a function's forms than this. */
#define MAX_LISTED_FORMS 6

static FuncCandidateList
all_forms(List *name)
{
	return FuncnameGetCandidates(name, -1, NIL, false, false, false, false);
}

static List *
existing_name(const char *schema, const char *name)
{
	List *qualified = list_make1(makeString((char *) name));

	if (schema != NULL)
		qualified = lcons(makeString((char *) schema), qualified);
	return strlen(name) < NAMEDATALEN && all_forms(qualified) != NULL ? qualified : NIL;
}

/* The name as the catalog spells it, or NIL. Without a schema, the search_path is searched. */
List *
find_function(Checker *checker, const char *schema, const char *name)
{
	List *found = existing_name(schema, name);
	List *spellings;

	if (found == NIL)
		found = existing_name(schema, downcase_identifier(name, (int) strlen(name), false, false));
	if (found != NIL || schema != NULL)
		return found;

	spellings = find_function_names(name, MATCH_CASE_BLIND);
	if (list_length(spellings) > 1)
		report_ambiguous_name(checker, name, spellings);
	return spellings != NIL ? existing_name(NULL, linitial(spellings)) : NIL;
}

/* With "packed", the last argument is the array of a VARIADIC function. */
static void
look_up_function(Overload *overload, List *name, int nargs, Oid *types, bool packed)
{
	List *samples = NIL;

	for (int i = 0; i < nargs; i++)
		samples = lappend(samples, makeConst(types[i], -1, InvalidOid, -1, (Datum) 0, true, false));
	overload->code = func_get_detail(
		name, samples, overload->arg_names, nargs, types, !packed, true, false, &overload->funcid,
		&overload->result_type, &overload->returns_set, &overload->nvariadic,
		&overload->variadic_type, &overload->declared_types, &overload->defaults);
	overload->packed = packed;
}

static bool
overload_found(const Overload *overload)
{
	return overload->code != FUNCDETAIL_NOTFOUND && overload->code != FUNCDETAIL_MULTIPLE;
}

static bool
has_one_variadic(const Overload *overload)
{
	return overload->nvariadic == 1 && overload->variadic_type != ANYOID;
}

/* There is no word VARIADIC: an array in the last place stands for the values, if it must. */
static Overload
resolve_function(List *name, List *arg_names, int nargs, Oid *types)
{
	Overload spread = {.arg_names = arg_names};
	Overload packed = spread;

	if (nargs > FUNC_MAX_ARGS)
		return spread;
	look_up_function(&spread, name, nargs, types, false);
	if (nargs == 0 ||
		(overload_found(&spread) &&
		 !(has_one_variadic(&spread) && IsPolymorphicType(spread.variadic_type))) ||
		!(type_is_array_domain(types[nargs - 1]) ||
		  (arg_names != NIL && types[nargs - 1] == UNKNOWNOID)))
		return spread;
	look_up_function(&packed, name, nargs, types, true);
	return overload_found(&packed) && OidIsValid(packed.variadic_type) ? packed : spread;
}

Overload *
choose_overload(List *name, List *args, List *arg_names)
{
	Overload *overload = palloc(sizeof(Overload));

	*overload = resolve_function(name, arg_names, list_length(args), operand_types(args));
	overload->args = args;
	return overload;
}

static bool
takes_json_array(const Overload *overload)
{
	switch (overload->code == FUNCDETAIL_NORMAL ? overload->funcid : InvalidOid)
	{
		case F_JSON_ARRAY_ELEMENTS:
		case F_JSON_ARRAY_ELEMENTS_TEXT:
		case F_JSON_ARRAY_LENGTH:
		case F_JSON_POPULATE_RECORDSET:
		case F_JSONB_ARRAY_ELEMENTS:
		case F_JSONB_ARRAY_ELEMENTS_TEXT:
		case F_JSONB_ARRAY_LENGTH:
		case F_JSONB_POPULATE_RECORDSET:
			return true;
		default:
			return false;
	}
}

static Match
match_function(const Resolver *resolver, int nargs, Oid *types)
{
	Overload overload = resolve_function(resolver->name, resolver->arg_names, nargs, types);

	return (Match){.found = overload_found(&overload),
				   .variadic = has_one_variadic(&overload),
				   .json_array = takes_json_array(&overload),
				   .declared =
					   overload.code == FUNCDETAIL_COERCION ? types : overload.declared_types};
}

/* As choose_overload(), with the arguments read as fit_arguments() finds best. */
Overload *
fit_overload(Checker *checker, List *name, List *args, List *arg_names, int values)
{
	Resolver resolver = {match_function, name, arg_names};

	return choose_overload(name, fit_arguments(checker, &resolver, args, values), arg_names);
}

/* Where SQL would find no type for to_jsonb('a'), take text. */
static void
default_to_text(Checker *checker, const Overload *overload, List *operands)
{
	ListCell *cell;

	foreach(cell, operands)
	{
		if (IsPolymorphicTypeFamily1(overload->declared_types[foreach_current_index(cell)]) &&
			exprType(lfirst(cell)) != UNKNOWNOID)
			return;
	}
	foreach(cell, operands)
	{
		Oid declared = overload->declared_types[foreach_current_index(cell)];

		if (declared == ANYELEMENTOID || declared == ANYNONARRAYOID)
			lfirst(cell) = finish_expression(checker, lfirst(cell));
	}
}

static List *
pack_variadic(Checker *checker, Overload *overload, List *operands)
{
	int fixed = list_length(operands) - overload->nvariadic;
	ArrayExpr *array = makeNode(ArrayExpr);

	array->elements = list_copy_tail(operands, fixed);
	array->element_typeid = exprType(linitial(array->elements));
	array->array_typeid = get_array_type(array->element_typeid);
	array->location = -1;
	if (!OidIsValid(array->array_typeid))
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("%s cannot take several values of type %s", get_func_name(overload->funcid),
					   format_type_be(array->element_typeid)),
				node_position(checker, checker->at));
	overload->packed = true;
	return lappend(list_truncate(operands, fixed), array);
}

/* The names stay in the call, so that the server fills in the defaults of those left out. */
static List *
name_operands(const Overload *overload, List *operands)
{
	int first = list_length(operands) - list_length(overload->arg_names);
	ListCell *cell;

	for_each_from(cell, operands, first)
	{
		NamedArgExpr *named = makeNode(NamedArgExpr);

		named->arg = lfirst(cell);
		named->name = list_nth(overload->arg_names, foreach_current_index(cell) - first);
		named->argnumber = -1;
		named->location = -1;
		lfirst(cell) = named;
	}
	return operands;
}

static bool
refuse_volatile_calls(Node *node, void *checker)
{
	if (node == NULL)
		return false;
	check_functions_in_node(node, refuse_volatile, checker);
	return expression_tree_walker(node, refuse_volatile_calls, checker);
}

/* What stands for each of the args from the one at "first" on. */
List *
overload_operands(Checker *checker, Template *template, const Overload *overload, int first)
{
	List *operands = NIL;
	ListCell *cell;

	for_each_from(cell, overload->args, first)
	{
		Term *arg = as_argument(checker, lfirst(cell),
								overload->declared_types[foreach_current_index(cell)]);

		operands = lappend(operands, template_operand(checker, template, arg));
	}
	return operands;
}

/* Converts the operands to the declared types, and resolves a polymorphic result_type. */
List *
overload_arguments(Checker *checker, Overload *overload, List *operands)
{
	List *all;
	Oid *actual;
	ParseCallbackState position;
	ListCell *cell;

	refuse_volatile_calls((Node *) overload->defaults, checker);
	default_to_text(checker, overload, operands);
	all = list_concat_copy(operands, overload->defaults);
	actual = palloc(sizeof(Oid) * list_length(all));
	foreach(cell, all)
		actual[foreach_current_index(cell)] = exprType(lfirst(cell));

	setup_parser_errposition_callback(&position, checker->body->pstate, checker->at->location);
	overload->result_type = enforce_generic_type_consistency(
		actual, overload->declared_types, list_length(all), overload->result_type, false);
	cancel_parser_errposition_callback(&position);

	foreach(cell, operands)
	{
		int i = foreach_current_index(cell);

		if (actual[i] == RECORDOID && overload->declared_types[i] != RECORDOID &&
			type_is_rowtype(overload->declared_types[i]))
			ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
					errmsg("%s needs a value of type %s, not a record that the query builds",
						   get_func_name(overload->funcid),
						   format_type_be(overload->declared_types[i])),
					errhint("Cast the record to that type."),
					term_position(checker, list_nth(overload->args, i)));
	}
	make_fn_arguments(checker->body->pstate, operands, actual, overload->declared_types);

	if (overload->arg_names != NIL)
		return name_operands(overload, operands);
	if (!overload->packed && overload->nvariadic > 0 && overload->variadic_type != ANYOID)
		return pack_variadic(checker, overload, operands);
	return operands;
}

static char *
list_forms(List *name)
{
	StringInfoData forms;
	int count = 0;

	initStringInfo(&forms);
	for (FuncCandidateList form = all_forms(name); form != NULL; form = form->next)
	{
		if (++count > MAX_LISTED_FORMS)
			return NULL;
		appendStringInfo(&forms, "%s%s", count > 1 ? ", " : "",
						 func_signature_string(name, form->nargs, NIL, form->args));
	}
	return count > 0 ? forms.data : NULL;
}

static void
report_no_overload(Checker *checker, const char *name, const Overload *overload)
{
	char *forms = list_forms(list_make1(makeString((char *) name)));
	Term *first = overload->args != NIL ? linitial(overload->args) : NULL;
	StringInfoData types;
	ListCell *cell;

	if (list_length(overload->args) > FUNC_MAX_ARGS)
		ereport(ERROR, errcode(ERRCODE_TOO_MANY_ARGUMENTS),
				errmsg("cannot pass more than %d arguments to a function", FUNC_MAX_ARGS),
				node_position(checker, checker->at));

	initStringInfo(&types);
	foreach(cell, overload->args)
	{
		int named = foreach_current_index(cell) - list_length(overload->args) +
					list_length(overload->arg_names);

		appendStringInfoString(&types, types.len > 0 ? ", " : "");
		if (named >= 0)
			appendStringInfo(&types, "%s => ", (char *) list_nth(overload->arg_names, named));
		appendStringInfoString(&types, type_label(((Term *) lfirst(cell))->type));
	}
	if (overload->code == FUNCDETAIL_MULTIPLE)
		ereport(ERROR, errcode(ERRCODE_AMBIGUOUS_FUNCTION),
				errmsg("function %s(%s) has several meanings here", name, types.data),
				errhint("Say which type you mean with a cast, as in \"2024-01-31\"::date."),
				node_position(checker, checker->at));
	ereport(
		ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
		errmsg("function %s(%s) does not exist", name, types.data),
		forms != NULL ? errdetail("Its forms are: %s.", forms) : 0,
		first != NULL && checker->at->piped && has_attribute(checker, first->type, name)
			? errhint("For the attribute, write a dot before it, not a colon.")
		: first != NULL && first->type->kind != VALUE_SCALAR
			? errhint("Pass one of its attributes, as in %s(%s.x).", name, term_label(first, "p"))
			: errhint("Check the arguments, or convert one with a cast such as x::numeric."),
		node_position(checker, checker->at));
}

static Term *
call_function(Checker *checker, Overload *overload)
{
	Template template = {0};
	List *operands = overload_operands(checker, &template, overload, 0);
	bool strict = overload->nvariadic == 0 && func_strict(overload->funcid);
	FuncExpr *call;
	Term *term;

	operands = overload_arguments(checker, overload, operands);
	call = makeFuncExpr(overload->funcid, overload->result_type, operands, InvalidOid, InvalidOid,
						COERCE_EXPLICIT_CALL);
	call->funcretset = overload->returns_set;
	call->funcvariadic = overload->packed;
	if (!call->funcretset && call->funcresulttype != RECORDOID)
		return missing_if_operand_is(template_term(checker, QUERY_SCALAR, &template, (Node *) call),
									 overload->args, strict);

	/* A record of OUT parameters is read as a set of one row. */
	term = template_term(checker, QUERY_SET_FUNCTION, &template, (Node *) call);
	if (!call->funcretset && operands_cardinality(checker, template.args) != CARDINALITY_PLURAL)
		term = wrap_term(checker, QUERY_FIRST, term, CARDINALITY_OPTIONAL);
	return missing_if_operand_is(term, overload->args, strict);
}

static Term *
apply_overload(Checker *checker, const char *name, Overload *overload, ValueType *input)
{
	Term *body;

	if (list_length(overload->args) == 1)
		depend_on_type_name(checker->catalog, name);
	if (overload->code == FUNCDETAIL_COERCION)
		return cast_term(checker, linitial(overload->args), overload->result_type, -1,
						 COERCION_EXPLICIT);
	if (overload->code == FUNCDETAIL_PROCEDURE)
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("%s is a procedure, which a query cannot call", name),
				node_position(checker, checker->at));
	if (overload->code == FUNCDETAIL_WINDOWFUNC)
		ereport(
			ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
			errmsg("%s is a window function of SQL, which Rabbit does not call", name),
			errhint(
				"Use the input flow: previous.x, next.x, before and around reach the other values."),
			node_position(checker, checker->at));
	if (overload->code != FUNCDETAIL_NORMAL)
		report_no_overload(checker, name, overload);

	refuse_volatile(overload->funcid, checker);
	body = overload->funcid >= FirstNormalObjectId ? expand_call(checker, overload, input) : NULL;
	return body != NULL ? body : call_function(checker, overload);
}

/* A function of pg_catalog that the language is defined by. */
Term *
apply_builtin(Checker *checker, const char *name, List *args)
{
	List *qualified = list_make2(makeString("pg_catalog"), makeString((char *) name));

	return apply_overload(checker, name, fit_overload(checker, qualified, args, NIL, NO_VALUES),
						  NULL);
}

/* A function used as an attribute of the input entity. */
Term *
apply_to_input(Checker *checker, Oid funcid, ValueType *input)
{
	Term *body = expand_row_function(checker, funcid, input);
	Overload overload = {.code = FUNCDETAIL_NORMAL, .funcid = funcid};
	int nargs;

	if (body != NULL)
		return body;
	overload.args = list_make1(here_term(checker, input));
	overload.result_type = get_func_signature(funcid, &overload.declared_types, &nargs);
	overload.returns_set = get_func_retset(funcid);
	return call_function(checker, &overload);
}

/*
 * For a combinator that has nothing to do with a single value: NULL if no such function takes it.
 */
Term *
try_server_function(Checker *checker, const char *name, Term *arg)
{
	Overload *overload;
	Term *term;

	if (term_is_plural(arg) || arg->type->kind != VALUE_SCALAR)
		return NULL;
	overload = fit_overload(checker, list_make1(makeString((char *) name)), list_make1(arg), NIL,
							NO_VALUES);
	if (overload->code != FUNCDETAIL_NORMAL)
		return NULL;
	term = call_function(checker, overload);
	term->name = (char *) name;
	return term;
}

/* The tags of the arguments that are passed by name. */
static List *
argument_names(Checker *checker, const SyntaxNode *call)
{
	List *names = NIL;
	ListCell *cell;

	foreach(cell, call->args)
	{
		SyntaxNode *arg = lfirst(cell);
		ListCell *earlier;

		if (arg->kind != SYNTAX_TAG && names != NIL)
			ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
					errmsg("an argument without a name cannot follow a named one"),
					node_position(checker, arg));
		if (arg->kind != SYNTAX_TAG || list_length(names) > FUNC_MAX_ARGS)
			continue;
		foreach(earlier, names)
		{
			if (strcmp(lfirst(earlier), arg->text) == 0)
				ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
						errmsg("the argument \"%s\" is given twice", arg->text),
						node_position(checker, arg));
		}
		names = lappend(names, arg->text);
	}
	return names;
}

/* Whether only the type of a missing argument could tell the server what is meant. */
static bool
missing_leaves_call_open(const Overload *overload)
{
	bool open = false;
	ListCell *cell;

	if (overload->code != FUNCDETAIL_NORMAL)
		return overload->code == FUNCDETAIL_MULTIPLE && has_missing_term(overload->args);
	foreach(cell, overload->args)
	{
		Oid declared = overload->declared_types[foreach_current_index(cell)];

		open |= term_is_missing(lfirst(cell)) && IsPolymorphicType(declared) &&
				declared != ANYELEMENTOID && declared != ANYNONARRAYOID;
	}
	return open;
}

/* unnest(null) has several meanings, but is missing in each of them. NULL for other calls. */
static Term *
try_missing_result(Checker *checker, List *name, const Overload *overload)
{
	QueryCardinality cardinality = CARDINALITY_OPTIONAL;
	bool no_values = false;
	ListCell *cell;

	if (!missing_leaves_call_open(overload))
		return NULL;
	foreach(cell, overload->args)
		no_values |= term_is_missing(lfirst(cell)) && term_is_plural(lfirst(cell));
	for (FuncCandidateList form = FuncnameGetCandidates(
			 name, list_length(overload->args), overload->arg_names, true, true, false, false);
		 form != NULL; form = form->next)
	{
		if (!OidIsValid(form->oid) ||
			(overload->code == FUNCDETAIL_NORMAL && form->oid != overload->funcid))
			continue;
		if (!no_values && !func_strict(form->oid))
			return NULL;
		if (get_func_retset(form->oid))
			cardinality = CARDINALITY_PLURAL;
	}
	return missing_result(checker, Max(cardinality, operands_cardinality(checker, overload->args)));
}

/* unnest([]) gives no values, so the type that its elements got for want of any is a guess. */
static void
guess_elements_of_nothing(Term *result, const Overload *overload, List *written)
{
	Oid declared =
		overload->code == FUNCDETAIL_NORMAL ? get_func_rettype(overload->funcid) : InvalidOid;

	if (list_length(written) == 1 && declared == ANYELEMENTOID &&
		overload->funcid < FirstNormalObjectId)
		missing_if_operand_is(result, written, false);
}

static bool
names_an_aggregate(List *name)
{
	for (FuncCandidateList form = all_forms(name); form != NULL; form = form->next)
	{
		if (get_func_prokind(form->oid) == PROKIND_AGGREGATE)
			return true;
	}
	return false;
}

/* The call with rows for the keys among its arguments, one or all, if a function takes those. */
static Overload *
fit_rows_for_keys(Checker *checker, List *name, Overload *failed)
{
	List *all = list_copy(failed->args);
	ListCell *cell;

	foreach(cell, failed->args)
	{
		List *links = links_of_values(((Term *) lfirst(cell))->type);
		List *one = list_copy(failed->args);
		Overload *overload;

		if (list_length(links) != 1)
			continue;
		lfirst(list_nth_cell(all, foreach_current_index(cell))) =
			lfirst(list_nth_cell(one, foreach_current_index(cell))) =
				referenced_rows(checker, lfirst(cell), linitial(links));
		overload = fit_overload(checker, name, one, failed->arg_names, NO_VALUES);
		if (overload->code != FUNCDETAIL_NORMAL)
			overload = fit_overload(checker, name, list_copy(all), failed->arg_names, NO_VALUES);
		if (overload->code == FUNCDETAIL_NORMAL)
			return overload;
	}
	return failed;
}

/* Unless it is "required", the result is NULL where no function of the name fits. */
static Term *
call_by_name(Checker *checker, const Call *call, List *name, bool required)
{
	List *arg_names = argument_names(checker, call->syntax);
	bool aggregate = call->syntax->args != NIL && arg_names == NIL && names_an_aggregate(name);
	List *args = NIL;
	Term *term = NULL;
	ListCell *cell;

	foreach(cell, call->syntax->args)
	{
		args = lappend(args,
					   check_demanding(checker, untagged(lfirst(cell)), call->input,
									   aggregate && args == NIL ? DEMAND_MANY : checker->demand));
		refuse_direction(checker, llast(args));
	}

	if (aggregate && choose_overload(name, args, NIL)->code != FUNCDETAIL_NORMAL)
		term = try_aggregate(checker, name, args);
	if (term == NULL)
	{
		Overload *overload = fit_overload(checker, name, args, arg_names, NO_VALUES);

		if (!required &&
			(overload->code == FUNCDETAIL_NOTFOUND || overload->code == FUNCDETAIL_WINDOWFUNC))
			return NULL;
		if (overload->code == FUNCDETAIL_NOTFOUND)
			overload = fit_rows_for_keys(checker, name, overload);
		term = try_missing_result(checker, name, overload);
		if (term == NULL)
			term = apply_overload(checker, strVal(llast(name)), overload, call->input);
		guess_elements_of_nothing(term, overload, args);
	}
	term->name = strVal(llast(name));
	term->step_before = NULL;
	return term;
}

/* "name" is what find_function() gave. */
Term *
check_function_call(Checker *checker, const Call *call, List *name)
{
	return call_by_name(checker, call, name, true);
}

/* Whether the arguments are written as those of a function could be. */
static bool
looks_like_function_call(const SyntaxNode *call)
{
	bool named = false;
	ListCell *cell;

	foreach(cell, call->args)
	{
		SyntaxNode *arg = untagged(lfirst(cell));

		if (arg->kind == SYNTAX_STAR || (named && arg == lfirst(cell)) ||
			(arg->kind == SYNTAX_CALL && !arg->quoted &&
			 (pg_strcasecmp(arg->text, "asc") == 0 || pg_strcasecmp(arg->text, "desc") == 0)))
			return false;
		named = arg != lfirst(cell);
	}
	return true;
}

/*
 * The server's own percent_rank(p, x) and cume_dist(p, x) place x among the values of p. With one
 * value for p, they would also take any two keys of a rank.
 */
static bool
is_hypothetical_rank(Checker *checker, const Call *call, const Term *first)
{
	return list_length(call->syntax->args) == 2 &&
		   (term_is_plural(first) ||
			check_node(checker, syntax_arg(call->syntax, 1), call->input)->constant);
}

/*
 * The other arguments of a combinator may mean nothing to a function, so the first one goes first.
 */
static bool
some_form_may_fit(Checker *checker, const Call *call, List *name)
{
	int nargs = list_length(call->syntax->args);
	List *arg_names = argument_names(checker, call->syntax);
	bool aggregate = nargs == 1 && arg_names == NIL && names_an_aggregate(name);
	Term *first = NULL;

	for (FuncCandidateList form = FuncnameGetCandidates(name, aggregate ? -1 : nargs, arg_names,
														!aggregate, !aggregate, false, false);
		 form != NULL; form = form->next)
	{
		bool builtin = OidIsValid(form->oid) && form->oid < FirstNormalObjectId;
		Oid typid;

		if (builtin && (nargs < 2 || get_func_prokind(form->oid) == PROKIND_WINDOW))
			continue;
		if (nargs == 0 || aggregate)
			return true;
		if (first == NULL)
			first = check_directed(checker, untagged(syntax_arg(call->syntax, 0)), call->input);
		typid = operand_type(first);
		if (builtin ? is_hypothetical_rank(checker, call, first)
					: first->pending != NULL || term_is_built_record(first) ||
						  names_an_aggregate(name) ||
						  can_coerce_type(1, &typid, form->args, COERCION_IMPLICIT))
			return true;
	}
	return false;
}

/* As check_function_call(), for a name that is also a combinator's. NULL if no function fits. */
Term *
try_function_call(Checker *checker, const Call *call, List *name)
{
	return looks_like_function_call(call->syntax) && some_form_may_fit(checker, call, name)
			   ? call_by_name(checker, call, name, false)
			   : NULL;
}
