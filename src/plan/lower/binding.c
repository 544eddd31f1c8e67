/*
 * binding.c
 *	  Fields and parameters.
 *
 * A field is lowered where it is read, not where it is selected, so that it is
 * computed only for the rows that survive a later filter or take. A field that
 * reads the flow cannot wait, since those would change its flow.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "optimizer/optimizer.h"

#include "plan/lower/binding.h"
#include "plan/lower/branch.h"
#include "plan/lower/fold.h"
#include "plan/lower/pack.h"
#include "plan/lower/plural.h"
#include "plan/lower/singular.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"

Binding *
bind_query(const Site *site, TypedQuery *query)
{
	Binding *binding = palloc0(sizeof(Binding));

	if (!query_reads_flow(query))
	{
		binding->query = query;
		binding->input = site->input;
		binding->env = site->env;
	}
	else if (query_is_plural(query))
		binding->packed = pack_query(site, query, query->type, PIECES_ALL);
	else
		binding->value = settle_value(site, lower_value(site, query));
	return binding;
}

static Binding *
field_binding(const Site *site, const Value *record, int index)
{
	RecordField *field = list_nth(record->type->fields, index);
	Binding *binding;

	if (record->expr == NULL)
		return list_nth(record->fields, index);
	binding = palloc0(sizeof(Binding));
	binding->value =
		value_from_expr(site, field->type, make_field_select(record->expr, index), true);
	return binding;
}

/* A value that is never present keeps nothing. */
static Binding *
kept_binding(const Value *value, TypedQuery *query)
{
	Binding *binding;

	if (kept_index(query->index) < list_length(value->kept))
		return list_nth(value->kept, kept_index(query->index));
	binding = palloc0(sizeof(Binding));
	binding->value = missing_value(query->type);
	return binding;
}

/* NULL if its "given" is not among those. */
Binding *
parameter_binding(Env *env, TypedQuery *parameter)
{
	for (; env != NULL; env = env->next)
	{
		if (env->binder == parameter->binder && env->index == parameter->index)
			return env->binding;
	}
	return NULL;
}

/* NULL unless the query is a field or a parameter. */
Binding *
find_binding(const Site *site, TypedQuery *query)
{
	Binding *binding;

	if (query->kind == QUERY_FIELD)
		return query->index < 0 ? kept_binding(site->input, query)
								: field_binding(site, site->input, query->index);
	if (query->kind != QUERY_PARAMETER)
		return NULL;
	binding = parameter_binding(site->env, query);
	if (binding == NULL)
		elog(ERROR, "parameter is read outside its \"given\"");
	return binding;
}

/* Where to lower a binding's query. */
Site
binding_site(const Site *site, const Binding *binding)
{
	Site inside = *site;

	inside.input = binding->input;
	inside.env = binding->env;
	inside.alone = true;
	return inside;
}

Value *
binding_value(const Site *site, Binding *binding)
{
	Site inside;

	if (binding->value != NULL)
		return binding->value;
	inside = binding_site(site, binding);
	return lower_value(&inside, binding->query);
}

Stream *
binding_rows(const Site *site, Binding *binding)
{
	Site inside;

	if (binding->value != NULL)
		return unit_stream(site, binding->value);
	if (binding->members != NULL)
		return unpack(site, pack_members(site, binding->members));
	if (binding->packed != NULL)
		return unpack(site, binding->packed);
	inside = binding_site(site, binding);
	return lower_rows(&inside, binding->query);
}

/* The query that reads one field of a record or, for a kept_index(), what any value keeps. */
TypedQuery *
field_query(ValueType *record, int index)
{
	RecordField *field =
		index < 0 ? list_nth(record->kept, kept_index(index)) : list_nth(record->fields, index);
	TypedQuery *query = make_typed(QUERY_FIELD, field->type, field->cardinality, NIL);

	query->index = index;
	return query;
}

