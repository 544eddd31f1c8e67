/*
 * entity.c
 *	  Entities: classes, columns and links.
 *
 * Following a proven foreign key joins nothing: the key's columns stand for the
 * row that they refer to, which is fetched only if another column is read.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "plan/lower/entity.h"
#include "plan/lower/guard.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"

/* The row of a class whose "columns" equal "exprs". */
typedef struct Fetch
{
	List *columns;
	List *exprs;
	RelOp *scan;
} Fetch;

Value *
make_entity(ValueType *type, bool stored)
{
	Value *value = make_value(type);

	value->entity = palloc0(sizeof(Entity));
	value->entity->columns = palloc0(sizeof(Expr *) * type->class->ncolumns);
	value->entity->stored = stored;
	return value;
}

Value *
entity_from_scan(ValueType *type, RelOp *scan)
{
	Value *value = make_entity(type, true);

	value->entity->scan = scan;
	return value;
}

/* Without a link, columns are compared by their type's default equality. */
static List *
match_columns(RelPlan *plan, RelOp *scan, List *columns, List *exprs)
{
	List *conditions = NIL;
	ListCell *lc;

	foreach(lc, columns)
	{
		int n = foreach_current_index(lc);
		Expr *column = scan_column(plan, scan, lfirst_int(lc))->var;
		Expr *expr = list_nth(exprs, n);
		Link *link = scan->link;

		if (link == NULL)
			conditions = lappend(conditions, make_equality(column, expr));
		else if (link->forward)
			conditions =
				lappend(conditions, make_operation(list_nth_oid(link->operators, n), column, expr));
		else
			conditions =
				lappend(conditions, make_operation(list_nth_oid(link->operators, n), expr, column));
	}
	return conditions;
}

static RelOp *
make_target_scan(RelPlan *plan, EntityClass *class, Link *link)
{
	RelOp *scan = make_scan(plan, class);

	/* A foreign key refers to no row of an inheritance child. */
	scan->link = link;
	scan->only = link != NULL && link->forward && class->has_children &&
				 !columns_are_unique(class, link->target_columns);
	return scan;
}

static RelOp *
find_fetch(Stream *stream, EntityClass *class, List *columns, List *exprs)
{
	ListCell *lc;

	foreach(lc, stream->joins)
	{
		Fetch *fetch = lfirst(lc);

		if (fetch->scan->class == class && equal(fetch->columns, columns) &&
			equal(fetch->exprs, exprs))
			return fetch->scan;
	}
	return NULL;
}

/* The outermost site that can evaluate the expressions: a join there leaves subqueries simple. */
static const Site *
outermost_site(const Site *site, List *exprs)
{
	Bitmapset *columns;

	if (site->outer == NULL)
		return site;
	columns = expr_columns(site->plan, (Node *) exprs);
	while (!bms_is_empty(columns) && site->outer != NULL &&
		   !bms_overlap(columns, defined_columns(site->stream->rel)))
		site = site->outer;
	return site;
}

/* Joins at most one row to each input. With "exists", there is one unless an expression is NULL. */
static RelOp *
fetch_row(const Site *site, EntityClass *class, List *columns, List *exprs, Link *link, bool exists)
{
	RelPlan *plan = site->plan;
	bool fallible = site->in_branch && expr_can_fail((Node *) exprs);
	Stream *stream;
	Fetch *fetch;
	RelOp *scan;
	ListCell *lc;

	/* What can fail stays within reach of the branch's conditions. */
	if (fallible)
		exprs = (List *) guard_expr((Expr *) exprs, wanted_rows(site));
	scan = find_fetch(site->stream, class, columns, exprs);

	if (scan != NULL)
		return scan;
	stream = fallible ? site->stream : outermost_site(site, exprs)->stream;
	scan = find_fetch(stream, class, columns, exprs);
	if (scan != NULL)
		return scan;

	scan = make_target_scan(plan, class, link);
	scan->nullable = !exists;
	foreach(lc, exprs)
		scan->nullable |= expr_is_nullable(plan, lfirst(lc));
	stream->rel = make_join(plan, scan->nullable ? REL_JOIN_LEFT : REL_JOIN_INNER, stream->rel,
							scan, match_columns(plan, scan, columns, exprs));
	stream->rel->keeps_rows = true;

	fetch = palloc(sizeof(Fetch));
	fetch->columns = columns;
	fetch->exprs = exprs;
	fetch->scan = scan;
	stream->joins = lappend(stream->joins, fetch);
	return scan;
}

static List *
lookup_exprs(const Entity *entity)
{
	List *exprs = NIL;
	ListCell *lc;

	foreach(lc, entity->lookup)
		exprs = lappend(exprs, entity->columns[lfirst_int(lc)]);
	return exprs;
}

/* The scan that has the entity's row, if the site's stream has joined it already. */
RelOp *
joined_scan(const Site *site, const Value *value)
{
	Entity *entity = value->entity;

	if (entity->lookup == NIL)
		return entity->scan;
	return find_fetch(site->stream, value->type->class, entity->lookup, lookup_exprs(entity));
}

