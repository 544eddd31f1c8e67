/*
 * records.c
 *	  The combinators that build records, and the names of their fields.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "miscadmin.h"

#include "catalog/scope.h"
#include "check/combinators.h"
#include "check/links.h"
#include "check/node.h"
#include "check/pitfalls.h"
#include "check/records.h"
#include "check/sequences.h"
#include "check/suggest.h"
#include "check/surroundings.h"
#include "check/template.h"
#include "check/term.h"
#include "check/types.h"

/* A cube has a set of totals for each subset of its keys. The server's CUBE stops here too. */
#define MAX_CUBE_KEYS 12

typedef struct NameUse
{
	const char *name;
	int wanted;		 /* by how many fields */
	int last_suffix; /* 0 while no field has the name, then 1, 2, ... */
	char status;
} NameUse;

#define SH_PREFIX name_uses
#define SH_ELEMENT_TYPE NameUse
#define SH_KEY_TYPE const char *
#define SH_KEY name
#define SH_HASH_KEY(table, key) hash_bytes((const unsigned char *) (key), (int) strlen(key))
#define SH_EQUAL(table, a, b) (strcmp(a, b) == 0)
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"
#include "nodes/makefuncs.h"

/* Valid until the next call. */
static NameUse *
name_use(name_uses_hash *uses, const char *name)
{
	bool found;
	NameUse *use = name_uses_insert(uses, name, &found);

	if (!found)
		use->wanted = use->last_suffix = 0;
	return use;
}

/* The name itself if it is free, else the first free one of name_2, name_3, ... */
static char *
claim_name(name_uses_hash *uses, char *name)
{
	char *candidate = name;

	while (name_use(uses, candidate)->last_suffix > 0)
		candidate = psprintf("%s_%d", name, ++name_use(uses, name)->last_suffix);
	name_use(uses, candidate)->last_suffix = 1;
	return candidate;
}

/* One field for each of the terms, which were written as "nodes". */
static List *
name_fields(Checker *checker, name_uses_hash *uses, List *nodes, List *terms)
{
	List *fields = NIL;
	List *clashing = NIL;
	ListCell *node_cell;
	ListCell *cell;

	forboth(cell, terms, node_cell, nodes)
	{
		SyntaxNode *node = lfirst(node_cell);
		Term *term = lfirst(cell);
		char *name = node->kind == SYNTAX_TAG ? node->text : term->name;

		if (name == NULL)
			name = psprintf("column%d", foreach_current_index(cell) + 1);
		if (node->kind == SYNTAX_TAG && claim_name(uses, name) != name)
			ereport(ERROR, errcode(ERRCODE_DUPLICATE_COLUMN),
					errmsg("two fields are tagged \"%s\"", name),
					errhint("Give one of them another tag."), node_position(checker, node));
		name_use(uses, name)->wanted++;
		fields = lappend(fields, new_field(name, term->type, term->cardinality));
	}

	/* A field whose name is its own keeps it, whatever the others are renamed to. */
	forboth(cell, fields, node_cell, nodes)
	{
		RecordField *field = lfirst(cell);

		if (((SyntaxNode *) lfirst(node_cell))->kind == SYNTAX_TAG)
			continue;
		if (name_use(uses, field->name)->wanted > 1)
			clashing = lappend_int(clashing, foreach_current_index(cell));
		else
			claim_name(uses, field->name);
	}
	foreach(cell, clashing)
	{
		RecordField *field = list_nth(fields, lfirst_int(cell));
		Term *term = list_nth(terms, lfirst_int(cell));

		if (term->name != NULL && term->step_before != NULL)
			field->name = psprintf("%s_%s", term->step_before, term->name);
		field->name = claim_name(uses, field->name);
	}
	return fields;
}

static Term *
record_term(Checker *checker, const char *built_by, QueryKind kind, Term *values, List *fields)
{
	ValueType *type = record_type(checker, fields);
	Term *term = new_term(checker, kind, type,
						  kind == QUERY_GROUP ? CARDINALITY_PLURAL : values->cardinality);

	type_notes(type)->built_by = built_by;
	type_notes(type)->built_from = values->type;
	add_argument(checker, term, values);
	return named_after(term, values);
}

