/*
 * sightings.h
 *	  Counting the distinct values that the rows of a flow lead to.
 */
#ifndef RABBIT_LOWER_SIGHTINGS_H
#define RABBIT_LOWER_SIGHTINGS_H

#include "plan/lower/site.h"

extern Value *count_first_sightings(const Site *site, TypedQuery *query);

#endif /* RABBIT_LOWER_SIGHTINGS_H */