/* The result is NULL where the entity's witness is, but takes no account of its "when". */
Expr *
entity_column(const Site *site, const Value *value, int index, bool *nullable)
{
	Entity *entity = value->entity;
	EntityClass *class = value->type->class;
	RelOp *scan = entity->scan;

	/* A view may outlive a NOT NULL constraint. It has to trust the key that rows compare by. */
	bool not_null = site->plan->target == SQL_TO_STORE ? list_member_int(class->compared, index)
													   : class->columns[index].not_null;

	*nullable = value->witness != NULL || !entity->stored || !not_null;
	if (entity->row != NULL)
		return make_field_select(entity->row, index);
	if (entity->columns[index] != NULL)
		return entity->columns[index];
	if (scan == NULL)
		scan = fetch_row(site, class, entity->lookup, lookup_exprs(entity), NULL, entity->stored);
	return scan_column(site->plan, scan, index)->var;
}

/* The input's end of a link. *nullable gets those of the expressions that can be NULL. */
static List *
link_source(const Site *site, Link *link, List **nullable)
{
	List *exprs = NIL;
	ListCell *lc;

	*nullable = NIL;
	foreach(lc, link->source_columns)
	{
		bool may_be_null;
		Expr *expr = entity_column(site, site->input, lfirst_int(lc), &may_be_null);

		exprs = lappend(exprs, expr);
		if (may_be_null)
			*nullable = lappend(*nullable, expr);
	}
	return exprs;
}

static Value *
refer_to_row(ValueType *type, Link *link, List *exprs, List *nullable)
{
	Value *value = make_entity(type, true);
	ListCell *column;
	ListCell *expr;

	value->entity->lookup = link->target_columns;
	forboth(column, link->target_columns, expr, exprs)
		value->entity->columns[lfirst_int(column)] = lfirst(expr);

	/* One NULL in a composite key leaves the other columns as they are. */
	if (list_length(exprs) == 1)
		value->witness = nullable != NIL ? linitial(exprs) : NULL;
	else
	{
		foreach(expr, nullable)
			value->when = lappend(value->when, make_not_null(lfirst(expr)));
	}
	return value;
}

/*
 * Whether the entity was found by coming down this link, so that it has a parent though no key may
 * prove it. That fails for a parent that a function made, or that is in an inheritance child.
 */
static bool
came_down(const Site *site, const Link *link)
{
	RelOp *scan = site->input->entity->scan;

	return pass_is_on(site->plan, PASS_RETURN_TO_PARENTS) && scan != NULL && scan->has_parents &&
		   leads_back(link, scan->link);
}

/* A link that is not plural. */
Value *
follow_link(const Site *site, TypedQuery *query)
{
	Link *link = query->link;
	List *nullable;
	List *exprs = link_source(site, link, &nullable);
	bool exists = link->forward && link->proven && site->input->entity->stored &&
				  pass_is_on(site->plan, PASS_KEYS_FOR_ROWS) && site->plan->target != SQL_TO_STORE;
	RelOp *scan;
	Value *value;

	exists |= link->forward && came_down(site, link);
	if (exists && link->interchangeable)
		return refer_to_row(query->type, link, exprs, nullable);
	scan = fetch_row(site, link->target, link->target_columns, exprs, link, exists);
	value = entity_from_scan(query->type, scan);
	if (!exists || nullable != NIL)
		value->witness = scan_column(site->plan, scan, linitial_int(link->target_columns))->var;
	return value;
}

static Stream *
stream_from_scan(RelPlan *plan, ValueType *type, RelOp *scan)
{
	EntityClass *class = scan->class;
	List *order = NIL;
	ListCell *lc;

	foreach(lc, class->key)
		order = lappend(order,
						make_sort_key(scan_column(plan, scan, lfirst_int(lc))->var, false, false));
	return make_stream(scan, entity_from_scan(type, scan), order,
					   class->key != NIL && equal(class->key, class->identity));
}

Stream *
scan_class(const Site *site, ValueType *type)
{
	return stream_from_scan(site->plan, type, make_scan(site->plan, type->class));
}

/* A plural link. */
Stream *
scan_link(const Site *site, TypedQuery *query)
{
	Link *link = query->link;
	List *nullable;
	List *exprs = link_source(site, link, &nullable);
	RelOp *scan = make_target_scan(site->plan, link->target, link);
	Stream *stream = stream_from_scan(site->plan, query->type, scan);

	scan->has_parents =
		!link->forward && site->input->entity->stored && !link->source->has_children;
	stream->rel =
		make_filter(site->plan, scan, match_columns(site->plan, scan, link->target_columns, exprs));
	return stream;
}

/*
 * Gives an entity that has come through an operator the other columns of its row, so that they need
 * not be fetched again. The operator compares them, so a json column, for one, is left behind.
 * "scans" have the row in each of the operator's inputs.
 */
void
carry_columns(RelPlan *plan, RelOp *rel, List *scans, Entity *entity)
{
	EntityClass *class = ((RelOp *) linitial(scans))->class;

	for (int i = 0; i < class->ncolumns; i++)
	{
		List *inputs;
		PlanColumn *column;
		ListCell *lc;

		if (entity->columns[i] != NULL || !can_be_grouped(class->columns[i].typid))
			continue;
		inputs = list_make1(scan_column(plan, linitial(scans), i)->var);
		for_each_from(lc, scans, 1)
			inputs = lappend(inputs, scan_column(plan, lfirst(lc), i)->var);
		column = add_column(rel, make_column_like(plan, class->columns[i].name, linitial(inputs)));
		if (rel->kind == REL_GROUP)
			column->expr = linitial(inputs);
		else
			column->inputs = inputs;
		column->passenger = true;
		entity->columns[i] = column->var;
	}
}
