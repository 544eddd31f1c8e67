/*
 * propose.c
 *	  rabbit_suggest(): the keys that names suggest and the data bears out.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "miscadmin.h"

#include "catalog/convention.h"
#include "compat.h"
#include "exec/result.h"
#include "keys/keys.h"

SQL_FUNCTION(rabbit_suggest);

typedef struct Candidate
{
	ClassWords *words;
	List *keys;	   /* single columns that are named as its key, or are one */
	List *unique;  /* those of them that are known to be unique */
	List *refuted; /* and known not to be */
	List *linked;  /* the columns that are a link's */
	bool has_primary_key;
} Candidate;

typedef struct Proposals
{
	List *candidates;
	List *keys; /* Declarations */
	List *links;
} Proposals;

typedef struct Trial
{
	const Declaration *declaration;
	Obstacle *obstacle;
} Trial;

static void
read_data(void *arg)
{
	Trial *trial = arg;

	trial->obstacle = trial->declaration->kind == CONSTR_FOREIGN
						  ? find_orphan(trial->declaration)
						  : find_breach_of_key(trial->declaration);
}

/* A view that fails, or a server that is down, does not stop the search. */
static bool
data_bears_out(const Declaration *declaration)
{
	Trial trial = {declaration};
	ErrorData *error = attempt(read_data, &trial);
	const char *objection = error != NULL			 ? error->message
							: trial.obstacle != NULL ? trial.obstacle->message
													 : NULL;

	ereport(NOTICE,
			errmsg("%s: %s: %s%s", format_class_name(declaration->schema, declaration->class),
				   format_declaration(declaration), objection != NULL ? "no, " : "yes",
				   objection != NULL ? objection : ""));
	return objection == NULL;
}

static Declaration *
make_key(ConstrType kind, const Candidate *candidate, List *columns)
{
	Declaration *key = palloc(sizeof(Declaration));
	const EntityClass *class = candidate->words->class;

	*key = (Declaration){.kind = kind,
						 .schema = class->schema,
						 .class = class->name,
						 .columns = column_names_of(class, columns)};
	return key;
}

static bool
propose_key(Proposals *proposals, Candidate *candidate, ConstrType kind, List *columns)
{
	Declaration *key = make_key(kind, candidate, columns);

	if (!may_read_columns(candidate->words->class->relid, key->columns) || !data_bears_out(key))
		return false;
	proposals->keys = lappend(proposals->keys, key);
	candidate->has_primary_key |= kind == CONSTR_PRIMARY;
	return true;
}

/* Each column is tried once for each kind. */
static bool
is_unique(Proposals *proposals, Candidate *candidate, ConstrType kind, int column)
{
	if (list_member_int(candidate->unique, column) && kind == CONSTR_UNIQUE)
		return true;
	if (list_member_int(candidate->refuted, column))
		return false;
	if (!propose_key(proposals, candidate, kind, list_make1_int(column)))
	{
		candidate->refuted = lappend_int(candidate->refuted, column);
		return false;
	}
	candidate->unique = lappend_int(candidate->unique, column);
	return true;
}

static Candidate *
make_candidate(Proposals *proposals, EntityClass *class)
{
	Candidate *candidate = palloc(sizeof(Candidate));
	ListCell *cell;

	*candidate =
		(Candidate){class_words(class), .has_primary_key = primary_key_names(class) != NIL};
	candidate->keys = likely_keys(candidate->words);
	for (int i = 0; i < class->ncolumns; i++)
	{
		if (columns_hold_key(class, list_make1_int(i)))
			candidate->unique = lappend_int(candidate->unique, i);
	}
	foreach(cell, candidate->keys)
	{
		if (!candidate->has_primary_key)
			is_unique(proposals, candidate, CONSTR_PRIMARY, lfirst_int(cell));
	}
	if (list_length(class->key) == 1)
		candidate->keys = list_append_unique_int(candidate->keys, linitial_int(class->key));
	return candidate;
}

typedef struct Reference
{
	Candidate *target;
	int key;
	int score;
} Reference;

