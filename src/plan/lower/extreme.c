/*
 * extreme.c
 *	  Reading the key of the first value of a sort as an aggregate.
 */
#include "postgres.h"

#include "parser/parse_func.h"

#include "catalog/type.h"
#include "plan/lower/extreme.h"

/*
 * p:sort(k):first.k = min(p.k)
 *
 * That needs no sort, and can share a scan. It fails where equal keys differ, as 1.0 and 1.00 do.
 * Returns NULL if the composition is no such query.
 */
TypedQuery *
extreme_for_first(const Site *site, TypedQuery *query)
{
	TypedQuery *first = query_arg(query, 0);
	TypedQuery *sort = first->kind == QUERY_FIRST ? query_arg(first, 0) : NULL;
	TypedKey *key = sort != NULL && sort->kind == QUERY_SORT ? linitial(sort->keys) : NULL;
	ValueType *type = query->type;
	TypedQuery *extreme;
	TypedQuery *keys;
	Oid function;

	if (key == NULL || !pass_is_on(site->plan, PASS_EXTREMES_FOR_FIRSTS) ||
		!query_is_plural(sort) || query_reads_flow(query) || type->kind != VALUE_SCALAR ||
		!query_equal(key->query, query_arg(query, 1)) ||
		!equal_values_are_identical(type->typid, type->typmod, type->collation))
		return NULL;
	function = LookupFuncName(
		list_make2(makeString("pg_catalog"), makeString(key->descending ? "max" : "min")), 1,
		&type->typid, true);
	if (!OidIsValid(function) || type->typmod >= 0)
		return NULL;

	keys = make_typed(QUERY_COMPOSE, type, CARDINALITY_PLURAL,
					  list_make2(query_arg(sort, 0), key->query));
	extreme = make_typed(QUERY_AGGREGATE, type, CARDINALITY_OPTIONAL, list_make1(keys));
	extreme->aggregate = palloc0(sizeof(TypedAggregate));
	extreme->aggregate->kind = AGGREGATE_FUNCTION;
	extreme->aggregate->function = function;
	extreme->aggregate->arguments = list_make1(make_placeholder(0, type));
	return extreme;
}
