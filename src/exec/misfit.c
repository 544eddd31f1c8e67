/*
 * misfit.c
 *	  Pointing at the part of a query that does not fit its declared result.
 */
#include "postgres.h"

#include "mb/pg_wchar.h"
#include "miscadmin.h"

#include "compile.h"
#include "exec/misfit.h"
#include "syntax/token.h"

/* The argument of a select that gives the field, the latest first; or NULL. */
static const TypedQuery *
find_field(const TypedQuery *query, const RecordField *wanted)
{
	const TypedQuery *found = NULL;
	ListCell *cell;

	check_stack_depth();

	/* It may hold the body of a function, whose locations are in another text. */
	if (query->kind == QUERY_FRAME)
		return NULL;
	foreach(cell, query->kind == QUERY_SELECT ? query->type->fields : NIL)
	{
		const RecordField *field = lfirst(cell);

		if (field->type == wanted->type && strcmp(field->name, wanted->name) == 0)
			return query_arg(query, foreach_current_index(cell) + 1);
	}
	for (int i = list_length(query->args) - 1; i >= 0 && found == NULL; i--)
		found = find_field(query_arg(query, i), wanted);
	return found;
}

int
misfit_errposition(const Fitting *fitting, const RecordField *field)
{
	const TypedQuery *part = NULL;
	const char *text = fitting->text;

	if (fitting->query == NULL)
		return 0;
	if (field != NULL)
		part = find_field(fitting->query, field);
	if (part == NULL)
		part = fitting->query;
	while (part->kind == QUERY_COMPOSE)
		part = query_arg(part, 1);

	source_errposition(text, pg_mbcliplen(text, (int) strlen(text), Max(part->location, 0)));
	return relocate_error(text, fitting->defining);
}
