/*
 * functions.c
 *	  rabbit() and the other functions that take a query as text.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/tuplestore.h"

#include "compat.h"
#include "compile.h"
#include "exec/result.h"
#include "exec/run.h"
#include "exec/search.h"
#include "exec/statement.h"

SQL_FUNCTION(rabbit);
SQL_FUNCTION(rabbit_rows);
SQL_FUNCTION(rabbit_table_rows);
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
return_declared_rows(FunctionCallInfo fcinfo, int first, bool exact)
{
	RabbitSource source = source_from_arguments(fcinfo, first);
	ResultShape shape = {.is_set = true, .is_exact = exact};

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
	return return_declared_rows(fcinfo, 0, false);
}

Datum
rabbit_table_rows(PG_FUNCTION_ARGS)
{
	return return_declared_rows(fcinfo, 0, true);
}

/* The shape is usually NULL, so this one is strict only in its other arguments. */
Datum
rabbit_as(PG_FUNCTION_ARGS)
{
	ReturnSetInfo *set = (ReturnSetInfo *) fcinfo->resultinfo;

	if (!PG_ARGISNULL(1) && !PG_ARGISNULL(2))
		return return_declared_rows(fcinfo, 1, false);

	if (set != NULL && IsA(set, ReturnSetInfo))
		set->isDone = ExprEndResult;
	PG_RETURN_NULL();
}

Datum
rabbit_sql(PG_FUNCTION_ARGS)
{
	RabbitSource source = source_from_arguments(fcinfo, 0);
	CompiledQuery query = compile_for_now(&source, SQL_TO_READ);

	PG_RETURN_TEXT_P(cstring_to_text(cheapest_sql(&query)));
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

/* Gives the planner no values, so that it makes the plan that is kept for any. */
static ParamExternData *
fetch_only_to_run(ParamListInfo params, int number, bool speculative, ParamExternData *workspace)
{
	*workspace = speculative ? (ParamExternData){.isnull = true} : params->params[number - 1];
	return workspace;
}

static void
explain_query(CachedQuery *query, void *state)
{
	FunctionCallInfo fcinfo = state;
	const CheckedQuery *checked = query->checked;
	RabbitSource source = source_from_arguments(fcinfo, 0);
	ParamListInfo params = bind_parameters(checked, &source);
	const Statement *statement = pick_statement(query->forms, params, false);
	char *sql =
		psprintf("EXPLAIN (ANALYZE %s) %s", PG_GETARG_BOOL(2) ? "on" : "off", statement->sql);
	Statement *explain = prepare_statement(sql, checked->nparams, checked->param_types);
	int nest_level = NewGUCNestLevel();

	/* EXPLAIN plans with cursor options of its own. */
	if (is_serial(statement))
		set_config_option("max_parallel_workers_per_gather", "0", PGC_USERSET, PGC_S_SESSION,
						  GUC_ACTION_SAVE, true, 0, false);
	explain->pages_cached = statement->pages_cached;
	if (uses_generic_plan(statement))
		params->paramFetch = fetch_only_to_run;
	begin_result_set(fcinfo, single_column(TEXTOID));
	run_statement(explain, params, false, &(RowSink){NULL, store_plan_line, fcinfo->resultinfo});
	AtEOXact_GUC(true, nest_level);
}

/* Explains the statement that rabbit() runs, not the one that rabbit_sql() shows. */
Datum
rabbit_explain(PG_FUNCTION_ARGS)
{
	RabbitSource source = source_from_arguments(fcinfo, 0);

	with_query(&source, 0, true, explain_query, fcinfo);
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
