/*
 * staleness.h
 *	  Telling whether a query would still compile as it did.
 */
#ifndef RABBIT_STALENESS_H
#define RABBIT_STALENESS_H

#include "datatype/timestamp.h"
#include "utils/plancache.h"

#include "check/check.h"

typedef struct Dependencies
{
	List *relations;
	char *text; /* the query and the functions compiled into it, in lower case */
	bool names_a_type;
	bool reads_the_clock; /* it may have a literal such as "today" */
	bool missed_changes;

	/* As of the start of compilation. */
	uint64 catalog_version;
	uint64 types_version;
	uint64 tables_reported;
	TimestampTz transaction_start;
} Dependencies;

typedef struct ChangedTable
{
	Oid relid;
	const char *name; /* in lower case; NULL if no query could name it; "" if any could */
} ChangedTable;

/* To be called once, when the library is loaded. */
extern void watch_catalog_changes(void);

/* A number that grows whenever the backend hears of a change. */
extern uint64 count_changes(void);

/* Call these before and after compiling. */
extern void begin_dependencies(Dependencies *dependencies);
extern void end_dependencies(Dependencies *dependencies, const char *text,
							 const CheckedQuery *checked, List *tables_read);

/* Catches up with other backends, and reports each table that has changed since the last call. */
extern void report_changed_tables(void (*callback)(const ChangedTable *table));
extern bool depends_on_table(const Dependencies *dependencies, const ChangedTable *table);

/* Considers every change but those to tables. */
extern bool is_current(const Dependencies *dependencies, CachedPlanSource *statement);

#endif /* RABBIT_STALENESS_H */
