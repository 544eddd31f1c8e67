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

#include "compat.h"
#include "compile.h"
#include "exec/result.h"

SQL_FUNCTION(rabbit_call_handler);
SQL_FUNCTION(rabbit_validator);

typedef struct RabbitFunction
{
	NameData name;
	RabbitSource source;
	ResultShape shape; /* less its columns, which can depend on the call */
	bool polymorphic;
	bool read_only;
	ErrorContextCallback callback;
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

static bool
has_output_parameters(HeapTuple tuple)
{
	bool isnull;
	Datum modes = SysCacheGetAttr(PROCOID, tuple, Anum_pg_proc_proargmodes, &isnull);
	ArrayType *array;

	if (isnull)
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

/*
 * The definition is read anew for each call. That is cheap, and leaves the plan cache as the only
 * state that can go stale.
 */
static void
enter_function(RabbitFunction *function, Oid oid)
{
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(oid));
	Form_pg_proc form;
	bool isnull;

	if (!HeapTupleIsValid(tuple))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
				errmsg("function with OID %u does not exist", oid));
	form = (Form_pg_proc) GETSTRUCT(tuple);
	check_signature(form);

	*function =
		(RabbitFunction){.name = form->proname,
						 .source.function = oid,
						 .source.text = TextDatumGetCString(
							 SysCacheGetAttr(PROCOID, tuple, Anum_pg_proc_prosrc, &isnull)),
						 .shape.is_set = form->proretset,
						 .shape.is_column = has_output_parameters(tuple),
						 .read_only = form->provolatile != PROVOLATILE_VOLATILE,
						 .callback = {error_context_stack, name_function_in_error, function}};
	for (int i = 0; i < form->pronargs; i++)
		function->polymorphic |= IsPolymorphicType(form->proargtypes.values[i]);
	ReleaseSysCache(tuple);
	error_context_stack = &function->callback;
}

static void
leave_function(const RabbitFunction *function)
{
	error_context_stack = function->callback.previous;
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

Datum
rabbit_call_handler(PG_FUNCTION_ARGS)
{
	RabbitFunction function;
	Datum result;

	enter_function(&function, fcinfo->flinfo->fn_oid);
	if (function.polymorphic)
		function.source.arg_types = resolve_argument_types(fcinfo);
	get_call_result_type(fcinfo, &function.shape.typid, &function.shape.columns);
	result = return_query(fcinfo, &function.source, &function.shape, function.read_only);
	leave_function(&function);
	return result;
}

/* As for an SQL function, a polymorphic body can only be parsed until it is called. */
Datum
rabbit_validator(PG_FUNCTION_ARGS)
{
	Oid oid = PG_GETARG_OID(0);
	RabbitFunction function;
	CheckedQuery *checked = NULL;

	if (!CheckFunctionValidatorAccess(fcinfo->flinfo->fn_oid, oid))
		PG_RETURN_VOID();

	enter_function(&function, oid);
	if (check_function_bodies)
		checked = compile_definition(&function.source, function.polymorphic);
	if (checked != NULL)
	{
		get_func_result_type(oid, &function.shape.typid, &function.shape.columns);
		check_result_shape(checked, &function.shape);
	}
	leave_function(&function);
	PG_RETURN_VOID();
}
