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
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/tuplestore.h"

#include "compat.h"
#include "exec/convert.h"
#include "exec/jsonb_writer.h"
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

	/* Each output becomes a row of columns, else one jsonb value, else its only column. */
	RowConverter *columns;
	JsonbWriter *writer;
	Converter *finish; /* from any of those to the declared type; NULL if that is their own */
	bool is_composite;
	TupleDesc tupdesc;

	/* Where it goes: into a set, else into the one value. */
	Tuplestorestate *store;
	SqlValue value;
	bool found;
	MemoryContext value_context;
} Delivery;

TupleDesc
single_column(Oid typid)
{
	TupleDesc tupdesc = CreateTemplateTupleDesc(1);

	TupleDescInitEntry(tupdesc, 1, "value", typid, -1, 0);
	return tupdesc;
}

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

/* One field for each column of the statement. */
static List *
output_fields(const CheckedQuery *checked)
{
	RecordField *field;

	if (checked->query->type->kind != VALUE_SCALAR)
		return value_fields(checked->query->type);

	field = palloc0(sizeof(RecordField));
	*field = (RecordField){checked->name, checked->query->type, CARDINALITY_SINGULAR};
	return list_make1(field);
}

/* The columns of a record for which none are declared. */
static TupleDesc
natural_columns(List *fields)
{
	TupleDesc tupdesc = CreateTemplateTupleDesc(list_length(fields));
	ListCell *cell;

	foreach(cell, fields)
	{
		const RecordField *field = lfirst(cell);
		const ValueType *type = field->type;
		bool as_is = field->cardinality != CARDINALITY_PLURAL && type->kind == VALUE_SCALAR;
		int length = pg_mbcliplen(field->name, (int) strlen(field->name), NAMEDATALEN - 1);

		TupleDescInitEntry(tupdesc, (AttrNumber) (foreach_current_index(cell) + 1),
						   pnstrdup(field->name, length), as_is ? type->typid : JSONBOID,
						   as_is ? type->typmod : -1, 0);
	}
	return tupdesc;
}

static void
fit_to_columns(Delivery *delivery, List *fields, const ResultShape *shape, Fitting *fitting)
{
	TupleDesc tupdesc =
		shape->columns != NULL ? CreateTupleDescCopy(shape->columns) : natural_columns(fields);

	/* Rows in a set are described by the set, but any other must say what it is. */
	if (!shape->is_set || shape->columns == NULL)
		BlessTupleDesc(tupdesc);
	delivery->is_composite = true;
	delivery->tupdesc = tupdesc;
	delivery->columns = make_row_converter(fields, tupdesc, fitting);
	if (tupdesc->tdtypeid != shape->typid) /* a domain over the row */
		delivery->finish = make_cast_converter(tupdesc->tdtypeid, shape->typid, fitting);
}

/*
 * To the server, TABLE (boss employee) is just SETOF employee. A lone nested field is meant for
 * that one declared column, not for the columns of its type.
 */
static bool
fills_composite_column(const ValueType *type, const ResultShape *shape)
{
	return shape->is_column && shape->typid != RECORDOID && shape->columns->natts > 1 &&
		   list_length(type->fields) == 1;
}

static void
fit_to_shape(Delivery *delivery, const CheckedQuery *checked, const ResultShape *shape,
			 Fitting *fitting)
{
	const ValueType *type = checked->query->type;
	List *fields;

	if (query_is_plural(checked->query) && !shape->is_set)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("the query is plural, but the function returns a single value"),
				errhint("Declare the result with SETOF or TABLE, or reduce the query with first, "
						"count or another aggregate."),
				misfit_errposition(fitting, NULL));

	if (shape->columns != NULL ? !fills_composite_column(type, shape) : shape->typid == RECORDOID)
	{
		fit_to_columns(delivery, output_fields(checked), shape, fitting);
		return;
	}

	delivery->is_composite = shape->columns != NULL;
	delivery->tupdesc = delivery->is_composite ? shape->columns : single_column(shape->typid);
	if (is_json_type(shape->typid) && !(shape->is_column && list_length(type->fields) == 1))
	{
		delivery->writer = make_jsonb_writer(type, false);
		if (shape->typid != JSONBOID)
			delivery->finish = make_cast_converter(JSONBOID, shape->typid, fitting);
		return;
	}
	fields = output_fields(checked);
	check_column_count(fields, 1, fitting);
	delivery->finish = make_converter(linitial(fields), shape->typid, -1, fitting);
}

