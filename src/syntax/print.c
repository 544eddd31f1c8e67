/*
 * print.c
 *	  The syntax tree as text, for debugging: (compose employee (call take here 3)).
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "syntax/syntax.h"

/* NULL for a node that has no args. */
static const char *
branch_name(SyntaxKind kind)
{
	switch (kind)
	{
		case SYNTAX_LIST:
			return "list";
		case SYNTAX_COMPOSE:
			return "compose";
		case SYNTAX_CALL:
			return "call";
		case SYNTAX_OPERATOR:
			return "operator";
		case SYNTAX_AND:
			return "and";
		case SYNTAX_OR:
			return "or";
		case SYNTAX_NOT:
			return "not";
		case SYNTAX_IN:
			return "in";
		case SYNTAX_IS_NULL:
			return "is-null";
		case SYNTAX_IS_DISTINCT:
			return "is-distinct";
		case SYNTAX_CAST:
			return "cast";
		case SYNTAX_TAG:
			return "tag";
		case SYNTAX_NAME:
		case SYNTAX_PARAMETER:
		case SYNTAX_STRING:
		case SYNTAX_NUMBER:
		case SYNTAX_BOOLEAN:
		case SYNTAX_NULL:
		case SYNTAX_STAR:
			break;
	}
	return NULL;
}

void
append_quoted(StringInfo out, const char *text, char quote)
{
	appendStringInfoChar(out, quote);
	for (; *text != '\0'; text++)
	{
		if (*text == quote)
			appendStringInfoChar(out, quote);
		appendStringInfoChar(out, *text);
	}
	appendStringInfoChar(out, quote);
}

static void
print_node(StringInfo out, const SyntaxNode *node)
{
	ListCell *cell;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (branch_name(node->kind) == NULL)
	{
		if (node->kind == SYNTAX_PARAMETER)
			appendStringInfoChar(out, '$');
		if (node->kind == SYNTAX_STRING || node->quoted)
			append_quoted(out, node->text, node->quoted ? '`' : '"');
		else
			appendStringInfoString(out, node->text);
		return;
	}

	appendStringInfo(out, "(%s", branch_name(node->kind));
	if (node->kind == SYNTAX_CALL || node->kind == SYNTAX_OPERATOR || node->kind == SYNTAX_CAST ||
		node->kind == SYNTAX_TAG)
		appendStringInfo(out, " %s", node->text);
	foreach(cell, node->args)
	{
		appendStringInfoChar(out, ' ');
		print_node(out, lfirst(cell));
	}
	appendStringInfoChar(out, ')');
}

char *
syntax_to_string(const SyntaxNode *node)
{
	StringInfoData out;

	initStringInfo(&out);
	print_node(&out, node);
	return out.data;
}