/* The site with the parameters of a "given" in scope. */
Site
given_site(const Site *site, TypedQuery *given)
{
	Site inside = site_for_steps(site, given);

	for (int i = 1; i < list_length(given->args); i++)
	{
		TypedQuery *query = query_arg(given, i);
		Env *env = palloc(sizeof(Env));

		env->binder = given->binder;
		env->index = i;
		env->binding = bind_query(&inside, query);
		env->next = inside.env;

		/* Once for each input, not once for each row that reads it. */
		if (!query_is_plural(query))
			env->binding->value = settle_value(&inside, binding_value(&inside, env->binding));
		inside.env = env;
	}
	return inside;
}

static bool
is_same_everywhere(const Site *site, Node *exprs, bool allow_constants)
{
	if (allow_constants)
		return bms_is_empty(expr_columns(site->plan, exprs));
	return !contain_var_clause(exprs);
}

static bool
binding_is_uniform(const Site *site, Binding *binding, bool allow_constants)
{
	Value *value = binding->value;
	List *exprs;

	if (value == NULL)
	{
		Site inside;

		if (binding->query == NULL || !allow_constants)
			return false;
		inside = binding_site(site, binding);
		return (binding->input->type->kind == VALUE_VOID || query_ignores_input(binding->query)) &&
			   parameters_agree(&inside, list_make1(binding->query), NULL, true);
	}
	if (value->fields != NIL || value->kept != NIL ||
		(value->entity != NULL && value->entity->scan != NULL))
		return false;
	exprs = list_make3(value->when, value->witness, value->expr);
	if (value->entity != NULL)
	{
		exprs = lappend(exprs, value->entity->row);
		for (int i = 0; i < value->type->class->ncolumns; i++)
			exprs = lappend(exprs, value->entity->columns[i]);
	}
	return is_same_everywhere(site, (Node *) exprs, allow_constants);
}

/*
 * Whether the queries can be lowered with the site's parameters on rows that
 * only have the columns of "other": each parameter that they read is also in
 * "other", or is the same for all rows. The plan's constants count as such only
 * with "allow_constants".
 */
bool
parameters_agree(const Site *site, List *queries, Env *other, bool allow_constants)
{
	ListCell *lc;

	if (site->env == other)
		return true;
	foreach(lc, queries)
	{
		TypedQuery *query = lfirst(lc);
		Binding *binding;

		if (query->kind != QUERY_PARAMETER)
		{
			if (!parameters_agree(site, query_children(query), other, allow_constants))
				return false;
			continue;
		}
		binding = parameter_binding(site->env, query);
		if (binding != parameter_binding(other, query) &&
			(binding == NULL || !binding_is_uniform(site, binding, allow_constants)))
			return false;
	}
	return true;
}

static bool
has_input_of_first(const TypedQuery *query)
{
	return query->kind == QUERY_AGGREGATE || query->kind == QUERY_COMPOSE ||
		   query->kind == QUERY_FILTER || query->kind == QUERY_SORT ||
		   query->kind == QUERY_REVERSE || query->kind == QUERY_TAKE || query->kind == QUERY_SKIP ||
		   query->kind == QUERY_SELECT || query->kind == QUERY_UNIQUE;
}

/*
 * f(p:given(x => q))  =  f(p):given(x => q), which shows f what its values come from.
 *
 * It fails where p has another input than f, as a step or a framed query does. NULL if there is no
 * "given" to lift.
 */
TypedQuery *
lift_given(TypedQuery *query)
{
	TypedQuery *given;
	int index;

	check_stack_depth();
	if (query->kind == QUERY_GIVEN)
		return query;
	index = query->kind == QUERY_SCALAR || query->kind == QUERY_SAME ? plural_operand(query)
			: has_input_of_first(query)								 ? 0
																	 : -1;
	given = index >= 0 ? lift_given(query_arg(query, index)) : NULL;
	if (given == NULL)
		return NULL;
	given = with_argument(given, 0, with_argument(query, index, query_arg(given, 0)));
	given->type = query->type;
	given->cardinality = query->cardinality;
	return given;
}
