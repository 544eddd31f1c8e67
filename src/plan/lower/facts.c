/*
 * facts.c
 *	  What lowering needs to know about the shape of a typed query.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"

#include "plan/lower/facts.h"
#include "plan/plan.h"
#include "plan/scalar.h"

/* Kept on each node, so that asking at every step of a pipeline takes linear time. */
#define FACTS_KNOWN 0x01
#define FACT_READS_FLOW 0x02
#define FACT_HAS_SUBQUERIES 0x04

static const FlowUse flow_uses[] = {
#define QUERY_KIND(kind, name, flow) flow,
#include "check/kindlist.h"
#undef QUERY_KIND
};

List *
query_children(TypedQuery *query)
{
	List *children = list_copy(query->args);
	ListCell *lc;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	foreach(lc, query->keys)
		children = lappend(children, ((TypedKey *) lfirst(lc))->query);
	return children;
}

static bits8
get_facts(TypedQuery *query)
{
	bits8 facts = FACTS_KNOWN;
	ListCell *lc;

	if (query->facts != 0)
		return query->facts;
	if (flow_uses[query->kind] == READS_FLOW)
		facts |= FACT_READS_FLOW;

	/* A field may be computed when it is first read. */
	if (query_is_plural(query) || query->kind == QUERY_FIELD)
		facts |= FACT_HAS_SUBQUERIES;
	foreach(lc, query_children(query))
		facts |= get_facts(lfirst(lc));
	if (flow_uses[query->kind] == HIDES_FLOW)
		facts &= ~FACT_READS_FLOW;
	query->facts = facts;
	return facts;
}

/* Whether its result for one input can depend on the other inputs. */
bool
query_reads_flow(TypedQuery *query)
{
	return (get_facts(query) & FACT_READS_FLOW) != 0;
}

bool
query_has_subqueries(TypedQuery *query)
{
	return (get_facts(query) & FACT_HAS_SUBQUERIES) != 0;
}

bool
query_can_fail(TypedQuery *query)
{
	List *children = query_children(query);
	ListCell *lc;

	if (expr_can_fail((Node *) query->template) ||
		(query->aggregate != NULL && aggregate_can_fail(query->aggregate)))
		return true;
	if ((query->kind == QUERY_TAKE || query->kind == QUERY_SKIP) &&
		(query_arg(query, 1)->template == NULL || may_be_negative(query_arg(query, 1)->template)))
		return true;
	foreach(lc, children)
	{
		if (query_can_fail(lfirst(lc)))
			return true;
	}
	return false;
}

/* Whether it gives nothing, with no further test, when all parts of its input are NULL. */
bool
query_is_strict(TypedQuery *query)
{
	ListCell *lc;

	check_stack_depth();
	switch (query->kind)
	{
		case QUERY_HERE:
		case QUERY_COLUMN:
		case QUERY_FIELD:
		case QUERY_LINK:
			return true;
		case QUERY_COMPOSE:
		case QUERY_FILTER:
		case QUERY_SORT:
		case QUERY_REVERSE:
		case QUERY_TAKE:
		case QUERY_SKIP:
		case QUERY_FIRST:
		case QUERY_SELECT:
		case QUERY_LET:
		case QUERY_UNIQUE:
		case QUERY_CONNECT:
		case QUERY_GIVEN:
		case QUERY_FRAME:
			return query_is_strict(query_arg(query, 0));
		case QUERY_SCALAR:
			foreach(lc, query->args)
			{
				if (query_is_strict(lfirst(lc)))
					return expr_is_strict(query->template);
			}
			return false;
		default:
			return false;
	}
}

/* Whether it depends on nothing but parameters and the database. */
bool
query_ignores_input(TypedQuery *query)
{
	ListCell *lc;

	check_stack_depth();
	if (query_reads_flow(query))
		return false;
	switch (query->kind)
	{
		case QUERY_HOME:
		case QUERY_NULL:
		case QUERY_CLASS:
		case QUERY_PARAMETER:
			return true;
		case QUERY_COMPOSE:
		case QUERY_FILTER:
		case QUERY_SORT:
		case QUERY_SELECT:
			return query_ignores_input(query_arg(query, 0));
		case QUERY_SCALAR:
		case QUERY_SET_FUNCTION:
		case QUERY_AGGREGATE:
		case QUERY_FIRST:
		case QUERY_APPEND:
			foreach(lc, query->args)
			{
				if (!query_ignores_input(lfirst(lc)))
					return false;
			}
			return true;
		default:
			return false;
	}
}

/*
 * Whether its outputs are rows of a table, which it reaches by links from its
 * input. With "downward" they all go from parent to child, so that no two
 * inputs have an output in common.
 */
