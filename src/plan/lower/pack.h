/*
 * pack.h
 *	  Packing a sequence into one array, and reading it back as rows.
 */
#ifndef RABBIT_LOWER_PACK_H
#define RABBIT_LOWER_PACK_H

#include "plan/lower/fold.h"

extern Expr *pack(const Site *site, const Fold *fold, Value *value, List *order,
				  const CallPlace *place);
extern Stream *unpack(const Site *site, const Packed *packed);

#endif /* RABBIT_LOWER_PACK_H */
