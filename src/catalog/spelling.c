/*
 * spelling.c
 *	  Names for generated SQL that mean the same object under any search_path.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "lib/stringinfo.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "catalog/class.h"

static bool
is_control_character(char c)
{
	return (unsigned char) c < ' ' || c == '\177';
}

const char *
spell_identifier(const char *name)
{
	const char *c = name;
	StringInfoData text;

	while (*c != '\0' && !is_control_character(*c))
		c++;
	if (*c == '\0')
		return quote_identifier(name);

	initStringInfo(&text);
	appendStringInfoString(&text, "U&\"");
	for (c = name; *c != '\0'; c++)
	{
		if (is_control_character(*c) || *c == '"' || *c == '\\')
			appendStringInfo(&text, "\\%04X", (unsigned char) *c);
		else
			appendStringInfoChar(&text, *c);
	}
	appendStringInfoChar(&text, '"');
	return text.data;
}

/* Nothing locks these objects, so one can vanish while a query is compiled. */
static void
report_dropped(const char *kind, Oid oid)
{
	ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
			errmsg("%s with OID %u does not exist", kind, oid));
}

static HeapTuple
fetch_object(int cache, const char *kind, Oid oid)
{
	HeapTuple tuple = SearchSysCache1(cache, ObjectIdGetDatum(oid));

	if (!HeapTupleIsValid(tuple))
		report_dropped(kind, oid);
	return tuple;
}

static char *
schema_name(Oid schema)
{
	char *name = get_namespace_name_or_temp(schema);

	if (name == NULL)
		report_dropped("schema", schema);
	return name;
}

static char *
spell_name(Oid schema, const char *name, bool bare)
{
	if (bare)
		return pstrdup(spell_identifier(name));
	return psprintf("%s.%s", spell_identifier(schema_name(schema)), spell_identifier(name));
}

/* An argument never has such a type, so a rival declared for its real type is a better match. */
static bool
is_pseudo_type(Oid typid)
{
	return OidIsValid(typid) && get_typtype(typid) == TYPTYPE_PSEUDO;
}

static bool
operator_has_rival(Form_pg_operator form)
{
	Datum name = NameGetDatum(&form->oprname);
	CatCList *namesakes =
		is_pseudo_type(form->oprleft) || is_pseudo_type(form->oprright)
			? SearchSysCacheList1(OPERNAMENSP, name)
			: SearchSysCacheList3(OPERNAMENSP, name, ObjectIdGetDatum(form->oprleft),
								  ObjectIdGetDatum(form->oprright));
	bool found = false;

	for (int i = 0; i < namesakes->n_members && !found; i++)
		found = ((Form_pg_operator) GETSTRUCT(&namesakes->members[i]->tuple))->oprnamespace !=
				PG_CATALOG_NAMESPACE;
	ReleaseSysCacheList(namesakes);
	return found;
}

char *
spell_operator(Oid opno, bool terse)
{
	HeapTuple tuple = fetch_object(OPEROID, "operator", opno);
	Form_pg_operator form = (Form_pg_operator) GETSTRUCT(tuple);
	char *text;

	if (terse && form->oprnamespace == PG_CATALOG_NAMESPACE && !operator_has_rival(form))
		text = pstrdup(NameStr(form->oprname));
	else
		text = psprintf("OPERATOR(%s.%s)", spell_identifier(schema_name(form->oprnamespace)),
						NameStr(form->oprname));
	ReleaseSysCache(tuple);
	return text;
}

static bool
takes_varying_arguments(Form_pg_proc form)
{
	return form->pronargdefaults > 0 || OidIsValid(form->provariadic);
}

static bool
function_can_capture(Form_pg_proc rival, Form_pg_proc form)
{
	if (takes_varying_arguments(rival) || takes_varying_arguments(form))
		return true;
	if (rival->pronargs != form->pronargs)
		return false;
	for (int i = 0; i < form->pronargs; i++)
	{
		Oid declared = form->proargtypes.values[i];

		if (rival->proargtypes.values[i] != declared && !is_pseudo_type(declared))
			return false;
	}
	return true;
}

static bool
function_has_rival(Form_pg_proc form)
{
	CatCList *namesakes = SearchSysCacheList1(PROCNAMEARGSNSP, NameGetDatum(&form->proname));
	bool found = false;

	for (int i = 0; i < namesakes->n_members && !found; i++)
	{
		Form_pg_proc rival = (Form_pg_proc) GETSTRUCT(&namesakes->members[i]->tuple);

		found = rival->pronamespace != PG_CATALOG_NAMESPACE && function_can_capture(rival, form);
	}
	ReleaseSysCacheList(namesakes);
	return found;
}

char *
spell_function(Oid funcid, bool terse)
{
	HeapTuple tuple = fetch_object(PROCOID, "function", funcid);
	Form_pg_proc form = (Form_pg_proc) GETSTRUCT(tuple);
	bool bare = terse && form->pronamespace == PG_CATALOG_NAMESPACE && !function_has_rival(form);
	char *text = spell_name(form->pronamespace, NameStr(form->proname), bare);

	ReleaseSysCache(tuple);
	return text;
}

static bool
type_has_rival(Form_pg_type form)
{
	CatCList *namesakes = SearchSysCacheList1(TYPENAMENSP, NameGetDatum(&form->typname));
	bool found = namesakes->n_members > 1;

	ReleaseSysCacheList(namesakes);
	return found;
}

char *
spell_type(Oid typid, int32 typmod, bool terse)
{
	HeapTuple tuple = fetch_object(TYPEOID, "type", typid);
	Form_pg_type form = (Form_pg_type) GETSTRUCT(tuple);
	char *text =
		format_type_extended(typid, typmod, FORMAT_TYPE_TYPEMOD_GIVEN | FORMAT_TYPE_FORCE_QUALIFY);
	char *qualified;

	/* An array is written as its element and "[]", but for vectors such as oidvector. */
	if (IsTrueArrayType(form) && form->typstorage != TYPSTORAGE_PLAIN)
	{
		Oid element = form->typelem;

		ReleaseSysCache(tuple);
		tuple = fetch_object(TYPEOID, "type", element);
		form = (Form_pg_type) GETSTRUCT(tuple);
	}

	/* A type with a name in SQL's grammar has no qualifier, and nothing can capture it. */
	qualified = quote_qualified_identifier(schema_name(form->typnamespace), NameStr(form->typname));
	if (strncmp(text, qualified, strlen(qualified)) == 0)
	{
		bool bare = terse && form->typnamespace == PG_CATALOG_NAMESPACE && !type_has_rival(form);

		text = psprintf("%s%s", spell_name(form->typnamespace, NameStr(form->typname), bare),
						text + strlen(qualified));
	}
	ReleaseSysCache(tuple);
	return text;
}

char *
spell_collation(Oid collation)
{
	HeapTuple tuple = fetch_object(COLLOID, "collation", collation);
	Form_pg_collation form = (Form_pg_collation) GETSTRUCT(tuple);
	char *text = spell_name(form->collnamespace, NameStr(form->collname), false);

	ReleaseSysCache(tuple);
	return text;
}
