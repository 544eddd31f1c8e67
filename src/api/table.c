/*
 * table.c
 *	  rabbit_table(), whose columns come from its query.
 *
 * The server first analyzes the statement with a stand-in for the columns. Reading
 * the literal as a rabbit_query loads the library and raises a flag. The hook that
 * follows analysis then parses the statement again, writes rabbit_rows() and a column
 * list in the place of each call, and has that analyzed instead. So a view or a
 * prepared statement holds no rabbit_table().
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_type.h"
#include "commands/defrem.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/analyze.h"
#include "parser/parser.h"
#include "tcop/utility.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "api/table.h"
#include "catalog/extension.h"
#include "compat.h"
#include "compile.h"
#include "exec/cache.h"
#include "exec/fit.h"

SQL_FUNCTION(rabbit_query_in);
SQL_FUNCTION(rabbit_table);

#define INSTEAD_HINT "Use rabbit_rows() with a column list, or make a view with rabbit_view()."

static post_parse_analyze_hook_type next_analysis_hook = NULL;
static emit_log_hook_type next_log_hook = NULL;

/* The start of the statement that has read a rabbit_query and is still being analyzed, or 0. */
static TimestampTz query_read_at = 0;

typedef struct Rewriting
{
	ParseState *pstate;
	Oid function;
	List *calls; /* FuncExprs of the first analysis */
	bool stored; /* the statement defines a view */
	int done;
} Rewriting;

Datum
rabbit_query_in(PG_FUNCTION_ARGS)
{
	query_read_at = GetCurrentStatementStartTimestamp();
	PG_RETURN_TEXT_P(cstring_to_text(PG_GETARG_CSTRING(0)));
}

/* Is reached only if the call was not replaced. */
Datum
rabbit_table(PG_FUNCTION_ARGS)
{
	ereport(
		ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
		errmsg("rabbit_table() cannot find its columns here"),
		errdetail(
			"It must stand in the FROM clause of a statement, and its query must be a literal."),
		errhint(INSTEAD_HINT));
}

/* The server's error for a column that it does not know yet would not say why. */
static void
explain_unknown_columns(ErrorData *error)
{
	if (query_read_at != 0 && error->elevel == ERROR)
	{
		if (query_read_at == GetCurrentStatementStartTimestamp() && error->cursorpos > 0 &&
			(error->sqlerrcode == ERRCODE_UNDEFINED_COLUMN ||
			 error->sqlerrcode == ERRCODE_INVALID_COLUMN_REFERENCE))
			error->hint = pstrdup(
				"The rest of a statement cannot name the columns of rabbit_table(). " INSTEAD_HINT);
		query_read_at = 0;
	}
	if (next_log_hook != NULL)
		next_log_hook(error);
}

static Node *
call_argument(const FuncExpr *call, const char *name, int position)
{
	ListCell *cell;

	foreach(cell, call->args)
	{
		NamedArgExpr *arg = lfirst(cell);

		if (IsA(arg, NamedArgExpr) ? strcmp(arg->name, name) == 0
								   : foreach_current_index(cell) == position)
			return IsA(arg, NamedArgExpr) ? (Node *) arg->arg : (Node *) arg;
	}
	return NULL;
}

static bool
is_literal(const Node *node)
{
	return IsA(node, Const) && !((const Const *) node)->constisnull;
}

static bool
collect_calls(Node *node, Rewriting *rewriting)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query) && ((Query *) node)->utilityStmt != NULL)
		return collect_calls((Node *) UtilityContainsQuery(((Query *) node)->utilityStmt),
							 rewriting);
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, collect_calls, rewriting, 0);
	if (IsA(node, RangeTblFunction))
	{
		FuncExpr *call = (FuncExpr *) ((RangeTblFunction *) node)->funcexpr;

		if (IsA(call, FuncExpr) && call->funcid == rewriting->function &&
			is_literal(call_argument(call, "query", 0)))
			rewriting->calls = lappend(rewriting->calls, call);
	}
	return expression_tree_walker(node, collect_calls, rewriting);
}

static void
add_null_parameters(const SyntaxNode *node, JsonbParseState **state)
{
	ListCell *cell;

	check_stack_depth();
	if (node->kind == SYNTAX_PARAMETER)
	{
		pushJsonbValue(
			state, WJB_KEY,
			&(JsonbValue){jbvString, .val.string = {(int) strlen(node->text), node->text}});
		pushJsonbValue(state, WJB_VALUE, &(JsonbValue){jbvNull});
	}
	foreach(cell, node->args)
		add_null_parameters(lfirst(cell), state);
}

/* For parameters that are not known yet: a query that works with any value also works with null. */
static Jsonb *
null_parameters(const char *text)
{
	JsonbParseState *state = NULL;

	pushJsonbValue(&state, WJB_BEGIN_OBJECT, NULL);
	add_null_parameters(compile_syntax(text), &state);
	return JsonbValueToJsonb(pushJsonbValue(&state, WJB_END_OBJECT, NULL));
}