bool
query_follows_links(TypedQuery *query, bool downward)
{
	check_stack_depth();
	switch (query->kind)
	{
		case QUERY_LINK:
			return !downward || (!query->link->forward && !query->link->source->has_children);
		case QUERY_COMPOSE:
			return query_follows_links(query_arg(query, 0), downward) &&
				   query_follows_links(query_arg(query, 1), downward);
		case QUERY_FILTER:
		case QUERY_FRAME:
			return query_follows_links(query_arg(query, 0), downward);
		default:
			return false;
	}
}

/* Whether one of its links may lead to more rows than it is said to. */
bool
query_trusts_declared_keys(TypedQuery *query)
{
	ListCell *lc;

	check_stack_depth();
	foreach(lc, query->args)
	{
		if (query_trusts_declared_keys(lfirst(lc)))
			return true;
	}
	return query->kind == QUERY_LINK &&
		   (query->link->source->has_declared_keys || query->link->target->has_declared_keys);
}

/* Whether it is max or min. */
bool
query_is_extreme(const TypedQuery *query)
{
	bool greatest;

	return query->kind == QUERY_AGGREGATE && query->aggregate->kind == AGGREGATE_FUNCTION &&
		   is_extreme(query->aggregate->function, query->type->typid, &greatest);
}

/* Of a class or a link: whether it has a key to be ordered by, which no two of its rows share. */
bool
is_in_order_of_identity(const TypedQuery *rows)
{
	return rows->type->class->key != NIL &&
		   equal(rows->type->class->key, rows->type->class->identity);
}

static bool
aggregate_equal(TypedAggregate *a, TypedAggregate *b)
{
	if (a == NULL || b == NULL)
		return a == b;
	return a->kind == b->kind && a->function == b->function && a->variadic == b->variadic &&
		   equal(a->arguments, b->arguments) && equal(a->direct_arguments, b->direct_arguments);
}

/* Whether two queries are sure to give the same values for the same input. */
bool
query_equal(TypedQuery *a, TypedQuery *b)
{
	ListCell *la;
	ListCell *lb;

	check_stack_depth();
	if (a == b)
		return true;
	if (a->kind != b->kind || a->cardinality != b->cardinality || a->index != b->index ||
		a->link != b->link || a->binder != b->binder || a->opno != b->opno || a->span != b->span ||
		a->totals != b->totals || a->rank != b->rank || a->type->kind != b->type->kind ||
		a->type->typid != b->type->typid || list_length(a->args) != list_length(b->args) ||
		list_length(a->keys) != list_length(b->keys) ||
		list_length(a->type->fields) != list_length(b->type->fields) ||
		!aggregate_equal(a->aggregate, b->aggregate) || !equal(a->template, b->template))
		return false;
	forboth(la, a->type->fields, lb, b->type->fields)
	{
		RecordField *field_a = lfirst(la);
		RecordField *field_b = lfirst(lb);

		if (strcmp(field_a->name, field_b->name) != 0 || field_a->descending != field_b->descending)
			return false;
	}
	forboth(la, a->args, lb, b->args)
	{
		if (!query_equal(lfirst(la), lfirst(lb)))
			return false;
	}
	forboth(la, a->keys, lb, b->keys)
	{
		TypedKey *key_a = lfirst(la);
		TypedKey *key_b = lfirst(lb);

		if (key_a->descending != key_b->descending || !query_equal(key_a->query, key_b->query))
			return false;
	}
	return true;
}

/* The operand that a scalar combinator is mapped over, or -1. */
int
plural_operand(TypedQuery *query)
{
	ListCell *lc;

	foreach(lc, query->args)
	{
		if (query_is_plural(lfirst(lc)))
			return foreach_current_index(lc);
		if (query->kind == QUERY_IN)
			break;
	}
	return -1;
}

static int
source_index(TypedQuery *query)
{
	bool scalar = query->kind == QUERY_SCALAR || query->kind == QUERY_SAME;

	return scalar ? plural_operand(query) : 0;
}

/*
 * If the query treats each value of a plural argument on its own, reading
 * neither the flow nor its own input, returns that argument. A step may reorder
 * the values. Without "plural_steps" it gives at most one value for each.
 */
TypedQuery *
step_source(TypedQuery *query, bool plural_steps)
{
	bool scalar = false;
	List *children;
	ListCell *lc;
	int index;

	switch (query->kind)
	{
		case QUERY_COMPOSE:
			if (!plural_steps && query_is_plural(query_arg(query, 1)))
				return NULL;
			break;
		case QUERY_FILTER:
		case QUERY_SELECT:
		case QUERY_LET:
		case QUERY_SORT:
		case QUERY_REVERSE:
			break;
		case QUERY_SCALAR:
		case QUERY_SAME:
		case QUERY_IN:
			scalar = true;
			break;
		default:
			return NULL;
	}
	index = source_index(query);
	if (index < 0 || !query_is_plural(query_arg(query, index)))
		return NULL;
	children = query_children(query);
	foreach(lc, children)
	{
		if (foreach_current_index(lc) != index &&
			(scalar ? !query_ignores_input(lfirst(lc)) : query_reads_flow(lfirst(lc))))
			return NULL;
	}
	return query_arg(query, index);
}

