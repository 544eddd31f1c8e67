/*
 * operator.c
 *	  Lowering of operators, scalar functions and "in".
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/array.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "catalog/type.h"
#include "plan/lower/backward.h"
#include "plan/lower/entity.h"
#include "plan/lower/fold.h"
#include "plan/lower/guard.h"
#include "plan/lower/operator.h"
#include "plan/lower/output.h"
#include "plan/lower/pack.h"
#include "plan/lower/pieces.h"
#include "plan/lower/plural.h"
#include "plan/lower/singular.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"

typedef struct Instantiation
{
	const Site *site;
	List *operands;
	Bitmapset *seen;
	Bitmapset *repeated;
} Instantiation;

static bool
is_placeholder(Node *node)
{
	return IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXEC;
}

static bool
find_repeated(Node *node, Instantiation *state)
{
	if (node == NULL)
		return false;
	if (is_placeholder(node))
	{
		int index = ((Param *) node)->paramid;

		if (bms_is_member(index, state->seen))
			state->repeated = bms_add_member(state->repeated, index);
		state->seen = bms_add_member(state->seen, index);
	}
	return expression_tree_walker(node, find_repeated, state);
}

/* CASE, a union or an array leaves a domain's base type, in ways that are hard to foresee. */
static bool
keeps_its_domain(RelPlan *plan, Expr *expr)
{
	PlanColumn *column = column_of(plan, expr);

	if (column != NULL)
		return column->source->kind == REL_SCAN;
	return IsA(expr, FuncExpr) || IsA(expr, CoerceToDomain) || IsA(expr, FieldSelect) ||
		   IsA(expr, Param);
}

/* Whether a domain can decide which function of the name is called, or what it gives. */
bool
call_sees_domains(Oid function, Oid result_type)
{
	return function >= FirstGenbkiObjectId || result_type >= FirstGenbkiObjectId ||
		   function == F_PG_TYPEOF;
}

/*
 * "args" are the templates, filled in. Those that are to be of a domain are made sure to be.
 */
List *
with_domains(RelPlan *plan, List *templates, List *args)
{
	ListCell *template;
	ListCell *arg;

	forboth(template, templates, arg, args)
	{
		bool named = IsA(lfirst(template), NamedArgExpr);
		Node *wanted = named ? (Node *) lfirst_node(NamedArgExpr, template)->arg : lfirst(template);
		Expr **ref = named ? &lfirst_node(NamedArgExpr, arg)->arg : (Expr **) &lfirst(arg);

		if (is_placeholder(wanted) && exprType(wanted) >= FirstGenbkiObjectId &&
			get_typtype(exprType(wanted)) == TYPTYPE_DOMAIN && !keeps_its_domain(plan, *ref) &&
			type_can_be_named(exprType(wanted)))
			*ref = make_domain_value(*ref, exprType(wanted));
	}
	return args;
}

static Node *
fill_placeholders(Node *node, Instantiation *state)
{
	Node *filled;

	if (node == NULL)
		return NULL;
	if (is_placeholder(node))
		return list_nth(state->operands, ((Param *) node)->paramid);

	filled = expression_tree_mutator(node, fill_placeholders, state);
	if (IsA(node, FuncExpr) && call_sees_domains(((FuncExpr *) node)->funcid, exprType(node)))
		with_domains(state->site->plan, ((FuncExpr *) node)->args, ((FuncExpr *) filled)->args);
	else if (IsA(node, OpExpr) && call_sees_domains(((OpExpr *) node)->opfuncid, exprType(node)))
		with_domains(state->site->plan, ((OpExpr *) node)->args, ((OpExpr *) filled)->args);
	else if (IsA(node, ArrayExpr))
		with_domains(state->site->plan, ((ArrayExpr *) node)->elements,
					 ((ArrayExpr *) filled)->elements);
	return filled;
}

