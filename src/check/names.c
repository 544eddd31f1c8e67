/*
 * names.c
 *	  What a bare name, a $parameter and a path stand for.
 *
 * The levels are aliases, what the input has, parameters, and primitives such
 * as "here". All are searched for an exact match before any for a case-blind one.
 */
#include "postgres.h"

#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/varlena.h"

#include "check/combinators.h"
#include "check/functions.h"
#include "check/links.h"
#include "check/names.h"
#include "check/node.h"
#include "check/parameters.h"
#include "check/pitfalls.h"
#include "check/suggest.h"
#include "check/surroundings.h"
#include "check/term.h"
#include "check/types.h"

bool
alias_has_ended(const Definition *alias)
{
	ListCell *cell;

	foreach(cell, alias->binders)
	{
		if (!((Binder *) lfirst(cell))->open)
			return true;
	}
	return false;
}

/* A later definition hides an earlier one of the same spelling; two spellings are a tie. */
static void
refuse_second_spelling(Checker *checker, const char *name, const char *first, const char *second)
{
	if (strcmp(first, second) != 0)
		report_ambiguous_name(
			checker, name,
			list_make2(pstrdup(quote_rabbit_name(second)), pstrdup(quote_rabbit_name(first))));
}

static Term *
use_named(const Term *definition, char *name)
{
	Term *term = copy_term(definition);

	term->name = name;
	term->step_before = NULL;
	term->attribute = false;
	return term;
}

static Term *
find_alias(Checker *checker, const char *name, ValueType *input, NameMatch match)
{
	Definition *found = NULL;

	for (Definition *alias = type_notes(input)->aliases; alias != NULL; alias = alias->next)
	{
		if (!names_match(alias->name, name, match) || alias_has_ended(alias))
			continue;
		if (found != NULL)
			refuse_second_spelling(checker, name, found->name, alias->name);
		else
			found = alias;
		if (match == MATCH_EXACT)
			break;
	}
	if (found == NULL)
		return NULL;
	checker->binders_read = list_concat_unique_ptr(checker->binders_read, found->binders);
	warn_of_moved_alias(checker, found);
	return use_named(found->term, found->name);
}

static Term *
class_term(Checker *checker, const char *name, List *classes)
{
	EntityClass *class;
	Term *term;

	if (classes == NIL)
		return NULL;
	if (list_length(classes) > 1)
	{
		List *alternatives = NIL;
		ListCell *cell;

		foreach(cell, classes)
		{
			class = lfirst(cell);
			alternatives = lappend(alternatives, pstrdup(quote_rabbit_name(class->name)));
		}
		report_ambiguous_name(checker, name, alternatives);
	}
	class = linitial(classes);
	term = new_term(checker, QUERY_CLASS, entity_type(class), CARDINALITY_PLURAL);
	term->name = class->name;
	return term;
}

static Term *
find_field(Checker *checker, const char *name, ValueType *record, NameMatch match)
{
	RecordField *found = NULL;
	int index = 0;
	ListCell *cell;

	foreach(cell, record->fields)
	{
		RecordField *field = lfirst(cell);

		if (!names_match(field->name, name, match))
			continue;
		if (found != NULL)
			refuse_second_spelling(checker, name, field->name, found->name);
		found = field;
		index = foreach_current_index(cell);
		if (match == MATCH_EXACT)
			break;
	}
	return found != NULL ? field_term(checker, record, index) : NULL;
}

QueryCardinality
column_cardinality(const ClassColumn *column)
{
	return column->not_null ? CARDINALITY_SINGULAR : CARDINALITY_OPTIONAL;
}

static Term *
member_term(Checker *checker, const char *name, ValueType *entity, List *members)
{
	Member *member;
	Term *term;

	if (members == NIL)
		return NULL;
	if (list_length(members) > 1)
		report_ambiguous_member(checker, name, entity->class, members);

	member = linitial(members);
	if (member->level == MEMBER_COLUMN)
		term = column_term(checker, entity->class, member->column);
	else if (member->level == MEMBER_FUNCTION)
		term = apply_to_input(checker, member->function, entity);
	else
		term = link_term(checker, member->link);
	term->name = member->name;
	term->step_before = NULL;
	return term;
}

