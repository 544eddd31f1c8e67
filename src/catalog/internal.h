/*
 * internal.h
 *	  What the files of the catalog share with each other and hide from the other stages.
 */
#ifndef RABBIT_CATALOG_INTERNAL_H
#define RABBIT_CATALOG_INTERNAL_H

#include "access/htup.h"
#include "utils/hsearch.h"
#include "utils/lsyscache.h"

#include "catalog/reads.h"
#include "catalog/scope.h"

struct Catalog
{
	MemoryContext context;
	HTAB *relations; /* all that an answer has depended on, with the class of those that are read */
	CatalogReads reads;
	List *doubts;
};

typedef struct ClassState
{
	EntityClass class; /* must be first */
	Catalog *catalog;
	Oid namespace;
	bool row_security; /* for any role, since generated SQL can be handed to another */
	bool readable;	   /* the role may select from the whole table */

	List *unique_keys;	  /* a List of columns for each index that proves them distinct */
	List *unique_indexes; /* OIDs of all that a foreign key could reference */

	/* These are filled in on first use. */
	bool outgoing_read;
	bool incoming_read;
	List *relationships; /* the forward ones, then the reverse ones */
	double row_estimate; /* 0 until then */
} ClassState;

static inline ClassState *
class_state(EntityClass *class)
{
	return (ClassState *) class;
}

/* Whether the collation calls some different strings equal. */
static inline bool
collation_is_loose(Oid collation)
{
	return OidIsValid(collation) && !get_collation_isdeterministic(collation);
}

/*
 * One direction of a foreign key, as far as its names need. The table at the other end is neither
 * locked nor read until the Link is wanted, since there may be thousands.
 */
typedef struct Relationship
{
	bool forward;
	struct ForeignKey *key;

	/* Each may be NULL but the long name. */
	char *stem;
	char *long_name;
	char *table_name;

	Link *link;
} Relationship;

/* class.c */
extern bool is_class_kind(char relkind);
extern bool depend_on_relation(Catalog *catalog, Oid relid); /* false if it did already */
extern int column_index(EntityClass *class, AttrNumber attnum);
extern bool columns_are_readable(EntityClass *class, List *columns);
extern bool columns_are_not_null(EntityClass *class, List *columns);

/* reads.c */
extern void depend_on_class_name(Catalog *catalog, const char *name);

/* trust.c: whether a constraint can be relied on. If so, it becomes one of the guarantees. */
extern bool trust_not_null(Catalog *catalog, HeapTuple attribute);
extern bool trust_unique_index(Catalog *catalog, HeapTuple index);
extern bool trust_foreign_key(Catalog *catalog, Oid constraint, const EntityClass *referencing,
							  const EntityClass *referenced);

/* function.c: the search_path's schemas, less the temporary one, which is not searched. */
extern List *function_search_path(void);

/* link.c */
extern List *class_relationships(EntityClass *class);

/* At least the forward ones, which are much the cheaper to find. */
extern List *forward_relationships(EntityClass *class);

extern Link *relationship_link(EntityClass *class, Relationship *relationship);
extern Relationship *link_relationship(const Link *link);

/* lookup.c */
extern bool schema_is_usable(Oid schema);

/* search.c */

/* The distinct names in pg_class, pg_namespace or pg_proc that match, each short enough to look up.
 */
extern List *find_spellings(Oid catalog_id, const char *name, NameMatch match);

/* OIDs of the objects in the catalog "dependent_class" that depend on the given one, ascending. */
extern List *find_dependents(Oid object_class, Oid object, Oid dependent_class);

#endif /* RABBIT_CATALOG_INTERNAL_H */
