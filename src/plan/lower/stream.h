/*
 * stream.h
 *	  Streams, the sites on them, and the ways to join one to another.
 */
#ifndef RABBIT_LOWER_STREAM_H
#define RABBIT_LOWER_STREAM_H

#include "plan/lower/site.h"

extern Stream *make_stream(RelOp *rel, Value *value, List *order, bool tie_free);
extern Stream *unit_stream(const Site *site, Value *value);
extern List *wanted_rows(const Site *site);
extern Site value_site(const Site *site, Value *value);
extern Site rows_site(const Site *site, Stream *rows);
extern void filter_stream(const Site *site, Stream *stream, List *conditions);
extern void break_ties(const Site *site, Stream *stream);
extern void gate_rel(RelPlan *plan, RelOp **rel, List *conditions);
extern RelOp *join_rels(RelPlan *plan, RelOp *left, RelOp *right);
extern void join_stream(const Site *site, Stream *rows);
extern bool has_all_groups(const Stream *stream, const Pool *pool);
extern RelOp *attach_rel(const Site *site, RelJoinKind kind, RelOp *right);
extern void mark_constant(RelOp *rel);
extern bool attach_constant(const Site *site, RelOp *rel);

#endif /* RABBIT_LOWER_STREAM_H */