/* A template with expressions in place of its operands. */
Expr *
instantiate(const Site *site, Expr *template, List *operands)
{
	Instantiation state = {site, operands, NULL, NULL};
	Node *result = (Node *) template;
	int index = -1;

	if (operands != NIL)
	{
		find_repeated(result, &state);
		while ((index = bms_next_member(state.repeated, index)) >= 0)
		{
			ListCell *cell = list_nth_cell(operands, index);

			lfirst(cell) = bind_expr(site, "operand", lfirst(cell));
		}
		result = fill_placeholders(result, &state);
	}

	if (site->in_branch && expr_can_fail((Node *) template) && expr_can_fail(result))
		return hide_from_server(site, (Expr *) result);
	return (Expr *) result;
}

/* A value as one SQL value, NULL where it is missing. */
Expr *
operand_expr(const Site *site, Value *value)
{
	List *columns = NIL;
	bool nullable;

	if (value->expr != NULL)
		return masked_expr(value);
	if (value->entity == NULL)
		return make_case(presence(value), render_named_row(site, value), NULL);
	if (value->entity->row != NULL)
		return make_case(value->when, value->entity->row, NULL);
	for (int i = 0; i < value->type->class->ncolumns; i++)
		columns = lappend(columns, entity_column(site, value, i, &nullable));
	return make_case(presence(value), make_row(columns, value->type->typid), NULL);
}

static bool
is_exists(TypedQuery *query)
{
	return query->kind == QUERY_AGGREGATE && query->aggregate->kind == AGGREGATE_EXISTS;
}

/* "element" stands for the plural operand, if there is one. */
List *
lower_operands(const Site *site, TypedQuery *query, Value *element)
{
	int plural = plural_operand(query);
	List *values = NIL;
	ListCell *arg;
	ListCell *value;

	/* exists(p) comes last: if another operand aggregates p, it can use the same rows. */
	foreach(arg, query->args)
	{
		if (foreach_current_index(arg) == plural)
			values = lappend(values, element);
		else
			values =
				lappend(values, is_exists(lfirst(arg)) ? NULL : lower_value(site, lfirst(arg)));
	}
	forboth(arg, query->args, value, values)
	{
		if (lfirst(value) == NULL)
			lfirst(value) = lower_value(site, lfirst(arg));
	}
	return values;
}

/* Whether the template is a coalesce that ends in an operand that is always present. */
static bool
has_fallback(Expr *template, List *values)
{
	Node *last;

	if (!IsA(template, CoalesceExpr))
		return false;
	last = llast(((CoalesceExpr *) template)->args);
	if (IsA(last, Const))
		return !((Const *) last)->constisnull;
	return is_placeholder(last) && !may_be_missing(list_nth(values, ((Param *) last)->paramid));
}

static Value *
apply_template(const Site *site, TypedQuery *query, List *values)
{
	bool nullable = !query->never_null;
	bool conditional = false;
	List *operands = NIL;
	List *when = NIL;
	Expr *expr;
	ListCell *lc;

	/* Where it is safe, the result takes over the operands' conditions and needs no CASE. */
	foreach(lc, values)
		conditional |= ((Value *) lfirst(lc))->when != NIL;
	conditional = conditional && query->type->kind == VALUE_SCALAR &&
				  expr_is_strict(query->template) && !expr_can_fail((Node *) query->template);
	foreach(lc, values)
	{
		Value *value = lfirst(lc);

		if (conditional && value->expr != NULL && !expr_can_fail((Node *) value->expr))
		{
			when = list_union(when, value->when);
			nullable |= value->witness != NULL;
			operands = lappend(operands, value->expr);
		}
		else
		{
			nullable |= may_be_missing(value);
			operands = lappend(operands, operand_expr(site, value));
		}
	}
	expr = instantiate(site, query->template, operands);
	if (IsA(expr, Const))
		nullable = ((Const *) expr)->constisnull;
	else if (has_fallback(query->template, values))
		nullable = false;
	return restrict_value(value_from_expr(site, query->type, expr, nullable), when);
}

