/*
 * set_function.c
 *	  Lowering of the functions that go in FROM: those that return a set, or OUT parameters.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/fmgroids.h"

#include "plan/lower/entity.h"
#include "plan/lower/operator.h"
#include "plan/lower/plural.h"
#include "plan/lower/set_function.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"

static PlanColumn *
add_result_column(RelPlan *plan, RelOp *function, const char *name, Oid typid, Oid collation)
{
	PlanColumn *column = make_column(plan, name, typid, -1, collation);

	column->index = list_length(function->columns);
	return add_column(function, column);
}

/* Gives the function's rows their columns, and returns the value that they make up. */
static Value *
function_result(const Site *site, RelOp *function, ValueType *type)
{
	RelPlan *plan = site->plan;
	Value *value;
	ListCell *lc;

	if (type->kind == VALUE_ENTITY &&
		castNode(FuncExpr, function->expr)->funcid != F_UNNEST_ANYARRAY)
	{
		value = make_entity(type, false);
		function->width = type->class->ncolumns;
		for (int i = 0; i < function->width; i++)
		{
			ClassColumn *column = &type->class->columns[i];

			value->entity->columns[i] =
				add_result_column(plan, function, column->name, column->typid, column->collation)
					->var;
		}
		return value;
	}
	if (OidIsValid(type->typid))
	{
		/* In FROM a composite is spread into columns, and NULL looks like a row of NULLs. */
		function->width = type->kind == VALUE_SCALAR ? 1 : 0;
		return value_from_expr(
			site, type,
			add_result_column(plan, function, "value", type->typid, type->collation)->var, true);
	}
	value = make_value(type);
	function->width = list_length(type->fields);
	foreach(lc, type->fields)
	{
		RecordField *field = lfirst(lc);
		Binding *binding = palloc0(sizeof(Binding));
		PlanColumn *column = add_result_column(plan, function, field->name, field->type->typid,
											   field->type->collation);

		binding->value = value_from_expr(site, field->type, column->var, true);
		value->fields = lappend(value->fields, binding);
	}
	return value;
}

static Stream *
call_set_function(const Site *site, TypedQuery *query, List *values)
{
	RelOp *function = make_rel(site->plan, REL_FUNCTION, NULL);
	Stream *rows = make_stream(function, NULL, NIL, false);
	List *operands = NIL;
	ListCell *lc;

	foreach(lc, values)
		operands = lappend(operands, operand_expr(site, lfirst(lc)));
	function->expr = instantiate(site, query->template, operands);
	rows->value = function_result(site, function, query->type);
	/* In FROM, a function that returns one NULL record seems to return a row. */
	if (!castNode(FuncExpr, function->expr)->funcretset)
		filter_stream(site, rows, list_make1(make_not_null(function->expr)));
	function->position = add_result_column(site->plan, function, "n", INT8OID, InvalidOid);
	function->position->nullable = false;
	rows->order = list_make1(make_sort_key(function->position->var, false, false));
	rows->tie_free = true;
	return rows;
}

Stream *
lower_set_function(const Site *site, TypedQuery *query)
{
	int plural = plural_operand(query);
	Stream *rows;
	Site inside;

	if (plural < 0)
		return call_set_function(site, query, lower_operands(site, query, NULL));
	rows = lower_sequence(site, query_arg(query, plural));
	inside = rows_site(site, rows);
	join_stream(&inside,
				call_set_function(&inside, query, lower_operands(site, query, rows->value)));
	return rows;
}
