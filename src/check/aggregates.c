/*
 * aggregates.c
 *	  Rabbit's own aggregates, and the server's.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_coerce.h"
#include "parser/parser.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "check/aggregates.h"
#include "check/arguments.h"
#include "check/check.h"
#include "check/combinators.h"
#include "check/functions.h"
#include "check/integrality.h"
#include "check/lists.h"
#include "check/literals.h"
#include "check/node.h"
#include "check/pending.h"
#include "check/pitfalls.h"
#include "check/sequences.h"
#include "check/template.h"
#include "check/term.h"
#include "check/types.h"
#include "check/unify.h"

/* The built-in aggregates whose names start so do not depend on the order of their input. */
static const char *const order_blind[] = {"avg",	"bit_",	  "bool_", "corr", "count",
										  "covar_", "every",  "max",   "min",  "range_",
										  "regr_",	"stddev", "sum",   "var"};

static FormData_pg_aggregate
aggregate_form(Oid funcid)
{
	HeapTuple tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(funcid));
	FormData_pg_aggregate form;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for aggregate %u", funcid);
	form = *(Form_pg_aggregate) GETSTRUCT(tuple);
	ReleaseSysCache(tuple);
	return form;
}

static bool
is_aggregate(const Overload *overload, bool ordered_set)
{
	return overload->code == FUNCDETAIL_AGGREGATE &&
		   AGGKIND_IS_ORDERED_SET(aggregate_form(overload->funcid).aggkind) == ordered_set;
}

bool
aggregate_order_matters(Oid funcid)
{
	char *name = get_func_name(funcid);

	for (int i = 0; funcid < FirstGenbkiObjectId && i < (int) lengthof(order_blind); i++)
	{
		if (strncmp(name, order_blind[i], strlen(order_blind[i])) == 0)
			return false;
	}
	return true;
}

/* count, exists, any or all. */
Term *
aggregate_term(Checker *checker, AggregateKind kind, Term *values)
{
	Term *term =
		new_term(checker, QUERY_AGGREGATE, plain_type(kind == AGGREGATE_COUNT ? INT8OID : BOOLOID),
				 CARDINALITY_SINGULAR);

	term->query->aggregate = palloc0(sizeof(TypedAggregate));
	term->query->aggregate->kind = kind;
	add_argument(checker, term, values);
	return term;
}

/* The argument of one of Rabbit's own aggregates. */
static Term *
check_values(Checker *checker, const Call *call)
{
	checker->demand = DEMAND_MANY;
	return check_argument(checker, call, 0);
}

static Term *
check_quantifier(Checker *checker, const Call *call)
{
	Term *values = check_values(checker, call);
	Term *term;

	if (call->variant == AGGREGATE_ANY || call->variant == AGGREGATE_ALL)
		values = require_boolean(checker, values, call->name);
	else
		warn_of_counted_condition(checker, call, values);
	if (call->variant == AGGREGATE_COUNT)
		warn_of_counted_key(checker, call, values);
	term = aggregate_term(checker, call->variant, values);
	term->is_condition = call->variant != AGGREGATE_COUNT;
	return term;
}

static void
refuse_plural_arguments(Checker *checker, const char *name, List *args)
{
	ListCell *cell;

	for_each_from(cell, args, 1)
	{
		if (term_is_plural(lfirst(cell)))
			ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
					errmsg("only the first argument of %s can be plural", name),
					term_is_plural(linitial(args))
						? errhint("To aggregate pairs of values, write %s(p:select(a, b)).", name)
						: errhint("Put the values to aggregate first."),
					term_position(checker, lfirst(cell)));
	}
}

/*
 * "operands" are the overload's arguments, over a template whose first argument is the values. An
 * ordered-set aggregate has its direct arguments first.
 */
