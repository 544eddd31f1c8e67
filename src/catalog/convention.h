/*
 * convention.h
 *	  The keys that the names of tables and columns suggest.
 */
#ifndef RABBIT_CONVENTION_H
#define RABBIT_CONVENTION_H

#include "catalog/class.h"

/* A name as lower-case words, joined by "_". */
typedef struct ClassWords
{
	EntityClass *class;
	char *layer;	/* "dim", "fct", "stg" or the like; else empty */
	List *entities; /* what one row may be called */
	char **stems;	/* for each column: "customer" for CustomerId, empty for id, NULL if it is no
					   key's name */
	int *suffixes;	/* which ending that has; the lower, the likelier for a primary key */
} ClassWords;

extern ClassWords *class_words(EntityClass *class);

/* The columns that are named as the class's own key, the likeliest first. */
extern List *likely_keys(const ClassWords *words);

/* How well a column's name refers to a key of a class: 0 for not at all. */
extern int reference_score(const ClassWords *source, int column, const ClassWords *target, int key);

/* Whether the class is named after what two of its columns refer to, or has no other columns. */
extern bool looks_like_junction(const ClassWords *words, int first, int second);

#endif /* RABBIT_CONVENTION_H */
