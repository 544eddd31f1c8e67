/*
 * literals.c
 *	  Literals, and reading text as a value of some type.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "catalog/type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "parser/parse_coerce.h"
#include "parser/scansup.h"
#include "utils/builtins.h"
#include "utils/datetime.h"
#include "utils/lsyscache.h"

#include "check/literals.h"
#include "check/template.h"
#include "check/term.h"
#include "check/types.h"

/* Each use of a literal copies it, so a long one counts as several nodes. */
#define BYTES_PER_NODE 64

/* Typed as in SQL: integer, bigint or numeric. */
Const *
number_const(const char *text)
{
	A_Const number = {.type = T_A_Const, .location = -1};

	number.val.fval.type = T_Float;
	number.val.fval.fval = (char *) text;
	return make_const(NULL, &number);
}

Term *
pending_term(Checker *checker, ValueType *type, QueryCardinality cardinality)
{
	Term *term = palloc0(sizeof(Term));

	term->pending = palloc0(sizeof(Pending));
	term->pending->location = checker->at->location;
	term->pending->in_branch = checker->in_branch;
	term->type = type;
	term->cardinality = cardinality;
	term->size = 1;
	term->syntax = checker->at;
	term->constant = true;
	return term;
}

/* The result of a call that is missing whatever it means. If it is plural, it is still no list. */
Term *
missing_result(Checker *checker, QueryCardinality cardinality)
{
	Term *term = pending_term(checker, untyped_type(true), Max(cardinality, CARDINALITY_OPTIONAL));

	term_query(checker, term);
	term->pending = NULL;
	return term;
}

Term *
check_literal(Checker *checker, SyntaxNode *node)
{
	ParseCallbackState position;
	Const *constant;
	Term *term;

	if (node->kind == SYNTAX_NULL)
		return pending_term(checker, untyped_type(true), CARDINALITY_OPTIONAL);
	if (node->kind == SYNTAX_BOOLEAN)
		return value_term(checker, (Expr *) makeBoolConst(strcmp(node->text, "true") == 0, false),
						  CARDINALITY_SINGULAR);
	if (node->kind == SYNTAX_STRING)
	{
		term = pending_term(checker, untyped_type(false), CARDINALITY_SINGULAR);
		term->pending->text = node->text;
		grow_term(checker, term, (int) (strlen(node->text) / BYTES_PER_NODE));
		return term;
	}
	setup_parser_errposition_callback(&position, checker->body->pstate, node->location);
	constant = number_const(node->text);
	cancel_parser_errposition_callback(&position);
	return value_term(checker, (Expr *) constant, CARDINALITY_SINGULAR);
}

static bool
is_date_or_time(Oid typid)
{
	return TypeCategory(typid) == TYPCATEGORY_DATETIME;
}

/* Its offset from UTC, unless one is written, is that of the day when it is read. */
static bool
is_zoned_time(Oid typid)
{
	return typid == TIMETZOID;
}

/* "today" and the like are read when the query runs, which may be long after it is compiled. */
bool
depends_on_clock(const char *text, Oid typid)
{
	static const char *const words[] = {"now", "today", "tomorrow", "yesterday"};

	if (!type_contains(typid, is_date_or_time))
		return false;
	for (; *text != '\0'; text++)
	{
		for (int i = 0; i < (int) lengthof(words); i++)
		{
			if (pg_strncasecmp(text, words[i], strlen(words[i])) == 0)
				return true;
		}
	}
	return type_contains(typid, is_zoned_time);
}

static bool
spells_interval(const char *text)
{
	char *fields[MAXDATEFIELDS];
	int kinds[MAXDATEFIELDS];
	char buffer[MAXDATELEN + MAXDATEFIELDS];
	struct pg_itm_in parts;
	int count;
	int kind;

	return ParseDateTime(text, buffer, sizeof(buffer), fields, kinds, MAXDATEFIELDS, &count) == 0 &&
		   DecodeInterval(fields, kinds, count, INTERVAL_FULL_RANGE, &kind, &parts) == 0;
}

/* As in SQL, the text in now() - "1 year" is taken for a second moment. */
static void
hint_at_interval(void *text)
{
	errhint("For a length of time, write interval \"%s\".", (const char *) text);
}

Term *
read_text(Checker *checker, const Pending *literal, Oid typid, int32 typmod)
{
	ParseState *pstate = checker->body->pstate;
	Const *unknown =
		makeConst(UNKNOWNOID, -1, InvalidOid, -2, CStringGetDatum(literal->text), false, false);
	ErrorContextCallback hint = {error_context_stack, hint_at_interval, literal->text};
	Template template = {0};
	Node *value;

	if (checker->at->kind == SYNTAX_OPERATOR && strcmp(checker->at->text, "-") == 0 &&
		is_date_or_time(typid) && spells_interval(literal->text))
		error_context_stack = &hint;
	unknown->location = literal->location;
	value = coerce_type(pstate, (Node *) unknown, UNKNOWNOID, typid, typmod, COERCION_IMPLICIT,
						COERCE_IMPLICIT_CAST, -1);
	error_context_stack = hint.previous;
	if (depends_on_clock(literal->text, typid))
	{
		Const *text = makeConst(TEXTOID, -1, DEFAULT_COLLATION_OID, -1,
								CStringGetTextDatum(literal->text), false, false);

		value = coerce_type(pstate, (Node *) text, TEXTOID, typid, -1, COERCION_EXPLICIT,
							COERCE_EXPLICIT_CAST, -1);
	}
	if (type_contains(typid, is_object_name_type))
		depend_on_every_name(checker->catalog);
	return template_term(checker, QUERY_SCALAR, &template, value);
}

/* Whether the text starts as an array, a JSON array or a JSON object does. */
bool
spells_document(const char *text, size_t length)
{
	for (; length > 0 && scanner_isspace(*text); length--)
		text++;
	return length > 0 && (*text == '{' || *text == '[');
}
