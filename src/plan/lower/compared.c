/*
 * compared.c
 *	  The records that unique or group tells apart.
 */
#include "postgres.h"

#include "plan/lower/compared.h"
#include "plan/lower/facts.h"

/* p:select(k, ...), for p:group(k, ...). */
static TypedQuery *
select_keys(TypedQuery *group)
{
	TypedQuery *select = make_typed(QUERY_SELECT, palloc0(sizeof(ValueType)), CARDINALITY_PLURAL,
									list_make1(query_arg(group, 0)));
	ListCell *lc;

	select->location = group->location;
	select->type->kind = VALUE_RECORD;
	select->type->typmod = -1;
	foreach(lc, group->keys)
	{
		select->args = lappend(select->args, ((TypedKey *) lfirst(lc))->query);
		select->type->fields =
			lappend(select->type->fields, list_nth(group->type->fields, foreach_current_index(lc)));
	}
	return select;
}

/* Built records, of which the query has one output for each distinct one; else NULL. */
TypedQuery *
compared_records(TypedQuery *query)
{
	ValueType *type = query->type;

	if (query->kind == QUERY_UNIQUE && type->kind == VALUE_RECORD && !OidIsValid(type->typid))
		return query_arg(query, 0);
	if (query->kind == QUERY_GROUP && query->totals == TOTALS_NONE &&
		query_is_plural(query_arg(query, 0)))
		return select_keys(query);
	return NULL;
}