static Term *
server_aggregate(Checker *checker, Overload *overload, Template *template, List *operands)
{
	FormData_pg_aggregate form = aggregate_form(overload->funcid);
	TypedAggregate *aggregate = palloc0(sizeof(TypedAggregate));
	FuncExpr *call;
	Term *term;
	ListCell *cell;

	/* As a call of a plain function it gets the same type and collation. */
	operands = overload_arguments(checker, overload, operands);
	call = makeFuncExpr(overload->funcid, overload->result_type, operands, InvalidOid, InvalidOid,
						COERCE_EXPLICIT_CALL);
	call = (FuncExpr *) finish_expression(checker, (Node *) call);

	aggregate->kind = AGGREGATE_FUNCTION;
	aggregate->function = overload->funcid;
	aggregate->within_group = AGGKIND_IS_ORDERED_SET(form.aggkind);
	aggregate->variadic = overload->packed;
	aggregate->order_matters =
		!aggregate->within_group && aggregate_order_matters(overload->funcid);
	aggregate->arguments = call->args;
	if (aggregate->within_group)
	{
		aggregate->arguments = list_make1(llast(call->args));
		aggregate->direct_arguments = list_delete_last(list_copy(call->args));
	}

	term = new_term(checker, QUERY_AGGREGATE,
					result_type(checker, call->funcresulttype, -1, call->funccollid),
					CARDINALITY_OPTIONAL);
	type_notes(term->type)->whole =
		term->type->typid == NUMERICOID && expr_is_whole((Node *) call, template->args);
	term->type->unhashable = term->type->typid == RECORDARRAYOID &&
							 !can_be_hashed(((Term *) linitial(template->args))->type);
	term->query->aggregate = aggregate;
	grow_term(checker, term, template->extra_size);
	foreach(cell, template->args)
		add_argument(checker, term, lfirst(cell));
	return term;
}

/* Untyped values take the type that the aggregate declares, if it declares a real one. */
static Node *
values_operand(Checker *checker, Template *template, Term *values, Oid declared)
{
	if (term_is_untyped(values) && get_typtype(declared) != TYPTYPE_PSEUDO)
		values = give_type(checker, values, declared, -1);
	return template_argument(checker, template, as_argument(checker, values, declared));
}

static Term *
plain_aggregate(Checker *checker, Overload *overload)
{
	Template template = {0};
	Node *values =
		values_operand(checker, &template, linitial(overload->args), overload->declared_types[0]);
	List *others = overload_operands(checker, &template, overload, 1);

	return server_aggregate(checker, overload, &template, lcons(values, others));
}

/* The server's aggregate is handed an entity's whole row, and cannot order it by the key alone. */
static void
require_row_order(Checker *checker, const Term *values, const char *name)
{
	if (values->type->kind == VALUE_ENTITY &&
		!OidIsValid(lookup_type_cache(values->type->typid, TYPECACHE_LT_OPR)->lt_opr))
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
				errmsg("%s cannot compare whole rows of %s", name, type_label(values->type)),
				errhint("Go on to an attribute, such as the key."), term_position(checker, values));
}

/* percentile_cont(p, 0.5) is percentile_cont(0.5) WITHIN GROUP (ORDER BY p). */
static Term *
try_ordered_set(Checker *checker, List *name, List *args)
{
	List *rotated = lappend(list_copy_tail(args, 1), linitial(args));
	int direct = list_length(args) - 1;
	Overload *overload = fit_overload(checker, name, rotated, NIL, direct);
	Template template = {0};
	FormData_pg_aggregate form;
	Node *values;

	if (!is_aggregate(overload, true))
		return NULL;
	form = aggregate_form(overload->funcid);
	if (form.aggnumdirectargs != direct)
		return NULL;
	refuse_plural_arguments(
		checker, strVal(llast(name)),
		lcons(llast(overload->args), list_truncate(list_copy(overload->args), direct)));
	if (form.aggkind == AGGKIND_HYPOTHETICAL)
		unify_terms(checker, &overload->args, strVal(llast(name)));
	require_comparable(checker, llast(overload->args), strVal(llast(name)));
	require_row_order(checker, llast(overload->args), strVal(llast(name)));

	values =
		values_operand(checker, &template, llast(overload->args), overload->declared_types[direct]);
	rotated =
		template_operands(checker, &template, list_truncate(list_copy(overload->args), direct));
	return server_aggregate(checker, overload, &template, lappend(rotated, values));
}

