/*
 * known_keys.c
 *	  Reading what a few members or children have in common from their group or parent.
 *
 *	   p:group(k).(members:take(n)).k = the k of the group
 *	   parent.(child:take(n)).parent  = that parent
 *
 * A later condition on it, also one of a statement that reads a view, can then be tested before the
 * other groups are made. The server would not move it past the limit. It fails for a total, whose
 * key is no member's, and where equal values can be told apart.
 */
#include "postgres.h"

#include "catalog/type.h"
#include "plan/lower/binding.h"
#include "plan/lower/children.h"
#include "plan/lower/entity.h"
#include "plan/lower/known_keys.h"
#include "plan/lower/plural.h"
#include "plan/lower/singular.h"
#include "plan/lower/value.h"

/* What a step gives, or the way back up a link. */
typedef struct Known
{
	TypedQuery *step;
	Link *down;
	Value *value;
} Known;

/* What the query gives some of, as they are. Sets *limited if it picks them by their places. */
static TypedQuery *
source_of_selection(TypedQuery *query, bool *limited)
{
	for (*limited = false;; query = query_arg(query, 0))
	{
		if (query->kind == QUERY_TAKE || query->kind == QUERY_SKIP || query->kind == QUERY_FIRST)
			*limited = true;
		else if (query->kind != QUERY_FILTER && query->kind != QUERY_SORT &&
				 query->kind != QUERY_REVERSE)
			return query;
	}
}

/* The stream's value, made present in each row, as a copy that may be changed. */
static Value *
own_value(const Site *site)
{
	Value *value = site->stream->value = copy_value(keep_present(site, site->stream)->value);
	Entity *entity = value->entity;

	value->fields = list_copy(value->fields);
	if (entity != NULL)
	{
		Size size = sizeof(Expr *) * value->type->class->ncolumns;

		value->entity = memcpy(palloc(sizeof(Entity)), entity, sizeof(Entity));
		value->entity->columns = memcpy(palloc(size), entity->columns, size);
	}
	return value;
}

/* Whether any two of its values that are equal are the same in every way. */
static bool
is_exact(const Value *value)
{
	const ValueType *type = value->type;

	if (type->kind == VALUE_ENTITY)
		return value->entity->stored && compares_by_identity(type->class);
	return type->kind == VALUE_SCALAR &&
		   equal_values_are_identical(type->typid, type->typmod, type->collation);
}

/* Whether it gives the same for a row wherever it is asked. */
static bool
is_of_row_alone(TypedQuery *key)
{
	return !query_reads_flow(key) && find_query_node(key, QUERY_PARAMETER) == NULL &&
		   find_query_node(key, QUERY_FIELD) == NULL;
}

static void
add_known(Value *value, Known known)
{
	value->entity->known = lappend(list_copy(value->entity->known),
								   memcpy(palloc(sizeof(Known)), &known, sizeof(Known)));
}

/*
 * The row must have this parent unless its key is missing. A view cannot count on that, and its
 * links are found from the columns that it shows.
 */
static void
read_columns_from_parent(const Site *site, const Link *up, Value *parent)
{
	ListCell *source;
	ListCell *target;
	bool nullable;

	/* One NULL in a composite key leaves the other columns as they are. */
	if (!up->interchangeable || site->plan->target == SQL_TO_STORE ||
		(parent->witness != NULL && list_length(up->source_columns) > 1))
		return;
	forboth(source, up->source_columns, target, up->target_columns)
		own_value(site)->entity->columns[lfirst_int(source)] =
			entity_column(site, parent, lfirst_int(target), &nullable);
}

