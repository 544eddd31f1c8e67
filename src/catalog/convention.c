/*
 * convention.c
 *	  The keys that the names of tables and columns suggest.
 */
#include "postgres.h"

#include "lib/stringinfo.h"

#include "catalog/convention.h"
#include "catalog/scope.h"

/* A warehouse's surrogate key comes before the source's own. */
static const char *const key_suffixes[] = {"key", "sk", "fk", "id", "uuid"};
static const char *const layers[] = {"dim", "fct", "fact", "stg"};

/* The shortest start of a word that can stand for it, as in custkey. */
#define MIN_ABBREVIATION 4

static char *
to_words(const char *name)
{
	StringInfoData words;

	initStringInfo(&words);
	for (const char *c = name; *c != '\0'; c++)
	{
		if (c > name && *c >= 'A' && *c <= 'Z' && c[-1] >= 'a' && c[-1] <= 'z')
			appendStringInfoChar(&words, '_');
		appendStringInfoChar(&words, *c == ' ' ? '_' : *c);
	}
	return fold_case(words.data);
}

/* NULL unless the name ends that way. */
static char *
without_ending(const char *name, const char *ending)
{
	int length = (int) strlen(name) - (int) strlen(ending);

	return length >= 0 && strcmp(name + length, ending) == 0 ? pnstrdup(name, length) : NULL;
}

static char *
run_together(const char *words)
{
	StringInfoData letters;

	initStringInfo(&letters);
	for (const char *c = words; *c != '\0'; c++)
	{
		if (*c != '_')
			appendStringInfoChar(&letters, *c);
	}
	return letters.data;
}

static List *
singular_forms(char *name)
{
	static const char *const endings[][2] = {
		{"ies", "y"},		   {"es", ""},	{"s", ""}, {"people", "person"},
		{"children", "child"}, {"_dim", ""}};
	List *forms = list_make1(run_together(name));

	for (size_t i = 0; i < lengthof(endings); i++)
	{
		char *start = without_ending(name, endings[i][0]);

		if (start != NULL)
			forms = lappend(forms, run_together(psprintf("%s%s", start, endings[i][1])));
	}
	return forms;
}

/* As in c_custkey and c_name. */
static size_t
shared_prefix_length(char **columns, int count)
{
	size_t length = count > 1 ? strcspn(columns[0], "_") + 1 : 0;

	for (int i = 0; i < count && length > 0; i++)
	{
		if (length > MIN_ABBREVIATION || strlen(columns[i]) <= length ||
			strncmp(columns[0], columns[i], length) != 0)
			length = 0;
	}
	return length;
}

ClassWords *
class_words(EntityClass *class)
{
	ClassWords *words = palloc(sizeof(ClassWords));
	char **columns = palloc(sizeof(char *) * class->ncolumns);
	char *name = to_words(class->name);
	size_t prefix;

	*words = (ClassWords){class, "", NIL, palloc0(sizeof(char *) * class->ncolumns),
						  palloc0(sizeof(int) * class->ncolumns)};
	for (size_t i = 0; i < lengthof(layers); i++)
	{
		size_t length = strlen(layers[i]);

		if (strncmp(name, layers[i], length) == 0 && name[length] == '_')
			words->layer = pstrdup(layers[i]);
	}
	name += words->layer[0] != '\0' ? strlen(words->layer) + 1 : 0;

	/* dbt puts the source first: stg_shop__orders. */
	words->entities = singular_forms(strstr(name, "__") != NULL ? strstr(name, "__") + 2 : name);

	for (int i = 0; i < class->ncolumns; i++)
		columns[i] = to_words(class->columns[i].name);
	prefix = shared_prefix_length(columns, class->ncolumns);
	for (int i = 0; i < class->ncolumns; i++)
	{
		for (size_t suffix = 0; suffix < lengthof(key_suffixes); suffix++)
		{
			char *stem = without_ending(columns[i] + prefix, key_suffixes[suffix]);

			if (stem == NULL)
				continue;
			words->stems[i] = without_ending(stem, "_") != NULL ? without_ending(stem, "_") : stem;
			words->suffixes[i] = (int) suffix;
		}
	}
	return words;
}

/* 2 if the words are what a row of the class is called, 1 if they abbreviate that. */
static int
names_entity(const char *stem, const ClassWords *words)
{
	char *letters = run_together(stem);
	size_t length = strlen(letters);
	int score = 0;
	ListCell *cell;

	foreach(cell, words->entities)
	{
		if (strcmp(lfirst(cell), letters) == 0)
			return 2;
		score |= length >= MIN_ABBREVIATION && strncmp(lfirst(cell), letters, length) == 0;
	}
	return score;
}

/* In order_items, order_id abbreviates nothing: it refers to an order. */
static bool
is_own_key_name(const ClassWords *words, int column)
{
	const char *stem = words->stems[column];
	char *name = to_words(words->class->name);

	if (stem == NULL || stem[0] == '\0')
		return stem != NULL;
	return names_entity(stem, words) == 2 ||
		   (names_entity(stem, words) == 1 && strstr(name, psprintf("%s_", stem)) == NULL);
}

List *
likely_keys(const ClassWords *words)
{
	List *columns = NIL;

	for (int suffix = 0; suffix < (int) lengthof(key_suffixes); suffix++)
	{
		for (int i = 0; i < words->class->ncolumns; i++)
		{
			if (words->suffixes[i] == suffix && is_own_key_name(words, i))
				columns = words->stems[i][0] == '\0' && strcmp(key_suffixes[suffix], "id") == 0
							  ? lcons_int(i, columns)
							  : lappend_int(columns, i);
		}
	}
	return columns;
}

/* A role may come first, as in ship_date_key. The longer the rest, the better. */
static int
name_score(const char *stem, const ClassWords *target, int key)
{
	const char *own = target->stems[key] != NULL ? target->stems[key] : "";

	for (const char *rest = stem; rest != NULL;
		 rest = strchr(rest, '_') != NULL ? strchr(rest, '_') + 1 : NULL)
	{
		if (names_entity(rest, target) == 2 ||
			(own[0] != '\0' && strcmp(rest, own) == 0 && is_own_key_name(target, key)))
			return (int) strlen(rest);
	}
	return 0;
}

int
reference_score(const ClassWords *source, int column, const ClassWords *target, int key)
{
	const char *stem = source->stems[column];
	bool both_staged = strcmp(source->layer, "stg") == 0 && strcmp(target->layer, "stg") == 0;
	int name;

	if (stem == NULL || stem[0] == '\0' || names_entity(stem, source) == 2 ||
		(source == target && column == key))
		return 0;
	name = source == target && strcmp(stem, "parent") == 0 ? 1 : name_score(stem, target, key);
	if (name == 0)
		return 0;
	return 8 * name +
		   4 * (both_staged ||
				(strcmp(source->layer, "stg") != 0 && strcmp(target->layer, "stg") != 0)) +
		   2 * (source->suffixes[column] == target->suffixes[key]) +
		   (strcmp(target->layer, "dim") == 0);
}

bool
looks_like_junction(const ClassWords *words, int first, int second)
{
	const char *name = linitial(words->entities);

	return words->class->ncolumns == 2 ||
		   (strstr(name, pnstrdup(run_together(words->stems[first]), MIN_ABBREVIATION)) != NULL &&
			strstr(name, pnstrdup(run_together(words->stems[second]), MIN_ABBREVIATION)) != NULL);
}
