/*
 * unify.c
 *	  Finding the type that several queries have in common, and converting a query to it.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "parser/parse_coerce.h"
#include "parser/parse_collate.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "check/integrality.h"
#include "check/links.h"
#include "check/lists.h"
#include "check/pending.h"
#include "check/template.h"
#include "check/term.h"
#include "check/types.h"
#include "check/unify.h"

static ValueType *common_of_types(Checker *checker, List *types);

/* Apart from type modifiers, collations and the cardinalities of fields. */
bool
same_type(const ValueType *a, const ValueType *b)
{
	ListCell *left;
	ListCell *right;

	check_stack_depth();
	if (a == b)
		return true;
	if (a->kind != b->kind || a->typid != b->typid ||
		list_length(a->fields) != list_length(b->fields))
		return false;
	forboth(left, a->fields, right, b->fields)
	{
		RecordField *x = lfirst(left);
		RecordField *y = lfirst(right);

		if (strcmp(x->name, y->name) != 0 || !same_type(x->type, y->type))
			return false;
	}
	return true;
}

/*
 * For each field of "target", the index of the field of "record" that fills it: the one of its
 * name, else the first that is left over. They have as many fields as each other.
 */
static int *
match_fields(const ValueType *record, const ValueType *target)
{
	int count = list_length(target->fields);
	int *sources = palloc(sizeof(int) * count);
	bool *taken = palloc0(sizeof(bool) * count);
	int spare = 0;

	for (int i = 0; i < count; i++)
	{
		const char *name = ((RecordField *) list_nth(target->fields, i))->name;

		CHECK_FOR_INTERRUPTS();
		sources[i] = -1;
		for (int step = 0; step < count && sources[i] < 0; step++)
		{
			int j = (i + step) % count;

			if (!taken[j] && strcmp(((RecordField *) list_nth(record->fields, j))->name, name) == 0)
			{
				sources[i] = j;
				taken[j] = true;
			}
		}
	}
	for (int i = 0; i < count; i++)
	{
		if (sources[i] >= 0)
			continue;
		while (taken[spare])
			spare++;
		sources[i] = spare++;
	}
	return sources;
}

static ValueType *
common_scalar(Checker *checker, List *types)
{
	ParseState *pstate = checker->body->pstate;
	List *samples = NIL;
	ListCell *cell;
	Oid typid;
	Oid collation;
	Oid chosen = InvalidOid;
	bool collated = false;
	bool whole = true;
	ValueType *common;

	foreach(cell, types)
	{
		ValueType *type = lfirst(cell);

		collated |= !type->untyped && OidIsValid(type->collation);
		whole &= type_is_whole(type);
		chosen = type_notes(type)->collated ? type->collation : chosen;
		samples = lappend(samples, type->untyped
									   ? makeNullConst(UNKNOWNOID, -1, InvalidOid)
									   : makeNullConst(type->typid, type->typmod, type->collation));
	}
	typid = select_common_type(pstate, samples, NULL, NULL);
	if (!OidIsValid(typid) || !verify_common_type(typid, samples))
		return NULL;

	/* Where collations conflict there is none, and the values cannot be ordered. */
	collation = get_typcollation(typid);
	if (OidIsValid(collation) && collated)
		collation = OidIsValid(chosen) ? chosen : select_common_collation(pstate, samples, true);
	common = scalar_type(typid, select_common_typmod(pstate, samples, typid), collation);
	type_notes(common)->whole = whole;
	type_notes(common)->collated = OidIsValid(chosen);
	return common;
}

