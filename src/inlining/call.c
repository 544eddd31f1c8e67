/*
 * call.c
 *	  Compiling a call while its caller is planned.
 *
 * A call that is kept raises its errors only if it is reached. So one that does not
 * compile, does not fit its result, or may not be run is kept, and reports that itself.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/xact.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"
#include "tcop/pquery.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/resowner.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "catalog/extension.h"
#include "catalog/scope.h"
#include "compat.h"
#include "exec/run.h"
#include "inlining/inliner.h"
#include "plan/scalar.h"

typedef struct Opening
{
	Inliner *inliner;
	RabbitSource source;
	ResultShape shape;
	const Reading *reading;
	FuncExpr *call; /* NULL if the source is known from the start */
	const FunctionFacts *function;
	List *args; /* of a stored function */
	Snapshot snapshot;

	CallBuilder build;
	void *state;
	Node *result;
	bool skips_rows; /* it does the work of the caller's OFFSET */
} Opening;

typedef struct Substitution
{
	List *values;
	int depth;
	bool correlated; /* a value reads the caller's rows */
} Substitution;

CalleeKind
callee_kind(Oid funcid)
{
	HeapTuple tuple =
		funcid >= FirstNormalObjectId ? SearchSysCache1(PROCOID, ObjectIdGetDatum(funcid)) : NULL;
	CalleeKind kind = CALLEE_OTHER;
	Form_pg_proc form;
	const char *name;

	if (!HeapTupleIsValid(tuple))
		return CALLEE_OTHER;
	form = (Form_pg_proc) GETSTRUCT(tuple);
	name = NameStr(form->proname);
	if (form->prolang == SQLlanguageId)
		kind = form->proretset ? CALLEE_SQL_SET : CALLEE_OTHER;
	else if (form->prolang != ClanguageId)
		kind = strcmp(get_language_name(form->prolang, false), "rabbit") == 0 ? CALLEE_STORED
																			  : CALLEE_OTHER;
	else if (strcmp(name, "rabbit") == 0 || strcmp(name, "rabbit_rows") == 0 ||
			 strcmp(name, "rabbit_as") == 0)
		kind = form->pronamespace == extension_schema() ? CALLEE_TEXT : CALLEE_OTHER;
	else if (strcmp(name, "rabbit_table_rows") == 0)
		kind = form->pronamespace == extension_schema() ? CALLEE_EXACT : CALLEE_OTHER;
	ReleaseSysCache(tuple);
	return kind;
}

Expr *
relabel(Expr *expr, Oid typid, int32 typmod, Oid collation)
{
	return (Expr *) applyRelabelType((Node *) expr, typid, typmod, collation, COERCE_IMPLICIT_CAST,
									 -1, false);
}

static bool
is_more_than_parameters(Node *node, void *context)
{
	if (node == NULL)
		return false;
	if (IsA(node, Param))
		return ((Param *) node)->paramkind != PARAM_EXTERN;
	return IsA(node, Var) || IsA(node, PlaceHolderVar) ||
		   expression_tree_walker(node, is_more_than_parameters, NULL);
}

static Node *
substitute(Node *node, Substitution *substitution)
{
	Param *param = (Param *) node;
	Node *value;

	if (node == NULL)
		return NULL;
	if (IsA(node, Query))
	{
		Substitution inner = *substitution;

		inner.depth++;
		return (Node *) query_tree_mutator((Query *) node, substitute, &inner, 0);
	}
	if (IsA(node, WindowFunc) && substitution->correlated &&
		may_have_run_condition(((WindowFunc *) node)->winfnoid))
		return (Node *) make_opaque(
			(Expr *) expression_tree_mutator(node, substitute, substitution));
	if (!IsA(node, Param) || param->paramkind != PARAM_EXTERN)
		return expression_tree_mutator(node, substitute, substitution);

	value = copyObject(list_nth(substitution->values, param->paramid - 1));
	IncrementVarSublevelsUp(value, substitution->depth, 0);
	return (Node *) relabel((Expr *) value, param->paramtype, exprTypmod(value),
							param->paramcollid);
}

Node *
substitute_values(Node *node, List *values, int depth)
{
	return substitute(
		node, &(Substitution){values, depth, is_more_than_parameters((Node *) values, NULL)});
}

