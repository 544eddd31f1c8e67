/*
 * size.c
 *	  How large tables were when they were last vacuumed or analyzed.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "utils/syscache.h"

#include "catalog/class.h"

static void
add_recorded_size(RecordedSize *size, Oid relid)
{
	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(relid));
	Form_pg_class form;

	if (!HeapTupleIsValid(tuple))
		return;
	form = (Form_pg_class) GETSTRUCT(tuple);
	if (form->relkind != RELKIND_PARTITIONED_TABLE)
	{
		size->pages += Max(form->relpages, 0);
		size->rows += Max(form->reltuples, 0);
	}
	ReleaseSysCache(tuple);
}

/* A query may prune most partitions, so none is locked to be measured. */
RecordedSize
recorded_size(List *tables)
{
	RecordedSize size = {0};
	ListCell *table;
	ListCell *member;

	foreach(table, tables)
	{
		foreach(member, find_all_inheritors(lfirst_oid(table), NoLock, NULL))
			add_recorded_size(&size, lfirst_oid(member));
	}
	return size;
}
