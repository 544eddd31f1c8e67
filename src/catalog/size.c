/*
 * size.c
 *	  How many rows a class has.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/relation.h"
#include "access/xlog.h"
#include "catalog/pg_inherits.h"
#include "miscadmin.h"
#include "optimizer/plancat.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "catalog/internal.h"

/* What the server assumes of a set that it knows nothing about. */
#define GUESSED_ROWS 1000.0

/* As ANALYZE last counted; negative if it has not. */
static double
recorded_rows(Oid relid)
{
	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(relid));
	double rows;

	if (!HeapTupleIsValid(tuple))
		return 0;
	rows = ((Form_pg_class) GETSTRUCT(tuple))->reltuples;
	ReleaseSysCache(tuple);
	return rows;
}

/* The rows of the relation itself, without those of its children. */
static double
own_rows(Oid relid)
{
	Relation relation = try_relation_open(relid, AccessShareLock);
	double rows = GUESSED_ROWS;
	BlockNumber pages;
	double all_visible;

	if (relation == NULL)
		return 0;
	if (relation->rd_rel->relkind == RELKIND_PARTITIONED_TABLE || RELATION_IS_OTHER_TEMP(relation))
		rows = 0;
	else if (RELKIND_HAS_STORAGE(relation->rd_rel->relkind) &&
			 (RelationIsPermanent(relation) || !RecoveryInProgress()))
		estimate_rel_size(relation, NULL, &pages, &rows, &all_visible);
	else if (relation->rd_rel->reltuples >= 0)
		rows = relation->rd_rel->reltuples;
	relation_close(relation, NoLock);
	return rows;
}

static bool
scans_descendants(const EntityClass *class)
{
	return class->has_children || class->relkind == RELKIND_PARTITIONED_TABLE;
}

/* A query may prune most partitions, so none is locked to be measured. */
static double
descendant_rows(Oid relid)
{
	List *family = find_all_inheritors(relid, NoLock, NULL);
	double total = 0;
	ListCell *cell;

	for_each_from(cell, family, 1)
	{
		Oid child = lfirst_oid(cell);
		double rows = recorded_rows(child);

		CHECK_FOR_INTERRUPTS();
		if (get_rel_relkind(child) != RELKIND_PARTITIONED_TABLE)
			total += holds_lock(child, AccessShareLock) ? own_rows(child)
					 : rows >= 0						? rows
														: GUESSED_ROWS;
	}
	return total;
}

double
class_row_estimate(EntityClass *class)
{
	ClassState *state = class_state(class);

	if (state->row_estimate == 0)
	{
		double rows = own_rows(class->relid);

		if (scans_descendants(class))
			rows += descendant_rows(class->relid);
		state->row_estimate = Max(rows, 1);
	}
	return state->row_estimate;
}
