/*
 * staleness.h
 *	  Telling whether a query would still compile as it did.
 */
#ifndef RABBIT_STALENESS_H
#define RABBIT_STALENESS_H

#include "utils/plancache.h"

#include "catalog/reads.h"

typedef struct Dependencies
{
	const CatalogReads *reads;
	List *tables; /* that the statement may read */
	bool missed_changes;

	/* As of the start of compilation. */
	uint64 catalog_version;
	uint64 changes_reported;
} Dependencies;

/* To a table or to a type. */
typedef struct CatalogChange
{
	Oid relid;		  /* InvalidOid for a type */
	const char *name; /* of the table, in folded case; NULL if no query could name it */
	uint32 type_hash;
} CatalogChange;

/* To be called once, when the library is loaded. */
extern void watch_catalog_changes(void);

/* A number that grows whenever the backend hears of a change. */
extern uint64 count_changes(void);

/* Call these before and after compiling. */
extern void begin_dependencies(Dependencies *dependencies);
extern void end_dependencies(Dependencies *dependencies, const CatalogReads *reads, List *tables);

/* Catches up with other backends, and reports each change since the last call. */
extern void report_changes(void (*callback)(const CatalogChange *change));
extern bool is_affected(const Dependencies *dependencies, const CatalogChange *change);

/* Considers every change but those to tables and types. */
extern bool is_current(const Dependencies *dependencies, CachedPlanSource *statement);

#endif /* RABBIT_STALENESS_H */
