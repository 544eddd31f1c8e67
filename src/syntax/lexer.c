/*
 * lexer.c
 *	  Query text to tokens.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "syntax/characters.h"
#include "syntax/syntax.h"
#include "syntax/token.h"

#define OPERATOR_CHARACTERS "+-*/<>=~!@#%^&|?"

typedef struct Lexer
{
	const char *source;
	const char *next;
	StringInfoData text; /* of the token being read */
} Lexer;

typedef struct Spelling
{
	const char *written;
	TokenKind kind;
	const char *meaning; /* if it is not what is written */
} Spelling;

static const Spelling reserved_words[] = {
	{"and", TOKEN_AND},		 {"or", TOKEN_OR},		   {"not", TOKEN_NOT},	 {"in", TOKEN_IN},
	{"true", TOKEN_BOOLEAN}, {"false", TOKEN_BOOLEAN}, {"null", TOKEN_NULL}, {NULL}};

static const Spelling operators[] = {{"=>", TOKEN_ARROW},	   {"|", TOKEN_OR},
									 {"&", TOKEN_AND},		   {"!", TOKEN_BANG},
									 {"=", TOKEN_COMPARISON},  {"==", TOKEN_COMPARISON, "="},
									 {"<>", TOKEN_COMPARISON}, {"!=", TOKEN_COMPARISON, "<>"},
									 {"<", TOKEN_COMPARISON},  {"<=", TOKEN_COMPARISON},
									 {">", TOKEN_COMPARISON},  {">=", TOKEN_COMPARISON},
									 {"||", TOKEN_OPERATOR},   {"+", TOKEN_SUM},
									 {"-", TOKEN_SUM},		   {"*", TOKEN_PRODUCT},
									 {"/", TOKEN_PRODUCT},	   {"%", TOKEN_PRODUCT},
									 {"div", TOKEN_PRODUCT},   {NULL}};

static const Spelling punctuation[] = {{".", TOKEN_DOT},		{"::", TOKEN_CAST},
									   {":", TOKEN_COLON},		{",", TOKEN_COMMA},
									   {";", TOKEN_SEMICOLON},	{"(", TOKEN_OPEN},
									   {")", TOKEN_CLOSE},		{"[", TOKEN_OPEN_LIST},
									   {"]", TOKEN_CLOSE_LIST}, {NULL}};

static const Spelling *
find_spelling(const Spelling *table, const char *text, size_t length)
{
	for (; table->written != NULL; table++)
	{
		if ((char) pg_ascii_tolower(*text) == *table->written && strlen(table->written) == length &&
			pg_strncasecmp(table->written, text, length) == 0)
			return table;
	}
	return NULL;
}

static bool
is_digit(char c)
{
	return c >= '0' && c <= '9';
}

static bool
is_one_of(char c, const char *set)
{
	return c != '\0' && strchr(set, c) != NULL;
}

static bool
starts_word(const char *text)
{
	CharacterKind kind = read_character(text).kind;

	return kind == CHARACTER_LETTER || kind == CHARACTER_LIGATURE;
}

static bool
starts_comment(const char *text)
{
	return (text[0] == '-' && text[1] == '-') || (text[0] == '/' && text[1] == '*');
}

static int
lexer_errposition(const Lexer *lexer, const char *where)
{
	return source_errposition(lexer->source, (int) (where - lexer->source));
}

static char *
excerpt_from(const Lexer *lexer, const char *start)
{
	return source_excerpt(start, 0, (int) (lexer->next - start));
}

/* As in SQL, these nest. */
static void
skip_block_comment(Lexer *lexer)
{
	const char *start = lexer->next;
	int depth = 0;

	do
	{
		if (*lexer->next == '\0')
			ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("unterminated comment"),
					errhint("End it with */."), lexer_errposition(lexer, start));
		if (strncmp(lexer->next, "/*", 2) == 0 || strncmp(lexer->next, "*/", 2) == 0)
		{
			depth += *lexer->next == '/' ? 1 : -1;
			lexer->next++;
		}
		lexer->next++;
	} while (depth > 0);
}

