/*
 * convert.c
 *	  Fitting query results to declared SQL types.
 *
 * A nested field is first built as jsonb, an array or a composite. Then it, like
 * a scalar, goes through the server's assignment cast to the declared type, which
 * applies the type modifier and any domain's constraints.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_type.h"
#include "exec/builders.h"
#include "executor/executor.h"
#include "funcapi.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "parser/parse_coerce.h"
#include "parser/parse_collate.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "catalog/type.h"
#include "check/check.h"
#include "compat.h"
#include "exec/convert.h"
#include "exec/jsonb_writer.h"

typedef enum Construction
{
	BUILD_NOTHING,
	BUILD_JSONB,
	BUILD_ARRAY,
	BUILD_COMPOSITE
} Construction;

struct Converter
{
	const RecordField *field;
	Oid typid; /* as declared */
	int32 typmod;
	Fitting *fitting;

	Construction construction;
	JsonbWriter *writer;
	ArrayReader array_reader;
	Converter *element;
	RowReader row_reader;
	RowConverter *columns;

	Oid cast_source;
	ExprState *cast; /* NULL if the value needs none */
	bool is_domain;
	void *domain_state;
};

static bool
is_nested(const RecordField *field)
{
	return field->cardinality == CARDINALITY_PLURAL || field->type->kind != VALUE_SCALAR;
}

static int
hint_at_fit(const RecordField *field, Oid typid, const char *actual, const char *declared)
{
	if (field->cardinality == CARDINALITY_PLURAL)
		return errhint("A plural field fills an array, jsonb or json column.");
	if (is_nested(field))
		return errhint("A record or an entity fills a composite, jsonb or json column.");
	if (is_json_type(typid))
		return errhint("Convert it in the query with to_jsonb.");
	return errhint("Declare it as %s, or cast it in the query with ::%s.", actual, declared);
}

static void
report_mismatch(const Converter *converter)
{
	const RecordField *field = converter->field;
	bool plural = field->cardinality == CARDINALITY_PLURAL;
	char *actual =
		format_value_type(field->type, plural ? CARDINALITY_PLURAL : CARDINALITY_SINGULAR);
	char *declared = format_type_with_typemod(converter->typid, converter->typmod);

	ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
			errmsg("\"%s\" is of type %s, but is declared as %s", field->name, actual, declared),
			hint_at_fit(field, converter->typid, actual, declared),
			misfit_errposition(converter->fitting, field));
}

/* As in SQL, a literal of no particular type is read by the input function of the one needed. */
static Node *
read_as_literal(Node *text, Oid typid)
{
	CoerceViaIO *input = makeNode(CoerceViaIO);

	input->arg = (Expr *) text;
	input->resulttype = getBaseType(typid);
	input->coerceformat = COERCE_IMPLICIT_CAST;
	input->location = -1;
	return (Node *) input;
}

static Node *
make_stand_in(Oid typid, int32 typmod)
{
	CaseTestExpr *value = makeNode(CaseTestExpr);

	value->typeId = typid;
	value->typeMod = typmod;
	value->collation = get_typcollation(typid);
	return (Node *) value;
}

static Node *
cast_expression(const Converter *converter, Node *value, Oid source)
{
	if (source == UNKNOWNOID ||
		(converter->construction == BUILD_NOTHING && converter->field->type->untyped))
	{
		value = read_as_literal(value, converter->typid);
		source = castNode(CoerceViaIO, value)->resulttype;
	}
	value = coerce_to_target_type(NULL, value, source, converter->typid, converter->typmod,
								  COERCION_ASSIGNMENT, COERCE_IMPLICIT_CAST, -1);
	if (value == NULL)
		report_mismatch(converter);
	assign_expr_collations(NULL, value);
	return value;
}

static void
prepare_cast(Converter *converter, Oid source, int32 source_typmod)
{
	MemoryContext caller;
	Node *cast;

	converter->cast_source = source;
	converter->cast = NULL;
	if (source == converter->typid && (converter->typmod < 0 || converter->typmod == source_typmod))
		return;

	caller = MemoryContextSwitchTo(converter->fitting->econtext->ecxt_per_query_memory);
	cast = cast_expression(converter, make_stand_in(source, source_typmod), source);
	converter->fitting->parallel_unsafe |= is_parallel_unsafe(cast);

	/* A cast has no operators or default arguments for the planner to fill in. */
	converter->cast = ExecInitExpr((Expr *) cast, NULL);
	MemoryContextSwitchTo(caller);
}

