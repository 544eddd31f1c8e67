/*
 * presence.h
 *	  Proving that an expression is never NULL, and keeping NULL from a domain that forbids it.
 */
#ifndef RABBIT_CHECK_PRESENCE_H
#define RABBIT_CHECK_PRESENCE_H

#include "check/checker.h"

extern bool never_null(Node *expr, List *args, bool args_present);
extern Node *skip_missing_operands(Node *expr, List *args);

#endif /* RABBIT_CHECK_PRESENCE_H */