static void
skip_blanks(Lexer *lexer)
{
	for (;;)
	{
		Character character = read_character(lexer->next);

		CHECK_FOR_INTERRUPTS();
		if (character.kind == CHARACTER_SPACE)
			lexer->next += character.length;
		else if (!starts_comment(lexer->next))
			return;
		else if (*lexer->next == '-')
			lexer->next += strcspn(lexer->next, "\r\n");
		else
			skip_block_comment(lexer);
	}
}

/* word = { letter | digit | "$" } */
static char *
read_word(Lexer *lexer)
{
	resetStringInfo(&lexer->text);
	for (;;)
	{
		Character character = read_character(lexer->next);

		CHECK_FOR_INTERRUPTS();
		if (character.kind == CHARACTER_LIGATURE)
			appendStringInfoString(&lexer->text, character.plain);
		else if (character.kind == CHARACTER_LETTER || character.kind == CHARACTER_DIGIT ||
				 *lexer->next == '$')
			appendBinaryStringInfo(&lexer->text, lexer->next, character.length);
		else
			return pstrdup(lexer->text.data);
		lexer->next += character.length;
	}
}

/* The length of the quote at "text" if it is of the sort that opened, else 0. */
static int
matching_quote_length(const char *text, char quote, bool curly)
{
	Character character;

	if (!curly)
		return *text == quote ? 1 : 0;
	character = read_character(text);
	return character.kind == CHARACTER_CURLY_QUOTE && *character.plain == quote ? character.length
																				: 0;
}

static void
report_unterminated_quote(const Lexer *lexer, const char *start)
{
	if (*start == '`')
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("unterminated quoted name"),
				errhint("End it with a backtick."), lexer_errposition(lexer, start));
	ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("unterminated text"),
			IS_HIGHBIT_SET(*start)
				? errhint("Text that begins with a curly quote must end with one.")
				: errhint("End it with a straight %c. To put that quote inside text, double it; "
						  "a backslash does not escape it.",
						  *start),
			lexer_errposition(lexer, start));
}

/*
 * quoted = quote { character | quote quote } quote
 *
 * Languages differ on which curly quote opens and which closes, so any does either. A doubled one
 * gives the straight quote that was typed.
 */
static char *
read_quoted(Lexer *lexer)
{
	const char *start = lexer->next;
	Character opener = read_character(start);
	bool curly = opener.kind == CHARACTER_CURLY_QUOTE;
	const char *quote = curly ? opener.plain : start;

	resetStringInfo(&lexer->text);
	lexer->next += opener.length;
	for (;;)
	{
		int length = matching_quote_length(lexer->next, *quote, curly);

		CHECK_FOR_INTERRUPTS();
		if (*lexer->next == '\0')
			report_unterminated_quote(lexer, start);
		if (length == 0)
		{
			/* No server encoding has an ASCII byte inside a longer character. */
			length = curly ? read_character(lexer->next).length : 1;
			appendBinaryStringInfo(&lexer->text, lexer->next, length);
		}
		else
		{
			lexer->next += length;
			length = matching_quote_length(lexer->next, *quote, curly);
			if (length == 0)
				return pstrdup(lexer->text.data);
			appendStringInfoChar(&lexer->text, *quote);
		}
		lexer->next += length;
	}
}

/* name = word | "`" ... "`" */
static void
read_name(Lexer *lexer, Token *token)
{
	const char *start = lexer->next;

	token->quoted = *start == '`';
	if (strncmp(start, "```", 3) == 0 && strstr(start + 3, "\n```") != NULL)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("syntax error at or near \"```\""),
				errhint("Remove the Markdown fence from around the query."),
				lexer_errposition(lexer, start));
	token->text = token->quoted ? read_quoted(lexer) : read_word(lexer);
	if (*token->text == '\0')
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("zero-length quoted name"),
				lexer_errposition(lexer, start));
}

