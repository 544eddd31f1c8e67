/*
 * dump.c
 *	  The algebra as an outline, for debugging: each operator, what it defines and what it reads.
 */
#include "postgres.h"

#include "lib/stringinfo.h"

#include "plan/algebra.h"

static const char *
operator_name(RelOp *rel)
{
	static const char *const kinds[] = {
		[REL_UNIT] = "Unit",	 [REL_SCAN] = "Scan",		[REL_FUNCTION] = "Function",
		[REL_UNPACK] = "Unpack", [REL_SHARED] = "Shared",	[REL_FRONTIER] = "Frontier",
		[REL_UNION] = "Union",	 [REL_FILTER] = "Filter",	[REL_PROJECT] = "Project",
		[REL_GROUP] = "Group",	 [REL_WINDOW] = "Window",	[REL_LIMIT] = "Limit",
		[REL_SHARE] = "Share",	 [REL_CLOSURE] = "Closure",
	};
	static const char *const joins[] = {
		[REL_JOIN_INNER] = "Join",
		[REL_JOIN_LEFT] = "LeftJoin",
		[REL_JOIN_MARK] = "MarkJoin",
	};

	return rel->kind == REL_JOIN ? joins[rel->join] : kinds[rel->kind];
}

static void
dump_columns(StringInfo out, RelPlan *plan, const char *label, Bitmapset *ids)
{
	int id = -1;

	if (!bms_is_empty(ids))
		appendStringInfo(out, " %s", label);
	while ((id = bms_next_member(ids, id)) >= 0)
		appendStringInfo(out, " %s#%d", ((PlanColumn *) list_nth(plan->columns, id - 1))->name, id);
}

static void
dump_rel(StringInfo out, RelPlan *plan, RelOp *rel, int depth)
{
	List *children = child_slots(rel);
	Bitmapset *defined = NULL;
	ListCell *lc;

	appendStringInfoChar(out, '\n');
	appendStringInfoSpaces(out, 2 * depth);
	appendStringInfoString(out, operator_name(rel));
	if (rel->kind == REL_SCAN)
		appendStringInfo(out, " %s", rel->class->name);
	foreach(lc, rel->columns)
		defined = bms_add_member(defined, ((PlanColumn *) lfirst(lc))->id);
	dump_columns(out, plan, "defines", defined);
	dump_columns(out, plan, "reads", own_columns_read(plan, rel));
	foreach(lc, children)
		dump_rel(out, plan, *(RelOp **) lfirst(lc), depth + 1);
}

char *
plan_to_string(RelPlan *plan)
{
	StringInfoData out;
	List *results = NIL;
	ListCell *lc;

	initStringInfo(&out);
	appendStringInfoString(&out, "Result");
	foreach(lc, plan->outputs)
		results = lappend(results, ((PlanOutput *) lfirst(lc))->expr);
	dump_columns(&out, plan, "reads", expr_columns(plan, (Node *) results));
	dump_rel(&out, plan, plan->root, 1);
	foreach(lc, plan->constants)
	{
		appendStringInfoString(&out, "\nConstant");
		dump_rel(&out, plan, lfirst(lc), 1);
	}
	return out.data;
}
