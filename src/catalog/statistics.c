/*
 * statistics.c
 *	  Estimates from the server's statistics, for choosing between plans.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/relation.h"
#include "access/xlog.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_statistic.h"
#include "miscadmin.h"
#include "optimizer/plancat.h"
#include "parser/parse_coerce.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/rls.h"
#include "utils/selfuncs.h"
#include "utils/syscache.h"

#include "catalog/internal.h"

/* What the server assumes of a set that it knows nothing about. */
#define GUESSED_ROWS 1000.0

/* As ANALYZE last counted; negative if it has not. */
static double
recorded_rows(Oid relid)
{
	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(relid));
	double rows;

	if (!HeapTupleIsValid(tuple))
		return 0;
	rows = ((Form_pg_class) GETSTRUCT(tuple))->reltuples;
	ReleaseSysCache(tuple);
	return rows;
}

/* The rows of the relation itself, without those of its children. */
static double
own_rows(Oid relid)
{
	Relation relation = try_relation_open(relid, AccessShareLock);
	double rows = GUESSED_ROWS;
	BlockNumber pages;
	double all_visible;

	if (relation == NULL)
		return 0;
	if (relation->rd_rel->relkind == RELKIND_PARTITIONED_TABLE || RELATION_IS_OTHER_TEMP(relation))
		rows = 0;
	else if (RELKIND_HAS_STORAGE(relation->rd_rel->relkind) &&
			 (RelationIsPermanent(relation) || !RecoveryInProgress()))
		estimate_rel_size(relation, NULL, &pages, &rows, &all_visible);
	else if (relation->rd_rel->reltuples >= 0)
		rows = relation->rd_rel->reltuples;
	relation_close(relation, NoLock);
	return rows;
}

static bool
scans_descendants(const EntityClass *class)
{
	return class->has_children || class->relkind == RELKIND_PARTITIONED_TABLE;
}

/* A query may prune most partitions, so none is locked to be measured. */
static double
descendant_rows(Oid relid)
{
	List *family = find_all_inheritors(relid, NoLock, NULL);
	double total = 0;
	ListCell *cell;

	for_each_from(cell, family, 1)
	{
		Oid child = lfirst_oid(cell);
		double rows = recorded_rows(child);

		CHECK_FOR_INTERRUPTS();
		if (get_rel_relkind(child) != RELKIND_PARTITIONED_TABLE)
			total += holds_lock(child, AccessShareLock) ? own_rows(child)
					 : rows >= 0						? rows
														: GUESSED_ROWS;
	}
	return total;
}

double
class_row_estimate(EntityClass *class)
{
	ClassState *state = class_state(class);

	if (state->row_estimate == 0)
	{
		double rows = own_rows(class->relid);

		if (scans_descendants(class))
			rows += descendant_rows(class->relid);
		state->row_estimate = Max(rows, 1);
	}
	return state->row_estimate;
}

double
class_visible_share(EntityClass *class)
{
	HeapTuple tuple = SearchSysCache1(RELOID, ObjectIdGetDatum(class->relid));
	Form_pg_class form;
	double share;

	if (!HeapTupleIsValid(tuple))
		return 0;
	form = (Form_pg_class) GETSTRUCT(tuple);
	share = form->relpages > 0 ? (double) form->relallvisible / form->relpages : 0;
	ReleaseSysCache(tuple);
	return Min(share, 1);
}

bool
column_is_indexed(EntityClass *class, int column)
{
	return bms_is_member(column, class_state(class)->indexed_columns);
}

/*
 * As examine_variable(), which needs a planner. Release the result with ReleaseVariableStats().
 * The role can see which SQL is chosen, so that must not depend on values that it cannot see.
 */
static VariableStatData
examine_column(EntityClass *class, int column, RelOptInfo *table)
{
	const ClassColumn *definition = &class->columns[column];
	List *columns = list_make1_int(column);
	bool visible = check_enable_rls(class->relid, InvalidOid, true) != RLS_ENABLED &&
				   columns_are_readable(class, columns);

	*table = (RelOptInfo){.type = T_RelOptInfo, .tuples = class_row_estimate(class)};
	return (VariableStatData){
		.rel = table,
		.statsTuple = visible ? SearchSysCache3(STATRELATTINH, ObjectIdGetDatum(class->relid),
												Int16GetDatum(definition->attnum),
												BoolGetDatum(scans_descendants(class)))
							  : NULL,
		.freefunc = ReleaseSysCache,
		.vartype = definition->typid,
		.atttype = definition->typid,
		.atttypmod = definition->typmod,
		.isunique = columns_are_unique(class, columns),
		.acl_ok = visible};
}

double
column_distinct_estimate(EntityClass *class, int column)
{
	RelOptInfo table;
	VariableStatData statistics = examine_column(class, column, &table);
	bool guessed;
	double distinct = get_variable_numdistinct(&statistics, &guessed);

	ReleaseVariableStats(statistics);
	return Max(Min(distinct, table.tuples), 1);
}

/* The common values that pass, and the histogram's share of the rest. */
static double
inequality_selectivity(VariableStatData *statistics, Oid opno, RegProcedure estimator,
					   Oid collation, Datum value, Oid value_type)
{
	bool greater = estimator == F_SCALARGTSEL || estimator == F_SCALARGESEL;
	bool or_equal = estimator == F_SCALARLESEL || estimator == F_SCALARGESEL;
	FmgrInfo function;
	double common;
	double common_passing;
	double rest;
	double rest_passing;

	if (!HeapTupleIsValid(statistics->statsTuple) ||
		!statistic_proc_security_check(statistics, get_opcode(opno)))
		return -1;

	fmgr_info(get_opcode(opno), &function);
	common_passing = mcv_selectivity(statistics, &function, collation, value, true, &common);
	rest = 1 - common - ((Form_pg_statistic) GETSTRUCT(statistics->statsTuple))->stanullfrac;

	/* The planner is used only to look into the table's indexes, and ours lists none. */
	rest_passing = ineq_histogram_selectivity(NULL, statistics, opno, &function, greater, or_equal,
											  collation, value, value_type);
	return common_passing + Max(rest, 0) * (rest_passing >= 0 ? rest_passing : 0.5);
}

double
column_selectivity(EntityClass *class, int column, Oid opno, Datum value, bool column_on_left)
{
	const ClassColumn *definition = &class->columns[column];
	RelOptInfo table;
	VariableStatData statistics;
	RegProcedure estimator;
	Oid column_type;
	Oid value_type;
	double share = -1;

	if (!column_on_left)
		opno = get_commutator(opno);
	if (!OidIsValid(opno))
		return -1;
	op_input_types(opno, &column_type, &value_type);
	if (!IsBinaryCoercible(definition->typid, column_type))
		return -1;

	estimator = get_oprrest(opno);
	statistics = examine_column(class, column, &table);
	if (estimator == F_EQSEL)
		share = var_eq_const(&statistics, opno, definition->collation, value, false, true, false);
	else if (estimator == F_NEQSEL && OidIsValid(get_negator(opno)))
		share = var_eq_const(&statistics, get_negator(opno), definition->collation, value, false,
							 true, true);
	else if (estimator == F_SCALARLTSEL || estimator == F_SCALARLESEL ||
			 estimator == F_SCALARGTSEL || estimator == F_SCALARGESEL)
		share = inequality_selectivity(&statistics, opno, estimator, definition->collation, value,
									   value_type);
	ReleaseVariableStats(statistics);
	return Min(share, 1);
}
