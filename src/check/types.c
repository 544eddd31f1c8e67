/*
 * types.c
 *	  Making, printing and examining the types of values.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "bounds.h"
#include "check/term.h"
#include "check/types.h"

static ValueType *
new_type(ValueKind kind, Oid typid)
{
	TypeNotes *notes = palloc0(sizeof(TypeNotes));

	notes->type.kind = kind;
	notes->type.typid = typid;
	notes->type.typmod = -1;
	notes->size = 1;
	return &notes->type;
}

ValueType *
void_type(void)
{
	return new_type(VALUE_VOID, InvalidOid);
}

ValueType *
scalar_type(Oid typid, int32 typmod, Oid collation)
{
	ValueType *type = new_type(VALUE_SCALAR, typid);

	type->typmod = typmod;
	type->collation = collation;
	return type;
}

ValueType *
plain_type(Oid typid)
{
	return scalar_type(typid, -1, get_typcollation(typid));
}

ValueType *
untyped_type(bool always_missing)
{
	ValueType *type = scalar_type(TEXTOID, -1, DEFAULT_COLLATION_OID);

	type->untyped = true;
	type_notes(type)->always_missing = always_missing;
	return type;
}

ValueType *
entity_type(EntityClass *class)
{
	ValueType *type = new_type(VALUE_ENTITY, class->rowtype);

	type->class = class;
	return type;
}

RecordField *
new_field(char *name, ValueType *type, QueryCardinality cardinality)
{
	RecordField *field = palloc0(sizeof(RecordField));

	field->name = name;
	field->type = type;
	field->cardinality = cardinality;
	return field;
}

/* Fields share their types, so a short query can double a record's size at each step. */
ValueType *
record_type(Checker *checker, List *fields)
{
	ValueType *type = new_type(VALUE_RECORD, InvalidOid);
	ListCell *cell;

	type->fields = fields;
	foreach(cell, fields)
	{
		RecordField *field = lfirst(cell);

		type_notes(type)->size += type_notes(field->type)->size;
		if (type_notes(type)->size > MAX_QUERY_NODES)
			ereport(ERROR, errcode(ERRCODE_STATEMENT_TOO_COMPLEX), errmsg("record is too large"),
					errdetail("With the records inside it, it has more than %d fields.",
							  MAX_QUERY_NODES),
					node_position(checker, checker->at));
	}
	return type;
}

static ValueType *
tuple_type(Checker *checker, TupleDesc desc)
{
	List *fields = NIL;

	check_stack_depth();
	count_work(checker, desc->natts);
	for (int i = 0; i < desc->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(desc, i);
		ValueType *type;

		if (column->attisdropped)
			continue;
		type = stored_type(checker, column->atttypid, column->atttypmod, column->attcollation);
		fields = lappend(fields,
						 new_field(pstrdup(NameStr(column->attname)), type, CARDINALITY_OPTIONAL));
	}
	return record_type(checker, fields);
}

/* The type of a column: a scalar, or a record if it is composite. */
ValueType *
stored_type(Checker *checker, Oid typid, int32 typmod, Oid collation)
{
	ValueType *type;
	Oid base;

	depend_on_type(checker->catalog, typid);
	if (typid == RECORDOID || !type_is_rowtype(typid))
		return scalar_type(typid, typmod, collation);
	base = getBaseType(typid);

	type = tuple_type(checker, lookup_rowtype_tupdesc_copy(base, -1));
	type->typid = typid;
	return type;
}

/* The type of a computed value, which is an entity if it is a table's row. */
ValueType *
result_type(Checker *checker, Oid typid, int32 typmod, Oid collation)
{
	char typtype = get_typtype(typid);
	EntityClass *class;

	if (typtype == TYPTYPE_PSEUDO && typid != RECORDARRAYOID)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("a query cannot use a value of type %s", format_type_be(typid)),
				node_position(checker, checker->at));
	depend_on_type(checker->catalog, typid);
	if (typtype != TYPTYPE_COMPOSITE && typtype != TYPTYPE_DOMAIN)
		return scalar_type(typid, typmod, collation);
	class = class_by_rowtype(checker->catalog, typid);
	return class != NULL ? entity_type(class) : stored_type(checker, typid, typmod, collation);
}

