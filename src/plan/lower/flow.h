/*
 * flow.h
 *	  Lowering of around, before, after, previous, next and the ranks.
 */
#ifndef RABBIT_LOWER_FLOW_H
#define RABBIT_LOWER_FLOW_H

#include "plan/lower/site.h"

/* How a row that has been read again stands to the site's current one. */
typedef struct FlowReading
{
	List *partition;
	List *same_flow; /* one equality, with the row's segment on the left */
	Expr *position;
	Expr *own_position;
} FlowReading;

extern Site flow_site(const Site *site);
extern List *flow_partition(const Site *site, List *keys);
extern RelOp *make_window(const Site *site, List *partition, int direction);
extern void push_window(const Site *site, RelOp *window);
extern PlanColumn *number_flow(const Site *site, List *partition, List *order);
extern List *flow_order(const Site *site, List *partition);
extern RelOp *reread_flow(const Site *site, List *partition, List **pieces, List **conditions);
extern Value *value_over_window(const Site *site, RelOp *window, Oid function, List *pieces,
								ValueType *type);
extern Stream *read_flows(const Site *site, List *keys, FlowReading *reading);
extern Stream *lower_flow(const Site *site, TypedQuery *query);
extern Value *lower_neighbour(const Site *site, TypedQuery *query);
extern Value *lower_rank(const Site *site, TypedQuery *query);

#endif /* RABBIT_LOWER_FLOW_H */
