/*
 * mistakes.c
 *	  Syntax errors, and a guess at what the writer meant.
 *
 * Most mistakes are habits from SQL. A guess only chooses the hint.
 */
#include "postgres.h"

#include "mb/pg_wchar.h"

#include "syntax/characters.h"
#include "syntax/token.h"

#define MAX_EXCERPT_BYTES 60

typedef struct SqlHabit
{
	const char *const words[6];
	const char *hint;
} SqlHabit;

static const char *const sql_commands[] = {"select", "with",	"table",  "values", "from",
										   "insert", "update",	"delete", "create", "drop",
										   "alter",	 "explain", NULL};

/* Words that follow an operand in SQL. */
static const SqlHabit infix_habits[] = {
	{{"where", "having"}, "Keep some of the values with p:filter(condition)."},
	{{"order"}, "Sort with p:sort(key) or p:sort(key:desc)."},
	{{"asc", "desc"}, "A direction follows a colon: sort(salary:desc)."},
	{{"group"}, "Group with p:group(key)."},
	{{"limit", "offset", "fetch"}, "Keep part of a sequence with p:skip(m):take(n)."},
	{{"as"}, "Name a field with name => query, and cast with query::type."},
	{{"isnull", "notnull"}, "Test for a missing value with x is null or x is not null."},
	{{"is", "like", "ilike", "between"},
	 "This test does not chain with a comparison; add brackets."},
	{{"collate"}, "Choose a collation with collate(x, \"C\")."},
	{{"from"},
	 "Start with the table, as in p:select(a, b). A function's arguments are "
	 "separated by commas, as in substring(x, 2, 3)."},
	{{"join", "left", "inner"}, "Follow a foreign key with a dot: employee.department.name."},
	{{"union", "intersect", "except"},
	 "Write union(p, q), intersect(p, q) or except(p, q). For UNION ALL, write append(p, q)."},
	{{"over"}, "Aggregate over neighbouring values with around or before: sum(before.salary)."},
	{{"when", "then", "else"}, "Choose between values with if(condition, a, b)."},
};

/* Words that precede one. */
static const SqlHabit prefix_habits[] = {
	{{"distinct"}, "Drop repeated values with unique(p)."},
	{{"case"}, "Choose between values with if(condition, a, b)."},
	{{"array"}, "A list needs only its brackets: [1, 2]."},
};

int
source_errposition(const char *source, int location)
{
	return errposition(pg_mbstrlen_with_len(source, location) + 1);
}

char *
source_excerpt(const char *source, int location, int length)
{
	const char *start = source + location;
	int kept = 0;

	while (kept < length && kept < MAX_EXCERPT_BYTES)
		kept += read_character(start + kept).length;
	return psprintf("%s%s", pnstrdup(start, kept), kept < length ? "..." : "");
}

static const char *
find_habit(const SqlHabit *habits, size_t count, const Token *token)
{
	for (size_t i = 0; i < count; i++)
	{
		if (token_is_one_of(token, habits[i].words))
			return habits[i].hint;
	}
	return NULL;
}

/* In Rabbit, a table named "select" or the combinator would be followed by punctuation. */
static bool
query_looks_like_sql(const Token *token)
{
	while (token[-1].kind != TOKEN_END)
		token--;
	return token_is_one_of(token, sql_commands) && token[1].kind != TOKEN_DOT &&
		   token[1].kind != TOKEN_COLON && token[1].kind != TOKEN_OPEN;
}

