/*
 * flow.h
 *	  Lowering of around, before, after, previous, next and the ranks.
 */
#ifndef RABBIT_LOWER_FLOW_H
#define RABBIT_LOWER_FLOW_H

#include "plan/lower/site.h"

extern Site flow_site(const Site *site);
extern List *flow_partition(const Site *site, List *keys);
extern RelOp *make_window(const Site *site, List *partition, int direction);
extern void push_window(const Site *site, RelOp *window);
extern PlanColumn *number_flow(const Site *site, List *partition, List *order);
extern RelOp *reread_flow(const Site *site, List *partition, List **pieces, List **conditions);
extern Value *value_over_window(const Site *site, RelOp *window, Oid function, List *pieces,
								ValueType *type);
extern Stream *lower_flow(const Site *site, TypedQuery *query);
extern Value *lower_neighbour(const Site *site, TypedQuery *query);
extern Value *lower_rank(const Site *site, TypedQuery *query);

#endif /* RABBIT_LOWER_FLOW_H */
