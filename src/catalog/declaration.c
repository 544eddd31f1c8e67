/*
 * declaration.c
 *	  The table of declarations.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/indexing.h"
#include "catalog/namespace.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/value.h"
#include "storage/bufmgr.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "catalog/declaration.h"
#include "catalog/extension.h"
#include "catalog/internal.h"

enum
{
	FIELD_SCHEMA,
	FIELD_CLASS,
	FIELD_KIND,
	FIELD_COLUMNS,
	FIELD_TARGET_SCHEMA,
	FIELD_TARGET,
	FIELD_TARGET_COLUMNS,
	FIELD_NAME,
	FIELD_REVERSE,
	FIELD_DECLARER,
	NUM_FIELDS
};

static const Oid field_types[NUM_FIELDS] = {NAMEOID, NAMEOID,	TEXTOID,	  NAMEARRAYOID,
											NAMEOID, NAMEOID,	NAMEARRAYOID, TEXTOID,
											TEXTOID, REGROLEOID};

static const char *
kind_words(ConstrType kind)
{
	if (kind == CONSTR_PRIMARY)
		return "PRIMARY KEY";
	if (kind == CONSTR_UNIQUE)
		return "UNIQUE";
	return kind == CONSTR_FOREIGN ? "FOREIGN KEY" : "?";
}

/* Anyone may be able to create a table of that name, but not one that a superuser owns. */
Oid
declarations_table(void)
{
	Oid schema = extension_schema();
	HeapTuple tuple = SearchSysCache2(RELNAMENSP, CStringGetDatum("rabbit_declaration"),
									  ObjectIdGetDatum(schema));
	Form_pg_class form;
	Oid relid;

	if (!HeapTupleIsValid(tuple))
		return InvalidOid;
	form = (Form_pg_class) GETSTRUCT(tuple);
	relid = form->relkind == RELKIND_RELATION && form->relnatts == NUM_FIELDS &&
					superuser_arg(form->relowner)
				? form->oid
				: InvalidOid;
	ReleaseSysCache(tuple);
	return relid;
}

static void
check_layout(TupleDesc descriptor)
{
	for (int i = 0; i < NUM_FIELDS; i++)
	{
		if (descriptor->natts != NUM_FIELDS ||
			TupleDescAttr(descriptor, i)->atttypid != field_types[i])
			ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
					errmsg("table \"rabbit_declaration\" has been altered"));
	}
}

/* NIL unless it could be the columns of a key. */
static List *
names_from_array(Datum array)
{
	List *names = NIL;
	Datum *elements;
	bool *nulls;
	int count;

	deconstruct_array(DatumGetArrayTypeP(array), NAMEOID, NAMEDATALEN, false, TYPALIGN_CHAR,
					  &elements, &nulls, &count);
	for (int i = 0; i < count; i++)
	{
		if (nulls[i] || count > INDEX_MAX_KEYS)
			return NIL;
		names = lappend(names, makeString(pstrdup(NameStr(*DatumGetName(elements[i])))));
	}
	return names;
}

/* An owner can insert any row, so nothing is taken for granted. */
Declaration *
declaration_from_row(HeapTuple tuple, TupleDesc descriptor)
{
	Declaration *declaration = palloc0(sizeof(Declaration));
	const ConstrType kinds[] = {CONSTR_PRIMARY, CONSTR_UNIQUE, CONSTR_FOREIGN};
	Datum values[NUM_FIELDS];
	bool nulls[NUM_FIELDS];
	char *words[NUM_FIELDS] = {0};

	check_layout(descriptor);
	heap_deform_tuple(tuple, descriptor, values, nulls);
	for (int i = 0; i < NUM_FIELDS; i++)
	{
		if (field_types[i] == NAMEOID)
			words[i] = pstrdup(nulls[i] ? "" : NameStr(*DatumGetName(values[i])));
		else if (field_types[i] == TEXTOID && !nulls[i])
			words[i] = TextDatumGetCString(values[i]);
	}
	*declaration = (Declaration){
		.row = tuple->t_self,
		.kind = CONSTR_NULL,
		.schema = words[FIELD_SCHEMA],
		.class = words[FIELD_CLASS],
		.columns = nulls[FIELD_COLUMNS] ? NIL : names_from_array(values[FIELD_COLUMNS]),
		.declarer = nulls[FIELD_DECLARER] ? InvalidOid : DatumGetObjectId(values[FIELD_DECLARER]),
		.target_schema = words[FIELD_TARGET_SCHEMA],
		.target = words[FIELD_TARGET],
		.target_columns =
			nulls[FIELD_TARGET_COLUMNS] ? NIL : names_from_array(values[FIELD_TARGET_COLUMNS]),
		.name = words[FIELD_NAME],
		.reverse = words[FIELD_REVERSE]};
	for (size_t i = 0; i < lengthof(kinds); i++)
	{
		if (words[FIELD_KIND] != NULL && strcmp(words[FIELD_KIND], kind_words(kinds[i])) == 0)
			declaration->kind = kinds[i];
	}
	return declaration;
}

