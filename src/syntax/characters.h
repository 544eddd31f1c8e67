/*
 * characters.h
 *	  What each character of a query is, in any server encoding.
 */
#ifndef RABBIT_CHARACTERS_H
#define RABBIT_CHARACTERS_H

typedef enum CharacterKind
{
	CHARACTER_END,
	CHARACTER_SPACE,
	CHARACTER_LETTER, /* as in SQL, this includes "_" and most of what is not ASCII */
	CHARACTER_DIGIT,
	CHARACTER_LIGATURE, /* typeset letters */
	CHARACTER_SYMBOL,	/* a typeset operator */
	CHARACTER_CURLY_QUOTE,
	CHARACTER_OTHER
} CharacterKind;

typedef struct Character
{
	CharacterKind kind;
	int length;		   /* in bytes */
	const char *plain; /* what is typed for a ligature, symbol or curly quote */
} Character;

extern Character read_character(const char *text);

#endif /* RABBIT_CHARACTERS_H */
