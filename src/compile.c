/*
 * compile.c
 *	  The stages in turn: syntax, check, plan, sqlgen.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "compile.h"
#include "plan/algebra.h"
#include "sqlgen/sqlgen.h"

bool rabbit_debug_print_trees = false;

/* What is needed to put an error from any stage in the user's terms. */
typedef struct Compilation
{
	const char *text;
	bool defining;	/* the text is part of the running CREATE FUNCTION */
	bool lost_path; /* a refresh or an index build is running with an empty search_path */
	ErrorContextCallback callback;
} Compilation;

int
relocate_error(const char *text, bool defining)
{
	int position = geterrposition();

	if (position > 0 && defining)
		function_parse_error_transpose(text);
	else if (position > 0)
		point_error_into(text, position);
	return 0;
}

static void
locate_error(void *arg)
{
	const Compilation *compilation = arg;

	relocate_error(compilation->text, compilation->defining);
	if (compilation->lost_path && geterrcode() == ERRCODE_UNDEFINED_COLUMN)
		errhint("The search_path is empty, as it is during a restore or when a materialized view "
				"is refreshed. Write each table as schema.table, give the "
				"function a SET search_path clause, or make the view with rabbit_view().");
}

static void
catch_errors(Compilation *compilation, const char *text, bool defining)
{
	Oid first_schema;

	compilation->text = text;
	compilation->defining = defining;
	compilation->lost_path =
		InSecurityRestrictedOperation() && fetch_search_path_array(&first_schema, 1) <= 1;
	compilation->callback.callback = locate_error;
	compilation->callback.arg = compilation;
	compilation->callback.previous = error_context_stack;
	error_context_stack = &compilation->callback;
}

static SyntaxNode *
begin_compilation(Compilation *compilation, const RabbitSource *source, bool defining)
{
	SyntaxNode *syntax;

	catch_errors(compilation, source->text, defining);
	syntax = parse_rabbit(source->text);
	if (rabbit_debug_print_trees)
		ereport(NOTICE, errmsg_internal("syntax tree:\n%s", syntax_to_string(syntax)));
	return syntax;
}

static void
end_compilation(const Compilation *compilation)
{
	error_context_stack = compilation->callback.previous;
}

static CheckedQuery *
check_syntax(const RabbitSource *source, SyntaxNode *syntax, SqlTarget target)
{
	CheckedQuery *checked = check_query(source, syntax, target != SQL_TO_EXECUTE);

	if (rabbit_debug_print_trees)
		ereport(NOTICE, errmsg_internal("typed query:\n%s", typed_query_to_string(checked->query)));
	return checked;
}

static void
print_changed_plan(RelPlan *plan, const char *pass, void *state)
{
	const char **last_outline = state;
	const char *outline = outline_plan(plan);

	if (strcmp(outline, *last_outline) != 0)
		ereport(NOTICE, errmsg_internal("plan after %s:\n%s", pass, outline));
	*last_outline = outline;
}

/* The caller may keep its memory context for long, so the plan is built in another. */
static void
translate_to_sql(CompiledQuery *query, List *choices)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "Rabbit planner", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);
	const char *last_outline = "";
	PlanRequest request = {query->checked->query,
						   query->checked->name,
						   query->target,
						   query->disabled,
						   choices,
						   rabbit_debug_print_trees ? print_changed_plan : NULL,
						   &last_outline,
						   query->demand};
	RelPlan *plan = plan_query(&request);
	char *sql = generate_sql(plan, false);
	char *likely_sql =
		plan->has_seldom_joins && query->target != SQL_TO_EXECUTE ? generate_sql(plan, true) : NULL;

	if (rabbit_debug_print_trees)
		ereport(NOTICE, errmsg_internal("SQL:\n%s", sql));
	MemoryContextSwitchTo(caller);
	query->sql = pstrdup(sql);
	query->likely_sql = likely_sql != NULL ? pstrdup(likely_sql) : query->sql;
	query->choices = plan_choices(plan);
	query->wants_amounts = plan->wants_amounts;
	MemoryContextDelete(scratch);
}

CompiledQuery
compile_query(const RabbitSource *source, SqlTarget target)
{
	Compilation compilation;
	SyntaxNode *syntax = begin_compilation(&compilation, source, false);
	CompiledQuery compiled = {source->text, check_syntax(source, syntax, target), target,
							  disabled_passes()};

	translate_to_sql(&compiled, NIL);
	end_compilation(&compilation);
	return compiled;
}

CompiledQuery
compile_form(const CompiledQuery *query, List *choices)
{
	Compilation compilation;
	CompiledQuery form = *query;

	catch_errors(&compilation, query->text, false);
	translate_to_sql(&form, choices);
	end_compilation(&compilation);
	return form;
}

CompiledQuery
compile_for_now(const RabbitSource *source, SqlTarget target)
{
	CompiledQuery compiled = compile_query(source, target);
	RabbitSource doubting = *source;

	doubting.doubts = find_doubts(compiled.checked->reads, true);

	return doubting.doubts == NIL ? compiled : compile_query(&doubting, target);
}

SyntaxNode *
compile_syntax(const char *text)
{
	Compilation compilation;
	SyntaxNode *syntax = begin_compilation(&compilation, &(RabbitSource){text}, false);

	end_compilation(&compilation);
	return syntax;
}

CheckedQuery *
compile_type(const RabbitSource *source)
{
	Compilation compilation;
	SyntaxNode *syntax = begin_compilation(&compilation, source, false);
	CheckedQuery *checked = check_syntax(source, syntax, SQL_TO_EXECUTE);

	end_compilation(&compilation);
	return checked;
}

List *
compile_scope(const RabbitSource *source)
{
	Compilation compilation;
	List *scope = describe_scope(source, begin_compilation(&compilation, source, false));

	end_compilation(&compilation);
	return scope;
}

CheckedQuery *
compile_definition(const RabbitSource *source, bool syntax_only)
{
	Compilation compilation;
	SyntaxNode *syntax = begin_compilation(&compilation, source, true);
	CheckedQuery *checked = syntax_only ? NULL : check_syntax(source, syntax, SQL_TO_EXECUTE);

	end_compilation(&compilation);
	return checked;
}
