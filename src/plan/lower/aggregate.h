/*
 * aggregate.h
 *	  The aggregate calls that carry out a fold.
 */
#ifndef RABBIT_LOWER_AGGREGATE_H
#define RABBIT_LOWER_AGGREGATE_H

#include "plan/lower/fold.h"

extern bool fold_keeps_order(const Fold *fold);
extern Value *fold_values(const Site *site, Fold *fold, Value *value, List *order,
						  CallPlace *place);
extern PlanCall *start_call(const CallPlace *place, Oid function, List *args, List *filter);
extern Expr *add_call(RelPlan *plan, const CallPlace *place, const char *name, PlanCall *call,
					  Oid typid, Oid collation);

#endif /* RABBIT_LOWER_AGGREGATE_H */
