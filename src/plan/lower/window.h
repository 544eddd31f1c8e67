/*
 * window.h
 *	  Aggregates over the flow as windows, which keeps them from taking quadratic time.
 */
#ifndef RABBIT_LOWER_WINDOW_H
#define RABBIT_LOWER_WINDOW_H

#include "plan/lower/fold.h"

extern Value *fold_flow(const Site *site, TypedQuery *query, Fold *fold);
extern Value *walk_flow_steps(const Site *site, TypedQuery *query, TypedQuery *source,
							  List **order);
extern bool flow_is_at_hand(const Site *site, TypedQuery *query);
extern Value *first_of_flow(const Site *site, TypedQuery *query);

#endif /* RABBIT_LOWER_WINDOW_H */