static Term *
find_attribute(Checker *checker, const char *name, ValueType *input, NameMatch match)
{
	Term *term = find_alias(checker, name, input, match);

	if (term == NULL && input->kind == VALUE_VOID)
		term = class_term(checker, name, find_classes(checker->catalog, name, match));
	else if (term == NULL && input->kind == VALUE_ENTITY)
		term = member_term(checker, name, input,
						   find_members(checker->catalog, input->class, name, match));
	else if (term == NULL && input->kind == VALUE_RECORD)
		term = find_field(checker, name, input, match);
	if (term != NULL)
		term->attribute = true;
	return term;
}

static Term *
read_parameter(Checker *checker, Parameter *parameter)
{
	parameter->read = true;
	if (parameter->binder != NULL)
		checker->binders_read = list_append_unique_ptr(checker->binders_read, parameter->binder);
	return use_named(parameter->json != NULL ? json_parameter_term(checker, parameter)
											 : parameter->term,
					 parameter->name);
}

static Term *
find_parameter(Checker *checker, const char *name, NameMatch match)
{
	List *found = parameters_named(checker, name, match);
	ListCell *cell;

	if (found == NIL)
		return NULL;
	for_each_from(cell, found, 1)
		refuse_second_spelling(checker, name, ((Parameter *) linitial(found))->name,
							   ((Parameter *) lfirst(cell))->name);
	return read_parameter(checker, linitial(found));
}

/* NULL if no level has the name. */
static Term *
find_name(Checker *checker, const char *name, ValueType *input, NameMatch match)
{
	Term *term = find_attribute(checker, name, input, match);

	if (term != NULL)
		note_hidden_parameters(checker, name);
	else
		term = find_parameter(checker, name, match);
	if (term == NULL)
		term = find_primitive(checker, name, input, match);
	return term;
}

static Term *
find_any_name(Checker *checker, const char *name, ValueType *input)
{
	Term *term = find_name(checker, name, input, MATCH_EXACT);

	return term != NULL ? term : find_name(checker, name, input, MATCH_CASE_BLIND);
}

static bool
is_outer(const SyntaxNode *node)
{
	return node->kind == SYNTAX_NAME && pg_strcasecmp(node->text, "outer") == 0;
}

static Term *
find_found_link(Checker *checker, const char *name, ValueType *entity)
{
	Term *term = member_term(checker, name, entity,
							 find_found_members(checker->catalog, entity->class, name));

	if (term != NULL)
		term->attribute = true;
	return term;
}

/* The name as an attribute of the row that the values refer to, after them; else NULL. */
static Term *
step_through_key(Checker *checker, Term *values, const char *name)
{
	Term *path = NULL;
	List *alternatives = NIL;
	ListCell *cell;

	foreach(cell, links_of_values(values->type))
	{
		Link *link = lfirst(cell);
		ValueType *row = entity_type(link->target);
		Term *step = find_attribute(checker, name, row, MATCH_EXACT);

		if (step == NULL)
			step = find_attribute(checker, name, row, MATCH_CASE_BLIND);
		if (step == NULL)
			step = find_found_link(checker, name, row);
		if (step == NULL)
			continue;
		path = compose_terms(checker, referenced_rows(checker, values, link), step);
		alternatives = lappend(alternatives, link->target->name);
	}
	if (list_length(alternatives) > 1)
		ereport(ERROR, errcode(ERRCODE_AMBIGUOUS_COLUMN),
				errmsg("the name \"%s\" is ambiguous", name),
				errdetail("The column before it refers to both %s and %s.",
						  (char *) linitial(alternatives), (char *) lsecond(alternatives)),
				errhint("Follow one of its links, which rabbit_describe() lists."),
				node_position(checker, checker->at));
	return path;
}

