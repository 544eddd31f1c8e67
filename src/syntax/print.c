/*
 * print.c
 *	  The syntax tree as text, for debugging: (compose employee (call take here 3)).
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "syntax/syntax.h"

static const char *const branch_names[] = {[SYNTAX_LIST] = "list", [SYNTAX_COMPOSE] = "compose",
										   [SYNTAX_CALL] = "call", [SYNTAX_OPERATOR] = "operator",
										   [SYNTAX_AND] = "and",   [SYNTAX_OR] = "or",
										   [SYNTAX_NOT] = "not",   [SYNTAX_IN] = "in",
										   [SYNTAX_CAST] = "cast", [SYNTAX_TAG] = "tag"};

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
	if (branch_names[node->kind] == NULL)
	{
		if (node->kind == SYNTAX_PARAMETER)
			appendStringInfoChar(out, '$');
		if (node->kind == SYNTAX_STRING || node->quoted)
			append_quoted(out, node->text, node->quoted ? '`' : '"');
		else
			appendStringInfoString(out, node->text);
		return;
	}

	appendStringInfo(out, "(%s", branch_names[node->kind]);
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