/* The token follows a complete operand. */
static const char *
hint_after_operand(const Token *token)
{
	const Token *previous = token - 1;
	const char *habit = find_habit(prefix_habits, lengthof(prefix_habits), previous);

	if (habit == NULL)
		habit = find_habit(infix_habits, lengthof(infix_habits),
						   token->kind == TOKEN_NOT ? token + 1 : token);
	if (habit != NULL)
		return habit;

	switch (token->kind)
	{
		case TOKEN_ARROW:
			if (previous->kind == TOKEN_STRING || previous->reserved)
				return "A tag that is not a plain word goes in backticks: `Full Name` => name.";
			return "A tag is one name at the start of an argument, as in select(size => count(p)). "
				   "\"At least\" is written >=.";
		case TOKEN_COMMA:
			return "Put several values in a record, p:select(a, b), or in a list, [a, b].";
		case TOKEN_OPEN_LIST:
			return "There are no subscripts. Pick a value with p:skip(n):first, after unnest for "
				   "an array, or filter with p:filter(condition).";
		case TOKEN_COMPARISON:
		case TOKEN_IN:
			return "\"in\" does not chain with comparisons; add brackets.";
		case TOKEN_STRING:
			if (previous->kind == TOKEN_NAME)
				return "Is a comma or an operator missing?";
			break;
		case TOKEN_NAME:
			if (previous->kind == TOKEN_STRING &&
				previous->location + previous->length == token->location)
				return "To put a quote inside text, double it; a backslash does not escape it.";
			if (previous->kind == TOKEN_NAME)
				return "Is a comma, dot or colon missing? A name with a space goes in backticks: "
					   "`Unit Price`.";
			if (token[1].kind == TOKEN_OPEN)
				return "Is a colon or a comma missing?";
			break;
		default:
			break;
	}
	return NULL;
}

/* The token stands where an operand or a name should. */
static const char *
hint_before_operand(const Token *token)
{
	TokenKind previous = token[-1].kind;

	if (previous == TOKEN_SEMICOLON)
		return "Only one query can be run at a time.";
	if (token->kind == TOKEN_NOT || (token->reserved && previous == TOKEN_COLON))
		return "This word is reserved. Negate with p.(not q); a name spelled like it goes in "
			   "backticks.";
	if (token->reserved)
		return "This word is reserved; a name spelled like it goes in backticks.";
	if (token->kind == TOKEN_PRODUCT && *token->text == '*' &&
		(previous == TOKEN_OPEN || previous == TOKEN_DOT || previous == TOKEN_COMMA))
		return "A \"*\" stands alone among the fields of select: p:select(*, name => query).";
	if (token->kind == TOKEN_COLON || token->kind == TOKEN_DOT)
		return "A step needs a query before it, as in employee:take(3). A parameter is written "
			   "$name.";
	if (previous == TOKEN_COLON)
		return "A colon applies a combinator, as in p:take(3). Name a field with name => query.";
	return NULL;
}

static const char *
guess_hint(const Token *token)
{
	if (query_looks_like_sql(token))
		return "This looks like SQL. A Rabbit query starts with a table and adds steps: "
			   "employee:filter(salary > 1000):select(name, salary).";
	if (token->kind == TOKEN_END)
		return NULL;
	if (token_ends_operand(token - 1))
		return hint_after_operand(token);
	return hint_before_operand(token);
}

void
report_unexpected_token(const char *source, const Token *token, const char *expected,
						const Token *opener)
{
	const char *hint = guess_hint(token);
	bool at_end =
		token->kind == TOKEN_END || (token->kind == TOKEN_SEMICOLON && token[1].kind == TOKEN_END);
	bool closes = token->kind == TOKEN_CLOSE || token->kind == TOKEN_CLOSE_LIST;

	if (at_end && token[-1].kind == TOKEN_END)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("the query is empty"),
				errhint("Start with the name of a table; rabbit_describe() lists them."),
				source_errposition(source, token->location));
	if (at_end && opener != NULL && token_ends_operand(token - 1))
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("\"%c\" is never closed", source[opener->location]),
				errhint("Add \"%c\" where it should end.", opener->kind == TOKEN_OPEN ? ')' : ']'),
				source_errposition(source, opener->location));
	if (closes && opener == NULL)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("\"%c\" has no opening bracket", source[token->location]),
				source_errposition(source, token->location));

	ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
			token->kind == TOKEN_END
				? errmsg("syntax error at end of query")
				: errmsg("syntax error at or near \"%s\"",
						 source_excerpt(source, token->location, token->length)),
			errdetail("Expected %s.", expected), hint != NULL ? errhint("%s", hint) : 0,
			source_errposition(source, token->location));
}