/* Names that an earlier release did not have come after all that it had, and so hide none. */
static Term *
check_newer_name(Checker *checker, SyntaxNode *node, ValueType *input)
{
	Term *term = is_outer(node) ? read_outer(checker, find_outer(checker, NULL))
								: find_yielding_primitive(checker, node->text, input);

	if (term == NULL && input->kind == VALUE_ENTITY)
		term = find_found_link(checker, node->text, input);
	if (term == NULL &&
		(term = step_through_key(checker, here_term(checker, input), node->text)) != NULL)
		checker->through_key = node;
	if (term == NULL)
		report_unknown_name(checker, node, input);
	return term;
}

Term *
check_name(Checker *checker, SyntaxNode *node, ValueType *input)
{
	Term *term = find_any_name(checker, node->text, input);

	return term != NULL ? term : check_newer_name(checker, node, input);
}

Term *
check_parameter(Checker *checker, SyntaxNode *node)
{
	Term *term = find_parameter(checker, node->text, MATCH_EXACT);

	if (term != NULL)
		return term;
	for (Parameter *other = checker->body->parameters; other != NULL; other = other->next)
	{
		if (other->number > 0 && strcmp(psprintf("%d", other->number), node->text) == 0)
			return read_parameter(checker, other);
	}
	term = find_parameter(checker, node->text, MATCH_CASE_BLIND);
	if (term == NULL)
		report_unknown_parameter(checker, node);
	return term;
}

/* author.archive.book tells apart links to tables of one name. NULL if there is no such link. */
static Term *
find_link_into(Checker *checker, Oid schema, const char *name, ValueType *entity)
{
	return member_term(checker, name, entity,
					   find_links_into(checker->catalog, entity->class, schema, name));
}

/* The class, link or call "node" within a schema, or NULL. A class may be "required". */
static Term *
check_in_schema(Checker *checker, Oid schema, SyntaxNode *node, ValueType *input, bool required)
{
	List *classes;

	checker->at = node;
	if (node->kind == SYNTAX_CALL)
	{
		Call call = {.syntax = node, .input = input, .name = node->text};
		List *name = find_function(checker, get_namespace_name(schema), node->text);

		if (name == NIL)
			report_unknown_function(checker, &call);
		return check_function_call(checker, &call, name);
	}
	if (input->kind == VALUE_ENTITY)
		return find_link_into(checker, schema, node->text, input);
	classes = find_classes_in_schema(checker->catalog, schema, node->text, MATCH_EXACT);
	if (classes == NIL)
		classes = find_classes_in_schema(checker->catalog, schema, node->text, MATCH_CASE_BLIND);
	if (classes == NIL && required)
		report_unknown_class(checker, node, schema);
	return class_term(checker, node->text, classes);
}

/* The step before *index is "outer". Each further one goes out an argument more. */
static Term *
check_outer_steps(Checker *checker, List *steps, int *index)
{
	Outer *outer = find_outer(checker, NULL);

	while (*index < list_length(steps) && is_outer(list_nth(steps, *index)) &&
		   find_attribute(checker, "outer", outer->call->input, MATCH_CASE_BLIND) == NULL)
	{
		checker->at = list_nth(steps, (*index)++);
		outer = find_outer(checker, outer);
	}
	checker->after_outer = outer;
	checker->step_after_outer = *index < list_length(steps) ? list_nth(steps, *index) : NULL;
	return read_outer(checker, outer);
}

/*
 * Checks the step at *index of a path. Two steps make one if they are a schema and a class, link
 * or function in it; that reading is tried only where the ordinary one would fail.
 */
