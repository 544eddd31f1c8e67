/*
 * witness.c
 *	  Giving a literal a type that the role may not name.
 *
 * A role can read a column whose type is in a schema that it may not use, and
 * can compare it with a literal, but cannot write a cast to it. A "witness" is a
 * NULL of that type, taken from the row type of a table that the query reads.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "sqlgen/generator.h"

static const char *witness_within(const char *text, Oid typid, Oid wanted);

static const char *
witness_in_fields(const char *text, Oid typid, Oid wanted)
{
	TupleDesc fields = lookup_rowtype_tupdesc_copy(typid, -1);
	const char *found = NULL;

	for (int i = 0; i < fields->natts && found == NULL; i++)
	{
		Form_pg_attribute field = TupleDescAttr(fields, i);

		if (!field->attisdropped)
			found =
				witness_within(psprintf("(%s).%s", text, spell_identifier(NameStr(field->attname))),
							   field->atttypid, wanted);
	}
	return found;
}

/* "text" is a witness of "typid". */
static const char *
witness_within(const char *text, Oid typid, Oid wanted)
{
	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (typid == wanted)
		return text;
	if (get_array_type(typid) == wanted)
		return psprintf("CASE WHEN false THEN ARRAY[%s] END", text);
	if (getBaseType(typid) != typid)
		return witness_within(psprintf("COALESCE(%s, NULL)", text), getBaseType(typid), wanted);
	if (type_is_array(typid))
		return witness_within(psprintf("(%s)[1]", text), get_element_type(typid), wanted);
	return get_typtype(typid) == TYPTYPE_COMPOSITE ? witness_in_fields(text, typid, wanted) : NULL;
}

/* NULL if no table has one. */
const char *
type_witness(Generator *gen, Oid typid)
{
	const char *found = NULL;
	ListCell *lc;

	foreach(lc, scanned_classes(gen->plan))
	{
		Oid rowtype = ((EntityClass *) lfirst(lc))->rowtype;

		if (found == NULL)
			found = witness_within(psprintf("NULL::%s", spell_type(rowtype, -1, gen->terse)),
								   rowtype, typid);
	}
	return found;
}