/* corr(p:select(a, b)) takes its two arguments from the fields of each record. */
static Term *
try_fields(Checker *checker, List *name, Term *records)
{
	Template template = {0};
	List *fields = NIL;
	List *operands = NIL;
	Overload *overload;
	Node *record;

	if (!term_is_built_record(records))
		return NULL;
	record = template_argument(checker, &template, records);
	for (int i = 0; i < list_length(records->type->fields); i++)
	{
		Term *field = field_term(checker, records->type, i);
		FieldSelect *select = makeNode(FieldSelect);

		if (term_is_plural(field) || field->type->kind == VALUE_VOID)
			return NULL;
		select->arg = (Expr *) record;
		select->fieldnum = (AttrNumber) (i + 1);
		select->resulttype = sql_type(field->type);
		select->resulttypmod = field->type->typmod;
		select->resultcollid = field->type->collation;
		fields = lappend(fields, field);
		operands = lappend(operands, select);
	}
	overload = choose_overload(name, fields, NIL);
	return is_aggregate(overload, false) ? server_aggregate(checker, overload, &template, operands)
										 : NULL;
}

/* NULL unless the call, which has arguments, can be read as that of an aggregate. */
Term *
try_aggregate(Checker *checker, List *name, List *args)
{
	Overload *overload = fit_overload(checker, name, args, NIL, 0);
	Term *term;

	if (is_aggregate(overload, false))
	{
		refuse_plural_arguments(checker, strVal(llast(name)), overload->args);
		term = plain_aggregate(checker, overload);
	}
	else
		term = try_ordered_set(checker, name, args);
	if (term == NULL && list_length(args) == 1)
		term = try_fields(checker, name, linitial(args));

	if (!term_is_missing(linitial(args)))
		return term;
	if (term == NULL)
		return missing_result(checker, CARDINALITY_OPTIONAL);
	return missing_if_operand_is(term, list_make1(linitial(args)), true);
}

/* An aggregate of pg_catalog that takes values of any type. */
Term *
apply_builtin_aggregate(Checker *checker, const char *name, Term *values)
{
	List *qualified = list_make2(makeString("pg_catalog"), makeString((char *) name));

	return plain_aggregate(checker, choose_overload(qualified, list_make1(values), NIL));
}

/* The built-in aggregate for exactly this type, if there is one, whatever the search_path holds. */
static Overload *
choose_standard(const char *name, Term *values)
{
	List *builtin = list_make2(makeString("pg_catalog"), makeString((char *) name));
	Overload *overload = choose_overload(builtin, list_make1(values), NIL);

	if (overload->code == FUNCDETAIL_AGGREGATE &&
		overload->declared_types[0] == getBaseType(values->type->typid))
		return overload;
	return choose_overload(list_make1(llast(builtin)), list_make1(values), NIL);
}

static Term *
check_numbers(Checker *checker, const Call *call)
{
	Term *values = list_without_jsonb(check_values(checker, call));

	/* Of the numbers, an integer is of use in the most places. */
	if (term_is_missing(values) && TypeCategory(sql_type(values->type)) != TYPCATEGORY_TIMESPAN)
		values = conform_term(checker, values, plain_type(INT4OID));
	else if (term_is_untyped(values))
		values = conform_term(checker, values, plain_type(NUMERICOID));
	return values;
}

static __attribute__((noreturn)) void
report_not_numbers(Checker *checker, const Call *call, const Term *values)
{
	ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
			errmsg("%s needs numbers, not values of type %s", call->name, type_label(values->type)),
			values->type->kind != VALUE_SCALAR ? errhint("Go on to an attribute, as in %s(%s.x).",
														 call->name, term_label(values, "p"))
			: values->type->typid == BOOLOID
				? errhint("To count where a condition holds, write count(p:filter(condition)).")
				: errhint("Convert them with a cast, such as x::numeric."),
			term_position(checker, values));
}

