/*
 * group.h
 *	  Lowering of group, rollup, cube and unique.
 */
#ifndef RABBIT_LOWER_GROUP_H
#define RABBIT_LOWER_GROUP_H

#include "plan/lower/site.h"

extern Stream *lower_group(const Site *site, TypedQuery *query);
extern Stream *distinct_rows(const Site *site, Stream *rows, ValueType *type);
extern Stream *lower_unique(const Site *site, TypedQuery *query);

#endif /* RABBIT_LOWER_GROUP_H */
