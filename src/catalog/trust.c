/*
 * trust.c
 *	  Relying on a constraint only while it holds.
 *
 * The catalog says what is enforced now, between statements. A query may run
 * under a snapshot from before that, or in the middle of a statement that has
 * yet to satisfy its foreign keys. So a compilation lists the constraints that
 * it relies on, and each execution asks which of them are in doubt. Hardly ever
 * is there one, and finding that out takes a few comparisons.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/parallel.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/pg_attribute.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_index.h"
#include "catalog/pg_trigger.h"
#include "commands/trigger.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/fmgroids.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "catalog/internal.h"
#include "compat.h"

bool rabbit_trust_keys = true;

/* The catalog's current row for a constraint, or for a partition's part in it. */
typedef struct RowVersion
{
	Oid catalog_id;
	Oid oid;
	TransactionId writer;
	CommandId command; /* if the writer is this transaction */
} RowVersion;

static bool
is_doubted(const Catalog *catalog, Oid subject, AttrNumber attnum)
{
	ListCell *cell;

	foreach(cell, catalog->doubts)
	{
		const Guarantee *doubt = lfirst(cell);

		if (doubt->subject == subject && doubt->attnum == attnum)
			return true;
	}
	return false;
}

static Guarantee *
add_guarantee(Catalog *catalog, Oid subject, AttrNumber attnum, Oid table)
{
	Guarantee *guarantee = palloc(sizeof(Guarantee));

	*guarantee = (Guarantee){subject, attnum, table};
	catalog->reads.guarantees = lappend(catalog->reads.guarantees, guarantee);
	return guarantee;
}

static void
add_version(Guarantee *guarantee, Oid catalog_id, Oid oid, HeapTuple tuple)
{
	RowVersion *version = palloc(sizeof(RowVersion));

	*version = (RowVersion){catalog_id, oid, HeapTupleHeaderGetXmin(tuple->t_data)};
	if (TransactionIdIsCurrentTransactionId(version->writer))
		version->command = HeapTupleHeaderGetCmin(tuple->t_data);
	guarantee->versions = lappend(guarantee->versions, version);
}

/* "attribute" is a row of pg_attribute. */
bool
trust_not_null(Catalog *catalog, HeapTuple attribute)
{
	Form_pg_attribute form = (Form_pg_attribute) GETSTRUCT(attribute);

	if (!form->attnotnull || is_doubted(catalog, form->attrelid, form->attnum))
		return false;
	add_version(add_guarantee(catalog, form->attrelid, form->attnum, form->attrelid),
				AttributeRelationId, form->attrelid, attribute);
	return true;
}

/* "index" is a row of pg_index. */
bool
trust_unique_index(Catalog *catalog, HeapTuple index)
{
	Form_pg_index form = (Form_pg_index) GETSTRUCT(index);

	if (is_doubted(catalog, form->indexrelid, 0))
		return false;
	add_version(add_guarantee(catalog, form->indexrelid, 0, form->indrelid), IndexRelationId,
				form->indexrelid, index);
	return true;
}

static bool
trigger_fires(char enabled)
{
	return enabled == TRIGGER_FIRES_ON_ORIGIN || enabled == TRIGGER_FIRES_ALWAYS;
}

/* Bulk loads turn a key off with DISABLE TRIGGER ALL, and it stays marked as valid. */
static bool
table_triggers_fire(const EntityClass *class, Oid constraint)
{
	Relation relation = table_open(class->relid, NoLock);
	TriggerDesc *triggers = relation->trigdesc;
	bool fire = true;

	for (int i = 0; triggers != NULL && i < triggers->numtriggers; i++)
		fire &= triggers->triggers[i].tgconstraint != constraint ||
				trigger_fires(triggers->triggers[i].tgenabled);
	table_close(relation, NoLock);
	return fire;
}

