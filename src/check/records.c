/*
 * records.c
 *	  The combinators that build records, and the names of their fields.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"

#include "check/combinators.h"
#include "check/node.h"
#include "check/pitfalls.h"
#include "check/sequences.h"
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
record_term(Checker *checker, const Call *call, QueryKind kind, Term *values, List *fields)
{
	ValueType *type = record_type(checker, fields);
	Term *term = new_term(checker, kind, type,
						  kind == QUERY_GROUP ? CARDINALITY_PLURAL : values->cardinality);

	type_notes(type)->built_by = call->name;
	type_notes(type)->built_from = values->type;
	add_argument(checker, term, values);
	return named_after(term, values);
}

static Term *
select_fields(Checker *checker, const Call *call, Term *values, List *nodes)
{
	name_uses_hash *uses = name_uses_create(CurrentMemoryContext, list_length(nodes), NULL);
	List *outer = checker->earlier_fields;
	List *terms = NIL;
	Term *term;
	ListCell *cell;
	ListCell *field;

	checker->earlier_fields = NIL;
	foreach(cell, nodes)
	{
		terms = lappend(terms, check_directed(checker, untagged(lfirst(cell)), values->type));
		warn_of_directed_field(checker, llast(terms));
		checker->earlier_fields = lappend(checker->earlier_fields, lfirst(cell));
	}
	checker->earlier_fields = outer;

	term =
		record_term(checker, call, QUERY_SELECT, values, name_fields(checker, uses, nodes, terms));
	forboth(cell, terms, field, term->type->fields)
	{
		add_argument(checker, term, lfirst(cell));
		((RecordField *) lfirst(field))->descending = ((Term *) lfirst(cell))->descending;
	}
	return term;
}

static Term *
check_select(Checker *checker, const Call *call)
{
	return select_fields(checker, call, check_argument(checker, call, 0),
						 list_copy_tail(call->syntax->args, 1));
}

static Term *
check_record(Checker *checker, const Call *call)
{
	return select_fields(checker, call, here_term(checker, call->input), call->syntax->args);
}

/* group, rollup and cube. */
static Term *
check_group(Checker *checker, const Call *call)
{
	Term *values = check_argument(checker, call, 0);
	List *nodes = list_copy_tail(call->syntax->args, 1);
	name_uses_hash *uses = name_uses_create(CurrentMemoryContext, list_length(nodes) + 1, NULL);
	char *members = values->name;
	List *keys = NIL;
	List *fields;
	Term *term;
	ListCell *cell;

	if (call->variant == TOTALS_CUBE && list_length(nodes) > MAX_CUBE_KEYS)
		ereport(ERROR, errcode(ERRCODE_TOO_MANY_COLUMNS),
				errmsg("cube is limited to %d keys", MAX_CUBE_KEYS),
				node_position(checker, call->syntax));
	foreach(cell, nodes)
		keys = lappend(keys, check_key(checker, call, untagged(lfirst(cell)), values->type));

	fields = name_fields(checker, uses, nodes, keys);
	foreach(cell, call->variant != TOTALS_NONE ? fields : NIL)
		((RecordField *) lfirst(cell))->cardinality = CARDINALITY_OPTIONAL;
	if (members == NULL || name_use(uses, members)->last_suffix > 0)
		members = "items";
	fields =
		lappend(fields, new_field(claim_name(uses, members), values->type, CARDINALITY_PLURAL));

	term = record_term(checker, call, QUERY_GROUP, values, fields);
	term->query->totals = call->variant;
	foreach(cell, keys)
		add_key(checker, term, lfirst(cell), ((Term *) lfirst(cell))->descending);
	return term;
}

/* clang-format off */
const Combinator record_combinators[] = {
	{"select", 2, MANY, check_select, 0, KEEPS_NAME, "p:select(field, name => field, ...)"},
	{"record", 1, MANY, check_record, 0, 0, "record(field, name => field, ...)"},
	{"group", 2, MANY, check_group, TOTALS_NONE, KEEPS_NAME, "p:group(key, ...)"},
	{"rollup", 2, MANY, check_group, TOTALS_ROLLUP, KEEPS_NAME, "p:rollup(key, ...)"},
	{"cube", 2, MANY, check_group, TOTALS_CUBE, KEEPS_NAME, "p:cube(key, ...)"},
	{NULL}
};
/* clang-format on */
