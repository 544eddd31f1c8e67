/*
 * view_keys.c
 *	  Telling whether a view of rabbit_view() rests on a key that is gone.
 *
 * Such a view is plain SQL, with its Rabbit query as its comment. It shows what it
 * took from keys in how it joins and sorts. A join or sort that no key explains may
 * also be the query's own wish, but then the query still compiles to it.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/analyze.h"
#include "parser/parser.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"

#include "catalog/lineage.h"
#include "compile.h"
#include "keys/keys.h"
#include "syntax/syntax.h"

/* Each list has Strings that say what is missing. */
typedef struct Reliance
{
	Catalog *catalog;
	List *queries;
	List *relations; /* OIDs */
	List *links;
	List *keys;
} Reliance;

static bool note_reliance(Node *node, Reliance *reliance);

static char *
format_column(const Lineage *column)
{
	return psprintf("%s(%s)", quote_identifier(get_rel_name(column->relid)),
					quote_identifier(get_attname(column->relid, column->attnum, false)));
}

static bool
is_linked(Catalog *catalog, const Lineage *a, const Lineage *b)
{
	EntityClass *class = class_by_relid(catalog, a->relid);
	ListCell *cell;
	ListCell *from;
	ListCell *to;

	foreach(cell, class != NULL ? class_links(class) : NIL)
	{
		const Link *link = lfirst(cell);

		forboth(from, link->source_columns, to, link->target_columns)
		{
			if (link->target->relid == b->relid &&
				class->columns[lfirst_int(from)].attnum == a->attnum &&
				link->target->columns[lfirst_int(to)].attnum == b->attnum)
				return true;
		}
	}
	return false;
}

static bool
trace_operand(const Reliance *reliance, Node *expr, Lineage *column)
{
	*column = (Lineage){0};
	while (IsA(expr, RelabelType) || IsA(expr, CollateExpr))
		expr = (Node *) (IsA(expr, RelabelType) ? ((RelabelType *) expr)->arg
												: ((CollateExpr *) expr)->arg);
	return trace_column(reliance->queries, strip_implicit_coercions(expr), column);
}

static bool
trace_equality(const Reliance *reliance, Node *node, Lineage *a, Lineage *b)
{
	OpExpr *test = (OpExpr *) node;

	return is_opclause(node) && list_length(test->args) == 2 &&
		   strcmp(get_opname(test->opno), "=") == 0 &&
		   trace_operand(reliance, linitial(test->args), a) &&
		   trace_operand(reliance, lsecond(test->args), b);
}

static void
note_join(Reliance *reliance, Node *test)
{
	Lineage a;
	Lineage b;
	char *left;
	char *right;

	if (!trace_equality(reliance, test, &a, &b) || (a.relid == b.relid && a.attnum == b.attnum) ||
		is_linked(reliance->catalog, &a, &b) || is_linked(reliance->catalog, &b, &a))
		return;
	left = format_column(&a);
	right = format_column(&b);
	reliance->links =
		lappend(reliance->links, makeString(psprintf("a link between %s and %s",
													 strcmp(left, right) < 0 ? left : right,
													 strcmp(left, right) < 0 ? right : left)));
}

static void
note_key(Reliance *reliance, const Lineage *column)
{
	reliance->keys =
		lappend(reliance->keys, makeString(psprintf("a key on %s", format_column(column))));
}

/* A left join with a table counts on finding one row at most. */
static void
note_fetch(Reliance *reliance, const Query *query, const JoinExpr *join)
{
	RangeTblEntry *fetched = IsA(join->rarg, RangeTblRef)
								 ? rt_fetch(((RangeTblRef *) join->rarg)->rtindex, query->rtable)
								 : NULL;
	EntityClass *class = fetched != NULL && fetched->rtekind == RTE_RELATION
							 ? class_by_relid(reliance->catalog, fetched->relid)
							 : NULL;
	Lineage sides[2];
	Lineage last = {0};
	List *columns = NIL;
	ListCell *cell;

	if (join->jointype != JOIN_LEFT || class == NULL)
		return;
	foreach(cell, make_ands_implicit((Expr *) join->quals))
	{
		for (int side = 0; side < 2 && trace_equality(reliance, lfirst(cell), &sides[0], &sides[1]);
			 side++)
		{
			if (llast(sides[side].scan) != fetched)
				continue;
			last = sides[side];
			columns = lappend_int(columns, column_index(class, last.attnum));
		}
	}
	if (columns != NIL && !columns_hold_key(class, columns))
		note_key(reliance, &last);
}

