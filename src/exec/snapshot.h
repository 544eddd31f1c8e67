/*
 * snapshot.h
 *	  Keeping a table that was just rewritten from looking empty.
 */
#ifndef RABBIT_SNAPSHOT_H
#define RABBIT_SNAPSHOT_H

#include "nodes/pg_list.h"

/* An entry for each of the tables that has another file than the active snapshot knows of. */
extern List *find_new_files(List *tables);

/* Whether the active snapshot may be replaced: READ COMMITTED, and not in parallel mode. */
extern bool snapshot_can_be_renewed(void);

/* Whether the active snapshot would miss the rows of one of those, if it is locked. */
extern bool new_files_hide_rows(List *files);

extern void push_renewed_snapshot(void);

#endif /* RABBIT_SNAPSHOT_H */
