/*
 * declared_key.c
 *	  What a declaration means for the classes as they are now.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/nbtree.h"
#include "catalog/pg_opfamily.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "parser/parse_coerce.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "catalog/declaration.h"
#include "catalog/internal.h"
#include "compat.h"

Obstacle *
make_obstacle(int sqlstate, char *message)
{
	Obstacle *obstacle = palloc(sizeof(Obstacle));

	*obstacle = (Obstacle){sqlstate, message};
	return obstacle;
}

/* One end of a key. */
static Obstacle *
resolve_columns(const char *schema, const char *name, List *columns, Oid *relid,
				AttrNumber *attnums)
{
	ListCell *cell;

	*relid = class_named(schema, name);
	if (!OidIsValid(*relid))
		return make_obstacle(ERRCODE_UNDEFINED_TABLE,
							 psprintf("there is no class %s", format_class_name(schema, name)));
	foreach(cell, columns)
	{
		AttrNumber attnum = get_attnum(*relid, strVal(lfirst(cell)));

		if (attnum <= 0)
			return make_obstacle(ERRCODE_UNDEFINED_COLUMN,
								 psprintf("%s has no column \"%s\"",
										  format_class_name(schema, name), strVal(lfirst(cell))));
		for (int i = 0; i < foreach_current_index(cell); i++)
		{
			if (attnums[i] == attnum)
				return make_obstacle(
					ERRCODE_DUPLICATE_COLUMN,
					psprintf("column \"%s\" is in the key twice", strVal(lfirst(cell))));
		}
		attnums[foreach_current_index(cell)] = attnum;
	}
	return NULL;
}

static Obstacle *
resolve_own_end(const Declaration *declaration, Oid *relid, AttrNumber *attnums)
{
	Obstacle *obstacle = resolve_columns(declaration->schema, declaration->class,
										 declaration->columns, relid, attnums);

	if (obstacle != NULL)
		return obstacle;
	if (declaration->kind == CONSTR_NULL || declaration->columns == NIL)
		return make_obstacle(ERRCODE_INVALID_OBJECT_DEFINITION, "it is not a key");
	if (!role_owns_class(declaration->declarer, *relid))
		return make_obstacle(ERRCODE_INSUFFICIENT_PRIVILEGE,
							 "its declarer no longer has the owner's rights");
	return NULL;
}

/* Unlike the server's check, this does not mind if the class has just been dropped. */
bool
role_owns_class(Oid role, Oid relid)
{
	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(relid));
	Oid owner;

	if (!HeapTupleIsValid(tuple))
		return false;
	owner = ((Form_pg_class) GETSTRUCT(tuple))->relowner;
	ReleaseSysCache(tuple);
	return has_privs_of_role(role, owner);
}

static Obstacle *
resolve_unique_key(const Declaration *declaration, AttrNumber *attnums)
{
	Oid relid;
	Obstacle *obstacle = resolve_own_end(declaration, &relid, attnums);

	for (int i = 0; obstacle == NULL && i < list_length(declaration->columns); i++)
	{
		Oid typid = get_atttype(relid, attnums[i]);

		if (OidIsValid(typid) && !OidIsValid(lookup_type_cache(typid, TYPECACHE_LT_OPR)->lt_opr))
			obstacle =
				make_obstacle(ERRCODE_UNDEFINED_OBJECT,
							  psprintf("a key cannot be of type %s, which has no default ordering",
									   format_type_be(typid)));
	}
	return obstacle;
}

static List *
column_indexes(EntityClass *class, const AttrNumber *attnums, int count)
{
	List *columns = NIL;

	for (int i = 0; i < count; i++)
		columns = lappend_int(columns, column_index(class, attnums[i]));
	return columns;
}

List *
declarations_about(Catalog *catalog, Oid relid, bool to_it)
{
	char *name = get_rel_name(relid);
	char *schema = get_namespace_name_or_temp(get_rel_namespace(relid));
	Oid table = declarations_table();

	if (name == NULL || schema == NULL || !OidIsValid(table))
		return NIL;
	depend_on_relation(catalog, table);
	return read_declarations(schema, name, to_it);
}

static void
add_declared_key(ClassState *state, List *columns, bool primary)
{
	EntityClass *class = &state->class;
	ListCell *cell;

	if (primary && state->primary_key == NIL)
	{
		state->primary_key = columns;
		class->key = columns_are_readable(class, columns) ? columns : NIL;
		foreach(cell, columns)
			class->columns[lfirst_int(cell)].not_null = true;
	}
	state->keys = lappend(state->keys, columns);
	class->has_declared_keys |= !columns_are_unique(class, columns);
	state->unique_keys = lappend(state->unique_keys, columns);
}

void
read_declared_keys(ClassState *state)
{
	ListCell *cell;

	state->declarations = declarations_about(state->catalog, state->class.relid, false);
	foreach(cell, state->declarations)
	{
		const Declaration *declaration = lfirst(cell);
		AttrNumber attnums[INDEX_MAX_KEYS];

		if (declaration->kind != CONSTR_FOREIGN && resolve_unique_key(declaration, attnums) == NULL)
			add_declared_key(
				state, column_indexes(&state->class, attnums, list_length(declaration->columns)),
				declaration->kind == CONSTR_PRIMARY);
	}
}

List *
column_names_of(const EntityClass *class, List *columns)
{
	List *names = NIL;
	ListCell *cell;

	foreach(cell, columns)
		names = lappend(names, makeString(class->columns[lfirst_int(cell)].name));
	return names;
}