/* What a call gives or, without one, what the function declares. OUT parameters make a record. */
ValueType *
function_result_type(Checker *checker, Oid funcid, Node *call)
{
	Oid typid = call != NULL ? exprType(call) : get_func_rettype(funcid);
	TupleDesc desc = NULL;

	if (typid == RECORDOID && call != NULL)
		get_expr_result_type(call, NULL, &desc);
	else if (typid == RECORDOID)
		get_func_result_type(funcid, NULL, &desc);
	if (desc != NULL)
		return tuple_type(checker, desc);
	if (call != NULL)
		return result_type(checker, typid, exprTypmod(call), exprCollation(call));
	if (get_typtype(typid) == TYPTYPE_PSEUDO)
		return plain_type(typid);
	return result_type(checker, typid, -1, get_typcollation(typid));
}

ValueType *
with_aliases(const ValueType *type, Definition *aliases)
{
	TypeNotes *notes = palloc(sizeof(TypeNotes));

	*notes = *type_notes(type);
	notes->aliases = aliases;
	if (aliases == NULL)
		notes->type.kept = NIL;
	return &notes->type;
}

bool
keeps_anything(const ValueType *type)
{
	ListCell *cell;

	check_stack_depth();
	foreach(cell, type->fields)
	{
		if (keeps_anything(((RecordField *) lfirst(cell))->type))
			return true;
	}
	return type->kept != NIL;
}

bool
can_be_hashed(const ValueType *type)
{
	ListCell *cell;

	check_stack_depth();
	if (type->typid == RECORDARRAYOID)
		return !type->unhashable;
	if (OidIsValid(type->typid))
		return OidIsValid(lookup_type_cache(type->typid, TYPECACHE_HASH_PROC)->hash_proc);
	foreach(cell, type->fields)
	{
		if (!can_be_hashed(((RecordField *) lfirst(cell))->type))
			return false;
	}
	return true;
}

/* For values that are merged with others, or told apart by comparing them. */
ValueType *
without_kept(ValueType *type)
{
	Definition *aliases = NULL;
	Definition **end = &aliases;
	ValueType *bare;
	ListCell *cell;

	if (!keeps_anything(type))
		return type;
	for (Definition *alias = type_notes(type)->aliases; alias != NULL; alias = alias->next)
	{
		if ((alias->term->reads & READS_KEPT) != 0)
			continue;
		*end = memcpy(palloc(sizeof(Definition)), alias, sizeof(Definition));
		(*end)->term = copy_term(alias->term);
		(*end)->term->type = without_kept(alias->term->type);
		end = &(*end)->next;
	}
	*end = NULL;

	bare = with_aliases(type, aliases);
	bare->kept = NIL;
	bare->fields = list_copy(type->fields);
	foreach(cell, bare->fields)
	{
		RecordField *field = lfirst(cell) =
			memcpy(palloc(sizeof(RecordField)), lfirst(cell), sizeof(RecordField));

		field->type = without_kept(field->type);
	}
	return bare;
}

/* The type under which a value is passed to the server's functions. */
Oid
sql_type(const ValueType *type)
{
	if (OidIsValid(type->typid))
		return type->typid;
	return type->kind == VALUE_VOID ? VOIDOID : RECORDOID;
}

/* InvalidOid unless the type is an array or a domain over one. */
Oid
array_element_type(const ValueType *type)
{
	return type->kind == VALUE_SCALAR ? get_base_element_type(type->typid) : InvalidOid;
}

bool
is_integer_type(Oid typid)
{
	return typid == INT2OID || typid == INT4OID || typid == INT8OID;
}

bool
is_json_type(Oid typid)
{
	if (typid != JSONBOID)
		typid = getBaseType(typid);
	return typid == JSONBOID || typid == JSONOID;
}

