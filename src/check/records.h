/*
 * records.h
 *	  The combinators that build records, and the names of their fields.
 */
#ifndef RABBIT_CHECK_RECORDS_H
#define RABBIT_CHECK_RECORDS_H

#include "check/checker.h"

#endif /* RABBIT_CHECK_RECORDS_H */
