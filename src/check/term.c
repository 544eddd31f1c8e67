/*
 * term.c
 *	  Building Terms, within the limit on a query's size.
 */
#include "postgres.h"

#include "bounds.h"
#include "check/names.h"
#include "check/pending.h"
#include "check/term.h"
#include "check/types.h"

/* Unused aliases and discarded attempts are work too, so allow more than the query may keep. */
#define MAX_WORK (4 * (int64) MAX_QUERY_NODES)

/* A message quotes no longer a path than this. */
#define MAX_LABEL_STEPS 6

static void
report_too_large(Checker *checker)
{
	ereport(ERROR, errcode(ERRCODE_STATEMENT_TOO_COMPLEX), errmsg("query is too large"),
			errdetail("With its aliases and functions written out, it has more than %d parts.",
					  MAX_QUERY_NODES),
			errhint("An alias is written out at each use; a field of select or a parameter of "
					"given is not."),
			node_position(checker, checker->at));
}

void
count_work(Checker *checker, int size)
{
	checker->work += size;
	if (checker->work > MAX_WORK)
		report_too_large(checker);
}

void
grow_term(Checker *checker, Term *term, int size)
{
	if (size > MAX_QUERY_NODES - term->size)
		report_too_large(checker);
	term->size += size;
}

Term *
new_term(Checker *checker, QueryKind kind, ValueType *type, QueryCardinality cardinality)
{
	Term *term = palloc0(sizeof(Term));

	count_work(checker, 1);
	term->query = palloc0(sizeof(TypedQuery));
	term->query->kind = kind;
	term->query->location = checker->at->location;
	term->query->type = term->type = type;
	term->query->cardinality = term->cardinality = cardinality;
	term->size = 1;
	term->syntax = checker->at;
	return term;
}

/* A node whose outputs are some of the outputs of "arg". */
Term *
wrap_term(Checker *checker, QueryKind kind, Term *arg, QueryCardinality cardinality)
{
	Term *term = new_term(checker, kind, arg->type, cardinality);

	add_argument(checker, term, arg);
	return named_after(term, arg);
}

/* For a term whose kind keeps the flow from its arguments. */
Term *
hide_flow(Term *term)
{
	term->reads &= ~(READS_MEMBERS | READS_ORDER);
	return term;
}

Term *
copy_term(const Term *term)
{
	Term *copy = palloc(sizeof(Term));

	*copy = *term;
	return copy;
}

/* A pending term that no context has given a type gets its default one. */
TypedQuery *
term_query(Checker *checker, Term *term)
{
	if (term->query == NULL)
	{
		term->query = give_type(checker, term, term->type->typid, term->type->typmod)->query;
		term->query->type = term->type;
	}
	return term->query;
}

void
add_argument(Checker *checker, Term *term, Term *arg)
{
	grow_term(checker, term, arg->size);
	term->reads |= arg->reads;
	term->query->args = lappend(term->query->args, term_query(checker, arg));
}

void
add_key(Checker *checker, Term *term, Term *key, bool descending)
{
	TypedKey *typed = palloc(sizeof(TypedKey));

	grow_term(checker, term, key->size);
	term->reads |= key->reads;
	typed->query = term_query(checker, key);
	typed->descending = descending;
	term->query->keys = lappend(term->query->keys, typed);
}

Term *
compose_terms(Checker *checker, Term *left, Term *right)
{
	Term *term =
		new_term(checker, QUERY_COMPOSE, right->type, Max(left->cardinality, right->cardinality));

	add_argument(checker, term, left);
	add_argument(checker, term, right);
	term->name = right->name;
	term->step_before = right->step_before != NULL ? right->step_before : left->name;
	term->is_condition = right->is_condition;
	term->direction = right->direction;
	term->descending = right->descending;
	return term;
}

Term *
here_term(Checker *checker, ValueType *input)
{
	return new_term(checker, QUERY_HERE, input, CARDINALITY_SINGULAR);
}

Term *
column_term(Checker *checker, EntityClass *class, int index)
{
	ClassColumn *column = &class->columns[index];
	Term *term = new_term(checker, QUERY_COLUMN,
						  stored_type(checker, column->typid, column->typmod, column->collation),
						  column_cardinality(column));

	term->query->index = type_notes(term->type)->column = index;
	type_notes(term->type)->owner = class;
	term->name = column->name;
	return term;
}

Term *
kept_term(Checker *checker, ValueType *type, int place)
{
	RecordField *kept = list_nth(type->kept, place);
	Term *term = new_term(checker, QUERY_FIELD, kept->type, kept->cardinality);

	term->query->index = kept_index(place);
	term->reads = READS_KEPT;
	return term;
}

Term *
field_term(Checker *checker, ValueType *record, int index)
{
	RecordField *field = list_nth(record->fields, index);
	Term *term = new_term(checker, QUERY_FIELD, field->type, field->cardinality);

	term->query->index = index;
	term->name = field->name;
	term->descending = field->descending;
	return term;
}

Term *
named_after(Term *term, const Term *source)
{
	term->name = source->name;
	term->step_before = source->step_before;
	return term;
}

/* For use in ereport(): puts the caret at the node's own token. */
int
node_position(Checker *checker, const SyntaxNode *node)
{
	return parser_errposition(checker->body->pstate, node->location);
}

/* Likewise, at the start of the term's text. */
int
term_position(Checker *checker, const Term *term)
{
	const SyntaxNode *node = term->syntax;

	while (node->args != NIL && syntax_arg(node, 0)->location < node->location)
		node = syntax_arg(node, 0);
	return node_position(checker, node);
}

static const char *
path_label(const SyntaxNode *node, int steps_left)
{
	const char *left;

	if (node->kind == SYNTAX_NAME)
		return quote_rabbit_name(node->text);
	if (node->kind != SYNTAX_COMPOSE || steps_left == 0 || syntax_arg(node, 1)->kind != SYNTAX_NAME)
		return NULL;
	left = path_label(syntax_arg(node, 0), steps_left - 1);
	return left != NULL ? psprintf("%s.%s", left, path_label(syntax_arg(node, 1), 0)) : NULL;
}

/* For a hint: the node's text if it is a plain path. */
const char *
node_label(const SyntaxNode *node, const char *otherwise)
{
	const char *label = path_label(node, MAX_LABEL_STEPS);

	return label != NULL ? label : otherwise;
}

const char *
term_label(const Term *term, const char *otherwise)
{
	return node_label(term->syntax, otherwise);
}
