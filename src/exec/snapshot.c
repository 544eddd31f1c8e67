/*
 * snapshot.c
 *	  Keeping a table that was just rewritten from looking empty.
 *
 * After TRUNCATE, or an ALTER TABLE that rewrites it, a table has no rows for any
 * older snapshot. In READ COMMITTED mode that does not affect plain SQL, which locks
 * its tables before it takes its snapshot. But the caller of a function already has
 * one when the function's query waits for its locks. In that one case the query gets
 * the snapshot that plain SQL would have had.
 *
 * VACUUM FULL and CLUSTER give a table a new file too, but keep the rows that
 * older snapshots see. The catalog does not tell the two kinds apart.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/stratnum.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/pg_class.h"
#include "executor/tuptable.h"
#include "utils/fmgroids.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "catalog/class.h"
#include "exec/snapshot.h"

typedef struct NewFile
{
	Oid relid;
	TransactionId writer;
	bool examined;
	bool hides_rows;
} NewFile;

static bool
is_unseen(TransactionId xid)
{
	return XidInMVCCSnapshot(xid, GetActiveSnapshot()) && !TransactionIdIsCurrentTransactionId(xid);
}

/* Whether the active snapshot knows the table, and with the same file. */
static bool
sees_storage(Form_pg_class current)
{
	Relation pg_class = table_open(RelationRelationId, AccessShareLock);
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple seen;
	bool same;

	ScanKeyInit(&key, Anum_pg_class_oid, BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(current->oid));
	scan = systable_beginscan(pg_class, ClassOidIndexId, true, GetActiveSnapshot(), 1, &key);
	seen = systable_getnext(scan);
	same = HeapTupleIsValid(seen) &&
		   ((Form_pg_class) GETSTRUCT(seen))->relfilenode == current->relfilenode;
	systable_endscan(scan);
	table_close(pg_class, AccessShareLock);
	return same;
}

List *
find_new_files(List *tables)
{
	List *files = NIL;
	ListCell *cell;

	foreach(cell, ActiveSnapshotSet() ? tables : NIL)
	{
		HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(lfirst_oid(cell)));
		Form_pg_class class;
		TransactionId writer;

		if (!HeapTupleIsValid(tuple))
			continue;
		class = (Form_pg_class) GETSTRUCT(tuple);
		writer = HeapTupleHeaderGetXmin(tuple->t_data);
		if (RELKIND_HAS_TABLE_AM(class->relkind) && OidIsValid(class->relfilenode) &&
			is_unseen(writer) && !sees_storage(class))
		{
			NewFile *file = palloc(sizeof(NewFile));

			*file = (NewFile){class->oid, writer};
			files = lappend(files, file);
		}
		ReleaseSysCache(tuple);
	}
	return files;
}

/* A count of no rows is what VACUUM FULL leaves of a table that was empty; TRUNCATE leaves none. */
static bool
was_emptied(Oid relid)
{
	Relation table = table_open(relid, NoLock);
	TupleTableSlot *slot = table_slot_create(table, NULL);
	TableScanDesc scan = table_beginscan_strat(table, GetActiveSnapshot(), 0, NULL, true, false);
	bool emptied =
		!table_scan_getnextslot(scan, ForwardScanDirection, slot) && table->rd_rel->reltuples != 0;

	table_endscan(scan);
	ExecDropSingleTupleTableSlot(slot);
	table_close(table, NoLock);
	return emptied;
}

bool
snapshot_can_be_renewed(void)
{
	return !IsolationUsesXactSnapshot() && !IsInParallelMode() && ActiveSnapshotSet();
}

bool
new_files_hide_rows(List *files)
{
	ListCell *cell;

	foreach(cell, snapshot_can_be_renewed() ? files : NIL)
	{
		NewFile *file = lfirst(cell);

		if (!is_unseen(file->writer) || !holds_lock(file->relid, AccessShareLock))
			continue;
		if (!file->examined)
			file->hides_rows = was_emptied(file->relid);
		file->examined = true;
		if (file->hides_rows)
			return true;
	}
	return false;
}

void
push_renewed_snapshot(void)
{
	CommandId command = GetActiveSnapshot()->curcid;

	PushCopiedSnapshot(GetTransactionSnapshot());

	/* The calling statement's own changes stay hidden. */
	GetActiveSnapshot()->curcid = command;
}
