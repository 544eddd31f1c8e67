/*
 * extreme.h
 *	  Reading the key of the first value of a sort as an aggregate.
 */
#ifndef RABBIT_LOWER_EXTREME_H
#define RABBIT_LOWER_EXTREME_H

#include "plan/lower/site.h"

extern TypedQuery *extreme_for_first(const Site *site, TypedQuery *query);

#endif /* RABBIT_LOWER_EXTREME_H */
