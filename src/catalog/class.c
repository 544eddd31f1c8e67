/*
 * class.c
 *	  A table's columns and keys, and what they prove about its rows.
 *
 * The planner drops joins, tests and duplicates on the word of these facts, so
 * each is claimed only where the server enforces it for every row of a scan.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/relation.h"
#include "access/sysattr.h"
#include "catalog/catalog.h"
#include "catalog/pg_am.h"
#include "catalog/pg_index.h"
#include "catalog/pg_inherits.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "storage/lock.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "catalog/internal.h"
#include "compat.h"

typedef struct RelationEntry
{
	Oid relid;
	EntityClass *class; /* NULL until it is read */
} RelationEntry;

Catalog *
create_catalog(List *doubts)
{
	Catalog *catalog = palloc0(sizeof(Catalog));
	HASHCTL control = {
		.keysize = sizeof(Oid), .entrysize = sizeof(RelationEntry), .hcxt = CurrentMemoryContext};

	catalog->context = CurrentMemoryContext;
	catalog->doubts = doubts;
	catalog->relations =
		hash_create("Rabbit catalog", 16, &control, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	return catalog;
}

static RelationEntry *
relation_entry(Catalog *catalog, Oid relid)
{
	bool found;
	RelationEntry *entry = hash_search(catalog->relations, &relid, HASH_ENTER, &found);

	if (!found)
	{
		entry->class = NULL;
		catalog->reads.relations = lappend_oid(catalog->reads.relations, relid);
	}
	return entry;
}

bool
depend_on_relation(Catalog *catalog, Oid relid)
{
	int64 known = hash_get_num_entries(catalog->relations);

	relation_entry(catalog, relid);
	return hash_get_num_entries(catalog->relations) > known;
}

bool
holds_lock(Oid relid, LOCKMODE mode)
{
	LOCKTAG tag;

	SET_LOCKTAG_RELATION(tag, IsSharedRelation(relid) ? InvalidOid : MyDatabaseId, relid);
	return LockHeldByMe(&tag, mode, false);
}

const char *
class_kind_name(char relkind)
{
	switch (relkind)
	{
		case RELKIND_RELATION:
		case RELKIND_PARTITIONED_TABLE:
			return "table";
		case RELKIND_VIEW:
			return "view";
		case RELKIND_MATVIEW:
			return "materialized view";
		case RELKIND_FOREIGN_TABLE:
			return "foreign table";
		default:
			return NULL;
	}
}

bool
is_class_kind(char relkind)
{
	return class_kind_name(relkind) != NULL;
}

int
column_index(EntityClass *class, AttrNumber attnum)
{
	/* Dropped columns can only have moved it to the left. */
	for (int i = Min(attnum, class->ncolumns) - 1; i >= 0; i--)
	{
		if (class->columns[i].attnum == attnum)
			return i;
	}
	ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
			errmsg("column %d of table \"%s\" does not exist", attnum, class->name));
}

bool
columns_are_readable(EntityClass *class, List *columns)
{
	ListCell *cell;

	if (class_state(class)->readable)
		return true;
	foreach(cell, columns)
	{
		if (pg_attribute_aclcheck(class->relid, class->columns[lfirst_int(cell)].attnum,
								  GetUserId(), ACL_SELECT) != ACLCHECK_OK)
			return false;
	}
	return true;
}

bool
columns_are_not_null(EntityClass *class, List *columns)
{
	ListCell *cell;

	foreach(cell, columns)
	{
		if (!class->columns[lfirst_int(cell)].not_null)
			return false;
	}
	return true;
}

bool
compares_by_identity(const EntityClass *class)
{
	return class->identity != NIL && equal(class->compared, class->identity);
}

bool
columns_are_unique(EntityClass *class, List *columns)
{
	ListCell *cell;

	foreach(cell, class_state(class)->unique_keys)
	{
		if (list_difference_int(lfirst(cell), columns) == NIL)
			return true;
	}
	return false;
}

static bool
is_never_null(EntityClass *class, Oid relid, const char *column)
{
	HeapTuple tuple = SearchSysCacheAttName(relid, column);
	bool not_null;

	if (!HeapTupleIsValid(tuple))
		return false;
	not_null = trust_not_null(class_state(class)->catalog, tuple);
	ReleaseSysCache(tuple);
	return not_null;
}