static void
read_key_from_group(const Site *site, TypedQuery *key, int field)
{
	Value *member = site->stream->value;
	Value *value = lower_value(site, field_query(site->input->type, field));

	if (!is_exact(value) || keeps_anything(key->type))
		return;
	if (key->kind == QUERY_FIELD && key->index >= 0 && member->fields != NIL)
	{
		Binding *binding = palloc0(sizeof(Binding));

		binding->value = value;
		lfirst(list_nth_cell(own_value(site)->fields, key->index)) = binding;
	}
	else if (member->entity != NULL && is_of_row_alone(key))
		add_known(own_value(site), (Known){.step = key, .value = value});

	if (key->kind == QUERY_COLUMN)
		own_value(site)->entity->columns[key->index] = masked_expr(value);
	if (key->kind == QUERY_LINK && key->link->forward && key->link->proven &&
		member->entity->stored)
		read_columns_from_parent(site, key->link, value);
}

/* Whether the way back up the link is sure to lead to the site's input. */
static bool
leads_to_children(const Site *site, TypedQuery *step)
{
	return step->kind == QUERY_LINK && query_follows_links(step, true) &&
		   site->input->entity->stored && pass_is_on(site->plan, PASS_KEYS_FROM_OWNERS);
}

static void
read_key_from_parent(const Site *site, Link *down)
{
	add_known(own_value(site), (Known){.down = down, .value = site->input});
	read_columns_from_parent(site, reverse_step(down, site->input->type)->link, site->input);
}

/* The site's input is a value of the composition's first step, and its stream has the second's. */
void
read_keys_from_owner(const Site *site, TypedQuery *composition)
{
	bool limited;
	TypedQuery *owners = source_of_selection(query_arg(composition, 0), &limited);
	TypedQuery *owned = source_of_selection(query_arg(composition, 1), &limited);
	ListCell *lc;

	if (limited && leads_to_children(site, owned))
		read_key_from_parent(site, owned->link);
	else if (owners->kind == QUERY_GROUP && owners->totals == TOTALS_NONE &&
			 owned->kind == QUERY_FIELD && owned->index == list_length(owners->keys) &&
			 pass_is_on(site->plan, PASS_KEYS_FROM_OWNERS))
	{
		foreach(lc, owners->keys)
			read_key_from_group(site, ((TypedKey *) lfirst(lc))->query, foreach_current_index(lc));
	}
}

/*
 * Ties the new value of a first(child) to the site's input. So too that of a plain link, if there
 * is more to be learnt from the input than from its row.
 */
void
remember_parent(const Site *site, TypedQuery *query, Value *child)
{
	bool limited;
	TypedQuery *step = source_of_selection(query, &limited);

	if (leads_to_children(site, step) && (limited || site->input->entity->known != NIL))
		add_known(child, (Known){.down = step->link, .value = site->input});
}

/* For a path to the column of a key, given one to its link: that column of the target, or NULL. */
static TypedQuery *
column_of_target(const Site *site, TypedQuery *query, TypedQuery *known)
{
	if (query->kind != QUERY_COMPOSE || known->kind != QUERY_COMPOSE ||
		query_arg(query, 1)->kind != QUERY_COLUMN || !query_follows_links(known, false) ||
		query_arg(known, 1)->kind != QUERY_LINK || !query_arg(known, 1)->link->forward ||
		!query_equal(query_arg(query, 0), query_arg(known, 0)) ||
		site->plan->target == SQL_TO_STORE)
		return NULL;
	return ask_of_target(query_arg(query, 1), query_arg(known, 1)->link);
}

/* What the query gives for the site's input, if that is known; else NULL. */
Value *
known_value(const Site *site, TypedQuery *query)
{
	ListCell *lc;

	foreach(lc, site->input->entity != NULL ? site->input->entity->known : NIL)
	{
		Known *known = lfirst(lc);
		TypedQuery *column =
			known->step != NULL ? column_of_target(site, query, known->step) : NULL;
		Value *value;

		if (column != NULL)
			return apply_step(site, with_argument(query, 1, column), known->value);
		if (known->step != NULL
				? !query_equal(query, known->step)
				: query->kind != QUERY_LINK || !leads_back(query->link, known->down))
			continue;

		/* What "let" kept for a parent is not reached by a link. */
		value = copy_value(known->value);
		value->type = query->type;
		value->kept = NIL;
		return restrict_value(value, presence(site->input));
	}
	return NULL;
}
