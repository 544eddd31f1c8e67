/*
 * pitfalls.c
 *	  Queries that are well typed, yet almost surely not what the user meant.
 */
#include "postgres.h"

#include "catalog/pg_type.h"

#include "check/pitfalls.h"
#include "check/term.h"
#include "check/types.h"

/* What was meant is almost always a parameter, which the attribute hides or which was not passed.
 */
void
refuse_self_comparison(Checker *checker, const Term *left, const Term *right)
{
	const SyntaxNode *written;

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
			WARNING, errcode(ERRCODE_WARNING),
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
		ereport(WARNING, errcode(ERRCODE_WARNING),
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
		ereport(WARNING, errcode(ERRCODE_WARNING),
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
	ereport(WARNING, errcode(ERRCODE_WARNING),
			errmsg("%s has only one value to work on here", call->name),
			errdetail("Each %s has one %s.",
					  call->input->kind == VALUE_ENTITY ? type_label(call->input) : "record", name),
			strcmp(call->name, "sort") == 0
				? errhint("To sort by it, write a colon before sort: p:sort(%s).", name)
				: errhint("For that of all the inputs, write %s(around.%s).", call->name, name),
			node_position(checker, call->syntax));
}

/* count(p.x > 1) counts the false answers as well. */
void
warn_of_counted_condition(Checker *checker, const Call *call, const Term *values)
{
	SyntaxKind kind = values->syntax->kind;

	if (values->type->typid != BOOLOID ||
		(kind != SYNTAX_OPERATOR && kind != SYNTAX_IN && kind != SYNTAX_AND && kind != SYNTAX_OR &&
		 kind != SYNTAX_NOT))
		return;
	ereport(WARNING, errcode(ERRCODE_WARNING),
			errmsg("%s takes a false answer for a value, like a true one", call->name),
			call->variant == AGGREGATE_COUNT
				? errhint("To count where the condition holds, write count(p:filter(condition)).")
				: errhint("To ask if the condition ever holds, write any(condition)."),
			node_position(checker, call->syntax));
}
