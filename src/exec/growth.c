/*
 * growth.c
 *	  Noticing that tables have outgrown the plans that were made for them.
 *
 * The server plans a plain statement for the size that its tables have then, but
 * tells nobody that one has grown until it is analyzed.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/xact.h"
#include "access/xlog.h"
#include "storage/bufmgr.h"
#include "utils/rel.h"

#include "catalog/class.h"
#include "exec/growth.h"

/* Measuring takes a system call, which would show in a look-up by key. */
#define MICROSECONDS_BETWEEN_MEASUREMENTS 5000

/* A table has grown when it has twice the pages and this many more. */
#define IGNORED_PAGES 8

static BlockNumber
table_pages(Oid relid)
{
	BlockNumber pages = 0;
	Relation relation;

	if (!holds_lock(relid, AccessShareLock))
		return InvalidBlockNumber;
	relation = try_relation_open(relid, NoLock);
	if (relation == NULL)
		return InvalidBlockNumber;
	if (RELKIND_HAS_STORAGE(relation->rd_rel->relkind) && !RELATION_IS_OTHER_TEMP(relation) &&
		(RelationIsPermanent(relation) || !RecoveryInProgress()))
		pages = RelationGetNumberOfBlocks(relation);
	relation_close(relation, NoLock);
	return pages;
}

void
record_sizes(TableSizes *sizes, List *tables)
{
	ListCell *cell;

	sizes->tables = tables;
	sizes->pages = palloc(list_length(tables) * sizeof(BlockNumber));
	sizes->measured_in = InvalidCommandId;
	foreach(cell, tables)
		sizes->pages[foreach_current_index(cell)] = table_pages(lfirst_oid(cell));
}

bool
tables_have_grown(TableSizes *sizes)
{
	ListCell *cell;

	if (sizes->measured_in == GetCurrentCommandId(false) &&
		GetCurrentStatementStartTimestamp() - sizes->measured_at <
			MICROSECONDS_BETWEEN_MEASUREMENTS)
		return false;
	sizes->measured_in = GetCurrentCommandId(false);
	sizes->measured_at = GetCurrentStatementStartTimestamp();

	foreach(cell, sizes->tables)
	{
		BlockNumber *recorded = &sizes->pages[foreach_current_index(cell)];
		BlockNumber pages = table_pages(lfirst_oid(cell));

		if (*recorded == InvalidBlockNumber)
			*recorded = pages;
		else if (pages != InvalidBlockNumber && pages > 2 * (uint64) *recorded + IGNORED_PAGES)
			return true;
	}
	return false;
}