static void
read_columns(EntityClass *class, Relation relation)
{
	TupleDesc descriptor = RelationGetDescr(relation);

	class->columns = palloc(descriptor->natts * sizeof(ClassColumn));
	for (int i = 0; i < descriptor->natts; i++)
	{
		Form_pg_attribute attribute = TupleDescAttr(descriptor, i);

		if (attribute->attisdropped)
			continue;
		class->columns[class->ncolumns++] = (ClassColumn){
			.name = pstrdup(NameStr(attribute->attname)),
			.attnum = attribute->attnum,
			.typid = attribute->atttypid,
			.typmod = attribute->atttypmod,
			.collation = attribute->attcollation,
			.not_null = class->relkind != RELKIND_FOREIGN_TABLE &&
						attribute_has_valid_not_null(descriptor, i) &&
						is_never_null(class, class->relid, NameStr(attribute->attname))};
	}
}

/* An inheritance child may drop a NOT NULL constraint, and a foreign table enforces none. */
static void
read_descendants(EntityClass *class)
{
	bool partitioned = class->relkind == RELKIND_PARTITIONED_TABLE;
	List *family = find_all_inheritors(class->relid, NoLock, NULL);
	ListCell *cell;

	class->has_children = !partitioned && list_length(family) > 1;
	for_each_from(cell, family, 1)
	{
		Oid child = lfirst_oid(cell);
		char relkind = get_rel_relkind(child);

		CHECK_FOR_INTERRUPTS();
		if (partitioned && relkind == RELKIND_RELATION)
			continue;
		depend_on_relation(class_state(class)->catalog, child);
		for (int i = 0; i < class->ncolumns; i++)
		{
			ClassColumn *column = &class->columns[i];

			column->not_null = column->not_null && relkind != RELKIND_FOREIGN_TABLE &&
							   is_never_null(class, child, column->name);
		}
	}
}

/* NIL if an expression is among them. */
static List *
index_key_columns(EntityClass *class, Form_pg_index index)
{
	List *columns = NIL;

	for (int i = 0; i < index->indnkeyatts; i++)
	{
		if (index->indkey.values[i] <= 0)
			return NIL;
		columns = lappend_int(columns, column_index(class, index->indkey.values[i]));
	}
	return columns;
}

/* An index can tell apart values that "=" does not, by its operator class or its collation. */
static bool
index_uses_column_equality(EntityClass *class, HeapTuple index, List *columns)
{
	bool isnull;
	oidvector *opclasses = (oidvector *) DatumGetPointer(
		SysCacheGetAttr(INDEXRELID, index, Anum_pg_index_indclass, &isnull));
	oidvector *collations = (oidvector *) DatumGetPointer(
		SysCacheGetAttr(INDEXRELID, index, Anum_pg_index_indcollation, &isnull));

	for (int i = 0; i < list_length(columns); i++)
	{
		ClassColumn *column = &class->columns[list_nth_int(columns, i)];
		TypeCacheEntry *type =
			lookup_type_cache(column->typid, TYPECACHE_EQ_OPR | TYPECACHE_BTREE_OPFAMILY);
		Oid family = get_opclass_family(opclasses->values[i]);

		if (!OidIsValid(type->eq_opr) ||
			(family != type->btree_opf && !op_in_opfamily(type->eq_opr, family)))
			return false;
		if (collations->values[i] != column->collation && collation_is_loose(column->collation))
			return false;
	}
	return true;
}

static bool
index_finds_equal_values(Oid index_id)
{
	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(index_id));
	Oid method;

	if (!HeapTupleIsValid(tuple))
		return false;
	method = ((Form_pg_class) GETSTRUCT(tuple))->relam;
	ReleaseSysCache(tuple);
	return method == BTREE_AM_OID || method == HASH_AM_OID;
}

static void
note_indexed_columns(EntityClass *class, HeapTuple tuple)
{
	Form_pg_index index = (Form_pg_index) GETSTRUCT(tuple);
	const AttrNumber trees[] = {Anum_pg_index_indexprs, Anum_pg_index_indpred};
	Bitmapset *attnums = NULL;

	for (int i = 0; i < index->indnkeyatts; i++)
		attnums =
			bms_add_member(attnums, index->indkey.values[i] - FirstLowInvalidHeapAttributeNumber);
	for (size_t i = 0; i < lengthof(trees); i++)
	{
		bool isnull;
		Datum tree = SysCacheGetAttr(INDEXRELID, tuple, trees[i], &isnull);

		if (!isnull)
			pull_varattnos(stringToNode(TextDatumGetCString(tree)), 1, &attnums);
	}
	for (int i = 0; i < class->ncolumns; i++)
	{
		if (bms_is_member(class->columns[i].attnum - FirstLowInvalidHeapAttributeNumber, attnums))
			class->indexed_columns = bms_add_member(class->indexed_columns, i);
	}
}

