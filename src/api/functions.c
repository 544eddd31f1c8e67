/*
 * functions.c
 *	  rabbit() and the other functions that take a query as text.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/tuplestore.h"

#include "compat.h"
#include "compile.h"
#include "exec/result.h"
#include "exec/statement.h"

SQL_FUNCTION(rabbit);
SQL_FUNCTION(rabbit_rows);
SQL_FUNCTION(rabbit_as);
SQL_FUNCTION(rabbit_sql);
SQL_FUNCTION(rabbit_type);
SQL_FUNCTION(rabbit_explain);
SQL_FUNCTION(rabbit_describe);

/* The query is argument number "first", and its parameters are the next. */
static RabbitSource
source_from_arguments(FunctionCallInfo fcinfo, int first)
{
	return (RabbitSource){.text = text_to_cstring(PG_GETARG_TEXT_PP(first)),
						  .params = PG_GETARG_JSONB_P(first + 1)};
}

static Datum
return_declared_rows(FunctionCallInfo fcinfo, int first)
{
	RabbitSource source = source_from_arguments(fcinfo, first);
	ResultShape shape = {.is_set = true};

	get_call_result_type(fcinfo, &shape.typid, &shape.columns);
	return return_query(fcinfo, &source, &shape, true);
}

Datum
rabbit(PG_FUNCTION_ARGS)
{
	RabbitSource source = source_from_arguments(fcinfo, 0);
	ResultShape shape = {.typid = JSONBOID, .is_set = true};

	return return_query(fcinfo, &source, &shape, true);
}

Datum
rabbit_rows(PG_FUNCTION_ARGS)
{
	return return_declared_rows(fcinfo, 0);
}

/* The shape is usually NULL, so this one is strict only in its other arguments. */
Datum
rabbit_as(PG_FUNCTION_ARGS)
{
	ReturnSetInfo *set = (ReturnSetInfo *) fcinfo->resultinfo;

	if (!PG_ARGISNULL(1) && !PG_ARGISNULL(2))
		return return_declared_rows(fcinfo, 1);

	if (set != NULL && IsA(set, ReturnSetInfo))
		set->isDone = ExprEndResult;
	PG_RETURN_NULL();
}

Datum
rabbit_sql(PG_FUNCTION_ARGS)
{
	RabbitSource source = source_from_arguments(fcinfo, 0);

	PG_RETURN_TEXT_P(cstring_to_text(compile_for_now(&source, SQL_TO_READ).sql));
}

Datum
rabbit_type(PG_FUNCTION_ARGS)
{
	RabbitSource source = source_from_arguments(fcinfo, 0);
	const TypedQuery *query = compile_type(&source)->query;

	PG_RETURN_TEXT_P(cstring_to_text(
		psprintf("Void -> %s", format_value_type(query->type, query->cardinality))));
}

static void
store_plan_line(void *state, const SqlRow *row)
{
	ReturnSetInfo *set = state;

	tuplestore_putvalues(set->setResult, set->setDesc, row->datums, row->nulls);
}

/* Explains the statement that rabbit() runs, not the one that rabbit_sql() shows. */
Datum
rabbit_explain(PG_FUNCTION_ARGS)
{
	RabbitSource source = source_from_arguments(fcinfo, 0);
	CompiledQuery query = compile_for_now(&source, SQL_TO_EXECUTE);
	char *sql = psprintf("EXPLAIN (ANALYZE %s) %s", PG_GETARG_BOOL(2) ? "on" : "off", query.sql);
	Statement *explain = prepare_statement(sql, query.checked->nparams, query.checked->param_types);

	begin_result_set(fcinfo, single_column(TEXTOID));
	run_statement(explain, bind_parameters(query.checked, source.params), false,
				  &(RowSink){NULL, store_plan_line, fcinfo->resultinfo});
	return 0;
}

Datum
rabbit_describe(PG_FUNCTION_ARGS)
{
	static const char *const cardinalities[] = {[CARDINALITY_SINGULAR] = "singular",
												[CARDINALITY_OPTIONAL] = "optional",
												[CARDINALITY_PLURAL] = "plural"};
	RabbitSource source = {.text = text_to_cstring(PG_GETARG_TEXT_PP(0))};
	List *scope = compile_scope(&source);
	ReturnSetInfo *set = (ReturnSetInfo *) fcinfo->resultinfo;
	ListCell *cell;

	StaticAssertStmt(lengthof(cardinalities) == NUM_CARDINALITIES, "a name for each cardinality");
	InitMaterializedSRF(fcinfo, 0);
	foreach(cell, scope)
	{
		const ScopeEntry *entry = lfirst(cell);
		Datum datums[] = {CStringGetTextDatum(entry->name), CStringGetTextDatum(entry->type),
						  CStringGetTextDatum(cardinalities[entry->cardinality]),
						  CStringGetTextDatum(entry->source)};
		bool nulls[lengthof(datums)] = {false};

		tuplestore_putvalues(set->setResult, set->setDesc, datums, nulls);
	}
	return 0;
}
