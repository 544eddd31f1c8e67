/*
 * token.h
 *	  Tokens, and the errors that the lexer and the parser raise.
 */
#ifndef RABBIT_TOKEN_H
#define RABBIT_TOKEN_H

typedef enum TokenKind
{
	TOKEN_END,
	TOKEN_NAME,
	TOKEN_PARAMETER,
	TOKEN_STRING,
	TOKEN_NUMBER,
	TOKEN_BOOLEAN,
	TOKEN_NULL,

	TOKEN_ARROW,
	TOKEN_OR,
	TOKEN_AND,
	TOKEN_NOT,
	TOKEN_IN,
	TOKEN_COMPARISON,
	TOKEN_OPERATOR, /* any of the server's that has no kind of its own */
	TOKEN_SUM,
	TOKEN_PRODUCT,
	TOKEN_POWER,
	TOKEN_BANG,

	TOKEN_DOT,
	TOKEN_COLON,
	TOKEN_CAST,
	TOKEN_COMMA,
	TOKEN_SEMICOLON,
	TOKEN_OPEN,
	TOKEN_CLOSE,
	TOKEN_OPEN_LIST,
	TOKEN_CLOSE_LIST
} TokenKind;

/* Tokens lie in one array, so a token's neighbours are token[-1] and token[1]. */
typedef struct Token
{
	TokenKind kind;
	int location; /* in bytes, as is the length */
	int length;
	bool quoted;
	bool reserved;
	char *text; /* without quotes; an operator's SQL spelling; NULL for punctuation */
} Token;

static inline bool
token_ends_operand(const Token *token)
{
	return (token->kind >= TOKEN_NAME && token->kind <= TOKEN_NULL) || token->kind == TOKEN_CLOSE ||
		   token->kind == TOKEN_CLOSE_LIST;
}

/* lexer.c */

/* The first token. There is a TOKEN_END before it and another after the last. */
extern Token *tokenize(const char *source);

/* Whether the token is a name without backticks that is among the words, a list ending in NULL. */
extern bool token_is_one_of(const Token *token, const char *const *words);

/* mistakes.c */

/* As errposition(), for a byte offset. */
extern int source_errposition(const char *source, int location);

/* The start of some source text, short enough for a message. */
extern char *source_excerpt(const char *source, int location, int length);

/* "expected" completes "Expected ...". "opener" is the innermost open bracket, or NULL. */
extern void report_unexpected_token(const char *source, const Token *token, const char *expected,
									const Token *opener) __attribute__((noreturn));

#endif /* RABBIT_TOKEN_H */
