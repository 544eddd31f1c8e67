/*
 * count.c
 *	  rabbit_count(*): count(*), with a plan of its own over a scan that need not look at its rows.
 *
 * Most of such a count's time goes into making a row of each index entry or tuple, and passing it
 * up. This node has the server's scan as its child, lets that find the first row, and then counts
 * the rest in place. Privileges, keys and locks are thus the scan's.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/heapam.h"
#include "access/relscan.h"
#include "access/visibilitymap.h"
#include "access/xact.h"
#include "catalog/pg_am.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/extensible.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/planner.h"
#include "optimizer/tlist.h"
#include "pgstat.h"
#include "storage/bufmgr.h"
#include "storage/predicate.h"

#include "catalog/kernel.h"
#include "kernels/count.h"

#define NODE_NAME "Rabbit Count"

typedef struct CountState
{
	CustomScanState base;
	bool done;
} CountState;

static create_upper_paths_hook_type next_hook = NULL;

/* The scan has returned a row. Visibility is tested as IndexOnlyNext() does, which says why so. */
static int64
count_remaining_entries(IndexOnlyScanState *state)
{
	IndexScanDesc scan = state->ioss_ScanDesc;
	Snapshot snapshot = state->ss.ps.state->es_snapshot;
	ItemPointer row;
	int64 count = 0;

	while ((row = index_getnext_tid(scan, ForwardScanDirection)) != NULL)
	{
		BlockNumber page = ItemPointerGetBlockNumber(row);

		CHECK_FOR_INTERRUPTS();
		if (VM_ALL_VISIBLE(scan->heapRelation, page, &state->ioss_VMBuffer))
		{
			if (IsolationIsSerializable())
				PredicateLockPage(scan->heapRelation, page, snapshot);
			count++;
			continue;
		}
		InstrCountTuples2(state, 1);
		count += index_fetch_heap(scan, state->ioss_TableSlot);
		ExecClearTuple(state->ioss_TableSlot);
	}
	return count;
}

/* Whether the scan has listed the visible tuples of its page, as it does for an MVCC snapshot. */
static bool
reads_whole_pages(TableScanDesc scan)
{
	return scan->rs_rd->rd_tableam == GetHeapamTableAmRoutine() &&
		   (scan->rs_flags & SO_ALLOW_PAGEMODE) != 0;
}

/* The scan has returned a row. It is moved to the end of each page, as if it had returned all. */
static int64
count_remaining_tuples(ScanState *state)
{
	HeapScanDesc scan = (HeapScanDesc) state->ss_currentScanDesc;
	int64 count = 0;

	for (;;)
	{
		CHECK_FOR_INTERRUPTS();
		for (; scan->rs_cindex + 1 < scan->rs_ntuples; scan->rs_cindex++, count++)
			pgstat_count_heap_getnext(state->ss_currentRelation);
		if (!table_scan_getnextslot(&scan->rs_base, ForwardScanDirection, state->ss_ScanTupleSlot))
			return count;
		count++;
	}
}

static bool
fetch_row(PlanState *child)
{
	TupleTableSlot *row = ExecProcNode(child);

	return !TupIsNull(row);
}

/* The child has returned a row. */
static int64
count_remaining_rows(PlanState *child)
{
	bool in_place = child->qual == NULL && child->state->es_epq_active == NULL;
	int64 count = 0;

	if (in_place && IsA(child, IndexOnlyScanState))
		count = count_remaining_entries((IndexOnlyScanState *) child);
	else if (in_place && IsA(child, SeqScanState) &&
			 reads_whole_pages(((ScanState *) child)->ss_currentScanDesc))
		count = count_remaining_tuples((ScanState *) child);
	else
	{
		while (fetch_row(child))
			count++;
		return count;
	}
	if (child->instrument != NULL)
		InstrUpdateTupleCount(child->instrument, (double) count);
	return count;
}

static void
begin_count(CustomScanState *node, EState *estate, int flags)
{
	Plan *child = linitial(((CustomScan *) node->ss.ps.plan)->custom_plans);

	node->custom_ps = list_make1(ExecInitNode(child, estate, flags));
}

static TupleTableSlot *
run_count(CustomScanState *node)
{
	PlanState *child = linitial(node->custom_ps);
	TupleTableSlot *slot = node->ss.ss_ScanTupleSlot;
	ExprContext *econtext = node->ss.ps.ps_ExprContext;

	if (((CountState *) node)->done)
		return NULL;
	((CountState *) node)->done = true;
	ResetExprContext(econtext);
	ExecClearTuple(slot);
	slot->tts_values[0] = Int64GetDatum(fetch_row(child) ? 1 + count_remaining_rows(child) : 0);
	slot->tts_isnull[0] = false;
	econtext->ecxt_scantuple = ExecStoreVirtualTuple(slot);
	if (!ExecQual(node->ss.ps.qual, econtext))
		return NULL;
	return node->ss.ps.ps_ProjInfo != NULL ? ExecProject(node->ss.ps.ps_ProjInfo) : slot;
}