List *
primary_key_names(EntityClass *class)
{
	return column_names_of(class, class_state(class)->primary_key);
}

bool
columns_hold_key(EntityClass *class, List *columns)
{
	ListCell *cell;

	foreach(cell, class_state(class)->keys)
	{
		if (list_difference_int(lfirst(cell), columns) == NIL)
			return true;
	}
	return false;
}

static Oid
equality_in(Oid family, Oid left, Oid right)
{
	return get_opfamily_member(family, left, right, BTEqualStrategyNumber);
}

/*
 * The rule is that of a real foreign key, under which a value cannot equal two different ones of
 * the key. A number may also refer to an integer.
 */
bool
find_key_operators(Oid referenced, Oid referencing, Oid *across, Oid *within)
{
	TypeCacheEntry *key = lookup_type_cache(getBaseType(referenced), TYPECACHE_BTREE_OPFAMILY);
	Oid base = getBaseType(referencing);
	Oid actual[] = {referenced, referencing};
	Oid declared[] = {key->btree_opintype, key->btree_opintype};

	if (!OidIsValid(key->btree_opf))
		return false;
	if (base == NUMERICOID && key->btree_opf == INTEGER_BTREE_FAM_OID)
		return find_key_operators(NUMERICOID, NUMERICOID, across, within);
	*across = equality_in(key->btree_opf, key->btree_opintype, base);
	*within = equality_in(key->btree_opf, base, base);
	if (OidIsValid(*across) && OidIsValid(*within))
		return true;
	*across = *within = equality_in(key->btree_opf, key->btree_opintype, key->btree_opintype);
	return can_coerce_type(2, actual, declared, COERCION_IMPLICIT) &&
		   (key->btree_opintype != RECORDOID || base == key->type_id);
}

static Obstacle *
resolve_operators(ForeignKey *key)
{
	for (int i = 0; i < key->ncolumns; i++)
	{
		Oid from = get_atttype(key->referencing, key->referencing_columns[i]);
		Oid to = get_atttype(key->referenced, key->referenced_columns[i]);

		if (!OidIsValid(from))
			return make_obstacle(ERRCODE_UNDEFINED_TABLE, "its class was concurrently dropped");
		if (!find_key_operators(to, from, &key->operators[i], &key->referencing_operators[i]))
			return make_obstacle(ERRCODE_DATATYPE_MISMATCH,
								 psprintf("a column of type %s cannot refer to one of type %s",
										  format_type_be(from), format_type_be(to)));
	}
	return NULL;
}

static bool
may_reference(Oid role, const ForeignKey *key)
{
	if (pg_class_aclcheck(key->referenced, role, ACL_REFERENCES) == ACLCHECK_OK)
		return true;
	for (int i = 0; i < key->ncolumns; i++)
	{
		if (pg_attribute_aclcheck(key->referenced, key->referenced_columns[i], role,
								  ACL_REFERENCES) != ACLCHECK_OK)
			return false;
	}
	return true;
}

static Obstacle *
resolve_link(Catalog *catalog, const Declaration *declaration, ForeignKey *key)
{
	Obstacle *obstacle = resolve_own_end(declaration, &key->referencing, key->referencing_columns);
	EntityClass *target = NULL;

	/* Either class may be rebuilt, or come to exist. */
	depend_on_class_name(catalog, declaration->class);
	depend_on_class_name(catalog, declaration->target);
	if (obstacle != NULL)
		return obstacle;
	key->ncolumns = list_length(declaration->columns);
	if (list_length(declaration->target_columns) != key->ncolumns)
		return make_obstacle(ERRCODE_INVALID_FOREIGN_KEY,
							 "the two ends of the key differ in their number of columns");

	/* A class that is replaced while we wait for its lock is followed by its successor. */
	do
	{
		CHECK_FOR_INTERRUPTS();
		key->referenced = class_named(declaration->target_schema, declaration->target);
		target = OidIsValid(key->referenced) ? class_by_relid(catalog, key->referenced) : NULL;
	} while (key->referenced != class_named(declaration->target_schema, declaration->target));
	obstacle =
		resolve_columns(declaration->target_schema, declaration->target,
						declaration->target_columns, &key->referenced, key->referenced_columns);
	if (obstacle != NULL)
		return obstacle;
	if (target == NULL ||
		!columns_hold_key(target, column_indexes(target, key->referenced_columns, key->ncolumns)))
		return make_obstacle(
			ERRCODE_INVALID_FOREIGN_KEY,
			psprintf("%s has no key on (%s)",
					 format_class_name(declaration->target_schema, declaration->target),
					 format_column_names(declaration->target_columns)));
	return resolve_operators(key);
}

ForeignKey *
declared_foreign_key(Catalog *catalog, const Declaration *declaration)
{
	ForeignKey key = {
		.origin = LINK_DECLARED, .name = declaration->name, .reverse = declaration->reverse};

	if (declaration->kind != CONSTR_FOREIGN || resolve_link(catalog, declaration, &key) != NULL)
		return NULL;
	key.uninvited = !may_reference(declaration->declarer, &key);
	return memcpy(palloc(sizeof(ForeignKey)), &key, sizeof(ForeignKey));
}

Obstacle *
find_obstacle(Catalog *catalog, const Declaration *declaration)
{
	ForeignKey key = {0};

	return declaration->kind == CONSTR_FOREIGN
			   ? resolve_link(catalog, declaration, &key)
			   : resolve_unique_key(declaration, key.referencing_columns);
}
