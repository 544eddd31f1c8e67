/*
 * patterns.h
 *	  Finding the pattern matches that no row can make fail.
 */
#ifndef RABBIT_LOWER_PATTERNS_H
#define RABBIT_LOWER_PATTERNS_H

#include "check/typed.h"

extern void mark_fixed_patterns(TypedQuery *query);

#endif /* RABBIT_LOWER_PATTERNS_H */
