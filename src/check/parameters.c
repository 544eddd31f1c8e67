/*
 * parameters.c
 *	  JSON parameters: their types when a query is checked, and their values when it runs.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "check/checker.h"

/* One $n of the SQL. A parameter has a slot for each type that it is read as. */
typedef struct ParameterSlot
{
	char *name;
	Oid typid;
} ParameterSlot;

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
		checker->body->json_parameters = lappend(checker->body->json_parameters, parameter);
	}
	list_sort(checker->body->json_parameters, compare_folded_names);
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

/* As literal_type(), but for an array, the type that its elements have in common. */
static Oid
parameter_type(JsonbValue *value)
{
	JsonbIterator *iterator;
	JsonbValue element;
	Oid typid = InvalidOid;

	if (!is_json_array(value))
		return literal_type(value);
	iterator = JsonbIteratorInit(value->val.binary.data);
	while (next_element(&iterator, &element))
		typid = wider_type(typid, literal_type(&element));
	return typid;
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
		appendStringInfo(&signature, "%u%c%d:", parameter_type(&value),
						 is_json_array(&value) ? '*' : ' ', key.val.string.len);
		appendBinaryStringInfo(&signature, key.val.string.val, key.val.string.len);
	}
	return signature.data;
}

static Datum
array_datum(JsonbValue *array, Oid element_type)
{
	JsonbIterator *iterator = JsonbIteratorInit(array->val.binary.data);
	ArrayBuildState *state = initArrayResult(element_type, CurrentMemoryContext, false);
	bool as_json = element_type == JSONBOID && parameter_type(array) == JSONBOID;
	JsonbValue element;
	FmgrInfo input;
	Oid function;
	Oid ioparam;

	getTypeInputInfo(element_type, &function, &ioparam);
	fmgr_info(function, &input);
	while (next_element(&iterator, &element))
	{
		Datum datum = (Datum) 0;

		if (element.type != jbvNull && as_json)
			datum = JsonbPGetDatum(JsonbValueToJsonb(&element));
		else if (element.type != jbvNull)
			datum = InputFunctionCall(&input, json_text(&element), ioparam, -1);
		accumArrayResult(state, datum, element.type == jbvNull, element_type, CurrentMemoryContext);
	}
	return makeArrayResult(state, CurrentMemoryContext);
}

static void
name_the_parameter(void *name)
{
	errcontext("parameter \"%s\"", (char *) name);
}

/* The value is not null. For an array, "typid" is an array type. */
static Datum
parameter_datum(char *name, JsonbValue *value, Oid typid)
{
	ErrorContextCallback context = {error_context_stack, name_the_parameter, name};
	Datum datum;

	error_context_stack = &context;
	if (is_json_array(value))
		datum = array_datum(value, get_element_type(typid));
	else
	{
		Oid function;
		Oid ioparam;

		getTypeInputInfo(typid, &function, &ioparam);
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

Expr *
json_parameter_value(Checker *checker, Parameter *parameter, Oid typid)
{
	ParameterSlot *slot;
	ListCell *cell;

	if (checker->literal_params)
	{
		Const *constant = makeNullConst(typid, -1, get_typcollation(typid));

		constant->constvalue = parameter_datum(parameter->name, parameter->json, typid);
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
		int number = lfirst_int(cell);

		if (((ParameterSlot *) list_nth(checker->slots, number - 1))->typid == typid)
			return (Expr *) bound_value(number, typid);
	}
	slot = palloc(sizeof(ParameterSlot));
	slot->name = parameter->name;
	slot->typid = typid;
	checker->slots = lappend(checker->slots, slot);
	parameter->slots = lappend_int(parameter->slots, list_length(checker->slots));
	return (Expr *) bound_value(list_length(checker->slots), typid);
}

Term *
json_parameter_term(Checker *checker, Parameter *parameter)
{
	Oid typid = parameter_type(parameter->json);
	bool plural = is_json_array(parameter->json);
	bool typed = OidIsValid(typid) && typid != UNKNOWNOID;
	Term *term;

	if (!plural && !OidIsValid(typid))
		return pending_term(checker, untyped_type(true), CARDINALITY_OPTIONAL);
	if (!plural && typed)
		return value_term(checker, json_parameter_value(checker, parameter, typid),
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

ParamListInfo
bind_parameters(const CheckedQuery *checked, Jsonb *params)
{
	ParamListInfo values = makeParamList(list_length(checked->param_slots));
	ListCell *cell;

	foreach(cell, checked->param_slots)
	{
		ParameterSlot *slot = lfirst(cell);
		ParamExternData *bound = &values->params[foreach_current_index(cell)];
		JsonbValue value;

		if (getKeyJsonValueFromContainer(&params->root, slot->name, (int) strlen(slot->name),
										 &value) == NULL)
			elog(ERROR, "parameter \"%s\" is not in the object", slot->name);
		bound->value = parameter_datum(slot->name, &value, slot->typid);
		bound->isnull = false;
		bound->pflags = PARAM_FLAG_CONST;
		bound->ptype = slot->typid;
	}
	return values;
}