static void
note_sort_key(Reliance *reliance, const TargetEntry *entry)
{
	Lineage column;
	EntityClass *class;

	if (entry->ressortgroupref == 0 ||
		get_sortgroupref_clause_noerr(
			entry->ressortgroupref, linitial_node(Query, reliance->queries)->groupClause) != NULL ||
		!trace_operand(reliance, (Node *) entry->expr, &column))
		return;
	class = class_by_relid(reliance->catalog, column.relid);
	if (class != NULL && primary_key_names(class) == NIL && class->identity == NIL)
		note_key(reliance, &column);
}

static void
note_query(Reliance *reliance, Query *query)
{
	List *outer = reliance->queries;

	reliance->queries = lcons(query, list_copy(outer));
	query_tree_walker(query, note_reliance, reliance, QTW_EXAMINE_RTES_BEFORE);
	reliance->queries = outer;
}

static bool
note_reliance(Node *node, Reliance *reliance)
{
	if (node == NULL)
		return false;
	CHECK_FOR_INTERRUPTS();
	if (IsA(node, Query))
	{
		note_query(reliance, (Query *) node);
		return false;
	}
	if (IsA(node, RangeTblEntry))
	{
		if (((RangeTblEntry *) node)->rtekind == RTE_RELATION)
			reliance->relations =
				list_append_unique_oid(reliance->relations, ((RangeTblEntry *) node)->relid);
		return false;
	}
	if (IsA(node, JoinExpr))
		note_fetch(reliance, linitial(reliance->queries), (JoinExpr *) node);
	else if (IsA(node, TargetEntry))
		note_sort_key(reliance, (TargetEntry *) node);
	else
		note_join(reliance, node);
	return expression_tree_walker(node, note_reliance, reliance);
}

typedef struct Recompilation
{
	const char *text;
	const List *relations;
	SyntaxNode *syntax;
	Query *query;
} Recompilation;

static void
parse_comment(void *arg)
{
	Recompilation *recompilation = arg;

	recompilation->syntax = compile_syntax(recompilation->text);
}

/* The search_path under which the view was made is not known, so its tables' schemas stand in. */
static void
recompile(void *arg)
{
	Recompilation *recompilation = arg;
	RabbitSource source = {.text = recompilation->text};
	char *path = namespace_search_path;
	const char *sql;
	ListCell *cell;

	foreach(cell, recompilation->relations)
		path = psprintf("%s%s%s",
						quote_identifier(get_namespace_name(get_rel_namespace(lfirst_oid(cell)))),
						*path != '\0' ? ", " : "", path);
	set_config_option("search_path", path, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_LOCAL, true, 0,
					  false);
	sql = compile_query(&source, SQL_TO_STORE).sql;
	recompilation->query =
		parse_analyze_fixedparams(linitial(raw_parser(sql, RAW_PARSE_DEFAULT)), sql, NULL, 0, NULL);
}

static bool
mentions_relation(const SyntaxNode *node, List *relations)
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, node->kind == SYNTAX_NAME ? relations : NIL)
	{
		if (names_match(get_rel_name(lfirst_oid(cell)), node->text, MATCH_CASE_BLIND))
			return true;
	}
	foreach(cell, node->args)
	{
		if (mentions_relation(lfirst(cell), relations))
			return true;
	}
	return false;
}

static List *
output_names(const Query *query)
{
	List *names = NIL;
	ListCell *cell;

	foreach(cell, query->targetList)
	{
		if (!lfirst_node(TargetEntry, cell)->resjunk)
			names = lappend(names, makeString(lfirst_node(TargetEntry, cell)->resname));
	}
	return names;
}

char *
find_lost_key(Oid view, const char *query)
{
	Reliance then = {.catalog = create_catalog(NIL)};
	Reliance now = then;
	Recompilation recompilation = {query};
	Query *stored;
	ErrorData *error;
	List *lost;

	if (attempt(parse_comment, &recompilation) != NULL ||
		class_by_relid(then.catalog, view) == NULL)
		return NULL;
	stored = view_query(view);
	note_query(&then, stored);
	recompilation.relations = then.relations = list_delete_oid(then.relations, view);
	if ((then.links == NIL && then.keys == NIL) ||
		!mentions_relation(recompilation.syntax, then.relations))
		return NULL;

	error = attempt(recompile, &recompilation);
	if (error != NULL)
		lost = error->sqlerrcode != ERRCODE_INSUFFICIENT_PRIVILEGE ? then.links : NIL;
	else if (!equal(output_names(stored), output_names(recompilation.query)))
		lost = NIL;
	else
	{
		note_query(&now, recompilation.query);
		lost = list_concat(list_difference(then.links, now.links),
						   list_difference(then.keys, now.keys));
	}
	if (lost == NIL)
		return NULL;
	return psprintf("it rests on %s, which is gone%s%s", strVal(linitial(lost)),
					error != NULL ? ": " : "", error != NULL ? error->message : "");
}