/* Returns the type of what will be built. */
static Oid
prepare_construction(Converter *converter)
{
	const RecordField *field = converter->field;
	bool plural = field->cardinality == CARDINALITY_PLURAL;
	int32 typmod = converter->typmod;
	Oid base_type = getBaseTypeAndTypmod(converter->typid, &typmod);

	if (is_json_type(base_type))
	{
		converter->construction = BUILD_JSONB;
		converter->writer = make_jsonb_writer(field->type, plural);
		return JSONBOID;
	}
	if (plural && type_is_array(base_type))
	{
		RecordField *item = palloc0(sizeof(RecordField));
		Oid element_type = get_element_type(base_type);

		*item = (RecordField){field->name, field->type, CARDINALITY_SINGULAR};
		converter->construction = BUILD_ARRAY;
		converter->element = make_converter(item, element_type, typmod, converter->fitting);
		init_array_reader(&converter->array_reader);
		return get_array_type(element_type);
	}
	if (plural || get_typtype(base_type) != TYPTYPE_COMPOSITE)
		report_mismatch(converter);

	converter->construction = BUILD_COMPOSITE;
	converter->columns = make_row_converter(
		value_fields(field->type), lookup_rowtype_tupdesc_copy(base_type, -1), converter->fitting);
	init_row_reader(&converter->row_reader);
	return base_type;
}

/* An entity's column of a composite type is a record, and converts as one. */
static const RecordField *
expand_composite(const RecordField *field)
{
	Oid base_type = getBaseType(field->type->typid);
	RecordField *expanded;
	TupleDesc tupdesc;

	if (get_typtype(base_type) != TYPTYPE_COMPOSITE)
		return field;

	expanded = make_scalar_field(field->name, field->type->typid, -1);
	expanded->type->kind = VALUE_RECORD;
	tupdesc = lookup_rowtype_tupdesc_copy(base_type, -1);
	for (int i = 0; i < tupdesc->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(tupdesc, i);

		if (!column->attisdropped)
			expanded->type->fields = lappend(
				expanded->type->fields,
				make_scalar_field(NameStr(column->attname), column->atttypid, column->atttypmod));
	}
	return expanded;
}

Converter *
make_converter(const RecordField *field, Oid typid, int32 typmod, Fitting *fitting)
{
	Converter *converter = palloc0(sizeof(Converter));

	check_stack_depth();
	if (!is_nested(field) && field->type->typid != typid &&
		field->type->typid != getBaseType(typid))
		field = expand_composite(field);
	converter->field = field;
	converter->typid = typid;
	converter->typmod = typmod;
	converter->is_domain = typid >= FirstNormalObjectId && get_typtype(typid) == TYPTYPE_DOMAIN;
	converter->fitting = fitting;
	fitting->parallel_unsafe |= converter->is_domain && domain_is_parallel_unsafe(typid);
	if (is_nested(field))
		prepare_cast(converter, prepare_construction(converter), -1);
	else
		prepare_cast(converter, field->type->typid, field->type->typmod);
	return converter;
}

Converter *
make_cast_converter(Oid source, Oid typid, Fitting *fitting)
{
	return make_converter(make_scalar_field("result", source, -1), typid, -1, fitting);
}

static Datum
build_array(Converter *converter, SqlValue list)
{
	int nitems = open_array(&converter->array_reader, list);
	Oid element_type = converter->element->typid;
	ArrayBuildState *array = initArrayResult(element_type, CurrentMemoryContext, false);

	for (int i = 0; i < nitems; i++)
	{
		SqlValue item = convert_value(
			converter->element, read_list_item(&converter->array_reader, converter->field->type));

		accumArrayResult(array, item.datum, item.isnull, element_type, CurrentMemoryContext);
	}
	return makeArrayResult(array, CurrentMemoryContext);
}

static Datum
build_composite(Converter *converter, SqlValue record)
{
	RowConverter *columns = converter->columns;

	convert_row(columns, read_row(&converter->row_reader, record));
	return HeapTupleGetDatum(heap_form_tuple(columns->tupdesc, columns->datums, columns->nulls));
}

static SqlValue
build_nested(Converter *converter, SqlValue value)
{
	SqlValue built = {.typid = converter->cast_source};

	check_stack_depth();
	if (value.isnull && converter->field->cardinality != CARDINALITY_PLURAL)
		built.isnull = true;
	else if (converter->construction == BUILD_JSONB)
		built.datum = JsonbPGetDatum(value_to_jsonb(converter->writer, value));
	else if (converter->construction == BUILD_ARRAY)
		built.datum = build_array(converter, value);
	else
		built.datum = build_composite(converter, value);
	return built;
}

SqlValue
convert_value(Converter *converter, SqlValue value)
{
	if (converter->construction != BUILD_NOTHING)
		value = build_nested(converter, value);
	else if (value.typid != converter->cast_source)
		prepare_cast(converter, value.typid, -1);

	if (converter->cast != NULL)
	{
		converter->fitting->econtext->caseValue_datum = value.datum;
		converter->fitting->econtext->caseValue_isNull = value.isnull;
		value.datum = ExecEvalExpr(converter->cast, converter->fitting->econtext, &value.isnull);
	}
	/* A value of the domain has been checked, but a missing one is NULL whatever its type. */
	else if (value.isnull && converter->is_domain)
		domain_check(0, true, converter->typid, &converter->domain_state,
					 converter->fitting->econtext->ecxt_per_query_memory);
	value.typid = converter->typid;
	return value;
}