/* What is left when all steps are taken off. */
TypedQuery *
path_source(TypedQuery *query, bool plural_steps)
{
	TypedQuery *source;

	while ((source = step_source(query, plural_steps)) != NULL)
		query = source;
	return query;
}

/* The conditions, keys, fields and operands of the steps from "source" to "query". */
List *
path_arguments(TypedQuery *query, TypedQuery *source)
{
	List *arguments = NIL;

	while (query != source)
	{
		int index = source_index(query);

		arguments = list_concat(arguments, list_delete_nth_cell(query_children(query), index));
		query = query_arg(query, index);
	}
	return arguments;
}

/* A copy with another argument in one place. */
TypedQuery *
with_argument(TypedQuery *query, int index, TypedQuery *arg)
{
	TypedQuery *copy = memcpy(palloc(sizeof(TypedQuery)), query, sizeof(TypedQuery));

	copy->facts = 0;
	copy->args = list_copy(query->args);
	lfirst(list_nth_cell(copy->args, index)) = arg;
	return copy;
}

/* Another aggregate of the same values, whose result has this type. */
TypedQuery *
with_aggregate(TypedQuery *query, TypedAggregate aggregate, Oid typid)
{
	bool always = aggregate.kind != AGGREGATE_FUNCTION || aggregate.zero != NULL;
	TypedQuery *other = with_argument(query, 0, query_arg(query, 0));

	other->type = palloc(sizeof(ValueType));
	*other->type = (ValueType){VALUE_SCALAR, typid, -1};
	other->cardinality = always ? CARDINALITY_SINGULAR : CARDINALITY_OPTIONAL;
	other->aggregate = memcpy(palloc(sizeof(TypedAggregate)), &aggregate, sizeof(TypedAggregate));
	return other;
}

/* Such a step, as coalesce(), would make a value of an optional operand that has none. */
static bool
accepts_missing_operand(TypedQuery *step)
{
	return step->kind == QUERY_SCALAR ? !expr_is_strict(step->template)
									  : step->kind == QUERY_SAME || step->kind == QUERY_IN;
}

/* The same steps, from another source. */
TypedQuery *
replace_source(TypedQuery *query, TypedQuery *source, TypedQuery *replacement)
{
	TypedQuery *copy;
	TypedQuery *inner;
	int index;

	check_stack_depth();
	if (query == source)
		return replacement;
	index = source_index(query);
	inner = replace_source(query_arg(query, index), source, replacement);
	if (inner->cardinality == CARDINALITY_OPTIONAL && accepts_missing_operand(query))
	{
		copy = with_argument(query, index,
							 make_typed(QUERY_HERE, inner->type, CARDINALITY_SINGULAR, NIL));
		copy->cardinality = CARDINALITY_OPTIONAL;
		return make_typed(QUERY_COMPOSE, query->type, CARDINALITY_OPTIONAL,
						  list_make2(inner, copy));
	}
	copy = with_argument(query, index, inner);
	if (!query_is_plural(inner) &&
		!(query->kind == QUERY_COMPOSE && query_is_plural(query_arg(query, 1))))
		copy->cardinality = CARDINALITY_OPTIONAL;
	return copy;
}

TypedQuery *
make_typed(QueryKind kind, ValueType *type, QueryCardinality cardinality, List *args)
{
	TypedQuery *query = palloc0(sizeof(TypedQuery));

	query->kind = kind;
	query->location = -1;
	query->type = type;
	query->cardinality = cardinality;
	query->args = args;
	return query;
}

/* An operand of a template. */
Expr *
make_placeholder(int index, ValueType *type)
{
	Param *param = makeNode(Param);

	param->paramkind = PARAM_EXEC;
	param->paramid = index;
	param->paramtype = type->typid;
	param->paramtypmod = type->typmod;
	param->paramcollid = type->collation;
	return (Expr *) param;
}

/* The operand that a part of the query's template is, or NULL. */
TypedQuery *
template_operand_query(TypedQuery *query, Node *part)
{
	if (!IsA(part, Param) || ((Param *) part)->paramkind != PARAM_EXEC)
		return NULL;
	return query_arg(query, ((Param *) part)->paramid);
}

/* The conditions that a condition is the AND or the OR of, at any depth; else just itself. */
List *
split_condition(TypedQuery *condition, BoolExprType connective)
{
	BoolExpr *logic = (BoolExpr *) condition->template;
	List *parts = NIL;
	ListCell *lc;

	check_stack_depth();
	if (condition->kind != QUERY_SCALAR || query_is_plural(condition) || !IsA(logic, BoolExpr) ||
		logic->boolop != connective)
		return list_make1(condition);
	foreach(lc, logic->args)
	{
		TypedQuery *part = template_operand_query(condition, lfirst(lc));

		if (part == NULL)
			return list_make1(condition);
		parts = list_concat(parts, split_condition(part, connective));
	}
	return parts;
}

