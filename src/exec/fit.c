/*
 * fit.c
 *	  How the outputs of a query fill the result that a function declares.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "funcapi.h"
#include "mb/pg_wchar.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "catalog/type.h"
#include "exec/fit.h"

TupleDesc
single_column(Oid typid)
{
	TupleDesc tupdesc = CreateTemplateTupleDesc(1);

	TupleDescInitEntry(tupdesc, 1, "value", typid, -1, 0);
	return tupdesc;
}

/* One field for each column of the statement. */
static List *
output_fields(const CheckedQuery *checked)
{
	RecordField *field;

	if (checked->query->type->kind != VALUE_SCALAR)
		return value_fields(checked->query->type);

	field = palloc0(sizeof(RecordField));
	*field = (RecordField){checked->name, checked->query->type, CARDINALITY_SINGULAR};
	return list_make1(field);
}

TupleDesc
natural_columns(const CheckedQuery *checked)
{
	List *fields = output_fields(checked);
	TupleDesc tupdesc = CreateTemplateTupleDesc(list_length(fields));
	ListCell *cell;

	foreach(cell, fields)
	{
		const RecordField *field = lfirst(cell);
		const ValueType *type = field->type;
		bool as_is = field->cardinality != CARDINALITY_PLURAL && type->kind == VALUE_SCALAR;
		int length = pg_mbcliplen(field->name, (int) strlen(field->name), NAMEDATALEN - 1);
		int32 typmod = as_is ? type->typmod : -1;
		Oid typid = as_is ? type->typid : JSONBOID;

		if (field->cardinality == CARDINALITY_OPTIONAL &&
			checked->query->type->kind == VALUE_RECORD && domain_forbids_null(typid))
			typid = getBaseTypeAndTypmod(typid, &typmod);
		TupleDescInitEntry(tupdesc, (AttrNumber) (foreach_current_index(cell) + 1),
						   pnstrdup(field->name, length), typid, typmod, 0);
		if (as_is && OidIsValid(type->collation))
			TupleDescInitEntryCollation(tupdesc, (AttrNumber) (foreach_current_index(cell) + 1),
										type->collation);
	}
	return tupdesc;
}

static void
refuse_other_types(TupleDesc actual, TupleDesc declared)
{
	for (int i = 0; i < Min(actual->natts, declared->natts); i++)
	{
		Form_pg_attribute column = TupleDescAttr(declared, i);
		Oid typid = TupleDescAttr(actual, i)->atttypid;

		if (typid != column->atttypid)
			ereport(
				ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("with these parameters, \"%s\" is of type %s and not %s",
					   NameStr(column->attname), format_type_be(typid),
					   format_type_be(column->atttypid)),
				errdetail(
					"rabbit_table() had to settle its columns before the parameters were known."),
				errhint(
					"Give the field its type with a cast in the query, or use rabbit_rows() with a column list."));
	}
}

static void
fit_to_columns(ResultFit *fit, const CheckedQuery *checked, const ResultShape *shape,
			   Fitting *fitting)
{
	TupleDesc tupdesc =
		shape->columns != NULL ? CreateTupleDescCopy(shape->columns) : natural_columns(checked);

	/* Rows in a set are described by the set, but any other must say what it is. */
	if (!shape->is_set || shape->columns == NULL)
		BlessTupleDesc(tupdesc);
	fit->is_composite = true;
	fit->tupdesc = tupdesc;
	fit->columns = make_row_converter(output_fields(checked), tupdesc, fitting);
	if (shape->is_exact)
		refuse_other_types(natural_columns(checked), tupdesc);
	if (tupdesc->tdtypeid != shape->typid) /* a domain over the row */
		fit->finish = make_cast_converter(tupdesc->tdtypeid, shape->typid, fitting);
}

/*
 * To the server, TABLE (boss employee) is just SETOF employee. A lone nested field is meant for
 * that one declared column, not for the columns of its type.
 */
static bool
fills_composite_column(const ValueType *type, const ResultShape *shape)
{
	return shape->is_column && shape->typid != RECORDOID && shape->columns->natts > 1 &&
		   list_length(type->fields) == 1;
}

void
fit_to_shape(ResultFit *fit, const CheckedQuery *checked, const ResultShape *shape,
			 Fitting *fitting)
{
	const ValueType *type = checked->query->type;
	List *fields;

	if (query_is_plural(checked->query) && !shape->is_set)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("the query is plural, but the function returns a single value"),
				errhint("Declare the result with SETOF or TABLE, or reduce the query with first, "
						"count or another aggregate."),
				misfit_errposition(fitting, NULL));

	if (shape->columns != NULL ? !fills_composite_column(type, shape) : shape->typid == RECORDOID)
	{
		fit_to_columns(fit, checked, shape, fitting);
		return;
	}

	fit->is_composite = shape->columns != NULL;
	fit->tupdesc = fit->is_composite ? shape->columns : single_column(shape->typid);
	if (is_json_type(shape->typid) && !(shape->is_column && list_length(type->fields) == 1))
	{
		fit->writer = make_jsonb_writer(type, false);
		if (shape->typid != JSONBOID)
			fit->finish = make_cast_converter(JSONBOID, shape->typid, fitting);
		return;
	}
	fields = output_fields(checked);
	check_column_count(fields, 1, fitting);
	fit->finish = make_converter(linitial(fields), shape->typid, -1, fitting);
}

void
check_result_shape(const CheckedQuery *checked, const char *text, const ResultShape *shape)
{
	ResultFit fit = {0};
	Fitting fitting = {checked->query, text, true, CreateStandaloneExprContext()};

	fit_to_shape(&fit, checked, shape, &fitting);
	FreeExprContext(fitting.econtext, true);
}