static int
compare_references(const ListCell *a, const ListCell *b)
{
	const Reference *left = lfirst(a);
	const Reference *right = lfirst(b);
	int order = right->score - left->score;

	if (order == 0)
		order = strcmp(left->target->words->class->name, right->target->words->class->name);
	return order != 0 ? order : left->key - right->key;
}

/* What the column may refer to, the likeliest first. */
static List *
find_references(const Proposals *proposals, const Candidate *source, int column)
{
	List *references = NIL;
	ListCell *target;
	ListCell *cell;

	foreach(target, source->words->stems[column] != NULL ? proposals->candidates : NIL)
	{
		CHECK_FOR_INTERRUPTS();
		foreach(cell, ((Candidate *) lfirst(target))->keys)
		{
			Reference reference = {lfirst(target), lfirst_int(cell)};
			Oid across;
			Oid within;

			reference.score =
				reference_score(source->words, column, reference.target->words, reference.key);
			if (reference.score > 0 &&
				find_key_operators(reference.target->words->class->columns[reference.key].typid,
								   source->words->class->columns[column].typid, &across, &within))
				references = lappend(
					references, memcpy(palloc(sizeof(Reference)), &reference, sizeof(Reference)));
		}
	}
	list_sort(references, compare_references);
	return references;
}

static bool
propose_link(Proposals *proposals, Candidate *source, int column)
{
	ListCell *cell;

	foreach(cell, find_references(proposals, source, column))
	{
		const Reference *reference = lfirst(cell);
		const EntityClass *target = reference->target->words->class;
		Declaration *link = make_key(CONSTR_FOREIGN, source, list_make1_int(column));

		link->target_schema = target->schema;
		link->target = target->name;
		link->target_columns = column_names_of(target, list_make1_int(reference->key));
		if (may_read_columns(source->words->class->relid, link->columns) &&
			may_read_columns(target->relid, link->target_columns) &&
			!list_member_int(reference->target->refuted, reference->key) && data_bears_out(link) &&
			is_unique(proposals, reference->target, CONSTR_UNIQUE, reference->key))
		{
			proposals->links = lappend(proposals->links, link);
			return true;
		}
	}
	return false;
}

/* A view's column may have a link to the table under it, and still need one to its neighbours. */
static bool
has_link(EntityClass *class, int column)
{
	ListCell *cell;

	foreach(cell, links_of_column(class, column))
	{
		const Link *link = lfirst(cell);

		if (link->origin != LINK_TO_VIEWED_ROW &&
			(link->origin != LINK_OF_VIEW || strcmp(link->target->schema, class->schema) == 0))
			return true;
	}
	return false;
}

static void
propose_links(Proposals *proposals, Candidate *source)
{
	EntityClass *class = source->words->class;

	for (int i = 0; i < class->ncolumns; i++)
	{
		if (source->words->stems[i] != NULL &&
			(has_link(class, i) || propose_link(proposals, source, i)))
			source->linked = lappend_int(source->linked, i);
	}
	if (list_length(source->linked) == 2 && !source->has_primary_key &&
		!columns_hold_key(class, source->linked) &&
		looks_like_junction(source->words, linitial_int(source->linked),
							lsecond_int(source->linked)))
		propose_key(proposals, source, CONSTR_PRIMARY, source->linked);
}

Datum
rabbit_suggest(PG_FUNCTION_ARGS)
{
	Catalog *catalog = create_catalog(NIL);
	Proposals proposals = {0};
	ListCell *cell;

	begin_result_set(fcinfo, single_column(TEXTOID));
	foreach(cell, list_classes(LookupExplicitNamespace(NameStr(*PG_GETARG_NAME(0)), false)))
	{
		EntityClass *class = class_by_relid(catalog, ((ClassName *) lfirst(cell))->relid);

		CHECK_FOR_INTERRUPTS();
		if (class != NULL)
			proposals.candidates = lappend(proposals.candidates, make_candidate(&proposals, class));
	}
	foreach(cell, proposals.candidates)
		propose_links(&proposals, lfirst(cell));
	foreach(cell, list_concat(proposals.keys, proposals.links))
		return_texts(fcinfo, (const char *[]){format_declare_call(lfirst(cell))});
	return 0;
}
