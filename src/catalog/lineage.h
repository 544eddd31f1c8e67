/*
 * lineage.h
 *	  Which column of a table or view an expression is, unchanged.
 */
#ifndef RABBIT_LINEAGE_H
#define RABBIT_LINEAGE_H

#include "nodes/parsenodes.h"

typedef struct Lineage
{
	Oid relid;
	AttrNumber attnum;
	List *scan; /* tells apart the places at which a query reads one relation */
} Lineage;

/* A copy of the query of a view or materialized view, which is locked. */
extern Query *view_query(Oid view);

/*
 * "queries" has the one that the expression is in, and those around that. False for a computed
 * value, and for one that passes through a set operation.
 */
extern bool trace_column(List *queries, Node *expr, Lineage *lineage);
extern bool trace_output(List *queries, int number, Lineage *lineage);
extern bool come_from_one_scan(const Lineage *a, const Lineage *b);

#endif /* RABBIT_LINEAGE_H */
