/*
 * output.c
 *	  Lowering of a whole query, down to the columns that target.h describes.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/fmgrprotos.h"

#include "plan/lower/binding.h"
#include "plan/lower/branch.h"
#include "plan/lower/entity.h"
#include "plan/lower/fold.h"
#include "plan/lower/group_pages.h"
#include "plan/lower/output.h"
#include "plan/lower/patterns.h"
#include "plan/lower/plural.h"
#include "plan/lower/singular.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"

static PlanOutput *
make_output(const char *name, Expr *expr)
{
	PlanOutput *output = palloc(sizeof(PlanOutput));

	output->name = name;
	output->expr = expr;
	return output;
}

static Expr *
render_field(const Site *site, TypedQuery *field, bool as_jsonb)
{
	Fold fold = {.kind = as_jsonb ? FOLD_JSONB : FOLD_OUTPUT};
	Expr *list;

	if (!query_is_plural(field))
		return render_value(site, lower_value(site, field), as_jsonb);
	list = fold_query(site, field, &fold)->expr;
	if (!as_jsonb)
		return list;
	return make_coalesce(list,
						 (Expr *) makeConst(JSONBOID, -1, InvalidOid, -1,
											DirectFunctionCall1(jsonb_in, CStringGetDatum("[]")),
											false, false));
}

/* The columns of an entity or the fields of a record, as PlanOutputs. */
static List *
render_parts(const Site *site, Value *value, bool as_jsonb)
{
	Site inside = value_site(site, value);
	List *parts = NIL;
	ListCell *lc;
	bool nullable;

	check_stack_depth();
	if (value->entity != NULL)
	{
		EntityClass *class = value->type->class;

		for (int i = 0; i < class->ncolumns; i++)
			parts = lappend(parts, make_output(class->columns[i].name,
											   entity_column(site, value, i, &nullable)));
		return parts;
	}
	foreach(lc, value->type->fields)
	{
		TypedQuery *field = field_query(value->type, foreach_current_index(lc));

		parts = lappend(parts, make_output(((RecordField *) lfirst(lc))->name,
										   render_field(&inside, field, as_jsonb)));
	}
	return parts;
}

static Expr *
build_row(List *parts)
{
	List *exprs = NIL;
	ListCell *lc;

	foreach(lc, parts)
		exprs = lappend(exprs, ((PlanOutput *) lfirst(lc))->expr);
	return make_row(exprs, RECORDOID);
}

/* A function takes only so many arguments, so a wide object is built in pieces. */
static Expr *
build_object(List *parts)
{
	Expr *object = NULL;
	List *args = NIL;
	ListCell *lc;

	if (parts == NIL)
		return make_function(F_JSONB_BUILD_OBJECT_, JSONBOID, NIL);
	foreach(lc, parts)
	{
		PlanOutput *part = lfirst(lc);

		args = lappend(lappend(args, make_text(part->name)), part->expr);
		if (list_length(args) + 2 > FUNC_MAX_ARGS || lnext(parts, lc) == NULL)
		{
			Expr *piece = make_function(F_JSONB_BUILD_OBJECT_ANY, JSONBOID, args);

			object = object != NULL ? make_builtin_operation("||", JSONBOID, object, piece) : piece;
			args = NIL;
		}
	}
	return object;
}

/* A value as a field of the result. */
Expr *
render_value(const Site *site, Value *value, bool as_jsonb)
{
	List *parts;

	if (value->expr != NULL)
	{
		Expr *expr = masked_expr(value);

		if (as_jsonb && value->type->kind == VALUE_RECORD)
			return make_function(F_TO_JSONB, JSONBOID, list_make1(expr));
		return expr;
	}
	parts = render_parts(site, value, as_jsonb);
	return make_case(presence(value), as_jsonb ? build_object(parts) : build_row(parts), NULL);
}

