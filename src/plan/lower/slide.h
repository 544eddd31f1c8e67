/*
 * slide.h
 *	  Aggregates over the part of the flow whose key is within any bounds.
 */
#ifndef RABBIT_LOWER_SLIDE_H
#define RABBIT_LOWER_SLIDE_H

#include "plan/lower/fold.h"

extern Value *fold_slide(const Site *site, TypedQuery *query, Fold *fold);

#endif /* RABBIT_LOWER_SLIDE_H */
