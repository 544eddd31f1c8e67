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
#include "utils/lsyscache.h"
#include "utils/syscache.h"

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

/* Anyone may be able to create a function of that name and schema, but not one in C. */
Oid
extension_function(const char *name)
{
	CatCList *functions = SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(name));
	Oid schema = extension_schema();
	Oid found = InvalidOid;

	for (int i = 0; i < functions->n_members; i++)
	{
		Form_pg_proc function = (Form_pg_proc) GETSTRUCT(&functions->members[i]->tuple);

		if (function->pronamespace == schema && function->prolang == ClanguageId &&
			object_aclcheck(ProcedureRelationId, function->oid, GetUserId(), ACL_EXECUTE) ==
				ACLCHECK_OK)
			found = function->oid;
	}
	ReleaseSysCacheList(functions);
	return found;
}