/* The conditions under which two entities or records, both present, are equal. */
static List *
values_equal(const Site *site_a, Value *a, const Site *site_b, Value *b)
{
	ValueType *type = a->expr != NULL ? b->type : a->type;

	return pieces_equal(value_pieces(site_a, present_value(a), type, PIECES_KEY),
						value_pieces(site_b, present_value(b), type, PIECES_KEY));
}

static Value *
compare_values(const Site *site, TypedQuery *query, List *values)
{
	Value *a = settle_value(site, linitial(values));
	Value *b = settle_value(site, lsecond(values));
	Site inside = *site;
	List *when = list_union(presence(a), presence(b));
	List *conditions;
	Expr *same;

	inside.present = list_union(site->present, when);
	conditions = values_equal(&inside, a, &inside, b);

	/* A plain equality of keys is never NULL, and the server can negate and estimate it. */
	same = a->entity != NULL && a->entity->stored && b->entity->stored &&
				   compares_by_identity(a->type->class)
			   ? make_ands_explicit(conditions)
			   : make_is_true(conditions);
	return restrict_value(value_from_expr(site, query->type, same, false), when);
}

/* The array that a query lists the elements of, or NULL. */
Expr *
searched_array(const Site *site, TypedQuery *query)
{
	List *operands = NIL;
	ListCell *lc;

	if (query->kind != QUERY_SET_FUNCTION || plural_operand(query) >= 0 ||
		castNode(FuncExpr, query->template)->funcid != F_UNNEST_ANYARRAY)
		return NULL;
	foreach(lc, query->args)
		operands = lappend(operands, operand_expr(site, lower_value(site, lfirst(lc))));
	return instantiate(site, linitial(castNode(FuncExpr, query->template)->args), operands);
}

static Value *
lower_in(const Site *site, const Site *at, TypedQuery *query, Value *element)
{
	TypedQuery *collection = query_arg(query, 1);
	Value *sought =
		settle_value(at, element != NULL ? element : lower_value(site, query_arg(query, 0)));
	Expr *array = OidIsValid(query->opno) ? searched_array(site, collection) : NULL;
	Site inside = value_site(at, sought);
	Site searching;
	Value *backward;
	Stream *rows;
	Expr *found;

	if (array != NULL)
	{
		found = make_among(query->opno, sought->expr, array);
		if (!IsA(array, Const) || ((Const *) array)->constisnull ||
			array_contains_nulls(DatumGetArrayTypeP(((Const *) array)->constvalue)))
			found = make_coalesce(found, (Expr *) makeBoolConst(false, false));
		return restrict_value(value_from_expr(at, query->type, found, false), presence(sought));
	}

	backward = search_backward(site, query);
	if (backward != NULL)
		return restrict_value(backward, presence(sought));

	/* The collection's flow is that of "site", whatever rows the search is joined to. */
	if (query_reads_flow(collection) && element != NULL)
		rows = unpack(site, pack_query(site, collection, collection->type, PIECES_ALL));
	else
		rows = lower_rows(site, collection);
	if (!OidIsValid(query->opno))
		keep_present(site, rows);
	searching = rows_site(site, rows);
	if (OidIsValid(query->opno))
		filter_stream(
			site, rows,
			list_make1(make_operation(query->opno, masked_expr(sought), masked_expr(rows->value))));
	else
		filter_stream(site, rows, values_equal(&inside, sought, &searching, rows->value));
	return restrict_value(mark_rows(at, rows->rel), presence(sought));
}

/*
 * A scalar combinator. Its operands are lowered at "site". If one is plural,
 * "element" is each of its values, and "at" is a site on the rows that have them.
 */
Value *
lower_operator(const Site *site, const Site *at, TypedQuery *query, Value *element)
{
	if (query->kind == QUERY_IN)
		return lower_in(site, at, query, element);
	if (query->kind == QUERY_SAME)
		return compare_values(at, query, lower_operands(site, query, element));
	return apply_template(at, query, lower_operands(site, query, element));
}
