/*
 * parents.h
 *	  Making groups and distinct values from the rows that their key refers to.
 */
#ifndef RABBIT_LOWER_PARENTS_H
#define RABBIT_LOWER_PARENTS_H

#include "plan/lower/site.h"

extern Stream *groups_from_parents(const Site *site, TypedQuery *query);
extern TypedQuery *link_with_orphans(const Site *site, TypedQuery *group);
extern Stream *unique_parents(const Site *site, TypedQuery *query);

#endif /* RABBIT_LOWER_PARENTS_H */