/* Takes the filters off a query, and puts all that they require in *conditions. */
TypedQuery *
strip_filters(TypedQuery *query, List **conditions)
{
	for (*conditions = NIL; query->kind == QUERY_FILTER; query = query_arg(query, 0))
		*conditions = list_concat(split_condition(query_arg(query, 1), AND_EXPR), *conditions);
	return query;
}

TypedQuery *
append_both(TypedQuery *first, TypedQuery *second)
{
	return make_typed(QUERY_APPEND, first->type, CARDINALITY_PLURAL, list_make2(first, second));
}

TypedQuery *
make_exists(TypedQuery *values)
{
	ValueType *boolean = palloc(sizeof(ValueType));
	TypedQuery *exists =
		make_typed(QUERY_AGGREGATE, boolean, CARDINALITY_SINGULAR, list_make1(values));

	*boolean = (ValueType){VALUE_SCALAR, BOOLOID, -1};
	exists->aggregate = palloc0(sizeof(TypedAggregate));
	exists->aggregate->kind = AGGREGATE_EXISTS;
	return exists;
}

/* Of a condition that is never missing. */
TypedQuery *
make_negation(TypedQuery *condition)
{
	TypedQuery *negation =
		make_typed(QUERY_SCALAR, condition->type, CARDINALITY_SINGULAR, list_make1(condition));

	negation->template = make_notclause(make_placeholder(0, condition->type));
	negation->never_null = true;
	return negation;
}

/* Likewise. */
TypedQuery *
make_disjunction(List *conditions)
{
	ValueType *boolean = ((TypedQuery *) linitial(conditions))->type;
	TypedQuery *either = make_typed(QUERY_SCALAR, boolean, CARDINALITY_SINGULAR, conditions);
	List *operands = NIL;

	for (int i = 0; i < list_length(conditions); i++)
		operands = lappend(operands, make_placeholder(i, boolean));
	either->template = list_length(operands) > 1 ? make_orclause(operands) : linitial(operands);
	either->never_null = true;
	return either;
}

TypedQuery *
apply_filters(TypedQuery *query, List *conditions)
{
	ListCell *lc;

	foreach(lc, conditions)
		query = make_typed(QUERY_FILTER, query->type, CARDINALITY_PLURAL,
						   list_make2(query, lfirst(lc)));
	return query;
}

/* The first node of that kind in the query, or NULL. */
TypedQuery *
find_query_node(TypedQuery *query, QueryKind kind)
{
	TypedQuery *found = query->kind == kind ? query : NULL;
	ListCell *lc;

	foreach(lc, query_children(query))
		found = found != NULL ? found : find_query_node(lfirst(lc), kind);
	return found;
}

bool
query_sorts(TypedQuery *query)
{
	ListCell *lc;

	check_stack_depth();
	switch (query->kind)
	{
		case QUERY_SORT:
		case QUERY_REVERSE:
			return true;
		case QUERY_GROUP:
		case QUERY_UNIQUE:
		case QUERY_INTERSECT:
		case QUERY_EXCEPT:
			foreach(lc, query->keys)
			{
				if (((TypedKey *) lfirst(lc))->descending)
					return true;
			}
			return false;
		case QUERY_FILTER:
		case QUERY_TAKE:
		case QUERY_SKIP:
		case QUERY_SELECT:
		case QUERY_LET:
		case QUERY_GIVEN:
			return query_sorts(query_arg(query, 0));
		default:
			foreach(lc, query->args)
			{
				if (query_is_plural(query) && query_is_plural(lfirst(lc)) &&
					query_sorts(lfirst(lc)))
					return true;
			}
			return false;
	}
}

/* Whether they are the two directions of one key. */
bool
leads_back(const Link *up, const Link *down)
{
	return up->target == down->source && equal(up->source_columns, down->target_columns) &&
		   equal(up->target_columns, down->source_columns);
}

/* The step along a link's other direction, which gives entities of this type. */
TypedQuery *
reverse_step(Link *link, ValueType *type)
{
	QueryCardinality cardinality = link->forward ? CARDINALITY_PLURAL : CARDINALITY_OPTIONAL;
	TypedQuery *step = make_typed(QUERY_LINK, type, cardinality, NIL);

	step->link = palloc(sizeof(Link));
	*step->link = (Link){link->target,		   link->source,	link->target_columns,
						 link->source_columns, link->operators, !link->forward,
						 cardinality,		   link->proven,	link->interchangeable};
	return step;
}
