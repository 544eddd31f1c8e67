/*
 * print.c
 *	  The typed query as an indented tree, for debugging.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "check/check.h"

static const char *const kind_names[] = {
#define QUERY_KIND(kind, name, flow) name,
#include "check/kindlist.h"
#undef QUERY_KIND
};

/* In prefix form. #n is the node's argument n. */
static bool
print_template(Node *node, void *context)
{
	StringInfo out = context;

	if (node == NULL)
		return false;
	if (IsA(node, Const))
	{
		Const *constant = (Const *) node;
		Oid output;
		bool varlena;

		getTypeOutputInfo(constant->consttype, &output, &varlena);
		appendStringInfo(out, " %s",
						 constant->constisnull ? "null"
											   : quote_literal_cstr(OidOutputFunctionCall(
													 output, constant->constvalue)));
		return false;
	}
	if (IsA(node, Param))
	{
		appendStringInfo(out, " %c%d", ((Param *) node)->paramkind == PARAM_EXEC ? '#' : '$',
						 ((Param *) node)->paramid);
		return false;
	}
	if (IsA(node, List))
		return expression_tree_walker(node, print_template, out);

	if (IsA(node, OpExpr))
		appendStringInfo(out, " (%s", get_opname(((OpExpr *) node)->opno));
	else if (IsA(node, FuncExpr))
		appendStringInfo(out, " (%s", get_func_name(((FuncExpr *) node)->funcid));
	else if (IsA(node, BoolExpr))
		appendStringInfo(out, " (%s",
						 is_andclause(node)	 ? "and"
						 : is_orclause(node) ? "or"
											 : "not");
	else
		appendStringInfo(out, " (%s", format_type_be(exprType(node)));
	expression_tree_walker(node, print_template, out);
	appendStringInfoChar(out, ')');
	return false;
}

static void
print_details(StringInfo out, const TypedQuery *query)
{
	static const char *const aggregates[] = {"count", "exists", "any", "all"};
	static const char *const spans[] = {"around", "before", "after"};
	static const char *const totals[] = {"", " with rollup", " with cube"};
	static const char *const ranks[] = {
		"", " dense", " as row number", " as percent", " cumulative", " as tile"};
	const TypedAggregate *aggregate = query->aggregate;

	StaticAssertStmt(lengthof(ranks) == NUM_RANK_KINDS, "a name for each RankKind");
	StaticAssertStmt(lengthof(aggregates) == AGGREGATE_FUNCTION, "a name for each of Rabbit's own");
	StaticAssertStmt(lengthof(spans) == NUM_FLOW_SPANS, "a name for each FlowSpan");
	StaticAssertStmt(lengthof(totals) == NUM_GROUP_TOTALS, "a name for each GroupTotals");

	if (query->kind == QUERY_COLUMN || query->kind == QUERY_FIELD || query->kind == QUERY_PARAMETER)
		appendStringInfo(out, " %d", query->index);
	if (query->kind == QUERY_FLOW || query->kind == QUERY_NEIGHBOUR)
		appendStringInfo(out, " %s", spans[query->span]);
	if (aggregate != NULL)
	{
		appendStringInfo(out, " %s",
						 aggregate->kind == AGGREGATE_FUNCTION ? get_func_name(aggregate->function)
															   : aggregates[aggregate->kind]);
		print_template((Node *) aggregate->direct_arguments, out);
		print_template((Node *) aggregate->arguments, out);
	}
	print_template((Node *) query->template, out);
	appendStringInfo(out, "%s%s", totals[query->totals], ranks[query->rank]);
}

static void
print_query(StringInfo out, const TypedQuery *query, const char *role, int depth)
{
	ListCell *cell;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	appendStringInfoSpaces(out, 2 * depth);
	appendStringInfo(out, "%s%s", role, kind_names[query->kind]);
	print_details(out, query);
	appendStringInfo(out, " : %s\n", format_value_type(query->type, query->cardinality));

	foreach(cell, query->args)
		print_query(out, lfirst(cell), "", depth + 1);
	foreach(cell, query->keys)
	{
		TypedKey *key = lfirst(cell);

		print_query(out, key->query, key->descending ? "by descending " : "by ", depth + 1);
	}
}

char *
typed_query_to_string(const TypedQuery *query)
{
	StringInfoData out;

	initStringInfo(&out);
	print_query(&out, query, "", 0);
	return out.data;
}
