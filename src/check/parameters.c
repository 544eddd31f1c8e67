/*
 * parameters.c
 *	  JSON parameters: their types when a query is checked, and their values when it runs.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "check/literals.h"
#include "check/parameters.h"
#include "check/template.h"
#include "check/term.h"
#include "check/types.h"
#include "syntax/characters.h"

/* One $n of the SQL. A parameter has a slot for each type that it is read as. */
typedef struct ParameterSlot
{
	char *name;
	Oid typid;
	bool rows_as_text; /* each array inside the value is one element, spelled as SQL spells it */
	int location;	   /* of its first use */
} ParameterSlot;

typedef struct SlotInQuery
{
	const ParameterSlot *slot;
	const char *text;
} SlotInQuery;

Parameter *
add_parameter(Checker *checker, char *name, int number, Term *term)
{
	Parameter *parameter = palloc0(sizeof(Parameter));

	parameter->name = name;
	parameter->number = number;
	parameter->term = term;
	parameter->next = checker->body->parameters;
	checker->body->parameters = parameter;
	return parameter;
}

static JsonbIterator *
iterate_parameters(Jsonb *params)
{
	if (!JB_ROOT_IS_OBJECT(params))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("params must be a JSON object"),
				errhint("Give each parameter a name, as in '{\"least\": 100}'."));
	return JsonbIteratorInit(&params->root);
}

static bool
next_parameter(JsonbIterator **iterator, JsonbValue *key, JsonbValue *value)
{
	JsonbIteratorToken token;

	CHECK_FOR_INTERRUPTS();
	do
		token = JsonbIteratorNext(iterator, key, true);
	while (token != WJB_KEY && token != WJB_DONE);
	return token == WJB_KEY && JsonbIteratorNext(iterator, value, true) == WJB_VALUE;
}

static bool
next_element(JsonbIterator **iterator, JsonbValue *element)
{
	JsonbIteratorToken token;

	CHECK_FOR_INTERRUPTS();
	do
		token = JsonbIteratorNext(iterator, element, true);
	while (token != WJB_ELEM && token != WJB_DONE);
	return token == WJB_ELEM;
}

static int
compare_folded_names(const ListCell *a, const ListCell *b)
{
	return strcmp(((Parameter *) lfirst(a))->folded_name, ((Parameter *) lfirst(b))->folded_name);
}

