/*
 * compile.h
 *	  Rabbit text to SQL text. Errors point into the Rabbit text.
 */
#ifndef RABBIT_COMPILE_H
#define RABBIT_COMPILE_H

#include "check/check.h"
#include "plan/plan.h"

/* A setting. */
extern bool rabbit_debug_print_trees;

/* A query, in one of its forms. */
typedef struct CompiledQuery
{
	const char *text;
	CheckedQuery *checked;
	SqlTarget target;
	PassSet disabled;
	Demand demand;

	char *sql;
	char *likely_sql;	/* for pricing: the same, less the subqueries that hardly ever run */
	List *choices;		/* that led to this form */
	bool wants_amounts; /* see RabbitSource */
} CompiledQuery;

/* Gives the usual form. */
extern CompiledQuery compile_query(const RabbitSource *source, SqlTarget target);

/* The form that some Choices lead to. */
extern CompiledQuery compile_form(const CompiledQuery *query, List *choices);

/* As compile_query(), relying on no constraint that is in doubt under the active snapshot. */
extern CompiledQuery compile_for_now(const RabbitSource *source, SqlTarget target);

/* These stop before planning. */
extern SyntaxNode *compile_syntax(const char *text);
extern CheckedQuery *compile_type(const RabbitSource *source);
extern List *compile_scope(const RabbitSource *source);

/*
 * For CREATE FUNCTION: errors point into that statement. With "syntax_only", the body is just
 * parsed, and the result is NULL.
 */
extern CheckedQuery *compile_definition(const RabbitSource *source, bool syntax_only);

/*
 * For use in ereport(): makes a position in the text point there, or with "defining" into the
 * running CREATE FUNCTION.
 */
extern int relocate_error(const char *text, bool defining);

#endif /* RABBIT_COMPILE_H */