static List *
all_arguments(const FuncExpr *call)
{
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(call->funcid));
	List *args;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for function %u", call->funcid);
	args = expand_function_arguments(copyObject(call->args), false, call->funcresulttype, tuple);
	ReleaseSysCache(tuple);
	return args;
}

/* jsonb_build_object() is only stable because of the types whose text depends on a setting. */
static bool
builds_steady_object(Node *node)
{
	ListCell *cell;

	if (!IsA(node, FuncExpr) || ((FuncExpr *) node)->funcid != F_JSONB_BUILD_OBJECT_ANY)
		return false;
	foreach(cell, ((FuncExpr *) node)->args)
	{
		Oid typid = exprType(lfirst(cell));

		switch (type_is_array(typid) ? get_element_type(typid) : typid)
		{
			case BOOLOID:
			case DATEOID:
			case INT2OID:
			case INT4OID:
			case INT8OID:
			case JSONBOID:
			case NUMERICOID:
			case TEXTOID:
			case UNKNOWNOID:
			case UUIDOID:
			case VARCHAROID:
				break;
			default:
				return false;
		}
	}
	return true;
}

static bool
are_constants(List *exprs)
{
	ListCell *cell;

	foreach(cell, exprs)
	{
		if (!IsA(lfirst(cell), Const))
			return false;
	}
	return true;
}

/* NULL unless the argument has a value now. */
static Const *
known_value(Inliner *inliner, Node *arg)
{
	Node *value = eval_const_expressions(inliner->root, arg);
	List *parts = builds_steady_object(value) ? ((FuncExpr *) value)->args : list_make1(value);

	if (are_constants(parts))
		return (Const *) (IsA(value, Const)
							  ? (Expr *) value
							  : evaluate_expr((Expr *) value, JSONBOID, -1, InvalidOid));
	if (inliner->root->glob->boundParams == NULL &&
		!is_more_than_parameters((Node *) parts, NULL) &&
		!contain_mutable_functions((Node *) parts))
		inliner->awaits_values = true;
	return NULL;
}

/* The query_text and the parameters are the last two arguments. */
static bool
read_text_arguments(Opening *opening)
{
	Const *params = known_value(opening->inliner, llast(opening->args));
	Const *query_text =
		known_value(opening->inliner, list_nth(opening->args, list_length(opening->args) - 2));

	if (query_text == NULL || query_text->constisnull || params == NULL || params->constisnull)
		return false;
	opening->source = (RabbitSource){.text = TextDatumGetCString(query_text->constvalue),
									 .params = DatumGetJsonbP(params->constvalue)};
	opening->args = NIL;
	return true;
}

static bool
resolve_stored_function(Opening *opening)
{
	const FunctionFacts *function = opening->function;
	FuncExpr resolved = *opening->call;

	opening->source = (RabbitSource){.text = function->body, .function = function->funcid};
	opening->shape.is_column = function->has_output_parameters;
	for (int i = 0; i < function->nargs; i++)
	{
		if (IsPolymorphicType(function->arg_types[i]))
			opening->source.arg_types = function->arg_types;
	}
	resolved.args = opening->args;
	return opening->source.arg_types == NULL ||
		   resolve_polymorphic_argtypes(function->nargs, function->arg_types, NULL,
										(Node *) &resolved);
}

/* NULL unless all the arguments are known. */
static ParamListInfo
bind_known_arguments(Opening *opening, const CheckedQuery *checked)
{
	ParamListInfo params = makeParamList(checked->nparams);

	for (int i = 0; i < checked->nparams; i++)
	{
		Node *arg = list_nth(opening->args, i);
		Const *value = is_more_than_parameters(arg, NULL)
						   ? NULL
						   : (Const *) estimate_expression_value(opening->inliner->root, arg);

		if (value == NULL || !IsA(value, Const))
			return NULL;
		params->params[i] = (ParamExternData){value->constvalue, value->constisnull,
											  PARAM_FLAG_CONST, checked->param_types[i]};
	}
	return params;
}