static void
end_count(CustomScanState *node)
{
	ExecEndNode(linitial(node->custom_ps));
}

static void
rescan_count(CustomScanState *node)
{
	PlanState *child = linitial(node->custom_ps);

	((CountState *) node)->done = false;
	if (node->ss.ps.chgParam != NULL)
		UpdateChangedParamSet(child, node->ss.ps.chgParam);
	if (child->chgParam == NULL)
		ExecReScan(child);
}

static const CustomExecMethods exec_methods = {NODE_NAME, begin_count, run_count, end_count,
											   rescan_count};

static Node *
make_count_state(CustomScan *plan)
{
	CountState *state = (CountState *) newNode(sizeof(CountState), T_CustomScanState);

	state->base.methods = &exec_methods;
	return (Node *) state;
}

static const CustomScanMethods scan_methods = {NODE_NAME, make_count_state};

static Plan *
make_count_plan(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets, List *clauses,
				List *children)
{
	CustomScan *plan = makeNode(CustomScan);

	plan->scan.plan.targetlist = targets;
	plan->scan.plan.qual = (List *) root->parse->havingQual;
	plan->custom_plans = children;
	plan->custom_scan_tlist = add_to_flat_tlist(NIL, path->custom_private);
	plan->methods = &scan_methods;
	return &plan->scan.plan;
}

static const CustomPathMethods path_methods = {NODE_NAME, make_count_plan};

/* The query's one aggregate, if that is rabbit_count(*) of all its rows. */
static Aggref *
lone_count(PlannerInfo *root, RelOptInfo *grouped)
{
	Query *query = root->parse;
	List *calls;
	Aggref *call;

	if (list_length(root->agginfos) != 1 || query->groupClause != NIL || query->groupingSets != NIL)
		return NULL;
	calls = pull_var_clause((Node *) list_make2(grouped->reltarget->exprs, query->havingQual),
							PVC_INCLUDE_AGGREGATES | PVC_INCLUDE_PLACEHOLDERS);
	call = calls != NIL ? linitial(calls) : NULL;
	return call != NULL && IsA(call, Aggref) && call->aggstar && call->aggfilter == NULL &&
				   kernel_of_function(call->aggfnoid) == KERNEL_COUNT
			   ? call
			   : NULL;
}

/* A btree never asks for its matches to be checked again. */
static bool
needs_only_entries(const IndexPath *scan)
{
	ListCell *lc;

	if (scan->path.pathtype != T_IndexOnlyScan || scan->path.param_info != NULL ||
		scan->indexinfo->relam != BTREE_AM_OID || ScanDirectionIsBackward(scan->indexscandir))
		return false;
	foreach(lc, scan->indexinfo->indrestrictinfo)
	{
		if (!is_redundant_with_indexclauses(lfirst(lc), scan->indexclauses))
			return false;
	}
	return true;
}

static bool
can_count_in_place(const Path *scan)
{
	if (IsA(scan, IndexPath))
		return needs_only_entries((const IndexPath *) scan);
	return scan->pathtype == T_SeqScan && scan->param_info == NULL &&
		   scan->parent->baserestrictinfo == NIL;
}

static Path *
make_count_path(PlannerInfo *root, RelOptInfo *grouped, Path *scan, Aggref *call)
{
	CustomPath *path = makeNode(CustomPath);
	QualCost having;

	cost_qual_eval(&having, (List *) root->parse->havingQual, root);
	path->path.pathtype = T_CustomScan;
	path->path.parent = grouped;
	path->path.pathtarget = grouped->reltarget;
	path->path.rows = 1;
	path->path.startup_cost = path->path.total_cost =
		scan->total_cost - cpu_tuple_cost * (scan->rows - 1) + having.startup + having.per_tuple +
		grouped->reltarget->cost.startup + grouped->reltarget->cost.per_tuple;
	path->custom_paths = list_make1(scan);
	path->custom_private = list_make1(call);
	path->methods = &path_methods;
	return &path->path;
}

static void
offer_counts(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input, RelOptInfo *output,
			 void *extra)
{
	ListCell *lc;

	if (next_hook != NULL)
		next_hook(root, stage, input, output, extra);
	foreach(lc, stage == UPPERREL_GROUP_AGG && output->reloptkind == RELOPT_UPPER_REL
					? input->pathlist
					: NIL)
	{
		Aggref *call;

		if (can_count_in_place(lfirst(lc)) && (call = lone_count(root, output)) != NULL)
			add_path(output, make_count_path(root, output, lfirst(lc), call));
	}
}

void
install_count_hook(void)
{
	RegisterCustomScanMethods(&scan_methods);
	next_hook = create_upper_paths_hook;
	create_upper_paths_hook = offer_counts;
}
