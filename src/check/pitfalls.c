/*
 * pitfalls.c
 *	  Queries that are well typed, yet almost surely not what the user meant.
 */
#include "postgres.h"

#include "catalog/pg_type.h"

#include "check/parameters.h"
#include "check/pitfalls.h"
#include "check/records.h"
#include "check/suggest.h"
#include "check/surroundings.h"
#include "check/term.h"
#include "check/types.h"

/* A node may be checked twice, to see whether a function fits it. */
static bool
is_first_warning(Checker *checker, const SyntaxNode *node)
{
	bool first = !list_member_int(checker->body->warned, node->location);

	checker->body->warned = list_append_unique_int(checker->body->warned, node->location);
	return first;
}

static int
slip_level(const Checker *checker)
{
	return checker->quiet ? DEBUG1 : WARNING;
}

/* If the term is a plain path that starts with "here", the rest of it. */
static const char *
path_after_here(const Term *term)
{
	const char *label = term_label(term, "");
	const TypedQuery *start = term->query;

	while (start != NULL && start->kind == QUERY_COMPOSE)
		start = query_arg(start, 0);
	return start != NULL && start->kind == QUERY_HERE && pg_strncasecmp(label, "here.", 5) == 0
			   ? label + 5
			   : NULL;
}

/* x = here.x takes "here" for the row that an inner query started from. */
static void
warn_of_comparison_with_here(Checker *checker, const Term *plain, const Term *other)
{
	const char *path = path_after_here(other);
	const Outer *outer = checker->body->surroundings.outer;
	const SyntaxNode *step = plain->syntax;

	if (path == NULL || pg_strcasecmp(path, term_label(plain, "")) != 0 ||
		!is_first_warning(checker, other->syntax))
		return;
	while (step->kind == SYNTAX_COMPOSE)
		step = syntax_arg(step, 0);
	ereport(
		slip_level(checker), errcode(ERRCODE_WARNING), errmsg("%s is compared with itself", path),
		errdetail(
			"here.%s is the same as %s. The row that an inner query starts from is called outer.",
			path, path),
		outer != NULL && outer->call->input->kind != VALUE_VOID &&
				has_attribute(checker, outer->call->input, step->text)
			? errhint("Write outer.%s.", path)
			: 0,
		term_position(checker, other));
}

/*
 * What was meant is almost always a parameter, which the attribute hides or which was not passed.
 */
void
refuse_self_comparison(Checker *checker, const Term *left, const Term *right)
{
	const SyntaxNode *written;

	warn_of_comparison_with_here(checker, left, right);
	warn_of_comparison_with_here(checker, right, left);
	if (!left->attribute || !right->attribute || strcmp(left->name, right->name) != 0)
		return;
	written =
		strcmp(left->syntax->text, left->name) != 0 && strcmp(right->syntax->text, right->name) == 0
			? left->syntax
			: right->syntax;
	ereport(ERROR, errcode(ERRCODE_UNDEFINED_PARAMETER),
			errmsg("\"%s\" is compared with itself", left->name),
			errdetail("Both sides name the same attribute."),
			errhint("If one side is meant to be a parameter, write it as $%s.",
					quote_rabbit_name(written->text)),
			node_position(checker, written));
}

bool
looks_like_logic(const char *name)
{
	return strcmp(name, "&&") == 0 || strcmp(name, "||") == 0;
}

/* a = "x" || b = "y" reads as a chain around "x" || b, which nobody means. */
void
warn_of_false_chain(Checker *checker, const SyntaxNode *middle)
{
	if (middle->kind == SYNTAX_OPERATOR && !middle->bracketed && looks_like_logic(middle->text))
		ereport(
			slip_level(checker), errcode(ERRCODE_WARNING),
			errmsg("%s does not combine conditions", middle->text),
			errhint("Write %c instead. If %s is meant, put brackets around it and its operands.",
					middle->text[0], middle->text),
			node_position(checker, middle));
}

static bool
is_column_or_field(const ValueType *type, const char *name)
{
	ListCell *cell;

	for (int i = 0; type->kind == VALUE_ENTITY && i < type->class->ncolumns; i++)
	{
		if (strcmp(type->class->columns[i].name, name) == 0)
			return true;
	}
	foreach(cell, type->fields)
	{
		if (strcmp(((RecordField *) lfirst(cell))->name, name) == 0)
			return true;
	}
	return false;
}

/*
 * SQL quotes a name as Rabbit quotes text. As a key or a step of a path, such text would be a
 * constant, and the answer would look right.
 */
void
warn_of_quoted_attribute(Checker *checker, SyntaxNode *node, const ValueType *input)
{
	if (node->kind == SYNTAX_STRING && !node->bracketed && is_column_or_field(input, node->text))
		ereport(slip_level(checker), errcode(ERRCODE_WARNING),
				errmsg("\"%s\" in quotes is text, not the attribute of that name", node->text),
				errhint("For the attribute, write %s. For the text, put it in brackets.",
						quote_rabbit_name(node->text)),
				node_position(checker, node));
}

