/*
 * function.c
 *	  What the checker needs to know of a function.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_statistic_ext.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "nodes/value.h"
#include "utils/acl.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "catalog/internal.h"
#include "compat.h"

static Datum
function_attribute(HeapTuple tuple, AttrNumber attnum)
{
	bool isnull;
	Datum value = SysCacheGetAttr(PROCOID, tuple, attnum, &isnull);

	return isnull ? PointerGetDatum(NULL) : value;
}

static void
read_arguments(FunctionFacts *function, HeapTuple tuple)
{
	Form_pg_proc form = (Form_pg_proc) GETSTRUCT(tuple);
	char **names;
	int nnames =
		get_func_input_arg_names(function_attribute(tuple, Anum_pg_proc_proargnames),
								 function_attribute(tuple, Anum_pg_proc_proargmodes), &names);

	function->nargs = form->pronargs;
	function->arg_types = palloc(function->nargs * sizeof(Oid));
	function->arg_names = palloc(function->nargs * sizeof(char *));
	for (int i = 0; i < function->nargs; i++)
	{
		function->arg_types[i] = form->proargtypes.values[i];
		function->arg_names[i] = i < nnames ? names[i] : NULL;
	}
}

static bool
has_output_parameters(HeapTuple tuple)
{
	Datum modes = function_attribute(tuple, Anum_pg_proc_proargmodes);
	ArrayType *array;

	if (DatumGetPointer(modes) == NULL)
		return false;
	array = DatumGetArrayTypeP(modes);
	for (int i = 0; i < ARR_DIMS(array)[0]; i++)
	{
		if (ARR_DATA_PTR(array)[i] != PROARGMODE_IN &&
			ARR_DATA_PTR(array)[i] != PROARGMODE_VARIADIC)
			return true;
	}
	return false;
}

FunctionFacts *
function_facts(Oid funcid)
{
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(funcid));
	FunctionFacts *function = palloc0(sizeof(FunctionFacts));
	Form_pg_proc form;

	if (!HeapTupleIsValid(tuple))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
				errmsg("function with OID %u does not exist", funcid));
	form = (Form_pg_proc) GETSTRUCT(tuple);

	function->funcid = funcid;
	function->name = pstrdup(NameStr(form->proname));
	function->kind = form->prokind;
	function->volatility = form->provolatile;
	function->strict = form->proisstrict;
	function->security_definer = form->prosecdef;
	function->has_settings = !heap_attisnull(tuple, Anum_pg_proc_proconfig, NULL);
	function->executable =
		object_aclcheck(ProcedureRelationId, funcid, GetUserId(), ACL_EXECUTE) == ACLCHECK_OK;
	function->is_rabbit = strcmp(get_language_name(form->prolang, false), "rabbit") == 0;
	if (function->is_rabbit)
		function->body = TextDatumGetCString(function_attribute(tuple, Anum_pg_proc_prosrc));
	function->result_type = form->prorettype;
	function->returns_set = form->proretset;
	function->has_output_parameters = has_output_parameters(tuple);
	read_arguments(function, tuple);

	ReleaseSysCache(tuple);
	return function;
}

void
require_executable(const FunctionFacts *function)
{
	if (!function->executable)
		aclcheck_error(ACLCHECK_NO_PRIV,
					   function->kind == PROKIND_AGGREGATE ? OBJECT_AGGREGATE : OBJECT_FUNCTION,
					   function->name);
}

/* fetch_search_path() would create the temporary schema if the path begins with it. */
List *
function_search_path(void)
{
	int count = fetch_search_path_array(NULL, 0);
	Oid *schemas = palloc(count * sizeof(Oid));
	List *path = NIL;

	fetch_search_path_array(schemas, count);
	for (int i = 0; i < count; i++)
		path = lappend_oid(path, schemas[i]);
	return path;
}

/* The index brings equal names together. */
static List *
all_function_names(void)
{
	Relation pg_proc = table_open(ProcedureRelationId, AccessShareLock);
	SysScanDesc scan =
		systable_beginscan(pg_proc, ProcedureNameArgsNspIndexId, true, NULL, 0, NULL);
	List *path = function_search_path();
	List *names = NIL;
	HeapTuple tuple;

	while (HeapTupleIsValid(tuple = systable_getnext(scan)))
	{
		Form_pg_proc form = (Form_pg_proc) GETSTRUCT(tuple);

		CHECK_FOR_INTERRUPTS();
		if (form->prokind != PROKIND_PROCEDURE && list_member_oid(path, form->pronamespace) &&
			(names == NIL || strcmp(llast(names), NameStr(form->proname)) != 0))
			names = lappend(names, pstrdup(NameStr(form->proname)));
	}
	systable_endscan(scan);
	table_close(pg_proc, AccessShareLock);
	return names;
}

List *
find_function_names(const char *name, NameMatch match)
{
	List *names = NIL;
	ListCell *cell;

	if (name == NULL)
		return all_function_names();

	foreach(cell, find_spellings(ProcedureRelationId, name, match))
	{
		if (FuncnameGetCandidates(list_make1(makeString(lfirst(cell))), -1, NIL, false, false,
								  false, true) != NULL)
			names = lappend(names, lfirst(cell));
	}
	return names;
}

bool
is_in_index_or_statistics(Oid funcid)
{
	return func_volatile(funcid) == PROVOLATILE_IMMUTABLE &&
		   (find_dependents(ProcedureRelationId, funcid, RelationRelationId) != NIL ||
			find_dependents(ProcedureRelationId, funcid, StatisticExtRelationId) != NIL);
}
