/*
 * declare.c
 *	  rabbit_declare(), rabbit_undeclare() and rabbit_declarations().
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/objectaddress.h"
#include "catalog/pg_namespace.h"
#include "commands/tablecmds.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "tcop/utility.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/tuplestore.h"
#include "utils/varlena.h"

#include "compat.h"
#include "keys/keys.h"

SQL_FUNCTION(rabbit_declare);
SQL_FUNCTION(rabbit_undeclare);
SQL_FUNCTION(rabbit_declarations);

static void
require_declarations_table(void)
{
	if (!OidIsValid(declarations_table()))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
				errmsg("the table \"rabbit_declaration\" of the extension is missing"));
}

/* NULL for a null. */
static char *
text_argument(FunctionCallInfo fcinfo, int n)
{
	return PG_ARGISNULL(n) ? NULL : text_to_cstring(PG_GETARG_TEXT_PP(n));
}

static RangeVar *
class_argument(FunctionCallInfo fcinfo)
{
	if (PG_ARGISNULL(0))
		ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("the class cannot be null"));
	return makeRangeVarFromNameList(textToQualifiedNameList(PG_GETARG_TEXT_PP(0)));
}

/* The lock lets queries run, and makes other declarers wait. */
static Oid
lock_own_class(const RangeVar *name, bool missing_ok)
{
	return RangeVarGetRelidExtended(name, ShareUpdateExclusiveLock, missing_ok ? RVR_MISSING_OK : 0,
									RangeVarCallbackOwnsRelation, NULL);
}

static EntityClass *
require_class(Catalog *catalog, Oid relid)
{
	EntityClass *class = class_by_relid(catalog, relid);

	if (class == NULL)
		ereport(ERROR, errcode(ERRCODE_WRONG_OBJECT_TYPE),
				errmsg("\"%s\" is not a table or a view", get_rel_name(relid)));
	return class;
}

static void
refuse(const Declaration *declaration, const Obstacle *obstacle)
{
	if (obstacle == NULL)
		return;
	ereport(ERROR, errcode(obstacle->sqlstate),
			errmsg("cannot declare %s for %s: %s", format_declaration(declaration),
				   format_class_name(declaration->schema, declaration->class), obstacle->message),
			obstacle->sqlstate == ERRCODE_INVALID_FOREIGN_KEY
				? errhint("A link leads to a PRIMARY KEY or UNIQUE key, real or declared.")
				: 0);
}

static void
set_target(Catalog *catalog, Declaration *link, const RangeVar *name)
{
	EntityClass *target = require_class(catalog, RangeVarGetRelid(name, AccessShareLock, false));

	link->target_schema = target->schema;
	link->target = target->name;
	if (link->target_columns == NIL)
		link->target_columns = primary_key_names(target);
	if (link->target_columns == NIL)
		ereport(ERROR, errcode(ERRCODE_INVALID_FOREIGN_KEY),
				errmsg("%s has no primary key", format_class_name(target->schema, target->name)),
				errhint("Declare one first, or name the columns of a unique key."));
}

static Obstacle *
find_clash(Catalog *catalog, const Declaration *link, bool forward)
{
	char *name = forward ? link->name : link->reverse;
	EntityClass *class =
		class_by_relid(catalog, forward ? class_named(link->schema, link->class)
										: class_named(link->target_schema, link->target));
	List *members =
		name != NULL && class != NULL ? find_members(catalog, class, name, MATCH_EXACT) : NIL;
	MemberLevel level = members != NIL ? ((Member *) linitial(members))->level : MEMBER_STEM;

	if (level < MEMBER_DECLARED)
		return make_obstacle(ERRCODE_DUPLICATE_COLUMN,
							 psprintf("a %s of %s hides the name \"%s\"",
									  level == MEMBER_COLUMN ? "column" : "function", class->name,
									  name));
	if (level == MEMBER_DECLARED && list_length(members) > 1)
		return make_obstacle(ERRCODE_DUPLICATE_OBJECT,
							 psprintf("another link of %s has the name \"%s\"", class->name, name));
	return NULL;
}

