/*
 * range.h
 *	  Aggregates over the part of the flow whose key is near the current one's.
 */
#ifndef RABBIT_LOWER_RANGE_H
#define RABBIT_LOWER_RANGE_H

#include "plan/lower/fold.h"

extern Value *fold_range(const Site *site, TypedQuery *query, Fold *fold);

#endif /* RABBIT_LOWER_RANGE_H */