static Term *
select_with_fields(Checker *checker, const char *built_by, Term *values, List *terms, List *fields)
{
	Term *term = record_term(checker, built_by, QUERY_SELECT, values, fields);
	ListCell *cell;
	ListCell *field;

	forboth(cell, terms, field, fields)
	{
		add_argument(checker, term, lfirst(cell));
		((RecordField *) lfirst(field))->descending = ((Term *) lfirst(cell))->descending;
	}
	return term;
}

static List *
numbered_fields(List *terms)
{
	List *fields = NIL;
	ListCell *cell;

	foreach(cell, terms)
	{
		Term *term = lfirst(cell);

		fields = lappend(fields, new_field(psprintf("column%d", list_length(fields) + 1),
										   term->type, term->cardinality));
	}
	return fields;
}

/* For a record that the user never sees. */
Term *
select_term(Checker *checker, Term *values, List *terms)
{
	return select_with_fields(checker, NULL, values, terms, numbered_fields(terms));
}

/* What "*" stands for. "node" asks for them. */
static List *
all_attributes(Checker *checker, const SyntaxNode *node, ValueType *type)
{
	List *terms = NIL;

	if (type->kind != VALUE_ENTITY && type->kind != VALUE_RECORD)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("%s needs an entity or a record, not %s", node->text, type_label(type)),
				node_position(checker, node));
	for (int i = 0; type->kind == VALUE_ENTITY && i < type->class->ncolumns; i++)
		terms = lappend(terms, column_term(checker, type->class, i));
	for (int i = 0; i < list_length(type->fields); i++)
		terms = lappend(terms, field_term(checker, type, i));
	return terms;
}

/* The place among the terms of the one with this name, or -1. Case counts only if it has to. */
static int
find_named(Checker *checker, List *terms, const char *name)
{
	List *spellings = NIL;
	int found = -1;
	ListCell *cell;

	CHECK_FOR_INTERRUPTS();
	foreach(cell, terms)
	{
		const char *candidate = ((Term *) lfirst(cell))->name;

		if (strcmp(candidate, name) == 0)
			return foreach_current_index(cell);
		if (!names_match(candidate, name, MATCH_CASE_BLIND))
			continue;
		spellings = lappend(spellings, pstrdup(quote_rabbit_name(candidate)));
		found = foreach_current_index(cell);
	}
	if (list_length(spellings) > 1)
		report_ambiguous_name(checker, name, spellings);
	return found;
}

/*
 * Puts the input's attributes in the place of the "*" in *nodes and *terms, each as if it had a
 * tag. A field with the tag of one of them moves to its place.
 */
static void
expand_star(Checker *checker, int star, ValueType *input, List **nodes, List **terms)
{
	SyntaxNode *written = list_nth(*nodes, star);
	List *attributes = all_attributes(checker, written, input);
	List *star_terms = list_copy(attributes);
	List *star_nodes = NIL;
	ListCell *cell;

	foreach(cell, attributes)
	{
		SyntaxNode *tag = palloc0(sizeof(SyntaxNode));

		*tag = (SyntaxNode){SYNTAX_TAG, written->location, .text = ((Term *) lfirst(cell))->name};
		star_nodes = lappend(star_nodes, tag);
	}
	for (int i = list_length(*nodes) - 1; i >= 0; i--)
	{
		SyntaxNode *node = list_nth(*nodes, i);
		int place = node->kind == SYNTAX_TAG ? find_named(checker, attributes, node->text) : -1;

		if (place < 0 || list_nth(star_terms, place) != list_nth(attributes, place))
			continue;
		lfirst(list_nth_cell(star_nodes, place)) = node;
		lfirst(list_nth_cell(star_terms, place)) = list_nth(*terms, i);
		*nodes = list_delete_nth_cell(*nodes, i);
		*terms = list_delete_nth_cell(*terms, i);
		star -= i < star;
	}
	*nodes = list_concat(list_concat(list_truncate(list_copy(*nodes), star), star_nodes),
						 list_copy_tail(*nodes, star + 1));
	*terms = list_concat(list_concat(list_truncate(list_copy(*terms), star), star_terms),
						 list_copy_tail(*terms, star + 1));
}

