/*
 * snapshot.h
 *	  Keeping a table that was just rewritten from looking empty.
 */
#ifndef RABBIT_SNAPSHOT_H
#define RABBIT_SNAPSHOT_H

#include "nodes/pg_list.h"

/* The transactions, unseen by the active snapshot, that have rewritten or created these tables. */
extern List *find_unseen_rewriters(List *tables);

/* Pushes a newer snapshot if the active one misses any of them, and returns whether it did. */
extern bool push_snapshot_that_sees(List *rewriters);

#endif /* RABBIT_SNAPSHOT_H */
