/*
 * internal.h
 *	  What the files of the catalog share with each other and hide from the other stages.
 */
#ifndef RABBIT_CATALOG_INTERNAL_H
#define RABBIT_CATALOG_INTERNAL_H

#include "access/htup.h"
#include "utils/hsearch.h"
#include "utils/lsyscache.h"
#include "utils/snapshot.h"

#include "catalog/declaration.h"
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

	/* Real or declared, whether or not they are readable and can be relied on just now. */
	List *primary_key;
	List *keys;
	List *declarations;

	/* These are filled in on first use. */
	bool outgoing_read;
	bool incoming_read;
	List *relationships; /* the forward ones, then the reverse ones */

	/* The relationships that nobody made, as far as they have been looked for. */
	List *found;
	bool inherited_read;
	bool partitioned_read;
	bool all_found;
	List *views_tried;	   /* OIDs */
	List *junctions_tried; /* the ForeignKeys from them */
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

/* A real foreign key, or something that serves as one. */
typedef struct ForeignKey
{
	LinkOrigin origin;
	Oid constraint;
	Oid referencing;
	Oid referenced;
	bool checked; /* it has been validated, cannot be deferred, and is about the whole table */

	int ncolumns;
	AttrNumber referencing_columns[INDEX_MAX_KEYS];
	AttrNumber referenced_columns[INDEX_MAX_KEYS];
	Oid operators[INDEX_MAX_KEYS];			   /* referenced = referencing */
	Oid referencing_operators[INDEX_MAX_KEYS]; /* referencing = referencing */

	char *name; /* as declared; either may be NULL */
	char *reverse;
	bool uninvited; /* whoever made it needed no privilege on the referenced class */

	/* If a view has it from a table. */
	List *inherited_names;
	bool is_loop; /* that table references itself */
} ForeignKey;

typedef struct LinkName
{
	MemberLevel level;
	char *name;
} LinkName;

/*
 * One direction of a foreign key, as far as its names need. The table at the other end is neither
 * locked nor read until the Link is wanted, since there may be thousands.
 */
typedef struct Relationship
{
	bool forward;
	ForeignKey *key;
	List *names;		/* LinkNames */
	ForeignKey *onward; /* from the junction that "key" leads to */
	Link *link;
} Relationship;

/* class.c */
extern bool is_class_kind(char relkind);
extern bool depend_on_relation(Catalog *catalog, Oid relid); /* false if it did already */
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

/* declared_key.c */
extern void read_declared_keys(ClassState *state);
extern List *declarations_about(Catalog *catalog, Oid relid, bool to_it);
extern ForeignKey *declared_foreign_key(Catalog *catalog,
										const Declaration *declaration); /* or NULL */

/* foreign_key.c: the real ForeignKeys, then the declared ones. */
extern List *keys_from(EntityClass *class);
extern List *keys_to(EntityClass *class);
extern List *keys_from_unlocked(Catalog *catalog, Oid relid);
extern bool keys_are_same(const ForeignKey *a, const ForeignKey *b);

/* link_names.c: NIL if the class at the other end has just been dropped. */
extern List *name_key(const ForeignKey *key, bool forward);
extern List *name_junction(const ForeignKey *back, const ForeignKey *onward);
extern List *short_names(const ForeignKey *key); /* Strings */

/* link.c */
extern List *class_relationships(EntityClass *class);

/* At least the forward ones, which are much the cheaper to find. */
extern List *forward_relationships(EntityClass *class);

extern Relationship *make_relationship(ForeignKey *key, bool forward); /* NULL as for its names */
extern Relationship *find_relationship(List *relationships, const ForeignKey *key, bool forward);
extern Link *relationship_link(EntityClass *class, Relationship *relationship);
extern Relationship *link_relationship(const Link *link);

/*
 * found.c: class_relationships(), and of the others at least those that may have this name, or all
 * for NULL. "schema" is where the query says that the target is, or InvalidOid.
 */
extern List *all_relationships(EntityClass *class, const char *name, NameMatch match, Oid schema);

/* The forward ones, found or not. */
extern List *all_forward_relationships(EntityClass *class);

/* Whether a query may be led into the class without naming its schema. */
extern bool is_within_reach(EntityClass *source, Oid relid);

/* view_link.c: the ForeignKeys that a view has through its columns. */
extern List *keys_of_view(EntityClass *view);

/* OIDs of the views that read any of these relations, at any depth. */
extern List *dependent_views(List *relids);

/* lookup.c */
extern bool schema_is_usable(Oid schema);

/* search.c */

/*
 * The distinct names in pg_class, pg_namespace or pg_proc that match, each short enough to look up.
 */
extern List *find_spellings(Oid catalog_id, const char *name, NameMatch match);

/* Copies of the rows of a catalog that have an OID in an indexed column. */
extern List *catalog_rows(Oid catalog_id, Oid index, AttrNumber column, Oid value,
						  Snapshot snapshot);

/* OIDs of the objects in the catalog "dependent_class" that depend on the given one, ascending. */
extern List *find_dependents(Oid object_class, Oid object, Oid dependent_class);

#endif /* RABBIT_CATALOG_INTERNAL_H */