static Term *
select_fields(Checker *checker, const Call *call, Term *values, int first)
{
	List *nodes = list_copy_tail(call->syntax->args, first);
	name_uses_hash *uses = name_uses_create(CurrentMemoryContext, list_length(nodes), NULL);
	List *outer = checker->earlier_fields;
	List *terms = NIL;
	int star = -1;
	Term *term;
	ListCell *cell;

	checker->earlier_fields = NIL;
	foreach(cell, nodes)
	{
		SyntaxNode *node = lfirst(cell);

		if (node->kind == SYNTAX_STAR && star >= 0)
			ereport(ERROR, errcode(ERRCODE_DUPLICATE_COLUMN), errmsg("%s has * twice", call->name),
					node_position(checker, node));
		if (node->kind == SYNTAX_STAR)
			star = foreach_current_index(cell);
		terms = lappend(terms, node->kind == SYNTAX_STAR
								   ? values
								   : check_directed(checker, untagged(node), values->type));
		warn_of_directed_field(checker, llast(terms));
		checker->earlier_fields = lappend(checker->earlier_fields, node);
	}
	checker->earlier_fields = outer;
	if (star >= 0)
		expand_star(checker, star, values->type, &nodes, &terms);

	term = select_with_fields(checker, call->name, values, terms,
							  name_fields(checker, uses, nodes, terms));
	term->parts = first == 0 ? terms : NIL;
	return term;
}

static Term *
check_select(Checker *checker, const Call *call)
{
	Term *values = check_argument(checker, call, 0);
	Surroundings before = enter_argument(checker, call, values);
	Term *term = select_fields(checker, call, values, 1);

	leave(checker, before);
	return term;
}

/* Its fields have its own input, so "outer" looks through it. */
static Term *
check_record(Checker *checker, const Call *call)
{
	return select_fields(checker, call, here_term(checker, call->input), 0);
}

static Term *
check_without(Checker *checker, const Call *call)
{
	Term *values = check_argument(checker, call, 0);
	List *attributes = all_attributes(checker, call->syntax, values->type);
	List *terms = list_copy(attributes);
	List *fields = NIL;
	ListCell *cell;

	for_each_from(cell, call->syntax->args, 1)
	{
		SyntaxNode *node = lfirst(cell);
		int place = node->kind == SYNTAX_NAME ? find_named(checker, attributes, node->text) : -1;

		if (node->kind == SYNTAX_NAME && place < 0 &&
			!has_attribute(checker, values->type, node->text))
			report_unknown_name(checker, node, values->type);
		if (place < 0)
			ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
					errmsg("without takes only the names of columns or fields"),
					node->kind == SYNTAX_NAME
						? errdetail("\"%s\" is not among those that * gives.", node->text)
						: 0,
					node_position(checker, node));
		terms = list_delete_ptr(terms, list_nth(attributes, place));
	}
	if (terms == NIL)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH), errmsg("without leaves no fields"),
				node_position(checker, call->syntax));
	foreach(cell, terms)
	{
		Term *term = lfirst(cell);

		fields = lappend(fields, new_field(term->name, term->type, term->cardinality));
	}
	return select_with_fields(checker, call->name, values, terms, fields);
}

/* "fields" are those of the keys. */
static Term *
group_term(Checker *checker, const char *built_by, Term *values, List *keys, List *fields,
		   char *members)
{
	Term *term;
	ListCell *cell;

	foreach(cell, fields)
		((RecordField *) lfirst(cell))->type = without_kept(((RecordField *) lfirst(cell))->type);
	fields = lappend(fields, new_field(members, values->type, CARDINALITY_PLURAL));
	term = record_term(checker, built_by, QUERY_GROUP, values, fields);
	foreach(cell, keys)
		add_key(checker, term, lfirst(cell), ((Term *) lfirst(cell))->descending);
	if (list_length(keys) == 1)
		term->query->link = indexed_link_of_values(((Term *) linitial(keys))->type);
	return term;
}