static void
append_type(StringInfo out, const ValueType *type, QueryCardinality cardinality)
{
	ListCell *cell;

	check_stack_depth();
	if (cardinality != CARDINALITY_SINGULAR)
		appendStringInfoString(out, cardinality == CARDINALITY_PLURAL ? "Seq{" : "Opt{");
	switch (type->kind)
	{
		case VALUE_VOID:
			appendStringInfoString(out, "Void");
			break;
		case VALUE_SCALAR:
			appendStringInfoString(out, type->typmod >= 0
											? format_type_with_typemod(type->typid, type->typmod)
											: format_type_be(type->typid));
			break;
		case VALUE_ENTITY:
			appendStringInfoString(out, quote_rabbit_name(type->class->name));
			break;
		case VALUE_RECORD:
			appendStringInfoChar(out, '<');
			foreach(cell, type->fields)
			{
				RecordField *field = lfirst(cell);

				appendStringInfo(out, "%s%s: ", foreach_current_index(cell) > 0 ? ", " : "",
								 quote_rabbit_name(field->name));
				append_type(out, field->type, field->cardinality);
			}
			appendStringInfoChar(out, '>');
			break;
	}
	if (cardinality != CARDINALITY_SINGULAR)
		appendStringInfoChar(out, '}');
}

char *
format_value_type(const ValueType *type, QueryCardinality cardinality)
{
	StringInfoData out;

	initStringInfo(&out);
	append_type(&out, type, cardinality);
	return out.data;
}

/* For a message, which has no room for a large record. */
char *
type_label(const ValueType *type)
{
	if (type->kind == VALUE_RECORD && type_notes(type)->size > 8)
		return pstrdup("record");
	return format_value_type(type, CARDINALITY_SINGULAR);
}

static bool
has_ordering(Oid typid)
{
	return OidIsValid(lookup_type_cache(typid, TYPECACHE_LT_OPR)->lt_opr);
}

/* Why values of the type cannot be ordered, or NULL if they can. */
static char *
obstacle_to_ordering(const ValueType *type, bool *plural)
{
	ListCell *cell;

	check_stack_depth();
	if (type->kind == VALUE_SCALAR && !has_ordering(type->typid))
		return psprintf("Type %s has no default ordering.", format_type_be(type->typid));
	if (type->kind == VALUE_ENTITY && type->class->compared == NIL)
	{
		for (int i = 0; i < type->class->ncolumns; i++)
		{
			ClassColumn *column = &type->class->columns[i];

			if (!has_ordering(column->typid))
				return psprintf("It has no primary key, and its column \"%s\" is of type %s, which "
								"has no default ordering.",
								column->name, format_type_be(column->typid));
		}
	}
	foreach(cell, type->fields)
	{
		RecordField *field = lfirst(cell);
		char *obstacle;

		*plural = field->cardinality == CARDINALITY_PLURAL;
		obstacle = *plural ? psprintf("The field \"%s\" is plural.", field->name)
						   : obstacle_to_ordering(field->type, plural);
		if (obstacle != NULL)
			return obstacle;
	}
	return NULL;
}

void
require_comparable(Checker *checker, const Term *term, const char *user)
{
	bool plural = false;
	char *obstacle = obstacle_to_ordering(term->type, &plural);

	if (term->type->kind == VALUE_SCALAR && !OidIsValid(term->type->collation) &&
		type_is_collatable(term->type->typid))
		ereport(ERROR, errcode(ERRCODE_INDETERMINATE_COLLATION),
				errmsg("%s cannot tell which collation to use", user),
				errdetail("The value is made of text in different collations."),
				errhint("Choose one with collate(x, \"C\")."), term_position(checker, term));
	if (obstacle == NULL)
		return;
	ereport(ERROR, errcode(plural ? ERRCODE_DATATYPE_MISMATCH : ERRCODE_UNDEFINED_FUNCTION),
			errmsg("%s cannot compare values of type %s", user, type_label(term->type)),
			errdetail_internal("%s", obstacle),
			term->type->kind == VALUE_SCALAR
				? errhint("Cast it to a type that has one, as in %s::%s.", term_label(term, "key"),
						  term->type->typid == JSONOID ? "jsonb" : "text")
				: errhint("Compare some of its attributes instead."),
			term_position(checker, term));
}