/* A record as an argument of a function, which can then see the names of its fields. */
Expr *
render_named_row(const Site *site, Value *record)
{
	List *parts = render_parts(site, record, true);
	RowExpr *row = castNode(RowExpr, build_row(parts));
	Expr *expr = (Expr *) row;
	ListCell *lc;

	foreach(lc, parts)
		row->colnames =
			lappend(row->colnames, makeString(pstrdup(((PlanOutput *) lfirst(lc))->name)));

	/* It is printed as a subquery, which must not capture an aggregate; see translate_project(). */
	site->stream->rel = make_rel(site->plan, REL_PROJECT, site->stream->rel);
	expr = make_case(list_concat_copy(wanted_rows(site), record->when), expr, NULL);
	return add_computed_column(site->plan, site->stream->rel, "fields", expr)->var;
}

static Node *
read_outputs(Node *node, RelPlan *plan)
{
	if (node != NULL && IsA(node, Var))
		return (Node *) ((PlanOutput *) list_nth(plan->outputs, ((Var *) node)->varattno - 1))
			->expr;
	return expression_tree_mutator(node, read_outputs, plan);
}

/* The query as an append whose parts are in the order of the page that is wanted; or NULL. */
static TypedQuery *
split_for_demand(const Site *site, TypedQuery *query, const Demand *demand)
{
	if (demand->keys == NIL || query->type->kind != VALUE_RECORD)
		return NULL;
	return split_by_key(site, query, field_query(query->type, linitial_int(demand->keys)),
						bms_is_member(0, demand->nulls_first));
}

/*
 * The passes then do for the caller's columns and limit what they would for the query's own. The
 * caller's keys are added to "order", which they must imply.
 */
static void
meet_demand(RelPlan *plan, const Demand *demand, List *order)
{
	ListCell *lc;

	foreach(lc, demand->keys)
	{
		Expr *expr = ((PlanOutput *) list_nth(plan->outputs, lfirst_int(lc)))->expr;
		SortKey *key =
			make_sort_key(expr, bms_is_member(foreach_current_index(lc), demand->descending),
						  expr_is_nullable(plan, expr));

		key->nulls_first = bms_is_member(foreach_current_index(lc), demand->nulls_first);
		order = lappend(order, key);
	}
	if (demand->conditions != NIL)
		plan->root =
			make_filter(plan, plan->root, (List *) read_outputs((Node *) demand->conditions, plan));
	if (order != NIL)
	{
		plan->root = make_limit(plan, plan->root, order,
								demand->offset > 0 ? make_bigint(demand->offset) : NULL,
								make_bigint(demand->count));
		plan->order = NIL;
	}
	foreach(lc, plan->outputs)
	{
		if (bms_is_member(foreach_current_index(lc), demand->unread))
			((PlanOutput *) lfirst(lc))->expr = (Expr *) makeBoolConst(false, true);
	}
}

void
lower_query(RelPlan *plan)
{
	TypedQuery *query = plan->request->query;
	ValueType void_type = {.kind = VALUE_VOID};
	Lowering lowering = {.plan = plan};
	Site site = {.lowering = &lowering, .plan = plan, .alone = true};
	TypedQuery *parts;
	Stream *rows;

	mark_fixed_patterns(query);
	site.input = make_value(&void_type);
	rows = site.stream = unit_stream(&site, site.input);
	parts = split_for_demand(&site, query, &plan->request->demand);
	join_stream(&site, lower_sequence(&site, parts != NULL ? parts : query));
	if (query->type->kind == VALUE_SCALAR)
		plan->outputs = list_make1(make_output(plan->request->scalar_name, rows->value->expr));
	else
		plan->outputs =
			render_parts(&site, settle_value(&site, rows->value), plan->target != SQL_TO_EXECUTE);
	plan->root = rows->rel;
	if (plan->target != SQL_TO_STORE || query_sorts(query))
		plan->order = copy_order(rows->order);
	meet_demand(plan, &plan->request->demand,
				parts != NULL ? list_make1(make_sort_key(part_number(rows), false, false)) : NIL);
}
