/*
 * result.c
 *	  Running a query as the result of a function.
 *
 * Nothing that an execution changes is shared with another, or kept in the
 * cache. A query may therefore be re-entered at any point, even from a cast.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/tuplestore.h"

#include "compat.h"
#include "exec/result.h"
#include "exec/run.h"

/* Kilobytes of a result set that are held in memory. */
#define RESULT_SET_MEMORY 1024

typedef struct Delivery
{
	FunctionCallInfo fcinfo;
	const RabbitSource *source;
	const ResultShape *shape;
	bool read_only;
	ResultFit fit;

	/* Where it goes: into a set, else into the one value. */
	Tuplestorestate *store;
	SqlValue value;
	bool found;
	MemoryContext value_context;
} Delivery;

/*
 * A result set is written once and read once. Streaming it through a temporary file is about twice
 * as fast as faulting in fresh memory for it, so a large work_mem is left to the query's sorts and
 * hashes, unless temporary files are rationed.
 */
static int
result_set_memory(void)
{
	return temp_file_limit >= 0 ? work_mem : Min(work_mem, RESULT_SET_MEMORY);
}

Tuplestorestate *
begin_result_set(FunctionCallInfo fcinfo, TupleDesc tupdesc)
{
	ReturnSetInfo *set = (ReturnSetInfo *) fcinfo->resultinfo;
	MemoryContext caller;

	if (set == NULL || !IsA(set, ReturnSetInfo) || !(set->allowedModes & SFRM_Materialize))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("set-valued function called in context that cannot accept a set"));

	caller = MemoryContextSwitchTo(set->econtext->ecxt_per_query_memory);
	set->returnMode = SFRM_Materialize;
	set->setDesc = CreateTupleDescCopy(tupdesc);
	set->setResult = tuplestore_begin_heap((set->allowedModes & SFRM_Materialize_Random) != 0,
										   false, result_set_memory());
	MemoryContextSwitchTo(caller);
	return set->setResult;
}

static void
keep_value(Delivery *delivery, SqlValue value)
{
	MemoryContext caller = MemoryContextSwitchTo(delivery->value_context);

	if (delivery->found)
		ereport(ERROR, errcode(ERRCODE_CARDINALITY_VIOLATION),
				errmsg("a query that is not plural gave more than one value"));
	if (!value.isnull && delivery->fit.is_composite)
		value.datum = datumCopy(value.datum, false, -1);
	else if (!value.isnull)
		value.datum = datumCopy(value.datum, TupleDescAttr(delivery->fit.tupdesc, 0)->attbyval,
								TupleDescAttr(delivery->fit.tupdesc, 0)->attlen);
	delivery->value = value;
	delivery->found = true;
	MemoryContextSwitchTo(caller);
}

static void
receive_columns(void *state, const SqlRow *row)
{
	Delivery *delivery = state;
	RowConverter *columns = delivery->fit.columns;

	convert_row(columns, row);
	if (delivery->store == NULL || delivery->fit.finish != NULL)
	{
		HeapTuple tuple = heap_form_tuple(delivery->fit.tupdesc, columns->datums, columns->nulls);
		SqlValue value = {HeapTupleGetDatum(tuple), false, delivery->fit.tupdesc->tdtypeid};

		if (delivery->fit.finish != NULL)
			value = convert_value(delivery->fit.finish, value);
		if (delivery->store == NULL)
			keep_value(delivery, value);
	}
	if (delivery->store != NULL)
		tuplestore_putvalues(delivery->store, delivery->fit.tupdesc, columns->datums,
							 columns->nulls);
}

/* A set cannot hold a NULL row, only a row of NULLs. */
static void
store_composite(Delivery *delivery, SqlValue value)
{
	int natts = delivery->fit.tupdesc->natts;
	HeapTupleData tuple = {0};

	if (value.isnull)
	{
		tuplestore_putvalues(delivery->store, delivery->fit.tupdesc, palloc0(natts * sizeof(Datum)),
							 memset(palloc(natts * sizeof(bool)), true, natts * sizeof(bool)));
		return;
	}
	tuple.t_data = DatumGetHeapTupleHeader(value.datum);
	tuple.t_len = HeapTupleHeaderGetDatumLength(tuple.t_data);
	tuplestore_puttuple(delivery->store, &tuple);
}