HeapTuple
with_declarer(HeapTuple tuple, TupleDesc descriptor, Oid declarer)
{
	int attnum = FIELD_DECLARER + 1;
	Datum value = ObjectIdGetDatum(declarer);
	bool isnull = false;

	return heap_modify_tuple_by_cols(tuple, descriptor, 1, &attnum, &value, &isnull);
}

static Oid
index_on(Relation table, AttrNumber attnum)
{
	ListCell *cell;

	foreach(cell, RelationGetIndexList(table))
	{
		Relation index = index_open(lfirst_oid(cell), AccessShareLock);
		bool fits = index->rd_index->indisvalid && index->rd_index->indkey.values[0] == attnum;

		index_close(index, AccessShareLock);
		if (fits)
			return lfirst_oid(cell);
	}
	return InvalidOid;
}

static List *
scan_declarations(Relation table, const char *schema, const char *name, bool to_it)
{
	AttrNumber attnum = (to_it ? FIELD_TARGET : FIELD_CLASS) + 1;
	Oid index = name != NULL ? index_on(table, attnum) : InvalidOid;
	List *declarations = NIL;
	NameData wanted;
	ScanKeyData key;
	SysScanDesc scan;
	HeapTuple tuple;

	check_layout(RelationGetDescr(table));
	namestrcpy(&wanted, name != NULL ? name : "");
	ScanKeyInit(&key, attnum, BTEqualStrategyNumber, F_NAMEEQ, NameGetDatum(&wanted));
	scan = systable_beginscan(table, index, OidIsValid(index), NULL, name != NULL, &key);
	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
	{
		Declaration *declaration = declaration_from_row(tuple, RelationGetDescr(table));

		CHECK_FOR_INTERRUPTS();
		if (schema == NULL ||
			strcmp(to_it ? declaration->target_schema : declaration->schema, schema) == 0)
			declarations = lappend(declarations, declaration);
	}
	systable_endscan(scan);
	return declarations;
}

List *
read_declarations(const char *schema, const char *name, bool to_it)
{
	Oid relid = declarations_table();
	Relation table = OidIsValid(relid) ? try_table_open(relid, AccessShareLock) : NULL;
	List *declarations = NIL;

	if (table == NULL)
		return NIL;
	if (RelationGetNumberOfBlocks(table) > 0)
		declarations = scan_declarations(table, schema, name, to_it);
	table_close(table, AccessShareLock);
	return declarations;
}

static Datum
name_datum(const char *name)
{
	return DirectFunctionCall1(namein, CStringGetDatum(name));
}

static Datum
names_to_array(List *names)
{
	Datum *elements = palloc(sizeof(Datum) * list_length(names));
	ListCell *cell;

	foreach(cell, names)
		elements[foreach_current_index(cell)] = name_datum(strVal(lfirst(cell)));
	return PointerGetDatum(
		construct_array(elements, list_length(names), NAMEOID, NAMEDATALEN, false, TYPALIGN_CHAR));
}

/* Every compilation that looks for declarations depends on their table. */
static void
finish_change(Relation table)
{
	CacheInvalidateRelcache(table);
	table_close(table, RowExclusiveLock);
	CommandCounterIncrement();
}