static List *
bound_constants(ParamListInfo params)
{
	List *values = NIL;

	for (int i = 0; i < params->numParams; i++)
	{
		Const *value = makeNullConst(params->params[i].ptype, -1, InvalidOid);

		value->constisnull = false;
		value->constvalue = value->constlen == -1
								? PointerGetDatum(PG_DETOAST_DATUM(params->params[i].value))
								: params->params[i].value;
		values = lappend(values, value);
	}
	return values;
}

static const Statement *
choose_statement(const Inliner *inliner, Forms *forms, ParamListInfo params)
{
	if (params == NULL || !inliner->for_whole_results)
		return usual_statement(forms);

	/* Without the hook there is no earlier planning to go by. */
	note_price(forms, inliner->unchecked
						  ? price_plan(make_custom_plan(usual_statement(forms), params))
						  : inliner->price);
	return pick_statement(forms, params, false);
}

/* Sets the call's query, which lacks what the caller does not read, and returns its statement. */
static const Statement *
choose_query(Opening *opening, OpenCall *call, ParamListInfo params)
{
	const Demand *columns = &opening->reading->columns;
	Forms *forms = call->compiled->forms;
	const Query *whole =
		call->fit.columns != NULL && (columns->unread != NULL || columns->keys != NIL)
			? statement_tree(usual_statement(forms))
			: NULL;
	Demand demand = whole != NULL ? output_demand(&call->fit, columns, whole) : (Demand){0};
	bool is_narrowed = demand.unread != NULL || demand.keys != NIL;
	const Statement *statement = choose_statement(
		opening->inliner, is_narrowed ? forms_for_demand(forms, &demand) : forms, params);

	call->query = statement_query(statement);
	call->unread = is_narrowed ? columns->unread : NULL;
	opening->skips_rows = demand.offset > 0;

	/* A view needs those of its own SQL. */
	if (demand.unread != NULL && opening->call != NULL)
		copy_privilege_checks((Node *) statement_tree(usual_statement(forms)), call->query);
	return statement;
}

/*
 * A partition is locked too late to tell that it was emptied, unless the snapshot is yet to come.
 */
static bool
snapshot_may_miss_rows(const Opening *opening, const CachedQuery *compiled)
{
	return (ActiveSnapshotSet() && GetActiveSnapshot() != opening->snapshot) ||
		   (opening->inliner->unchecked && ActivePortal != NULL && compiled->children != NIL);
}

static void
build_from_query(CachedQuery *compiled, void *state)
{
	Opening *opening = state;
	Inliner *inliner = opening->inliner;
	const CheckedQuery *checked = compiled->checked;
	Jsonb *json = opening->source.params;
	Fitting fitting = {checked->query, opening->source.text, false, CreateStandaloneExprContext()};
	OpenCall call = {compiled};
	ParamListInfo params;
	const Statement *statement;

	if ((opening->call != NULL && inliner->spare_planning &&
		 runs_without_planning(compiled->forms)) ||
		!compiled->listed || snapshot_may_miss_rows(opening, compiled) ||
		parameters_depend_on_clock(checked, json))
		return;
	params = json != NULL ? bind_parameters(checked, &opening->source)
						  : bind_known_arguments(opening, checked);
	fit_to_shape(&call.fit, checked, &opening->shape, &fitting);
	statement = choose_query(opening, &call, params);
	call.values = json != NULL ? bound_constants(params) : opening->args;
	if (!lacks_privileges((Node *) call.query, NULL))
		opening->result = opening->build(&call, opening->state);
	FreeExprContext(fitting.econtext, true);
	if (opening->result == NULL)
		return;

	depend_on_compilation(inliner->root->glob, compiled->serial);
	inliner->forms = lappend(inliner->forms, makeString(pstrdup(statement->sql)));
	inliner->pages_cached |= statement->pages_cached;
	if (fitting.parallel_unsafe || is_serial(statement))
		inliner->root->glob->parallelModeOK = false;
}

/* As against an interrupt, a failed wait or a fault of the server. */
static bool
call_would_raise(int sqlerrcode)
{
	switch (ERRCODE_TO_CATEGORY(sqlerrcode))
	{
		case ERRCODE_TRANSACTION_ROLLBACK:
		case ERRCODE_INSUFFICIENT_RESOURCES:
		case ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE:
		case ERRCODE_OPERATOR_INTERVENTION:
		case ERRCODE_SYSTEM_ERROR:
		case ERRCODE_INTERNAL_ERROR:
			return false;
		default:
			return true;
	}
}

