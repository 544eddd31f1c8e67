/*
 * branch.h
 *	  Lowering of "if" and "append", which merge values from several queries.
 */
#ifndef RABBIT_LOWER_BRANCH_H
#define RABBIT_LOWER_BRANCH_H

#include "plan/lower/site.h"

extern Value *lower_if(const Site *site, TypedQuery *query);
extern Stream *lower_plural_if(const Site *site, TypedQuery *query);
extern Stream *lower_append(const Site *site, TypedQuery *query);
extern Expr *part_number(const Stream *appended);
extern Site site_for_steps(const Site *site, TypedQuery *query);

#endif /* RABBIT_LOWER_BRANCH_H */