/* Two names can be the same once they have been cut to length. */
static char *
unused_name(List *definitions, const char *wanted)
{
	char *name = pstrdup(wanted);
	int suffix = 1;

	for (int i = 0; i < list_length(definitions); i++)
	{
		if (strcmp(list_nth_node(ColumnDef, definitions, i)->colname, name) != 0)
			continue;
		name = makeObjectName(wanted, NULL, psprintf("%d", ++suffix));
		i = -1;
	}
	return name;
}

static List *
column_definitions(TupleDesc columns)
{
	List *definitions = NIL;

	for (int i = 0; i < columns->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(columns, i);

		definitions = lappend(
			definitions, makeColumnDef(unused_name(definitions, NameStr(column->attname)),
									   column->atttypid, column->atttypmod, column->attcollation));
	}
	return definitions;
}

static Node *
raw_literal(char *text, char *type)
{
	A_Const *literal = makeNode(A_Const);
	TypeCast *cast = makeNode(TypeCast);

	literal->val.sval = *makeString(text);
	cast->arg = (Node *) literal;
	cast->typeName = SystemTypeName(type);
	literal->location = cast->location = -1;
	return (Node *) cast;
}

/*
 * CASE WHEN ARRAY['1234'::regclass, ...] IS NOT NULL THEN text END. The plan cache analyzes a
 * statement again when a table that it names changes, and the planner folds this away.
 */
static Node *
mention_tables(Node *text, List *tables)
{
	A_ArrayExpr *array = makeNode(A_ArrayExpr);
	NullTest *test = makeNode(NullTest);
	CaseWhen *when = makeNode(CaseWhen);
	CaseExpr *choice = makeNode(CaseExpr);
	ListCell *cell;

	foreach(cell, tables)
		array->elements =
			lappend(array->elements, raw_literal(psprintf("%u", lfirst_oid(cell)), "regclass"));
	test->arg = (Expr *) array;
	test->nulltesttype = IS_NOT_NULL;
	when->expr = (Expr *) test;
	when->result = (Expr *) text;
	choice->args = list_make1(when);
	array->location = test->location = when->location = choice->location = -1;
	return tables != NIL ? (Node *) choice : text;
}

static Node **
raw_query_argument(FuncCall *raw)
{
	ListCell *cell;

	foreach(cell, raw->args)
	{
		NamedArgExpr *arg = lfirst(cell);

		if (IsA(arg, NamedArgExpr) && strcmp(arg->name, "query") == 0)
			return (Node **) &arg->arg;
	}
	return (Node **) &linitial(raw->args);
}

/* Returns the column list. */
static List *
rewrite_call(const Rewriting *rewriting, FuncCall *raw, const FuncExpr *call)
{
	char *query_text = TextDatumGetCString(((Const *) call_argument(call, "query", 0))->constvalue);
	Node *params = call_argument(call, "params", 1);
	bool known = params == NULL || is_literal(params);
	RabbitSource source = {
		query_text, !known ? null_parameters(query_text)
						   : DatumGetJsonbP(params != NULL ? ((Const *) params)->constvalue
														   : DirectFunctionCall1(
																 jsonb_in, CStringGetDatum("{}")))};
	CachedQuery *query = acquire_query(&source, 0);
	List *volatile columns = NIL;

	PG_TRY();
	{
		columns = column_definitions(natural_columns(query->checked));
		*raw_query_argument(raw) =
			mention_tables(raw_literal(query_text, "text"),
						   rewriting->stored ? NIL : query->checked->reads->relations);
	}
	PG_FINALLY();
	{
		release_query(query);
	}
	PG_END_TRY();

	if (columns == NIL)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH), errmsg("the query gives no columns"),
				errhint("Use rabbit() for its outputs as jsonb."),
				parser_errposition(rewriting->pstate, call->location));
	raw->funcname = list_make2(makeString(get_namespace_name(extension_schema())),
							   makeString(known ? "rabbit_rows" : "rabbit_table_rows"));
	return columns;
}

static bool
rewrite_calls(Node *node, Rewriting *rewriting)
{
	RangeFunction *item = (RangeFunction *) node;
	ListCell *function;
	ListCell *cell;

	if (node == NULL)
		return false;
	foreach(function, IsA(node, RangeFunction) ? item->functions : NIL)
	{
		List *pair = lfirst(function); /* the call and its column list */

		foreach(cell, IsA(linitial(pair), FuncCall) ? rewriting->calls : NIL)
		{
			if (lfirst_node(FuncExpr, cell)->location != linitial_node(FuncCall, pair)->location)
				continue;
			lsecond(pair) = rewrite_call(rewriting, linitial(pair), lfirst(cell));
			if (item->alias == NULL && foreach_current_index(function) == 0)
				item->alias = makeAlias("rabbit_table", NIL);
			rewriting->done++;
			break;
		}
	}
	return raw_expression_tree_walker(node, rewrite_calls, rewriting);
}