void
store_declaration(const Declaration *declaration)
{
	Relation table = table_open(declarations_table(), RowExclusiveLock);
	bool is_link = declaration->kind == CONSTR_FOREIGN;
	Datum values[NUM_FIELDS] = {
		[FIELD_SCHEMA] = name_datum(declaration->schema),
		[FIELD_CLASS] = name_datum(declaration->class),
		[FIELD_KIND] = CStringGetTextDatum(kind_words(declaration->kind)),
		[FIELD_COLUMNS] = names_to_array(declaration->columns),
		[FIELD_TARGET_SCHEMA] = is_link ? name_datum(declaration->target_schema) : 0,
		[FIELD_TARGET] = is_link ? name_datum(declaration->target) : 0,
		[FIELD_TARGET_COLUMNS] = is_link ? names_to_array(declaration->target_columns) : 0,
		[FIELD_NAME] = declaration->name != NULL ? CStringGetTextDatum(declaration->name) : 0,
		[FIELD_REVERSE] =
			declaration->reverse != NULL ? CStringGetTextDatum(declaration->reverse) : 0,
		[FIELD_DECLARER] = ObjectIdGetDatum(declaration->declarer)};
	bool nulls[NUM_FIELDS];

	check_layout(RelationGetDescr(table));
	for (int i = 0; i < NUM_FIELDS; i++)
		nulls[i] = values[i] == 0;
	CatalogTupleInsert(table, heap_form_tuple(RelationGetDescr(table), values, nulls));
	finish_change(table);
}

void
remove_declaration(Declaration *declaration)
{
	Relation table = table_open(declarations_table(), RowExclusiveLock);

	CatalogTupleDelete(table, &declaration->row);
	finish_change(table);
}

static bool
has_pair(const Declaration *declaration, const Node *column, const Node *target_column)
{
	ListCell *from;
	ListCell *to;

	forboth(from, declaration->columns, to, declaration->target_columns)
	{
		if (equal(lfirst(from), column) && equal(lfirst(to), target_column))
			return true;
	}
	return false;
}

bool
declarations_match(const Declaration *a, const Declaration *b)
{
	ListCell *from;
	ListCell *to;

	if (a->kind != b->kind || strcmp(a->schema, b->schema) != 0 ||
		strcmp(a->class, b->class) != 0 || list_length(a->columns) != list_length(b->columns) ||
		list_difference(a->columns, b->columns) != NIL)
		return false;
	if (a->kind != CONSTR_FOREIGN)
		return true;
	forboth(from, a->columns, to, a->target_columns)
	{
		if (b->target_columns != NIL && !has_pair(b, lfirst(from), lfirst(to)))
			return false;
	}
	return strcmp(a->target_schema, b->target_schema) == 0 && strcmp(a->target, b->target) == 0;
}

Oid
class_named(const char *schema, const char *name)
{
	Oid namespace = LookupNamespaceNoError(schema);
	Oid relid = OidIsValid(namespace) ? get_relname_relid(name, namespace) : InvalidOid;

	return is_class_kind(get_rel_relkind(relid)) ? relid : InvalidOid;
}

char *
format_class_name(const char *schema, const char *name)
{
	Oid relid = class_named(schema, name);

	return quote_qualified_identifier(
		OidIsValid(relid) && RelnameGetRelid(name) == relid ? NULL : schema, name);
}

char *
format_column_names(List *columns)
{
	StringInfoData names;
	ListCell *cell;

	initStringInfo(&names);
	foreach(cell, columns)
		appendStringInfo(&names, "%s%s", names.len > 0 ? ", " : "",
						 quote_identifier(strVal(lfirst(cell))));
	return names.data;
}

char *
format_declaration(const Declaration *declaration)
{
	char *key = psprintf("%s (%s)", kind_words(declaration->kind),
						 format_column_names(declaration->columns));

	if (declaration->kind != CONSTR_FOREIGN)
		return key;
	return psprintf("%s REFERENCES %s(%s)", key,
					format_class_name(declaration->target_schema, declaration->target),
					format_column_names(declaration->target_columns));
}

char *
format_declare_call(const Declaration *declaration)
{
	Oid function = extension_function("rabbit_declare");
	bool visible = !OidIsValid(function) || FunctionIsVisible(function);

	return psprintf("SELECT %s(%s, %s)",
					quote_qualified_identifier(
						visible ? NULL : get_namespace_name(extension_schema()), "rabbit_declare"),
					quote_literal_cstr(format_class_name(declaration->schema, declaration->class)),
					quote_literal_cstr(format_declaration(declaration)));
}
