/*
 * literal.c
 *	  Printing constants so that they read back the same under any settings.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"

#include "catalog/type.h"
#include "sqlgen/generator.h"

/* E'...' where needed: it takes one line, and ignores standard_conforming_strings. */
static const char *
quote_text(const char *text)
{
	StringInfoData out;

	initStringInfo(&out);
	if (strpbrk(text, "\\\n\r") != NULL)
		appendStringInfoChar(&out, ESCAPE_STRING_SYNTAX);
	appendStringInfoChar(&out, '\'');
	for (const char *c = text; *c != '\0'; c++)
	{
		if (*c == '\n' || *c == '\r')
			appendStringInfoString(&out, *c == '\n' ? "\\n" : "\\r");
		else
		{
			if (SQL_STR_DOUBLE(*c, true))
				appendStringInfoChar(&out, *c);
			appendStringInfoChar(&out, *c);
		}
	}
	appendStringInfoChar(&out, '\'');
	return out.data;
}

static bool
output_ignores_settings(Oid typid)
{
	switch (typid)
	{
		case BOOLOID:
		case INT2OID:
		case INT4OID:
		case INT8OID:
		case NUMERICOID:
		case TEXTOID:
		case VARCHAROID:
		case BPCHAROID:
		case UNKNOWNOID:
		case JSONBOID:
			return true;
		default:
			return false;
	}
}

static void
set_for_output(const char *name, const char *value)
{
	(void) set_config_option(name, value, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0,
							 false);
}

static char *
portable_output(Const *constant)
{
	Oid function;
	bool varlena;
	char *text;
	int level;

	getTypeOutputInfo(constant->consttype, &function, &varlena);
	if (output_ignores_settings(constant->consttype))
		return OidOutputFunctionCall(function, constant->constvalue);
	level = NewGUCNestLevel();
	set_for_output("datestyle", "ISO");
	set_for_output("intervalstyle", "postgres");
	set_for_output("extra_float_digits", "3");
	set_for_output("search_path", "pg_catalog");
	text = OidOutputFunctionCall(function, constant->constvalue);
	AtEOXact_GUC(true, level);
	return text;
}

/* Whether the parser gives this type to these digits. */
static bool
is_bare_number(Const *constant, const char *text)
{
	if (constant->consttype == INT4OID)
		return DatumGetInt32(constant->constvalue) != PG_INT32_MIN;
	return constant->consttype == NUMERICOID && constant->consttypmod < 0 &&
		   strchr(text, '.') != NULL;
}

/* Whether a list has NULL among its items, which array_nulls would decide how to read. */
bool
list_has_nulls(Const *constant)
{
	ArrayType *array;

	if (constant->constisnull || !OidIsValid(get_element_type(constant->consttype)))
		return false;
	array = DatumGetArrayTypeP(constant->constvalue);
	return ARR_NDIM(array) == 1 && ARR_LBOUND(array)[0] == 1 && array_contains_nulls(array);
}

/* Such a constant as ARRAY[...]. */
Expr *
spell_out_list(Const *constant)
{
	ArrayIterator items = array_create_iterator(DatumGetArrayTypeP(constant->constvalue), 0, NULL);
	ArrayExpr *array = makeNode(ArrayExpr);
	Datum value;
	bool isnull;
	int16 length;
	bool by_value;

	array->array_typeid = constant->consttype;
	array->element_typeid = get_element_type(constant->consttype);
	get_typlenbyval(array->element_typeid, &length, &by_value);
	while (array_iterate(items, &value, &isnull))
		array->elements =
			lappend(array->elements, makeConst(array->element_typeid, constant->consttypmod,
											   InvalidOid, length, value, isnull, by_value));
	return (Expr *) array;
}

/* The same OID, or array of them, as a value of another type. */
static Const *
as_oid_type(Const *constant, Oid typid)
{
	Const *copy = copyObject(constant);

	copy->consttype = typid;
	if (type_is_array(constant->consttype))
	{
		ArrayType *array = DatumGetArrayTypePCopy(constant->constvalue);

		ARR_ELEMTYPE(array) = typid;
		copy->consttype = get_array_type(typid);
		copy->constvalue = PointerGetDatum(array);
	}
	return copy;
}

/*
 * The type in which to write a constant of regclass or its like, or InvalidOid for its own. A name
 * is looked up again, and that of a function or an operator need not be unique.
 */
static Oid
unambiguous_type(Generator *gen, Oid typid)
{
	if (typid >= FirstGenbkiObjectId)
		return InvalidOid;
	if (type_is_array(typid))
		typid = get_element_type(typid);
	if (is_object_name_type(typid) && gen->plan->target == SQL_TO_EXECUTE)
		return OIDOID;
	return typid == REGPROCOID	 ? REGPROCEDUREOID
		   : typid == REGOPEROID ? REGOPERATOROID
								 : InvalidOid;
}

static const char *
with_type(Generator *gen, const char *text, const Const *constant)
{
	const char *witness;

	if (type_can_be_named(constant->consttype))
		return psprintf("%s::%s", text,
						spell_type(constant->consttype, constant->consttypmod, gen->terse));

	/* If no table has the type then a function takes it, and so gives it to the literal. */
	witness = type_witness(gen, constant->consttype);
	if (witness == NULL)
		return text;
	return constant->constisnull ? psprintf("(%s)", witness)
								 : psprintf("COALESCE(%s, %s)", witness, text);
}

/* With "untyped", the context gives it its type, so it needs no cast. */
Fragment
print_constant(Generator *gen, Const *constant, bool untyped)
{
	Oid typid = constant->consttype;
	const char *text = "NULL";

	if (!constant->constisnull)
	{
		bool whole = typid == INT2OID || typid == INT8OID;
		Oid written = unambiguous_type(gen, typid);

		if (typid == BOOLOID)
			return make_fragment(DatumGetBool(constant->constvalue) ? "true" : "false",
								 PRECEDENCE_ATOM);
		text = portable_output(OidIsValid(written) ? as_oid_type(constant, written) : constant);
		if (is_bare_number(constant, text))
			return make_fragment(text, text[0] == '-' ? PRECEDENCE_PREFIX : PRECEDENCE_ATOM);
		if (!whole || text[0] == '-')
			text = quote_text(text);
		else
			untyped = false;
		if (OidIsValid(written) && written != OIDOID)
			text = with_type(gen, text, as_oid_type(constant, written));
	}
	if (!untyped && typid != UNKNOWNOID)
		text = with_type(gen, text, constant);
	return make_fragment(text, PRECEDENCE_ATOM);
}
