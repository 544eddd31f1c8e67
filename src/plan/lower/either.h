/*
 * either.h
 *	  Finding the rows that pass an OR by searching for each of its arms.
 */
#ifndef RABBIT_LOWER_EITHER_H
#define RABBIT_LOWER_EITHER_H

#include "plan/lower/site.h"

extern List *conditions_with_unions(const Site *site, TypedQuery *condition);

#endif /* RABBIT_LOWER_EITHER_H */
