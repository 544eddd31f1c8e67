/*
 * describe.c
 *	  The names that are in scope for a type.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/lsyscache.h"

#include "check/names.h"
#include "check/node.h"
#include "check/types.h"

static List *
add_entry(List *entries, char *name, char *type, QueryCardinality cardinality, const char *source)
{
	ScopeEntry *entry = palloc(sizeof(ScopeEntry));

	CHECK_FOR_INTERRUPTS();
	entry->name = name;
	entry->type = type;
	entry->cardinality = cardinality;
	entry->source = pstrdup(source);
	return lappend(entries, entry);
}

static List *
add_typed_entry(List *entries, char *name, const ValueType *type, QueryCardinality cardinality,
				const char *source)
{
	return add_entry(entries, name, format_value_type(type, CARDINALITY_SINGULAR), cardinality,
					 source);
}

/* A function is described by what it declares: its body may be broken, or not the role's to run. */
static List *
add_member(Checker *checker, List *entries, EntityClass *class, Member *member)
{
	ValueType *type;
	QueryCardinality cardinality;

	if (member->level == MEMBER_COLUMN)
	{
		ClassColumn *column = &class->columns[member->column];

		type = stored_type(checker, column->typid, column->typmod, column->collation);
		cardinality = column_cardinality(column);
	}
	else if (member->level == MEMBER_FUNCTION)
	{
		type = function_result_type(checker, member->function, NULL);
		cardinality = get_func_retset(member->function) ? CARDINALITY_PLURAL : CARDINALITY_OPTIONAL;
	}
	else
	{
		type = entity_type(member->link->target);
		cardinality = member->link->cardinality;
	}
	return add_typed_entry(entries, member->name, type, cardinality, member_source(class, member));
}

static List *
attribute_entries(Checker *checker, ValueType *type)
{
	List *entries = NIL;
	ListCell *cell;

	foreach(cell, type->kind == VALUE_VOID ? list_classes(InvalidOid) : NIL)
	{
		ClassName *class = lfirst(cell);

		entries = add_entry(entries, class->name, pstrdup(quote_rabbit_name(class->name)),
							CARDINALITY_PLURAL, class_kind_name(class->relkind));
	}
	foreach(cell, type->kind == VALUE_ENTITY ? list_members(checker->catalog, type->class) : NIL)
		entries = add_member(checker, entries, type->class, lfirst(cell));
	foreach(cell, type->fields)
	{
		RecordField *field = lfirst(cell);

		entries = add_typed_entry(entries, field->name, field->type, field->cardinality, "field");
	}
	return entries;
}

static bool
has_entry(List *entries, int count, const char *name)
{
	for (int i = 0; i < count; i++)
	{
		if (strcmp(((ScopeEntry *) list_nth(entries, i))->name, name) == 0)
			return true;
	}
	return false;
}

List *
describe_scope(const RabbitSource *source, SyntaxNode *syntax)
{
	Checker checker = {0};
	ValueType *type = check_source(&checker, source, syntax)->type;
	List *entries = NIL;
	int naliases;
	ListCell *cell;

	for (Definition *alias = type_notes(type)->aliases; alias != NULL; alias = alias->next)
	{
		if (!alias_has_ended(alias) && !has_entry(entries, list_length(entries), alias->name))
			entries = add_typed_entry(entries, alias->name, alias->term->type,
									  alias->term->cardinality, "alias");
	}
	naliases = list_length(entries);
	foreach(cell, attribute_entries(&checker, type))
	{
		if (!has_entry(entries, naliases, ((ScopeEntry *) lfirst(cell))->name))
			entries = lappend(entries, lfirst(cell));
	}
	return entries;
}
