/*
 * set_operation.h
 *	  Lowering of intersect and except.
 */
#ifndef RABBIT_LOWER_SET_OPERATION_H
#define RABBIT_LOWER_SET_OPERATION_H

#include "plan/lower/site.h"

extern Stream *lower_set_operation(const Site *site, TypedQuery *query);

#endif /* RABBIT_LOWER_SET_OPERATION_H */
