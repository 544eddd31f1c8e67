/*
 * singular.h
 *	  Lowering of queries that give at most one value for each input.
 */
#ifndef RABBIT_LOWER_SINGULAR_H
#define RABBIT_LOWER_SINGULAR_H

#include "plan/lower/site.h"

extern Value *lower_value(const Site *site, TypedQuery *query);
extern Value *apply_step(const Site *site, TypedQuery *step, Value *value);
extern Expr *lower_count(const Site *site, TypedQuery *query);

#endif /* RABBIT_LOWER_SINGULAR_H */
