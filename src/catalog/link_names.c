/*
 * link_names.c
 *	  The names that a key gives to its two directions.
 *
 * Those that 0.1.0 did not give are at the levels that are searched last.
 */
#include "postgres.h"

#include "nodes/value.h"

#include "catalog/internal.h"

/* NULL unless the name is something more than the suffix. */
static char *
strip_suffix(const char *name, const char *suffix)
{
	size_t length = strlen(name);
	size_t suffix_length = strlen(suffix);

	if (length <= suffix_length || strcmp(name + length - suffix_length, suffix) != 0)
		return NULL;
	return pnstrdup(name, length - suffix_length);
}

static char *
column_stem(const char *column, const char *referenced_column)
{
	const char *suffixes[] = {"_id", "_Id", "_ID", " Id", " ID", psprintf("_%s", referenced_column),
							  "Id",	 "ID"};
	char *stem = NULL;

	for (size_t i = 0; i < lengthof(suffixes) && stem == NULL; i++)
		stem = strip_suffix(column, suffixes[i]);
	return stem;
}

static char *
newer_column_stem(const char *column)
{
	const char *suffixes[] = {"_uuid", "_UUID", "Uuid", "UUID", "_key", "_fk", "_sk"};
	char *stem = NULL;

	for (size_t i = 0; i < lengthof(suffixes) && stem == NULL; i++)
		stem = strip_suffix(column, suffixes[i]);
	return stem;
}

/* A label is what stands for the key in a long name. */
typedef struct KeyWords
{
	char *stem;
	char *label;
	char *newer_stem;
	char *newer_label;
} KeyWords;

/* False if a table, which is not locked, has just been dropped. */
static bool
find_words(const ForeignKey *key, KeyWords *words)
{
	char *distinctive = NULL;
	char *its_target = NULL;
	char *stem;
	int ndistinctive = 0;

	*words = (KeyWords){0};
	for (int i = 0; i < key->ncolumns; i++)
	{
		char *column = get_attname(key->referencing, key->referencing_columns[i], true);
		char *target = get_attname(key->referenced, key->referenced_columns[i], true);

		if (column == NULL || target == NULL)
			return false;
		words->label = i == 0 ? column : psprintf("%s_%s", words->label, column);
		if (key->ncolumns > 1 && strcmp(column, target) == 0)
			continue;
		distinctive = column;
		its_target = target;
		ndistinctive++;
	}
	if (ndistinctive != 1)
		return words->label != NULL;

	stem = column_stem(distinctive, its_target);
	if (key->ncolumns == 1 && stem != NULL)
		words->label = words->stem = stem;

	/* 0.1.0 reads PrizeUUID as PrizeUU and ID. */
	words->newer_stem = newer_column_stem(distinctive);
	if (words->newer_stem == NULL && words->stem == NULL)
		words->newer_stem = stem;
	words->newer_label = words->newer_stem != NULL ? words->newer_stem
						 : key->ncolumns > 1	   ? distinctive
												   : NULL;
	return true;
}

/* A name that is NULL, or there already, is left out. */
static List *
add_name(List *names, MemberLevel level, char *name)
{
	LinkName *added;
	ListCell *cell;

	if (name == NULL)
		return names;
	foreach(cell, names)
	{
		const LinkName *other = lfirst(cell);

		if (other->level <= level && strcmp(other->name, name) == 0)
			return names;
	}
	added = palloc(sizeof(LinkName));
	*added = (LinkName){level, name};
	return lappend(names, added);
}

static char *
long_name(const char *label, const char *other, bool forward)
{
	if (label == NULL)
		return NULL;
	return forward ? psprintf("%s_%s", label, other) : psprintf("%s_by_%s", other, label);
}

/* The shorter names come first. */
List *
name_key(const ForeignKey *key, bool forward)
{
	char *other = get_rel_name(forward ? key->referenced : key->referencing);
	bool invited = forward || !key->uninvited;
	bool made = key->origin == LINK_OF_CONSTRAINT || (key->origin == LINK_DECLARED && invited);
	List *names = add_name(NIL, invited ? MEMBER_DECLARED : MEMBER_FOUND_STEM,
						   forward ? key->name : key->reverse);
	KeyWords words;
	ListCell *cell;

	if (other == NULL || !find_words(key, &words))
		return NIL;
	if (key->origin == LINK_TO_VIEWED_ROW)
		return add_name(NIL, forward ? MEMBER_VIEWED_ROW : MEMBER_VIEW_OF_ROW, other);

	if (forward)
	{
		names = add_name(names, made ? MEMBER_STEM : MEMBER_FOUND_STEM, words.stem);
		names = add_name(names, MEMBER_FOUND_STEM, words.newer_stem);
	}
	if (key->referencing != key->referenced && !key->is_loop && (!forward || words.stem == NULL))
		names = add_name(names, made ? MEMBER_TABLE_NAME : MEMBER_FOUND_TABLE_NAME, other);
	foreach(cell, forward ? key->inherited_names : NIL)
		names = add_name(names, MEMBER_FOUND_TABLE_NAME, strVal(lfirst(cell)));
	names = add_name(names, MEMBER_FOUND_LONG_NAME, long_name(words.newer_label, other, forward));
	return add_name(names, made ? MEMBER_LONG_NAME : MEMBER_FOUND_LONG_NAME,
					long_name(words.label, other, forward));
}

/* The forward link's declared name and stems. */
List *
short_names(const ForeignKey *key)
{
	List *names = key->name != NULL ? list_make1(makeString(key->name)) : NIL;
	KeyWords words;

	if (find_words(key, &words) && words.newer_stem != NULL)
		names = lappend(names, makeString(words.newer_stem));
	return words.stem != NULL ? lappend(names, makeString(words.stem)) : names;
}

List *
name_junction(const ForeignKey *back, const ForeignKey *onward)
{
	List *names = NIL;
	ListCell *cell;

	foreach(cell, short_names(onward))
		names = add_name(names, MEMBER_JUNCTION_STEM, strVal(lfirst(cell)));
	if (back->referenced != onward->referenced)
		names = add_name(names, MEMBER_JUNCTION_TABLE_NAME, get_rel_name(onward->referenced));
	return names;
}
