/*
 * reads.h
 *	  What a compilation has read of the catalog, and whether that still holds.
 */
#ifndef RABBIT_READS_H
#define RABBIT_READS_H

#include "catalog/class.h"

/* Functions, operators, casts, schemas and roles are left out: any change to those counts. */
typedef struct CatalogReads
{
	List *relations;   /* OIDs */
	List *class_names; /* in folded case: those that were sought, whether or not they were found */
	List *types;	   /* OIDs of those that are not built in */
	List *type_hashes; /* the system caches' hash values for those, and for the names sought */
	bool every_name;   /* a literal names some object */
	List *guarantees;
} CatalogReads;

/* reads.c */

extern CatalogReads *catalog_reads(Catalog *catalog);

/* With all that it is made of. */
extern void depend_on_type(Catalog *catalog, Oid typid);
extern void depend_on_type_name(Catalog *catalog, const char *name);
extern void depend_on_every_name(Catalog *catalog);

/* trust.c */

extern bool rabbit_trust_keys;

/* A foreign key, a unique index, or a column's NOT NULL constraint, that a query relies on. */
typedef struct Guarantee
{
	Oid subject; /* the key or the index; for a column, its table */
	AttrNumber attnum;

	/* The rest is private to trust.c. */
	Oid table;
	List *versions;
	List *linked_tables;
} Guarantee;

/*
 * The Guarantees that do not hold for the query if it runs now: under the active snapshot if it is
 * "read_only", else under a new one. It is then to be compiled again, with these as its doubts.
 */
extern List *find_doubts(const CatalogReads *reads, bool read_only);

#endif /* RABBIT_READS_H */