static void
compile_and_build(Opening *opening)
{
	int nest_level = NewGUCNestLevel();

	/* A function may run its plan again in the middle of a cascade. */
	if (opening->inliner->unchecked && ActivePortal != NULL)
		set_config_option("rabbit.trust_keys", "off", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE,
						  true, 0, false);
	if (opening->call == NULL || (opening->function->is_rabbit ? resolve_stored_function(opening)
															   : read_text_arguments(opening)))
		with_query(&opening->source, list_length(opening->args), true, build_from_query, opening);
	AtEOXact_GUC(true, nest_level);
}

/* Returns false if the query is at fault. */
static bool
try_to_build(Opening *opening)
{
	/* Compiling plans the query's own statement, which may call the same function. */
	static bool busy = false;
	MemoryContext caller = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;
	ErrorData *volatile error = NULL;

	if (busy || IsInParallelMode() || !ActiveSnapshotSet())
		return true;
	opening->snapshot = GetActiveSnapshot();
	BeginInternalSubTransaction(NULL);
	MemoryContextSwitchTo(caller);
	busy = true;
	PG_TRY();
	{
		compile_and_build(opening);
		busy = false;
		ReleaseCurrentSubTransaction();
	}
	PG_CATCH();
	{
		busy = false;
		MemoryContextSwitchTo(caller);
		error = CopyErrorData();
		FlushErrorState();
		RollbackAndReleaseCurrentSubTransaction();
		opening->result = NULL;
	}
	PG_END_TRY();

	MemoryContextSwitchTo(caller);
	CurrentResourceOwner = owner;
	if (error != NULL && !call_would_raise(error->sqlerrcode))
		ReThrowError(error);
	if (opening->result != NULL && opening->skips_rows)
		opening->reading->pager->limitOffset = NULL;
	return error == NULL;
}

/* For so cheap a query, opening it only to leave it alone would take a tenth of the time. */
static bool
is_better_kept(const Inliner *inliner, const FunctionFacts *function, List *args)
{
	const Const *query_text;
	const Const *params;

	if (!inliner->spare_planning || function->is_rabbit || !are_constants(args))
		return false;
	query_text = list_nth(args, list_length(args) - 2);
	params = llast(args);
	return !query_text->constisnull && !params->constisnull &&
		   keeps_cheap_plan(&(RabbitSource){.text = TextDatumGetCString(query_text->constvalue),
											.params = DatumGetJsonbP(params->constvalue)});
}

Node *
open_call(Inliner *inliner, FuncExpr *call, ResultShape shape, const Reading *reading,
		  CallBuilder build, void *state)
{
	FunctionFacts *function = function_facts(call->funcid);
	Opening opening = {
		inliner,		.shape = shape, .call = call, .function = function, .reading = reading,
		.build = build, .state = state};

	if (!function->executable || function->security_definer || function->has_settings ||
		FmgrHookIsNeeded(call->funcid))
		return NULL;

	/* As for SQL functions. A volatile one would have a snapshot of its own. */
	if (function->is_rabbit && call->funcretset &&
		(function->strict || function->volatility == PROVOLATILE_VOLATILE))
		return NULL;
	opening.args = all_arguments(call);
	if (is_better_kept(inliner, function, opening.args) ||
		contain_volatile_functions((Node *) opening.args) ||
		contain_subplans((Node *) opening.args))
		return NULL;

	opening.shape.is_set = call->funcretset;
	opening.shape.is_exact = callee_kind(call->funcid) == CALLEE_EXACT;
	try_to_build(&opening);
	return opening.result;
}

Node *
open_text(Inliner *inliner, const char *text, ResultShape shape, const Reading *reading,
		  CallBuilder build, void *state, bool *faulty)
{
	Opening opening = {inliner,		   {text, .quiet = true}, shape, .reading = reading,
					   .build = build, .state = state};

	*faulty = !try_to_build(&opening);
	return opening.result;
}