static void
receive_value(void *state, const SqlRow *row)
{
	Delivery *delivery = state;
	SqlValue value;

	if (delivery->fit.writer != NULL)
		value =
			(SqlValue){JsonbPGetDatum(output_to_jsonb(delivery->fit.writer, row)), false, JSONBOID};
	else
	{
		check_row_width(row, 1);
		value = row_column(row, 0);
	}

	if (delivery->fit.finish != NULL)
		value = convert_value(delivery->fit.finish, value);
	if (delivery->store == NULL)
		keep_value(delivery, value);
	else if (delivery->fit.is_composite)
		store_composite(delivery, value);
	else
		tuplestore_putvalues(delivery->store, delivery->fit.tupdesc, &value.datum, &value.isnull);
}

CallSite *
get_call_site(FmgrInfo *flinfo)
{
	if (flinfo->fn_extra == NULL)
	{
		CallSite *site = MemoryContextAlloc(flinfo->fn_mcxt, sizeof(CallSite));

		*site = (CallSite){.record_typmod = -1};
		flinfo->fn_extra = site;
	}
	return flinfo->fn_extra;
}

/* The executor reads every set from one call site by the descriptor of the first. */
static void
check_columns_are_steady(CallSite *site, TupleDesc tupdesc)
{
	if (site->record_typmod < 0)
		site->record_typmod = tupdesc->tdtypmod;
	if (site->record_typmod != tupdesc->tdtypmod)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("the query's fields differ from one call to the next"),
				errhint("Call the function in FROM with a column definition list, or use rabbit() "
						"to get jsonb."));
}

static ParamListInfo
bind_arguments(const CheckedQuery *checked, FunctionCallInfo fcinfo)
{
	ParamListInfo params = makeParamList(checked->nparams);

	for (int i = 0; i < checked->nparams; i++)
	{
		ParamExternData *param = &params->params[i];

		param->ptype = checked->param_types[i];
		param->pflags = PARAM_FLAG_CONST;
		param->isnull = fcinfo->args[i].isnull;
		/* The query may read it more than once, so no reader may change it in place. */
		param->value = MakeExpandedObjectReadOnly(fcinfo->args[i].value, param->isnull,
												  get_typlen(param->ptype));
	}
	return params;
}

static void
deliver_outputs(CachedQuery *query, void *state)
{
	Delivery *delivery = state;
	FunctionCallInfo fcinfo = delivery->fcinfo;
	const RabbitSource *source = delivery->source;
	const ResultShape *shape = delivery->shape;
	Fitting fitting = {query->checked->query, source->text, false, CreateStandaloneExprContext()};
	ParamListInfo params = OidIsValid(source->function) ? bind_arguments(query->checked, fcinfo)
														: bind_parameters(query->checked, source);

	fit_to_shape(&delivery->fit, query->checked, shape, &fitting);
	if (shape->is_set && shape->typid == RECORDOID && shape->columns == NULL)
		check_columns_are_steady(get_call_site(fcinfo->flinfo), delivery->fit.tupdesc);
	if (shape->is_set)
		delivery->store = begin_result_set(fcinfo, delivery->fit.tupdesc);

	run_query(query, params, fitting.parallel_unsafe, delivery->read_only,
			  delivery->fit.columns != NULL ? receive_columns : receive_value, delivery);

	/* A missing value is NULL, unless the declared type is a domain that forbids it. */
	if (!shape->is_set && !delivery->found && get_typtype(shape->typid) == TYPTYPE_DOMAIN)
		domain_check(0, true, shape->typid, NULL, NULL);
	FreeExprContext(fitting.econtext, true);
}

Datum
return_query(FunctionCallInfo fcinfo, const RabbitSource *source, const ResultShape *shape,
			 bool read_only)
{
	MemoryContext caller = CurrentMemoryContext;
	MemoryContext execution = AllocSetContextCreate(caller, "Rabbit call", ALLOCSET_DEFAULT_SIZES);
	Delivery delivery = {
		fcinfo, source, shape, read_only, .value.isnull = true, .value_context = caller};

	check_stack_depth();
	MemoryContextSwitchTo(execution);
	with_query(source, fcinfo->nargs, read_only, deliver_outputs, &delivery);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(execution);

	fcinfo->isnull = !shape->is_set && delivery.value.isnull;
	return delivery.value.datum;
}
