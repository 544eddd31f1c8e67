/*
 * data.c
 *	  Testing a key against the data.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "nodes/value.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "exec/statement.h"
#include "keys/keys.h"

/* Like the SQL of a query, this is safe under any search_path. */
static char *
ask(const char *sql)
{
	List *answers = collect_texts(prepare_statement(sql, 0, NULL), NULL);

	return answers != NIL ? linitial(answers) : NULL;
}

static char *
join_columns(List *columns, const char *suffix, const char *separator)
{
	StringInfoData joined;
	ListCell *cell;

	initStringInfo(&joined);
	foreach(cell, columns)
		appendStringInfo(&joined, "%sc.%s%s", joined.len > 0 ? separator : "",
						 quote_identifier(strVal(lfirst(cell))), suffix);
	return joined.data;
}

Obstacle *
find_breach_of_key(const Declaration *key)
{
	char *class = quote_qualified_identifier(key->schema, key->class);
	char *columns = join_columns(key->columns, "", ", ");
	char *present = join_columns(key->columns, " IS DISTINCT FROM NULL", " AND ");
	char *repeated;

	if (key->kind == CONSTR_PRIMARY &&
		ask(psprintf("SELECT ''::pg_catalog.text FROM %s c WHERE NOT (%s) LIMIT 1", class,
					 present)) != NULL)
		return make_obstacle(
			ERRCODE_NOT_NULL_VIOLATION,
			psprintf("(%s) is missing in some rows", format_column_names(key->columns)));

	/* A limit would draw the planner to a slow plan, although there is seldom a row to stop at. */
	repeated = ask(psprintf(
		"SELECT * FROM (SELECT pg_catalog.min(k) AS k FROM (SELECT ROW(%s)::pg_catalog.text AS k FROM %s c WHERE %s "
		"GROUP BY %s HAVING pg_catalog.count(*) OPERATOR(pg_catalog.>) 1) repeated) one WHERE k IS NOT NULL",
		columns, class, present, columns));
	if (repeated == NULL)
		return NULL;
	return make_obstacle(
		ERRCODE_UNIQUE_VIOLATION,
		psprintf("(%s)=%s is there more than once", format_column_names(key->columns), repeated));
}

/* The link has one column, whose type can refer to its target's. */
Obstacle *
find_orphan(const Declaration *link)
{
	char *column = strVal(linitial(link->columns));
	char *key = strVal(linitial(link->target_columns));
	Oid source = class_named(link->schema, link->class);
	Oid target = class_named(link->target_schema, link->target);
	Oid across;
	Oid within;
	Oid key_type;
	Oid column_type;
	char *orphan;

	if (!find_key_operators(get_atttype(target, get_attnum(target, key)),
							get_atttype(source, get_attnum(source, column)), &across, &within))
		return make_obstacle(ERRCODE_DATATYPE_MISMATCH, "their types cannot be compared");
	op_input_types(across, &key_type, &column_type);
	orphan = ask(psprintf(
		"SELECT * FROM (SELECT pg_catalog.min(c.%s::pg_catalog.text) AS k FROM %s c WHERE c.%s IS DISTINCT FROM NULL AND NOT EXISTS "
		"(SELECT FROM %s t WHERE t.%s::%s %s c.%s::%s)) one WHERE k IS NOT NULL",
		quote_identifier(column), quote_qualified_identifier(link->schema, link->class),
		quote_identifier(column), quote_qualified_identifier(link->target_schema, link->target),
		quote_identifier(key), spell_type(key_type, -1, false), spell_operator(across, false),
		quote_identifier(column), spell_type(column_type, -1, false)));
	return orphan != NULL ? make_obstacle(ERRCODE_FOREIGN_KEY_VIOLATION,
										  psprintf("%s is not in %s", orphan, link->target))
						  : NULL;
}
