/*
 * link.c
 *	  The foreign keys at either end of a table: their names, and what they prove.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/relation.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_type.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "catalog/internal.h"
#include "catalog/type.h"
#include "compat.h"

typedef struct ForeignKey
{
	Oid constraint;
	Oid referencing;
	Oid referenced;
	bool checked; /* it has been validated, cannot be deferred, and is about the whole table */

	int ncolumns;
	AttrNumber referencing_columns[INDEX_MAX_KEYS];
	AttrNumber referenced_columns[INDEX_MAX_KEYS];
	Oid operators[INDEX_MAX_KEYS];			   /* referenced = referencing */
	Oid referencing_operators[INDEX_MAX_KEYS]; /* referencing = referencing */
} ForeignKey;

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
		key = palloc(sizeof(ForeignKey));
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

static bool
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

/* NULL unless the name is something more than the suffix. */
static char *
strip_suffix(const char *name, const char *suffix)
{
	size_t length = strlen(name);
	size_t suffix_length = strlen(suffix);

	if (length <= suffix_length || strcmp(name + length - suffix_length, suffix) != 0)
		return NULL;
	return pnstrdup(name, length - suffix_length);
}

static char *
column_stem(const char *column, const char *referenced_column)
{
	const char *suffixes[] = {"_id", "_Id", "_ID", " Id", " ID", psprintf("_%s", referenced_column),
							  "Id",	 "ID"};
	char *stem = NULL;

	for (size_t i = 0; i < lengthof(suffixes) && stem == NULL; i++)
		stem = strip_suffix(column, suffixes[i]);
	return stem;
}

/* NULL if the table at the other end, which is not locked, has just been dropped. */
static Relationship *
name_relationship(ForeignKey *key, bool forward)
{
	char *other = get_rel_name(forward ? key->referenced : key->referencing);
	char *referenced_column = get_attname(key->referenced, key->referenced_columns[0], true);
	char *label = NULL;
	char *stem;
	Relationship *relationship;

	if (other == NULL || referenced_column == NULL)
		return NULL;
	for (int i = 0; i < key->ncolumns; i++)
	{
		char *column = get_attname(key->referencing, key->referencing_columns[i], true);

		if (column == NULL)
			return NULL;
		label = label == NULL ? column : psprintf("%s_%s", label, column);
	}
	if (label == NULL)
		return NULL;
	stem = key->ncolumns == 1 ? column_stem(label, referenced_column) : NULL;
	if (stem != NULL)
		label = stem;

	relationship = palloc0(sizeof(Relationship));
	relationship->forward = forward;
	relationship->key = key;
	relationship->stem = forward ? stem : NULL;
	relationship->long_name =
		forward ? psprintf("%s_%s", label, other) : psprintf("%s_by_%s", other, label);
	if (key->referencing != key->referenced && relationship->stem == NULL)
		relationship->table_name = other;
	return relationship;
}

static Relationship *
find_relationship(List *relationships, const ForeignKey *key, bool forward)
{
	ListCell *cell;

	foreach(cell, relationships)
	{
		Relationship *relationship = lfirst(cell);

		if (relationship->forward == forward && keys_are_same(relationship->key, key))
			return relationship;
	}
	return NULL;
}

static void
add_relationship(ClassState *state, Oid constraint, bool forward)
{
	ForeignKey *key = read_foreign_key(constraint, forward);
	Relationship *relationship = NULL;

	CHECK_FOR_INTERRUPTS();
	if (key == NULL)
		return;

	/* Renaming the other table or its columns could give a name another meaning. */
	if (!depend_on_relation(state->catalog, forward ? key->referenced : key->referencing))
		relationship = find_relationship(state->relationships, key, forward);

	/* A key declared twice is one relationship, which the stronger declaration describes. */
	if (relationship != NULL)
	{
		if (key->checked && !relationship->key->checked)
			relationship->key = key;
		return;
	}

	relationship = name_relationship(key, forward);
	if (relationship != NULL)
		state->relationships = lappend(state->relationships, relationship);
}

static List *
outgoing_constraints(Oid relid)
{
	Relation relation = relation_open(relid, NoLock);
	List *constraints = NIL;
	ListCell *cell;

	foreach(cell, RelationGetFKeyList(relation))
		constraints = lappend_oid(constraints, lfirst_node(ForeignKeyCacheInfo, cell)->conoid);
	relation_close(relation, NoLock);
	list_sort(constraints, list_oid_cmp);
	return constraints;
}

/* pg_constraint has no index on the referenced table, but a key depends on its unique index. */
static List *
incoming_constraints(const ClassState *state)
{
	List *constraints = NIL;
	ListCell *cell;

	foreach(cell, state->unique_indexes)
		constraints = list_concat(constraints, find_dependents(RelationRelationId, lfirst_oid(cell),
															   ConstraintRelationId));
	return constraints;
}

static void
read_relationships(ClassState *state, bool forward)
{
	MemoryContext caller = MemoryContextSwitchTo(state->catalog->context);
	List *constraints =
		forward ? outgoing_constraints(state->class.relid) : incoming_constraints(state);
	ListCell *cell;

	foreach(cell, constraints)
		add_relationship(state, lfirst_oid(cell), forward);
	MemoryContextSwitchTo(caller);
}