static void
read_name_or_reserved_word(Lexer *lexer, Token *token)
{
	const Spelling *word;

	read_name(lexer, token);
	word = token->quoted ? NULL : find_spelling(reserved_words, token->text, strlen(token->text));
	token->kind = word != NULL ? word->kind : TOKEN_NAME;
	token->reserved = word != NULL;
	if (word != NULL)
		token->text = pstrdup(word->written);
}

static void
skip_digits(Lexer *lexer)
{
	while (is_digit(*lexer->next))
		lexer->next++;
}

/* The digits from "start" on, which no letter may follow. */
static char *
finish_number(Lexer *lexer, const char *start)
{
	if (starts_word(lexer->next))
	{
		read_word(lexer);
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("trailing junk after number at or near \"%s\"", excerpt_from(lexer, start)),
				errhint("A name that begins with a digit goes in backticks."),
				lexer_errposition(lexer, start));
	}
	return pnstrdup(start, lexer->next - start);
}

/* In "1.5" and "1. + x" the dot is the number's; in "1.name" and "1.(q)" it composes. */
static bool
is_decimal_point(const char *dot)
{
	const char *after = dot + 1 + strspn(dot + 1, " \t\r\n");

	return is_digit(dot[1]) || *after == '\0' || is_one_of(*after, OPERATOR_CHARACTERS ",;:)]");
}

/* number = digits [ "." [ digits ] ] [ exponent ] | "." digits [ exponent ] */
static char *
read_number(Lexer *lexer)
{
	const char *start = lexer->next;

	skip_digits(lexer);
	if (*lexer->next == '.' && is_decimal_point(lexer->next))
	{
		lexer->next++;
		skip_digits(lexer);
	}
	if (is_one_of(*lexer->next, "eE"))
	{
		const char *exponent = lexer->next + (is_one_of(lexer->next[1], "+-") ? 2 : 1);

		if (is_digit(*exponent))
		{
			lexer->next = exponent;
			skip_digits(lexer);
		}
	}
	return finish_number(lexer, start);
}

/* parameter = "$" ( digits | name ) */
static void
read_parameter(Lexer *lexer, Token *token)
{
	const char *start = ++lexer->next;

	token->kind = TOKEN_PARAMETER;
	if (is_digit(*start))
	{
		skip_digits(lexer);
		token->text = finish_number(lexer, start);
	}
	else if (*start == '`' || starts_word(start))
		read_name(lexer, token);
	else
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("syntax error at or near \"$\""),
				errhint("A parameter is written $name or $1. Text goes in \"...\" or '...'."),
				lexer_errposition(lexer, start - 1));
}

/*
 * SQL reads the longest run of operator characters, but gives back trailing signs unless the run
 * has a character that no standard operator has. Rabbit also gives back "!", and always does so
 * after one of its own operators: "a&!b" and "a!=-1" need no spaces, and "-|-" stays whole.
 */
static size_t
operator_length(const char *text)
{
	size_t length = 1;
	size_t unsigned_length = 1;
	bool standard = true;

	if (strncmp(text, "=>", 2) == 0)
		return 2;
	while (length < NAMEDATALEN && is_one_of(text[length], OPERATOR_CHARACTERS) &&
		   !starts_comment(text + length))
	{
		if (!is_one_of(text[length], "+-!"))
			unsigned_length = length + 1;
		length++;
	}
	for (size_t i = 0; i < unsigned_length; i++)
		standard = standard && is_one_of(text[i], "+-*/<>=");
	if (standard || find_spelling(operators, text, unsigned_length) != NULL)
		return unsigned_length;
	return length;
}

static void
set_operator(Token *token, const char *text, size_t length)
{
	const Spelling *known = find_spelling(operators, text, length);

	token->kind = known != NULL ? known->kind : TOKEN_OPERATOR;
	/* It is not in the table, since it ends a longer operator no sooner than in SQL. */
	if (length == 1 && *text == '^')
		token->kind = TOKEN_POWER;
	token->text =
		known != NULL && known->meaning != NULL ? pstrdup(known->meaning) : pnstrdup(text, length);
}

