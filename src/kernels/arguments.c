/*
 * arguments.c
 *	  What a kernel finds out about its call. Anyone can make one, so nothing is assumed.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "kernels/store.h"

MemoryContext
aggregate_memory(FunctionCallInfo fcinfo)
{
	MemoryContext memory;

	if (AggCheckCallContext(fcinfo, &memory) != AGG_CONTEXT_AGGREGATE)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("%s can be used only by an aggregate, and not over a window",
					   get_func_name(fcinfo->flinfo->fn_oid)));
	return memory;
}

/* Numbered as the transition function's are: its state is 0. */
Expr *
aggregate_argument(FunctionCallInfo fcinfo, int argno)
{
	aggregate_memory(fcinfo);
	return list_nth_node(TargetEntry, AggGetAggref(fcinfo)->args, argno - 1)->expr;
}

Packing
make_packing(Oid typid, Oid collation)
{
	Packing packing = {typid, collation};

	get_typlenbyvalalign(typid, &packing.length, &packing.by_value, &packing.alignment);
	if (packing.length < -1)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("an argument cannot be of type %s", format_type_be(typid)),
				errhint("Cast it to text."));
	return packing;
}

Packing
argument_packing(FunctionCallInfo fcinfo, int argno)
{
	Node *argument = (Node *) aggregate_argument(fcinfo, argno);

	return make_packing(exprType(argument), exprCollation(argument));
}

Oid
ordering_operator(const Packing *packing, bool descending)
{
	TypeCacheEntry *type = lookup_type_cache(packing->typid, TYPECACHE_LT_OPR | TYPECACHE_GT_OPR);
	Oid opno = descending ? type->gt_opr : type->lt_opr;

	if (!OidIsValid(opno))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
				errmsg("could not identify an ordering operator for type %s",
					   format_type_be(packing->typid)));
	return opno;
}

/* What it needs is kept in the current memory context. */
void
prepare_order(SortSupport order, const Packing *packing, bool descending, bool nulls_first)
{
	*order = (SortSupportData){.ssup_cxt = CurrentMemoryContext,
							   .ssup_collation = packing->collation,
							   .ssup_nulls_first = nulls_first};
	PrepareSortSupportFromOrderingOp(ordering_operator(packing, descending), order);
}

Packing
window_argument_packing(FunctionCallInfo fcinfo, int argno)
{
	Node *argument = list_nth(castNode(WindowFunc, fcinfo->flinfo->fn_expr)->args, argno);

	return make_packing(getBaseType(exprType(argument)), exprCollation(argument));
}

void
refuse_arguments(FunctionCallInfo fcinfo, const char *detail)
{
	ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("invalid arguments for %s", get_func_name(fcinfo->flinfo->fn_oid)),
			errdetail_internal("%s", detail));
}
