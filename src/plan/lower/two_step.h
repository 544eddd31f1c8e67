/*
 * two_step.h
 *	  Aggregating in two steps, so that a fold over a plural step can share its source's rows.
 */
#ifndef RABBIT_LOWER_TWO_STEP_H
#define RABBIT_LOWER_TWO_STEP_H

#include "plan/lower/site.h"

extern Value *fold_in_two_steps(const Site *site, TypedQuery *query);

#endif /* RABBIT_LOWER_TWO_STEP_H */