Obstacle *
find_name_clash(Catalog *catalog, const Declaration *link)
{
	Obstacle *clash = find_clash(catalog, link, true);

	return clash != NULL ? clash : find_clash(catalog, link, false);
}

bool
may_read_columns(Oid relid, List *columns)
{
	ListCell *cell;

	if (object_aclcheck(NamespaceRelationId, get_rel_namespace(relid), GetUserId(), ACL_USAGE) !=
		ACLCHECK_OK)
		return false;
	if (pg_class_aclcheck(relid, GetUserId(), ACL_SELECT) == ACLCHECK_OK)
		return true;
	foreach(cell, columns)
	{
		if (pg_attribute_aclcheck(relid, get_attnum(relid, strVal(lfirst(cell))), GetUserId(),
								  ACL_SELECT) != ACLCHECK_OK)
			return false;
	}
	return true;
}

static void
check_link_names(const Declaration *declaration)
{
	const char *names[] = {declaration->name, declaration->reverse};

	for (size_t i = 0; i < lengthof(names); i++)
	{
		if (names[i] != NULL && declaration->kind != CONSTR_FOREIGN)
			ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
					errmsg("only a foreign key can be given names"));
		if (names[i] != NULL && (names[i][0] == '\0' || strlen(names[i]) >= NAMEDATALEN))
			ereport(ERROR, errcode(ERRCODE_INVALID_NAME),
					errmsg("the name of a link must have from 1 to %d bytes", NAMEDATALEN - 1));
	}
}

static void
refuse_second_primary_key(EntityClass *class, const Declaration *declaration)
{
	List *existing = primary_key_names(class);

	if (declaration->kind == CONSTR_PRIMARY && existing != NIL &&
		(list_difference(existing, declaration->columns) != NIL ||
		 list_difference(declaration->columns, existing) != NIL))
		refuse(declaration, make_obstacle(ERRCODE_INVALID_TABLE_DEFINITION,
										  psprintf("it has the primary key (%s)",
												   format_column_names(existing))));
}

Datum
rabbit_declare(PG_FUNCTION_ARGS)
{
	Catalog *catalog = create_catalog(NIL);
	RangeVar *name = class_argument(fcinfo);
	Declaration *declaration;
	EntityClass *class;
	RangeVar *target;
	bool not_valid;
	ListCell *cell;

	PreventCommandIfReadOnly("rabbit_declare()");
	require_declarations_table();
	if (PG_ARGISNULL(1))
		ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("the key cannot be null"));
	declaration = parse_key_clause(text_argument(fcinfo, 1), &target, &not_valid);
	class = require_class(catalog, lock_own_class(name, false));
	declaration->schema = class->schema;
	declaration->class = class->name;
	declaration->declarer = GetUserId();
	declaration->name = text_argument(fcinfo, 2);
	declaration->reverse = text_argument(fcinfo, 3);
	check_link_names(declaration);
	if (target != NULL)
		set_target(catalog, declaration, target);
	refuse(declaration, find_obstacle(catalog, declaration));
	refuse_second_primary_key(class, declaration);
	if (target == NULL && !not_valid)
		refuse(declaration, find_breach_of_key(declaration));

	/* Any other primary key no longer applies, but could come back to life. */
	foreach(cell, read_declarations(class->schema, class->name, false))
	{
		Declaration *old = lfirst(cell);

		if (declarations_match(old, declaration) ||
			(old->kind == CONSTR_PRIMARY && declaration->kind == CONSTR_PRIMARY))
			remove_declaration(old);
	}
	store_declaration(declaration);
	if (target != NULL)
		refuse(declaration, find_name_clash(create_catalog(NIL), declaration));
	PG_RETURN_VOID();
}