List *
forward_relationships(EntityClass *class)
{
	ClassState *state = class_state(class);

	if (!state->outgoing_read)
		read_relationships(state, true);
	state->outgoing_read = true;
	return state->relationships;
}

List *
class_relationships(EntityClass *class)
{
	ClassState *state = class_state(class);

	forward_relationships(class);
	if (!state->incoming_read)
		read_relationships(state, false);
	state->incoming_read = true;
	return state->relationships;
}

static bool
columns_are_interchangeable(const ClassColumn *a, const ClassColumn *b, Oid equality)
{
	return a->typid == b->typid && a->typmod == b->typmod && a->collation == b->collation &&
		   equality == lookup_type_cache(a->typid, TYPECACHE_EQ_OPR)->eq_opr &&
		   equal_values_are_identical(a->typid, a->typmod, a->collation);
}

/*
 * Whether different values of a referencing column always reference different values. They need
 * not if the key compares more loosely than the column does, as when text references char(n).
 */
static bool
key_keeps_values_distinct(const ClassColumn *referencing, const ClassColumn *referenced,
						  Oid equality)
{
	Oid family = lookup_type_cache(referencing->typid, TYPECACHE_BTREE_OPFAMILY)->btree_opf;
	Oid compared_as =
		lookup_type_cache(referenced->typid, TYPECACHE_BTREE_OPFAMILY)->btree_opintype;

	if (referencing->collation != referenced->collation &&
		collation_is_loose(referenced->collation))
		return false;

	/* No implicit cast to these two loses a difference. */
	return compared_as == NUMERICOID || compared_as == TEXTOID || op_in_opfamily(equality, family);
}

static EntityClass *
class_at_end(Catalog *catalog, Oid relid, const Relationship *relationship)
{
	EntityClass *class = class_by_relid(catalog, relid);

	if (class == NULL)
		ereport(
			ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
			errmsg("the table behind \"%s\" was concurrently dropped", relationship->long_name));
	return class;
}

static Link *
build_link(Catalog *catalog, const Relationship *relationship)
{
	const ForeignKey *key = relationship->key;
	bool forward = relationship->forward;
	EntityClass *referencing = class_at_end(catalog, key->referencing, relationship);
	EntityClass *referenced = class_at_end(catalog, key->referenced, relationship);
	List *referencing_columns = NIL;
	List *referenced_columns = NIL;
	List *distinct_columns = NIL;
	Link *link = palloc0(sizeof(Link));
	bool always_found;

	link->interchangeable = true;
	for (int i = 0; i < key->ncolumns; i++)
	{
		int from = column_index(referencing, key->referencing_columns[i]);
		int to = column_index(referenced, key->referenced_columns[i]);

		referencing_columns = lappend_int(referencing_columns, from);
		referenced_columns = lappend_int(referenced_columns, to);
		link->operators = lappend_oid(link->operators, key->operators[i]);
		if (!columns_are_interchangeable(&referencing->columns[from], &referenced->columns[to],
										 key->operators[i]))
			link->interchangeable = false;
		if (!forward &&
			key_keeps_values_distinct(&referencing->columns[from], &referenced->columns[to],
									  key->referencing_operators[i]))
			distinct_columns = lappend_int(distinct_columns, from);
	}

	link->forward = forward;
	link->source = forward ? referencing : referenced;
	link->target = forward ? referenced : referencing;
	link->source_columns = forward ? referencing_columns : referenced_columns;
	link->target_columns = forward ? referenced_columns : referencing_columns;

	/* A key binds neither the rows of an inheritance child nor a policy. */
	always_found = key->checked && !referencing->has_children &&
				   !class_state(referenced)->row_security &&
				   trust_foreign_key(catalog, key->constraint, referencing, referenced);
	link->proven = always_found && !referenced->has_children &&
				   schema_is_usable(class_state(referenced)->namespace) &&
				   columns_are_readable(referenced, referenced_columns);

	if (forward)
		link->cardinality = always_found && columns_are_not_null(referencing, referencing_columns)
								? CARDINALITY_SINGULAR
								: CARDINALITY_OPTIONAL;
	else
		link->cardinality = columns_are_unique(referencing, distinct_columns) ? CARDINALITY_OPTIONAL
																			  : CARDINALITY_PLURAL;
	return link;
}

Link *
relationship_link(EntityClass *class, Relationship *relationship)
{
	if (relationship->link == NULL)
	{
		Catalog *catalog = class_state(class)->catalog;
		MemoryContext caller = MemoryContextSwitchTo(catalog->context);

		relationship->link = build_link(catalog, relationship);
		MemoryContextSwitchTo(caller);
	}
	return relationship->link;
}

Relationship *
link_relationship(const Link *link)
{
	ListCell *cell;

	foreach(cell, class_relationships(link->source))
	{
		if (((Relationship *) lfirst(cell))->link == link)
			return lfirst(cell);
	}
	elog(ERROR, "link is not among those of \"%s\"", link->source->name);
}

List *
class_links(EntityClass *class)
{
	List *links = NIL;
	ListCell *cell;

	foreach(cell, class_relationships(class))
		links = lappend(links, relationship_link(class, lfirst(cell)));
	return links;
}

Link *
opposite_link(const Link *link)
{
	Relationship *opposite = find_relationship(class_relationships(link->target),
											   link_relationship(link)->key, !link->forward);

	return opposite != NULL ? relationship_link(link->target, opposite) : NULL;
}