/* The index of the first JSON parameter whose folded name is not less than this one. */
static int
seek_json_parameter(List *sorted, const char *folded)
{
	int low = 0;
	int high = list_length(sorted);

	while (low < high)
	{
		int middle = low + (high - low) / 2;

		if (strcmp(((Parameter *) list_nth(sorted, middle))->folded_name, folded) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

/* The Parameters that match, innermost first. */
List *
parameters_named(Checker *checker, const char *name, NameMatch match)
{
	List *sorted = checker->body->json_parameters;
	List *found = NIL;
	char *folded;
	ListCell *cell;

	for (Parameter *other = checker->body->parameters; other != NULL; other = other->next)
	{
		if (other->name != NULL && names_match(other->name, name, match))
			found = lappend(found, other);
	}
	if (sorted == NIL)
		return found;

	folded = fold_case(name);
	for_each_from(cell, sorted, seek_json_parameter(sorted, folded))
	{
		Parameter *other = lfirst(cell);

		if (strcmp(other->folded_name, folded) != 0)
			break;
		if (names_match(other->name, name, match))
			found = lappend(found, other);
	}
	return found;
}

static bool
is_json_array(const JsonbValue *value)
{
	return value->type == jbvBinary && JsonContainerIsArray(value->val.binary.data);
}

/* The text that an input function reads. */
static char *
json_text(JsonbValue *value)
{
	switch (value->type)
	{
		case jbvString:
			return pnstrdup(value->val.string.val, value->val.string.len);
		case jbvNumeric:
			return DatumGetCString(
				DirectFunctionCall1(numeric_out, NumericGetDatum(value->val.numeric)));
		case jbvBool:
			return pstrdup(value->val.boolean ? "true" : "false");
		default:
			return JsonbToCString(NULL, value->val.binary.data, value->val.binary.len);
	}
}

/* The type of the literal that the value is like: unknown for a string, InvalidOid for null. */
static Oid
literal_type(JsonbValue *value)
{
	switch (value->type)
	{
		case jbvNull:
			return InvalidOid;
		case jbvString:
			return UNKNOWNOID;
		case jbvNumeric:
			return number_const(json_text(value))->consttype;
		case jbvBool:
			return BOOLOID;
		default:
			return JSONBOID;
	}
}

/* Strings give way to the other type, as text literals in a list do. */
static Oid
wider_type(Oid a, Oid b)
{
	if (a == b || !OidIsValid(a) || !OidIsValid(b))
		return OidIsValid(a) ? a : b;
	if (a == UNKNOWNOID || b == UNKNOWNOID)
		return a == UNKNOWNOID ? b : a;
	if (a == BOOLOID || b == BOOLOID || a == JSONBOID || b == JSONBOID)
		return JSONBOID;
	return a == NUMERICOID || b == NUMERICOID ? NUMERICOID : INT8OID;
}

static JsonShape
json_shape(JsonbValue *value)
{
	JsonShape shape = {.is_array = is_json_array(value)};
	bool has_string = false;
	JsonbIterator *iterator;
	JsonbValue element;

	check_stack_depth();
	if (!shape.is_array)
	{
		shape.type = shape.leaf_type = literal_type(value);
		return shape;
	}

	shape.documents = true;
	iterator = JsonbIteratorInit(value->val.binary.data);
	while (next_element(&iterator, &element))
	{
		JsonShape part = json_shape(&element);

		shape.is_nested |= part.is_array;
		shape.leaf_type = wider_type(shape.leaf_type, part.leaf_type);
		if (element.type == jbvString)
		{
			has_string = true;
			shape.documents &= spells_document(element.val.string.val, element.val.string.len);
		}
	}
	shape.documents &= has_string;
	shape.type = shape.is_nested || (has_string && shape.leaf_type != UNKNOWNOID) ? JSONBOID
																				  : shape.leaf_type;
	return shape;
}

void
declare_json_parameters(Checker *checker, Jsonb *params)
{
	JsonbIterator *iterator = iterate_parameters(params);
	JsonbValue key;
	JsonbValue value;

	while (next_parameter(&iterator, &key, &value))
	{
		Parameter *parameter = palloc0(sizeof(Parameter));

		parameter->name = pnstrdup(key.val.string.val, key.val.string.len);
		parameter->folded_name = fold_case(parameter->name);
		parameter->json = palloc(sizeof(JsonbValue));
		*parameter->json = value;
		parameter->shape = json_shape(&value);
		checker->body->json_parameters = lappend(checker->body->json_parameters, parameter);
	}
	list_sort(checker->body->json_parameters, compare_folded_names);
}

char *
parameter_signature(Jsonb *params)
{
	StringInfoData signature;
	JsonbIterator *iterator;
	JsonbValue key;
	JsonbValue value;

	if (params == NULL)
		return pstrdup("");
	iterator = iterate_parameters(params);
	initStringInfo(&signature);
	while (next_parameter(&iterator, &key, &value))
	{
		JsonShape shape = json_shape(&value);

		appendStringInfo(&signature, "%u,%u%c%d:", shape.type, shape.leaf_type,
						 'a' + shape.is_array + 2 * shape.is_nested + 4 * shape.documents,
						 key.val.string.len);
		appendBinaryStringInfo(&signature, key.val.string.val, key.val.string.len);
	}
	return signature.data;
}

static Datum array_datum(JsonbValue *array, Oid element_type, bool rows_as_text);

/* An array of arrays, as one with a further dimension. */
static Datum
matrix_datum(JsonbValue *array, Oid element_type)
{
	JsonbIterator *iterator = JsonbIteratorInit(array->val.binary.data);
	Oid array_type = get_array_type(element_type);
	ArrayBuildStateArr *state =
		initArrayResultArr(array_type, element_type, CurrentMemoryContext, false);
	bool has_empty_row = false;
	JsonbValue element;

	while (next_element(&iterator, &element))
	{
		Datum row;

		if (!is_json_array(&element))
			ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
					errmsg("an array cannot hold both lists and single values"));
		row = array_datum(&element, element_type, false);
		if (ARR_NDIM(DatumGetArrayTypeP(row)) == 0)
			has_empty_row = true;
		else
			accumArrayResultArr(state, row, false, array_type, CurrentMemoryContext);
	}
	if (has_empty_row && state->ndims > 0)
		ereport(ERROR, errcode(ERRCODE_ARRAY_SUBSCRIPT_ERROR),
				errmsg("the rows of an array must be of one length"));
	return makeArrayResultArr(state, CurrentMemoryContext, false);
}

static Datum
array_datum(JsonbValue *array, Oid element_type, bool rows_as_text)
{
	JsonbIterator *iterator = JsonbIteratorInit(array->val.binary.data);
	bool as_json = is_json_type(element_type) && json_shape(array).type == JSONBOID;
	ArrayBuildState *state = initArrayResult(element_type, CurrentMemoryContext, false);
	JsonbValue element;
	FmgrInfo input;
	Oid function;
	Oid ioparam;

	check_stack_depth();
	getTypeInputInfo(element_type, &function, &ioparam);
	fmgr_info(function, &input);
	while (next_element(&iterator, &element))
	{
		char *text = NULL;

		if (element.type != jbvNull && as_json)
			text = JsonbToCString(NULL, &JsonbValueToJsonb(&element)->root, 0);
		else if (is_json_array(&element) && rows_as_text)
			text = OidOutputFunctionCall(F_ARRAY_OUT, array_datum(&element, TEXTOID, false));
		else if (is_json_array(&element))
			return matrix_datum(array, element_type);
		else if (element.type != jbvNull)
			text = json_text(&element);
		accumArrayResult(state,
						 text != NULL ? InputFunctionCall(&input, text, ioparam, -1) : (Datum) 0,
						 text == NULL, element_type, CurrentMemoryContext);
	}
	return makeArrayResult(state, CurrentMemoryContext);
}

static void
show_the_parameter(void *arg)
{
	const SlotInQuery *use = arg;
	int position = pg_mbstrlen_with_len(use->text, use->slot->location) + 1;

	point_error_into(use->text, position);
	errcontext("parameter \"%s\"", use->slot->name);
}

/* The value is not null. */
static Datum
parameter_datum(const ParameterSlot *slot, JsonbValue *value, const char *text)
{
	SlotInQuery use = {slot, text};
	ErrorContextCallback context = {error_context_stack, show_the_parameter, &use};
	Datum datum;

	error_context_stack = &context;
	if (is_json_array(value) && slot->typid != JSONBOID)
		datum = array_datum(value, get_element_type(slot->typid), slot->rows_as_text);
	else
	{
		Oid function;
		Oid ioparam;

		getTypeInputInfo(slot->typid, &function, &ioparam);
		datum = OidInputFunctionCall(function, json_text(value), ioparam, -1);
	}
	error_context_stack = context.previous;
	return datum;
}

Param *
bound_value(int number, Oid typid)
{
	Param *param = makeNode(Param);

	param->paramkind = PARAM_EXTERN;
	param->paramid = number;
	param->paramtype = typid;
	param->paramtypmod = -1;
	param->paramcollid = get_typcollation(typid);
	param->location = -1;
	return param;
}

static Expr *
slot_value(Checker *checker, Parameter *parameter, int location, Oid typid, bool rows_as_text)
{
	ParameterSlot *slot = palloc(sizeof(ParameterSlot));
	ListCell *cell;

	*slot = (ParameterSlot){parameter->name, typid, rows_as_text, location};
	if (checker->literal_params ||
		(checker->fixed_amounts && (typid == INT4OID || typid == INT8OID || typid == INTERVALOID)))
	{
		Const *constant = makeNullConst(typid, -1, get_typcollation(typid));

		constant->constvalue =
			parameter_datum(slot, parameter->json, checker->body->pstate->p_sourcetext);
		constant->constisnull = false;
		if (constant->constlen == -1)
		{
			constant->constvalue = PointerGetDatum(PG_DETOAST_DATUM(constant->constvalue));
			count_work(checker, VARSIZE(DatumGetPointer(constant->constvalue)) / 1024);
		}
		return (Expr *) constant;
	}

	foreach(cell, parameter->slots)
	{
		ParameterSlot *other = list_nth(checker->slots, lfirst_int(cell) - 1);

		if (other->typid == typid && other->rows_as_text == rows_as_text)
			return (Expr *) bound_value(lfirst_int(cell), typid);
	}
	checker->slots = lappend(checker->slots, slot);
	parameter->slots = lappend_int(parameter->slots, list_length(checker->slots));
	return (Expr *) bound_value(list_length(checker->slots), typid);
}

/* The parameter is not null. If it is an array, "typid" is an array type or jsonb. */
Term *
json_parameter_as(Checker *checker, const Pending *use, Oid typid)
{
	return value_term(checker, slot_value(checker, use->parameter, use->location, typid, false),
					  CARDINALITY_SINGULAR);
}

/* An array of arrays as a text[], since its rows need not be of one length. */
Term *
json_rows_as_text(Checker *checker, const Pending *use)
{
	return value_term(checker,
					  slot_value(checker, use->parameter, use->location, TEXTARRAYOID, true),
					  CARDINALITY_SINGULAR);
}

Term *
json_parameter_term(Checker *checker, Parameter *parameter)
{
	Oid typid = parameter->shape.type;
	bool plural = parameter->shape.is_array;
	bool typed = OidIsValid(typid) && typid != UNKNOWNOID;
	Term *term;

	if (!plural && !OidIsValid(typid))
		return pending_term(checker, untyped_type(true), CARDINALITY_OPTIONAL);
	if (!plural && typed)
		return value_term(checker,
						  slot_value(checker, parameter, checker->at->location, typid, false),
						  CARDINALITY_SINGULAR);

	term = pending_term(checker, typed ? plain_type(typid) : untyped_type(!OidIsValid(typid)),
						plural ? CARDINALITY_PLURAL : CARDINALITY_SINGULAR);
	term->pending->parameter = parameter;
	return term;
}

Oid *
slot_types(List *slots)
{
	Oid *types = palloc(sizeof(Oid) * list_length(slots));
	ListCell *cell;

	foreach(cell, slots)
		types[foreach_current_index(cell)] = ((ParameterSlot *) lfirst(cell))->typid;
	return types;
}

static JsonbValue *
slot_json(const ParameterSlot *slot, Jsonb *params)
{
	JsonbValue *value =
		getKeyJsonValueFromContainer(&params->root, slot->name, (int) strlen(slot->name), NULL);

	if (value == NULL)
		elog(ERROR, "parameter \"%s\" is not in the object", slot->name);
	return value;
}

bool
parameters_depend_on_clock(const CheckedQuery *checked, Jsonb *params)
{
	ListCell *cell;

	foreach(cell, checked->param_slots)
	{
		ParameterSlot *slot = lfirst(cell);

		if (depends_on_clock(json_text(slot_json(slot, params)), slot->typid))
			return true;
	}
	return false;
}

ParamListInfo
bind_parameters(const CheckedQuery *checked, const RabbitSource *source)
{
	ParamListInfo values = makeParamList(list_length(checked->param_slots));
	ListCell *cell;

	foreach(cell, checked->param_slots)
	{
		ParameterSlot *slot = lfirst(cell);
		ParamExternData *bound = &values->params[foreach_current_index(cell)];

		bound->value = parameter_datum(slot, slot_json(slot, source->params), source->text);
		bound->isnull = false;
		bound->pflags = PARAM_FLAG_CONST;
		bound->ptype = slot->typid;
	}
	return values;
}
