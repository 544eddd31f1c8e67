/*
 * passes.h
 *	  The planner's passes by name, and sets of them.
 */
#ifndef RABBIT_PASSES_H
#define RABBIT_PASSES_H

typedef enum PassId
{
#define PASS(id, name, function, optional) id,
#include "plan/passlist.h"
#undef PASS
	NUM_PASSES
} PassId;

typedef struct PassSet
{
	bits8 bits[NUM_PASSES / BITS_PER_BYTE + 1];
} PassSet;

static inline bool
has_pass(const PassSet *set, PassId pass)
{
	return (set->bits[pass / BITS_PER_BYTE] & (1 << (pass % BITS_PER_BYTE))) != 0;
}

#endif /* RABBIT_PASSES_H */
