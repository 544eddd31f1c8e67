/*
 * syntax.h
 *	  Query text to syntax tree. This stage knows nothing of the catalog.
 */
#ifndef RABBIT_SYNTAX_H
#define RABBIT_SYNTAX_H

#include "lib/stringinfo.h"
#include "nodes/pg_list.h"

typedef enum SyntaxKind
{
	SYNTAX_NAME,	  /* text, as written */
	SYNTAX_PARAMETER, /* $text, a name or a number */
	SYNTAX_STRING,	  /* text, without its quotes */
	SYNTAX_NUMBER,	  /* text, with any minus sign folded in */
	SYNTAX_BOOLEAN,	  /* text is "true" or "false" */
	SYNTAX_NULL,
	SYNTAX_STAR,
	SYNTAX_LIST,	 /* [args]; text is set if it is the (args) of SQL's IN */
	SYNTAX_COMPOSE,	 /* args[0].args[1] */
	SYNTAX_CALL,	 /* text(args), or args[0]:text(the other args) */
	SYNTAX_OPERATOR, /* prefix or infix; text is the SQL spelling, or "div" for integer division */
	SYNTAX_AND,		 /* two or more args; a chained comparison becomes one */
	SYNTAX_OR,		 /* two or more args */
	SYNTAX_NOT,
	SYNTAX_IN,
	SYNTAX_IS_NULL,
	SYNTAX_IS_DISTINCT,
	SYNTAX_CAST, /* args[0]::text, where text is a type name in SQL's syntax */
	SYNTAX_TAG	 /* text => args[0] */
} SyntaxKind;

typedef struct SyntaxNode
{
	SyntaxKind kind;
	int location; /* byte offset of the node's own token: its name, operator or literal */
	int height;	  /* levels in this subtree, brackets included */
	char *text;
	List *args;
	bool quoted;	/* the name was in backticks */
	bool piped;		/* the call was written after a colon */
	bool bracketed; /* the node was written in parentheses */
} SyntaxNode;

/* Errors carry errposition(), in characters of the source. */
extern SyntaxNode *parse_rabbit(const char *source);

/* Whether a query can write the name without backticks. */
extern bool is_plain_name(const char *name);

/* Appends the text between two quotes, doubling those inside it. */
extern void append_quoted(StringInfo out, const char *text, char quote);

/* For an error context callback: the error is at this position of the source, which is shown. */
extern void point_error_into(const char *source, int position);

extern char *syntax_to_string(const SyntaxNode *node);

#endif /* RABBIT_SYNTAX_H */
