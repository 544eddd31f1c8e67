/*
 * block.c
 *	  SELECTs under construction, their aliases, and the columns that pass between them.
 */
#include "postgres.h"

#include "mb/pg_wchar.h"
#include "miscadmin.h"

#include "sqlgen/generator.h"

Block *
make_block(void)
{
	return palloc0(sizeof(Block));
}

static bool
is_taken(const char *name, List *taken)
{
	ListCell *lc;

	foreach(lc, taken)
	{
		if (strcmp(name, lfirst(lc)) == 0)
			return true;
	}
	return false;
}

static const char *
clip_name(const char *name, const char *suffix)
{
	int room = NAMEDATALEN - 1 - (int) strlen(suffix);
	int length = (int) strlen(name);

	if (length <= room && suffix[0] == '\0')
		return name;
	return psprintf("%.*s%s", pg_mbcliplen(name, length, room), name, suffix);
}

/* A name that the server will not truncate, numbered if it is taken. */
const char *
unique_name(const char *wanted, List *taken)
{
	const char *name = clip_name(wanted[0] != '\0' ? wanted : "column", "");

	for (int n = 2; is_taken(name, taken); n++)
	{
		/* Counting up from 2 every time would be cubic in the number of namesakes. */
		if (n == 10)
			n = Max(n, list_length(taken));
		CHECK_FOR_INTERRUPTS();
		name = clip_name(wanted, psprintf("_%d", n));
	}
	return name;
}

/* Quoted, and unique in the statement, so that no subquery hides what it is correlated with. */
const char *
make_alias(Generator *gen, const char *wanted)
{
	const char *alias = unique_name(wanted, gen->aliases);

	gen->aliases = lappend(gen->aliases, (void *) alias);
	return spell_identifier(alias);
}

FromItem *
add_item(Generator *gen, Block *block, const char *alias)
{
	FromItem *item = palloc0(sizeof(FromItem));

	item->id = ++gen->nitems;
	item->owner = block;
	item->alias = alias;
	block->from = lappend(block->from, item);
	block->items = bms_add_member(block->items, item->id);
	return item;
}

Fragment
item_column(FromItem *item, const char *name)
{
	Fragment column =
		make_fragment(psprintf("%s.%s", item->alias, spell_identifier(name)), PRECEDENCE_ATOM);

	column.items = bms_make_singleton(item->id);
	column.name = name;
	return column;
}

FromItem *
add_subquery(Generator *gen, Block *block, Block *subquery, const char *alias)
{
	FromItem *item = add_item(gen, block, make_alias(gen, alias));

	item->subquery = subquery;
	subquery->wrapped_as = item;
	return item;
}

/* A new block that selects from this one. */
Block *
wrap_block(Generator *gen, Block *block)
{
	Block *outer = make_block();
	const char *alias = "selected";

	if (block_is_limited(block))
		alias = "taken";
	else if (block->windowed)
		alias = "flow";
	else if (block->grouped)
		alias = "grouped";
	add_subquery(gen, outer, block, alias);
	return outer;
}

/* Moves the tables and conditions of a plain block to another. */
void
merge_block(Block *into, Block *block)
{
	into->from = list_concat(into->from, block->from);
	into->items = bms_add_members(into->items, block->items);
	into->where = list_concat(into->where, block->where);
	block->merged_into = into;
}

bool
block_is_limited(const Block *block)
{
	return block->limit != NULL || block->offset != NULL;
}

/* Whether it has only FROM and WHERE, so that any clause can still be added. */
bool
block_is_plain(const Block *block)
{
	return !block->grouped && !block->windowed && !block_is_limited(block) && block->ctes == NIL;
}

/* Returns the name that the new column got. */
const char *
add_target(Block *block, const char *name, Fragment value)
{
	Target *target = palloc(sizeof(Target));
	List *taken = NIL;
	ListCell *lc;

	foreach(lc, block->targets)
		taken = lappend(taken, (void *) ((Target *) lfirst(lc))->name);
	target->name = name != NULL ? unique_name(name, taken) : NULL;
	target->value = value;
	block->targets = lappend(block->targets, target);
	list_free(taken);
	return target->name;
}

/* As add_target(), unless the block already returns the same. */
const char *
export_fragment(Block *block, const char *name, Fragment value)
{
	ListCell *lc;

	foreach(lc, block->targets)
	{
		Target *target = lfirst(lc);

		if (strcmp(target->value.text, value.text) == 0)
			return target->name;
	}
	return add_target(block, name, value);
}

void
define_column(Generator *gen, PlanColumn *column, Block *block, Fragment value)
{
	gen->columns[column->id] = (ColumnText){block, value};
}

/* The column as the open blocks see it, passed out of every subquery that has closed around it. */
Fragment
column_fragment(Generator *gen, PlanColumn *column)
{
	ColumnText *text = &gen->columns[column->id];

	if (text->value.text == NULL)
		elog(ERROR, "column %d (%s) is read where it is not defined", column->id, column->name);
	while (text->block != NULL)
	{
		Block *block = text->block;

		if (block->merged_into != NULL)
			text->block = block->merged_into;
		else if (block->wrapped_as != NULL)
		{
			text->value =
				item_column(block->wrapped_as, export_fragment(block, column->name, text->value));
			text->block = block->wrapped_as->owner;
		}
		else
			break;
	}
	return text->value;
}
