/*
 * aliases.c
 *	  define and let.
 *
 * An alias is checked once, and its query is shared by every use. One of "let" is no
 * different, unless its value depends on where it is computed. The values then keep
 * it, and the alias only reads that.
 */
#include "postgres.h"

#include "check/combinators.h"
#include "check/context.h"
#include "check/node.h"
#include "check/surroundings.h"
#include "check/term.h"
#include "check/types.h"

static List *
open_binders(List *binders)
{
	List *open = NIL;
	ListCell *cell;

	foreach(cell, binders)
	{
		if (((Binder *) lfirst(cell))->open)
			open = lappend(open, lfirst(cell));
	}
	return open;
}

/* Returns the values, and makes the alias read what they keep. */
static Term *
keep_with_values(Checker *checker, Term *values, Definition *alias)
{
	Term *value = alias->term;
	Term *term = wrap_term(checker, QUERY_LET, values, values->cardinality);
	ValueType *type = with_aliases(values->type, alias);

	add_argument(checker, term, value);
	type->kept =
		lappend(list_copy(type->kept), new_field(alias->name, value->type, value->cardinality));
	term->query->type = term->type = type;

	alias->term = kept_term(checker, type, list_length(type->kept) - 1);
	alias->term->is_condition = value->is_condition;
	alias->term->direction = value->direction;
	alias->term->descending = value->descending;
	alias->binders = NIL;
	return term;
}

static Definition *
check_definition(Checker *checker, const Call *call, SyntaxNode *node, Term *values)
{
	Definition *alias = palloc0(sizeof(Definition));
	Surroundings before = enter_argument(checker, call, values);

	checker->binders_read = NIL;
	alias->term = check_directed(checker, untagged(node), values->type);
	alias->name = definition_name(checker, call, node, alias->term);
	alias->binders = open_binders(checker->binders_read);
	alias->flow = current_flow(checker);
	alias->next = type_notes(values->type)->aliases;
	alias->number = alias->next != NULL ? alias->next->number + 1 : 1;
	leave(checker, before);
	limit_definitions(checker, node, alias->number, "aliases");
	checker->alias_names = lappend(checker->alias_names, alias->name);
	return alias;
}

/* An alias of define that reads "outer" is kept too, since it would otherwise end at once. */
static Term *
check_aliases(Checker *checker, const Call *call)
{
	Term *values = check_argument(checker, call, 0);
	List *reads = checker->binders_read;
	ListCell *cell;

	/* The aliases belong to this type, so it can no longer give way to another. */
	term_query(checker, values);
	values->pending = NULL;

	for_each_from(cell, call->syntax->args, 1)
	{
		Definition *alias = check_definition(checker, call, lfirst(cell), values);

		if (call->variant != 0 ? alias->binders != NIL || (alias->term->reads & READS_MEMBERS) != 0
							   : list_member_ptr(alias->binders, &call->outer->binder))
		{
			reads = list_concat_unique_ptr(reads, alias->binders);
			values = keep_with_values(checker, values, alias);
		}
		else
			values->type = with_aliases(values->type, alias);
	}
	checker->binders_read = reads;
	return values;
}

/* clang-format off */
const Combinator alias_combinators[] = {
	{"define", 2, MANY, check_aliases, false, KEEPS_NAME, "p:define(name => query, ...)"},
	{"let", 2, MANY, check_aliases, true, KEEPS_NAME | YIELDS, "p:let(name => query, ...)"},
	{NULL}
};
/* clang-format on */