static void
read_operator(Lexer *lexer, Token *token)
{
	size_t length = operator_length(lexer->next);

	if (length >= NAMEDATALEN)
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR), errmsg("operator too long"),
				lexer_errposition(lexer, lexer->next));
	set_operator(token, lexer->next, length);
	lexer->next += length;
}

static const char *
stray_character_hint(char c)
{
	if (c == '{' || c == '}')
		return "Choose fields with p:select(a, b), and write a list as [1, 2].";
	if (c == '\\')
		return "To put a quote inside text, double it; a backslash does not escape it.";
	return "This character can stand only in text, or in a name in backticks.";
}

static void
report_stray_character(Lexer *lexer)
{
	const char *start = lexer->next;

	lexer->next += read_character(start).length;
	if ((unsigned char) *start < ' ' || *start == '\177')
		ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
				errmsg("syntax error at control character 0x%02X", (unsigned char) *start),
				lexer_errposition(lexer, start));
	ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
			errmsg("syntax error at or near \"%s\"", excerpt_from(lexer, start)),
			errhint("%s", stray_character_hint(*start)), lexer_errposition(lexer, start));
}

static void
read_punctuation(Lexer *lexer, Token *token)
{
	size_t length = strncmp(lexer->next, "::", 2) == 0 ? 2 : 1;
	const Spelling *mark = find_spelling(punctuation, lexer->next, length);

	if (mark == NULL)
		report_stray_character(lexer);
	else
		token->kind = mark->kind;
	lexer->next += length;
}

static void
read_token(Lexer *lexer, Token *token)
{
	const char *start = lexer->next;
	Character first = read_character(start);

	*token = (Token){.kind = TOKEN_END, .location = (int) (start - lexer->source)};
	if (first.kind == CHARACTER_END)
		return;

	if (*start == '`' || starts_word(start))
		read_name_or_reserved_word(lexer, token);
	else if (*start == '"' || *start == '\'' || first.kind == CHARACTER_CURLY_QUOTE)
	{
		token->kind = TOKEN_STRING;
		token->text = read_quoted(lexer);
	}
	else if (is_digit(*start) ||
			 (*start == '.' && is_digit(start[1]) && !token_ends_operand(token - 1)))
	{
		token->kind = TOKEN_NUMBER;
		token->text = read_number(lexer);
	}
	else if (*start == '$')
		read_parameter(lexer, token);
	else if (first.kind == CHARACTER_SYMBOL)
	{
		set_operator(token, first.plain, strlen(first.plain));
		lexer->next += first.length;
	}
	else if (is_one_of(*start, OPERATOR_CHARACTERS))
		read_operator(lexer, token);
	else
		read_punctuation(lexer, token);
	token->length = (int) (lexer->next - start);
}

Token *
tokenize(const char *source)
{
	Lexer lexer = {.source = source, .next = source};
	size_t capacity = 32;
	size_t count = 1;
	Token *tokens = palloc(capacity * sizeof(Token));

	initStringInfo(&lexer.text);
	tokens[0] = (Token){.kind = TOKEN_END};
	do
	{
		if (count == capacity)
		{
			capacity *= 2;
			tokens = repalloc(tokens, capacity * sizeof(Token));
		}
		skip_blanks(&lexer);
		read_token(&lexer, &tokens[count]);
	} while (tokens[count++].kind != TOKEN_END);
	return tokens + 1;
}

bool
token_is_one_of(const Token *token, const char *const *words)
{
	if (token->kind != TOKEN_NAME || token->quoted)
		return false;
	for (; *words != NULL; words++)
	{
		if (pg_strcasecmp(token->text, *words) == 0)
			return true;
	}
	return false;
}

bool
is_plain_name(const char *name)
{
	Lexer lexer = {.source = name, .next = name};

	if (!starts_word(name) || find_spelling(reserved_words, name, strlen(name)) != NULL)
		return false;
	initStringInfo(&lexer.text);
	return strcmp(read_word(&lexer), name) == 0;
}