/* select(name, salary:desc) leaves the records in the order that they came in. */
void
warn_of_directed_field(Checker *checker, const Term *field)
{
	if (field->direction != NULL)
		ereport(slip_level(checker), errcode(ERRCODE_WARNING),
				errmsg("%s in a field does not sort by itself", field->descending ? "desc" : "asc"),
				errdetail("It only sets the direction of a later sort by that field."),
				errhint("Write p:sort(key:%s).", field->descending ? "desc" : "asc"),
				node_position(checker, field->direction));
}

/* salary > mean(salary) compares each salary with itself. */
void
warn_of_single_value(Checker *checker, const Call *call, const Term *values)
{
	const char *name = term_label(values, "x");

	if (!values->attribute || term_is_plural(values) || call->input->kind == VALUE_VOID)
		return;
	ereport(slip_level(checker), errcode(ERRCODE_WARNING),
			errmsg("%s has only one value to work on here", call->name),
			errdetail("Each %s has one %s.",
					  call->input->kind == VALUE_ENTITY ? type_label(call->input) : "record", name),
			strcmp(call->name, "sort") == 0
				? errhint("To sort by it, write a colon before sort: p:sort(%s).", name)
				: errhint("For that of all the inputs, write %s(around.%s).", call->name, name),
			node_position(checker, call->syntax));
}

bool
is_written_as_condition(const SyntaxNode *node)
{
	return node->kind == SYNTAX_OPERATOR || node->kind == SYNTAX_IN || node->kind == SYNTAX_AND ||
		   node->kind == SYNTAX_OR || node->kind == SYNTAX_NOT || node->kind == SYNTAX_IS_NULL ||
		   node->kind == SYNTAX_IS_DISTINCT;
}

/* count(p.x > 1) counts the false answers as well. */
void
warn_of_counted_condition(Checker *checker, const Call *call, const Term *values)
{
	if (!values->is_condition || !is_first_warning(checker, call->syntax))
		return;
	ereport(slip_level(checker), errcode(ERRCODE_WARNING),
			errmsg("%s takes a false answer for a value, like a true one", call->name),
			call->variant == AGGREGATE_COUNT
				? errhint("To count where the condition holds, write count(p:filter(condition)).")
				: errhint("To ask if the condition ever holds, write any(condition)."),
			node_position(checker, call->syntax));
}

/* In a group, count(position) is SQL's way to count the members. */
void
warn_of_counted_key(Checker *checker, const Call *call, const Term *values)
{
	if (group_key_index(call->input, values) >= 0 && is_first_warning(checker, call->syntax))
		ereport(slip_level(checker), errcode(ERRCODE_WARNING),
				errmsg("count of a group's key is never more than 1"),
				errhint("To count the members, write count(%s).",
						quote_rabbit_name(((RecordField *) llast(call->input->fields))->name)),
				node_position(checker, call->syntax));
}

/* "meant" is the call as it would say that the whole flow is meant. */
void
warn_of_crossing_flow(Checker *checker, const Call *call, const char *meant)
{
	if (current_flow(checker)->crosses && is_first_warning(checker, call->syntax))
		ereport(
			slip_level(checker), errcode(ERRCODE_WARNING),
			errmsg("%s runs across the parents of these values", call->name),
			errdetail(
				"Its flow has the values of every parent, not only those of the current one."),
			errhint(
				"To start again for each parent, end the inner query with :frame. To run across them, write %s.",
				meant),
			node_position(checker, call->syntax));
}

void
warn_of_moved_alias(Checker *checker, const Definition *alias)
{
	bits8 reads = alias->term->reads;

	if ((reads & READS_MEMBERS) != 0 &&
		!same_flow(alias->flow, current_flow(checker), (reads & READS_ORDER) != 0) &&
		is_first_warning(checker, checker->at))
		ereport(
			slip_level(checker), errcode(ERRCODE_WARNING),
			errmsg("%s is computed again here, in another flow", quote_rabbit_name(alias->name)),
			errdetail(
				"An alias stands for its query, and the values are no longer those that it was defined on."),
			errhint("To keep the value that it had there, write let for define."),
			node_position(checker, checker->at));
}

/* To be called when the name has been found to be an attribute. */
void
note_hidden_parameters(Checker *checker, const char *name)
{
	List *hidden = parameters_named(checker, name, MATCH_CASE_BLIND);
	ListCell *cell;

	foreach(cell, hidden)
		((Parameter *) lfirst(cell))->hidden_at = checker->at;
}

static void
warn_if_hidden(Checker *checker, const Parameter *parameter)
{
	if (!parameter->read && parameter->hidden_at != NULL)
		ereport(slip_level(checker), errcode(ERRCODE_WARNING),
				errmsg("the parameter \"%s\" is never read", parameter->name),
				errdetail("An attribute of that name hides it."),
				errhint("Write $%s for the parameter.", quote_rabbit_name(parameter->name)),
				node_position(checker, parameter->hidden_at));
}

/* At the end of a "given" or, with no binder, of the text. */
void
warn_of_hidden_parameters(Checker *checker, const Binder *binder)
{
	ListCell *cell;

	for (const Parameter *other = checker->body->parameters;
		 other != NULL && other->binder == binder; other = other->next)
		warn_if_hidden(checker, other);
	foreach(cell, binder == NULL ? checker->body->json_parameters : NIL)
		warn_if_hidden(checker, lfirst(cell));
}
