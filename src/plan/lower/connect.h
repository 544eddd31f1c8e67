/*
 * connect.h
 *	  Lowering of connect to a recursive query over the identities of values.
 */
#ifndef RABBIT_LOWER_CONNECT_H
#define RABBIT_LOWER_CONNECT_H

#include "plan/lower/site.h"

extern Stream *lower_connect(const Site *site, TypedQuery *query);
extern List *stream_pieces(const Site *site, Stream *rows, ValueType *type, PieceMode mode);
extern List *start_closure(const Site *site, RelOp *closure, Stream *seed, ValueType *type,
						   PieceMode mode, List **last);
extern void finish_closure(const Site *site, RelOp *closure, Stream *step, ValueType *type,
						   PieceMode mode);
extern Site detached_site(const Site *site, Value *input);

#endif /* RABBIT_LOWER_CONNECT_H */
