/*
 * guard.h
 *	  Keeping the branch of an "if" that is not chosen from failing.
 */
#ifndef RABBIT_LOWER_GUARD_H
#define RABBIT_LOWER_GUARD_H

#include "plan/lower/site.h"

extern Expr *guard_expr(Expr *expr, List *conditions);
extern RelOp *guard_rel(RelPlan *plan, RelOp *rel, List *conditions);
extern RelOp *guard_after_flow(RelPlan *plan, RelOp *rel, List *conditions);
extern Expr *hide_from_server(const Site *site, Expr *expr);

#endif /* RABBIT_LOWER_GUARD_H */