static Term *
arithmetic_aggregate(Checker *checker, const Call *call, const char *name)
{
	Term *values = check_numbers(checker, call);
	Overload *overload = values->type->kind == VALUE_SCALAR ? choose_standard(name, values) : NULL;

	if (overload == NULL || !is_aggregate(overload, false))
		report_not_numbers(checker, call, values);
	warn_of_single_value(checker, call, values);
	return plain_aggregate(checker, overload);
}

static Term *
check_median(Checker *checker, const Call *call)
{
	Term *values = check_numbers(checker, call);
	Term *half = value_term(checker, (Expr *) number_const("0.5"), CARDINALITY_SINGULAR);
	Term *median =
		try_ordered_set(checker, SystemFuncName("percentile_cont"), list_make2(values, half));

	if (median == NULL)
		report_not_numbers(checker, call, values);
	warn_of_single_value(checker, call, values);
	return missing_if_operand_is(median, list_make1(call->args[0]), true);
}

static Term *
check_sum(Checker *checker, const Call *call)
{
	Term *sum = arithmetic_aggregate(checker, call, "sum");
	char category = TypeCategory(sql_type(sum->type));
	Term *zero;

	/* An extension's sum, of vectors say, may have no zero. */
	if (category != TYPCATEGORY_NUMERIC && category != TYPCATEGORY_TIMESPAN)
		return sum;
	zero = pending_term(checker, untyped_type(false), CARDINALITY_SINGULAR);
	zero->pending->text = "0";
	sum->query->aggregate->zero =
		term_const(give_type(checker, zero, getBaseType(sum->type->typid), -1));
	sum->query->cardinality = sum->cardinality = CARDINALITY_SINGULAR;
	return sum;
}

static Term *
check_mean(Checker *checker, const Call *call)
{
	Term *mean = arithmetic_aggregate(checker, call, "avg");

	return missing_if_operand_is(mean, list_make1(call->args[0]), true);
}

/* The server's max or min serves only if it follows the type's own order. */
Term *
extreme_term(Checker *checker, const char *user, Term *values, bool largest)
{
	require_comparable(checker, values, user);
	if (values->type->kind == VALUE_SCALAR)
	{
		TypeCacheEntry *type =
			lookup_type_cache(values->type->typid, TYPECACHE_LT_OPR | TYPECACHE_GT_OPR);
		Overload *overload = choose_standard(largest ? "max" : "min", values);

		if (is_aggregate(overload, false) &&
			aggregate_form(overload->funcid).aggsortop == (largest ? type->gt_opr : type->lt_opr))
		{
			Term *term = plain_aggregate(checker, overload);

			term->query->aggregate->order_matters = false;
			if (term_is_untyped(values) || term_is_missing(values))
				term->query->type = term->type = with_aliases(values->type, NULL);
			return term;
		}
	}
	return wrap_term(checker, QUERY_FIRST, sort_values(checker, values, largest),
					 CARDINALITY_OPTIONAL);
}

/* max and min. */
static Term *
check_extreme(Checker *checker, const Call *call)
{
	Term *values = check_values(checker, call);

	warn_of_single_value(checker, call, values);
	return extreme_term(checker, call->name, values, call->variant != 0);
}

/* clang-format off */
const Combinator aggregate_combinators[] = {
	{"count", 1, 1, check_quantifier, AGGREGATE_COUNT, 0,
	 "count(p), or count(p:filter(condition))"},
	{"exists", 1, 1, check_quantifier, AGGREGATE_EXISTS, 0, "exists(p)"},
	{"any", 1, 1, check_quantifier, AGGREGATE_ANY, 0, "any(p.x > 0)"},
	{"all", 1, 1, check_quantifier, AGGREGATE_ALL, 0, "all(p.x > 0)"},
	{"sum", 1, 1, check_sum, 0, 0, "sum(p.x)"},
	{"mean", 1, 1, check_mean, 0, 0, "mean(p.x)"},
	{"median", 1, 1, check_median, 0, YIELDS, "median(p.x)"},
	{"max", 1, 1, check_extreme, true, PASSES_FIRST, "max(p.x), or greatest(a, b)"},
	{"min", 1, 1, check_extreme, false, PASSES_FIRST, "min(p.x), or least(a, b)"},
	{NULL}
};
/* clang-format on */
