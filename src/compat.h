/*
 * compat.h
 *	  The differences between the supported major versions of PostgreSQL.
 */
#ifndef RABBIT_COMPAT_H
#define RABBIT_COMPAT_H

#if PG_VERSION_NUM < 150000
#error "rabbit needs PostgreSQL 15 or later"
#endif

#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif

/* 16 replaced a function for each kind of object with one for all. */
#if PG_VERSION_NUM < 160000
#include "catalog/pg_proc_d.h"
#include "catalog/pg_type_d.h"
#define object_aclcheck(catalog_id, object, role, mode)                                            \
	((catalog_id) == ProcedureRelationId ? pg_proc_aclcheck(object, role, mode)                    \
	 : (catalog_id) == TypeRelationId	 ? pg_type_aclcheck(object, role, mode)                    \
										 : pg_namespace_aclcheck(object, role, mode))
#endif

/* 18 has NOT NULL constraints that are NOT VALID, and foreign keys over a PERIOD. */
#if PG_VERSION_NUM >= 180000
#define attribute_has_valid_not_null(descriptor, i)                                                \
	(TupleDescCompactAttr(descriptor, i)->attnullability == ATTNULLABLE_VALID)
#define NOT_NULL_CAN_BE_INVALID true
#define constraint_is_temporal(form) ((form)->conperiod)
#define clause_is_temporal(key)                                                                    \
	((key)->without_overlaps || (key)->fk_with_period || (key)->pk_with_period)
#else
#define attribute_has_valid_not_null(descriptor, i) (TupleDescAttr(descriptor, i)->attnotnull)
#define NOT_NULL_CAN_BE_INVALID false
#define constraint_is_temporal(form) false
#define clause_is_temporal(key) false
#endif

/* 18 moved the expressions of GROUP BY into the range table. */
#if PG_VERSION_NUM >= 180000
#define grouped_expressions(query)                                                                 \
	((query)->hasGroupRTE ? &llast_node(RangeTblEntry, (query)->rtable)->groupexprs : NULL)
#else
#define grouped_expressions(query) NULL
#endif

/* The last argument of parseTypeString(): "missing_ok" in 15, an error context since. */
#if PG_VERSION_NUM >= 160000
#define RAISE_TYPE_ERRORS NULL
#else
#define RAISE_TYPE_ERRORS false
#endif

/* 16 moved the privileges that a plan needs out of its range table. */
#if PG_VERSION_NUM < 160000
#define plan_is_permitted(plan) ExecCheckRTPerms((plan)->rtable, false)
#define query_level_is_permitted(query) ExecCheckRTPerms((query)->rtable, false)
#else
#define plan_is_permitted(plan) ExecCheckPermissions((plan)->rtable, (plan)->permInfos, false)
#define query_level_is_permitted(query)                                                            \
	ExecCheckPermissions((query)->rtable, (query)->rteperminfos, false)
#endif

/* From 16 on a sort need not copy what it returns. */
#if PG_VERSION_NUM < 160000
#define copy_sorted_datum(sort, value, isnull) tuplesort_getdatum(sort, true, value, isnull, NULL)
#else
#define copy_sorted_datum(sort, value, isnull)                                                     \
	tuplesort_getdatum(sort, true, true, value, isnull, NULL)
#endif

/* From 16 on the plan can sort the rows for an aggregate, and then pays for that. */
#if PG_VERSION_NUM < 160000
#define aggregate_sorts(call) ((call)->aggorder != NIL || (call)->aggdistinct != NIL)
#else
#define aggregate_sorts(call)                                                                      \
	(((call)->aggorder != NIL || (call)->aggdistinct != NIL) && !(call)->aggpresorted)
#endif

/* What a setting's hook keeps is malloc()ed before 16. */
#if PG_VERSION_NUM < 160000
#define guc_malloc(level, size) malloc(size)
#endif

/* From 16 on, fmgr.h exports a library's entry points. */
#if PG_VERSION_NUM < 160000
extern PGDLLEXPORT void _PG_init(void); /* NOLINT(bugprone-reserved-identifier) */
#define SQL_FUNCTION(name)                                                                         \
	extern PGDLLEXPORT Datum name(PG_FUNCTION_ARGS);                                               \
	PG_FUNCTION_INFO_V1(name)
#else
#define SQL_FUNCTION(name) PG_FUNCTION_INFO_V1(name)
#endif

#if PG_VERSION_NUM < 170000
#define SearchPathMatchesCurrentEnvironment OverrideSearchPathMatchesCurrent
#define LockHeldByMe(tag, mode, or_stronger) LockHeldByMe(tag, mode)
#endif

#endif /* RABBIT_COMPAT_H */
