/*
 * builders.c
 *	  Building nested results inside a caller's plan.
 *
 * A plan may be sent to a parallel worker, so each call carries the static type
 * of its value as text:
 *
 * 	type = OID | "u" | "[" type "]" | "{" (length ":" name type ",")* "}"
 *
 * "u" is text that has not been given a type. Anyone can call these functions, so
 * neither that text nor the values are trusted.
 */
#include "postgres.h"

#include <ctype.h>

#include "catalog/extension.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "compat.h"
#include "exec/builders.h"
#include "exec/convert.h"
#include "exec/jsonb_writer.h"

SQL_FUNCTION(rabbit_build_jsonb);
SQL_FUNCTION(rabbit_build_nested);

static void
write_type(StringInfo out, const ValueType *type, bool plural)
{
	ListCell *cell;

	check_stack_depth();
	if (plural)
	{
		appendStringInfoChar(out, '[');
		write_type(out, type, false);
		appendStringInfoChar(out, ']');
		return;
	}
	if (type->kind == VALUE_SCALAR)
	{
		appendStringInfoString(out, type->untyped ? "u" : psprintf("%u", type->typid));
		return;
	}
	appendStringInfoChar(out, '{');
	foreach(cell, value_fields(type))
	{
		const RecordField *field = lfirst(cell);

		appendStringInfo(out, "%zu:%s", strlen(field->name), field->name);
		write_type(out, field->type, field->cardinality == CARDINALITY_PLURAL);
		appendStringInfoChar(out, ',');
	}
	appendStringInfoChar(out, '}');
}

static Expr *
call_builder(const char *name, Oid result, const ValueType *type, bool plural, List *args)
{
	Oid function = extension_function(name);
	StringInfoData description;

	if (!OidIsValid(function))
		return NULL;
	initStringInfo(&description);
	write_type(&description, type, plural);
	args = lcons(
		makeConst(TEXTOID, -1, InvalidOid, -1, CStringGetTextDatum(description.data), false, false),
		args);
	return (Expr *) makeFuncExpr(function, result, args, get_typcollation(result), InvalidOid,
								 COERCE_EXPLICIT_CALL);
}

Expr *
call_nested_builder(const RecordField *field, Oid typid, Expr *value)
{
	return call_builder("rabbit_build_nested", typid, field->type,
						field->cardinality == CARDINALITY_PLURAL,
						list_make2(makeNullConst(typid, -1, InvalidOid), value));
}

Expr *
call_jsonb_builder(const ValueType *type, List *columns)
{
	RowExpr *row;

	if (columns != NIL && list_length(columns) < FUNC_MAX_ARGS)
		return call_builder("rabbit_build_jsonb", JSONBOID, type, false, list_copy(columns));

	row = makeNode(RowExpr);
	row->args = columns;
	row->row_typeid = RECORDOID;
	row->location = -1;
	for (int i = 1; i <= list_length(columns); i++)
		row->colnames = lappend(row->colnames, makeString(psprintf("f%d", i)));
	return call_nested_builder(&(RecordField){.type = unconstify(ValueType *, type)}, JSONBOID,
							   (Expr *) row);
}

static void
require_well_formed(bool well_formed)
{
	if (!well_formed)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("the first argument must be a constant that describes a Rabbit type"),
				errdetail("This function is for the plans that Rabbit makes."));
}

static bool
skip_char(const char **text, char expected)
{
	if (**text != expected)
		return false;
	++*text;
	return true;
}

static uint32
read_number(const char **text)
{
	char *end;
	uint32 number = (uint32) strtoul(*text, &end, 10);

	require_well_formed(isdigit((unsigned char) **text));
	*text = end;
	return number;
}

static char *
read_name(const char **text)
{
	uint32 length = read_number(text);

	require_well_formed(skip_char(text, ':') && strnlen(*text, length) == length &&
						pg_verifymbstr(*text, (int) length, true));
	*text += length;
	return pnstrdup(*text - length, length);
}

