/*
 * type.c
 *	  Questions about SQL types that the server's look-up functions leave open.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/nbtree.h"
#include "access/transam.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/execnodes.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "catalog/internal.h"
#include "catalog/type.h"

static FormData_pg_type
type_form(Oid typid)
{
	HeapTuple tuple = SearchSysCache1(TYPEOID, ObjectIdGetDatum(typid));
	FormData_pg_type form;

	if (!HeapTupleIsValid(tuple))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
				errmsg("type with OID %u does not exist", typid));
	form = *(Form_pg_type) GETSTRUCT(tuple);
	ReleaseSysCache(tuple);
	return form;
}

static List *
field_types(Oid typid)
{
	TupleDesc fields = lookup_rowtype_tupdesc(typid, -1);
	List *types = NIL;

	for (int i = 0; i < fields->natts; i++)
	{
		if (!TupleDescAttr(fields, i)->attisdropped)
			types = list_append_unique_oid(types, TupleDescAttr(fields, i)->atttypid);
	}
	ReleaseTupleDesc(fields);
	return types;
}

List *
type_parts(Oid typid)
{
	FormData_pg_type form = type_form(typid);

	check_stack_depth();
	switch (form.typtype)
	{
		case TYPTYPE_DOMAIN:
			return list_make1_oid(form.typbasetype);
		case TYPTYPE_COMPOSITE:
			return field_types(typid);
		case TYPTYPE_RANGE:
			return list_make1_oid(get_range_subtype(typid));
		case TYPTYPE_MULTIRANGE:
			return list_make1_oid(get_multirange_range(typid));
		default:
			return IsTrueArrayType(&form) ? list_make1_oid(form.typelem) : NIL;
	}
}

bool
type_contains(Oid typid, bool (*test)(Oid typid))
{
	List *types = list_make1_oid(typid);

	for (int i = 0; i < list_length(types); i++)
	{
		if (test(list_nth_oid(types, i)))
			return true;
		types = list_concat_unique_oid(types, type_parts(list_nth_oid(types, i)));
	}
	return false;
}

bool
is_object_name_type(Oid typid)
{
	switch (typid)
	{
		case REGCLASSOID:
		case REGCOLLATIONOID:
		case REGCONFIGOID:
		case REGDICTIONARYOID:
		case REGNAMESPACEOID:
		case REGOPEROID:
		case REGOPERATOROID:
		case REGPROCOID:
		case REGPROCEDUREOID:
		case REGROLEOID:
		case REGTYPEOID:
			return true;
		default:
			return false;
	}
}

char *
type_name_of(Oid typid)
{
	Oid element = get_element_type(typid);
	FormData_pg_type form = type_form(OidIsValid(element) ? element : typid);

	return pstrdup(NameStr(form.typname));
}

bool
type_can_be_named(Oid typid)
{
	return typid < FirstGenbkiObjectId || schema_is_usable(type_form(typid).typnamespace);
}

static bool
function_is_parallel_unsafe(Oid function, void *context)
{
	return func_parallel(function) == PROPARALLEL_UNSAFE;
}

/* A domain's constraint can cast to that very domain, so "seen" lists those looked into. */
static bool find_unsafe_call(Node *node, List **seen);

static bool
find_unsafe_constraint(Oid typid, List **seen)
{
	DomainConstraintRef *domain;
	ListCell *cell;

	if (list_member_oid(*seen, typid))
		return false;
	*seen = lappend_oid(*seen, typid);

	domain = palloc(sizeof(DomainConstraintRef));
	InitDomainConstraintRef(typid, domain, CurrentMemoryContext, false);
	foreach(cell, domain->constraints)
	{
		if (find_unsafe_call((Node *) lfirst_node(DomainConstraintState, cell)->check_expr, seen))
			return true;
	}
	return false;
}

static bool
find_unsafe_call(Node *node, List **seen)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, find_unsafe_call, seen, 0);
	return check_functions_in_node(node, function_is_parallel_unsafe, NULL) ||
		   (IsA(node, CoerceToDomain) && find_unsafe_constraint(exprType(node), seen)) ||
		   expression_tree_walker(node, find_unsafe_call, seen);
}

bool
is_parallel_unsafe(Node *node)
{
	List *seen = NIL;

	return find_unsafe_call(node, &seen);
}

bool
domain_is_parallel_unsafe(Oid typid)
{
	List *seen = NIL;

	return find_unsafe_constraint(typid, &seen);
}

/* The server's own test for deduplicating an index. */
bool
equal_values_are_identical(Oid typid, int32 typmod, Oid collation)
{
	TypeCacheEntry *type = lookup_type_cache(typid, TYPECACHE_BTREE_OPFAMILY);
	Oid test = get_opfamily_proc(type->btree_opf, type->btree_opintype, type->btree_opintype,
								 BTEQUALIMAGE_PROC);

	/* These two have passed it in some releases, though 'a' = 'a ' and '1 day' = '24 hours'. */
	if ((type->btree_opintype == BPCHAROID && typmod < 0) || type->btree_opintype == INTERVALOID)
		return false;
	if (!OidIsValid(test) || (!OidIsValid(collation) && type_is_collatable(typid)))
		return false;
	return DatumGetBool(
		OidFunctionCall1Coll(test, collation, ObjectIdGetDatum(type->btree_opintype)));
}

bool
domain_forbids_null(Oid typid)
{
	bool forbids = false;

	while (OidIsValid(typid) && !forbids)
	{
		HeapTuple tuple = SearchSysCache1(TYPEOID, ObjectIdGetDatum(typid));

		if (!HeapTupleIsValid(tuple))
			elog(ERROR, "cache lookup failed for type %u", typid);
		forbids = ((Form_pg_type) GETSTRUCT(tuple))->typnotnull;
		typid = ((Form_pg_type) GETSTRUCT(tuple))->typbasetype;
		ReleaseSysCache(tuple);
	}
	return forbids;
}