static ValueType *
common_record(Checker *checker, List *types)
{
	ValueType *first = linitial(types);
	List *matches = NIL;
	List *fields = NIL;
	bool stored_alike = OidIsValid(first->typid);
	ListCell *cell;

	foreach(cell, types)
	{
		ValueType *type = lfirst(cell);

		if (list_length(type->fields) != list_length(first->fields))
			return NULL;
		count_work(checker, list_length(type->fields));
		stored_alike &= type->typid == first->typid;
		matches = lappend(matches, match_fields(type, first));
	}
	if (stored_alike)
		return with_aliases(first, NULL);

	foreach(cell, first->fields)
	{
		RecordField *result = new_field(((RecordField *) lfirst(cell))->name, NULL, 0);
		List *field_types = NIL;
		ListCell *type;
		ListCell *match;

		forboth(type, types, match, matches)
		{
			RecordField *field = list_nth(((ValueType *) lfirst(type))->fields,
										  ((int *) lfirst(match))[foreach_current_index(cell)]);

			field_types = lappend(field_types, field->type);
			result->cardinality = Max(result->cardinality, field->cardinality);
		}
		result->type = common_of_types(checker, field_types);
		if (result->type == NULL)
			return NULL;
		fields = lappend(fields, result);
	}
	return record_type(checker, fields);
}

/* "with_null" says that null is beside them. */
static ValueType *
common_of_present(Checker *checker, List *types, bool with_null)
{
	ValueType *first = linitial(types);
	bool identical = true;
	bool untyped = true;
	ListCell *cell;

	/* As in SQL, null beside a domain makes its base type, for the domain may forbid NULL. */
	if (with_null && first->kind == VALUE_SCALAR && get_typtype(first->typid) == TYPTYPE_DOMAIN)
		types = lappend(list_copy(types), untyped_type(false));

	foreach(cell, types)
	{
		ValueType *type = lfirst(cell);

		if (type->kind != first->kind || type->class != first->class)
			return NULL;
		identical &= type == first;
		untyped &= type->untyped;
	}
	if (identical)
		return first;
	if (untyped)
		return untyped_type(false);
	if (first->kind == VALUE_SCALAR)
		return common_scalar(checker, types);
	if (first->kind == VALUE_RECORD)
		return common_record(checker, types);
	return with_aliases(first, NULL);
}

/*
 * A guess counts if it goes with the rest. But double precision is what the server guesses for
 * any number, and would leave the others without "%" or a rounding to places.
 */
static ValueType *
common_of_types(Checker *checker, List *types)
{
	List *present = NIL;
	List *guesses = NIL;
	ValueType *common = NULL;
	ListCell *cell;

	check_stack_depth();
	foreach(cell, types)
	{
		ValueType *type = lfirst(cell);

		if (!type_notes(type)->always_missing)
			present = lappend(present, type);
		else if (!type->untyped && type->typid != FLOAT8OID)
			guesses = lappend(guesses, type);
	}
	if (present == NIL)
		return guesses != NIL ? linitial(guesses) : untyped_type(true);
	if (guesses != NIL)
		common = common_of_present(checker, list_concat_copy(present, guesses), true);
	if (common == NULL)
		common = common_of_present(checker, present, list_length(present) < list_length(types));
	return common;
}

/* NULL if there is none. */
ValueType *
common_type(Checker *checker, List *terms)
{
	List *types = NIL;
	ValueType *common;
	ListCell *cell;

	foreach(cell, terms)
		types = lappend(types, ((Term *) lfirst(cell))->type);
	common = common_of_types(checker, types);
	return common != NULL ? without_kept(common) : NULL;
}

/* Blames the first term that does not go with the first typed one. */
static void
report_mismatch(Checker *checker, List *terms, const char *user)
{
	Term *first = linitial(terms);
	Term *other = llast(terms);
	ListCell *cell;

	for_each_from(cell, terms, 1)
	{
		Term *term = lfirst(cell);

		if (common_type(checker, list_make2(first, term)) == NULL)
		{
			other = term;
			break;
		}
		if (first->type->untyped && !term_is_missing(term))
			first = term;
	}
	ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
			errmsg("%s needs values of one type, not %s and %s", user, type_label(first->type),
				   type_label(other->type)),
			first->type->kind == VALUE_SCALAR && other->type->kind == VALUE_SCALAR
				? errhint("Cast one of them, as in %s::text.",
						  term_label(other->type->typid == TEXTOID ? first : other, "x"))
				: errhint("Use select to give both the same fields."),
			term_position(checker, other));
}

