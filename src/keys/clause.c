/*
 * clause.c
 *	  Parsing a key's clause with the server's grammar.
 */
#include "postgres.h"

#include "common/keywords.h"
#include "mb/pg_wchar.h"
#include "nodes/value.h"
#include "parser/parser.h"
#include "parser/scanner.h"

#include "compat.h"
#include "keys/keys.h"

#define PREFIX "ALTER TABLE t ADD "

static void
point_into_clause(void *clause)
{
	int position = geterrposition() - (int) strlen(PREFIX);

	errposition(0);
	if (position <= 0)
		return;
	internalerrposition(position);
	internalerrquery(clause);
}

static int
keyword_token(const char *keyword)
{
	return ScanKeywordTokens[ScanKeywordLookup(keyword, &ScanKeywords)];
}

/* The grammar has NOT VALID only for a foreign key, so it is cut off beforehand. */
static bool
cut_not_valid(char *statement)
{
	core_yy_extra_type extra;
	core_yyscan_t scanner = scanner_init(statement, &extra, &ScanKeywords, ScanKeywordTokens);
	core_YYSTYPE value;
	int tokens[3] = {0};
	YYLTYPE locations[3] = {0};

	while ((tokens[2] = core_yylex(&value, &locations[2], scanner)) != 0)
	{
		if (tokens[2] == ';')
			ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
					errmsg("a key is one clause, with no semicolon"),
					errposition(pg_mbstrlen_with_len(statement, locations[2]) + 1));
		for (int i = 0; i < 2; i++)
		{
			tokens[i] = tokens[i + 1];
			locations[i] = locations[i + 1];
		}
	}
	scanner_finish(scanner);
	if (tokens[0] != keyword_token("not") || tokens[1] != keyword_token("valid"))
		return false;
	statement[locations[0]] = '\0';
	return true;
}

/* NULL unless the statement adds one key, and does nothing else. */
static Constraint *
only_key(List *statements)
{
	AlterTableStmt *alter = castNode(AlterTableStmt, linitial_node(RawStmt, statements)->stmt);
	AlterTableCmd *command = linitial(alter->cmds);
	Constraint *key = (Constraint *) command->def;

	if (list_length(alter->cmds) != 1 || command->subtype != AT_AddConstraint ||
		clause_is_temporal(key))
		return NULL;
	if (key->contype == CONSTR_FOREIGN)
		return key;
	return (key->contype == CONSTR_PRIMARY || key->contype == CONSTR_UNIQUE) && key->keys != NIL
			   ? key
			   : NULL;
}

/* What says how to enforce the key, such as ON DELETE, means nothing here. */
Declaration *
parse_key_clause(const char *clause, RangeVar **target, bool *not_valid)
{
	ErrorContextCallback context = {error_context_stack, point_into_clause,
									unconstify(char *, clause)};
	char *statement = psprintf(PREFIX "%s", clause);
	Declaration *declaration = palloc0(sizeof(Declaration));
	Constraint *key;

	error_context_stack = &context;
	*not_valid = cut_not_valid(statement);
	key = only_key(raw_parser(statement, RAW_PARSE_DEFAULT));
	if (key == NULL)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("a key is one PRIMARY KEY, UNIQUE or FOREIGN KEY clause"),
				errhint("For example: FOREIGN KEY (customer_id) REFERENCES customer."),
				errposition((int) strlen(PREFIX) + 1));
	error_context_stack = context.previous;

	declaration->kind = key->contype;
	declaration->columns = key->contype == CONSTR_FOREIGN ? key->fk_attrs : key->keys;
	declaration->target_columns = key->pk_attrs;
	if (Max(list_length(declaration->columns), list_length(key->pk_attrs)) > INDEX_MAX_KEYS)
		ereport(ERROR, errcode(ERRCODE_TOO_MANY_COLUMNS),
				errmsg("a key cannot have more than %d columns", INDEX_MAX_KEYS));
	*target = key->pktable;
	return declaration;
}
