/*
 * layout.c
 *	  Printing a finished SELECT: line breaks, indentation and parentheses.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "bounds.h"
#include "sqlgen/generator.h"

#define INDENT 4
#define LINE_WIDTH 80

/* Text deeper than this is not indented further, which would take quadratic space. */
#define MAX_INDENT 80

static void
check_length(size_t length)
{
	CHECK_FOR_INTERRUPTS();
	if (length > MAX_SQL_BYTES)
		ereport(ERROR, errcode(ERRCODE_STATEMENT_TOO_COMPLEX), errmsg("query is too complex"),
				errdetail("Its SQL would be longer than %d bytes.", MAX_SQL_BYTES),
				errhint("Store a part of the query as a view."), errposition(1));
}

Fragment
make_fragment(const char *text, Precedence precedence)
{
	check_length(strlen(text));
	return (Fragment){.text = text, .precedence = precedence};
}

Fragment *
copy_fragment(Fragment fragment)
{
	Fragment *copy = palloc(sizeof(Fragment));

	*copy = fragment;
	return copy;
}

/* The text, in parentheses if it binds less tightly than "precedence". */
const char *
bracket_below(Fragment fragment, Precedence precedence)
{
	return fragment.precedence < precedence ? psprintf("(%s)", fragment.text) : fragment.text;
}

/* Indents each line after the first. */
void
append_indented(StringInfo out, const char *text, int indent)
{
	const char *end;

	while ((end = strchr(text, '\n')) != NULL)
	{
		appendBinaryStringInfo(out, text, (int) (end + 1 - text));
		text = end + 1;
		if (strspn(text, " ") < MAX_INDENT)
			appendStringInfoSpaces(out, indent);
	}
	appendStringInfoString(out, text);
	check_length(out->len);
}

char *
parenthesize(const char *query)
{
	StringInfoData out;

	if (strchr(query, '\n') == NULL)
		return psprintf("(%s)", query);
	initStringInfo(&out);
	appendStringInfoString(&out, "(\n");
	appendStringInfoSpaces(&out, INDENT);
	append_indented(&out, query, INDENT);
	appendStringInfoString(&out, "\n)");
	return out.data;
}

/* On the keyword's line if they fit, else one to a line. */
static void
append_list(StringInfo out, const char *keyword, List *texts)
{
	size_t width = strlen(keyword);
	ListCell *lc;

	foreach(lc, texts)
		width += strchr(lfirst(lc), '\n') != NULL ? LINE_WIDTH : strlen(lfirst(lc)) + 2;
	appendStringInfoString(out, keyword);
	foreach(lc, texts)
	{
		if (foreach_current_index(lc) > 0)
			appendStringInfoChar(out, ',');
		if (width <= LINE_WIDTH || list_length(texts) == 1)
		{
			appendStringInfoChar(out, ' ');
			append_indented(out, lfirst(lc), 0);
			continue;
		}
		appendStringInfoChar(out, '\n');
		appendStringInfoSpaces(out, INDENT);
		append_indented(out, lfirst(lc), INDENT);
	}
}

static void
append_clause(StringInfo out, const char *keyword, const char *separator, List *conditions)
{
	ListCell *lc;

	foreach(lc, conditions)
	{
		Fragment *condition = lfirst(lc);

		appendStringInfoString(out, foreach_current_index(lc) == 0 ? keyword : separator);
		append_indented(out,
						list_length(conditions) > 1 ? bracket_below(*condition, PRECEDENCE_AND)
													: condition->text,
						foreach_current_index(lc) > 0 ? 2 : 0);
	}
}

static void
append_subquery(StringInfo out, const Block *block)
{
	char *query = print_block(block);
	char *text = parenthesize(query);

	append_indented(out, text, 0);
	pfree(query);
	pfree(text);
}

static void
append_item(StringInfo out, const FromItem *item, bool first)
{
	if (first)
		appendStringInfoString(out, "\nFROM ");
	else if (item->left)
		appendStringInfoString(out, "\nLEFT JOIN ");
	else
		appendStringInfoString(out, item->on != NIL ? "\nJOIN " : "\nCROSS JOIN ");
	if (item->lateral && !first && (item->subquery != NULL || item->text[0] == '('))
		appendStringInfoString(out, "LATERAL ");
	if (item->subquery != NULL)
	{
		append_subquery(out, item->subquery);
		appendStringInfo(out, " AS %s", item->alias);
	}
	else
		append_indented(out, item->text, 0);
	append_clause(out, " ON ", " AND ", item->on);
	if (item->left && item->on == NIL)
		appendStringInfoString(out, " ON true");
}

static List *
target_texts(const Block *block)
{
	List *texts = NIL;
	ListCell *lc;

	foreach(lc, block->targets)
	{
		Target *target = lfirst(lc);
		const char *text = target->value.text;

		if (target->name != NULL &&
			(target->value.name == NULL || strcmp(target->name, target->value.name) != 0))
			text = psprintf("%s AS %s", text, spell_identifier(target->name));
		texts = lappend(texts, (void *) text);
	}
	return texts;
}

char *
print_block(const Block *block)
{
	StringInfoData out;
	ListCell *lc;

	check_stack_depth();
	initStringInfo(&out);
	foreach(lc, block->ctes)
	{
		CommonTable *cte = lfirst(lc);

		appendStringInfo(&out, "%s %s AS %s", foreach_current_index(lc) == 0 ? "WITH" : ",",
						 cte->name,
						 cte->inlined  ? "NOT MATERIALIZED "
						 : cte->stored ? "MATERIALIZED "
									   : "");
		append_subquery(&out, cte->body);
	}
	append_list(&out, block->ctes != NIL ? "\nSELECT" : "SELECT", target_texts(block));
	foreach(lc, block->from)
		append_item(&out, lfirst(lc), foreach_current_index(lc) == 0);
	append_clause(&out, "\nWHERE ", "\n  AND ", block->where);
	if (block->group_by != NIL)
		append_list(&out, "\nGROUP BY", block->group_by);
	append_clause(&out, "\nHAVING ", "\n   AND ", block->having);
	if (block->order_by != NIL)
		append_list(&out, "\nORDER BY", block->order_by);
	if (block->limit != NULL)
		appendStringInfo(&out,
						 block->with_ties ? "\nFETCH FIRST (%s) ROWS WITH TIES" : "\nLIMIT %s",
						 block->limit);
	if (block->offset != NULL)
		appendStringInfo(&out, block->from != NIL ? "\nOFFSET %s" : " OFFSET %s", block->offset);
	return out.data;
}