/* The terms, with the text literals read as the composite type that another of them has. */
List *
literals_as_composites(Checker *checker, List *terms)
{
	Oid composite = InvalidOid;
	ListCell *cell;

	foreach(cell, terms)
	{
		ValueType *type = ((Term *) lfirst(cell))->type;

		if (type->kind == VALUE_RECORD && OidIsValid(type->typid))
			composite = type->typid;
	}
	if (!OidIsValid(composite))
		return terms;
	terms = list_copy(terms);
	foreach(cell, terms)
	{
		Term *term = lfirst(cell);

		if (term_is_untyped(term) && !term_is_missing(term))
			lfirst(cell) = give_type(checker, term, composite, -1);
	}
	return terms;
}

/* Converts the terms to their common type, which it returns. */
ValueType *
unify_terms(Checker *checker, List **terms, const char *user)
{
	ValueType *type;
	List *retried = NIL;
	List *converted = NIL;
	ListCell *cell;

	if (*terms == NIL)
		return untyped_type(true);
	*terms = keys_as_rows(checker, literals_as_composites(checker, *terms));
	type = common_type(checker, *terms);

	if (type == NULL)
	{
		foreach(cell, *terms)
			retried = lappend(retried, list_without_jsonb(lfirst(cell)));
		type = common_type(checker, retried);
	}
	if (type == NULL && *terms != NIL)
		report_mismatch(checker, *terms, user);
	foreach(cell, retried != NIL ? retried : *terms)
		converted = lappend(converted, conform_term(checker, lfirst(cell), type));
	*terms = converted;
	return type;
}

/* Whether conform_term() can make the conversion without changing a field's cardinality. */
bool
can_conform(const ValueType *type, const ValueType *target)
{
	int *sources;
	ListCell *cell;

	check_stack_depth();
	if (type->kind != target->kind || type->class != target->class)
		return false;
	if (type->kind == VALUE_SCALAR)
		return can_coerce_type(1, &type->typid, &target->typid, COERCION_ASSIGNMENT);
	if (list_length(type->fields) != list_length(target->fields))
		return false;

	sources = match_fields(type, target);
	foreach(cell, target->fields)
	{
		RecordField *wanted = lfirst(cell);
		RecordField *field = list_nth(type->fields, sources[foreach_current_index(cell)]);

		if (field->cardinality > wanted->cardinality || !can_conform(field->type, wanted->type))
			return false;
	}
	return true;
}

static Term *
conform_record(Checker *checker, Term *record, ValueType *target)
{
	int *sources = match_fields(record->type, target);
	List *fields = NIL;
	List *values = NIL;
	Term *term;
	ListCell *cell;

	foreach(cell, target->fields)
	{
		RecordField *wanted = lfirst(cell);
		Term *value = field_term(checker, record->type, sources[foreach_current_index(cell)]);

		value = conform_term(checker, value, wanted->type);
		values = lappend(values, value);
		fields = lappend(fields, new_field(wanted->name, value->type, value->cardinality));
	}
	term = new_term(checker, QUERY_SELECT, record_type(checker, fields), record->cardinality);
	add_argument(checker, term, record);
	foreach(cell, values)
		add_argument(checker, term, lfirst(cell));
	return term;
}

/* The target is a common type that the term took part in, or one that can_conform() allows. */
Term *
conform_term(Checker *checker, Term *term, ValueType *target)
{
	Term *result;

	check_stack_depth();
	if (term_is_missing(term))
	{
		result = new_term(checker, QUERY_NULL, target, CARDINALITY_OPTIONAL);
		if (term_is_plural(term))
			result = wrap_term(checker, QUERY_APPEND, result, CARDINALITY_PLURAL);
	}
	else if (target->kind == VALUE_SCALAR && !target->untyped)
		result = cast_term(checker, term, target->typid, target->typmod, COERCION_ASSIGNMENT);
	else if (target->kind == VALUE_RECORD && !same_type(term->type, target))
		result = conform_record(checker, term, target);
	else
		return term;

	result->syntax = term->syntax;
	return named_after(result, term);
}

