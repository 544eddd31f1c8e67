/*
 * characters.c
 *	  What each character of a query is, in any server encoding.
 *
 * Word processors, chats and PDF viewers replace what was typed with typeset
 * characters. This is the one place that knows them.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "mb/pg_wchar.h"

#include "syntax/characters.h"
#include "syntax/syntax.h"

typedef struct CharacterRange
{
	pg_wchar first;
	pg_wchar last;
	CharacterKind kind;
	const char *plain;
} CharacterRange;

/* The first range that holds a code point decides. Any other is a letter. */
static const CharacterRange character_ranges[] = {
	{0x0085, 0x0085, CHARACTER_SPACE, NULL}, /* next line */
	{0x00A0, 0x00A0, CHARACTER_SPACE, NULL}, /* no-break space */
	{0x2000, 0x200B, CHARACTER_SPACE, NULL}, /* spaces of set widths */
	{0x200E, 0x200F, CHARACTER_SPACE, NULL}, /* direction marks */
	{0x2028, 0x2029, CHARACTER_SPACE, NULL}, /* line and paragraph separators */
	{0x202F, 0x202F, CHARACTER_SPACE, NULL}, /* narrow no-break space */
	{0x205F, 0x2060, CHARACTER_SPACE, NULL}, /* mathematical space, word joiner */
	{0x3000, 0x3000, CHARACTER_SPACE, NULL}, /* ideographic space */
	{0xFEFF, 0xFEFF, CHARACTER_SPACE, NULL}, /* byte order mark */

	{0x2018, 0x201B, CHARACTER_CURLY_QUOTE, "'"},
	{0x201C, 0x201F, CHARACTER_CURLY_QUOTE, "\""},

	{0x00D7, 0x00D7, CHARACTER_SYMBOL, "*"},
	{0x00F7, 0x00F7, CHARACTER_SYMBOL, "div"},
	{0x2010, 0x2013, CHARACTER_SYMBOL, "-"}, /* hyphens and the en dash */
	{0x21D2, 0x21D2, CHARACTER_SYMBOL, "=>"},
	{0x2212, 0x2212, CHARACTER_SYMBOL, "-"},
	{0x2217, 0x2217, CHARACTER_SYMBOL, "*"},
	{0x2260, 0x2260, CHARACTER_SYMBOL, "<>"},
	{0x2264, 0x2264, CHARACTER_SYMBOL, "<="},
	{0x2265, 0x2265, CHARACTER_SYMBOL, ">="},

	{0xFB00, 0xFB00, CHARACTER_LIGATURE, "ff"},
	{0xFB01, 0xFB01, CHARACTER_LIGATURE, "fi"},
	{0xFB02, 0xFB02, CHARACTER_LIGATURE, "fl"},
	{0xFB03, 0xFB03, CHARACTER_LIGATURE, "ffi"},
	{0xFB04, 0xFB04, CHARACTER_LIGATURE, "ffl"},

	{0x00AB, 0x00AB, CHARACTER_OTHER, NULL}, /* guillemets */
	{0x00BB, 0x00BB, CHARACTER_OTHER, NULL},
	{0x2014, 0x205E, CHARACTER_OTHER, NULL}, /* the rest of general punctuation */
	{0x2190, 0x22FF, CHARACTER_OTHER, NULL}, /* the rest of the arrows and operators */
};

static CharacterKind
ascii_kind(char c)
{
	if (c == '\0')
		return CHARACTER_END;
	if (c == ' ' || (c >= '\t' && c <= '\r'))
		return CHARACTER_SPACE;
	if (c >= '0' && c <= '9')
		return CHARACTER_DIGIT;
	if ((c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_')
		return CHARACTER_LETTER;
	return CHARACTER_OTHER;
}

/* The code point of a character in the database's encoding, or 0 if it has none. */
static pg_wchar
convert_to_code_point(const char *text, int length)
{
	int encoding = GetDatabaseEncoding();
	Oid conversion = FindDefaultConversionProc(encoding, PG_UTF8);
	unsigned char utf8[MAX_CONVERSION_INPUT_LENGTH * MAX_CONVERSION_GROWTH + 1] = {0};

	if (!OidIsValid(conversion))
		return 0;
	pg_do_encoding_conversion_buf(conversion, encoding, PG_UTF8,
								  (unsigned char *) unconstify(char *, text), length, utf8,
								  sizeof(utf8), true);
	return utf8_to_unicode(utf8);
}

/* A SQL_ASCII database says nothing of its bytes, so those that form UTF-8 are taken as that. */
static pg_wchar
read_code_point(const char *text, int *length)
{
	int encoding = GetDatabaseEncoding() == PG_SQL_ASCII ? PG_UTF8 : GetDatabaseEncoding();

	*length = pg_encoding_verifymbchar(encoding, text, (int) strnlen(text, MAX_MULTIBYTE_CHAR_LEN));
	if (*length < 1)
	{
		*length = 1;
		return 0;
	}
	if (encoding == PG_UTF8)
		return utf8_to_unicode((const unsigned char *) text);
	return convert_to_code_point(text, *length);
}

Character
read_character(const char *text)
{
	Character character = {CHARACTER_LETTER, 1, NULL};
	pg_wchar code;

	if (!IS_HIGHBIT_SET(*text))
	{
		character.kind = ascii_kind(*text);
		return character;
	}

	code = read_code_point(text, &character.length);
	for (size_t i = 0; i < lengthof(character_ranges); i++)
	{
		const CharacterRange *range = &character_ranges[i];

		if (code >= range->first && code <= range->last)
		{
			character.kind = range->kind;
			character.plain = range->plain;
			break;
		}
	}
	return character;
}

/* In a SQL_ASCII database the server counts bytes, and the client its own characters. */
static int
client_error_position(const char *source, int position)
{
	int encoding = pg_get_client_encoding();
	int characters = 0;

	if (GetDatabaseEncoding() != PG_SQL_ASCII || position <= 0)
		return position;

	for (int offset = 0; offset < position - 1 && source[offset] != '\0'; characters++)
		offset += pg_encoding_mblen_bounded(encoding, source + offset);
	return characters + 1;
}

void
point_error_into(const char *source, int position)
{
	/* A position left here would be taken for one in the client's statement. */
	errposition(0);
	internalerrposition(client_error_position(source, position));
	internalerrquery(source);
}