/* As table_triggers_fire(), for tables that are not locked. */
static bool
constraint_triggers_fire(Oid constraint)
{
	List *triggers = catalog_rows(TriggerRelationId, TriggerConstraintIndexId,
								  Anum_pg_trigger_tgconstraint, constraint, NULL);
	bool fire = true;
	ListCell *cell;

	foreach(cell, triggers)
		fire &= trigger_fires(((Form_pg_trigger) GETSTRUCT((HeapTuple) lfirst(cell)))->tgenabled);
	list_free_deep(triggers);
	return fire;
}

static void
add_key_row(Guarantee *guarantee, HeapTuple constraint)
{
	Form_pg_constraint form = (Form_pg_constraint) GETSTRUCT(constraint);

	add_version(guarantee, ConstraintRelationId, form->oid, constraint);
	guarantee->linked_tables =
		lappend_oid(lappend_oid(guarantee->linked_tables, form->conrelid), form->confrelid);
}

/* A key is cloned for each partition at either end, and each clone has triggers of its own. */
static bool
add_key_clones(Catalog *catalog, Guarantee *guarantee, HeapTuple constraint)
{
	Form_pg_constraint form = (Form_pg_constraint) GETSTRUCT(constraint);
	List *clones = catalog_rows(ConstraintRelationId, ConstraintParentIndexId,
								Anum_pg_constraint_conparentid, form->oid, NULL);
	bool fire = constraint_triggers_fire(form->oid);
	ListCell *cell;

	check_stack_depth();
	add_key_row(guarantee, constraint);
	depend_on_relation(catalog, form->conrelid);
	depend_on_relation(catalog, form->confrelid);
	foreach(cell, clones)
		fire &= add_key_clones(catalog, guarantee, lfirst(cell));
	list_free_deep(clones);
	return fire;
}

static Oid
parent_constraint(HeapTuple constraint)
{
	return ((Form_pg_constraint) GETSTRUCT(constraint))->conparentid;
}

/* The key has been validated, and cannot be deferred. */
bool
trust_foreign_key(Catalog *catalog, Oid constraint, const EntityClass *referencing,
				  const EntityClass *referenced)
{
	HeapTuple tuple = SearchSysCacheCopy1(CONSTROID, ObjectIdGetDatum(constraint));
	Guarantee *guarantee;

	if (!rabbit_trust_keys || is_doubted(catalog, constraint, 0) || !HeapTupleIsValid(tuple))
		return false;
	guarantee = add_guarantee(catalog, constraint, 0, referencing->relid);

	if (referencing->relkind != RELKIND_PARTITIONED_TABLE &&
		referenced->relkind != RELKIND_PARTITIONED_TABLE && !OidIsValid(parent_constraint(tuple)))
	{
		add_key_row(guarantee, tuple);
		return table_triggers_fire(referencing, constraint) &&
			   table_triggers_fire(referenced, constraint);
	}

	while (HeapTupleIsValid(tuple) && OidIsValid(parent_constraint(tuple)))
		tuple = SearchSysCacheCopy1(CONSTROID, ObjectIdGetDatum(parent_constraint(tuple)));
	return HeapTupleIsValid(tuple) && add_key_clones(catalog, guarantee, tuple);
}

/* Whether the constraint was in force already in the version of its row that the snapshot sees. */
static bool
held_before(const Guarantee *guarantee, const RowVersion *version, Snapshot snapshot)
{
	List *rows;
	ListCell *cell;

	switch (version->catalog_id)
	{
		case ConstraintRelationId:
			rows = catalog_rows(ConstraintRelationId, ConstraintOidIndexId, Anum_pg_constraint_oid,
								version->oid, snapshot);
			return rows != NIL &&
				   ((Form_pg_constraint) GETSTRUCT((HeapTuple) linitial(rows)))->convalidated &&
				   !((Form_pg_constraint) GETSTRUCT((HeapTuple) linitial(rows)))->condeferrable;
		case IndexRelationId:
			rows = catalog_rows(IndexRelationId, IndexRelidIndexId, Anum_pg_index_indexrelid,
								version->oid, snapshot);
			return rows != NIL &&
				   ((Form_pg_index) GETSTRUCT((HeapTuple) linitial(rows)))->indisvalid;
		default:
			break;
	}

	/* From 18 on the flag is set before the constraint is valid, so it proves nothing. */
	rows = catalog_rows(AttributeRelationId, AttributeRelidNumIndexId, Anum_pg_attribute_attrelid,
						version->oid, snapshot);
	foreach(cell, rows)
	{
		Form_pg_attribute column = (Form_pg_attribute) GETSTRUCT((HeapTuple) lfirst(cell));

		if (column->attnum == guarantee->attnum)
			return column->attnotnull && !NOT_NULL_CAN_BE_INVALID;
	}
	return false;
}

