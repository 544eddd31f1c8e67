/*
 * moving.c
 *	  One of the server's aggregates, over values that come and go.
 *
 * Only built-in aggregates of one argument are taken. All of those ignore NULL, ask nothing of
 * their caller but a memory context, and have inverses that can remove any value and not just the
 * oldest.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/execnodes.h"
#include "parser/parse_func.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "kernels/moving.h"

/* A function that the aggregate lacks has no fn_oid. */
struct Moving
{
	FmgrInfo add;
	FmgrInfo take;
	FmgrInfo finish;
	FmgrInfo beats; /* the operator by which min or max prefers one value */
	Oid collation;
	Packing state_type;
	Packing result_type;
	NullableDatum initial;

	WindowAggState *caller; /* only tells AggCheckCallContext() where the state lives */
	NullableDatum state;
	int count;
	int best_place;
};

static Oid
find_aggregate(const char *name, Oid value_type, Oid result_type)
{
	List *qualified = list_make2(makeString("pg_catalog"), makeString(pstrdup(name)));
	Oid function = InvalidOid;

	if (strcmp(name, "count") == 0)
		function = F_COUNT_ANY;
	else if (get_typtype(value_type) != TYPTYPE_PSEUDO)
		function = LookupFuncName(qualified, 1, &value_type, true);
	if (!OidIsValid(function) || function >= FirstGenbkiObjectId ||
		get_func_prokind(function) != PROKIND_AGGREGATE ||
		get_func_rettype(function) != result_type)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
				errmsg("there is no built-in aggregate %s(%s) that returns %s", name,
					   format_type_be(value_type), format_type_be(result_type)));
	if (object_aclcheck(ProcedureRelationId, function, GetUserId(), ACL_EXECUTE) != ACLCHECK_OK)
		aclcheck_error(ACLCHECK_NO_PRIV, OBJECT_AGGREGATE, name);
	return function;
}

static void
look_up(Oid function, FmgrInfo *info)
{
	if (OidIsValid(function))
		fmgr_info(function, info);
}

static NullableDatum
read_initial_state(HeapTuple aggregate, AttrNumber column, Oid typid)
{
	NullableDatum state;
	Datum spelled = SysCacheGetAttr(AGGFNOID, aggregate, column, &state.isnull);
	Oid input;
	Oid parameter;

	getTypeInputInfo(typid, &input, &parameter);
	state.value =
		state.isnull ? 0 : OidInputFunctionCall(input, TextDatumGetCString(spelled), parameter, -1);
	return state;
}

Moving *
begin_moving(const char *name, const Packing *value, Oid result_type)
{
	Oid function = find_aggregate(name, value->typid, result_type);
	HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(function));
	Moving *moving = palloc0(sizeof(Moving));
	Form_pg_aggregate form;
	bool inverts;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for aggregate %u", function);
	form = (Form_pg_aggregate) GETSTRUCT(tuple);
	inverts = OidIsValid(form->aggminvtransfn);
	look_up(inverts ? form->aggmtransfn : form->aggtransfn, &moving->add);
	look_up(form->aggminvtransfn, &moving->take);
	look_up(inverts ? form->aggmfinalfn : form->aggfinalfn, &moving->finish);
	look_up(inverts ? InvalidOid : get_opcode(form->aggsortop), &moving->beats);
	moving->collation = value->collation;
	moving->state_type =
		make_packing(inverts ? form->aggmtranstype : form->aggtranstype, InvalidOid);
	moving->result_type = make_packing(result_type, InvalidOid);
	moving->initial = read_initial_state(
		tuple, inverts ? Anum_pg_aggregate_aggminitval : Anum_pg_aggregate_agginitval,
		moving->state_type.typid);
	ReleaseSysCache(tuple);

	moving->caller = makeNode(WindowAggState);
	moving->caller->curaggcontext =
		AllocSetContextCreate(CurrentMemoryContext, "Rabbit aggregate", ALLOCSET_DEFAULT_SIZES);
	clear_moving(moving);
	return moving;
}

bool
moves_both_ways(const Moving *moving)
{
	return OidIsValid(moving->take.fn_oid);
}

static Datum
keep_state(const Moving *moving, Datum state)
{
	MemoryContext caller = MemoryContextSwitchTo(moving->caller->curaggcontext);

	state = datumCopy(state, moving->state_type.by_value, moving->state_type.length);
	MemoryContextSwitchTo(caller);
	return state;
}

void
clear_moving(Moving *moving)
{
	MemoryContextReset(moving->caller->curaggcontext);
	moving->count = 0;
	moving->state = moving->initial;
	if (!moving->state.isnull)
		moving->state.value = keep_state(moving, moving->state.value);
}

static NullableDatum
call_on_state(const Moving *moving, FmgrInfo *function, Datum value)
{
	LOCAL_FCINFO(call, 2);
	NullableDatum result = {0, true};

	if (function->fn_strict && moving->state.isnull)
		return result;
	InitFunctionCallInfoData(*call, function, function->fn_nargs, moving->collation,
							 (Node *) moving->caller, NULL);
	call->args[0] = moving->state;
	call->args[1] = (NullableDatum){value, false};
	result.value = FunctionCallInvoke(call);
	result.isnull = call->isnull;
	return result;
}

static void
set_state(Moving *moving, NullableDatum state)
{
	NullableDatum old = moving->state;

	moving->state = state;
	if (moving->state_type.by_value || state.isnull || (!old.isnull && state.value == old.value))
		return;
	moving->state.value = keep_state(moving, state.value);
	if (!old.isnull)
		pfree(DatumGetPointer(old.value));
}

void
add_to_moving(Moving *moving, Datum value, int place)
{
	bool is_first = moving->count++ == 0;

	if (OidIsValid(moving->beats.fn_oid) &&
		(is_first || !DatumGetBool(call_on_state(moving, &moving->beats, value).value)))
		moving->best_place = place;
	if (is_first && moving->state.isnull && moving->add.fn_strict)
		set_state(moving, (NullableDatum){value, false});
	else
		set_state(moving, call_on_state(moving, &moving->add, value));
}

bool
take_from_moving(Moving *moving, Datum value, int place)
{
	NullableDatum state;

	if (--moving->count <= 0)
		return false;
	if (!moves_both_ways(moving))
		return OidIsValid(moving->beats.fn_oid) && place != moving->best_place;
	state = call_on_state(moving, &moving->take, value);
	if (!state.isnull)
		set_state(moving, state);
	return !state.isnull;
}

NullableDatum
moving_result(Moving *moving)
{
	NullableDatum result = OidIsValid(moving->finish.fn_oid)
							   ? call_on_state(moving, &moving->finish, 0)
							   : moving->state;

	if (!result.isnull)
		result.value =
			datumCopy(result.value, moving->result_type.by_value, moving->result_type.length);
	return result;
}

NullableDatum
result_for_nothing(const Moving *moving)
{
	return (NullableDatum){Int64GetDatum(0), moving->add.fn_oid != F_INT8INC_ANY};
}
