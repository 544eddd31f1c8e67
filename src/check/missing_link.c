/*
 * missing_link.c
 *	  The hint that shows how to declare a link.
 */
#include "postgres.h"

#include "nodes/value.h"

#include "catalog/convention.h"
#include "catalog/declaration.h"
#include "check/suggest.h"

/*
 * The link that the names of the columns suggest, preceded by its target's key if that is missing.
 */
static char *
declare_calls(EntityClass *source, EntityClass *target)
{
	ClassWords *from = class_words(source);
	ClassWords *to = class_words(target);
	List *keys = list_length(target->key) == 1 ? list_concat_copy(target->key, likely_keys(to))
											   : likely_keys(to);
	Declaration link = {.kind = CONSTR_FOREIGN,
						.schema = source->schema,
						.class = source->name,
						.target_schema = target->schema,
						.target = target->name};
	Declaration key = {.kind = primary_key_names(target) == NIL ? CONSTR_PRIMARY : CONSTR_UNIQUE,
					   .schema = target->schema,
					   .class = target->name};
	bool has_key = false;
	int best = 0;
	ListCell *cell;

	foreach(cell, keys)
	{
		for (int i = 0; i < source->ncolumns; i++)
		{
			int score = reference_score(from, i, to, lfirst_int(cell));
			Oid across;
			Oid within;

			if (score <= best || !find_key_operators(target->columns[lfirst_int(cell)].typid,
													 source->columns[i].typid, &across, &within))
				continue;
			best = score;
			link.columns = column_names_of(source, list_make1_int(i));
			link.target_columns = key.columns =
				column_names_of(target, list_make1_int(lfirst_int(cell)));
			has_key = columns_hold_key(target, list_make1_int(lfirst_int(cell)));
		}
	}
	if (best == 0)
		return NULL;
	return has_key ? format_declare_call(&link)
				   : psprintf("%s; %s", format_declare_call(&key), format_declare_call(&link));
}

char *
hint_missing_link(Checker *checker, EntityClass *class, const char *name)
{
	List *others = find_classes(checker->catalog, name, MATCH_CASE_BLIND);
	EntityClass *other = others != NIL ? linitial(others) : class;
	char *calls = declare_calls(class, other);
	Declaration outline = {.kind = CONSTR_FOREIGN,
						   .schema = other->schema,
						   .class = other->name,
						   .columns = list_make1(makeString("...")),
						   .target_schema = class->schema,
						   .target = class->name,
						   .target_columns = primary_key_names(class)};

	if (calls == NULL)
		calls = declare_calls(other, class);
	if (outline.target_columns == NIL)
		outline.target_columns = outline.columns;
	return psprintf("No foreign key links %s with %s. %s: %s.", quote_rabbit_name(class->name),
					quote_rabbit_name(name),
					!OidIsValid(declarations_table())
						? "After ALTER EXTENSION rabbit UPDATE, one can be declared"
					: calls != NULL ? "To declare one"
									: "To declare one, fill in its columns",
					calls != NULL ? calls : format_declare_call(&outline));
}