static bool
is_created_here(Oid relid)
{
	Relation relation;
	bool created;

	/* Its creator has it locked. */
	if (!holds_lock(relid, AccessExclusiveLock))
		return false;
	relation = RelationIdGetRelation(relid);
	created = relation != NULL && relation->rd_createSubid != InvalidSubTransactionId;
	if (relation != NULL)
		RelationClose(relation);
	return created;
}

static bool
snapshot_sees(const Guarantee *guarantee, const RowVersion *version, Snapshot snapshot,
			  bool read_only)
{
	if (TransactionIdPrecedes(version->writer, snapshot->xmin))
		return true;
	if (!TransactionIdIsCurrentTransactionId(version->writer))
	{
		if (!XidInMVCCSnapshot(version->writer, snapshot))
			return true;
	}
	else if (IsolationUsesXactSnapshot() && !is_created_here(guarantee->table))
		return false; /* it was checked against the latest rows, not those of the snapshot */
	else if (!read_only || version->command < snapshot->curcid)
		return true;

	/* A table that is newer than the snapshot has no rows from before the constraint either. */
	return held_before(guarantee, version, snapshot) ||
		   catalog_rows(RelationRelationId, ClassOidIndexId, Anum_pg_class_oid, guarantee->table,
						snapshot) == NIL;
}

/* A statement keeps its table open until its triggers, and so its cascades, have run. */
static bool
is_open(Oid relid)
{
	Relation relation = RelationIdGetRelation(relid);
	bool open;

	if (relation == NULL)
		return false;
	open = relation->rd_refcnt > 1;
	RelationClose(relation);
	return open;
}

/* Whether a statement that changes an end of the key is under way, or was at the snapshot. */
static bool
is_being_changed(const Guarantee *guarantee, bool read_only)
{
	ListCell *cell;

	if (guarantee->linked_tables == NIL || !TransactionIdIsValid(GetTopTransactionIdIfAny()))
		return false;

	/* It cannot see what its leader is doing. */
	if (IsParallelWorker())
		return true;

	foreach(cell, guarantee->linked_tables)
	{
		if (holds_lock(lfirst_oid(cell), RowExclusiveLock) &&
			(is_open(lfirst_oid(cell)) ||
			 (read_only && GetActiveSnapshot()->curcid != GetCurrentCommandId(false))))
			return true;
	}
	return false;
}

List *
find_doubts(const CatalogReads *reads, bool read_only)
{
	List *doubts = NIL;
	Snapshot snapshot;
	ListCell *cell;

	read_only = read_only && ActiveSnapshotSet();
	if (reads->guarantees == NIL)
		return NIL;

	/* A new snapshot in READ COMMITTED sees all that the catalog does. */
	if (read_only)
		snapshot = GetActiveSnapshot();
	else
		snapshot = IsolationUsesXactSnapshot() ? GetTransactionSnapshot() : NULL;

	foreach(cell, reads->guarantees)
	{
		Guarantee *guarantee = lfirst(cell);
		bool holds = !is_being_changed(guarantee, read_only);
		ListCell *version;

		foreach(version, snapshot != NULL ? guarantee->versions : NIL)
			holds = holds && snapshot_sees(guarantee, lfirst(version), snapshot, read_only);
		if (!holds)
			doubts = lappend(doubts, guarantee);
	}
	return doubts;
}
