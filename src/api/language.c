/*
 * language.c
 *	  The call handler and the validator of LANGUAGE rabbit.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "catalog/scope.h"
#include "compat.h"
#include "compile.h"
#include "exec/result.h"
#include "exec/staleness.h"

SQL_FUNCTION(rabbit_call_handler);
SQL_FUNCTION(rabbit_validator);

typedef struct RabbitFunction
{
	NameData name;
	RabbitSource source;
	ResultShape shape;
	bool polymorphic;
	bool read_only;
	uint64 changes; /* count_changes() when it was read */
} RabbitFunction;

static void
name_function_in_error(void *arg)
{
	const RabbitFunction *function = arg;

	errcontext("Rabbit function \"%s\"", NameStr(function->name));
}

static bool
is_unsupported_type(Oid typid)
{
	return get_typtype(typid) == TYPTYPE_PSEUDO && !IsPolymorphicType(typid);
}

static void
check_signature(Form_pg_proc form)
{
	if (form->prokind != PROKIND_FUNCTION)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				form->prokind == PROKIND_PROCEDURE
					? errmsg("procedures cannot be written in Rabbit")
					: errmsg("window functions cannot be written in Rabbit"));

	if (form->prorettype != RECORDOID && is_unsupported_type(form->prorettype))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("Rabbit functions cannot return type %s", format_type_be(form->prorettype)));

	for (int i = 0; i < form->pronargs; i++)
	{
		if (is_unsupported_type(form->proargtypes.values[i]))
			ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					errmsg("Rabbit functions cannot accept type %s",
						   format_type_be(form->proargtypes.values[i])));
	}
}

/* Leaves out the result's type and columns, which can depend on the call. */
static void
read_function(RabbitFunction *function, Oid oid)
{
	uint64 changes = count_changes();
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(oid));
	Form_pg_proc form;
	bool isnull;

	if (!HeapTupleIsValid(tuple))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
				errmsg("function with OID %u does not exist", oid));
	form = (Form_pg_proc) GETSTRUCT(tuple);
	check_signature(form);

	*function = (RabbitFunction){.name = form->proname,
								 .source.function = oid,
								 .source.text = TextDatumGetCString(
									 SysCacheGetAttr(PROCOID, tuple, Anum_pg_proc_prosrc, &isnull)),
								 .shape.is_set = form->proretset,
								 .shape.is_column = function_facts(oid)->has_output_parameters,
								 .read_only = form->provolatile != PROVOLATILE_VOLATILE,
								 .changes = changes};
	for (int i = 0; i < form->pronargs; i++)
		function->polymorphic |= IsPolymorphicType(form->proargtypes.values[i]);
	ReleaseSysCache(tuple);
}

static Oid *
resolve_argument_types(FunctionCallInfo fcinfo)
{
	Oid *types;
	int nargs;

	get_func_signature(fcinfo->flinfo->fn_oid, &types, &nargs);
	if (!resolve_polymorphic_argtypes(nargs, types, NULL, fcinfo->flinfo->fn_expr))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("could not determine the types of the function's polymorphic arguments"));
	return types;
}

static RabbitFunction
copy_function(const RabbitFunction *function)
{
	RabbitFunction copy = *function;

	copy.source.text = pstrdup(function->source.text);
	if (function->shape.columns != NULL)
		copy.shape.columns = CreateTupleDescCopy(function->shape.columns);
	return copy;
}

static void
free_function(RabbitFunction *function)
{
	pfree(unconstify(char *, function->source.text));
	if (function->shape.columns != NULL)
		FreeTupleDesc(function->shape.columns);
	pfree(function);
}

/*
 * The call site keeps the definition until anything in the catalog changes. Each call gets a copy,
 * since one that re-enters the same site may replace it.
 */
static RabbitFunction
called_function(FunctionCallInfo fcinfo)
{
	CallSite *site = get_call_site(fcinfo->flinfo);
	RabbitFunction function;
	RabbitFunction *kept;
	MemoryContext caller;

	if (site->function != NULL && site->function->changes == count_changes())
		return copy_function(site->function);

	read_function(&function, fcinfo->flinfo->fn_oid);
	get_call_result_type(fcinfo, &function.shape.typid, &function.shape.columns);

	caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);
	kept = palloc(sizeof(RabbitFunction));
	*kept = copy_function(&function);
	MemoryContextSwitchTo(caller);
	if (site->function != NULL)
		free_function(site->function);
	site->function = kept;
	return function;
}

Datum
rabbit_call_handler(PG_FUNCTION_ARGS)
{
	RabbitFunction function = called_function(fcinfo);
	ErrorContextCallback context = {error_context_stack, name_function_in_error, &function};
	Datum result;

	error_context_stack = &context;
	if (function.polymorphic)
		function.source.arg_types = resolve_argument_types(fcinfo);
	result = return_query(fcinfo, &function.source, &function.shape, function.read_only);
	error_context_stack = context.previous;
	return result;
}

/* As for an SQL function, a polymorphic body can only be parsed until it is called. */
Datum
rabbit_validator(PG_FUNCTION_ARGS)
{
	Oid oid = PG_GETARG_OID(0);
	RabbitFunction function;
	ErrorContextCallback context = {error_context_stack, name_function_in_error, &function};
	CheckedQuery *checked = NULL;

	if (!CheckFunctionValidatorAccess(fcinfo->flinfo->fn_oid, oid))
		PG_RETURN_VOID();

	read_function(&function, oid);
	error_context_stack = &context;
	if (check_function_bodies)
		checked = compile_definition(&function.source, function.polymorphic);
	if (checked != NULL)
	{
		get_func_result_type(oid, &function.shape.typid, &function.shape.columns);
		check_result_shape(checked, function.source.text, &function.shape);
	}
	error_context_stack = context.previous;
	PG_RETURN_VOID();
}