static void
read_index(ClassState *state, HeapTuple tuple)
{
	EntityClass *class = &state->class;
	Form_pg_index index = (Form_pg_index) GETSTRUCT(tuple);
	List *columns = index_key_columns(class, index);

	if (index->indisprimary)
		state->primary_key = columns;
	if (index->indisprimary && columns_are_readable(class, columns))
		class->key = columns;
	if (index->indisunique)
		state->unique_indexes = lappend_oid(state->unique_indexes, index->indexrelid);
	if (index->indisvalid)
		note_indexed_columns(class, tuple);
	if (!index->indisvalid || !heap_attisnull(tuple, Anum_pg_index_indpred, NULL) ||
		!index_finds_equal_values(index->indexrelid))
		return;

	if (index->indkey.values[0] > 0)
		class->leading_columns =
			bms_add_member(class->leading_columns, column_index(class, index->indkey.values[0]));
	if (!index->indisunique || !index->indimmediate || columns == NIL ||
		!index_uses_column_equality(class, tuple, columns))
		return;
	state->keys = lappend(state->keys, columns);
	if (trust_unique_index(state->catalog, tuple))
		state->unique_keys = lappend(state->unique_keys, columns);
}

static void
read_indexes(ClassState *state, Relation relation)
{
	ListCell *cell;

	if (!relation->rd_rel->relhasindex)
		return;
	foreach(cell, RelationGetIndexList(relation))
	{
		HeapTuple tuple = SearchSysCache1(INDEXRELID, ObjectIdGetDatum(lfirst_oid(cell)));

		if (!HeapTupleIsValid(tuple))
			continue;
		read_index(state, tuple);
		ReleaseSysCache(tuple);
	}
}

static bool
columns_come_first(List *a, List *b)
{
	ListCell *left;
	ListCell *right;

	forboth(left, a, right, b)
	{
		if (lfirst_int(left) != lfirst_int(right))
			return lfirst_int(left) < lfirst_int(right);
	}
	return list_length(a) < list_length(b);
}

/* Entities may be ordered by it, so the choice does not depend on which index is the older. */
static List *
choose_identity(EntityClass *class)
{
	List *identity = NIL;
	ListCell *cell;

	foreach(cell, class_state(class)->unique_keys)
	{
		if (!columns_are_not_null(class, lfirst(cell)) ||
			!columns_are_readable(class, lfirst(cell)))
			continue;
		if (equal(lfirst(cell), class->key))
			return class->key;
		if (identity == NIL || columns_come_first(lfirst(cell), identity))
			identity = lfirst(cell);
	}
	return identity;
}

static EntityClass *
read_class(Catalog *catalog, Relation relation)
{
	ClassState *state = palloc0(sizeof(ClassState));
	EntityClass *class = &state->class;
	Form_pg_class form = relation->rd_rel;

	class->relid = RelationGetRelid(relation);
	class->rowtype = form->reltype;
	class->relkind = form->relkind;
	class->name = pstrdup(NameStr(form->relname));
	class->schema = get_namespace_name_or_temp(form->relnamespace);
	state->catalog = catalog;
	state->namespace = form->relnamespace;
	state->row_security = form->relrowsecurity;
	state->readable = pg_class_aclcheck(class->relid, GetUserId(), ACL_SELECT) == ACLCHECK_OK;

	read_columns(class, relation);
	read_indexes(state, relation);

	/* A partitioned table with a unique index has no foreign partition to look for. */
	if (relation->rd_rel->relhassubclass &&
		(class->relkind != RELKIND_PARTITIONED_TABLE || state->unique_keys == NIL))
		read_descendants(class);
	if (class->has_children)
		state->unique_keys = NIL;
	read_declared_keys(state);
	class->identity = choose_identity(class);
	class->compared = class->key != NIL ? class->key : class->identity;
	return class;
}

EntityClass *
class_by_relid(Catalog *catalog, Oid relid)
{
	RelationEntry *entry = relation_entry(catalog, relid);
	Relation relation;

	if (entry->class != NULL)
		return entry->class;

	relation = try_relation_open(relid, AccessShareLock);
	if (relation == NULL)
		return NULL;
	if (is_class_kind(relation->rd_rel->relkind))
	{
		MemoryContext caller = MemoryContextSwitchTo(catalog->context);

		entry->class = read_class(catalog, relation);
		MemoryContextSwitchTo(caller);
	}
	relation_close(relation, NoLock);
	return entry->class;
}

EntityClass *
class_by_rowtype(Catalog *catalog, Oid typid)
{
	Oid relid = get_typ_typrelid(typid);

	return OidIsValid(relid) ? class_by_relid(catalog, relid) : NULL;
}