/* Whether a name means this class, which need not exist. */
static bool
is_named(const RangeVar *name, const char *schema, const char *class)
{
	Oid relid = RangeVarGetRelid(name, NoLock, true);

	if (OidIsValid(relid))
		return relid == class_named(schema, class);
	if (strcmp(name->relname, class) != 0)
		return false;
	if (name->schemaname != NULL)
		return strcmp(name->schemaname, schema) == 0;
	return strcmp(schema, "pg_temp") == 0 ||
		   list_member_oid(fetch_search_path(true), LookupNamespaceNoError(schema));
}

static bool
is_that_key(const Declaration *declaration, Declaration key, const RangeVar *target)
{
	key.schema = declaration->schema;
	key.class = declaration->class;
	key.target_schema = declaration->target_schema;
	key.target = declaration->target;
	return declarations_match(declaration, &key) &&
		   (target == NULL || is_named(target, declaration->target_schema, declaration->target));
}

/* What is left of a class that is gone can be removed by whoever declared it. */
Datum
rabbit_undeclare(PG_FUNCTION_ARGS)
{
	RangeVar *name = class_argument(fcinfo);
	RangeVar *target = NULL;
	bool not_valid;
	Declaration *key =
		PG_ARGISNULL(1) ? NULL : parse_key_clause(text_argument(fcinfo, 1), &target, &not_valid);
	bool exists;
	bool removed = false;
	ListCell *cell;

	PreventCommandIfReadOnly("rabbit_undeclare()");
	require_declarations_table();
	exists = OidIsValid(lock_own_class(name, true));
	foreach(cell, read_declarations(NULL, name->relname, false))
	{
		Declaration *declaration = lfirst(cell);

		if (!is_named(name, declaration->schema, declaration->class) ||
			(key != NULL && !is_that_key(declaration, *key, target)))
			continue;
		if (!exists && !has_privs_of_role(GetUserId(), declaration->declarer))
			aclcheck_error(ACLCHECK_NOT_OWNER, OBJECT_TABLE, name->relname);
		remove_declaration(declaration);
		removed = true;
	}
	if (!removed && !exists)
		ereport(
			ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
			errmsg("relation \"%s\" does not exist, and has no such declaration", name->relname));
	if (!removed && key != NULL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
				errmsg("no such key is declared for \"%s\"", name->relname),
				errhint("rabbit_declarations() lists those that are."));
	PG_RETURN_VOID();
}

static int
compare_declarations(const ListCell *a, const ListCell *b)
{
	const Declaration *left = lfirst(a);
	const Declaration *right = lfirst(b);
	int order = strcmp(left->schema, right->schema);

	if (order == 0)
		order = strcmp(left->class, right->class);
	if (order == 0)
		order = (int) left->kind - (int) right->kind;
	return order != 0 ? order : strcmp(format_declaration(left), format_declaration(right));
}

List *
sorted_declarations(void)
{
	List *declarations = read_declarations(NULL, NULL, false);

	list_sort(declarations, compare_declarations);
	return declarations;
}

void
return_texts(FunctionCallInfo fcinfo, const char *const *texts)
{
	ReturnSetInfo *set = (ReturnSetInfo *) fcinfo->resultinfo;
	Datum *values = palloc(sizeof(Datum) * set->setDesc->natts);
	bool *nulls = palloc(sizeof(bool) * set->setDesc->natts);

	for (int i = 0; i < set->setDesc->natts; i++)
	{
		nulls[i] = texts[i] == NULL;
		values[i] = nulls[i] ? 0 : CStringGetTextDatum(texts[i]);
	}
	tuplestore_putvalues(set->setResult, set->setDesc, values, nulls);
}

Datum
rabbit_declarations(PG_FUNCTION_ARGS)
{
	ListCell *cell;

	InitMaterializedSRF(fcinfo, 0);
	foreach(cell, sorted_declarations())
	{
		const Declaration *declaration = lfirst(cell);

		return_texts(fcinfo,
					 (const char *[]){format_class_name(declaration->schema, declaration->class),
									  format_declaration(declaration), declaration->name,
									  declaration->reverse});
	}
	return 0;
}
