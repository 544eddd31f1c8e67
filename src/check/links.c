/*
 * links.c
 *	  Following links, also from the value of a key's column.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "check/context.h"
#include "check/links.h"
#include "check/operators.h"
#include "check/sequences.h"
#include "check/term.h"
#include "check/types.h"

Term *
link_term(Checker *checker, Link *link)
{
	Term *term;

	if (link->origin == LINK_THROUGH_JUNCTION)
	{
		term = compose_terms(checker, link_term(checker, link->to_junction),
							 link_term(checker, link->from_junction));
		return link->target->compared != NIL ? sort_values(checker, term, false) : term;
	}
	term = new_term(checker, QUERY_LINK, entity_type(link->target), link->cardinality);
	term->query->link = link;
	return term;
}

List *
links_of_values(const ValueType *type)
{
	const TypeNotes *notes = type_notes(type);

	return type->kind == VALUE_SCALAR && notes->owner != NULL
			   ? links_of_column(notes->owner, notes->column)
			   : NIL;
}

/* A link for which the values can stand, and by which an index finds the rows that have one. */
Link *
indexed_link_of_values(const ValueType *type)
{
	const TypeNotes *notes = type_notes(type);
	bool indexed =
		notes->owner != NULL && bms_is_member(notes->column, notes->owner->leading_columns);
	ListCell *cell;

	foreach(cell, indexed ? links_of_values(type) : NIL)
	{
		Link *link = lfirst(cell);

		if (link->proven && link->interchangeable)
			return link;
	}
	return NULL;
}

/* p.column becomes p.link. NULL if the query does not end in the column. */
static TypedQuery *
step_by_link(TypedQuery *query, TypedQuery *step)
{
	TypedQuery *last;
	TypedQuery *path;

	if (query->kind == QUERY_COLUMN)
		return step;
	check_stack_depth();
	if (query->kind != QUERY_COMPOSE || (last = step_by_link(lsecond(query->args), step)) == NULL)
		return NULL;
	path = memcpy(palloc(sizeof(TypedQuery)), query, sizeof(TypedQuery));
	path->args = list_make2(linitial(query->args), last);
	path->type = last->type;
	path->cardinality = Max(path->cardinality, last->cardinality);
	return path;
}

/* home.target:filter(key = V):first:given(V => here) */
static Term *
look_up_row(Checker *checker, ValueType *input, const Link *link)
{
	Term *given = begin_given(checker);
	Term *value = bind_given(checker, given, here_term(checker, input));
	Term *rows = new_term(checker, QUERY_CLASS, entity_type(link->target), CARDINALITY_PLURAL);
	Term *key = column_term(checker, link->target, linitial_int(link->target_columns));

	rows = compose_terms(checker, new_term(checker, QUERY_HOME, void_type(), CARDINALITY_SINGULAR),
						 rows);
	rows = wrap_term(checker, QUERY_FILTER, rows, CARDINALITY_PLURAL);
	add_argument(checker, rows,
				 exact_operation_term(checker, linitial_oid(link->operators), key, value));
	return finish_given(checker, given,
						wrap_term(checker, QUERY_FIRST, rows, CARDINALITY_OPTIONAL));
}

Term *
referenced_rows(Checker *checker, Term *values, Link *link)
{
	TypedQuery *path = step_by_link(term_query(checker, values), link_term(checker, link)->query);
	Term *rows;

	if (path == NULL)
		rows = compose_terms(checker, values, look_up_row(checker, values->type, link));
	else
	{
		rows = copy_term(values);
		rows->query = path;
		rows->type = path->type;
		rows->cardinality = path->cardinality;
	}
	rows->syntax = values->syntax;
	return named_after(rows, values);
}

Term *
as_rows_of(Checker *checker, Term *values, const EntityClass *class)
{
	ListCell *cell;

	foreach(cell, class != NULL ? links_of_values(values->type) : NIL)
	{
		if (((Link *) lfirst(cell))->target == class)
			return referenced_rows(checker, values, lfirst(cell));
	}
	return values;
}

List *
keys_as_rows(Checker *checker, List *terms)
{
	const EntityClass *class = NULL;
	List *converted = NIL;
	ListCell *cell;

	foreach(cell, terms)
		class = class != NULL ? class : ((Term *) lfirst(cell))->type->class;
	foreach(cell, terms)
		converted = lappend(converted, as_rows_of(checker, lfirst(cell), class));
	return converted;
}
