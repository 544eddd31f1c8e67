/*
 * idle_steps.h
 *	  Leaving out steps that make no difference to what reads them.
 */
#ifndef RABBIT_LOWER_IDLE_STEPS_H
#define RABBIT_LOWER_IDLE_STEPS_H

#include "plan/lower/site.h"

extern bool is_idle_unique(const Site *site, TypedQuery *query);
extern TypedQuery *without_idle_steps(const Site *site, TypedQuery *aggregate);

#endif /* RABBIT_LOWER_IDLE_STEPS_H */