static Node *
column_operand(Checker *checker, Template *template, Term *field, const RecordField *column,
			   CoercionContext context)
{
	const ValueType *type = column->type;

	if (term_is_plural(field))
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("the field \"%s\" is plural, and \"%s\" holds one value", field->name,
					   column->name),
				errhint("Make one value of it with array_agg or jsonb_agg."),
				node_position(checker, checker->at));
	if (term_is_missing(field))
		return (Node *) makeNullConst(getBaseType(type->typid), -1, type->collation);
	field = cast_term(checker, field, type->typid, type->typmod, context);
	return template_operand(checker, template, field);
}

/* A record that the query builds, as a value of a composite type or of a domain over one. */
Term *
record_as_composite(Checker *checker, Term *record, Oid typid, CoercionContext context)
{
	ValueType *target = stored_type(checker, getBaseType(typid), -1, InvalidOid);
	RowExpr *row = makeNode(RowExpr);
	Template template = {0};
	int *sources;
	Term *term;
	ListCell *cell;

	check_stack_depth();
	if (list_length(record->type->fields) != list_length(target->fields))
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("the record does not fit type %s", format_type_be(typid)),
				errdetail("The number of fields is %d in the record, and %d in the type.",
						  list_length(record->type->fields), list_length(target->fields)),
				term_position(checker, record));

	sources = match_fields(record->type, target);
	foreach(cell, target->fields)
	{
		Term *field = field_term(checker, record->type, sources[foreach_current_index(cell)]);

		row->args =
			lappend(row->args, column_operand(checker, &template, field, lfirst(cell), context));
	}
	row->row_typeid = target->typid;
	row->location = -1;

	term = template_term(checker, QUERY_SCALAR, &template, (Node *) row);
	term = compose_terms(checker, record, cast_term(checker, term, typid, -1, context));
	term->syntax = record->syntax;
	return named_after(term, record);
}

/* The server converts every argument but a built record, whose fields it cannot see. */
Term *
as_argument(Checker *checker, Term *term, Oid declared)
{
	if (term_is_built_record(term) && declared != RECORDOID && type_is_rowtype(declared))
		return record_as_composite(checker, term, declared, COERCION_ASSIGNMENT);
	return term;
}

Term *
require_boolean(Checker *checker, Term *term, const char *user)
{
	const char *label;
	bool value;

	term = list_without_jsonb(term);
	if (term->type->typid == BOOLOID)
		return term;
	if (term->pending != NULL && term->pending->text != NULL &&
		!parse_bool(term->pending->text, &value))
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("%s needs a boolean condition, not text", user),
				errhint("To allow several values, write x in [\"a\", \"b\"]."),
				term_position(checker, term));
	if (term_is_untyped(term) || term_is_missing(term) ||
		(term->type->kind == VALUE_SCALAR && getBaseType(term->type->typid) == BOOLOID))
		return conform_term(checker, term, plain_type(BOOLOID));

	label = term_label(term, "x");
	ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
			errmsg("%s needs a boolean condition, not %s", user,
				   term_is_plural(term) ? psprintf("a sequence of %s", type_label(term->type))
										: type_label(term->type)),
			term->type->kind == VALUE_SCALAR
				? errhint("Compare it with something, or write exists(%s) to ask if it is there.",
						  label)
				: errhint("Write exists(%s) to ask if there is one.", label),
			term_position(checker, term));
}

Term *
without_domain(Checker *checker, Term *term)
{
	if (term->type->kind != VALUE_SCALAR || get_typtype(term->type->typid) != TYPTYPE_DOMAIN)
		return term;
	return cast_term(checker, term, getBaseType(term->type->typid), -1, COERCION_IMPLICIT);
}
