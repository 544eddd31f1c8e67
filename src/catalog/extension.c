/*
 * extension.c
 *	  The extension's own objects in the current database.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/catcache.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_type.h"

#include "catalog/extension.h"
#include "compat.h"

/* Going by the language's handler takes only cached look-ups, unlike pg_extension. */
Oid
extension_schema(void)
{
	HeapTuple language = SearchSysCache1(LANGNAME, CStringGetDatum("rabbit"));
	Oid schema;

	if (!HeapTupleIsValid(language))
		return InvalidOid;
	schema = get_func_namespace(((Form_pg_language) GETSTRUCT(language))->lanplcallfoid);
	ReleaseSysCache(language);
	return schema;
}

/* Only a superuser can write a function in C, or give an aggregate an internal state. */
static bool
is_made_by_superuser(Form_pg_proc function)
{
	HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(function->oid));
	Form_pg_aggregate aggregate;
	bool made;

	if (!HeapTupleIsValid(tuple))
		return function->prolang == ClanguageId;
	aggregate = (Form_pg_aggregate) GETSTRUCT(tuple);
	made = aggregate->aggtranstype == INTERNALOID ||
		   (aggregate->aggtransfn == F_INT8INC && superuser_arg(function->proowner));
	ReleaseSysCache(tuple);
	return made;
}

/* Anyone may be able to create a function of that name and schema. */
Oid
extension_function(const char *name)
{
	CatCList *functions = SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(name));
	Oid schema = extension_schema();
	Oid found = InvalidOid;

	for (int i = 0; i < functions->n_members; i++)
	{
		Form_pg_proc function = (Form_pg_proc) GETSTRUCT(&functions->members[i]->tuple);

		if (function->pronamespace == schema && is_made_by_superuser(function) &&
			object_aclcheck(ProcedureRelationId, function->oid, GetUserId(), ACL_EXECUTE) ==
				ACLCHECK_OK)
			found = function->oid;
	}
	ReleaseSysCacheList(functions);
	return found;
}