/* "value" is of the domain, which it has not been checked against if it is missing. */
static Node *
check_domain_again(Node *value)
{
	Oid domain = exprType(value);
	int32 typmod = -1;
	Oid base = getBaseTypeAndTypmod(domain, &typmod);

	value = (Node *) makeRelabelType((Expr *) value, base, typmod, exprCollation(value),
									 COERCE_IMPLICIT_CAST);
	value = coerce_to_domain(value, base, typmod, domain, COERCION_ASSIGNMENT, COERCE_IMPLICIT_CAST,
							 -1, false);
	exprSetCollation(value, get_typcollation(domain));
	return value;
}

Expr *
conversion_expression(const Converter *converter, Expr *value)
{
	Node *result = (Node *) value;

	if (converter->construction != BUILD_NOTHING)
		result = (Node *) call_nested_builder(converter->field, converter->cast_source, value);
	if (result == NULL)
		return NULL;
	if (exprType(result) == converter->typid && converter->is_domain)
		return (Expr *) (DomainHasConstraints(converter->typid) ? check_domain_again(result)
																: result);
	if (exprType(result) == converter->typid &&
		(converter->typmod < 0 || converter->typmod == exprTypmod(result)))
		return (Expr *) result;
	return (Expr *) cast_expression(converter, result, exprType(result));
}

void
check_column_count(List *fields, int ncolumns, Fitting *fitting)
{
	StringInfoData listed;
	ListCell *cell;

	if (list_length(fields) == ncolumns)
		return;

	initStringInfo(&listed);
	foreach(cell, fields)
	{
		const RecordField *field = lfirst(cell);

		appendStringInfo(
			&listed, "%s%s %s", listed.len > 0 ? ", " : "", quote_identifier(field->name),
			is_nested(field) ? "jsonb"
							 : format_type_with_typemod(field->type->typid, field->type->typmod));
	}
	ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
			errmsg_plural("the query gives %d column, not the %d declared",
						  "the query gives %d columns, not the %d declared", list_length(fields),
						  list_length(fields), ncolumns),
			errhint("These columns would fit: (%s).", listed.data),
			misfit_errposition(fitting,
							   list_length(fields) > ncolumns ? list_nth(fields, ncolumns) : NULL));
}

static bool
is_same_name(const char *column, const char *field)
{
	return strcmp(column, field) == 0;
}

/* The server has folded an unquoted column name, and cut a long one short. */
static bool
is_like_name(const char *column, const char *field)
{
	size_t length = pg_mbcliplen(field, (int) strlen(field), NAMEDATALEN - 1);

	return strlen(column) == length && pg_strncasecmp(column, field, length) == 0;
}

/* Gives each column that still has no field the first free one that matches; any, if NULL. */
static void
match_columns(RowConverter *converter, List *fields, bool *taken,
			  bool (*matches)(const char *column, const char *field))
{
	int first_free = 0;

	for (int i = 0; i < converter->tupdesc->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(converter->tupdesc, i);

		if (column->attisdropped || converter->sources[i] >= 0)
			continue;
		while (taken[first_free])
			first_free++;
		for (int j = first_free; j < converter->nfields; j++)
		{
			const RecordField *field = list_nth(fields, j);

			if (!taken[j] && (matches == NULL || matches(NameStr(column->attname), field->name)))
			{
				converter->sources[i] = j;
				taken[j] = true;
				break;
			}
		}
	}
}

RowConverter *
make_row_converter(List *fields, TupleDesc tupdesc, Fitting *fitting)
{
	RowConverter *converter = palloc(sizeof(RowConverter));
	bool *taken = palloc0(list_length(fields) * sizeof(bool));
	int ncolumns = 0;

	converter->tupdesc = tupdesc;
	converter->nfields = list_length(fields);
	converter->sources = palloc(tupdesc->natts * sizeof(int));
	converter->converters = palloc0(tupdesc->natts * sizeof(Converter *));
	converter->datums = palloc0(tupdesc->natts * sizeof(Datum));
	converter->nulls = palloc(tupdesc->natts * sizeof(bool));
	for (int i = 0; i < tupdesc->natts; i++)
	{
		converter->sources[i] = -1;
		converter->nulls[i] = true;
		if (!TupleDescAttr(tupdesc, i)->attisdropped)
			ncolumns++;
	}

	check_column_count(fields, ncolumns, fitting);
	match_columns(converter, fields, taken, is_same_name);
	match_columns(converter, fields, taken, is_like_name);
	match_columns(converter, fields, taken, NULL);

	for (int i = 0; i < tupdesc->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(tupdesc, i);

		if (!column->attisdropped)
			converter->converters[i] = make_converter(list_nth(fields, converter->sources[i]),
													  column->atttypid, column->atttypmod, fitting);
	}
	return converter;
}

void
convert_row(RowConverter *converter, const SqlRow *row)
{
	check_row_width(row, converter->nfields);
	for (int i = 0; i < converter->tupdesc->natts; i++)
	{
		SqlValue value;

		if (converter->sources[i] < 0)
			continue;
		value = convert_value(converter->converters[i], row_column(row, converter->sources[i]));
		converter->datums[i] = value.datum;
		converter->nulls[i] = value.isnull;
	}
}
