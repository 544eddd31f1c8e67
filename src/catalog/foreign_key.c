/*
 * foreign_key.c
 *	  Reading the real and declared foreign keys at either end of a class.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/relation.h"
#include "catalog/pg_constraint.h"
#include "miscadmin.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "catalog/internal.h"
#include "compat.h"

/*
 * A key on a partitioned table is cloned for each partition at either end. The partition has that
 * relationship, but the table at the other end must not get it a second time. So a clone counts
 * only if its other end is the same as that of the key that was declared.
 */
static bool
clone_keeps_other_end(Form_pg_constraint clone, bool forward)
{
	Oid parent = clone->conparentid;
	bool kept = true;

	while (kept && OidIsValid(parent))
	{
		HeapTuple tuple = SearchSysCache1(CONSTROID, ObjectIdGetDatum(parent));
		Form_pg_constraint form;

		if (!HeapTupleIsValid(tuple))
			return false;
		form = (Form_pg_constraint) GETSTRUCT(tuple);
		kept = forward ? form->confrelid == clone->confrelid : form->conrelid == clone->conrelid;
		parent = form->conparentid;
		ReleaseSysCache(tuple);
	}
	return kept;
}

/* NULL if the constraint gives no relationship in this direction. */
static ForeignKey *
read_foreign_key(Oid constraint, bool forward)
{
	HeapTuple tuple = SearchSysCache1(CONSTROID, ObjectIdGetDatum(constraint));
	Form_pg_constraint form;
	ForeignKey *key = NULL;

	if (!HeapTupleIsValid(tuple))
		return NULL;
	form = (Form_pg_constraint) GETSTRUCT(tuple);
	if (form->contype == CONSTRAINT_FOREIGN && !constraint_is_temporal(form) &&
		clone_keeps_other_end(form, forward))
	{
		key = palloc0(sizeof(ForeignKey));
		key->constraint = constraint;
		key->referencing = form->conrelid;
		key->referenced = form->confrelid;
		key->checked = form->convalidated && !form->condeferrable &&
					   (forward || !OidIsValid(form->conparentid));
		DeconstructFkConstraintRow(tuple, &key->ncolumns, key->referencing_columns,
								   key->referenced_columns, key->operators, NULL,
								   key->referencing_operators, NULL, NULL);
	}
	ReleaseSysCache(tuple);
	return key;
}

static bool
key_has_pair(const ForeignKey *key, AttrNumber referencing, AttrNumber referenced)
{
	for (int i = 0; i < key->ncolumns; i++)
	{
		if (key->referencing_columns[i] == referencing && key->referenced_columns[i] == referenced)
			return true;
	}
	return false;
}

bool
keys_are_same(const ForeignKey *a, const ForeignKey *b)
{
	if (a->referencing != b->referencing || a->referenced != b->referenced ||
		a->ncolumns != b->ncolumns)
		return false;
	for (int i = 0; i < a->ncolumns; i++)
	{
		if (!key_has_pair(b, a->referencing_columns[i], a->referenced_columns[i]))
			return false;
	}
	return true;
}

static List *
read_keys(Catalog *catalog, List *constraints, List *declarations, bool forward)
{
	List *keys = NIL;
	ListCell *cell;

	foreach(cell, constraints)
	{
		ForeignKey *key = read_foreign_key(lfirst_oid(cell), forward);

		CHECK_FOR_INTERRUPTS();
		if (key != NULL)
			keys = lappend(keys, key);
	}
	foreach(cell, declarations)
	{
		ForeignKey *key = declared_foreign_key(catalog, lfirst(cell));

		CHECK_FOR_INTERRUPTS();
		if (key != NULL)
			keys = lappend(keys, key);
	}
	return keys;
}

List *
keys_from(EntityClass *class)
{
	Relation relation = relation_open(class->relid, NoLock);
	List *constraints = NIL;
	ListCell *cell;

	foreach(cell, RelationGetFKeyList(relation))
		constraints = lappend_oid(constraints, lfirst_node(ForeignKeyCacheInfo, cell)->conoid);
	relation_close(relation, NoLock);
	list_sort(constraints, list_oid_cmp);
	return read_keys(class_state(class)->catalog, constraints, class_state(class)->declarations,
					 true);
}

List *
keys_from_unlocked(Catalog *catalog, Oid relid)
{
	List *rows = catalog_rows(ConstraintRelationId, ConstraintRelidTypidNameIndexId,
							  Anum_pg_constraint_conrelid, relid, NULL);
	List *constraints = NIL;
	ListCell *cell;

	depend_on_relation(catalog, relid);
	foreach(cell, rows)
	{
		Form_pg_constraint form = (Form_pg_constraint) GETSTRUCT((HeapTuple) lfirst(cell));

		if (form->contype == CONSTRAINT_FOREIGN)
			constraints = lappend_oid(constraints, form->oid);
	}
	list_free_deep(rows);
	list_sort(constraints, list_oid_cmp);
	return read_keys(catalog, constraints, declarations_about(catalog, relid, false), true);
}

/* pg_constraint has no index on the referenced table, but a key depends on its unique index. */
List *
keys_to(EntityClass *class)
{
	ClassState *state = class_state(class);
	List *constraints = NIL;
	ListCell *cell;

	foreach(cell, state->unique_indexes)
		constraints = list_concat(constraints, find_dependents(RelationRelationId, lfirst_oid(cell),
															   ConstraintRelationId));
	return read_keys(state->catalog, constraints,
					 declarations_about(state->catalog, class->relid, true), false);
}