static Term *
check_step(Checker *checker, List *steps, int *index, ValueType *input)
{
	SyntaxNode *step = list_nth(steps, (*index)++);
	SyntaxNode *next = *index < list_length(steps) ? list_nth(steps, *index) : NULL;
	SyntaxNode *path = checker->at;
	bool may_be_schema =
		next != NULL &&
		(next->kind == SYNTAX_NAME ? input->kind == VALUE_VOID || input->kind == VALUE_ENTITY
								   : next->kind == SYNTAX_CALL && !next->piped);
	List *schemas = NIL;
	Term *term;
	Term *qualified = NULL;

	if (step->kind != SYNTAX_NAME || next == NULL || !(may_be_schema || is_outer(step)))
		return check_directed(checker, step, input);

	checker->within = path;
	checker->at = step;
	term = find_any_name(checker, step->text, input);
	if (may_be_schema && (term == NULL || (next->kind == SYNTAX_NAME && input->kind == VALUE_VOID)))
		schemas = find_schemas(step->text, MATCH_EXACT);
	if (may_be_schema && term == NULL && schemas == NIL)
		schemas = find_schemas(step->text, MATCH_CASE_BLIND);
	if (list_length(schemas) > 1)
	{
		List *alternatives = NIL;
		ListCell *cell;

		foreach(cell, schemas)
			alternatives = lappend(alternatives, get_namespace_name(lfirst_oid(cell)));
		report_ambiguous_name(checker, step->text, alternatives);
	}

	if (schemas != NIL && (term == NULL || find_any_name(checker, next->text, term->type) == NULL))
		qualified = check_in_schema(checker, linitial_oid(schemas), next, input, term == NULL);
	checker->at = step;
	if (term == NULL && qualified == NULL)
		term = is_outer(step) ? check_outer_steps(checker, steps, index)
							  : check_newer_name(checker, step, input);
	checker->at = path;
	if (qualified == NULL)
		return term;
	(*index)++;
	return qualified;
}

/*
 * x::ext.vector(3) parses as a cast to "ext" and a further step. If it is one cast, returns that.
 */
static SyntaxNode *
qualified_cast(Checker *checker, const SyntaxNode *cast, const SyntaxNode *next)
{
	StringInfoData name;
	List *parts;
	SyntaxNode *merged;
	ListCell *cell;

	if (cast->kind != SYNTAX_CAST || cast->bracketed || next->bracketed ||
		(next->kind != SYNTAX_NAME && next->kind != SYNTAX_CALL) ||
		!SplitIdentifierString(pstrdup(cast->text), '.', &parts) || list_length(parts) != 1 ||
		OidIsValid(TypenameGetTypid(linitial(parts))) ||
		find_schemas(linitial(parts), MATCH_EXACT) == NIL)
		return NULL;

	depend_on_type_name(checker->catalog, linitial(parts));
	initStringInfo(&name);
	appendStringInfo(&name, "%s.%s", cast->text,
					 next->quoted ? quote_identifier(next->text) : next->text);
	foreach(cell, next->args)
	{
		SyntaxNode *modifier = lfirst(cell);

		if (modifier->kind != SYNTAX_NUMBER && modifier->kind != SYNTAX_NAME)
			return NULL;
		appendStringInfo(&name, "%s%s%s", foreach_current_index(cell) == 0 ? "(" : ", ",
						 modifier->quoted ? quote_identifier(modifier->text) : modifier->text,
						 lnext(next->args, cell) == NULL ? ")" : "");
	}
	merged = palloc(sizeof(SyntaxNode));
	*merged = *cast;
	merged->text = name.data;
	return merged;
}

Term *
check_path(Checker *checker, SyntaxNode *node, ValueType *input)
{
	List *steps = NIL;
	int index = 0;
	SyntaxNode *cast;
	Term *term;

	do
	{
		steps = lcons(syntax_arg(node, 1), steps);
		node = syntax_arg(node, 0);
	} while (node->kind == SYNTAX_COMPOSE);
	cast = qualified_cast(checker, node, linitial(steps));
	steps = cast != NULL ? lcons(cast, list_delete_first(steps)) : lcons(node, steps);

	term = check_step(checker, steps, &index, input);
	while (index < list_length(steps))
	{
		Surroundings before = enter_step(checker, term);
		Term *step;

		checker->through_key = NULL;
		checker->step = list_nth(steps, index);
		refuse_direction(checker, term);
		warn_of_quoted_attribute(checker, checker->step, term->type);
		step = check_step(checker, steps, &index, term->type);

		/*
		 * With the steps before it at hand, it can follow the link instead of looking for a value.
		 */
		if (checker->through_key == list_nth(steps, index - 1))
			term = step_through_key(checker, term, checker->through_key->text);
		else
			term = compose_terms(checker, term, step);
		leave(checker, before);
	}
	return term;
}
