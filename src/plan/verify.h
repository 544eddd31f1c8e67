/*
 * verify.h
 *	  Checking that a plan obeys the invariants of README.md.
 */
#ifndef RABBIT_VERIFY_H
#define RABBIT_VERIFY_H

#include "plan/algebra.h"

/* Raises an internal error, which names the pass, if it does not. */
extern void verify_plan(RelPlan *plan, const char *pass);

#endif /* RABBIT_VERIFY_H */
