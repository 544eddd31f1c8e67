/*
 * privileges.c
 *	  Keeping the privileges that a call or a view needs, whatever takes its place.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "nodes/nodeFuncs.h"

#include "compat.h"
#include "inlining/inliner.h"

bool
lacks_privileges(Node *node, void *context)
{
	if (node == NULL)
		return false;
	if (!IsA(node, Query))
		return expression_tree_walker(node, lacks_privileges, NULL);
	return !query_level_is_permitted((Query *) node) ||
		   query_tree_walker((Query *) node, lacks_privileges, NULL, 0);
}

/* The server locks every table in a range table and checks its privileges, even one not read. */
static void
add_unread_table(Query *query, const RangeTblEntry *table, const Query *source)
{
	RangeTblEntry *entry = makeNode(RangeTblEntry);

	entry->rtekind = RTE_RELATION;
	entry->relid = table->relid;
	entry->relkind = table->relkind;
	entry->rellockmode = table->rellockmode;
	entry->eref = copyObject(table->eref);
	query->rtable = lappend(query->rtable, entry);
#if PG_VERSION_NUM < 160000
	entry->requiredPerms = table->requiredPerms;
	entry->checkAsUser = table->checkAsUser;
	entry->selectedCols = table->selectedCols;
#else
	if (table->perminfoindex == 0)
		return;
	query->rteperminfos =
		lappend(query->rteperminfos,
				copyObject(list_nth(source->rteperminfos, (int) table->perminfoindex - 1)));
	entry->perminfoindex = list_length(query->rteperminfos);
#endif
}

bool
copy_privilege_checks(Node *node, Query *replacement)
{
	ListCell *cell;

	if (node == NULL)
		return false;
	if (!IsA(node, Query))
		return expression_tree_walker(node, copy_privilege_checks, replacement);
	foreach(cell, ((Query *) node)->rtable)
	{
		if (OidIsValid(lfirst_node(RangeTblEntry, cell)->relid))
			add_unread_table(replacement, lfirst(cell), (Query *) node);
	}
	return query_tree_walker((Query *) node, copy_privilege_checks, replacement, 0);
}