void
check_result_shape(const CheckedQuery *checked, const char *text, const ResultShape *shape)
{
	Delivery delivery = {0};
	Fitting fitting = {checked->query, text, true, CreateStandaloneExprContext()};

	fit_to_shape(&delivery, checked, shape, &fitting);
	FreeExprContext(fitting.econtext, true);
}

static void
keep_value(Delivery *delivery, SqlValue value)
{
	MemoryContext caller = MemoryContextSwitchTo(delivery->value_context);

	if (delivery->found)
		ereport(ERROR, errcode(ERRCODE_CARDINALITY_VIOLATION),
				errmsg("a query that is not plural gave more than one value"));
	if (!value.isnull && delivery->is_composite)
		value.datum = datumCopy(value.datum, false, -1);
	else if (!value.isnull)
		value.datum = datumCopy(value.datum, TupleDescAttr(delivery->tupdesc, 0)->attbyval,
								TupleDescAttr(delivery->tupdesc, 0)->attlen);
	delivery->value = value;
	delivery->found = true;
	MemoryContextSwitchTo(caller);
}

static void
receive_columns(void *state, const SqlRow *row)
{
	Delivery *delivery = state;
	RowConverter *columns = delivery->columns;

	convert_row(columns, row);
	if (delivery->store == NULL || delivery->finish != NULL)
	{
		HeapTuple tuple = heap_form_tuple(delivery->tupdesc, columns->datums, columns->nulls);
		SqlValue value = {HeapTupleGetDatum(tuple), false, delivery->tupdesc->tdtypeid};

		if (delivery->finish != NULL)
			value = convert_value(delivery->finish, value);
		if (delivery->store == NULL)
			keep_value(delivery, value);
	}
	if (delivery->store != NULL)
		tuplestore_putvalues(delivery->store, delivery->tupdesc, columns->datums, columns->nulls);
}

/* A set cannot hold a NULL row, only a row of NULLs. */
static void
store_composite(Delivery *delivery, SqlValue value)
{
	int natts = delivery->tupdesc->natts;
	HeapTupleData tuple = {0};

	if (value.isnull)
	{
		tuplestore_putvalues(delivery->store, delivery->tupdesc, palloc0(natts * sizeof(Datum)),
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

	if (delivery->writer != NULL)
		value = (SqlValue){JsonbPGetDatum(output_to_jsonb(delivery->writer, row)), false, JSONBOID};
	else
	{
		check_row_width(row, 1);
		value = row_column(row, 0);
	}

	if (delivery->finish != NULL)
		value = convert_value(delivery->finish, value);
	if (delivery->store == NULL)
		keep_value(delivery, value);
	else if (delivery->is_composite)
		store_composite(delivery, value);
	else
		tuplestore_putvalues(delivery->store, delivery->tupdesc, &value.datum, &value.isnull);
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
	ParamListInfo params = OidIsValid(source->function)
							   ? bind_arguments(query->checked, fcinfo)
							   : bind_parameters(query->checked, source->params);

	fit_to_shape(delivery, query->checked, shape, &fitting);
	if (shape->is_set && shape->typid == RECORDOID && shape->columns == NULL)
		check_columns_are_steady(get_call_site(fcinfo->flinfo), delivery->tupdesc);
	if (shape->is_set)
		delivery->store = begin_result_set(fcinfo, delivery->tupdesc);

	run_query(query, params, fitting.parallel_unsafe, delivery->read_only,
			  delivery->columns != NULL ? receive_columns : receive_value, delivery);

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
