/*
 * snapshot.c
 *	  Keeping a table that was just rewritten from looking empty.
 *
 * After TRUNCATE, or an ALTER TABLE that rewrites it, a table has no rows for any
 * older snapshot. In READ COMMITTED mode that does not affect plain SQL, which locks
 * its tables before it takes its snapshot. But the caller of a function already has
 * one when the function's query waits for its locks. In that one case the query gets
 * the snapshot that plain SQL would have had.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/stratnum.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/pg_class.h"
#include "utils/fmgroids.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "exec/snapshot.h"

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

/* The list holds TransactionIds, as Oids. */
List *
find_unseen_rewriters(List *tables)
{
	List *rewriters = NIL;
	ListCell *cell;

	if (!ActiveSnapshotSet())
		return NIL;
	foreach(cell, tables)
	{
		HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(lfirst_oid(cell)));
		Form_pg_class class;
		TransactionId writer;

		if (!HeapTupleIsValid(tuple))
			continue;
		class = (Form_pg_class) GETSTRUCT(tuple);
		writer = HeapTupleHeaderGetXmin(tuple->t_data);
		if (OidIsValid(class->relfilenode) && is_unseen(writer) && !sees_storage(class))
			rewriters = list_append_unique_oid(rewriters, writer);
		ReleaseSysCache(tuple);
	}
	return rewriters;
}

bool
push_snapshot_that_sees(List *rewriters)
{
	ListCell *cell;

	if (IsolationUsesXactSnapshot() || IsInParallelMode() || !ActiveSnapshotSet())
		return false;
	foreach(cell, rewriters)
	{
		CommandId command = GetActiveSnapshot()->curcid;

		if (!is_unseen(lfirst_oid(cell)))
			continue;
		PushCopiedSnapshot(GetTransactionSnapshot());
		/* The calling statement's own changes stay hidden. */
		GetActiveSnapshot()->curcid = command;
		return true;
	}
	return false;
}