static RecordField *
read_field(const char **text, char *name)
{
	RecordField *field = make_scalar_field(name, TEXTOID, -1);
	bool plural = skip_char(text, '[');

	check_stack_depth();
	if (skip_char(text, '{'))
	{
		*field->type = (ValueType){.kind = VALUE_RECORD, .typmod = -1};
		while (!skip_char(text, '}'))
		{
			field->type->fields = lappend(field->type->fields, read_field(text, read_name(text)));
			require_well_formed(skip_char(text, ','));
		}
	}
	else if (skip_char(text, 'u'))
		field->type->untyped = true;
	else
	{
		field->type->typid = read_number(text);
		require_well_formed(SearchSysCacheExists1(TYPEOID, ObjectIdGetDatum(field->type->typid)));
	}
	require_well_formed(!plural || skip_char(text, ']'));
	if (plural)
		field->cardinality = CARDINALITY_PLURAL;
	return field;
}

static RecordField *
described_field(FunctionCallInfo fcinfo)
{
	FuncExpr *call = (FuncExpr *) fcinfo->flinfo->fn_expr;
	const char *description;
	RecordField *field;

	require_well_formed(call != NULL && IsA(call, FuncExpr) && IsA(linitial(call->args), Const) &&
						!PG_ARGISNULL(0));
	description = text_to_cstring(PG_GETARG_TEXT_PP(0));
	field = read_field(&description, "value");
	require_well_formed(*description == '\0');
	return field;
}

/* A writer's result is in a buffer that its next use overwrites. */
static Datum
copy_varlena(Datum value)
{
	Size size = VARSIZE_ANY(DatumGetPointer(value));

	return PointerGetDatum(memcpy(palloc(size), DatumGetPointer(value), size));
}

typedef struct JsonbCall
{
	JsonbWriter *writer;
	SqlRow row;
} JsonbCall;

static JsonbCall *
begin_jsonb_call(FunctionCallInfo fcinfo)
{
	MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);
	RecordField *field = described_field(fcinfo);
	JsonbCall *call = palloc(sizeof(JsonbCall));
	int count = PG_NARGS() - 1;

	call->writer = make_jsonb_writer(field->type, field->cardinality == CARDINALITY_PLURAL);
	call->row = (SqlRow){count, palloc(count * sizeof(Datum)), palloc(count * sizeof(bool)),
						 palloc(count * sizeof(Oid))};
	for (int i = 0; i < count; i++)
		call->row.typids[i] = get_fn_expr_argtype(fcinfo->flinfo, i + 1);
	MemoryContextSwitchTo(caller);
	return call;
}

Datum
rabbit_build_jsonb(PG_FUNCTION_ARGS)
{
	JsonbCall *call = fcinfo->flinfo->fn_extra;

	if (call == NULL)
		call = fcinfo->flinfo->fn_extra = begin_jsonb_call(fcinfo);
	for (int i = 0; i < call->row.ncolumns; i++)
	{
		call->row.datums[i] = PG_GETARG_DATUM(i + 1);
		call->row.nulls[i] = PG_ARGISNULL(i + 1);
	}
	return copy_varlena(JsonbPGetDatum(output_to_jsonb(call->writer, &call->row)));
}

typedef struct NestedCall
{
	Fitting fitting;
	Converter *converter;
	Oid value_type;
} NestedCall;

static NestedCall *
begin_nested_call(FunctionCallInfo fcinfo)
{
	MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);
	RecordField *field = described_field(fcinfo);
	NestedCall *call = palloc0(sizeof(NestedCall));
	Oid result = get_fn_expr_argtype(fcinfo->flinfo, 1);

	require_well_formed(field->cardinality == CARDINALITY_PLURAL ||
						field->type->kind != VALUE_SCALAR);
	call->fitting.econtext = CreateStandaloneExprContext();
	call->converter = make_converter(field, result, -1, &call->fitting);
	call->value_type = get_fn_expr_argtype(fcinfo->flinfo, 2);
	MemoryContextSwitchTo(caller);
	return call;
}

Datum
rabbit_build_nested(PG_FUNCTION_ARGS)
{
	NestedCall *call = fcinfo->flinfo->fn_extra;
	SqlValue value;

	if (call == NULL)
		call = fcinfo->flinfo->fn_extra = begin_nested_call(fcinfo);
	value = convert_value(call->converter,
						  (SqlValue){PG_GETARG_DATUM(2), PG_ARGISNULL(2), call->value_type});
	if (value.isnull)
		PG_RETURN_NULL();
	return copy_varlena(value.datum);
}