/* The statement that another holds, or NULL. "apart" says that the server analyzes it by itself. */
static Node *
inner_statement(Node *statement, bool *apart)
{
	*apart = IsA(statement, ViewStmt) || IsA(statement, CopyStmt) || IsA(statement, PrepareStmt);
	switch (nodeTag(statement))
	{
		case T_ViewStmt:
			return ((ViewStmt *) statement)->query;
		case T_CopyStmt:
			return ((CopyStmt *) statement)->query;
		case T_PrepareStmt:
			return ((PrepareStmt *) statement)->query;
		case T_ExplainStmt:
			return ((ExplainStmt *) statement)->query;
		case T_CreateTableAsStmt:
			return ((CreateTableAsStmt *) statement)->query;
		case T_DeclareCursorStmt:
			return ((DeclareCursorStmt *) statement)->query;
		default:
			return NULL;
	}
}

/* NIL unless the text is SQL statements. PL/pgSQL also analyzes bare expressions. */
static List *
parse_again(const char *text)
{
	MemoryContext caller = CurrentMemoryContext;
	List *volatile statements = NIL;

	PG_TRY();
	{
		statements = raw_parser(text, RAW_PARSE_DEFAULT);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(caller);
		if (geterrcode() != ERRCODE_SYNTAX_ERROR)
			PG_RE_THROW();
		FlushErrorState();
	}
	PG_END_TRY();
	return statements;
}

/* What the server has just analyzed, with the calls replaced; NULL if it cannot be found. */
static RawStmt *
rewrite_statement(Rewriting *rewriting)
{
	RawStmt *found = NULL;
	Node *body;
	Node *inner;
	bool apart;
	ListCell *cell;

	foreach(cell, parse_again(rewriting->pstate->p_sourcetext))
	{
		if (lfirst_node(RawStmt, cell)->stmt_location <=
			linitial_node(FuncExpr, rewriting->calls)->location)
			found = lfirst(cell);
	}
	if (found == NULL)
		return NULL;
	for (body = found->stmt; (inner = inner_statement(body, &apart)) != NULL; body = inner)
	{
		rewriting->stored |=
			IsA(body, ViewStmt) || (IsA(body, CreateTableAsStmt) &&
									((CreateTableAsStmt *) body)->objtype == OBJECT_MATVIEW);
		if (apart)
			found->stmt = inner;
	}
	if (IsA(body, SelectStmt) || IsA(body, InsertStmt) || IsA(body, UpdateStmt) ||
		IsA(body, DeleteStmt) || IsA(body, MergeStmt))
		rewrite_calls(body, rewriting);
	return rewriting->done > 0 ? found : NULL;
}

static void
analyze_again(ParseState *first, Query *query, RawStmt *statement)
{
	ParseState *pstate = make_parsestate(NULL);
	Query *result;

	pstate->p_sourcetext = first->p_sourcetext;
	pstate->p_queryEnv = first->p_queryEnv;
	pstate->p_pre_columnref_hook = first->p_pre_columnref_hook;
	pstate->p_post_columnref_hook = first->p_post_columnref_hook;
	pstate->p_paramref_hook = first->p_paramref_hook;
	pstate->p_coerce_param_hook = first->p_coerce_param_hook;
	pstate->p_ref_hook_state = first->p_ref_hook_state;
	result = transformTopLevelStmt(pstate, statement);
	free_parsestate(pstate);

	result->queryId = query->queryId;
	result->stmt_location = query->stmt_location;
	result->stmt_len = query->stmt_len;
	*query = *result;
}

static void
give_calls_columns(ParseState *pstate, Query *query)
{
	Rewriting rewriting = {pstate, extension_function("rabbit_table")};
	RawStmt *statement;

	collect_calls((Node *) query, &rewriting);
	statement = rewriting.calls != NIL && pstate->p_sourcetext != NULL
					? rewrite_statement(&rewriting)
					: NULL;
	if (statement != NULL)
		analyze_again(pstate, query, statement);
}

static void
finish_analysis(ParseState *pstate, Query *query, JumbleState *jumble)
{
	if (query_read_at != 0)
	{
		query_read_at = 0;
		give_calls_columns(pstate, query);
	}
	if (next_analysis_hook != NULL)
		next_analysis_hook(pstate, query, jumble);
}

void
install_table_hooks(void)
{
	next_analysis_hook = post_parse_analyze_hook;
	post_parse_analyze_hook = finish_analysis;
	next_log_hook = emit_log_hook;
	emit_log_hook = explain_unknown_columns;
}
