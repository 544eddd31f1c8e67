/*
 * first_children.h
 *	  Finding the rows that lead among their parent's children by starting from the parents.
 */
#ifndef RABBIT_LOWER_FIRST_CHILDREN_H
#define RABBIT_LOWER_FIRST_CHILDREN_H

#include "plan/lower/site.h"

/* A query with the same values as the filter, or NULL if its rows are to be tested one by one. */
extern TypedQuery *firsts_from_parents(const Site *site, TypedQuery *filter);

#endif /* RABBIT_LOWER_FIRST_CHILDREN_H */
