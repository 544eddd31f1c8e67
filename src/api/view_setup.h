/*
 * view_setup.h
 *	  Carrying what was set up on a view over to its replacement.
 */
#ifndef RABBIT_VIEW_SETUP_H
#define RABBIT_VIEW_SETUP_H

#include "access/tupdesc.h"
#include "nodes/pg_list.h"

/* The view's USING, WITH and TABLESPACE clauses. */
extern const char *view_storage_clauses(Oid view);

/*
 * Returns commands that give a view of the same name, with the new columns, this one's owner,
 * grants, indexes and comments. Raises an error if dropping it would lose anything else.
 */
extern List *save_view_setup(Oid view, TupleDesc new_columns, bool materialized);

extern void restore_view_setup(Oid view, List *commands);

#endif /* RABBIT_VIEW_SETUP_H */
