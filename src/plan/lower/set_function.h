/*
 * set_function.h
 *	  Lowering of the functions that go in FROM: those that return a set, or OUT parameters.
 */
#ifndef RABBIT_LOWER_SET_FUNCTION_H
#define RABBIT_LOWER_SET_FUNCTION_H

#include "plan/lower/site.h"

extern Stream *lower_set_function(const Site *site, TypedQuery *query);

#endif /* RABBIT_LOWER_SET_FUNCTION_H */
