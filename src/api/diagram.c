/*
 * diagram.c
 *	  rabbit_diagram(): a schema's classes and relationships as a Mermaid ER diagram.
 *
 * A foreign key is a solid line from the referencing class, labelled "forward
 * name / reverse name". Any other link is a dotted line, and its label says where
 * it comes from. So is a function from one class to another.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_proc.h"
#include "fmgr.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "catalog/scope.h"
#include "compat.h"

SQL_FUNCTION(rabbit_diagram);

typedef struct Diagram
{
	Catalog *catalog;
	Oid schema;
	List *classes;
	const EntityClass *looped; /* the latest to get a line to itself */
	StringInfoData text;
} Diagram;

static const char *const left_ends[] = {
	[CARDINALITY_SINGULAR] = "||", [CARDINALITY_OPTIONAL] = "|o", [CARDINALITY_PLURAL] = "}o"};
static const char *const right_ends[] = {
	[CARDINALITY_SINGULAR] = "||", [CARDINALITY_OPTIONAL] = "o|", [CARDINALITY_PLURAL] = "o{"};

StaticAssertDecl(lengthof(left_ends) == NUM_CARDINALITIES &&
					 lengthof(right_ends) == NUM_CARDINALITIES,
				 "an end for each cardinality");

static bool
is_word_byte(char c)
{
	return IS_HIGHBIT_SET(c) || (c >= '0' && c <= '9') || (c >= 'a' && c <= 'z') ||
		   (c >= 'A' && c <= 'Z');
}

/* Even within quotes, Mermaid reads Markdown, HTML, and "direction" before a space. */
static bool
stays_text(const char *name, const char *c)
{
	static const char keyword[] = "direction";
	const ptrdiff_t length = sizeof(keyword) - 1;

	if (*c != '_' && *c != ' ')
		return is_word_byte(*c);
	if (*c == ' ' && c - name >= length && pg_strncasecmp(c - length, keyword, length) == 0)
		return false;
	return c > name && is_word_byte(c[-1]) && is_word_byte(c[1]);
}

static void
append_name(StringInfo text, const char *name)
{
	if (name == NULL)
	{
		appendStringInfoString(text, "(no name)");
		return;
	}
	for (const char *c = name; *c != '\0'; c++)
	{
		if (stays_text(name, c))
			appendStringInfoChar(text, *c);
		else
			appendStringInfo(text, "#%d;", *c);
	}
}

static void
append_class(Diagram *diagram, const EntityClass *class, bool again)
{
	appendStringInfoChar(&diagram->text, '"');
	if (get_rel_namespace(class->relid) != diagram->schema)
	{
		append_name(&diagram->text, class->schema);
		appendStringInfoChar(&diagram->text, '.');
	}
	append_name(&diagram->text, class->name);
	appendStringInfoString(&diagram->text, again ? " (again)\"" : "\"");
}

/* Leaves the label's quote open. */
static void
start_line(Diagram *diagram, const EntityClass *left, QueryCardinality to_left, const char *stroke,
		   QueryCardinality to_right, const EntityClass *right)
{
	/* Mermaid draws one loop on a box and drops the rest, so those lead to a second box. */
	bool again = left == right && diagram->looped == left;

	if (left == right)
		diagram->looped = left;
	appendStringInfoString(&diagram->text, "\n    ");
	append_class(diagram, left, false);
	appendStringInfo(&diagram->text, " %s%s%s ", left_ends[to_left], stroke, right_ends[to_right]);
	append_class(diagram, right, again);
	appendStringInfoString(&diagram->text, " : \"");
}

static void
draw_key(Diagram *diagram, const Link *forward, const Link *reverse)
{
	const char *origin;

	if (forward == NULL || reverse == NULL)
		return;
	origin = link_origin_name(forward->origin);
	start_line(diagram, forward->source, reverse->cardinality, origin != NULL ? ".." : "--",
			   forward->cardinality, forward->target);
	append_name(&diagram->text, link_name(forward));
	appendStringInfoString(&diagram->text, " / ");
	append_name(&diagram->text, link_name(reverse));
	if (origin != NULL)
		appendStringInfo(&diagram->text, " (%s", origin);
	if (forward->to_junction != NULL)
	{
		appendStringInfoChar(&diagram->text, ' ');
		append_name(&diagram->text, forward->to_junction->target->name);
	}
	appendStringInfoString(&diagram->text, origin != NULL ? ")\"" : "\"");
}

/* Of the two links through a junction, the one whose key has the earlier column of its own. */
static bool
points_forward(const Link *link)
{
	List *back;
	List *onward;

	if (link->to_junction == NULL)
		return link->forward;
	back = link->to_junction->target_columns;
	onward = link->from_junction->source_columns;
	return linitial_int(list_difference_int(back, onward)) <
		   linitial_int(list_difference_int(onward, back));
}

/* A key is drawn with its referencing class, unless that lies outside the diagram. */
static void
draw_keys(Diagram *diagram, EntityClass *class)
{
	ListCell *cell;

	foreach(cell, class_links(class))
	{
		Link *link = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (points_forward(link))
			draw_key(diagram, link, opposite_link(link));
		else if (!list_member_ptr(diagram->classes, link->target))
			draw_key(diagram, opposite_link(link), link);
	}
}

static void
draw_function(Diagram *diagram, EntityClass *class, const FunctionFacts *function)
{
	EntityClass *target = class_by_rowtype(diagram->catalog, function->result_type);

	if (target == NULL || (function->volatility == PROVOLATILE_VOLATILE && !function->is_rabbit))
		return;
	start_line(diagram, class, CARDINALITY_PLURAL, "..",
			   function->returns_set ? CARDINALITY_PLURAL : CARDINALITY_OPTIONAL, target);
	append_name(&diagram->text, function->name);
	appendStringInfoChar(&diagram->text, '"');
}

static void
draw_functions(Diagram *diagram, EntityClass *class)
{
	ListCell *cell;

	foreach(cell, list_members(diagram->catalog, class))
	{
		Member *member = lfirst(cell);

		if (member->level == MEMBER_FUNCTION)
			draw_function(diagram, class, function_facts(member->function));
	}
}

Datum
rabbit_diagram(PG_FUNCTION_ARGS)
{
	char *schema = NameStr(*PG_GETARG_NAME(0));
	Diagram diagram = {.catalog = create_catalog(NIL),
					   .schema = LookupExplicitNamespace(schema, false)};
	ListCell *cell;

	initStringInfo(&diagram.text);
	appendStringInfoString(&diagram.text, "erDiagram");
	foreach(cell, list_classes(diagram.schema))
	{
		EntityClass *class = class_by_relid(diagram.catalog, ((ClassName *) lfirst(cell))->relid);

		CHECK_FOR_INTERRUPTS();
		if (class == NULL)
			continue;
		diagram.classes = lappend(diagram.classes, class);
		appendStringInfoString(&diagram.text, "\n    ");
		append_class(&diagram, class, false);
	}
	foreach(cell, diagram.classes)
	{
		draw_keys(&diagram, lfirst(cell));
		draw_functions(&diagram, lfirst(cell));
	}
	PG_RETURN_TEXT_P(cstring_to_text_with_len(diagram.text.data, diagram.text.len));
}