/* For groups that the user never sees. */
Term *
plain_groups(Checker *checker, Term *values, List *keys)
{
	return group_term(checker, NULL, values, keys, numbered_fields(keys), "items");
}

/* group, rollup and cube. */
static Term *
check_group(Checker *checker, const Call *call)
{
	Term *values = check_argument(checker, call, 0);
	List *nodes = list_copy_tail(call->syntax->args, 1);
	name_uses_hash *uses = name_uses_create(CurrentMemoryContext, list_length(nodes) + 1, NULL);
	char *members = values->name;
	List *totals = NIL;
	List *keys;
	List *fields;
	Term *term;
	ListCell *cell;

	if (call->variant == TOTALS_CUBE && list_length(nodes) > MAX_CUBE_KEYS)
		ereport(ERROR, errcode(ERRCODE_TOO_MANY_COLUMNS),
				errmsg("cube is limited to %d keys", MAX_CUBE_KEYS),
				node_position(checker, call->syntax));
	keys = check_keys(checker, call, values, true);

	fields = name_fields(checker, uses, nodes, keys);
	foreach(cell, call->variant != TOTALS_NONE ? fields : NIL)
	{
		((RecordField *) lfirst(cell))->cardinality = CARDINALITY_OPTIONAL;
		totals = lappend(totals, new_field(NULL, plain_type(BOOLOID), CARDINALITY_SINGULAR));
	}
	if (members == NULL || name_use(uses, members)->last_suffix > 0)
		members = "items";

	term = group_term(checker, call->name, values, keys, fields, claim_name(uses, members));
	term->query->totals = call->variant;
	term->type->kept = totals;
	return term;
}

/* The index of the field that the term is, if that is a key of a group; else -1. */
int
group_key_index(const ValueType *input, const Term *term)
{
	const char *built_by = type_notes(input)->built_by;

	if (built_by == NULL ||
		(strcmp(built_by, "group") != 0 && strcmp(built_by, "rollup") != 0 &&
		 strcmp(built_by, "cube") != 0) ||
		term->query == NULL || term->query->kind != QUERY_FIELD ||
		term->query->index == list_length(input->fields) - 1)
		return -1;
	return Max(term->query->index, -1);
}

static Term *
check_grouping(Checker *checker, const Call *call)
{
	Term *key = check_argument(checker, call, 0);
	int index = group_key_index(call->input, key);
	Term *term;

	if (index >= 0 && strcmp(type_notes(call->input)->built_by, "group") == 0)
		return value_term(checker, (Expr *) makeBoolConst(false, false), CARDINALITY_SINGULAR);

	/* What "let" keeps has a name. */
	if (index < 0 || index >= list_length(call->input->kept) ||
		((RecordField *) list_nth(call->input->kept, index))->name != NULL)
		ereport(
			ERROR, errcode(ERRCODE_GROUPING_ERROR),
			errmsg("grouping needs a key field of a record that rollup or cube gives"),
			errdetail(
				"A select, or mixing such records with others, leaves no trace of which were totals."),
			term_position(checker, key));
	term = kept_term(checker, call->input, index);
	term->is_condition = true;
	return term;
}

/* clang-format off */
const Combinator record_combinators[] = {
	{"select", 2, MANY, check_select, 0, KEEPS_NAME, "p:select(field, name => field, ...)"},
	{"record", 1, MANY, check_record, 0, 0, "record(field, name => field, ...)"},
	{"group", 2, MANY, check_group, TOTALS_NONE, KEEPS_NAME, "p:group(key, ...)"},
	{"rollup", 2, MANY, check_group, TOTALS_ROLLUP, KEEPS_NAME, "p:rollup(key, ...)"},
	{"cube", 2, MANY, check_group, TOTALS_CUBE, KEEPS_NAME, "p:cube(key, ...)"},
	{"without", 2, MANY, check_without, 0, KEEPS_NAME | YIELDS, "p:without(name, ...)"},
	{"grouping", 1, 1, check_grouping, 0, YIELDS, "grouping(key)"},
	{NULL}
};
/* clang-format on */
