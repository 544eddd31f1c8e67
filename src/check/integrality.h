/*
 * integrality.h
 *	  Proving that a number has no fraction, though its type allows one.
 */
#ifndef RABBIT_CHECK_INTEGRALITY_H
#define RABBIT_CHECK_INTEGRALITY_H

#include "check/checker.h"

extern bool type_is_whole(const ValueType *type);
extern bool expr_is_whole(Node *expr, List *args);

#endif /* RABBIT_CHECK_INTEGRALITY_H */
