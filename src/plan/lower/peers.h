/*
 * peers.h
 *	  Aggregates over the other rows of the current row's class, or of its parent.
 */
#ifndef RABBIT_LOWER_PEERS_H
#define RABBIT_LOWER_PEERS_H

#include "plan/lower/fold.h"

/* Returns NULL if the fold is no such thing, or is to be a subquery. */
extern Value *fold_peers(const Site *site, TypedQuery *query, Fold *fold);

#endif /* RABBIT_LOWER_PEERS_H */
